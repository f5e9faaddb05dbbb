//! Decals, tiles, glass, and fixtures that let nothing through.

use glam::Vec3Swizzles;
use image::{ImageBuffer, LumaA};

use super::*;
use crate::scene::{Alpha, Image, Shading, Texture};

fn sunlit_ground() -> Scene {
    let sun = Light::new(LightKind::Directional { direction: vec3(0.6, -0.8, 0.0) }, 1.0);
    Scene { sky: Vec3::splat(0.2), lights: vec![sun], ..ground(grey(0.5)) }
}

/// How far what can be seen of `sunlit_ground` from above is from its closed form, at worst.
fn worst_on_ground(baked: &Scene, height: f32) -> f32 {
    let meter = Meter::new(baked);
    let seen = (0..2000).map(|index| meter.along((1.8 * r2(index) - 0.9).extend(height).xzy(), Vec3::NEG_Y).unwrap());
    mean_and_worst(seen.map(|seen| seen.2.x / (0.8 + 0.2 * PI) - 1.0)).1
}

#[test]
fn a_cut_out_decal_leaves_no_mark_on_the_floor_or_on_itself() {
    let blot =
        ImageBuffer::from_fn(32, 32, |x, y| LumaA([255u8, if x.abs_diff(16) + y.abs_diff(16) < 9 { 255 } else { 0 }]));
    let decal =
        Material { alpha: Alpha::Mask(0.5), base_color_map: Some(Texture::new(Image::new("blot", blot))), ..grey(0.5) };
    let mut scene = sunlit_ground();
    scene.add(decal, |mesh| mesh.add_quad(vec3(-0.5, 0.001, 0.5), Vec3::X, Vec3::NEG_Z));
    let baked = bake(&scene, &BakeOptions { texel_size: Some(0.04), ..draft() });
    let [floor, decal] = [5e-4, 1.0].map(|height| worst_on_ground(&baked, height));
    assert!(floor < 0.03 && decal < 0.03, "{floor} {decal}");
}

#[test]
fn tiles_that_overlap_a_millimetre_out_of_level_do_not_smudge() {
    let mut scene = sunlit_ground();
    scene.add(grey(0.5), |mesh| {
        mesh.add_quad(vec3(-0.71, 0.001, 0.43), 0.8 * Vec3::X, 0.9 * Vec3::NEG_Z);
        mesh.add_box(vec3(0.03, -0.1, -0.6), vec3(0.77, 0.002, 0.2), false);
    });
    let worst = worst_on_ground(&bake(&scene, &BakeOptions { texel_size: Some(0.04), ..draft() }), 1.0);
    assert!(worst < 0.02, "{worst}");
}

#[test]
fn glass_passes_sun_and_sky_in_its_own_colour_unless_it_is_metal() {
    let tint = vec3(0.9, 0.6, 0.2);
    with_baker(|baker| {
        let mut under = |metallic: f32, sky: f32, sun: f32| {
            let lights = vec![Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, sun)];
            let mut scene = Scene { sky: Vec3::splat(sky), lights, ..ground(grey(0.0)) };
            let shading = Shading::MetallicRoughness { metallic, roughness: 0.0, specular: 1.0 };
            let glass = Material { transmission: 1.0, shading, ..Material::diffuse("glass", tint) };
            scene.add(glass, |mesh| mesh.add_quad(vec3(-6.0, 0.3, 6.0), 12.0 * Vec3::X, 12.0 * Vec3::NEG_Z));
            Meter::new(&baker.bake(&scene, &draft()).unwrap().scene).along(0.1 * Vec3::Y, Vec3::NEG_Y).unwrap().2
        };
        // By Schlick's formula, 0.96 passes head-on, and 20/21 of that from an even sky.
        let (sun, sky) = (under(0.0, 0.0, 1.0), under(0.0, 1.0, 0.0) / PI);
        assert!(
            sun.abs_diff_eq(0.96 * tint, 0.005) && sky.abs_diff_eq(0.96 * 20.0 / 21.0 * tint, 0.015),
            "{sun} {sky}"
        );
        assert_eq!(under(1.0, 0.0, 1.0), Vec3::ZERO);
    });
}

