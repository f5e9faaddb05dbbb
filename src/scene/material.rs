//! Materials.

use glam::{Vec3, Vec4};

use super::{Channel, Technique, Texture};

/// How a surface is shaped, and how it reflects and emits. Each map multiplies its factor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Material {
    /// The name in the source file.
    pub name: String,
    /// Linear reflectance and opacity.
    pub base_color: Vec4,
    /// sRGB colour, and opacity in alpha.
    pub base_color_map: Option<Texture>,
    /// The reflection model.
    pub shading: Shading,
    /// Roughness, in the texture's channel.
    pub roughness_map: Option<Texture>,
    /// Metalness, in the texture's channel.
    pub metallic_map: Option<Texture>,
    /// The fraction of surrounding light that reaches each point, in the texture's channel.
    pub occlusion_map: Option<Texture>,
    /// How much of the occlusion map applies, from 0 to 1.
    pub occlusion_strength: f32,
    /// Emitted radiance.
    pub emission: Vec3,
    /// sRGB emission.
    pub emission_map: Option<Texture>,
    /// Shading normals.
    pub normal_map: Option<NormalMap>,
    /// Relief.
    pub height: Option<Height>,
    /// The width of one repeat, in scene units, if the maps are to be projected along the three axes. With `None` that is
    /// done only where no mesh of the material has texture coordinates, at a quarter of their size.
    pub triplanar_width: Option<f32>,
    /// Whether its maps, heights included, are laid in hexagons that are turned and shifted by chance, so that no period
    /// shows. It suits ground and rock, and not a pattern that has a direction, such as bricks.
    pub hide_repeats: bool,
    /// Up to four further materials on top of it, from the lowest. A material that has any must be opaque.
    pub layers: Vec<Layer>,
    /// Whether its heights darken its crevices. That is wrong for a sculpture's, which also hold the low mesh's facets.
    pub crevices: bool,
    /// What opacity means.
    pub alpha: Alpha,
    /// The fraction of light that passes through instead of being scattered, tinted by the base colour: 1 for glass.
    pub transmission: f32,
    /// Transmission, in the texture's channel.
    pub transmission_map: Option<Texture>,
    /// The index of refraction of glass, from 1 up. It counts only where there is transmission.
    pub ior: f32,
    /// With this, the mesh bounds solid glass, which bends and absorbs light. Without it, glass is a thin wall.
    pub volume: Option<Volume>,
    /// Whether the back is drawn and lit like the front.
    pub double_sided: bool,
    /// How to draw the relief; `None` takes the best fit for the maps.
    pub technique: Option<Technique>,
    /// The name of its emission's light group, or nothing.
    pub group: String,
    /// What other programs keep on it in its file.
    pub(crate) extras: Option<serde_json::Value>,
    /// Whether its file gave it a specular colour, which is now part of its base colour and its metalness.
    pub(crate) is_converted_to_metal: bool,
}

/// A material on top of another. The two are blended by their heights, into one surface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layer {
    /// Its colour, roughness, metalness, occlusion, normals, heights and `hide_repeats` count. All else is said by the
    /// material beneath. Its maps must lie on the same set of texture coordinates as that one's.
    pub material: Material,
    /// Where it lies. At a weight of 0 it is absent, at 1 alone, and at one half the higher surface shows.
    pub weight: LayerWeight,
    /// The width of the blend, as a fraction of the whole relief's depth. 0 is sharp.
    pub softness: f32,
}

/// Where a layer's weight comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LayerWeight {
    /// It is the same everywhere.
    Even(f32),
    /// A texture's channel. All masks of a material must have the same transform.
    Mask(Texture),
    /// A channel of the vertices' colours, which then tint nothing.
    VertexChannel(Channel),
    /// The angle between the mesh's normal and +Y.
    Slope {
        /// The degrees at which the weight is 0.
        from: f32,
        /// The degrees at which it is 1. They may be fewer, for a layer that lies on level ground.
        to: f32,
    },
}

impl Layer {
    /// The most that a material can have.
    pub(crate) const MOST: usize = 4;

