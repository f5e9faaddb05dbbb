//! What is drawn and baked: meshes, materials, lights and a camera. Nothing here knows Vulkan.

pub(crate) mod builtin;
mod camera;
mod check;
pub(crate) mod import;
mod light;
mod lightmap;
mod material;
mod mesh;
mod technique;
mod texture;

use std::path::Path;

use glam::Vec3;

pub use camera::Camera;
pub use import::Shape;
pub use light::{Light, LightKind};
pub use lightmap::Lightmap;
pub(crate) use lightmap::{LUMINANCE, LightmapLayer};
pub use material::{Alpha, Height, HeightSource, Material, NormalConvention, NormalMap, Pattern, Shading};
pub use mesh::Mesh;
pub(crate) use mesh::Node;
pub use technique::Technique;
pub use texture::{Channel, Image, Texture};
pub(crate) use texture::{Sampling, Wrap};

use crate::Result;
pub use crate::geometry::Bounds;

/// A static scene in world space: right-handed, Y up, counter-clockwise fronts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The geometry.
    pub meshes: Vec<Mesh>,
    /// The materials that [`Mesh::material`] indexes.
    pub materials: Vec<Material>,
    /// Punctual lights. Emissive materials and the sky light the scene too.
    pub lights: Vec<Light>,
    /// Uniform radiance from every direction that leaves the scene.
    pub sky: Vec3,
    /// The file's own view, if it has one.
    pub camera: Option<Camera>,
    /// Stops of exposure at which it is meant to be seen, from -64 to 64.
    pub exposure: f32,
    /// Whether it is meant to be seen under a [`Baker`](crate::Baker)'s light.
    pub prefers_radiosity: bool,
    /// Baked light, addressed by the meshes' lightmap coordinates.
    pub lightmap: Option<Lightmap>,
    /// What the importer had to guess, replace or leave out.
    pub warnings: Vec<String>,
    /// What the importer chose, such as the role of each file in a material folder.
    pub notes: Vec<String>,
    /// The source's node tree, kept so that a baked file has the same names.
    pub(crate) nodes: Vec<Node>,
}

impl Scene {
    /// Reads a `.gltf`, `.glb`, `.obj` or `.toml` file or a folder of one material's textures, or makes one of the
    /// built-in scenes: `showcase`, `cornell` and `bricks`. A folder with such a name is reached as `./bricks`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Some(scene) = path.to_str().and_then(builtin::by_name) {
            return Ok(scene);
        }
        if path.extension().is_none() && !path.exists() {
            let cause =
                format!("no such file or folder, nor one of the built-in scenes: {}", builtin::NAMES.join(", "));
            return Err(crate::Error::file(path, cause));
        }
        import::load(path)
    }

    /// Shows the material in a folder of textures on `shape`.
    pub fn from_material_folder(folder: impl AsRef<Path>, shape: Shape) -> Result<Self> {
        import::load_folder(folder.as_ref(), shape)
    }

    /// The scene's own camera, or else one that frames it in an image of this width over height.
    pub fn view(&self, aspect: f32) -> Camera {
        self.camera.unwrap_or_else(|| {
            Camera::framing(self.meshes.iter().flat_map(|mesh| mesh.positions.iter().copied()), aspect)
        })
    }

    /// The same scene with other meshes, under baked light.
    pub(crate) fn relit(&self, meshes: Vec<Mesh>, lightmap: Lightmap) -> Self {
        Self {
            meshes,
            lightmap: Some(lightmap),
            materials: self.materials.clone(),
            lights: self.lights.clone(),
            nodes: self.nodes.clone(),
            warnings: Vec::new(),
            notes: Vec::new(),
            prefers_radiosity: true,
            ..*self
        }
    }

    /// The box around all meshes, without displacement.
    pub fn bounds(&self) -> Bounds {
        self.meshes.iter().map(Mesh::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// The number of triangles in all meshes.
    pub fn triangle_count(&self) -> usize {
        self.meshes.iter().map(|mesh| mesh.triangles.len()).sum()
    }
}
