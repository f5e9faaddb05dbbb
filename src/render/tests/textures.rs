//! Compressed maps against plain ones.

use ash::vk::Format;
use image::{DynamicImage, Rgb, Rgba, RgbaImage};

use super::super::textures::{Content, Textures};
use super::*;
use crate::blocks::BlockFormat;
use crate::formats::images::ktx_file;
use crate::gpu::Commands;
use crate::scene::{Alpha, Channel, NormalMap};
use TextureStorage::{Compressed, Plain};

/// No multiple of a block's side, at any mip level but one.
const MAP_SIZE: UVec2 = UVec2::new(203, 131);

/// A different wave in each channel, between 0.1 and 0.9.
fn waves() -> RgbaImage {
    let wave = |phase: f32| (128.0 + 100.0 * phase.sin()) as u8;
    RgbaImage::from_fn(MAP_SIZE.x, MAP_SIZE.y, |x, y| {
        let at = UVec2::new(x, y).as_vec2() / 30.0;
        Rgba([at.x, at.y, at.x + at.y, at.x - at.y].map(wave))
    })
}

/// Opaque waves with the contrast of a photograph. Those at full contrast are more than BC1 can hold in coarse mip levels.
fn colors() -> RgbaImage {
    let mut pixels = waves();
    for Rgba([colors @ .., alpha]) in pixels.pixels_mut() {
        colors.iter_mut().for_each(|code| *code = 100 + *code / 3);
        *alpha = 255;
    }
    pixels
}

/// The colours, in stripes with nothing between them.
fn slats() -> RgbaImage {
    let mut pixels = colors();
    pixels.enumerate_pixels_mut().filter(|(x, ..)| x % 100 < 30).for_each(|(.., pixel)| pixel[3] = 0);
    pixels
}

fn bumps() -> RgbaImage {
    let mut pixels = waves();
    for pixel in pixels.pixels_mut() {
        let slope = Vec2::new(pixel[0].into(), pixel[1].into()) / 255.0 - 0.5;
        *pixel = Rgba((slope.extend(1.0).normalize() * 127.5 + 128.0).extend(255.0).to_array().map(|code| code as u8));
    }
    pixels
}

fn map(pixels: impl Into<DynamicImage>) -> Texture {
    Texture::new(Image::new("map", pixels))
}

/// A KTX2 file with the finest level alone.
fn ktx_map(format: ktx2::Format, blocks: Vec<u8>) -> Texture {
    Texture::new(Image::decode("map.ktx2", ktx_file(format, MAP_SIZE, &[blocks])).unwrap())
}

fn encoded(format: BlockFormat, pixels: &RgbaImage) -> Vec<u8> {
    format.encode::<[u8; 4]>(MAP_SIZE, bytemuck::cast_slice(pixels))
}

fn with_blocks(test: impl FnOnce(&mut Renderer)) {
    with_renderer(|renderer| {
        if can_test(renderer.device().has_block_formats(), "BC formats") {
            test(renderer);
        }
    });
}

fn device_format(renderer: &mut Renderer, texture: &Texture, content: Content, storage: TextureStorage) -> Format {
    let upload = |commands: &mut Commands| Textures::default().map(commands, texture, content, storage, 1);
    renderer.uploads.run(upload).unwrap().0.spec().format
}

/// How far a compressed floor is from a plain one, as a share of its mean. The view is low enough to show every mip level.
fn difference(renderer: &mut Renderer, material: Material, aov: Aov) -> f32 {
    let mut scene = floor(material, Affine2::IDENTITY);
    scene.lights = vec![crate::scene::Light::fallback().0];
    scene.sky = Vec3::splat(0.3);
    let camera = Camera::new(Vec3::new(0.3, 0.4, 1.8), Vec3::new(0.0, 0.0, 1.0), 60.0);
    let [plain, compressed] = [Plain, Compressed].map(|storage| {
        draw(renderer, &scene, &camera, &RenderOptions { textures: Some(storage), ..options(Technique::Normal, aov) })
    });
    let sum = |pixel: &Vec4| pixel.truncate().abs().element_sum();
    mean(plain.iter().zip(&compressed).map(|(plain, compressed)| sum(&(plain - compressed))))
        / mean(plain.iter().map(sum))
}

#[test]
fn each_kind_of_map_gets_its_format_and_fine_or_tiny_ones_stay_plain() {
    let waves = DynamicImage::from(waves());
    let cases = [
        (map(waves.clone()), Content::Color, Format::BC7_SRGB_BLOCK),
        (map(waves.clone()), Content::Normals, Format::BC7_UNORM_BLOCK),
        (map(waves.clone()), Content::Value(Channel::Green), Format::BC4_UNORM_BLOCK),
        (map(waves.to_rgb32f()), Content::Color, Format::R16G16B16A16_SFLOAT),
        (map(waves.to_rgb16()), Content::Normals, Format::R16G16B16A16_UNORM),
        (map(ImageBuffer::from_pixel(1, 1, Rgb([9u8; 3]))), Content::Color, Format::R8G8B8A8_SRGB),
    ];
    with_blocks(|renderer| {
        for (texture, content, format) in &cases {
            assert_eq!(device_format(renderer, texture, content.clone(), Compressed), *format);
        }
        assert_eq!(device_format(renderer, &cases[0].0, Content::Color, Plain), Format::R8G8B8A8_SRGB);
    });
}

