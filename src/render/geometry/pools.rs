//! The contents of the geometry's buffers: a pool of vertices for each format, and the indices of all.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::bytes_of;

use super::skins::SkinTables;
use super::source::Source;
use super::stored::{LevelRange, Part, StoredMesh};
use super::vertices::{self, LightmapRange, VertexFormat};
use crate::geometry::simplify::Level;
use crate::render::shared::{SEAM_SLACK, WideVertex};
use crate::scene::Bounds;
use crate::surface::patches::Patches;
use crate::surface::prisms::Prism;
use crate::surface::{Relief, SurfaceMesh, Vertex, border};

#[derive(Default)]
pub struct Pools {
    pub vertices: BTreeMap<VertexFormat, Vec<u8>>,
    pub indices: Vec<u32>,
    pub skins: SkinTables,
}

impl Pools {
    /// `parts` has the levels of each part of `surface`.
    pub fn add_triangles(&mut self, source: Source, surface: &SurfaceMesh, parts: Vec<Vec<Level>>) -> StoredMesh {
        let format = source.format_of_triangles(surface);
        let first = self.vertex_count(format);
        let borders = if source.permutation.is_solid_relief() { border::find(surface) } else { Vec::new() };
        let mut lightmap_range = LightmapRange::WHOLE;
        if let VertexFormat::Packed(extras) = format {
            lightmap_range = LightmapRange::of(&surface.vertices);
            let bytes = self.vertices.entry(format).or_default();
            for (index, vertex) in surface.vertices.iter().enumerate() {
                extras.pack(vertex, lightmap_range, borders.get(index), bytes);
            }
        } else {
            self.skins.begin(source, format, first);
            for (index, vertex) in surface.vertices.iter().enumerate() {
                let border = borders.get(index).map_or(&[][..], bytes_of);
                self.add_wide(source, format, vertices::wide(vertex), vertex.source, border);
            }
        }

        let mut stored = Vec::new();
        for levels in parts {
            let corners = levels[0].triangles.as_flattened().iter();
            let bounds = Bounds::of(corners.map(|&vertex| surface.vertices[vertex as usize].position));
            let add_level = |Level { triangles, error }| {
                let range = self.add_indices(triangles.as_flattened().iter().map(|vertex| first + vertex));
                LevelRange { range, error }
            };
            let levels = levels.into_iter().map(add_level).collect();
            stored.push(Part { bounds, reach: source.permutation.reach(), levels, longest_edge: 0.0 });
        }
        StoredMesh { format, lightmap_range, parts: stored }
    }

    pub fn add_patches(&mut self, source: Source, patches: &Patches, relief: &Relief) -> StoredMesh {
        let format = VertexFormat::Patch;
        let first = self.vertex_count(format);
        self.skins.begin(source, format, first);
        // Patches of like size go together, so that the small ones can skip the tessellator as a run.
        let mut by_size: Vec<_> = patches.vertices.chunks(3).zip(patches.agreed.chunks(3)).collect();
        by_size.sort_by_cached_key(|(vertices, _)| longest_edge(vertices).log2().floor() as i32);

        let mut parts = Vec::new();
        for run in by_size.chunks(source.patches_per_part(by_size.len())) {
            let run = Patches {
                vertices: run.iter().flat_map(|(vertices, _)| *vertices).copied().collect(),
                agreed: run.iter().flat_map(|(_, agreed)| *agreed).copied().collect(),
            };
            let start = self.vertex_count(format);
            for (vertex, agreed) in run.vertices.iter().zip(&run.agreed) {
                let wide = WideVertex { direction: agreed.direction, ..vertices::wide(vertex) };
                let appendix =
                    [agreed.corner.with_z(source.texels_per_unit(agreed)), agreed.edge_uvs, agreed.edge_errors];
                self.add_wide(source, format, wide, vertex.source, bytes_of(&appendix));
            }
            parts.push(part_of_patches(source, &run, relief, start..self.vertex_count(format)));
        }
        StoredMesh { format, lightmap_range: LightmapRange::WHOLE, parts }
    }

