//! The scene as one list of triangles, centred and scaled so that its diagonal is 1.
//! Every tolerance of the baker is a length in this space, which is why any unit or offset works.

pub mod colors;
pub mod see_through;

use std::sync::OnceLock;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use self::see_through::SeeThroughMap;
use crate::cache::{Digest, Key};
use crate::geometry::sampling::r2;
use crate::geometry::{Crossing, Tracer, blend, point_in_triangle, split_boxes, triangle_area};
use crate::scene::{Bounds, Material, Mesh, Scene};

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
    /// [`RAY_OFFSET`]; less for small detail, and more so far from the origin that the scene's own coordinates are coarser.
    pub ray_offset: f32,
    /// For each triangle, its mesh and its place there.
    sources: Vec<[u32; 2]>,
    pub triangles: Vec<[Vec3; 3]>,
    visibility: OnceLock<Visibility>,
}

/// What only rays need, so it is made when the first is cast.
struct Visibility {
    /// For each material.
    maps: Vec<Option<SeeThroughMap>>,
    /// For each triangle.
    is_opaque: Vec<bool>,
    opaque: Tracer,
    see_through: Tracer,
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
            visibility: OnceLock::new(),
            ray_offset: (RAY_OFFSET * 4.0 * detail_size).clamp(LEAST_RAY_OFFSET, RAY_OFFSET).max(2.0 * rounding),
            scene,
            centre,
            diagonal,
            extent: bounds.size() / diagonal,
            sources,
            triangles,
        }
    }

    /// Covers all that blocks light or shapes the atlas. Of colours, only those of glass count, and in `ray_offset`, whether a surface glows.
    pub fn key(&self) -> Key {
        let mut digest = Digest::new("radiosity geometry 2");
        digest.add(&[self.ray_offset]);
        for mesh in &self.scene.meshes {
            let material = &self.scene.materials[mesh.material];
            digest.add(&mesh.triangles).add(&mesh.positions).add(&mesh.normals).add(&[u8::from(material.double_sided)]);
            digest.add(&[mesh.baking.density()]);
            if material.transmitted() > 0.0 {
                digest.add(&[material.base_color.with_w(material.transmitted())]);
                let maps = [&material.base_color_map, &material.transmission_map].into_iter().flatten();
                maps.for_each(|texture| texture.describe(mesh, digest.add(&[texture.channel as u8])));
            }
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

    pub fn to_scene(&self, point: Vec3) -> Vec3 {
        point * self.diagonal + self.centre
    }

    /// Traces the triangles that block all light.
    pub fn opaque(&self) -> &Tracer {
        &self.visibility().opaque
    }

    /// Traces the others.
    pub fn see_through(&self) -> &Tracer {
        &self.visibility().see_through
    }

    /// Builds the tracers. Call it before any parallel work that casts rays, whose threads would wait for each other.
    pub fn prepare_rays(&self) {
        self.visibility();
    }

    fn visibility(&self) -> &Visibility {
        self.visibility.get_or_init(|| {
            let maps: Vec<_> = self.scene.materials.par_iter().map(SeeThroughMap::of).collect();
            let is_opaque = |triangle: u32| {
                let (mesh, vertices) = self.source(triangle);
                maps[mesh.material]
                    .as_ref()
                    .is_none_or(|map| !map.lets_light_through(self.material(triangle), mesh, vertices))
            };
            let is_opaque: Vec<_> = (0..self.triangles.len() as u32).into_par_iter().map(is_opaque).collect();
            let (opaque, others): (Vec<_>, Vec<_>) =
                (0..self.triangles.len() as u32).partition(|&triangle| is_opaque[triangle as usize]);
            // A see-through triangle must dim a ray once, so it keeps its one box.
            let whole = others.into_iter().map(|triangle| (Bounds::of(self.triangles[triangle as usize]), triangle));
            let (opaque, see_through) = rayon::join(
                || Tracer::of(&self.triangles, split_boxes(&self.triangles, &opaque)),
                || Tracer::of(&self.triangles, whole.collect()),
            );
            Visibility { maps, is_opaque, opaque, see_through }
        })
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

    /// `None` for a triangle that blocks all light.
    pub fn see_through_map(&self, triangle: u32) -> Option<&SeeThroughMap> {
        let Visibility { maps, is_opaque, .. } = self.visibility();
        maps[self.source(triangle).0.material].as_ref().filter(|_| !is_opaque[triangle as usize])
    }

    /// The colour that glass lets through at a point of a triangle, and the alpha there.
    pub fn tint_and_alpha(&self, triangle: u32, weights: Vec2) -> (Vec3, f32) {
        let (mesh, vertices) = self.source(triangle);
        self.see_through_map(triangle)
            .map_or((Vec3::ZERO, 1.0), |map| map.at(self.material(triangle), mesh, vertices, weights))
    }

    /// Any crossing of a segment, with any kind of triangle, that `counts` accepts.
    pub fn find(&self, from: Vec3, to: Vec3, mut counts: impl FnMut(&Crossing) -> bool) -> Option<Crossing> {
        self.opaque().find(from, to, &mut counts).or_else(|| self.see_through().find(from, to, counts))
    }

    /// Whether an opaque surface lies between two points.
    pub fn is_blocked(&self, from: Vec3, to: Vec3) -> bool {
        self.opaque().find(from, to, |_| true).is_some()
    }

    /// The first opaque surface along a unit direction; `None` if the ray leaves the scene.
    pub fn hit(&self, from: Vec3, direction: Vec3) -> Option<Hit> {
        let reach = from.length() + 0.5;
        let Crossing { triangle, t, weights } = self.opaque().nearest(from, from + direction * reach)?;
        let front = self.face_normal(triangle);
        let is_back = front.dot(direction) > 0.0;
        let normal = if is_back { -front } else { front };
        let origin = from + direction * reach * t + normal * self.ray_offset;
        Some(Hit {
            triangle,
            weights,
            distance: reach * t,
            origin,
            normal,
            is_back,
            is_black: is_back && !self.material(triangle).double_sided,
        })
    }

    /// The same, but where two rooms share a wall, and so a ray meets a front and a back at once, it is the front.
    pub fn hit_front(&self, from: Vec3, direction: Vec3) -> Option<Hit> {
        let hit = self.hit(from, direction)?;
        let faces = |crossing: &Crossing| self.face_normal(crossing.triangle).dot(hit.normal) > 0.99;
        let front = hit
            .is_black
            .then(|| self.opaque().find(hit.origin, hit.origin - 2.0 * hit.normal * self.ray_offset, faces));
        Some(front.flatten().map_or(hit, |Crossing { triangle, weights, .. }| Hit {
            triangle,
            weights,
            is_back: false,
            is_black: false,
            ..hit
        }))
    }

    /// The origins and normals of `count` points, on the triangles that `counts` accepts. A triangle's chance goes with
    /// the root of its area, so that neither a vast ground nor a fine mesh takes them all.
    pub fn scatter(&self, count: u32, counts: impl Fn(u32) -> bool) -> Vec<(Vec3, Vec3)> {
        let mut total = 0.0;
        let accumulate = |(triangle, &corners): (u32, &[Vec3; 3])| {
            total += if counts(triangle) { f64::from(triangle_area(corners).sqrt()) } else { 0.0 };
            total
        };
        let cumulative: Vec<_> = (0..).zip(&self.triangles).map(accumulate).collect();
        let point = |number: u32| {
            let wanted = total * (f64::from(number) + 0.5) / f64::from(count);
            let triangle = cumulative.partition_point(|&before| before <= wanted) as u32;
            let corners = *self.triangles.get(triangle as usize)?;
            let is_back = self.material(triangle).double_sided && number % 2 == 1;
            let normal = self.face_normal(triangle) * if is_back { -1.0 } else { 1.0 };
            Some((blend(corners, point_in_triangle(r2(number))) + normal * self.ray_offset, normal))
        };
        (0..count).filter_map(point).collect()
    }

    /// Whether an earlier triangle that `counts` lies in the same place as a point of this one, and faces the same way.
    pub fn is_repeat(&self, triangle: u32, point: Vec3, counts: impl Fn(u32) -> bool) -> bool {
        let normal = self.face_normal(triangle);
        let repeats = |other: u32| other < triangle && counts(other) && self.face_normal(other).dot(normal) > 0.999;
        let reach = normal * self.ray_offset / 2.0;
        self.find(point + reach, point - reach, |crossing| repeats(crossing.triangle)).is_some()
    }
}

/// Where a ray ends.
#[derive(Clone, Copy)]
pub struct Hit {
    pub triangle: u32,
    /// As in a [`Crossing`].
    pub weights: Vec2,
    pub distance: f32,
    /// Just off the surface, for the next ray.
    pub origin: Vec3,
    /// On the ray's side.
    pub normal: Vec3,
    pub is_back: bool,
    /// Whether it is the back of a one-sided face.
    pub is_black: bool,
}
