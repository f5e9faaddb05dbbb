//! A mover as links meet it: a tree of a few hundred triangles, and the facets that send its light.

use std::ops::Range;

use bytemuck::Zeroable;
use glam::{UVec3, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::geometry::sampling::r2;
use crate::geometry::simplify::rough_copy;
use crate::geometry::{Bvh, Leaves, blend, point_in_triangle, triangle_area, weld};
use crate::scene::live::shared::{self, CELLS_ACROSS, FACETS_A_MOVER, Facet, MoverNode, MoverTriangle};
use crate::scene::{Bounds, Material, Mesh};
use crate::world::colors::Colors;

/// Bounced light is too soft to show more of a shape than so many triangles do.
const MOST_TRIANGLES: usize = 256;
/// About so many points are spread over a mover to find its facets. Each triangle gets at least one.
const POINTS: f32 = 2048.0;
/// A surface is closed if its vector area is less than this fraction of its area.
const MOST_OPENING: f32 = 0.05;

pub struct Shape {
    pub bounds: Bounds,
    pub nodes: Range<u32>,
    pub first_facet: u32,
    /// As `Mover::sides`.
    pub sides: u32,
}

/// The tables of all movers.
#[derive(Default)]
pub struct Shapes {
    pub nodes: Vec<MoverNode>,
    pub triangles: Vec<MoverTriangle>,
    pub facets: Vec<Facet>,
}

/// A point that stands for some of a surface.
struct Point {
    position: Vec3,
    normal: Vec3,
    area: f32,
    color: Vec3,
}

impl Shapes {
    pub fn add(&mut self, mesh: &Mesh, material: &Material, colors: &Colors) -> Shape {
        let mut triangles = match mesh.triangles.len() > MOST_TRIANGLES {
            true => rough_copy(&mesh.positions, &mesh.triangles, MOST_TRIANGLES),
            false => mesh.triangles.clone(),
        };
        triangles.retain(|&triangle| planes_of(mesh.corners(triangle)).is_some());
        let first_node = self.nodes.len() as u32;
        self.add_tree(&Vec::from_iter(triangles.iter().map(|&triangle| mesh.corners(triangle))));
        let sides = sides_of(mesh, material);
        let shape = Shape {
            bounds: mesh.own_bounds(),
            nodes: first_node..self.nodes.len() as u32,
            first_facet: self.facets.len() as u32,
            sides,
        };

        let mut by_facet: Vec<Vec<Point>> = (0..FACETS_A_MOVER).map(|_| Vec::new()).collect();
        for point in points_on(mesh, material, &triangles, sides == shared::TWO_SIDED) {
            by_facet[shape.facet_at(&point)].push(point);
        }
        // A mover that has layers sends on the colour of the material beneath them.
        let unpainted = if material.layers.is_empty() { Vec3::ONE } else { material.base_color.truncate() };
        let map = unpainted * colors.mean_of_all(material.base_color_map.as_ref());
        let squared_radius = (shape.bounds.diagonal() / 2.0).powi(2);
        self.facets.extend(by_facet.iter().map(|points| facet_of(points)).map(|facet| Facet {
            material: mesh.material as u32,
            area: facet.area / squared_radius.max(f32::MIN_POSITIVE),
            pattern: facet.pattern * map.extend(1.0),
            ..facet
        }));
        shape
    }

    fn add_tree(&mut self, triangles: &[[Vec3; 3]]) {
        if triangles.is_empty() {
            return;
        }
        let tree = Bvh::new(triangles.iter().map(|&corners| Bounds::of(corners)), Leaves::ONE);
        let first_triangle = self.triangles.len() as u32;
        for node in &tree.nodes {
            self.nodes.push(MoverNode {
                low: node.bounds.min,
                after: self.nodes.len() as u32 + node.span,
                high: node.bounds.max,
                triangle: if node.span == 1 {
                    first_triangle + tree.items[node.first as usize]
                } else {
                    shared::NO_TRIANGLE
                },
            });
        }
        self.triangles.extend(triangles.iter().flat_map(|&corners| planes_of(corners)));
    }
}

impl Shape {
    /// That of its box, but never flat.
    pub fn cell_box_size(&self) -> Vec3 {
        self.bounds.size().max(Vec3::splat(1e-3 * self.bounds.diagonal()))
    }

    /// As `facetAt` in shaders/live/find_blockers.comp.
    fn facet_at(&self, point: &Point) -> usize {
        let place = (point.position - self.bounds.min) / self.cell_box_size() * CELLS_ACROSS as f32;
        let cell = place.as_uvec3().min(UVec3::splat(CELLS_ACROSS - 1));
        let axis = point.normal.abs().max_position();
        let way = 2 * axis + usize::from(point.normal[axis] < 0.0);
        6 * ((cell.z * CELLS_ACROSS + cell.y) * CELLS_ACROSS + cell.x) as usize + way
    }
}

fn sides_of(mesh: &Mesh, material: &Material) -> u32 {
    let vector_areas =
        mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)).map(|[a, b, c]| (b - a).cross(c - a));
    let sum: Vec4 = vector_areas.map(|own| own.extend(own.length())).sum();
    let has_opening = sum.truncate().length() >= MOST_OPENING * sum.w;
    // The two ends of a tube cancel in that sum. They matter only if its inside can be seen.
    match material.double_sided {
        true if has_opening || rim_length(mesh).powi(2) > sum.w => shared::TWO_SIDED,
        false if has_opening => shared::ONE_SIDED,
        _ => shared::CLOSED,
    }
}

