//! The reference that bakes are held to. Of the baker's code it uses none; of the crate's, only the ray tracer, which
//! has its own test against brute force.

use glam::DVec3;
use rayon::prelude::*;

use super::*;
use crate::geometry::sampling::cosine_direction;
use crate::geometry::{Tracer, triangle_area};

/// For scenes some units across, of opaque, untextured, flat-shaded materials.
pub struct PathTracer<'a> {
    scene: &'a Scene,
    triangles: Vec<([Vec3; 3], &'a Material)>,
    emitters: Vec<usize>,
    tracer: Tracer,
    /// A ray of this length leaves the scene.
    reach: f32,
}

const OFFSET: f32 = 1e-4;

/// Knuth's 64-bit linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 40) as f32 / (1 << 24) as f32
    }

    fn square(&mut self) -> Vec2 {
        Vec2::new(self.next(), self.next())
    }
}

impl<'a> PathTracer<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let of_mesh = |mesh: &'a Mesh| {
            mesh.triangles.iter().map(|&triangle| (mesh.corners(triangle), &scene.materials[mesh.material]))
        };
        let triangles: Vec<_> = scene.meshes.iter().flat_map(of_mesh).collect();
        Self {
            emitters: (0..triangles.len()).filter(|&index| triangles[index].1.emits()).collect(),
            tracer: Tracer::new(&Vec::from_iter(triangles.iter().map(|triangle| triangle.0))),
            reach: 2.0 * scene.bounds().diagonal(),
            scene,
            triangles,
        }
    }

    pub fn irradiance(&self, point: Vec3, normal: Vec3, paths: u32) -> Vec3 {
        let mut random = Random(0x2545_f491_4f6c_dd1d ^ u64::from(point.element_sum().to_bits()));
        let total: DVec3 = (0..paths).map(|path| self.path(point, normal, r2(path), &mut random).as_dvec3()).sum();
        total.as_vec3() / paths as f32
    }

    /// In a scene with no emitter, the light that comes straight from its lamps.
    pub fn punctual_light(&self, point: Vec3, normal: Vec3) -> Vec3 {
        self.direct(point + normal * OFFSET, normal, &mut Random(0))
    }

    /// For each reading: its difference from the truth, over the truth plus a tenth of the median.
    pub fn errors(&self, readings: impl Iterator<Item = (Vec3, Vec3, Vec3)>, paths: u32) -> Vec<f32> {
        let trace = |(point, normal, found): (Vec3, Vec3, Vec3)| [found, self.irradiance(point, normal, paths)];
        let pairs: Vec<_> = Vec::from_iter(readings).into_par_iter().map(trace).collect();
        let mut levels: Vec<_> = pairs.iter().map(|[_, truth]| truth.element_sum()).collect();
        levels.sort_by(f32::total_cmp);
        let floor = 0.1 * levels[levels.len() / 2];
        pairs.iter().map(|[found, truth]| (found - truth).abs().element_sum() / (truth.element_sum() + floor)).collect()
    }

    /// Lamps are sampled at every vertex, and the sky is met by chance.
    fn path(&self, mut point: Vec3, mut normal: Vec3, mut square: Vec2, random: &mut Random) -> Vec3 {
        let (mut total, mut throughput) = (Vec3::ZERO, Vec3::ONE);
        loop {
            let from = point + normal * OFFSET;
            total += throughput * self.direct(from, normal, random);
            let direction = cosine_direction(normal, square);
            let Some(hit) = self.tracer.nearest(from, from + direction * self.reach) else {
                return total + throughput * PI * self.scene.sky;
            };
            let ([a, b, c], material) = self.triangles[hit.triangle as usize];
            let front = (b - a).cross(c - a).normalize();
            throughput *= material.base_color.truncate();
            let survival = (4.0 * throughput.max_element()).min(1.0);
            if (front.dot(direction) > 0.0 && !material.double_sided) || random.next() >= survival {
                return total;
            }
            throughput /= survival;
            (point, normal, square) =
                (blend([a, b, c], hit.weights), -front * front.dot(direction).signum(), random.square());
        }
    }

    fn direct(&self, from: Vec3, normal: Vec3, random: &mut Random) -> Vec3 {
        let arriving = |to: Vec3, strength: Vec3| {
            let light = strength * (to - from).normalize().dot(normal).max(0.0);
            if light != Vec3::ZERO && self.tracer.find(from, to, |_| true).is_none() { light } else { Vec3::ZERO }
        };
        let on_rectangles = if self.scene.lights.iter().all(|light| light.size().is_none()) {
            Vec2::ZERO
        } else {
            random.square() - 0.5
        };
        let punctual = |light: &Light| match light.kind {
            LightKind::Directional { direction } => {
                arriving(from - direction * self.reach, light.color * light.intensity)
            }
            LightKind::Point { position } => {
                arriving(position, light.color * light.intensity / from.distance_squared(position))
            }
            LightKind::Area { position, direction, up, size } => {
                let place = on_rectangles * size;
                let to = position + direction.cross(up) * place.x + up * place.y + direction * OFFSET;
                let facing = (from - to).normalize().dot(direction).max(0.0);
                arriving(to, light.color * light.intensity * facing / from.distance_squared(to))
            }
            LightKind::Spot { .. } => panic!("the reference has no spot lights"),
        };
        let emitter = self.emitters.get((random.next() * self.emitters.len() as f32) as usize).map(|&index| {
            let ((corners @ [a, b, c], material), square) = (self.triangles[index], random.square());
            let front = (b - a).cross(c - a).normalize();
            let to = blend(corners, if square.element_sum() > 1.0 { 1.0 - square } else { square }) + front * OFFSET;
            let solid_angle =
                triangle_area(corners) * (from - to).normalize().dot(front).max(0.0) / from.distance_squared(to);
            arriving(to, material.emission * solid_angle * self.emitters.len() as f32)
        });
        self.scene.lights.iter().map(punctual).chain(emitter).sum()
    }
}
