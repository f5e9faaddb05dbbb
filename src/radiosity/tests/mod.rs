//! The baker against closed forms and a path tracer. Every test runs under validation.

mod clean;
mod curves;
mod edits;
mod files;
mod final_gather;
mod fixtures;
mod floor_plans;
mod form_factors;
mod groups;
mod landform;
mod layers;
mod light;
mod mirrors;
mod open_land;
mod pages;
mod path_tracer;
mod probes;
mod see_through;
mod shipping;
mod sky;
mod stages;
mod sunlight;
mod tiles;

use std::f32::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::path::Path;

use glam::{Quat, UVec2, Vec2, Vec3, Vec4, vec3};

use self::path_tracer::PathTracer;
use super::settings::{Density, Settings, TexelBudget};
use super::tiles::Tiles;
use super::*;
use crate::geometry::raster::bilinear;
use crate::geometry::sampling::r2;
use crate::geometry::{Crossing, blend};
use crate::scene::{Camera, Light, LightKind, Material, Mesh, Scene};
use crate::world::World;
use crate::{Aov, Error, Gpu, RenderOptions, Renderer};

fn draft() -> BakeOptions {
    BakeOptions { quality: Quality::Draft, ..BakeOptions::default() }
}

fn with_baker<T>(test: impl FnOnce(&mut Baker) -> T) -> T {
    Gpu::test(|gpu| test(&mut Baker::new(gpu).unwrap()))
}

fn bake(scene: &Scene, options: &BakeOptions) -> Scene {
    with_baker(|baker| baker.bake(scene, options).unwrap().scene)
}

/// Gives `test` a scene's tiles, laid out with about this many texels. It needs no device.
fn with_tiles<T>(scene: &Scene, texels: f32, test: impl FnOnce(&Tiles) -> T) -> T {
    let settings = Settings { density: Density::Texels(TexelBudget([texels; 3])), ..Settings::new(&draft()) };
    let (store, memory) = (store::Store::default(), memory::Memory::new(None));
    let planned = plan::Planned::new(scene, &settings, &store).unwrap();
    let mut tiles = Tiles::new(&planned, &store, &memory);
    tiles.lay_out(0, &mut Monitor::new(&mut |_| ControlFlow::Continue(()))).unwrap();
    test(&tiles)
}

/// The width of the rooms of a [`street`].
const ROOM: f32 = 4.0;

/// A row of rooms along x, with a doorway from each to the next and a lamp in every other one. All of it is one mesh, whose
/// floor and long walls run smoothly from end to end.
fn street(rooms: u32) -> Scene {
    let mut scene = Scene::default();
    scene.add(grey(0.6), |mesh| {
        for start in (0..rooms).map(|room| ROOM * room as f32) {
            let (along, up, across) = (ROOM * Vec3::X, 2.6 * Vec3::Y, ROOM * Vec3::Z);
            let corner = start * Vec3::X;
            mesh.add_quad(corner, across, along);
            mesh.add_quad(corner + up, along, across);
            mesh.add_quad(corner, along, up);
            mesh.add_quad(corner + across, up, along);
            // The walls between the rooms stand a little off the floor's edges, so those are in plain sight.
            let wall = start + ROOM - 0.5;
            mesh.add_box(vec3(wall, 0.0, 0.0), vec3(wall + 0.2, 2.6, 1.5), false);
            mesh.add_box(vec3(wall, 0.0, 2.5), vec3(wall + 0.2, 2.6, ROOM), false);
        }
        mesh.add_quad(Vec3::ZERO, 2.6 * Vec3::Y, ROOM * Vec3::Z);
        mesh.add_quad(ROOM * rooms as f32 * Vec3::X, ROOM * Vec3::Z, 2.6 * Vec3::Y);
    });
    let lamp = |room: u32| Light::new(LightKind::Point { position: middle_of(room) + vec3(0.3, 0.8, -0.7) }, 5.0);
    scene.lights = (0..rooms).step_by(2).map(lamp).collect();
    scene
}

/// With texels so fine that two rooms of a [`street`] fill a tile.
fn in_tiles() -> BakeOptions {
    BakeOptions { texel_size: Some(0.06), ..draft() }
}

fn middle_of(room: u32) -> Vec3 {
    vec3(ROOM * room as f32 + 1.7, 1.4, 2.0)
}

/// In the room of a [`street`] where two bakes differ most: their summed difference over the second one's light.
fn worst_room(found: &Scene, wanted: &Scene, rooms: u32) -> f32 {
    let meters = [found, wanted].map(Meter::new);
    let of_room = |room: u32| {
        let [found, wanted] = meters.each_ref().map(|meter| meter.around(middle_of(room), 400).map(|seen| seen.2));
        let (error, light) = found.zip(wanted).fold((0.0, 0.0), |(error, light), (found, wanted)| {
            (error + (found - wanted).abs().element_sum(), light + wanted.element_sum())
        });
        // A room that is shut off from all light has next to none in both.
        error / (light + 1e-3)
    };
    (0..rooms).map(of_room).fold(0.0, f32::max)
}

fn stage<'a>(baked: &'a Baked, name: &str) -> &'a Stage {
    baked.report.stages.iter().find(|stage| stage.name == name).unwrap()
}

fn grey(reflectance: f32) -> Material {
    Material::diffuse("grey", Vec3::splat(reflectance))
}

fn lamp(radiance: f32) -> Material {
    Material { emission: Vec3::splat(radiance), ..Material::diffuse("lamp", Vec3::ZERO) }
}

