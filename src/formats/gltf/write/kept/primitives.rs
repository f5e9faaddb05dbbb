//! Gives a source's primitive new texture coordinates. Its triangles stay; its vertices are split, and keep their encodings.

use glam::{Vec2, Vec4, Vec4Swizzles};
use gltf::json::accessor::{ComponentType, Type};
use gltf::json::buffer::{Stride, Target};
use gltf::json::{self, Index};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::super::glb::{Glb, Written, zeros};
use crate::formats::gltf::accessor::Accessor;
use crate::formats::gltf::document::Document;
use crate::formats::gltf::primitive::Primitive;
use crate::scene::{Bounds, Mesh, Pages};

pub struct Rewrite<'a> {
    /// An instance of the primitive.
    pub mesh: &'a Mesh,
    /// Where its lightmap coordinates go, if it gets any.
    pub new_set: Option<usize>,
    /// Whether the mesh's other sets take the place of the file's.
    pub replaces_sets: bool,
}

/// The vertices that are written: each one's place in the file's accessors, and in the mesh unless its triangle collapsed.
type Vertices = Vec<(usize, Option<usize>)>;

impl Rewrite<'_> {
    pub fn write(
        &self,
        document: &Document,
        source: &json::mesh::Primitive,
        pages: Pages,
        json: &mut Value,
        glb: &mut Glb,
    ) -> Written<()> {
        let (mesh, primitive) = (self.mesh, Primitive::read(document, source)?);
        let (vertices, indices) = self.split(&primitive);
        let weight_sums = weight_sums(document, &primitive, &json["attributes"], &vertices)?;
        let is_replaced = |name: &str| {
            let set = name.strip_prefix("TEXCOORD_").and_then(|set| set.parse::<usize>().ok());
            set.is_some_and(|set| {
                self.new_set.is_some_and(|new| set >= new) || (self.replaces_sets && set < mesh.uv_sets.len())
            })
        };
        for (name, index) in json["attributes"].as_object_mut().into_iter().flat_map(|all| {
            all.retain(|name, _| !is_replaced(name));
            all
        }) {
            let values = primitive.accessor(document, name, accessor_index(index))?;
            *index = pick(glb, name, values, &vertices, &weight_sums)?;
        }
        let targets = json.get_mut("targets").and_then(Value::as_array_mut).into_iter().flatten();
        for (name, index) in targets.filter_map(Value::as_object_mut).flatten() {
            *index = pick(glb, name, Accessor::new(document, accessor_index(index))?, &vertices, &weight_sums)?;
        }

        let values =
            |of: &dyn Fn(usize) -> Vec2| Vec::from_iter(vertices.iter().map(|vertex| vertex.1.map_or(Vec2::ZERO, of)));
        let mut sets = Vec::from_iter(
            (0..mesh.uv_sets.len())
                .filter(|_| self.replaces_sets)
                .map(|set| (set, values(&|vertex| mesh.uv(set, vertex)))),
        );
        if let Some(set) = self.new_set {
            // A mesh with instances has the file's coordinates already.
            let to_file = |uv: Vec2| if mesh.instances.is_empty() { pages.to_file(mesh.placement, uv) } else { uv };
            let in_file = |half: fn(Vec4) -> Vec2| values(&|vertex| to_file(half(mesh.lightmap_uvs[vertex])));
            let (fronts, backs) = (in_file(Vec4::xy), in_file(Vec4::zw));
            sets.extend((backs != fronts).then_some((set + 1, backs)));
            sets.push((set, fronts));
        }
        for (set, uvs) in sets {
            json["attributes"][format!("TEXCOORD_{set}")] = glb.attribute(&uvs).value().into();
        }
        // Sets must be numbered without a gap, and sharing an accessor costs nothing.
        for set in (0..self.new_set.unwrap_or(0)).rev() {
            if json["attributes"].get(format!("TEXCOORD_{set}")).is_none() {
                json["attributes"][format!("TEXCOORD_{set}")] =
                    json["attributes"][format!("TEXCOORD_{}", set + 1)].clone();
            }
        }

        let written = match vertices.len() < usize::from(u16::MAX) {
            true => glb.accessor(
                &Vec::from_iter(indices.iter().map(|&index| index as u16)),
                Target::ElementArrayBuffer,
                ComponentType::U16,
                Type::Scalar,
            ),
            false => glb.indices(indices.as_chunks().0),
        };
        (json["indices"], json["mode"]) = (written.value().into(), json::mesh::TRIANGLES.into());
        if let Some(members) = json.as_object_mut() {
            members
                .get_mut("extensions")
                .and_then(Value::as_object_mut)
                .map(|all| all.remove("KHR_draco_mesh_compression"));
            members.retain(|key, value| key != "extensions" || value.as_object().is_some_and(|all| !all.is_empty()));
        }
        Ok(())
    }

    /// Returns the vertices, and the triangles' indices.
    fn split(&self, primitive: &Primitive) -> (Vertices, Vec<u32>) {
        let (mut known, mut vertices, mut indices) = (FxHashMap::default(), Vertices::new(), Vec::new());
        let mut drawn = self.mesh.file_triangles().peekable();
        for (number, corners) in primitive.file_triangles().enumerate() {
            let own = drawn.next_if(|own| own.0 == number).map(|own| own.1);
            for (corner, in_file) in corners.into_iter().enumerate() {
                let in_mesh = own.map(|own| own[corner] as usize);
                let uvs = in_mesh
                    .and_then(|vertex| self.mesh.lightmap_uvs.get(vertex))
                    .map(|uvs| uvs.to_array().map(f32::to_bits));
                indices.push(*known.entry((in_file, in_mesh.is_some(), uvs)).or_insert_with(|| {
                    vertices.push((in_file, in_mesh));
                    vertices.len() as u32 - 1
                }));
            }
        }
        (vertices, indices)
    }
}

