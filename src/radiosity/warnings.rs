//! Mistakes in a scene that bake without an error, but to darkness.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use super::atlas::side_of;
use super::tiles::Tiles;
use crate::geometry::sampling::{cosine_direction, r2};
use crate::scene::{Bounds, Light, LightKind};
use crate::world::{Hit, Object, World};

/// A fixture with an opening of 3% of its sphere is then taken for sealed once in some thousand times.
const RAYS: u32 = 256;
/// A closed space is a fixture, and no room, if nothing in it is farther than this fraction of the scene's long paths.
const FIXTURE_SIZE: f32 = 0.25;
/// In the same measure, the depth of a lamp's recess.
const RECESS: f32 = 0.1;
/// A wall's back can fill half a view. Where backs fill this much, they are all around.
const MOST_BACKS: f32 = 0.7;
/// Of the glowing meshes, so many are looked out from.
const MOST_EMITTERS: usize = 64;

#[derive(Clone, PartialEq)]
pub struct Warning {
    pub text: String,
    /// Around the light or the mesh that it is about, in the scene's space.
    pub place: Bounds,
}

/// One for each light or glowing mesh that an opaque mesh seals in, for each room that is inside out, and for a scene
/// that lies too far from the origin.
pub fn find(tiles: &Tiles) -> Vec<Warning> {
    let world = tiles.world;
    let mut survey = Survey { tiles, sealed: Vec::new(), views: Vec::new() };
    survey.look_from_lights();
    survey.views.extend(world.scene.camera.map(|camera| all_around(world, world.to_unit(camera.eye))));
    survey.look_from_emitters();

    let mut warnings = survey.sealed;
    warnings.dedup_by(|later, earlier| later.text == earlier.text);
    warnings.extend(inside_out_rooms(world, &survey.views));
    warnings.extend(too_far_from_the_origin(tiles));
    warnings
}

/// What is seen from the scene's lights, its camera and its glowing meshes.
struct Survey<'a> {
    tiles: &'a Tiles<'a>,
    /// One for each that is sealed in.
    sealed: Vec<Warning>,
    /// What the rays from the others meet, which shows the rooms that they are in.
    views: Vec<Vec<Option<Hit>>>,
}

impl Survey<'_> {
    fn look_from_lights(&mut self) {
        let world = self.tiles.world;
        for (number, light) in (1..).zip(&world.scene.lights).filter(|(_, light)| light.shines()) {
            let Some(hits) = view_of(world, light) else { continue };
            if is_sealed(self.tiles, &hits) {
                self.warn_of_sealed(&format!("light {}", light.label(number)), Bounds::of(light.position()), &hits);
            } else if matches!(light.kind, LightKind::Point { .. }) {
                self.views.push(hits);
            } else if let LightKind::Spot { position, .. } = light.kind {
                self.views.push(all_around(world, world.to_unit(position)));
            }
        }
    }

    fn look_from_emitters(&mut self) {
        let world = self.tiles.world;
        let recess = RECESS * self.tiles.plan.scale.long_path;
        let emits = |object: &&Object| world.scene.materials[object.mesh.material].emits();
        let emitters: Vec<_> = world.objects.iter().filter(emits).collect();
        for emitter in emitters.iter().step_by(emitters.len().div_ceil(MOST_EMITTERS).max(1)) {
            let hits = view_from_emitter(world, emitter.triangles.clone());
            if !hits.is_empty() && is_sealed(self.tiles, &hits) {
                let what = format!("glowing mesh \"{}\"", emitter.mesh.name);
                self.warn_of_sealed(&what, in_scene(world, emitter.bounds), &hits);
            } else {
                // What is close by is its fixture, or the ceiling that it is let into.
                let is_far = |hit: &Option<Hit>| hit.is_none_or(|hit| hit.distance > recess);
                self.views.push(hits.into_iter().filter(is_far).collect());
            }
        }
    }

    fn warn_of_sealed(&mut self, what: &str, place: Bounds, hits: &[Option<Hit>]) {
        let world = self.tiles.world;
        let fixture = commonest_object(world, hits).map_or("", |object| &world.objects[object].mesh.name);
        let text = format!(
            "the {what} is sealed inside the mesh \"{fixture}\", and lights nothing else; move it out, or make the mesh glass"
        );
        self.sealed.push(Warning { text, place });
    }
}

/// One warning for each mesh whose backs surround one of the `views`.
fn inside_out_rooms(world: &World, views: &[Vec<Option<Hit>>]) -> Vec<Warning> {
    let seen_from_inside =
        views.iter().filter(|hits| is_inside_out(hits)).filter_map(|hits| commonest_object(world, hits));
    let mut rooms: Vec<_> = seen_from_inside.map(|object| &world.objects[object]).collect();
    rooms.sort_by_key(|room| &room.mesh.name);
    rooms.dedup_by_key(|room| &room.mesh.name);
    let inside_out = |room: &Object| {
        let text = format!(
            "the mesh \"{}\" looks like a room that is inside out: its backs face inward, and backs are black; flip its faces, or make its material double-sided",
            room.mesh.name
        );
        Warning { text, place: in_scene(world, room.bounds) }
    };
    rooms.into_iter().map(inside_out).collect()
}

