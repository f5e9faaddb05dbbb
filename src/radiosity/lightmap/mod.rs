//! From the elements' light to a finished image.

pub mod meshes;
pub mod own_uvs;

use glam::{IVec2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::atlas::patches::tangent_plane;
use super::atlas::{Atlas, GUTTER};
use super::form_factors::stencil::Stencils;
use super::incident::Incident;
use crate::scene::LightmapLayer;

const STITCH_ROUNDS: usize = 6;

/// Adds each texel's share of the elements' light to `texels`.
pub fn add_gathered(atlas: &Atlas, stencils: &Stencils, elements: &[Incident], texels: &mut [Incident]) {
    const RUN: usize = 1024;
    let (leaves, mut rest) = (atlas.patches.leaves(), texels);
    let runs: Vec<_> = leaves
        .chunks(RUN)
        .map(|run| {
            rest.split_off_mut(..run.iter().map(|leaf| leaf.texel_count as usize).sum::<usize>()).unwrap_or_default()
        })
        .collect();
    runs.into_par_iter().enumerate().for_each(|(run, texels)| {
        let mut texels = texels.iter_mut();
        for (index, leaf) in leaves.iter().enumerate().skip(run * RUN).take(RUN) {
            let mut fit = [Incident::default(); 3];
            for term in stencils.of(index) {
                (0..3).for_each(|part| fit[part] += elements[term.element as usize] * term.weights[part]);
            }
            let axes = tangent_plane(&leaf.site);
            for (texel, sum) in atlas.texels[leaf.texels()].iter().zip(&mut texels) {
                let (offset, mut value) = (texel.site.position - leaf.site.position, fit[0]);
                (0..2).for_each(|axis| value += fit[1 + axis] * offset.dot(axes[axis]));
                *sum += Incident::new(value.irradiance(), value.moments);
            }
        }
    });
}

/// Lays one value a texel out in the atlas.
pub fn layer(atlas: &Atlas, finish: &Finish, texels: &[Incident]) -> LightmapLayer {
    let image = |value: &(dyn Fn(usize) -> Vec3 + Sync), least: f32| {
        let mut image = vec![Vec3::ZERO; atlas.size.element_product() as usize];
        atlas.texels.iter().enumerate().for_each(|(number, texel)| image[atlas.index(texel)] = value(number));
        finish.apply(&mut image, least);
        image
    };
    let (irradiance, direction) = rayon::join(
        || image(&|number| texels[number].irradiance(), 0.0),
        || image(&|number| texels[number].direction(atlas.texels[number].site.normal), f32::MIN),
    );
    LightmapLayer { irradiance, direction }
}

/// One point of a seam: the texels that its two charts read there, those of the second with negative weights.
struct Stitch([(u32, f32); 8]);

/// The last steps of making an image, which depend on the layout alone.
pub struct Finish {
    /// Each empty texel beside a chart, and the one that it copies.
    fills: Vec<[u32; 2]>,
    stitches: Vec<Stitch>,
}

impl Finish {
    pub fn new(atlas: &Atlas) -> Self {
        let mut filled = vec![false; atlas.size.element_product() as usize];
        atlas.texels.iter().for_each(|texel| filled[atlas.index(texel)] = true);
        let mut stitches = Vec::new();
        for seam in &atlas.seams {
            let lengths = seam.charts.map(|chart| {
                let [from, to] = seam.ends.map(|end| atlas.charts[chart as usize].place(end));
                from.distance(to)
            });
            let count = (2.0 * lengths[0].max(lengths[1])).ceil();
            for point in (0..count as u32).map(|step| seam.ends[0].lerp(seam.ends[1], (step as f32 + 0.5) / count)) {
                let [first, second] =
                    seam.charts.map(|chart| bilinear(atlas.size, atlas.charts[chart as usize].place(point)));
                stitches.push(Stitch(std::array::from_fn(|tap| {
                    if tap < 4 { first[tap] } else { (second[tap - 4].0, -second[tap - 4].1) }
                })));
            }
        }
        Self { fills: dilation(atlas.size, &filled, GUTTER), stitches }
    }

    /// Two charts' filters do not quite agree along their seam, so each point's difference is spread over its texels
    /// in turn (Kaczmarz's method).
    fn apply(&self, image: &mut [Vec3], least: f32) {
        self.fill(image);
        for Stitch(taps) in (0..STITCH_ROUNDS).flat_map(|_| &self.stitches) {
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

/// The four texels that filtering reads at a place given in texels, and their weights.
pub fn bilinear(size: UVec2, place: Vec2) -> [(u32, f32); 4] {
    let corner = (place - 0.5).floor();
    let t = place - 0.5 - corner;
    [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| {
        let at = (corner.as_ivec2() + step).clamp(IVec2::ZERO, size.as_ivec2() - 1).as_uvec2();
        (at.y * size.x + at.x, Vec2::select(step.cmpeq(IVec2::ONE), t, 1.0 - t).element_product())
    })
}

/// Pairs each empty texel within `rings` of a filled one with the neighbour that it should copy, in working order.
pub fn dilation(size: UVec2, filled: &[bool], rings: u32) -> Vec<[u32; 2]> {
    let (mut filled, mut fills, size) = (filled.to_vec(), Vec::new(), size.as_ivec2());
    for _ in 0..rings {
        let source = |index: i32| {
            let at = IVec2::new(index % size.x, index / size.x);
            let steps = [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];
            let inside = steps
                .into_iter()
                .map(|step| at + IVec2::from(step))
                .filter(|at| at.min_element() >= 0 && at.cmplt(size).all());
            inside
                .map(|at| at.y * size.x + at.x)
                .find(|&other| filled[other as usize])
                .map(|other| [index as u32, other as u32])
        };
        let ring: Vec<_> = (0..size.element_product())
            .into_par_iter()
            .filter(|&index| !filled[index as usize])
            .filter_map(source)
            .collect();
        ring.iter().for_each(|&[empty, _]| filled[empty as usize] = true);
        fills.extend(ring);
    }
    fills
}
