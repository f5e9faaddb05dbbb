//! The *landform*: the part of a relief that is wide and deep enough for rays to meet.
//!
//! It is the surface P + (h - mid) scale N for one mip level of the heights, as triangles. A bake, the sky's shadows and
//! reflections see it in place of the polygons. What that level lacks of the heights is left to the crevice map, so no
//! shadow is counted twice.

use std::borrow::Cow;

use glam::{Vec2, Vec3, Vec4Swizzles};
use rustc_hash::FxHashMap;

use super::split::{self, Cut, Welded};
use super::{Relief, Site, SurfaceMesh, TextureSpace, Vertex, junctions, patches};
use crate::geometry::{Bounds, Bvh, Leaves, blend, triangle_area};
use crate::scene::{Landform, Mesh, Scene};

/// In widths of the landform. An edge is halved until it is this short, and no further once it is as short as one.
const LONGEST_EDGE: f32 = 4.0;
/// In the same widths. Between those lengths, an edge is halved if it strays further than this from the surface.
const TOLERANCE: f32 = 1.0 / 16.0;
/// Long slivers come apart into more triangles than their area suggests, so the halving ends when a scene has this many.
const MOST_TRIANGLES: usize = 1 << 20;

impl Landform {
    /// The least width at which the displaced surfaces need about this many triangles. `reliefs` has one entry for each
    /// material.
    pub fn width_for(triangles: f32, scene: &Scene, reliefs: &[Option<Relief>]) -> f32 {
        let displaced = scene.meshes.iter().filter(|mesh| reliefs[mesh.material].is_some());
        let areas = displaced.flat_map(Mesh::sampled_triangles);
        let area: f64 = areas.map(|(_, corners, copies)| copies * f64::from(triangle_area(corners))).sum();
        (2.0 * area as f32 / triangles).sqrt()
    }

    /// The mip level of a relief's heights that belongs to the landform. `None` if the polygon will do.
    pub fn level_of(self, relief: &Relief) -> Option<usize> {
        let levels = &relief.map.levels;
        let level = levels.iter().position(|level| relief.texel_width(level) >= self.width).unwrap_or(levels.len() - 1);
        (relief.reach_at(level) > self.least_reach).then_some(level)
    }

    /// `reliefs` has one for each material that is displaced.
    pub fn lift<'a>(self, scene: &'a Scene, reliefs: &[Option<Relief>]) -> Lifted<'a> {
        let coarse = |relief: &'_ Option<Relief>| self.level_of(relief.as_ref()?);
        let levels: Vec<_> = reliefs.iter().map(coarse).collect();
        let heights_of = |mesh: &'a Mesh| {
            let (relief, level) = reliefs[mesh.material].as_ref().zip(levels[mesh.material])?;
            let space = TextureSpace::primary(&scene.materials[mesh.material]);
            // A coarse map has no detail under half its texel, so its edges may be up to twice as long.
            let level_texel = relief.texel_width(&relief.map.levels[level]);
            let width = (level_texel / 2.0).clamp(self.width, 2.0 * self.width);
            can_be_lifted(mesh, relief).then(|| Heights {
                mesh,
                relief,
                level,
                space,
                width,
                mesh_scale: mean_scale(mesh),
            })
        };
        let heights: Vec<_> = scene.meshes.iter().map(heights_of).collect();
        let mut lifted = Lifted::flat(scene);
        if heights.iter().all(Option::is_none) {
            return lifted;
        }

        // As in a frame, the meshes in world space are joined to each other, and any other stands alone.
        let is_in_world_space = |&index: &usize| scene.meshes[index].instances.is_empty();
        let (together, apart): (Vec<_>, Vec<_>) = (0..scene.meshes.len()).partition(is_in_world_space);
        let mut meshes = scene.meshes.clone();
        let mut triangles_left = MOST_TRIANGLES;
        for group in [&together[..]].into_iter().chain(apart.chunks(1)) {
            let members: Vec<_> = group.iter().map(|&index| (&scene.meshes[index], heights[index].as_ref())).collect();
            for (&index, result) in group.iter().zip(lift_together(&members, triangles_left)) {
                let Some((mesh, subdivision)) = result else { continue };
                triangles_left = triangles_left.saturating_sub(mesh.triangles.len());
                meshes[index] = mesh;
                lifted.subdivisions[index] = Some(subdivision);
            }
        }
        Lifted { scene: Cow::Owned(scene.with_meshes(meshes)), landform: Some(self), ..lifted }
    }
}

