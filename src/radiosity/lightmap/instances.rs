//! Lays a lightmap out on uncut triangles. The instances of a mesh share its coordinates, and each has a rectangle of its own.

use std::collections::BTreeMap;

use bytemuck::Zeroable;
use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::meshes::with_corner_uvs;
use super::needs::Need;
use super::own_uvs_fit::{self, Face as OwnFace, Mapped};
use super::{own_uvs, pages, places};
use crate::cache::{Digest, Key};
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::atlas::pack::pack;
use crate::radiosity::atlas::unwrap::{Island, Triangle, unwrap};
use crate::radiosity::tiles::Tiles;
use crate::scene::{Mesh, Pages, Placement};
use crate::world::{Object, World};
use crate::{Error, Result};

/// Gutters grow with an instance's rectangle. So the largest is at most this many times as wide as the smallest, which
/// then gets more texels than it needs.
const MOST_ENLARGED: f32 = 4.0;
/// An instance that needs less enlarging than this gets none, which keeps texel centres on its charts' sides.
const LEAST_ENLARGED: f32 = 1.2;

/// One copy of a mesh of the file.
struct Instance<'a> {
    /// Its primitives.
    parts: Vec<Part<'a>>,
    /// The mesh's triangles in the file.
    slot_count: usize,
}

struct Part<'a> {
    object: &'a Object<'a>,
    key: Key,
    /// The slot of its first triangle in the file.
    first_slot: usize,
    /// For each of its triangles.
    needs: &'a [[Need; 2]],
}

/// A triangle of the file, in one instance.
#[derive(Clone, Copy)]
struct Slot<'a> {
    object: &'a Object<'a>,
    /// In the file's order.
    vertices: [u32; 3],
    /// Of its front and its back.
    needs: [Need; 2],
}

impl<'a> Instance<'a> {
    /// For each of the mesh's triangles in the file, unless it collapsed.
    fn slots(&self) -> Vec<Option<Slot<'a>>> {
        let mut slots = vec![None; self.slot_count];
        for &Part { object, first_slot, needs, .. } in &self.parts {
            for ((number, vertices), &needs) in object.mesh.file_triangles().zip(needs) {
                slots[first_slot + number] = Some(Slot { object, vertices, needs });
            }
        }
        slots
    }

    fn meshes(&self) -> impl Iterator<Item = &'a Mesh> {
        self.parts.iter().map(|part| part.object.mesh)
    }

    /// It lasts for as long as the instance keeps its shape and its place.
    fn key(&self) -> Key {
        Digest::new("instance's rectangle").add(&Vec::from_iter(self.parts.iter().map(|part| part.key))).key()
    }
}

impl Slot<'_> {
    /// In the scene.
    fn corners(&self) -> [Vec3; 3] {
        self.vertices.map(|vertex| self.object.position(vertex))
    }
}

/// A mesh's coordinates, and its instances' rectangles.
struct Layout {
    /// For each slot, of its front and its back.
    uvs: Vec<[Vec4; 3]>,
    own_set: Option<usize>,
    rectangles: Vec<Rectangle>,
    is_coarsened: bool,
}

struct Rectangle {
    size: UVec2,
    gutter: u32,
    /// From the mesh's coordinates to texels within it.
    scale: Vec2,
    offset: Vec2,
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
    let layouts = layouts(&shared, options)?;
    let all = || {
        let with_layouts = shared.iter().zip(&layouts);
        with_layouts
            .flat_map(|(instances, layout)| instances.iter().zip(&layout.rectangles).map(move |pair| (pair, layout)))
    };
    let mut charts: Vec<_> =
        all().map(|((_, own), _)| Chart { size: own.size, gutter: own.gutter, ..Chart::zeroed() }).collect();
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
fn place(placed: &mut Mesh, part: &Part, layout: &Layout, pages: Pages, placement: Placement) {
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
fn layouts(shared: &[Vec<Instance>], options: &BakeOptions) -> Result<Vec<Layout>> {
    let set = options.lightmap_uv_set.unwrap_or(1);
    let on_own: Vec<_> = shared.par_iter().map(|instances| on_own_uvs(instances, set, options)).collect();
    let faults = on_own.iter().zip(shared).filter_map(|(own, all)| Some((*own.as_ref()?.as_ref().err()?, name(all))));
    own_uvs::warn_of_faults(set, faults, "new lightmap coordinates are added");
    let lay_out = |(own, instances): (Option<Result<Layout, _>>, &Vec<Instance>)| {
        own.and_then(Result::ok).or_else(|| on_new_uvs(instances, options)).ok_or_else(|| {
            let name = name(instances);
            Error::Invalid(format!("the mesh \"{name}\" has too many charts for one page; give a larger --page-size"))
        })
    };
    let layouts = on_own.into_par_iter().zip(shared).map(lay_out).collect::<Result<Vec<_>>>()?;
    pages::warn_of_coarsening(layouts.iter().filter(|layout| layout.is_coarsened).count(), "meshes");
    Ok(layouts)
}

fn name<'a>(instances: &[Instance<'a>]) -> &'a str {
    &instances[0].parts[0].object.mesh.name
}

