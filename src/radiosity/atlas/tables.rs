//! The atlas on the device.

use glam::{UVec4, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::patches::Patch;
use super::{Atlas, Texel};
use crate::Result;
use crate::gpu::{Compute, Table};
use crate::radiosity::shared::{FIRST_PATCH, Leaf, SurfaceTexel};

pub struct AtlasTables {
    pub texels: Table<SurfaceTexel>,
    /// Each texel's weight in its leaf's mean.
    pub texel_areas: Table<f32>,
    pub leaves: Table<Leaf>,
    /// For each patch above the leaves: its children as senders, and the bits of their fractions of its area.
    pub parents: Table<[UVec4; 2]>,
}

impl AtlasTables {
    pub fn new(compute: &mut Compute, atlas: &Atlas) -> Result<Self> {
        let (surfaces, patches) = (&atlas.surfaces, &atlas.patches);
        let texel = |texel: &Texel| {
            let (sample, side) = (&texel.sample, texel.sample.side);
            let has_gutter = atlas.chart(side).is_some_and(|chart| chart.gutter > 0);
            SurfaceTexel {
                origin: surfaces.origin(sample),
                normal: folded(sample.normal),
                face_normal: folded(surfaces.normal(side)),
                pixel: atlas.index(texel) as u32,
                width: surfaces.texel(side) * if has_gutter { 1.0 } else { -1.0 },
                height: sample.height,
            }
        };
        // A texel beside its chart has no area, and a leaf may have only such.
        let area = |texel: &Texel| texel.area / surfaces.texel(texel.sample.side).powi(2) + 1e-6;
        let leaf = |(patch, root): (&Patch, u32)| Leaf {
            origin: surfaces.origin(&patch.sample),
            texel_width: surfaces.texel(patch.sample.side)
                * if surfaces.is_hidden(patch.sample.side) { -1.0 } else { 1.0 },
            normal: patch.sample.normal,
            bend: patch.bend,
            first_texel: patch.first_texel,
            texel_count: patch.texel_count,
            root,
            padding: 0,
        };
        let parent = |parent: &Patch| {
            let (mut senders, mut areas) = (UVec4::ZERO, Vec4::ZERO);
            for (slot, child) in parent.children().enumerate() {
                (senders[slot], areas[slot]) = (FIRST_PATCH + child, patches.all[child as usize].area.max(1e-30));
            }
            [senders, bytemuck::cast(areas / areas.element_sum())]
        };
        let (leaves, parents) = patches.all.split_at(patches.leaves().len());
        Ok(Self {
            texels: compute.upload("texels", &atlas.texels.par_iter().map(texel).collect::<Vec<_>>())?,
            texel_areas: compute.upload("texel areas", &atlas.texels.par_iter().map(area).collect::<Vec<_>>())?,
            leaves: compute
                .upload("leaves", &leaves.par_iter().zip(patches.leaf_roots()).map(leaf).collect::<Vec<_>>())?,
            parents: compute.upload("parent patches", &parents.par_iter().map(parent).collect::<Vec<_>>())?,
        })
    }
}

/// As `unfoldedNormal` in shaders/radiosity/math.glsl reads it.
pub fn folded(normal: Vec3) -> u32 {
    let on_octahedron = normal / normal.abs().element_sum();
    let above = on_octahedron.truncate();
    let square = if normal.z >= 0.0 { above } else { (1.0 - Vec2::new(above.y, above.x).abs()).copysign(above) };
    bytemuck::cast((square * 32767.0).round().as_i16vec2().to_array())
}
