//! Skins and morph targets.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, Vec3, Vec4};

use super::{Mount, Pose};

/// How a mesh's vertices follow a pose. The mesh itself holds them at rest, in world space.
#[derive(Clone, Debug)]
pub(crate) struct Deformation {
    pub shape: Arc<BindShape>,
    /// For each joint, from the bind shape's space to the scene's. A mesh with no skin has one, which is its node.
    pub joints: Vec<Mount>,
    /// Where the weights of its morph targets start among a pose's.
    pub first_weight: usize,
}

/// A mesh's vertices before any morph target or joint has moved them.
#[derive(Debug, Default)]
pub(crate) struct BindShape {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub tangents: Vec<Vec4>,
    /// Whether the file gave no normals, so that each triangle is flat in every pose.
    pub is_faceted: bool,
    /// The same number for each vertex, one vertex after another. A vertex's weights sum to 1.
    pub influences: Vec<Influence>,
    pub targets: Vec<MorphTarget>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Influence {
    pub joint: u32,
    pub weight: f32,
}

/// What a weight of 1 adds to each vertex. An attribute that it leaves alone is empty.
#[derive(Debug)]
pub(crate) struct MorphTarget {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub tangents: Vec<Vec3>,
}

impl BindShape {
    pub fn influences_per_vertex(&self) -> usize {
        self.influences.len() / self.positions.len().max(1)
    }

    pub fn influences_of(&self, vertex: usize) -> &[Influence] {
        let count = self.influences_per_vertex();
        &self.influences[vertex * count..][..count]
    }
}

impl Deformation {
    /// The places of its morph targets' weights among a pose's.
    pub fn weights(&self) -> Range<usize> {
        self.first_weight..self.first_weight + self.shape.targets.len()
    }

    /// The strongest joint of its first vertex, which speaks for the whole mesh where one scale or one winding must do.
    pub fn first_mount(&self) -> Mount {
        let influences = self.shape.influences_of(0).iter();
        let strongest = influences.max_by(|a, b| a.weight.total_cmp(&b.weight));
        self.joints[strongest.map_or(0, |influence| influence.joint as usize)]
    }

    pub fn first_joint(&self, pose: &Pose) -> DAffine3 {
        pose.transform(self.first_mount())
    }

    pub fn is_mirrored(&self, pose: &Pose) -> bool {
        self.first_joint(pose).matrix3.determinant() < 0.0
    }
}
