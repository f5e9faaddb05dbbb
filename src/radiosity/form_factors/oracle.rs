//! The refinement oracle: decides how fine a cluster's hemicube is, and whether narrower clusters follow it.
//!
//! The choice must not depend on the lamps, or a change to them would need new form factors. Two estimates of a
//! cluster's error need no lamp. One is Ward's split-sphere bound: no light changes faster than the inverse of the
//! distance to what a point sees. The other measures a made-up light, the *oracle light*, in which each surface glows with
//! its normal and the sky with a fourth colour; where that changes, things come into view or leave it.
//!
//! A hemicube costs the same wherever it stands, but helps in proportion to the area that it serves. So both its pixels
//! and the weight of its error go with the root of that area. Else a room's corners, which look alike at every scale,
//! would be refined without end.

use glam::Vec4;

use super::clusters::Cluster;
use super::pixels::{SIZES, nearest_size};
use super::portals::Openings;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::settings::HemicubeSettings;
use crate::radiosity::shared::{LEAST_FINE_SIZE, Summary};
use crate::world::World;

/// In texels.
pub const WIDEST_CLUSTER: u32 = 16;
/// The nearest obstacle counts as if this much of the view were so near. That catches a thin leg, which the mean misses.
const THIN_OBSTACLE: f32 = 0.15;
/// In a crack, where Ward's bound has no limit, the error is still less than all of the light.
const MOST_ERROR: f32 = 0.8;
/// A point lies among things that pass through each other if back faces fill this much of its view, and what it sees is
/// nearer than a texel. No more hemicubes would find any light there.
const BACKS_IN_A_PILE: f32 = 0.25;
/// In texels. A point is in a crack if the harmonic mean of the distances to all that it sees is less than this.
const WIDEST_CRACK: f32 = 3.0;
/// The sky's change across a first cluster indoors, which has no wider one to be compared with.
const UNKNOWN_INDOOR_CHANGE: f32 = 0.3;

pub struct Oracle<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub settings: &'a HemicubeSettings,
    /// As in the plan's `Scale`.
    pub usual_texels: f32,
    pub openings: &'a Openings,
}

impl Oracle<'_> {
    /// In pixels across.
    pub fn hemicube_size(&self, cluster: &Cluster) -> u32 {
        if self.is_unseen(cluster) {
            return SIZES[0];
        }
        let HemicubeSettings { widest_size, least_size, .. } = *self.settings;
        let wanted = (widest_size as f32 * (self.weight(cluster) / WIDEST_CLUSTER as f32).min(1.0).sqrt())
            .max(least_size as f32);
        // With the whole scene behind it, it sees only sky, and needs no more pixels than that has cells.
        let sample = &self.atlas.patches.all[cluster.leader.patch as usize].sample;
        let bounds = self.world.bounds;
        let farthest_ahead =
            (bounds.size() / 2.0).dot(sample.normal.abs()) + (bounds.centre() - sample.position).dot(sample.normal);
        let wanted = if farthest_ahead < self.world.ray_offset { wanted.min(LEAST_FINE_SIZE as f32) } else { wanted };
        nearest_size(wanted)
    }

    pub fn is_too_coarse(&self, cluster: &Cluster, summary: &Summary) -> bool {
        let patch = &self.atlas.patches.all[cluster.leader.patch as usize];
        let texel = self.atlas.surfaces.texel(patch.sample.side);
        let is_in_a_pile = summary.back_fraction > BACKS_IN_A_PILE && summary.mean_inverse_distance * texel > 1.0;
        if cluster.width <= 2 || self.is_unseen(cluster) || is_in_a_pile {
            return false;
        }
        let (width, weight) = (cluster.width as f32 * texel, self.weight(cluster));
        let gradient = summary.mean_inverse_distance.max(THIN_OBSTACLE * summary.greatest_inverse_distance);
        // Indoors, the little sky that shows is all the light, so its changes count against that.
        let indoor_sky = self.openings.mean_sky_at(patch.sample.position);
        let change = match cluster.leader.coarser_light {
            Some(coarser) => {
                let sky_gain = indoor_sky.map_or(1.0, |mean| (0.5 / (2.0 * mean + coarser.w)).max(1.0));
                ((summary.oracle_light - coarser) * Vec4::ONE.with_w(sky_gain)).length()
            }
            None => indoor_sky.map_or(0.0, |_| UNKNOWN_INDOOR_CHANGE),
        };
        weight * (width * gradient).min(MOST_ERROR) > self.settings.gradient_tolerance
            || weight * change > self.settings.change_tolerance
    }

    /// Whether it lies in a crack, or cannot be seen at all.
    pub fn is_shut_in(&self, cluster: &Cluster, summary: &Summary) -> bool {
        let texel = self.atlas.surfaces.texel(self.atlas.patches.all[cluster.leader.patch as usize].sample.side);
        self.is_unseen(cluster) || summary.mean_inverse_distance * texel * WIDEST_CRACK > 1.0
    }

    /// The root of its area, in the quality's own texels. So a user who asks for wider ones still gets its bounced light.
    fn weight(&self, cluster: &Cluster) -> f32 {
        (cluster.area * self.usual_texels).sqrt()
    }

    fn is_unseen(&self, cluster: &Cluster) -> bool {
        self.atlas.is_unseen(&self.atlas.patches.all[cluster.leader.patch as usize])
    }
}
