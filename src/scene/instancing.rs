//! A mesh with its instances: how it is measured, transformed and split by them.

use std::collections::BTreeMap;

use glam::{Affine3A, DAffine3, DMat3, Vec3, Vec4, Vec4Swizzles};

use super::{Bounds, Instance, Mesh, Origin, Pages, Placement, repair};
use crate::geometry::ray_meets_triangle;

/// Up to this many vertices or triangles, with every instance counted, a mesh is measured exactly. Beyond that it is
/// measured by its box, or by some of its instances.
const MOST_MEASURED: usize = 1 << 20;

/// A transform, as it applies to each attribute of a vertex.
pub(super) struct VertexTransform {
    points: DAffine3,
    normals: DMat3,
    pub mirrors: bool,
}

impl VertexTransform {
    pub fn new(points: DAffine3) -> Self {
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = points.matrix3;
        let mirrors = points.matrix3.determinant() < 0.0;
        // The cofactors are the inverse transpose times the determinant, and exist even where a scale is zero.
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        Self { points, normals: if mirrors { -cofactors } else { cofactors }, mirrors }
    }

    pub fn apply(&self, mesh: &mut Mesh, vertex: usize) {
        mesh.positions[vertex] = self.points.transform_point3(mesh.positions[vertex].as_dvec3()).as_vec3();
        if let Some(normal) = mesh.normals.get_mut(vertex) {
            *normal = (self.normals * normal.as_dvec3()).normalize_or_zero().as_vec3();
        }
        if let Some(tangent) = mesh.tangents.get_mut(vertex) {
            let direction = self.points.transform_vector3(tangent.truncate().as_dvec3()).normalize_or_zero();
            *tangent = direction.as_vec3().extend(if self.mirrors { -tangent.w } else { tangent.w });
        }
    }
}

impl Mesh {
    /// How often it is shown.
    pub(crate) fn shown_count(&self) -> usize {
        self.instances.len().max(1)
    }

    /// Whether a pose can change where or how it is shown.
    pub(crate) fn moves(&self) -> bool {
        self.deformation.is_some() || self.instances.iter().any(|instance| instance.mount.bone.is_some())
    }

    /// From its space to the scene's at rest, for each place where it is shown.
    pub(crate) fn transforms(&self) -> impl Iterator<Item = Affine3A> + Clone {
        let in_world_space = self.instances.is_empty().then_some(Affine3A::IDENTITY);
        self.instances.iter().map(|instance| instance.transform.as_affine3a()).chain(in_world_space)
    }

    /// The same mesh with other instances.
    pub(crate) fn with_instances(&self, instances: Vec<Instance>) -> Self {
        Self {
            name: self.name.clone(),
            triangles: self.triangles.clone(),
            positions: self.positions.clone(),
            normals: self.normals.clone(),
            uv_sets: self.uv_sets.clone(),
            tangents: self.tangents.clone(),
            colors: self.colors.clone(),
            lightmap_uvs: self.lightmap_uvs.clone(),
            polygon_normals: self.polygon_normals.clone(),
            origin: self.origin.clone(),
            deformation: self.deformation.clone(),
            instances,
            ..*self
        }
    }

    /// Moves its vertices, and keeps its fronts in front if the transform mirrors it.
    pub(crate) fn transform(&mut self, transform: DAffine3) {
        let transform = VertexTransform::new(transform);
        (0..self.positions.len()).for_each(|vertex| transform.apply(self, vertex));
        if transform.mirrors {
            self.reverse_triangles();
        }
    }

    pub(super) fn reverse_triangles(&mut self) {
        self.origin.is_mirrored ^= true;
        self.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
    }

    /// One of its instances at rest, as a mesh in world space. It has no triangles if the instance has no size.
    pub(crate) fn placed(&self, instance: &Instance) -> Self {
        let mut mesh = self.with_instances(Vec::new());
        mesh.origin = Origin { node: instance.node, copy: instance.copy, ..mesh.origin };
        if let Some((pages, placement)) = instance.lightmap {
            mesh.place_in_lightmap(pages, placement);
        }
        // Where nothing moves, every bit stays, so that what was baked and cached from the mesh still fits it.
        if instance.transform != DAffine3::IDENTITY {
            mesh.transform(instance.transform);
            repair::repair(&mut mesh, &mut Vec::new());
        }
        mesh
    }

