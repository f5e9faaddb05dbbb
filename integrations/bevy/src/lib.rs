//! Lights a level that Rugose baked: its lightmaps, probes and light groups.
//!
//! Add [`RugosePlugin`], spawn the level's scene as any other, and give the camera [`exposure`].

mod backs;
mod extras;
mod glb_loader;
mod groups;
mod ktx;
mod layers;
mod level_material;
mod loader;
mod materials;
mod meshopt_views;
mod mirrors;
mod nodes;
mod pages;
mod probe_table;
mod probes;
mod repack;

use bevy::asset::{AssetEventSystems, embedded_asset};
use bevy::camera::Exposure;
use bevy::gltf::GltfPlugin;
use bevy::gltf::extensions::GltfExtensionHandlers;
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;

pub use groups::LightGroups;
pub use level_material::SourceMaterial;
pub use probes::ProbeLit;

/// Add it after `DefaultPlugins`. It turns the global ambient light off, since a bake holds all such light.
pub struct RugosePlugin;

/// Insert this resource before the app runs, and files of versions 1 and 2 are lit pixel by pixel, as later ones are.
///
/// Without it their meshes keep their `MeshMaterial3d<StandardMaterial>`, and their light groups are mixed on the CPU.
#[derive(Resource, Default)]
pub struct LightOlderFilesPerPixel;

/// How files are loaded.
#[derive(Clone, Copy)]
struct Settings {
    light_format: ktx::LightFormat,
    lights_older_files_per_pixel: bool,
}

impl Settings {
    fn is_per_pixel(self, version: u32) -> bool {
        version >= 3 || self.lights_older_files_per_pixel
    }
}

impl Plugin for RugosePlugin {
    fn build(&self, app: &mut App) {
        use level_material::{LevelMaterial, follow_levels, follow_sources, replace_materials};
        embedded_asset!(app, "level.wgsl");
        // A load that starts before `finish` must wait for our loader, and not go to Bevy's.
        if app.is_plugin_added::<GltfPlugin>() {
            app.preregister_asset_loader::<glb_loader::GlbLoader>(glb_loader::EXTENSIONS);
        }
        let per_pixel = (follow_levels, replace_materials, follow_sources).chain();
        app.register_required_components::<Level, level_material::LevelMaterials>();
        app.init_asset::<BakedLight>()
            .add_plugins(MaterialPlugin::<LevelMaterial>::default())
            .init_resource::<LightGroups>()
            .insert_resource(GlobalAmbientLight::NONE)
            .add_systems(Update, (groups::mix, pages::fit_rectangles))
            // It runs after the game has shown or hidden its meshes, and in time for this frame.
            .add_systems(PostUpdate, probes::fill_volume.before(TransformSystems::Propagate).before(AssetEventSystems))
            // The mixed lights must be where this frame has them.
            .add_systems(PostUpdate, per_pixel.after(TransformSystems::Propagate).before(AssetEventSystems));
    }

    /// Only now is the GPU known.
    fn finish(&self, app: &mut App) {
        let features = app.world().get_resource::<RenderDevice>().map(RenderDevice::features).unwrap_or_default();
        let settings = Settings {
            light_format: ktx::LightFormat::best_of(features),
            lights_older_files_per_pixel: app.world().contains_resource::<LightOlderFilesPerPixel>(),
        };
        let handlers = app.world_mut().get_resource_or_init::<GltfExtensionHandlers>().0.clone();
        bevy::tasks::block_on(handlers.write()).push(Box::new(loader::Handler::new(settings)));
        if let Some(loader) = glb_loader::GlbLoader::new(app, settings) {
            app.register_asset_loader(loader);
        }
    }
}

/// A camera's exposure that matches Rugose's at this many stops. Bevy's default suits daylight in lux.
pub fn exposure(stops: f32) -> Exposure {
    Exposure { ev100: -1.2f32.log2() - stops }
}

/// The light of one file.
#[derive(Asset, TypePath)]
struct BakedLight {
    /// In the order of the pages' and the probes' light.
    groups: Vec<String>,
    lightmaps: Lightmaps,
    probes: Option<probes::Probes>,
}

enum Lightmaps {
    /// Each page is an image that holds a mix of the groups, and Bevy's own material shows it.
    Mixed(pages::Pages, Vec<Handle<Image>>),
    /// Each pixel mixes them.
    Layered(layers::LayeredPages),
}

/// On the root of a baked scene.
#[derive(Component, Reflect)]
#[reflect(Component)]
struct Level(Handle<BakedLight>);
