//! Finds the buildings on open land, and gives the scene their scale.
//!
//! Hills have so much area that their long paths outweigh those of every house among them. A survey of the whole would
//! then choose texels as wide as a house.

use super::survey::{Detail, PATHS_IN_A_ROOM, RAYS_PER_POINT, Survey, SurveyPoint};
use crate::cache::Key;
use crate::world::{Object, World};

/// Surfaces are in the open if other surfaces fill less than this fraction of their view.
const LEAST_ENCLOSED: f32 = 1.0 / 3.0;
/// In glTF's metres, along its diagonal. An open surface that is smaller is a thing on the land, such as a tree.
const LEAST_LAND_WIDTH: f32 = 25.0;
/// A point is in a room if walls fill this fraction of its view.
const LEAST_WALLED: f32 = 0.5;
/// An object is part of a building if this fraction of its exposed area is in rooms. A wall has one side out of doors.
const LEAST_IN_ROOMS: f32 = 0.2;

/// The survey that a scene is planned by. `keys` has one for each object.
pub fn survey(world: &World, keys: &[Key]) -> Survey {
    let whole = Survey::of_objects(world, keys, &vec![true; keys.len()]);
    let Some(is_building) = find_buildings(world, keys, &whole) else { return whole };
    let buildings = Survey::of_objects(world, keys, &is_building);
    // A rock under a tree seems to be in a room, but by itself it encloses nothing.
    let has_rooms =
        buildings.enclosure >= LEAST_IN_ROOMS && buildings.free_path * world.diagonal >= *PATHS_IN_A_ROOM.start();
    if has_rooms { with_surroundings(buildings, &whole, &is_building) } else { whole }
}

/// For each object, whether it is part of a building. `None` unless the scene is open land with some.
fn find_buildings(world: &World, keys: &[Key], whole: &Survey) -> Option<Vec<bool>> {
    let is_land = find_land(world, whole);
    let has_things_on_land = is_land.contains(&true) && is_land.contains(&false);
    if whole.enclosure >= LEAST_ENCLOSED || !has_things_on_land {
        return None;
    }
    // Without the land, a tree sees little but the sky, and a room still sees its walls.
    let on_land = Survey::of_objects(world, keys, &Vec::from_iter(is_land.iter().map(|is_land| !is_land)));
    let in_rooms = means_on_objects(world, &on_land, |point| f32::from(is_in_a_room(point)));
    let is_indoors = |point: &&SurveyPoint| in_rooms[point.object] >= LEAST_IN_ROOMS && is_in_a_room(point);
    // In a house of many parts, most get no point of their own. They are found as the walls of those that do.
    let mut is_building = vec![false; world.objects.len()];
    for point in on_land.points.iter().filter(is_indoors) {
        is_building[point.object] = true;
        point.walls.iter().for_each(|&wall| is_building[wall] = true);
    }
    is_building.contains(&true).then_some(is_building)
}

/// For each object, whether it is wide and lies in the open.
fn find_land(world: &World, whole: &Survey) -> Vec<bool> {
    let is_land = |(object, enclosure): (&Object, f32)| {
        object.bounds.diagonal() * world.diagonal >= LEAST_LAND_WIDTH && enclosure < LEAST_ENCLOSED
    };
    world.objects.iter().zip(means_on_objects(world, whole, |point| point.enclosure)).map(is_land).collect()
}

fn is_in_a_room(point: &SurveyPoint) -> bool {
    point.walls.len() as f32 >= LEAST_WALLED * RAYS_PER_POINT as f32
}

/// For each object, the mean of a `measure` over its exposed area. It is 0 for one that got no point.
fn means_on_objects(world: &World, survey: &Survey, measure: fn(&SurveyPoint) -> f32) -> Vec<f32> {
    let mut areas = vec![f32::MIN_POSITIVE; world.objects.len()];
    let mut sums = vec![0.0; world.objects.len()];
    for point in survey.points.iter().filter(|point| point.is_exposed) {
        areas[point.object] += point.area;
        sums[point.object] += point.area * measure(point);
    }
    sums.into_iter().zip(areas).map(|(sum, area)| sum / area).collect()
}

/// The buildings' survey, with what that of the `whole` found around them.
fn with_surroundings(mut survey: Survey, whole: &Survey, is_building: &[bool]) -> Survey {
    // The survey of the whole counts the buildings too, so a sum would count them twice.
    survey.complexity = survey.complexity.max(whole.complexity_down_to(survey.free_path));
    survey.points.extend(whole.points.iter().filter(|point| !is_building[point.object]).cloned());
    // Land that is some way from a house or a tree then takes none of the finest texels.
    let placed = |&detail: &Detail| if is_building[detail.object] { detail } else { detail.in_the_open() };
    survey.detail = survey.detail.iter().chain(&whole.detail).map(placed).collect();
    survey
}
