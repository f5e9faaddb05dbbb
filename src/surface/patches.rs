//! Tessellation patches, with what each must know of its neighbours to leave no crack.
//!
//! Two patches meet exactly if they compute their shared edge from the same numbers. Where a seam gives them
//! different normals or texture coordinates, both use one agreed set for the *displacement*, and each keeps its own
//! for shading.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{Mat3, Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::split::{self, Edge, Meeting, Welded};
use super::{Relief, SurfaceMesh, Vertex};
use crate::scene::Bounds;

/// A mitre at a knife edge would reach without limit.
pub const LONGEST_MITRE: f32 = 2.5;

/// What all patches at a corner, and both at the edge opposite it, agree on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct AgreedCorner {
    /// The direction of displacement, and in `w`, 1 where that is simply the unit normal.
    pub direction: Vec4,
    /// The corner's texture coordinates, its texels per scene unit, and the opposite edge's length in texels.
    pub corner: Vec4,
    /// The texture coordinates of the opposite edge's two ends, in the patch's winding.
    pub edge_uvs: Vec4,
    /// log2 of how far, in scene units, the opposite edge strays from the surface when cut in 1, 4, 16 and 64.
    pub edge_errors: Vec4,
}

/// Three corners a patch, with no index buffer: the agreed values differ from patch to patch.
#[derive(Default)]
pub struct Patches {
    pub vertices: Vec<Vertex>,
    pub agreed: Vec<AgreedCorner>,
}

impl Patches {
    /// Whether any edge takes its heights from a neighbour's texture coordinates, which are not its own.
    pub fn have_seams(&self) -> bool {
        self.vertices.chunks(3).zip(self.agreed.chunks(3)).any(|(vertices, agreed)| {
            let own = |corner: usize| [1, 2].map(|step| vertices[(corner + step) % 3].uv());
            (0..3).any(|corner| agreed[corner].edge_uvs != bytemuck::cast::<_, Vec4>(own(corner)))
        })
    }

    /// Holds some of the patches, both flat and displaced. `slack` is as for [`span`].
    pub fn swept(&self, corners: Range<usize>, relief: &Relief, slack: f32) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for (vertices, agreed) in self.vertices[corners.clone()].chunks(3).zip(self.agreed[corners].as_chunks().0) {
            let [low, high] = span(agreed, relief, slack);
            for (vertex, corner) in vertices.iter().zip(agreed) {
                let lifted = [0.0, low, high].map(|lift| vertex.position + corner.direction.truncate() * lift);
                bounds = bounds.union(Bounds::of(lifted));
            }
        }
        bounds
    }
}

/// How far along a patch's directions its surface starts and ends, if heights may leave 0..1 by `slack`. A blend of
/// directions that diverge is short, so the surface lies farther along it.
pub fn span(agreed: &[AgreedCorner; 3], relief: &Relief, slack: f32) -> [f32; 2] {
    let cosines = [0, 1, 2].map(|at| agreed[at].direction.truncate().dot(agreed[(at + 1) % 3].direction.truncate()));
    let is_normalized = agreed.iter().any(|corner| corner.direction.w > 0.0);
    let shortest = ((1.0 + 2.0 * Vec3::from(cosines).min_element()) / 3.0).clamp(0.25, 1.0).sqrt();
    let stretch = if is_normalized { shortest.recip() } else { 1.0 };
    let [low, high] = [-slack, 1.0 + slack].map(|h| (h - relief.mid) * relief.scale);
    [low.min(low * stretch), high.max(high * stretch)]
}

#[derive(Clone, Copy)]
struct SharedEdge {
    /// At the edge's lower point, then at its higher.
    uvs: [Vec2; 2],
    texels: f32,
    errors: Vec4,
}

/// Past about this many patches in a scene, a heavily tiled surface gets less than its map's resolution.
pub const BUDGET: f32 = 100_000.0;

