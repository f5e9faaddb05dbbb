//! Where the rays start, which way they go, and how far.
//!
//! They follow the directions in which the renderer displaces: the normal, which turns into a mitre near a hard edge. So
//! they leave no gap there, skew no detail elsewhere, and give heights that displacement undoes exactly.

use std::sync::Arc;

use glam::{Mat3, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::Settings;
use super::high::{Reach, Sculpture};
use crate::TangentMethod;
use crate::geometry::sampling::r2;
use crate::geometry::{blend, point_in_triangle};
use crate::scene::{Height, HeightSource, Material, Mesh, Pattern};
use crate::surface::patches::{self, Patches};
use crate::surface::{Grid, HeightMap, Relief, ScaledHeights, SurfaceMesh};

const TRIAL_RAYS: usize = 20_000;
/// Of the sculpture's diagonal.
const REACHES: [f32; 2] = [1e-3, 0.25];
/// Of the same: a separate part that is no farther than this from the low mesh is a detail of it.
const PARTS_REACH: f32 = 0.1;

/// The body is sought twice as far as 99 in 100 trial rays had to go. Small details escape those, so a ray may go on.
pub fn measure(mesh: &Mesh, sculpture: &Sculpture) -> Reach {
    let [least, most] = REACHES.map(|fraction| fraction * sculpture.bounds.diagonal());
    let distance = |ray: usize| {
        let (triangle, weights) =
            (*mesh.triangles.get(ray * mesh.triangles.len() / TRIAL_RAYS)?, point_in_triangle(r2(ray as u32)));
        let normal = blend(triangle.map(|vertex| mesh.normals[vertex as usize]), weights).try_normalize()?;
        Some(
            sculpture
                .find(blend(mesh.corners(triangle), weights), normal, Reach { parts: 0.0, ..Reach::exactly(most) })?
                .elevation
                .abs(),
        )
    };
    let mut distances: Vec<_> = (0..TRIAL_RAYS).into_par_iter().filter_map(distance).collect();
    distances.sort_by(f32::total_cmp);
    let body = distances.get(distances.len() * 99 / 100).map_or(most, |distance| (2.0 * distance).clamp(least, most));
    Reach { body, farthest: most, parts: body.max(PARTS_REACH * sculpture.bounds.diagonal()) }
}

pub struct Cage {
    patches: Patches,
    pub reach: Reach,
    tangents: TangentMethod,
}

pub struct Ray {
    pub origin: Vec3,
    pub direction: Vec3,
    /// From a normal map's axes to the world.
    pub frame: Mat3,
}

impl Cage {
    pub fn new(mesh: &Mesh, reach: Reach, settings: &Settings) -> Self {
        let material =
            Material { height: Some(Height::new(HeightSource::Procedural(Pattern::Waves, 1))), ..Material::default() };
        // Only the map's size counts, for how finely hard edges are cut.
        let blank = HeightMap::unstretched("", Grid::from_fn(UVec2::splat(settings.size), |_| 0.0), Default::default());
        let heights = ScaledHeights { map: Arc::new(blank), scale: reach.body, mid: 0.5, repeat_width: 1.0 };
        let relief = Relief { is_shell: true, ..Relief::plain(heights) };
        let surface = SurfaceMesh::new(mesh, &material, TangentMethod::Auto);
        Self {
            patches: patches::build(&mut [surface], &[Some(&relief)], Some(patches::BUDGET)).remove(0),
            reach,
            tangents: settings.tangents,
        }
    }

    /// Each triangle's texture coordinates.
    pub fn triangles(&self) -> impl Iterator<Item = [Vec2; 3]> {
        self.patches.vertices.as_chunks::<3>().0.iter().map(|vertices| vertices.map(|vertex| vertex.uv()))
    }

    pub fn ray(&self, triangle: usize, weights: Vec2) -> Ray {
        let (vertices, agreed) =
            (&self.patches.vertices.as_chunks::<3>().0[triangle], &self.patches.agreed.as_chunks::<3>().0[triangle]);
        let (corners, direction) =
            (vertices.map(|vertex| vertex.position), blend(agreed.map(|corner| corner.direction), weights));
        // As `displaced` in shaders/tessellation/corner.glsl.
        let smoothness = ((direction.w - 0.9) / 0.1).clamp(0.0, 1.0);
        let length =
            1.0 + (direction.truncate().length().max(0.5) - 1.0) * smoothness * smoothness * (3.0 - 2.0 * smoothness);

        let (normal, tangent) = (
            blend(vertices.map(|vertex| vertex.normal), weights),
            blend(vertices.map(|vertex| vertex.tangent), weights),
        );
        let frame = if self.tangents == TangentMethod::Derivative {
            let ([first, second], normal) = ([1, 2].map(|at| vertices[at].uv() - vertices[0].uv()), normal.normalize());
            let along = |axis: usize| {
                let scaled = (corners[1] - corners[0]) * second[axis] - (corners[2] - corners[0]) * first[axis];
                (scaled * first.perp_dot(second).signum()).reject_from_normalized(normal).normalize()
            };
            Mat3::from_cols(along(1), along(0), normal)
        } else {
            Mat3::from_cols(tangent.truncate(), normal.cross(tangent.truncate()) * tangent.w.signum(), normal)
        };
        Ray { origin: blend(corners, weights), direction: direction.truncate() / length, frame }
    }
}
