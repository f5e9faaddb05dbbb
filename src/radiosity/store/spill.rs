//! One temporary file for the records that have neither room in memory nor a place in a cache folder.
//!
//! It has no name, so the system deletes it however the process ends.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::Stored;
use super::name::Name;
use crate::cache::{self, Writer};
use crate::{Error, Result};

#[derive(Default)]
pub struct Spill {
    file: Option<File>,
    /// Each record's bytes in it.
    places: FxHashMap<Name, Range<u64>>,
}

impl Spill {
    pub fn has(&self, name: &Name) -> bool {
        self.places.contains_key(name)
    }

    pub fn retain(&mut self, is_wanted: impl Fn(&Name) -> bool) {
        self.places.retain(|name, _| is_wanted(name));
    }

    /// A record that cannot be read is forgotten.
    pub fn read<T: Stored>(&mut self, name: &Name) -> Option<T> {
        let place = self.places.remove(name)?;
        let file = self.file.as_mut()?;
        file.seek(SeekFrom::Start(place.start)).ok()?;
        let record = cache::read_from(file, place.end - place.start, T::read)?.1?;
        self.places.insert(*name, place);
        Some(record)
    }

    pub fn write(&mut self, name: Name, contents: &Writer) -> Result<()> {
        let place = self.write_in_a_gap(&name, contents).map_err(|error| {
            let cause = format!("cannot hold the tiles that do not fit in memory: {error}");
            Error::file(folder(), format!("{cause}; make room there, or give --cache a folder that has some"))
        })?;
        self.places.insert(name, place);
        Ok(())
    }

    fn write_in_a_gap(&mut self, name: &Name, contents: &Writer) -> io::Result<Range<u64>> {
        let start = self.first_gap(contents.file_size() as u64);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(folder())?),
        };
        file.seek(SeekFrom::Start(start))?;
        let mut buffered = BufWriter::new(&*file);
        contents.write_to(&mut buffered, &name.1)?;
        buffered.flush()?;
        Ok(start..buffered.stream_position()?)
    }

    /// Records that were dropped leave gaps. Filling them keeps the file from growing with each bake.
    fn first_gap(&self, bytes: u64) -> u64 {
        let mut taken: Vec<_> = self.places.values().collect();
        taken.sort_unstable_by_key(|place| place.start);
        let mut start = 0;
        for place in taken {
            if place.start - start >= bytes {
                break;
            }
            start = place.end;
        }
        start
    }
}

/// The user's cache folder comes first, since the system's folder for temporary files is often held in memory.
fn folder() -> PathBuf {
    let is_writable = |folder: &PathBuf| fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok();
    cache::user_folder().filter(is_writable).unwrap_or_else(std::env::temp_dir)
}
