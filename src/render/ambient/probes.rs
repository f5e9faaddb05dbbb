//! Places reflection probes where glossy surfaces need them, and fits each a box that stands for its room.

use glam::{Mat3, Vec3};

use super::capture::look;
use crate::geometry::sampling::sphere_directions;
use crate::render::shared::{self, MOST_PROBES};
use crate::world::{Hit, World};

/// Of the glossy surfaces. Each is to be served by some probe.
const POINTS: u32 = 256;
/// Places that are tried, before the best are chosen.
const MOST_CANDIDATES: usize = 64;
/// From a place, to find the room's shape.
const RAYS: u32 = 192;
/// A place that sees more sky than this has no room, and the sky's own map serves it.
const MOST_SKY: f32 = 0.8;
/// In diagonals of the scene: where a box's side lies that is open to the sky.
const FAR: f32 = 100.0;
/// The cosine within which a surface counts as facing along an axis.
const ALIGNED: f32 = 0.95;
/// As `FULL_PROBE_WEIGHT` in the shader, with some to spare.
const ENOUGH_WEIGHT: f32 = 0.4;

/// In the world's space.
pub struct Probe {
    pub position: Vec3,
    axes: Mat3,
    /// The box, in those axes and from the position.
    low: Vec3,
    high: Vec3,
    /// How far most of what it sees is, and the nearest.
    usual_distance: f32,
    clearance: f32,
}

/// `is_glossy` is asked of each material.
pub fn place(world: &World, is_glossy: impl Fn(usize) -> bool) -> Vec<Probe> {
    let mut points = world.scatter(POINTS, |triangle| is_glossy(world.source(triangle).0.material));
    let serves = |probe: &Probe, &(origin, normal): &(Vec3, Vec3)| {
        let to_probe = probe.position - origin;
        // What faces away, such as a ball's far side, is served if the place before it is.
        let before = origin + normal * probe.margin();
        probe.weight(origin, normal) > ENOUGH_WEIGHT
            && look(world, before, to_probe.normalize())
                .is_none_or(|hit| hit.distance > to_probe.length() - probe.margin())
    };
    let mut candidates: Vec<Probe> = Vec::new();
    // In an order that spreads over the scene.
    for point in (0..points.len()).map(|index| &points[index * 101 % points.len()]) {
        if candidates.len() < MOST_CANDIDATES && !candidates.iter().any(|probe| serves(probe, point)) {
            candidates.extend(Probe::before(world, point.0, point.1));
        }
    }
    let mut chosen = Vec::new();
    while chosen.len() < MOST_PROBES as usize {
        let served = candidates.iter().map(|probe| points.iter().filter(|point| serves(probe, point)).count());
        // One that adds a fiftieth of the points is not worth the pixels' time.
        let enough = if chosen.is_empty() { 1 } else { POINTS as usize / 50 };
        let Some((best, _)) = served.enumerate().max_by_key(|pair| pair.1).filter(|pair| pair.1 >= enough) else {
            break;
        };
        let probe = candidates.swap_remove(best);
        points.retain(|point| !serves(&probe, point));
        chosen.push(probe);
    }
    chosen
}

impl Probe {
    /// Starts half way across the space before a surface, and moves towards the middle of the room that it finds.
    fn before(world: &World, origin: Vec3, normal: Vec3) -> Option<Self> {
        let across = world.hit(origin, normal).map_or(0.15, |hit| hit.distance);
        let mut probe = Self::at(world, origin + normal * across / 2.0)?;
        for fraction in [1.0, 1.0, 0.5] {
            let is_closed = probe.high.max(-probe.low).cmplt(Vec3::splat(FAR));
            let middle = probe.position
                + probe.axes * Vec3::select(is_closed, probe.low.midpoint(probe.high) * fraction, Vec3::ZERO);
            let moved = (!world.is_blocked(probe.position, middle)).then(|| Self::at(world, middle)).flatten();
            probe = moved.filter(|moved| moved.clearance > 0.5 * probe.clearance).unwrap_or(probe);
        }
        Some(probe)
    }

