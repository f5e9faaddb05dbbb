//! Primitives compressed by `KHR_draco_mesh_compression`.

use std::collections::BTreeMap;

use draco_core::{DecodeLimits, DecoderBuffer, MeshDecoder};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use serde::Deserialize;

use super::super::Parsed;
use super::accessor::{Accessor, full_scale};
use super::document::Document;
use crate::limits;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Extension {
    buffer_view: Index<json::buffer::View>,
    /// Draco's identifier for each glTF attribute.
    attributes: BTreeMap<String, u32>,
}

pub(super) struct Decompressed {
    mesh: draco_core::Mesh,
    attributes: BTreeMap<String, u32>,
}

pub(super) fn extension(primitive: &json::mesh::Primitive) -> Option<&serde_json::Value> {
    primitive.extensions.as_ref()?.others.get("KHR_draco_mesh_compression")
}

impl Decompressed {
    /// `declared_triangles` is what was counted against the scene's limit, so the stream may hold no more.
    pub fn new(document: &Document, extension: &serde_json::Value, declared_triangles: usize) -> Parsed<Self> {
        let extension = Extension::deserialize(extension).map_err(|error| format!("its Draco extension: {error}"))?;
        let limits = DecodeLimits::default()
            .with_max_faces(declared_triangles as u64)
            .with_max_points(3 * limits::TRIANGLES as u64);
        let mut stream = DecoderBuffer::new(document.view(extension.buffer_view)?).with_limits(limits);
        let mut mesh = draco_core::Mesh::new();
        let decoded = MeshDecoder::new().decode(&mut stream, &mut mesh);
        decoded.map_err(|error| format!("its Draco data cannot be decoded: {error}"))?;
        Ok(Self { mesh, attributes: extension.attributes })
    }

    pub fn triangles(&self) -> Vec<[u32; 3]> {
        self.mesh.faces().iter().map(|face| face.map(|point| point.0)).collect()
    }

    /// The attribute called `name`, which `description` describes; `None` if it is not compressed.
    pub fn attribute(&self, name: &str, description: &json::Accessor) -> Parsed<Option<Accessor<'static>>> {
        let Some(&id) = self.attributes.get(name) else { return Ok(None) };
        let attribute = self.mesh.attribute_by_unique_id(id).ok_or_else(|| format!("its Draco data lacks {name}"))?;
        let width = usize::from(attribute.num_components()).clamp(1, 4);
        let mut values = attribute.read_f32s(self.mesh.num_points(), width);
        if let Checked::Valid(component) = description.component_type
            && let Some(divisor) = full_scale(component.0).filter(|_| description.normalized)
        {
            values.iter_mut().for_each(|value| *value = (*value / divisor).max(-1.0));
        }
        Ok(Some(Accessor::from_floats(&values, width)))
    }
}
