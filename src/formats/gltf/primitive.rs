//! Reads a primitive's triangles and vertex attributes, in its own space.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Vec2, Vec3, Vec4};
use gltf::json;
use gltf::json::mesh::{Mode, Semantic};
use gltf::json::validation::Checked;

use super::super::Parsed;
use super::accessor::{self, Accessor};
use super::document::Document;
use super::draco::{self, Decompressed};
use crate::limits;
use crate::scene::Mesh;

pub(super) struct Primitive<'a> {
    pub source: &'a json::mesh::Primitive,
    /// Only the vertices that its triangles use, since many primitives may share one large accessor.
    pub mesh: Mesh,
    /// The place in the accessors of each of the mesh's vertices, in rising order.
    used: Vec<usize>,
    attributes: BTreeMap<&'a Semantic, Accessor<'a>>,
    compressed: Option<Decompressed>,
}

/// The number of triangles by the headers alone. A primitive of another kind is noted in `not_drawn`.
pub(super) fn triangle_count(
    document: &Document,
    source: &json::mesh::Primitive,
    not_drawn: &mut BTreeSet<String>,
) -> Parsed<usize> {
    let skipped = match source.mode {
        Checked::Valid(Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) => {
            return declared_triangles(document, source);
        }
        Checked::Valid(Mode::Points) => "points",
        Checked::Valid(Mode::Lines | Mode::LineLoop | Mode::LineStrip) => "lines",
        Checked::Invalid => return Err("a primitive has an unknown mode".to_owned()),
    };
    not_drawn.insert(skipped.to_owned());
    Ok(0)
}

fn declared_triangles(document: &Document, source: &json::mesh::Primitive) -> Parsed<usize> {
    let Some(&positions) = source.attributes.get(&Checked::Valid(Semantic::Positions)) else { return Ok(0) };
    let index = source.indices.unwrap_or(positions);
    let corners = match draco::extension(source) {
        Some(_) => document.get("accessor", index)?.count.0,
        None => accessor::credible_count(document, index)?,
    };
    let count = if source.mode == Checked::Valid(Mode::Triangles) { corners / 3 } else { corners.saturating_sub(2) };
    Ok(usize::try_from(count).unwrap_or(usize::MAX))
}

impl<'a> Primitive<'a> {
    /// Reads a primitive whose [`triangle_count`] is above zero and within the limit.
    pub fn read(document: &'a Document, source: &'a json::mesh::Primitive) -> Parsed<Self> {
        let decompress = |extension| Decompressed::new(document, extension, declared_triangles(document, source)?);
        let compressed = draco::extension(source).map(decompress).transpose()?;
        let attributes = read_attributes(document, source, compressed.as_ref())?;
        let vertex_count = attributes.get(&Semantic::Positions).map_or(0, |positions| positions.count);

        let mut triangles = match (&compressed, source.indices) {
            (Some(compressed), _) => compressed.triangles(),
            (None, Some(indices)) => assemble(&Accessor::new(document, indices)?.indices()?, source.mode),
            (None, None) => assemble(&(0..vertex_count as u32).collect::<Vec<_>>(), source.mode),
        };
        if let Some(index) = triangles.as_flattened().iter().find(|&&index| index as usize >= vertex_count) {
            return Err(format!("the index {index} is out of range for its {vertex_count} vertices"));
        }
        let used = renumber(triangles.as_flattened_mut());
        let mut primitive = Self { source, mesh: Mesh::default(), used, attributes, compressed };
        primitive.mesh = Mesh {
            triangles,
            positions: primitive.attribute(Semantic::Positions, Vec3::ZERO)?,
            normals: primitive.attribute(Semantic::Normals, Vec3::ZERO)?,
            tangents: primitive.attribute(Semantic::Tangents, Vec4::W)?,
            colors: primitive.attribute(Semantic::Colors(0), Vec4::ONE)?,
            uv_sets: primitive.uv_sets()?,
            ..Mesh::default()
        };
        Ok(primitive)
    }

    /// Its triangles, by the places of their vertices in the accessors.
    pub fn file_triangles(&self) -> impl Iterator<Item = [usize; 3]> {
        self.mesh.triangles.iter().map(|triangle| triangle.map(|vertex| self.used[vertex as usize]))
    }

