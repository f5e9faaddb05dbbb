//! Patches: each chart's texels, halved again and again down to leaves of 2x2.
//!
//! Seen from afar, a wide patch sends the mean light of all the leaves within it. That is right only if whoever sees
//! some of it sees about all of it. So a patch is formed only where nothing stands on it or hangs close above it; else
//! its parts stay apart, each the root of a tree of its own.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, UVec2};
use rayon::prelude::*;

use super::{SamplePoint, Sampler, Texel};
use crate::geometry::partition;
use crate::radiosity::shared::PATCH_LEVELS;
use crate::radiosity::store::stored;

const LEAF_WIDTH: u32 = 2;
const ROOT_WIDTH: u32 = LEAF_WIDTH << (PATCH_LEVELS - 1);
const NO_CHILD: u32 = u32::MAX;
/// In widths of a patch. A thing on it that is lower than this hides little of it, and shades little.
const LOW_OBSTACLE: f32 = 0.08;
/// A thing that hangs lower than this above it hides much of it from most places.
const HEADROOM: f32 = 0.35;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Patch {
    pub sample: SamplePoint,
    pub first_texel: u32,
    pub texel_count: u32,
    children: [u32; 4],
    /// Its longer side, in texels.
    pub width: u32,
    /// The steps down to its deepest leaf.
    pub height: u32,
    pub area: f32,
    /// The sine of the greatest angle between its texels' normals and its own.
    pub bend: f32,
    /// 1 if none of its texels can be seen.
    pub covered: u32,
}

impl Patch {
    pub fn children(&self) -> impl Iterator<Item = u32> + use<> {
        self.children.into_iter().filter(|&child| child != NO_CHILD)
    }

    pub fn texels(&self) -> std::ops::Range<usize> {
        self.first_texel as usize..(self.first_texel + self.texel_count) as usize
    }
}

stored! {
    pub struct Patches {
        /// By height, so the leaves come first, in the order of their texels.
        pub all: Vec<Patch>,
        pub roots: Vec<u32>,
    }
}

impl Patches {
    /// Also returns all the charts' texels, reordered so that each patch has a range of them.
    pub fn new(mut charts: Vec<(&Sampler, Vec<Texel>)>) -> (Self, Vec<Texel>) {
        let roots: Vec<_> = (charts.par_iter_mut())
            .flat_map_iter(|(sampler, texels)| root_parts(texels).into_iter().map(|part| (*sampler, part)))
            .collect();
        let build = |(sampler, texels): (&Sampler, &mut [Texel])| {
            let mut tree = Self { all: Vec::new(), roots: Vec::new() };
            tree.roots = tree.add(sampler, texels, 0);
            (tree, texels.len() as u32)
        };
        let (mut forest, mut first_texel) = (Self { all: Vec::new(), roots: Vec::new() }, 0);
        for (mut tree, texel_count) in roots.into_par_iter().map(build).collect::<Vec<_>>() {
            tree.renumber(|patch| patch + forest.all.len() as u32);
            forest.all.extend(
                tree.all.into_iter().map(|patch| Patch { first_texel: patch.first_texel + first_texel, ..patch }),
            );
            forest.roots.extend(tree.roots);
            first_texel += texel_count;
        }

        let mut order: Vec<_> = (0..forest.all.len()).collect();
        order.sort_by_key(|&patch| forest.all[patch].height);
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(place, &patch)| places[patch] = place);
        forest.renumber(|patch| places[patch as usize]);
        forest.all = order.into_iter().map(|patch| forest.all[patch]).collect();
        let mut texels = Vec::with_capacity(first_texel as usize);
        charts.into_iter().for_each(|(_, chart)| texels.extend(chart));
        (forest, texels)
    }

    fn renumber(&mut self, new: impl Fn(u32) -> u32) {
        let children = self.all.iter_mut().flat_map(|patch| &mut patch.children).filter(|child| **child != NO_CHILD);
        children.chain(&mut self.roots).for_each(|patch| *patch = new(*patch));
    }

    /// Adds the patches of these texels, and returns the widest: one, unless something stands between them.
    fn add(&mut self, sampler: &Sampler, texels: &mut [Texel], first_texel: u32) -> Vec<u32> {
        let (width, mut children, mut next, mut parts) =
            (rectangle(texels).1.max_element(), Vec::new(), first_texel, 0);
        if width > LEAF_WIDTH {
            for part in quarters(texels) {
                children.extend(self.add(sampler, part, next));
                (next, parts) = (next + part.len() as u32, parts + 1);
            }
        }
        let covered = u32::from(texels.iter().all(|texel| texel.covered == 1));
        let is_whole =
            children.len() == parts && children.iter().all(|&child| self.all[child as usize].covered == covered);
        let Some(sample) = is_whole.then(|| sampler.middle_of(texels)) else { return children };
        let normal_at = |sample: &SamplePoint| sampler.surfaces.gathering_normal(sample);
        let sample = SamplePoint { normal: normal_at(&sample), ..sample };
        if parts > 0 && covered == 0 && !is_unobstructed(sampler, texels, &sample, width) {
            return children;
        }
        let least_cosine = texels.iter().map(|texel| normal_at(&texel.sample).dot(sample.normal)).fold(1.0, f32::min);
        self.all.push(Patch {
            sample,
            first_texel,
            texel_count: texels.len() as u32,
            children: std::array::from_fn(|slot| children.get(slot).copied().unwrap_or(NO_CHILD)),
            width,
            height: children.iter().map(|&child| self.all[child as usize].height + 1).max().unwrap_or(0),
            area: texels.iter().map(|texel| texel.area).sum(),
            bend: (1.0 - least_cosine.max(0.0).powi(2)).sqrt(),
            covered,
        });
        vec![self.all.len() as u32 - 1]
    }

    pub fn leaves(&self) -> &[Patch] {
        &self.all[..self.all.partition_point(|patch| patch.height == 0)]
    }

    /// The widest patches that are no wider than `width`; together they hold each texel once.
    pub fn no_wider_than(&self, width: u32) -> Vec<u32> {
        let mut found = Vec::new();
        self.roots.iter().for_each(|&root| self.descend(root, &|patch| patch.width <= width, &mut found));
        found
    }

    /// Adds the widest patches within one that are leaves or `will_do`.
    pub fn descend(&self, index: u32, will_do: &impl Fn(&Patch) -> bool, found: &mut Vec<u32>) {
        match &self.all[index as usize] {
            patch if patch.height == 0 || will_do(patch) => found.push(index),
            patch => patch.children().for_each(|child| self.descend(child, will_do, found)),
        }
    }

    /// For each leaf, the widest patch that holds it.
    pub fn leaf_roots(&self) -> Vec<u32> {
        let mut roots = vec![0; self.leaves().len()];
        self.roots.iter().for_each(|&root| roots[self.leaves_of(root)].fill(root));
        roots
    }

    /// The indices of the leaves within a patch.
    pub fn leaves_of(&self, patch: u32) -> std::ops::Range<usize> {
        let outermost = |pick: fn(&Patch) -> Option<u32>| {
            std::iter::successors(Some(patch), |&at| pick(&self.all[at as usize])).last().unwrap_or(patch)
        };
        outermost(|patch| patch.children().next()) as usize..outermost(|patch| patch.children().last()) as usize + 1
    }

    /// For each leaf, the patch that stands for it at each level.
    pub fn by_level(&self) -> Vec<[u32; PATCH_LEVELS as usize]> {
        let mut patches = vec![[0; PATCH_LEVELS as usize]; self.leaves().len()];
        for level in 0..PATCH_LEVELS as usize {
            for patch in self.no_wider_than(LEAF_WIDTH << level) {
                patches[self.leaves_of(patch)].iter_mut().for_each(|of_leaf| of_leaf[level] = patch);
            }
        }
        patches
    }
}

