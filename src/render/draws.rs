//! The draws of each stage of a frame, and how they are recorded.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;

use super::geometry::Geometry;
use super::material::MaterialSet;
use super::pipelines::Layouts;
use super::shared::View;
use crate::gpu::{Commands, Pipeline};
use crate::scene::Bounds;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Shadow,
    PaneShadow,
    Depth,
    Opaque,
    Blended,
    Wireframe,
}

pub const STAGES: [Stage; 6] =
    [Stage::Shadow, Stage::PaneShadow, Stage::Depth, Stage::Opaque, Stage::Blended, Stage::Wireframe];

pub struct Draw {
    pub pipeline: Arc<Pipeline>,
    /// `None` where the shaders read none, so that draws of different materials can be joined.
    pub material: Option<usize>,
    /// With room for displacement.
    pub bounds: Bounds,
    pub range: Range<u32>,
    pub patches: bool,
    /// Whether it is the first of a piece of glass's two draws.
    pub tints: bool,
}

/// Each stage's draws, sorted by state, and all that they bind but the lighting.
pub struct Draws {
    pub lists: [Vec<Draw>; STAGES.len()],
    pub geometry: Arc<Geometry>,
    pub materials: Vec<MaterialSet>,
    pub layouts: Arc<Layouts>,
}

impl Draws {
    pub fn of(&self, stage: Stage) -> &[Draw] {
        &self.lists[stage as usize]
    }

    pub fn sort_blended(&mut self, eye: Vec3) {
        let (distance, order) =
            (|draw: &Draw| draw.bounds.centre().distance_squared(eye), |draw: &Draw| (draw.range.start, !draw.tints));
        self.lists[Stage::Blended as usize]
            .sort_unstable_by(|a, b| distance(b).total_cmp(&distance(a)).then(order(a).cmp(&order(b))));
    }

    /// Records what the view can see of some draws, binding only what changes and joining adjacent ranges.
    pub fn record(&self, commands: &mut Commands, draws: &[Draw], view: &View) {
        let (layout, frustum) = (&self.layouts.pipeline, view.frustum());
        commands.push(layout, view);
        let mut visible = draws.iter().filter(|draw| frustum.may_see(draw.bounds)).peekable();
        let mut last: Option<&Draw> = None;
        while let Some(draw) = visible.next() {
            if last.is_none_or(|last| last.patches != draw.patches) {
                self.geometry.bind(commands, draw.patches);
            }
            if last.is_none_or(|last| !Arc::ptr_eq(&last.pipeline, &draw.pipeline)) {
                commands.bind_pipeline(&draw.pipeline);
            }
            if let Some(material) = draw.material.filter(|_| last.is_none_or(|last| last.material != draw.material)) {
                commands.bind_set(layout, 1, &self.materials[material].set);
            }
            let mut range = draw.range.clone();
            let is_alike = |next: &Draw| next.material == draw.material && Arc::ptr_eq(&next.pipeline, &draw.pipeline);
            while let Some(next) = visible.next_if(|next| is_alike(next) && next.range.start == range.end) {
                range.end = next.range.end;
            }
            if draw.patches {
                commands.draw_patches(range)
            } else {
                commands.draw_indexed(range)
            }
            last = Some(draw);
        }
    }
}
