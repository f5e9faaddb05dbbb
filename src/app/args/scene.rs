//! Flags that choose and change the scene.

use std::path::{Path, PathBuf};

use glam::{UVec2, Vec3};

use super::parse;
use super::sky::SkyArgs;
use crate::scene::{
    Camera, Channel, Height, HeightSource, Image, Material, NormalConvention, NormalMap, Pattern, Scene, Shape, Texture,
};
use crate::surface::TextureSpace;
use crate::{Error, Result};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Scene")]
pub struct SceneArgs {
    /// A .gltf, .glb, .obj or .toml file, a folder of one material's textures, or showcase, cornell, bricks or valley
    #[arg(value_name = "SCENE", help_heading = None)]
    pub scene: Option<PathBuf>,
    /// What a material folder is shown on
    #[arg(long, value_enum)]
    pub shape: Option<Shape>,
    /// Give every material this height map
    #[arg(long, value_name = "FILE")]
    height: Option<PathBuf>,
    /// The channel of --height that holds the heights; blue or alpha makes it a hybrid map, which has normals too
    #[arg(long, value_enum, requires = "height")]
    height_channel: Option<Channel>,
    /// Read height maps as depth maps: white is deep
    #[arg(long)]
    depth_map: bool,
    /// Give every material this procedural relief
    #[arg(long, value_enum, conflicts_with = "height")]
    pattern: Option<Pattern>,
    /// How often --pattern repeats in one unit of the texture coordinates
    #[arg(long, value_name = "N", default_value_t = 8, requires = "pattern", value_parser = clap::value_parser!(u32).range(1..=4096))]
    pattern_repeat: u32,
    /// Scene units from black to white, in every material and layer [default: the material's, else 1/25 of the texture's width]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true, value_parser = parse::not_negative)]
    height_scale: Option<f32>,
    /// The height that lies on the polygon, in every material and layer [default: the material's, else 1]
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true, value_parser = parse::finite)]
    height_mid: Option<f32>,
    /// Project every material's maps along the axes, this wide [default: only without UVs, at 1/4 of the mesh's size]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true, value_parser = parse::positive)]
    triplanar_width: Option<f32>,
    /// Give every material this normal map
    #[arg(long, value_name = "FILE")]
    normal: Option<PathBuf>,
    /// Which way green points in the normal maps
    #[arg(long, value_enum)]
    normal_convention: Option<NormalConvention>,
    #[command(flatten)]
    pub sky: SkyArgs,
}

impl SceneArgs {
    pub fn path(&self) -> &Path {
        self.scene.as_deref().unwrap_or(Path::new("showcase"))
    }

    /// Without its folders.
    pub fn name(&self) -> String {
        let path = self
            .path()
            .canonicalize()
            .ok()
            .filter(|_| self.path().file_name().is_none())
            .unwrap_or_else(|| self.path().to_owned());
        path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// A still life in world space, as [`Scene::load`] gives it.
    pub fn load(&self) -> Result<Scene> {
        self.load_with(|path| Scene::load(path))
    }

    /// At rest, but with its instances.
    pub fn load_still(&self) -> Result<Scene> {
        self.load_with(Scene::load_still)
    }

    /// With its instances and animations, as [`Scene::load_instanced`] gives it.
    pub fn load_instanced(&self) -> Result<Scene> {
        self.load_with(|path| Scene::load_instanced(path))
    }

    /// Loads the scene, reports what the importer had to say, and applies the flags.
    fn load_with(&self, load: fn(&Path) -> Result<Scene>) -> Result<Scene> {
        let path = self.path();
        let mut scene = match self.shape {
            Some(shape) if path.is_dir() => Scene::from_material_folder(path, shape)?,
            Some(_) => return Err(Error::file(path, "--shape is for a folder of textures, and this is not one")),
            None => load(path)?,
        };
        scene.notes.iter().for_each(|note| log::info!("{note}"));
        scene.warnings.iter().for_each(|warning| log::warn!("{warning}"));

        let open =
            |path: &Option<PathBuf>| path.as_ref().map(Image::open).transpose().map(|image| image.map(Texture::new));
        let (height, normal) = (open(&self.height)?, open(&self.normal)?);
        scene.materials.iter_mut().for_each(|material| self.change(material, height.as_ref(), normal.as_ref()));
        self.sky.apply(&mut scene)?;
        scene.check().map_err(|error| Error::file(path, error))?;
        Ok(scene)
    }

    fn change(&self, material: &mut Material, height: Option<&Texture>, normal: Option<&Texture>) {
        material.triplanar_width = self.triplanar_width.or(material.triplanar_width);
        // A new map lies where the material's own do.
        let space = material.own_textures().next().map(TextureSpace::of);
        let placed = |texture: &Texture| {
            space.map_or(texture.clone(), |space| Texture {
                uv_set: space.set,
                transform: space.transform,
                ..texture.clone()
            })
        };
        let channel = self.height_channel.unwrap_or_default();
        let hybrid = height.filter(|_| matches!(channel, Channel::Blue | Channel::Alpha));
        if let Some(texture) = normal.or(hybrid) {
            material.normal_map = Some(NormalMap {
                two_channel: normal.is_none() && channel == Channel::Blue,
                ..NormalMap::new(placed(texture))
            });
        }
        if let (Some(map), Some(convention)) = (&mut material.normal_map, self.normal_convention) {
            map.convention = convention;
        }

        let pattern = self.pattern.map(|pattern| HeightSource::Procedural(pattern, self.pattern_repeat));
        if let Some(source) = pattern.or(height.map(|texture| HeightSource::Map(placed(texture).with_channel(channel))))
        {
            material.height.get_or_insert(Height::new(source.clone())).source = source.clone();
        }
        for height in material.heights_mut() {
            height.scale = self.height_scale.or(height.scale);
            height.mid = self.height_mid.unwrap_or(height.mid);
            if let (true, Some(texture)) = (self.depth_map, height.texture()) {
                height.source = HeightSource::DepthMap(texture.clone());
            }
        }
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Camera")]
pub struct CameraArgs {
    /// Where the camera stands [default: the file's camera, else in front and above]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = parse::vector)]
    pub eye: Option<Vec3>,
    /// What it looks at
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = parse::vector)]
    target: Option<Vec3>,
    /// The direction that appears upward
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = parse::vector)]
    up: Option<Vec3>,
    /// Vertical field of view
    #[arg(long, value_name = "DEGREES", value_parser = parse::fov)]
    fov: Option<f32>,
}

impl CameraArgs {
    pub fn camera(&self, scene: &Scene, size: UVec2) -> Result<Camera> {
        let own = scene.view(size.x as f32 / size.y as f32);
        // A camera placed by hand does not inherit the roll of the file's.
        let up = self.up.unwrap_or(if self.eye.is_some() { Vec3::Y } else { own.up });
        let camera = Camera {
            eye: self.eye.unwrap_or(own.eye),
            target: self.target.unwrap_or(own.target),
            up,
            fov: self.fov.unwrap_or(own.fov),
        };
        camera.check().map(|()| camera)
    }
}