/// Casts rays low round a patch's rim, which any wall that enters it must cross, and from its corners to a point above
/// its middle.
fn is_unobstructed(sampler: &Sampler, texels: &[Texel], middle: &SamplePoint, width: u32) -> bool {
    let Sampler { world, surfaces, .. } = sampler;
    let width = width as f32 * sampler.texel;
    let raised =
        |sample: &SamplePoint, by: f32| surfaces.origin(sample) + surfaces.gathering_normal(sample) * by * width;
    let corners = [(1, 1), (-1, 1), (-1, -1), (1, -1)].map(|toward| {
        let farthest = texels.iter().max_by_key(|texel| place(texel).as_ivec2().dot(IVec2::from(toward)));
        // A little inward, clear of the walls that bound it.
        raised(farthest.map_or(middle, |texel| &texel.sample), LOW_OBSTACLE).lerp(raised(middle, LOW_OBSTACLE), 0.05)
    });
    let apex = raised(middle, HEADROOM);
    (0..4).all(|at| !world.is_blocked(corners[at], corners[(at + 1) % 4]) && !world.is_blocked(corners[at], apex))
}

fn place(texel: &Texel) -> UVec2 {
    texel.at.map(u32::from).into()
}

/// The corner and the size of the rectangle around some texels.
fn rectangle(texels: &[Texel]) -> (UVec2, UVec2) {
    let (low, high) =
        texels.iter().map(place).fold((UVec2::MAX, UVec2::ZERO), |(low, high), at| (low.min(at), high.max(at)));
    (low, high - low + 1)
}

/// A side is halved unless the patch is already much narrower that way; halves are whole leaves.
fn quarters(texels: &mut [Texel]) -> impl Iterator<Item = &mut [Texel]> {
    let (low, size) = rectangle(texels);
    let halved =
        |side: u32| if side > LEAF_WIDTH && 2 * side > size.max_element() { side.div_ceil(4) * 2 } else { side };
    let middle = low + size.map(halved);
    let split = move |texels: &mut [Texel], axis: usize| partition(texels, |texel| place(texel)[axis] < middle[axis]);
    let above = split(texels, 1);
    let parts = <[_; 2]>::from(texels.split_at_mut(above)).into_iter().flat_map(move |half| {
        let before = split(half, 0);
        <[_; 2]>::from(half.split_at_mut(before))
    });
    parts.filter(|part| !part.is_empty())
}

/// Divides a chart until its parts are narrow enough to be patches.
fn root_parts(texels: &mut [Texel]) -> Vec<&mut [Texel]> {
    match texels {
        [] => Vec::new(),
        _ if rectangle(texels).1.max_element() <= ROOT_WIDTH => vec![texels],
        _ => quarters(texels).flat_map(root_parts).collect(),
    }
}
