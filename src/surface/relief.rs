//! A material's relief, with every default settled.

use std::sync::Arc;

use glam::Vec2;

use super::height_maps::{HeightMaps, MapFormat};
use super::texture_space::mean_scale;
use super::{Grid, HeightMap, ScaledHeights, Site, Stack, TextureSpace, Triplanar, stack};
use crate::cache::Digest;
use crate::scene::{Height, HeightSource, Material, Pattern, Scene};

/// The surface P + (h - mid) * scale * N, where h is the stretched height of `map`, or the blended one of `stack`.
#[derive(Clone)]
pub struct Relief {
    /// Of a stack, the one with the smallest texels. Mip levels are counted in its chain.
    pub map: Arc<HeightMap>,
    pub pattern: Option<Pattern>,
    pub stack: Option<Arc<Stack>>,
    pub scale: f32,
    pub mid: f32,
    /// The mean width, in scene units, of one repeat of the map.
    pub repeat_width: f32,
    pub triplanar: Option<Triplanar>,
    /// Whether it is traced in prisms, which need no splitting but at creases.
    pub is_shell: bool,
}

impl Relief {
    /// One map, on the mesh's own texture coordinates.
    pub fn plain(ScaledHeights { map, scale, mid, repeat_width }: ScaledHeights) -> Self {
        Self { map, pattern: None, stack: None, scale, mid, repeat_width, triplanar: None, is_shell: false }
    }

    /// Its one map, if it has no stack.
    pub fn heights(&self) -> ScaledHeights {
        ScaledHeights { map: self.map.clone(), scale: self.scale, mid: self.mid, repeat_width: self.repeat_width }
    }

    /// How far the surface lies above its polygon at a point, by one mip level of the heights.
    pub fn elevation(&self, site: &Site, level: usize) -> f32 {
        let h = match (&self.stack, self.pattern) {
            (Some(stack), _) => stack.height(site, level),
            (None, Some(pattern)) if level == 0 => site.mean(|uv| pattern.height(uv)),
            (None, _) => site.mean(|uv| self.map.levels[level].bilinear(uv, self.map.wrap)),
        };
        (h - self.mid) * self.scale
    }

    /// The farthest that the surface lies from its polygon.
    pub fn reach(&self) -> f32 {
        self.scale.abs() * self.mid.abs().max((1.0 - self.mid).abs())
    }

    /// The same, by one mip level of the heights.
    pub fn reach_at(&self, level: usize) -> f32 {
        let of_map = |heights: &ScaledHeights, own_level: usize| {
            let (low, high) = heights.map.level(own_level).extremes();
            heights.elevation(low).abs().max(heights.elevation(high).abs())
        };
        let Some(stack) = &self.stack else { return of_map(&self.heights(), level) };
        let of_layers =
            stack.layers.iter().filter_map(|layer| Some(of_map(layer.heights.as_ref()?, layer.level(level))));
        of_layers.fold(0.0, f32::max)
    }

    /// The texels in one unit of the material's primary texture coordinates.
    pub fn texels(&self) -> Vec2 {
        self.stack.as_ref().map_or(self.map.size().as_vec2(), |stack| stack.texels)
    }

    /// Texels for each scene unit, if the map is projected.
    pub fn projected_density(&self) -> Option<f32> {
        self.triplanar.map(|triplanar| self.texels().x / triplanar.repeat.x)
    }

    /// The mean width, in scene units, of a texel of one of its map's levels.
    pub fn texel_width(&self, level: &Grid) -> f32 {
        level.texel_width(self.repeat_width)
    }

    /// How far straight lines between samples `spacing` texels apart stray from the surface, in scene units, within a
    /// rectangle of texture coordinates.
    pub fn gap(&self, covered: [Vec2; 2], spacing: f32) -> f32 {
        let in_heights = match &self.stack {
            // Two layers or hexagons may meet in a crease anywhere, however smooth each is.
            Some(stack) => (stack.steepest() * spacing / 2.0).min(1.0),
            None if self.triplanar.is_some() => self.map.detail().gap([Vec2::ZERO, Vec2::ONE], spacing),
            None => self.map.detail().gap(covered, spacing),
        };
        in_heights * self.scale.abs()
    }

