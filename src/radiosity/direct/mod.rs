//! Light straight from lamps, texel by texel. A hemicube would miss a lamp smaller than its pixels, or band its
//! shadows, so lamps are integrated apart and enter the solve as the light that surfaces first reflect.
//!
//! Each lamp's result is kept for a white lamp of unit strength, so a new colour needs no new ray.

mod emitter;
mod punctual;
mod shadows;
mod source;

use std::collections::BTreeMap;

use glam::Vec3;

use super::atlas::Atlas;
use super::colors::Colors;
use super::incident::Incident;
use super::world::World;
use crate::cache::{Digest, Key};
use crate::geometry::triangle_area;
use crate::scene::{LUMINANCE, Light, Material};
use emitter::Emitter;
use punctual::Punctual;
use shadows::{Caster, Rays};
pub use source::Lit;

/// An emissive material with more than this fraction of the scene's area, and of its diagonal squared, fills the
/// hemicubes' view, and is left to them.
const BROAD: f64 = 0.15;
/// Each lamp costs a pass over the texels, so with more emissive materials than this, those of like hue are one lamp.
const MOST_APART: usize = 16;

enum Shape {
    Punctual(Punctual),
    Triangles(Vec<u32>),
    /// Of several materials, so their colours are traced with them.
    Merged(Vec<u32>),
}

struct Lamp {
    /// Covers its shape and the atlas, but not its colour.
    key: Key,
    color: Vec3,
    shape: Shape,
}

/// The lamps of one bake.
pub struct Lamps {
    lamps: Vec<Lamp>,
    /// For each material, whether its emission is left to the hemicubes.
    is_broad: Vec<bool>,
}

/// For each texel.
pub struct DirectLight {
    pub from_emitters: Vec<Incident>,
    /// Empty if the scene has no punctual light.
    pub from_punctual: Vec<Incident>,
    /// As in [`Lamps`].
    pub is_broad: Vec<bool>,
}

impl Lamps {
    /// `base` covers the atlas and the number of rays.
    pub fn new(world: &World, lights: &[Light], base: &Key) -> Self {
        let scene = world.scene;
        let digest = || {
            let mut digest = Digest::new("lamp 1");
            digest.add(base);
            digest
        };
        let punctual = |light: &Light| {
            let shape = Punctual::new(world, light);
            Lamp {
                key: digest().add(&[shape]).key(),
                color: light.color * light.intensity,
                shape: Shape::Punctual(shape),
            }
        };
        let mut lamps: Vec<_> = lights.iter().filter(|light| light.shines()).map(punctual).collect();

        let (mut areas, mut emitting) = (vec![0.0; scene.materials.len()], vec![Vec::new(); scene.materials.len()]);
        for (triangle, &corners) in (0..).zip(&world.triangles) {
            let material = world.source(triangle).0.material;
            areas[material] += f64::from(triangle_area(corners));
            emitting[material].extend(scene.materials[material].emits().then_some(triangle));
        }
        // A map may light only a speck of a large material.
        let total: f64 = areas.iter().sum();
        let is_broad: Vec<_> = areas
            .iter()
            .zip(&scene.materials)
            .map(|(area, material)| {
                material.emits() && *area > BROAD * total.max(1.0) && material.emission_map.is_none()
            })
            .collect();
        // Which copy of a repeated face shines depends on all the emitters.
        let all_emitting = digest().add(&emitting.concat()).key();
        let narrow = (0..emitting.len()).filter(|&index| !emitting[index].is_empty() && !is_broad[index]);
        for group in group_materials(&scene.materials, narrow.collect()) {
            let triangles: Vec<_> = group.iter().flat_map(|&index| &emitting[index]).copied().collect();
            let mut digest = digest();
            digest.add(&triangles).add(&all_emitting);
            for mesh in scene.meshes.iter().filter(|mesh| group.binary_search(&mesh.material).is_ok()) {
                scene.materials[mesh.material].emission_map.iter().for_each(|map| map.describe(mesh, &mut digest));
            }
            let colors: Vec<_> = group.iter().map(|&index| scene.materials[index].emission.max(Vec3::ZERO)).collect();
            lamps.push(match colors[..] {
                [color] => Lamp { key: digest.key(), color, shape: Shape::Triangles(triangles) },
                _ => Lamp { key: digest.add(&colors).key(), color: Vec3::ONE, shape: Shape::Merged(triangles) },
            });
        }
        Self { lamps, is_broad }
    }
}

/// The materials of each lamp, in rising order.
fn group_materials(materials: &[Material], emissive: Vec<usize>) -> Vec<Vec<usize>> {
    if emissive.len() <= MOST_APART {
        return emissive.into_iter().map(|index| vec![index]).collect();
    }
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for index in emissive {
        let Material { emission, emission_map, .. } = &materials[index];
        let hue = (2.0 * emission / emission.max_element()).round().as_uvec3();
        groups.entry((hue.to_array(), emission_map.is_some())).or_default().push(index);
    }
    groups.into_values().collect()
}

impl Lamps {
    pub fn keys(&self) -> Vec<Key> {
        self.lamps.iter().map(|lamp| lamp.key).collect()
    }

    /// What lamp number `index` lights, with `rays` shadow rays from a texel in a penumbra.
    pub fn trace(&self, index: usize, world: &World, atlas: &Atlas, colors: &Colors, rays: u32) -> Vec<Lit> {
        let caster = Caster { world, atlas, numbers: &atlas.texel_numbers() };
        let soft = Rays { probes: (rays / 24).max(3), in_penumbra: rays, alert: 2 };
        match &self.lamps[index].shape {
            Shape::Punctual(light) if light.is_sharp() => {
                caster.light(light, Rays { probes: 1, in_penumbra: rays.min(64), alert: 1 })
            }
            Shape::Punctual(light) => caster.light(light, soft),
            Shape::Triangles(triangles) => caster.light(&Emitter::new(world, colors, triangles, |_| Vec3::ONE), soft),
            Shape::Merged(triangles) => {
                let color = |material: &Material| material.emission.max(Vec3::ZERO);
                caster.light(&Emitter::new(world, colors, triangles, color), soft)
            }
        }
    }

    /// Adds up what each lamp lights, in its present colour.
    pub fn sum(self, traced: &[Vec<Lit>], texel_count: usize) -> DirectLight {
        let from_emitters = vec![Incident::default(); texel_count];
        let mut light = DirectLight { from_emitters, from_punctual: Vec::new(), is_broad: self.is_broad };
        for (lamp, traced) in self.lamps.iter().zip(traced) {
            let sums = if matches!(lamp.shape, Shape::Punctual(_)) {
                &mut light.from_punctual
            } else {
                &mut light.from_emitters
            };
            sums.resize(texel_count, Incident::default());
            for lit in traced {
                let irradiance = lit.tint * lamp.color;
                let gain = irradiance.dot(LUMINANCE) / lit.tint.dot(LUMINANCE).max(f32::MIN_POSITIVE);
                sums[lit.texel as usize] += Incident::new(irradiance, lit.moments * gain);
            }
        }
        light
    }
}
