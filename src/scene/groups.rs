//! Light groups: named sets of sources whose baked light is kept apart, so that each can be dimmed or tinted later.

use std::collections::{BTreeMap, BTreeSet};

use glam::Vec3;

use super::{SKY_GROUP, Scene};
use crate::{Error, Result};

impl Scene {
    /// The groups of all that shines, in order. Sources that name none are in the group "".
    pub(crate) fn source_groups(&self) -> Vec<String> {
        let used = self
            .meshes
            .iter()
            .filter(|mesh| !mesh.triangles.is_empty())
            .filter_map(|mesh| self.materials.get(mesh.material));
        let emitters = used.filter(|material| material.emits()).map(|material| material.group.clone());
        let sky = self.has_sky().then(|| SKY_GROUP.to_owned());
        let all: BTreeSet<_> = self.shining_lights().map(|light| light.group).chain(emitters).chain(sky).collect();
        all.into_iter().collect()
    }

    /// The light groups that [`RenderOptions::groups`](crate::RenderOptions::groups) may name: those that the lightmap
    /// keeps apart. Without one, or in live light, they are those of the sources.
    pub fn light_groups(&self) -> Vec<String> {
        self.mixable_groups().into_iter().filter(|name| !name.is_empty()).collect()
    }

    /// The same, with the group "" if there is one.
    pub(crate) fn mixable_groups(&self) -> Vec<String> {
        let fixed = self.lightmap.as_ref().filter(|lightmap| lightmap.live.is_none());
        fixed.map_or_else(|| self.source_groups(), |lightmap| lightmap.groups.clone())
    }

    pub(crate) fn check_groups(&self, factors: &BTreeMap<String, Vec3>) -> Result<()> {
        let known = self.light_groups();
        let Some(name) = factors.keys().find(|name| !known.contains(name)) else { return Ok(()) };
        Err(Error::Invalid(if self.source_groups().contains(name) {
            format!("the bake did not keep the light group \"{name}\" apart; bake again, and not as a draft")
        } else if known.is_empty() {
            format!("no light group is named \"{name}\"; the scene has none")
        } else {
            format!("no light group is named \"{name}\"; there are \"{}\"", known.join("\", \""))
        }))
    }
}
