//! From a scene of instances that move to a still life in world space, which is what rays take.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::{GltfFile, Instance, Mesh, Rig, Scene, repair};
use crate::geometry::simplify::rough_copy;
use crate::{Error, Result, limits};

/// The most triangles that instances become in a [`Scene::still_proxy`]. Their tree takes about a second to build.
const PROXY_TRIANGLES: usize = 1 << 20;
/// With fewer triangles, a mesh would have no inside.
const LEAST_PROXY_TRIANGLES: usize = 8;

/// A mesh keeps its instances in a bake if they repeat this many triangles, which would take about 100 MiB as copies.
/// Fewer are better copied, since rays walk one tree faster than a tree of trees.
pub(crate) const LEAST_CROWD_TRIANGLES: usize = 1 << 18;

impl Scene {
    fn has_instances_or_skins(&self) -> bool {
        self.meshes.iter().any(|mesh| !mesh.instances.is_empty() || mesh.deformation.is_some())
    }

    /// The same scene at rest, with a mesh in world space for each instance, in the order of the nodes. Only *crowds*
    /// keep their instances: the meshes whose instances repeat at least `least_repeated` triangles.
    pub(crate) fn flattened_but_crowds(&self, least_repeated: usize) -> Result<Cow<'_, Self>> {
        if !self.has_instances_or_skins() {
            return Ok(Cow::Borrowed(self));
        }
        let mut scene = self.clone();
        scene.flatten_unless(|mesh| mesh.is_crowd(least_repeated))?;
        Ok(Cow::Owned(scene))
    }

    pub(crate) fn flatten(&mut self) -> Result<()> {
        self.flatten_unless(|_| false)
    }

    fn flatten_unless(&mut self, stays: impl Fn(&Mesh) -> bool + Sync) -> Result<()> {
        if !self.has_instances_or_skins() {
            return Ok(());
        }
        let stored = |mesh: &Mesh| mesh.triangles.len() * if stays(mesh) { 1 } else { mesh.shown_count() };
        if self.meshes.iter().map(stored).sum::<usize>() > limits::TRIANGLES {
            return Err(Error::Invalid(format!(
                "with every instance counted, the scene has more triangles than the limit of {}",
                limits::TRIANGLES
            )));
        }
        self.restate(|scene| {
            let meshes = std::mem::take(&mut scene.meshes).into_par_iter();
            let flattened = |mut mesh: Mesh| {
                if stays(&mesh) && mesh.hold_still() { vec![mesh] } else { mesh.into_world_space() }
            };
            scene.meshes = meshes.flat_map_iter(flattened).collect();
            // What no node shows was made by code or inserted, and keeps its order.
            let order = |mesh: &Mesh| (mesh.origin.node.unwrap_or(usize::MAX), mesh.origin.primitive, mesh.origin.copy);
            scene.meshes.sort_by_key(order);
        });
        Ok(())
    }

    /// Leaves everything at rest for good. Instances stay instances.
    pub(crate) fn hold_still(&mut self) {
        if self.rig.rest == Default::default() && !self.meshes.iter().any(Mesh::moves) {
            return;
        }
        self.restate(|scene| {
            scene.meshes.retain_mut(Mesh::hold_still);
            scene.lights.iter_mut().for_each(|light| light.bone = None);
            scene.rig = Rig::default();
            scene.pose = None;
        });
    }

    /// Makes a change that leaves the scene what its file says, so that a bake can still hand that file back.
    pub(crate) fn restate(&mut self, change: impl FnOnce(&mut Self)) {
        let file = self.unchanged_gltf().cloned();
        let has_files_lights = file.as_ref().is_some_and(|file| file.lights == self.lights);
        change(self);
        if let Some(file) = file {
            let lights = if has_files_lights { self.lights.clone() } else { file.lights.clone() };
            self.source.gltf = Some(Arc::new(GltfFile { triangles: self.triangles_key(), lights, ..file }));
        }
    }

    /// What stands still, in world space, for rays that need only its rough shape. Meshes with very many instances are
    /// simplified, and if that is not enough, thinned out.
    pub(crate) fn still_proxy(&self) -> Cow<'_, Self> {
        if !self.has_instances_or_skins() {
            return Cow::Borrowed(self);
        }
        let instanced: usize = self.meshes.iter().map(|mesh| mesh.instances.len() * mesh.triangles.len()).sum();
        let share = (PROXY_TRIANGLES as f64 / instanced as f64).min(1.0);
        let still = self.meshes.par_iter().filter(|mesh| mesh.deformation.is_none());
        Cow::Owned(self.with_meshes(still.flat_map_iter(|mesh| mesh.proxies(share)).collect()))
    }

    /// A baked scene stands still. This gives it back the meshes without a lightmap as they are in the scene that it was baked
    /// from, so that they can move.
    pub(crate) fn with_movers_of(mut self, source: &Self) -> Self {
        let is_unmapped = |mesh: &&Mesh| !mesh.baking.has_lightmap();
        if source.meshes.iter().filter(is_unmapped).any(Mesh::moves) {
            self.meshes.retain(|mesh| mesh.baking.has_lightmap());
            self.meshes.extend(source.meshes.iter().filter(is_unmapped).map(|mesh| mesh.clone().without_lightmap()));
        }
        self
    }
}

impl Mesh {
    fn is_crowd(&self, least_repeated: usize) -> bool {
        // Rays are taken into a crowd's own space, which an instance that is squashed flat does not have.
        let has_volume = |instance: &Instance| {
            let matrix = instance.transform.matrix3;
            let longest = [matrix.x_axis, matrix.y_axis, matrix.z_axis].map(|axis| axis.length()).into_iter();
            matrix.determinant().abs() > 1e-4 * longest.fold(0.0, f64::max).powi(3)
        };
        let repeated = (self.shown_count() - 1) * self.triangles.len();
        repeated >= least_repeated.max(1) && self.instances.iter().all(has_volume)
    }

    /// Returns whether any triangle is left.
    fn hold_still(&mut self) -> bool {
        for instance in &mut self.instances {
            instance.mount.bone = None;
            instance.mount.offset = instance.transform;
        }
        let Some(deformation) = self.deformation.take() else { return true };
        if deformation.shape.is_faceted {
            self.normals.clear();
        }
        repair::repair(self, &mut Vec::new());
        !self.triangles.is_empty()
    }

    pub(crate) fn into_world_space(mut self) -> Vec<Self> {
        if !self.hold_still() {
            return Vec::new();
        }
        if self.instances.is_empty() {
            return vec![self];
        }
        let placed = self.instances.iter().map(|instance| self.placed(instance));
        placed.filter(|mesh| !mesh.triangles.is_empty()).collect()
    }

    /// Its instances that stand still, with `share` of their triangles.
    fn proxies(&self, share: f64) -> Vec<Self> {
        if self.instances.is_empty() {
            return vec![self.clone()];
        }
        let wanted = share * self.triangles.len() as f64;
        let mut rough = self.with_instances(Vec::new());
        if share < 1.0 {
            let triangles = rough_copy(&self.positions, &self.triangles, (wanted as usize).max(LEAST_PROXY_TRIANGLES));
            // This also drops the vertices that are no longer used.
            rough = rough.split_by(triangles.into_iter().map(|triangle| (triangle, Default::default()))).0;
        }
        let step = ((rough.triangles.len() as f64 / wanted) as usize).max(1);
        let still = self.instances.iter().filter(|instance| instance.mount.bone.is_none());
        still.step_by(step).map(|instance| rough.placed(instance)).collect()
    }
}
