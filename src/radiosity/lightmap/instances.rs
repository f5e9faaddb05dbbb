//! Lays a lightmap out on uncut triangles. The instances of a mesh share its coordinates, and each has a rectangle of its own.

use bytemuck::Zeroable;
use glam::{Vec2, Vec4};
use rayon::prelude::*;

use super::meshes::with_corner_uvs;
use super::needs::Need;
use super::own_uvs_fit::{self, Face as OwnFace, Mapped};
use super::pages::Rules;
use super::shared_mesh::{Instance, MeshLayout, Part, Rectangle, Slot, instances, model};
use super::{new_uvs, own_uvs, pages, places};
use crate::cache::Key;
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::tiles::Tiles;
use crate::scene::{Mesh, Pages, Placement};
use crate::world::World;
use crate::{Error, Result};

/// The layouts of all the file's meshes.
struct MeshLayouts<'a> {
    all: Vec<MeshLayout>,
    /// For each mesh that got new coordinates: why its own do not serve, and its name.
    replaced: Vec<(&'static str, &'a str)>,
    /// The same for each that keeps them all the same.
    tolerated: Vec<(&'static str, &'a str)>,
}

/// What came of trying a mesh's own coordinates.
#[derive(Default)]
struct OnOwnUvs {
    /// `None` if the mesh needs new ones.
    layout: Option<MeshLayout>,
    fault: Option<&'static str>,
}

impl MeshLayouts<'_> {
    /// One for each instance of each mesh.
    fn rectangles(&self) -> Vec<Chart> {
        let rectangles = self.all.iter().flat_map(|layout| &layout.rectangles);
        rectangles.map(|rectangle| Chart { size: rectangle.size, ..Chart::zeroed() }).collect()
    }
}

/// Returns the scene's meshes, with their vertices split and nothing else changed. Only if `share` do any share coordinates.
///
/// `needs` are those of the `world`'s triangles.
pub fn lay_out(
    tiles: &Tiles,
    world: &World,
    object_keys: &[Key],
    needs: &[[Need; 2]],
    options: &BakeOptions,
    share: bool,
) -> Result<(Vec<Mesh>, Pages)> {
    let shared = instances(world, object_keys, needs, share);
    let set = options.lightmap_uv_set.unwrap_or(1);
    let pages_of = |layouts: &MeshLayouts| pages::pack_rectangles(&mut layouts.rectangles(), options).0.count;
    let layouts = pages::within_budget(options, |rules| layouts(&shared, set, rules), pages_of)?;
    own_uvs::warn_of_faults(set, layouts.replaced.iter().copied(), "new lightmap coordinates are added");
    own_uvs::warn_of_faults(
        set,
        layouts.tolerated.iter().copied(),
        "it is used as it is, so unwrap that again if the light looks wrong",
    );
    pages::warn_of_coarsening(layouts.all.iter().filter(|layout| layout.is_coarsened).count(), "meshes");
    let all = || {
        let with_layouts = shared.iter().zip(&layouts.all);
        with_layouts
            .flat_map(|(instances, layout)| instances.iter().zip(&layout.rectangles).map(move |pair| (pair, layout)))
    };
    let mut charts = layouts.rectangles();
    let keys: Vec<_> = all().map(|((instance, _), _)| instance.key()).collect();
    let pages = places::arrange(tiles, &mut charts, &keys, options)?;

    let mut placed = vec![Mesh::default(); tiles.world.scene.meshes.len()];
    for (((instance, rectangle), layout), chart) in all().zip(charts) {
        let page = pages.page_at((chart.corner.as_vec2() + 0.5) / pages.image_size().as_vec2());
        let (corner, size) = ((chart.corner - pages.corner(page)).as_vec2(), pages.size.as_vec2());
        let placement = Placement {
            page,
            scale: rectangle.scale / size,
            offset: (corner + rectangle.offset) / size,
            own_set: layout.own_set,
        };
        for part in &instance.parts {
            place(&mut placed[part.object.mesh_index], part, layout, pages, placement);
        }
    }
    Ok((placed, pages))
}

/// Gives a part's mesh its coordinates. A mesh with instances gets those of the file, and each instance a `placement`.
fn place(placed: &mut Mesh, part: &Part, layout: &MeshLayout, pages: Pages, placement: Placement) {
    let mesh = part.object.mesh;
    if placed.triangles.is_empty() {
        let uvs = mesh.file_triangles().map(|(number, _)| mesh.origin.reorder(layout.uvs[part.first_slot + number]));
        *placed = with_corner_uvs(mesh, mesh.triangles.iter().copied().zip(uvs));
        placed.placement.own_set = layout.own_set;
    }
    match part.object.instance_index {
        Some(instance) => placed.instances[instance].lightmap = Some((pages, placement)),
        None => placed.place_in_lightmap(pages, placement),
    }
}

