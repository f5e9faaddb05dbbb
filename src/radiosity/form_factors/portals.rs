//! Finds the openings through which the sky lights dim places.
//!
//! Such an opening fills a few pixels of a hemicube, or none, and yet gives all the light; so the room would blotch.
//! Each gets a rectangle, a *portal*, through which hemicubes sample the sky as an area light. Portals only move work
//! from pixels to rays: one that is badly placed, or missed, costs noise but no light.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::Result;
use crate::cache::{Digest, Key};
use crate::geometry::sampling::{cosine_direction, r2};
use crate::geometry::{Bounds, DisjointSets};
use crate::radiosity::atlas::VIEWPOINTS;
use crate::radiosity::shared::{Hemicube, OUT_OF_THE_SCENE, Portal};
use crate::radiosity::store::{Record, stored};
use crate::radiosity::tiles::Tiles;
use crate::world::World;

/// A point is dim if no more than a tenth of its paths reach the sky, straight or after one bounce. The relative noise
/// of n pixels' sky goes as 1 / sqrt(n f) for a fraction f, so it is then over three times that in the open.
const PATHS: u32 = 48;
const MOST_ESCAPES: u32 = 5;
/// More rays from each dim point. A window of 40 cm in a room of 4 m is then found by some hundred.
const SEARCH_RAYS: u32 = 256;
/// Enough to give a dozen windows their outlines.
const MOST_PASSAGES: usize = 768;
/// A portal must let in this fraction of the rays that were found, and serve this fraction of the points.
const LEAST_FRACTION: f32 = 0.02;
/// A hemicube has one bit for each.
const MOST_PORTALS: usize = 16;
/// One whose form factor is greater than this fills enough pixels.
const MOST_FORM_FACTOR: f32 = 0.15;

stored! {
    #[derive(Default)]
    pub struct Openings {
        all: Vec<Opening>,
    }
}

impl Record for Openings {
    const KIND: &str = "openings";
}

/// A portal, and what the host knows of the room behind it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Opening {
    portal: Portal,
    /// Into the room.
    normal: Vec3,
    /// Around the points that it lights.
    served: Bounds,
    /// Its mean form factor from them.
    sky: f32,
    padding: [u32; 2],
}

/// Where a ray to the sky passes through an opening.
struct Passage {
    /// The viewpoint's number, and its origin.
    point: usize,
    from: Vec3,
    at: Vec3,
    /// Of the wall around the opening, on the ray's side.
    normal: Vec3,
}

impl Openings {
    /// A scene with no sky has none. `snapshot` is the key of the scene's.
    pub fn of(tiles: &Tiles, snapshot: &Key) -> Result<Self> {
        if !tiles.world.scene.has_sky() {
            return Ok(Self::default());
        }
        let key = Digest::new("openings").add(snapshot).add(&tiles.plan.key()).key();
        let find = || tiles.store.put(&key, Self::find(tiles.world, &viewpoints(tiles)));
        Ok(Self::clone(&*tiles.store.find(&key)?.map_or_else(find, Ok)?))
    }

    fn find(world: &World, points: &[(Vec3, Vec3)]) -> Self {
        world.prepare_rays();
        let escapes_from = |(point, &(from, normal)): (usize, &(Vec3, Vec3))| {
            let seed = point as u32 * SEARCH_RAYS;
            let rays = if is_dim(world, from, normal, seed) { 0..SEARCH_RAYS } else { 0..0 };
            let directions = rays.map(move |ray| cosine_direction(normal, r2(seed + ray)));
            directions
                .filter(move |&direction| !world.is_blocked(from, from + OUT_OF_THE_SCENE * direction))
                .map(move |direction| (point, from, direction))
        };
        let escapes: Vec<_> = points.par_iter().enumerate().flat_map_iter(escapes_from).collect();
        let step = escapes.len().div_ceil(MOST_PASSAGES).max(1);
        let passages: Vec<_> = escapes
            .par_iter()
            .step_by(step)
            .filter_map(|&(point, from, direction)| passage(world, point, from, direction))
            .collect();

        let mut groups = group(&passages);
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        groups.retain(|group| group.len() as f32 >= LEAST_FRACTION * passages.len() as f32);
        let openings = groups.iter().filter_map(|group| Opening::around(group, step as f32 / SEARCH_RAYS as f32));
        Self { all: openings.filter(|opening| opening.is_framed(world)).take(MOST_PORTALS).collect() }
    }

