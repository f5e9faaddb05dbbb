//! The library's one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, worded for the person who has to put it right.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read, understood or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A scene or a setting cannot be used as it stands.
    #[error("{0}")]
    Invalid(String),
    /// The machine lacks something: the Vulkan loader, a layer, a fitting device or one of its features.
    #[error("{0}")]
    Unsupported(String),
    /// Device or host memory ran out.
    #[error("out of memory for {0}; try a smaller --size, a larger --texel-size, or close other GPU programs")]
    OutOfMemory(String),
    /// The driver reset the device.
    #[error("the Vulkan device was lost: its driver crashed or was reset; no file was changed")]
    DeviceLost,
    /// Any other failure of a Vulkan call.
    #[error("Vulkan: {0}")]
    Vulkan(String),
    /// The validation layer reported misuse, or an allocation outlived its device.
    #[error("Vulkan validation failed:\n{}", .0.join("\n"))]
    Validation(Vec<String>),
    /// The caller asked for the work to stop.
    #[error("interrupted; no file was changed")]
    Interrupted,
}

impl Error {
    pub(crate) fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { path: path.as_ref().to_owned(), cause: cause.to_string() }
    }
}

/// The first few items and the number of the rest, to keep a message to one line.
pub(crate) fn brief_list(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(8).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}