/// For each mesh of the file: on its own coordinates if those serve, and else on new ones.
fn layouts<'a>(shared: &[Vec<Instance<'a>>], set: usize, rules: Rules) -> Result<MeshLayouts<'a>> {
    let on_own: Vec<_> = shared.par_iter().map(|instances| on_own_uvs(instances, set, rules)).collect();
    let faults = |is_kept: bool| {
        let tried = on_own.iter().zip(shared).filter(|(own, _)| own.layout.is_some() == is_kept);
        tried.filter_map(|(own, instances)| Some((own.fault?, name(instances)))).collect()
    };
    let replaced = faults(false);
    let tolerated = faults(true);
    let lay_out = |(own, instances): (OnOwnUvs, &Vec<Instance>)| {
        own.layout.or_else(|| new_uvs::lay_out(instances, rules)).ok_or_else(|| {
            let name = name(instances);
            Error::Invalid(format!("the mesh \"{name}\" has too many charts for one page; give a larger --page-size"))
        })
    };
    Ok(MeshLayouts {
        all: on_own.into_par_iter().zip(shared).map(lay_out).collect::<Result<_>>()?,
        replaced,
        tolerated,
    })
}

fn name<'a>(instances: &[Instance<'a>]) -> &'a str {
    &instances[0].parts[0].object.mesh.name
}

fn on_own_uvs(instances: &[Instance], set: usize, rules: Rules) -> OnOwnUvs {
    let model = model(instances);
    if model.meshes().all(|mesh| mesh.uv_sets.len() <= set) {
        return OnOwnUvs::default();
    }
    let at_any_size = own_uvs::area(model.meshes(), set).err().map(|(fault, _)| fault);
    if at_any_size.is_some_and(|fault| !rules.keeps_own_uvs || [own_uvs::MISSING, own_uvs::NO_AREA].contains(&fault)) {
        return OnOwnUvs { layout: None, fault: at_any_size };
    }
    let (layout, at_its_size) = fit_own_uvs(instances, set, rules);
    let fault = at_any_size.or(at_its_size.map(own_uvs_fit::Fault::text));
    OnOwnUvs { layout: (fault.is_none() || rules.keeps_own_uvs).then_some(layout), fault }
}

/// Also returns the first fault that an instance has at its size.
fn fit_own_uvs(instances: &[Instance], set: usize, rules: Rules) -> (MeshLayout, Option<own_uvs_fit::Fault>) {
    let model = model(instances);
    let model_slots = model.slots();
    let uvs_of = |slot: &Slot| slot.vertices.map(|vertex| slot.object.mesh.uv(set, vertex as usize));
    let all_uvs = || model_slots.iter().flatten().flat_map(uvs_of);
    let low = all_uvs().fold(Vec2::MAX, Vec2::min);
    let extent = (all_uvs().fold(Vec2::MIN, Vec2::max) - low).max(Vec2::splat(1e-6));
    let islands = islands_of_slots(model, set);
    let gutter = rules.widest_gutter();
    let most_intervals = (rules.longest_side - 2 * gutter - 1) as f32;

    let fit = |instance: &Instance| {
        let face = |(slot, &island): (&Option<Slot>, &u32)| {
            let slot = slot.as_ref()?;
            let is_exposed = slot.needs.iter().any(|need| need.is_exposed());
            Some(OwnFace { corners: slot.corners(), uvs: uvs_of(slot), island, is_exposed })
        };
        let slots = instance.slots();
        let faces: Vec<_> = slots.iter().zip(&islands).filter_map(face).collect();
        let need: Need = slots.iter().flatten().map(|slot| slot.needs[0].finer(slot.needs[1])).sum();
        Mapped { faces: &faces, texel: need.texel() * rules.coarsening, low, extent }.fit(most_intervals)
    };
    let fits: Vec<_> = instances.iter().map(fit).collect();
    let rectangle = |intervals: Vec2| {
        let scale = intervals / extent;
        let size = (intervals.as_uvec2() + 1 + 2 * gutter).map(|side| side.next_multiple_of(rules.cell));
        Rectangle { size, scale, offset: gutter as f32 + 0.5 - low * scale }
    };
    let on_both_sides = |slot: &Option<Slot>| slot.as_ref().map_or([low; 3], uvs_of).map(|uv| Vec4::from((uv, uv)));
    let layout = MeshLayout {
        uvs: model_slots.iter().map(on_both_sides).collect(),
        own_set: Some(set),
        rectangles: fits.iter().map(|fit| rectangle(fit.intervals)).collect(),
        is_coarsened: fits.iter().any(|fit| fit.is_coarsened),
    };
    (layout, fits.iter().find_map(|fit| fit.fault))
}

/// The island of each of an instance's slots.
fn islands_of_slots(instance: &Instance, set: usize) -> Vec<u32> {
    let islands = own_uvs_fit::islands(&Vec::from_iter(instance.meshes()), set);
    let mut of_slots = vec![0; instance.slot_count];
    for (&Part { object, first_slot, .. }, islands) in instance.parts.iter().zip(islands) {
        for ((number, _), island) in object.mesh.file_triangles().zip(islands) {
            of_slots[first_slot + number] = island;
        }
    }
    of_slots
}
