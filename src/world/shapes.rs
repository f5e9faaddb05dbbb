//! How the world stores its triangles: as *shapes*, each of which is shown by one *copy* or by many.
//!
//! All meshes without instances make up the first shape, which is shown once, as it is. One tree over them all is walked
//! faster than a tree of trees. Each mesh with instances is a shape of its own, with a copy for each.

use glam::{Affine3A, DAffine3, DVec3, Mat3A, Vec3};

use super::Space;
use crate::geometry::Bounds;
use crate::scene::{Mesh, Scene};

pub struct Shape {
    /// In a space of its own, within the cube from -1/2 to 1/2.
    pub triangles: Vec<[Vec3; 3]>,
    /// For each of them, its mesh and its place there.
    pub sources: Vec<[u32; 2]>,
    pub copies: Vec<ShapeCopy>,
    /// The world's number of its first copy's first triangle. The other copies' triangles follow.
    pub first: u32,
}

#[derive(Clone, Copy)]
pub struct ShapeCopy {
    /// From its shape's space to the world's, and back.
    pub to_world: Affine3A,
    pub to_shape: Affine3A,
    /// A copy that mirrors swaps each triangle's last two corners, so that fronts stay in front.
    pub mirrors: bool,
    /// In the world's space.
    pub bounds: Bounds,
}

impl Shape {
    /// The first shape is in the world's own space, and may have no triangle.
    pub fn all_of(scene: &Scene, space: Space) -> Vec<Self> {
        let numbered = || (0..).zip(&scene.meshes).filter(|(_, mesh)| !mesh.triangles.is_empty());
        let mut merged = Self { triangles: Vec::new(), sources: Vec::new(), copies: Vec::new(), first: 0 };
        for (index, mesh) in numbered().filter(|(_, mesh)| mesh.instances.is_empty()) {
            merged.add(index, mesh, |point| (point - space.centre) / space.diagonal);
        }
        merged.copies.push(ShapeCopy::new(DAffine3::IDENTITY, &merged.triangles));

        let mut shapes = vec![merged];
        for (index, mesh) in numbered().filter(|(_, mesh)| !mesh.instances.is_empty()) {
            let first = shapes.last().map_or(0, Self::end);
            shapes.push(Self::instanced(index, mesh, space, first));
        }
        shapes
    }

    fn instanced(index: u32, mesh: &Mesh, space: Space, first: u32) -> Self {
        let bounds = mesh.own_bounds();
        let (centre, diagonal) = (bounds.centre(), bounds.diagonal().max(1e-30));
        let mut shape = Self { triangles: Vec::new(), sources: Vec::new(), copies: Vec::new(), first };
        shape.add(index, mesh, |point| (point - centre) / diagonal);

        let unit_to_own = |centre: Vec3, diagonal: f32| {
            DAffine3::from_translation(centre.as_dvec3()) * DAffine3::from_scale(DVec3::splat(diagonal.into()))
        };
        let shape_to_mesh = unit_to_own(centre, diagonal);
        let scene_to_world = unit_to_own(space.centre, space.diagonal).inverse();
        let transforms = mesh.instances.iter().map(|instance| scene_to_world * instance.transform * shape_to_mesh);
        shape.copies = transforms.map(|to_world| ShapeCopy::new(to_world, &shape.triangles)).collect();
        shape
    }

    fn add(&mut self, index: u32, mesh: &Mesh, to_shape: impl Fn(Vec3) -> Vec3) {
        self.triangles.extend(mesh.triangles.iter().map(|&triangle| mesh.corners(triangle).map(&to_shape)));
        self.sources.extend((0..mesh.triangles.len() as u32).map(|place| [index, place]));
    }

    /// The world's number of a copy's first triangle.
    pub fn first_of(&self, copy: usize) -> u32 {
        self.first + (copy * self.triangles.len()) as u32
    }

    /// The number that follows those of its last copy's triangles.
    pub fn end(&self) -> u32 {
        self.first_of(self.copies.len())
    }
}

impl ShapeCopy {
    fn new(to_world: DAffine3, triangles: &[[Vec3; 3]]) -> Self {
        let transform = to_world.as_affine3a();
        Self {
            to_world: transform,
            to_shape: to_world.inverse().as_affine3a(),
            mirrors: to_world.matrix3.determinant() < 0.0,
            bounds: Bounds::of(triangles.iter().flatten().map(|&corner| transform.transform_point3(corner))),
        }
    }

    /// From its shape's order of a triangle's corners to its own.
    pub fn reorder<T>(&self, [a, b, c]: [T; 3]) -> [T; 3] {
        if self.mirrors { [a, c, b] } else { [a, b, c] }
    }

    /// Takes its shape's normals to the world's space, though not at unit length.
    pub fn normal_matrix(&self) -> Mat3A {
        self.to_shape.matrix3.transpose()
    }
}