    pub fn portals(&self) -> Vec<Portal> {
        self.all.iter().map(|opening| opening.portal).collect()
    }

    /// Whether some opening lights a part of a box, and is none of the `earlier` portals. Those are found by rays, so an
    /// edit elsewhere may shift one a little.
    pub fn has_new_for(&self, bounds: Bounds, earlier: &[Portal]) -> bool {
        let is_new = |opening: &Opening| {
            let own = opening.portal.bounds();
            earlier.iter().all(|other| other.bounds().centre().distance(own.centre()) > own.diagonal() / 2.0)
        };
        self.all.iter().any(|opening| opening.served.overlaps(bounds) && is_new(opening))
    }

    /// A bit for each portal that a hemicube should sample.
    pub fn serving(&self, hemicube: &Hemicube) -> u32 {
        let serves = |opening: &Opening| {
            let [corner, right, up] =
                [opening.portal.corner, opening.portal.right, opening.portal.up].map(|vector| vector.truncate());
            let (to_centre, diagonal) = (corner + (right + up) / 2.0 - hemicube.origin, (right + up).length());
            let height = hemicube.normal.dot(to_centre)
                + (hemicube.normal.dot(right).abs() + hemicube.normal.dot(up).abs()) / 2.0;
            // From close by, rays spread evenly over the rectangle would differ too much in weight.
            opening.holds(hemicube.origin) && height > 0.0 && to_centre.length() > 0.6 * diagonal
        };
        (0..).zip(&self.all).filter(|(_, opening)| serves(opening)).map(|(bit, _)| 1 << bit).sum()
    }

    /// The sky's mean form factor in the room that a point is in; `None` if no portal lights it.
    pub fn mean_sky_at(&self, point: Vec3) -> Option<f32> {
        self.all.iter().filter(|opening| opening.holds(point)).map(|opening| opening.sky).reduce(|a, b| a + b)
    }
}

impl Opening {
    /// `form_factor` is what each passage stands for at its point.
    fn around(passages: &[&Passage], form_factor: f32) -> Option<Self> {
        let mut points: Vec<_> = passages.iter().map(|passage| passage.point).collect();
        points.dedup();
        let normal = passages.iter().map(|passage| passage.normal).sum::<Vec3>().try_normalize()?;
        let right = Vec3::Y
            .cross(normal)
            .try_normalize()
            .filter(|_| normal.y.abs() < 0.9)
            .unwrap_or(Vec3::X.reject_from(normal).normalize());
        let axes = glam::Mat3::from_cols(right, normal.cross(right), normal);
        let within = Bounds::of(passages.iter().map(|passage| axes.transpose() * passage.at));
        // The span of n even samples falls short of the whole by about 2 / n. These are sparser at the rim.
        let size = within.size().truncate() * (1.15 + 4.0 / passages.len() as f32);
        let corner = axes * (within.centre() - size.extend(0.0) / 2.0);
        let portal = Portal {
            corner: corner.extend(0.0),
            right: (axes.x_axis * size.x).extend(0.0),
            up: (axes.y_axis * size.y).extend(0.0),
        };

        let subtended = |passage: &&Passage| {
            size.element_product() / (std::f32::consts::PI * passage.at.distance_squared(passage.from))
        };
        let mut subtended: Vec<_> = passages.iter().map(subtended).collect();
        subtended.sort_by(f32::total_cmp);
        let is_worth_it = points.len() as f32 >= LEAST_FRACTION * VIEWPOINTS as f32
            && subtended[subtended.len() / 4] < MOST_FORM_FACTOR;
        let served = Bounds::of(passages.iter().flat_map(|passage| [passage.from, passage.at]));
        let sky = form_factor * passages.len() as f32 / points.len() as f32;
        (is_worth_it && size.min_element() > 1e-3 * size.max_element()).then(|| Self {
            portal,
            normal,
            served: served.grown(0.1 * served.diagonal()),
            sky,
            padding: [0; 2],
        })
    }

    /// Whether a wall runs on beyond three of its sides. Else it is only a gap between things, before a dark corner.
    fn is_framed(&self, world: &World) -> bool {
        let [corner, right, up] =
            [self.portal.corner, self.portal.right, self.portal.up].map(|vector| vector.truncate());
        let (centre, depth) = (corner + (right + up) / 2.0, 0.2 * (right + up).length() * self.normal);
        let beyond = [right, up, -right, -up].map(|side| centre + 0.8 * side);
        beyond.into_iter().filter(|point| world.is_blocked(point + depth, point - depth)).count() >= 3
    }

