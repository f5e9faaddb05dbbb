//! Holds a device to answers that are known exactly, so that its first run says whether Rugose works on it.

mod bakes;
mod frames;
mod page;

use std::time::Instant;

use glam::{UVec2, Vec2, Vec3, Vec4};
use image::{Rgb, RgbImage};
use serde::Serialize;

pub use page::html;

use crate::output::srgb_from_linear;
use crate::scene::{Camera, Scene, Technique};
use crate::{Aov, DeviceInfo, Gpu, GpuOptions, RenderOptions, Renderer, Result};

/// The side of every picture.
const SIZE: UVec2 = UVec2::splat(128);

/// What a check runs on a device.
type Run = Box<dyn Fn(&Gpu) -> Result<Finding>>;

pub struct Check {
    pub name: String,
    run: Run,
}

impl Check {
    fn new(name: impl Into<String>, run: impl Fn(&Gpu) -> Result<Finding> + 'static) -> Self {
        Self { name: name.into(), run: Box::new(run) }
    }
}

pub fn checks() -> Vec<Check> {
    let relief = |technique| Check::new(format!("draw {technique}"), move |gpu| frames::relief(gpu, technique));
    let others = [
        Check::new("draw a sun's shadow", frames::shadow),
        Check::new("draw an empty view", frames::empty_view),
        Check::new("draw a mirror under a sky", frames::mirror),
        Check::new("bake a glowing room", bakes::glowing_room),
        Check::new("bake a sky past a roof", bakes::sky_past_a_roof),
        Check::new("bake a textured lamp", bakes::textured_lamp),
        Check::new("bake a bulb's shadow", bakes::bulb_and_shadow),
        Check::new("bake probes", bakes::probes),
    ];
    Technique::all().map(relief).chain(others).collect()
}

/// How far one quantity is from its exact value.
#[derive(Clone, Serialize)]
pub struct Figure {
    pub what: &'static str,
    pub error: f32,
    /// The greatest error that passes.
    pub bar: f32,
}

impl Figure {
    /// One that is not a number misses.
    pub fn is_met(&self) -> bool {
        self.error <= self.bar
    }
}

/// What a check measured.
#[derive(Default, Serialize)]
pub struct Finding {
    pub figures: Vec<Figure>,
    /// Each with its caption.
    #[serde(skip)]
    pub pictures: Vec<(&'static str, RgbImage)>,
}

#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    pub passed: bool,
    #[serde(flatten)]
    pub finding: Finding,
    /// Why it did not end well, if it did not: a lost device, say, or the validation layer's messages.
    pub failure: Option<String>,
    /// Wall-clock time, with that of opening the device and compiling shaders.
    pub seconds: f64,
}

impl Check {
    /// Each check opens the device anew, so that a lost device or a validation message counts against it alone.
    pub fn run_on(&self, options: &GpuOptions) -> Outcome {
        let start = Instant::now();
        let mut finding = Finding::default();
        let ending = Gpu::new(options).and_then(|gpu| {
            let measured = (self.run)(&gpu).map(|found| finding = found);
            gpu.close().and(measured)
        });
        Outcome {
            name: self.name.clone(),
            passed: ending.is_ok() && finding.figures.iter().all(Figure::is_met),
            finding,
            failure: ending.err().map(|error| error.to_string()),
            seconds: start.elapsed().as_secs_f64(),
        }
    }
}

/// All that a bug report needs.
#[derive(Default, Serialize)]
pub struct Report {
    /// Of this document's form.
    pub version: u32,
    pub rugose: &'static str,
    pub system: String,
    /// `None` if none could be opened.
    pub device: Option<DeviceInfo>,
    /// The device's limits, features and quirks, as text.
    pub limits: String,
    pub validation: bool,
    pub checks: Vec<Outcome>,
    /// Why the test has not come to its end, if it has not.
    pub unfinished: Option<String>,
}

impl Report {
    pub fn new() -> Self {
        let system = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
        Self { version: 1, rugose: env!("CARGO_PKG_VERSION"), system, ..Self::default() }
    }
}

/// A picture of values, sampled at its pixels' centres.
fn draw(renderer: &mut Renderer, scene: &Scene, camera: &Camera, options: &RenderOptions) -> Result<Vec<Vec4>> {
    Ok(bytemuck::pod_collect_to_vec(renderer.render_linear(scene, camera, options)?.as_raw()))
}

