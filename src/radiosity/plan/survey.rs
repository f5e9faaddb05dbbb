//! A few thousand rays that measure the scene before it is laid out: how far its surfaces lie from each other, which
//! of them can be seen, and where its detail is. None of it depends on how finely the scene is cut into triangles.
//!
//! Each object's points follow from its own key. So an edit changes only the rays that start or end on what it changed.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::cache::{Key, seed_of};
use crate::geometry::sampling::{cosine_direction, r2};
use crate::geometry::{blend, point_in_triangle};
use crate::world::{Hit, World};

pub const RAYS_PER_POINT: u32 = 16;
/// One point for this many triangles, within limits. The least gives the medians to about 5%.
const TRIANGLES_PER_POINT: usize = 32;
const POINTS: std::ops::RangeInclusive<usize> = 256..=16_384;
/// A path between two fronts is in open space if it is at least this fraction of a long one. Anything narrower is a
/// crack between two parts. One that touches a back may run inside a thick wall, so it must be long outright.
pub const NARROWEST_OPENING: f32 = 1.0 / 8.0;
/// In glTF's metres. What has shorter paths is a shrub or a shelf, and what has longer ones is a gorge.
pub const PATHS_IN_A_ROOM: std::ops::RangeInclusive<f32> = 1.0..=25.0;
/// A room's diagonal is about this many free paths. So a ray indoors shows detail that is this much smaller than its length.
const FREE_PATHS_ACROSS_A_ROOM: f32 = 3.0;
/// In a pile, more than this fraction of what the exposed surfaces see is backs.
const BACKS_OF_A_PILE: f32 = 0.25;
/// A surface is curved if its normal turns by more than this many radians along a free path. Within a bare sphere it
/// turns by 1.4, and the light there is even.
const LEAST_TURN: f32 = 1.6;
/// A point is indoors if no more of its rays than this reach the sky.
const MOST_SKY_RAYS_INDOORS: usize = 1;

pub struct Survey {
    /// The upper quartile of the lengths of all straight paths between surfaces.
    pub long_path: f32,
    /// The median length of those between exposed surfaces. Bounced light changes over about this distance.
    pub free_path: f32,
    /// The exposed area that sees other surfaces, in squares of the free path: how many places have light of their own.
    pub complexity: f32,
    /// Of the exposed area, the share that is both curved and indoors.
    pub curved_share: f32,
    /// The fraction of the exposed surfaces' view that the surveyed objects fill.
    pub(super) enclosure: f32,
    /// Whether the surfaces pass through each other so much that the paths are mostly within them.
    pub is_of_a_pile: bool,
    pub detail: Vec<Detail>,
    pub points: Vec<SurveyPoint>,
    /// Those from exposed surfaces.
    paths: Vec<Path>,
}

/// One end of a ray from an exposed surface.
#[derive(Clone, Copy)]
pub struct Detail {
    pub position: Vec3,
    /// About how far it is to the nearest other surface. Light changes over that distance.
    pub size: f32,
    pub(super) object: usize,
}

impl Detail {
    /// Out of doors no nearer wall is likely, so the detail is as large as its whole ray.
    pub(super) fn in_the_open(self) -> Self {
        Self { size: FREE_PATHS_ACROSS_A_ROOM * self.size, ..self }
    }
}

#[derive(Clone)]
pub struct SurveyPoint {
    pub position: Vec3,
    /// Of the surface that it stands for.
    pub area: f32,
    pub is_exposed: bool,
    /// The fraction of its view that the surveyed objects fill.
    pub(super) enclosure: f32,
    /// The object at the end of each of its paths that has a length within [`PATHS_IN_A_ROOM`].
    pub(super) walls: Vec<usize>,
    pub(super) object: usize,
}

/// A point of the surface, and what its rays met.
struct Outlook {
    object: usize,
    origin: Vec3,
    is_back: bool,
    /// Of choosing it, for each unit of area.
    density: f32,
    /// In radians for each unit of length.
    curvature: f32,
    hits: Vec<Option<Hit>>,
}

impl Outlook {
    fn area(&self) -> f32 {
        self.density.recip()
    }

    fn is_indoors(&self) -> bool {
        self.hits.iter().filter(|hit| hit.is_none()).count() <= MOST_SKY_RAYS_INDOORS
    }

