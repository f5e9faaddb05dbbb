//! Hands the nodes' marks for baking down to the meshes, and chooses meshes by them.

use std::borrow::Cow;

use super::{Baking, Mesh, Role, Scene};

impl Scene {
    /// Hands the nodes' marks down to the meshes. Instances whose marks differ get a mesh each.
    pub(crate) fn inherit_marks(&mut self) {
        let mut marks: Vec<Baking> = Vec::with_capacity(self.source.nodes.len());
        for node in &self.source.nodes {
            marks.push(node.parent.map_or(node.baking, |parent| node.baking.or(marks[parent])));
        }
        let with_marks = |mesh: Mesh| {
            let own = mesh.baking;
            let split = mesh.split_by_node(|node| node.map_or(own, |node| marks[node]));
            split.into_iter().map(|(mesh, baking)| Mesh { baking, ..mesh })
        };
        self.restate(|scene| {
            scene.meshes = std::mem::take(&mut scene.meshes).into_iter().flat_map(with_marks).collect()
        });
    }

    /// The same scene, with each animated mesh dynamic unless it is marked otherwise.
    pub(crate) fn with_animation_dynamic(&self) -> Cow<'_, Self> {
        self.with_dynamic(|mesh| mesh.baking.is_animated)
    }

    /// The scene as it is to be baked for frames: what can move is dynamic, unless it is marked otherwise. If that would
    /// leave nothing to carry a lightmap, all is baked where it rests.
    pub(crate) fn ready_to_move(&self) -> Cow<'_, Self> {
        let has_level = self.meshes.iter().any(|mesh| mesh.baking.has_lightmap() && !mesh.moves());
        self.with_dynamic(|mesh| has_level && mesh.moves())
    }

    fn with_dynamic(&self, is_dynamic: impl Fn(&Mesh) -> bool) -> Cow<'_, Self> {
        let mut scene = Cow::Borrowed(self);
        for (index, mesh) in self.meshes.iter().enumerate() {
            if mesh.baking.role.is_none() && is_dynamic(mesh) {
                scene.to_mut().meshes[index].baking.role = Some(Role::Dynamic);
            }
        }
        scene
    }

    /// What a bake sees: the same meshes, but that the dynamic ones and the backdrops are empty.
    pub(crate) fn without_unbaked_meshes(&self) -> Cow<'_, Self> {
        self.with_emptied(|baking| baking.role == Some(Role::Dynamic) || baking.is_backdrop())
    }

    /// What casts shadows in a frame.
    pub(crate) fn without_backdrops(&self) -> Cow<'_, Self> {
        self.with_emptied(Baking::is_backdrop)
    }

    /// Every mesh keeps its index.
    fn with_emptied(&self, is_emptied: impl Fn(Baking) -> bool) -> Cow<'_, Self> {
        let mut scene = Cow::Borrowed(self);
        for (index, mesh) in self.meshes.iter().enumerate().filter(|(_, mesh)| is_emptied(mesh.baking)) {
            scene.to_mut().meshes[index] = Mesh { baking: mesh.baking, ..Mesh::new(&mesh.name, mesh.material) };
        }
        scene
    }
}
