//! A few thousand rays that measure the scene before it is laid out: how far its surfaces lie from each other, which
//! of them can be seen, and where its detail is. None of it depends on how finely the scene is cut into triangles.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::geometry::sampling::{cosine_direction, r2};
use crate::geometry::{blend, point_in_triangle, triangle_area};
use crate::world::{Hit, World};

const RAYS_PER_POINT: u32 = 16;
/// One point for this many triangles, within limits. The least gives the medians to about 5%.
const TRIANGLES_PER_POINT: usize = 32;
const POINTS: std::ops::RangeInclusive<usize> = 256..=16_384;
/// A path between two fronts is in open space if it is at least this fraction of a long one. Anything narrower is a
/// crack between two parts. One that touches a back may run inside a thick wall, so it must be long outright.
const NARROWEST_OPENING: f32 = 1.0 / 8.0;
/// Steps of a walk in search of open space. Three find the way out of a cupboard.
const WALK_STEPS: u32 = 3;

pub struct Survey {
    /// The upper quartile of the lengths of all straight paths between surfaces.
    pub long_path: f32,
    /// The median length of those between exposed surfaces. Bounced light changes over about this distance.
    pub free_path: f32,
    /// The exposed area that sees other surfaces, in squares of the free path: how many places have light of their own.
    pub complexity: f32,
    /// The ends of paths between exposed surfaces, each with its length.
    pub detail: Vec<(Vec3, f32)>,
    /// Points of the surface, each with the area that it stands for and whether it is exposed.
    pub points: Vec<(Vec3, f32, bool)>,
}

/// A point of the surface, and what its rays met.
struct Probe {
    origin: Vec3,
    is_back: bool,
    /// Of choosing it, for each unit of area.
    density: f32,
    hits: Vec<Option<Hit>>,
}

impl Survey {
    pub fn new(world: &World) -> Self {
        let count = (world.triangles.len() / TRIANGLES_PER_POINT).clamp(*POINTS.start(), *POINTS.end());
        let chances = Chances::new(world);
        let probe = |number: u32| {
            let triangle = chances.choose((number as f32 + 0.5) / count as f32);
            let is_back = world.material(triangle).double_sided && number % 2 == 1;
            let normal = world.face_normal(triangle) * if is_back { -1.0 } else { 1.0 };
            let origin =
                blend(world.triangles[triangle as usize], point_in_triangle(r2(number))) + normal * world.ray_offset;
            let hits = (0..RAYS_PER_POINT)
                .map(|ray| world.hit(origin, cosine_direction(normal, r2(number * RAYS_PER_POINT + ray))));
            Probe { origin, is_back, density: chances.density(world, triangle) * count as f32, hits: hits.collect() }
        };
        let probes: Vec<_> = (0..count as u32).into_par_iter().map(probe).collect();

        // A path could have been found from either end, so it stands for the area that the balance heuristic gives it.
        // Else one ray from a vast ground to a house would outweigh all those within the house.
        let paths = |probe: &Probe| {
            let between_lit_sides = probe.hits.iter().flatten().filter(|hit| !hit.is_black);
            let area = |hit: &Hit| {
                2.0 / (probe.density + chances.density(world, hit.triangle) * count as f32) / RAYS_PER_POINT as f32
            };
            Vec::from_iter(between_lit_sides.map(|hit| (hit.distance, area(hit))))
        };
        let long_path = quantile(probes.iter().flat_map(paths).collect(), 0.75);
        let is_exposed = |probe: &&Probe| probe.hits.iter().any(|hit| is_open(hit.as_ref(), probe.is_back, long_path));
        let exposed_paths: Vec<_> = probes.iter().filter(is_exposed).flat_map(paths).collect();
        let enclosed_area: f32 = exposed_paths.iter().map(|path| path.1).sum();
        let free_path = quantile(exposed_paths, 0.5);
        let ends = |probe: &Probe| {
            Vec::from_iter(
                probe.hits.iter().flatten().flat_map(|hit| [probe.origin, hit.origin].map(|end| (end, hit.distance))),
            )
        };
        Self {
            long_path,
            free_path,
            complexity: enclosed_area / (free_path * free_path),
            detail: probes.iter().filter(is_exposed).flat_map(ends).collect(),
            points: probes.iter().map(|probe| (probe.origin, probe.density.recip(), is_exposed(&probe))).collect(),
        }
    }

    /// Whether a short random walk from a surface reaches open space. If none does, the surface is *hidden*: it is
    /// inside something or pressed against it, and neither light nor a viewer gets there.
    pub fn finds_open_space(
        &self,
        world: &World,
        mut origin: Vec3,
        mut normal: Vec3,
        mut is_back: bool,
        seed: u32,
    ) -> bool {
        for step in 0..WALK_STEPS {
            match world.hit(origin, cosine_direction(normal, r2(seed.wrapping_mul(7u32.pow(step))))) {
                hit if is_open(hit.as_ref(), is_back, self.long_path) => return true,
                Some(hit) if !hit.is_black => (origin, normal, is_back) = (hit.origin, hit.normal, hit.is_back),
                _ => break,
            }
        }
        false
    }
}

fn is_open(hit: Option<&Hit>, from_back: bool, long_path: f32) -> bool {
    hit.is_none_or(|hit| hit.distance >= long_path * if from_back || hit.is_back { 1.0 } else { NARROWEST_OPENING })
}

/// Of values with weights. With none, it is the scene's diagonal.
fn quantile(mut weighted: Vec<(f32, f32)>, fraction: f32) -> f32 {
    weighted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = fraction * weighted.iter().map(|pair| pair.1).sum::<f32>();
    let reached = weighted.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    reached.map_or(1.0, |pair| pair.0.max(1e-9))
}

/// Each triangle's chance of being chosen. A third goes by area, a third by its root and a third by count, so that a
/// house gets its points however vast the ground, and a wall however many triangles the door knob has.
struct Chances {
    /// The sums of the areas, and of their roots.
    totals: Vec2,
    count: f32,
    cumulative: Vec<f32>,
}

impl Chances {
    fn new(world: &World) -> Self {
        let areas: Vec<_> = (0..world.triangles.len() as u32).map(|triangle| lit_area(world, triangle)).collect();
        let totals = areas.iter().map(|&area| Vec2::new(area, area.sqrt()).as_dvec2()).sum::<glam::DVec2>().as_vec2();
        let count = areas.iter().filter(|&&area| area > 0.0).count() as f32;
        let (mut chances, mut total) = (Self { totals, count, cumulative: Vec::new() }, 0.0);
        for area in areas {
            total += f64::from(chances.of(area));
            chances.cumulative.push(total as f32);
        }
        chances
    }

    fn of(&self, area: f32) -> f32 {
        if area > 0.0 { (area / self.totals.x + area.sqrt() / self.totals.y + 1.0 / self.count) / 3.0 } else { 0.0 }
    }

    fn density(&self, world: &World, triangle: u32) -> f32 {
        let area = lit_area(world, triangle).max(1e-30);
        self.of(area) / area
    }

    fn choose(&self, fraction: f32) -> u32 {
        self.cumulative.partition_point(|&before| before <= fraction).min(self.cumulative.len() - 1) as u32
    }
}

fn lit_area(world: &World, triangle: u32) -> f32 {
    triangle_area(world.triangles[triangle as usize]) * if world.material(triangle).double_sided { 2.0 } else { 1.0 }
}
