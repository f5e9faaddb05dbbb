//! A GLB file being put together.

use bytemuck::Pod;
use gltf::json::accessor::{ComponentType, GenericComponentType, Type};
use gltf::json::buffer::{Target, View};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Accessor, Index};
use serde::Serialize;
use serde_json::Value;

use crate::formats::gltf::marks;

/// A result whose error is a cause alone, for a caller that knows which file to blame.
pub type Written<T> = Result<T, String>;

#[derive(Default)]
pub struct Glb {
    pub root: json::Root,
    binary: Vec<u8>,
    /// Places in a source's lists that nothing uses any more. They are filled first, since other indices must not change.
    pub free_views: Vec<usize>,
    pub free_accessors: Vec<usize>,
}

fn put<T>(list: &mut Vec<T>, free: &mut Vec<usize>, item: T) -> Index<T> {
    let Some(place) = free.pop() else { return Index::push(list, item) };
    list[place] = item;
    Index::new(place as u32)
}

pub fn kept(theirs: Option<&Value>) -> json::Extras {
    theirs.and_then(|theirs| serde_json::value::to_raw_value(theirs).ok())
}

/// The source's `extras`, with `ours` under the key `rugose`.
pub fn extras(theirs: Option<&Value>, ours: impl Serialize) -> Written<json::Extras> {
    Ok(kept(Some(&marks::with(theirs, "rugose", to_json(&ours)?))))
}

impl Glb {
    pub fn use_extension(&mut self, name: &str) {
        if !self.root.extensions_used.iter().any(|used| used == name) {
            self.root.extensions_used.push(name.into());
        }
    }

    pub fn require_extension(&mut self, name: &str) {
        self.use_extension(name);
        if !self.root.extensions_required.iter().any(|required| required == name) {
            self.root.extensions_required.push(name.into());
        }
    }

    pub fn view(&mut self, bytes: &[u8], target: Option<Target>) -> Index<View> {
        let view = self.store(bytes, target);
        put(&mut self.root.buffer_views, &mut self.free_views, view)
    }

    /// Adds the bytes, and returns a view of them that is in no list yet.
    pub fn store(&mut self, bytes: &[u8], target: Option<Target>) -> View {
        View {
            buffer: Index::new(0),
            byte_offset: Some(self.append(bytes).into()),
            byte_length: bytes.len().into(),
            byte_stride: None,
            target: target.map(Valid),
            name: None,
            extensions: None,
            extras: None,
        }
    }

    /// Adds the bytes, and returns their offset.
    pub fn append(&mut self, bytes: &[u8]) -> usize {
        let offset = self.binary.len();
        self.binary.extend_from_slice(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        offset
    }

    pub fn bytes(&self, offset: usize, length: usize) -> &[u8] {
        &self.binary[offset..][..length]
    }

    /// An image that already has these bytes.
    pub fn find_image(&self, bytes: &[u8]) -> Option<Index<json::Image>> {
        let stored = |image: &json::Image| {
            let view = self.root.get(image.buffer_view?)?;
            self.binary.get(view.byte_offset?.0 as usize..)?.get(..view.byte_length.0 as usize)
        };
        self.root.images.iter().position(|image| stored(image) == Some(bytes)).map(|place| Index::new(place as u32))
    }

    /// `T` is a vector of two to four floats.
    pub fn attribute<T: Pod>(&mut self, values: &[T]) -> Index<Accessor> {
        let kind = [Type::Vec2, Type::Vec3, Type::Vec4][size_of::<T>() / 4 - 2];
        self.accessor(values, Target::ArrayBuffer, ComponentType::F32, kind)
    }

    pub fn indices(&mut self, triangles: &[[u32; 3]]) -> Index<Accessor> {
        self.accessor(triangles.as_flattened(), Target::ElementArrayBuffer, ComponentType::U32, Type::Scalar)
    }

    pub fn accessor<T: Pod>(
        &mut self,
        values: &[T],
        target: Target,
        component: ComponentType,
        kind: Type,
    ) -> Index<Accessor> {
        let buffer_view = Some(self.view(bytemuck::cast_slice(values), Some(target)));
        self.add_accessor(Accessor { buffer_view, ..zeros(values.len(), component, kind) })
    }

    pub fn add_accessor(&mut self, accessor: Accessor) -> Index<Accessor> {
        put(&mut self.root.accessors, &mut self.free_accessors, accessor)
    }

    pub fn finish(mut self) -> Written<Vec<u8>> {
        let byte_length = self.binary.len().into();
        self.root.push(json::Buffer { byte_length, name: None, uri: None, extensions: None, extras: None });
        let text = self.root.to_vec().map_err(|error| error.to_string())?;
        self.wrap(text)
    }

    /// The same, with other JSON in place of its own.
    pub fn finish_as(self, json: Value) -> Written<Vec<u8>> {
        self.finish_with_buffers(json, [])
    }

    /// The same, with `others` after the buffer that it holds.
    pub fn finish_with_buffers(self, mut json: Value, others: impl IntoIterator<Item = Value>) -> Written<Vec<u8>> {
        json["buffers"] = [serde_json::json!({ "byteLength": self.binary.len() })].into_iter().chain(others).collect();
        self.wrap(json.to_string().into())
    }

    fn wrap(self, text: Vec<u8>) -> Written<Vec<u8>> {
        // The library works out the length.
        let header = gltf::binary::Header { magic: *b"glTF", version: 2, length: 0 };
        if u32::try_from(text.len() + self.binary.len() + 32).is_err() {
            return Err("a GLB cannot exceed 4 GiB".into());
        }
        gltf::Glb { header, json: text.into(), bin: Some(self.binary.into()) }
            .to_vec()
            .map_err(|error| error.to_string())
    }
}

/// An accessor with no buffer view.
pub fn zeros(count: usize, component: ComponentType, kind: Type) -> Accessor {
    Accessor {
        buffer_view: None,
        byte_offset: None,
        count: count.into(),
        component_type: Valid(GenericComponentType(component)),
        type_: Valid(kind),
        min: None,
        max: None,
        normalized: false,
        sparse: None,
        name: None,
        extensions: None,
        extras: None,
    }
}

pub fn to_json(value: &impl Serialize) -> Written<Value> {
    serde_json::to_value(value).map_err(|error| error.to_string())
}