/// Of the edges that have a face on one side alone.
fn rim_length(mesh: &Mesh) -> f32 {
    let welded = weld(&mesh.positions);
    let mut open_edges = FxHashMap::default();
    for &[a, b, c] in &mesh.triangles {
        for ends in [[a, b], [b, c], [c, a]] {
            let [from, to] = ends.map(|vertex| welded[vertex as usize]);
            let [start, end] = ends.map(|vertex| mesh.positions[vertex as usize]);
            if open_edges.remove(&(to, from)).is_none() {
                open_edges.insert((from, to), start.distance(end));
            }
        }
    }
    open_edges.values().sum()
}

/// `None` for a triangle with no area.
fn planes_of([a, b, c]: [Vec3; 3]) -> Option<MoverTriangle> {
    let normal = (b - a).as_dvec3().cross((c - a).as_dvec3()).try_normalize()?.as_vec3();
    let through = |point: Vec3, facing: Vec3| facing.extend(-facing.dot(point));
    let edge = |from: Vec3, to: Vec3| Some(through(from, normal.cross(to - from).try_normalize()?));
    Some(MoverTriangle {
        plane: through(a, normal),
        first_edge: edge(a, b)?,
        second_edge: edge(b, c)?,
        third_edge: edge(c, a)?,
    })
}

fn points_on(mesh: &Mesh, material: &Material, triangles: &[[u32; 3]], has_backs: bool) -> Vec<Point> {
    let total: f32 = triangles.iter().map(|&triangle| triangle_area(mesh.corners(triangle))).sum();
    let mut points = Vec::new();
    for &triangle in triangles {
        let corners @ [a, b, c] = mesh.corners(triangle);
        let normal = (b - a).cross(c - a).normalize_or(Vec3::Y);
        let count = (POINTS * triangle_area(corners) / total).ceil().max(1.0);
        let colors = triangle.map(|vertex| mesh.tint(material, vertex).truncate());
        for weights in (0..count as u32).map(|number| point_in_triangle(r2(number))) {
            let (position, color) = (blend(corners, weights), blend(colors, weights));
            let point = |normal| Point { position, normal, area: triangle_area(corners) / count, color };
            points.push(point(normal));
            points.extend(has_backs.then(|| point(-normal)));
        }
    }
    points
}

/// It stands at the point that is nearest to their middle, since the middle itself may lie inside the mover.
fn facet_of(points: &[Point]) -> Facet {
    let area: f32 = points.iter().map(|point| point.area).sum();
    let mean = |value: fn(&Point) -> Vec3| points.iter().map(|point| value(point) * (point.area / area)).sum::<Vec3>();
    let middle = mean(|point| point.position);
    let nearest = points.iter().min_by_key(|point| point.position.distance_squared(middle).to_bits());
    nearest.filter(|_| area > 0.0).map_or(Facet::zeroed(), |nearest| Facet {
        position: nearest.position,
        material: 0,
        normal: nearest.normal,
        area,
        pattern: mean(|point| point.color).extend(1.0),
    })
}
