//! Each technique's pictures against the truth.
//!
//! Both are of a plain copy of the scene: matte, under one sun and an even sky, with normals from the heights alone.
//! A normal map that disagrees with its height map would otherwise count against every technique that reads it.

use std::f32::consts::PI;

use glam::{UVec2, Vec3, Vec4};
use image::{Rgb, RgbImage};
use rayon::prelude::*;

use super::albedo::Albedo;
use super::eye::{Appearance, Impression};
use super::results::Errors;
use super::truth::{Hit, Truth};
use super::views::View;
use crate::output::{linear_from_srgb, srgb_from_linear};
use crate::scene::{Camera, LUMINANCE, Layer, Light, LightKind, Material, Scene};
use crate::{Aov, RenderOptions, Renderer, Result};

const SUN: f32 = 4.0;
const SKY: f32 = 0.3;
const CLAY: f32 = 0.5;
/// Flicker is measured over this many frames, between which the camera moves this many pixels right, up and forward.
const MOVING_FRAMES: usize = 4;
const DRIFT: Vec3 = Vec3::new(0.2, 0.15, 0.25);

pub struct Inspection {
    scene: Scene,
}

/// What a view truly shows.
pub struct Reference {
    camera: Camera,
    to_light: Vec3,
    size: UVec2,
    /// With the size of the height map there.
    hits: Vec<Option<(Hit, glam::Vec2)>>,
    /// sRGB.
    colors: Vec<Vec3>,
    impression: Impression,
    /// Each pixel's irradiance over pi.
    lights: Vec<f32>,
    clay: Appearance,
}

impl Reference {
    pub fn picture(&self) -> RgbImage {
        picture(self.size, &self.colors)
    }

    fn drifting_cameras(&self) -> [Camera; MOVING_FRAMES] {
        let Camera { eye, target, .. } = self.camera;
        let (pixel, [right, up, back]) =
            (2.0 * self.camera.half_height() * eye.distance(target) / self.size.y as f32, self.camera.axes());
        std::array::from_fn(|frame| {
            let moved = glam::Mat3::from_cols(right, up, -back) * DRIFT * pixel * frame as f32;
            Camera { eye: eye + moved, target: target + moved, ..self.camera }
        })
    }
}

impl Inspection {
    pub fn new(scene: &Scene) -> Self {
        Self {
            scene: Scene {
                materials: scene.materials.iter().map(matte).collect(),
                sky: Vec3::splat(SKY),
                environment: None,
                lightmap: None,
                ..scene.clone()
            },
        }
    }

    pub fn truth(&self) -> Truth<'_> {
        Truth::new(&self.scene)
    }

    pub fn references(&self, truth: &Truth, views: &[View], size: UVec2) -> Vec<Reference> {
        let albedo = Albedo::new(truth);
        let reference = |&View { camera, to_light, .. }: &View| {
            let hits = truth.picture(&camera, size);
            let sunlight = |hit: &Hit| {
                Some(hit.normal.dot(to_light)).filter(|&cosine| cosine > 0.0 && !truth.is_shadowed(hit, to_light))
            };
            let light = |hit: &Option<Hit>| SKY + SUN / PI * hit.as_ref().and_then(sunlight).unwrap_or(0.0);
            let lights: Vec<_> = hits.par_iter().map(light).collect();
            let radiances = hits
                .par_iter()
                .zip(&lights)
                .map(|(hit, light)| hit.as_ref().map_or(Vec3::ONE, |hit| albedo.at(hit)) * light);
            let ((colors, impression), clay) =
                (shown(size, radiances.collect()), in_clay(size, lights.iter().copied()));
            let with_texels = |hit: Option<Hit>| hit.map(|hit| (hit, truth.texels(hit.triangle).unwrap_or_default()));
            Reference {
                camera,
                to_light,
                size,
                hits: hits.into_iter().map(with_texels).collect(),
                colors,
                impression,
                lights,
                clay,
            }
        };
        views.iter().map(reference).collect()
    }

    /// For each view: the errors, the technique's picture and its heat map.
    pub fn compare(
        &self,
        renderer: &mut Renderer,
        options: &RenderOptions,
        references: &[Reference],
    ) -> Result<Vec<(Errors, [RgbImage; 2])>> {
        let sun = Light::new(LightKind::Directional { direction: -references[0].to_light }, SUN);
        let (scene, cameras) = (
            Scene { lights: vec![sun], ..self.scene.clone() },
            Vec::from_iter(references.iter().map(|reference| reference.camera)),
        );
        let moving: Vec<_> = references.iter().flat_map(Reference::drifting_cameras).collect();
        let mut draw = |aov, cameras| values(renderer, &scene, options, aov, cameras);
        let (uvs, normals) = (draw(Aov::Uv, &cameras)?, draw(Aov::Normal, &cameras)?);
        let (irradiances, colors) = (draw(Aov::Irradiance, &cameras)?, draw(Aov::Color, &moving)?);
        let views = references.iter().zip(colors.chunks(MOVING_FRAMES)).enumerate();
        Ok(views
            .map(|(view, (reference, frames))| {
                measure(reference, [&uvs[view], &normals[view], &irradiances[view]], frames)
            })
            .collect())
    }
}

