//! Gives a mesh lightmap coordinates of its own: it is unwrapped, and its charts are packed into one rectangle.
//!
//! Each instance gets that rectangle, enlarged by a whole number. Only a whole number keeps texel centres on the charts'
//! sides, and the charts out of each other's blocks.

use std::ops::Range;

use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::footprint::Footprint;
use super::needs::Need;
use super::nesting::{Nest, Spot};
use super::pages::Rules;
use super::shared_mesh::{Instance, MeshLayout, Rectangle, Slot, model};
use super::viewers::Sight;
use crate::radiosity::atlas::unwrap::{Island, Triangle, unwrap};

/// Gutters grow with an instance's rectangle, so none is enlarged more than this. The smallest instances may then get
/// more texels than they need.
const MOST_ENLARGED: u32 = 4;
/// An instance's texels may be this many times too wide, if that saves it the next enlargement.
const TOLERANCE: f32 = 1.2;
/// A chart's rim is about this many texels longer and wider than its surface.
const RIM: f32 = 2.0;
/// In texels. A narrower back that is unlikely to be seen shares its front's chart, since a kit has thousands of those.
const LEAST_UNLIKELY_SIDE: f32 = 8.0;

/// An island's chart, for its fronts, its backs or both.
struct Face<'a> {
    island: &'a Island,
    sides: Range<usize>,
    /// For each instance, how many texels long and wide it should be.
    texels: Vec<Vec2>,
    /// Whether no instance shows it.
    is_unseen: bool,
}

/// The faces in their mesh's rectangle.
struct Packing {
    size: UVec2,
    /// Each face's own size, and its spot.
    places: Vec<(UVec2, Spot)>,
    is_coarsened: bool,
}

/// `None` if even the smallest charts overflow a page.
pub fn lay_out(instances: &[Instance], rules: Rules) -> Option<MeshLayout> {
    let unwrapped = |(number, slot): (usize, Option<Slot>)| {
        let slot @ Slot { object, vertices, needs } = slot?;
        let normals = vertices.map(|vertex| object.mesh.normals[vertex as usize]);
        let texel = needs[0].finer(needs[1]).texel() * rules.coarsening;
        Some((number, Triangle { corners: slot.corners(), normals, texel }))
    };
    let (slots, triangles): (Vec<_>, Vec<_>) =
        model(instances).slots().into_iter().enumerate().filter_map(unwrapped).unzip();
    let islands = unwrap(&triangles);
    let faces = faces(instances, &islands, &slots);
    let enlargements = enlargements(&faces, instances.len(), rules);
    let Packing { size, places, is_coarsened } = pack(&faces, &enlargements, rules)?;

    let mut uvs = vec![[Vec4::ZERO; 3]; instances[0].slot_count];
    for (face, (own_size, spot)) in faces.iter().zip(places) {
        for (&triangle, corners) in face.island.triangles.iter().zip(face.triangles_in(own_size)) {
            for (uvs, corner) in uvs[slots[triangle as usize]].iter_mut().zip(corners) {
                let uv = spot.place(corner, own_size) / size.as_vec2();
                face.sides.clone().for_each(|side| (uvs[2 * side], uvs[2 * side + 1]) = uv.into());
            }
        }
    }
    let most_enlarged = rules.longest_side / size.max_element();
    Some(MeshLayout {
        uvs,
        own_set: None,
        rectangles: enlargements.iter().map(|&factor| enlarged(size, factor.min(most_enlarged))).collect(),
        is_coarsened: is_coarsened || enlargements.iter().any(|&factor| factor > most_enlarged),
    })
}

fn enlarged(size: UVec2, factor: u32) -> Rectangle {
    // An even factor would take the centres of texels to their corners.
    let offset = Vec2::splat(if factor.is_multiple_of(2) { 0.5 } else { 0.0 });
    Rectangle { size: size * factor, scale: (size * factor).as_vec2(), offset }
}