    /// Takes its lightmap coordinates from those of its file to those of the scene's lightmap.
    pub(crate) fn place_in_lightmap(&mut self, pages: Pages, placement: Placement) {
        for uvs in &mut self.lightmap_uvs {
            *uvs = Vec4::from((pages.to_image(placement, uvs.xy()), pages.to_image(placement, uvs.zw())));
        }
        self.placement = placement;
    }

    /// One mesh for each key that its instances' nodes have, in the order of their first instances.
    pub(crate) fn split_by_node<K: PartialEq>(mut self, key_of: impl Fn(Option<usize>) -> K) -> Vec<(Self, K)> {
        if self.instances.is_empty() {
            let key = key_of(self.origin.node);
            return vec![(self, key)];
        }
        let mut keys = Vec::new();
        let mut groups: BTreeMap<usize, Vec<Instance>> = BTreeMap::new();
        for instance in std::mem::take(&mut self.instances) {
            let key = key_of(instance.node);
            let group = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            if group == keys.len() {
                keys.push(key);
            }
            groups.entry(group).or_default().push(instance);
        }
        let mesh_of = |instances: Vec<Instance>| {
            let mut mesh = self.with_instances(instances);
            mesh.origin.node = mesh.instances[0].node;
            mesh
        };
        groups.into_values().map(mesh_of).zip(keys).collect()
    }

    /// The box around its own vertices, before any instance has moved them.
    pub(crate) fn own_bounds(&self) -> Bounds {
        Bounds::of(self.triangles.iter().flatten().map(|&vertex| self.positions[vertex as usize]))
    }

    /// The box around all places where it is shown, at rest.
    pub(crate) fn bounds(&self) -> Bounds {
        if self.instances.is_empty() { self.own_bounds() } else { Bounds::of(self.outline()) }
    }

    /// Points in the scene whose hull holds it wherever it is shown.
    pub(crate) fn outline(&self) -> impl Iterator<Item = Vec3> + Clone {
        let is_exact = self.instances.len() * self.positions.len() <= MOST_MEASURED;
        let corners = (!is_exact).then(|| self.own_bounds().corners());
        let vertices = if is_exact { &self.positions[..] } else { &[] };
        self.transforms().flat_map(move |transform| {
            let points = vertices.iter().copied().chain(corners.into_iter().flatten());
            points.map(move |point| transform.transform_point3(point))
        })
    }

    /// Its triangles with their corners in the scene, each with a weight: the number of instances that it stands for.
    /// That is more than one only where it has too many instances to go through them all.
    pub(crate) fn sampled_triangles(&self) -> impl Iterator<Item = ([u32; 3], [Vec3; 3], f64)> {
        let step = (self.instances.len() * self.triangles.len()).div_ceil(MOST_MEASURED).max(1);
        let weight = self.shown_count() as f64 / self.shown_count().div_ceil(step) as f64;
        self.transforms().step_by(step).flat_map(move |transform| {
            let corners = move |triangle| self.corners(triangle).map(|corner| transform.transform_point3(corner));
            self.triangles.iter().map(move |&triangle| (triangle, corners(triangle), weight))
        })
    }

    /// How far a ray goes before it meets the mesh in any of its places; infinite if it never does.
    pub(crate) fn distance_along(&self, origin: Vec3, direction: Vec3) -> f32 {
        self.first_along(origin, direction, true).0
    }

    /// The same, with the node that shows it there. Unless it `meets_backs`, the ray passes those.
    pub(crate) fn first_along(&self, origin: Vec3, direction: Vec3, meets_backs: bool) -> (f32, Option<usize>) {
        let bounds = self.own_bounds();
        let bounds = bounds.grown(1e-4 * bounds.diagonal());
        let mut nearest = (f32::INFINITY, None);
        for (to_mesh, node) in self.transforms().map(|transform| transform.inverse()).zip(self.nodes()) {
            let origin = to_mesh.transform_point3(origin);
            let direction = to_mesh.transform_vector3(direction);
            if bounds.entry(origin, direction).is_some_and(|entry| entry < nearest.0) {
                let is_met = |[a, b, c]: &[Vec3; 3]| meets_backs || (b - a).cross(c - a).dot(direction) < 0.0;
                let triangles = self.triangles.iter().map(|&triangle| self.corners(triangle)).filter(is_met);
                for distance in triangles.filter_map(|corners| ray_meets_triangle(origin, direction, corners)) {
                    if distance < nearest.0 {
                        nearest = (distance, node);
                    }
                }
            }
        }
        nearest
    }
}
