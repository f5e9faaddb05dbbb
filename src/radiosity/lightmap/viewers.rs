//! Where a viewer can be, and so which faces need room in a lightmap that is to be shipped.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::geometry::sampling::{cosine_direction, r2};
use crate::radiosity::atlas::Atlas;
use crate::world::{Hit, World};

/// The width, height and depth that a viewer needs, in glTF's metres. In a miniature, a tenth of its diagonal will do.
const LEAST_ROOM: Vec3 = Vec3::new(1.0, 1.5, 1.0);
const LEAST_ROOM_IN_DIAGONALS: f32 = 0.1;
/// A diagonal, in metres. A smaller scene is a model, which is seen from every side even if it stands on no ground.
const SMALLEST_LEVEL: f32 = 10.0;
/// Both are in multiples of the width that a viewer needs.
const WIDEST_SOLID: f32 = 2.0;
const WIDEST_GAP: f32 = 0.12;
/// The longest of every so many rays is passed over, since it may have left through a crack.
const RAYS_A_CRACK: u32 = 10;
/// A back is searched for room from up to so many of its faces, with so many rays from each.
const MOST_FACES_SEARCHED: usize = 4;
const RAYS_FROM_A_BACK: u32 = 10;

/// In the world's space.
fn least_room(world: &World) -> Vec3 {
    (LEAST_ROOM / world.diagonal).min(Vec3::splat(LEAST_ROOM_IN_DIAGONALS))
}

/// Nobody looks into a gap that is narrower than this, in the world's space. In a level it is a hand's breadth.
pub fn widest_gap(world: &World) -> f32 {
    WIDEST_GAP * least_room(world).x
}

/// The space in front of a point of a surface.
pub struct Room {
    has_ground: bool,
    /// Along each axis, as a multiple of what a viewer needs.
    widths: Vec3,
    /// For each axis, whether it ends at the back of a face both ways.
    is_between_backs: [bool; 3],
}

impl Room {
    pub fn before(world: &World, origin: Vec3, normal: Vec3, ray_count: u32) -> Self {
        let least = least_room(world);
        let distance = |hit: Option<Hit>| hit.map_or(f32::INFINITY, |hit| hit.distance);

        // Any room is narrow in its corners, so it is measured some way out into the open.
        let ways = (0..ray_count).map(|ray| cosine_direction(normal, r2(ray)));
        let mut rays: Vec<_> = ways.map(|way| (way, distance(world.hit(origin, way)))).collect();
        rays.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (way, length) = rays[(ray_count / RAYS_A_CRACK) as usize];
        let middle = origin + way * (length / 2.0).min(least.y);

        let ends = Vec3::AXES.map(|axis| [axis, -axis].map(|way| world.hit(middle, way)));
        let [_ceiling, ground] = ends[1];
        Self {
            has_ground: ground.is_some(),
            widths: Vec3::from(ends.map(|[one, other]| distance(one) + distance(other))) / least,
            is_between_backs: ends.map(|hits| hits.iter().all(|hit| hit.is_some_and(|hit| hit.is_back))),
        }
    }

    /// Whether there is ground beneath, and space enough.
    pub fn holds_a_viewer(&self) -> bool {
        self.has_ground && self.is_wide_enough()
    }

    fn is_wide_enough(&self) -> bool {
        self.widths.min_element() >= 1.0
    }

    /// A thick wall or a pillar would hold a viewer too. A room whose faces point outwards is wider than those.
    fn is_inside_a_solid(&self) -> bool {
        [0, 2].into_iter().any(|axis| self.is_between_backs[axis] && self.widths[axis] < WIDEST_SOLID)
    }
}

/// Whether a surface gets looked at.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    /// It is inside something, or pressed against it.
    Never,
    /// There is room before it, but that looks like the inside of a thick wall, or like the void around a level. It
    /// could also be a narrow corridor, so it keeps its own light, in coarse texels.
    Unlikely,
    Likely,
}

/// For each of an atlas's charts.
///
/// Blender exports every material as double-sided, so the insides of walls and crates have charts. Where they are open
/// underneath, they are not hidden. So the room before each back is measured.
pub fn sight_of_charts(world: &World, atlas: &Atlas) -> Vec<Sight> {
    let surfaces = &atlas.surfaces;
    let mut sides_of_charts = vec![Vec::new(); atlas.charts.len()];
    for side in surfaces.sides() {
        if let Some(sides) = sides_of_charts.get_mut(atlas.chart_of_side[side as usize] as usize) {
            sides.push(side);
        }
    }
    let is_back = |side: u32| side % 2 == 1;
    let needs_rays = |side: u32| is_back(side) && !surfaces.is_hidden(side);
    if sides_of_charts.iter().any(|sides| needs_rays(sides[0])) {
        world.prepare_rays();
    }
    let sight_of_back = |&back: &u32| {
        let middle = surfaces.sample(world, back, Vec2::splat(1.0 / 3.0));
        let room = Room::before(world, surfaces.origin(&middle), surfaces.normal(back), RAYS_FROM_A_BACK);
        if !room.is_wide_enough() {
            return Sight::Never;
        }
        let is_outside_the_level = !room.has_ground && world.diagonal >= SMALLEST_LEVEL;
        if is_outside_the_level || room.is_inside_a_solid() { Sight::Unlikely } else { Sight::Likely }
    };
    let sight_of_chart = |mut sides: Vec<u32>| {
        if !needs_rays(sides[0]) {
            return if surfaces.is_hidden(sides[0]) { Sight::Never } else { Sight::Likely };
        }
        sides.sort_by(|&a, &b| surfaces.area(b).total_cmp(&surfaces.area(a)));
        sides.iter().take(MOST_FACES_SEARCHED).map(sight_of_back).max().unwrap_or(Sight::Never)
    };
    sides_of_charts.into_par_iter().map(sight_of_chart).collect()
}
