//! An emissive material as a lamp: triangles of even radiance, in a tree so that far groups count as one.

use std::ops::Range;

use glam::{Vec2, Vec3};

use super::source::{Beam, Reach};
use crate::geometry::{blend, triangle_area};
use crate::radiosity::colors::Colors;
use crate::radiosity::world::World;
use crate::scene::{Bounds, LUMINANCE, Material};

/// A textured lamp is cut into about this many pieces.
const TEXTURE_PIECES: f32 = 8192.0;
/// A group counts as a point when it is this many times its radius away, and its pieces face much the same way.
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

struct Group {
    pieces: Range<usize>,
    /// The groups in its subtree, itself included.
    span: usize,
    centre: Vec3,
    /// From where on it counts as a point.
    far_squared: f32,
    /// The sum of power times normal.
    facing: Vec3,
    /// How far its pieces' normals stray to either side, times its power.
    scatter: f32,
    /// Its colour, at a luminance of 1.
    hue: Vec3,
}

pub struct Emitter {
    pieces: Vec<Piece>,
    /// The power of all the pieces before each.
    power_before: Vec<f32>,
    groups: Vec<Group>,
    ray_offset: f32,
}

/// A group or a piece that lights a point, and the luminance that it and those before it give there.
pub struct Contribution {
    group: u32,
    running_total: f32,
}

impl Emitter {
    pub fn new(world: &World, colors: &Colors, triangles: &[u32], color: fn(&Material) -> Vec3) -> Self {
        let total_area: f32 = triangles.iter().map(|&triangle| triangle_area(world.triangles[triangle as usize])).sum();
        let mut pieces = Vec::new();
        for &triangle in triangles {
            let (corners, material) = (world.triangles[triangle as usize], world.material(triangle));
            let varies = material.emission_map.is_some() || !world.is_wall(triangle);
            let cuts = if varies {
                (TEXTURE_PIECES * triangle_area(corners) / total_area).sqrt().ceil().max(1.0) as u32
            } else {
                1
            };
            for weights in subdivide(cuts) {
                let (middle, corners) =
                    (weights.iter().sum::<Vec2>() / 3.0, weights.map(|weights| blend(corners, weights)));
                let tint =
                    colors.mean(world, material.emission_map.as_ref(), triangle, middle, triangle_area(corners).sqrt())
                        * color(material)
                        * world.opacity(triangle, middle);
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
        let running = pieces.iter().scan(0.0, |total: &mut f64, piece| {
            *total += f64::from(piece.power());
            Some(*total as f32)
        });
        Self { power_before: [0.0].into_iter().chain(running).collect(), pieces, groups, ray_offset: world.ray_offset }
    }
}

impl Reach for Emitter {
    type Memo = Vec<Contribution>;

    fn unshadowed(&self, point: Vec3, normal: Vec3, contributions: &mut Vec<Contribution>) -> Beam {
        contributions.clear();
        let (mut beam, mut total, mut at) = (Beam::default(), 0.0, 0);
        while let Some(group) = self.groups.get(at) {
            let to_group = group.centre - point;
            let vector = if group.span == 1 {
                let piece = &self.pieces[group.pieces.start];
                let faces_point = piece.normal.dot(point - piece.corners[0]) > self.ray_offset;
                if faces_point {
                    vector_irradiance(piece.corners.map(|corner| corner - point), normal) * piece.tint.dot(LUMINANCE)
                } else {
                    Vec3::ZERO
                }
            } else if to_group.length_squared() > group.far_squared {
                // Seen edge-on, a curved group still shows the half of it that is turned this way.
                let (shown, blur) = (-group.facing.dot(to_group), group.scatter * to_group.length());
                let shown = if shown.abs() < blur { (shown + blur).powi(2) / (4.0 * blur) } else { shown.max(0.0) };
                to_group * shown / to_group.length_squared().powi(2)
            } else {
                at += 1;
                continue;
            };
            if vector.dot(normal) > 0.0 {
                beam.tint += group.hue * vector.dot(normal);
                beam.moments += vector.extend(vector.length());
                total += vector.dot(normal);
                contributions.push(Contribution { group: at as u32, running_total: total });
            }
            at += group.span;
        }
        beam
    }

    /// Picks a contribution by its light, a piece of it by power, and a point of that by area. The weight makes up for the
    /// difference between that and the light which the point really sends.
    fn sample(&self, point: Vec3, normal: Vec3, contributions: &Vec<Contribution>, random: Vec2) -> (Vec3, f32) {
        let wanted = random.x * contributions.last().map_or(0.0, |last| last.running_total);
        let index = contributions
            .partition_point(|contribution| contribution.running_total <= wanted)
            .min(contributions.len() - 1);
        let before = index.checked_sub(1).map_or(0.0, |previous| contributions[previous].running_total);
        let (light, range) = (
            contributions[index].running_total - before,
            self.groups[contributions[index].group as usize].pieces.clone(),
        );
        let mut along = (wanted - before) / light;
        let mut piece = &self.pieces[range.start];
        let mut power = piece.power();
        if range.len() > 1 {
            power = self.power_before[range.end] - self.power_before[range.start];
            let wanted = self.power_before[range.start] + along * power;
            let chosen =
                range.start + self.power_before[range.start + 1..range.end].partition_point(|&before| before <= wanted);
            (piece, along) = (&self.pieces[chosen], (wanted - self.power_before[chosen]) / self.pieces[chosen].power());
        }
        let root = if along > 0.0 { along.min(1.0).sqrt() } else { 0.0 };
        let target = blend(piece.corners, root * Vec2::new(1.0 - random.y, random.y));
        let to_target = target - point;
        let geometry = to_target.dot(normal).max(0.0) * (-to_target.dot(piece.normal)).max(0.0)
            / to_target.length_squared().powi(2);
        let weight = geometry * power / light;
        (target + piece.normal * self.ray_offset / 2.0, if weight > 0.0 { weight.min(8.0) } else { 0.0 })
    }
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
fn add_group(pieces: &mut [Piece], first: usize, groups: &mut Vec<Group>) {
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
    groups.push(Group {
        pieces: first..first + pieces.len(),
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
        add_group(high, first + middle, groups);
        groups[index].span = groups.len() - index;
    }
}

/// Lambert's formula for the part of a triangle of unit radiance that is above the horizon of the origin.
fn vector_irradiance(corners: [Vec3; 3], normal: Vec3) -> Vec3 {
    let (mut above, mut count) = ([Vec3::ZERO; 4], 0);
    for from in 0..3 {
        let (a, b) = (corners[from], corners[(from + 1) % 3]);
        let (height, next_height) = (a.dot(normal), b.dot(normal));
        let crossing = (height * next_height < 0.0).then(|| a.lerp(b, height / (height - next_height)));
        for corner in [(height >= 0.0).then_some(a), crossing].into_iter().flatten() {
            above[count] = corner.normalize_or_zero();
            count += 1;
        }
    }
    let edge = |from: usize| {
        let (a, b) = (above[from], above[(from + 1) % count]);
        // The difference keeps its precision when a small lamp's corners are almost one direction.
        let axis = (b - a).cross(a);
        let sine = axis.length();
        if sine < 0.02 && a.dot(b) > 0.0 {
            axis * (1.0 + sine * sine / 6.0)
        } else {
            axis.normalize_or_zero() * sine.atan2(a.dot(b))
        }
    };
    (0..count).map(edge).sum::<Vec3>() / 2.0
}
