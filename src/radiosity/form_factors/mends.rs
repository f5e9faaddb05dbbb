//! Stores a tile's rows after an edit as their change from the earlier ones.
//!
//! An edit is seen from many tiles, through their doorways, but by only a few rows of each. Writing all their rows again
//! would take longer than drawing those few.

use std::sync::Arc;

use super::label::RowsLabel;
use super::matrix::Rows;
use super::relink::Renumbering;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::radiosity::store::{Record, Store, Stored, stored};

/// Each costs a pass over the rows whenever they are read, so after this many they are written whole again.
const MOST_MENDS: usize = 4;

stored! {
    /// What one edit did to a tile's rows.
    pub struct Mend {
        pub renumbering: Renumbering,
        /// The numbers of the rows that were drawn again, and those rows.
        pub replaced: Vec<u32>,
        pub redrawn: Rows,
    }
}

impl Record for Mend {
    const KIND: &str = "mend";
}

impl RowsLabel {
    /// Asking also keeps their records past the end of the bake.
    pub fn has_rows(&self, store: &Store) -> bool {
        store.has::<Rows>(&self.rows) && self.mends.iter().all(|key| store.has::<Mend>(key))
    }

    pub fn read_rows(&self, store: &Store) -> Result<Arc<Rows>> {
        store.find_in_passing(&self.key_with_mends()).map_or_else(|| self.replayed(store).map(Arc::new), Ok)
    }

    /// For rows that are to be changed. Their records go at the end of the bake, unless they are asked for again.
    pub fn take_rows(&self, store: &Store) -> Result<Rows> {
        let rows = store.take(&self.key_with_mends())?.map_or_else(|| self.replayed(store), Ok)?;
        store.release::<Rows>(&self.rows);
        self.mends.iter().for_each(|key| store.release::<Mend>(key));
        Ok(rows)
    }

    /// Stores the label's new `rows`, which its earlier ones became by a `mend` if there is one.
    pub fn store_rows(&mut self, store: &Store, mut rows: Rows, mend: Option<Mend>) -> Result<()> {
        rows.pairs.shrink_to_fit();
        rows.tints.shrink_to_fit();
        // Rows that were only in memory are gone once they have been taken.
        if let Some(mend) = mend.filter(|_| self.mends.len() < MOST_MENDS && self.has_rows(store)) {
            // Two tiles may have the same change, and each must be free to release its own.
            let key = Digest::new("mend").add(&self.key_with_mends()).add(&mend.fingerprint()).key();
            store.put(&key, mend)?;
            self.mends.push(key);
            store.amend(&self.key_with_mends(), rows)?;
        } else {
            self.rows = rows.fingerprint();
            self.mends.clear();
            store.put(&self.rows, rows)?;
        }
        Ok(())
    }

    /// The mended rows are held in memory under this, for as long as there is room.
    fn key_with_mends(&self) -> Key {
        if self.mends.is_empty() { self.rows } else { Digest::new("mended").add(&self.rows).add(&self.mends).key() }
    }

    fn replayed(&self, store: &Store) -> Result<Rows> {
        let mut rows = Arc::unwrap_or_clone(store.get_in_passing::<Rows>(&self.rows)?);
        for key in &self.mends {
            let mend = store.get_in_passing::<Mend>(key)?;
            rows.renumber(|sender| mend.renumbering.of(sender));
            rows.replace(&mend.replaced, &mend.redrawn);
        }
        Ok(rows)
    }
}
