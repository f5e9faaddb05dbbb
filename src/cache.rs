//! Files that only save time. One that is stale, damaged or of another version reads as absent.

use std::borrow::Cow;
use std::env;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bytemuck::Pod;

use crate::output::Staged;
use crate::{Error, Result};

/// What a cache file of any version starts with.
const SIGNATURE: &[u8] = b"RUGOSE";
/// The signature, and this version.
const MAGIC: &[u8; 8] = b"RUGOSE\0\x01";

/// A digest of everything that a cached result was made from.
pub type Key = [u8; 32];

/// Builds a [`Key`].
pub struct Digest(blake3::Hasher);

impl Digest {
    /// `kind` names the result and its layout. Another release may compute it otherwise, so it gets other keys.
    pub fn new(kind: &str) -> Self {
        let mut digest = Self(blake3::Hasher::new());
        digest.add(kind.as_bytes()).add(env!("CARGO_PKG_VERSION").as_bytes());
        digest
    }

    pub fn add<T: Pod>(&mut self, values: &[T]) -> &mut Self {
        self.0.update(&values.len().to_le_bytes()).update(bytemuck::cast_slice(values));
        self
    }

    pub fn key(&self) -> Key {
        self.0.finalize().into()
    }
}

/// A seed for random numbers, which follows from what the key covers.
pub fn seed_of(key: &Key) -> u32 {
    u32::from_le_bytes([key[0], key[1], key[2], key[3]])
}

/// The part of a cache file's name that tells it from the others of its kind.
pub fn short_name(key: &Key) -> String {
    blake3::Hash::from(*key).to_hex()[..24].to_owned()
}

/// Arrays to be stored, in the order in which a [`Reader`] returns them.
#[derive(Default)]
pub struct Writer<'a>(Vec<Cow<'a, [u8]>>);

impl<'a> Writer<'a> {
    pub fn add<T: Pod>(&mut self, values: &'a [T]) -> &mut Self {
        self.0.push(Cow::Borrowed(bytemuck::cast_slice(values)));
        self
    }

    /// For values that do not last until the file is stored.
    pub fn add_copy<T: Pod>(&mut self, values: &[T]) {
        self.0.push(Cow::Owned(bytemuck::cast_slice(values).to_vec()));
    }

    pub fn byte_count(&self) -> usize {
        self.0.iter().map(|array| array.len()).sum()
    }

    /// Of what [`write_to`](Self::write_to) writes.
    pub fn file_size(&self) -> usize {
        MAGIC.len() + 2 * size_of::<Key>() + size_of::<u64>() * self.0.len() + self.byte_count()
    }

    /// Covers all the arrays.
    pub fn key(&self) -> Key {
        let mut digest = Digest::new("contents");
        self.0.iter().for_each(|array| _ = digest.add(array));
        digest.key()
    }

    pub fn store(&self, path: &Path, key: &Key) -> Result<()> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|error| Error::file(folder, format_args!("cannot create: {error}")))?;
        }
        Staged::new(path, |file| self.write_to(file, key))?.commit()
    }

    /// Writes the magic, the key, each array after its length in bytes, and a checksum of the arrays.
    pub fn write_to(&self, file: &mut impl Write, key: &Key) -> io::Result<()> {
        let mut checksum = blake3::Hasher::new();
        file.write_all(MAGIC)?;
        file.write_all(key)?;
        for array in &self.0 {
            for bytes in [&(array.len() as u64).to_le_bytes(), &array[..]] {
                checksum.update(bytes);
                file.write_all(bytes)?;
            }
        }
        file.write_all(checksum.finalize().as_bytes())
    }
}

/// Whether a file is there that the cache did not write. One that is empty, or cut short within its signature, is ours.
pub fn is_foreign(path: &Path) -> bool {
    if !path.is_file() {
        return false;
    }
    let mut start = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(SIGNATURE.len() as u64).read_to_end(&mut start));
    read.is_err() || !SIGNATURE.starts_with(&start)
}

