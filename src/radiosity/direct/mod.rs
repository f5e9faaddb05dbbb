//! The third stage: light straight from lamps, texel by texel. A hemicube would miss a lamp smaller than its pixels, or band its
//! shadows, so lamps are integrated apart and enter the solve as the light that surfaces first reflect.
//!
//! Each lamp's result is kept for a white lamp of unit strength, so a new colour needs no new ray.

mod emitter;
mod punctual;
pub mod shadows;

use std::collections::BTreeMap;

use bytemuck::Zeroable;
use glam::{Vec3, Vec4};

use super::shared::{LampPass, LitTexel};
use crate::Result;
use crate::cache::{Digest, Key};
use crate::geometry::triangle_area;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::scene::{Light, Material};
use crate::world::World;
use crate::world::colors::Colors;
use emitter::Emitter;
use shadows::ShadowTracer;

/// An emissive material with more than this fraction of the scene's area, and of its diagonal squared, fills the
/// hemicubes' view, and is left to them.
const BROAD: f64 = 0.15;
/// Each lamp costs a pass over the texels, so with more emissive materials than this, those of like hue are one lamp.
const MOST_APART: usize = 16;

enum Shape {
    Punctual(LampPass),
    Triangles(Vec<u32>),
    /// Of several materials, so their colours are traced with them.
    Merged(Vec<u32>),
}

struct Lamp {
    /// Covers its shape, but not its colour.
    key: Key,
    color: Vec3,
    group: String,
    shape: Shape,
}

/// The lamps of one bake.
pub struct Lamps {
    lamps: Vec<Lamp>,
    /// For each material, whether its emission is left to the hemicubes.
    is_broad: Vec<bool>,
}

/// Each texel's irradiance, then the moments of its luminance L, which say where it comes from: the integral of L w dw,
/// and in `w` the integral of L dw.
pub type IncidentTable = Table<[Vec4; 2]>;

pub struct DirectLight<'a> {
    pub from_emitters: IncidentTable,
    /// Empty if the scene has no punctual light.
    pub from_punctual: IncidentTable,
    /// As in [`Lamps`].
    pub is_broad: &'a [bool],
    /// The one light group that shines, unless all do.
    pub group: Option<&'a str>,
}

/// Whether a source of the group `own` shines where only `group` does. `None` is all of them.
pub fn is_in(group: Option<&str>, own: &str) -> bool {
    group.is_none_or(|group| group == own)
}

impl Lamps {
    pub fn new(world: &World) -> Self {
        let scene = world.scene;
        let digest = || Digest::new("lamp 2");
        let punctual = |light: Light| {
            let shape = punctual::describe(world, &light);
            Lamp {
                key: digest().add(&[shape]).key(),
                color: light.color * light.intensity,
                group: light.group,
                shape: Shape::Punctual(shape),
            }
        };
        let mut lamps: Vec<_> = scene.shining_lights().map(punctual).collect();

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
        for materials in merge_materials(&scene.materials, narrow.collect()) {
            let triangles: Vec<_> = materials.iter().flat_map(|&index| &emitting[index]).copied().collect();
            let mut digest = digest();
            digest.add(&triangles).add(&all_emitting);
            for mesh in scene.meshes.iter().filter(|mesh| materials.binary_search(&mesh.material).is_ok()) {
                scene.materials[mesh.material].emission_map.iter().for_each(|map| map.describe(mesh, &mut digest));
            }
            let colors: Vec<_> =
                materials.iter().map(|&index| scene.materials[index].emission.max(Vec3::ZERO)).collect();
            let group = scene.materials[materials[0]].group.clone();
            lamps.push(match colors[..] {
                [color] => Lamp { key: digest.key(), color, group, shape: Shape::Triangles(triangles) },
                _ => Lamp { key: digest.add(&colors).key(), color: Vec3::ONE, group, shape: Shape::Merged(triangles) },
            });
        }
        Self { lamps, is_broad }
    }

    /// Each covers a lamp's shape and place, but not its colour.
    pub fn shapes(&self) -> Vec<Key> {
        self.lamps.iter().map(|lamp| lamp.key).collect()
    }

    /// The number, colour and light group of each that is an emissive surface.
    pub fn emitters(&self) -> impl Iterator<Item = (usize, Vec3, &str)> {
        let emissive = self.lamps.iter().enumerate().filter(|(_, lamp)| !matches!(lamp.shape, Shape::Punctual(_)));
        emissive.map(|(index, lamp)| (index, lamp.color, lamp.group.as_str()))
    }

    /// The light of lamp number `index`, as if it were white and of unit strength.
    pub fn trace(
        &self,
        compute: &mut Compute,
        index: usize,
        tracer: &ShadowTracer,
        world: &World,
        colors: &Colors,
    ) -> Result<Table<LitTexel>> {
        let emitter = match &self.lamps[index].shape {
            Shape::Punctual(light) => return tracer.trace(compute, *light, &Emitter::default()),
            Shape::Triangles(triangles) => Emitter::new(world, colors, triangles, |_| Vec3::ONE),
            Shape::Merged(triangles) => {
                Emitter::new(world, colors, triangles, |material| material.emission.max(Vec3::ZERO))
            }
        };
        if emitter.groups.is_empty() {
            compute.table("a dark lamp", 0)
        } else {
            tracer.trace(compute, LampPass::zeroed(), &emitter)
        }
    }

    /// Adds up what the lamps of one light group light, or all of them, each in its present colour.
    pub fn sum<'a>(
        &'a self,
        compute: &mut Compute,
        traced: &[Table<LitTexel>],
        texels: usize,
        group: Option<&'a str>,
    ) -> Result<DirectLight<'a>> {
        let is_punctual = |lamp: &Lamp| matches!(lamp.shape, Shape::Punctual(_));
        let shining = || self.lamps.iter().zip(traced).filter(|(lamp, _)| is_in(group, &lamp.group));
        let has_punctual = shining().any(|(lamp, _)| is_punctual(lamp));
        let from_emitters = compute.zeros("light from emitters", texels)?;
        let from_punctual = compute.zeros("light from punctual lights", if has_punctual { texels } else { 0 })?;
        for (lamp, lit) in shining() {
            let (kernel, sums) = (
                kernel!(c"add lamp", "radiosity/direct/add.comp"),
                if is_punctual(lamp) { &from_punctual } else { &from_emitters },
            );
            compute.run(
                Dispatch { kernel, constants: &[], inputs: &[lit], outputs: &[sums] },
                &lamp.color.extend(0.0),
                lit.len(),
            )?;
        }
        Ok(DirectLight { from_emitters, from_punctual, is_broad: &self.is_broad, group })
    }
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