/// A skin has no one shape. Nor has a mesh whose instances each get other heights, as they do from a projected map or
/// from a layer that follows the slope.
fn can_be_lifted(mesh: &Mesh, relief: &Relief) -> bool {
    let follows_slope = relief.stack.as_ref().is_some_and(|stack| stack.depends_on_slope());
    let differs_by_instance = (relief.triplanar.is_some() || follows_slope) && !mesh.instances.is_empty();
    mesh.deformation.is_none() && !mesh.triangles.is_empty() && !differs_by_instance
}

/// A scene with its landform in place of those polygons. Every mesh keeps its index and its instances.
pub struct Lifted<'a> {
    pub scene: Cow<'a, Scene>,
    /// `None` if no relief was large enough.
    pub landform: Option<Landform>,
    /// For each mesh that was lifted.
    pub subdivisions: Vec<Option<Subdivision>>,
}

impl<'a> Lifted<'a> {
    pub fn flat(scene: &'a Scene) -> Self {
        Self { scene: Cow::Borrowed(scene), landform: None, subdivisions: scene.meshes.iter().map(|_| None).collect() }
    }
}

/// The way from a lifted mesh back to its polygons.
pub struct Subdivision {
    /// The same triangles and vertices, before they were lifted.
    pub flat: Mesh,
    /// For each vertex, the polygon that it lies on, and its barycentric coordinates there.
    pub places: Vec<(u32, Vec2)>,
}

impl Subdivision {
    pub fn polygon_of(&self, triangle: u32) -> u32 {
        self.places[self.flat.triangles[triangle as usize][0] as usize].0
    }
}

/// The landform's heights on one mesh.
struct Heights<'a> {
    mesh: &'a Mesh,
    relief: &'a Relief,
    level: usize,
    space: TextureSpace,
    /// In scene units: the edge that is short enough for any detail of that level.
    width: f32,
    /// Scene units in one of the mesh's own.
    mesh_scale: f32,
}

impl Heights<'_> {
    /// In the mesh's units. `vertex` comes from [`unshared_triangles`].
    fn elevation(&self, vertex: &Vertex) -> f32 {
        let vertex_weights = self.relief.stack.as_ref().map(|stack| {
            let at_corner = |corner: u32| stack.vertex_weights(self.mesh, corner, self.mesh.normals[corner as usize]);
            blend(self.mesh.triangles[vertex.source as usize].map(at_corner), vertex.color.xy())
        });
        let site = Site {
            uv: vertex.uv(),
            projections: self.relief.triplanar.map(|triplanar| triplanar.taps(vertex.position, vertex.normal)),
            vertex_weights: vertex_weights.unwrap_or_default(),
        };
        self.relief.elevation(&site, self.level) / self.mesh_scale
    }

    fn is_too_long(&self, start: &Vertex, end: &Vertex) -> bool {
        let width = self.width / self.mesh_scale;
        let length = start.position.distance(end.position);
        let strays = |fraction: f32| {
            let straight = (1.0 - fraction) * self.elevation(start) + fraction * self.elevation(end);
            (self.elevation(&start.towards(end, fraction)) - straight).abs() > TOLERANCE * width
        };
        length > LONGEST_EDGE * width || (length > width && [0.25, 0.5, 0.75].into_iter().any(strays))
    }
}

/// Of its instances, which all get the same triangles.
fn mean_scale(mesh: &Mesh) -> f32 {
    let scales = mesh.transforms().map(|transform| transform.matrix3.determinant().abs().cbrt());
    (scales.sum::<f32>() / mesh.shown_count() as f32).max(1e-20)
}

