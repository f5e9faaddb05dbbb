//! The records in a cache folder, one to a file.
//!
//! A file appears whole or not at all, and the shards of one bake write equally good records under one name. So they
//! may share a folder with no lock, and any of them may be killed.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::Stored;
use super::name::Name;
use crate::cache::{self, Writer, is_foreign, short_name};
use crate::output::TEMPORARY_PREFIX;
use crate::{Error, Result};

/// A temporary file of this age was left by a process that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

pub struct Folder {
    path: PathBuf,
    /// Why the first record that could not be written was not.
    failure: OnceLock<String>,
}

impl Folder {
    /// The records have a folder of their own, so the user's may hold anything else.
    pub fn within(cache: &Path) -> Self {
        Self { path: cache.join("tiles"), failure: OnceLock::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn file(&self, (kind, key): &Name) -> PathBuf {
        self.path.join(format!("{kind}-{}.bin", short_name(key)))
    }

    pub fn has(&self, name: &Name) -> bool {
        self.file(name).is_file()
    }

    /// A damaged file is deleted, so that it is made again.
    pub fn read<T: Stored>(&self, name: &Name) -> Option<T> {
        let file = self.file(name);
        let found = cache::read_file(cache::open(&file)?, T::read);
        let record = found.filter(|(key, _)| *key == name.1).and_then(|(_, record)| record);
        if record.is_none() {
            cache::warn_of_damage(&file);
            _ = fs::remove_file(file);
        }
        record
    }

    /// Returns whether it was written. A cache that cannot be written is no reason to lose the bake.
    pub fn write(&self, name: &Name, contents: &Writer) -> bool {
        let Err(error) = contents.store(&self.file(name), &name.1) else { return true };
        if self.failure.set(error.to_string()).is_ok() {
            log::warn!("{error}; what the cache cannot take will be computed again next time");
        }
        false
    }

    pub fn check_written(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(Error::Invalid(failure.clone())))
    }

    /// Deletes all other records. A file that the cache did not write stays, whatever its name.
    pub fn retain(&self, wanted: &FxHashSet<Name>) {
        let wanted: FxHashSet<_> = wanted.iter().map(|name| self.file(name)).collect();
        for file in self.files().filter(|file| !wanted.contains(file)) {
            if (has_records_name(&file) || is_abandoned(&file)) && !is_foreign(&file) {
                _ = fs::remove_file(file);
            }
        }
    }

    pub fn delete_damaged(&self) {
        for file in self.files().filter(|file| has_records_name(file) && !is_foreign(file)) {
            if cache::open(&file).and_then(|opened| cache::read_file(opened, |_| ())).is_none() {
                _ = fs::remove_file(file);
            }
        }
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        fs::read_dir(&self.path).into_iter().flatten().flatten().map(|entry| entry.path())
    }
}

fn has_records_name(file: &Path) -> bool {
    let stem = file.file_name().and_then(|name| name.to_str()?.strip_suffix(".bin"));
    let key = stem.and_then(|stem| stem.rsplit_once('-')).map_or("", |(_, key)| key);
    key.len() == short_name(&[0; 32]).len() && key.bytes().all(|digit| digit.is_ascii_hexdigit())
}

fn is_abandoned(file: &Path) -> bool {
    let is_temporary = file.file_name().is_some_and(|name| name.to_string_lossy().starts_with(TEMPORARY_PREFIX));
    let age = || fs::metadata(file).ok()?.modified().ok()?.elapsed().ok();
    is_temporary && age().is_some_and(|age| age > ABANDONED_AFTER)
}
