//! Triangle meshes.

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::origin::Origin;
use super::{Baking, Deformation, Instance, Material, Placement};

/// Triangles of one material. An optional attribute is empty, or has one value a position.
///
/// A mesh is in world space, unless [`Scene::load_instanced`](super::Scene::load_instanced) gave it instances.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mesh {
    /// The name shown in a frame capture.
    pub name: String,
    /// An index into [`Scene::materials`](super::Scene::materials).
    pub material: usize,
    /// Indices of each triangle's vertices, counter-clockwise from the front.
    pub triangles: Vec<[u32; 3]>,
    /// Vertex positions.
    pub positions: Vec<Vec3>,
    /// Unit vertex normals.
    pub normals: Vec<Vec3>,
    /// Any number of texture coordinate sets, with their origin at the image's top left.
    pub uv_sets: Vec<Vec<Vec2>>,
    /// Optional glTF tangents: `w * normal.cross(xyz)` points to the image's top.
    pub tangents: Vec<Vec4>,
    /// Optional linear colours that multiply the base colour.
    pub colors: Vec<Vec4>,
    pub(crate) lightmap_uvs: Vec<Vec4>,
    /// If it is the landform of a layered mesh in world space, the normals that its vertices had before they were lifted.
    pub(crate) polygon_normals: Vec<Vec3>,
    /// Where a file's coordinates for it lie in the lightmap.
    pub(crate) placement: Placement,
    pub(crate) baking: Baking,
    pub(crate) origin: Origin,
    /// Where it is shown. With none, it is in world space and is shown once.
    pub(crate) instances: Vec<Instance>,
    /// Only a mesh without instances has one.
    pub(crate) deformation: Option<Deformation>,
}

impl Mesh {
    /// What a vertex's colour multiplies the base colour by. `material` is the mesh's own.
    pub(crate) fn tint(&self, material: &Material, vertex: u32) -> Vec4 {
        self.colors.get(vertex as usize).filter(|_| !material.takes_colors_as_weights()).copied().unwrap_or(Vec4::ONE)
    }

    /// An empty mesh.
    pub fn new(name: impl Into<String>, material: usize) -> Self {
        Self { name: name.into(), material, ..Self::default() }
    }

    /// Adds a parallelogram whose front faces `right.cross(up)`. Its texture repeats once a scene unit.
    pub fn add_quad(&mut self, corner: Vec3, right: Vec3, up: Vec3) {
        let first = self.positions.len() as u32;
        self.uv_sets.resize(self.uv_sets.len().max(1), Vec::new());
        for (s, t) in [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)] {
            self.positions.push(corner + right * s + up * t);
            self.normals.push(right.cross(up).normalize_or(Vec3::Y));
            let uv = Vec2::new(s * right.length(), 1.0 - t * up.length());
            self.uv_sets.iter_mut().for_each(|set| set.push(uv));
        }
        self.triangles.extend([[first, first + 1, first + 2], [first, first + 2, first + 3]]);
    }

    /// Adds the six faces of a box, seen from outside or, for a room, from inside.
    pub fn add_box(&mut self, min: Vec3, max: Vec3, inward: bool) {
        let [x, y, z] = Vec3::AXES.map(|axis| axis * (max - min));
        let faces =
            [(min + z, x, y), (min + x, -x, y), (min + x + z, -z, y), (min, z, y), (min + y + z, x, -z), (min, x, z)];
        for (corner, right, up) in faces {
            if inward { self.add_quad(corner + right, -right, up) } else { self.add_quad(corner, right, up) }
        }
    }

    /// Where each vertex lies in the scene's [`Lightmap`](super::Lightmap), from the top left: for the front in `xy`,
    /// and for the back in `zw`. Empty until it is baked, and for a mesh that probes light.
    pub fn lightmap_uvs(&self) -> &[Vec4] {
        &self.lightmap_uvs
    }

    /// Some of its triangles, whose corners each have a value. Vertices are split where those differ; it also returns each
    /// new vertex's value.
    pub(crate) fn split_by(&self, triangles: impl Iterator<Item = ([u32; 3], [Vec4; 3])>) -> (Self, Vec<Vec4>) {
        let mut known = FxHashMap::default();
        let mut parents = Vec::new();
        let mut values = Vec::new();
        let mut vertex = |parent: u32, value: Vec4| {
            // Adding zero makes -0 and +0 the same.
            *known.entry((parent, (value + 0.0).to_array().map(f32::to_bits))).or_insert_with(|| {
                parents.push(parent as usize);
                values.push(value);
                parents.len() as u32 - 1
            })
        };
        let triangles =
            triangles.map(|(vertices, values)| [0, 1, 2].map(|at| vertex(vertices[at], values[at]))).collect();
        fn pick<T: Copy>(values: &[T], parents: &[usize]) -> Vec<T> {
            parents.iter().filter_map(|&parent| values.get(parent).copied()).collect()
        }
        let mesh = Self {
            name: self.name.clone(),
            triangles,
            positions: pick(&self.positions, &parents),
            normals: pick(&self.normals, &parents),
            uv_sets: self.uv_sets.iter().map(|set| pick(set, &parents)).collect(),
            tangents: pick(&self.tangents, &parents),
            colors: pick(&self.colors, &parents),
            polygon_normals: pick(&self.polygon_normals, &parents),
            lightmap_uvs: pick(&self.lightmap_uvs, &parents),
            origin: self.origin.clone(),
            instances: self.instances.clone(),
            deformation: None,
            ..*self
        };
        (mesh, values)
    }

    pub(crate) fn without_lightmap(mut self) -> Self {
        self.instances.iter_mut().for_each(|instance| instance.lightmap = None);
        Self { lightmap_uvs: Vec::new(), placement: Placement::default(), ..self }
    }

    /// A vertex's coordinates in one set; zero where the mesh lacks the set.
    pub(crate) fn uv(&self, set: usize, vertex: usize) -> Vec2 {
        self.uv_sets.get(set).and_then(|uvs| uvs.get(vertex)).copied().unwrap_or_default()
    }

    pub(crate) fn corners(&self, triangle: [u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize])
    }
}
