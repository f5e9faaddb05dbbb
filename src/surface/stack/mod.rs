//! The *stack* of a layered material: the material itself and the layers on top of it, as one surface.
//!
//! A material that hides its repeats and has no layers is a stack of one. The shaders in shaders/layers draw the same
//! surface that is evaluated here, for the bake and for the benchmark's truth. docs/layers.md explains the blend.

mod build;
mod hexagons;
mod layer;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{Affine2, Mat4, Vec2, Vec3, Vec4};

pub use build::build;
pub use layer::{Junction, StackLayer};

use super::Site;
use crate::cache::Digest;
use crate::scene::{LayerWeight, Mesh};

pub struct Stack {
    /// The material itself comes first.
    pub layers: Vec<StackLayer>,
    /// One for each layer but the first.
    pub junctions: Vec<Junction>,
    /// From the material's primary texture coordinates to those of the masks.
    pub mask_placement: Affine2,
    /// The texels of the finest heights in one unit of the primary coordinates. The techniques take this for the map's size.
    pub texels: Vec2,
    /// The stack's heights are those of the surface P + (h - mid) * scale * N.
    pub scale: f32,
    pub mid: f32,
}

/// The weights that a vertex gives the four layers are `even + per_radian * slope + from_color * color`.
#[derive(PartialEq)]
pub struct VertexWeighting {
    pub even: Vec4,
    pub per_radian: Vec4,
    pub from_color: Mat4,
}

impl Stack {
    pub fn vertex_weighting(&self) -> VertexWeighting {
        let mut weighting = VertexWeighting { even: Vec4::ZERO, per_radian: Vec4::ZERO, from_color: Mat4::ZERO };
        for (index, junction) in self.junctions.iter().enumerate() {
            match junction.weight {
                LayerWeight::Even(weight) => weighting.even[index] = weight,
                LayerWeight::VertexChannel(channel) => weighting.from_color.col_mut(channel as usize)[index] = 1.0,
                LayerWeight::Slope { from, to } => {
                    weighting.even[index] = -from / (to - from);
                    weighting.per_radian[index] = (to - from).to_radians().recip();
                }
                LayerWeight::Mask(_) => {}
            }
        }
        weighting
    }

    /// The weights that a vertex gives, which are not clamped yet. `normal` is the vertex's in the world.
    pub fn vertex_weights(&self, mesh: &Mesh, vertex: u32, normal: Vec3) -> Vec4 {
        let VertexWeighting { even, per_radian, from_color } = self.vertex_weighting();
        let slope = normal.normalize_or_zero().y.clamp(-1.0, 1.0).acos();
        even + per_radian * slope + from_color * mesh.colors.get(vertex as usize).copied().unwrap_or(Vec4::ONE)
    }

    pub fn depends_on_slope(&self) -> bool {
        self.vertex_weighting().per_radian != Vec4::ZERO
    }

    pub fn depends_on_colors(&self) -> bool {
        self.vertex_weighting().from_color != Mat4::ZERO
    }

    /// The weight of the layer that has this junction.
    fn weight(&self, index: usize, site: &Site) -> f32 {
        let mask = self.junctions[index].mask.as_ref();
        let mask_uv = self.mask_placement.transform_point2(site.uv);
        let masked = mask.map_or(0.0, |mask| mask.low + mask.range * mask.sample(mask_uv));
        (site.vertex_weights[index] + masked).clamp(0.0, 1.0)
    }

    /// The blended height, where the finest layer is read at this mip level.
    pub fn height(&self, site: &Site, level: usize) -> f32 {
        let mut height = site.mean(|uv| self.layers[0].height(uv, level));
        for (index, (layer, junction)) in self.layers[1..].iter().zip(&self.junctions).enumerate() {
            let weight = self.weight(index, site);
            if weight > 0.0 {
                height = junction.blended_height(weight, [height, site.mean(|uv| layer.height(uv, level))]);
            }
        }
        height
    }

