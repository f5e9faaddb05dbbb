//! Every mesh of a scene, prepared and uploaded once, however often and wherever it is shown.

mod parts;
mod pools;
mod skins;
mod source;
mod stored;
mod surfaces;
mod vertices;

use std::collections::BTreeMap;

use ash::vk::BufferUsageFlags as Usage;
use glam::Vec4;
use rayon::prelude::*;

pub use skins::Skin;
pub use stored::{Part, StoredMesh};
pub use surfaces::drawn_meshes;
pub use vertices::{Extras, LightmapRange, VertexFormat};

use super::RenderOptions;
use super::permutation::Permutation;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Buffer, Commands, Table};
use crate::scene::{Deformation, Mesh, Scene};
use crate::surface::{TextureSpace, prisms};
use parts::Cutting;
use pools::Pools;
use skins::Skins;
use source::Source;
use surfaces::Surfaces;

/// A scene with fewer triangles, with every instance counted, is drawn as it is. It is fast on any device, and what is
/// measured on it stays exact.
const LEAST_SIMPLIFIED_SCENE: usize = 20_000;

pub struct Geometry {
    /// One for each mesh that is drawn.
    pub meshes: Vec<StoredMesh>,
    /// For each material, whether any of its patches has a seam.
    pub has_seams: Vec<bool>,
    pools: BTreeMap<VertexFormat, Buffer>,
    /// Those of the pools that a kernel writes.
    pub deformed_pools: BTreeMap<VertexFormat, Table<Vec4>>,
    pub skins: Option<Skins>,
    pub indices: Buffer,
    /// The pool of prisms, which every material's set names even if it is empty.
    pub prisms: Buffer,
}

/// What geometry is made from.
#[derive(Clone, Copy)]
pub struct Recipe<'a> {
    pub scene: &'a Scene,
    /// From [`drawn_meshes`].
    pub meshes: &'a [Mesh],
    pub permutations: &'a [Permutation],
    pub options: &'a RenderOptions,
}

impl Recipe<'_> {
    fn has_levels(self) -> bool {
        self.options.lod_pixels > 0.0 && self.scene.triangle_count() >= LEAST_SIMPLIFIED_SCENE
    }

    /// Covers all that [`Geometry::new`] reads.
    pub fn key(self) -> Key {
        let mut digest = Digest::new("geometry");
        for mesh in self.meshes {
            digest.add(&[mesh.material, mesh.instances.len()]).add(&mesh.triangles).add(&mesh.positions);
            digest.add(&mesh.normals).add(&mesh.tangents).add(&mesh.colors).add(&mesh.lightmap_uvs);
            mesh.uv_sets.iter().for_each(|set| _ = digest.add(set));
            mesh.deformation.iter().for_each(|deformation| describe(deformation, &mut digest));
        }
        for (material, permutation) in self.scene.materials.iter().zip(self.permutations) {
            let normal_space = material.normal_map.as_ref().map(|map| TextureSpace::of(&map.texture));
            for space in [Some(TextureSpace::primary(material)), normal_space].into_iter().flatten() {
                digest.add(&[space.set]).add(&space.transform.to_cols_array());
            }
            digest.add(&[TextureSpace::second_set(material), material.textures().count()]);
            let traits = [
                material.has_heights(),
                material.has_normal_map(),
                material.first_mask().is_some(),
                material.double_sided,
                permutation.is_solid_relief(),
                permutation.is_see_through(),
            ];
            digest.add(&traits.map(u8::from)).add(&[permutation.reach()]);
            digest.add(permutation.triplanar.map(|triplanar| triplanar.repeat).as_slice());
            if let Some(relief) = permutation.displaced() {
                relief.describe(digest.add(&[u8::from(relief.is_shell)]));
            }
        }
        digest.add(&[self.options.tangents as usize, self.scene.materials.len(), self.has_levels().into()]).key()
    }

    fn source(&self, index: usize) -> Source<'_> {
        let mesh = &self.meshes[index];
        let first_joint = mesh.deformation.as_ref().map(|deformation| deformation.first_joint(&self.scene.rig.rest));
        let scale = first_joint.map(|joint| joint.matrix3.determinant().abs().cbrt() as f32);
        Source {
            index,
            mesh,
            material: &self.scene.materials[mesh.material],
            permutation: &self.permutations[mesh.material],
            bind_scale: scale.filter(|scale| scale.is_normal()).unwrap_or(1.0),
        }
    }

    fn cutting(self, index: usize, has_levels: bool) -> Cutting {
        let Source { mesh, material, permutation, .. } = self.source(index);
        Cutting {
            instances: mesh.shown_count(),
            keeps_whole: permutation.is_see_through() || mesh.deformation.is_some(),
            has_levels,
            is_textured: material.textures().next().is_some() || material.has_heights(),
        }
    }
}

