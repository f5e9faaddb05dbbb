//! Applies a scene file's `[materials.NAME]` tables.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Affine2, Vec2};
use toml::Spanned;

use super::super::folder::{self, FolderMaterial};
use super::super::geometry;
use super::super::text::{folded, quoted};
use super::layers::{self, LayerReader};
use super::overrides::{MapPlacement, Override};
use super::schema::{MaterialTable, PathKey};
use super::source::Source;
use crate::Result;
use crate::scene::{LayerWeight, Material, Scene};
use crate::surface::{TextureSpace, Triplanar};

/// The name that stands for every material.
const ALL: &str = "*";

pub(super) fn apply(
    source: &Source,
    tables: &BTreeMap<Spanned<String>, MaterialTable>,
    scene: &mut Scene,
) -> Result<()> {
    let of_layers = tables.values().flat_map(|table| table.layers.iter().flatten()).map(Spanned::get_ref);
    let images = source.images(tables.values().chain(of_layers).flat_map(image_keys).flatten().collect())?;
    let (general, particular): (Vec<_>, Vec<_>) = tables.iter().partition(|(name, _)| name.get_ref() == ALL);
    let in_order = [general, particular].concat();

    // How much each material's texture coordinates have been multiplied by. Its layers lie on them as they were.
    let mut uv_factors = vec![Vec2::ONE; scene.materials.len()];
    for &(name, table) in &in_order {
        layers::check_is_no_layer(source, name, table)?;
        let read_folder = |key| source.open(key, |path| folder::material_from_folder(path, &mut scene.notes));
        let from_folder = table.folder.as_ref().map(read_folder).transpose()?;
        for index in named_materials(source, name, scene)? {
            uv_factors[index] *= lay_maps(table, from_folder.clone(), scene, index);
            let material = &mut scene.materials[index];
            Override { source, table, images: &images, placement: MapPlacement::of(material) }.apply(material)?;
        }
    }
    // A later list replaces an earlier one, so only the last that names a material is put on it.
    let mut done = BTreeSet::new();
    for (name, layers) in in_order.into_iter().rev().filter_map(|(name, table)| Some((name, table.layers.as_ref()?))) {
        let reader = LayerReader::new(source, &images, layers, &mut scene.notes)?;
        for index in named_materials(source, name, scene)?.into_iter().filter(|&index| done.insert(index)) {
            reader.add_to(scene, index, uv_factors[index])?;
        }
    }
    Ok(())
}

/// Gives a material the maps of a folder, and has its maps repeat as often as the `table` says. Returns the factor by
/// which that multiplied its meshes' texture coordinates.
fn lay_maps(table: &MaterialTable, from_folder: Option<FolderMaterial>, scene: &mut Scene, index: usize) -> Vec2 {
    let asked = table.triplanar_width.map(|width| width.0).or(scene.materials[index].triplanar_width);
    let projected = asked.or(Triplanar::width(scene, index));
    let material = &mut scene.materials[index];
    let mut uv_factor = Vec2::ONE;
    if let Some(found) = from_folder {
        uv_factor *= found.aspect_factor();
        let fitted = found.fit_to(&mut scene.meshes, index, projected);
        *material = Material {
            name: material.name.clone(),
            group: material.group.clone(),
            double_sided: material.double_sided || fitted.double_sided,
            hide_repeats: material.hide_repeats,
            ..fitted
        };
    }
    material.triplanar_width = table.repeat.map_or(asked, |repeat| Some(projected? / repeat.0.x));
    if let Some(repeat) = table.repeat {
        uv_factor *= repeat.0;
        let sets = material.textures().fold(1, |sets, texture| sets.max(texture.uv_set + 1));
        geometry::scale_uvs(&mut scene.meshes, index, sets, repeat.0);
        // Relief shrinks with its texture, and so still agrees with the normal map.
        material.height.iter_mut().flat_map(|height| &mut height.scale).for_each(|scale| *scale /= repeat.0.x);
        keep_layers_in_place(material, repeat.0);
    }
    uv_factor
}

/// A baked model may have layers already. They stay where they are when its coordinates are multiplied by `uv_factor`.
fn keep_layers_in_place(material: &mut Material, uv_factor: Vec2) {
    let undo = Affine2::from_scale(uv_factor.recip());
    for layer in &mut material.layers {
        let space = TextureSpace::own(&layer.material);
        layer.material.place_maps(space.set, space.transform * undo);
        if let LayerWeight::Mask(mask) = &mut layer.weight {
            mask.transform *= undo;
        }
    }
}

/// Whether light that was baked without this table is wrong with it.
pub(super) fn changes_light(table: &MaterialTable) -> bool {
    [&table.folder, &table.color_map, &table.emission_map].iter().any(|key| key.is_some())
        || table.color.is_some()
        || table.emission.is_some()
        || table.group.is_some()
        || table.double_sided.is_some()
        || table.layers.is_some()
}

fn image_keys(table: &MaterialTable) -> [&PathKey; 9] {
    [
        &table.color_map,
        &table.emission_map,
        &table.roughness_map,
        &table.occlusion_map,
        &table.height_map,
        &table.depth_map,
        &table.hybrid_map,
        &table.normal_map,
        &table.mask,
    ]
}

/// Those that have the name, or else those that have it in another letter case.
pub(super) fn materials_named(scene: &Scene, name: &str) -> Vec<usize> {
    let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<_> {
        (0..scene.materials.len()).filter(|&index| is_match(&scene.materials[index].name)).collect()
    };
    let exact = matching(&|candidate| candidate == name);
    if exact.is_empty() { matching(&|candidate| folded(candidate) == folded(name)) } else { exact }
}

fn named_materials(source: &Source, name: &Spanned<String>, scene: &Scene) -> Result<Vec<usize>> {
    let indices = match name.get_ref().as_str() {
        ALL => (0..scene.materials.len()).collect(),
        name => materials_named(scene, name),
    };
    if indices.is_empty() {
        let names: BTreeSet<_> = scene.materials.iter().map(|material| quoted(&material.name)).collect();
        let (wanted, names) = (quoted(name.get_ref()), Vec::from_iter(names).join(", "));
        return Err(source.error(name, format!("no material is named {wanted}; there are {names}")));
    }
    Ok(indices)
}
