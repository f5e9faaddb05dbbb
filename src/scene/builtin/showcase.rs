//! A loggia in the late sun: cobbles, brick, a cracked boulder and a ball of glass, between an arcade and a red wall. A
//! mirror stands in a drift of sand.

use std::f32::consts::TAU;
use std::sync::Arc;

use glam::{DAffine3, Quat, Vec2, Vec3, vec2, vec3};

use super::masonry;
use super::noise::{self, smoothstep};
use super::shapes::{Arch, Wall, add_block, add_sphere, place};
use crate::scene::{
    AnimatedProperty, Animation, BonePose, Camera, Curve, Environment, Height, HeightSource, Instance, Interpolation,
    Light, LightKind, Material, Mount, Panorama, Pattern, Rig, Scene, Shading, Technique, Track, Volume,
};

/// The near left corner of the bed of sand.
const SAND_CORNER: Vec3 = vec3(1.8, 0.09, 0.6);
const MIN: Vec3 = vec3(-3.2, 0.0, -3.6);
const MAX: Vec3 = vec3(3.2, 3.9, 4.8);
const WALL_THICKNESS: f32 = 0.5;

pub fn scene() -> Scene {
    let sun = Light::new(LightKind::Directional { direction: vec3(0.85, -0.3, -0.43).normalize() }, 11.0);
    let mut scene = Scene {
        camera: Some(Camera::new(vec3(-0.35, 1.25, 3.6), vec3(0.25, 1.25, -3.6), 45.0)),
        lights: vec![Light { name: "sun".into(), color: vec3(1.0, 0.85, 0.64), radius: 0.011, ..sun }],
        environment: Some(landscape()),
        exposure: 0.35,
        ..Scene::default()
    };
    add_room(&mut scene);
    add_exhibits(&mut scene);
    add_glass(&mut scene);
    add_sand(&mut scene);
    add_mirror(&mut scene);
    scene
}

/// Daylight with clouds and hills. Its sun is left to the scene's own light, which the viewer can move.
fn landscape() -> Environment {
    const RANGES: [(f32, Vec3, f32); 3] = [
        (0.06, vec3(0.025, 0.045, 0.08), 0.16),
        (0.02, vec3(0.018, 0.034, 0.03), 0.06),
        (-0.03, vec3(0.04, 0.05, 0.014), 0.02),
    ];
    let clear = &Environment::daylight(17.5, 243.0).map.without_suns;
    let panorama = Panorama::from_fn(1024, |toward| {
        let mut radiance = clear.toward(toward.with_y(toward.y.max(0.01)).normalize());
        if toward.y > 0.04 {
            let cloud = smoothstep(-0.05, 0.4, noise::solid(1.5 * toward / (toward.y + 0.25), 4, 7));
            radiance = radiance.lerp(vec3(0.3, 0.26, 0.23), 0.8 * cloud * smoothstep(0.04, 0.16, toward.y));
        }
        // Each range of hills has its height, its colour and its haze.
        let haze = radiance;
        let level = toward.with_y(0.0).normalize_or_zero();
        for (seed, (height, color, hazy)) in (20..).zip(RANGES) {
            let crest = if (toward.y - height).abs() < 0.08 {
                height + 0.05 * noise::solid(7.0 * level, 3, seed)
            } else {
                height
            };
            radiance = radiance.lerp(
                color.lerp(haze, hazy * smoothstep(-0.3, 0.0, toward.y)),
                smoothstep(-0.004, 0.004, crest - toward.y),
            );
        }
        radiance
    });
    Environment { intensity: 4.5, ..Environment::new(panorama) }
}

/// Real geometry that grows out of its polygon, so that surfaces overlap in the corners and leave no gap.
fn raised(material: Material) -> Material {
    let height = material.height.clone().map(|height| Height { mid: 0.0, ..height });
    Material { height, technique: Some(Technique::Tessellation), ..material }
}

fn drawn_by(technique: Technique, material: Material) -> Material {
    Material { technique: Some(technique), ..material }
}

