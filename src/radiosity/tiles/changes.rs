//! What has changed in the scene since a tile's result was made.
//!
//! A result names the *snapshot* of the scene that it is right for. The parts that only one of two snapshots has are
//! the places where light may now be blocked, or no longer be.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Part, Tiles};
use crate::Result;
use crate::cache::Key;
use crate::geometry::{Bounds, Bvh, Leaves, shaft_meets};
use crate::radiosity::store::{Record, Stored, stored};

/// Each box is tested against each row of the matrix, so more than this are merged.
const MOST_BOXES: usize = 16;

stored! {
    pub struct Snapshot {
        /// In the order of their keys.
        parts: Vec<Part>,
        /// The lamps' keys, for the results that depend on those.
        lamps: Vec<Key>,
    }
}

impl Record for Snapshot {
    const KIND: &str = "snapshot";
}

/// The differences between an earlier snapshot and the scene.
pub struct Changes {
    /// They hold all the parts that came or went.
    pub boxes: Vec<Bounds>,
    pub earlier_lamps: FxHashSet<Key>,
}

/// The scene's snapshot, and its differences from earlier ones.
pub struct History<'a> {
    tiles: &'a Tiles<'a>,
    now: Arc<Snapshot>,
    pub key: Key,
    known: FxHashMap<Key, Option<Arc<Changes>>>,
}

impl<'a> History<'a> {
    pub fn new(tiles: &'a Tiles, lamps: Vec<Key>) -> Result<Self> {
        let mut parts: Vec<_> = tiles.all.iter().flat_map(|tile| tile.parts.iter().copied()).collect();
        parts.sort_unstable_by_key(|part| part.key);
        let snapshot = Snapshot { parts, lamps };
        let key = snapshot.fingerprint();
        let now = tiles.store.find(&key)?.map_or_else(|| tiles.store.put(&key, snapshot), Ok)?;
        Ok(Self { tiles, now, key, known: FxHashMap::default() })
    }

    /// `None` if that snapshot is lost, so that anything may have changed.
    pub fn since(&mut self, earlier: &Key) -> Result<Option<Arc<Changes>>> {
        if !self.known.contains_key(earlier) {
            let snapshot = self.tiles.store.find_for_the_last_time::<Snapshot>(earlier)?;
            let changes = snapshot.map(|snapshot| Arc::new(self.changes_from(&snapshot)));
            self.known.insert(*earlier, changes);
        }
        Ok(self.known[earlier].clone())
    }

    fn changes_from(&self, earlier: &Snapshot) -> Changes {
        // Two objects may be alike in all, so it is their numbers that are compared.
        let mut counts = FxHashMap::<_, (i32, Bounds)>::default();
        for (snapshot, sign) in [(earlier, -1), (&*self.now, 1)] {
            snapshot.parts.iter().for_each(|part| counts.entry(part.key).or_insert((0, part.bounds)).0 += sign);
        }
        let margin = 4.0 * self.tiles.world.ray_offset;
        let changed = counts.into_values().filter(|&(count, _)| count != 0).map(|(_, bounds)| bounds.grown(margin));
        Changes { boxes: merged(changed.collect()), earlier_lamps: earlier.lamps.iter().copied().collect() }
    }
}

/// At most [`MOST_BOXES`] that hold all these: the nodes of a tree over them, opened from the largest.
fn merged(boxes: Vec<Bounds>) -> Vec<Bounds> {
    if boxes.len() <= MOST_BOXES {
        return boxes;
    }
    let tree = Bvh::new(boxes, Leaves::ONE);
    tree.descendants(0, MOST_BOXES).into_iter().map(|node| tree.nodes[node].bounds).collect()
}

impl Changes {
    /// Whether a straight line from a point of one box to a point of the other can meet a change.
    pub fn may_lie_between(&self, one: Bounds, other: Bounds) -> bool {
        self.boxes.iter().any(|&changed| shaft_meets(one, other, changed))
    }

    /// The same, as if these boxes had changed too whenever anything has.
    pub fn shown_in(&self, mirrors: impl Iterator<Item = Bounds>) -> Self {
        let mirrors = mirrors.filter(|_| !self.boxes.is_empty());
        Self { boxes: self.boxes.iter().copied().chain(mirrors).collect(), earlier_lamps: FxHashSet::default() }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn a_shaft_meets_what_is_in_its_way_and_not_what_is_beside_or_beyond_it() {
        let lamp = Bounds::of([Vec3::new(0.0, 4.0, 0.0)]);
        let floor = Bounds::of([Vec3::new(-4.0, 0.0, -4.0), Vec3::new(4.0, 0.0, 4.0)]);
        let meets = |x: f32, y: f32| {
            let boxes = vec![Bounds::of([Vec3::new(x, y, 0.0)]).grown(0.1)];
            Changes { boxes, earlier_lamps: FxHashSet::default() }.may_lie_between(lamp, floor)
        };
        assert!(meets(0.0, 2.0) && meets(2.1, 2.0) && meets(-3.9, 0.0));
        assert!(!meets(2.3, 2.0) && !meets(0.0, 4.2) && !meets(0.0, -0.2) && !meets(-3.0, 3.0));
    }
}
