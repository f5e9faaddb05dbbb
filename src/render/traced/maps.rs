//! Small copies of the materials' maps, in one table. A ray may land on any material, and a shader can bind only a few
//! images.

use bytemuck::Zeroable;
use glam::{UVec2, Vec4};
use rayon::prelude::*;

use super::shared::TracedMap;
use crate::cache::Digest;
use crate::output::{linear_from_srgb, srgb_from_linear};
use crate::render::geometry::Recipe;
use crate::render::lights::TableBuffer;
use crate::scene::{Material, Shading, Texture};
use crate::surface::TextureSpace;

/// In texels. All maps are halved until they have no more than `MOST_TEXELS` together, with their smaller levels.
const MOST_SIDE: u32 = 1024;
const MOST_TEXELS: usize = 8 << 20;

#[derive(Clone, Copy)]
pub struct MaterialMaps {
    pub color: TracedMap,
    pub emission: TracedMap,
    pub finish: TracedMap,
}

/// What one of those is made from.
enum Source<'a> {
    Color(Option<&'a Texture>),
    /// One for each of three channels.
    Values([Option<&'a Texture>; 3]),
}

impl<'a> Source<'a> {
    /// In the order of the fields of [`MaterialMaps`].
    fn all_of(material: &'a Material) -> [Self; 3] {
        let is_physical = matches!(material.shading, Shading::MetallicRoughness { .. });
        let [roughness, metallic] =
            [&material.roughness_map, &material.metallic_map].map(|map| map.as_ref().filter(|_| is_physical));
        [
            Self::Color(material.base_color_map.as_ref()),
            Self::Color(material.emission_map.as_ref()),
            Self::Values([roughness, metallic, material.transmission_map.as_ref()]),
        ]
    }

    fn textures(&self) -> impl Iterator<Item = &'a Texture> + use<'a> {
        let textures = match *self {
            Self::Color(texture) => [texture, None, None],
            Self::Values(textures) => textures,
        };
        textures.into_iter().flatten()
    }

    /// A vertex has one set of coordinates for rays, in this `space`. A map in any other shrinks to its mean.
    fn side(&self, space: TextureSpace, most: u32) -> u32 {
        let of_texture = |texture: &Texture| match TextureSpace::of(texture) == space {
            true => texture.image.size().max_element().next_power_of_two().min(most),
            false => 1,
        };
        self.textures().map(of_texture).max().unwrap_or(0)
    }

    /// Linear values, row by row.
    fn finest_level(&self, space: TextureSpace, side: u32) -> Vec<Vec4> {
        match *self {
            Self::Color(texture) => texture.map_or(Vec::new(), |texture| resampled(texture, side, true)),
            Self::Values(textures) => {
                let mut texels = vec![Vec4::ONE; (side * side) as usize];
                for (channel, texture) in textures.into_iter().enumerate().filter_map(|(at, own)| Some((at, own?))) {
                    let values = resampled(texture, if TextureSpace::of(texture) == space { side } else { 1 }, false);
                    for (texel, value) in texels.iter_mut().zip(values.iter().cycle()) {
                        texel[channel] = value[texture.channel as usize];
                    }
                }
                texels
            }
        }
    }

    /// All its levels, from the finest.
    fn texels(&self, space: TextureSpace, side: u32) -> Vec<[u8; 4]> {
        let encoded = |texel: &Vec4| {
            let color = match self {
                Self::Color(_) => texel.truncate().map(srgb_from_linear),
                Self::Values(_) => texel.truncate(),
            };
            (color.extend(texel.w) * 255.0).round().as_u8vec4().to_array()
        };
        let mut texels = Vec::new();
        let mut level = self.finest_level(space, side);
        for side in std::iter::successors(Some(side), |side| Some(side / 2)).take_while(|&side| side > 0) {
            texels.extend(level.iter().map(encoded));
            level = box_filtered(UVec2::splat(side), side / 2, |index| level[index]);
        }
        texels
    }
}

/// The coordinates in which rays read a material's maps.
pub fn space_of(material: &Material) -> TextureSpace {
    let first = Source::all_of(material).iter().flat_map(Source::textures).next();
    first.map_or(TextureSpace::primary(material), TextureSpace::of)
}

pub fn describe(material: &Material, digest: &mut Digest) {
    for (slot, source) in Source::all_of(material).iter().enumerate() {
        for texture in source.textures() {
            digest.add(&[slot, texture.uv_set, texture.channel as usize]).add(texture.image.digest());
            digest.add(&texture.transform.to_cols_array()).add(&texture.sampling.wrap.map(|wrap| wrap as u8));
        }
    }
    digest.add(b"end of a material");
}

/// Returns where each material's maps lie in the `buffer`.
pub fn add_all(Recipe { scene, .. }: Recipe, buffer: &mut TableBuffer) -> Vec<MaterialMaps> {
    let of_material = |material| Source::all_of(material).map(|source| (source, space_of(material)));
    let sources: Vec<_> = scene.materials.iter().flat_map(of_material).collect();
    let texel_count = |most: u32| {
        sources.iter().map(|(source, space)| source.side(*space, most).pow(2) as usize * 4 / 3).sum::<usize>()
    };
    let mut most_side = MOST_SIDE;
    while most_side > 1 && texel_count(most_side) > MOST_TEXELS {
        most_side /= 2;
    }

    let make = |(source, space): &(Source, TextureSpace)| {
        let side = source.side(*space, most_side);
        let texels = source.texels(*space, side);
        source.textures().for_each(|texture| texture.image.release_pixels());
        let wrap = source.textures().next().map(|texture| texture.sampling.wrap).unwrap_or_default();
        (TracedMap { side, wraps: wrap.map(|wrap| wrap as u32).into(), ..TracedMap::zeroed() }, texels)
    };
    let made: Vec<_> = sources.par_iter().map(make).collect();
    let maps: Vec<_> =
        made.iter().map(|(map, texels)| TracedMap { first_texel: buffer.add_items(texels), ..*map }).collect();
    maps.as_chunks().0.iter().map(|&[color, emission, finish]| MaterialMaps { color, emission, finish }).collect()
}

fn resampled(texture: &Texture, side: u32, is_color: bool) -> Vec<Vec4> {
    let is_encoded = is_color && !texture.image.is_linear();
    let value_of = |code: u8| f32::from(code) / 255.0;
    let decoded =
        Vec::from_iter((0..=255).map(value_of).map(|value| if is_encoded { linear_from_srgb(value) } else { value }));
    let pixels = texture.image.pixels().to_rgba8();
    box_filtered(texture.image.size(), side, |index| {
        let [red, green, blue, alpha] = pixels.as_raw().as_chunks().0[index];
        Vec4::new(decoded[usize::from(red)], decoded[usize::from(green)], decoded[usize::from(blue)], value_of(alpha))
    })
}

/// A square of `side` texels, each the mean of those that it covers in an image of `size`.
fn box_filtered(size: UVec2, side: u32, texel: impl Fn(usize) -> Vec4) -> Vec<Vec4> {
    let mean = |index: u32| {
        let at = UVec2::new(index % side, index / side);
        let low = at * size / side;
        let high = ((at + 1) * size / side).max(low + 1);
        let covered = (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (y * size.x + x) as usize));
        covered.map(&texel).sum::<Vec4>() / (high - low).element_product() as f32
    };
    (0..side * side).map(mean).collect()
}