fn add_room(scene: &mut Scene) {
    let size = MAX - MIN;
    let wall = |corner, along, length, arches| Wall { corner, along, size: vec2(length, size.y), arches };
    let bays = [1.15, 3.45, 6.9].map(|centre| Arch { centre, radius: 0.9, sill: 0.45, spring: 2.7 });
    let arcade = wall(MIN.with_z(MAX.z), Vec3::NEG_Z, size.z, &bays);
    let niches = [Arch { centre: 1.75, radius: 0.62, sill: 0.75, spring: 2.1 }];
    let back = wall(MIN, Vec3::X, size.x, &niches);

    scene.add(raised(masonry::cobbles()), |mesh| {
        mesh.add_quad(MIN.with_z(MAX.z), Vec3::X * size.x, Vec3::NEG_Z * size.z)
    });
    scene.add(raised(masonry::brick()), |mesh| back.add_face(mesh));
    scene.add(drawn_by(Technique::ParallaxOcclusion, masonry::limestone()), |mesh| {
        arcade.add_face(mesh);
        arcade.add_reveals(mesh, WALL_THICKNESS);
        add_block(mesh, vec3(0.1, 0.0, -1.35), vec3(1.5, 0.3, 0.05));
        add_block(mesh, vec3(0.3, 0.3, -1.15), vec3(1.3, 0.6, -0.15));
        add_block(mesh, vec3(-2.25, 0.6, MIN.z), vec3(-0.65, 0.76, MIN.z + 0.16));
        // A kerb keeps the sand off the cobbles.
        let (inner, outer) = (SAND_CORNER + vec3(0.01, 0.06, -0.01), SAND_CORNER + vec3(-0.09, 0.0, 0.09));
        add_block(mesh, vec3(outer.x, 0.0, MIN.z), inner);
        add_block(mesh, vec3(outer.x, 0.0, inner.z), vec3(MAX.x, inner.y, outer.z));
    });
    scene.add(drawn_by(Technique::Bump, masonry::plaster("red plaster", vec3(0.8, 0.32, 0.22))), |mesh| {
        wall(MIN.with_x(MAX.x), Vec3::Z, size.z, &[]).add_face(mesh);
    });
    scene.add(drawn_by(Technique::Bump, masonry::plaster("blue plaster", vec3(0.2, 0.56, 0.62))), |mesh| {
        back.add_reveals(mesh, WALL_THICKNESS);
        back.add_backs(mesh, WALL_THICKNESS);
    });
    scene.add(drawn_by(Technique::Bump, masonry::plaster("whitewash", vec3(0.9, 0.88, 0.84))), |mesh| {
        wall(MAX.with_y(0.0), Vec3::NEG_X, size.x, &[]).add_face(mesh);
        mesh.add_quad(MIN.with_y(MAX.y), Vec3::X * size.x, Vec3::Z * size.z);
    });
    // A single sheet would let a shadow map's bias light the corners behind it.
    scene.add(Material::diffuse("outer walls", Vec3::splat(0.6)), |mesh| {
        let corner = MIN - WALL_THICKNESS * vec3(1.0, 0.0, 1.2);
        let overhang = 1.2 * WALL_THICKNESS;
        let mirrored =
            [2, 1, 0].map(|bay| Arch { centre: size.z + 2.0 * overhang - (bays[bay].centre + overhang), ..bays[bay] });
        let outer =
            Wall { corner, along: Vec3::Z, size: vec2(size.z + 2.0 * overhang, size.y + 0.2), arches: &mirrored };
        outer.add_face(mesh);
        mesh.add_quad(corner.with_y(outer.size.y), Vec3::Z * outer.size.x, Vec3::X * (size.x + 2.0 * WALL_THICKNESS));
    });
    scene.add(Material::diffuse("beams", vec3(0.2, 0.115, 0.06)), |mesh| {
        for z in (0..7).map(|beam| MIN.z + 0.5 + 1.2 * beam as f32) {
            add_block(mesh, vec3(MIN.x, MAX.y - 0.24, z), vec3(MAX.x, MAX.y, z + 0.2));
        }
    });
}

fn add_exhibits(scene: &mut Scene) {
    let patterned = |name, color, metallic, roughness, pattern, depth| Material {
        height: Some(Height { scale: Some(depth), ..Height::new(HeightSource::Procedural(pattern, 14)) }),
        ..polished(name, color, metallic, roughness)
    };
    scene.add(raised(masonry::cracked_boulder()), |mesh| add_sphere(mesh, vec3(0.8, 1.22, -0.65), 0.6, Vec2::ONE));
    let brass = patterned("hammered brass", vec3(0.92, 0.68, 0.3), 1.0, 0.16, Pattern::Dimples, 0.003);
    scene.add(drawn_by(Technique::Bump, brass), |mesh| {
        add_sphere(mesh, vec3(-1.45, 1.09, MIN.z - 0.17), 0.33, vec2(2.0, 1.0))
    });
    let glaze = patterned("glaze", vec3(0.015, 0.13, 0.16), 0.0, 0.22, Pattern::Waves, 0.035);
    let rolling = roll_to_and_fro(&mut scene.rig, vec3(-0.95, 0.33, 0.1), 0.26);
    scene.add(raised(glaze), |mesh| {
        add_sphere(mesh, vec3(-0.95, 0.33, 0.1), 0.26, vec2(1.0, 0.5));
        mesh.instances = vec![Instance { mount: rolling, ..Instance::default() }];
        mesh.baking.is_animated = true;
    });

    let lamp = vec3(-1.45, 2.25, MIN.z - 0.22);
    scene.add(Material { emission: vec3(42.0, 29.0, 14.0), ..Material::diffuse("lamp", Vec3::splat(0.5)) }, |mesh| {
        add_block(mesh, lamp - vec3(0.045, 0.08, 0.045), lamp + vec3(0.045, 0.08, 0.045));
    });
    scene.add(Material::diffuse("iron", Vec3::splat(0.03)), |mesh| {
        add_block(mesh, lamp + vec3(-0.065, 0.08, -0.065), lamp + vec3(0.065, 0.11, 0.065));
        add_block(mesh, lamp + vec3(-0.008, 0.11, -0.008), lamp + vec3(0.008, 0.5, 0.008));
    });
}

