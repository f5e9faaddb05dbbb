//! Stores baked light, and the sky that it was baked under: in buffer views, or as the images of `compressed`.

use bytemuck::cast_slice;
use glam::Vec3;
use half::f16;
use half::slice::HalfFloatSliceExt;

use super::glb::{Glb, Written};
use super::{Export, compressed};
use crate::formats::gltf::baked::{
    EnvironmentExtras, GroupExtras, LightmapExtras, ProbeExtras, ProbeStorage, SceneExtras, SunExtras,
};
use crate::formats::gltf::ktx::Ktx;
use crate::formats::gltf::light_images::LightImage;
use crate::formats::gltf::packing::pack;
use crate::scene::probes::Probes;
use crate::scene::{Environment, Light, LightKind, Lightmap, LightmapLayer, Mesh, Placement, Scene};

/// Packed irradiance drops this many of a half float's ten bits of fraction, which changes it by at most 0.2%.
const DROPPED_BITS: u32 = 2;
/// Packed directions are rounded to this.
const DIRECTION_STEP: f32 = 1.0 / 32.0;

/// What a file holds of the light, beside its buffer views.
pub struct Stored {
    /// Of the root.
    pub extras: SceneExtras,
    /// Each with its file. Only version 3 has any.
    pub images: Vec<(LightImage, Vec<u8>)>,
}

/// The lowest that can hold the scene. Version 1 has one lightmap, which every mesh addresses directly.
pub fn version(scene: &Scene, export: Export) -> u32 {
    let is_plain = |mesh: &Mesh| mesh.baking.has_lightmap() && mesh.placement == Placement::default();
    let has_pages = scene.lightmap.as_ref().is_some_and(|lightmap| lightmap.pages.is_some());
    let is_layered = scene.materials.iter().any(|material| material.is_layered());
    if export.compress || is_layered || !scene.lights.iter().all(Light::is_plain) {
        3
    } else if has_pages || !scene.meshes.iter().all(is_plain) {
        2
    } else {
        1
    }
}

/// `tex_coord` is the lightmap's set of texture coordinates.
pub fn store(
    glb: &mut Glb,
    scene: &Scene,
    lightmap: &Lightmap,
    tex_coord: usize,
    export: Export,
    version: u32,
) -> Written<Stored> {
    let mut images = Vec::new();
    let mut environment = scene.environment.as_ref().map(describe_environment);
    if let Some((described, own)) = environment.as_mut().zip(scene.environment.as_ref()) {
        if export.compress {
            described.scale = Some(compressed::add_environment(&mut images, own)?);
        } else {
            described.map = Some(glb.view(&own.encode()?, None).value() as u32);
        }
    }
    let described = describe_lightmap(scene, lightmap, tex_coord, export);
    add_masks(&mut images, lightmap, described.mask_channels)?;
    let described = match export.compress {
        true => compressed::add_lightmap(&mut images, lightmap, described)?,
        false => store_lightmap(glb, lightmap, described, version > 1),
    };
    described.check_size()?;
    let probes = |probes: &Probes| {
        let storage =
            if export.compress { compressed::add_probes(&mut images, probes)? } else { store_probes(glb, probes) };
        Written::Ok(ProbeExtras { bounds: [probes.bounds.min.into(), probes.bounds.max.into()], storage })
    };
    // For a reader that knows no map.
    let mean_sky = |own: &Environment| own.map.without_suns.mean() * own.intensity;
    let extras = SceneExtras {
        version,
        sky: scene.environment.as_ref().map_or(scene.sky, mean_sky).into(),
        exposure: scene.exposure,
        is_exposure_stated: scene.is_exposure_stated,
        lightmap: described,
        probes: lightmap.probes.as_ref().map(probes).transpose()?,
        environment,
        view: None,
        byte_count: None,
        counts: None,
        images: Default::default(),
    };
    Ok(Stored { extras: SceneExtras { byte_count: extras.count_bytes(&glb.root), ..extras }, images })
}

/// Without its map.
fn describe_environment(environment: &Environment) -> EnvironmentExtras {
    let sun = |light: Light| match light.kind {
        LightKind::Directional { direction } => {
            Some(SunExtras { direction: direction.into(), irradiance: (light.color * light.intensity).into() })
        }
        _ => None,
    };
    let Environment { rotation, intensity, .. } = *environment;
    EnvironmentExtras {
        map: None,
        scale: None,
        rotation,
        intensity,
        suns: environment.suns().filter_map(sun).collect(),
    }
}

/// Without its layers.
fn describe_lightmap(scene: &Scene, lightmap: &Lightmap, tex_coord: usize, export: Export) -> LightmapExtras {
    let group = |name: &String| GroupExtras { name: name.clone(), indirect: None, lamps: None };
    LightmapExtras {
        size: lightmap.pages().size.into(),
        pages: lightmap.pages.map(|pages| pages.count),
        live_lamps: export.indirect_only,
        compressed: false,
        merged_lamps: false,
        sharp_sun: !lightmap.has_soft_sun,
        mask_channels: (!lightmap.shadow_mask.is_empty()).then(|| Lightmap::mask_channels(&scene.lights).max(1)),
        tex_coord,
        scale: lightmap.half_float_scale(),
        indirect: None,
        lamps: None,
        groups: lightmap.groups.iter().map(group).collect(),
        landform: lightmap.landform,
    }
}

fn add_masks(images: &mut Vec<(LightImage, Vec<u8>)>, lightmap: &Lightmap, channels: Option<usize>) -> Written<()> {
    let (Some(channels), pages) = (channels, lightmap.pages()) else { return Ok(()) };
    for page in 0..pages.count {
        let texels = pages.rows_of(page).flat_map(|row| &lightmap.shadow_mask[row]);
        let bytes = texels.flat_map(|texel| &texel[..channels]).copied().collect();
        images.push((LightImage::Mask { page }, Ktx::bytes(pages.size, channels, bytes).small_file()?));
    }
    Ok(())
}

fn store_lightmap(glb: &mut Glb, lightmap: &Lightmap, described: LightmapExtras, packs_all: bool) -> LightmapExtras {
    let (scale, pages) = (described.scale, lightmap.pages());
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
    LightmapExtras { indirect, lamps, groups, ..described }
}

fn store_probes(glb: &mut Glb, Probes { places, lights, .. }: &Probes) -> ProbeStorage {
    let mut view = |bytes: &[u8]| glb.view(bytes, None).value();
    ProbeStorage::Views {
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
