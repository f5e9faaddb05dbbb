//! What is drawn and baked: meshes, materials, lights and a camera. Nothing here knows Vulkan.

mod baking;
pub(crate) mod builtin;
mod camera;
mod check;
mod deformation;
mod deforming;
mod environment;
mod file_triangles;
mod flatten;
mod groups;
mod instance;
mod instancing;
mod light;
mod lightmap;
pub(crate) mod live;
mod marks;
mod material;
mod mesh;
mod motion;
mod moves;
mod node_move;
mod origin;
mod pages;
pub(crate) mod probes;
mod profile;
pub(crate) mod repair;
mod rig;
mod shape;
mod source;
mod technique;
mod texture;

use glam::Vec3;

pub(crate) use baking::{Baking, Role};
pub use camera::Camera;
pub(crate) use deformation::{BindShape, Deformation, Influence, MorphTarget};
pub use environment::Environment;
pub(crate) use environment::Panorama;
pub(crate) use flatten::LEAST_CROWD_TRIANGLES;
pub(crate) use instance::Instance;
pub use light::{Light, LightKind, LightMode};
pub use lightmap::Lightmap;
pub(crate) use lightmap::{GroupLight, LUMINANCE, Landform, LightmapLayer, MASK_CHANNELS};
pub use material::{
    Alpha, Height, HeightSource, Layer, LayerWeight, Material, NormalConvention, NormalMap, Pattern, Shading, Volume,
};
pub use mesh::Mesh;
pub(crate) use node_move::NodeMove;
pub(crate) use origin::Origin;
pub(crate) use pages::{Pages, Placement};
pub use profile::Profile;
pub(crate) use profile::{Photometry, PhotometryType};
pub(crate) use rig::{AnimatedProperty, Animation, BonePose, Curve, Interpolation, Mount, Pose, Rig, Track};
pub use shape::Shape;
pub(crate) use source::{GltfFile, Node, Projection, Source};
pub use technique::Technique;
pub use texture::{Channel, Image, Texture};
pub(crate) use texture::{FileBytes, Sampling, Wrap};

pub use crate::geometry::Bounds;

/// The group of the sky, of its suns and of the default light.
pub(crate) const SKY_GROUP: &str = "sky";

/// Meshes, their materials and their light. Space is right-handed with Y up, and fronts are counter-clockwise.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The geometry.
    pub meshes: Vec<Mesh>,
    /// The materials that [`Mesh::material`] indexes.
    pub materials: Vec<Material>,
    /// The lights. Emissive materials and the sky light the scene too.
    pub lights: Vec<Light>,
    /// Uniform radiance from every direction that leaves the scene.
    pub sky: Vec3,
    /// A sky that differs from one direction to the next. It takes the place of [`sky`](Self::sky).
    pub environment: Option<Environment>,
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
    pub(crate) rig: Rig,
    /// `None` at rest.
    pub(crate) pose: Option<Pose>,
    /// Whether that light is meant to be live.
    pub(crate) prefers_live_light: bool,
    /// Whether a file asked for its exposure, which tells 0 stops from none.
    pub(crate) is_exposure_stated: bool,
}

impl Scene {
    /// The scene's own camera, or else one that frames it in an image of this width over height.
    pub fn view(&self, aspect: f32) -> Camera {
        self.posed_camera().unwrap_or_else(|| Camera::framing(self.meshes.iter().flat_map(Mesh::outline), aspect))
    }

    /// The same scene with other meshes, and without what its importer had to say.
    pub(crate) fn with_meshes(&self, meshes: Vec<Mesh>) -> Self {
        Self {
            meshes,
            lightmap: None,
            materials: self.materials.clone(),
            lights: self.lights.clone(),
            environment: self.environment.clone(),
            source: self.source.clone(),
            rig: self.rig.clone(),
            pose: self.pose.clone(),
            warnings: Vec::new(),
            notes: Vec::new(),
            ..*self
        }
    }

    /// The same scene with other meshes, under baked light.
    pub(crate) fn relit(&self, meshes: Vec<Mesh>, lightmap: Lightmap) -> Self {
        Self { lightmap: Some(lightmap), prefers_radiosity: true, ..self.with_meshes(meshes) }
    }

    /// The lights that shine: the scene's own, and its environment's suns.
    pub(crate) fn shining_lights(&self) -> impl Iterator<Item = Light> {
        self.lights.iter().cloned().chain(self.suns()).filter(Light::shines)
    }

    pub(crate) fn suns(&self) -> impl Iterator<Item = Light> {
        self.environment.iter().flat_map(Environment::suns).map(|sun| Light { group: SKY_GROUP.into(), ..sun })
    }

    /// What lets its baked light follow changes, if it has that.
    pub(crate) fn live_system(&self) -> Option<&std::sync::Arc<live::LiveSystem>> {
        self.lightmap.as_ref()?.live.as_ref()
    }

    pub(crate) fn has_exposure(&self) -> bool {
        self.is_exposure_stated || self.exposure != 0.0
    }

    pub(crate) fn has_sky(&self) -> bool {
        self.environment.is_some() || self.sky != Vec3::ZERO
    }

    /// As [`Environment::sky`], for either kind of sky.
    pub(crate) fn sky_radiance(&self, rows: u32) -> impl Fn(Vec3) -> Vec3 + Sync + use<> {
        let mapped = self.environment.as_ref().map(|environment| environment.sky(rows));
        let uniform = self.sky;
        move |direction| mapped.as_ref().map_or(uniform, |sky| sky(direction))
    }

    /// The box around all meshes at rest, without displacement.
    pub fn bounds(&self) -> Bounds {
        self.meshes.iter().map(Mesh::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// The number of triangles in all meshes, with every instance counted.
    pub fn triangle_count(&self) -> usize {
        self.meshes.iter().map(|mesh| mesh.triangles.len() * mesh.shown_count()).sum()
    }
}
