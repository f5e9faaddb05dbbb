//! The texels that a chart takes up, in each of the four ways that it can be turned.

use glam::{UVec2, Vec2, Vec2Swizzles};

use crate::geometry::raster;

/// A number of quarter turns, from 0 to 3.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Turn(u8);

impl Turn {
    pub const ALL: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];

    pub fn size_of(self, size: UVec2) -> UVec2 {
        if self.0.is_multiple_of(2) { size } else { size.yx() }
    }

    /// Where a point of a rectangle of `size` lies once that is turned, and moved back to the origin.
    pub fn point(self, point: Vec2, size: UVec2) -> Vec2 {
        let from_far_corner = size.as_vec2() - point;
        match self.0 {
            0 => point,
            1 => Vec2::new(from_far_corner.y, point.x),
            2 => from_far_corner,
            _ => Vec2::new(point.y, from_far_corner.x),
        }
    }
}

/// The texels that filtering reads on a chart.
#[derive(Clone)]
pub struct Footprint {
    pub size: UVec2,
    /// So many texels around it are its own too.
    pub gutter: u32,
    /// Row by row.
    is_read: Vec<bool>,
}

/// Taken cells that lie side by side in a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub row: u32,
    pub start: u32,
    pub length: u32,
}

/// A turned footprint with its gutter, on a grid of square cells.
#[derive(PartialEq)]
pub struct Outline {
    /// In cells.
    pub size: UVec2,
    /// The longest first, since that is the likeliest not to fit.
    pub runs: Vec<Run>,
}

impl Footprint {
    /// The `triangles` are in texels, within a rectangle of `size`.
    pub fn of(triangles: impl IntoIterator<Item = [Vec2; 3]>, size: UVec2, gutter: u32) -> Self {
        let mut is_read = vec![false; size.element_product() as usize];
        for corners in triangles {
            raster::texels_read(corners, size, |at| is_read[(at.y * size.x as i32 + at.x) as usize] = true);
        }
        Self { size, gutter, is_read }
    }

    pub fn rectangle(size: UVec2, gutter: u32) -> Self {
        Self { size, gutter, is_read: vec![true; size.element_product() as usize] }
    }

    /// A cell is `cell` texels wide, and is taken if any of its texels is.
    pub fn outline(&self, turn: Turn, cell: u32) -> Outline {
        let size = (turn.size_of(self.size) + 2 * self.gutter).map(|side| side.div_ceil(cell));
        let mut is_taken = vec![false; size.element_product() as usize];
        for Run { row, start, length } in runs(&self.is_read, self.size.x) {
            let centre = |column: u32| turn.point(UVec2::new(column, row).as_vec2() + 0.5, self.size).as_uvec2();
            let (one_end, other_end) = (centre(start), centre(start + length - 1));
            let first = one_end.min(other_end) / cell;
            let last = (one_end.max(other_end) + 2 * self.gutter) / cell;
            for y in first.y..=last.y {
                is_taken[(y * size.x + first.x) as usize..=(y * size.x + last.x) as usize].fill(true);
            }
        }
        let mut runs = runs(&is_taken, size.x);
        runs.sort_by_key(|run| std::cmp::Reverse(run.length));
        Outline { size, runs }
    }
}

impl Outline {
    /// In cells.
    pub fn area(&self) -> u64 {
        self.runs.iter().map(|run| u64::from(run.length)).sum()
    }
}

fn runs(is_set: &[bool], width: u32) -> Vec<Run> {
    let mut runs = Vec::new();
    for (row, cells) in (0..).zip(is_set.chunks(width as usize)) {
        let mut start = 0;
        for alike in cells.chunk_by(|a, b| a == b) {
            let length = alike.len() as u32;
            runs.extend(alike[0].then_some(Run { row, start, length }));
            start += length;
        }
    }
    runs
}
