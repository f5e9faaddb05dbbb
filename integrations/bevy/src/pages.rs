//! An uncompressed lightmap's layers, and its pages as images that hold a mix of them, which a `StandardMaterial` can show.

use std::f32::consts::PI;
use std::io::Read;

use bevy::asset::RenderAssetUsages;
use bevy::image::ImageSampler;
use bevy::mesh::VertexAttributeValues;
use bevy::pbr::Lightmap;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use gltf::Gltf;
use half::f16;

use crate::extras::{Layers, SceneExtras, view};

pub struct Pages {
    size: UVec2,
    count: usize,
    scale: f32,
    /// Each layer of irradiance, after the index of its group.
    layers: Vec<(usize, Vec<[f16; 3]>)>,
}

/// One of a layer's two images.
#[derive(Clone, Copy)]
pub enum Kind {
    Irradiance,
    Direction,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Irradiance => "irradiance",
            Self::Direction => "direction",
        }
    }
}

/// That image of each layer, with all its pages, after the index of its group.
pub fn read_layers(file: &Gltf, stored: &SceneExtras, kind: Kind) -> Option<Vec<(usize, Vec<[f16; 3]>)>> {
    let SceneExtras { version, lightmap, .. } = stored;
    let is_split = lightmap.groups.len() > 1;
    let groups = if is_split { &lightmap.groups[..] } else { std::slice::from_ref(&lightmap.whole) };
    let views = |own: &Layers| [own.surroundings, own.lamps.filter(|_| !lightmap.live_lamps)].into_iter().flatten();
    let mut layers = Vec::new();
    for (group, both) in groups.iter().enumerate().flat_map(|(group, own)| views(own).map(move |layer| (group, layer)))
    {
        let bytes = view(file, both[kind as usize])?;
        let halves = if *version > 1 || is_split { unpack(bytes)? } else { halves(bytes) };
        layers.push((group, halves.as_chunks().0.to_vec()));
    }
    let texels = lightmap.size[0] as usize * lightmap.size[1] as usize * lightmap.page_count();
    layers.iter().all(|layer| layer.1.len() == texels).then_some(layers)
}

impl Pages {
    pub fn read(file: &Gltf, stored: &SceneExtras) -> Option<Self> {
        let lightmap = &stored.lightmap;
        let layers = read_layers(file, stored, Kind::Irradiance)?;
        Some(Self { size: lightmap.size.into(), count: lightmap.page_count(), scale: lightmap.scale, layers })
    }

    /// Takes one factor for each group. Bevy's lightmaps hold irradiance over pi.
    pub fn mix(&self, factors: &[Vec3]) -> impl Iterator<Item = Image> {
        let area = self.size.element_product() as usize;
        let texel = move |at: usize| {
            let terms =
                self.layers.iter().map(|(group, texels)| Vec3::from(texels[at].map(f16::to_f32)) * factors[*group]);
            terms.sum::<Vec3>() * self.scale / PI
        };
        (0..self.count).map(move |page| {
            image(self.size.extend(1), TextureDimension::D2, (page * area..(page + 1) * area).map(texel))
        })
    }
}

pub fn halves(bytes: &[u8]) -> Vec<f16> {
    bytes.as_chunks().0.iter().map(|&pair| f16::from_le_bytes(pair)).collect()
}

/// Undoes the packing of half floats: zlib, then all low bytes before all high ones, then differences along each channel.
fn unpack(packed: &[u8]) -> Option<Vec<f16>> {
    let mut bytes = Vec::new();
    flate2::read::ZlibDecoder::new(packed).read_to_end(&mut bytes).ok()?;
    let ((low, high), mut last) = (bytes.split_at(bytes.len() / 2), [0u16; 3]);
    let next = |(at, (&low, &high)): (usize, (&u8, &u8))| {
        last[at % 3] = last[at % 3].wrapping_add(u16::from_le_bytes([low, high]));
        f16::from_bits(last[at % 3])
    };
    Some(low.iter().zip(high).enumerate().map(next).collect())
}

/// Of half floats, with linear filtering.
pub fn image(size: UVec3, dimension: TextureDimension, texels: impl Iterator<Item = Vec3>) -> Image {
    let halves =
        texels.flat_map(|texel| texel.min(Vec3::splat(f16::MAX.to_f32())).extend(1.0).to_array().map(f16::from_f32));
    let extent = Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z };
    let image = Image::new(
        extent,
        dimension,
        halves.flat_map(f16::to_le_bytes).collect(),
        TextureFormat::Rgba16Float,
        RenderAssetUsages::default(),
    );
    Image { sampler: ImageSampler::linear(), ..image }
}

/// Bevy keeps a lightmap's rectangle within its page. That of a mesh whose own coordinates fill only a part of 0..1 can
/// reach beyond, so such a mesh gets a copy with the rectangle applied.
pub fn fit_rectangles(
    mut added: Query<(&mut Lightmap, &mut Mesh3d), Added<Lightmap>>,
    mut meshes: ResMut<Assets<Mesh>>,
) {
    for (mut lightmap, mut handle) in &mut added {
        let Rect { min, max } = lightmap.uv_rect;
        let is_beyond = min.min_element() < 0.0 || max.max_element() > 1.0;
        let Some(mut mesh) = meshes.get(&handle.0).filter(|_| is_beyond).cloned() else { continue };
        if let Some(VertexAttributeValues::Float32x2(uvs)) = mesh.attribute_mut(Mesh::ATTRIBUTE_UV_1) {
            uvs.iter_mut().for_each(|uv| *uv = (min + Vec2::from(*uv) * (max - min)).into());
        }
        (handle.0, lightmap.uv_rect) = (meshes.add(mesh), Rect::new(0.0, 0.0, 1.0, 1.0));
    }
}
