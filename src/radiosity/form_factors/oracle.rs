//! Decides which patches get a hemicube, and how fine.
//!
//! The choice must not depend on the lamps, or a change to them would need new form factors. Two tests find where light
//! changes without knowing it. One is Ward's split-sphere bound: no light changes faster than the inverse of the distance
//! to what a point sees. The other measures a made-up light, the *oracle light*, in which each surface glows with its normal
//! and the sky with a fourth colour; where that changes, things come into view or leave it.

use glam::Vec4;

use super::interior::Interior;
use super::stencil::Element;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::settings::{COARSEST, NARROW, Settings, WIDEST_ELEMENT};
use crate::radiosity::shared::Summary;
use crate::radiosity::world::World;

/// The sine of the greatest angle between normals that one element may serve.
const MOST_BEND: f32 = 0.2;

/// A patch that is to get a hemicube.
pub struct Candidate {
    pub patch: u32,
    pub parent_oracle_light: Option<Vec4>,
}

impl Candidate {
    pub fn all(patches: Vec<u32>) -> Vec<Self> {
        patches.into_iter().map(|patch| Self { patch, parent_oracle_light: None }).collect()
    }
}

pub struct Oracle<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub settings: &'a Settings,
    pub interior: Option<&'a Interior>,
}

impl Oracle<'_> {
    fn interior_around(&self, patch: u32) -> Option<&Interior> {
        self.interior.filter(|interior| interior.holds(self.atlas, patch))
    }

    pub fn resolution_for(&self, patch: u32) -> u32 {
        let sample = &self.atlas.patches.all[patch as usize].sample;
        let farthest_ahead = (self.world.extent / 2.0).dot(sample.normal.abs()) - sample.position.dot(sample.normal);
        // With the whole scene behind it, it sees only sky, and any hemicube is exact.
        if farthest_ahead < self.world.ray_offset {
            return COARSEST;
        }
        let wide = self.interior_around(patch).map_or(self.settings.resolution, |interior| interior.resolution);
        if self.atlas.patches.all[patch as usize].width > self.settings.halved_width {
            wide
        } else {
            (wide / 2).max(COARSEST)
        }
    }

    pub fn is_too_coarse(&self, candidate: &Candidate, summary: &Summary) -> bool {
        let patch = &self.atlas.patches.all[candidate.patch as usize];
        let changes_fast = patch.bend > MOST_BEND
            || self.is_near_something(candidate.patch, summary)
            || self.sees_a_change(candidate, summary);
        let partly_covered = (1..patch.texel_count).contains(&patch.covered_texels);
        patch.height > 0 && (partly_covered || (changes_fast && !self.is_hidden(candidate.patch, summary)))
    }

    fn is_near_something(&self, index: u32, summary: &Summary) -> bool {
        let patch = &self.atlas.patches.all[index as usize];
        // The mean bounds the gradient. The nearest obstacle catches a thin leg, which by a window casts a shadow.
        let thin_things = if self.interior_around(index).is_some() { 0.5 } else { 0.15 };
        let inverse_distance = summary.mean_inverse_distance.max(summary.greatest_inverse_distance * thin_things);
        // Every size of element looks alike in a room's corner, so smaller ones must be held to less, or it never ends.
        self.atlas.width_of(patch) * inverse_distance
            > self.settings.coarseness * WIDEST_ELEMENT as f32 / patch.width as f32
    }

    fn sees_a_change(&self, candidate: &Candidate, summary: &Summary) -> bool {
        let interior = self.interior_around(candidate.patch);
        let Some(parent) = candidate.parent_oracle_light else { return interior.is_some() };
        // Indoors, the little sky that shows is all the light.
        let sky_gain = interior.map_or(1.0, |interior| 0.5 / (2.0 * interior.sky + parent.w));
        let change = (summary.oracle_light - parent) * Vec4::ONE.with_w(sky_gain);
        let is_narrow = self.atlas.patches.all[candidate.patch as usize].width <= NARROW;
        change.length() > self.settings.change[usize::from(is_narrow)]
    }

    fn is_hidden(&self, index: u32, summary: &Summary) -> bool {
        let Self { world, atlas, .. } = *self;
        let is_shut_in = |leaf: &Patch| {
            let (from, normal) =
                (atlas.surfaces.offset_origin(&leaf.sample, world.ray_offset), atlas.surfaces.normal(leaf.sample.side));
            world
                .tracer()
                .nearest(from, from + normal)
                .is_some_and(|lid| world.face_normal(lid.triangle).dot(normal) > 0.0)
        };
        let patch = &atlas.patches.all[index as usize];
        patch.covered_texels == patch.texel_count
            || (summary.back_fraction > Element::BURIED
                && atlas.patches.all[atlas.patches.leaves_of(index)].iter().all(is_shut_in))
    }
}
