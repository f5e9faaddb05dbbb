//! Divides a level into boxes, within each of which the probes' light changes nearly linearly.
//!
//! Godot blends the four corners of a tetrahedron, and knows nothing of walls. So its points are not our probes. They
//! are samples of our blend, which does know of walls, and they lie closer together where that blend changes.

use std::collections::BinaryHeap;

use glam::{UVec3, Vec3};
use rustc_hash::FxHashMap;

use crate::geometry::{Bounds, Tracer};
use crate::scene::probes::{self, Harmonics, Probes};
use crate::scene::{Alpha, Light, Mesh, Scene};

/// Corners lie on a lattice with so many steps along each axis, so that boxes that meet can share them.
const STEPS: u32 = 1 << 16;
/// A box is not halved if the light at the middles of its edges is within this fraction of the blend of their ends.
const TOLERANCE: f32 = 0.02;
/// In multiples of the smallest probe's reach. A shorter edge is never halved. A longer one always is, since it
/// could span a whole room whose light its middle misses.
const SHORTEST_EDGE: f32 = 0.15;
const LONGEST_EDGE: f32 = 3.0;
/// A box takes about 500 bytes of the game's files.
const BOXES_PER_PROBE: usize = 2;
const MOST_BOXES: usize = 16_384;

/// A box, in steps of the lattice.
#[derive(Clone, Copy)]
pub struct Cell {
    pub min: UVec3,
    pub max: UVec3,
    /// `None` for a leaf.
    pub halves: Option<Halves>,
}

#[derive(Clone, Copy)]
pub struct Halves {
    pub axis: usize,
    /// Their indices, which are greater than their parent's.
    pub lower: usize,
    pub upper: usize,
}

impl Cell {
    /// Bit n of `corner` says whether it is at the far end of axis n.
    pub fn corner(&self, corner: usize) -> UVec3 {
        UVec3::from_array(std::array::from_fn(
            |axis| if corner >> axis & 1 == 1 { self.max[axis] } else { self.min[axis] },
        ))
    }

    fn middle(&self) -> UVec3 {
        (self.min + self.max) / 2
    }
}

pub struct ProbeTree {
    pub bounds: Bounds,
    /// The first is the root.
    pub cells: Vec<Cell>,
    /// The radiance at each point of the lattice that was looked at, which includes every corner.
    pub samples: FxHashMap<UVec3, Harmonics>,
}

/// A leaf that would gain from being halved. The greatest gain sorts last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of a positive float, which sort as it does.
    gain: u32,
    cell: usize,
    axis: usize,
}

impl ProbeTree {
    /// Godot draws a lightmap only while its probes' box is in view. So a level without probes gets one box, with the
    /// sky's mean light.
    pub fn new(scene: &Scene, probes: Option<&Probes>) -> Self {
        let meshes = scene.meshes.iter().filter(|mesh| !mesh.baking.is_backdrop());
        let level = Bounds::of(meshes.flat_map(|mesh| mesh.positions.iter().copied()));
        let bounds = level.grown(Probes::LEAST_MARGIN * level.diagonal());
        let Some(probes) = probes else {
            let mut even_sky = Harmonics::default();
            even_sky[0] = scene.sky / probes::basis(Vec3::Y)[0];
            return Self::fitted(bounds, level.diagonal(), 1, |_| even_sky);
        };
        let field = LightField::new(scene, probes, level.diagonal());
        let most_leaves = (BOXES_PER_PROBE * probes.places.len()).min(MOST_BOXES);
        Self::fitted(bounds, probes.least_reach(), most_leaves, |point| field.at(point))
    }

    /// Halves the box that gains most, until there are `most_leaves` or none gains.
    pub fn fitted(bounds: Bounds, reach: f32, most_leaves: usize, light: impl Fn(Vec3) -> Harmonics) -> Self {
        let root = Cell { min: UVec3::ZERO, max: UVec3::splat(STEPS), halves: None };
        let mut tree = Self { bounds, cells: vec![root], samples: FxHashMap::default() };
        let mut candidates = BinaryHeap::from_iter(tree.best_split(0, reach, &light));
        for _ in 1..most_leaves {
            let Some(Candidate { cell, axis, .. }) = candidates.pop() else { break };
            for half in tree.halve(cell, axis) {
                candidates.extend(tree.best_split(half, reach, &light));
            }
        }
        tree
    }

