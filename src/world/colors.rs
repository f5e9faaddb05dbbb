//! Materials' colours, averaged over areas of the surface.

use std::sync::Arc;

use glam::{UVec2, Vec2, Vec3, Vec3A};
use rayon::prelude::*;

use super::World;
use crate::cache::Digest;
use crate::geometry::blend;
use crate::output::linear_from_srgb;
use crate::scene::{Image, Material, Mesh, Scene, Texture};
use crate::surface::{ReliefMaps, Shaping, Site, TextureSpace};

/// No patch or piece of a lamp needs more of a texture than this many texels a side.
const THUMBNAIL_SIDE: u32 = 256;
/// A closed room that reflected everything would have no finite answer.
const MOST_REFLECTANCE: f32 = 0.99;

/// A small linear copy of a colour image, and its halvings.
struct Thumbnail {
    image: Arc<Image>,
    levels: Vec<(UVec2, Vec<Vec3A>)>,
}

impl Thumbnail {
    fn new(image: &Arc<Image>) -> Self {
        let size = image.size().min(UVec2::splat(THUMBNAIL_SIDE));
        let finest = if image.is_linear() {
            let pixels = image.pixels().to_rgb32f();
            shrink(image.size(), size, |index| Vec3A::from_slice(&pixels.as_raw()[3 * index..]).max(Vec3A::ZERO))
        } else {
            let (pixels, linear) = (
                image.pixels().to_rgb8(),
                Vec::from_iter((0..=255u8).map(|code| linear_from_srgb(f32::from(code) / 255.0))),
            );
            shrink(image.size(), size, |index| {
                [0, 1, 2].map(|channel| linear[usize::from(pixels.as_raw()[3 * index + channel])]).into()
            })
        };
        let halve = |(size, texels): &(UVec2, Vec<Vec3A>)| {
            (*size != UVec2::ONE).then(|| shrink(*size, (size + 1) / 2, |index| texels[index]))
        };
        Self { image: image.clone(), levels: std::iter::successors(Some(finest), halve).collect() }
    }
}

fn shrink(from: UVec2, to: UVec2, texel: impl Fn(usize) -> Vec3A) -> (UVec2, Vec<Vec3A>) {
    let mean = |index: u32| {
        let at = UVec2::new(index % to.x, index / to.x);
        let (low, high) = (at * from / to, (at + 1) * from / to);
        let sum: Vec3A =
            (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (y * from.x + x) as usize)).map(&texel).sum();
        sum / (high - low).element_product() as f32
    };
    (to, (0..to.element_product()).map(mean).collect())
}

#[derive(Default)]
pub struct Colors {
    thumbnails: Vec<Thumbnail>,
    /// For each material of the scene. Only those with layers have one that is not empty.
    shapings: Vec<Shaping>,
    relief_maps: ReliefMaps,
}

impl Colors {
    /// Makes what is missing for this scene, and drops the rest.
    pub fn update(&mut self, scene: &Scene) {
        self.update_for(&scene.materials);
        self.shapings = self.relief_maps.shapings(scene, |material| !material.layers.is_empty());
    }

