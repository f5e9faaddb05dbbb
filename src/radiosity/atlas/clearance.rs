//! Where a sample point's rays start.
//!
//! A texel stands for all the surface around it, so its light must not depend on things far smaller than it is: a step
//! of a millimetre between two tiles, a decal or a rug just above it, or the facets of a smooth mesh. One short ray
//! along the normal finds how high above these it is safe to start.

use glam::{Vec2, Vec3};

use super::surfaces::{SamplePoint, Surfaces};
use crate::geometry::blend;
use crate::world::{World, is_bent};

/// In texels. Rays start this high where there is room. It moves a shadow at 45 degrees by as much, which no one sees.
const USUAL_HEIGHT: f32 = 0.0625;
/// In texels. What lies closer than this above a surface leaves too thin a gap to be seen into.
const THIN_GAP: f32 = 0.5;
/// In texels. A smooth mesh whose facets are coarser than this allows is lit as the polyhedron that it is.
const MOST_SAG: f32 = 2.0;
/// The cosine within which a surface above counts as lying on this one.
const PARALLEL: f32 = 0.9;

pub struct Clearance {
    pub height: f32,
    /// Whether something that cannot be stood on lies so close above that the point cannot be seen.
    pub is_covered: bool,
    /// Whether it lies just under a see-through surface, which its rays start above.
    pub is_under_film: bool,
}

/// `width` is that of the surface that the point stands for: a texel, or a part of one.
pub fn clearance(world: &World, surfaces: &Surfaces, sample: &SamplePoint, width: f32) -> Clearance {
    let normal = surfaces.normal(sample.side);
    let texel = surfaces.texel(sample.side);
    let offset = world.ray_offset;
    let wanted = offset + (USUAL_HEIGHT * width).max(sag(world, surfaces, sample).min(MOST_SAG * texel));
    let gap = THIN_GAP * texel;
    let (cover, ceiling) = what_lies_above(world, sample.position, normal, gap, gap + 2.0 * wanted);

    // Standing on the cover, the point takes the light that its rim has, so none of it shows as a dark outline.
    let mut floor = match cover {
        Some(Cover { height, faces_up: true }) if height < ceiling && !surfaces.is_hidden(sample.side) => height,
        Some(_) => return Clearance { height: offset, is_covered: true, is_under_film: false },
        None => 0.0,
    };
    let mut is_under_film = false;
    let below = sample.position + normal * offset / 2.0;
    let film_reach = gap.min(ceiling - offset);
    world.see_through().find(below, below + normal * film_reach, |crossing| {
        if world.face_normal(crossing.triangle).dot(normal).abs() >= PARALLEL {
            floor = floor.max(offset / 2.0 + crossing.t * film_reach);
            is_under_film = true;
        }
        false
    });
    let above_floor = floor + offset + USUAL_HEIGHT * width;
    let below_ceiling = floor.midpoint(ceiling);
    Clearance { height: wanted.max(above_floor).min(below_ceiling).max(offset), is_covered: false, is_under_film }
}

/// An opaque surface that lies on another, with no more than a thin gap between them.
#[derive(Clone, Copy)]
struct Cover {
    height: f32,
    /// Whether it faces the same way as the surface beneath, and so can be stood on.
    faces_up: bool,
}

/// The highest cover within the `gap` above a point, and the height of the lowest other opaque surface within `reach`.
fn what_lies_above(world: &World, point: Vec3, normal: Vec3, gap: f32, reach: f32) -> (Option<Cover>, f32) {
    let mut cover: Option<Cover> = None;
    let mut ceiling = f32::INFINITY;
    let from = point + normal * world.ray_offset;
    world.opaque().find(from, from + normal * reach, |crossing| {
        let height = world.ray_offset + crossing.t * reach;
        let facing = world.face_normal(crossing.triangle).dot(normal);
        if height > gap || facing.abs() < PARALLEL {
            ceiling = ceiling.min(height);
        } else if cover.is_none_or(|cover| height > cover.height) {
            cover = Some(Cover { height, faces_up: facing > 0.0 });
        }
        false
    });
    (cover, ceiling)
}

/// The fraction of light that the films just above a point let through, where the point can be seen.
///
/// A film hides the surface as much as it shades it. So the mean over the texels around is weighted by the film's own
/// transmittance: the opaque part of a decal then leaves no dark outline, and a soft one still shades.
pub fn film_transmittance(world: &World, surfaces: &Surfaces, sample: &SamplePoint) -> Vec3 {
    let normal = surfaces.normal(sample.side);
    let texel = surfaces.texel(sample.side);
    let (x, y) = normal.any_orthonormal_pair();
    let mut sum = Vec3::ZERO;
    let mut total = 0.0;
    for step in 0..16u8 {
        let aside = (Vec2::new(f32::from(step % 4), f32::from(step / 4)) - 1.5) / 3.0 * texel;
        let below = sample.position + x * aside.x + y * aside.y;
        let mut passed = Vec3::ONE;
        let mut last_t = -1.0;
        world.see_through().find(below + normal * world.ray_offset / 2.0, below + normal * sample.height, |crossing| {
            let (tint, alpha) = world.tint_and_alpha(crossing.triangle, crossing.weights);
            // Two triangles overlap a little along their edge.
            if (crossing.t - std::mem::replace(&mut last_t, crossing.t)).abs() > 1e-3 {
                passed *= 1.0 - alpha + alpha * tint;
            }
            false
        });
        sum += passed * passed.max_element();
        total += passed.max_element();
    }
    // Where none of it can be seen, it must not darken the texels that can.
    (sum + 0.01) / (total + 0.01)
}

/// How far the smooth surface that a triangle's normals imply lies above the triangle. Rays that started on the flat
/// facet would be shadowed by the next one where the normals still face the light (Hanika, 2021).
fn sag(world: &World, surfaces: &Surfaces, sample: &SamplePoint) -> f32 {
    if is_bent(sample.normal, surfaces.normal(sample.side)) {
        return 0.0;
    }
    let (source, weights) = surfaces.in_source(sample.side, sample.weights);
    let (corners, normals) = (world.corners(source), world.vertex_normals(source));
    let sign = if sample.side.is_multiple_of(2) { 1.0 } else { -1.0 };
    let to_tangent_plane = |corner: usize| (sign * normals[corner].dot(corners[corner] - sample.position)).max(0.0);
    // An arc lies halfway between its chord and the blend of the tangents at its ends.
    blend([0, 1, 2].map(to_tangent_plane), weights) / 2.0
}