    pub fn position(&self, on_lattice: UVec3) -> Vec3 {
        self.bounds.min + self.bounds.size() * on_lattice.as_vec3() / STEPS as f32
    }

    fn halve(&mut self, cell: usize, axis: usize) -> [usize; 2] {
        let whole = self.cells[cell];
        let [mut lower, mut upper] = [whole; 2];
        lower.max[axis] = whole.middle()[axis];
        upper.min[axis] = whole.middle()[axis];
        let first = self.cells.len();
        self.cells.extend([lower, upper]);
        self.cells[cell].halves = Some(Halves { axis, lower: first, upper: first + 1 });
        [first, first + 1]
    }

    fn best_split(&mut self, index: usize, reach: f32, light: &impl Fn(Vec3) -> Harmonics) -> Option<Candidate> {
        let cell = self.cells[index];
        let size = self.position(cell.max) - self.position(cell.min);
        let along = |axis: usize| {
            // It is measured first, since that also samples the corners.
            let error = self.error_along(cell, axis, light);
            let is_too_short = size[axis] < 2.0 * SHORTEST_EDGE * reach || cell.max[axis] - cell.min[axis] < 2;
            let is_good = error < TOLERANCE && size[axis] < LONGEST_EDGE * reach;
            // The error counts by the space that it spoils. Between equal errors, the longest edge goes first.
            let gain = (error + TOLERANCE) * size.element_product() * size[axis] / size.max_element();
            (!is_too_short && !is_good).then_some(Candidate { gain: gain.to_bits(), cell: index, axis })
        };
        (0..3).filter_map(along).max()
    }

    /// The mean relative error at the middles of the four edges along an axis.
    fn error_along(&mut self, cell: Cell, axis: usize, light: &impl Fn(Vec3) -> Harmonics) -> f32 {
        let mut sum = 0.0;
        for corner in (0..8).filter(|corner| corner >> axis & 1 == 0) {
            let mut middle = cell.corner(corner);
            middle[axis] = cell.middle()[axis];
            let points = [cell.corner(corner), middle, cell.corner(corner | 1 << axis)];
            let [start, middle, end] = points.map(|point| self.sample(point, light));
            let blended: Harmonics = std::array::from_fn(|term| start[term].midpoint(end[term]));
            // The first two bands carry nearly all of the irradiance.
            let difference: f32 =
                (0..4).map(|term| probes::cosine_weight(term) * blended[term].distance(middle[term])).sum();
            let brightness = probes::cosine_weight(0) * blended[0].max(middle[0]).length();
            sum += (difference / brightness.max(f32::MIN_POSITIVE)).min(1.0);
        }
        sum / 4.0
    }

    fn sample(&mut self, point: UVec3, light: &impl Fn(Vec3) -> Harmonics) -> Harmonics {
        let position = self.position(point);
        *self.samples.entry(point).or_insert_with(|| light(position))
    }
}

/// The light that a moving thing needs from Godot's probes: that of ours, and of an environment's suns, which are no
/// lights in Godot.
struct LightField<'a> {
    probes: &'a Probes,
    suns: Vec<Light>,
    /// What may hide a sun, and a distance that leaves all of it behind.
    occluders: Tracer,
    far: f32,
}

impl<'a> LightField<'a> {
    fn new(scene: &Scene, probes: &'a Probes, diagonal: f32) -> Self {
        let suns: Vec<_> = scene.suns().collect();
        let hides_a_sun = |mesh: &&Mesh| {
            let material = &scene.materials[mesh.material];
            let is_solid = material.alpha == Alpha::Opaque && material.transmission == 0.0;
            !suns.is_empty() && is_solid && !mesh.lightmap_uvs.is_empty()
        };
        let meshes = scene.meshes.iter().filter(hides_a_sun);
        let triangles: Vec<_> =
            meshes.flat_map(|mesh| mesh.triangles.iter().map(|&triangle| mesh.corners(triangle))).collect();
        Self { probes, suns, occluders: Tracer::new(&triangles), far: 2.0 * diagonal }
    }

    fn at(&self, point: Vec3) -> Harmonics {
        let mut harmonics = self.probes.quickly_at(point);
        for sun in &self.suns {
            if self.occluders.find(point, point - self.far * sun.forward(), |_| true).is_none() {
                for (term, weight) in harmonics.iter_mut().zip(probes::basis(-sun.forward())) {
                    *term += sun.color * sun.intensity * weight;
                }
            }
        }
        harmonics
    }
}
