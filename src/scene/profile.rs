//! Photometric profiles: a real lamp's intensity in each direction, as its maker measured it.

use std::f32::consts::{PI, TAU};
use std::fmt;
use std::sync::Arc;

use glam::Vec3;

use crate::cache::{Digest, Key};

/// In degrees. A profile's table is as fine as its measurements, within these limits.
const ROW_STEPS: [f32; 2] = [0.25, 5.0];
const COLUMN_STEPS: [f32; 2] = [2.5, 15.0];

/// How a [`Light`](super::Light)'s intensity changes with the direction. The brightest direction gets all of it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Profile {
    /// Where a point light's profile is aimed; at first, straight down. A spot light aims it along its own axis.
    pub nadir: Vec3,
    /// The way across that in which the profile's horizontal angle is 0.
    pub up: Vec3,
    /// Its path, as a scene file gave it.
    pub(crate) written_path: Option<String>,
    pub(crate) table: Arc<ProfileTable>,
}

/// Measurements, resampled for the shaders.
pub(crate) struct ProfileTable {
    pub measured: Photometry,
    /// As shaders/lights/profile.glsl reads them: the numbers of rows and of columns, and then the values.
    pub words: Vec<f32>,
    pub key: Key,
}

/// The three systems of angles of IES LM-63.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PhotometryType {
    /// For vehicles' lamps: latitude and longitude about the up axis.
    A,
    /// For floodlights: the same about the sideways axis.
    B,
    /// For all others: the angle from the nadir, and that around it.
    C,
}

/// Angles are in degrees, and rise. Where they cover only a part of the way round, the rest mirrors that part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Photometry {
    pub system: PhotometryType,
    pub vertical_angles: Vec<f32>,
    pub horizontal_angles: Vec<f32>,
    /// For each horizontal angle, one for each vertical angle. The greatest is 1.
    pub intensities: Vec<f32>,
}

impl Profile {
    pub(crate) fn new(measured: Photometry) -> Self {
        let words = measured.table();
        let key = Digest::new("profile").add(&words).key();
        let table = Arc::new(ProfileTable { measured, words, key });
        Self { nadir: Vec3::NEG_Y, up: Vec3::X, written_path: None, table }
    }

    /// In radians from the nadir. Beyond it, no direction has over a tenth of the greatest intensity.
    pub(crate) fn field_angle(&self) -> f32 {
        let (&[rows, columns], values) = self.table.words.split_first_chunk().expect("a table starts with its size");
        let last_bright_row = values.iter().rposition(|&value| value > 0.1).unwrap_or(0) / columns as usize;
        (PI * (last_bright_row + 1) as f32 / (rows - 1.0)).min(PI)
    }
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        (self.nadir, self.up, self.table.key) == (other.nadir, other.up, other.table.key)
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Profile").field("nadir", &self.nadir).field("up", &self.up).finish_non_exhaustive()
    }
}

impl Photometry {
    /// Rows run from the nadir to the zenith, and columns once round, anticlockwise as seen from the zenith.
    fn table(&self) -> Vec<f32> {
        let is_round = self.system == PhotometryType::C && self.horizontal_angles.len() == 1;
        let (row_step, column_step) = match self.system {
            PhotometryType::C => (least_step(&self.vertical_angles), least_step(&self.horizontal_angles)),
            _ => (least_step(&self.vertical_angles).min(least_step(&self.horizontal_angles)) / 2.0, 0.0),
        };
        let rows = (180.0 / row_step.clamp(ROW_STEPS[0], ROW_STEPS[1])).round() as u32 + 1;
        let columns =
            if is_round { 1 } else { (360.0 / column_step.clamp(COLUMN_STEPS[0], COLUMN_STEPS[1])).round() as u32 };
        let value = |cell: u32| {
            let from_nadir = PI * (cell / columns) as f32 / (rows - 1) as f32;
            self.toward(from_nadir, TAU * (cell % columns) as f32 / columns as f32)
        };
        [rows as f32, columns as f32].into_iter().chain((0..rows * columns).map(value)).collect()
    }

    /// The two angles are those of type C, in radians.
    pub fn toward(&self, from_nadir: f32, around: f32) -> f32 {
        let forward = from_nadir.cos();
        let up = from_nadir.sin() * around.cos();
        let right = -from_nadir.sin() * around.sin();
        let [vertical, horizontal] = match self.system {
            PhotometryType::A => [up.asin(), right.atan2(forward)].map(f32::to_degrees),
            PhotometryType::B => [up.atan2(forward), right.asin()].map(f32::to_degrees),
            PhotometryType::C => return self.of_type_c(from_nadir.to_degrees(), around.to_degrees()),
        };
        let mirrored = |angle: f32, angles: &[f32]| if angles[0] == 0.0 { angle.abs() } else { angle };
        let vertical = mirrored(vertical, &self.vertical_angles);
        self.between_planes(vertical, mirrored(horizontal, &self.horizontal_angles))
    }

    fn of_type_c(&self, vertical: f32, around: f32) -> f32 {
        let last_plane = self.horizontal_angles.len() - 1;
        let (first, last) = (self.horizontal_angles[0], self.horizontal_angles[last_plane]);
        let from_first = (around - first).rem_euclid(360.0);
        let span = last - first;
        let in_half = from_first.min(360.0 - from_first);
        if span <= 90.0 {
            self.between_planes(vertical, first + in_half.min(180.0 - in_half).min(span))
        } else if span <= 180.0 {
            self.between_planes(vertical, first + in_half.min(span))
        } else if from_first <= span {
            self.between_planes(vertical, first + from_first)
        } else {
            // Many files stop one step short of the full circle.
            let fraction = (from_first - span) / (360.0 - span);
            self.in_plane(last_plane, vertical) * (1.0 - fraction) + self.in_plane(0, vertical) * fraction
        }
    }

    fn between_planes(&self, vertical: f32, horizontal: f32) -> f32 {
        interpolated(&self.horizontal_angles, horizontal, |plane| self.in_plane(plane, vertical))
    }

    fn in_plane(&self, plane: usize, vertical: f32) -> f32 {
        let first = plane * self.vertical_angles.len();
        interpolated(&self.vertical_angles, vertical, |index| self.intensities[first + index])
    }
}

/// Between the values at the two `angles` around one. It is 0 beyond them all.
fn interpolated(angles: &[f32], angle: f32, value: impl Fn(usize) -> f32) -> f32 {
    const ROUNDING: f32 = 1e-3;
    let last = angles.len() - 1;
    if angle < angles[0] - ROUNDING || angle > angles[last] + ROUNDING {
        return 0.0;
    }
    let after = angles.partition_point(|&own| own < angle).min(last);
    let before = after.saturating_sub(1);
    let fraction = ((angle - angles[before]) / (angles[after] - angles[before]).max(ROUNDING)).clamp(0.0, 1.0);
    value(before) * (1.0 - fraction) + value(after) * fraction
}

fn least_step(angles: &[f32]) -> f32 {
    angles.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).fold(f32::INFINITY, f32::min)
}
