//! Stores baked light, and the sky that it was baked under, in buffer views.

use bytemuck::cast_slice;
use glam::Vec3;
use half::f16;
use half::slice::HalfFloatSliceExt;

use super::Export;
use super::glb::{Glb, Written};
use crate::formats::gltf::baked::{
    EnvironmentExtras, GroupExtras, LightmapExtras, ProbeExtras, SceneExtras, SunExtras, VERSION,
};
use crate::formats::gltf::packing::pack;
use crate::scene::probes::Probes;
use crate::scene::{Environment, Light, LightKind, Lightmap, LightmapLayer, Mesh, Placement, Scene};

/// Packed irradiance drops this many of a half float's ten bits of fraction, which changes it by at most 0.2%.
const DROPPED_BITS: u32 = 2;
/// Packed directions are rounded to this.
const DIRECTION_STEP: f32 = 1.0 / 32.0;

/// Version 1 has one lightmap, which every mesh addresses directly.
pub fn version(scene: &Scene) -> u32 {
    let is_plain = |mesh: &Mesh| mesh.baking.has_lightmap() && mesh.placement == Placement::default();
    if scene.meshes.iter().all(is_plain) && scene.lightmap.as_ref().is_none_or(|lightmap| lightmap.pages.is_none()) {
        1
    } else {
        VERSION
    }
}

/// Returns the root's extras. `tex_coord` is the lightmap's set of texture coordinates.
pub fn store(
    glb: &mut Glb,
    scene: &Scene,
    lightmap: &Lightmap,
    tex_coord: usize,
    export: Export,
    version: u32,
) -> Written<SceneExtras> {
    let (mut sky, mut environment) = (scene.sky.into(), None);
    if let Some(own @ Environment { rotation, intensity, .. }) = &scene.environment {
        let map = glb.view(&own.encode()?, None).value() as u32;
        let sun = |light: Light| match light.kind {
            LightKind::Directional { direction } => {
                Some(SunExtras { direction: direction.into(), irradiance: (light.color * light.intensity).into() })
            }
            _ => None,
        };
        environment = Some(EnvironmentExtras {
            map,
            rotation: *rotation,
            intensity: *intensity,
            suns: own.suns().filter_map(sun).collect(),
        });
        // For a reader that knows no map.
        sky = (own.map.without_suns.mean() * intensity).into();
    }
    let extras = SceneExtras {
        version,
        sky,
        exposure: scene.exposure,
        is_exposure_stated: scene.is_exposure_stated,
        lightmap: LightmapExtras {
            live_lamps: export.indirect_only,
            ..store_lightmap(glb, lightmap, tex_coord, version > 1)
        },
        probes: lightmap.probes.as_ref().map(|probes| store_probes(glb, probes)),
        environment,
        view: None,
        byte_count: None,
        images: Default::default(),
    };
    extras.lightmap.check_size()?;
    Ok(SceneExtras { byte_count: extras.count_bytes(&glb.root), ..extras })
}

fn store_lightmap(glb: &mut Glb, lightmap: &Lightmap, tex_coord: usize, packs_all: bool) -> LightmapExtras {
    let (scale, pages) = (lightmap.half_float_scale(), lightmap.pages());
    let mut layer = |layer: &LightmapLayer, is_packed: bool| {
        let irradiance = |row: &[Vec3], halves: &mut Vec<f16>| {
            convert(row, halves, |value| value / scale);
            let rounded = |half: f16| (half.to_bits() + (1 << DROPPED_BITS) / 2) >> DROPPED_BITS << DROPPED_BITS;
            if is_packed {
                halves.iter_mut().for_each(|half| *half = f16::from_bits(rounded(*half)));
            }
        };
        let direction = |row: &[Vec3], halves: &mut Vec<f16>| match is_packed {
            true => convert(row, halves, |value| nearest_whole(value / DIRECTION_STEP) * DIRECTION_STEP),
            false => convert(row, halves, |value| value),
        };
        let encode = |values: &[Vec3], convert: &(dyn Fn(&[Vec3], &mut Vec<f16>) + Sync)| {
            let rows: Vec<_> = pages.rows().map(|row| &values[row]).collect();
            if is_packed { pack(&rows, convert) } else { plain(&rows, convert) }
        };
        let images = rayon::join(|| encode(&layer.irradiance, &irradiance), || encode(&layer.direction, &direction));
        <[_; 2]>::from(images).map(|bytes| glb.view(&bytes, None).value())
    };
    let has_sum = !packs_all || lightmap.group_lights.is_empty();
    let indirect = has_sum.then(|| layer(&lightmap.indirect, packs_all));
    let lamps = lightmap.lamps.as_ref().filter(|_| has_sum).map(|lamps| layer(lamps, packs_all));
    let group = |(index, name): (usize, &String)| {
        let light = lightmap.group_lights.get(index);
        GroupExtras {
            name: name.clone(),
            indirect: light.map(|light| layer(&light.indirect, true)),
            lamps: light.and_then(|light| light.lamps.as_ref()).map(|lamps| layer(lamps, true)),
        }
    };
    let groups = lightmap.groups.iter().enumerate().map(group).collect();
    LightmapExtras {
        size: pages.size.into(),
        pages: lightmap.pages.map(|pages| pages.count),
        live_lamps: false,
        tex_coord,
        scale,
        indirect,
        lamps,
        groups,
        landform: lightmap.landform,
    }
}

fn store_probes(glb: &mut Glb, Probes { bounds, places, lights }: &Probes) -> ProbeExtras {
    let mut view = |bytes: &[u8]| glb.view(bytes, None).value();
    ProbeExtras {
        bounds: [bounds.min.into(), bounds.max.into()],
        places: view(cast_slice(&Vec::from_iter(places.iter().map(|probe| probe.position.extend(probe.reach))))),
        planes: view(cast_slice(&Vec::from_iter(places.iter().map(|probe| probe.planes.map(halves))))),
        harmonics: lights.iter().map(|light| view(cast_slice(light))).collect(),
    }
}

/// Replaces the `halves` by a row's values, each changed first.
fn convert(row: &[Vec3], halves: &mut Vec<f16>, change: impl Fn(f32) -> f32) {
    let changed: Vec<_> = cast_slice(row).iter().map(|&value| change(value)).collect();
    halves.resize(changed.len(), f16::ZERO);
    halves.convert_from_f32_slice(&changed);
}

/// Adding a number that is too large to have a fraction rounds a small one. Unlike `round`, that needs no call for each
/// value on x86-64, and never gives -0.
fn nearest_whole(value: f32) -> f32 {
    const WITHOUT_FRACTION: f32 = (3 << 22) as f32;
    (value + WITHOUT_FRACTION) - WITHOUT_FRACTION
}

fn plain(rows: &[&[Vec3]], convert: impl Fn(&[Vec3], &mut Vec<f16>)) -> Vec<u8> {
    let mut halves = Vec::new();
    let mut bytes = Vec::new();
    for row in rows {
        convert(row, &mut halves);
        bytes.extend_from_slice(cast_slice(&halves));
    }
    bytes
}

fn halves(value: Vec3) -> [f16; 3] {
    value.to_array().map(f16::from_f32)
}
