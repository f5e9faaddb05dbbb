//! Surfaces that light can pass: cut-outs, blended ones and glass.
//!
//! Of the light that meets such a surface, 1 - alpha passes untouched. Of the rest, glass lets its transmission through,
//! tinted, less what it mirrors. `passage` in shaders/visibility/occluders.glsl does the same on the device.

use glam::{IVec2, UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use crate::geometry::blend;
use crate::output::linear_from_srgb;
use crate::scene::{Alpha, Channel, Material, Mesh, Texture, Wrap};
use crate::surface::TextureSpace;

/// A map's greatest side, in texels. Finer holes than this are far finer than any lightmap's texels.
const MOST_SIDE: u32 = 1024;

/// One material's map of where light passes.
pub struct SeeThroughMap {
    pub size: UVec2,
    pub wrap: [Wrap; 2],
    /// The colour that glass lets through, then the alpha.
    pub texels: Vec<[u8; 4]>,
    space: Option<TextureSpace>,
    /// For each corner of a texel, how many texels above it and to its left are not wholly solid.
    holes_before: Vec<u32>,
}

impl SeeThroughMap {
    /// `None` for an opaque material.
    pub fn of(material: &Material) -> Option<Self> {
        let is_glass = material.transmitted() > 0.0;
        if material.alpha == Alpha::Opaque && !is_glass {
            return None;
        }
        let (color, transmission) =
            (material.base_color_map.as_ref(), material.transmission_map.as_ref().filter(|_| is_glass));
        let leading = transmission.or(color);
        let size = leading.map_or(UVec2::ONE, |map| map.image.size().min(UVec2::splat(MOST_SIDE)));
        let read = |map: Option<&Texture>, channel| resampled(map, channel, leading, size);
        let alphas = read(color.filter(|_| material.alpha != Alpha::Opaque), Channel::Alpha);
        let mut texels: Vec<_> = alphas.iter().map(|alpha| [0, 0, 0, to_byte(*alpha)]).collect();
        if is_glass {
            let passed = read(transmission, transmission.map_or(Channel::Red, |map| map.channel));
            let color_factor = material.base_color.truncate() * material.face_tint();
            let is_linear = color.is_none_or(|map| map.image.is_linear());
            for (index, channel) in [Channel::Red, Channel::Green, Channel::Blue].into_iter().enumerate() {
                for ((texel, stored), passed) in texels.iter_mut().zip(read(color, channel)).zip(&passed) {
                    let tint = color_factor[index] * if is_linear { stored } else { linear_from_srgb(stored) };
                    texel[index] = to_byte(tint * material.transmitted() * passed);
                }
            }
        }

        let stride = size.x as usize + 1;
        let mut holes_before = vec![0; stride * (size.y as usize + 1)];
        for (index, texel) in texels.iter().enumerate() {
            let at = (index / size.x as usize + 1) * stride + index % size.x as usize + 1;
            holes_before[at] =
                u32::from(*texel != [0, 0, 0, u8::MAX]) + holes_before[at - 1] + holes_before[at - stride]
                    - holes_before[at - stride - 1];
        }
        let (wrap, space) = (leading.map(|map| map.sampling.wrap).unwrap_or_default(), leading.map(TextureSpace::of));
        Some(Self { size, wrap, texels, space, holes_before })
    }

    pub fn uvs(&self, mesh: &Mesh, vertices: [u32; 3]) -> [Vec2; 3] {
        vertices.map(|vertex| self.space.map_or(Vec2::ZERO, |space| space.uv(mesh, vertex)))
    }

    /// Whether light can pass anywhere in a triangle. Many models mark a whole material for the sake of one part.
    pub fn lets_light_through(&self, material: &Material, mesh: &Mesh, vertices: [u32; 3]) -> bool {
        let least_solid = if let Alpha::Mask(cutoff) = material.alpha { cutoff } else { 1.0 };
        let [a, b, c] = self.uvs(mesh, vertices).map(|uv| uv * self.size.as_vec2() - 0.5);
        let (low, high) = (a.min(b).min(c).floor(), a.max(b).max(c).floor() + 2.0);
        // Beyond the map's edge, any of its texels may be read.
        let is_within = low.cmpge(Vec2::ZERO) & high.cmple(self.size.as_vec2());
        let (low, high) = (
            UVec2::select(is_within, low.as_uvec2(), UVec2::ZERO),
            UVec2::select(is_within, high.as_uvec2(), self.size),
        );
        let before = |x: u32, y: u32| self.holes_before[(y * (self.size.x + 1) + x) as usize];
        before(high.x, high.y) + before(low.x, low.y) > before(low.x, high.y) + before(high.x, low.y)
            || corner_alphas(material, mesh, vertices).min_element() < least_solid
    }

    /// The colour that glass lets through head-on at a point of a triangle, and the alpha there.
    pub fn at(&self, material: &Material, mesh: &Mesh, vertices: [u32; 3], weights: Vec2) -> (Vec3, f32) {
        let at = blend(self.uvs(mesh, vertices), weights) * self.size.as_vec2() - 0.5;
        let (low, fraction) = (at.floor().clamp(Vec2::splat(-1e9), Vec2::splat(1e9)).as_ivec2(), at - at.floor());
        let texel = |x: i32, y: i32| {
            let at = low + IVec2::new(x, y);
            let index = self.wrap[1].apply(at.y, self.size.y) * self.size.x + self.wrap[0].apply(at.x, self.size.x);
            Vec4::from(self.texels[index as usize].map(f32::from)) / 255.0
        };
        let value =
            texel(0, 0).lerp(texel(1, 0), fraction.x).lerp(texel(0, 1).lerp(texel(1, 1), fraction.x), fraction.y);
        let alpha = value.w * blend(corner_alphas(material, mesh, vertices).to_array(), weights);
        (
            value.truncate(),
            if let Alpha::Mask(cutoff) = material.alpha { f32::from(alpha >= cutoff) } else { alpha.clamp(0.0, 1.0) },
        )
    }
}

/// The factor on the map's alpha at each corner.
pub fn corner_alphas(material: &Material, mesh: &Mesh, vertices: [u32; 3]) -> Vec3 {
    let of_vertex = |vertex: u32| material.base_color.w * mesh.colors.get(vertex as usize).map_or(1.0, |color| color.w);
    if material.alpha == Alpha::Opaque { Vec3::ONE } else { vertices.map(of_vertex).into() }
}

fn to_byte(value: f32) -> u8 {
    (255.0 * value + 0.5) as u8
}

/// One channel of a map, at `size` over the `leading` map's image; all 1 if there is no map.
fn resampled(map: Option<&Texture>, channel: Channel, leading: Option<&Texture>, size: UVec2) -> Vec<f32> {
    let count = size.element_product() as usize;
    let Some((map, leading)) = map.zip(leading) else { return vec![1.0; count] };
    let (values, from) = (map.image.channel(channel), map.image.size());
    if TextureSpace::of(map) != TextureSpace::of(leading) {
        return vec![(values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64) as f32; count];
    }
    let mean = |index: u32| {
        let at = UVec2::new(index % size.x, index / size.x);
        let (low, high) = (at * from / size, ((at + 1) * from / size).max(at * from / size + 1));
        let sum: f32 =
            (low.y..high.y).flat_map(|y| &values[(y * from.x + low.x) as usize..(y * from.x + high.x) as usize]).sum();
        sum / (high - low).element_product() as f32
    };
    (0..count as u32).into_par_iter().map(mean).collect()
}