    fn holds(&self, point: Vec3) -> bool {
        // Clear of the portal's plane, in which it has no inverse.
        let before = self.normal.dot(point - self.portal.corner.truncate()) > 1e-3 * self.served.diagonal();
        before && self.served.overlaps(Bounds::of([point]))
    }
}

impl Portal {
    pub fn bounds(&self) -> Bounds {
        let [corner, right, up] = [self.corner, self.right, self.up].map(|vector| vector.truncate());
        Bounds::of([corner, corner + right, corner + up, corner + right + up])
    }
}

/// Origins and normals, evenly over the scene's exposed texels. Each tile gives its share of its own.
fn viewpoints(tiles: &Tiles) -> Vec<(Vec3, Vec3)> {
    let total: f64 = tiles.all.iter().map(|tile| tile.atlas.exposed_texels).sum();
    let mut due = 0.5;
    let mut points = Vec::new();
    for atlas in tiles.all.iter().map(|tile| &tile.atlas) {
        due += VIEWPOINTS as f64 * atlas.exposed_texels / total.max(1e-30);
        let count = (due as usize).min(atlas.viewpoints.len());
        points.extend((0..count).map(|point| atlas.viewpoints[(2 * point + 1) * atlas.viewpoints.len() / (2 * count)]));
        due = due.fract();
    }
    points
}

fn is_dim(world: &World, from: Vec3, normal: Vec3, seed: u32) -> bool {
    let reaches_sky = |path: &u32| {
        world.hit(from, cosine_direction(normal, r2(seed + path))).is_none_or(|hit| {
            !hit.is_black
                && !world.is_blocked(
                    hit.origin,
                    hit.origin + OUT_OF_THE_SCENE * cosine_direction(hit.normal, r2(7 * (seed + path))),
                )
        })
    };
    (0..PATHS).filter(reaches_sky).nth(MOST_ESCAPES as usize).is_none()
}

/// Widens a cone of rays around one that escapes, until most of them meet the wall around the opening.
fn passage(world: &World, point: usize, from: Vec3, direction: Vec3) -> Option<Passage> {
    const RAYS: usize = 8;
    let (x, y) = direction.any_orthonormal_pair();
    [0.15, 0.35, 0.8].into_iter().find_map(|spread| {
        let aside = (0..RAYS).map(|ray| Vec2::from_angle(std::f32::consts::TAU * ray as f32 / RAYS as f32) * spread);
        let hits = aside.filter_map(|aside| world.hit(from, (direction + x * aside.x + y * aside.y).normalize()));
        // Each hit stands for a plane. Those that run along the ray are the floor, or the opening's own sides.
        let planes = hits.filter(|hit| hit.normal.dot(direction) < -0.15);
        let mut planes: Vec<_> =
            planes.map(|hit| (hit.normal.dot(hit.origin - from) / hit.normal.dot(direction), hit.normal)).collect();
        // The wall is the plane that the most agree on.
        let agreeing = |plane: &(f32, Vec3), planes: &[(f32, Vec3)]| {
            planes.iter().filter(|other| other.1.dot(plane.1) > 0.9 && (other.0 / plane.0 - 1.0).abs() < 0.1).count()
        };
        planes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let &(distance, normal) =
            planes.iter().max_by_key(|plane| agreeing(plane, &planes)).filter(|plane| agreeing(plane, &planes) >= 3)?;
        Some(Passage { point, from, at: from + direction * distance, normal })
    })
}

/// Joins passages that lie in one plane, closer together than a fifth of their rays' length.
fn group(passages: &[Passage]) -> Vec<Vec<&Passage>> {
    let mut sets = DisjointSets::new(passages.len());
    for (index, one) in (0..).zip(passages) {
        for (earlier, other) in (0..index).zip(passages) {
            let (offset, reach) =
                (other.at - one.at, 0.2 * one.at.distance(one.from).min(other.at.distance(other.from)));
            if one.normal.dot(other.normal) > 0.9
                && offset.length() < reach
                && offset.dot(one.normal).abs() < reach / 4.0
            {
                sets.join(index, earlier);
            }
        }
    }
    let mut groups = vec![Vec::new(); passages.len()];
    (0..).zip(passages).for_each(|(index, passage)| groups[sets.find(index) as usize].push(passage));
    groups.retain(|group| !group.is_empty());
    groups
}
