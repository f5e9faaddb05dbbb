//! The scene as one list of triangles, centred and scaled so that its diagonal is 1.
//! Every tolerance of the baker is a length in this space, which is why any unit or offset works.

use std::sync::OnceLock;

use glam::{Vec2, Vec3};

use crate::cache::{Digest, Key};
use crate::geometry::{Crossing, Tracer, blend, triangle_area};
use crate::scene::{Bounds, Channel, Material, Mesh, Scene};
use crate::surface::{Grid, TextureSpace};

/// How far above a surface its light is measured. It is some hundreds of times a float's rounding in this space.
const RAY_OFFSET: f32 = 3e-5;
/// The same where the scene's detail is a speck in it: some tens of times the rounding.
const LEAST_RAY_OFFSET: f32 = 1.5e-6;

pub struct World<'a> {
    pub scene: &'a Scene,
    pub centre: Vec3,
    /// Scene units in one unit of this space.
    pub diagonal: f32,
    /// The size of its bounds.
    pub extent: Vec3,
    /// Around the smaller triangles: a house, and not the ground that it stands on.
    pub detail: Bounds,
    /// [`RAY_OFFSET`]; less for small detail, and more so far from the origin that the scene's own coordinates are coarser.
    pub ray_offset: f32,
    /// For each triangle, its mesh and its place there.
    sources: Vec<[u32; 2]>,
    pub triangles: Vec<[Vec3; 3]>,
    pub has_holes: bool,
    /// Each material's alpha map, if it cuts holes.
    alphas: Vec<OnceLock<Option<Grid>>>,
    tracer: OnceLock<Tracer>,
}

/// The bounds of the smallest three quarters of some triangles; or of the whole space, if they are too few to tell.
fn detail<'a>(triangles: impl Iterator<Item = &'a [Vec3; 3]>) -> Bounds {
    let sized = triangles.map(|corners| (triangle_area(*corners), corners));
    let mut sized: Vec<_> = sized.filter(|(size, _)| *size > 0.0).collect();
    let smaller = sized.len() * 3 / 4;
    if smaller < 8 {
        return Bounds::of([Vec3::splat(-0.5), Vec3::splat(0.5)]);
    }
    sized.select_nth_unstable_by(smaller, |a, b| a.0.total_cmp(&b.0));
    Bounds::of(sized[..smaller].iter().flat_map(|(_, corners)| **corners))
}