    /// How much of each layer shows within a texel of that level. They sum to 1.
    pub fn shares(&self, site: &Site, level: usize) -> Vec<f32> {
        let spread_of = |layer: &StackLayer| layer.rise * layer.unseen_spread(layer.level(level));
        let has_heights = self.finest().is_some();
        let mut shares = vec![1.0];
        let mut height = site.mean(|uv| self.layers[0].height(uv, level));
        let mut spread = spread_of(&self.layers[0]);
        for (index, (layer, junction)) in self.layers[1..].iter().zip(&self.junctions).enumerate() {
            let weight = self.weight(index, site);
            let heights = [height, site.mean(|uv| layer.height(uv, level))];
            let cover = junction.cover(weight, heights, [spread, spread_of(layer)]);
            shares.iter_mut().for_each(|share| *share *= 1.0 - cover);
            shares.push(cover);
            height = if has_heights { junction.blended_height(weight, heights) } else { 0.0 };
            spread += (spread_of(layer) - spread) * cover;
        }
        shares
    }

    /// The layer whose heights have the smallest texels.
    pub fn finest(&self) -> Option<&StackLayer> {
        let with_heights = self.layers.iter().filter(|layer| layer.heights.is_some());
        with_heights.min_by(|one, other| other.level_shift.total_cmp(&one.level_shift))
    }

    /// The mip level of the finest layer at which every layer is flat.
    pub fn coarsest_level(&self) -> usize {
        let of_layer =
            |layer: &StackLayer| Some(layer.heights.as_ref()?.map.levels.len() as f32 - 1.0 - layer.level_shift);
        self.layers.iter().filter_map(of_layer).fold(0.0, f32::max) as usize
    }

    /// The most that its height changes from one texel to the next, through its maps and its masks.
    pub fn steepest(&self) -> f32 {
        let of_maps = self.layers.iter().map(StackLayer::steepest).fold(0.0, f32::max) / self.texels.max_element();
        let mask_per_texel = (self.mask_placement.matrix2 * self.texels.recip()).length();
        // As in `reliefLayerSinking`.
        let sink_per_weight = |own: &Junction| 2.0 * own.sink_to_hide.max(own.sink_to_cover) + own.softness;
        let of_mask = |own: &Junction| sink_per_weight(own) * own.steepest_mask() * mask_per_texel;
        of_maps + self.junctions.iter().map(of_mask).sum::<f32>()
    }

    /// Whether the two have the same heights at every site. They may differ in colour.
    pub fn is_same_surface(&self, other: &Self) -> bool {
        let of_layer = |layer: &StackLayer| {
            let map = layer.heights.as_ref().map(|heights| Arc::as_ptr(&heights.map));
            (map, layer.placement, layer.hides_repeats, layer.lowest, layer.rise)
        };
        let of_junction = |junction: &Junction| (junction.mask.as_ref().map(Arc::as_ptr), junction.softness);
        self.layers.iter().map(of_layer).eq(other.layers.iter().map(of_layer))
            && self.junctions.iter().map(of_junction).eq(other.junctions.iter().map(of_junction))
            && (self.mask_placement, self.vertex_weighting()) == (other.mask_placement, other.vertex_weighting())
    }

    /// Adds all that its heights and its shares depend on.
    pub fn describe(&self, digest: &mut Digest) {
        let VertexWeighting { even, per_radian, from_color } = self.vertex_weighting();
        digest.add(&[even, per_radian]).add(&[from_color]).add(&self.mask_placement.to_cols_array());
        digest.add(&[self.scale, self.mid, self.texels.x, self.texels.y]);
        for layer in &self.layers {
            digest.add(&layer.placement.to_cols_array()).add(&[layer.shape]).add(&[u8::from(layer.hides_repeats)]);
            digest.add(&[layer.lowest, layer.rise]).add(layer.heights.as_ref().map(|own| own.map.key("")).as_slice());
        }
        for junction in &self.junctions {
            digest.add(&[junction.softness]);
            junction.mask.iter().for_each(|mask| _ = digest.add(&mask.key("")).add(&[mask.low, mask.range]));
        }
    }
}