fn accessor_index(value: &Value) -> Index<json::Accessor> {
    Index::new(value.as_u64().and_then(|index| index.try_into().ok()).unwrap_or(u32::MAX))
}

/// For each vertex, the sum of its skin's weights in all their sets.
fn weight_sums(
    document: &Document,
    primitive: &Primitive,
    attributes: &Value,
    vertices: &Vertices,
) -> Written<Vec<f32>> {
    let mut sums = vec![0.0; vertices.len()];
    for (name, index) in attributes.as_object().into_iter().flatten().filter(|(name, _)| name.starts_with("WEIGHTS_")) {
        let weights = primitive.accessor(document, name, accessor_index(index))?.into_normalized();
        for (sum, &(vertex, _)) in sums.iter_mut().zip(vertices).filter(|(_, (vertex, _))| *vertex < weights.count) {
            *sum += weights.floats(vertex, [0.0; 4]).iter().sum::<f32>();
        }
    }
    Ok(sums)
}

/// Writes an attribute's values at the vertices, and returns the new accessor's index.
fn pick(glb: &mut Glb, name: &str, mut values: Accessor, vertices: &Vertices, weight_sums: &[f32]) -> Written<Value> {
    let Some(&kind) = [Type::Scalar, Type::Vec2, Type::Vec3, Type::Vec4].get(values.width - 1) else {
        return Err(format!("its {name} is a matrix, which cannot be split"));
    };
    if vertices.iter().any(|vertex| vertex.0 >= values.count) {
        return Err(format!("its {name} has fewer elements than there are positions"));
    }
    // Draco gives all values as floats, which joints may not be.
    let is_rounded = name.starts_with("JOINTS_") && values.component == ComponentType::F32;
    let component = if is_rounded { ComponentType::U16 } else { values.component };
    let (stride, mut bytes) = ((component.size() * values.width).next_multiple_of(4), Vec::new());
    for (&(vertex, _), total) in vertices.iter().zip(weight_sums) {
        let floats = values.floats(vertex, [0.0; 4]);
        // Its rounding also leaves weights a little off their sum.
        let is_off = name.starts_with("WEIGHTS_")
            && component == ComponentType::F32
            && (1e-7..1e-2).contains(&(total - 1.0).abs());
        match (is_rounded, is_off) {
            (true, _) => bytes.extend(floats.into_iter().flat_map(|joint| (joint as u16).to_le_bytes())),
            (_, true) => bytes.extend(floats[..values.width].iter().flat_map(|weight| (weight / total).to_le_bytes())),
            _ => bytes.extend(values.element(vertex)),
        }
        bytes.resize(bytes.len().next_multiple_of(stride), 0);
    }
    let view = glb.view(&bytes, Some(Target::ArrayBuffer));
    glb.root.buffer_views[view.value()].byte_stride =
        Some(Stride(stride)).filter(|_| stride != component.size() * values.width);

    // Bounds are of the values as they are stored.
    let normalized = std::mem::take(&mut values.normalized);
    let bounds = (name == "POSITION")
        .then(|| Bounds::of(vertices.iter().map(|vertex| values.floats(vertex.0, [0.0; 3]).into())));
    let described = json::Accessor {
        buffer_view: Some(view),
        normalized,
        min: bounds.map(|bounds| bounds.min.to_array().into()),
        max: bounds.map(|bounds| bounds.max.to_array().into()),
        ..zeros(vertices.len(), component, kind)
    };
    Ok(glb.add_accessor(described).value().into())
}