    /// Any of its attributes, even one that is not drawn.
    pub fn accessor(
        &self,
        document: &'a Document,
        name: &str,
        index: json::Index<json::Accessor>,
    ) -> Parsed<Accessor<'a>> {
        open(document, self.compressed.as_ref(), name, index)
    }

    /// One value for each of the mesh's vertices, or none. `padding` supplies components that the file leaves out.
    pub fn attribute<T, const N: usize>(&self, semantic: Semantic, padding: T) -> Parsed<Vec<T>>
    where
        T: From<[f32; N]> + Into<[f32; N]>,
    {
        let Some(accessor) = self.attributes.get(&semantic) else { return Ok(Vec::new()) };
        self.gather(accessor, padding).map_err(|cause| format!("its {} {cause}", semantic.to_string()))
    }

    /// An accessor's values at the mesh's vertices.
    pub fn gather<T, const N: usize>(&self, accessor: &Accessor, padding: T) -> Parsed<Vec<T>>
    where
        T: From<[f32; N]> + Into<[f32; N]>,
    {
        if self.used.last().is_some_and(|&last| last >= accessor.count) {
            return Err(format!("has only {} elements, fewer than there are positions", accessor.count));
        }
        if !(N.min(3)..=4).contains(&accessor.width) {
            return Err(format!("has {} components where {N} are expected", accessor.width));
        }
        let padding = padding.into();
        Ok(self.used.iter().map(|&vertex| T::from(accessor.floats(vertex, padding))).collect())
    }

    /// Every set up to the last, with zeros for any that is skipped.
    fn uv_sets(&self) -> Parsed<Vec<Vec<Vec2>>> {
        let last = (0..limits::UV_SETS as u32).rfind(|&set| self.attributes.contains_key(&Semantic::TexCoords(set)));
        let read = |set| {
            let mut uvs = self.attribute(Semantic::TexCoords(set), Vec2::ZERO)?;
            uvs.resize(self.used.len(), Vec2::ZERO);
            Ok(uvs)
        };
        last.into_iter().flat_map(|last| 0..=last).map(read).collect()
    }
}

fn read_attributes<'a>(
    document: &'a Document,
    source: &'a json::mesh::Primitive,
    compressed: Option<&Decompressed>,
) -> Parsed<BTreeMap<&'a Semantic, Accessor<'a>>> {
    let mut attributes = BTreeMap::new();
    for (semantic, &index) in &source.attributes {
        let Checked::Valid(semantic) = semantic else { continue };
        let accessor = open(document, compressed, &semantic.to_string(), index)?;
        let is_fraction = matches!(semantic, Semantic::Colors(_) | Semantic::Weights(_));
        attributes.insert(semantic, if is_fraction { accessor.into_normalized() } else { accessor });
    }
    Ok(attributes)
}

fn open<'a>(
    document: &'a Document,
    compressed: Option<&Decompressed>,
    name: &str,
    index: json::Index<json::Accessor>,
) -> Parsed<Accessor<'a>> {
    let description = document.get("accessor", index)?;
    let decompressed = compressed.map(|compressed| compressed.attribute(name, description));
    decompressed.transpose()?.flatten().map_or_else(|| Accessor::new(document, index), Ok)
}

fn assemble(indices: &[u32], mode: Checked<Mode>) -> Vec<[u32; 3]> {
    let ends = 2..indices.len();
    match mode {
        Checked::Valid(Mode::TriangleFan) => ends.map(|i| [indices[0], indices[i - 1], indices[i]]).collect(),
        // Every other triangle of a strip is turned round, so that all face one way.
        Checked::Valid(Mode::TriangleStrip) => {
            ends.map(|i| [indices[i - 2], indices[i - 1 + i % 2], indices[i - i % 2]]).collect()
        }
        _ => indices.as_chunks().0.to_vec(),
    }
}

/// Numbers the vertices in use from zero, keeping their order, and returns their old indices.
fn renumber(indices: &mut [u32]) -> Vec<usize> {
    let mut used = indices.to_vec();
    used.sort_unstable();
    used.dedup();
    let has_gaps = used.last().is_some_and(|&last| last as usize >= used.len());
    if has_gaps {
        indices.iter_mut().for_each(|index| *index = used.partition_point(|old| old < index) as u32);
    }
    used.into_iter().map(|index| index as usize).collect()
}
