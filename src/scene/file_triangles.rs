//! Matches a scene's triangles to those of its file, so that a bake can hand the file back.

use super::{GltfFile, Mesh, Scene};
use crate::cache::{Digest, Key};

impl Mesh {
    /// Each triangle's number in its file, and its vertices in the file's order.
    pub(crate) fn file_triangles(&self) -> impl Iterator<Item = (usize, [u32; 3])> {
        let numbers = (0..).filter(|number| self.origin.dropped.binary_search(number).is_err());
        numbers.zip(self.triangles.iter().map(|&triangle| self.origin.reorder(triangle)))
    }
}

impl Scene {
    /// Covers the place and the material of every triangle, but not how they share vertices.
    pub(crate) fn triangles_key(&self) -> Key {
        let mut digest = Digest::new("triangles");
        for mesh in &self.meshes {
            digest
                .add(&[mesh.material])
                .add(&Vec::from_iter(mesh.triangles.iter().map(|&triangle| mesh.corners(triangle))));
            mesh.instances.iter().for_each(|instance| _ = digest.add(&instance.transform.to_cols_array()));
        }
        digest.key()
    }

    /// The file that it came from, unless its triangles have changed since.
    pub(crate) fn unchanged_gltf(&self) -> Option<&GltfFile> {
        self.source.gltf.as_deref().filter(|file| file.triangles == self.triangles_key())
    }
}
