//! Typed access to buffer data: interleaved, sparse or quantized.
//!
//! Elements are decoded on demand, so memory follows what is drawn and not what a header claims.

use std::borrow::Cow;

use gltf::json::accessor::{ComponentType, sparse::Sparse};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use rustc_hash::FxHashMap;

use super::super::Parsed;
use super::document::{Document, slice};

pub(super) struct Accessor<'a> {
    pub count: usize,
    /// Components an element.
    pub width: usize,
    pub component: ComponentType,
    pub normalized: bool,
    /// Long enough for `count` elements; `None` if they start as zeros.
    bytes: Option<Cow<'a, [u8]>>,
    stride: usize,
    /// The elements that a sparse accessor replaces.
    replaced: FxHashMap<usize, &'a [u8]>,
}

impl<'a> Accessor<'a> {
    pub fn new(document: &'a Document, index: Index<json::Accessor>) -> Parsed<Self> {
        let source = document.get("accessor", index)?;
        Self::from_source(document, source).map_err(|cause| format!("accessor {index}: {cause}"))
    }

    fn from_source(document: &'a Document, source: &json::Accessor) -> Parsed<Self> {
        let (Checked::Valid(component), Checked::Valid(shape)) = (source.component_type, source.type_) else {
            return Err("its `componentType` or `type` is unknown".to_owned());
        };
        let (component, width) = (component.0, shape.multiplicity());
        let size = component.size() * width;
        let count = usize::try_from(source.count.0).map_err(|_| "its count is too large")?;
        let normalized = source.normalized;
        let replaced = FxHashMap::default();
        let mut accessor = Self { count, width, component, normalized, bytes: None, stride: size, replaced };
        if let Some(view) = source.buffer_view {
            let stride = document.get("buffer view", view)?.byte_stride;
            accessor.stride = stride.map(|stride| stride.0).filter(|&stride| stride > 0).unwrap_or(size);
            let offset = source.byte_offset.unwrap_or_default().0;
            accessor.bytes = Some(elements(document, view, offset, source.count.0, accessor.stride, size)?.into());
        }
        if let Some(sparse) = &source.sparse {
            accessor.read_sparse(document, sparse)?;
        }
        Ok(accessor)
    }

    fn read_sparse(&mut self, document: &'a Document, sparse: &Sparse) -> Parsed<()> {
        let Sparse { count, indices, values, .. } = sparse;
        let Checked::Valid(index_type) = indices.component_type else {
            return Err("its sparse indices have an unknown type".to_owned());
        };
        let (index_size, size) = (index_type.0.size(), self.component.size() * self.width);
        let indices = elements(document, indices.buffer_view, indices.byte_offset.0, count.0, index_size, index_size)?;
        let values = elements(document, values.buffer_view, values.byte_offset.0, count.0, size, size)?;
        for (index, value) in indices.chunks_exact(index_size).map(unsigned).zip(values.chunks_exact(size)) {
            if index as usize >= self.count {
                return Err(format!("its sparse index {index} is out of range for {} elements", self.count));
            }
            self.replaced.insert(index as usize, value);
        }
        Ok(())
    }

    /// An accessor over values that are already decoded.
    pub fn from_floats(values: &[f32], width: usize) -> Self {
        Self {
            count: values.len() / width,
            width,
            component: ComponentType::F32,
            normalized: false,
            bytes: Some(values.iter().flat_map(|value| value.to_le_bytes()).collect()),
            stride: 4 * width,
            replaced: FxHashMap::default(),
        }
    }

    /// Reads integers as fractions even if the file forgot to say so, for attributes that allow nothing else.
    pub fn into_normalized(self) -> Self {
        Self { normalized: true, ..self }
    }

    /// The element at `index`, which must be below `count`. Components that it lacks keep their value in `values`.
    pub fn floats<const N: usize>(&self, index: usize, mut values: [f32; N]) -> [f32; N] {
        let divisor = if self.normalized { full_scale(self.component) } else { None };
        for (value, bytes) in values.iter_mut().zip(self.element(index).chunks_exact(self.component.size())) {
            let raw = unsigned(bytes);
            let number = match self.component {
                ComponentType::I8 => f32::from(raw as i8),
                ComponentType::I16 => f32::from(raw as i16),
                ComponentType::U8 | ComponentType::U16 | ComponentType::U32 => raw as f32,
                ComponentType::F32 => f32::from_bits(raw),
            };
            *value = divisor.map_or(number, |divisor| (number / divisor).max(-1.0));
        }
        values
    }

    /// All elements as vertex indices.
    pub fn indices(&self) -> Parsed<Vec<u32>> {
        if self.width != 1 || self.component == ComponentType::F32 {
            return Err("its indices are not scalar integers".to_owned());
        }
        Ok((0..self.count).map(|index| unsigned(self.element(index))).collect())
    }

    /// As it is stored.
    pub fn element(&self, index: usize) -> &[u8] {
        const ZEROS: &[u8] = &[0; size_of::<glam::Mat4>()];
        let size = self.component.size() * self.width;
        match (self.replaced.get(&index), &self.bytes) {
            (Some(replacement), _) => replacement,
            (None, Some(bytes)) => &bytes[index * self.stride..][..size],
            (None, None) => &ZEROS[..size],
        }
    }
}

/// The count of an accessor that says how much there is to read. One without a buffer view is zeros but for its sparse
/// values, so a few bytes of JSON could otherwise claim gigabytes.
pub(super) fn credible_count(document: &Document, index: Index<json::Accessor>) -> Parsed<u64> {
    const MOST_ZEROS_A_VALUE: u64 = 1024;
    let source = document.get("accessor", index)?;
    let (count, given) = (source.count.0, source.sparse.as_ref().map_or(0, |sparse| sparse.count.0));
    if source.buffer_view.is_none() && count / MOST_ZEROS_A_VALUE > given {
        return Err(format!("accessor {index} claims {count} elements, but has no buffer view to hold them"));
    }
    Ok(count)
}

/// The integer that stands for 1 when it is normalized.
pub(super) fn full_scale(component: ComponentType) -> Option<f32> {
    match component {
        ComponentType::I8 => Some(i8::MAX.into()),
        ComponentType::U8 => Some(u8::MAX.into()),
        ComponentType::I16 => Some(i16::MAX.into()),
        ComponentType::U16 => Some(u16::MAX.into()),
        ComponentType::U32 | ComponentType::F32 => None,
    }
}

fn unsigned(little_endian: &[u8]) -> u32 {
    little_endian.iter().rfold(0, |number, &byte| number << 8 | u32::from(byte))
}

/// The part of a view that holds `count` elements of `size` bytes, `stride` apart.
fn elements(
    document: &Document,
    view: Index<json::buffer::View>,
    offset: u64,
    count: u64,
    stride: usize,
    size: usize,
) -> Parsed<&[u8]> {
    if stride < size {
        return Err(format!("its elements of {size} bytes overlap at a stride of {stride}"));
    }
    let length = count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride as u64).saturating_add(size as u64));
    slice(document.view(view)?, offset, length)
        .ok_or_else(|| format!("its {count} elements run past the end of buffer view {view}"))
}
