//! Takes the place of Bevy's loader of GLB files, and hands each on to it.

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::gltf::extensions::GltfExtensionHandlers;
use bevy::gltf::{DefaultGltfImageSampler, GltfError, GltfLoader, GltfLoaderSettings, GltfPlugin};
use bevy::image::CompressedImageFormatSupport;
use bevy::prelude::*;

use crate::{Settings, repack};

pub const EXTENSIONS: &[&str] = &["glb"];

#[derive(TypePath)]
pub struct GlbLoader {
    inner: GltfLoader,
    settings: Settings,
}

impl GlbLoader {
    /// With the settings that Bevy's has in this app. `None` if it has none.
    pub fn new(app: &App, settings: Settings) -> Option<Self> {
        let plugin = *app.get_added_plugins::<GltfPlugin>().first()?;
        let world = app.world();
        let inner = GltfLoader {
            supported_compressed_formats: world
                .get_resource::<CompressedImageFormatSupport>()
                .map_or(default(), |own| own.0),
            custom_vertex_attributes: plugin.custom_vertex_attributes.clone(),
            default_sampler: world.get_resource::<DefaultGltfImageSampler>()?.get_internal(),
            default_convert_coordinates: plugin.convert_coordinates,
            extensions: world.get_resource::<GltfExtensionHandlers>()?.0.clone(),
            default_skinned_mesh_bounds_policy: plugin.skinned_mesh_bounds_policy,
        };
        Some(Self { inner, settings })
    }
}

impl AssetLoader for GlbLoader {
    type Asset = Gltf;
    type Settings = GltfLoaderSettings;
    type Error = GltfError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        settings: &GltfLoaderSettings,
        context: &mut LoadContext<'_>,
    ) -> Result<Gltf, GltfError> {
        let mut file = Vec::new();
        reader.read_to_end(&mut file).await?;
        let repacked = repack::for_bevy(&file, |version| self.settings.is_per_pixel(version));
        let file = repacked.map_err(std::io::Error::other)?.unwrap_or(file);
        GltfLoader::load_gltf(&self.inner, &file, context, settings).await
    }

    fn extensions(&self) -> &[&str] {
        EXTENSIONS
    }
}
