//! What a baked file keeps in `extras.rugose`, beyond glTF's own terms. docs/baked-files.md describes it.

use glam::{UVec2, Vec3, Vec4};
use gltf::json::{self, Index};
use half::f16;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::super::Parsed;
use super::document::{Document, parsed};
use super::materials::TextureReference;
use crate::limits;
use crate::scene::{
    Channel, Environment, Height, HeightSource, Image, Lightmap, LightmapLayer, Material, Pattern, Scene, Shading,
    Technique,
};

pub const VERSION: u32 = 1;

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
}

#[derive(Serialize, Deserialize)]
pub struct EnvironmentExtras {
    /// The buffer view of a Radiance file.
    pub map: u32,
    pub rotation: f32,
    pub intensity: f32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LightmapExtras {
    pub size: [u32; 2],
    /// The set of the fronts; a double-sided material's backs have the next.
    pub tex_coord: usize,
    /// The factor on the stored irradiance.
    pub scale: f32,
    /// The buffer views of the irradiance and of the direction, each three half floats a texel.
    #[serde(rename = "surroundings")]
    pub indirect: [usize; 2],
    pub lamps: Option<[usize; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct MaterialExtras {
    pub technique: Option<Technique>,
    pub phong: Option<PhongExtras>,
    pub height: Option<HeightExtras>,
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

#[derive(Serialize, Deserialize)]
pub struct LightExtras {
    pub radius: f32,
}

/// Other programs keep anything in `extras`; only the `rugose` key is ours.
fn ours<T: DeserializeOwned>(extras: &json::Extras) -> Parsed<Option<T>> {
    let read = |ours| T::deserialize(ours).map_err(|error| format!("its `rugose` extras are damaged: {error}"));
    parsed(extras).as_ref().and_then(|all| all.get("rugose")).map(read).transpose()
}

pub(super) fn check_version(document: &Document) -> Parsed<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    match ours(&document.root.extras)? {
        Some(Versioned { version }) if version > VERSION => {
            Err(format!("was baked in format version {version}, and this Rugose reads up to {VERSION}; update Rugose"))
        }
        _ => Ok(()),
    }
}

/// Whether the indices in the extras still hold. An optimizer keeps extras, but drops the buffer views and the textures that
/// only they name, and numbers the rest anew. The lightmap's views, whose size is known, tell.
fn is_intact(document: &Document) -> Parsed<bool> {
    let Some(SceneExtras { lightmap, .. }) = ours(&document.root.extras)? else { return Ok(false) };
    let bytes =
        lightmap.size.iter().fold(size_of::<[f16; 3]>() as u64, |bytes, &side| bytes.saturating_mul(side.into()));
    let mut views = [Some(lightmap.indirect), lightmap.lamps].into_iter().flatten().flatten();
    Ok(views.all(|view| document.root.buffer_views.get(view).is_some_and(|view| view.byte_length.0 == bytes)))
}

pub(super) fn light_radius(extras: &json::Extras) -> Parsed<f32> {
    Ok(ours(extras)?.map_or(0.0, |extras: LightExtras| extras.radius))
}

pub(super) fn restore_material(
    document: &Document,
    extras: &json::Extras,
    material: &mut Material,
    warnings: &mut Vec<String>,
) -> Parsed<()> {
    let Some(MaterialExtras { technique, phong, height }) = ours(extras)? else { return Ok(()) };
    material.technique = technique;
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

/// Moves the lightmap's coordinates out of the meshes' texture coordinate sets.
pub(super) fn restore_lightmap(document: &Document, scene: &mut Scene) -> Parsed<()> {
    let Some(SceneExtras { sky, exposure, is_exposure_stated, lightmap: stored, environment, .. }) =
        ours(&document.root.extras)?
    else {
        return Ok(());
    };
    (scene.sky, scene.exposure, scene.prefers_radiosity) = (sky.into(), exposure, true);
    scene.is_exposure_stated = is_exposure_stated;
    if !is_intact(document)? {
        let lost = "another program has dropped its lightmap, height maps and environment map, so its light must be solved again";
        scene.warnings.push(lost.to_owned());
        return Ok(());
    }
    let size = UVec2::from(stored.size);
    if size.min_element() == 0 || size.max_element() > limits::LIGHTMAP_SIDE {
        return Err(format!("its lightmap's size, {}x{}, is outside 1 to {}", size.x, size.y, limits::LIGHTMAP_SIDE));
    }
    let image = |view: usize, scale: f32| {
        let values: Vec<_> = texels::<[f16; 3]>(document, view, size)?
            .into_iter()
            .map(|texel| Vec3::from(texel.map(f16::to_f32)) * scale)
            .collect();
        if values.iter().all(|value| value.is_finite()) {
            Ok(values)
        } else {
            Err("its lightmap holds values that are not finite".to_owned())
        }
    };
    let layer = |[irradiance, direction]: [usize; 2]| {
        Parsed::Ok(LightmapLayer { irradiance: image(irradiance, stored.scale)?, direction: image(direction, 1.0)? })
    };
    scene.lightmap =
        Some(Lightmap { size, indirect: layer(stored.indirect)?, lamps: stored.lamps.map(layer).transpose()? });
    if let Some(EnvironmentExtras { map, rotation, intensity }) = environment {
        let image = Image::decode("environment", document.view(Index::new(map))?.to_vec());
        let image = image.map_err(|cause| format!("its environment map {cause}"))?;
        scene.environment = Some(Environment { rotation, intensity, ..Environment::from_image(&image) });
    }
    for mesh in &mut scene.meshes {
        let sets = mesh.uv_sets.split_off(stored.tex_coord.min(mesh.uv_sets.len()));
        let fronts =
            sets.first().ok_or_else(|| format!("the mesh `{}` has lost its lightmap coordinates", mesh.name))?;
        mesh.lightmap_uvs =
            fronts.iter().zip(sets.get(1).unwrap_or(fronts)).map(|(&front, &back)| Vec4::from((front, back))).collect();
    }
    Ok(())
}

fn texels<T: bytemuck::Pod>(document: &Document, view: usize, size: UVec2) -> Parsed<Vec<T>> {
    let bytes = document.view(Index::new(u32::try_from(view).unwrap_or(u32::MAX)))?;
    if bytes.len() != size.element_product() as usize * size_of::<T>() {
        return Err(format!(
            "buffer view {view} does not hold the {}x{} texels that its `rugose` extras say",
            size.x, size.y
        ));
    }
    Ok(bytemuck::pod_collect_to_vec(bytes))
}
