//! Reads the light that a baked file holds.

use glam::{UVec2, Vec3, Vec4};
use gltf::json::Index;
use half::f16;
use rayon::prelude::*;

use super::super::Parsed;
use super::baked::{EnvironmentExtras, GroupExtras, LightmapExtras, SceneExtras, is_intact, ours, texels};
use super::document::Document;
use super::packing::unpack;
use crate::limits;
use crate::scene::{Environment, GroupLight, Image, Lightmap, LightmapLayer, Mesh, Scene};

pub(super) fn restore(document: &Document, scene: &mut Scene) -> Parsed<()> {
    let Some(extras) = ours::<SceneExtras>(&document.root.extras)? else { return Ok(()) };
    (scene.sky, scene.exposure, scene.prefers_radiosity) = (extras.sky.into(), extras.exposure, true);
    scene.is_exposure_stated = extras.is_exposure_stated;
    if !is_intact(document)? {
        let lost = "another program has dropped its lightmap, height maps and environment map, so its light must be solved again";
        scene.warnings.push(lost.to_owned());
        return Ok(());
    }
    scene.lightmap = Some(lightmap(document, &extras.lightmap)?);
    if let Some(EnvironmentExtras { map, rotation, intensity }) = extras.environment {
        let image = Image::decode("environment", document.view(Index::new(map))?.to_vec());
        let image = image.map_err(|cause| format!("its environment map {cause}"))?;
        scene.environment = Some(Environment { rotation, intensity, ..Environment::from_image(&image) });
    }
    scene.meshes.iter_mut().try_for_each(|mesh| take_lightmap_uvs(mesh, extras.lightmap.tex_coord))
}

fn lightmap(document: &Document, stored: &LightmapExtras) -> Parsed<Lightmap> {
    let size = UVec2::from(stored.size);
    if size.min_element() == 0 || size.max_element() > limits::LIGHTMAP_SIDE {
        return Err(format!("its lightmap's size, {}x{}, is outside 1 to {}", size.x, size.y, limits::LIGHTMAP_SIDE));
    }
    if stored.groups.len() > limits::LIGHT_GROUPS {
        return Err(format!("it has more than {} light groups", limits::LIGHT_GROUPS));
    }
    let image = |view: usize, scale: f32, is_packed: bool| {
        let halves = match is_packed {
            true => unpack(document.view(Index::new(view as u32))?, size.element_product() as usize)
                .ok_or_else(|| format!("the packed lightmap in buffer view {view} is damaged"))?,
            false => texels::<[f16; 3]>(document, view, size)?,
        };
        let values: Vec<_> = halves.into_iter().map(|texel| Vec3::from(texel.map(f16::to_f32)) * scale).collect();
        Some(values)
            .filter(|values| values.iter().all(|value| value.is_finite()))
            .ok_or_else(|| "its lightmap holds values that are not finite".to_owned())
    };
    let light = |indirect: [usize; 2], lamps: Option<[usize; 2]>, is_packed: bool| {
        let layer = |[irradiance, direction]: [usize; 2]| {
            Parsed::Ok(LightmapLayer {
                irradiance: image(irradiance, stored.scale, is_packed)?,
                direction: image(direction, 1.0, is_packed)?,
            })
        };
        Parsed::Ok(GroupLight { indirect: layer(indirect)?, lamps: lamps.map(layer).transpose()? })
    };
    let of_group = |group: &GroupExtras| {
        light(
            group.indirect.ok_or_else(|| format!("its light group `{}` has no light", group.name))?,
            group.lamps,
            true,
        )
    };
    let GroupLight { indirect, lamps } = light(stored.indirect, stored.lamps, false)?;
    let split = if stored.groups.len() > 1 { &stored.groups[..] } else { &[] };
    Ok(Lightmap {
        size,
        indirect,
        lamps,
        groups: stored.groups.iter().map(|group| group.name.clone()).collect(),
        group_lights: split.par_iter().map(of_group).collect::<Parsed<_>>()?,
    })
}

/// Moves them out of the mesh's texture coordinate sets.
fn take_lightmap_uvs(mesh: &mut Mesh, set: usize) -> Parsed<()> {
    let sets = mesh.uv_sets.split_off(set.min(mesh.uv_sets.len()));
    let fronts = sets.first().ok_or_else(|| format!("the mesh `{}` has lost its lightmap coordinates", mesh.name))?;
    mesh.lightmap_uvs =
        fronts.iter().zip(sets.get(1).unwrap_or(fronts)).map(|(&front, &back)| Vec4::from((front, back))).collect();
    Ok(())
}
