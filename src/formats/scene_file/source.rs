//! A scene file's text, which knows the line of everything in it, and the files that it names.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::DeTable;

use super::super::text::quoted;
use super::super::{files, read_text};
use super::case;
use crate::scene::Image;
use crate::{Error, Result};

pub(super) struct Source<'a> {
    path: &'a Path,
    text: String,
}

/// Images by their paths as written.
pub(super) type Images<'a> = FxHashMap<&'a str, Arc<Image>>;

impl<'a> Source<'a> {
    pub fn read(path: &'a Path) -> Result<Self> {
        let text = read_text(path)?.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { path, text })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let explain = |error: toml::de::Error| {
            let message = error.message().trim();
            let is_windows_path = message.contains("escape") || message.contains("unicode");
            let hint = if is_windows_path { "; write paths with / or in 'single quotes'" } else { "" };
            self.error_at(error.span().map_or(0, |span| span.start), format!("{message}{hint}"))
        };
        let mut table = DeTable::parse(&self.text).map_err(explain)?;
        case::fold(table.get_mut())
            .map_err(|key| self.error(&key, format!("{} is given twice", quoted(key.get_ref()))))?;
        T::deserialize(toml::de::Deserializer::from(table)).map_err(explain)
    }

    /// An error that names the line of `culprit`.
    pub fn error<T>(&self, culprit: &Spanned<T>, cause: impl Display) -> Error {
        self.error_at(culprit.span().start, cause)
    }

    pub fn error_at(&self, offset: usize, cause: impl Display) -> Error {
        let line = 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        Error::file(self.path, format!("line {line}: {cause}"))
    }

    /// The file or folder that a key names. Its user can mend the path, so no other is put in its place.
    pub fn locate(&self, written: &Spanned<String>) -> Result<PathBuf> {
        let found = files::Finder::default().find_strictly(self.path, written.get_ref());
        found.ok_or_else(|| self.error(written, format!("{} was not found", quoted(written.get_ref()))))
    }

    /// Opens what a key names, and puts the key's line before any error.
    pub fn open<T>(&self, written: &Spanned<String>, open: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        open(&self.locate(written)?).map_err(|error| self.error(written, error))
    }

    /// Decodes each image once, side by side.
    pub fn images<'k>(&self, mut keys: Vec<&'k Spanned<String>>) -> Result<Images<'k>> {
        keys.sort();
        keys.dedup();
        let open =
            |key: &'k Spanned<String>| Ok((key.get_ref().as_str(), Arc::new(self.open(key, |p| Image::open(p))?)));
        keys.into_par_iter().map(open).collect::<Vec<_>>().into_iter().collect()
    }
}
