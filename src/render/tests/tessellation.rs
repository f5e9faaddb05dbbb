//! Cracks, levels and culling.

use glam::Vec4Swizzles;

use super::*;
use crate::DeviceInfo;
use crate::bench::truth::Truth;
use crate::scene::Shape;

fn triangles(renderer: &mut Renderer, scene: &Scene, camera: &Camera) -> u64 {
    triangles_with(renderer, scene, camera, &options(Technique::Tessellation, Aov::Position))
}

fn triangles_with(renderer: &mut Renderer, scene: &Scene, camera: &Camera, options: &RenderOptions) -> u64 {
    let mut offscreen = Offscreen::for_display(renderer.device(), options).unwrap();
    let mut plan = renderer.prepare(scene, options).unwrap();
    offscreen.draw(&mut plan, camera).unwrap();
    offscreen.target.commands.measured().unwrap().triangles().unwrap().unwrap()
}

/// For tests of the tessellator's levels.
fn with_counting_renderer(test: impl FnOnce(&mut Renderer)) {
    with_renderer(|renderer| {
        let device = renderer.device().info();
        if can_test(device.max_tessellation_level > 0 && device.pipeline_statistics, "tessellation to count") {
            test(renderer);
        }
    });
}

/// Backs are culled, so from inside, any crack shows the background.
#[test]
fn no_seam_edge_pole_or_change_of_material_leaves_a_crack() {
    let does_not_tile =
        || relief(heights(|uv| 0.1 + 0.5 * uv.x + 0.3 * uv.y + 0.1 * (40.0 * uv.x * uv.y).sin()), 0.15, 0.4);
    let inside_out = |shape: Shape| {
        let mut mesh = shape.mesh();
        mesh.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        mesh.normals.iter_mut().for_each(|normal| *normal = -*normal);
        mesh.uv_sets[0].iter_mut().for_each(|uv| *uv *= 1.7);
        Scene {
            meshes: vec![mesh],
            materials: vec![does_not_tile(), relief(hills(), 0.1, 1.0), Material::default()],
            ..Scene::default()
        }
    };
    let mut mixed = inside_out(Shape::Cube);
    let walls = mixed.meshes.remove(0);
    mixed.meshes.extend((0..3).map(|material| crate::scene::Mesh {
        material,
        triangles: walls.triangles[4 * material..][..4].into(),
        ..walls.clone()
    }));

    with_renderer(|renderer| {
        let scenes = [Shape::Cube, Shape::Sphere, Shape::Cylinder].map(inside_out);
        for (technique, samples) in [(Technique::Tessellation, 1), (Technique::Shell, 1), (Technique::Shell, 4)] {
            if samples > 1 && !can_test(renderer.device().shades_samples(), "shading of each sample") {
                return;
            }
            let options = RenderOptions {
                size: UVec2::splat(512),
                edge_pixels: 6.0,
                samples,
                ..options(technique, Aov::Position)
            };
            for (number, scene) in scenes.iter().chain([&mixed]).enumerate() {
                for target in [Vec3::new(0.1, 1.0, -0.8), Vec3::new(0.6, -1.0, 0.7)] {
                    let points =
                        draw(renderer, scene, &Camera::new(Vec3::new(0.11, 0.07, -0.05), target, 110.0), &options);
                    let cracks = points.iter().filter(|point| point.w < 1.0).count();
                    assert_eq!(cracks, 0, "{technique}, {samples} samples, scene {number}, towards {target}");
                }
            }
        }
    });
}

