//! Makes an image safe to filter: gutters repeat their charts' borders, and charts agree along their seams.

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec3};

use super::{Chart, Texel};
use crate::geometry::raster::{bilinear, dilation};
use crate::radiosity::store::stored;

/// Each round takes about two thirds off what is left of a seam, so six leave a thousandth.
const STITCH_ROUNDS: usize = 6;

/// An edge where the surface runs smoothly from one chart into another.
pub struct Seam {
    pub charts: [u32; 2],
    pub ends: [Vec3; 2],
}

/// One half of a seam: an edge where the surface runs smoothly into another tile.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Border {
    pub side: u32,
    pub chart: u32,
    pub ends: [Vec3; 2],
}

/// One point of a seam: the texels that its two charts read there, those of the second with negative weights.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Stitch {
    texels: [u32; 8],
    weights: [f32; 8],
}

stored! {
    pub struct Seams {
        /// Each empty texel beside a chart, and the one that it copies.
        fills: Vec<[u32; 2]>,
        stitches: Vec<Stitch>,
    }
}

impl Seams {
    pub fn new(size: UVec2, charts: &[Chart], texels: &[Texel], seams: &[Seam]) -> Self {
        let mut filled = vec![false; size.element_product() as usize];
        texels.iter().for_each(|texel| filled[texel.index(size)] = true);
        Self { fills: dilation(size, &filled, 1), ..Self::without_gutters(size, charts, seams) }
    }

    /// For an image whose gutters are filled already.
    pub fn without_gutters(size: UVec2, charts: &[Chart], seams: &[Seam]) -> Self {
        let mut stitches = Vec::new();
        for seam in seams {
            let lengths = seam.charts.map(|chart| {
                let [from, to] = seam.ends.map(|end| charts[chart as usize].place(end));
                from.distance(to)
            });
            let count = (2.0 * lengths[0].max(lengths[1])).ceil();
            for point in (0..count as u32).map(|step| seam.ends[0].lerp(seam.ends[1], (step as f32 + 0.5) / count)) {
                let [first, second] = seam.charts.map(|chart| bilinear(size, charts[chart as usize].place(point)));
                let taps: [_; 8] =
                    std::array::from_fn(
                        |tap| if tap < 4 { first[tap] } else { (second[tap - 4].0, -second[tap - 4].1) },
                    );
                stitches.push(Stitch { texels: taps.map(|tap| tap.0), weights: taps.map(|tap| tap.1) });
            }
        }
        Self { fills: Vec::new(), stitches }
    }

    /// Two charts' filters do not quite agree along their seam, so each point's difference is spread over its texels
    /// in turn (Kaczmarz's method).
    pub fn mend(&self, image: &mut [Vec3], least: f32) {
        self.fill(image);
        for stitch in (0..STITCH_ROUNDS).flat_map(|_| &self.stitches) {
            let taps: [_; 8] = std::array::from_fn(|tap| (stitch.texels[tap], stitch.weights[tap]));
            let difference: Vec3 = taps.iter().map(|&(texel, weight)| image[texel as usize] * weight).sum();
            // Damping keeps a seam that cannot be met exactly from ringing.
            let step = difference / (taps.iter().map(|(_, weight)| weight * weight).sum::<f32>() + 0.5);
            taps.iter().for_each(|&(texel, weight)| {
                image[texel as usize] = (image[texel as usize] - step * weight).max(Vec3::splat(least))
            });
        }
        self.fill(image);
    }

    fn fill(&self, image: &mut [Vec3]) {
        self.fills.iter().for_each(|&[empty, source]| image[empty as usize] = image[source as usize]);
    }
}
