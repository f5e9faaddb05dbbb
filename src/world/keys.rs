//! Keys that cover all that blocks light or shapes the atlas. Of colours, only those of glass count.
//!
//! No key depends on where its object comes in the scene's lists.

use rayon::prelude::*;

use super::{Object, World};
use crate::cache::{Digest, Key};
use crate::scene::{Alpha, Material, Mesh};

impl World<'_> {
    pub fn object_keys(&self) -> Vec<Key> {
        let of_mesh = |mesh: &Mesh| {
            let mut digest = surface_digest(mesh, &self.scene.materials[mesh.material]);
            digest.add(&mesh.triangles).add(&mesh.positions).add(&mesh.normals).key()
        };
        let mesh_keys: Vec<_> = self.scene.meshes.par_iter().map(of_mesh).collect();
        let of_object = |object: &Object| {
            let mesh_key = mesh_keys[object.mesh_index];
            let Some(instance) = object.instance() else { return mesh_key };
            Digest::new("instance").add(&mesh_key).add(&instance.transform.to_cols_array()).key()
        };
        self.objects.iter().map(of_object).collect()
    }

    /// Covers some triangles of an object whose key is `whole`. It outlasts a change to the object's other triangles,
    /// unless light passes through the object.
    pub fn key_of_triangles(&self, object: &Object, whole: &Key, triangles: impl Iterator<Item = u32>) -> Key {
        let material = &self.scene.materials[object.mesh.material];
        let mut digest = Digest::new("triangles");
        digest.add(&[u8::from(material.double_sided)]).add(&[object.mesh.baking.density()]);
        if material.transmitted() > 0.0 || material.alpha != Alpha::Opaque {
            digest.add(whole);
        }
        let shapes = triangles.map(|triangle| [self.corners(triangle), self.vertex_normals(triangle)]);
        digest.add(&Vec::from_iter(shapes)).key()
    }
}

/// Covers all of a mesh that counts, but for its shape.
fn surface_digest(mesh: &Mesh, material: &Material) -> Digest {
    let mut digest = Digest::new("surface");
    digest.add(&[u8::from(material.double_sided)]).add(&[mesh.baking.density()]);
    if material.transmitted() > 0.0 {
        digest.add(&[(material.base_color.truncate() * material.face_tint()).extend(material.transmitted())]);
        let maps = [&material.base_color_map, &material.transmission_map].into_iter().flatten();
        maps.for_each(|texture| texture.describe(&mesh.uv_sets, digest.add(&[texture.channel as u8])));
    }
    if let Some(cutoff) = material.alpha.cutoff() {
        digest.add(&[cutoff, material.base_color.w]).add(&Vec::from_iter(mesh.colors.iter().map(|color| color.w)));
        digest.add(&[u8::from(material.alpha == Alpha::Blend)]);
        material.base_color_map.iter().for_each(|texture| texture.describe(&mesh.uv_sets, &mut digest));
    }
    digest
}
