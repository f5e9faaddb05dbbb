//! The draws of each stage of a frame, and how they are recorded.

use std::ops::Range;
use std::sync::Arc;

use super::culling::{Command, DrawList};
use super::geometry::{Geometry, VertexFormat};
use super::material::MaterialSet;
use super::nesting::Nesting;
use super::pipelines::Layouts;
use super::shared::View;
use super::view::Frustum;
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

/// One call, which draws as much of a group as the device has chosen.
pub struct Draw {
    pub pipeline: Arc<Pipeline>,
    /// `None` where the shaders read none, so that draws of different materials can be joined.
    pub material: Option<usize>,
    pub format: VertexFormat,
    /// Its indirect commands.
    pub commands: Range<u32>,
    /// With room for displacement. Of a draw that moves, they are only kept up if it has a `mover`.
    pub bounds: Bounds,
    pub moves: bool,
    pub mover: Option<usize>,
    /// Whether it is the first of a piece of glass's two draws.
    pub tints: bool,
    /// For a blended draw.
    pub nesting: Nesting,
}

impl Draw {
    fn may_show_in(&self, frustum: &Frustum) -> bool {
        self.moves || frustum.may_see(self.bounds)
    }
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

    pub fn shows_any(&self, stage: Stage, view: &View) -> bool {
        let frustum = view.frustum();
        self.of(stage).iter().any(|draw| draw.may_show_in(&frustum))
    }

    /// Records what some lists have of a stage, binding only what changes and joining draws whose commands are adjacent.
    pub fn record(&self, commands: &mut Commands, stage: Stage, lists: &[DrawList], view: &View) {
        let frustum = view.frustum();
        let mut draws = self.of(stage).iter().filter(|draw| draw.may_show_in(&frustum)).peekable();
        let mut last = None;
        while let Some(draw) = draws.next() {
            self.bind(commands, draw, last, view);
            let mut range = draw.commands.clone();
            let is_alike = |next: &Draw| next.material == draw.material && Arc::ptr_eq(&next.pipeline, &draw.pipeline);
            // Joined draws would take all of the first list before any of the second, out of their sorted order.
            let may_join = stage != Stage::Blended || lists.len() == 1;
            while let Some(next) = draws.next_if(|next| may_join && is_alike(next) && next.commands.start == range.end)
            {
                range.end = next.commands.end;
            }
            for list in lists {
                if last.is_none() || lists.len() > 1 {
                    commands.bind_vertices(0, list.records.buffer());
                }
                let is_indexed = draw.format != VertexFormat::Patch;
                commands.draw_indirect(list.commands.buffer(), range.clone(), size_of::<Command>() as u32, is_indexed);
            }
            last = Some(draw);
        }
    }

    fn bind(&self, commands: &mut Commands, draw: &Draw, last: Option<&Draw>, view: &View) {
        if last.is_none() {
            commands.bind_indices(&self.geometry.indices);
        }
        if last.is_none_or(|last| last.format != draw.format) {
            self.geometry.bind(commands, draw.format);
        }
        if last.is_none_or(|last| !Arc::ptr_eq(&last.pipeline, &draw.pipeline)) {
            commands.bind_pipeline(&draw.pipeline);
            // Once a pass would do, but lavapipe 25 gives a push only to the stages of the next draw.
            commands.push(&self.layouts.pipeline, view);
        }
        if let Some(material) = draw.material.filter(|_| last.is_none_or(|last| last.material != draw.material)) {
            commands.bind_set(&self.layouts.pipeline, 1, &self.materials[material].set);
        }
    }
}
