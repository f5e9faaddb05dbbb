//! A mesh of the source file as its instances show it, and the lightmap coordinates that they share.

use std::collections::BTreeMap;

use glam::{UVec2, Vec2, Vec3, Vec4};

use super::needs::Need;
use crate::cache::{Digest, Key};
use crate::scene::Mesh;
use crate::world::{Object, World};

/// One copy of a mesh of the file.
pub struct Instance<'a> {
    /// Its primitives.
    pub parts: Vec<Part<'a>>,
    /// The mesh's triangles in the file.
    pub slot_count: usize,
}

pub struct Part<'a> {
    pub object: &'a Object<'a>,
    key: Key,
    /// The slot of its first triangle in the file.
    pub first_slot: usize,
    /// For each of its triangles.
    pub needs: &'a [[Need; 2]],
}

/// A triangle of the file, in one instance.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub object: &'a Object<'a>,
    /// In the file's order.
    pub vertices: [u32; 3],
    /// Of its front and its back.
    pub needs: [Need; 2],
}

impl<'a> Instance<'a> {
    /// For each of the mesh's triangles in the file, unless it collapsed.
    pub fn slots(&self) -> Vec<Option<Slot<'a>>> {
        let mut slots = vec![None; self.slot_count];
        for &Part { object, first_slot, needs, .. } in &self.parts {
            for ((number, vertices), &needs) in object.mesh.file_triangles().zip(needs) {
                slots[first_slot + number] = Some(Slot { object, vertices, needs });
            }
        }
        slots
    }

    pub fn meshes(&self) -> impl Iterator<Item = &'a Mesh> {
        self.parts.iter().map(|part| part.object.mesh)
    }

    /// It lasts for as long as the instance keeps its shape and its place.
    pub fn key(&self) -> Key {
        Digest::new("instance's rectangle").add(&Vec::from_iter(self.parts.iter().map(|part| part.key))).key()
    }
}

impl Slot<'_> {
    /// In the scene.
    pub fn corners(&self) -> [Vec3; 3] {
        self.vertices.map(|vertex| self.object.position(vertex))
    }
}

/// A mesh's coordinates, and its instances' rectangles.
pub struct MeshLayout {
    /// For each slot, of its front and its back.
    pub uvs: Vec<[Vec4; 3]>,
    pub own_set: Option<usize>,
    pub rectangles: Vec<Rectangle>,
    /// Whether its texels are wider than was asked for, to fit a page.
    pub is_coarsened: bool,
}

/// An instance's part of a page, with its gutters.
pub struct Rectangle {
    pub size: UVec2,
    /// From the mesh's coordinates to texels within it.
    pub scale: Vec2,
    pub offset: Vec2,
}

/// For each mesh of the file, its instances that have lightmaps.
pub fn instances<'a>(world: &'a World, keys: &[Key], needs: &'a [[Need; 2]], share: bool) -> Vec<Vec<Instance<'a>>> {
    let mut by_mesh = BTreeMap::<_, Vec<_>>::new();
    for (object, &key) in world.objects.iter().zip(keys).filter(|(object, _)| object.mesh.baking.has_lightmap()) {
        let [owner, primitive] = object.mesh.origin.primitive.filter(|_| share).unwrap_or([object.mesh_index, 0]);
        by_mesh.entry(owner).or_default().push((object, key, primitive));
    }
    let of_mesh = |objects: Vec<(&'a Object<'a>, Key, usize)>| {
        let mut first_slots = BTreeMap::new();
        let mut slot_count = 0;
        let mut by_copy = BTreeMap::<_, Vec<_>>::new();
        for (object, key, primitive) in objects {
            let Mesh { triangles, origin, .. } = object.mesh;
            let first_slot = *first_slots.entry(primitive).or_insert_with(|| {
                let first = slot_count;
                slot_count += triangles.len() + origin.dropped.len();
                first
            });
            let copy = object.instance().map_or((origin.node, origin.copy), |instance| (instance.node, instance.copy));
            let needs = &needs[object.triangles.start as usize..object.triangles.end as usize];
            by_copy.entry(copy).or_default().push(Part { object, key, first_slot, needs });
        }
        by_copy.into_values().map(|parts| Instance { parts, slot_count }).collect()
    };
    by_mesh.into_values().map(of_mesh).collect()
}

/// The instance with the most triangles.
pub fn model<'a>(instances: &'a [Instance<'a>]) -> &'a Instance<'a> {
    let triangles = |instance: &&Instance| instance.parts.iter().map(|part| part.needs.len()).sum::<usize>();
    instances.iter().rev().max_by_key(triangles).unwrap_or(&instances[0])
}