    /// With a softness of 0.1.
    pub fn new(material: Material, weight: LayerWeight) -> Self {
        Self { material, weight, softness: 0.1 }
    }

    pub(crate) fn mask(&self) -> Option<&Texture> {
        match &self.weight {
            LayerWeight::Mask(mask) => Some(mask),
            _ => None,
        }
    }
}

/// The inside of solid glass, as in `KHR_materials_volume`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Volume {
    /// About how far light travels in it. Shadows go by this; traced rays measure their own way.
    pub thickness: f32,
    /// What is left of white light after the `attenuation_distance`.
    pub attenuation_color: Vec3,
    /// In scene units.
    pub attenuation_distance: f32,
}

impl Volume {
    /// Glass that absorbs nothing.
    pub fn clear(thickness: f32) -> Self {
        Self { thickness, attenuation_color: Vec3::ONE, attenuation_distance: 1.0 }
    }

    /// The coefficient of Beer's law, for each scene unit.
    pub(crate) fn absorption(self) -> Vec3 {
        -self.attenuation_color.clamp(Vec3::splat(1e-6), Vec3::ONE).map(f32::ln) / self.attenuation_distance
    }
}

/// A reflection model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shading {
    /// Diffuse reflection alone.
    Lambertian,
    /// glTF's model.
    MetallicRoughness {
        /// From 0 for a dielectric to 1 for a metal.
        metallic: f32,
        /// Perceptual roughness, from 0 to 1.
        roughness: f32,
        /// The strength of a dielectric's highlight, as in `KHR_materials_specular`.
        specular: f32,
    },
    /// MTL's model: Lambertian, plus a normalized Blinn-Phong highlight.
    BlinnPhong {
        /// MTL's `Ks`.
        specular: Vec3,
        /// MTL's `Ns`.
        shininess: f32,
    },
    /// The base colour is shown as it is, as in `KHR_materials_unlit`. To a bake, the surface is Lambertian.
    Unlit,
}

/// What the base colour's alpha does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Alpha {
    /// Nothing.
    Opaque,
    /// It cuts holes wherever it is below this value.
    Mask(f32),
    /// It blends the surface over what lies behind.
    Blend,
}

/// A tangent-space normal map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NormalMap {
    /// The map.
    pub texture: Texture,
    /// Which way green points.
    pub convention: NormalConvention,
    /// A factor on the normals' sideways parts.
    pub strength: f32,
    /// Whether blue holds something else, so that z must be rebuilt from red and green.
    pub two_channel: bool,
}

/// Which way a normal map's green channel points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NormalConvention {
    /// To the image's top, as in glTF and OpenGL.
    #[default]
    Gl,
    /// To the image's bottom, as in DirectX.
    Dx,
}

/// The surface P + (h - mid) * scale * N, which every technique approximates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Height {
    /// Where h comes from.
    pub source: HeightSource,
    /// Scene units from black to white; `None` takes a twenty-fifth of the width of one repeat of the texture.
    pub scale: Option<f32>,
    /// The h that lies on the polygon.
    pub mid: f32,
}

/// Where heights come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum HeightSource {
    /// A texture's channel, in which white is high.
    Map(Texture),
    /// A texture's channel, in which white is deep.
    DepthMap(Texture),
    /// A function evaluated in the shader, and how often it repeats in one unit of the texture coordinates.
    Procedural(Pattern, u32),
}

/// A height function that needs no texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Pattern {
    /// Crossed sine waves, like an egg crate.
    Waves,
    /// Round pits, like a golf ball's.
    Dimples,
    /// Rings, like a drop's on water.
    Ripples,
}

impl Default for Material {
    fn default() -> Self {
        Self::diffuse("default", Vec3::splat(0.8))
    }
}

impl Material {
    pub(crate) const USUAL_IOR: f32 = 1.5;