fn polished(name: &str, color: Vec3, metallic: f32, roughness: f32) -> Material {
    Material {
        shading: Shading::MetallicRoughness { metallic, roughness, specular: 1.0 },
        ..Material::diffuse(name, color)
    }
}

fn add_glass(scene: &mut Scene) {
    const RADIUS: f32 = 0.27;
    let foot = vec3(-0.3, 0.0, -0.9);
    let centre = foot.with_y(0.62 + RADIUS);
    let volume = Volume { attenuation_color: vec3(0.72, 0.93, 0.86), ..Volume::clear(2.0 * RADIUS) };
    let glass = Material { transmission: 1.0, volume: Some(volume), ..polished("glass", Vec3::ONE, 0.0, 0.0) };
    scene.add(glass, |mesh| add_sphere(mesh, centre, RADIUS, Vec2::ONE));
    scene.add(polished("bronze", vec3(0.45, 0.27, 0.12), 1.0, 0.35), |mesh| {
        add_block(mesh, foot - vec3(0.17, 0.0, 0.17), foot + vec3(0.17, 0.12, 0.17));
        add_block(mesh, foot - vec3(0.1, -0.12, 0.1), foot + vec3(0.1, 0.57, 0.1));
        add_block(mesh, foot - vec3(0.14, -0.57, 0.14), foot + vec3(0.14, 0.625, 0.14));
    });
}

/// One quad, which its heights turn into a drift against the red wall.
fn add_sand(scene: &mut Scene) {
    let corner = SAND_CORNER;
    let size = vec2(MAX.x - corner.x, corner.z - MIN.z);
    scene.add(raised(masonry::sand_drift(size)), |mesh| {
        mesh.add_quad(corner, Vec3::X * size.x, Vec3::NEG_Z * size.y);
        mesh.uv_sets[0] = vec![Vec2::Y, Vec2::ONE, Vec2::X, Vec2::ZERO];
        // The map repeats, so its edges are kept out of the picture.
        mesh.uv_sets[0].iter_mut().for_each(|uv| *uv = 0.04 + 0.92 * *uv);
    });
}

/// It stands across the corner, and shows the arcade.
fn add_mirror(scene: &mut Scene) {
    const HALF_WIDTH: f32 = 0.5;
    const HEIGHT: f32 = 2.65;
    const FRAME: f32 = 0.07;
    let turn = Quat::from_rotation_y(-1.0);
    let foot = vec3(2.6, 0.0, -2.3);
    scene.add(polished("mirror", vec3(0.93, 0.94, 0.93), 1.0, 0.0), |mesh| {
        mesh.add_quad(Vec3::NEG_X * HALF_WIDTH, Vec3::X * 2.0 * HALF_WIDTH, Vec3::Y * HEIGHT);
        place(mesh, turn, foot);
    });
    scene.add(polished("gilt frame", vec3(0.85, 0.6, 0.24), 1.0, 0.3), |mesh| {
        let outer = HALF_WIDTH + FRAME;
        for left in [-outer, HALF_WIDTH] {
            add_block(mesh, vec3(left, 0.0, -0.04), vec3(left + FRAME, HEIGHT, 0.035));
        }
        add_block(mesh, vec3(-outer - 0.02, HEIGHT, -0.05), vec3(outer + 0.02, HEIGHT + 1.3 * FRAME, 0.05));
        add_block(mesh, vec3(-HALF_WIDTH, 0.0, -0.04), vec3(HALF_WIDTH, HEIGHT, -0.015));
        place(mesh, turn, foot);
    });
}

/// Adds an animation that rolls a ball from `centre` towards the back wall and home again, through a sunbeam and the
/// shade beside it. Returns the mount of a mesh that is given in world space.
fn roll_to_and_fro(rig: &mut Rig, centre: Vec3, radius: f32) -> Mount {
    const SECONDS: f32 = 8.0;
    const KEYFRAMES: u32 = 64;
    const PATH: Vec3 = vec3(-0.5, 0.0, -2.6);
    let times: Vec<f32> = (0..=KEYFRAMES).map(|key| SECONDS * key as f32 / KEYFRAMES as f32).collect();
    let travelled = times.iter().map(|time| PATH * (0.5 - 0.5 * (TAU * time / SECONDS).cos()));
    let places = travelled.clone().flat_map(|way| (centre + way).to_array());
    let turns = travelled.flat_map(|way| Quat::from_scaled_axis(Vec3::Y.cross(way) / radius).to_array());

    let bone = rig.add_bone(BonePose { translation: centre, ..BonePose::on(Mount::default()) });
    let track = |target, width, values| {
        let curve = Curve { times: times.clone(), values, width, interpolation: Interpolation::Linear };
        Track { target, curve: Arc::new(curve) }
    };
    let tracks = vec![
        track(AnimatedProperty::Translation(bone), 3, places.collect()),
        track(AnimatedProperty::Rotation(bone), 4, turns.collect()),
    ];
    rig.animations.push(Animation { name: "roll".into(), tracks, span: 0.0..=SECONDS, owner: None });
    Mount { bone: Some(bone), offset: DAffine3::from_translation(-centre.as_dvec3()) }
}
