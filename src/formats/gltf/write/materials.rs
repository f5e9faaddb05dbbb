//! Materials and their textures, in glTF's terms. What glTF cannot say goes in `extras`.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use gltf::json::extensions::material::{EmissiveStrength, EmissiveStrengthFactor, Specular, SpecularFactor};
use gltf::json::extensions::texture::{
    TextureTransform, TextureTransformOffset, TextureTransformRotation, TextureTransformScale,
};
use gltf::json::material::{
    AlphaCutoff, AlphaMode, EmissiveFactor, NormalTexture, OcclusionTexture, PbrBaseColorFactor, PbrMetallicRoughness,
    StrengthFactor,
};
use gltf::json::texture::{Info, MagFilter, MinFilter, Sampler, WrappingMode};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Index, extensions};
use serde_json::{Map, Value};

use super::glb::{Glb, Written, extras, to_json};
use super::maps::{in_srgb, packed, standard_normals};
use crate::formats::gltf::baked::{HeightExtras, LayerExtras, MaterialExtras, PhongExtras, WeightExtras};
use crate::formats::gltf::marks;
use crate::formats::images::Encoding;
use crate::output;
use crate::scene::{Alpha, Height, HeightSource, Image, Layer, LayerWeight, Material, Shading, Texture, Wrap};

pub struct Writer<'a> {
    glb: &'a mut Glb,
    /// The images so far, each with its index in the file.
    images: Vec<(Arc<Image>, Index<json::Image>)>,
}

impl<'a> Writer<'a> {
    pub fn new(glb: &'a mut Glb) -> Self {
        Self { glb, images: Vec::new() }
    }

    pub fn add(&mut self, material: &Material) -> Written<()> {
        let written = self.material(material)?;
        self.glb.root.push(written);
        Ok(())
    }

    fn material(&mut self, material: &Material) -> Written<json::Material> {
        let mut phong = None;
        let (metallic, roughness, specular) = match material.shading {
            Shading::Lambertian | Shading::Unlit => (0.0, 1.0, 0.0),
            Shading::MetallicRoughness { metallic, roughness, specular } => (metallic, roughness, specular),
            Shading::BlinnPhong { specular, shininess } => {
                phong = Some(PhongExtras { specular: specular.into(), shininess });
                (0.0, (2.0 / (shininess.max(0.0) + 2.0)).powf(0.25), specular.max_element() / 0.04)
            }
        };
        let unit = |value: f32| value.clamp(0.0, 1.0);
        // A PNG ends at white, so a brighter map hands its excess to the factor.
        let peak = material.emission_map.as_ref().map_or(1.0, |map| map.image.peak().max(1.0));
        let (emission, strength) = (material.emission * peak, (material.emission.max_element() * peak).max(1.0));
        let (alpha_mode, alpha_cutoff) = match material.alpha {
            Alpha::Opaque => (AlphaMode::Opaque, None),
            Alpha::Mask(cutoff) => (AlphaMode::Mask, Some(AlphaCutoff(cutoff.max(0.0)))),
            Alpha::Blend => (AlphaMode::Blend, None),
        };
        let normals = material.normal_map.as_ref();
        let height = material.height.as_ref().map(|height| self.height(height)).transpose()?;
        let layers = material.layers.iter().map(|layer| self.layer(layer)).collect::<Written<_>>()?;
        Ok(json::Material {
            name: Some(material.name.clone()),
            pbr_metallic_roughness: PbrMetallicRoughness {
                base_color_factor: PbrBaseColorFactor(material.base_color.to_array().map(unit)),
                base_color_texture: self.optional(material.base_color_map.as_ref().map(|map| in_srgb(map, 1.0)))?,
                metallic_factor: StrengthFactor(unit(metallic)),
                roughness_factor: StrengthFactor(unit(roughness)),
                metallic_roughness_texture: self.optional(packed([
                    None,
                    material.roughness_map.as_ref(),
                    material.metallic_map.as_ref(),
                ]))?,
                ..Default::default()
            },
            occlusion_texture: self.optional(packed([material.occlusion_map.as_ref(), None, None]))?.map(|info| {
                OcclusionTexture {
                    index: info.index,
                    tex_coord: info.tex_coord,
                    strength: StrengthFactor(unit(material.occlusion_strength)),
                    extensions: untyped_extensions(&info)
                        .map(|others| extensions::material::OcclusionTexture { others }),
                    extras: None,
                }
            }),
            normal_texture: self.optional(normals.map(standard_normals))?.zip(normals).map(|(info, map)| {
                NormalTexture {
                    index: info.index,
                    tex_coord: info.tex_coord,
                    scale: map.strength,
                    extensions: untyped_extensions(&info).map(|others| extensions::material::NormalTexture { others }),
                    extras: None,
                }
            }),
            emissive_factor: EmissiveFactor((emission / strength).to_array().map(unit)),
            emissive_texture: self.optional(material.emission_map.as_ref().map(|map| in_srgb(map, peak)))?,
            alpha_mode: Valid(alpha_mode),
            alpha_cutoff,
            double_sided: material.double_sided,
            extensions: Some(self.extensions(material, unit(specular), strength)?),
            extras: extras(
                marks::with_group(material.extras.as_ref(), &material.group).as_ref(),
                MaterialExtras {
                    technique: material.technique,
                    phong,
                    height,
                    triplanar_width: material.triplanar_width,
                    crevices: (!material.crevices).then_some(false),
                    hide_repeats: material.hide_repeats,
                    layers,
                },
            )?,
        })
    }

