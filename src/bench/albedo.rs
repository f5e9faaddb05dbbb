//! The true colour of the surface at a hit, from the finest level of each map.

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::truth::{Hit, Truth};
use crate::geometry::blend;
use crate::output::linear_from_srgb;
use crate::scene::{Channel, Material, Texture};
use crate::surface::{Grid, Site, TextureSpace};

/// A colour map's linear red, green and blue.
struct LinearMap<'a> {
    texture: &'a Texture,
    channels: [Grid; 3],
}

impl<'a> LinearMap<'a> {
    fn of(material: &'a Material) -> Option<Self> {
        let texture = material.base_color_map.as_ref()?;
        let image = &texture.image;
        let decoded = |value: f32| if image.is_linear() { value } else { linear_from_srgb(value) };
        let grid =
            |channel| Grid { size: image.size(), values: image.channel(channel).into_iter().map(decoded).collect() };
        Some(Self { texture, channels: [Channel::Red, Channel::Green, Channel::Blue].map(grid) })
    }

    fn at(&self, uv: Vec2) -> Vec3 {
        self.channels.each_ref().map(|grid| grid.bilinear(uv, self.texture.sampling.wrap)).into()
    }
}

pub struct Albedo<'a> {
    truth: &'a Truth<'a>,
    /// For each material, its own map and those of its layers.
    maps: Vec<Vec<Option<LinearMap<'a>>>>,
}

impl<'a> Albedo<'a> {
    pub fn new(truth: &'a Truth<'a>) -> Self {
        let of_material = |material: &'a Material| material.stack().map(LinearMap::of).collect();
        Self { truth, maps: truth.scene.materials.par_iter().map(of_material).collect() }
    }

    pub fn at(&self, hit: &Hit) -> Vec3 {
        let (mesh, vertices) = self.truth.source(hit);
        let material = &self.truth.scene.materials[mesh.material];
        let maps = &self.maps[mesh.material];
        let tint: Vec4 = blend(vertices.map(|vertex| mesh.tint(material, vertex)), hit.weights);
        let site = self.truth.site(hit.triangle, hit.weights);

        let uv_of =
            |map: &LinearMap| blend(vertices.map(|vertex| TextureSpace::of(map.texture).uv(mesh, vertex)), hit.weights);

        let Some(stack) = self.truth.stack(hit.triangle) else {
            let mapped =
                maps[0].as_ref().map_or(Vec3::ONE, |map| Site { uv: uv_of(map), ..site }.mean(|uv| map.at(uv)));
            return (material.base_color * tint).truncate() * mapped;
        };
        let mut color = Vec3::ZERO;
        for (((own, layer), map), share) in material.stack().zip(&stack.layers).zip(maps).zip(stack.shares(&site, 0)) {
            let mapped = map.as_ref().map_or(Vec3::ONE, |map| {
                // A map that does not lie as the heights do is not cut into hexagons.
                if TextureSpace::of(map.texture) != TextureSpace::own(own) && site.projections.is_none() {
                    return map.at(uv_of(map));
                }
                site.mean(|uv| layer.taps(uv, 0).into_iter().map(|(uv, share)| share * map.at(uv)).sum::<Vec3>())
            });
            color += share * own.base_color.truncate() * mapped;
        }
        color * tint.truncate()
    }
}
