//! Rays on the host. Each shape has one tree of its opaque triangles and one of the others, under a tree of the copies.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::see_through::SeeThroughMap;
use super::shapes::{Shape, ShapeCopy};
use crate::geometry::{Bounds, BoxTree, Bvh, Crossing, Leaves, Tracer, split_boxes};
use crate::scene::Scene;

/// What only rays need, so it is made when the first is cast.
pub struct Visibility {
    /// For each material.
    pub maps: Vec<Option<SeeThroughMap>>,
    /// For each triangle of each shape.
    pub is_opaque: Vec<Vec<bool>>,
    pub opaque: Trees,
    pub see_through: Trees,
}

/// The trees of one kind of triangle.
pub struct Trees {
    /// For each shape.
    shapes: Vec<Tracer>,
    /// The shape and the number of each copy that has such triangles, but for that of the first shape.
    copies: Vec<(usize, usize)>,
    /// Over those.
    top: BoxTree,
}

impl Visibility {
    pub fn new(scene: &Scene, shapes: &[Shape]) -> Self {
        let maps: Vec<_> = scene.materials.par_iter().map(SeeThroughMap::of).collect();
        let is_opaque = |&[mesh, place]: &[u32; 2]| {
            let mesh = &scene.meshes[mesh as usize];
            let (material, vertices) = (&scene.materials[mesh.material], mesh.triangles[place as usize]);
            maps[mesh.material].as_ref().is_none_or(|map| !map.lets_light_through(material, mesh, vertices))
        };
        let is_opaque: Vec<Vec<_>> =
            shapes.iter().map(|shape| shape.sources.par_iter().map(is_opaque).collect()).collect();

        let trees = |opaque: bool| {
            let tracer = |(shape, is_opaque): (&Shape, &Vec<bool>)| {
                let chosen = (0..shape.triangles.len() as u32).filter(|&index| is_opaque[index as usize] == opaque);
                let boxes = if opaque {
                    split_boxes(&shape.triangles, &Vec::from_iter(chosen))
                } else {
                    // A see-through triangle must dim a ray once, so it keeps its one box.
                    chosen.map(|index| (Bounds::of(shape.triangles[index as usize]), index)).collect()
                };
                Tracer::of(&shape.triangles, boxes)
            };
            Trees::new(shapes, shapes.par_iter().zip(&is_opaque).map(tracer).collect())
        };
        let (opaque, see_through) = rayon::join(|| trees(true), || trees(false));
        Self { maps, is_opaque, opaque, see_through }
    }
}

impl Trees {
    fn new(shapes: &[Shape], tracers: Vec<Tracer>) -> Self {
        let filled = (1..shapes.len()).filter(|&shape| !tracers[shape].tree.bvh.items.is_empty());
        let copies: Vec<_> =
            filled.flat_map(|shape| (0..shapes[shape].copies.len()).map(move |copy| (shape, copy))).collect();
        let boxes = copies.iter().map(|&(shape, copy)| shapes[shape].copies[copy].bounds);
        let top = BoxTree::new(&Vec::from_iter(boxes.zip(0..)), Leaves::ONE);
        Self { shapes: tracers, copies, top }
    }
}

/// Traces one kind of the world's triangles.
#[derive(Clone, Copy)]
pub struct Rays<'a> {
    pub(super) shapes: &'a [Shape],
    pub(super) trees: &'a Trees,
}

/// One copy, as rays meet it.
struct Target<'a> {
    tracer: &'a Tracer,
    copy: &'a ShapeCopy,
    first_triangle: u32,
}

impl Target<'_> {
    fn in_shape(&self, point: Vec3) -> Vec3 {
        self.copy.to_shape.transform_point3(point)
    }

    fn in_world(&self, crossing: Crossing) -> Crossing {
        let Vec2 { x, y } = crossing.weights;
        let weights = if self.copy.mirrors { Vec2::new(y, x) } else { crossing.weights };
        Crossing { triangle: self.first_triangle + crossing.triangle, weights, ..crossing }
    }
}

impl<'a> Rays<'a> {
    /// The tree of one shape's triangles.
    pub fn tree_of(self, shape: usize) -> &'a Bvh {
        &self.trees.shapes[shape].tree.bvh
    }

    fn target(self, item: u32) -> Target<'a> {
        let (shape, copy) = self.trees.copies[item as usize];
        let tracer = &self.trees.shapes[shape];
        Target { tracer, copy: &self.shapes[shape].copies[copy], first_triangle: self.shapes[shape].first_of(copy) }
    }

    /// Any crossing of the segment that `counts` accepts.
    #[inline]
    pub fn find(self, from: Vec3, to: Vec3, mut counts: impl FnMut(&Crossing) -> bool) -> Option<Crossing> {
        let found = self.trees.shapes[0].find(from, to, &mut counts);
        if found.is_some() || self.trees.copies.is_empty() { found } else { self.find_in_copies(from, to, &mut counts) }
    }

    fn find_in_copies(self, from: Vec3, to: Vec3, counts: &mut dyn FnMut(&Crossing) -> bool) -> Option<Crossing> {
        let mut found = None;
        self.trees.top.walk(from, to, |leaf, _| {
            let target = self.target(self.trees.top.items_of(leaf)[0]);
            let counts = |crossing: &Crossing| counts(&target.in_world(*crossing));
            let crossing = target.tracer.find(target.in_shape(from), target.in_shape(to), counts);
            found = crossing.map(|crossing| target.in_world(crossing));
            found.is_none().then_some(1.0)
        });
        found
    }

    pub fn nearest(self, from: Vec3, to: Vec3) -> Option<Crossing> {
        let mut nearest = self.trees.shapes[0].nearest(from, to);
        if self.trees.copies.is_empty() {
            return nearest;
        }
        self.trees.top.walk(from, to, |leaf, _| {
            let target = self.target(self.trees.top.items_of(leaf)[0]);
            let crossing = target.tracer.nearest(target.in_shape(from), target.in_shape(to));
            if let Some(nearer) = crossing.filter(|crossing| nearest.is_none_or(|nearest| crossing.t < nearest.t)) {
                nearest = Some(target.in_world(nearer));
            }
            Some(nearest.map_or(1.0, |nearest| nearest.t))
        });
        nearest
    }

    /// Visits each triangle whose box passes `enters`, and some others. One may be visited more than once.
    pub fn visit(self, enters: impl Fn(Bounds) -> bool, mut visit: impl FnMut(u32)) {
        self.tree_of(0).visit(&enters, &mut visit);
        self.trees.top.bvh.visit(&enters, |item| {
            let target = self.target(item);
            let enters = |bounds: Bounds| enters(bounds.transformed(target.copy.to_world));
            target.tracer.tree.bvh.visit(enters, |triangle| visit(target.first_triangle + triangle));
        });
    }
}
