//! Where a surface ends, for clipping rays that leave it before they meet the relief.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec4};
use rustc_hash::FxHashMap;

use super::SurfaceMesh;
use crate::geometry::weld;

/// Four lines in texture space, the same for all vertices of a UV island. A point is past line `i` if
/// `u * along_u[i] + v * along_v[i] > limits[i]`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Border {
    pub along_u: Vec4,
    pub along_v: Vec4,
    pub limits: Vec4,
}

/// Each vertex's border: the longest open edges of its island that have the whole island on one side.
/// An edge where the surface goes on, as at a UV seam or a cube's corner, clips nothing.
pub fn find(mesh: &SurfaceMesh) -> Vec<Border> {
    let points = weld(&mesh.vertices.iter().map(|vertex| vertex.position).collect::<Vec<_>>());
    let uv = |vertex: u32| mesh.vertices[vertex as usize].uv();
    let sides = || mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let ends = |side: [u32; 2]| side.map(|vertex| points[vertex as usize]);
    let by_ends: FxHashMap<_, _> = sides().map(|side| (ends(side), side)).collect();

    let mut islands = crate::geometry::DisjointSets::new(mesh.vertices.len());
    let mut open = Vec::new();
    for [from, to] in sides() {
        islands.join(from, to);
        match by_ends.get(&ends([to, from])) {
            Some(&[twin_to, twin_from]) if uv(twin_to) == uv(to) && uv(twin_from) == uv(from) => {
                islands.join(from, twin_from)
            }
            Some(_) => {}
            None => open.push([from, to]),
        }
    }
    let mut outlines: FxHashMap<u32, Vec<[Vec2; 2]>> = FxHashMap::default();
    for side in open {
        outlines.entry(islands.find(side[0])).or_default().push(side.map(uv));
    }
    let mut members: FxHashMap<u32, Vec<Vec2>> = FxHashMap::default();
    for vertex in 0..mesh.vertices.len() as u32 {
        members.entry(islands.find(vertex)).or_default().push(uv(vertex));
    }
    let borders: FxHashMap<_, _> =
        outlines.into_iter().map(|(island, outline)| (island, enclose(&outline, &members[&island]))).collect();
    (0..mesh.vertices.len() as u32)
        .map(|vertex| borders.get(&islands.find(vertex)).copied().unwrap_or_default())
        .collect()
}

fn enclose(outline: &[[Vec2; 2]], island: &[Vec2]) -> Border {
    // Edges along one line count together. Beyond a few dozen lines the outline is a curve, which four cannot follow.
    const CANDIDATES: usize = 64;
    let tolerance = 1e-4 * island.iter().map(|uv| uv.distance(island[0])).fold(0.0, f32::max);
    let mut lines: Vec<(Vec2, f32, f32)> = Vec::new();
    for &[from, to] in outline {
        let on_line =
            |normal: Vec2, limit: f32| [from, to].iter().all(|end| (end.dot(normal) - limit).abs() <= tolerance);
        if let Some(line) = lines.iter_mut().find(|(normal, limit, _)| on_line(*normal, *limit)) {
            line.2 += from.distance(to);
        } else if let Some(normal) = (to - from).perp().try_normalize().filter(|_| lines.len() < CANDIDATES) {
            lines.push((normal, from.dot(normal), from.distance(to)));
        }
    }
    lines.sort_by(|a, b| b.2.total_cmp(&a.2));
    let either_way =
        lines.into_iter().flat_map(|(normal, limit, _)| [(normal, limit + tolerance), (-normal, tolerance - limit)]);
    let mut border = Border::default();
    for (i, (normal, limit)) in
        either_way.filter(|&(normal, limit)| island.iter().all(|uv| uv.dot(normal) <= limit)).take(4).enumerate()
    {
        (border.along_u[i], border.along_v[i], border.limits[i]) = (normal.x, normal.y, limit);
    }
    border
}