fn options(aov: Aov) -> RenderOptions {
    RenderOptions { size: SIZE, samples: 1, aov, shadow_size: 1024, ..RenderOptions::default() }
}

/// The direction through each pixel's centre.
fn rays(camera: &Camera) -> impl Iterator<Item = Vec3> {
    let centre = |pixel: u32| Vec2::new((pixel % SIZE.x) as f32, (pixel / SIZE.x) as f32) + 0.5;
    (0..SIZE.element_product()).map(move |pixel| camera.ray(centre(pixel), SIZE))
}

/// Where each pixel's ray meets y = 0.
fn on_floor(camera: &Camera) -> impl Iterator<Item = Vec3> {
    rays(camera).map(|ray| camera.eye - ray * camera.eye.y / ray.y)
}

/// The mean of some errors, and the 99th percentile, at which a thin wrong line shows. Both are NaN if any error is.
fn mean_and_worst(errors: impl Iterator<Item = f32>) -> [f32; 2] {
    let mut errors: Vec<f32> = errors.collect();
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    errors.sort_by(f32::total_cmp);
    let worst = errors.get(errors.len() * 99 / 100).copied().filter(|_| !mean.is_nan());
    [mean, worst.unwrap_or(f32::NAN)]
}

/// Linear values from 0 to 1, as a picture for the eye.
fn picture(values: impl Iterator<Item = Vec3>) -> RgbImage {
    let mut picture = RgbImage::new(SIZE.x, SIZE.y);
    for (pixel, value) in picture.pixels_mut().zip(values) {
        *pixel = Rgb(value.to_array().map(|linear| (255.0 * srgb_from_linear(linear)).round() as u8));
    }
    picture
}

/// Holds light to `exact`, which is `None` at the pixels that no formula covers. The `bars` are for the mean and for the
/// worst hundredth, in percent of the brightest exact value.
fn compare_light(found: &[Vec4], exact: &[Option<f32>], bars: [f32; 2]) -> Finding {
    let white = exact.iter().flatten().copied().fold(0.0, f32::max);
    let error = |(found, exact): (&Vec4, &Option<f32>)| Some((found.truncate() - (*exact)?).abs().element_sum() / 3.0);
    let errors = found.iter().zip(exact).filter_map(error);
    let [mean, worst] = mean_and_worst(errors.map(|error| 100.0 * error / white));
    // Light that is too strong must show too.
    let shown = 0.7 / white;
    Finding {
        figures: vec![
            Figure { what: "light, mean %", error: mean, bar: bars[0] },
            Figure { what: "light, worst %", error: worst, bar: bars[1] },
        ],
        pictures: vec![
            ("found", picture(found.iter().map(|pixel| pixel.truncate() * shown))),
            (
                "exact",
                picture(exact.iter().map(|exact| exact.map_or(0.1 * Vec3::Z, |light| Vec3::splat(light * shown)))),
            ),
        ],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::Silent;

    /// The names of those that miss. The command's own test runs them all on a sound device.
    fn missed_with(fault: Silent, kind: &str) -> Vec<String> {
        Gpu::test(|gpu| {
            gpu.put_in(fault);
            let misses = |check: &Check| !(check.run)(gpu).unwrap().figures.iter().all(Figure::is_met);
            checks()
                .into_iter()
                .filter(|check| check.name.starts_with(kind))
                .filter(misses)
                .map(|check| check.name)
                .collect()
        })
    }

    #[test]
    fn every_frame_misses_on_a_device_that_loses_some_rows() {
        assert_eq!(missed_with(Silent::LostRows, "draw").len(), Technique::all().count() + 3);
    }

    #[test]
    fn a_kernel_that_does_nothing_fails_the_bakes_that_need_it_and_no_others() {
        let missed = missed_with(Silent::LostKernel(c"shadow rays"), "bake");
        assert_eq!(missed, ["bake a textured lamp", "bake a bulb's shadow"]);
    }

    #[test]
    fn one_pixel_that_is_no_number_is_a_miss() {
        let mut found = vec![Vec4::ONE; SIZE.element_product() as usize];
        let exact = vec![Some(1.0); found.len()];
        assert!(compare_light(&found, &exact, [1.0; 2]).figures.iter().all(Figure::is_met));
        found[7].y = f32::NAN;
        assert!(!compare_light(&found, &exact, [1.0; 2]).figures.iter().any(Figure::is_met));
    }
}
