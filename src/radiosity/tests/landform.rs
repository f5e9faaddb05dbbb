//! Displaced ground against a twin that has the same shape as triangles.

use image::{ImageBuffer, Luma};

use super::*;
use crate::scene::{Height, HeightSource, Image, Technique, Texture};

const HALF_WIDTH: f32 = 4.0;
const CAMERA: Camera = Camera { eye: vec3(1.0, 1.5, 2.5), target: vec3(0.0, -1.2, 0.0), up: Vec3::Y, fov: 45.0 };

/// From 0 in the middle to 1 at the rim.
fn bowl(uv: Vec2) -> f32 {
    1.0 - (-(2.0 * HALF_WIDTH * (uv - 0.5)).length_squared() / 4.0).exp()
}

fn with_hut(mut scene: Scene, depth: f32) -> Scene {
    scene.add(grey(0.7), |mesh| mesh.add_box(vec3(-0.4, -depth - 0.1, -0.4), vec3(0.4, 0.8 - depth, 0.4), false));
    scene.lights.push(Light::new(LightKind::Directional { direction: vec3(-0.5, -0.8, 0.3).normalize() }, 3.0));
    Scene { sky: vec3(0.3, 0.4, 0.6), ..scene }
}

fn carved_valley(depth: f32) -> Scene {
    let texel = |x, y| Luma([(65535.0 * bowl((UVec2::new(x, y).as_vec2() + 0.5) / 256.0)) as u16]);
    let source = HeightSource::Map(Texture::new(Image::new("bowl", ImageBuffer::from_fn(256, 256, texel))));
    let height = Some(Height { scale: Some(depth), ..Height::new(source) });
    let mut scene = Scene::default();
    scene.add(Material { height, technique: Some(Technique::Tessellation), ..grey(0.5) }, |mesh| {
        mesh.add_quad(HALF_WIDTH * vec3(-1.0, 0.0, 1.0), 2.0 * HALF_WIDTH * Vec3::X, 2.0 * HALF_WIDTH * Vec3::NEG_Z);
        mesh.uv_sets[0] = vec![Vec2::Y, Vec2::ONE, Vec2::X, Vec2::ZERO];
    });
    with_hut(scene, depth)
}

fn valley_of_triangles(depth: f32) -> Scene {
    let place =
        |uv: Vec2| vec3(2.0 * HALF_WIDTH * (uv.x - 0.5), depth * (bowl(uv) - 1.0), 2.0 * HALF_WIDTH * (0.5 - uv.y));
    let mut scene = Scene::default();
    scene.add(grey(0.5), |mesh| add_smooth_sheet(mesh, UVec2::splat(64), place));
    with_hut(scene, depth)
}

#[test]
fn a_hut_in_a_carved_valley_is_lit_as_in_one_of_triangles_whether_cut_kept_or_unbaked() {
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let seen =
            |scene: &Scene| picture(gpu, scene, &CAMERA, RenderOptions { aov: Aov::Irradiance, ..Default::default() });
        let (carved, twin) = (carved_valley(1.5), valley_of_triangles(1.5));
        let unbaked = difference(&seen(&carved), &seen(&twin));
        assert!(unbaked < 0.04, "unbaked: {unbaked}");

        let wanted = seen(&baker.bake(&twin, &draft()).unwrap().scene);
        for keep_scene in [false, true] {
            let baked = saved_and_read(&baker.bake(&carved, &BakeOptions { keep_scene, ..draft() }).unwrap());
            let error = difference(&seen(&baked), &wanted);
            assert!(error < 0.04, "kept: {keep_scene}, {error}");
            // The file holds the polygon, for the renderer to displace.
            assert!(baked.meshes[0].positions.iter().all(|position| position.y.abs() < 1e-5));
            assert_eq!(baked.meshes[0].triangles.len() == 2, keep_scene);
        }
    });
}

#[test]
fn a_valleys_shade_is_in_the_lightmap_and_not_in_its_crevices_too() {
    let scene = Scene { lights: Vec::new(), ..carved_valley(3.0) };
    let baked = bake(&scene, &draft());
    let camera = Camera::new(vec3(1.0, 1.0, 1.5), vec3(0.0, -2.5, 0.8), 30.0);
    let [with, without] = Gpu::test(|gpu| {
        [true, false].map(|crevices| {
            picture(gpu, &baked, &camera, RenderOptions { aov: Aov::Irradiance, crevices, ..Default::default() })
        })
    });
    let change = difference(&with, &without);
    assert!(change < 0.02, "{change}");
}

#[test]
fn relief_that_is_shallow_beside_a_texel_or_not_displaced_stays_on_its_polygon() {
    let mut marched = carved_valley(1.5);
    marched.materials[0].technique = Some(Technique::Relief);
    with_baker(|baker| {
        let mut has_landform =
            |scene: &Scene| baker.bake(scene, &draft()).unwrap().scene.lightmap.unwrap().landform.is_some();
        assert!(!has_landform(&carved_valley(0.02)) && !has_landform(&marched) && has_landform(&carved_valley(0.5)));
    });
}

#[test]
fn rugged_ground_is_lifted_into_a_bounded_number_of_triangles_with_no_slivers() {
    let hills = |x: u32, y: u32| {
        let at = TAU * UVec2::new(x, y).as_vec2() / 256.0;
        Luma([(32767.0 + 16000.0 * ((7.0 * at.x + 3.0 * at.y).sin() + (4.0 * at.x - 9.0 * at.y).sin())) as u16])
    };
    let mut scene = carved_valley(0.5);
    let source = HeightSource::Map(Texture::new(Image::new("hills", ImageBuffer::from_fn(256, 256, hills))));
    scene.materials[0].height = Some(Height { scale: Some(0.5), ..Height::new(source) });
    let reliefs = crate::surface::ReliefMaps::default().resolve_where(&scene, Material::displaces);
    let width = 0.125;
    let lifted = crate::scene::Landform { width, least_reach: 0.1 }.lift(&scene, &reliefs);
    let flat = &lifted.subdivisions[0].as_ref().unwrap().flat;
    let least_area =
        flat.triangles.iter().map(|&own| crate::geometry::triangle_area(flat.corners(own))).fold(1.0, f32::min);
    assert!(flat.triangles.len() > 1000 && least_area > width * width / 16.0, "{}, {least_area}", flat.triangles.len());
}