    /// A hull's six vertices are in no buffer: the shader makes them from their indices.
    pub fn add_prisms(&mut self, source: Source, prisms: &[Prism]) -> StoredMesh {
        let format = VertexFormat::Prism;
        let first = self.vertex_count(format);
        self.skins.begin(source, format, first);
        let mut parts = Vec::new();
        for run in prisms.chunks(source.patches_per_part(prisms.len())) {
            let numbers = self.vertex_count(format) / 3..;
            let hull = |(number, prism): (u32, &Prism)| {
                prism.hull().into_iter().flatten().map(move |vertex| 6 * number + vertex)
            };
            let range = self.add_indices(numbers.zip(run).flat_map(hull));
            for (prism, corner) in run.iter().flat_map(|prism| [0, 1, 2].map(|corner| (prism, corner))) {
                self.add_wide(source, format, prism_corner(source, prism, corner), prism.vertices[corner].source, &[]);
            }
            let bounds = Bounds::of(run.iter().flat_map(|prism| prism.vertices).map(|vertex| vertex.position));
            let levels = vec![LevelRange { range, error: 0.0 }];
            parts.push(Part { bounds, reach: source.permutation.reach(), levels, longest_edge: 0.0 });
        }
        StoredMesh { format, lightmap_range: LightmapRange::WHOLE, parts }
    }

    fn vertex_count(&self, format: VertexFormat) -> u32 {
        (self.vertices.get(&format).map_or(0, Vec::len) / format.stride()) as u32
    }

    fn add_indices(&mut self, indices: impl Iterator<Item = u32>) -> Range<u32> {
        let start = self.indices.len() as u32;
        self.indices.extend(indices);
        start..self.indices.len() as u32
    }

    /// `original` is the vertex's index in the mesh itself.
    fn add_wide(&mut self, source: Source, format: VertexFormat, vertex: WideVertex, original: u32, appendix: &[u8]) {
        let bytes = self.vertices.entry(format).or_default();
        bytes.extend(bytes_of(&vertex));
        bytes.extend(appendix);
        if source.mesh.deformation.is_some() {
            self.skins.add_corner(&vertex, original);
        }
    }
}

fn longest_edge(corners: &[Vertex]) -> f32 {
    let edges = |patch: &[Vertex]| [0, 1, 2].map(|at| patch[at].position.distance(patch[(at + 1) % 3].position));
    corners.chunks(3).flat_map(edges).fold(0.0, f32::max)
}

fn part_of_patches(source: Source, run: &Patches, relief: &Relief, range: Range<u32>) -> Part {
    let mut levels = vec![LevelRange { range: range.clone(), error: 0.0 }];
    // Blended patches must keep their order, so they keep one pipeline; and a deformation may stretch an edge any amount.
    if !source.permutation.is_see_through() && source.mesh.deformation.is_none() {
        let errors = run.agreed.iter().map(|corner| corner.edge_errors.max_element().exp2());
        levels.push(LevelRange { range, error: errors.fold(0.0, f32::max) });
    }
    let longest_edge = longest_edge(&run.vertices) * source.bind_scale;
    if source.mesh.instances.is_empty() {
        return Part { bounds: run.swept(0..run.vertices.len(), relief, SEAM_SLACK), reach: 0.0, levels, longest_edge };
    }
    // An instance scales the polygons, and not the relief on them.
    let bounds = Bounds::of(run.vertices.iter().map(|vertex| vertex.position));
    Part { bounds, reach: source.permutation.reach(), levels, longest_edge }
}

fn prism_corner(source: Source, prism: &Prism, corner: usize) -> WideVertex {
    WideVertex {
        direction: prism.agreed[corner].direction,
        texels_per_unit: source.texels_per_unit(&prism.agreed[corner]),
        faces_seam: prism.seams[corner].into(),
        lowest: prism.span[0],
        highest: prism.span[1],
        ..vertices::wide(&prism.vertices[corner])
    }
}
