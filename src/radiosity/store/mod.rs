//! Keeps the stages' results, as *records* under keys: for later stages, for the next bake and for other machines.
//!
//! A record stays in memory while there is room. With a cache folder it is also written there at once, which makes it a
//! checkpoint. Without one, it goes to a temporary file when it has to make room.
//!
//! docs/tiles.md lists a tile's records, and when each is made again.

mod folder;
mod name;
mod spill;
mod stored;

use std::any::Any;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cache::{Key, Writer};
use crate::{Error, Result};
use folder::Folder;
use name::Name;
use spill::Spill;
pub use stored::Stored;
pub(crate) use stored::{stored, stored_as_one_value};

pub trait Record: Stored + Send + Sync + 'static {
    /// Its files' names start with this.
    const KIND: &str;
}

/// A record of any kind.
trait AnyRecord: Any + Send + Sync {
    fn contents(&self) -> Writer<'_>;
}

impl<T: Record> AnyRecord for T {
    fn contents(&self) -> Writer<'_> {
        self.arrays()
    }
}

#[derive(Default)]
pub struct Store {
    folder: Option<Folder>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    held: FxHashMap<Name, Held>,
    held_bytes: u64,
    /// `None` until a limit is set.
    most_bytes: Option<u64>,
    /// Counts the uses of records, to tell which has waited longest.
    clock: u64,
    spill: Spill,
    /// All that has been made or asked for since a bake last came to its end.
    used: FxHashSet<Name>,
    /// Whether a record that a stage counted on has turned out damaged or gone.
    has_lost: bool,
}

/// A record in memory.
struct Held {
    record: Arc<dyn AnyRecord>,
    bytes: u64,
    last_use: u64,
    /// Whether a file has it too.
    is_written: bool,
}

impl Store {
    /// Starts a bake. What is known stays, unless the bake has another `cache` folder than the last.
    pub fn begin(&mut self, cache: Option<&Path>) {
        let folder = cache.map(Folder::within);
        if folder.as_ref().map(Folder::path) != self.folder.as_ref().map(Folder::path) {
            *self = Self::default();
        }
        self.folder = folder;
    }

