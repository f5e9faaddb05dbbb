//! Whose light a texel takes where something stands on an uncut surface, so that the texel lies on both sides of a wall.
//!
//! Often only one side can be seen: the other is inside a crate, or beneath the ground. The side that can be seen then
//! has the texel, or a black saw edge would run along the contact. Where both are rooms, the much darker one has it,
//! because light that leaks shows far more than shade that does.

use glam::Vec3;

use super::viewers::{Room, widest_gap};
use crate::world::World;

/// Light that differs by no more than this fraction shows no edge.
const ALIKE: f32 = 0.1;
/// A side is much darker if it has less than this fraction of the other's light.
const MUCH_DARKER: f32 = 0.5;
/// With less than this fraction, it gets only what comes through cracks.
const NEARLY_UNLIT: f32 = 0.1;
/// With less than this, it is sealed, and has no lamp of its own.
const UNLIT: f32 = 1e-5;
/// So many rays seek the way into the open.
const RAYS: u32 = 32;
/// The cosine of the greatest angle between two claims that are one surface, which a wall could part.
const SAME_SURFACE: f32 = 0.5;

/// A piece of surface that reads the texel.
#[derive(Clone, Copy)]
pub struct Claim {
    /// Just above its nearest point.
    pub origin: Vec3,
    pub normal: Vec3,
    pub brightness: f32,
}

/// The index of the claim that gets the texel. They are in order, from the nearest.
pub fn winner(world: &World, claims: &[Claim]) -> usize {
    // Most claims are neighbouring facets with much the same light, between which no ray need decide.
    if claims.iter().all(|claim| (claim.brightness - claims[0].brightness).abs() <= ALIKE * claims[0].brightness) {
        return 0;
    }
    let can_be_seen = |&index: &usize| !claims.iter().any(|other| claims[index].is_shut_away_from(other, world));
    let mut seen = (0..claims.len()).filter(can_be_seen);
    let Some(nearest) = seen.next() else { return 0 };
    let darker = seen.filter(|&index| claims[index].would_show_a_leak_from(&claims[nearest], world));
    darker.min_by(|&a, &b| claims[a].brightness.total_cmp(&claims[b].brightness)).unwrap_or(nearest)
}

impl Claim {
    fn continues(&self, other: &Self) -> bool {
        self.normal.dot(other.normal) > SAME_SURFACE
    }

    /// Whether this one lies across a wall from `other`, and is much darker.
    fn would_show_a_leak_from(&self, other: &Self, world: &World) -> bool {
        self.brightness < MUCH_DARKER * other.brightness
            && self.continues(other)
            && world.is_blocked(other.origin, self.origin)
    }

    /// Whether a wall parts the two, and nobody can be on this one's side of it.
    fn is_shut_away_from(&self, other: &Self, world: &World) -> bool {
        if std::ptr::eq(self, other) || !self.continues(other) {
            return false;
        }
        let Some(wall) = world.opaque().nearest(self.origin, other.origin) else { return false };
        let is_behind = world.face_normal(wall.triangle).dot(other.origin - self.origin) > 0.0;
        if !is_behind {
            // It faces the wall's front, but may still be a cavity: a dark one like the inside of a staircase, or a
            // narrow one like the gap behind a panel, where cracks can let in a fair share of the light.
            let is_dark = self.brightness < NEARLY_UNLIT * other.brightness;
            let is_narrow = || self.brightness < MUCH_DARKER * other.brightness && self.is_in_a_gap(world);
            (is_dark || is_narrow()) && !self.has_room_to_stand(world)
        } else if world.material(wall.triangle).double_sided {
            // Blender exports every material so, and a back that is drawn may still be a crate's inside.
            self.brightness <= UNLIT * other.brightness || !self.has_room_to_stand(world)
        } else {
            true
        }
    }

    fn is_in_a_gap(&self, world: &World) -> bool {
        world.is_blocked(self.origin, self.origin + self.normal * widest_gap(world))
    }

    fn has_room_to_stand(&self, world: &World) -> bool {
        Room::before(world, self.origin, self.normal, RAYS).holds_a_viewer()
    }
}

#[cfg(test)]
mod tests {
    use glam::vec3;

    use super::*;
    use crate::scene::{Material, Scene};

    /// Whether the dim side gets a texel of the floor that lies on both sides of a thin wall. A lid hangs over that side.
    fn dim_side_wins(lid_height: f32) -> bool {
        let mut scene = Scene::default();
        scene.add(Material::default(), |mesh| {
            mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), true);
            mesh.add_box(vec3(0.0, 0.0, -2.0), vec3(0.02, 2.5, 2.0), false);
            mesh.add_box(vec3(0.02, lid_height, -2.0), vec3(3.0, lid_height + 0.02, 2.0), false);
        });
        let world = World::new(&scene);
        world.prepare_rays();
        let claim = |x, brightness| Claim { origin: world.to_unit(vec3(x, 0.001, 0.0)), normal: Vec3::Y, brightness };
        winner(&world, &[claim(0.03, 0.25), claim(-0.01, 1.0)]) == 0
    }

    #[test]
    fn a_dim_room_or_shelf_keeps_its_shade_but_the_gap_behind_a_panel_does_not() {
        assert_eq!([2.4, 0.4, 0.08, 0.01].map(dim_side_wins), [true, true, false, false]);
    }
}