    /// Whether the two are one surface where their meshes meet.
    pub fn continues(&self, other: &Self) -> bool {
        let is_blended_alike = match (&self.stack, &other.stack) {
            (Some(own), Some(other)) => Arc::ptr_eq(own, other) || own.is_same_surface(other),
            (own, other) => own.is_none() && other.is_none(),
        };
        Arc::ptr_eq(&self.map, &other.map)
            && is_blended_alike
            && (self.scale, self.mid, self.triplanar, self.is_shell)
                == (other.scale, other.mid, other.triplanar, other.is_shell)
    }

    /// Adds all that its shape depends on.
    pub fn describe(&self, digest: &mut Digest) {
        digest.add(&self.map.key("")).add(&[self.scale, self.mid]);
        self.stack.iter().for_each(|stack| stack.describe(digest));
    }
}

/// What shapes one material's surface, and lays its maps on that.
#[derive(Clone, Default)]
pub struct Shaping {
    /// `None` if it has no heights.
    pub relief: Option<Relief>,
    /// `None` if it is not layered.
    pub stack: Option<Arc<Stack>>,
    pub triplanar: Option<Triplanar>,
}

/// Settles the materials' reliefs, and keeps their height maps from one time to the next.
#[derive(Default)]
pub struct ReliefMaps {
    maps: HeightMaps,
}

impl ReliefMaps {
    /// The relief of each material.
    pub fn resolve(&mut self, scene: &Scene) -> Vec<Option<Relief>> {
        self.resolve_where(scene, |_| true)
    }

    /// The same, but `None` for each material that is not wanted.
    pub fn resolve_where(&mut self, scene: &Scene, is_wanted: impl Fn(&Material) -> bool) -> Vec<Option<Relief>> {
        self.shapings(scene, is_wanted).into_iter().map(|shaping| shaping.relief).collect()
    }

    /// One for each material. It is empty for one that is not wanted.
    pub fn shapings(&mut self, scene: &Scene, is_wanted: impl Fn(&Material) -> bool) -> Vec<Shaping> {
        self.maps.keep_only(|maps| {
            let of_material = |(index, material)| is_wanted(material).then(|| shaping(scene, index, maps));
            scene.materials.iter().enumerate().map(of_material).map(Option::unwrap_or_default).collect()
        })
    }
}

fn shaping(scene: &Scene, index: usize, maps: &mut HeightMaps) -> Shaping {
    let material = &scene.materials[index];
    let triplanar = Triplanar::of(scene, index);
    if material.is_layered() {
        let stack = Arc::new(stack::build(material, triplanar, repeat_width(scene, index, triplanar), maps));
        let relief = stack.finest().and_then(|layer| layer.heights.clone()).map(|finest| Relief {
            stack: Some(stack.clone()),
            scale: stack.scale,
            mid: stack.mid,
            triplanar,
            ..Relief::plain(finest)
        });
        return Shaping { relief, stack: Some(stack), triplanar };
    }
    let relief = material.height.as_ref().map(|height| {
        let map = maps.get(&height.source, MapFormat::of(&height.source));
        let heights = ScaledHeights::new(height, map, repeat_width(scene, index, triplanar));
        let pattern = if let HeightSource::Procedural(pattern, _) = height.source { Some(pattern) } else { None };
        Relief { pattern, triplanar, ..Relief::plain(heights) }
    });
    Shaping { relief, stack: None, triplanar }
}

/// A material of the scene with its relief `factor` times as deep, in every layer.
pub fn deepened(scene: &Scene, index: usize, factor: f32) -> Material {
    let source = &scene.materials[index];
    let repeats = |space: TextureSpace| mean_scale(space.transform.matrix2);
    let unrepeated_width =
        repeat_width(scene, index, Triplanar::of(scene, index)) * repeats(TextureSpace::primary(source));
    let mut material = source.clone();
    for (height, own) in material.heights_mut().zip(source.stack().filter(|own| own.height.is_some())) {
        let usual = Height::DEFAULT_DEPTH * unrepeated_width / repeats(TextureSpace::own(own));
        height.scale = Some(factor * height.scale.unwrap_or(usual));
    }
    material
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