/// Rays start as far off a surface as its coordinates are uncertain, which matters once that is more than a texel.
fn too_far_from_the_origin(tiles: &Tiles) -> Option<Warning> {
    let world = tiles.world;
    (world.ray_offset > tiles.plan.scale.texel).then(|| {
        let text = format!(
            "the scene's coordinates resolve only about {:.2} units, so its light will be wrong in places; \
             move it nearer the origin, and delete anything that lies far from the rest",
            world.ray_offset * world.diagonal
        );
        Warning { text, place: in_scene(world, world.bounds) }
    })
}

/// Takes a box from the world's space to the scene's.
fn in_scene(world: &World, bounds: Bounds) -> Bounds {
    Bounds { min: world.to_scene(bounds.min), max: world.to_scene(bounds.max) }
}

/// The object that most of some rays meet.
fn commonest_object(world: &World, hits: &[Option<Hit>]) -> Option<usize> {
    let mut objects: Vec<_> = hits.iter().flatten().map(|hit| world.object_index(hit.triangle)).collect();
    objects.sort_unstable();
    objects.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| same[0])
}

/// What a light's own rays meet; `None` for a directional one.
fn view_of(world: &World, light: &Light) -> Option<Vec<Option<Hit>>> {
    match light.kind {
        LightKind::Directional { .. } => None,
        LightKind::Point { position } => Some(all_around(world, world.to_unit(position))),
        LightKind::Spot { position, direction, outer_angle, .. } => {
            Some(in_cone(world, world.to_unit(position), direction.normalize(), outer_angle.cos()))
        }
        LightKind::Area { position, .. } => {
            // It may lie in the very plane of a ceiling.
            let origin = world.to_unit(position) + 2.0 * world.ray_offset * light.forward();
            Some(in_cone(world, origin, light.forward(), 0.0))
        }
    }
}

/// What else the rays from all over a mesh meet.
fn view_from_emitter(world: &World, triangles: std::ops::Range<u32>) -> Vec<Option<Hit>> {
    let cast = |ray: u32| {
        let triangle = triangles.start + (ray as usize * triangles.len() / RAYS as usize) as u32;
        let is_back = world.material(triangle).double_sided && ray % 2 == 1;
        let normal = world.face_normal(triangle) * if is_back { -1.0 } else { 1.0 };
        let from = world.corners(triangle).iter().sum::<Vec3>() / 3.0 + normal * world.ray_offset;
        world.hit(from, cosine_direction(normal, r2(ray)))
    };
    let is_other = |hit: &Hit| !triangles.contains(&hit.triangle);
    (0..RAYS).map(cast).filter(|hit| hit.as_ref().is_none_or(is_other)).collect()
}

fn all_around(world: &World, from: Vec3) -> Vec<Option<Hit>> {
    in_cone(world, from, Vec3::Y, -1.0)
}

fn in_cone(world: &World, from: Vec3, axis: Vec3, least_cosine: f32) -> Vec<Option<Hit>> {
    let (x, y) = axis.any_orthonormal_pair();
    let direction = |square: Vec2| {
        let cosine = 1.0 + (least_cosine - 1.0) * square.y;
        let aside = Vec2::from_angle(TAU * square.x) * (1.0 - cosine * cosine).max(0.0).sqrt();
        x * aside.x + y * aside.y + axis * cosine
    };
    (0..RAYS).map(|ray| world.hit(from, direction(r2(ray)))).collect()
}

fn is_sealed(tiles: &Tiles, hits: &[Option<Hit>]) -> bool {
    // With no two surfaces that face each other, the survey's long path is the scene's diagonal.
    let fixture = FIXTURE_SIZE * tiles.plan.scale.long_path;
    let is_hidden = |hit: &Hit| {
        let Ok(atlas) = tiles.atlas(tiles.holding(hit.triangle)) else { return false };
        atlas.surfaces.pieces(hit.triangle).all(|face| atlas.surfaces.is_hidden(side_of(face, hit.is_back)))
    };
    let is_unlit = |hit: &Hit| hit.distance < fixture && (hit.is_back || is_hidden(hit));
    hits.iter().all(|hit| hit.as_ref().is_some_and(|hit| is_unlit(hit) || (!hit.is_black && is_hidden(hit))))
}

fn is_inside_out(hits: &[Option<Hit>]) -> bool {
    hits.iter().flatten().filter(|hit| hit.is_black).count() as f32 > MOST_BACKS * hits.len() as f32
}
