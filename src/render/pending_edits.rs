//! Edits that a plan has taken, until its next frame writes them to the device.

use std::mem::offset_of;

use glam::{Vec3, Vec4};

use super::ambient::RadianceImage;
use super::lighting::LightingSet;
use super::live::LiveLight;
use super::material::MaterialSet;
use super::updates::Updates;
use super::{shared, traced};
use crate::Result;
use crate::cache::Key;
use crate::scene::{Environment, Scene};

/// What the device has yet to be told.
pub struct Edits {
    /// For each material, its new base colour and emission.
    pub colors: Vec<Option<(Vec4, Vec3)>>,
    pub sky: Option<Sky>,
    /// The mean radiance of the sky that the plan was made with.
    first_mean: Vec3,
    /// With the key of the map that it holds.
    pub backdrop: Option<(RadianceImage, Key)>,
}

pub struct Sky {
    pub even: Vec3,
    pub shown: Option<Environment>,
    pub mean: Vec3,
}

impl Edits {
    pub fn new(scene: &Scene, backdrop: Option<RadianceImage>, live: Option<&LiveLight>) -> Self {
        let key = scene.environment.as_ref().map(|environment| environment.map.key);
        let first_mean = live.map_or(Vec3::ONE, LiveLight::mean_sky);
        Self { colors: vec![None; scene.materials.len()], sky: None, first_mean, backdrop: backdrop.zip(key) }
    }

    pub fn upload(&mut self, updates: &mut Updates, lighting: &LightingSet, materials: &[MaterialSet]) -> Result<()> {
        for (index, (colors, material)) in self.colors.iter_mut().zip(materials).enumerate() {
            let Some((base_color, emission)) = colors.take() else { continue };
            let commands = updates.commands()?;
            commands.write_inline(&material.uniforms, offset_of!(shared::Material, base_color), &[base_color]);
            commands.write_inline(&material.uniforms, offset_of!(shared::Material, emission), &[emission]);
            if let Some(first) = lighting.first_traced_material {
                traced::repaint(commands, lighting.lights.buffer(), first, index, (base_color, emission));
            }
        }

        let Some(sky) = self.sky.take() else { return Ok(()) };
        let commands = updates.commands()?;
        commands.write_inline(&lighting.uniforms, offset_of!(shared::Lighting, sky), &[sky.even]);
        let change = sky.mean / self.first_mean.max(Vec3::splat(1e-20));
        commands.write_inline(&lighting.uniforms, offset_of!(shared::Lighting, sky_change), &[change]);
        if let Some(((backdrop, key), environment)) = self.backdrop.as_mut().zip(sky.shown) {
            if std::mem::replace(key, environment.map.key) != environment.map.key {
                backdrop.redraw(commands, &environment)?;
            }
            let scale = backdrop.scale * environment.intensity;
            commands.write_inline(&lighting.uniforms, offset_of!(shared::Lighting, backdrop_scale), &[scale]);
            commands.write_inline(
                &lighting.uniforms,
                offset_of!(shared::Lighting, backdrop_turn),
                &[environment.turns()],
            );
        }
        Ok(())
    }
}
