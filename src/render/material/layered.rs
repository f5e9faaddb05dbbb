//! The uniforms and the images of a layered material, as shaders/layers reads them.

use ash::vk::ImageViewType;
use bytemuck::Zeroable;
use glam::Vec4;

use super::slots::{content, mapping, mapping_by, normal_scale, slots};
use crate::Result;
use crate::gpu::Commands;
use crate::render::permutation::Permutation;
use crate::render::shared::{self, LayerStack, MaterialLayer, NO_SLICE};
use crate::render::textures::{MapSettings, SampledImage, Slice, Textures};
use crate::scene::{Layer, Material, Sampling, Shading, Technique};
use crate::surface::{Stack, StackLayer, TextureSpace, VertexWeighting};

const _: () = assert!(Layer::MOST + 1 == shared::STACK_SIZE as usize);

/// What a layer adds to the array of one slot's maps, if anything.
fn slice<'a>(slot: u32, own: &'a Material, layer: &'a StackLayer, is_bottom: bool) -> Option<Slice<'a>> {
    let is_read = match slot {
        shared::MAP_ROUGHNESS | shared::MAP_METALLIC => own.is_metallic_roughness(),
        shared::MAP_EMISSION | shared::MAP_TRANSMISSION => is_bottom,
        _ => true,
    };
    match slots(own)[slot as usize].filter(|_| is_read) {
        Some(texture) => Some(Slice::Map(texture, content(slot, texture))),
        None => layer.heights.as_ref().filter(|_| slot == shared::MAP_NORMAL).map(Slice::MadeNormals),
    }
}

/// For each layer, what it adds to the array of one slot's maps.
fn slices<'a>(slot: u32, material: &'a Material, stack: &'a Stack) -> impl Iterator<Item = Option<Slice<'a>>> {
    let layers = material.stack().zip(&stack.layers).enumerate();
    layers.map(move |(index, (own, layer))| slice(slot, own, layer, index == 0))
}

/// Numbers the layers that have a slice in an array.
fn slice_numbers(has_slice: impl Iterator<Item = bool>) -> impl Iterator<Item = u32> {
    has_slice.scan(0, |count, has_slice| {
        *count += u32::from(has_slice);
        Some(if has_slice { *count - 1 } else { NO_SLICE })
    })
}

pub fn uniforms(material: &Material, permutation: &Permutation, stack: &Stack) -> LayerStack {
    let VertexWeighting { even, per_radian, from_color } = stack.vertex_weighting();
    let mut uniforms = LayerStack {
        weights_from_color: from_color,
        even_weights: even,
        weights_per_radian: per_radian,
        mask_mapping: mapping_by(stack.mask_placement),
        ..Zeroable::zeroed()
    };
    for (index, junction) in stack.junctions.iter().enumerate() {
        uniforms.softness[index] = junction.softness;
        uniforms.sink_to_hide[index] = junction.sink_to_hide;
        uniforms.sink_to_cover[index] = junction.sink_to_cover;
    }

    let height_slices = slice_numbers(stack.layers.iter().map(|layer| layer.heights.is_some()));
    for (index, ((own, layer), height_slice)) in material.stack().zip(&stack.layers).zip(height_slices).enumerate() {
        uniforms.layers[index] = MaterialLayer { height_slice, ..layer_uniforms(own, layer, permutation) };
    }
    for slot in 0..shared::MAP_COUNT {
        let numbers = slice_numbers(slices(slot, material, stack).map(|slice| slice.is_some()));
        uniforms
            .layers
            .iter_mut()
            .zip(numbers)
            .for_each(|(layer, number)| layer.mappings[slot as usize].slice = number);
    }
    uniforms
}

/// Without the numbers of its slices.
fn layer_uniforms(own: &Material, layer: &StackLayer, permutation: &Permutation) -> MaterialLayer {
    // Projected maps all lie alike, whatever their transforms.
    let mappings =
        slots(own).map(|map| mapping(TextureSpace::own(own), map.filter(|_| permutation.triplanar.is_none())));
    let spreads = |vector: usize| Vec4::from([0, 1, 2, 3].map(|within| layer.unseen_spread(4 * vector + within)));
    MaterialLayer {
        base_color: own.base_color,
        placement: layer.placement.matrix2.to_cols_array().into(),
        placement_offset: layer.placement.translation,
        shape: layer.shape,
        normal_scale: normal_scale(own),
        has_two_channel_normals: own.normal_map.as_ref().is_some_and(|map| map.two_channel).into(),
        height_slice: NO_SLICE,
        metallic: if let Shading::MetallicRoughness { metallic, .. } = own.shading { metallic } else { 0.0 },
        roughness: own.roughness(),
        occlusion_strength: own.occlusion_strength,
        level_shift: layer.level_shift,
        lowest: layer.lowest,
        rise: layer.rise,
        peaks: layer.peaks(),
        cone_scale: layer.cone_scale,
        spreads: std::array::from_fn(spreads),
        mappings,
    }
}

/// Its images, in the order of their bindings.
pub fn maps(
    commands: &mut Commands,
    textures: &mut Textures,
    material: &Material,
    permutation: &Permutation,
    stack: &Stack,
    settings: MapSettings,
) -> Result<Vec<SampledImage>> {
    let blank = textures.blank(commands, ImageViewType::TYPE_2D_ARRAY)?;
    let read_maps = permutation.layering.unwrap_or_default().maps;
    let mut maps = Vec::new();
    for slot in 0..shared::MAP_COUNT {
        let slices: Vec<_> = slices(slot, material, stack).flatten().filter(|_| read_maps & 1 << slot != 0).collect();
        maps.push(match slices.is_empty() {
            true => blank.clone(),
            false => textures.map_array(commands, &slices, shared_sampling(material), settings)?,
        });
    }

    let shaped = || stack.layers.iter().filter_map(|layer| Some((layer, layer.heights.as_ref()?)));
    let heights: Vec<_> = shaped().map(|(_, heights)| heights.map.clone()).collect();
    let has_cones = matches!(permutation.technique, Technique::ConeStep | Technique::Shell);
    maps.push(if heights.is_empty() { blank.clone() } else { textures.height_array(commands, &heights, has_cones)? });

    let masks: Vec<_> = stack.junctions.iter().map(|junction| junction.mask.clone()).collect();
    maps.push(textures.masks(commands, &masks, has_cones)?);

    let own_level = |layer: &StackLayer| permutation.landform_level.map(|level| layer.level(level));
    let crevices: Vec<_> = shaped().map(|(layer, heights)| (heights, own_level(layer))).collect();
    maps.push(match permutation.has_crevices {
        true => textures.crevice_array(commands, &crevices, settings.anisotropy)?,
        false => blank,
    });
    Ok(maps)
}

/// An array has one sampler. Maps that disagree all repeat, as those must that are cut into hexagons.
fn shared_sampling(material: &Material) -> Sampling {
    let mut samplings = material.stack().flat_map(Material::own_textures).map(|texture| texture.sampling);
    let first = samplings.next().unwrap_or_default();
    let shared = if samplings.all(|other| other == first) { first } else { Sampling::default() };
    if material.stack().any(|own| own.hide_repeats) { Sampling { wrap: Default::default(), ..shared } } else { shared }
}
