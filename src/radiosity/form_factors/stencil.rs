//! How each leaf's light follows from the elements around it.
//!
//! A leaf fits a linear function, by weighted least squares, to the elements that lie near it on the same surface and
//! in plain sight. They may be in any chart, so charts leave no seams; none is behind a wall, so nothing leaks; a
//! linear change is reproduced exactly; and each hemicube's error is averaged with a dozen others. The fit is linear
//! in the elements' values, so its weights are found once, for all lights.

use bytemuck::{Pod, Zeroable};
use glam::{Mat2, Vec2, Vec3};
use rayon::prelude::*;

use crate::geometry::{Bvh, Leaves};
use crate::radiosity::atlas::patches::{Patch, tangent_plane};
use crate::radiosity::atlas::{Atlas, SamplePoint};
use crate::radiosity::store::stored;
use crate::radiosity::world::World;
use crate::scene::Bounds;

/// An element counts out to this many times the spacing of the elements around it.
const REACH: f32 = 1.9;
/// An element with less than this fraction of the greatest weight is not worth a ray.
const LEAST_WEIGHT: f32 = 0.02;
/// The sine of the angle by which normals may differ on a surface that does not curve.
const FLAT: f32 = 0.06;
/// Elements whose fractions of back faces differ by this much count half for each other.
const BACK_STEP: f32 = 0.12;
const MOST_TERMS: usize = 24;
/// In texels.
const BLOCK_WIDTH: u32 = 8;

/// A patch with a hemicube.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Element {
    pub patch: u32,
    /// To its neighbours.
    pub spacing: f32,
    /// The fraction of its view that back faces fill.
    pub back_fraction: f32,
}

impl Element {
    /// An element with a greater fraction of back faces is inside something.
    pub const BURIED: f32 = 0.9;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Term {
    pub element: u32,
    /// The element's part in the value at the leaf's sample point, and in its slopes along [`tangent_plane`].
    pub weights: Vec3,
}

stored! {
    pub struct Stencils {
        /// Each leaf's range of `terms`. The first is its own element, if it can see that.
        ranges: Vec<[u32; 2]>,
        terms: Vec<Term>,
    }
}

struct Neighbour {
    element: u32,
    weight: f32,
    offset: Vec3,
}

impl Stencils {
    pub fn new(world: &World, atlas: &Atlas, elements: &[Element]) -> Self {
        let spheres: Vec<_> = elements
            .iter()
            .map(|element| (atlas.patches.all[element.patch as usize].sample, REACH * element.spacing))
            .collect();
        let bvh =
            Bvh::new(spheres.iter().map(|(sample, radius)| Bounds::of([sample.position]).grown(*radius)), Leaves::FOUR);
        let leaves = atlas.patches.leaves();
        // Finer elements come later.
        let mut owners = vec![0; leaves.len()];
        (0..).zip(elements).for_each(|(index, element)| owners[atlas.patches.leaves_of(element.patch)].fill(index));
        let is_sliver = |sample: &SamplePoint| atlas.surfaces.is_sliver(sample.side, world.ray_offset);
        let on_sliver: Vec<_> = spheres.iter().map(|(sample, _)| is_sliver(sample)).collect();
        // One search of the tree serves a whole block of leaves.
        let fit_block = |&block: &u32| {
            let (patch, range) = (&atlas.patches.all[block as usize], atlas.patches.leaves_of(block));
            let (leaves, owners, texel) =
                (&leaves[range.clone()], &owners[range], atlas.surfaces.texel(patch.sample.side));
            let (around, mut candidates) = (Bounds::of(leaves.iter().map(|leaf| leaf.sample.position)), Vec::new());
            let may_count = |(sample, radius): &(SamplePoint, f32)| {
                sample.position.distance_squared(sample.position.clamp(around.min, around.max)) < radius * radius
                    && (patch.bend > 0.0 || sample.normal.cross(patch.sample.normal).length() < FLAT)
            };
            bvh.visit(
                |bounds| bounds.overlaps(around),
                |element| candidates.extend(may_count(&spheres[element as usize]).then_some(element)),
            );
            let (mut counts, mut terms, mut neighbours) = (Vec::new(), Vec::new(), Vec::new());
            for (leaf, &owner) in leaves.iter().zip(owners) {
                neighbours.clear();
                neighbours.extend(
                    candidates
                        .iter()
                        // A sliver may lie in the very plane of a wall, and see both its sides.
                        .filter(|&&element| !on_sliver[element as usize] || is_sliver(&leaf.sample))
                        .filter_map(|&element| weigh(leaf, element, &spheres[element as usize], texel)),
                );
                // Light stops short at the rim of a thing's back, like a lamp's just under the ceiling.
                let unlikeness = |element: u32| {
                    (elements[element as usize].back_fraction - elements[owner as usize].back_fraction) / BACK_STEP
                };
                neighbours
                    .iter_mut()
                    .for_each(|neighbour| neighbour.weight /= 1.0 + unlikeness(neighbour.element).powi(4));
                keep_visible(world, atlas, &leaf.sample, &mut neighbours, |element| &spheres[element as usize].0);
                if let Some(own) = neighbours.iter().position(|neighbour| neighbour.element == owner) {
                    neighbours.swap(0, own);
                }
                counts.push(neighbours.len() as u32);
                terms.extend(fit(&leaf.sample, &neighbours, texel));
            }
            (counts, terms)
        };
        let mut blocks = atlas.patches.no_wider_than(BLOCK_WIDTH);
        blocks.sort_by_cached_key(|&block| atlas.patches.leaves_of(block).start);
        let mut stencils = Self { ranges: Vec::new(), terms: Vec::new() };
        for (counts, terms) in blocks.par_iter().map(fit_block).collect::<Vec<_>>() {
            let mut end = stencils.terms.len() as u32;
            stencils.ranges.extend(counts.into_iter().map(|count| {
                end += count;
                [end - count, end]
            }));
            stencils.terms.extend(terms);
        }
        stencils
    }