    /// `paths` are its own.
    fn point(&self, world: &World, paths: &[Path], is_exposed: bool) -> SurveyPoint {
        let to_walls = paths.iter().filter(|path| PATHS_IN_A_ROOM.contains(&(path.length * world.diagonal)));
        SurveyPoint {
            position: self.origin,
            area: self.area(),
            is_exposed,
            enclosure: paths.len() as f32 / RAYS_PER_POINT as f32,
            walls: to_walls.map(|path| path.end).collect(),
            object: self.object,
        }
    }

    fn detail(&self, world: &World) -> impl Iterator<Item = Detail> {
        self.hits.iter().flatten().flat_map(|hit| {
            let size = hit.distance / FREE_PATHS_ACROSS_A_ROOM;
            let ends = [(self.origin, self.object), (hit.origin, world.object_index(hit.triangle))];
            ends.map(|(position, object)| Detail { position, size, object })
        })
    }
}

/// A straight path from an [`Outlook`] to a lit side.
#[derive(Clone, Copy)]
struct Path {
    length: f32,
    /// Of the surface that it stands for.
    area: f32,
    /// The object that it ends on.
    end: usize,
}

impl Survey {
    /// Of the paths between the objects that `is_chosen` marks. `keys` has one for each object.
    pub(super) fn of_objects(world: &World, keys: &[Key], is_chosen: &[bool]) -> Self {
        world.prepare_rays();
        let chosen: Vec<_> = (0..keys.len()).filter(|&object| is_chosen[object]).collect();
        let chances = Chances::new(world, &chosen);
        let outlooks: Vec<_> =
            chosen.par_iter().flat_map(|&object| chances.outlooks(object, seed_of(&keys[object]))).collect();

        // A path could have been found from either end, so it stands for the area that the balance heuristic gives it.
        // Else one ray from a vast ground to a house would outweigh all those within the house.
        let paths = |outlook: &Outlook| {
            let counts = |hit: &&Hit| !hit.is_black && is_chosen[world.object_index(hit.triangle)];
            let path = |hit: &Hit| Path {
                length: hit.distance,
                area: 2.0 / (outlook.density + chances.density(hit.triangle)) / RAYS_PER_POINT as f32,
                end: world.object_index(hit.triangle),
            };
            Vec::from_iter(outlook.hits.iter().flatten().filter(counts).map(path))
        };
        let long_path = quantile(outlooks.iter().flat_map(paths).collect(), 0.75);
        let is_exposed =
            |outlook: &&Outlook| outlook.hits.iter().any(|hit| is_open(hit.as_ref(), outlook.is_back, long_path));
        let exposed = || outlooks.iter().filter(is_exposed);
        let exposed_paths: Vec<_> = exposed().flat_map(paths).collect();
        let enclosed_area: f32 = exposed_paths.iter().map(|path| path.area).sum();
        let free_path = quantile(exposed_paths.clone(), 0.5);
        let exposed_area: f32 = exposed().map(Outlook::area).sum();
        let curved = exposed().filter(|outlook| outlook.is_indoors() && outlook.curvature * free_path > LEAST_TURN);
        let curved_area: f32 = curved.map(Outlook::area).sum();

        let hits = || exposed().flat_map(|outlook| outlook.hits.iter().flatten());
        let point = |outlook: &Outlook| outlook.point(world, &paths(outlook), is_exposed(&outlook));
        Self {
            long_path,
            free_path,
            complexity: enclosed_area / (free_path * free_path),
            curved_share: curved_area / exposed_area.max(f32::MIN_POSITIVE),
            enclosure: enclosed_area / exposed_area,
            is_of_a_pile: hits().filter(|hit| hit.is_black).count() as f32 > BACKS_OF_A_PILE * hits().count() as f32,
            detail: exposed().flat_map(|outlook| outlook.detail(world)).collect(),
            points: outlooks.iter().map(point).collect(),
            paths: exposed_paths,
        }
    }

    /// The complexity, with each path counted at its own length, or at `least` if that is longer. No one median would serve
    /// for both the hills and the trees on them.
    pub(super) fn complexity_down_to(&self, least: f32) -> f32 {
        // A ray from the hills stands for a vast area. One that falls in a crease by chance has still found only one place.
        let places = |path: &Path| (path.area / path.length.max(least).powi(2)).min(1.0);
        self.paths.iter().map(places).sum()
    }
}

