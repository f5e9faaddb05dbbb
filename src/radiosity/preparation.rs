//! From the scene that a bake is given to the one that it sees.

use std::borrow::Cow;

use super::lightmap::own_uvs;
use super::masks;
use super::options::BakeOptions;
use crate::scene::{Light, Material, Mesh, Scene, Shading};
use crate::{Error, Result};

pub struct Prepared<'a> {
    /// At rest, with its dynamic meshes.
    pub whole: &'a Scene,
    /// What takes part in the bake. Each mesh has the same index as in the whole.
    pub seen: Cow<'a, Scene>,
    /// Whether it had no light of its own, and got a sun and a sky.
    pub has_default_light: bool,
}

/// The scene at rest, with the meshes that are not baked marked so. Only a glTF file that is kept goes on sharing meshes,
/// and only those whose instances repeat at least `least_crowd` triangles.
pub fn at_rest<'a>(scene: &'a Scene, options: &BakeOptions, least_crowd: usize) -> Result<Cow<'a, Scene>> {
    scene.check()?;
    options.check()?;
    let is_shared = options.keep_scene && scene.unchanged_gltf().is_some();
    let flat = scene.flattened_but_crowds(if is_shared { least_crowd } else { usize::MAX })?;
    let marked = match options.keep_scene.then(|| flat.with_animation_dynamic()) {
        Some(Cow::Owned(marked)) => Some(marked),
        _ => None,
    };
    Ok(marked.map_or(flat, Cow::Owned))
}

impl<'a> Prepared<'a> {
    /// `whole` comes from [`at_rest`].
    pub fn new(whole: &'a Scene, options: &BakeOptions) -> Result<Self> {
        let fixed = whole.without_unbaked_meshes();
        if fixed.triangle_count() == 0 {
            let cause = "all of the scene is animated or dynamic; give some node the role \"static\"";
            return Err(Error::Invalid(cause.into()));
        }
        if let Some(set) = options.lightmap_uv_set.filter(|_| !options.keep_scene) {
            own_uvs::check(&fixed, set)?;
            if fixed.meshes.iter().any(|mesh| fixed.materials[mesh.material].double_sided) {
                log::warn!(
                    "the file's lightmap coordinates have no room for back faces, which will show their fronts' light"
                );
            }
        }
        let lit_by_default = with_default_light(&fixed);
        let has_default_light = lit_by_default.is_some();
        let mut seen = lit_by_default.map_or(fixed, Cow::Owned);
        // Live light draws every lamp with its shadow map, so it needs no mask.
        let channels = if options.live { vec![None; seen.lights.len()] } else { masks::channels(&seen.lights) };
        if !seen.lights.iter().map(|light| &light.mask_channel).eq(&channels) {
            seen.to_mut().lights.iter_mut().zip(channels).for_each(|(light, channel)| light.mask_channel = channel);
        }
        Ok(Self { whole, seen, has_default_light })
    }

    /// Whether they were asked for, or something that can be shown has no lightmap and reflects light.
    pub fn has_probes(&self, options: &BakeOptions) -> bool {
        let scene = self.whole;
        let is_painted_backdrop =
            |mesh: &Mesh| mesh.baking.is_backdrop() && scene.materials[mesh.material].shading == Shading::Unlit;
        let needs_probes = |mesh: &Mesh| !mesh.baking.has_lightmap() && !is_painted_backdrop(mesh);
        let keeps_undrawn_meshes = options.keep_scene && scene.source.has_undrawn_meshes;
        options.probes || keeps_undrawn_meshes || scene.meshes.iter().any(needs_probes)
    }

    /// The light groups that the lightmap will keep apart: all or none.
    pub fn kept_groups(&self, options: &BakeOptions) -> Vec<String> {
        let scene = &self.seen;
        let mut names =
            scene.lights.iter().map(|light| &light.group).chain(scene.materials.iter().map(|material| &material.group));
        let is_wanted = options.sky_apart || names.any(|name| !name.is_empty());
        Some(scene.source_groups()).filter(|groups| is_wanted || groups.len() == 1).unwrap_or_default()
    }
}

/// What shines in each solve: one of the kept `groups`, or all at once.
pub fn solved_groups(groups: &[String]) -> Vec<Option<&str>> {
    if groups.len() > 1 { groups.iter().map(|name| Some(name.as_str())).collect() } else { vec![None] }
}

fn with_default_light(scene: &Scene) -> Option<Scene> {
    if scene.lights.iter().any(Light::shines) || scene.has_sky() {
        return None;
    }
    let used = scene
        .meshes
        .iter()
        .filter(|mesh| !mesh.triangles.is_empty())
        .filter_map(|mesh| scene.materials.get(mesh.material));
    let emissive: Vec<&Material> = used.filter(|material| material.emits()).collect();
    if !emissive.is_empty() && emissive.iter().all(|material| material.emission_map.is_some()) {
        log::warn!("the only light is what glows through textures; if the bake is too dark, give --sky 1,1,1");
    }
    emissive.is_empty().then(|| {
        let (sun, sky) = Light::fallback();
        // Lamps that are switched off keep their places, for a program that switches them on.
        Scene { lights: [&scene.lights[..], &[sun]].concat(), sky, ..scene.clone() }
    })
}