/// For each mesh of the file, its instances that have lightmaps.
fn instances<'a>(world: &'a World, keys: &[Key], needs: &'a [[Need; 2]], share: bool) -> Vec<Vec<Instance<'a>>> {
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
fn model<'a>(instances: &'a [Instance<'a>]) -> &'a Instance<'a> {
    let triangles = |instance: &&Instance| instance.parts.iter().map(|part| part.needs.len()).sum::<usize>();
    instances.iter().rev().max_by_key(triangles).unwrap_or(&instances[0])
}

/// `None` if the mesh lacks the set. The error says why the set cannot hold its lightmap.
fn on_own_uvs(instances: &[Instance], set: usize, options: &BakeOptions) -> Option<Result<Layout, &'static str>> {
    let model = model(instances);
    model.meshes().any(|mesh| mesh.uv_sets.len() > set).then(|| {
        own_uvs::area(model.meshes(), set).map_err(|(fault, _)| fault)?;
        fit_own_uvs(instances, set, options).map_err(own_uvs_fit::Fault::text)
    })
}

fn fit_own_uvs(instances: &[Instance], set: usize, options: &BakeOptions) -> Result<Layout, own_uvs_fit::Fault> {
    let model = model(instances);
    let model_slots = model.slots();
    let uvs_of = |slot: &Slot| slot.vertices.map(|vertex| slot.object.mesh.uv(set, vertex as usize));
    let all_uvs = || model_slots.iter().flatten().flat_map(uvs_of);
    let low = all_uvs().fold(Vec2::MAX, Vec2::min);
    let extent = all_uvs().fold(Vec2::MIN, Vec2::max) - low;
    let islands = islands_of_slots(model, set);
    let gutter = options.gutter.unwrap_or(1);
    let most_intervals = (pages::longest_side(options) - 2 * gutter - 1) as f32;

    let fit = |instance: &Instance| {
        let face = |(slot, &island): (&Option<Slot>, &u32)| {
            let slot = slot.as_ref()?;
            let is_exposed = slot.needs.iter().any(|need| need.is_exposed);
            Some(OwnFace { corners: slot.corners(), uvs: uvs_of(slot), island, is_exposed })
        };
        let slots = instance.slots();
        let faces: Vec<_> = slots.iter().zip(&islands).filter_map(face).collect();
        let need: Need = slots.iter().flatten().map(|slot| slot.needs[0].finer(slot.needs[1])).sum();
        Mapped { faces: &faces, texel: need.texel(), low, extent }.fit(most_intervals)
    };
    let fits = instances.iter().map(fit).collect::<Result<Vec<_>, _>>()?;
    let rectangle = |intervals: Vec2| {
        let scale = intervals / extent;
        Rectangle { size: intervals.as_uvec2() + 1, gutter, scale, offset: 0.5 - low * scale }
    };
    let on_both_sides = |slot: &Option<Slot>| slot.as_ref().map_or([low; 3], uvs_of).map(|uv| Vec4::from((uv, uv)));
    Ok(Layout {
        uvs: model_slots.iter().map(on_both_sides).collect(),
        own_set: Some(set),
        rectangles: fits.iter().map(|fit| rectangle(fit.intervals)).collect(),
        is_coarsened: fits.iter().any(|fit| fit.is_coarsened),
    })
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

/// An island's rectangle, for its fronts, its backs or both.
struct Face<'a> {
    island: &'a Island,
    sides: std::ops::Range<usize>,
    /// For each instance, the gaps between texels that it needs along each side.
    gaps: Vec<Vec2>,
}

