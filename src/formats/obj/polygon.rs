//! Triangulates polygons.

use glam::{DVec3, Vec3};

/// The unit normal of the plane that fits a polygon best, by Newell's sum.
pub(super) fn normal(points: &[Vec3]) -> Option<Vec3> {
    let from_first = |point: Vec3| point.as_dvec3() - points[0].as_dvec3();
    let sum: DVec3 = points.windows(2).map(|pair| from_first(pair[0]).cross(from_first(pair[1]))).sum();
    Some(sum.try_normalize()?.as_vec3())
}

/// Replaces `triangles` by triples of indices into `points`, wound as the polygon is.
pub(super) fn triangulate(points: &[Vec3], normal: Option<Vec3>, triangles: &mut Vec<[usize; 3]>) {
    triangles.clear();
    if let Some(normal) = normal.filter(|&normal| !is_convex(points, normal)) {
        clip_ears(points, normal, triangles);
    }
    if triangles.is_empty() {
        triangles.extend((2..points.len()).map(|last| [0, last - 1, last]));
    }
}

fn is_convex(points: &[Vec3], normal: Vec3) -> bool {
    // Repeated corners have edges of no length, which would hide the turn between their neighbours.
    let edges = || {
        let successors = points.iter().cycle().skip(1);
        points.iter().zip(successors).filter_map(|(&from, &to)| (to - from).as_dvec3().try_normalize())
    };
    let turns_left = |(edge, next): (DVec3, DVec3)| edge.cross(next).dot(normal.as_dvec3()) > -1e-5;
    points.len() == 3 || edges().zip(edges().cycle().skip(1)).all(turns_left)
}

fn clip_ears(points: &[Vec3], normal: Vec3, triangles: &mut Vec<[usize; 3]>) {
    let right = normal.as_dvec3().normalize().any_orthonormal_vector();
    let up = normal.as_dvec3().cross(right);
    let flatten = |point: Vec3| glam::dvec2(point.as_dvec3().dot(right), point.as_dvec3().dot(up));
    let mut indices: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(points.iter().map(|&point| flatten(point).to_array()), &[], &mut indices);
    triangles.extend(indices.as_chunks().0.iter().map(|&[a, b, c]| {
        let [origin, second, third] = [a, b, c].map(|corner| flatten(points[corner]));
        if (second - origin).perp_dot(third - origin) < 0.0 { [a, c, b] } else { [a, b, c] }
    }));
}