/// Splits `meshes` into about `budget` patches at most, and returns the patches of those that have a relief.
/// With no budget, every vertex stays one of its mesh's own.
pub fn build(meshes: &mut [SurfaceMesh], reliefs: &[Option<&Relief>], budget: Option<f32>) -> Vec<Patches> {
    let mut meshes = split::weld_all(meshes, reliefs);
    if let Some(budget) = budget {
        super::junctions::close(&mut meshes);
        split::split_long_edges(&mut meshes, budget);
    }
    agree_on_layer_weights(&mut meshes);
    let meetings = split::meetings(&meshes);

    // The first patch to reach a corner or an edge speaks for all.
    let mut corners: Vec<Option<Vec3>> = vec![None; meetings.len()];
    let mut edges: FxHashMap<Edge, SharedEdge> = FxHashMap::default();
    for welded in &meshes {
        let Some(relief) = welded.relief else { continue };
        for &triangle in &welded.mesh.triangles {
            for [corner, from, to] in rotations(triangle) {
                let (vertex, own) =
                    (&welded.mesh.vertices[corner as usize], own_edge(welded, relief, [corner, from, to]));
                corners[welded.points[corner as usize] as usize]
                    .get_or_insert(vertex.uv().extend(texel_density(vertex, relief)));
                let shared = edges.entry(welded.edge(from, to)).or_insert(own);
                (shared.texels, shared.errors) = (shared.texels.max(own.texels), shared.errors.max(own.errors));
            }
        }
    }

    let patches_of = |welded: &Welded| {
        let mut patches = Patches::default();
        let triangles = welded.mesh.triangles.iter().filter(|_| welded.relief.is_some());
        for [corner, from, to] in triangles.flat_map(|&triangle| rotations(triangle)) {
            let [point, start, end] = [corner, from, to].map(|vertex| welded.points[vertex as usize] as usize);
            let edge = edges[&welded.edge(from, to)];
            let [first, second] = if start <= end { edge.uvs } else { [edge.uvs[1], edge.uvs[0]] };
            // An edge that stays on the polygon is left whole, like its untessellated neighbour's.
            let texels = if meetings[start].pinned && meetings[end].pinned { 0.0 } else { edge.texels };
            patches.vertices.push(welded.mesh.vertices[corner as usize]);
            patches.agreed.push(AgreedCorner {
                direction: direction(&meetings[point]),
                corner: corners[point].unwrap_or_default().extend(texels),
                edge_uvs: Vec4::new(first.x, first.y, second.x, second.y),
                edge_errors: edge.errors,
            });
        }
        patches
    };
    meshes.iter().map(patches_of).collect()
}

/// Where vertex colours place layers they move the surface, so the first vertex at a point gives its colour to all.
fn agree_on_layer_weights(meshes: &mut [Welded]) {
    let mut colors = FxHashMap::default();
    for welded in meshes {
        let Some(stack) = welded.relief.and_then(|relief| relief.stack.as_ref()) else { continue };
        if stack.depends_on_colors() {
            for (vertex, &point) in welded.mesh.vertices.iter_mut().zip(&welded.points) {
                vertex.color = *colors.entry(point).or_insert(vertex.color);
            }
        }
    }
}

fn rotations([a, b, c]: [u32; 3]) -> [[u32; 3]; 3] {
    [[a, b, c], [b, c, a], [c, a, b]]
}

fn own_edge(welded: &Welded, relief: &Relief, [corner, from, to]: [u32; 3]) -> SharedEdge {
    let [apex, start, end] = [corner, from, to].map(|vertex| welded.mesh.vertices[vertex as usize].uv());
    let (texels, covered) = (welded.texels_between(from, to), [apex.min(start).min(end), apex.max(start).max(end)]);
    let error = |segments: f32| if relief.is_shell { 0.0 } else { relief.gap(covered, texels / segments) };
    SharedEdge {
        uvs: if welded.points[from as usize] <= welded.points[to as usize] { [start, end] } else { [end, start] },
        texels,
        errors: [1.0, 4.0, 16.0, 64.0].map(|segments| error(segments).max(1e-30).log2()).into(),
    }
}

fn texel_density(vertex: &Vertex, relief: &Relief) -> f32 {
    let area = vertex.p_u.cross(vertex.p_v).length();
    let mapped = if area > 0.0 { (relief.texels().element_product() / area).sqrt() } else { 0.0 };
    relief.projected_density().unwrap_or(mapped)
}

