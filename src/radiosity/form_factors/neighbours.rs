//! Finds, for each leaf, the elements that its light is fitted to: those near it that it can see. They depend on
//! geometry alone, so they are kept with the form factors.

use glam::{UVec4, Vec3};
use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Bounds, Bvh, Leaves};
use crate::gpu::{Compute, Dispatch, Kernel, Table, kernel};
use crate::radiosity::atlas::tables::AtlasTables;
use crate::radiosity::shared::{Element, NEIGHBOURS, REACH};
use crate::radiosity::store::Mirrored;
use crate::radiosity::visibility::Occluders;
use crate::radiosity::visibility::tree::WideTree;

pub const SIGHT: Kernel = kernel!(c"test sight of neighbours", "radiosity/neighbours/sight.comp");

/// An element that leans less than this along an axis has little weight for any leaf that faces that way.
const LEAST_LEAN: f32 = 0.3;
/// How far an element reaches off its plane, over how far along it. On a curved surface its weight has faded by there.
const THICKNESS: f32 = 0.2;

/// `leaf_elements` has each leaf's own element, which comes first among its neighbours.
pub fn find(
    compute: &mut Compute,
    atlas: &AtlasTables,
    occluders: &Occluders,
    elements: &Mirrored<Element>,
    leaf_elements: &Mirrored<u32>,
) -> Result<Table<u32>> {
    let trees: Vec<_> = (0..6u32).into_par_iter().map(|way| tree_facing(way, elements)).collect();
    let tree = WideTree::new(&Vec::from_iter(&trees))?;
    let (nodes, items) =
        (compute.upload("trees of elements", &tree.nodes)?, compute.upload("elements in the trees", &tree.items)?);
    let (elements, own) = (&elements.table, &leaf_elements.table);
    let neighbours = compute.table("neighbours", NEIGHBOURS as usize * own.len())?;
    let counts = UVec4::X * own.len() as u32;
    let search = Dispatch {
        kernel: kernel!(c"find neighbours", "radiosity/neighbours/search.comp"),
        constants: &[tree.depth],
        inputs: &[&nodes, &items, &atlas.leaves, elements, own],
        outputs: &[&neighbours],
    };
    compute.run(search, &counts, own.len())?;
    let sight = Dispatch {
        kernel: SIGHT,
        constants: &occluders.constants(&[])[..1],
        inputs: &occluders.inputs(&[&atlas.leaves, elements]),
        outputs: &[&neighbours],
    };
    compute.run(sight, &counts, own.len())?;
    Ok(neighbours)
}

/// The boxes that elements reach, for leaves whose normals are nearest to +x, +y, +z, -x, -y or -z.
/// A hidden element reaches far and is rough, so it serves only its own leaves.
fn tree_facing(way: u32, elements: &[Element]) -> Bvh {
    let axis = Vec3::AXES[way as usize % 3] * if way < 3 { 1.0 } else { -1.0 };
    let serves = |element: &Element| element.spacing > 0.0 && element.normal.dot(axis) > LEAST_LEAN;
    let members: Vec<u32> = (0..).zip(elements).filter(|(_, element)| serves(element)).map(|pair| pair.0).collect();
    let reached = members.iter().map(|&member| {
        let Element { origin, normal, spacing, .. } = elements[member as usize];
        let disc = (1.0 - normal * normal).max(Vec3::ZERO).map(f32::sqrt) + THICKNESS * normal.abs();
        Bounds::of([-1.0, 1.0].map(|side| origin + side * REACH * spacing * disc.min(Vec3::ONE)))
    });
    Bvh::new(reached, Leaves::FOUR).renamed(|item| members[item as usize])
}
