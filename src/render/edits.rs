//! Changes to a light, a material's colours or the sky that a plan in live light takes without being made again.
//!
//! Each function returns false if the plan cannot take its change, because its pipelines were made for something else.

use super::lights::{describe, needs_stand_in};
use super::pending_edits::Sky;
use super::{Aov, Plan};
use crate::scene::Scene;

impl Plan {
    /// Takes the `scene`'s light with this index as it is now.
    pub fn edit_light(&mut self, scene: &Scene, index: usize) -> bool {
        let light = describe(&scene.lights[index], index as u32, &self.group_factors);
        // Elsewhere a light's shadow maps may be shared with other plans, or its light be baked.
        (self.live.is_some() || light.moves()) && self.lights.replace(light)
    }

    /// The same for a material's base colour and emission.
    pub fn edit_colors(&mut self, scene: &Scene, index: usize, did_emit: bool) -> bool {
        let material = &scene.materials[index];
        // A model that was added after the plan was made has no materials in it.
        let can_be_repainted = self.draws.materials.get(index).is_some_and(|own| own.can_be_repainted);
        let Some(live) = self.live.as_mut().filter(|_| can_be_repainted) else { return false };
        let has_stand_in = || scene.meshes.iter().any(|mesh| mesh.material == index && needs_stand_in(scene, mesh));
        if (did_emit || material.emits()) && has_stand_in() {
            return false;
        }
        live.repaint(index, material.base_color, material.emission);
        self.edits.colors[index] = Some((material.base_color, material.emission));
        true
    }

    /// The same for the sky and its suns.
    pub fn edit_sky(&mut self, scene: &Scene) -> bool {
        let Some(live) = &mut self.live else { return false };
        let shown = scene.environment.as_ref().filter(|_| self.options.aov == Aov::Color);
        if shown.map(|shown| shown.map.whole.size) != self.edits.backdrop.as_ref().map(|(own, _)| own.image.size()) {
            return false;
        }
        let first_sun = scene.lights.len() as u32;
        self.lights.put_out_from(first_sun);
        if !(first_sun..)
            .zip(scene.suns())
            .all(|(source, sun)| self.lights.replace(describe(&sun, source, &self.group_factors)))
        {
            return false;
        }
        live.set_sky(scene);
        let mean = live.mean_sky();
        self.sky = scene.sky;
        self.edits.sky = Some(Sky { even: scene.sky, shown: shown.cloned(), mean });
        true
    }
}