/// At a hard edge this is the mitre m with m . n = 1 for each face, which moves every face by the same distance.
pub(super) fn direction(meeting: &Meeting) -> Vec4 {
    match meeting.normals[..] {
        _ if meeting.pinned => Vec4::ZERO,
        [normal] => normal.extend(1.0),
        ref normals => {
            // Least squares; the small diagonal picks the shortest mitre where the normals leave a choice.
            let outer = |n: &Vec3| Mat3::from_cols(*n * n.x, *n * n.y, *n * n.z);
            let matrix = normals.iter().map(outer).sum::<Mat3>() + Mat3::IDENTITY * 2e-3;
            (matrix.inverse() * normals.iter().sum::<Vec3>()).clamp_length_max(LONGEST_MITRE).extend(0.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use glam::UVec2;
    use proptest::prelude::*;

    use super::*;
    use crate::scene::{Height, HeightSource, Material, Mesh, Pattern};
    use crate::surface::{Grid, HeightMap, ScaledHeights, TangentMethod, samples};

    fn relief(grid: Grid) -> Relief {
        let map = Arc::new(HeightMap::unstretched("", grid, Default::default()));
        Relief::plain(ScaledHeights { map, scale: 0.1, mid: 1.0, repeat_width: 1.0 })
    }

    fn surface(mesh: &Mesh) -> SurfaceMesh {
        let material =
            Material { height: Some(Height::new(HeightSource::Procedural(Pattern::Waves, 1))), ..Material::default() };
        SurfaceMesh::new(mesh, &material, TangentMethod::Lengyel)
    }

    #[test]
    fn only_the_rough_half_of_a_map_asks_for_triangles() {
        let half_rough =
            relief(Grid::from_fn(
                UVec2::splat(512),
                |at| if (288..480).contains(&at.x) { (at.y % 2) as f32 } else { 0.5 },
            ));
        let mut square = Mesh::default();
        square.add_quad(Vec3::ZERO, Vec3::X, Vec3::Y);
        let patches = build(&mut [surface(&square)], &[Some(&half_rough)], Some(BUDGET)).remove(0);
        let error_near = |x: f32| {
            let corners = patches.vertices.iter().zip(&patches.agreed).filter(|(vertex, _)| vertex.position.x == x);
            corners.map(|(_, agreed)| agreed.edge_errors.y.exp2()).reduce(f32::max).unwrap()
        };
        assert!(error_near(0.25) < 1e-6 && error_near(0.75) > 0.05);
    }

    #[test]
    fn a_sunken_square_sweeps_only_the_box_beneath_it() {
        let mut square = Mesh::default();
        square.add_quad(Vec3::ZERO, Vec3::X, Vec3::Y);
        let sunken = Relief { mid: 2.0, ..relief(Pattern::Waves.tabulated()) };
        let patches = build(&mut [surface(&square)], &[Some(&sunken)], Some(BUDGET)).remove(0);
        let Bounds { min, max } = patches.swept(0..patches.vertices.len(), &sunken, 0.5);
        assert!(min.abs_diff_eq(-0.25 * Vec3::Z, 1e-6) && max.abs_diff_eq(Vec3::X + Vec3::Y, 1e-6), "{min} to {max}");
    }

    #[test]
    fn a_plain_neighbour_pins_the_edge_and_splits_with_it() {
        let (mut floor, mut wall) = (Mesh::default(), Mesh::default());
        floor.add_quad(Vec3::Z, Vec3::X, Vec3::NEG_Z);
        wall.add_quad(Vec3::ZERO, Vec3::X, Vec3::Y);
        let mut meshes = [surface(&floor), surface(&wall)];
        let patches = build(&mut meshes, &[Some(&relief(Pattern::Waves.tabulated())), None], Some(BUDGET));
        for (vertex, agreed) in patches[0].vertices.iter().zip(&patches[0].agreed) {
            let in_wall = meshes[1].vertices.iter().any(|other| other.position == vertex.position);
            assert_eq!((in_wall, agreed.direction == Vec4::ZERO), (vertex.position.z == 0.0, vertex.position.z == 0.0));
        }
    }

    proptest! {
        #![proptest_config(samples::config(12))]

        #[test]
        fn both_sides_of_every_edge_of_a_box_agree(size in prop::array::uniform3(0.05..1.5f32)) {
            let mut solid = Mesh::default();
            solid.add_box(Vec3::ZERO, size.into(), false);
            let patches = build(&mut [surface(&solid)], &[Some(&relief(Pattern::Ripples.tabulated()))], Some(BUDGET)).remove(0);
            let mut sides = FxHashMap::default();
            for (vertices, agreed) in patches.vertices.chunks(3).zip(patches.agreed.chunks(3)) {
                for [corner, from, to] in rotations([0, 1, 2]).map(|rotation| rotation.map(|i| i as usize)) {
                    prop_assert!(agreed[corner].corner.w <= split::MAX_LEVEL);
                    prop_assert!((agreed[corner].direction.truncate().dot(vertices[corner].normal) - 1.0).abs() < 0.01);
                    let ends = [from, to].map(|end| vertices[end].position.to_array().map(f32::to_bits));
                    prop_assert!(sides.insert(ends, (agreed[corner], agreed[from].direction, agreed[to].direction)).is_none());
                }
            }
            for (&[from, to], (edge, start, end)) in &sides {
                let (twin, twin_start, twin_end) = sides[&[to, from]];
                prop_assert_eq!((edge.edge_errors, edge.corner.w, *start, *end), (twin.edge_errors, twin.corner.w, twin_end, twin_start));
                prop_assert_eq!(edge.edge_uvs, glam::Vec4Swizzles::zwxy(twin.edge_uvs));
            }
        }
    }
}
