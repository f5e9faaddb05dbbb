//! Cuts triangles along the lines where other surfaces stand on them or pass through them, and along zones' borders.
//!
//! A lightmap texel that lay on both sides of a wall would carry light under it. After cutting, the two sides are
//! different triangles, which can go to different charts. Every point added to an edge is added on both its sides, so
//! the mesh gains no T-junction. That holds between two tiles as well, since each also cuts its fringe of the other's
//! triangles.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::edges::{Edges, MOST_BEND};
use super::outline::Outline;
use super::thicket;
use crate::geometry::{Bvh, Leaves, blend, raster, weld_within};
use crate::radiosity::plan::Plan;
use crate::scene::Bounds;
use crate::world::World;

const CORNER_WEIGHTS: [Vec2; 3] = [Vec2::ZERO, Vec2::X, Vec2::Y];

/// A triangle of the scene, or a piece of one.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Face {
    pub source: u32,
    pub points: [u32; 3],
    /// Where its corners are in the source triangle.
    pub weights: [Vec2; 3],
}

impl Face {
    /// Whether it holds the point that has these weights in its source triangle.
    pub fn holds(&self, weights: Vec2) -> bool {
        let own = raster::weights_at(self.weights, weights);
        own.min_element() >= -1e-4 && own.element_sum() <= 1.0001
    }
}

/// Where a cut's end lies in its triangle. Edge `i` runs from corner `i` to the next.
#[derive(Clone, Copy, PartialEq)]
enum Spot {
    Corner(usize),
    /// With the parameter from the edge's lower point to its higher.
    Edge(usize, f32),
    Inside(Vec2),
}

/// The faces of a tile and of its fringe, and their points in scene units.
pub fn cut(world: &World, plan: &Plan, outline: Outline) -> (Vec<Face>, Vec<Vec3>) {
    let Outline { sources, triangles, mut points } = outline;
    let edges = Edges::new(&triangles);
    let continues = |normal: Vec3, from: u32, to: u32| {
        edges.across(from, to).any(|other| world.face_normal(sources[other as usize]).dot(normal) > MOST_BEND)
    };
    let cuts_of = |(&source, &points): (&u32, &[u32; 3])| Sheet::new(world, source, points).cuts(plan, &continues);
    let cuts: Vec<_> = sources.par_iter().zip(&triangles).map(cuts_of).collect();

    // For each edge, the parameters at which it is divided, and the new points there.
    let mut divisions: FxHashMap<[u32; 2], Vec<(f32, u32)>> = FxHashMap::default();
    for (triangle, cuts) in triangles.iter().zip(&cuts) {
        for &spot in cuts.iter().flatten() {
            let Spot::Edge(edge, t) = spot else { continue };
            let ends = sorted_ends(triangle, edge);
            let [from, to] = ends.map(|point| points[point as usize]);
            let (known, tolerance) =
                (divisions.entry(ends).or_default(), world.ray_offset * world.diagonal / from.distance(to));
            let place = known.partition_point(|&(other, _)| other < t - tolerance);
            if known.get(place).is_none_or(|&(other, _)| other > t + tolerance) {
                known.insert(place, (t, points.len() as u32));
                points.push(from + (to - from) * t);
            }
        }
    }

    let mut faces = Vec::with_capacity(triangles.len());
    for ((&source, triangle), cuts) in sources.iter().zip(&triangles).zip(&cuts) {
        let divided = [0, 1, 2].map(|edge| divisions.get(&sorted_ends(triangle, edge)).map_or(&[][..], Vec::as_slice));
        let whole = Face { source, points: *triangle, weights: CORNER_WEIGHTS };
        if cuts.is_empty() && divided.iter().all(|points| points.is_empty()) {
            faces.push(whole);
        } else {
            faces.extend(triangulate(whole, divided, cuts, &mut points).unwrap_or(vec![whole]));
        }
    }
    (faces, points)
}

fn sorted_ends(triangle: &[u32; 3], edge: usize) -> [u32; 2] {
    let (from, to) = (triangle[edge], triangle[(edge + 1) % 3]);
    [from.min(to), from.max(to)]
}

/// One triangle, laid flat.
struct Sheet<'a> {
    world: &'a World<'a>,
    index: u32,
    points: [u32; 3],
    corners: [Vec3; 3],
    normal: Vec3,
    /// For each edge, the unit vector across it into the triangle.
    inward: [Vec3; 3],
}

impl<'a> Sheet<'a> {
    fn new(world: &'a World, index: u32, points: [u32; 3]) -> Self {
        let (corners, normal) = (world.corners(index), world.face_normal(index));
        let inward = [0, 1, 2].map(|edge| normal.cross(corners[(edge + 1) % 3] - corners[edge]).normalize_or_zero());
        Self { world, index, points, corners, normal, inward }
    }

    fn depth_inside(&self, edge: usize, point: Vec3) -> f32 {
        self.inward[edge].dot(point - self.corners[edge])
    }