#[test]
fn closing_a_cubes_edges_leaves_its_faces_true_and_their_texture_even() {
    // The first map has the same height on both sides of every edge, and the second jumps from black to white.
    type Map = fn(Vec2) -> f32;
    let maps: [(Map, f32); 2] = [(|uv| (2.0 * uv - 1.0).abs().max_element(), 1.5), (|uv| uv.x, 2.5)];
    let camera = Camera::new(Vec3::new(0.0, 0.0, 50.0), Vec3::ZERO, 2.4);
    with_renderer(|renderer| {
        for (height, most_stretch) in maps {
            let cube = Scene {
                meshes: vec![Shape::Cube.mesh()],
                materials: vec![relief(heights(height), 0.1, 0.0)],
                ..Scene::default()
            };
            let [points, uvs] = [Aov::Position, Aov::Uv]
                .map(|aov| draw(renderer, &cube, &camera, &options(Technique::Tessellation, aov)));
            let row = SIZE.x as usize * 60..SIZE.x as usize * 61;
            let face: Vec<_> = points[row.clone()].iter().zip(&uvs[row]).filter(|(point, _)| point.w > 0.0).collect();
            for (point, uv) in face.iter().filter(|(point, _)| (0.1..0.45).contains(&point.x.abs())) {
                assert!(
                    (point.z - 1.0 - 0.1 * height(uv.xy())).abs() < 1e-3 && (uv.x - (point.x + 1.0) / 2.0).abs() < 1e-3
                );
            }
            for pair in face.windows(2) {
                let stretch = (pair[1].0.x - pair[0].0.x) / (2.0 * (pair[1].1.x - pair[0].1.x));
                assert!((0.95..=most_stretch).contains(&stretch), "{stretch} at {}", pair[0].0);
            }
        }
    });
}

#[test]
fn flat_far_and_unseen_patches_stay_coarse() {
    with_counting_renderer(|renderer| {
        let rough = floor(relief(hills(), 0.2, 1.0), mappings()[0]);
        let level = floor(relief(heights(|_| 0.5), 0.2, 1.0), mappings()[0]);
        let near = Camera { fov: 40.0, ..above(50.0) };
        let detailed = triangles(renderer, &rough, &near);
        assert!(detailed > 10 * triangles(renderer, &level, &near));
        assert!(detailed > 3 * triangles(renderer, &rough, &Camera { eye: 12.0 * near.eye, ..near }));
        assert_eq!(triangles(renderer, &rough, &Camera { target: 2.0 * near.eye, ..near }), 0);
    });
}

#[test]
fn a_step_onto_the_relief_is_truer_than_the_triangles_that_it_saves() {
    let mut scene = floor(relief(hills(), 0.1, 1.0), mappings()[2]);
    scene.materials[0].double_sided = true;
    let camera = Camera { fov: 60.0, ..above(60.0) };
    let surface = Truth::new(&scene);
    // From beneath, the same surface is seen; only its two sides change places.
    let beneath = Camera { eye: camera.eye * Vec3::new(1.0, -1.0, 1.0), ..camera };
    with_renderer(|renderer| {
        for camera in [camera, beneath] {
            let truth = surface.picture(&camera, SIZE);
            let [bare, refined] = [0, 1].map(|refine_steps| {
                let options = RenderOptions { refine_steps, ..options(Technique::Tessellation, Aov::Uv) };
                let pairs = draw(renderer, &scene, &camera, &options).into_iter().zip(&truth);
                mean(
                    pairs.filter(|(uv, _)| uv.w > 0.0).filter_map(|(uv, hit)| Some(uv.xy().distance(hit.as_ref()?.uv))),
                )
            });
            assert!(refined < 0.7 * bare, "{refined} against {bare}, from {}", camera.eye);
        }
    });
}

#[test]
fn edges_lengthen_only_where_they_face_the_eye_and_a_step_reaches_the_relief() {
    let saving = |renderer: &mut Renderer, source: HeightSource, degrees: f32| {
        let scene = floor(relief(source, 0.1, 1.0), mappings()[0]);
        let camera = Camera { fov: 20.0, ..above(degrees) };
        let [bare, refined] = [0, 1].map(|refine_steps| {
            let options =
                RenderOptions { refine_steps, error_pixels: 0.01, ..options(Technique::Tessellation, Aov::Uv) };
            triangles_with(renderer, &scene, &camera, &options) as f32
        });
        1.0 - refined / bare
    };
    let grooves = || heights(|uv| f32::from((16.0 * uv.x).fract() > 0.25));
    with_counting_renderer(|renderer| {
        let [facing, grazing, grooved] =
            [(hills(), 80.0), (hills(), 10.0), (grooves(), 80.0)].map(|(map, degrees)| saving(renderer, map, degrees));
        assert!(facing > 0.6 && grazing < 0.25 && grooved == 0.0, "{facing}, {grazing}, {grooved}");
    });
}