impl<'a> World<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let bounds = scene.bounds();
        let (centre, diagonal) = (bounds.centre(), bounds.diagonal().max(1e-30));
        let rounding = f32::EPSILON * bounds.min.abs().max(bounds.max.abs()).max_element() / diagonal;
        let sources: Vec<_> = (0..)
            .zip(&scene.meshes)
            .flat_map(|(index, mesh)| (0..mesh.triangles.len() as u32).map(move |place| [index, place]))
            .collect();
        let corners =
            scene.meshes.iter().flat_map(|mesh| mesh.triangles.iter().map(|&triangle| mesh.corners(triangle)));
        let triangles: Vec<_> = corners.map(|corners| corners.map(|corner| (corner - centre) / diagonal)).collect();
        let is_lamp = |[mesh, _]: [u32; 2]| scene.materials[scene.meshes[mesh as usize].material].emits();
        let detail = detail(triangles.iter().zip(&sources).filter(|(_, source)| !is_lamp(**source)).map(|pair| pair.0));
        // One stray object far away stretches the bounds, but adds no area.
        let area: f64 = triangles.iter().map(|&corners| f64::from(triangle_area(corners))).sum();
        let detail_size = detail.diagonal().min(2.0 * area.sqrt() as f32);
        Self {
            has_holes: scene.materials.iter().any(|material| material.alpha.cutoff().is_some()),
            alphas: scene.materials.iter().map(|_| OnceLock::new()).collect(),
            tracer: OnceLock::new(),
            ray_offset: (RAY_OFFSET * 4.0 * detail_size).clamp(LEAST_RAY_OFFSET, RAY_OFFSET).max(2.0 * rounding),
            scene,
            centre,
            diagonal,
            extent: bounds.size() / diagonal,
            detail,
            sources,
            triangles,
        }
    }

    /// Covers all that blocks light or shapes the atlas. Of colours, only whether a surface glows can count, in `ray_offset`.
    pub fn key(&self) -> Key {
        let mut digest = Digest::new("radiosity geometry 1");
        digest.add(&[self.ray_offset]);
        for mesh in &self.scene.meshes {
            let material = &self.scene.materials[mesh.material];
            digest.add(&mesh.triangles).add(&mesh.positions).add(&mesh.normals).add(&[u8::from(material.double_sided)]);
            if let Some(cutoff) = material.alpha.cutoff() {
                digest
                    .add(&[cutoff, material.base_color.w])
                    .add(&Vec::from_iter(mesh.colors.iter().map(|color| color.w)));
                digest.add(&[u8::from(material.alpha == crate::scene::Alpha::Blend)]);
                material.base_color_map.iter().for_each(|texture| texture.describe(mesh, &mut digest));
            }
        }
        digest.key()
    }

    pub fn to_unit(&self, point: Vec3) -> Vec3 {
        (point - self.centre) / self.diagonal
    }

    pub fn tracer(&self) -> &Tracer {
        self.tracer.get_or_init(|| Tracer::new(&self.triangles))
    }

    pub fn mesh_index(&self, triangle: u32) -> usize {
        self.sources[triangle as usize][0] as usize
    }

    /// A triangle's mesh, and its vertices there.
    pub fn source(&self, triangle: u32) -> (&'a Mesh, [u32; 3]) {
        let mesh = &self.scene.meshes[self.mesh_index(triangle)];
        (mesh, mesh.triangles[self.sources[triangle as usize][1] as usize])
    }

    pub fn material(&self, triangle: u32) -> &'a Material {
        &self.scene.materials[self.source(triangle).0.material]
    }

    pub fn vertex_normals(&self, triangle: u32) -> [Vec3; 3] {
        let (mesh, vertices) = self.source(triangle);
        vertices.map(|vertex| mesh.normals[vertex as usize])
    }

    /// A triangle with no area has no normal of its own, and borrows a vertex's.
    pub fn face_normal(&self, triangle: u32) -> Vec3 {
        let [a, b, c] = self.triangles[triangle as usize].map(|corner| corner.as_dvec3());
        (b - a)
            .cross(c - a)
            .try_normalize()
            .map_or_else(|| self.vertex_normals(triangle)[0].normalize(), |normal| normal.as_vec3())
    }

    /// The shading normal, unless it faces into the surface.
    pub fn shading_normal(&self, triangle: u32, weights: Vec2, face_normal: Vec3) -> Vec3 {
        Some(blend(self.vertex_normals(triangle), weights).normalize_or_zero())
            .filter(|normal| normal.dot(face_normal) > 0.05)
            .unwrap_or(face_normal)
    }

    /// The fraction of light that the surface stops at a point.
    pub fn opacity(&self, triangle: u32, weights: Vec2) -> f32 {
        let (mesh, vertices) = self.source(triangle);
        let material = &self.scene.materials[mesh.material];
        let Some(cutoff) = material.alpha.cutoff() else { return 1.0 };
        let mut alpha = material.base_color.w;
        if !mesh.colors.is_empty() {
            alpha *= blend(vertices.map(|vertex| mesh.colors[vertex as usize].w), weights);
        }
        let read = || {
            material
                .base_color_map
                .as_ref()
                .map(|map| Grid { size: map.image.size(), values: map.image.channel(Channel::Alpha) })
        };
        if let (Some(texture), Some(alphas)) = (&material.base_color_map, self.alphas[mesh.material].get_or_init(read))
        {
            alpha *= alphas.bilinear(
                blend(vertices.map(|vertex| TextureSpace::of(texture).uv(mesh, vertex)), weights),
                texture.sampling.wrap,
            );
        }
        if material.alpha == crate::scene::Alpha::Blend { alpha.clamp(0.0, 1.0) } else { f32::from(alpha >= cutoff) }
    }

    /// The fraction of light that passes from one point to another.
    pub fn transmittance(&self, from: Vec3, to: Vec3) -> f32 {
        if !self.has_holes {
            return f32::from(self.tracer().find(from, to, |_| true).is_none());
        }
        let mut passed = 1.0;
        self.tracer().find(from, to, |crossing| {
            passed *= 1.0 - self.opacity(crossing.triangle, crossing.weights);
            passed == 0.0
        });
        passed
    }

    /// A surface with no holes that lies between two points.
    pub fn wall_between(&self, from: Vec3, to: Vec3) -> Option<Crossing> {
        self.tracer().find(from, to, |crossing| self.is_wall(crossing.triangle))
    }

    /// Whether an earlier triangle that `counts` lies in the same place as a point of this one, and faces the same way.
    pub fn is_repeat(&self, triangle: u32, point: Vec3, counts: impl Fn(u32) -> bool) -> bool {
        let normal = self.face_normal(triangle);
        let repeats = |other: u32| other < triangle && counts(other) && self.face_normal(other).dot(normal) > 0.999;
        let reach = normal * self.ray_offset / 2.0;
        self.tracer().find(point + reach, point - reach, |crossing| repeats(crossing.triangle)).is_some()
    }

    pub fn is_wall(&self, triangle: u32) -> bool {
        !self.has_holes || self.material(triangle).alpha.cutoff().is_none()
    }
}
