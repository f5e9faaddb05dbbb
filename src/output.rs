//! Writes files so that a failure or an interrupt leaves earlier ones whole.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use glam::{UVec3, Vec3};
use image::DynamicImage;
use image::codecs::openexr::OpenExrEncoder;
use image::codecs::png::PngEncoder;
use tempfile::NamedTempFile;

use crate::{Error, Result};

/// What a temporary file's name starts with.
pub const TEMPORARY_PREFIX: &str = ".rugose-";

/// The temporary files that have been made and not yet renamed. Whoever holds the lock may make or rename one.
static TEMPORARY: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn temporary_files() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every temporary file, for a process that is about to end. No file is made or renamed afterwards.
pub fn abandon_staged_files() {
    let temporary = temporary_files();
    for path in temporary.iter() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(temporary);
}

/// A complete file under a temporary name. Dropping it deletes it.
pub struct Staged {
    file: NamedTempFile,
    target: PathBuf,
}

impl Staged {
    /// Has `fill` write the contents beside `target`, so that the final rename stays on one file system.
    pub fn new(target: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<Self> {
        // Writing through a link must not replace the link.
        let resolved = fs::canonicalize(target).unwrap_or_else(|_| target.to_owned());
        let stage = || {
            let file = temporary_beside(&resolved)?;
            let mut writer = BufWriter::new(file.as_file());
            fill(&mut writer)?;
            writer.flush()?;
            drop(writer);
            Ok(file)
        };
        Ok(Self { file: stage().map_err(|error| unwritable(target, error))?, target: resolved })
    }

    /// Replaces the target in one step.
    pub fn commit(self) -> Result<()> {
        commit_together([self])
    }
}

/// Replaces the targets in order. No signal ends the process between two of them.
fn commit_together(files: impl IntoIterator<Item = Staged>) -> Result<()> {
    let mut temporary = temporary_files();
    for Staged { file, target } in files {
        temporary.remove(file.path());
        file.persist(&target).map_err(|failure| unwritable(&target, failure.error))?;
    }
    Ok(())
}

/// Replaces `target` with `bytes`, or leaves it as it was.
pub fn write(target: &Path, bytes: &[u8]) -> Result<()> {
    Staged::new(target, |file| file.write_all(bytes))?.commit()
}

/// Replaces no file until all are encoded and written, and the first one last, since it may name the others.
pub fn write_all(
    targets: &[PathBuf],
    contents: impl IntoIterator<Item = std::result::Result<Vec<u8>, String>>,
) -> Result<()> {
    let stage = |(target, bytes): (&PathBuf, std::result::Result<Vec<u8>, String>)| {
        let bytes = bytes.map_err(|cause| Error::file(target, cause))?;
        Staged::new(target, |file| file.write_all(&bytes))
    };
    let staged = targets.iter().zip(contents).map(stage).collect::<Result<Vec<_>>>()?;
    commit_together(staged.into_iter().rev())
}

/// Writes an EXR of 32-bit floats if the name ends in `.exr`, and otherwise a PNG.
pub fn write_picture(target: &Path, picture: &DynamicImage) -> Result<()> {
    let format = if has_extension(target, "exr") { Format::Exr } else { Format::Png };
    write(target, &encode(picture, format).map_err(|error| Error::file(target, error))?)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Png,
    Exr,
}

/// Converts the pixels only where the format cannot hold them.
pub fn encode(picture: &DynamicImage, format: Format) -> image::ImageResult<Vec<u8>> {
    let is_float = matches!(picture, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_));
    let converted: Option<DynamicImage> = match (format == Format::Exr, is_float, picture.has_alpha()) {
        (true, false, true) => Some(picture.to_rgba32f().into()),
        (true, false, false) => Some(picture.to_rgb32f().into()),
        (false, true, true) => Some(picture.to_rgba16().into()),
        (false, true, false) => Some(picture.to_rgb16().into()),
        _ => None,
    };
    let (picture, mut bytes) = (converted.as_ref().unwrap_or(picture), io::Cursor::new(Vec::new()));
    // `write_to` would compile every format's encoder.
    match format {
        Format::Png => picture.write_with_encoder(PngEncoder::new(&mut bytes))?,
        Format::Exr => picture.write_with_encoder(OpenExrEncoder::new(&mut bytes))?,
    }
    Ok(bytes.into_inner())
}

pub fn linear_from_srgb(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub fn srgb_from_linear(linear: f32) -> f32 {
    if linear < 0.003_130_8 { 12.92 * linear.max(0.0) } else { 1.055 * linear.min(1.0).powf(1.0 / 2.4) - 0.055 }
}

/// A texel of E5B9G9R9. Each colour is its 9 bits times 2^(exponent - 24).
pub fn shared_exponent(color: Vec3) -> u32 {
    // Rounding may carry the greatest colour into the next octave.
    let exponent = ((color.max_element() * 1.001).to_bits() >> 23).clamp(111, 142) - 111;
    let mantissas = (color * f32::from_bits((151 - exponent) << 23) + 0.5).as_uvec3().min(UVec3::splat(511));
    mantissas.x | mantissas.y << 9 | mantissas.z << 18 | exponent << 27
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Fails now, rather than after minutes of work, if `target` cannot be written.
pub fn check_writable(target: &Path) -> Result<()> {
    Staged::new(target, |_| Ok(())).map(drop)
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let existing = fs::metadata(target).ok();
    match &existing {
        Some(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
        Some(found) if !found.is_file() => return Err(io::Error::other("it is not an ordinary file")),
        Some(found) if found.permissions().readonly() => return Err(io::Error::other("it is read-only")),
        _ => {}
    }
    let folder = folder_of(target);
    if !folder.is_dir() {
        return Err(io::Error::other(format!("there is no folder {}", folder.display())));
    }
    let mut temporary = temporary_files();
    let file = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder, |path| File::create_new(path))?;
    temporary.insert(file.path().to_owned());
    if let Some(found) = existing {
        file.as_file().set_permissions(found.permissions())?;
    }
    Ok(file)
}

fn unwritable(target: &Path, error: io::Error) -> Error {
    let hint = match error.kind() {
        io::ErrorKind::FileTooLarge => "; it exceeds what `ulimit -f` or the file system allows",
        _ => "",
    };
    Error::file(target, format_args!("cannot write: {error}{hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out.bin");
        write(&target, b"earlier").unwrap();
        let full_disk = Staged::new(&target, |file| {
            file.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(full_disk.err().unwrap().to_string().contains("out.bin: cannot write"));
        assert_eq!(fs::read(&target).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_missing_folder_is_named() {
        let error = check_writable(Path::new("no-such-folder/out.png")).unwrap_err();
        assert!(error.to_string().contains("no folder no-such-folder"));
    }
}