/// Lifts those `members` that have heights. They share a space, so the others pin the edges that they meet.
fn lift_together(members: &[(&Mesh, Option<&Heights>)], most_triangles: usize) -> Vec<Option<(Mesh, Subdivision)>> {
    let displaced = members.iter().filter(|(_, heights)| heights.is_some());
    let polygons = displaced.flat_map(|(mesh, _)| mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)));
    let near = |corners: [Vec3; 3]| Bounds::of(corners).grown(1e-3 * Bounds::of(corners).diagonal());
    let tree = Bvh::new(polygons.map(near), Leaves::FOUR);
    if tree.items.is_empty() {
        return Vec::new();
    }
    let may_touch = |corners: [Vec3; 3]| {
        let touches = std::cell::Cell::new(false);
        tree.visit(|bounds| !touches.get() && bounds.overlaps(Bounds::of(corners)), |_| touches.set(true));
        touches.get()
    };
    let unshared = |&(mesh, heights): &(&Mesh, Option<&Heights>)| match heights {
        Some(heights) => unshared_triangles(mesh, |vertex| heights.space.uv(mesh, vertex), |_| true),
        None => unshared_triangles(mesh, |_| Vec2::ZERO, may_touch),
    };
    let mut surfaces: Vec<_> = members.iter().map(unshared).collect();
    let heights: Vec<_> = members.iter().map(|(_, heights)| *heights).collect();
    let reliefs: Vec<_> = heights.iter().map(|heights| heights.map(|heights| heights.relief)).collect();
    let mut welded = split::weld_all(&mut surfaces, &reliefs);
    junctions::close(&mut welded);
    subdivide(&mut welded, &heights, most_triangles);

    // Across a seam of the texture, the first vertex at a point speaks for all, which leaves no crack.
    let meetings = split::meetings(&welded);
    let mut offsets = vec![None; meetings.len()];
    let mut results = Vec::new();
    for (welded, &(mesh, heights)) in welded.iter().zip(members) {
        results.push(heights.map(|heights| {
            let offset = |(vertex, &point): (&Vertex, &u32)| {
                let direction = patches::direction(&meetings[point as usize]).truncate();
                *offsets[point as usize].get_or_insert_with(|| direction * heights.elevation(vertex))
            };
            let own_offsets: Vec<_> = welded.mesh.vertices.iter().zip(&welded.points).map(offset).collect();
            let (mut lifted, subdivision) = lifted_mesh(mesh, welded, &own_offsets);
            if heights.relief.stack.is_some() && mesh.instances.is_empty() {
                lifted.polygon_normals.clone_from(&subdivision.flat.normals);
            }
            (lifted, subdivision)
        }));
    }
    results
}

/// Those of a mesh's triangles that `is_wanted`, with no vertex shared. Each vertex has its triangle for its source, and
/// its barycentric coordinates for its colour, so that the vertices which split them get both.
fn unshared_triangles(mesh: &Mesh, uv_of: impl Fn(u32) -> Vec2, is_wanted: impl Fn([Vec3; 3]) -> bool) -> SurfaceMesh {
    let mut surface = SurfaceMesh::default();
    for (source, &triangle) in (0..).zip(&mesh.triangles).filter(|(_, triangle)| is_wanted(mesh.corners(**triangle))) {
        let first = surface.vertices.len() as u32;
        surface.triangles.push([first, first + 1, first + 2]);
        for (vertex, weights) in triangle.into_iter().zip([Vec2::ZERO, Vec2::X, Vec2::Y]) {
            surface.vertices.push(Vertex {
                position: mesh.positions[vertex as usize],
                normal: mesh.normals[vertex as usize],
                uvs: (uv_of(vertex), Vec2::ZERO).into(),
                color: (weights, Vec2::ZERO).into(),
                source,
                ..Vertex::default()
            });
        }
    }
    surface
}

fn subdivide(meshes: &mut [Welded], heights: &[Option<&Heights>], most_triangles: usize) {
    let mut point_count = meshes.iter().flat_map(|welded| &welded.points).max().map_or(0, |last| last + 1);
    while meshes.iter().map(|welded| welded.mesh.triangles.len()).sum::<usize>() < most_triangles {
        let mut midpoints = FxHashMap::default();
        for (welded, heights) in meshes.iter().zip(heights).filter_map(|(welded, own)| Some((welded, (*own)?))) {
            for &triangle in &welded.mesh.triangles {
                let Some([from, to]) = edge_to_halve(&welded.mesh.vertices, triangle, heights) else { continue };
                midpoints.entry(welded.edge(from, to)).or_insert_with(|| {
                    point_count += 1;
                    Cut { point: point_count - 1, position: None }
                });
            }
        }
        if midpoints.is_empty() {
            break;
        }
        meshes.iter_mut().for_each(|welded| split::bisect(welded, &midpoints));
    }
}

