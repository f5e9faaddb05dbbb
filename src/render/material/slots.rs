//! The maps that the shaders number with their `MAP` constants.

use glam::{Affine2, Vec2};

use crate::render::shared;
use crate::render::textures::Content;
use crate::scene::{Material, NormalConvention, Texture};
use crate::surface::TextureSpace;

/// In the order of the `MAP` constants.
pub fn slots(material: &Material) -> [Option<&Texture>; shared::MAP_COUNT as usize] {
    [
        material.base_color_map.as_ref(),
        material.roughness_map.as_ref(),
        material.metallic_map.as_ref(),
        material.occlusion_map.as_ref(),
        material.emission_map.as_ref(),
        material.transmission_map.as_ref(),
        material.normal_map.as_ref().map(|map| &map.texture),
    ]
}

pub fn content(slot: u32, texture: &Texture) -> Content {
    match slot {
        shared::MAP_BASE_COLOR | shared::MAP_EMISSION => Content::Color,
        shared::MAP_NORMAL => Content::Normals,
        _ => Content::Value(texture.channel),
    }
}

/// The strength of its normal map, with green's sign.
pub fn normal_scale(material: &Material) -> Vec2 {
    let Some(map) = &material.normal_map else { return Vec2::ONE };
    map.strength * Vec2::new(1.0, if map.convention == NormalConvention::Dx { -1.0 } else { 1.0 })
}

/// Vertices carry the primary space with its transform applied, so another map on that set first undoes it.
pub fn mapping(primary: TextureSpace, texture: Option<&Texture>) -> shared::Mapping {
    let space = texture.map_or(primary, TextureSpace::of);
    let transform = match space {
        _ if space == primary => Affine2::IDENTITY,
        _ if space.set == primary.set => space.transform * primary.transform.inverse(),
        _ => space.transform,
    };
    shared::Mapping { on_second_set: (space.set != primary.set).into(), ..mapping_by(transform) }
}

pub fn mapping_by(transform: Affine2) -> shared::Mapping {
    let linear = transform.matrix2.to_cols_array().into();
    shared::Mapping { linear, offset: transform.translation, on_second_set: 0, slice: 0 }
}
