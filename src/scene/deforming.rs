//! Deforms a mesh on the host. shaders/motion/deform.comp does on the device what [`Deformation::apply`] does here.

use glam::{DAffine3, DMat4};

use super::instancing::VertexTransform;
use super::{Deformation, Mesh, MorphTarget, Pose};

impl Deformation {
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