    /// `continues` says whether a chart that faces along a normal could cross the edge between two points.
    fn cuts(&self, plan: &Plan, continues: &impl Fn(Vec3, u32, u32) -> bool) -> Vec<[Spot; 2]> {
        let world = self.world;
        if (0..3).any(|edge| self.depth_inside(edge, self.corners[(edge + 2) % 3]) < 2.0 * world.ray_offset) {
            return Vec::new();
        }
        let around = Bounds::of(self.corners).grown(world.ray_offset);
        let borders = plan.zones.borders_near(around).into_iter().filter_map(|border| self.contact(border));
        let mut segments: Vec<_> = borders.filter_map(|segment| self.clip(segment)).collect();
        segments.extend(self.feet_of_walls(plan, around));
        // A wall along an edge matters only if a chart could cross that edge.
        segments.retain(|segment| {
            (0..3).all(|edge| {
                segment.iter().any(|&end| self.depth_inside(edge, end) > world.ray_offset)
                    || continues(self.normal, self.points[edge], self.points[(edge + 1) % 3])
            })
        });

        let ends: Vec<_> = split_at_crossings(&segments, self.normal, world.ray_offset).into_iter().flatten().collect();
        let spots: Vec<_> =
            weld_within(&ends, world.ray_offset).into_iter().map(|first| self.spot(ends[first as usize])).collect();
        spots
            .chunks(2)
            .map(|pair| [pair[0], pair[1]])
            .filter(|pair| !matches!(pair, [Spot::Corner(_), Spot::Corner(_)]))
            .collect()
    }

    /// The lines within the triangle on which others stand, but for those in a thicket.
    fn feet_of_walls(&self, plan: &Plan, around: Bounds) -> Vec<[Vec3; 2]> {
        let feet: Vec<_> = self.contacts(around).filter_map(|segment| self.clip(segment)).collect();
        if feet.len() < thicket::LEAST_WALLS {
            return feet;
        }
        let coarsening = feet.iter().map(|[from, _]| plan.zones.coarsening(*from)).fold(f32::MAX, f32::min);
        let texel = plan.scale.texel * coarsening / self.world.source(self.index).0.baking.density();
        let thickets = thicket::Thickets { world: self.world, normal: self.normal, texel };
        feet.into_iter().flat_map(|foot| thickets.outside(foot)).collect()
    }

    /// The lines in this plane on which the opaque triangles in a box stand.
    fn contacts(&self, region: Bounds) -> impl Iterator<Item = [Vec3; 2]> {
        let meets_plane = |bounds: Bounds| {
            self.normal.dot(bounds.centre() - self.corners[0]).abs()
                <= self.normal.abs().dot(bounds.size()) / 2.0 + self.world.ray_offset
        };
        let mut near = Vec::new();
        self.world.opaque().visit(|bounds| bounds.overlaps(region) && meets_plane(bounds), |other| near.push(other));
        near.sort_unstable();
        near.dedup();
        near.into_iter().filter_map(|other| self.contact(self.world.corners(other)))
    }

    /// The line in this plane from which another triangle rises on a lit side.
    fn contact(&self, corners: [Vec3; 3]) -> Option<[Vec3; 2]> {
        let ray_offset = self.world.ray_offset;
        let heights = corners
            .map(|corner| self.normal.dot(corner - self.corners[0]))
            .map(|h| if h.abs() <= ray_offset { 0.0 } else { h });
        let rises = |height: &f32| *height > 0.0 || (*height < 0.0 && self.world.material(self.index).double_sided);
        if !heights.iter().any(rises) {
            return None;
        }
        let mut in_plane = (0..3).filter_map(|from| {
            let (to, height) = ((from + 1) % 3, heights[from]);
            match height * heights[to] < 0.0 {
                true => Some(corners[from].lerp(corners[to], height / (height - heights[to]))),
                false => (height == 0.0).then_some(corners[from]),
            }
        });
        Some(
            [in_plane.next()?, in_plane.next()?]
                .map(|point| point - self.normal * self.normal.dot(point - self.corners[0])),
        )
    }

    fn clip(&self, [from, to]: [Vec3; 2]) -> Option<[Vec3; 2]> {
        let (mut start, mut end, ray_offset) = (0.0f32, 1.0f32, self.world.ray_offset);
        for edge in 0..3 {
            match [from, to].map(|point| self.depth_inside(edge, point)) {
                [a, b] if a >= -ray_offset && b >= -ray_offset => {}
                [a, b] if a.max(b) <= 0.0 => return None,
                [a, b] if a < b => start = start.max(a / (a - b)),
                [a, b] => end = end.min(a / (a - b)),
            }
        }
        ((end - start) * from.distance(to) > 2.0 * ray_offset).then(|| [from.lerp(to, start), from.lerp(to, end)])
    }

