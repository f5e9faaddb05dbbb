//! Splits triangles that are too large for the tessellator. Their neighbours split with them, displaced or not,
//! so that no T-junction appears.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::{Relief, SurfaceMesh, Vertex};
use crate::geometry::weld;

/// The highest level that every device reaches with odd spacing.
pub const MAX_LEVEL: f32 = 63.0;
/// Closing a crease stretches the ring of patches beside it by the relief's reach, and leaves all beyond it exact.
/// Edges there are halved until they are at most this many times the reach, so the texture in the ring is stretched
/// by a half at most; by three halves where the heights jump from black to white across the crease. A map with many
/// texels forces smaller patches, which stretch more.
const CREASE_BAND: f32 = 4.0;

/// A mesh, its relief if it is displaced, and an identity for each vertex that is shared by all at its position.
pub struct Welded<'a> {
    pub mesh: &'a mut SurfaceMesh,
    pub relief: Option<&'a Relief>,
    pub points: Vec<u32>,
}

pub type Edge = [u32; 2];

/// Where an edge is to be cut: at its middle, unless a position is given.
#[derive(Clone, Copy)]
pub struct Cut {
    pub point: u32,
    pub position: Option<Vec3>,
}

impl Welded<'_> {
    pub fn edge(&self, from: u32, to: u32) -> Edge {
        let (a, b) = (self.points[from as usize], self.points[to as usize]);
        [a.min(b), a.max(b)]
    }

    pub fn texels_between(&self, from: u32, to: u32) -> f32 {
        let change = self.mesh.vertices[to as usize].uv() - self.mesh.vertices[from as usize].uv();
        self.relief.map_or(0.0, |relief| match relief.projected_density() {
            Some(density) => density * self.length_between(from, to),
            None => (change * relief.texels()).length(),
        })
    }

    fn length_between(&self, from: u32, to: u32) -> f32 {
        self.mesh.vertices[from as usize].position.distance(self.mesh.vertices[to as usize].position)
    }
}

/// The surfaces that meet at one point.
#[derive(Clone, Default)]
pub struct Meeting<'a> {
    pub normals: Vec<Vec3>,
    relief: Option<&'a Relief>,
    /// Whether they have different reliefs, which can only agree on the polygon itself.
    pub pinned: bool,
}

pub fn meetings<'a>(meshes: &[Welded<'a>]) -> Vec<Meeting<'a>> {
    let count = meshes.iter().flat_map(|welded| &welded.points).max().map_or(0, |last| last + 1);
    let mut meetings = vec![Meeting::default(); count as usize];
    for welded in meshes {
        for &vertex in welded.mesh.triangles.iter().flatten() {
            let meeting = &mut meetings[welded.points[vertex as usize] as usize];
            let Some(relief) = welded.relief else {
                meeting.pinned = true;
                continue;
            };
            meeting.pinned |= !meeting.relief.get_or_insert(relief).continues(relief);
            let normal = welded.mesh.vertices[vertex as usize].normal;
            if meeting.normals.iter().all(|known| known.dot(normal) < 0.9999) {
                meeting.normals.push(normal);
            }
        }
    }
    meetings
}

/// Moves vertices that are the same but for rounding onto each other.
pub fn weld_all<'a>(meshes: &'a mut [SurfaceMesh], reliefs: &[Option<&'a Relief>]) -> Vec<Welded<'a>> {
    let positions: Vec<_> = meshes.iter().flat_map(|mesh| &mesh.vertices).map(|vertex| vertex.position).collect();
    let mut firsts = weld(&positions).into_iter();
    let weld_one = |(mesh, &relief): (&'a mut SurfaceMesh, &Option<&'a Relief>)| {
        let points: Vec<_> = firsts.by_ref().take(mesh.vertices.len()).collect();
        mesh.vertices.iter_mut().zip(&points).for_each(|(vertex, &first)| vertex.position = positions[first as usize]);
        Welded { mesh, relief, points }
    };
    meshes.iter_mut().zip(reliefs).map(weld_one).collect()
}

/// `budget` is about the most patches that are wanted.
pub fn split_long_edges(meshes: &mut [Welded], budget: f32) {
    let longest = longest_edge(meshes, budget);
    // Each round halves the edges, so this many reach any length that a float can tell from its neighbours.
    for _ in 0..32 {
        let meetings = meetings(meshes);
        let mut midpoints: FxHashMap<Edge, Cut> = FxHashMap::default();
        for welded in meshes.iter() {
            let Some(relief) = welded.relief else { continue };
            for [from, to] in welded.mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
                let (edge, texels) = (welded.edge(from, to), welded.texels_between(from, to));
                let at_crease =
                    edge.map(|point| &meetings[point as usize]).iter().any(|at| at.pinned || at.normals.len() > 1);
                let beyond_band = at_crease && welded.length_between(from, to) > CREASE_BAND * relief.reach();
                let is_long = if beyond_band { texels > longest / 4.0 } else { texels > longest && !relief.is_shell };
                if edge[0] != edge[1] && is_long {
                    let next = (meetings.len() + midpoints.len()) as u32;
                    midpoints.entry(edge).or_insert(Cut { point: next, position: None });
                }
            }
        }
        meshes.iter_mut().for_each(|welded| bisect(welded, &midpoints));
        let patches: usize =
            meshes.iter().filter(|welded| welded.relief.is_some()).map(|welded| welded.mesh.triangles.len()).sum();
        if midpoints.is_empty() || patches as f32 > 4.0 * budget {
            break;
        }
    }
}

/// In texels.
fn longest_edge(meshes: &[Welded], budget: f32) -> f32 {
    let squares = meshes.iter().flat_map(|welded| {
        welded.mesh.triangles.iter().map(|&[a, b, c]| {
            let mut sides = [[a, b], [b, c], [c, a]].map(|[from, to]| welded.texels_between(from, to));
            sides.sort_by(f32::total_cmp);
            sides[0] * sides[2]
        })
    });
    (2.0 * squares.sum::<f32>() / budget).sqrt().max(MAX_LEVEL)
}

/// Cuts each triangle at its marked edges, the longest first, which keeps the pieces from becoming slivers.
pub fn bisect(welded: &mut Welded, cuts: &FxHashMap<Edge, Cut>) {
    let mut new_vertices: FxHashMap<Edge, u32> = FxHashMap::default();
    let mut pending = std::mem::take(&mut welded.mesh.triangles);
    pending.reverse();
    while let Some([a, b, c]) = pending.pop() {
        let marked = [[a, b, c], [b, c, a], [c, a, b]]
            .into_iter()
            .filter(|&[from, to, _]| cuts.contains_key(&welded.edge(from, to)));
        let length = |&[from, to, _]: &[u32; 3]| welded.length_between(from, to);
        let Some([from, to, apex]) = marked.max_by(|one, other| length(one).total_cmp(&length(other))) else {
            welded.mesh.triangles.push([a, b, c]);
            continue;
        };
        let middle = *new_vertices.entry([from.min(to), from.max(to)]).or_insert_with(|| {
            let Cut { point, position } = cuts[&welded.edge(from, to)];
            welded.points.push(point);
            let vertices = &mut welded.mesh.vertices;
            let [start, end] = [from, to].map(|vertex| vertices[vertex as usize]);
            let fraction =
                position.map_or(0.5, |at| at.distance(start.position) / end.position.distance(start.position));
            let between = start.towards(&end, fraction);
            vertices.push(Vertex { position: position.unwrap_or(between.position), ..between });
            vertices.len() as u32 - 1
        });
        pending.extend([[middle, to, apex], [from, middle, apex]]);
    }
}