/// Whether a ray that ends so has crossed open space.
pub fn is_open(hit: Option<&Hit>, from_back: bool, long_path: f32) -> bool {
    hit.is_none_or(|hit| hit.distance >= long_path * if from_back || hit.is_back { 1.0 } else { NARROWEST_OPENING })
}

/// Of the paths' lengths, weighted by area. With none, it is the scene's diagonal.
fn quantile(mut paths: Vec<Path>, fraction: f32) -> f32 {
    paths.sort_unstable_by(|a, b| a.length.total_cmp(&b.length));
    let mut left = fraction * paths.iter().map(|path| path.area).sum::<f32>();
    let reached = paths.iter().find(|path| {
        left -= path.area;
        left <= 0.0
    });
    reached.map_or(1.0, |path| path.length.max(1e-9))
}

/// How many points each triangle can expect. A third go by area, a third by its root and a third by count, so that a
/// house gets its points however vast the ground, and a wall however many triangles the door knob has.
struct Chances<'a> {
    world: &'a World<'a>,
    /// The points for each unit of the three [`measures`].
    rates: DVec3,
}

impl<'a> Chances<'a> {
    fn new(world: &'a World, objects: &[usize]) -> Self {
        let of_object = |&object: &usize| {
            world.objects[object].triangles.clone().map(|triangle| measures(lit_area(world, triangle))).sum()
        };
        let totals: DVec3 = objects.par_iter().map(of_object).collect::<Vec<DVec3>>().iter().sum();
        let points = (totals.z as usize / TRIANGLES_PER_POINT).clamp(*POINTS.start(), *POINTS.end());
        Self { world, rates: points as f64 / 3.0 / totals.max(DVec3::splat(1e-300)) }
    }

    /// For each unit of a triangle's area.
    fn density(&self, triangle: u32) -> f32 {
        let area = lit_area(self.world, triangle).max(1e-30);
        (measures(area).dot(self.rates) / f64::from(area)) as f32
    }

    /// An object's points lie at even steps along the sum of its triangles' chances.
    fn outlooks(&self, object: usize, seed: u32) -> Vec<Outlook> {
        let mut due = f64::from(r2(seed).x);
        let mut triangles = Vec::new();
        for triangle in self.world.objects[object].triangles.clone() {
            due += measures(lit_area(self.world, triangle)).dot(self.rates);
            triangles.extend(std::iter::repeat_n(triangle, due as usize));
            due = due.fract();
        }
        let outlook = |(number, triangle)| self.outlook(object, triangle, seed.wrapping_add(number as u32));
        triangles.into_par_iter().enumerate().map(outlook).collect()
    }

    fn outlook(&self, object: usize, triangle: u32, number: u32) -> Outlook {
        let world = self.world;
        let is_back = world.material(triangle).double_sided && number % 2 == 1;
        let normal = world.face_normal(triangle) * if is_back { -1.0 } else { 1.0 };
        let origin = blend(world.corners(triangle), point_in_triangle(r2(number))) + normal * world.ray_offset;
        let first_ray = number.wrapping_mul(RAYS_PER_POINT);
        let cast = |ray: u32| world.hit(origin, cosine_direction(normal, r2(first_ray + ray)));
        let hits = (0..RAYS_PER_POINT).map(cast).collect();
        Outlook {
            object,
            origin,
            is_back,
            density: self.density(triangle),
            curvature: curvature(world, triangle),
            hits,
        }
    }
}

/// How fast the shading normal turns along the edge where it turns fastest.
fn curvature(world: &World, triangle: u32) -> f32 {
    let (corners, normals) = (world.corners(triangle), world.vertex_normals(triangle));
    let along = |[from, to]: [usize; 2]| normals[from].distance(normals[to]) / corners[from].distance(corners[to]);
    [[0, 1], [1, 2], [2, 0]].map(along).into_iter().fold(0.0, f32::max)
}

/// A triangle's area, the root of that, and 1 if it has any.
fn measures(area: f32) -> DVec3 {
    Vec3::new(area, area.sqrt(), f32::from(area > 0.0)).as_dvec3()
}

/// Both sides count where both are lit.
fn lit_area(world: &World, triangle: u32) -> f32 {
    world.area(triangle) * if world.material(triangle).double_sided { 2.0 } else { 1.0 }
}
