//! The landform that a frame's light from all around was found on; see `surface::landform`.

use super::RenderOptions;
use super::permutation::Permutation;
use crate::cache::Digest;
use crate::scene::{Landform, Material, Scene};
use crate::surface::{Lifted, Relief};

/// Over the scene's diagonal, the width and the least reach of a landform that was not baked. The sky's shadows have no
/// finer cells.
const UNBAKED_WIDTH: f32 = 0.01;
/// It is coarser where it would have more triangles than this.
const UNBAKED_TRIANGLES: f32 = 100_000.0;

pub struct FrameLandform {
    landform: Option<Landform>,
    /// For each material that has a part in it.
    reliefs: Vec<Option<Relief>>,
}

impl FrameLandform {
    /// Also gives each permutation its level.
    pub fn choose(scene: &Scene, permutations: &mut [Permutation], options: &RenderOptions) -> Self {
        let displaced = |(material, permutation): (&Material, &Permutation)| match scene.lightmap {
            Some(_) => permutation.relief.clone().filter(|_| material.displaces()),
            None => permutation.displaced().cloned(),
        };
        let mut reliefs: Vec<_> = scene.materials.iter().zip(&*permutations).map(displaced).collect();
        // Where no triangles will cast the wide shadows, the crevices must keep them.
        let mut is_lifted = vec![false; reliefs.len()];
        for mesh in &scene.meshes {
            is_lifted[mesh.material] |= reliefs[mesh.material].is_some() && mesh.deformation.is_none();
        }
        reliefs.iter_mut().zip(is_lifted).filter(|(_, is_lifted)| !is_lifted).for_each(|(relief, _)| *relief = None);
        let landform = match &scene.lightmap {
            _ if !options.aov.shows_light() => None,
            Some(lightmap) => lightmap.landform,
            None => unbaked(scene, &reliefs).filter(|_| options.sky_shadows),
        };
        for (permutation, relief) in permutations.iter_mut().zip(&reliefs) {
            permutation.landform_level = landform.zip(relief.as_ref()).and_then(|(own, relief)| own.level_of(relief));
        }
        Self { landform, reliefs }
    }

    /// `scene` has the same materials as the one that this was chosen for.
    pub fn lift<'a>(&self, scene: &'a Scene) -> Lifted<'a> {
        self.landform.map_or_else(|| Lifted::flat(scene), |landform| landform.lift(scene, &self.reliefs))
    }

    /// Covers how it shapes the scene.
    pub fn describe(&self, digest: &mut Digest) {
        let Some(landform) = self.landform else { return };
        for (material, relief) in self.reliefs.iter().enumerate() {
            let Some((relief, level)) = relief.as_ref().and_then(|own| Some((own, landform.level_of(own)?))) else {
                continue;
            };
            digest.add(&[material as u32]).add(&[landform.width, relief.scale, relief.mid, relief.repeat_width]);
            digest.add(&relief.map.levels[level].values);
            relief.stack.iter().for_each(|stack| stack.describe(digest));
        }
    }
}

/// Crevices shade a relief better than the sky's coarse shadows do. So there is a landform only if something else may
/// stand in it.
fn unbaked(scene: &Scene, reliefs: &[Option<Relief>]) -> Option<Landform> {
    let shown = || scene.meshes.iter().filter(|mesh| !mesh.triangles.is_empty());
    let has_company = shown().nth(1).is_some() && shown().any(|mesh| reliefs[mesh.material].is_some());
    has_company.then(|| {
        let least_reach = UNBAKED_WIDTH * scene.bounds().diagonal();
        Landform { width: least_reach.max(Landform::width_for(UNBAKED_TRIANGLES, scene, reliefs)), least_reach }
    })
}