    fn layer(&mut self, layer: &Layer) -> Written<LayerExtras> {
        let weight = match &layer.weight {
            LayerWeight::Even(weight) => WeightExtras::Even(*weight),
            LayerWeight::Mask(mask) => {
                WeightExtras::Mask { texture: to_json(&self.texture(mask)?)?, channel: mask.channel }
            }
            LayerWeight::VertexChannel(channel) => WeightExtras::VertexChannel(*channel),
            LayerWeight::Slope { from, to } => WeightExtras::Slope([*from, *to]),
        };
        Ok(LayerExtras { material: to_json(&self.material(&layer.material)?)?, weight, softness: layer.softness })
    }

    fn extensions(
        &mut self,
        material: &Material,
        specular: f32,
        emissive_strength: f32,
    ) -> Written<extensions::material::Material> {
        let mut extensions = extensions::material::Material::default();
        // No other extension of a material may stand beside this one.
        if material.shading == Shading::Unlit {
            self.glb.use_extension("KHR_materials_unlit");
            extensions.unlit = Some(extensions::material::Unlit {});
            return Ok(extensions);
        }
        if specular != 1.0 {
            self.glb.use_extension("KHR_materials_specular");
            extensions.specular = Some(Specular { specular_factor: SpecularFactor(specular), ..Default::default() });
        }
        if emissive_strength != 1.0 {
            self.glb.use_extension("KHR_materials_emissive_strength");
            let emissive_strength = EmissiveStrengthFactor(emissive_strength);
            extensions.emissive_strength = Some(EmissiveStrength { emissive_strength });
        }
        if material.transmission > 0.0 {
            self.glb.use_extension("KHR_materials_transmission");
            let mut transmission = serde_json::json!({ "transmissionFactor": material.transmission.min(1.0) });
            if let Some(map) = self.optional(packed([material.transmission_map.as_ref(), None, None]))? {
                transmission["transmissionTexture"] = serde_json::json!(map);
            }
            extensions.others.insert("KHR_materials_transmission".into(), transmission);
        }
        if material.ior != Material::USUAL_IOR {
            self.glb.use_extension("KHR_materials_ior");
            extensions.others.insert("KHR_materials_ior".into(), serde_json::json!({ "ior": material.ior }));
        }
        if let Some(volume) = material.volume {
            self.glb.use_extension("KHR_materials_volume");
            let volume = serde_json::json!({
                "thicknessFactor": volume.thickness,
                "attenuationColor": volume.attenuation_color.clamp(Vec3::ZERO, Vec3::ONE).to_array(),
                "attenuationDistance": volume.attenuation_distance,
            });
            extensions.others.insert("KHR_materials_volume".into(), volume);
        }
        Ok(extensions)
    }

