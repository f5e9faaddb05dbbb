//! What a reflection probe sees: rays on the host, which take their light from the lightmap.

use std::f32::consts::PI;

use glam::{Vec3, Vec4Swizzles};

use crate::geometry::blend;
use crate::geometry::raster::bilinear;
use crate::render::groups::GroupFactors;
use crate::render::permutation::is_glossy;
use crate::scene::probes::{self, Harmonics};
use crate::scene::{Lightmap, LightmapLayer, Mesh, Panorama, SKY_GROUP, Shading};
use crate::world::colors::Colors;
use crate::world::{Hit, World};

/// The first surface along a ray, other than a solid of polished metal. That would find itself in its own reflection.
pub fn look(world: &World, from: Vec3, direction: Vec3) -> Option<Hit> {
    let first = world.hit_front(from, direction)?;
    let material = world.material(first.triangle);
    let is_metal = matches!(material.shading, Shading::MetallicRoughness { metallic, .. } if metallic >= 0.5);
    if !is_metal || material.metallic_map.is_some() || !is_glossy(material) {
        return Some(first);
    }
    let next = |hit: Hit| world.hit_front(hit.origin - 2.0 * hit.normal * world.ray_offset, direction);
    let is_exit = |hit: &Hit| hit.is_back && world.mesh_index(hit.triangle) == world.mesh_index(first.triangle);
    match [Some(first)].into_iter().chain(std::iter::once_with(|| next(first))).flatten().find(is_exit) {
        Some(exit) => next(exit).map(|hit| Hit { distance: hit.origin.distance(from), ..hit }),
        None => Some(first),
    }
}

pub struct Capture<'a> {
    world: &'a World<'a>,
    colors: Colors,
    lightmap: &'a Lightmap,
    /// Each layer with its group's factor.
    layers: Vec<(&'a LightmapLayer, Vec3)>,
    group_factors: &'a GroupFactors,
    /// For each mesh without a lightmap, the light at its middle.
    harmonics: Vec<Harmonics>,
}

impl<'a> Capture<'a> {
    pub fn new(world: &'a World<'a>, lightmap: &'a Lightmap, group_factors: &'a GroupFactors) -> Self {
        let mut colors = Colors::default();
        colors.update(world.scene);
        let layers = (0..).zip(lightmap.by_group()).flat_map(|(group, (indirect, lamps))| {
            [indirect].into_iter().chain(lamps).map(move |layer| (layer, group_factors.factor(group)))
        });
        let at_middle = |mesh: &Mesh| {
            let probes = lightmap.probes.as_ref().filter(|_| mesh.lightmap_uvs.is_empty());
            probes
                .map(|probes| probes.at(mesh.bounds().centre(), |group| group_factors.factor(group as u32)))
                .unwrap_or_default()
        };
        let harmonics = world.scene.meshes.iter().map(at_middle).collect();
        Self { world, colors, lightmap, layers: layers.collect(), group_factors, harmonics }
    }

    pub fn around(&self, position: Vec3, sky: &Panorama) -> Panorama {
        let radiance = |direction| match look(self.world, position, direction) {
            Some(hit) => self.radiance(&hit, hit.distance * PI / sky.size.y as f32),
            None => sky.toward(direction) * self.group_factors.factor(self.group_factors.index(SKY_GROUP)),
        };
        Panorama::from_fn(sky.size.y, radiance)
    }

    /// As if the surface were diffuse, with its maps averaged over `width`.
    fn radiance(&self, &Hit { triangle, weights, is_back, is_black, normal, .. }: &Hit, width: f32) -> Vec3 {
        let Self { world, colors, lightmap, layers, group_factors, harmonics } = self;
        let (mesh, vertices) = world.source(triangle);
        let material = world.material(triangle);
        let reflectance = colors.reflectance(world, triangle, weights, width);
        if is_black || material.shading == Shading::Unlit {
            return if is_black { Vec3::ZERO } else { reflectance };
        }
        let irradiance: Vec3 = if mesh.lightmap_uvs.is_empty() {
            probes::irradiance(&harmonics[world.mesh_index(triangle)], normal)
        } else {
            let uvs = blend(vertices.map(|vertex| mesh.lightmap_uvs[vertex as usize]), weights);
            let texels = bilinear(lightmap.size, if is_back { uvs.zw() } else { uvs.xy() } * lightmap.size.as_vec2());
            layers
                .iter()
                .flat_map(|(layer, factor)| texels.map(|(at, weight)| layer.irradiance[at as usize] * weight * factor))
                .sum()
        };
        let emission = material.emission.max(Vec3::ZERO)
            * group_factors.factor(group_factors.index(&material.group))
            * colors.glow(world, triangle, weights, width);
        emission + reflectance * irradiance / PI
    }
}
