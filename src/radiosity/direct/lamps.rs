//! The lamps of a scene: its punctual lights, and the emissive materials that are too small for the hemicubes.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use glam::Vec3;
use rayon::prelude::*;

use super::emitter::Emitter;
use super::images::Image;
use super::punctual::{self, Fixture};
use crate::cache::{Digest, Key};
use crate::geometry::sampling::r2;
use crate::geometry::{Bounds, blend, point_in_triangle};
use crate::radiosity::shared::LampPass;
use crate::radiosity::tiles::Tiles;
use crate::scene::{Light, LightMode, Material};
use crate::world::colors::Colors;
use crate::world::{Object, World};

/// An emissive material with more than this fraction of the scene's area, and of its diagonal squared, fills the
/// hemicubes' view, and is left to them.
const BROAD: f64 = 0.15;
/// Each lamp costs a pass over the texels, so with more emissive materials than this, those of like hue are one lamp.
const MOST_APART: usize = 16;

#[derive(Clone)]
pub enum Shape {
    Punctual(LampPass),
    Emissive(Arc<Surface>),
}

/// The triangles of one emissive material or more.
pub struct Surface {
    pub materials: Vec<usize>,
    triangles: Vec<u32>,
    /// Several materials' colours are traced with them.
    is_merged: bool,
    bounds: Bounds,
    tree: OnceLock<Emitter>,
}

impl Surface {
    pub fn tree(&self, world: &World, colors: &Colors) -> &Emitter {
        let color = if self.is_merged { emission_of } else { |_: &Material| Vec3::ONE };
        self.tree.get_or_init(|| Emitter::new(world, colors, &self.triangles, color))
    }
}

/// What a lamp's direct light is traced for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The lightmap holds it, and its bounces.
    Whole,
    /// The lightmap holds only its bounces.
    Bounces,
    /// It gives no light, and only fills this channel of the shadow mask.
    Mask(u8),
}

/// All that shines from one place in one way. It is traced once, however many lights share it.
pub struct Lamp {
    pub shape: Shape,
    pub fixture: Fixture,
    pub purpose: Purpose,
    /// If it is the image of that shape in mirrors.
    pub image: Option<Image>,
    /// The light group and the colour of each.
    lights: Vec<(String, Vec3)>,
}

impl Lamp {
    /// Where only one light group shines, or all do.
    pub fn color_in(&self, group: Option<&str>) -> Vec3 {
        self.lights.iter().filter(|(own, _)| is_in(group, own)).map(|(_, color)| color).sum()
    }

    /// Whether a frame can light a surface by it. No frame draws an emitter's light, or an image's.
    pub fn is_drawn(&self) -> bool {
        matches!(self.shape, Shape::Punctual(_)) && self.image.is_none()
    }

    pub fn is_mask(&self) -> bool {
        matches!(self.purpose, Purpose::Mask(_))
    }

    /// Whether its direct light is in the lightmap's layer of lamps.
    fn is_in_lamp_layer(&self) -> bool {
        self.is_drawn() && self.purpose == Purpose::Whole
    }

    fn new(shape: Shape) -> Self {
        Self { shape, fixture: Fixture::default(), purpose: Purpose::Whole, image: None, lights: Vec::new() }
    }

    /// The far end of the shadow ray with this number, from a point.
    fn target_for(&self, world: &World, from: Vec3, ray: u32) -> Vec3 {
        let Shape::Emissive(surface) = &self.shape else { return self.bounds_from(Bounds::of([from])).centre() };
        let triangle =
            surface.triangles[(r2(3 * ray).x * surface.triangles.len() as f32) as usize % surface.triangles.len()];
        let point = blend(world.corners(triangle), point_in_triangle(r2(ray)));
        point + (from - point).normalize_or_zero() * 4.0 * world.ray_offset
    }

    /// A box that holds the far end of every shadow ray from another.
    pub fn bounds_from(&self, lit: Bounds) -> Bounds {
        match &self.shape {
            Shape::Punctual(light) => punctual::bounds_from(light, lit),
            Shape::Emissive(surface) => surface.bounds,
        }
    }
}

pub struct Lamps {
    /// A lamp's key covers its shape and its place, but not its colour.
    pub by_key: BTreeMap<Key, Lamp>,
    /// For each material, whether its emission is left to the hemicubes.
    pub is_broad: Vec<bool>,
}

/// Whether a source of the group `own` shines where only `group` does. `None` is all of them.
pub fn is_in(group: Option<&str>, own: &str) -> bool {
    group.is_none_or(|group| group == own)
}

impl Lamps {
    /// `object_keys` has one for each of the world's objects.
    pub fn new(tiles: &Tiles, object_keys: &[Key]) -> Self {
        let world = tiles.world;
        let scene = world.scene;
        let mut lamps = Self { by_key: BTreeMap::new(), is_broad: broad_materials(world) };
        for light in scene.shining_lights().filter(|light| light.mode != LightMode::Live) {
            lamps.add_light(world, light);
        }

        let glowing: Vec<_> = world
            .objects
            .iter()
            .zip(object_keys)
            .filter(|(object, _)| scene.materials[object.mesh.material].emits())
            .collect();
        let mut narrow: Vec<_> = glowing.iter().map(|(object, _)| object.mesh.material).collect();
        narrow.retain(|&material| !lamps.is_broad[material]);
        narrow.sort_unstable();
        narrow.dedup();
        for materials in merge_materials(&scene.materials, narrow) {
            lamps.add_surface(world, &materials, &glowing);
        }
        if !tiles.mirrors.all.is_empty() {
            lamps.add_images(tiles);
        }
        lamps
    }