    /// An opaque, one-sided Lambertian material.
    pub fn diffuse(name: impl Into<String>, reflectance: Vec3) -> Self {
        Self {
            name: name.into(),
            base_color: reflectance.extend(1.0),
            base_color_map: None,
            shading: Shading::Lambertian,
            roughness_map: None,
            metallic_map: None,
            occlusion_map: None,
            occlusion_strength: 1.0,
            emission: Vec3::ZERO,
            emission_map: None,
            normal_map: None,
            height: None,
            triplanar_width: None,
            hide_repeats: false,
            layers: Vec::new(),
            crevices: true,
            alpha: Alpha::Opaque,
            transmission: 0.0,
            transmission_map: None,
            ior: Self::USUAL_IOR,
            volume: None,
            double_sided: false,
            technique: None,
            group: String::new(),
            extras: None,
            is_converted_to_metal: false,
        }
    }

    /// Painting programs export a black emission map for a material that has none.
    pub(crate) fn emits(&self) -> bool {
        self.emission.max_element() > 0.0 && self.emission_map.as_ref().is_none_or(|map| map.image.peak() > 0.0)
    }

    /// The one factor on all that it reflects, which live light may change. Layers each have a colour, so they share none.
    pub(crate) fn paint(&self) -> Vec4 {
        if self.layers.is_empty() { self.base_color } else { Vec4::ONE }
    }

    /// Whether every point of it emits the same.
    pub(crate) fn has_even_emission(&self) -> bool {
        self.emission_map.is_none() && self.layers.is_empty()
    }

    /// Whether it takes more than one reading of each map to draw a point of it.
    pub(crate) fn is_layered(&self) -> bool {
        !self.layers.is_empty() || (self.hide_repeats && (self.height.is_some() || self.textures().next().is_some()))
    }

    /// Itself, and then the materials of its layers.
    pub(crate) fn stack(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(self.layers.iter().map(|layer| &layer.material))
    }

    /// Its own heights and those of its layers.
    pub(crate) fn heights_mut(&mut self) -> impl Iterator<Item = &mut Height> {
        self.height.iter_mut().chain(self.layers.iter_mut().flat_map(|layer| &mut layer.material.height))
    }

    pub(crate) fn has_heights(&self) -> bool {
        self.stack().any(|own| own.height.is_some())
    }

    pub(crate) fn has_normal_map(&self) -> bool {
        self.stack().any(|own| own.normal_map.is_some())
    }

    /// That of the lowest layer that has one. All of its masks lie as this one does.
    pub(crate) fn first_mask(&self) -> Option<&Texture> {
        self.layers.iter().find_map(Layer::mask)
    }

    /// Whether some of its relief stands out above the polygon.
    pub(crate) fn is_raised(&self) -> bool {
        self.stack().flat_map(|own| &own.height).any(|height| height.mid < 1.0)
    }

