//! What is drawn and baked: meshes, materials, lights and a camera. Nothing here knows Vulkan.

pub(crate) mod builtin;
mod camera;
mod check;
mod light;
mod lightmap;
mod material;
mod mesh;
mod shape;
mod source;
mod technique;
mod texture;

use glam::Vec3;

pub use camera::Camera;
pub use light::{Light, LightKind};
pub use lightmap::Lightmap;
pub(crate) use lightmap::{LUMINANCE, LightmapLayer};
pub use material::{Alpha, Height, HeightSource, Material, NormalConvention, NormalMap, Pattern, Shading};
pub use mesh::Mesh;
pub use shape::Shape;
pub(crate) use source::{Node, Origin, Projection, Source};
pub use technique::Technique;
pub use texture::{Channel, Image, Texture};
pub(crate) use texture::{Sampling, Wrap};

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
    pub(crate) source: Source,
}

impl Scene {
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
            source: self.source.clone(),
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