fn warnings_of(scene: &Scene) -> Vec<String> {
    with_tiles(scene, 5e3, warnings::find).into_iter().map(|warning| warning.text).collect()
}

#[test]
fn a_scene_whose_coordinates_are_coarser_than_its_texels_gets_a_warning() {
    let at =
        |x: f32| warnings_of(&moved(&ground(grey(0.5)), |position| position + x * Vec3::X, Quat::IDENTITY)).concat();
    assert!(at(1e3).is_empty() && at(2e6).contains("move it nearer the origin"), "{}", at(2e6));
}

#[test]
fn a_sealed_light_and_a_room_that_is_inside_out_are_named() {
    let room = |inward: bool, fixture: Option<Material>| {
        let bulb = Light { name: "bulb".into(), ..Light::new(LightKind::Point { position: vec3(0.0, 2.0, 0.0) }, 1.0) };
        let mut scene = Scene { lights: vec![bulb], ..Scene::default() };
        scene.add(Material::diffuse("hall", Vec3::splat(0.5)), |mesh| {
            mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), inward)
        });
        if let Some(fixture) = fixture {
            scene.add(fixture, |mesh| mesh.add_box(vec3(-0.1, 1.9, -0.1), vec3(0.1, 2.1, 0.1), false));
        }
        warnings_of(&scene)
    };
    let lantern = Material::diffuse("lantern", Vec3::ONE);
    assert_eq!(room(true, None), [""; 0]);
    assert_eq!(room(true, Some(Material { transmission: 1.0, ..lantern.clone() })), [""; 0]);
    for double_sided in [false, true] {
        let found = room(true, Some(Material { double_sided, ..lantern.clone() })).join("\n");
        assert!(found.contains("\"bulb\" is sealed inside the mesh \"lantern\"") && !found.contains('\n'), "{found}");
    }
    let found = room(false, None).join("\n");
    assert!(found.contains("\"hall\" looks like a room that is inside out") && !found.contains('\n'), "{found}");
}

#[test]
fn a_glowing_mesh_is_named_only_if_all_of_it_is_sealed_in() {
    let room = |double_sided: bool, bulb_bottom: f32| {
        let (mut scene, white) =
            (Scene::default(), |name| Material { double_sided, ..Material::diffuse(name, Vec3::ONE) });
        scene.add(white("hall"), |mesh| mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), true));
        scene.add(white("lantern"), |mesh| mesh.add_box(vec3(-0.1, 1.9, -0.1), vec3(0.1, 2.1, 0.1), false));
        scene.add(Material { emission: Vec3::ONE, ..white("bulb") }, |mesh| {
            mesh.add_box(vec3(-0.05, bulb_bottom, -0.05), vec3(0.05, 2.05, 0.05), false)
        });
        warnings_of(&scene).join("\n")
    };
    for double_sided in [false, true] {
        let found = room(double_sided, 1.95);
        assert!(found.contains("\"bulb\" is sealed inside the mesh \"lantern\"") && !found.contains('\n'), "{found}");
        assert_eq!(room(double_sided, 1.88), "");
    }
}

#[test]
fn a_baked_file_keeps_its_glass() {
    let shading = Shading::MetallicRoughness { metallic: 0.5, roughness: 0.2, specular: 1.0 };
    let (scene, folder) = (ground(Material { transmission: 0.75, shading, ..grey(0.5) }), tempfile::tempdir().unwrap());
    let path = folder.path().join("glass.glb");
    with_baker(|baker| baker.bake(&scene, &draft()).unwrap().save(&path).unwrap());
    assert_eq!(Scene::load(&path).unwrap().materials[0].transmission, 0.75);
}