    pub fn update_for<'a>(&mut self, materials: impl IntoIterator<Item = &'a Material>) {
        let maps = materials
            .into_iter()
            .flat_map(Material::stack)
            .flat_map(|material| [&material.base_color_map, &material.emission_map, &material.transmission_map]);
        let mut wanted: Vec<_> = maps.flatten().map(|texture| &texture.image).collect();
        wanted.sort_by_key(|image| Arc::as_ptr(image));
        wanted.dedup_by_key(|image| Arc::as_ptr(image));
        self.thumbnails.retain(|thumbnail| wanted.iter().any(|image| Arc::ptr_eq(image, &thumbnail.image)));
        let missing: Vec<_> =
            wanted.into_par_iter().filter(|image| self.thumbnail(image).is_none()).map(Thumbnail::new).collect();
        self.thumbnails.extend(missing);
        self.thumbnails.sort_by_key(|thumbnail| Arc::as_ptr(&thumbnail.image));
    }

    fn thumbnail(&self, image: &Arc<Image>) -> Option<&Thumbnail> {
        let place =
            self.thumbnails.binary_search_by_key(&Arc::as_ptr(image), |thumbnail| Arc::as_ptr(&thumbnail.image));
        place.ok().map(|place| &self.thumbnails[place])
    }

    /// A map's mean over a square of `width` in the world's space around a point; white where there is no map.
    /// `owner` is the material or the layer that has the map.
    fn mean_on(
        &self,
        world: &World,
        owner: &Material,
        map: Option<&Texture>,
        triangle: u32,
        weights: Vec2,
        width: f32,
    ) -> Vec3 {
        let Some((texture, thumbnail)) = map.and_then(|map| Some((map, self.thumbnail(&map.image)?))) else {
            return Vec3::ONE;
        };
        let (mesh, vertices) = world.source(triangle);
        // A map that is projected or cut into hexagons tiles, and bounces as its mean colour does.
        let is_projected = world.material(triangle).triplanar_width.is_some() || mesh.uv_sets.iter().all(Vec::is_empty);
        if is_projected || (owner.hide_repeats && TextureSpace::of(texture) == TextureSpace::own(owner)) {
            return self.mean_of_all(map);
        }
        let (uvs, [a, b, c]) =
            (vertices.map(|vertex| TextureSpace::of(texture).uv(mesh, vertex)), world.corners(triangle));
        let uv_per_area = (uvs[1] - uvs[0]).perp_dot(uvs[2] - uvs[0]).abs() / (b - a).cross(c - a).length();
        let texels = (width * width * uv_per_area * thumbnail.levels[0].0.element_product() as f32) as u32;
        let (size, colors) = &thumbnail.levels[(texels.max(1).ilog2() as usize / 2).min(thumbnail.levels.len() - 1)];
        let (at, wrap) = ((blend(uvs, weights) * size.as_vec2()).floor().as_ivec2(), texture.sampling.wrap);
        colors[(wrap[1].apply(at.y, size.y) * size.x + wrap[0].apply(at.x, size.x)) as usize].into()
    }

    /// The mean of a whole map; white where there is none.
    pub fn mean_of_all(&self, map: Option<&Texture>) -> Vec3 {
        let thumbnail = map.and_then(|map| self.thumbnail(&map.image));
        thumbnail.map_or(Vec3::ONE, |thumbnail| thumbnail.levels[thumbnail.levels.len() - 1].1[0].into())
    }

    /// A metal's reflection is not diffuse, but it is light all the same, so it counts in full.
    pub fn reflectance(&self, world: &World, triangle: u32, weights: Vec2, width: f32) -> Vec3 {
        let material = world.material(triangle);
        let color = match self.shares_of_layers(world, triangle, weights, width) {
            Some(shares) => {
                let of_layer = |(layer, share): (&Material, f32)| {
                    share * layer.base_color.truncate() * self.own_pattern(world, layer, triangle, weights, width)
                };
                material.stack().zip(shares).map(of_layer).sum()
            }
            None => material.base_color.truncate() * self.own_pattern(world, material, triangle, weights, width),
        };
        color.clamp(Vec3::ZERO, Vec3::splat(MOST_REFLECTANCE))
    }

    /// The reflectance there would be if the material's [paint](Material::paint) were white.
    pub fn pattern(&self, world: &World, triangle: u32, weights: Vec2, width: f32) -> Vec3 {
        let material = world.material(triangle);
        if material.layers.is_empty() {
            self.own_pattern(world, material, triangle, weights, width)
        } else {
            self.reflectance(world, triangle, weights, width)
        }
    }

    /// What the material's emission is multiplied by: its map, where no layer covers it.
    pub fn glow(&self, world: &World, triangle: u32, weights: Vec2, width: f32) -> Vec3 {
        let material = world.material(triangle);
        let uncovered = self.shares_of_layers(world, triangle, weights, width).map_or(1.0, |shares| shares[0]);
        uncovered * self.mean_on(world, material, material.emission_map.as_ref(), triangle, weights, width)
    }

    /// Adds all that [`glow`](Self::glow) depends on, for a mesh.
    pub fn describe_glow(material: &Material, mesh: &Mesh, digest: &mut Digest) {
        material.emission_map.iter().for_each(|map| map.describe(&mesh.uv_sets, digest));
        digest.add(&[u8::from(material.triplanar_width.is_some())]);
        if material.is_layered() {
            digest.add(format!("{material:?}").as_bytes()).add(&mesh.colors);
            material.textures().for_each(|texture| texture.describe(&mesh.uv_sets, digest));
        }
    }

    /// The reflectance that one layer of a triangle's material, or that material itself, would have if it were white.
    fn own_pattern(&self, world: &World, layer: &Material, triangle: u32, weights: Vec2, width: f32) -> Vec3 {
        let (mesh, vertices) = world.source(triangle);
        let material = world.material(triangle);
        let mut color = self.mean_on(world, layer, layer.base_color_map.as_ref(), triangle, weights, width);
        if !mesh.colors.is_empty() {
            color *= blend(vertices.map(|vertex| mesh.tint(material, vertex)), weights).truncate();
        }
        // What glass lets through, it does not reflect.
        let transmission =
            self.mean_on(world, material, material.transmission_map.as_ref(), triangle, weights, width).x;
        color * (1.0 - material.transmitted() * transmission)
    }

    /// How much of the material and of each of its layers shows in a square of `width`. `None` if it has no layers.
    fn shares_of_layers(&self, world: &World, triangle: u32, weights: Vec2, width: f32) -> Option<Vec<f32>> {
        let (mesh, vertices) = world.source(triangle);
        let Shaping { relief, stack, triplanar } = self.shapings.get(mesh.material)?;
        let stack = stack.as_ref()?;
        let space = TextureSpace::primary(world.material(triangle));
        // Slopes and projections follow the polygons, also where the world has their landform in their place.
        let normals = match mesh.polygon_normals.is_empty() {
            true => world.vertex_normals(triangle),
            false => vertices.map(|vertex| mesh.polygon_normals[vertex as usize]),
        };
        let corner_weights = [0, 1, 2].map(|corner| stack.vertex_weights(mesh, vertices[corner], normals[corner]));
        let position = world.to_scene(blend(world.corners(triangle), weights));
        let site = Site {
            uv: blend(vertices.map(|vertex| space.uv(mesh, vertex)), weights),
            projections: triplanar.map(|triplanar| triplanar.taps(position, blend(normals, weights))),
            vertex_weights: blend(corner_weights, weights),
        };
        let texel_width = relief.as_ref().map_or(f32::INFINITY, |relief| relief.texel_width(&relief.map.levels[0]));
        let level = (width * world.diagonal / texel_width).log2().round() as usize;
        Some(stack.shares(&site, level.min(stack.coarsest_level())))
    }
}
