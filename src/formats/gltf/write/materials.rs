//! Materials and their textures, in glTF's terms. What glTF cannot say goes in `extras`.

use std::sync::Arc;

use glam::Vec2;
use image::{DynamicImage, ImageFormat, Rgb, RgbImage};
use serde_json::{Value, json};

use super::glb::Glb;
use crate::formats::gltf::baked::{HeightExtras, MaterialExtras, PhongExtras};
use crate::output;
use crate::scene::{
    Alpha, Channel, HeightSource, Image, Material, NormalConvention, NormalMap, Shading, Texture, Wrap,
};
use crate::surface::{TextureSpace, convert};

type Written<T> = Result<T, String>;

#[derive(Default)]
pub struct Writer {
    /// The images so far, each with its index in the file.
    images: Vec<(Arc<Image>, usize)>,
}

impl Writer {
    pub fn material(&mut self, glb: &mut Glb, material: &Material) -> Written<Value> {
        let mut extras = MaterialExtras { technique: material.technique, phong: None, height: None };
        let (metallic, roughness, specular) = match material.shading {
            Shading::Lambertian => (0.0, 1.0, 0.0),
            Shading::MetallicRoughness { metallic, roughness, specular } => (metallic, roughness, specular),
            Shading::BlinnPhong { specular, shininess } => {
                extras.phong = Some(PhongExtras { specular: specular.into(), shininess });
                (0.0, (2.0 / (shininess.max(0.0) + 2.0)).powf(0.25), specular.max_element() / 0.04)
            }
        };
        let unit = |value: f32| value.clamp(0.0, 1.0);
        // A PNG ends at white, so a brighter map hands its excess to the factor.
        let peak = material.emission_map.as_ref().map_or(1.0, |map| map.image.peak().max(1.0));
        let (emission, strength) = (material.emission * peak, (material.emission.max_element() * peak).max(1.0));
        let mut out = json!({
            "name": material.name,
            "pbrMetallicRoughness": {
                "baseColorFactor": material.base_color.to_array().map(unit),
                "metallicFactor": unit(metallic),
                "roughnessFactor": unit(roughness),
            },
            "emissiveFactor": (emission / strength).to_array().map(unit),
            "doubleSided": material.double_sided,
        });
        let extensions = [
            ("KHR_materials_specular", "specularFactor", unit(specular)),
            ("KHR_materials_emissive_strength", "emissiveStrength", strength),
        ];
        for (extension, key, value) in extensions.into_iter().filter(|extension| extension.2 != 1.0) {
            glb.use_extension(extension);
            out["extensions"][extension][key] = value.into();
        }
        match material.alpha {
            Alpha::Opaque => {}
            Alpha::Mask(cutoff) => (out["alphaMode"], out["alphaCutoff"]) = ("MASK".into(), cutoff.max(0.0).into()),
            Alpha::Blend => out["alphaMode"] = "BLEND".into(),
        }

        if let Some(map) = &material.base_color_map {
            out["pbrMetallicRoughness"]["baseColorTexture"] = self.texture(glb, &in_srgb(map, 1.0))?;
        }
        if let Some(map) = packed([None, material.roughness_map.as_ref(), material.metallic_map.as_ref()]) {
            out["pbrMetallicRoughness"]["metallicRoughnessTexture"] = self.texture(glb, &map)?;
        }
        if let Some(map) = packed([material.occlusion_map.as_ref(), None, None]) {
            out["occlusionTexture"] = self.texture(glb, &map)?;
            out["occlusionTexture"]["strength"] = unit(material.occlusion_strength).into();
        }
        if let Some(map) = &material.emission_map {
            out["emissiveTexture"] = self.texture(glb, &in_srgb(map, peak))?;
        }
        if let Some(map) = &material.normal_map {
            out["normalTexture"] = self.texture(glb, &standard_normals(map))?;
            out["normalTexture"]["scale"] = map.strength.into();
        }
        if let Some(height) = &material.height {
            // A PNG holds no floats, so they go into a buffer view as well.
            let in_floats = height.texture().filter(|texture| texture.image.is_linear());
            let floats =
                in_floats.map(|texture| glb.view(bytemuck::cast_slice(&texture.image.channel(texture.channel)), None));
            extras.height = Some(HeightExtras {
                texture: height.texture().map(|texture| self.texture(glb, texture)).transpose()?,
                floats,
                channel: height.texture().map(|texture| texture.channel).unwrap_or_default(),
                is_depth: matches!(height.source, HeightSource::DepthMap(_)),
                pattern: if let HeightSource::Procedural(pattern, repeats) = height.source {
                    Some((pattern, repeats))
                } else {
                    None
                },
                scale: height.scale,
                mid: height.mid,
            });
        }
        out["extras"] = json!({ "rugose": extras });
        Ok(out)
    }

