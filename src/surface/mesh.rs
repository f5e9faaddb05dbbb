//! Meshes as the shaders read them.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::TextureSpace;
use super::tangent::{self, TangentMethod};
use crate::scene::{Material, Mesh};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    /// The primary texture space in `xy`, and the mesh's other coordinate set in `zw`.
    pub uvs: Vec4,
    /// The normal map's frame, as in glTF.
    pub tangent: Vec4,
    pub color: Vec4,
    pub lightmap_uvs: Vec4,
    pub position: Vec3,
    pub normal: Vec3,
    /// The surface's derivatives along the primary texture space. Their lengths and their angle carry its stretch
    /// and shear, which a tangent frame drops and relief needs.
    pub p_u: Vec3,
    pub p_v: Vec3,
    /// Its index in the mesh that it was made from. One that splits an edge has that of an end.
    pub source: u32,
    pub padding: [u32; 3],
}

impl Vertex {
    fn of(mesh: &Mesh, at: usize, uvs: Vec4) -> Self {
        Self {
            uvs,
            tangent: tangent::from_axis(mesh.normals[at]),
            color: mesh.colors.get(at).copied().unwrap_or(Vec4::ONE),
            lightmap_uvs: mesh.lightmap_uvs.get(at).copied().unwrap_or_default(),
            position: mesh.positions[at],
            normal: mesh.normals[at],
            source: at as u32,
            ..Self::default()
        }
    }

    pub fn uv(&self) -> Vec2 {
        Vec2::new(self.uvs.x, self.uvs.y)
    }

    /// Half way, it has the same bits whichever of the two comes first.
    pub fn towards(&self, other: &Self, fraction: f32) -> Self {
        let [a, b]: [[f32; size_of::<Self>() / 4]; 2] = [*self, *other].map(bytemuck::cast);
        let mean: [f32; size_of::<Self>() / 4] = std::array::from_fn(|i| a[i] * (1.0 - fraction) + b[i] * fraction);
        let mean: Self = bytemuck::cast(mean);
        Self { normal: mean.normal.normalize_or(self.normal), source: self.source, ..mean }
    }
}

#[derive(Clone, Debug, Default)]
pub struct SurfaceMesh {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
}

impl SurfaceMesh {
    /// Splits a vertex wherever its triangles disagree on its frame, as at a mirror seam.
    pub fn new(mesh: &Mesh, material: &Material, method: TangentMethod) -> Self {
        let (primary, second) = (TextureSpace::primary(material), TextureSpace::second_set(material));
        let plain = |index: u32| {
            let uvs = (primary.uv(mesh, index), mesh.uv(second, index as usize));
            Vertex::of(mesh, index as usize, uvs.into())
        };
        if !material.has_normal_map() && !material.has_heights() {
            return Self {
                vertices: (0..mesh.positions.len() as u32).map(plain).collect(),
                triangles: mesh.triangles.clone(),
            };
        }

        let normal_space = material.normal_map.as_ref().map_or(primary, |map| TextureSpace::of(&map.texture));
        let (tangents, derivatives) =
            (tangent::frames(mesh, normal_space, method), tangent::derivatives(mesh, primary));
        let (mut vertices, mut known) = (Vec::new(), FxHashMap::default());
        let corners = mesh.triangles.iter().flatten().zip(tangents).zip(derivatives);
        let indices: Vec<u32> = corners
            .map(|((&index, tangent), [p_u, p_v])| {
                let frame: [u32; 7] = bytemuck::cast([tangent.x, tangent.y, tangent.z, tangent.w, p_u.x, p_u.y, p_u.z]);
                *known.entry((index, frame)).or_insert_with(|| {
                    vertices.push(Vertex { tangent, p_u, p_v, ..plain(index) });
                    vertices.len() as u32 - 1
                })
            })
            .collect();
        Self { vertices, triangles: bytemuck::cast_slice(&indices).to_vec() }
    }

    /// For triplanar mapping, whose frames the shader makes. Only the masks of layers still need texture coordinates.
    pub fn projected(mesh: &Mesh, material: &Material) -> Self {
        let mask_space = material.first_mask().map(|_| TextureSpace::primary(material));
        let uv = |at: usize| mask_space.map_or(Vec2::ZERO, |space| space.uv(mesh, at as u32));
        let vertices = (0..mesh.positions.len()).map(|at| Vertex::of(mesh, at, (uv(at), Vec2::ZERO).into()));
        Self { vertices: vertices.collect(), triangles: mesh.triangles.clone() }
    }
}
