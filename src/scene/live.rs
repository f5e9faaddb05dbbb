//! What a bake hands on so that its light can follow changes from frame to frame. docs/live.md describes it.

use std::ops::Range;

use glam::{Vec3, Vec4};

use super::{Bounds, Light};

/// The constants and layouts of shaders/shared/live.glsl.
pub(crate) mod shared {
    include!(concat!(env!("OUT_DIR"), "/shaders/shared/live.glsl.rs"));
}

use shared::{FIRST_LAMP, Link, Paint, Row, Sample, Texel, WidePatch};

/// A coarse copy of a bake's system of equations. Its tables are in the bake's space, and in the lightmap's `scale`.
#[derive(Default)]
pub(crate) struct LiveSystem {
    /// The bake's space has its origin here in the scene, and this length for its unit.
    pub centre: Vec3,
    pub diagonal: f32,
    /// What all light is divided by. It leaves half floats room for far more light than was baked, and for far less.
    pub scale: f32,

    pub rows: Vec<Row>,
    pub links: Vec<Link>,
    /// For each link, the sender at its very end: a sample, where the link is to a wide patch.
    pub landings: Vec<u32>,
    pub samples: Vec<Sample>,
    pub wide_patches: Vec<WidePatch>,
    pub texels: Vec<Texel>,
    /// For each texel, the baked light straight from emitters. Empty if there is none.
    pub emitted: Vec<u32>,
    /// For each element, the radiance that it gathered in the bake.
    pub first_guess: Vec<Vec3>,
    /// For each probe, its place among the lightmap's.
    pub probes: Vec<u32>,
    pub regions: Vec<Region>,

    /// The light as it was baked.
    pub lamps: Vec<BakedLamp>,
    pub paints: Vec<Paint>,
    pub sky: Vec<Vec4>,
}

/// Things that lie together, and are brought up to date together. It has either surfaces or probes.
#[derive(Clone)]
pub(crate) struct Region {
    /// In the scene's space. It holds its samples, or all that its probes reach. Its elements lie in it or nearby.
    pub bounds: Bounds,
    /// The box around all its links.
    pub link_bounds: Bounds,
    pub samples: Range<u32>,
    pub wide_patches: Range<u32>,
    pub elements: Range<u32>,
    pub probes: Range<u32>,
}

/// A lamp whose light on each sample is in the links.
pub(crate) struct BakedLamp {
    pub source: LampSource,
    /// Whether the forward pass draws its direct light. Otherwise that is in the lightmap.
    pub is_drawn: bool,
    /// What it sent in the bake, and what it sends for each unit of its source's colour.
    pub sent: Vec3,
    pub sent_per_color: Vec3,
}

pub(crate) enum LampSource {
    Light(Box<Light>),
    /// The sum of their emissions is its colour.
    Materials(Vec<usize>),
}

impl LiveSystem {
    pub fn first_sample_sender(&self) -> u32 {
        FIRST_LAMP + self.lamps.len() as u32
    }

    /// Those of its samples, of its elements and of its probes.
    pub fn rows_of(&self, region: &Region) -> [Range<u32>; 3] {
        [region.samples.clone(), self.element_rows(&region.elements), self.probe_rows(&region.probes)]
    }

    pub fn sender_count(&self) -> usize {
        self.first_sample_sender() as usize + self.samples.len() + self.wide_patches.len()
    }

    /// From some elements' numbers to those of their rows.
    pub fn element_rows(&self, elements: &Range<u32>) -> Range<u32> {
        let first = self.samples.len() as u32;
        first + elements.start..first + elements.end
    }

    /// The same for probes.
    pub fn probe_rows(&self, probes: &Range<u32>) -> Range<u32> {
        let first = (self.samples.len() + self.first_guess.len()) as u32;
        first + probes.start..first + probes.end
    }

    /// The links of consecutive rows follow each other.
    pub fn links_of(&self, rows: Range<u32>) -> Range<usize> {
        match &self.rows[rows.start as usize..rows.end as usize] {
            [] => 0..0,
            own => own[0].first_link as usize..own[own.len() - 1].end_link as usize,
        }
    }

    /// Whether a baked lamp stands for a material's emission.
    pub fn has_lamp_for(&self, material: usize) -> bool {
        self.lamps.iter().any(|lamp| matches!(&lamp.source, LampSource::Materials(own) if own.contains(&material)))
    }
}

/// Two systems are equal only if they are one and the same.
impl PartialEq for LiveSystem {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl std::fmt::Debug for LiveSystem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "LiveSystem({} rows, {} links)", self.rows.len(), self.links.len())
    }
}
