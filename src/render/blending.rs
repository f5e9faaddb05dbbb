//! The order of blended draws: from back to front, by their centres.
//!
//! Centres cannot order a liquid and its flask, since the flask lies both behind the liquid and before it. So all that a
//! *vessel* surrounds is drawn where the vessel is: before its near side, and after its far side if that is drawn at all.

use std::cmp::Ordering;

use glam::Vec3;

use super::draws::{Draw, Draws, Stage};
use super::movers::Movers;
use super::nesting::{Faces, MOST_VESSELS, Nesting};

impl Draws {
    pub fn sort_blended(&mut self, movers: &Movers, eye: Vec3) {
        let blended = &mut self.lists[Stage::Blended as usize];
        for draw in blended.iter_mut() {
            let Some(mover) = draw.mover else { continue };
            let bounds = movers.all[mover].bounds;
            draw.nesting.shift(bounds.centre() - draw.bounds.centre());
            draw.bounds = bounds;
        }
        sort(blended, eye);
    }
}

fn sort(draws: &mut [Draw], eye: Vec3) {
    let ties = |draw: &Draw| (draw.commands.start, draw.nesting.faces, !draw.tints);
    draws.sort_unstable_by(|a, b| Place::of(a, eye).compare(&Place::of(b, eye)).then(ties(a).cmp(&ties(b))));
}

/// Where a draw comes, seen from one eye.
struct Place {
    /// The squared distance of the largest vessel around it, or else its own.
    group_distance: f32,
    /// Within its group: negative for far sides, from the outermost; 0 for contents; positive for near sides.
    layer: i32,
    distance: f32,
}

impl Place {
    fn of(draw: &Draw, eye: Vec3) -> Self {
        let Nesting { within, as_vessel, faces } = &draw.nesting;
        // A vessel that holds the eye too is only a room, whose walls lie behind all that is in it.
        if let Some(room) = as_vessel.filter(|vessel| vessel.contains(eye)) {
            let corners = room.corners().into_iter();
            let distance = corners.map(|corner| corner.distance_squared(eye)).fold(0.0, f32::max);
            return Self { group_distance: distance, layer: 0, distance };
        }
        let outermost = within.iter().chain(as_vessel).find(|vessel| !vessel.contains(eye)).unwrap_or(&draw.bounds);
        let outwardness = (MOST_VESSELS + 1 - within.len()) as i32;
        let layer = match faces {
            _ if as_vessel.is_none() => 0,
            Faces::Backs => -outwardness,
            Faces::Fronts | Faces::All => outwardness,
        };
        Self {
            group_distance: outermost.centre().distance_squared(eye),
            layer,
            distance: draw.bounds.centre().distance_squared(eye),
        }
    }

    fn compare(&self, other: &Self) -> Ordering {
        let by_group = other.group_distance.total_cmp(&self.group_distance);
        by_group.then(self.layer.cmp(&other.layer)).then(other.distance.total_cmp(&self.distance))
    }
}
