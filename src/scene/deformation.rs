//! Skins and morph targets. shaders/motion/deform.comp does on the device what [`Deformation::apply`] does here.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, DMat4, Vec3, Vec4};

use super::instancing::VertexTransform;
use super::{Mesh, Mount, Pose};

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

    /// `mesh` before it is deformed, with its triangles in the file's order of corners.
    pub fn bind_mesh(&self, mesh: &Mesh) -> Mesh {
        let mut bound = Mesh {
            positions: self.shape.positions.clone(),
            normals: self.shape.normals.clone(),
            tangents: self.shape.tangents.clone(),
            deformation: None,
            ..mesh.clone()
        };
        if bound.origin.is_mirrored {
            bound.reverse_triangles();
        }
        bound
    }

    /// `mesh` in a pose, in world space.
    pub fn apply(&self, mesh: &Mesh, pose: &Pose) -> Mesh {
        let mut posed = self.bind_mesh(mesh);
        for (target, &weight) in self.shape.targets.iter().zip(&pose.weights[self.weights()]) {
            target.add_to(&mut posed, weight);
        }
        let joints: Vec<DMat4> = self.joints.iter().map(|&joint| pose.transform(joint).into()).collect();
        let mut mirrored_vertices = 0;
        for vertex in 0..posed.positions.len() {
            let influences = self.shape.influences_of(vertex).iter().filter(|influence| influence.weight > 0.0);
            let blend = influences.map(|influence| joints[influence.joint as usize] * f64::from(influence.weight));
            let transform = VertexTransform::new(DAffine3::from_mat4(blend.sum()));
            transform.apply(&mut posed, vertex);
            mirrored_vertices += usize::from(transform.mirrors);
        }
        if 2 * mirrored_vertices > posed.positions.len() {
            posed.reverse_triangles();
        }
        posed
    }
}

impl MorphTarget {
    fn add_to(&self, mesh: &mut Mesh, weight: f32) {
        if weight == 0.0 {
            return;
        }
        mesh.positions.iter_mut().zip(&self.positions).for_each(|(value, by)| *value += by * weight);
        mesh.normals.iter_mut().zip(&self.normals).for_each(|(value, by)| *value += by * weight);
        mesh.tangents.iter_mut().zip(&self.tangents).for_each(|(value, by)| *value += by.extend(0.0) * weight);
    }
}
