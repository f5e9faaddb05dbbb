//! Buffer views compressed by `EXT_meshopt_compression`, or by its successor from Khronos.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use gltf::json::{self, Index};
use serde::Deserialize;

use super::super::Parsed;

/// The codec cannot shrink data further, so a view that claims more is damaged.
const GREATEST_RATIO: usize = 1024;

/// The library takes the stride from a type, so a function is made for each multiple of 4 up to 256.
macro_rules! for_each_stride {
    ($function:ident) => { for_each_stride!($function, 0 8 16 24 32 40 48 56) };
    ($function:ident, $($before:literal)*) => {
        [$(
            $function::<{ $before + 1 }>, $function::<{ $before + 2 }>, $function::<{ $before + 3 }>, $function::<{ $before + 4 }>,
            $function::<{ $before + 5 }>, $function::<{ $before + 6 }>, $function::<{ $before + 7 }>, $function::<{ $before + 8 }>,
        )*]
    };
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Compression {
    pub buffer: Index<json::Buffer>,
    #[serde(default)]
    pub byte_offset: u64,
    pub byte_length: u64,
    byte_stride: usize,
    count: usize,
    mode: Mode,
    #[serde(default)]
    filter: Filter,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Filter {
    #[default]
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

impl Compression {
    pub fn of(view: &json::buffer::View) -> Parsed<Option<Self>> {
        let named = |name| view.extensions.as_ref()?.others.get(name);
        let extension = named("EXT_meshopt_compression").or_else(|| named("KHR_meshopt_compression"));
        extension.map(Self::deserialize).transpose().map_err(|error| format!("its meshopt extension: {error}"))
    }

    /// The library aborts on a stride or a count that the extension forbids, so none reaches it.
    pub fn decode(&self, bytes: &[u8]) -> Parsed<Vec<u8>> {
        let Self { count, byte_stride: stride, .. } = *self;
        if count.saturating_mul(stride) / GREATEST_RATIO > bytes.len() {
            return Err(format!("its {} bytes of meshopt data cannot hold {count} elements", bytes.len()));
        }
        let forbidden = || format!("meshopt data of its kind cannot have {count} elements of {stride} bytes");
        let undecodable = |error: meshopt::Error| format!("its meshopt data cannot be decoded: {error}");
        match (self.mode, stride) {
            (Mode::Triangles, 2) if count % 3 == 0 => meshopt::decode_index_buffer::<u16>(bytes, count).map(as_bytes),
            (Mode::Triangles, 4) if count % 3 == 0 => meshopt::decode_index_buffer::<u32>(bytes, count).map(as_bytes),
            (Mode::Indices, 2) => meshopt::decode_index_sequence::<u16>(bytes, count).map(as_bytes),
            (Mode::Indices, 4) => meshopt::decode_index_sequence::<u32>(bytes, count).map(as_bytes),
            (Mode::Attributes, _) => {
                let mut words = vertex_decoder(stride).ok_or_else(forbidden)?(bytes, count).map_err(undecodable)?;
                match (self.filter, stride) {
                    (Filter::None, _) => {}
                    (Filter::Octahedral, 4) => meshopt::decode_filter_oct::<i8>(cast_slice_mut(&mut words)),
                    (Filter::Octahedral, 8) => meshopt::decode_filter_oct::<i16>(cast_slice_mut(&mut words)),
                    (Filter::Quaternion, 8) => meshopt::decode_filter_quat(cast_slice_mut(&mut words)),
                    (Filter::Exponential, _) => meshopt::decode_filter_exp::<1>(cast_slice_mut(&mut words)),
                    (Filter::Color, 4) => meshopt::decode_filter_color::<u8>(cast_slice_mut(&mut words)),
                    (Filter::Color, 8) => meshopt::decode_filter_color::<u16>(cast_slice_mut(&mut words)),
                    _ => return Err(forbidden()),
                }
                Ok(as_bytes(words))
            }
            _ => return Err(forbidden()),
        }
        .map_err(undecodable)
    }
}

/// `None` for a stride that the extension forbids.
pub(super) fn encode_attributes(bytes: &[u8], stride: usize) -> Option<Vec<u8>> {
    fn encode<const WORDS: usize>(bytes: &[u8]) -> Option<Vec<u8>> {
        // The extension knows only the codec's first version.
        meshopt::encode_vertex_buffer_level(&bytemuck::pod_collect_to_vec::<_, Vertex<WORDS>>(bytes), 0, Some(0)).ok()
    }
    const ENCODERS: [VertexEncoder; 64] = for_each_stride!(encode);
    for_stride(&ENCODERS, stride).filter(|_| bytes.len().is_multiple_of(stride))?(bytes)
}

/// The indices have `stride` bytes each. `None` if they are no whole triangles.
pub(super) fn encode_triangles(bytes: &[u8], stride: usize) -> Option<Vec<u8>> {
    let indices: Vec<u32> = match stride {
        _ if !bytes.len().is_multiple_of(3 * stride) => return None,
        2 => bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair).into()).collect(),
        4 => bytemuck::pod_collect_to_vec(bytes),
        _ => return None,
    };
    meshopt::encode_index_buffer(&indices, *indices.iter().max()? as usize + 1).ok()
}

fn as_bytes<T: Pod>(values: Vec<T>) -> Vec<u8> {
    cast_slice(&values).to_vec()
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Vertex<const WORDS: usize>([u32; WORDS]);

impl<const WORDS: usize> Default for Vertex<WORDS> {
    fn default() -> Self {
        Self([0; WORDS])
    }
}

type VertexEncoder = fn(&[u8]) -> Option<Vec<u8>>;
type VertexDecoder = fn(&[u8], usize) -> meshopt::Result<Vec<u32>>;

fn vertex_decoder(stride: usize) -> Option<VertexDecoder> {
    fn decode<const WORDS: usize>(bytes: &[u8], count: usize) -> meshopt::Result<Vec<u32>> {
        meshopt::decode_vertex_buffer::<Vertex<WORDS>>(bytes, count).map(bytemuck::cast_vec)
    }
    const DECODERS: [VertexDecoder; 64] = for_each_stride!(decode);
    for_stride(&DECODERS, stride)
}

fn for_stride<T: Copy>(functions: &[T; 64], stride: usize) -> Option<T> {
    functions.get((stride / 4).checked_sub(1)?).copied().filter(|_| stride.is_multiple_of(4))
}
