//! A room with mirrors for walls, against a twin that has the mirrored rooms in their place.

use super::*;
use crate::scene::Shading;

const SIZE: Vec3 = vec3(3.0, 2.4, 3.0);
/// What a white mirror reflects in a bake.
const REFLECTANCE: f32 = 0.99;

#[derive(Clone, Copy, Debug)]
enum Source {
    Spot,
    Bulb,
    Panel,
    Sun,
}

/// The mirrors fill the walls at x = 0 and, if there are two, at z = 0. The sun shines through a hatch in the ceiling.
fn room(source: Source, mirrors: usize, crate_at: Vec3) -> Scene {
    let mut scene = Scene::default();
    let [x, y, z] = Vec3::AXES.map(|axis| axis * SIZE);
    scene.add(grey(0.6), |mesh| {
        mesh.add_quad(Vec3::ZERO, z, x);
        mesh.add_quad(x, z, y);
        mesh.add_quad(z, y, x);
        mesh.add_quad(y, x, if let Source::Sun = source { 0.8 * z } else { z });
        if mirrors < 2 {
            mesh.add_quad(Vec3::ZERO, x, y);
        }
    });
    scene.add(Material::diffuse("red", vec3(0.7, 0.1, 0.1)), |mesh| {
        mesh.add_box(crate_at, crate_at + vec3(0.5, 1.2, 0.5), false)
    });
    let position = vec3(0.9, 1.9, 1.3);
    let direction = vec3(-1.0, -0.5, -0.8).normalize();
    match source {
        Source::Spot => scene
            .lights
            .push(Light::new(LightKind::Spot { position, direction, inner_angle: 0.2, outer_angle: 0.6 }, 10.0)),
        Source::Bulb => scene.lights.push(Light::new(LightKind::Point { position }, 3.0)),
        Source::Panel => _ = scene.add(lamp(40.0), |mesh| mesh.add_quad(position, 0.3 * Vec3::Z, 0.3 * Vec3::Y)),
        Source::Sun => scene.lights.push(Light::new(LightKind::Directional { direction }, 5.0)),
    }
    scene
}

fn with_mirrors(mut scene: Scene, mirrors: usize) -> Scene {
    let shading = Shading::MetallicRoughness { metallic: 1.0, roughness: 0.0, specular: 1.0 };
    scene.add(Material { shading, ..grey(1.0) }, |mesh| {
        mesh.add_quad(Vec3::ZERO, SIZE.y * Vec3::Y, SIZE.z * Vec3::Z);
        if mirrors == 2 {
            mesh.add_quad(Vec3::ZERO, SIZE.x * Vec3::X, SIZE.y * Vec3::Y);
        }
    });
    scene
}

fn doubled(mut scene: Scene, flip: Vec3) -> Scene {
    for mut mesh in scene.meshes.clone() {
        mesh.transform(glam::DAffine3::from_scale(flip.into()));
        scene.meshes.push(mesh);
    }
    for mut light in scene.lights.clone() {
        match &mut light.kind {
            LightKind::Point { position } => *position *= flip,
            LightKind::Spot { position, direction, .. } | LightKind::Area { position, direction, .. } => {
                (*position, *direction) = (*position * flip, *direction * flip)
            }
            LightKind::Directional { direction } => *direction *= flip,
        }
        scene.lights.push(light);
    }
    scene
}

/// Of the light on the room's own surfaces.
fn error_in_the_room(found: &Scene, wanted: &Scene) -> f32 {
    let (found, wanted, eye) = (Meter::new(found), Meter::new(wanted), vec3(2.0, 1.4, 1.1));
    let mut error = 0.0;
    let mut light = 0.0;
    for (point, _, irradiance) in found.around(eye, 600).filter(|(point, ..)| point.x.min(point.z) > 0.01) {
        let Some((_, _, truth)) = wanted.along(eye, point - eye) else { continue };
        error += (irradiance - truth).abs().element_sum();
        light += truth.element_sum();
    }
    error / light
}

#[test]
fn a_mirror_passes_on_the_light_of_the_room_that_it_shows() {
    let options = BakeOptions { texel_size: Some(0.06), ..draft() };
    with_baker(|baker| {
        for (source, mirrors) in [(Source::Spot, 1), (Source::Panel, 1), (Source::Bulb, 2), (Source::Spot, 2)] {
            let plain = room(source, mirrors, vec3(1.2, 0.0, 2.0));
            let flips = [vec3(-1.0, 1.0, 1.0), vec3(1.0, 1.0, -1.0)];
            let twin = flips[..mirrors].iter().fold(plain.clone(), |scene, &flip| doubled(scene, flip));
            let found = baker.bake(&with_mirrors(plain, mirrors), &options).unwrap().scene;
            let error = error_in_the_room(&found, &baker.bake(&twin, &options).unwrap().scene);
            assert!(error < 0.05, "{source:?} with {mirrors} mirrors: {error}");
        }
    });
}

#[test]
fn a_sunbeam_that_meets_a_mirror_lands_where_the_law_of_reflection_says() {
    let mut scene = with_mirrors(room(Source::Sun, 1, vec3(2.3, 0.0, 2.3)), 1);
    scene.materials[..2].iter_mut().for_each(|material| material.base_color = Vec4::W);
    let direction = vec3(-0.5, -1.0, -0.5).normalize();
    scene.lights[0].kind = LightKind::Directional { direction };
    let baked = bake(&scene, &BakeOptions { texel_size: Some(0.05), ..draft() });
    // The hatch lights the floor from z = 1.2 to 1.8, as far as x = 1.8. The mirror adds what would have gone beyond it.
    let (meter, sun) = (Meter::new(&baked), -5.0 * direction.y);
    for (x, z, wanted) in [(0.6, 1.5, 1.0 + REFLECTANCE), (1.5, 1.5, 1.0), (0.6, 0.6, 0.0)] {
        assert!((meter.at(x, z) / sun - wanted).abs() < 0.03, "at {x}, {z}: {}", meter.at(x, z) / sun);
    }
}

#[test]
fn an_edit_that_shows_in_a_mirror_ends_in_a_fresh_bakes_light() {
    let scene = |crate_at| with_mirrors(room(Source::Spot, 1, crate_at), 1);
    let options = BakeOptions { texel_size: Some(0.06), ..draft() };
    let moved = scene(vec3(0.3, 0.0, 0.4));
    let edited = with_baker(|baker| {
        baker.bake(&scene(vec3(1.2, 0.0, 2.0)), &options).unwrap();
        baker.bake(&moved, &options).unwrap().scene
    });
    let error = error_in_the_room(&edited, &bake(&moved, &options));
    assert!(error < 0.03, "{error}");
}