#[test]
fn compressed_maps_look_like_plain_ones() {
    let colored = Material { base_color_map: Some(map(colors())), ..metal(1.0) };
    let roughness_map = Some(map(waves()).with_channel(Channel::Green));
    let cases = [
        ("colours", colored.clone(), Aov::Albedo),
        (
            "a cut-out",
            Material { alpha: Alpha::Mask(0.5), base_color_map: Some(map(slats())), ..metal(1.0) },
            Aov::Albedo,
        ),
        ("normals", Material { normal_map: Some(NormalMap::new(map(bumps()))), ..metal(0.3) }, Aov::Normal),
        ("roughness", Material { roughness_map: roughness_map.clone(), ..metal(1.0) }, Aov::Color),
        ("roughness in the colours' alpha", Material { roughness_map, ..colored }, Aov::Color),
    ];
    with_blocks(|renderer| {
        for (name, material, aov) in cases {
            let difference = difference(renderer, material, aov);
            assert!(difference > 0.0 && difference < 0.02, "{name}: {difference}");
        }
    });
}

#[test]
fn a_cut_out_that_keeps_only_opaque_texels_gets_no_holes() {
    let material = Material { alpha: Alpha::Mask(0.999), base_color_map: Some(map(slats())), ..metal(1.0) };
    with_blocks(|renderer| assert_eq!(difference(renderer, material, Aov::Albedo), 0.0));
}

#[test]
fn a_files_blocks_keep_their_format_and_gain_the_levels_that_they_lack() {
    use ktx2::Format as File;
    let halves = DynamicImage::from(colors())
        .into_rgba32f()
        .iter()
        .map(|value| half::f16::from_f32(4.0 * value))
        .collect::<Vec<_>>();
    let bright = BlockFormat::Bc6h.encode::<[half::f16; 4]>(MAP_SIZE, bytemuck::cast_slice(&halves));
    let cases = [
        (File::BC1_RGB_SRGB_BLOCK, encoded(BlockFormat::Bc1, &colors())),
        (File::BC1_RGBA_SRGB_BLOCK, encoded(BlockFormat::Bc1Cutout, &colors())),
        (File::BC2_SRGB_BLOCK, encoded(BlockFormat::Bc2, &colors())),
        (File::BC3_SRGB_BLOCK, encoded(BlockFormat::Bc3, &colors())),
        (File::BC6H_UFLOAT_BLOCK, bright),
        (File::BC7_SRGB_BLOCK, encoded(BlockFormat::Bc7, &colors())),
    ];
    with_blocks(|renderer| {
        for (format, blocks) in cases {
            let texture = ktx_map(format, blocks);
            // KTX2 numbers its formats as Vulkan does.
            assert_eq!(device_format(renderer, &texture, Content::Color, Compressed).as_raw() as u32, format.value());
            let difference =
                difference(renderer, Material { base_color_map: Some(texture), ..metal(1.0) }, Aov::Albedo);
            assert!(difference < 0.03, "{format:?}: {difference}");
        }
    });
}

#[test]
fn values_and_normals_are_read_from_the_right_channels_of_a_files_blocks() {
    let packed = ktx_map(ktx2::Format::BC7_UNORM_BLOCK, encoded(BlockFormat::Bc7, &waves()));
    let greys = BlockFormat::Bc4.encode(MAP_SIZE, &DynamicImage::from(waves()).into_luma8());
    let grey = ktx_map(ktx2::Format::BC4_UNORM_BLOCK, greys);
    let normal_maps = [
        ktx_map(ktx2::Format::BC7_UNORM_BLOCK, encoded(BlockFormat::Bc7, &bumps())),
        ktx_map(ktx2::Format::BC5_UNORM_BLOCK, encoded(BlockFormat::Bc5, &bumps())),
    ];
    with_blocks(|renderer| {
        for texture in [&packed, &grey] {
            for channel in [Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha] {
                let material = Material { roughness_map: Some(texture.clone().with_channel(channel)), ..metal(1.0) };
                let difference = difference(renderer, material, Aov::Color);
                assert!(difference < 0.02, "{:?}, {channel:?}: {difference}", texture.image.block_format());
            }
        }
        for texture in normal_maps {
            let normal_map = NormalMap::new(texture);
            assert_eq!(normal_map.two_channel, normal_map.texture.image.block_format() == Some(BlockFormat::Bc5));
            // An opaque alpha that was taken for the normals' spread would make this metal dull.
            let difference = difference(renderer, Material { normal_map: Some(normal_map), ..metal(0.5) }, Aov::Color);
            assert!(difference < 0.02, "{difference}");
        }
    });
}

#[test]
fn a_device_without_blocks_draws_plain_maps_whatever_is_asked() {
    Gpu::test_on_least_device(1 << 27, |gpu| {
        let material = Material { base_color_map: Some(map(waves())), ..metal(1.0) };
        assert_eq!(difference(&mut Renderer::new(gpu).unwrap(), material, Aov::Albedo), 0.0);
        assert_eq!(Textures::default().storage(&gpu.device, None), Plain);
    });
}
