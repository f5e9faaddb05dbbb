//! Applies a scene file's `[nodes.NAME]` tables.

use std::collections::{BTreeMap, BTreeSet};

use toml::Spanned;

use super::super::text::{folded, quoted};
use super::schema::NodeTable;
use super::source::Source;
use crate::Result;
use crate::error::brief_list;
use crate::scene::{Baking, Node, NodeMove, Scene};

pub(super) fn apply(source: &Source, tables: &BTreeMap<Spanned<String>, NodeTable>, scene: &mut Scene) -> Result<()> {
    let nodes = &mut scene.source.nodes;
    let mut moves = vec![NodeMove::default(); nodes.len()];
    let mut is_moved = vec![false; nodes.len()];
    for (name, table) in tables {
        let named = named_by(nodes, name.get_ref());
        if named.is_empty() {
            return Err(source.error(name, lack_of(nodes, name.get_ref())));
        }
        let marks = Baking {
            role: table.role,
            texel_density: table.texel_density.map(|density| density.0),
            ..Baking::default()
        };
        for index in named {
            nodes[index].baking = marks.or(nodes[index].baking);
            // A table that has a node's number outranks one that has its name.
            let has_move = table.translation.is_some() || table.rotation.is_some() || table.scale.is_some();
            if has_move && (!is_moved[index] || name.get_ref().starts_with('#')) {
                moves[index] = move_of(table);
                is_moved[index] = true;
            }
        }
    }
    if !tables.is_empty() {
        scene.lightmap = None;
        scene.inherit_marks();
        scene.set_moves(|node| moves[node]);
    }
    Ok(())
}

/// The nodes that a table's name stands for: those that have it, or else the one that it numbers, as `#12` does.
pub(super) fn named_by(nodes: &[Node], name: &str) -> Vec<usize> {
    let number = name.strip_prefix('#').and_then(|digits| digits.parse().ok());
    let ways: [&dyn Fn(usize) -> bool; 3] =
        [&|index| nodes[index].name == name, &|index| folded(&nodes[index].name) == folded(name), &|index| {
            Some(number_of(nodes, index)) == number
        }];
    let mut matches = ways.iter().map(|is_match| Vec::from_iter((0..nodes.len()).filter(|&index| is_match(index))));
    matches.find(|found| !found.is_empty()).unwrap_or_default()
}

/// A name for a table that stands for this node alone.
pub(super) fn name_of(nodes: &[Node], index: usize) -> String {
    let name = &nodes[index].name;
    if !name.is_empty() && named_by(nodes, name) == [index] {
        name.clone()
    } else {
        format!("#{}", number_of(nodes, index))
    }
}

fn number_of(nodes: &[Node], index: usize) -> usize {
    nodes[index].index_in_file.unwrap_or(index)
}

fn lack_of(nodes: &[Node], wanted: &str) -> String {
    let names: BTreeSet<_> = nodes.iter().filter(|node| !node.name.is_empty()).map(|node| quoted(&node.name)).collect();
    let others = if names.is_empty() { "none has a name".into() } else { format!("there are {}", brief_list(names)) };
    format!("no node is named {}; {others}", quoted(wanted))
}

fn move_of(table: &NodeTable) -> NodeMove {
    let still = NodeMove::default();
    NodeMove {
        translation: table.translation.map_or(still.translation, |translation| translation.0.as_dvec3()),
        rotation: table.rotation.map_or(still.rotation, |rotation| rotation.0.as_dvec3()),
        scale: table.scale.map_or(still.scale, |scale| scale.0.into()),
    }
}
