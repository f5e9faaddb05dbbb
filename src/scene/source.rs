//! What a scene remembers of its file, beyond what is drawn.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DMat4;
use serde_json::Value;

use super::{Baking, Camera, Light, Material, NodeMove};
use crate::cache::Key;

#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    /// Each after its parent.
    pub nodes: Vec<Node>,
    /// Whether an engine may show meshes of the file that the scene lacks: hidden ones, or lower levels of detail.
    pub has_undrawn_meshes: bool,
    pub copyright: Option<String>,
    /// What other programs keep on the file as a whole, on its credits, and on the scene that is shown.
    pub file_extras: Option<Value>,
    pub asset_extras: Option<Value>,
    pub scene_extras: Option<Value>,
    pub gltf: Option<Arc<GltfFile>>,
}

/// A glTF file, and the scene as it was read from it, so that a bake can hand the file back with only the changes.
#[derive(Clone)]
pub(crate) struct GltfFile {
    pub path: PathBuf,
    pub bytes: Arc<Vec<u8>>,
    /// From [`Scene::triangles_key`](super::Scene::triangles_key).
    pub triangles: Key,
    /// Each with its index in the file, unless it is the default one.
    pub materials: Vec<(Option<usize>, Material)>,
    pub lights: Vec<Light>,
    pub camera: Option<Camera>,
}

impl std::fmt::Debug for GltfFile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("GltfFile").finish_non_exhaustive()
    }
}

/// A place in the file's hierarchy, whether or not anything is drawn there.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Node {
    pub name: String,
    /// An index into [`Source::nodes`].
    pub parent: Option<usize>,
    /// Its index in a glTF file, which may have nodes that are not shown.
    pub index_in_file: Option<usize>,
    /// To its parent's space. The scene's meshes, lights and camera already have it applied.
    pub transform: DMat4,
    /// What a scene file or the viewer has done to it since. The meshes have that applied too.
    pub moved: NodeMove,
    pub extras: Option<Value>,
    pub mesh_extras: Option<Value>,
    pub camera: Option<Projection>,
    pub baking: Baking,
    /// Whether the file hides it, so that the scene has neither its mesh nor its light.
    pub is_hidden: bool,
}

/// A camera that looks along its node's -Z axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Projection {
    /// The vertical field of view is in radians.
    Perspective {
        fov: f32,
        aspect: Option<f32>,
        near: f32,
        far: Option<f32>,
    },
    Orthographic {
        half_width: f32,
        half_height: f32,
        near: f32,
        far: f32,
    },
}

impl Source {
    /// From each node's space to the scene's.
    pub fn world_transforms(&self) -> Vec<DMat4> {
        let mut worlds: Vec<DMat4> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            worlds.push(node.parent.map_or(node.transform, |parent| worlds[parent] * node.transform));
        }
        worlds
    }
}

impl Node {
    /// A group with no transform.
    pub fn named(name: impl Into<String>, parent: Option<usize>) -> Self {
        Self { name: name.into(), parent, ..Self::default() }
    }
}
