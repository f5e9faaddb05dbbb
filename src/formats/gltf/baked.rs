//! What a baked file keeps in `extras.rugose`, beyond glTF's own terms. docs/baked-files.md describes it.

use std::collections::BTreeMap;

use glam::UVec2;
use gltf::json::{self, Index};
use half::f16;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::super::Parsed;
use super::super::text::quoted;
use super::document::{Document, parsed};
use super::textures::TextureReference;
use crate::limits;
use crate::scene::{Channel, Height, HeightSource, Image, Landform, Material, Pattern, Placement, Shading, Technique};

/// A file is written in the lowest version that can hold it.
pub const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
pub struct SceneExtras {
    pub version: u32,
    pub sky: [f32; 3],
    pub exposure: f32,
    #[serde(default, rename = "exposureStated", skip_serializing_if = "std::ops::Not::not")]
    pub is_exposure_stated: bool,
    pub lightmap: LightmapExtras,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub environment: Option<EnvironmentExtras>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probes: Option<ProbeExtras>,
    /// Where a kept scene is seen from, if none of its own cameras says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub view: Option<ViewExtras>,
    /// From [`count_bytes`](Self::count_bytes).
    #[serde(default, rename = "byteCount")]
    pub byte_count: Option<u64>,
    /// In a compressed file, how many textures and buffer views it was written with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counts: Option<[usize; 2]>,
    #[serde(default)]
    pub images: ImageDigests,
}

/// For each image that was written beside the GLB, by the ending of its name: the BLAKE3 digest of its bytes, in hex.
pub type ImageDigests = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
pub struct EnvironmentExtras {
    /// The buffer view of a Radiance file. A compressed file has an image instead, and a factor on that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<f32>,
    pub rotation: f32,
    pub intensity: f32,
    /// For an engine, which will not find them in the map.
    #[serde(default)]
    pub suns: Vec<SunExtras>,
}

