//! The last stage: from the elements' light to finished images, on meshes that can show them.

mod meshes;
pub mod own_uvs;

use std::f32::consts::PI;

use glam::Vec3;
use rayon::prelude::*;

use super::atlas::Atlas;
use super::atlas::patches::tangent_plane;
use super::direct::DirectLight;
use super::form_factors::FormFactors;
use super::form_factors::hemicube::hemicube;
use super::form_factors::stencil::Element;
use super::form_factors::stencil::Stencils;
use super::incident::Incident;
use super::solve::Solution;
use super::world::World;
use crate::Result;
use crate::scene::{Lightmap, LightmapLayer, Scene};

/// The scene under its light. `own_uv_set` is a set of its own texture coordinates to lay the lightmap out on.
pub fn lit_scene(
    world: &World,
    atlas: &Atlas,
    form_factors: &FormFactors,
    direct: &DirectLight,
    solution: &Solution,
    own_uv_set: Option<usize>,
) -> Result<Scene> {
    let Solution { gathered, moments, .. } = solution;
    let in_world = |(index, element): (usize, &Element)| {
        let hemicube = hemicube(world, atlas, &atlas.patches.all[element.patch as usize].sample, index as u32);
        let moments = hemicube.to_world(moments[index].truncate()).extend(moments[index].w);
        Incident::new(gathered[index].truncate(), moments) * PI
    };
    let elements: Vec<_> = form_factors.elements.par_iter().enumerate().map(in_world).collect();
    let mut indirect = direct.from_emitters.clone();
    add_gathered(atlas, &form_factors.stencils, &elements, &mut indirect);
    let lamps = (!direct.from_punctual.is_empty()).then(|| layer(atlas, &direct.from_punctual));
    let lightmap = Lightmap { size: atlas.size, indirect: layer(atlas, &indirect), lamps };
    let (meshes, lightmap) = match own_uv_set {
        Some(set) => own_uvs::onto_own_uvs(world, atlas, form_factors, &lightmap, set)?,
        None => (meshes::with_lightmap_uvs(world, atlas), lightmap),
    };
    Ok(world.scene.relit(meshes, lightmap))
}

/// Adds each texel's fraction of the elements' light to `texels`.
fn add_gathered(atlas: &Atlas, stencils: &Stencils, elements: &[Incident], texels: &mut [Incident]) {
    const RUN: usize = 1024;
    let (leaves, mut rest) = (atlas.patches.leaves(), texels);
    let runs: Vec<_> = leaves
        .chunks(RUN)
        .map(|run| {
            rest.split_off_mut(..run.iter().map(|leaf| leaf.texel_count as usize).sum::<usize>()).unwrap_or_default()
        })
        .collect();
    runs.into_par_iter().enumerate().for_each(|(run, texels)| {
        let mut texels = texels.iter_mut();
        for (index, leaf) in leaves.iter().enumerate().skip(run * RUN).take(RUN) {
            let mut fit = [Incident::default(); 3];
            for term in stencils.of(index) {
                (0..3).for_each(|part| fit[part] += elements[term.element as usize] * term.weights[part]);
            }
            let axes = tangent_plane(&leaf.sample);
            for (texel, sum) in atlas.texels[leaf.texels()].iter().zip(&mut texels) {
                let (offset, mut value) = (texel.sample.position - leaf.sample.position, fit[0]);
                (0..2).for_each(|axis| value += fit[1 + axis] * offset.dot(axes[axis]));
                *sum += Incident::new(value.irradiance(), value.moments);
            }
        }
    });
}

/// Lays one value a texel out in the atlas.
fn layer(atlas: &Atlas, texels: &[Incident]) -> LightmapLayer {
    let image = |value: &(dyn Fn(usize) -> Vec3 + Sync), least: f32| {
        let mut image = vec![Vec3::ZERO; atlas.size.element_product() as usize];
        atlas.texels.iter().enumerate().for_each(|(number, texel)| image[atlas.index(texel)] = value(number));
        atlas.seams.mend(&mut image, least);
        image
    };
    let (irradiance, direction) = rayon::join(
        || image(&|number| texels[number].irradiance(), 0.0),
        || image(&|number| texels[number].direction(atlas.texels[number].sample.normal), f32::MIN),
    );
    LightmapLayer { irradiance, direction }
}