/// A square of two units at y = 0, facing up.
fn ground(material: Material) -> Scene {
    let mut scene = Scene::default();
    scene.add(material, |mesh| mesh.add_quad(vec3(-1.0, 0.0, 1.0), 2.0 * Vec3::X, 2.0 * Vec3::NEG_Z));
    scene
}

/// A smooth surface of so many `cells`. `place` takes the unit square to it, with x to the right as seen from its front.
fn add_smooth_sheet(mesh: &mut Mesh, cells: UVec2, place: impl Fn(Vec2) -> Vec3) {
    let first = mesh.positions.len() as u32;
    for corner in
        (0..(cells + 1).element_product()).map(|index| UVec2::new(index % (cells.x + 1), index / (cells.x + 1)))
    {
        let at = corner.as_vec2() / cells.as_vec2();
        let [along, up] = [Vec2::X, Vec2::Y].map(|axis| place(at + 1e-3 * axis) - place(at - 1e-3 * axis));
        mesh.positions.push(place(at));
        mesh.normals.push(along.cross(up).normalize());
        mesh.uv_sets.iter_mut().for_each(|uvs| uvs.push(at));
    }
    for cell in (0..cells.element_product()).map(|index| first + index + index / cells.x) {
        let above = cell + cells.x + 1;
        mesh.triangles.extend([[cell, cell + 1, above + 1], [cell, above + 1, above]]);
    }
}

fn moved(scene: &Scene, place: impl Fn(Vec3) -> Vec3, turn: Quat) -> Scene {
    let mut scene = scene.clone();
    for mesh in &mut scene.meshes {
        mesh.positions.iter_mut().for_each(|position| *position = place(turn * *position));
        mesh.normals.iter_mut().for_each(|normal| *normal = turn * *normal);
    }
    scene
}

/// A small picture, sampled at its pixels' centres.
fn picture(gpu: &Gpu, scene: &Scene, camera: &Camera, options: RenderOptions) -> Vec<Vec4> {
    let options = RenderOptions { size: UVec2::splat(64), samples: 1, shadow_size: 512, ..options };
    bytemuck::pod_collect_to_vec(Renderer::new(gpu).unwrap().render_linear(scene, camera, &options).unwrap().as_raw())
}

/// Their summed difference, over the sum of the second.
fn difference(found: &[Vec4], wanted: &[Vec4]) -> f32 {
    let sum = |pixel: Vec4| pixel.truncate().abs().element_sum();
    found.iter().zip(wanted).map(|(a, b)| sum(a - b)).sum::<f32>() / wanted.iter().copied().map(sum).sum::<f32>()
}

fn saved_and_read(baked: &Baked) -> Scene {
    let folder = tempfile::tempdir().unwrap();
    Scene::load(&baked.save(folder.path().join("baked.glb")).unwrap()[0]).unwrap()
}

/// Of some errors' sizes.
fn mean_and_worst(errors: impl Iterator<Item = f32>) -> (f32, f32) {
    let sizes: Vec<_> = errors.map(f32::abs).collect();
    (sizes.iter().sum::<f32>() / sizes.len() as f32, sizes.into_iter().max_by(f32::total_cmp).unwrap())
}

/// Reads a lightmap as an engine would, through the baked meshes' coordinates.
struct Meter<'a> {
    world: World<'a>,
    irradiance: Vec<Vec3>,
    size: UVec2,
}

impl<'a> Meter<'a> {
    fn new(baked: &'a Scene) -> Self {
        let lightmap = baked.lightmap.as_ref().unwrap();
        Self { world: World::new(baked), irradiance: lightmap.irradiance(), size: lightmap.size }
    }

    /// The point that a ray meets, its normal on the ray's side, and its irradiance.
    fn along(&self, from: Vec3, direction: Vec3) -> Option<(Vec3, Vec3, Vec3)> {
        let (start, mut nearest) = (self.world.to_unit(from), None::<Crossing>);
        let is_back = |triangle| self.world.face_normal(triangle).dot(direction) > 0.0;
        self.world.find(start, start + direction.normalize() * (start.length() + 1.0), |crossing| {
            let shows = !is_back(crossing.triangle) || self.world.material(crossing.triangle).double_sided;
            nearest = nearest.filter(|nearest| !shows || nearest.t < crossing.t).or(shows.then_some(*crossing));
            false
        });
        let Crossing { triangle, weights, .. } = nearest?;
        let (mesh, vertices) = self.world.source(triangle);
        let uvs = blend(vertices.map(|vertex| mesh.lightmap_uvs[vertex as usize]), weights);
        let (uv, side) =
            if is_back(triangle) { (Vec2::new(uvs.z, uvs.w), -1.0) } else { (Vec2::new(uvs.x, uvs.y), 1.0) };
        let irradiance = bilinear(self.size, uv * self.size.as_vec2())
            .iter()
            .map(|&(texel, weight)| self.irradiance[texel as usize] * weight)
            .sum();
        let normal = self.world.shading_normal(triangle, weights, self.world.face_normal(triangle));
        Some((blend(mesh.corners(vertices), weights), normal * side, irradiance))
    }

    /// On the floor, or whatever faces up just there.
    fn at(&self, x: f32, z: f32) -> f32 {
        self.along(vec3(x, 5e-4, z), Vec3::NEG_Y).unwrap().2.x
    }

    /// All that can be seen from a point.
    fn around(&self, from: Vec3, count: u32) -> impl Iterator<Item = (Vec3, Vec3, Vec3)> {
        let direction =
            |at: Vec2| (Vec2::from_angle(TAU * at.x) * 2.0 * (at.y * (1.0 - at.y)).sqrt()).extend(1.0 - 2.0 * at.y);
        (0..count).filter_map(move |index| self.along(from, direction(r2(index))))
    }
}
