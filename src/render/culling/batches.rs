//! Sorts a scene's instances into the batches that the device culls, and those into the groups that the host draws.
//!
//! An *item* is one part of one instance. A *batch* is the items of one part that share a pipeline, and has one indirect
//! command for each level of detail. A *group* is the batches that share a material and a pipeline, and takes one call.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{UVec2, Vec4};

use super::shared::{self, Batch, Level};
use crate::render::geometry::{Geometry, LightmapRange, Part, Recipe, VertexFormat};
use crate::render::movers::{Movers, first_row, rows};
use crate::render::shared::{FACETED, LEVELS, MIRRORED, VERTEX_COLORS};
use crate::scene::{Bounds, Instance, Mesh};

/// A blended mesh with at most this many instances has them sorted by the host. More are drawn in any order.
const MOST_SORTED_INSTANCES: usize = 256;
/// What a patch is counted as: the triangles of a tessellation level of 16.
const TRIANGLES_PER_PATCH: u64 = 384;
/// The vertices of a patch at the highest tessellation level.
const MOST_VERTICES_PER_PATCH: u32 = shared::HIGHEST_TESSELLATION.pow(2);

/// What the batches of a group have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupKey {
    /// Blended draws are sorted, so each part of each instance is a group of its own.
    pub sorted: Option<Sorted>,
    pub format: VertexFormat,
    pub material: usize,
    /// As `MESH_FEATURES` in the shaders, but for those that follow from the format or the material.
    pub features: u32,
    /// Whether it has lightmap coordinates.
    pub is_mapped: bool,
    pub casts_shadows: bool,
    pub moves: bool,
}