/// A triangle with any edge too long has its longest halved. Halving only the others would make ever thinner slivers along
/// the longest, and never end.
fn edge_to_halve(vertices: &[Vertex], [a, b, c]: [u32; 3], heights: &Heights) -> Option<[u32; 2]> {
    let edges = [[a, b], [b, c], [c, a]];
    let ends = |edge: &[u32; 2]| edge.map(|vertex| &vertices[vertex as usize]);
    let length = |edge: &[u32; 2]| ends(edge)[0].position.distance(ends(edge)[1].position);
    let is_too_coarse = edges.iter().map(ends).any(|[start, end]| heights.is_too_long(start, end));
    edges.into_iter().max_by(|one, other| length(one).total_cmp(&length(other))).filter(|_| is_too_coarse)
}

/// `welded` is the subdivided `source`, each of whose vertices moves by one of the `offsets`.
fn lifted_mesh(source: &Mesh, welded: &Welded, offsets: &[Vec3]) -> (Mesh, Subdivision) {
    let SurfaceMesh { vertices, triangles } = &*welded.mesh;
    let places: Vec<_> = vertices.iter().map(|vertex| (vertex.source, vertex.color.xy())).collect();
    macro_rules! interpolated {
        ($values:expr) => {{
            let at = |&(polygon, weights): &(u32, Vec2)| {
                blend(source.triangles[polygon as usize].map(|vertex| $values[vertex as usize]), weights)
            };
            if $values.is_empty() { Vec::new() } else { places.iter().map(at).collect() }
        }};
    }
    let flat = Mesh {
        triangles: triangles.clone(),
        positions: vertices.iter().map(|vertex| vertex.position).collect(),
        normals: vertices.iter().map(|vertex| vertex.normal).collect(),
        uv_sets: source.uv_sets.iter().map(|uvs| interpolated!(uvs)).collect(),
        tangents: interpolated!(source.tangents),
        colors: interpolated!(source.colors),
        lightmap_uvs: interpolated!(source.lightmap_uvs),
        ..source.clone()
    };
    let lifted = Mesh {
        positions: flat.positions.iter().zip(offsets).map(|(position, offset)| position + offset).collect(),
        normals: lifted_normals(&flat, &welded.points, offsets),
        ..flat.clone()
    };
    (lifted, Subdivision { flat, places })
}

/// Each vertex's own normal, less the mean gradient of the elevation around it. The lifted triangles' normals would show
/// the facets of a smooth mesh.
fn lifted_normals(flat: &Mesh, points: &[u32], offsets: &[Vec3]) -> Vec<Vec3> {
    // The two sides of a crease share their points, but not their slopes.
    const NORMAL_STEPS: f32 = 16.0;
    let point_and_side = |vertex: usize| (points[vertex], (flat.normals[vertex] * NORMAL_STEPS).round().as_ivec3());
    let mut sums = FxHashMap::<_, (Vec3, f32)>::default();
    for &triangle in &flat.triangles {
        let [a, b, c] = flat.corners(triangle);
        let [at_a, at_b, at_c] = triangle.map(|vertex| offsets[vertex as usize].dot(flat.normals[vertex as usize]));
        let (normal, doubled_area) = (b - a).cross(c - a).normalize_and_length();
        let gradient_times_area = normal.cross((c - b) * at_a + (a - c) * at_b + (b - a) * at_c);
        for vertex in triangle.into_iter().filter(|_| doubled_area > 0.0) {
            let sum = sums.entry(point_and_side(vertex as usize)).or_default();
            *sum = (sum.0 + gradient_times_area, sum.1 + doubled_area);
        }
    }
    let lifted = |(vertex, &normal): (usize, &Vec3)| {
        let gradient = sums.get(&point_and_side(vertex)).map_or(Vec3::ZERO, |&(sum, area)| sum / area);
        (normal - gradient).normalize_or(normal)
    };
    flat.normals.iter().enumerate().map(lifted).collect()
}