/// The factor on each instance's rectangle. Several are tried for the largest instance, and the others follow from that.
/// Those that take the fewest texels in all are kept.
fn enlargements(faces: &[Face], instance_count: usize, rules: Rules) -> Vec<u32> {
    let texel_count = |instance: usize| faces.iter().map(|face| face.texels[instance].element_product()).sum::<f32>();
    let side_lengths: Vec<_> = (0..instance_count).map(|instance| texel_count(instance).sqrt()).collect();
    let longest = side_lengths.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    let with_largest_at = |most: u32| -> Vec<u32> {
        side_lengths.iter().map(|length| ((length / longest * most as f32 / TOLERANCE).ceil() as u32).max(1)).collect()
    };
    let texels_in_all = |factors: &Vec<u32>| {
        let with_rim = |face: &Face| (face.unenlarged_texels(factors) / rules.coarsening + RIM).element_product();
        let of_one_rectangle: f32 = faces.iter().map(with_rim).sum();
        factors.iter().map(|factor| factor.pow(2) as f32 * of_one_rectangle).sum::<f32>()
    };
    let tries = (1..=MOST_ENLARGED).map(with_largest_at).map(|factors| (texels_in_all(&factors), factors));
    tries.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, factors)| factors).unwrap_or_default()
}

/// Coarsens the texels until the rectangle fits a page.
fn pack(faces: &[Face], enlargements: &[u32], mut rules: Rules) -> Option<Packing> {
    let wanted: Vec<_> = faces.iter().map(|face| face.unenlarged_texels(enlargements)).collect();
    let longest = wanted.iter().fold(0.0, |longest, texels| texels.max_element().max(longest));
    let room = (rules.longest_side - 2 * rules.widest_gutter() - 1) as f32;
    let asked_for = rules.coarsening;
    rules.coarsening = asked_for.max(longest / room);
    loop {
        let footprint = |(face, &texels): (&Face, &Vec2)| {
            let size = rules.chart_size(texels, face.is_unseen);
            Footprint::of(face.triangles_in(size), size, rules.gutter_of(size, face.is_unseen))
        };
        let footprints: Vec<_> = faces.par_iter().zip(&wanted).map(footprint).collect();
        let (spots, size) = Nest::new(&footprints, rules.cell).in_a_rectangle(rules.longest_side);
        if size.max_element() <= rules.longest_side {
            let places = footprints.iter().map(|footprint| footprint.size).zip(spots).collect();
            return Some(Packing { size, places, is_coarsened: rules.coarsening > asked_for });
        }
        if longest < rules.coarsening {
            return None;
        }
        rules.coarsening *= (size.max_element() as f32 / rules.longest_side as f32).sqrt().max(1.05);
    }
}

impl Face<'_> {
    /// How many texels it needs so that each instance has enough, once that is enlarged.
    fn unenlarged_texels(&self, enlargements: &[u32]) -> Vec2 {
        let each = self.texels.iter().zip(enlargements).map(|(texels, &factor)| texels / factor as f32);
        each.fold(Vec2::ZERO, Vec2::max)
    }

    /// In the texels of a rectangle of this size.
    fn triangles_in(&self, size: UVec2) -> impl Iterator<Item = [Vec2; 3]> {
        self.island.places.iter().map(move |places| places.map(|place| 0.5 + place * (size - 1).as_vec2()))
    }
}

/// `slots` has the slot of each triangle that the `islands` name.
fn faces<'a>(instances: &[Instance], islands: &'a [Island], slots: &[usize]) -> Vec<Face<'a>> {
    let measure_all = |instance: &Instance| {
        let own = instance.slots();
        Vec::from_iter(islands.iter().map(|island| Measure::of(island, |triangle| own[slots[triangle as usize]])))
    };
    let measures: Vec<_> = instances.par_iter().map(measure_all).collect();
    let of_island = |(number, island): (usize, _)| {
        faces_of(island, &Vec::from_iter(measures.iter().map(|own: &Vec<_>| own[number])))
    };
    islands.iter().enumerate().flat_map(of_island).collect()
}

/// One for both sides, unless each may be seen somewhere. The island has one of the `measures` in each instance.
fn faces_of<'a>(island: &'a Island, measures: &[Measure]) -> Vec<Face<'a>> {
    let is_exposed = |side: usize| measures.iter().any(|measure| measure.needs[side].is_exposed());
    let needs_own_chart = |side: usize| {
        measures.iter().any(|Measure { needs, lengths }| match needs[side].sight {
            Sight::Never => false,
            Sight::Unlikely => lengths.min_element() >= LEAST_UNLIKELY_SIDE * needs[side].texel(),
            Sight::Likely => true,
        })
    };
    let face = |sides: Range<usize>| {
        let texels =
            |Measure { needs, lengths }: &Measure| lengths / needs[sides.start].finer(needs[sides.end - 1]).texel();
        Face { island, texels: measures.iter().map(texels).collect(), is_unseen: !sides.clone().any(is_exposed), sides }
    };
    if needs_own_chart(0) && needs_own_chart(1) { vec![face(0..1), face(1..2)] } else { vec![face(0..2)] }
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
