//! Lights that follow a pose.

use std::mem::offset_of;

use glam::{Mat3, Vec3};

use crate::gpu::{Buffer, Commands};
use crate::render::shadows::ShadowLayout;
use crate::render::shared::{self, FEW_LIGHTS, Light};
use crate::scene::{Bounds, Pose};

/// When a caster leaves a sun's map, the map grows by this fraction of its diagonal more than it must. Otherwise a caster
/// that keeps going would have the whole map drawn again in every frame.
const GROWTH: f32 = 0.15;
/// A sun's map shrinks again once it is this many times as wide as it must be.
const MOST_SLACK: f32 = 2.0;

pub struct MovingLights {
    at_rest: Vec<Light>,
    posed: Vec<Light>,
    /// The box around all that casts shadows in the first pose.
    first_casters: Bounds,
    /// The box that the suns' maps cover.
    covered: Bounds,
    /// Whether any has been replaced since the last pose.
    pub is_edited: bool,
}

impl MovingLights {
    /// The lights have been aimed at `casters`.
    pub fn new(lights: Vec<Light>, casters: Bounds) -> Self {
        Self { posed: lights.clone(), at_rest: lights, first_casters: casters, covered: casters, is_edited: false }
    }

    pub fn posed(&self) -> &[Light] {
        &self.posed
    }

    /// Replaces the light that has the same `source`. Returns false if the pipelines or the
    /// clusters were not made for that.
    pub fn replace(&mut self, new: Light) -> bool {
        let is_clustered = self.at_rest.len() > FEW_LIGHTS as usize;
        let Some(old) = self.at_rest.iter_mut().find(|old| old.source == new.source) else {
            return new.intensity == Vec3::ZERO;
        };
        let known = |light: &Light| (light.kind, light.radius > 0.0, light.bone, light.group, light.profile_key);
        let has_cube = |light: &Light| light.shadow_kind == shared::SHADOW_CUBE;
        let fits_its_map = old.shadow_kind == shared::SHADOW_NONE || has_cube(old) == has_cube(&new);
        let is_in_all_clusters = new.moves() || new.kind == shared::LIGHT_DIRECTIONAL;
        if known(old) != known(&new) || !fits_its_map || (is_clustered && !is_in_all_clusters) {
            return false;
        }
        let Light { tile_corner, tile_side, shadow_kind, profile_word, .. } = *old;
        *old = Light { tile_corner, tile_side, shadow_kind, profile_word, ..new };
        self.is_edited = true;
        true
    }

    /// Puts out every light whose source comes at `first` or later.
    pub fn put_out_from(&mut self, first: u32) {
        for light in self.at_rest.iter_mut().filter(|light| (first..shared::NO_SOURCE).contains(&light.source)) {
            light.intensity = Vec3::ZERO;
            self.is_edited = true;
        }
    }

    /// Moves the lights and aims their shadow maps. `movers` is the box around the casters that move, which a sun's map
    /// must cover. Returns whether any light changed.
    pub fn follow(&mut self, pose: &Pose, rest: &Pose, movers: Bounds, layout: &mut ShadowLayout) -> bool {
        let is_refitted = self.refit(movers);
        let is_edited = std::mem::take(&mut self.is_edited);
        let mut has_changed = is_edited;
        for (index, (at_rest, posed)) in self.at_rest.iter().zip(&mut self.posed).enumerate() {
            let is_sun = at_rest.kind == shared::LIGHT_DIRECTIONAL;
            let light = at_rest.in_pose(pose, rest);
            // A sun's position is that of its shadow map.
            let has_turned = light.forward != posed.forward || light.fixture_up != posed.fixture_up;
            let has_moved = has_turned || (!is_sun && light.position != posed.position);
            let is_reshaped = light.cone_offset != posed.cone_offset || light.area != posed.area;
            if has_moved || is_reshaped || (is_sun && is_refitted) {
                *posed = light;
                layout.aim(index, posed, self.covered);
                has_changed = true;
            } else if is_edited {
                // Its shadow map stays.
                let Light { intensity, radius, inverse_range, cone_scale, is_as_baked, half_size, .. } = light;
                *posed = Light { intensity, radius, inverse_range, cone_scale, is_as_baked, half_size, ..*posed };
                posed.has_decay = light.has_decay;
                posed.decay = light.decay;
            }
        }
        has_changed
    }

    /// Returns whether the box that the suns' maps cover had to change.
    fn refit(&mut self, movers: Bounds) -> bool {
        let needed = self.first_casters.union(movers);
        let is_too_small = self.covered.union(movers) != self.covered;
        let is_too_large = self.covered.diagonal() > MOST_SLACK * needed.diagonal();
        if is_too_small || is_too_large {
            self.covered = needed.union(movers.grown(GROWTH * needed.diagonal()));
        }
        is_too_small || is_too_large
    }

    /// `uniforms` hold a `Lighting`, and `storage` starts with all the lights.
    pub fn upload(&self, commands: &mut Commands, uniforms: &Buffer, storage: &Buffer) {
        if self.posed.len() <= FEW_LIGHTS as usize {
            commands.write_inline(uniforms, offset_of!(shared::Lighting, lights), &self.posed);
        }
        commands.write_inline(storage, 0, &self.posed);
    }
}

impl Light {
    /// Gives it the bone that moves it away from where it is at rest.
    pub(super) fn on_bone(self, bone: Option<usize>) -> Self {
        Self { bone: bone.map_or(0, |bone| bone as u32 + 1), ..self }
    }

    pub fn moves(&self) -> bool {
        self.bone != 0
    }

    /// Whether it is a rectangle, or has a profile or a decay.
    pub fn has_fixture(&self) -> bool {
        self.kind == shared::LIGHT_RECTANGLE || self.profile_key != 0 || self.has_decay != 0
    }

    /// How much a transform enlarges the glowing surface that this light stands for. A lamp has none, and stays as it is.
    fn area_factor(&self, transform: Mat3) -> f32 {
        if self.area == 0.0 {
            return 1.0;
        }
        if self.kind != shared::LIGHT_AREA {
            // A closed body, which is taken to grow evenly.
            return transform.determinant().abs().powf(2.0 / 3.0);
        }
        let (right, up) = self.forward.any_orthonormal_pair();
        (transform * right).cross(transform * up).length()
    }

    fn in_pose(&self, pose: &Pose, rest: &Pose) -> Self {
        let Some(bone) = self.bone.checked_sub(1) else { return *self };
        let change = pose.move_since(rest, bone as usize);
        let turned = change.transform_vector3(self.forward.as_dvec3()).try_normalize();
        let area_factor = self.area_factor(change.matrix3.as_mat3());
        Self {
            intensity: self.intensity * area_factor,
            area: self.area * area_factor,
            position: change.transform_point3(self.position.as_dvec3()).as_vec3(),
            forward: turned.map_or(self.forward, |turned| turned.as_vec3()),
            fixture_up: change.transform_vector3(self.fixture_up.as_dvec3()).normalize_or_zero().as_vec3(),
            ..*self
        }
    }
}
