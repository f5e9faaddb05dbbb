//! The flat mirrors, which pass light on in the mirror's direction and not diffusely.
//!
//! A hemicube's pixel that meets one goes on to what the mirror shows (Sillion and Puech, 1989). A lamp that shines at one
//! has an image, which is traced as a lamp of its own; see direct/images.rs. Curved and small polished surfaces spread
//! what they reflect over much of a room anyway, so they count as diffuse.

use std::collections::BTreeMap;

use glam::{Affine3A, Mat3, Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::cache::{Digest, Key};
use crate::geometry::Bounds;
use crate::gpu::{Compute, Table};
use crate::scene::{Alpha, Material, Shading};
use crate::visibility::Occluders;
use crate::world::colors::Colors;
use crate::world::{Object, World};

/// A lobe of this roughness is about as wide as a hemicube's pixel.
const ROUGHEST: f32 = 0.25;
const LEAST_METALLIC: f32 = 0.9;
/// The side of the smallest square mirror, over the scene's long paths. That is a hand mirror in a living room.
const LEAST_SIDE: f32 = 1.0 / 32.0;
/// Each costs a test for every pixel, and a pass for each lamp that it reflects. The largest are taken.
const MOST_MIRRORS: usize = 16;
/// The cosine within which two normals count as one, and the ray offsets within which two planes do.
const PARALLEL: f32 = 0.9999;
const THICKNESS: f32 = 4.0;

/// All the polished triangles in one plane.
pub struct Mirror {
    /// Positive in front of the mirror.
    pub plane: Vec4,
    /// Grown by a ray's offset, since a flat box could be missed.
    pub bounds: Bounds,
    pub area: f32,
    pub triangles: Vec<u32>,
}

#[derive(Default)]
pub struct Mirrors {
    pub all: Vec<Mirror>,
    /// For each of their triangles: its mirror, and its word in the device's table.
    of_triangles: FxHashMap<u32, (usize, [u8; 4])>,
    /// Covers their shapes and their colours.
    pub key: Key,
}

impl Mirrors {
    /// A mesh that keeps its instances has none.
    pub fn find(world: &World, colors: &Colors, long_path: f32) -> Self {
        let is_polished = |object: &&Object| {
            object.instance_index.is_none() && is_mirror(&world.scene.materials[object.mesh.material])
        };
        let polished = world.objects.iter().filter(is_polished).flat_map(|object| object.triangles.clone());
        let mut all = by_plane(world, polished.filter(|&triangle| is_flat(world, triangle)));
        all.retain(|mirror| mirror.area >= (LEAST_SIDE * long_path).powi(2));
        all.truncate(MOST_MIRRORS);

        let mut of_triangles = FxHashMap::default();
        let mut digest = Digest::new("mirrors");
        for (number, mirror) in all.iter().enumerate() {
            for &triangle in &mirror.triangles {
                let word = packed_tint(world, colors, triangle);
                digest.add(&world.corners(triangle)).add(&word);
                of_triangles.insert(triangle, (number, word));
            }
        }
        Self { all, of_triangles, key: digest.key() }
    }

    /// The number of the mirror that a triangle belongs to.
    pub fn holding(&self, triangle: u32) -> Option<usize> {
        self.of_triangles.get(&triangle).map(|&(number, _)| number)
    }

    /// As `mirrorTint` in shaders/radiosity/mirror.glsl reads it. It is empty in a scene with no mirror.
    pub fn upload_tints(&self, compute: &mut Compute, occluders: &Occluders) -> Result<Table<[u8; 4]>> {
        let word = |triangle: u32| self.of_triangles.get(&triangle).map_or([0; 4], |&(_, word)| word);
        let words = if self.all.is_empty() { Vec::new() } else { occluders.shown_triangles().map(word).collect() };
        compute.upload("mirrors' tints", &words)
    }
}

/// The transform that takes each point to its image in a plane.
pub fn reflection(plane: Vec4) -> Affine3A {
    let normal = plane.truncate();
    let columns = Vec3::AXES.map(|axis| axis.reflect(normal));
    Affine3A::from_mat3_translation(Mat3::from_cols(columns[0], columns[1], columns[2]), -2.0 * plane.w * normal)
}

fn is_mirror(material: &Material) -> bool {
    let mirrors_most = match material.shading {
        Shading::MetallicRoughness { metallic, .. } => {
            metallic * material.metallic_map.as_ref().map_or(1.0, |map| map.image.least(map.channel)) >= LEAST_METALLIC
        }
        Shading::BlinnPhong { specular, .. } => {
            (1.0 - LEAST_METALLIC) * specular.element_sum() >= material.base_color.truncate().element_sum()
        }
        Shading::Lambertian | Shading::Unlit => false,
    };
    let is_even = material.normal_map.is_none() && material.height.is_none() && material.layers.is_empty();
    let is_opaque = material.alpha == Alpha::Opaque && material.transmitted() == 0.0;
    // A pixel that goes on from a mirror takes none of that mirror's own light.
    let is_dark = material.emission == Vec3::ZERO;
    mirrors_most && material.roughness() < ROUGHEST && is_even && is_opaque && is_dark
}

fn is_flat(world: &World, triangle: u32) -> bool {
    let normal = world.face_normal(triangle);
    world.area(triangle) > 0.0 && world.vertex_normals(triangle).iter().all(|own| own.normalize().dot(normal) > 0.999)
}

/// Both sides of a double-sided triangle are alike, so all those in a plane get one normal, however they are wound.
fn front_normal(world: &World, triangle: u32) -> Vec3 {
    /// No usual wall lies along it.
    const OBLIQUE: Vec3 = Vec3::new(0.31, 0.83, 0.47);
    let normal = world.face_normal(triangle);
    if world.material(triangle).double_sided && normal.dot(OBLIQUE) < 0.0 { -normal } else { normal }
}

/// From the largest.
fn by_plane(world: &World, triangles: impl Iterator<Item = u32>) -> Vec<Mirror> {
    let thickness = THICKNESS * world.ray_offset;
    let mut cells = BTreeMap::new();
    for triangle in triangles {
        let (corners, normal) = (world.corners(triangle), front_normal(world, triangle));
        let plane = normal.extend(-normal.dot(corners[0]));
        let bounds = Bounds::of(corners).grown(world.ray_offset);
        let own = Mirror { plane, bounds, area: world.area(triangle), triangles: vec![triangle] };
        let cell = (plane / thickness).round().as_ivec4().to_array();
        cells.entry(cell).and_modify(|known: &mut Mirror| known.take_in(&own)).or_insert(own);
    }

    // Rounding spreads the triangles of one plane over several cells.
    let mut parts: Vec<_> = cells.into_values().collect();
    parts.sort_by(|a, b| b.area.total_cmp(&a.area));
    let mut mirrors = Vec::<Mirror>::new();
    for part in parts {
        let holds = |mirror: &&mut Mirror| {
            let is_near = |corner: &Vec3| mirror.plane.dot(corner.extend(1.0)).abs() < thickness;
            mirror.plane.truncate().dot(part.plane.truncate()) > PARALLEL
                && world.corners(part.triangles[0]).iter().all(is_near)
        };
        // Only the largest take parts in, so that a faceted ball does not take quadratic time.
        match mirrors.iter_mut().take(16 * MOST_MIRRORS).find(holds) {
            Some(mirror) => mirror.take_in(&part),
            None => mirrors.push(part),
        }
    }
    mirrors.sort_by(|a, b| b.area.total_cmp(&a.area));
    mirrors
}

impl Mirror {
    fn take_in(&mut self, other: &Self) {
        self.bounds = self.bounds.union(other.bounds);
        self.area += other.area;
        self.triangles.extend(&other.triangles);
    }
}

/// What a triangle reflects, and then the number of its sides that do.
fn packed_tint(world: &World, colors: &Colors, triangle: u32) -> [u8; 4] {
    let material = world.material(triangle);
    let tint = match material.shading {
        Shading::BlinnPhong { specular, .. } => specular.clamp(Vec3::ZERO, Vec3::splat(0.99)),
        _ => colors.reflectance(world, triangle, Vec2::splat(1.0 / 3.0), world.area(triangle).sqrt()),
    };
    (255.0 * tint).round().as_u8vec3().extend(1 + u8::from(material.double_sided)).into()
}