    /// `None` in the open, and inside a solid.
    fn at(world: &World, position: Vec3) -> Option<Self> {
        let rays: Vec<_> =
            sphere_directions(RAYS).map(|direction| (direction, look(world, position, direction))).collect();
        let hits: Vec<_> = rays.iter().filter_map(|ray| ray.1).collect();
        if hits.iter().filter(|hit| !hit.is_black).count() as f32 <= (1.0 - MOST_SKY) * RAYS as f32 {
            return None;
        }
        let first = commonest_normal(&hits, |_| true).unwrap_or(Vec3::Y);
        let second = commonest_normal(&hits, |normal| normal.dot(first).abs() < 0.3);
        let second = second.map_or(first.any_orthonormal_vector(), |second| second.reject_from(first).normalize());
        let axes = Mat3::from_cols(first, second, first.cross(second));
        let [low, high] = [-1.0, 1.0]
            .map(|side| side * Vec3::from([0, 1, 2].map(|axis| wall_distance(&rays, position, side * axes.col(axis)))));
        let distances = || hits.iter().map(|hit| hit.distance);
        Some(Self {
            position,
            axes,
            low,
            high,
            usual_distance: quantile(distances(), 0.9)?,
            clearance: quantile(distances(), 0.0)?,
        })
    }

    fn margin(&self) -> f32 {
        0.25 * (self.high - self.low).min_element().min(self.usual_distance)
    }

    /// Well past the box's corners. Where a side is open, past most of what is in sight.
    fn reach(&self) -> f32 {
        1.8 * self.high.max(-self.low).map(|half| if half < FAR { half } else { 2.0 * self.usual_distance }).length()
    }

    /// As `probeWeight` in shaders/forward/reflections.glsl.
    fn weight(&self, point: Vec3, normal: Vec3) -> f32 {
        let before = self.axes.transpose() * (point - self.position + normal * self.margin());
        let inside = (1.0 - (self.low - before).max(before - self.high).max_element() / self.margin()).clamp(0.0, 1.0);
        let away = point.distance_squared(self.position) / self.reach().powi(2);
        inside * (1.0 - away).max(0.0).powi(2) / (away + 0.05)
    }

    pub fn uniforms(&self, world: &World) -> shared::ReflectionProbe {
        shared::ReflectionProbe {
            position: world.to_scene(self.position),
            reach: self.reach() * world.diagonal,
            axes: [0, 1, 2].map(|axis| self.axes.col(axis).extend(0.0)),
            low: self.low * world.diagonal,
            margin: self.margin() * world.diagonal,
            high: self.high * world.diagonal,
            padding: 0.0,
        }
    }
}

/// The normal that the most hits share, either way round.
fn commonest_normal(hits: &[Hit], counts: impl Fn(Vec3) -> bool) -> Option<Vec3> {
    let normals = || hits.iter().map(|hit| hit.normal).filter(|normal| counts(*normal));
    normals().max_by_key(|normal| normals().filter(|other| other.dot(*normal).abs() > 0.995).count())
}

/// How far the box's side lies along `outward`: at the wall that faces it, behind most of what stands before that.
fn wall_distance(rays: &[(Vec3, Option<Hit>)], position: Vec3, outward: Vec3) -> f32 {
    let ahead = || rays.iter().filter(|ray| ray.0.dot(outward) > 0.6).map(|ray| ray.1);
    let along = |hit: Hit| (hit.origin - position).dot(outward);
    let facing = || ahead().flatten().filter(|hit| hit.normal.dot(outward) < -ALIGNED);
    if ahead().filter(Option::is_none).count() > facing().count().max(ahead().count() / 4) {
        return FAR;
    }
    quantile(facing().map(along), 0.7).or_else(|| quantile(ahead().flatten().map(along), 0.7)).unwrap_or(FAR).max(1e-5)
}

fn quantile(values: impl Iterator<Item = f32>, fraction: f32) -> Option<f32> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f32::total_cmp);
    values.get((fraction * values.len() as f32) as usize).copied()
}
