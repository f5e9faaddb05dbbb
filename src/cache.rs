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
const MAGIC: &[u8; 8] = b"RUGOSE\0\x02";
/// What a file has beside its arrays: the magic, the key and the checksum.
const FRAME_BYTES: usize = MAGIC.len() + size_of::<Key>() + size_of::<u32>();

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
        FRAME_BYTES + size_of::<u64>() * self.0.len() + self.byte_count()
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

    /// Writes the magic, the key, each array after its length in bytes, and the arrays' CRC-32.
    pub fn write_to(&self, file: &mut impl Write, key: &Key) -> io::Result<()> {
        let mut checksum = crc32fast::Hasher::new();
        file.write_all(MAGIC)?;
        file.write_all(key)?;
        for array in &self.0 {
            for bytes in [&(array.len() as u64).to_le_bytes(), &array[..]] {
                checksum.update(bytes);
                file.write_all(bytes)?;
            }
        }
        file.write_all(&checksum.finalize().to_le_bytes())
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

/// Returns the arrays of a cache file, one after another. Each goes straight from the file to its place in memory, so
/// they are known to be whole only when all are read.
pub struct Reader<'a> {
    /// Ends before the checksum.
    arrays: io::Take<&'a mut dyn Read>,
    checksum: crc32fast::Hasher,
}

impl Reader<'_> {
    pub fn array<T: Pod>(&mut self) -> Option<Vec<T>> {
        let mut length = [0; size_of::<u64>()];
        self.fill(&mut length)?;
        // A damaged length must not get as far as the allocator.
        let bytes = Some(u64::from_le_bytes(length)).filter(|&bytes| bytes <= self.arrays.limit())?;
        let mut array = bytemuck::zeroed_vec(usize::try_from(bytes).ok()? / size_of::<T>());
        self.fill(bytemuck::cast_slice_mut(&mut array))?;
        Some(array)
    }

    pub fn value<T: Pod>(&mut self) -> Option<T> {
        self.array().and_then(|values| values.first().copied())
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Option<()> {
        self.arrays.read_exact(bytes).ok()?;
        self.checksum.update(bytes);
        Some(())
    }

    /// The checksum of all the arrays, with those that were not asked for.
    fn finish(mut self) -> Option<u32> {
        let mut rest = vec![0; usize::try_from(self.arrays.limit()).ok()?];
        self.fill(&mut rest)?;
        Some(self.checksum.finalize())
    }
}

/// Has `read` take the arrays from the `size` bytes that a [`Writer`] wrote. Returns their key and what it made of them,
/// unless they are damaged.
pub fn read_from<T>(source: impl Read, size: u64, read: impl FnOnce(&mut Reader) -> T) -> Option<(Key, T)> {
    let mut source = io::BufReader::new(source);
    let mut magic = [0; MAGIC.len()];
    source.read_exact(&mut magic).ok().filter(|()| magic == *MAGIC)?;
    let mut key = Key::default();
    source.read_exact(&mut key).ok()?;

    let arrays = (&mut source as &mut dyn Read).take(size.checked_sub(FRAME_BYTES as u64)?);
    let mut reader = Reader { arrays, checksum: crc32fast::Hasher::new() };
    let contents = read(&mut reader);
    let found = reader.finish()?;

    let mut expected = [0; size_of::<u32>()];
    source.read_exact(&mut expected).ok()?;
    (found == u32::from_le_bytes(expected)).then_some((key, contents))
}

/// The same for a whole file.
pub fn read_file<T>(file: fs::File, read: impl FnOnce(&mut Reader) -> T) -> Option<(Key, T)> {
    let size = file.metadata().ok()?.len();
    read_from(file, size, read)
}

/// `None` for anything but a plain file, since opening a pipe would wait for ever.
pub fn open(path: &Path) -> Option<fs::File> {
    path.is_file().then(|| fs::File::open(path).ok())?
}

/// What `read` makes of a file, if that is there, whole, and has this key.
pub fn load<T>(path: &Path, key: &Key, read: impl FnOnce(&mut Reader) -> Option<T>) -> Option<T> {
    let Some((stored_key, contents)) = read_file(open(path)?, read) else {
        warn_of_damage(path);
        return None;
    };
    contents.filter(|_| stored_key == *key)
}

pub fn warn_of_damage(path: &Path) {
    log::warn!("{}: this cache file is damaged or of another version; rebuilding it", path.display());
}

/// Rugose's part of the user's cache folder.
pub fn user_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let in_home = || Some(variable("HOME")?.join(if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" }));
    let caches = || variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA")).or_else(in_home);
    variable("RUGOSE_CACHE").or_else(|| Some(caches()?.join("rugose")))
}

/// The place in the user's cache folder for the result with this key. Each version of the files has its own, so that two
/// installed programs do not keep rebuilding each other's.
pub fn user_file(kind: &str, key: &Key) -> Option<PathBuf> {
    let name = Digest::new("user's file").add(MAGIC).add(key).key();
    Some(user_folder()?.join(format!("{kind}-{}.bin", short_name(&name))))
}

/// The mip levels of a derived map, from the user's cache if it has them.
pub fn levels_or_build<T: Pod>(kind: &str, key: &Key, build: impl FnOnce() -> Vec<Vec<T>>) -> Vec<Vec<T>> {
    let path = user_file(kind, key);
    let all_arrays = |reader: &mut Reader| Some(std::iter::from_fn(|| reader.array()).collect());
    if let Some(levels) = path.as_ref().and_then(|path| load(path, key, all_arrays)) {
        return levels;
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
        let all = |reader: &mut Reader| Some((reader.array::<u8>()?, reader.value::<f32>()?, reader.value::<f32>()));
        let first = |reader: &mut Reader| reader.array::<u8>();
        assert_eq!(load(&path, &key, all), Some((vec![1, 2, 3], 0.5, None)));
        assert_eq!(load(&path, &key, first), Some(vec![1, 2, 3]));
        assert_eq!(load(&path, &Digest::new("other").key(), all), None);

        let whole = fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 4;
            for damaged in [&flipped[..], &whole[..at]] {
                fs::write(&path, damaged).unwrap();
                let is_noticed = load(&path, &key, all).is_none() && load(&path, &key, first).is_none();
                assert!(is_noticed, "damage at byte {at} went unnoticed");
            }
        }
    }
}
