//! Turns a function from a texture coordinate to a height, a colour and a roughness into a material with maps.

use glam::{Affine2, UVec2, Vec2, Vec3};
use image::{ImageBuffer, Luma, Rgb};
use rayon::prelude::*;

use crate::scene::{Channel, Height, HeightSource, Image, Material, Shading, Texture};

pub struct Texel {
    pub height: f32,
    /// sRGB.
    pub color: Vec3,
    pub roughness: f32,
    pub openness: f32,
}

/// `repeat` is the size of one repeat in the mesh's texture coordinates, and `depth` the relief's in metres.
pub fn material(name: &str, size: UVec2, repeat: f32, depth: f32, texel: impl Fn(Vec2) -> Texel + Sync) -> Material {
    let at = |index: u32| (UVec2::new(index % size.x, index / size.x).as_vec2() + 0.5) / size.as_vec2();
    let texels: Vec<_> = (0..size.element_product()).into_par_iter().map(|index| texel(at(index))).collect();
    let get = |x: u32, y: u32| &texels[(y * size.x + x) as usize];
    let bytes = |value: Vec3| Rgb((value * 255.0 + 0.5).to_array().map(|channel| channel as u8));
    let texture = |role: &str, pixels: image::DynamicImage| Texture {
        transform: Affine2::from_scale(Vec2::splat(1.0 / repeat)),
        ..Texture::new(Image::new(format!("{name} {role}"), pixels))
    };
    let heights = ImageBuffer::from_fn(size.x, size.y, |x, y| Luma([(get(x, y).height * 65535.0) as u16]));
    let packed =
        ImageBuffer::from_fn(size.x, size.y, |x, y| bytes(Vec3::new(get(x, y).openness, get(x, y).roughness, 0.0)));
    let packed = texture("occlusion and roughness", packed.into());
    Material {
        base_color_map: Some(texture(
            "colour",
            ImageBuffer::from_fn(size.x, size.y, |x, y| bytes(get(x, y).color)).into(),
        )),
        shading: Shading::MetallicRoughness { metallic: 0.0, roughness: 1.0, specular: 1.0 },
        roughness_map: Some(packed.clone().with_channel(Channel::Green)),
        occlusion_map: Some(packed),
        height: Some(Height {
            scale: Some(depth),
            ..Height::new(HeightSource::Map(texture("height", heights.into())))
        }),
        ..Material::diffuse(name, Vec3::ONE)
    }
}

pub fn pick(palette: &[[f32; 3]], choice: f32) -> Vec3 {
    let place = choice * (palette.len() - 1) as f32;
    Vec3::from(palette[place as usize]).lerp(palette[place as usize + 1].into(), place.fract())
}

/// A quarter circle's rise over 0..1: the profile of a worn edge.
pub fn shoulder(t: f32) -> f32 {
    (1.0 - (1.0 - t.clamp(0.0, 1.0)).powi(2)).sqrt()
}