impl GroupKey {
    /// That of a part whose instance is opaque, stands still and is not mirrored.
    fn plain(mesh: &Mesh, part: &Part, format: VertexFormat) -> Self {
        Self {
            sorted: None,
            format,
            material: mesh.material,
            features: features(mesh, part, format),
            is_mapped: !mesh.lightmap_uvs.is_empty(),
            casts_shadows: !mesh.baking.is_backdrop(),
            moves: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sorted {
    pub mesh: usize,
    /// Its place among the mesh's instances; 0 for a mesh that has none.
    pub instance: usize,
    part: usize,
}

pub struct DrawGroup {
    pub key: GroupKey,
    /// Around all that it draws at rest, with room for relief.
    pub bounds: Bounds,
    /// For a sorted group that moves, what follows its bounds.
    pub mover: Option<usize>,
    pub commands: Range<u32>,
    /// Those that draw patches whole. They need another pipeline.
    pub whole_commands: Range<u32>,
}

/// The contents of the culling kernels' tables, and what the host keeps of them.
pub struct Batches {
    pub instances: Vec<shared::Instance>,
    pub items: Vec<UVec2>,
    pub batches: Vec<Batch>,
    pub levels: Vec<Level>,
    pub command_count: u32,
    pub groups: Vec<DrawGroup>,
    pub movers: Movers,
    /// The most that one view can draw.
    pub most_triangles: u64,
}

/// A group, before its place in the tables is known.
struct Gathered<'a> {
    bounds: Bounds,
    mover: Option<usize>,
    /// Each batch's part, and its instances' places in their table.
    batches: Vec<(&'a Part, Vec<u32>)>,
}

impl Batches {
    /// One draw may tessellate to `most_tessellated` vertices.
    pub fn new(recipe: Recipe, geometry: &Geometry, most_tessellated: u32) -> Self {
        let mut batches = Self {
            instances: Vec::new(),
            items: Vec::new(),
            batches: Vec::new(),
            levels: Vec::new(),
            command_count: 0,
            groups: Vec::new(),
            movers: Movers::new(recipe.scene.rig.rest.bones.len()),
            most_triangles: 0,
        };
        let mut gathered = BTreeMap::new();
        for index in 0..recipe.meshes.len() {
            batches.gather(recipe, geometry, index, &mut gathered);
        }
        for (key, group) in gathered {
            batches.add_group(key, group, most_tessellated);
        }
        batches
    }

    /// Adds the instances of one mesh to their table, and its items to their groups.
    fn gather<'a>(
        &mut self,
        recipe: Recipe,
        geometry: &'a Geometry,
        index: usize,
        groups: &mut BTreeMap<GroupKey, Gathered<'a>>,
    ) {
        let mesh = &recipe.meshes[index];
        let stored = &geometry.meshes[index];
        if stored.parts.is_empty() {
            return;
        }
        let permutation = &recipe.permutations[mesh.material];
        let casts_shadows = !mesh.baking.is_backdrop();
        if let Some(deformation) = &mesh.deformation {
            self.movers.add_deforming(index, deformation, permutation.reach(), casts_shadows);
        }
        let (box_index, own_mover) = self.movers.deformed.get(&index).map(|own| (own.box_index, own.mover)).unzip();
        let is_sorted = permutation.is_see_through() && mesh.shown_count() <= MOST_SORTED_INSTANCES;
        let own_bounds = mesh.own_bounds();
        let itself = [Instance::default()];
        let instances = if mesh.instances.is_empty() { &itself[..] } else { &mesh.instances };
        let plain_keys: Vec<_> = stored.parts.iter().map(|part| GroupKey::plain(mesh, part, stored.format)).collect();

        for (number, instance) in instances.iter().enumerate() {
            let place = self.instances.len() as u32;
            self.instances.push(stored_instance(instance, stored.lightmap_range, box_index.unwrap_or(0)));
            if let Some(bone) = instance.mount.bone {
                let on_bone = own_bounds.transformed(instance.mount.offset.as_affine3a());
                self.movers.add_rigid(bone, on_bone, permutation.reach(), casts_shadows);
            }
            let moves = box_index.is_some() || instance.mount.bone.is_some();
            for (part_number, part) in stored.parts.iter().enumerate() {
                let key = GroupKey {
                    sorted: is_sorted.then_some(Sorted { mesh: index, instance: number, part: part_number }),
                    moves,
                    ..plain_keys[part_number]
                };
                let bounds = match box_index {
                    Some(_) => own_bounds.grown(permutation.reach()),
                    None => part.bounds.transformed(instance.transform.as_affine3a()).grown(part.reach),
                };
                for &winding in windings(recipe, mesh, instance) {
                    let mut follow = || self.movers.add_followed(instance.mount, part.bounds, part.reach);
                    let mover = (is_sorted && moves).then(|| own_mover.unwrap_or_else(&mut follow));
                    let key = GroupKey { features: key.features | winding, ..key };
                    let group = groups.entry(key).or_insert(Gathered { bounds, mover, batches: Vec::new() });
                    group.add(part, stored.parts.len(), place, bounds);
                }
            }
        }
    }

    fn add_group(&mut self, key: GroupKey, Gathered { bounds, mover, batches }: Gathered, most_tessellated: u32) {
        let has_patches = key.format == VertexFormat::Patch;
        let mirrored_flag = if key.features & MIRRORED != 0 { shared::BATCH_IS_MIRRORED } else { 0 };
        let flags = mirrored_flag | if has_patches { shared::BATCH_HAS_PATCHES } else { 0 };
        let first_command = self.command_count;
        let mut whole_levels = Vec::new();
        for (part, instances) in batches {
            let batch = self.batches.len() as u32;
            self.batches.push(Batch {
                centre: part.bounds.centre(),
                reach: part.reach,
                half_size: part.bounds.size() / 2.0,
                longest_edge: part.longest_edge,
                first_level: self.levels.len() as u32,
                level_count: part.levels.len() as u32,
                first_record: self.items.len() as u32,
                flags,
            });
            self.items.extend(instances.iter().map(|&instance| UVec2::new(instance, batch)));
            let triangles = part.levels[0].range.len() as u64 / 3 * if has_patches { TRIANGLES_PER_PATCH } else { 1 };
            self.most_triangles += triangles * instances.len() as u64;

            for (number, level) in part.levels.iter().enumerate() {
                let count = level.range.len() as u32;
                let first_command = self.command_count;
                match (has_patches, number) {
                    (false, _) => self.command_count += 1,
                    // A driver that limits its draws may need several for the patches of a part.
                    (true, 0) => {
                        self.command_count += (count / 3).div_ceil((most_tessellated / MOST_VERTICES_PER_PATCH).max(1))
                    }
                    (true, _) => whole_levels.push(self.levels.len()),
                }
                let first = level.range.start;
                self.levels.push(Level {
                    first,
                    count,
                    first_command,
                    batch,
                    error: level.error,
                    ..bytemuck::Zeroable::zeroed()
                });
            }
        }
        let first_whole = self.command_count;
        for level in whole_levels {
            self.levels[level].first_command = self.command_count;
            self.command_count += 1;
        }
        let commands = first_command..first_whole;
        self.groups.push(DrawGroup { key, bounds, mover, commands, whole_commands: first_whole..self.command_count });
    }
}

impl<'a> Gathered<'a> {
    /// Adds an instance to the batch of `part`, and starts that batch if it is new. Only the last `part_count` batches can
    /// belong to the part's mesh.
    fn add(&mut self, part: &'a Part, part_count: usize, instance: u32, bounds: Bounds) {
        self.bounds = self.bounds.union(bounds);
        let mut recent = self.batches.iter_mut().rev().take(part_count);
        match recent.find(|(own, _)| std::ptr::eq(*own, part)) {
            Some((_, instances)) => instances.push(instance),
            None => self.batches.push((part, vec![instance])),
        }
    }
}

/// Whether an instance needs the plain pipeline, the mirrored one or both, as bits of `MESH_FEATURES`.
fn windings(recipe: Recipe, mesh: &Mesh, instance: &Instance) -> &'static [u32] {
    let rig = &recipe.scene.rig;
    let mount = mesh.deformation.as_ref().map_or(instance.mount, |deformation| deformation.first_mount());
    if mount.bone.is_some_and(|bone| rig.may_mirror(bone)) {
        return &[0, MIRRORED];
    }
    if rig.rest.transform(mount).matrix3.determinant() < 0.0 { &[MIRRORED] } else { &[0] }
}

fn features(mesh: &Mesh, part: &Part, format: VertexFormat) -> u32 {
    let conditions = [
        (VERTEX_COLORS, !mesh.colors.is_empty()),
        (FACETED, mesh.deformation.as_ref().is_some_and(|deformation| deformation.shape.is_faceted)),
        (LEVELS, format != VertexFormat::Patch && part.levels.len() > 1),
    ];
    crate::render::shared::bits_that_hold(conditions)
}

fn stored_instance(instance: &Instance, range: LightmapRange, box_index: u32) -> shared::Instance {
    let (scale, offset) = instance.lightmap_transform();
    shared::Instance {
        rows: rows(instance.mount.offset),
        lightmap: Vec4::from((range.size * scale, range.corner * scale + offset)),
        bone: instance.mount.bone.map_or(0, first_row) as u32,
        box_index,
        padding: UVec2::ZERO,
    }
}
