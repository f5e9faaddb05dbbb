//! The scene as one numbered list of triangles, in a space in which it is centred and its diagonal is about 1.
//! Every tolerance of the baker is a length in this space, which is why any unit or offset works.
//!
//! A mesh with instances is stored once. Its triangles have a number in each instance, and are placed when asked for.

pub mod colors;
mod hits;
mod keys;
mod rays;
pub mod see_through;
mod shapes;
mod space;

use std::ops::Range;
use std::sync::OnceLock;

use glam::{Vec2, Vec3, Vec3A};

pub use self::hits::Hit;
pub use self::rays::Rays;
use self::rays::Visibility;
use self::see_through::SeeThroughMap;
pub use self::shapes::{Shape, ShapeCopy};
pub use self::space::{RADIUS, Space};
use crate::geometry::sampling::r2;
use crate::geometry::{blend, point_in_triangle, triangle_area};
use crate::scene::{Bounds, Instance, Material, Mesh, Scene};

pub struct World<'a> {
    pub scene: &'a Scene,
    /// These three are those of its [`Space`].
    pub centre: Vec3,
    pub diagonal: f32,
    pub ray_offset: f32,
    pub bounds: Bounds,
    /// In the order of their triangles.
    pub objects: Vec<Object<'a>>,
    pub shapes: Vec<Shape>,
    visibility: OnceLock<Visibility>,
}

/// A shading normal with a smaller cosine to its face's does not describe a curved surface. An artist has *bent* it, as on a
/// card of grass that is to be lit like the ground.
const LEAST_UPRIGHT: f32 = 0.5;

pub fn is_bent(shading_normal: Vec3, face_normal: Vec3) -> bool {
    shading_normal.dot(face_normal) < LEAST_UPRIGHT
}

/// The axis of the hemisphere that a point gathers light from. Around a bent normal, it would be half full of the face itself.
pub fn gathering_normal(shading_normal: Vec3, face_normal: Vec3) -> Vec3 {
    if is_bent(shading_normal, face_normal) { face_normal } else { shading_normal }
}

/// A mesh without instances, or one instance of a mesh.
pub struct Object<'a> {
    pub mesh: &'a Mesh,
    /// The mesh's index in the scene.
    pub mesh_index: usize,
    /// Which of the mesh's instances it is, if that has any.
    pub instance_index: Option<usize>,
    pub triangles: Range<u32>,
    pub bounds: Bounds,
}

impl Object<'_> {
    pub fn instance(&self) -> Option<&Instance> {
        self.instance_index.map(|index| &self.mesh.instances[index])
    }

    /// Where one of its mesh's vertices is in the scene.
    pub fn position(&self, vertex: u32) -> Vec3 {
        let own = self.mesh.positions[vertex as usize];
        self.instance().map_or(own, |instance| instance.transform.transform_point3(own.as_dvec3()).as_vec3())
    }
}

/// Where a triangle is stored.
struct Stored<'a> {
    shape: usize,
    /// Its number within that shape.
    index: usize,
    /// `None` in the first shape, which no transform moves.
    copy: Option<&'a ShapeCopy>,
}