    /// Ends a whole bake, and deletes every record that it had no use for.
    pub fn drop_unused(&self) {
        let State { held, held_bytes, spill, used, .. } = &mut *self.state();
        held.retain(|name, _| used.contains(name));
        *held_bytes = held.values().map(|held| held.bytes).sum();
        spill.retain(|name| used.contains(name));
        self.folder.iter().for_each(|folder| folder.retain(used));
        used.clear();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a record is there, without reading it. Asking also keeps it past the end of this bake.
    pub fn has<T: Record>(&self, key: &Key) -> bool {
        let name = (T::KIND, *key);
        let mut state = self.state();
        state.used.insert(name);
        state.held.contains_key(&name)
            || state.spill.has(&name)
            || self.folder.as_ref().is_some_and(|folder| folder.has(&name))
    }

    /// `None` if there is no such record, or if it is damaged.
    pub fn find<T: Record>(&self, key: &Key) -> Result<Option<Arc<T>>> {
        let from_file = || self.read(key).map(|record| self.hold(key, record, true));
        self.held(key).map(Ok).or_else(from_file).transpose()
    }

    /// The same for a record that is needed only once, and so is not worth keeping in memory if a file has it.
    pub fn find_in_passing<T: Record>(&self, key: &Key) -> Option<Arc<T>> {
        self.held(key).or_else(|| self.read(key).map(Arc::new))
    }

    fn held<T: Record>(&self, key: &Key) -> Option<Arc<T>> {
        let name = (T::KIND, *key);
        let mut state = self.state();
        state.used.insert(name);
        (state.touch(&name)? as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    fn read<T: Record>(&self, key: &Key) -> Option<T> {
        let name = (T::KIND, *key);
        let spilled = self.state().spill.read(&name);
        spilled.or_else(|| self.folder.as_ref()?.read(&name))
    }

    /// Like [`find`](Self::find), for a record of an earlier bake, which need not outlast this one.
    pub fn find_for_the_last_time<T: Record>(&self, key: &Key) -> Result<Option<Arc<T>>> {
        let name = (T::KIND, *key);
        let was_used = self.state().used.contains(&name);
        let found = self.find(key);
        if !was_used {
            self.state().used.remove(&name);
        }
        found
    }

    /// Lets a record go at the end of the bake, unless it is asked for again.
    pub fn release<T: Record>(&self, key: &Key) {
        self.state().used.remove(&(T::KIND, *key));
    }

    /// A record that is to be changed, and put under another key. It stays in a file that has it until the bake ends.
    pub fn take<T: Record + Clone>(&self, key: &Key) -> Result<Option<T>> {
        let name = (T::KIND, *key);
        let found = self.find(key)?;
        let mut state = self.state();
        state.used.remove(&name);
        state.held_bytes -= state.held.remove(&name).map_or(0, |held| held.bytes);
        Ok(found.map(Arc::unwrap_or_clone))
    }

    /// A record that an earlier stage has made, or has seen to be there. See [`recover`](Self::recover) if it fails.
    pub fn get<T: Record>(&self, key: &Key) -> Result<Arc<T>> {
        self.find(key)?.ok_or_else(|| self.lost(T::KIND))
    }

    /// The same [in passing](Self::find_in_passing).
    pub fn get_in_passing<T: Record>(&self, key: &Key) -> Result<Arc<T>> {
        self.find_in_passing(key).ok_or_else(|| self.lost(T::KIND))
    }

    fn lost(&self, kind: &str) -> Error {
        self.state().has_lost = true;
        let place = self.folder.as_ref().map_or(Path::new("the temporary file of tiles"), Folder::path);
        Error::file(place, format!("a record of the kind \"{kind}\" keeps getting lost or damaged"))
    }

    /// After a failure, says whether a lost record was its cause. If so, every damaged file is now deleted, and the bake
    /// can start again: it finds all else as it was.
    pub fn recover(&self) -> bool {
        let has_lost = std::mem::take(&mut self.state().has_lost);
        self.folder.iter().filter(|_| has_lost).for_each(Folder::delete_damaged);
        has_lost
    }

    /// Replaces any record that has this kind and key.
    pub fn put<T: Record>(&self, key: &Key, record: T) -> Result<Arc<T>> {
        let name = (T::KIND, *key);
        self.state().spill.retain(|other| *other != name);
        let is_written = self.folder.as_ref().is_some_and(|folder| folder.write(&name, &record.arrays()));
        self.hold(key, record, is_written)
    }

    /// Like [`put`](Self::put), for a change that can be made again at no cost, and so is not worth a new file.
    pub fn amend<T: Record>(&self, key: &Key, record: T) -> Result<Arc<T>> {
        let is_written = self.state().held.get(&(T::KIND, *key)).is_none_or(|held| held.is_written);
        self.hold(key, record, is_written)
    }

    fn hold<T: Record>(&self, key: &Key, record: T, is_written: bool) -> Result<Arc<T>> {
        let name = (T::KIND, *key);
        let bytes = record.arrays().byte_count() as u64;
        let record = Arc::new(record);
        let mut state = self.state();
        state.used.insert(name);
        state.clock += 1;
        let held = Held { record: record.clone(), bytes, last_use: state.clock, is_written };
        let replaced = state.held.insert(name, held).map_or(0, |earlier| earlier.bytes);
        state.held_bytes = state.held_bytes + bytes - replaced;
        state.make_room()?;
        Ok(record)
    }

    /// The size of the records in memory.
    pub fn held_bytes(&self) -> u64 {
        self.state().held_bytes
    }

    /// From now on, it holds no more than this in memory.
    pub fn hold_at_most(&self, bytes: u64) -> Result<()> {
        let mut state = self.state();
        state.most_bytes = Some(bytes);
        state.make_room()
    }

    /// Fails if some record could not be written to the cache folder.
    pub fn check_written(&self) -> Result<()> {
        self.folder.as_ref().map_or(Ok(()), Folder::check_written)
    }
}

impl State {
    fn touch(&mut self, name: &Name) -> Option<Arc<dyn AnyRecord>> {
        self.clock += 1;
        let held = self.held.get_mut(name)?;
        held.last_use = self.clock;
        Some(held.record.clone())
    }

    /// Lets go of the records that were used longest ago, until the rest fit.
    fn make_room(&mut self) -> Result<()> {
        while self.most_bytes.is_some_and(|most| self.held_bytes > most) {
            let Some((&name, oldest)) = self.held.iter().min_by_key(|(_, held)| held.last_use) else { break };
            if !oldest.is_written {
                self.spill.write(name, &oldest.record.contents())?;
            }
            self.held_bytes -= oldest.bytes;
            self.held.remove(&name);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    stored! {
        pub struct Numbers {
            values: Vec<u32>,
        }
    }

    impl Record for Numbers {
        const KIND: &str = "numbers";
    }

    fn filled(store: &Store) {
        (0..10u8).for_each(|key| drop(store.put(&[key; 32], Numbers { values: vec![key.into(); 1000] }).unwrap()));
    }

    #[test]
    fn records_that_make_room_come_back_from_the_temporary_file() {
        let store = Store::default();
        store.hold_at_most(9000).unwrap();
        filled(&store);
        store.put(&[0; 32], Numbers { values: vec![77] }).unwrap();
        for key in (0..10u8).rev() {
            assert_eq!(store.get::<Numbers>(&[key; 32]).unwrap().values[0], if key == 0 { 77 } else { key.into() });
            assert!(store.held_bytes() <= 9000);
        }
    }

    #[test]
    fn a_file_that_is_damaged_anywhere_is_gone_once_it_has_been_asked_for() {
        let cache = tempfile::tempdir().unwrap();
        let new_run = || {
            let mut store = Store::default();
            store.begin(Some(cache.path()));
            store
        };
        new_run().put(&[7; 32], Numbers { values: vec![1, 2, 3] }).unwrap();
        let file = std::fs::read_dir(cache.path().join("tiles")).unwrap().next().unwrap().unwrap().path();
        let whole = std::fs::read(&file).unwrap();
        for at in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[at] ^= 4;
            std::fs::write(&file, damaged).unwrap();
            let store = new_run();
            assert!(store.get::<Numbers>(&[7; 32]).is_err() && store.recover());
            assert!(!store.has::<Numbers>(&[7; 32]), "damage at byte {at} would fail every bake");
        }
    }

    #[test]
    fn a_folder_keeps_what_the_last_bake_used_and_every_file_of_the_users() {
        let (cache, mut store) = (tempfile::tempdir().unwrap(), Store::default());
        store.begin(Some(cache.path()));
        filled(&store);
        let folder = cache.path().join("tiles");
        let users = ["notes.txt", "numbers-000000000000000000000001.bin"].map(|name| folder.join(name));
        users.iter().for_each(|path| std::fs::write(path, "mine").unwrap());

        let mut next_run = Store::default();
        next_run.begin(Some(cache.path()));
        assert!(next_run.has::<Numbers>(&[3; 32]) && !next_run.has::<Numbers>(&[10; 32]));
        next_run.drop_unused();
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), 3);
        assert!(users.iter().all(|path| path.exists()) && next_run.get::<Numbers>(&[3; 32]).unwrap().values[0] == 3);
    }
}