    fn height(&mut self, height: &Height) -> Written<HeightExtras> {
        // A PNG holds no floats, so they go into a buffer view as well.
        let in_floats = height.texture().filter(|texture| texture.image.is_linear());
        let floats =
            in_floats.map(|texture| self.glb.view(bytemuck::cast_slice(&texture.image.channel(texture.channel)), None));
        Ok(HeightExtras {
            texture: self.optional(height.texture().cloned())?.map(|info| serde_json::json!(info)),
            floats: floats.map(|view| view.value()),
            channel: height.texture().map(|texture| texture.channel).unwrap_or_default(),
            is_depth: matches!(height.source, HeightSource::DepthMap(_)),
            pattern: if let HeightSource::Procedural(pattern, repeats) = height.source {
                Some((pattern, repeats))
            } else {
                None
            },
            scale: height.scale,
            mid: height.mid,
        })
    }

    fn optional(&mut self, texture: Option<Texture>) -> Written<Option<Info>> {
        texture.map(|texture| self.texture(&texture)).transpose()
    }

    fn texture(&mut self, texture: &Texture) -> Written<Info> {
        let [wrap_s, wrap_t] = texture.sampling.wrap.map(|wrap| match wrap {
            Wrap::Repeat => Valid(WrappingMode::Repeat),
            Wrap::Clamp => Valid(WrappingMode::ClampToEdge),
            Wrap::Mirror => Valid(WrappingMode::MirroredRepeat),
        });
        let mag_filter = Some(Valid(if texture.sampling.nearest { MagFilter::Nearest } else { MagFilter::Linear }));
        let min_filter = Some(Valid(MinFilter::LinearMipmapLinear));
        let sampler =
            Some(self.glb.root.push(Sampler { wrap_s, wrap_t, mag_filter, min_filter, ..Default::default() }));
        let source = self.image(&texture.image)?;
        let mut written = json::Texture { sampler, source, name: None, extensions: None, extras: None };
        if let Some(name) = encoding(&texture.image).extension {
            self.glb.require_extension(name);
            let others = Map::from_iter([(name.to_owned(), serde_json::json!({ "source": source }))]);
            // The schema marks an absent source by the greatest index.
            (written.source, written.extensions) =
                (Index::new(u32::MAX), Some(extensions::texture::Texture { others }));
        }
        let index = self.glb.root.push(written);
        let extensions = (texture.transform != Affine2::IDENTITY).then(|| {
            self.glb.use_extension("KHR_texture_transform");
            extensions::texture::Info { texture_transform: Some(decomposed(texture.transform)), ..Default::default() }
        });
        Ok(Info { index, tex_coord: texture.uv_set as u32, extensions, extras: None })
    }

    fn image(&mut self, image: &Arc<Image>) -> Written<Index<json::Image>> {
        if let Some((_, index)) = self.images.iter().find(|(known, _)| Arc::ptr_eq(known, image)) {
            return Ok(*index);
        }
        let encode =
            || output::encode(&image.pixels(), output::Format::Png).map_err(|error| format!("{}: {error}", image.name));
        let bytes = image.encoded.as_deref().map_or_else(encode, |bytes| Ok(bytes.to_vec()))?;
        if let Some(index) = self.glb.find_image(&bytes) {
            return Ok(index);
        }
        let written = json::Image {
            name: Some(image.name.clone()),
            mime_type: Some(json::image::MimeType(encoding(image).mime_type.into())),
            buffer_view: Some(self.glb.view(&bytes, None)),
            uri: None,
            extensions: None,
            extras: None,
        };
        let index = self.glb.root.push(written);
        self.images.push((image.clone(), index));
        Ok(index)
    }
}

/// The one that it came in, or else PNG.
fn encoding(image: &Image) -> Encoding {
    image.encoded.as_deref().and_then(Encoding::of).unwrap_or(Encoding::PNG)
}

fn decomposed(transform: Affine2) -> TextureTransform {
    let (x, y) = (transform.matrix2.x_axis, transform.matrix2.y_axis);
    let turned = x.try_normalize().unwrap_or_else(|| -y.normalize_or(Vec2::Y).perp());
    TextureTransform {
        offset: TextureTransformOffset(transform.translation.into()),
        rotation: TextureTransformRotation(-turned.to_angle()),
        scale: TextureTransformScale([x.length(), turned.perp_dot(y)]),
        ..Default::default()
    }
}

/// The library has a type for a texture's transform everywhere but on normal and occlusion maps.
fn untyped_extensions(info: &Info) -> Option<Map<String, Value>> {
    serde_json::json!(info.extensions).as_object().cloned()
}