impl<'a> World<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        Self::in_space(scene, Space::of(scene))
    }

    pub fn in_space(scene: &'a Scene, space: Space) -> Self {
        let shapes = Shape::all_of(scene, space);
        let objects = objects_of(scene, &shapes);
        Self {
            scene,
            centre: space.centre,
            diagonal: space.diagonal,
            ray_offset: space.ray_offset,
            bounds: objects.iter().fold(Bounds::EMPTY, |all, object| all.union(object.bounds)),
            objects,
            shapes,
            visibility: OnceLock::new(),
        }
    }

    pub fn space(&self) -> Space {
        Space { centre: self.centre, diagonal: self.diagonal, ray_offset: self.ray_offset }
    }

    pub fn to_unit(&self, point: Vec3) -> Vec3 {
        (point - self.centre) / self.diagonal
    }

    pub fn to_scene(&self, point: Vec3) -> Vec3 {
        point * self.diagonal + self.centre
    }

    /// Traces the triangles that block all light.
    pub fn opaque(&self) -> Rays<'_> {
        Rays { shapes: &self.shapes, trees: &self.visibility().opaque }
    }

    /// Traces the others.
    pub fn see_through(&self) -> Rays<'_> {
        Rays { shapes: &self.shapes, trees: &self.visibility().see_through }
    }

    /// Builds the trees. Call it before any parallel work that casts rays, whose threads would wait for each other.
    pub fn prepare_rays(&self) {
        self.visibility();
    }

    fn visibility(&self) -> &Visibility {
        self.visibility.get_or_init(|| Visibility::new(self.scene, &self.shapes))
    }

    /// The numbers of all its triangles.
    pub fn triangles(&self) -> Range<u32> {
        0..self.shapes.last().map_or(0, Shape::end)
    }

    #[inline]
    fn stored(&self, triangle: u32) -> Stored<'_> {
        if (triangle as usize) < self.shapes[0].triangles.len() {
            return Stored { shape: 0, index: triangle as usize, copy: None };
        }
        let shape = self.shapes.partition_point(|shape| shape.first <= triangle) - 1;
        let Shape { triangles, copies, first, .. } = &self.shapes[shape];
        let within = (triangle - first) as usize;
        Stored { shape, index: within % triangles.len(), copy: Some(&copies[within / triangles.len()]) }
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let Stored { shape, index, copy } = self.stored(triangle);
        let corners = self.shapes[shape].triangles[index];
        copy.map_or(corners, |copy| copy.reorder(corners).map(|corner| copy.to_world.transform_point3(corner)))
    }

    pub fn area(&self, triangle: u32) -> f32 {
        triangle_area(self.corners(triangle))
    }

    /// The index of the object that a triangle belongs to.
    pub fn object_index(&self, triangle: u32) -> usize {
        self.objects.partition_point(|object| object.triangles.end <= triangle)
    }

    pub fn mesh_index(&self, triangle: u32) -> usize {
        let Stored { shape, index, .. } = self.stored(triangle);
        self.shapes[shape].sources[index][0] as usize
    }

    /// A triangle's mesh, and its vertices there.
    pub fn source(&self, triangle: u32) -> (&'a Mesh, [u32; 3]) {
        let Stored { shape, index, .. } = self.stored(triangle);
        let [mesh, place] = self.shapes[shape].sources[index];
        let mesh = &self.scene.meshes[mesh as usize];
        (mesh, self.in_own_order(triangle, mesh.triangles[place as usize]))
    }

    /// From its mesh's order of a triangle's corners to the triangle's own, which an instance that mirrors changes.
    pub fn in_own_order(&self, triangle: u32, vertices: [u32; 3]) -> [u32; 3] {
        self.stored(triangle).copy.map_or(vertices, |copy| copy.reorder(vertices))
    }

    pub fn material(&self, triangle: u32) -> &'a Material {
        &self.scene.materials[self.scene.meshes[self.mesh_index(triangle)].material]
    }

    pub fn vertex_normals(&self, triangle: u32) -> [Vec3; 3] {
        let (mesh, vertices) = self.source(triangle);
        let normals = vertices.map(|vertex| mesh.normals[vertex as usize]);
        let Some(matrix) = self.stored(triangle).copy.map(ShapeCopy::normal_matrix) else { return normals };
        normals.map(|normal| (matrix * Vec3A::from(normal)).normalize_or_zero().into())
    }

    /// A triangle with no area has no normal of its own, and borrows a vertex's.
    pub fn face_normal(&self, triangle: u32) -> Vec3 {
        let [a, b, c] = self.corners(triangle).map(|corner| corner.as_dvec3());
        (b - a)
            .cross(c - a)
            .try_normalize()
            .map_or_else(|| self.vertex_normals(triangle)[0].normalize(), |normal| normal.as_vec3())
    }

    /// The shading normal, unless the file has it inside out.
    pub fn shading_normal(&self, triangle: u32, weights: Vec2, face_normal: Vec3) -> Vec3 {
        Some(blend(self.vertex_normals(triangle), weights).normalize_or_zero())
            .filter(|normal| *normal != Vec3::ZERO && normal.dot(face_normal) > -LEAST_UPRIGHT)
            .unwrap_or(face_normal)
    }

    /// `None` for a triangle that blocks all light.
    pub fn see_through_map(&self, triangle: u32) -> Option<&SeeThroughMap> {
        let Visibility { maps, is_opaque, .. } = self.visibility();
        let Stored { shape, index, .. } = self.stored(triangle);
        maps[self.source(triangle).0.material].as_ref().filter(|_| !is_opaque[shape][index])
    }

    /// The colour that glass lets through at a point of a triangle, and the alpha there.
    pub fn tint_and_alpha(&self, triangle: u32, weights: Vec2) -> (Vec3, f32) {
        let (mesh, vertices) = self.source(triangle);
        self.see_through_map(triangle)
            .map_or((Vec3::ZERO, 1.0), |map| map.at(self.material(triangle), mesh, vertices, weights))
    }

    /// The origins and normals of `count` points, on the triangles that `counts` accepts. A triangle's chance goes with
    /// the root of its area, so that neither a vast ground nor a fine mesh takes them all.
    pub fn scatter(&self, count: u32, counts: impl Fn(u32) -> bool) -> Vec<(Vec3, Vec3)> {
        let mut total = 0.0;
        let accumulate = |triangle: u32| {
            total += if counts(triangle) { f64::from(self.area(triangle).sqrt()) } else { 0.0 };
            total
        };
        let cumulative: Vec<_> = self.triangles().map(accumulate).collect();
        let point = |number: u32| {
            let wanted = total * (f64::from(number) + 0.5) / f64::from(count);
            let triangle = cumulative.partition_point(|&before| before <= wanted) as u32;
            let corners = self.triangles().contains(&triangle).then(|| self.corners(triangle))?;
            let is_back = self.material(triangle).double_sided && number % 2 == 1;
            let normal = self.face_normal(triangle) * if is_back { -1.0 } else { 1.0 };
            Some((blend(corners, point_in_triangle(r2(number))) + normal * self.ray_offset, normal))
        };
        (0..count).filter_map(point).collect()
    }
}

fn objects_of<'a>(scene: &'a Scene, shapes: &[Shape]) -> Vec<Object<'a>> {
    let object = |mesh_index: u32, instance_index, triangles, bounds| {
        let mesh_index = mesh_index as usize;
        Object { mesh: &scene.meshes[mesh_index], mesh_index, instance_index, triangles, bounds }
    };
    let mut objects = Vec::new();
    let mut first = 0;
    for of_mesh in shapes[0].sources.chunk_by(|a, b| a[0] == b[0]) {
        let end = first + of_mesh.len();
        let bounds = Bounds::of(shapes[0].triangles[first..end].iter().flatten().copied());
        objects.push(object(of_mesh[0][0], None, first as u32..end as u32, bounds));
        first = end;
    }
    for shape in &shapes[1..] {
        for (index, copy) in shape.copies.iter().enumerate() {
            let triangles = shape.first_of(index)..shape.first_of(index + 1);
            objects.push(object(shape.sources[0][0], Some(index), triangles, copy.bounds));
        }
    }
    objects
}