    fn add_light(&mut self, world: &World, light: Light) {
        let pass = punctual::describe(world, &light);
        let fixture = Fixture::of(world, &light);
        let mut digest = Digest::new("punctual lamp");
        digest.add(&[pass]).add(&fixture.table).add(light.mask_channel.as_slice());
        let purpose = if light.is_baked_whole() { Purpose::Whole } else { Purpose::Bounces };
        let key = digest.add(&[purpose == Purpose::Whole, fixture.has_decay].map(u8::from)).key();
        if let Some(channel) = light.mask_channel {
            let fixture = Fixture { is_mask: true, ..fixture.clone() };
            let mask = Lamp { fixture, purpose: Purpose::Mask(channel), ..Lamp::new(Shape::Punctual(pass)) };
            self.by_key.insert(Digest::new("mask of a lamp").add(&key).key(), mask);
        }
        let lamp = Lamp { fixture, purpose, ..Lamp::new(Shape::Punctual(pass)) };
        self.add(key, lamp, light.group, light.color * light.intensity);
    }

    fn add_images(&mut self, Tiles { world, mirrors, .. }: &Tiles) {
        world.prepare_rays();
        let images_of = |(key, lamp): (&Key, &Lamp)| {
            let as_lamp = |image: Image| {
                let key = Digest::new("image of a lamp").add(key).add(&image.planes).add(&mirrors.key).key();
                let (fixture, lights) = (lamp.fixture.clone(), lamp.lights.clone());
                (key, Lamp { fixture, image: Some(image), lights, ..Lamp::new(lamp.shape.clone()) })
            };
            let images = Image::all_of(world, mirrors, |from, ray| lamp.target_for(world, from, ray));
            Vec::from_iter(images.into_iter().map(as_lamp))
        };
        let images: Vec<_> =
            self.by_key.par_iter().filter(|(_, lamp)| !lamp.is_mask()).flat_map_iter(images_of).collect();
        self.by_key.extend(images);
    }

    /// Adds the lamp of some `materials`. `glowing` has every emissive object, with its key.
    fn add_surface(&mut self, world: &World, materials: &[usize], glowing: &[(&Object, &Key)]) {
        let is_own = |object: &Object| materials.binary_search(&object.mesh.material).is_ok();
        let objects = || glowing.iter().map(|&(object, _)| object).filter(|object| is_own(object));
        let bounds = objects().fold(Bounds::EMPTY, |all, object| all.union(object.bounds));
        let is_merged = materials.len() > 1;

        let mut digest = Digest::new("emissive lamp");
        // Which copy of a repeated face shines depends on the other emitters in its place too.
        for (object, key) in glowing.iter().filter(|(object, _)| object.bounds.overlaps(bounds.grown(world.ray_offset)))
        {
            let material = &world.scene.materials[object.mesh.material];
            digest.add(*key).add(&[u8::from(is_own(object))]);
            if is_own(object) {
                Colors::describe_glow(material, object.mesh, &mut digest);
                digest.add(is_merged.then(|| emission_of(material)).as_slice());
            }
        }
        let first = &world.scene.materials[materials[0]];
        let triangles = objects().flat_map(|object| object.triangles.clone()).collect();
        let surface = Surface { materials: materials.to_vec(), triangles, is_merged, bounds, tree: OnceLock::new() };
        let color = if is_merged { Vec3::ONE } else { emission_of(first) };
        self.add(digest.key(), Lamp::new(Shape::Emissive(surface.into())), first.group.clone(), color);
    }

    fn add(&mut self, key: Key, lamp: Lamp, group: String, color: Vec3) {
        self.by_key.entry(key).or_insert(lamp).lights.push((group, color));
    }

    pub fn has_masks(&self) -> bool {
        self.by_key.values().any(|lamp| lamp.is_mask())
    }

    /// Whether a light group has a punctual light, whose direct light is a layer of its own.
    pub fn has_punctual(&self, group: Option<&str>) -> bool {
        self.by_key.values().any(|lamp| lamp.is_in_lamp_layer() && lamp.lights.iter().any(|(own, _)| is_in(group, own)))
    }
}

fn emission_of(material: &Material) -> Vec3 {
    material.emission.max(Vec3::ZERO)
}

fn broad_materials(world: &World) -> Vec<bool> {
    let materials = &world.scene.materials;
    // A map may light only a speck of a large material.
    let glows_evenly = |material: &Material| material.emits() && material.has_even_emission();
    let mut areas = vec![0.0; materials.len()];
    if materials.iter().any(glows_evenly) {
        let area = |object: &Object| object.triangles.clone().map(|triangle| f64::from(world.area(triangle))).sum();
        let of_objects: Vec<f64> = world.objects.par_iter().map(area).collect();
        world.objects.iter().zip(of_objects).for_each(|(object, area)| areas[object.mesh.material] += area);
    }
    let total: f64 = areas.iter().sum();
    areas
        .iter()
        .zip(materials)
        .map(|(&area, material)| glows_evenly(material) && area > BROAD * total.max(1.0))
        .collect()
}

/// The materials of each lamp, in rising order.
fn merge_materials(materials: &[Material], emissive: Vec<usize>) -> Vec<Vec<usize>> {
    if emissive.len() <= MOST_APART {
        return emissive.into_iter().map(|index| vec![index]).collect();
    }
    let mut lamps = BTreeMap::<_, Vec<_>>::new();
    for index in emissive {
        let Material { emission, emission_map, group, .. } = &materials[index];
        let hue = (2.0 * emission / emission.max_element()).round().as_uvec3();
        lamps.entry((hue.to_array(), emission_map.is_some(), group)).or_default().push(index);
    }
    lamps.into_values().collect()
}
