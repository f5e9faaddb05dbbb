//! From a layered material to its stack.

use glam::{Affine2, Mat2, Vec2};

use super::Stack;
use super::layer::{Junction, StackLayer};
use crate::scene::{HeightSource, Layer, Material};
use crate::surface::height_maps::{HeightMaps, MapFormat};
use crate::surface::texture_space::mean_scale;
use crate::surface::{ScaledHeights, TextureSpace, Triplanar};

/// A sharp blend is this wide, so that nothing is divided by zero.
const LEAST_SOFTNESS: f32 = 1e-4;

/// `repeat_width` is the mean width, in scene units, of one unit of the material's primary texture coordinates.
pub fn build(material: &Material, triplanar: Option<Triplanar>, repeat_width: f32, maps: &mut HeightMaps) -> Stack {
    let from_primary = TextureSpace::primary(material).transform.inverse();
    let format = height_format(material);
    let mut layers = Vec::new();
    for own in material.stack() {
        let shape = shape_of(own);
        let placement = placement(TextureSpace::own(own).transform * from_primary, shape, triplanar);
        let own_width = repeat_width / mean_scale(placement.matrix2);
        let heights = own.height.as_ref().zip(format);
        layers.push(StackLayer {
            heights: heights
                .map(|(height, format)| ScaledHeights::new(height, maps.get(&height.source, format), own_width)),
            placement,
            shape,
            hides_repeats: own.hide_repeats,
            lowest: 0.0,
            rise: 0.0,
            level_shift: 0.0,
            cone_scale: 1.0,
        });
    }
    let (scale, mid) = share_one_scale(&mut layers);
    let texels = share_mip_levels(&mut layers, triplanar);

    let mask_placement = material.first_mask().map_or(Affine2::IDENTITY, |mask| mask.transform * from_primary);
    Stack { junctions: junctions(material, &layers, maps), layers, mask_placement, texels, scale, mid }
}

/// The device holds all layers' heights in one array, so they have one size.
fn height_format(material: &Material) -> Option<MapFormat> {
    let formats = material.stack().flat_map(|own| &own.height).map(|height| MapFormat::of(&height.source));
    let format = formats.reduce(MapFormat::joined)?;
    // A hexagon may lie anywhere on the map, its edges included.
    Some(if material.stack().any(|own| own.hide_repeats) {
        MapFormat { wrap: Default::default(), ..format }
    } else {
        format
    })
}

fn shape_of(layer: &Material) -> Vec2 {
    let size = layer.own_textures().next().map_or(Vec2::ONE, |texture| texture.image.size().as_vec2());
    size / size.max_element()
}

/// Projected maps keep their texels square and their edges upright, so only their size follows the `transform`.
fn placement(transform: Affine2, shape: Vec2, triplanar: Option<Triplanar>) -> Affine2 {
    let Some(Triplanar { repeat }) = triplanar else { return transform };
    let across = mean_scale(transform.matrix2);
    Affine2::from_scale(across * Vec2::new(1.0, repeat.y / repeat.x * shape.x / shape.y))
}

/// Gives each layer its place on a scale from 0 to 1 that holds them all. Returns that one's scale and mid level.
fn share_one_scale(layers: &mut [StackLayer]) -> (f32, f32) {
    let elevation = |layer: &StackLayer, h: f32| layer.heights.as_ref().map_or(0.0, |heights| heights.elevation(h));
    let bottom = layers.iter().map(|layer| elevation(layer, 0.0)).fold(f32::MAX, f32::min);
    let top = layers.iter().map(|layer| elevation(layer, 1.0)).fold(f32::MIN, f32::max);
    let scale = top - bottom;
    if scale <= 0.0 {
        return (0.0, 1.0);
    }
    for layer in layers {
        layer.lowest = (elevation(layer, 0.0) - bottom) / scale;
        layer.rise = (elevation(layer, 1.0) - elevation(layer, 0.0)) / scale;
    }
    (scale, -bottom / scale)
}

/// Relates each layer's mip levels and cones to those of the finest. Returns that one's texels in a unit of the primary
/// texture coordinates.
fn share_mip_levels(layers: &mut [StackLayer], triplanar: Option<Triplanar>) -> Vec2 {
    let to_texels = |layer: &StackLayer| {
        Some(Mat2::from_diagonal(layer.heights.as_ref()?.map.size().as_vec2()) * layer.placement.matrix2)
    };
    let finest =
        layers.iter().filter_map(to_texels).max_by(|one, other| mean_scale(*one).total_cmp(&mean_scale(*other)));
    let Some(finest) = finest else { return Vec2::ONE };
    let texels = match triplanar {
        // A projection may be turned any way against the chart that rays are marched in.
        Some(triplanar) => mean_scale(finest) * triplanar.repeat / triplanar.mean_width(),
        None => Vec2::new(finest.x_axis.length(), finest.y_axis.length()),
    };
    let from_cone_units = Mat2::from_diagonal(texels.max_element() / texels);
    for layer in layers {
        let Some((heights, own)) = layer.heights.as_ref().zip(to_texels(layer)) else { continue };
        layer.level_shift = (mean_scale(own) / mean_scale(finest)).log2().round();
        // A hexagon turns the map within its own shape, which is not that of an enlarged map's texels.
        let size = heights.map.size().as_vec2();
        let enlargement = (size / size.max_element() / layer.shape).max_element();
        let to_own_units = Mat2::from_diagonal(layer.shape) * layer.placement.matrix2 * from_cone_units;
        layer.cone_scale = enlargement * greatest_stretch(to_own_units);
    }
    texels
}

/// The greater singular value.
fn greatest_stretch(matrix: Mat2) -> f32 {
    let [a, b, c, d] = matrix.to_cols_array();
    ((a + d).hypot(b - c) + (a - d).hypot(b + c)) / 2.0
}

fn junctions(material: &Material, layers: &[StackLayer], maps: &mut HeightMaps) -> Vec<Junction> {
    // A mask is read as heights are. All of them are channels of one image on the device.
    let mask_source = |layer: &Layer| layer.mask().cloned().map(HeightSource::Map);
    let formats = material.layers.iter().filter_map(mask_source).map(|source| MapFormat::of(&source));
    let mask_format = formats.reduce(MapFormat::joined);

    let has_heights = material.has_heights();
    let mut lowest_beneath = layers[0].lowest;
    let mut highest_beneath = layers[0].highest();
    let mut junctions = Vec::new();
    for (source, layer) in material.layers.iter().zip(&layers[1..]) {
        let softness = source.softness.max(LEAST_SOFTNESS);
        junctions.push(Junction {
            weight: source.weight.clone(),
            mask: mask_source(source).zip(mask_format).map(|(source, format)| maps.get(&source, format)),
            softness,
            sink_to_hide: (layer.highest() - lowest_beneath).max(0.0),
            sink_to_cover: (highest_beneath - layer.lowest).max(0.0),
        });
        lowest_beneath = lowest_beneath.min(layer.lowest);
        // The rounded corner of a blend stands this much higher than either side.
        let rounding = if has_heights { softness / 8.0 } else { 0.0 };
        highest_beneath = (highest_beneath.max(layer.highest()) + rounding).min(1.0);
    }
    junctions
}
