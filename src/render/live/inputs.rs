//! What live light is told: of its plan once, and of the scene in each frame.

use crate::render::groups::GroupFactors;
use crate::render::lighting::LightingSet;
use crate::render::movers::Movers;
use crate::render::shared;
use crate::scene::Pose;

/// The scene in one frame.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub view: &'a shared::View,
    pub lights: &'a [shared::Light],
    pub group_factors: &'a GroupFactors,
    pub pose: &'a Pose,
    pub movers: &'a Movers,
    /// Whether the lights or their groups' factors differ from the last frame's, and whether the pose does.
    pub has_new_light: bool,
    pub has_new_pose: bool,
}

/// What the kernels must know of the plan's light.
#[derive(Clone, Copy)]
pub struct PlanLight<'a> {
    pub set: &'a LightingSet,
    pub group_factors: &'a GroupFactors,
    pub light_count: usize,
    pub has_pane_shadows: bool,
    pub has_fixtures: bool,
}