    /// Whether the vertices' colours place its layers, and so do not tint it.
    pub(crate) fn takes_colors_as_weights(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer.weight, LayerWeight::VertexChannel(_)))
    }

    /// A metal lets nothing through, unless a map says where it is no metal.
    pub(crate) fn transmitted(&self) -> f32 {
        match self.shading {
            Shading::MetallicRoughness { metallic, .. } if self.metallic_map.is_none() => {
                self.transmission * (1.0 - metallic).clamp(0.0, 1.0)
            }
            _ => self.transmission,
        }
    }

    /// What its surface reflects head-on where it is no metal, by Fresnel's equations.
    pub(crate) fn dielectric_reflectance(&self) -> f32 {
        let ior = if self.transmitted() > 0.0 { self.ior } else { Self::USUAL_IOR };
        ((ior - 1.0) / (ior + 1.0)).powi(2)
    }

    pub(crate) fn is_solid_glass(&self) -> bool {
        self.volume.is_some() && self.transmitted() > 0.0
    }

    /// What stands in for absorption where no ray measures the way: each of a solid's two faces takes half its thickness.
    pub(crate) fn face_tint(&self) -> Vec3 {
        self.volume.map_or(Vec3::ONE, |volume| (-volume.absorption() * volume.thickness / 2.0).exp())
    }

    /// The perceptual roughness before any map, or the one that has the same highlight.
    pub(crate) fn roughness(&self) -> f32 {
        match self.shading {
            Shading::MetallicRoughness { roughness, .. } => roughness,
            Shading::BlinnPhong { shininess, .. } => (2.0 / (shininess.max(1.0) + 2.0)).powf(0.25),
            Shading::Lambertian | Shading::Unlit => 1.0,
        }
    }

    /// That of its smoothest point.
    pub(crate) fn least_roughness(&self) -> f32 {
        let of_layer = |own: &Self| {
            let map = own.roughness_map.as_ref().filter(|_| own.is_metallic_roughness());
            own.roughness() * map.map_or(1.0, |map| map.image.least(map.channel))
        };
        self.stack().map(of_layer).fold(f32::INFINITY, f32::min)
    }

    pub(crate) fn is_metallic_roughness(&self) -> bool {
        matches!(self.shading, Shading::MetallicRoughness { .. })
    }

    /// The one reflection model that draws it and its layers: glTF's if any has that, and else its own.
    pub(crate) fn shared_shading(&self) -> Shading {
        let physical = self.stack().find(|own| own.is_metallic_roughness());
        physical.filter(|_| self.shading != Shading::Unlit).unwrap_or(self).shading
    }

    /// Whether it is drawn on its relief, and not on its polygons, unless a picture asks for another technique.
    pub(crate) fn displaces(&self) -> bool {
        self.has_heights() && self.technique.map_or(self.is_raised(), Technique::displaces)
    }

    /// Every map: its own, its layers', and then their masks.
    pub(crate) fn textures(&self) -> impl Iterator<Item = &Texture> {
        self.stack().flat_map(Self::own_textures).chain(self.layers.iter().filter_map(Layer::mask))
    }

    /// Those that shape the surface come first.
    pub(crate) fn own_textures(&self) -> impl Iterator<Item = &Texture> {
        let shaping =
            [self.height.as_ref().and_then(Height::texture), self.normal_map.as_ref().map(|map| &map.texture)];
        let others = [
            &self.base_color_map,
            &self.roughness_map,
            &self.metallic_map,
            &self.emission_map,
            &self.occlusion_map,
            &self.transmission_map,
        ];
        shaping.into_iter().chain(others.map(Option::as_ref)).flatten()
    }

    /// Gives all its own maps another transform and set of coordinates.
    pub(crate) fn place_maps(&mut self, uv_set: usize, transform: glam::Affine2) {
        let heights = self.height.as_mut().and_then(|height| match &mut height.source {
            HeightSource::Map(texture) | HeightSource::DepthMap(texture) => Some(texture),
            HeightSource::Procedural(..) => None,
        });
        let others = [
            &mut self.base_color_map,
            &mut self.roughness_map,
            &mut self.metallic_map,
            &mut self.emission_map,
            &mut self.occlusion_map,
            &mut self.transmission_map,
        ];
        let normals = self.normal_map.as_mut().map(|map| &mut map.texture);
        for texture in [heights, normals].into_iter().chain(others.map(Option::as_mut)).flatten() {
            texture.uv_set = uv_set;
            texture.transform = transform;
        }
    }
}

impl Alpha {
    /// The opacity below which the surface counts as absent, where only all or nothing will do.
    pub(crate) fn cutoff(self) -> Option<f32> {
        match self {
            Self::Opaque => None,
            Self::Mask(cutoff) => Some(cutoff),
            Self::Blend => Some(0.5),
        }
    }
}

impl NormalMap {
    /// A map in glTF's convention, at full strength. It has three channels, unless its file is in BC5.
    pub fn new(texture: Texture) -> Self {
        let two_channel = texture.image.block_format() == Some(crate::blocks::BlockFormat::Bc5);
        Self { texture, convention: NormalConvention::Gl, strength: 1.0, two_channel }
    }
}

impl Height {
    /// The default depth, as a fraction of the width of one repeat of the texture.
    pub(crate) const DEFAULT_DEPTH: f32 = 1.0 / 25.0;

    /// Relief carved into the polygon, at the default depth.
    pub fn new(source: HeightSource) -> Self {
        Self { source, scale: None, mid: 1.0 }
    }

    pub(crate) fn texture(&self) -> Option<&Texture> {
        match &self.source {
            HeightSource::Map(texture) | HeightSource::DepthMap(texture) => Some(texture),
            HeightSource::Procedural(..) => None,
        }
    }
}
