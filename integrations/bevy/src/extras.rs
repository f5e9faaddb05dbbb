//! What a baked file keeps in `extras`. docs/baked-files.md describes it.

use gltf::{Gltf, json};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub const VERSION: u32 = 3;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SceneExtras {
    pub version: u32,
    pub lightmap: LightmapExtras,
    pub probes: Option<ProbeExtras>,
    pub environment: Option<EnvironmentExtras>,
    byte_count: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LightmapExtras {
    pub size: [u32; 2],
    pub pages: Option<u32>,
    pub tex_coord: u32,
    pub scale: f32,
    #[serde(default)]
    pub live_lamps: bool,
    #[serde(default)]
    pub compressed: bool,
    pub mask_channels: Option<usize>,
    #[serde(flatten)]
    pub whole: Layers,
    #[serde(default)]
    pub groups: Vec<Layers>,
}

/// The buffer views of the irradiance and of the direction, for all the light or for one group's.
#[derive(Deserialize)]
pub struct Layers {
    #[serde(default)]
    pub name: String,
    pub surroundings: Option<[usize; 2]>,
    pub lamps: Option<[usize; 2]>,
}

#[derive(Deserialize)]
pub struct ProbeExtras {
    pub bounds: [[f32; 3]; 2],
    #[serde(flatten)]
    pub storage: ProbeStorage,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum ProbeStorage {
    Views {
        places: usize,
        planes: usize,
        harmonics: Vec<usize>,
    },
    /// In a compressed file, they are a table in an image.
    Table {
        count: usize,
    },
}

#[derive(Deserialize)]
pub struct EnvironmentExtras {
    map: Option<usize>,
    #[serde(default)]
    pub suns: Vec<Sun>,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Sun {
    pub direction: [f32; 3],
    pub irradiance: [f32; 3],
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NodeExtras {
    pub tex_coord: u32,
    #[serde(default)]
    pub own_uvs: bool,
    pub lightmaps: Vec<Placement>,
}

#[derive(Deserialize)]
pub struct Placement {
    pub page: usize,
    pub scale: [f32; 2],
    pub offset: [f32; 2],
}

/// The value of one key of some extras.
pub fn get<T: DeserializeOwned>(extras: &json::Extras, key: &str) -> Option<T> {
    T::deserialize(serde_json::from_str::<Value>(extras.as_ref()?.get()).ok()?.get(key)?).ok()
}

pub fn view(file: &Gltf, index: usize) -> Option<&[u8]> {
    let view = file.views().nth(index)?;
    file.blob.as_ref()?.get(view.offset()..)?.get(..view.length())
}

/// The file of one of the light's images. `name` is without its prefix.
pub fn image<'a>(file: &'a Gltf, name: &str) -> Option<&'a [u8]> {
    let name = format!("rugose {name}");
    let image = file.as_json().images.iter().rfind(|image| image.name.as_ref() == Some(&name))?;
    view(file, image.buffer_view?.value())
}

impl LightmapExtras {
    pub fn page_count(&self) -> usize {
        self.pages.unwrap_or(1) as usize
    }
}

impl SceneExtras {
    /// Whether the buffer views that it names are still there. An optimizer drops them.
    pub fn is_intact(&self, file: &Gltf) -> bool {
        if self.lightmap.compressed {
            return image(file, "irradiance 0 0").is_some();
        }
        let layers =
            self.lightmap.groups.iter().chain([&self.lightmap.whole]).flat_map(|each| [each.surroundings, each.lamps]);
        let probes = self.probes.iter().flat_map(|probes| match &probes.storage {
            ProbeStorage::Views { places, planes, harmonics } => [&[*places, *planes], &harmonics[..]].concat(),
            ProbeStorage::Table { .. } => Vec::new(),
        });
        let named = layers.flatten().flatten().chain(probes).chain(self.environment.iter().filter_map(|sky| sky.map));
        let bytes: Option<usize> = named.map(|index| Some(view(file, index)?.len())).sum();
        bytes.is_some_and(|bytes| self.byte_count.is_none_or(|count| count == bytes))
    }
}