#[derive(Serialize, Deserialize)]
pub struct SunExtras {
    /// The way that its light travels.
    pub direction: [f32; 3],
    pub irradiance: [f32; 3],
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LightmapExtras {
    /// Of one page.
    pub size: [u32; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pages: Option<u32>,
    /// Whether an engine should take punctual lights' direct light from the lights.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub live_lamps: bool,
    /// Whether each group's light is one layer of compressed images, and no buffer views.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub compressed: bool,
    /// Whether those hold any light's direct light.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub merged_lamps: bool,
    /// Whether a lone sun's shadows are to be drawn from its shadow maps.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sharp_sun: bool,
    /// Of the shadow mask's images.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask_channels: Option<usize>,
    /// The set of the fronts; a double-sided material's backs have the next.
    pub tex_coord: usize,
    /// The factor on the stored irradiance.
    pub scale: f32,
    /// The buffer views of the irradiance and of the direction, each three half floats a texel. Version 2 packs them, and
    /// leaves them out where they are the sum of the groups'.
    #[serde(rename = "surroundings")]
    pub indirect: Option<[usize; 2]>,
    pub lamps: Option<[usize; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<GroupExtras>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub landform: Option<Landform>,
}

#[derive(Serialize, Deserialize)]
pub struct GroupExtras {
    pub name: String,
    /// As the lightmap's own, but packed. A lone group has neither.
    #[serde(rename = "surroundings")]
    pub indirect: Option<[usize; 2]>,
    pub lamps: Option<[usize; 2]>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ViewExtras {
    pub eye: [f32; 3],
    pub target: [f32; 3],
    pub up: [f32; 3],
    pub fov: f32,
}

#[derive(Serialize, Deserialize)]
pub struct ProbeExtras {
    pub bounds: [[f32; 3]; 2],
    #[serde(flatten)]
    pub storage: ProbeStorage,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum ProbeStorage {
    Views {
        /// Four floats a probe.
        places: usize,
        /// Three half floats a plane.
        planes: usize,
        /// For each light group, or else just one: 27 floats a probe.
        harmonics: Vec<usize>,
    },
    /// In a compressed file, they are a table in an image.
    Table { count: usize },
}

/// In version 2, on each node that has a lightmap.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NodeExtras {
    pub tex_coord: usize,
    /// Whether the source had that set.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub own_uvs: bool,
    /// One for each copy of its mesh.
    pub lightmaps: Vec<PlacementExtras>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PlacementExtras {
    pub page: u32,
    pub scale: [f32; 2],
    pub offset: [f32; 2],
}

impl From<Placement> for PlacementExtras {
    fn from(Placement { page, scale, offset, .. }: Placement) -> Self {
        Self { page, scale: scale.into(), offset: offset.into() }
    }
}

impl LightmapExtras {
    pub fn check_size(&self) -> Parsed<()> {
        let views = self.groups.iter().flat_map(|group| [group.indirect, group.lamps]).flatten().flatten().count();
        let images = if self.compressed { 2 * self.groups.len() } else { views } as u64;
        let texels =
            self.size.into_iter().chain(self.pages).fold(images, |texels, factor| texels.saturating_mul(factor.into()));
        if self.groups.len() > limits::LIGHT_GROUPS || texels > limits::GROUP_TEXELS {
            let (groups, texels) = (limits::LIGHT_GROUPS, limits::GROUP_TEXELS);
            return Err(format!("its light groups are over the limit of {groups}, or of {texels} texels in all"));
        }
        Ok(())
    }
}

impl SceneExtras {
    /// The buffer views of the baked light and the sky.
    pub fn views(&self) -> impl Iterator<Item = usize> {
        let LightmapExtras { indirect, lamps, groups, .. } = &self.lightmap;
        let layers =
            [*indirect, *lamps].into_iter().chain(groups.iter().flat_map(|group| [group.indirect, group.lamps]));
        let probes = self.probes.iter().flat_map(|probes| match &probes.storage {
            ProbeStorage::Views { places, planes, harmonics } => [&[*places, *planes], &harmonics[..]].concat(),
            ProbeStorage::Table { .. } => Vec::new(),
        });
        let sky = self.environment.iter().filter_map(|environment| Some(environment.map? as usize));
        layers.flatten().flatten().chain(probes).chain(sky)
    }

    /// The length of all those views, if they exist.
    pub fn count_bytes(&self, root: &json::Root) -> Option<u64> {
        self.views().try_fold(0u64, |sum, view| sum.checked_add(root.buffer_views.get(view)?.byte_length.0))
    }
}

#[derive(Serialize, Deserialize)]
pub struct MaterialExtras {
    pub technique: Option<Technique>,
    pub phong: Option<PhongExtras>,
    pub height: Option<HeightExtras>,
    #[serde(rename = "triplanarWidth", skip_serializing_if = "Option::is_none")]
    pub triplanar_width: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crevices: Option<bool>,
    #[serde(default, rename = "hideRepeats", skip_serializing_if = "std::ops::Not::not")]
    pub hide_repeats: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<LayerExtras>,
}

#[derive(Serialize, Deserialize)]
pub struct LayerExtras {
    /// A whole glTF material. It stands here, and not in the file's list, so that no other program shows it.
    pub material: serde_json::Value,
    pub weight: WeightExtras,
    pub softness: f32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum WeightExtras {
    Even(f32),
    /// `texture` is a glTF texture reference.
    Mask {
        texture: serde_json::Value,
        channel: Channel,
    },
    VertexChannel(Channel),
    Slope([f32; 2]),
}

#[derive(Serialize, Deserialize)]
pub struct PhongExtras {
    pub specular: [f32; 3],
    pub shininess: f32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct HeightExtras {
    /// A glTF texture reference.
    pub texture: Option<serde_json::Value>,
    /// A buffer view that holds the texture's heights as floats, where the source did.
    pub floats: Option<usize>,
    pub channel: Channel,
    pub is_depth: bool,
    pub pattern: Option<(Pattern, u32)>,
    pub scale: Option<f32>,
    pub mid: f32,
}

#[derive(Default, Serialize, Deserialize)]
pub struct LightExtras {
    #[serde(default)]
    pub radius: f32,
    /// An area light's width and height, along its node's X and Y. glTF takes it for a wide spot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<[f32; 2]>,
    /// The text of an IES file. Its nadir lies along the node's -Z, and its plane of 0° along +Y.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decay: Option<f32>,
}

/// Other programs keep anything in `extras`; only the `rugose` key is ours.
pub(super) fn ours<T: DeserializeOwned>(extras: &json::Extras) -> Parsed<Option<T>> {
    let read = |ours| T::deserialize(ours).map_err(|error| format!("its `rugose` extras are damaged: {error}"));
    parsed(extras).as_ref().and_then(|all| all.get("rugose")).map(read).transpose()
}

/// A compressed file has a copy of the root's extras on its asset, because gltfpack keeps only that.
pub(super) fn of_root<T: DeserializeOwned>(document: &Document) -> Parsed<Option<T>> {
    ours(&document.root.extras)?.map_or_else(|| ours(&document.root.asset.extras), |own| Ok(Some(own)))
}

pub(super) fn check_version(document: &Document) -> Parsed<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    match of_root(document)? {
        Some(Versioned { version }) if version > VERSION => {
            Err(format!("was baked in format version {version}, and this Rugose reads up to {VERSION}; update Rugose"))
        }
        _ => Ok(()),
    }
}

/// Whether the indices in the extras still hold. An optimizer keeps extras, but drops the buffer views and the textures that
/// only they name, and numbers the rest anew. The lightmap's views, whose size is known, tell. A compressed
/// file has none, so there the numbers of textures and views do.
pub(super) fn is_intact(document: &Document) -> Parsed<bool> {
    let Some(extras) = of_root::<SceneExtras>(document)? else { return Ok(false) };
    if let Some(counts) = extras.counts {
        return Ok(counts == [document.root.textures.len(), document.root.buffer_views.len()]);
    }
    if extras.byte_count.is_some() {
        return Ok(extras.count_bytes(&document.root) == extras.byte_count);
    }
    let lightmap = extras.lightmap;
    let bytes =
        lightmap.size.iter().fold(size_of::<[f16; 3]>() as u64, |bytes, &side| bytes.saturating_mul(side.into()));
    let mut views = [lightmap.indirect, lightmap.lamps].into_iter().flatten().flatten();
    Ok(views.all(|view| document.root.buffer_views.get(view).is_some_and(|view| view.byte_length.0 == bytes)))
}

pub(super) fn restore_material(
    document: &Document,
    extras: &json::Extras,
    material: &mut Material,
    warnings: &mut Vec<String>,
) -> Parsed<()> {
    let Some(MaterialExtras { technique, phong, height, triplanar_width, crevices, hide_repeats, .. }) = ours(extras)?
    else {
        return Ok(());
    };
    (material.technique, material.triplanar_width) = (technique, triplanar_width);
    material.crevices = crevices.unwrap_or(true);
    material.hide_repeats = hide_repeats;
    if let Some(PhongExtras { specular, shininess }) = phong {
        material.shading = Shading::BlinnPhong { specular: specular.into(), shininess };
    }
    let Some(height) = height else { return Ok(()) };
    let reference = height
        .texture
        .map(serde_json::from_value::<TextureReference>)
        .transpose()
        .map_err(|error| error.to_string())?;
    let is_whole = is_intact(document)?;
    if !is_whole && reference.is_some() && of_root(document)?.is_some_and(|own: SceneExtras| own.lightmap.compressed) {
        warnings.push(format!("another program has dropped the height map of the material {}", quoted(&material.name)));
    }
    let mut texture =
        reference.filter(|_| is_whole).map(|reference| reference.texture(document, warnings)).transpose()?.flatten();
    if let (Some(texture), Some(floats)) = (&mut texture, height.floats) {
        let (size, heights) = (texture.image.size(), texels::<f32>(document, floats, texture.image.size())?);
        let grey =
            image::Rgb32FImage::from_fn(size.x, size.y, |x, y| image::Rgb([heights[(y * size.x + x) as usize]; 3]));
        texture.image = Image::new(&texture.image.name, grey).into();
    }
    let channel = if height.floats.is_some() { Channel::Red } else { height.channel };
    let source = match (height.pattern, texture.map(|texture| texture.with_channel(channel))) {
        (Some((pattern, repeats)), _) => HeightSource::Procedural(pattern, repeats),
        (None, Some(texture)) if height.is_depth => HeightSource::DepthMap(texture),
        (None, Some(texture)) => HeightSource::Map(texture),
        (None, None) => return Ok(()),
    };
    material.height = Some(Height { source, scale: height.scale, mid: height.mid });
    Ok(())
}

pub(super) fn texels<T: bytemuck::Pod>(document: &Document, view: usize, size: UVec2) -> Parsed<Vec<T>> {
    let bytes = document.view(Index::new(u32::try_from(view).unwrap_or(u32::MAX)))?;
    if bytes.len() != size.element_product() as usize * size_of::<T>() {
        return Err(format!(
            "buffer view {view} does not hold the {}x{} texels that its `rugose` extras say",
            size.x, size.y
        ));
    }
    Ok(bytemuck::pod_collect_to_vec(bytes))
}
