//! A day passes over the showcase in live light, from one bake. It writes an animated GIF.
//!
//!     cargo run --release --example day [FILE.gif]

use std::error::Error;
use std::f32::consts::PI;
use std::fs::File;

use rugose::frame::{MovingScene, Target};
use rugose::glam::{Affine3A, Quat, UVec2, Vec3, vec3};
use rugose::image::codecs::gif::{GifEncoder, Repeat};
use rugose::image::imageops::{FilterType, resize};
use rugose::image::{Delay, Frame, RgbaImage};
use rugose::scene::{Light, LightKind, Scene};
use rugose::{BakeOptions, Baker, Gpu, GpuOptions, RenderOptions};

const SIZE: UVec2 = UVec2::new(480, 270);
const PICTURES: u32 = 20;

const NOON_COLOR: Vec3 = vec3(1.0, 0.92, 0.8);
const DUSK_COLOR: Vec3 = vec3(1.0, 0.4, 0.12);

/// `progress` goes from 0 at sunrise to 1 at sunset. The sun keeps to the side of the loggia that is open.
fn sunlight_direction(progress: f32) -> Vec3 {
    let elevation = 3.0 + 27.0 * (PI * progress).sin();
    let azimuth = 200.0 + 66.0 * progress;
    Quat::from_rotation_y(-azimuth.to_radians()) * Quat::from_rotation_x(elevation.to_radians()) * Vec3::Z
}

/// A GIF has 256 colours, which would draw the sky as bands. Bayer's pattern mixes each band into the next.
fn dither(picture: &mut RgbaImage) {
    const PATTERN: [[i8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];
    for (x, y, pixel) in picture.enumerate_pixels_mut() {
        let offset = (PATTERN[y as usize % 4][x as usize % 4] - 8) * 2 / 3;
        for channel in &mut pixel.0[..3] {
            *channel = channel.saturating_add_signed(offset);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("day.gif".into());
    let gpu = Gpu::new(&GpuOptions::default())?;
    let level = Scene::load("showcase")?;
    let sun_index = level.lights.iter().position(|light| light.name == "sun").ok_or("the level has no sun")?;
    let Light { kind: LightKind::Directional { direction: baked_direction }, intensity, .. } = level.lights[sun_index]
    else {
        return Err("the sun is not directional".into());
    };
    let mut sky = level.environment.clone().ok_or("the level has no sky")?;
    let camera = level.view(SIZE.x as f32 / SIZE.y as f32);

    let mut options = BakeOptions::default();
    options.live = true;
    let baked = Baker::new(&gpu)?.bake(&level, &options)?.scene;
    let mut options = RenderOptions::default();
    // No frame has a deadline here, so each may do all the work there is.
    options.live_budget = Some(100.0);
    options.exposure = 0.5;
    let mut scene = MovingScene::new(&gpu, baked, &options)?;
    let sun = scene.take_light(sun_index)?;
    // Each picture is drawn large and shrunk, which smooths it.
    let mut target = Target::new(&gpu, 2 * SIZE)?;
    let mut thumbnail = Target::new(&gpu, SIZE / 10)?;

    let mut gif = GifEncoder::new_with_speed(File::create(&path)?, 5);
    gif.set_repeat(Repeat::Infinite)?;
    for picture in 0..PICTURES {
        let progress = (picture as f32 + 0.5) / PICTURES as f32;
        let daylight = (PI * progress).sin();
        scene
            .place(sun, Affine3A::from_quat(Quat::from_rotation_arc(baked_direction, sunlight_direction(progress))))?;
        scene.set_light_color(sun, DUSK_COLOR.lerp(NOON_COLOR, daylight), intensity * daylight.sqrt())?;
        sky.intensity = 0.1 + daylight;
        scene.set_environment(sky.clone())?;
        // A game would draw one frame and go on. Here the sun leaps, so the light settles in small frames first.
        while !scene.is_settled() {
            thumbnail.draw(|frame| scene.record(frame, camera))?;
        }
        target.draw(|frame| scene.record(frame, camera))?;
        let mut small = resize(&target.picture()?.into_rgba8(), SIZE.x, SIZE.y, FilterType::Triangle);
        dither(&mut small);
        gif.encode_frame(Frame::from_parts(small, 0, 0, Delay::from_numer_denom_ms(180, 1)))?;
    }
    println!("wrote {path}");
    Ok(())
}
