//! Cuts triangles along the lines where other surfaces stand on them or pass through them, and along zones' borders.
//!
//! A lightmap texel that lay on both sides of a wall would carry light under it. After cutting, the two sides are
//! different triangles, which can go to different charts. Every point added to an edge is added on both its sides, so
//! the mesh gains no T-junction.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::edges::{Edges, MOST_BEND};
use super::zones::Zones;
use crate::geometry::{Bvh, Leaves, blend, weld, weld_within};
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

/// Where a cut's end lies in its triangle. Edge `i` runs from corner `i` to the next.
#[derive(Clone, Copy, PartialEq)]
enum Spot {
    Corner(usize),
    /// With the parameter from the edge's lower point to its higher.
    Edge(usize, f32),
    Inside(Vec2),
}

/// The faces, and their points in scene units.
pub fn cut(world: &World, zones: &Zones) -> (Vec<Face>, Vec<Vec3>) {
    let (mut points, triangles) = welded(world);
    let edges = Edges::new(&triangles);
    let cuts: Vec<_> = (0..triangles.len() as u32)
        .into_par_iter()
        .map(|index| Sheet::new(world, index, &triangles).cuts(&edges, zones))
        .collect();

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
    for ((source, triangle), cuts) in (0..).zip(&triangles).zip(&cuts) {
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

fn welded(world: &World) -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let points: Vec<_> = world.scene.meshes.iter().flat_map(|mesh| mesh.positions.iter().copied()).collect();
    let (firsts, mut triangles, mut base) = (weld(&points), Vec::new(), 0);
    for mesh in &world.scene.meshes {
        triangles.extend(mesh.triangles.iter().map(|triangle| triangle.map(|vertex| firsts[base + vertex as usize])));
        base += mesh.positions.len();
    }
    (points, triangles)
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
    fn new(world: &'a World, index: u32, triangles: &[[u32; 3]]) -> Self {
        let (corners, normal) = (world.triangles[index as usize], world.face_normal(index));
        let inward = [0, 1, 2].map(|edge| normal.cross(corners[(edge + 1) % 3] - corners[edge]).normalize_or_zero());
        Self { world, index, points: triangles[index as usize], corners, normal, inward }
    }

    fn depth_inside(&self, edge: usize, point: Vec3) -> f32 {
        self.inward[edge].dot(point - self.corners[edge])
    }

    fn cuts(&self, edges: &Edges, zones: &Zones) -> Vec<[Spot; 2]> {
        let world = self.world;
        if (0..3).any(|edge| self.depth_inside(edge, self.corners[(edge + 2) % 3]) < 2.0 * world.ray_offset) {
            return Vec::new();
        }
        let (around, mut segments) = (Bounds::of(self.corners).grown(world.ray_offset), Vec::new());
        let meets_plane = |bounds: Bounds| {
            self.normal.dot(bounds.centre() - self.corners[0]).abs()
                <= self.normal.abs().dot(bounds.size()) / 2.0 + world.ray_offset
        };
        let mut cut_along = |other| segments.extend(self.contact(other).and_then(|segment| self.clip(segment)));
        zones.borders_near(around).into_iter().for_each(&mut cut_along);
        let mut near = Vec::new();
        world.opaque().bvh.visit(|bounds| bounds.overlaps(around) && meets_plane(bounds), |other| near.push(other));
        near.sort_unstable();
        near.dedup();
        near.into_iter().for_each(|other| cut_along(world.triangles[other as usize]));
        // A wall along an edge matters only if a chart could cross that edge.
        let continues = |edge: usize| {
            edges
                .across(self.points[edge], self.points[(edge + 1) % 3])
                .any(|other| world.face_normal(other).dot(self.normal) > MOST_BEND)
        };
        segments.retain(|segment| {
            (0..3).all(|edge| {
                segment.iter().any(|&end| self.depth_inside(edge, end) > world.ray_offset) || continues(edge)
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
