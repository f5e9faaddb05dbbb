//! The lightmap's pages as arrays of images, which `level.wgsl` mixes. A layer is one light group, or in an uncompressed
//! file one part of a group.

use bevy::asset::{LoadContext, RenderAssetUsages};
use bevy::image::ImageSampler;
use bevy::prelude::*;
use bevy::render::render_resource::{
    Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension,
};
use gltf::Gltf;
use half::f16;

use crate::extras::{self, SceneExtras};
use crate::ktx::{self, LightFormat};
use crate::pages::{Kind, read_layers};

pub struct LayeredPages {
    pub pages: Vec<Page>,
    /// The light group of each layer.
    pub groups: Vec<usize>,
    /// What the irradiance is to be multiplied by.
    pub scale: f32,
    /// Whether a direction d is stored as 2^d.
    pub is_compressed: bool,
}

pub struct Page {
    pub irradiance: Handle<Image>,
    /// Only if some material has a normal map.
    pub directions: Option<Handle<Image>>,
    pub mask: Option<Handle<Image>>,
}

/// One kind of image.
struct Arrays {
    groups: Vec<usize>,
    format: TextureFormat,
    /// For each page, the bytes of one layer after another.
    pages: Vec<Vec<u8>>,
}

impl Arrays {
    /// Returns one for each page.
    fn add_as_images(self, context: &mut LoadContext, kind: Kind, size: UVec2) -> Option<Vec<Handle<Image>>> {
        let mut handles = Vec::new();
        for (page, bytes) in self.pages.into_iter().enumerate() {
            let mut array = image(size.extend(self.groups.len() as u32), self.format, bytes)?;
            array.texture_view_descriptor =
                Some(TextureViewDescriptor { dimension: Some(TextureViewDimension::D2Array), ..default() });
            handles.push(context.add_labeled_asset(format!("Lightmap{page}/{}", kind.name()), array));
        }
        Some(handles)
    }
}

impl LayeredPages {
    pub fn read(context: &mut LoadContext, file: &Gltf, stored: &SceneExtras, format: LightFormat) -> Option<Self> {
        let lightmap = &stored.lightmap;
        let size = UVec2::from(lightmap.size);
        let arrays_of = |kind: Kind| {
            if lightmap.compressed { compressed(file, stored, kind, format) } else { packed(file, stored, kind) }
        };
        let arrays = arrays_of(Kind::Irradiance)?;
        let groups = arrays.groups.clone();
        let irradiance = arrays.add_as_images(context, Kind::Irradiance, size)?;
        let has_bumps = file.materials().any(|material| material.normal_texture().is_some());
        let directions = if has_bumps {
            arrays_of(Kind::Direction)?.add_as_images(context, Kind::Direction, size)?
        } else {
            Vec::new()
        };

        let mut pages = Vec::new();
        for (page, irradiance) in irradiance.into_iter().enumerate() {
            let mask = match lightmap.mask_channels {
                Some(channels) => {
                    Some(context.add_labeled_asset(format!("Lightmap{page}/mask"), mask(file, page, size, channels)?))
                }
                None => None,
            };
            pages.push(Page { irradiance, directions: directions.get(page).cloned(), mask });
        }
        Some(Self { pages, groups, scale: lightmap.scale, is_compressed: lightmap.compressed })
    }
}

fn compressed(file: &Gltf, stored: &SceneExtras, kind: Kind, format: LightFormat) -> Option<Arrays> {
    let groups: Vec<_> = (0..stored.lightmap.groups.len().max(1)).collect();
    let of_page = |page: usize| {
        let layer = |group: &usize| format.transcode(extras::image(file, &format!("{} {group} {page}", kind.name()))?);
        Some(groups.iter().map(layer).collect::<Option<Vec<_>>>()?.concat())
    };
    let pages = (0..stored.lightmap.page_count()).map(of_page).collect::<Option<_>>()?;
    Some(Arrays { groups, format: format.texture, pages })
}

fn packed(file: &Gltf, stored: &SceneExtras, kind: Kind) -> Option<Arrays> {
    let layers = read_layers(file, stored, kind)?;
    let area = UVec2::from(stored.lightmap.size).element_product() as usize;
    let of_page = |page: usize| {
        let texels = layers.iter().flat_map(|(_, texels)| &texels[page * area..][..area]);
        texels.flat_map(|&[red, green, blue]| [red, green, blue, f16::ONE]).flat_map(f16::to_le_bytes).collect()
    };
    Some(Arrays {
        groups: layers.iter().map(|(group, _)| *group).collect(),
        format: TextureFormat::Rgba16Float,
        pages: (0..stored.lightmap.page_count()).map(of_page).collect(),
    })
}

fn mask(file: &Gltf, page: usize, size: UVec2, channels: usize) -> Option<Image> {
    let format = match channels {
        1 => TextureFormat::R8Unorm,
        2 => TextureFormat::Rg8Unorm,
        _ => TextureFormat::Rgba8Unorm,
    };
    image(size.extend(1), format, ktx::inflate(extras::image(file, &format!("mask {page}"))?)?)
}

/// With linear filtering. `None` if the bytes do not fill it.
fn image(size: UVec3, format: TextureFormat, bytes: Vec<u8>) -> Option<Image> {
    let blocks = size / UVec2::from(format.block_dimensions()).extend(1);
    let length = blocks.as_u64vec3().element_product() * u64::from(format.block_copy_size(None)?);
    let extent = Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z };
    let empty = Image::new_uninit(extent, TextureDimension::D2, format, RenderAssetUsages::RENDER_WORLD);
    (bytes.len() as u64 == length).then(|| Image { data: Some(bytes), sampler: ImageSampler::linear(), ..empty })
}