#[test]
fn backs_stay_coarse_unless_they_show() {
    let mut scene = floor(relief(hills(), 0.2, 1.0), mappings()[0]);
    let front = Camera { fov: 40.0, ..above(70.0) };
    let behind = Camera { eye: -front.eye, ..front };
    with_counting_renderer(|renderer| {
        let detailed = triangles(renderer, &scene, &front);
        assert!(detailed > 10 * triangles(renderer, &scene, &behind));
        scene.materials[0].double_sided = true;
        assert!(detailed < 2 * triangles(renderer, &scene, &behind));
    });
}

#[test]
fn relief_that_rises_into_the_view_is_not_culled_with_its_polygon() {
    let scene = floor(relief(hills(), 0.3, -3.0), mappings()[0]);
    let camera = Camera::new(Vec3::new(0.0, 1.4, 2.5), Vec3::new(0.0, 1.05, 0.0), 5.0);
    let points =
        with_renderer(|renderer| draw(renderer, &scene, &camera, &options(Technique::Tessellation, Aov::Position)));
    assert!(mean(points.iter().map(|point| point.w)) > 0.9);
}

#[test]
fn the_surface_changes_smoothly_as_levels_rise() {
    let scene = floor(relief(hills(), 0.1, 1.0), mappings()[0]);
    let camera = Camera { fov: 20.0, ..above(89.0) };
    with_counting_renderer(|renderer| {
        // Edges a fifth of a percent shorter each time stand for a slow approach, with every pixel kept in its place.
        let at = |step: i32| RenderOptions {
            edge_pixels: 20.0 * 0.998f32.powi(step),
            error_pixels: 0.0,
            ..options(Technique::Tessellation, Aov::Position)
        };
        let frames: Vec<_> = (0..160).map(|step| draw(renderer, &scene, &camera, &at(step))).collect();
        let change = |a: &[Vec4], b: &[Vec4]| mean(a.iter().zip(b).map(|(a, b)| (a.y - b.y).abs()));
        let greatest_step = frames.windows(2).map(|pair| change(&pair[0], &pair[1])).fold(0.0, f32::max);
        assert!(greatest_step < 0.2 * change(&frames[0], &frames[159]), "{greatest_step}");
    });
}

#[test]
fn a_device_without_tessellation_falls_back_on_shells() {
    for options in [options(Technique::Tessellation, Aov::Color), RenderOptions::default()] {
        let permutation = permutation::Permutation::new(
            &relief(hills(), 0.1, 0.0),
            Default::default(),
            &options,
            &DeviceInfo::default(),
        );
        assert_eq!(permutation.technique, Technique::Shell);
    }
}

/// Strips of a terrain, each cut more finely than the last, and at other places.
#[test]
fn t_junctions_leave_no_crack() {
    let mut scene = Scene::default();
    scene.add(relief(hills(), 0.2, 0.5), |mesh| {
        for (strip, quads) in [1, 2, 7, 3].into_iter().enumerate() {
            let width = 4.0 / quads as f32;
            for quad in 0..quads {
                mesh.add_quad(
                    Vec3::new(quad as f32 * width - 2.0, 0.0, 2.0 - strip as f32),
                    Vec3::X * width,
                    Vec3::NEG_Z,
                );
            }
        }
    });
    with_renderer(|renderer| {
        for technique in [Technique::Tessellation, Technique::Shell] {
            for eye in [Vec3::new(0.3, 3.0, 2.0), Vec3::new(-0.2, 3.0, -2.0)] {
                let options = RenderOptions { size: UVec2::splat(384), ..options(technique, Aov::Position) };
                let points = draw(renderer, &scene, &Camera::new(eye, Vec3::ZERO, 33.0), &options);
                assert_eq!(points.iter().filter(|point| point.w == 0.0).count(), 0, "{technique}, from {eye}");
            }
        }
    });
}
