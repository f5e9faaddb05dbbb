//! A material's relief, with every default settled.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Grid, HeightMap, TextureSpace, Triplanar};
use crate::scene::{Channel, Height, HeightSource, Image, Material, Pattern, Scene, Wrap};

/// The surface P + (h - mid) * scale * N, in terms of the stretched heights of `map`.
#[derive(Clone)]
pub struct Relief {
    pub map: Arc<HeightMap>,
    pub pattern: Option<Pattern>,
    pub scale: f32,
    pub mid: f32,
    /// The mean width, in scene units, of one repeat of the map.
    pub repeat_width: f32,
    pub triplanar: Option<Triplanar>,
    /// Whether it is traced in prisms, which need no splitting but at creases.
    pub is_shell: bool,
}

impl Relief {
    /// The farthest that the surface lies from its polygon.
    pub fn reach(&self) -> f32 {
        self.scale.abs() * self.mid.abs().max((1.0 - self.mid).abs())
    }

    /// Texels for each scene unit, if the map is projected.
    pub fn projected_density(&self) -> Option<f32> {
        self.triplanar.map(|triplanar| self.map.size().x as f32 / triplanar.repeat.x)
    }

    /// The mean width, in scene units, of a texel of one of its map's levels.
    pub fn texel_width(&self, level: &Grid) -> f32 {
        self.repeat_width / level.size.as_vec2().element_product().sqrt()
    }

    /// The rise from 0 to 1, in the texels of one of its map's levels.
    pub fn depth_in_texels(&self, level: &Grid) -> f32 {
        let texel_width = self.texel_width(level);
        if texel_width > 0.0 { self.scale / texel_width } else { 0.0 }
    }

    /// Whether the two are one surface where their meshes meet.
    pub fn continues(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.map, &other.map)
            && (self.scale, self.mid, self.triplanar, self.is_shell)
                == (other.scale, other.mid, other.triplanar, other.is_shell)
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Origin {
    Texture { image: usize, channel: Channel, wrap: [Wrap; 2], is_depth: bool },
    Pattern(Pattern),
}

/// Height maps already made, so that materials and settings share them.
#[derive(Default)]
pub struct ReliefMaps {
    /// Holding each image keeps its address, which is its key, from being reused.
    maps: FxHashMap<Origin, (Arc<HeightMap>, Option<Arc<Image>>)>,
}

impl ReliefMaps {
    /// The relief of each material.
    pub fn resolve(&mut self, scene: &Scene) -> Vec<Option<Relief>> {
        self.resolve_where(scene, |_| true)
    }

    /// The same, but `None` for each material that is not wanted.
    pub fn resolve_where(&mut self, scene: &Scene, is_wanted: impl Fn(&Material) -> bool) -> Vec<Option<Relief>> {
        let mut earlier = std::mem::take(&mut self.maps);
        let relief = |(index, material): (usize, &Material)| {
            let height = material.height.as_ref().filter(|_| is_wanted(material))?;
            let origin = Origin::of(&height.source);
            let reused = earlier.remove(&origin);
            let make = || (Arc::new(HeightMap::from_source(&height.source)), height.texture().map(|t| t.image.clone()));
            let map = self.maps.entry(origin).or_insert_with(|| reused.unwrap_or_else(make)).0.clone();
            let triplanar = Triplanar::of(scene, index);
            let repeat_width = repeat_width(scene, index, triplanar);
            Some(Relief {
                pattern: if let HeightSource::Procedural(pattern, _) = height.source { Some(pattern) } else { None },
                scale: height.scale.unwrap_or(Height::DEFAULT_DEPTH * repeat_width) * map.range,
                mid: (height.mid - map.low) / map.range,
                repeat_width,
                triplanar,
                is_shell: false,
                map,
            })
        };
        scene.materials.iter().enumerate().map(relief).collect()
    }
}

impl Origin {
    fn of(source: &HeightSource) -> Self {
        match source {
            HeightSource::Procedural(pattern, _) => Self::Pattern(*pattern),
            HeightSource::Map(texture) | HeightSource::DepthMap(texture) => Self::Texture {
                image: Arc::as_ptr(&texture.image).addr(),
                channel: texture.channel,
                wrap: texture.sampling.wrap,
                is_depth: matches!(source, HeightSource::DepthMap(_)),
            },
        }
    }
}

/// The height scale of a material that gives none.
pub fn default_scale(scene: &Scene, material: usize) -> f32 {
    Height::DEFAULT_DEPTH * repeat_width(scene, material, Triplanar::of(scene, material))
}

/// Zero where the meshes' texture coordinates have collapsed, which leaves them flat.
fn repeat_width(scene: &Scene, material: usize, triplanar: Option<Triplanar>) -> f32 {
    if let Some(triplanar) = triplanar {
        return triplanar.mean_width();
    }
    let space = TextureSpace::primary(&scene.materials[material]);
    let (mut area, mut uv_area) = (0.0, 0.0);
    for mesh in scene.meshes.iter().filter(|mesh| mesh.material == material) {
        for (triangle, [a, b, c], weight) in mesh.sampled_triangles() {
            let [s, t, u] = triangle.map(|vertex| space.uv(mesh, vertex));
            area += weight * (b - a).as_dvec3().cross((c - a).as_dvec3()).length();
            uv_area += weight * f64::from((t - s).perp_dot(u - s).abs());
        }
    }
    if uv_area > 0.0 { (area / uv_area).sqrt() as f32 } else { 0.0 }
}
