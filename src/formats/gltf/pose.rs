//! Puts a primitive where a node shows it, with its morph targets and its skin as the file leaves them.

use glam::{DMat3, DMat4, Mat4, Vec3, Vec4};
use gltf::json::mesh::Semantic;
use gltf::json::{self, Index};

use super::super::{Parsed, geometry};
use super::accessor::Accessor;
use super::document::Document;
use super::nodes::{ShownNode, Tree};
use super::primitive::Primitive;
use crate::scene::Mesh;

pub(super) fn in_world(
    document: &Document,
    tree: &Tree,
    node: &ShownNode,
    to_node: DMat4,
    source: &json::Mesh,
    primitive: &Primitive,
) -> Parsed<Mesh> {
    let mut mesh = primitive.mesh.clone();
    let weights = node.source.weights.as_deref().or(source.weights.as_deref()).unwrap_or_default();
    morph(document, primitive, weights, &mut mesh)?;

    let skinned = node.source.skin.map(|skin| skin_transforms(document, tree, skin, primitive)).transpose()?;
    let rigid = Transform::new(node.world * to_node);
    let mut mirrored_vertices = 0;
    for vertex in 0..mesh.positions.len() {
        let blended = skinned.as_ref().and_then(|transforms| transforms[vertex]).map(Transform::new);
        let transform = blended.as_ref().unwrap_or(&rigid);
        transform.apply(&mut mesh, vertex)?;
        mirrored_vertices += usize::from(transform.mirrors);
    }
    mesh.origin.is_mirrored = 2 * mirrored_vertices > mesh.positions.len();
    mesh.triangles.iter_mut().for_each(|triangle| *triangle = mesh.origin.reorder(*triangle));
    Ok(mesh)
}

struct Transform {
    points: DMat4,
    normals: DMat3,
    mirrors: bool,
}

impl Transform {
    fn new(points: DMat4) -> Self {
        let linear @ DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(points);
        let mirrors = linear.determinant() < 0.0;
        // The cofactors are the inverse transpose times the determinant, and exist even where a scale is zero.
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        Self { points, normals: if mirrors { -cofactors } else { cofactors }, mirrors }
    }

    fn apply(&self, mesh: &mut Mesh, vertex: usize) -> Parsed<()> {
        let position = geometry::check_position(mesh.positions[vertex])?.as_dvec3();
        mesh.positions[vertex] = geometry::check_position((self.points * position.extend(1.0)).truncate().as_vec3())?;
        if let Some(normal) = mesh.normals.get_mut(vertex) {
            *normal = (self.normals * normal.as_dvec3()).normalize_or_zero().as_vec3();
        }
        if let Some(tangent) = mesh.tangents.get_mut(vertex) {
            let direction = (DMat3::from_mat4(self.points) * tangent.truncate().as_dvec3()).normalize_or_zero();
            *tangent = direction.as_vec3().extend(if self.mirrors { -tangent.w } else { tangent.w });
        }
        Ok(())
    }
}

fn morph(document: &Document, primitive: &Primitive, weights: &[f32], mesh: &mut Mesh) -> Parsed<()> {
    let targets = primitive.source.targets.iter().flatten();
    for (target, &weight) in targets.zip(weights).filter(|(_, weight)| **weight != 0.0) {
        let offsets = |index: Option<Index<json::Accessor>>| {
            let Some(index) = index else { return Ok(Vec::new()) };
            let offsets = primitive.gather(&Accessor::new(document, index)?, Vec3::ZERO);
            offsets.map_err(|cause| format!("a morph target {cause}"))
        };
        mesh.positions.iter_mut().zip(offsets(target.positions)?).for_each(|(value, by)| *value += by * weight);
        mesh.normals.iter_mut().zip(offsets(target.normals)?).for_each(|(value, by)| *value += by * weight);
        mesh.tangents
            .iter_mut()
            .zip(offsets(target.tangents)?)
            .for_each(|(value, by)| *value += by.extend(0.0) * weight);
    }
    Ok(())
}

/// Each vertex's blend of its joints' transforms, which replaces the node's own; `None` where no joint has weight.
fn skin_transforms(
    document: &Document,
    tree: &Tree,
    skin: Index<json::Skin>,
    primitive: &Primitive,
) -> Parsed<Vec<Option<DMat4>>> {
    let joints = joint_transforms(document, tree, document.get("skin", skin)?)?;
    let mut sums = vec![(DMat4::ZERO, 0.0); primitive.mesh.positions.len()];
    for set in 0.. {
        let indices = primitive.attribute(Semantic::Joints(set), Vec4::ZERO)?;
        let weights = primitive.attribute(Semantic::Weights(set), Vec4::ZERO)?;
        if weights.is_empty() {
            break;
        }
        for ((sum, total), (indices, weights)) in sums.iter_mut().zip(indices.iter().zip(&weights)) {
            let influences = indices.to_array().into_iter().zip(weights.as_dvec4().to_array());
            for (index, weight) in influences.filter(|&(_, weight)| weight > 0.0) {
                let joint = joints.get(index as usize).ok_or_else(|| format!("skin {skin} has no joint {index}"))?;
                *sum += *joint * weight;
                *total += weight;
            }
        }
    }
    Ok(sums.into_iter().map(|(sum, total)| (total > 0.0).then(|| sum / total)).collect())
}

fn joint_transforms(document: &Document, tree: &Tree, skin: &json::Skin) -> Parsed<Vec<DMat4>> {
    let inverse_binds = skin.inverse_bind_matrices.map(|index| Accessor::new(document, index)).transpose()?;
    if inverse_binds.as_ref().is_some_and(|matrices| matrices.width != 16 || matrices.count < skin.joints.len()) {
        return Err("its skin lacks an inverse bind matrix for some joints".to_owned());
    }
    let transform = |(place, &joint): (usize, &Index<json::Node>)| {
        document.get("node", joint)?;
        let inverse_bind =
            inverse_binds.as_ref().map(|matrices| Mat4::from_cols_array(&matrices.floats(place, [0.0; 16])));
        Ok(tree.world[joint.value()] * inverse_bind.unwrap_or(Mat4::IDENTITY).as_dmat4())
    };
    skin.joints.iter().enumerate().map(transform).collect()
}