    fn spot(&self, point: Vec3) -> Spot {
        let (ray_offset, depths) = (self.world.ray_offset, [0, 1, 2].map(|edge| self.depth_inside(edge, point)));
        if let Some(corner) = self.corners.iter().position(|corner| corner.distance(point) <= 2.0 * ray_offset) {
            return Spot::Corner(corner);
        }
        let edge = (0..3).fold(0, |nearest, edge| if depths[edge] < depths[nearest] { edge } else { nearest });
        if depths[edge] > ray_offset {
            return Spot::Inside(Vec2::new(
                depths[2] / self.depth_inside(2, self.corners[1]),
                depths[0] / self.depth_inside(0, self.corners[2]),
            ));
        }
        let next = (edge + 1) % 3;
        let [low, high] = if self.points[edge] < self.points[next] { [edge, next] } else { [next, edge] };
        let along = self.corners[high] - self.corners[low];
        match along.dot(point - self.corners[low]) / along.length_squared() {
            ..=0.0 => Spot::Corner(low),
            1.0.. => Spot::Corner(high),
            t => Spot::Edge(edge, t),
        }
    }
}

/// Divides segments wherever another crosses them or ends on them.
fn split_at_crossings(segments: &[[Vec3; 2]], normal: Vec3, tolerance: f32) -> Vec<[Vec3; 2]> {
    let bvh = Bvh::new(segments.iter().map(|&segment| Bounds::of(segment).grown(tolerance)), Leaves::FOUR);
    let mut pieces = Vec::new();
    for &[from, to] in segments {
        let (along, mut stops) = ((to - from).normalize(), vec![from, to]);
        let divide = |other: u32| {
            let ends = segments[other as usize];
            let [a, b] = ends.map(|end| normal.cross(along).dot(end - from));
            let touching =
                ends.into_iter().zip([a, b]).filter(|(_, aside)| aside.abs() <= tolerance).map(|(end, _)| end);
            let crossing = (a.min(b) < -tolerance && a.max(b) > tolerance).then(|| ends[0].lerp(ends[1], a / (a - b)));
            stops.extend(
                touching
                    .chain(crossing)
                    .filter(|&point| along.dot(point - from) > tolerance && along.dot(to - point) > tolerance),
            );
        };
        bvh.visit(|bounds| bounds.overlaps(Bounds::of([from, to])), divide);
        stops.sort_by(|a, b| along.dot(*a - from).total_cmp(&along.dot(*b - from)));
        pieces.extend(stops.windows(2).map(|pair| [pair[0], pair[1]]));
    }
    pieces
}

/// Triangulates in the source's weights, where points on an edge lie exactly on it.
fn triangulate(
    whole: Face,
    divided: [&[(f32, u32)]; 3],
    cuts: &[[Spot; 2]],
    points: &mut Vec<Vec3>,
) -> Option<Vec<Face>> {
    let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    let mut point_of_vertex = Vec::new();
    let corners = whole.points.map(|point| points[point as usize]);
    let mut insert = |mesh: &mut ConstrainedDelaunayTriangulation<_>, at: glam::DVec2, point: Option<u32>| {
        let vertex = mesh.insert(Point2::new(at.x, at.y)).ok()?;
        if vertex.index() == point_of_vertex.len() {
            point_of_vertex.push(point.unwrap_or_else(|| {
                points.push(corners[0] + blend(corners.map(|corner| corner - corners[0]), at.as_vec2()));
                points.len() as u32 - 1
            }));
        }
        Some(vertex)
    };
    let on_edge = |edge: usize, t: f32| {
        let (next, t) = ((edge + 1) % 3, f64::from(t));
        let [low, high] = if whole.points[edge] < whole.points[next] { [edge, next] } else { [next, edge] };
        CORNER_WEIGHTS[low].as_dvec2() * (1.0 - t) + CORNER_WEIGHTS[high].as_dvec2() * t
    };
    for edge in 0..3 {
        insert(&mut mesh, CORNER_WEIGHTS[edge].as_dvec2(), Some(whole.points[edge]))?;
        for &(t, point) in divided[edge] {
            insert(&mut mesh, on_edge(edge, t), Some(point))?;
        }
    }
    let place = |spot: Spot| match spot {
        Spot::Corner(corner) => CORNER_WEIGHTS[corner].as_dvec2(),
        Spot::Inside(weights) => weights.as_dvec2(),
        Spot::Edge(edge, t) => {
            let parameters = divided[edge].iter().map(|division| division.0);
            on_edge(edge, parameters.min_by(|a, b| (a - t).abs().total_cmp(&(b - t).abs())).unwrap_or(t))
        }
    };
    let ends = cuts.iter().flatten().map(|&spot| insert(&mut mesh, place(spot), None)).collect::<Option<Vec<_>>>()?;
    for pair in ends.chunks(2).filter(|pair| pair[0] != pair[1]) {
        // It declines only where rounding makes two cuts cross within the tolerance, and the other then serves.
        mesh.try_add_constraint(pair[0], pair[1]);
    }
    let piece = |vertices: [spade::handles::VertexHandle<'_, Point2<f64>, _, _, _>; 3]| Face {
        source: whole.source,
        points: vertices.map(|vertex| point_of_vertex[vertex.index()]),
        weights: vertices.map(|vertex| Vec2::new(vertex.position().x as f32, vertex.position().y as f32)),
    };
    Some(mesh.inner_faces().map(|face| piece(face.vertices())).collect())
}