fn describe(deformation: &Deformation, digest: &mut Digest) {
    let shape = &deformation.shape;
    digest.add(&shape.positions).add(&shape.normals).add(&shape.tangents);
    digest.add(&Vec::from_iter(shape.influences.iter().map(|influence| [influence.joint, influence.weight.to_bits()])));
    for target in &shape.targets {
        digest.add(&target.positions).add(&target.normals).add(&target.tangents);
    }
}

impl Geometry {
    pub fn new(commands: &mut Commands, recipe: Recipe) -> Result<Self> {
        let Recipe { scene, meshes, permutations, options } = recipe;
        let surfaces = Surfaces::new(meshes, &scene.materials, permutations, options.tangents);
        let reliefs: Vec<_> = meshes.iter().map(|mesh| permutations[mesh.material].displaced()).collect();
        let prisms = prisms::build(&surfaces.patches, &reliefs);
        let has_levels = recipe.has_levels();
        let cut = |(index, surface): (usize, &crate::surface::SurfaceMesh)| match reliefs[index] {
            None if !surface.triangles.is_empty() => parts::cut(surface, recipe.cutting(index, has_levels)),
            _ => Vec::new(),
        };
        let parts: Vec<_> = surfaces.meshes.par_iter().enumerate().map(cut).collect();

        let mut pools = Pools::default();
        let mut stored = Vec::new();
        let mut has_seams = vec![false; scene.materials.len()];
        for (index, parts) in parts.into_iter().enumerate() {
            let source = recipe.source(index);
            let patches = &surfaces.patches[index];
            stored.push(match reliefs[index] {
                None => pools.add_triangles(source, &surfaces.meshes[index], parts),
                Some(relief) if relief.is_shell => pools.add_prisms(source, &prisms[index]),
                Some(relief) => {
                    has_seams[source.mesh.material] |= source.permutation.triplanar.is_none() && patches.have_seams();
                    pools.add_patches(source, patches, relief)
                }
            });
        }
        Self::upload(commands, pools, stored, has_seams)
    }

    fn upload(
        commands: &mut Commands,
        mut contents: Pools,
        meshes: Vec<StoredMesh>,
        has_seams: Vec<bool>,
    ) -> Result<Self> {
        let mut pools = BTreeMap::new();
        let mut deformed_pools = BTreeMap::new();
        contents.vertices.entry(VertexFormat::Prism).or_default();
        for (format, bytes) in contents.vertices {
            let (name, usage) = match format {
                VertexFormat::Packed(_) => ("vertices", Usage::VERTEX_BUFFER),
                VertexFormat::Deforming { .. } => ("deformed vertices", Usage::VERTEX_BUFFER),
                VertexFormat::Patch => ("patch corners", Usage::VERTEX_BUFFER),
                VertexFormat::Prism => ("prisms", Usage::STORAGE_BUFFER),
            };
            if contents.skins.writes(format) {
                let table = commands.upload_table(name, &bytemuck::pod_collect_to_vec(&bytes), usage)?;
                pools.insert(format, table.buffer().clone());
                deformed_pools.insert(format, table);
            } else {
                pools.insert(format, commands.upload_buffer(name, &bytes, usage)?);
            }
        }
        Ok(Self {
            meshes,
            has_seams,
            prisms: pools[&VertexFormat::Prism].clone(),
            pools,
            deformed_pools,
            skins: contents.skins.upload(commands)?,
            indices: commands.upload_buffer("indices", &contents.indices, Usage::INDEX_BUFFER)?,
        })
    }

    /// Binds the second vertex stream. The first is the instances'.
    pub fn bind(&self, commands: &mut Commands, format: VertexFormat) {
        if format != VertexFormat::Prism {
            commands.bind_vertices(1, &self.pools[&format]);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.pools.values().chain([&self.indices]).map(Buffer::size).sum()
    }
}