/// With no more than its colours and its heights.
fn matte(material: &Material) -> Material {
    let layer = |layer: &Layer| Layer { material: matte(&layer.material), ..layer.clone() };
    Material {
        base_color_map: material.base_color_map.clone(),
        height: material.height.clone(),
        double_sided: material.double_sided,
        triplanar_width: material.triplanar_width,
        hide_repeats: material.hide_repeats,
        layers: material.layers.iter().map(layer).collect(),
        ..Material::diffuse(&material.name, material.base_color.truncate())
    }
}

/// With one colour all over, from each pixel's irradiance over pi. A shifted texture cannot hide the shading there.
fn in_clay(size: UVec2, lights: impl Iterator<Item = f32>) -> Appearance {
    Appearance::of(size, &Vec::from_iter(lights.map(|light| Vec3::splat((CLAY * light).min(1.0)))))
}

/// The colours in sRGB, and their impression.
fn shown(size: UVec2, mut radiances: Vec<Vec3>) -> (Vec<Vec3>, Impression) {
    radiances.iter_mut().for_each(|radiance| *radiance = radiance.clamp(Vec3::ZERO, Vec3::ONE));
    (radiances.par_iter().map(|radiance| radiance.map(srgb_from_linear)).collect(), Impression::of(size, &radiances))
}

/// Summed over the pixels: how far a frame's brightness lies from half way between those before and after it. Smooth
/// motion gives none.
fn flicker(frames: &[Vec<Vec4>]) -> f64 {
    let brightness = |radiance: &Vec4| srgb_from_linear(radiance.truncate().dot(LUMINANCE));
    let frames: Vec<Vec<_>> = frames.par_iter().map(|frame| frame.iter().map(brightness).collect()).collect();
    let jolts = frames.windows(3).flat_map(|three| {
        (0..three[0].len()).map(|pixel| f64::from((three[0][pixel].midpoint(three[2][pixel]) - three[1][pixel]).abs()))
    });
    jolts.sum::<f64>() / (frames.len() - 2) as f64
}

/// Summed over the pixels: the mean of the error as coloured, and of that in clay.
fn appearance_error(reference: &Reference, impression: &Impression, lights: &[f32]) -> f64 {
    let clay = in_clay(reference.size, lights.iter().copied());
    let both = [impression.appearance(&reference.impression), clay.errors(&reference.clay)];
    both.iter().flatten().map(|&error| f64::from(error)).sum::<f64>() / 2.0
}

/// The same, once each pixel that only one of the two pictures covers has been given the truth's value. The edge of a flat
/// sample would otherwise count against every technique that is meant for the middle of a wall. `colors` are in sRGB.
fn appearance_within_outline(reference: &Reference, coverage: &[Vec4], colors: &[Vec3], lights: &[f32]) -> f64 {
    let mended = |pixel: usize| match reference.hits[pixel].is_some() == (coverage[pixel].w > 0.0) {
        true => (colors[pixel].map(linear_from_srgb), lights[pixel]),
        false => (reference.colors[pixel].map(linear_from_srgb), reference.lights[pixel]),
    };
    let (radiances, lights): (Vec<_>, Vec<_>) = (0..colors.len()).map(mended).unzip();
    appearance_error(reference, &Impression::of(reference.size, &radiances), &lights)
}