/// `None` if even the smallest charts overflow a page.
fn on_new_uvs(instances: &[Instance], options: &BakeOptions) -> Option<Layout> {
    let unwrapped = |(number, slot): (usize, Option<Slot>)| {
        let slot @ Slot { object, vertices, needs } = slot?;
        let normals = vertices.map(|vertex| object.mesh.normals[vertex as usize]);
        Some((number, Triangle { corners: slot.corners(), normals, texel: needs[0].finer(needs[1]).texel() }))
    };
    let (slots, triangles): (Vec<_>, Vec<_>) =
        model(instances).slots().into_iter().enumerate().filter_map(unwrapped).unzip();
    let islands = unwrap(&triangles);
    let measure_all = |instance: &Instance| {
        let own = instance.slots();
        Vec::from_iter(islands.iter().map(|island| Measure::of(island, |triangle| own[slots[triangle as usize]])))
    };
    let measures: Vec<_> = instances.par_iter().map(measure_all).collect();
    let faces_of = |(number, island): (usize, _)| {
        faces_of(island, &Vec::from_iter(measures.iter().map(|own: &Vec<_>| own[number])))
    };
    let faces: Vec<_> = islands.iter().enumerate().flat_map(faces_of).collect();

    let widths: Vec<_> = (0..instances.len())
        .map(|index| faces.iter().map(|face| face.gaps[index].element_product()).sum::<f32>().sqrt())
        .collect();
    let base = widths
        .iter()
        .copied()
        .fold(f32::MAX, f32::min)
        .max(widths.iter().copied().fold(1e-9, f32::max) / MOST_ENLARGED);
    let factors: Vec<_> = widths
        .iter()
        .map(|width| Some(width / base).filter(|factor| *factor > LEAST_ENLARGED).unwrap_or(1.0))
        .collect();
    let is_aligned = factors.iter().all(|&factor| factor == 1.0);
    let (most, mut shrink) = (pages::longest_side(options), 1.0);
    let (charts, size) = loop {
        let chart = |face: &Face| {
            let wanted =
                face.gaps.iter().zip(&factors).fold(Vec2::ZERO, |wanted, (gaps, factor)| wanted.max(gaps / factor));
            let gaps = (wanted * shrink - 0.01).ceil().clamp(Vec2::ONE, Vec2::splat(1e5));
            // As in the atlas, a chart of one texel's width needs no gutter while its texels' centres stay on its corners.
            Chart {
                size: gaps.as_uvec2() + 1,
                gutter: options.gutter.unwrap_or((gaps != Vec2::ONE || !is_aligned).into()),
                ..Chart::zeroed()
            }
        };
        let mut charts: Vec<_> = faces.iter().map(chart).collect();
        let size = pack(&mut charts);
        if size.max_element() <= most {
            break (charts, size);
        }
        if charts.iter().all(|chart| chart.size == UVec2::splat(2)) {
            return None;
        }
        shrink *= (most as f32 / size.max_element() as f32).min(0.95);
    };

    let mut uvs = vec![[Vec4::ZERO; 3]; instances[0].slot_count];
    for (face, chart) in faces.iter().zip(&charts) {
        for (&triangle, places) in face.island.triangles.iter().zip(&face.island.places) {
            for (uvs, place) in uvs[slots[triangle as usize]].iter_mut().zip(places) {
                let uv = (chart.corner.as_vec2() + 0.5 + place * (chart.size - 1).as_vec2()) / size.as_vec2();
                face.sides.clone().for_each(|side| (uvs[2 * side], uvs[2 * side + 1]) = uv.into());
            }
        }
    }
    let is_coarsened = shrink < 1.0 || factors.iter().any(|factor| factor * size.max_element() as f32 > most as f32);
    let rectangle = |factor: &f32| {
        let size = (size.as_vec2() * factor).ceil().as_uvec2().min(UVec2::splat(most));
        Rectangle { size, gutter: 0, scale: size.as_vec2(), offset: Vec2::ZERO }
    };
    Some(Layout { uvs, own_set: None, rectangles: factors.iter().map(rectangle).collect(), is_coarsened })
}

/// An island in one instance.
#[derive(Clone, Copy)]
struct Measure {
    /// Of its fronts and its backs.
    needs: [Need; 2],
    /// How far the surface runs along each side of the island's rectangle.
    lengths: Vec2,
}

impl Measure {
    /// `slot_of` finds each of the island's triangles in the instance.
    fn of<'a>(island: &Island, slot_of: impl Fn(u32) -> Option<Slot<'a>>) -> Self {
        let mut needs = [Need::NONE; 2];
        let mut lengths = Vec2::ZERO;
        let mut flat_area = 0.0;
        for (&triangle, &[a, b, c]) in island.triangles.iter().zip(&island.places) {
            let Some(slot) = slot_of(triangle) else { continue };
            let ([p, q, r], s, t) = (slot.corners(), b - a, c - a);
            // They are weighted by area, so that slivers do no harm.
            lengths += Vec2::from([(s.y, t.y), (s.x, t.x)].map(|(s, t)| Vec3::length((q - p) * t - (r - p) * s)));
            flat_area += s.perp_dot(t).abs();
            needs = [0, 1].map(|side| needs[side] + slot.needs[side]);
        }
        // An island of triangles with no area has lengths that are only rounding.
        Self { needs, lengths: if flat_area > 1e-5 { lengths / flat_area } else { Vec2::ZERO } }
    }
}

/// One for both sides, unless each is exposed somewhere. The island has one of the `measures` in each instance.
fn faces_of<'a>(island: &'a Island, measures: &[Measure]) -> Vec<Face<'a>> {
    let face = |sides: std::ops::Range<usize>| {
        let gaps =
            |Measure { needs, lengths }: &Measure| lengths / needs[sides.start].finer(needs[sides.end - 1]).texel();
        Face { island, gaps: measures.iter().map(gaps).collect(), sides }
    };
    let is_exposed = |side: usize| measures.iter().any(|measure| measure.needs[side].is_exposed);
    if is_exposed(0) && is_exposed(1) { vec![face(0..1), face(1..2)] } else { vec![face(0..2)] }
}
