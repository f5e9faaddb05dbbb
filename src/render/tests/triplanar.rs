//! Meshes without texture coordinates, against the traced surface.

use glam::Vec4Swizzles;

use super::relief::{fraction_found, mean_normal_error};
use super::*;
use crate::bench::truth::Truth;

/// A plane in which all three projections have a part, and a camera that looks at it from `degrees` above.
fn slope(material: Material, degrees: f32) -> (Scene, Camera) {
    let mut scene = floor(material, Affine2::IDENTITY);
    let turn = glam::Quat::from_rotation_arc(Vec3::Y, Vec3::new(-0.6, 0.64, 0.48));
    let mesh = &mut scene.meshes[0];
    mesh.uv_sets.clear();
    mesh.positions.iter_mut().chain(&mut mesh.normals).for_each(|vector| *vector = turn * *vector);
    (scene, Camera::new(turn * above(degrees).eye, Vec3::ZERO, 10.0))
}

#[test]
fn every_search_and_tessellation_find_the_blended_surface() {
    use Technique::*;
    let (scene, camera) = slope(relief(hills(), 0.1, 1.0), 30.0);
    with_renderer(|renderer| {
        for technique in [ParallaxOcclusion, Relief, DistanceField, ConeStep, Tessellation, Shell] {
            let found = fraction_found(renderer, &scene, &camera, &options(technique, Aov::Position), 0.008);
            assert!(found > 0.98, "{technique}: {found}");
        }
    });
}

#[test]
fn heights_and_normal_maps_both_give_the_blends_normal() {
    let (scene, near) = slope(relief(hills(), 0.06, 1.0), 90.0);
    let camera = Camera::new(100.0 * near.eye, Vec3::ZERO, 0.1);
    with_renderer(|renderer| {
        for technique in [Technique::Bump, Technique::Normal] {
            let error = mean_normal_error(renderer, &scene, &camera, &options(technique, Aov::Normal));
            assert!(error < 1.0, "{technique}: {error} degrees");
        }
        assert!(mean_normal_error(renderer, &scene, &camera, &options(Technique::Flat, Aov::Normal)) > 5.0);
    });
}

#[test]
fn a_ball_is_displaced_with_no_crack_and_its_colours_follow_the_relief() {
    let HeightSource::Map(texture) = hills() else { unreachable!() };
    let material = Material { base_color_map: Some(texture), triplanar_width: Some(1.5), ..relief(hills(), 0.1, 0.0) };
    let (scene, camera) = ball(material);
    let truth = Truth::new(&scene);
    let hits = Truth::new(&scene).picture(&camera, SIZE);
    let heights = crate::surface::HeightMap::from_source(&hills());
    with_renderer(|renderer| {
        for technique in [Technique::Tessellation, Technique::Shell] {
            let fine = |aov| RenderOptions { edge_pixels: 1.0, error_pixels: 0.1, ..options(technique, aov) };
            let found = fraction_found(renderer, &scene, &camera, &fine(Aov::Position), 0.02);
            assert!(found > 0.97, "{technique}: {found}");
            let pairs = draw(renderer, &scene, &camera, &fine(Aov::Albedo)).into_iter().zip(&hits);
            let error = mean(pairs.filter_map(|(color, hit)| {
                let taps = truth.site(hit.as_ref()?.triangle, hit.as_ref()?.weights).projections?;
                let grey = |uv| crate::output::linear_from_srgb(heights.low + heights.range * heights.sample(uv));
                Some(color.xyz().distance(Vec3::splat(taps.iter().map(|&(uv, weight)| weight * grey(uv)).sum())))
            }));
            assert!(error < 0.04, "{technique}: {error}");
        }
    });
}
