//! An emissive material as a lamp: triangles of even radiance, in a tree so that far groups count as one.

use glam::{Vec2, Vec3, Vec4};

use crate::geometry::{blend, raster, triangle_area};
use crate::radiosity::shared::EmitterGroup;
use crate::scene::{Bounds, LUMINANCE, Material};
use crate::world::World;
use crate::world::colors::Colors;

/// A textured lamp is cut into about this many pieces: 64 squares a side, finer than its light can show.
const TEXTURE_PIECES: f32 = 8192.0;
/// A group counts as a point when it is this many times its radius away, and its pieces face much the same way.
/// The error is then about the square of radius over distance, 1%.
const FAR: f32 = 10.0;
const ALIGNED: f32 = 0.98;

#[derive(Clone, Copy)]
struct Piece {
    corners: [Vec3; 3],
    normal: Vec3,
    area: f32,
    /// What the lamp's colour multiplies.
    tint: Vec3,
}

impl Piece {
    fn power(&self) -> f32 {
        self.area * self.tint.dot(LUMINANCE)
    }

    fn centre(&self) -> Vec3 {
        self.corners.iter().sum::<Vec3>() / 3.0
    }
}

/// As shaders/radiosity/direct/emitter.glsl reads it.
#[derive(Default)]
pub struct Emitter {
    pub groups: Vec<EmitterGroup>,
    /// Each piece's corners, with its luminance in their `w`.
    pub triangles: Vec<[Vec4; 3]>,
    /// That of a strip which has the pieces' area, and is as long as they lie apart.
    pub width: f32,
}

impl Emitter {
    pub fn new(world: &World, colors: &Colors, triangles: &[u32], color: fn(&Material) -> Vec3) -> Self {
        let total_area: f32 = triangles.iter().map(|&triangle| world.area(triangle)).sum();
        let mut pieces = Vec::new();
        for &triangle in triangles {
            let (corners, material) = (world.corners(triangle), world.material(triangle));
            let varies = !material.has_even_emission() || world.see_through_map(triangle).is_some();
            let cuts = if varies {
                (TEXTURE_PIECES * triangle_area(corners) / total_area).sqrt().ceil().max(1.0) as u32
            } else {
                1
            };
            for weights in subdivide(cuts) {
                let (middle, corners) =
                    (weights.iter().sum::<Vec2>() / 3.0, weights.map(|weights| blend(corners, weights)));
                let tint = colors.glow(world, triangle, middle, triangle_area(corners).sqrt())
                    * color(material)
                    * world.tint_and_alpha(triangle, middle).1;
                let front = Piece { corners, normal: world.face_normal(triangle), area: triangle_area(corners), tint };
                // A face that a file holds twice shines once.
                let off_centre = blend(corners, Vec2::new(0.31, 0.36));
                if front.power() > 0.0 && !world.is_repeat(triangle, off_centre, |other| world.material(other).emits())
                {
                    pieces.push(front);
                    pieces.extend(material.double_sided.then_some(Piece {
                        corners: [corners[0], corners[2], corners[1]],
                        normal: -front.normal,
                        ..front
                    }));
                }
            }
        }
        let mut groups = Vec::new();
        if !pieces.is_empty() {
            add_group(&mut pieces, 0, &mut groups);
        }
        let corners = |piece: &Piece| piece.corners.map(|corner| corner.extend(piece.tint.dot(LUMINANCE)));
        let area: f32 = pieces.iter().map(|piece| piece.area).sum();
        let width = groups.first().map_or(0.0, |all| area / (2.0 * all.radius));
        Self { groups, triangles: pieces.iter().map(corners).collect(), width }
    }

    /// Whether a piece that `counts` lies within a `distance` of a point. `counts` gets a piece's corner and normal.
    pub fn has_near(&self, point: Vec3, distance: f32, counts: &impl Fn(Vec3, Vec3) -> bool) -> bool {
        let mut at = 0;
        while let Some(group) = self.groups.get(at) {
            let may_be_near = group.centre.distance(point) - group.radius < distance;
            if may_be_near && group.span == 1 {
                let corners = self.triangles[group.triangle as usize].map(Vec4::truncate);
                let normal = group.facing.as_dvec3().normalize().as_vec3();
                if counts(corners[0], normal) && distance_to_triangle(point, corners, normal) < distance {
                    return true;
                }
            }
            at += if may_be_near { 1 } else { group.span as usize };
        }
        false
    }
}

fn distance_to_triangle(point: Vec3, corners: [Vec3; 3], normal: Vec3) -> f32 {
    let (x, y) = normal.any_orthonormal_pair();
    let flat = corners.map(|corner| Vec2::new(x.dot(corner - point), y.dot(corner - point)));
    blend(corners, raster::nearest_weights(flat, Vec2::ZERO, 0.0)).distance(point)
}

/// The corner weights of a triangle's `cuts` squared equal parts.
fn subdivide(cuts: u32) -> impl Iterator<Item = [Vec2; 3]> {
    let cells = (0..cuts).flat_map(move |y| (0..cuts - y).map(move |x| (x, y)));
    cells.flat_map(move |(x, y)| {
        let at = |right: u32, up: u32| Vec2::new((x + right) as f32, (y + up) as f32) / cuts as f32;
        [Some([at(0, 0), at(1, 0), at(0, 1)]), (x + y + 1 < cuts).then(|| [at(1, 0), at(1, 1), at(0, 1)])]
            .into_iter()
            .flatten()
    })
}

/// Splits by normal until the pieces face one way, and from then on by position.
fn add_group(pieces: &mut [Piece], first: usize, groups: &mut Vec<EmitterGroup>) {
    let power: f32 = pieces.iter().map(Piece::power).sum();
    let mean =
        |value: fn(&Piece) -> Vec3| pieces.iter().map(|piece| value(piece) * (piece.power() / power)).sum::<Vec3>();
    let (centre, normal, hue) =
        (mean(Piece::centre), mean(|piece| piece.normal), mean(|piece| piece.tint / piece.tint.dot(LUMINANCE)));
    let radius_squared =
        pieces.iter().flat_map(|piece| piece.corners).map(|corner| corner.distance_squared(centre)).fold(0.0, f32::max);
    let is_aligned = normal.length() > ALIGNED;
    let far_squared = if is_aligned { FAR * FAR * radius_squared } else { f32::INFINITY };
    let index = groups.len();
    groups.push(EmitterGroup {
        triangle: first as u32,
        second_child: 0,
        padding: 0,
        radius: radius_squared.sqrt(),
        span: 1,
        centre,
        far_squared,
        facing: normal * power,
        scatter: (1.5 * (1.0 - normal.length_squared()).max(0.0)).sqrt() * power,
        hue,
    });
    if pieces.len() > 1 {
        let key = |piece: &Piece| if is_aligned { piece.centre() } else { piece.normal };
        let (axis, middle) = (Bounds::of(pieces.iter().map(key)).size().max_position(), pieces.len() / 2);
        pieces.select_nth_unstable_by(middle, |a, b| key(a)[axis].total_cmp(&key(b)[axis]));
        let (low, high) = pieces.split_at_mut(middle);
        add_group(low, first, groups);
        groups[index].second_child = groups.len() as u32;
        add_group(high, first + middle, groups);
        groups[index].span = (groups.len() - index) as u32;
    }
}
