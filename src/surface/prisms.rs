//! The prisms that `shell` traces, and the hulls that are drawn to find their pixels.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::patches::{Agreed, Patches, span};
use super::{Relief, Vertex};

/// A hull's corner moves at most this many times as far as its sides, or a sliver would grow a spike.
const LONGEST_GROWTH: f32 = 6.0;
/// A prism reaches this far beyond the heights' range, so that rounding cuts off no peak and no floor.
const HEIGHT_SLACK: f32 = 0.002;

pub struct Prism<'a> {
    pub vertices: &'a [Vertex; 3],
    pub agreed: &'a [Agreed; 3],
    /// For each corner, whether the texture coordinates jump at the opposite edge.
    pub seams: [bool; 3],
    /// How far along the corners' directions it starts and ends.
    pub span: [f32; 2],
}

/// The prisms of each mesh that has a relief for them.
pub fn build<'a>(meshes: &'a [Patches], reliefs: &[Option<&Relief>]) -> Vec<Vec<Prism<'a>>> {
    let shells = || meshes.iter().zip(reliefs).map(|(mesh, relief)| (mesh, relief.filter(|relief| relief.is_shell)));
    let ends = |vertices: &[Vertex; 3], corner: usize| [1, 2].map(|step| vertices[(corner + step) % 3]);
    let key = |ends: [Vertex; 2]| ends.map(|end| end.position.to_array().map(f32::to_bits));
    let triangles = shells().filter(|(_, relief)| relief.is_some()).flat_map(|(mesh, _)| mesh.vertices.as_chunks().0);
    let edges = triangles.flat_map(|vertices| [0, 1, 2].map(|corner| ends(vertices, corner)));
    let uvs: FxHashMap<_, _> = edges.map(|ends| (key(ends), ends.map(|end| end.uv()))).collect();
    let is_seam = |[from, to]: [Vertex; 2]| uvs.get(&key([to, from])).is_some_and(|twin| *twin != [to.uv(), from.uv()]);

    let prisms_of = |(mesh, relief): (&'a Patches, Option<&Relief>)| {
        let prism = |(vertices, agreed)| {
            let seams = [0, 1, 2].map(|corner| is_seam(ends(vertices, corner)));
            Some(Prism { vertices, agreed, seams, span: span(agreed, relief?, HEIGHT_SLACK) })
        };
        mesh.vertices.as_chunks().0.iter().zip(mesh.agreed.as_chunks().0).map_while(prism).collect()
    };
    shells().map(prisms_of).collect()
}

impl Prism<'_> {
    /// Triangles between its lower corners, 0 to 2, and its upper ones, 3 to 5. They face inward, so that the far ones are
    /// drawn, and a camera may stand inside.
    pub fn hull(&self) -> [[u32; 3]; 8] {
        let point = |number: u32| {
            let corner = number as usize % 3;
            self.vertices[corner].position - self.vertices[0].position
                + self.agreed[corner].direction.truncate() * self.span[number as usize / 3]
        };
        // A twisted side lies within the tetrahedron of its corners; this takes that one's outer two faces.
        let [[a, b], [c, d], [e, f]] = [[0, 1], [1, 2], [2, 0]].map(|[from, to]| {
            let outward = (point(to) - point(from)).cross(point(to + 3) - point(from));
            match outward.dot(point(from + 3) - point(from)) > 0.0 {
                true => [[from, from + 3, to], [to, from + 3, to + 3]],
                false => [[from, to + 3, to], [from, from + 3, to + 3]],
            }
        });
        [[0, 1, 2], [3, 5, 4], a, b, c, d, e, f]
    }

    /// The move of a corner that takes both of its edges out by one unit.
    pub fn outward(&self, corner: usize) -> Vec3 {
        let from = |step: usize| self.vertices[corner].position - self.vertices[(corner + step) % 3].position;
        let [a, b] = [1, 2].map(|step| from(step).normalize_or_zero());
        ((a + b) / a.cross(b).length().max(1e-6)).clamp_length_max(LONGEST_GROWTH)
    }
}