/// The first of the `frames` is from the reference's own camera.
fn measure(
    reference: &Reference,
    [uvs, normals, irradiances]: [&[Vec4]; 3],
    frames: &[Vec<Vec4>],
) -> (Errors, [RgbImage; 2]) {
    let (mut uv_errors, mut angles, mut mismatched, mut covered) = (Vec::new(), Vec::new(), 0, 0);
    for ((truth, uv), normal) in reference.hits.iter().zip(uvs).zip(normals) {
        covered += usize::from(truth.is_some() || uv.w > 0.0);
        mismatched += usize::from(truth.is_some() != (uv.w > 0.0));
        if let Some((hit, texels)) = truth.filter(|(_, texels)| uv.w > 0.0 && texels.x > 0.0) {
            // Across a seam the same texel has coordinates a whole repeat apart.
            let apart = uv.truncate().truncate() - hit.uv;
            uv_errors.push(((apart - apart.round()) * texels).length());
            angles.push(normal.truncate().angle_between(hit.normal).to_degrees());
        }
    }
    let (colors, impression) = shown(reference.size, frames[0].iter().map(|radiance| radiance.truncate()).collect());
    let flips = impression.flip(&reference.impression);
    let lights: Vec<_> = irradiances.iter().map(|light| if light.w > 0.0 { light.x / PI } else { SKY }).collect();
    let appearance = appearance_error(reference, &impression, &lights);
    let surface_appearance =
        if mismatched == 0 { appearance } else { appearance_within_outline(reference, uvs, &colors, &lights) };
    let differences: Vec<_> =
        colors.iter().zip(&reference.colors).map(|(got, truth)| (got - truth).abs().element_sum() / 3.0).collect();
    let sum = |values: &[f32]| values.iter().fold(0.0, |sum, &value| sum + f64::from(value));
    uv_errors.sort_unstable_by(f32::total_cmp);
    let errors = Errors {
        uv_texels: sum(&uv_errors) / uv_errors.len().max(1) as f64,
        uv_texels_p95: uv_errors.get(uv_errors.len() * 95 / 100).map_or(0.0, |&error| error.into()),
        normal_degrees: sum(&angles) / angles.len().max(1) as f64,
        silhouette_percent: 100.0 * mismatched as f64 / covered.max(1) as f64,
        image_percent: 100.0 * sum(&differences) / covered.max(1) as f64,
        flip: Some(sum(&flips) / covered.max(1) as f64),
        appearance: Some(appearance / covered.max(1) as f64),
        surface_appearance: Some(surface_appearance / covered.max(1) as f64),
        flicker_percent: Some(100.0 * flicker(frames) / covered.max(1) as f64),
    };
    // Black, red, yellow, white.
    let heat: Vec<_> = flips.iter().map(|flip| 3.0 * flip - Vec3::new(0.0, 1.0, 2.0)).collect();
    (errors, [picture(reference.size, &colors), picture(reference.size, &heat)])
}

/// For each view, the mean fetches of the pixels that are covered.
pub fn fetches(renderer: &mut Renderer, scene: &Scene, options: &RenderOptions, views: &[View]) -> Result<Vec<f64>> {
    let pictures =
        values(renderer, scene, options, Aov::Fetches, &Vec::from_iter(views.iter().map(|view| view.camera)))?;
    let sums = pictures.iter().map(|pixels| pixels.iter().map(|pixel| pixel.as_dvec4()).sum::<glam::DVec4>());
    Ok(sums.map(|sum| sum.x / sum.w.max(1.0)).collect())
}

fn values(
    renderer: &mut Renderer,
    scene: &Scene,
    options: &RenderOptions,
    aov: Aov,
    cameras: &[Camera],
) -> Result<Vec<Vec<Vec4>>> {
    let pictures =
        renderer.render_linear_views(scene, cameras, &RenderOptions { aov, samples: 1, ..options.clone() })?;
    Ok(pictures.iter().map(|picture| bytemuck::pod_collect_to_vec(picture.as_raw())).collect())
}

fn picture(size: UVec2, colors: &[Vec3]) -> RgbImage {
    RgbImage::from_fn(size.x, size.y, |x, y| {
        Rgb(colors[(y * size.x + x) as usize].to_array().map(|value| (255.0 * value + 0.5) as u8))
    })
}