    /// The leaves that have no element.
    pub fn orphans(&self) -> Vec<u32> {
        (0..).zip(&self.ranges).filter(|(_, [start, end])| start == end).map(|(leaf, _)| leaf).collect()
    }

    pub fn adopt(&mut self, leaf: u32, element: u32) {
        self.ranges[leaf as usize] = [self.terms.len() as u32, self.terms.len() as u32 + 1];
        self.terms.push(Term { element, weights: Vec3::X });
    }

    pub fn of(&self, leaf: usize) -> &[Term] {
        &self.terms[self.ranges[leaf][0] as usize..self.ranges[leaf][1] as usize]
    }

    pub fn nearest_element(&self, leaf: usize) -> u32 {
        self.of(leaf)[0].element
    }
}

fn weigh(leaf: &Patch, element: u32, (sample, radius): &(SamplePoint, f32), texel: f32) -> Option<Neighbour> {
    let offset = sample.position - leaf.sample.position;
    let falloff = 1.0 - offset.length_squared() / (radius * radius);
    if falloff <= 0.0 || sample.normal.dot(leaf.sample.normal) < 0.7 {
        return None;
    }
    // On a curved surface the normal turns with distance, and the fit follows that. A crease or a step it cannot follow.
    let distance = offset.length();
    let turn = sample.normal.cross(leaf.sample.normal).length() / (FLAT + 2.0 * leaf.bend * distance / texel);
    let is_level =
        offset.dot(sample.normal + leaf.sample.normal).abs() <= (0.2 + 2.0 * leaf.bend) * distance + 0.02 * texel;
    // Small elements outweigh large ones, which reach into regions that needed finer sampling.
    (turn < 1.0 && is_level).then(|| Neighbour {
        element,
        weight: (1.0 - turn * turn) * (falloff * falloff / radius).powi(2),
        offset,
    })
}

/// Leaves the heaviest neighbours that the sample point can see, the heaviest first.
fn keep_visible<'a>(
    world: &World,
    atlas: &Atlas,
    sample: &SamplePoint,
    neighbours: &mut Vec<Neighbour>,
    sample_of: impl Fn(u32) -> &'a SamplePoint,
) {
    neighbours.sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight).then(a.element.cmp(&b.element)));
    let (mut heaviest, mut count) = (0.0f32, 0);
    neighbours.retain(|neighbour| {
        if neighbour.weight <= LEAST_WEIGHT * heaviest || count == MOST_TERMS {
            return false;
        }
        // High enough to clear the bulge of a convex surface between the two.
        let (other, surfaces) = (sample_of(neighbour.element), &atlas.surfaces);
        let bulge = neighbour.offset.dot(surfaces.normal(other.side) - surfaces.normal(sample.side)).max(0.0) / 2.0;
        let [from, to] = [sample, other].map(|sample| surfaces.offset_origin(sample, world.ray_offset + bulge));
        let is_visible = from == to || world.wall_between(from, to).is_none();
        if is_visible {
            (heaviest, count) = (heaviest.max(neighbour.weight), count + 1);
        }
        is_visible
    });
}

fn fit<'a>(sample: &SamplePoint, neighbours: &'a [Neighbour], texel: f32) -> impl Iterator<Item = Term> + 'a {
    let axes = tangent_plane(sample);
    let total: f32 = neighbours.iter().map(|neighbour| neighbour.weight).sum();
    let weighted = neighbours.iter().map(move |neighbour| {
        (neighbour.weight / total, Vec2::from(axes.map(|axis| axis.dot(neighbour.offset) / texel)))
    });
    let mean: Vec2 = weighted.clone().map(|(weight, at)| weight * at).sum();
    let outer = |at: Vec2| Mat2::from_cols(at * at.x, at * at.y);
    let spread: Mat2 = weighted.clone().map(|(weight, at)| outer(at - mean) * weight).sum();
    // Where the elements lie nearly in a line, or far to one side, the slope towards the sample point is damped.
    let damping = 0.02 * (spread.x_axis.x + spread.y_axis.y) + 0.05 * mean.length_squared() + 0.02;
    let inverse = (spread + Mat2::IDENTITY * damping).inverse();
    neighbours.iter().zip(weighted).map(move |(neighbour, (weight, at))| {
        let slope = inverse * (at - mean) * weight;
        Term {
            element: neighbour.element,
            weights: Vec3::new(weight - slope.dot(mean), slope.x / texel, slope.y / texel),
        }
    })
}