    fn texture(&mut self, glb: &mut Glb, texture: &Texture) -> Written<Value> {
        let [wrap_s, wrap_t] = texture.sampling.wrap.map(|wrap| match wrap {
            Wrap::Repeat => 10497,
            Wrap::Clamp => 33071,
            Wrap::Mirror => 33648,
        });
        let magnify = if texture.sampling.nearest { 9728 } else { 9729 };
        let sampler =
            glb.push("samplers", json!({ "wrapS": wrap_s, "wrapT": wrap_t, "magFilter": magnify, "minFilter": 9987 }));
        let source = self.image(glb, &texture.image)?;
        let mut reference = json!({ "index": glb.push("textures", json!({ "sampler": sampler, "source": source })), "texCoord": texture.uv_set });
        if texture.transform != glam::Affine2::IDENTITY {
            let (x, y) = (texture.transform.matrix2.x_axis, texture.transform.matrix2.y_axis);
            let turned = x.try_normalize().unwrap_or_else(|| -y.normalize_or(Vec2::Y).perp());
            let (scale, offset) = ([x.length(), turned.perp_dot(y)], texture.transform.translation.to_array());
            glb.use_extension("KHR_texture_transform");
            reference["extensions"] = json!({ "KHR_texture_transform": { "offset": offset, "rotation": -turned.to_angle(), "scale": scale } });
        }
        Ok(reference)
    }

    fn image(&mut self, glb: &mut Glb, image: &Arc<Image>) -> Written<usize> {
        if let Some((_, index)) = self.images.iter().find(|(known, _)| Arc::ptr_eq(known, image)) {
            return Ok(*index);
        }
        let encode =
            || output::encode(&image.pixels, ImageFormat::Png).map_err(|error| format!("{}: {error}", image.name));
        let bytes = image.encoded.clone().map_or_else(encode, Ok)?;
        let (view, kind) =
            (glb.view(&bytes, None), if bytes.starts_with(b"\x89PNG") { "image/png" } else { "image/jpeg" });
        let index = glb.push("images", json!({ "name": image.name, "mimeType": kind, "bufferView": view }));
        self.images.push((image.clone(), index));
        Ok(index)
    }
}

fn with_pixels(texture: &Texture, pixels: impl Into<DynamicImage>) -> Texture {
    Texture { image: Arc::new(Image::new(&texture.image.name, pixels)), ..texture.clone() }
}

fn in_srgb(texture: &Texture, white: f32) -> Texture {
    if !texture.image.is_linear() {
        return texture.clone();
    }
    Texture { image: texture.image.remapped(|value| output::srgb_from_linear(value / white)), ..texture.clone() }
}

/// One texture with each of the maps in the channel of its place: the source itself if it is already that.
fn packed(maps: [Option<&Texture>; 3]) -> Option<Texture> {
    let given = || {
        maps.iter()
            .zip([Channel::Red, Channel::Green, Channel::Blue])
            .filter_map(|(map, channel)| Some(((*map)?, channel)))
    };
    let (first, _) = given().max_by_key(|(map, _)| map.image.size().element_product())?;
    // glTF reads roughness and metalness together, so one without the other needs white beside it.
    let is_whole = maps[1].is_some() == maps[2].is_some();
    if is_whole
        && given().all(|(map, channel)| {
            Arc::ptr_eq(&map.image, &first.image)
                && TextureSpace::of(map) == TextureSpace::of(first)
                && (map.channel == channel || !map.image.pixels.color().has_color() && map.channel != Channel::Alpha)
        })
    {
        return Some(first.clone());
    }
    let (size, to_mesh) = (first.image.size(), first.transform.inverse());
    let grids = maps.map(|map| {
        map.map(|map| (map, crate::surface::Grid { size: map.image.size(), values: map.image.channel(map.channel) }))
    });
    let pixels = RgbImage::from_fn(size.x, size.y, |x, y| {
        let uv = (Vec2::new(x as f32, y as f32) + 0.5) / size.as_vec2();
        let read = |(map, grid): &(&Texture, crate::surface::Grid)| {
            let own =
                if map.transform == first.transform { uv } else { (map.transform * to_mesh).transform_point2(uv) };
            (grid.bilinear(own, map.sampling.wrap) * 255.0 + 0.5) as u8
        };
        Rgb(grids.each_ref().map(|grid| grid.as_ref().map_or(u8::MAX, read)))
    });
    Some(with_pixels(first, pixels))
}

fn standard_normals(map: &NormalMap) -> Texture {
    if map.convention == NormalConvention::Gl && !map.two_channel {
        return map.texture.clone();
    }
    let mut pixels = map.texture.image.pixels.clone();
    if map.two_channel {
        let mut floats = pixels.into_rgb32f();
        for Rgb([x, y, z]) in floats.pixels_mut() {
            *z = 0.5 + 0.5 * (1.0 - (2.0 * Vec2::new(*x, *y) - 1.0).length_squared()).max(0.0).sqrt();
        }
        pixels = floats.into();
    }
    if map.convention == NormalConvention::Dx {
        convert::flip_green(&mut pixels);
    }
    with_pixels(&map.texture, pixels)
}
