//! The source's cameras, and the one that gives the view.

use glam::{DMat4, DVec3};
use gltf::json::camera::{Orthographic, Perspective, Type};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Index};

use super::glb::Glb;
use crate::scene::{Camera, Node, Projection, Scene};

/// Whether the first of the nodes' perspective cameras already gives `view`.
pub fn is_first(view: &Camera, nodes: &[Node], worlds: &[DMat4]) -> bool {
    let first = nodes.iter().zip(worlds).find_map(|(node, world)| match node.camera? {
        Projection::Perspective { fov, .. } => Some((fov, world)),
        Projection::Orthographic { .. } => None,
    });
    first.is_some_and(|(fov, world)| {
        let is_along = |local, axis| world.transform_vector3(local).normalize().as_vec3().abs_diff_eq(axis, 1e-3);
        let [_, up, back] = view.axes();
        world.w_axis.truncate().as_vec3() == view.eye
            && is_along(DVec3::Y, up)
            && is_along(DVec3::Z, back)
            && (fov.to_degrees() - view.fov).abs() < 1e-3
    })
}

pub fn of_view(view: &Camera, scene: &Scene) -> Projection {
    let near = (1e-3 * scene.bounds().diagonal()).max(1e-6);
    Projection::Perspective { fov: view.fov.to_radians(), aspect: None, near, far: None }
}

pub fn add(glb: &mut Glb, projection: Projection) -> Index<json::Camera> {
    let (kind, perspective, orthographic) = match projection {
        Projection::Perspective { fov: yfov, aspect: aspect_ratio, near: znear, far: zfar } => (
            Type::Perspective,
            Some(Perspective { yfov, aspect_ratio, znear, zfar, extensions: None, extras: None }),
            None,
        ),
        Projection::Orthographic { half_width: xmag, half_height: ymag, near: znear, far: zfar } => {
            (Type::Orthographic, None, Some(Orthographic { xmag, ymag, znear, zfar, extensions: None, extras: None }))
        }
    };
    glb.root.push(json::Camera {
        type_: Valid(kind),
        perspective,
        orthographic,
        name: None,
        extensions: None,
        extras: None,
    })
}
