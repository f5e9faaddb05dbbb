//! What a scene remembers of its file, beyond what is drawn.

use glam::DMat4;
use serde_json::Value;

use super::Baking;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Source {
    /// Each after its parent.
    pub nodes: Vec<Node>,
    pub copyright: Option<String>,
    /// What other programs keep on the file as a whole, on its credits, and on the scene that is shown.
    pub file_extras: Option<Value>,
    pub asset_extras: Option<Value>,
    pub scene_extras: Option<Value>,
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
    pub extras: Option<Value>,
    pub mesh_extras: Option<Value>,
    pub camera: Option<Projection>,
    pub baking: Baking,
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

/// Where in the file a mesh came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// An index into [`Source::nodes`].
    pub node: Option<usize>,
    /// In a glTF file: the index of the mesh, and of the primitive within it. Instances have the same.
    pub primitive: Option<[usize; 2]>,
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