/// The arrays of a cache file that proved current and whole.
pub struct Reader {
    bytes: Vec<u8>,
    at: usize,
}

impl Reader {
    pub fn open(path: &Path, key: &Key) -> Option<Self> {
        let bytes = path.is_file().then(|| fs::read(path).ok())??;
        let Some((stored_key, reader)) = Self::of(bytes) else {
            log::warn!("{}: this cache file is damaged or of another version; rebuilding it", path.display());
            return None;
        };
        (stored_key == *key).then_some(reader)
    }

    /// Of what a [`Writer`] wrote, with its key. `None` unless the bytes are whole.
    pub fn of(mut bytes: Vec<u8>) -> Option<(Key, Self)> {
        let (&key, rest) = bytes.strip_prefix(MAGIC)?.split_first_chunk::<32>()?;
        let (body, checksum) = rest.split_last_chunk::<32>()?;
        if blake3::hash(body) != *checksum {
            return None;
        }
        bytes.truncate(bytes.len() - 32);
        Some((key, Self { bytes, at: MAGIC.len() + key.len() }))
    }

    pub fn array<T: Pod>(&mut self) -> Option<Vec<T>> {
        let (length, rest) = self.bytes.get(self.at..)?.split_first_chunk::<8>()?;
        let array = rest.get(..usize::try_from(u64::from_le_bytes(*length)).ok()?)?;
        self.at += length.len() + array.len();
        Some(bytemuck::pod_collect_to_vec(array))
    }

    pub fn value<T: Pod>(&mut self) -> Option<T> {
        self.array().and_then(|values| values.first().copied())
    }
}

/// Rugose's part of the user's cache folder.
pub fn user_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let in_home = || Some(variable("HOME")?.join(if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" }));
    let caches = || variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA")).or_else(in_home);
    variable("RUGOSE_CACHE").or_else(|| Some(caches()?.join("rugose")))
}

/// The place in the user's cache folder for the result with this key.
pub fn user_file(kind: &str, key: &Key) -> Option<PathBuf> {
    Some(user_folder()?.join(format!("{kind}-{}.bin", short_name(key))))
}

/// The mip levels of a derived map, from the user's cache if it has them.
pub fn levels_or_build<T: Pod>(kind: &str, key: &Key, build: impl FnOnce() -> Vec<Vec<T>>) -> Vec<Vec<T>> {
    let path = user_file(kind, key);
    if let Some(mut reader) = path.as_ref().and_then(|path| Reader::open(path, key)) {
        return std::iter::from_fn(|| reader.array()).collect();
    }
    let start = Instant::now();
    let levels = build();
    // A map that is quicker to build than to read is not worth the disk.
    if let Some(path) = path.filter(|_| start.elapsed() > Duration::from_millis(100)) {
        let mut writer = Writer::default();
        levels.iter().for_each(|level| _ = writer.add(level));
        writer.store(&path, key).unwrap_or_else(|error| log::warn!("{error}; the map will be built again next time"));
    }
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_current_and_whole_file_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let (path, key) = (folder.path().join("new/stage.bin"), Digest::new("stage").key());
        Writer::default().add(&[1u8, 2, 3]).add(&[0.5f32]).store(&path, &key).unwrap();
        let mut reader = Reader::open(&path, &key).unwrap();
        assert_eq!(reader.array::<u8>().unwrap(), [1, 2, 3]);
        assert_eq!(reader.value::<f32>(), Some(0.5));
        assert_eq!(reader.value::<f32>(), None);
        assert!(Reader::open(&path, &Digest::new("other").key()).is_none());

        let whole = fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 4;
            for damaged in [&flipped[..], &whole[..at]] {
                fs::write(&path, damaged).unwrap();
                assert!(Reader::open(&path, &key).is_none(), "damage at byte {at} went unnoticed");
            }
        }
    }
}
