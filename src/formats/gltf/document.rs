//! A glTF file with its buffers and images, each read when it is first needed.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use gltf::json::root::Get;
use gltf::json::{self, Index};
use percent_encoding::percent_decode_str;

use super::super::Parsed;
use super::super::files::{self, Finder};
use super::super::images::ImageError;
use super::super::text::{self, quoted};
use super::container::{self, Container, SUPPORTED_EXTENSIONS};
use super::light_images::LightImage;
use super::meshopt::Compression;
use crate::scene::{FileBytes, Image};

/// One of a [`Finder`]'s ways to find a file.
type Search = fn(&mut Finder, &Path, &str) -> Option<PathBuf>;

pub(super) struct Document {
    pub root: json::Root,
    pub is_text_guessed: bool,
    pub animations: serde_json::Value,
    pub path: PathBuf,
    pub file: Arc<Vec<u8>>,
    binary_chunk: Option<Range<usize>>,
    buffers: Vec<OnceLock<Parsed<Vec<u8>>>>,
    /// Of the views that are compressed.
    decoded_views: Vec<OnceLock<Parsed<Vec<u8>>>>,
    images: Vec<OnceLock<Result<Arc<Image>, ImageError>>>,
}

impl Document {
    pub fn new(path: &Path, file: Arc<Vec<u8>>) -> Parsed<Self> {
        let Container { root, binary_chunk, animations, is_text_guessed } = container::parse(&file)?;
        let buffers = vec![OnceLock::new(); root.buffers.len()];
        let decoded_views = vec![OnceLock::new(); root.buffer_views.len()];
        let images = vec![OnceLock::new(); root.images.len()];
        Ok(Self {
            root,
            is_text_guessed,
            animations,
            path: path.to_owned(),
            file,
            binary_chunk,
            buffers,
            decoded_views,
            images,
        })
    }

    /// The object at `index`; `kind` names it if there is none.
    pub fn get<T>(&self, kind: &str, index: Index<T>) -> Parsed<&T>
    where
        json::Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| format!("{kind} {index} is referred to, but does not exist"))
    }

    /// The bytes of a buffer view.
    pub fn view(&self, index: Index<json::buffer::View>) -> Parsed<&[u8]> {
        let view = self.get("buffer view", index)?;
        let part = |number, offset, length| {
            let buffer = self.buffer(number)?;
            slice(buffer, offset, length).ok_or_else(|| {
                format!(
                    "buffer view {index} runs past the {} bytes of buffer {number}, which may be truncated",
                    buffer.len()
                )
            })
        };
        let blame = |cause| format!("buffer view {index}: {cause}");
        let Some(compression) = Compression::of(view).map_err(blame)? else {
            return part(view.buffer, view.byte_offset.unwrap_or_default().0, view.byte_length.0);
        };
        let bytes = part(compression.buffer, compression.byte_offset, compression.byte_length)?;
        let decoded = self.decoded_views[index.value()].get_or_init(|| compression.decode(bytes));
        decoded.as_deref().map_err(|cause| blame(cause.clone()))
    }

    fn buffer(&self, index: Index<json::Buffer>) -> Parsed<&[u8]> {
        match (&self.get("buffer", index)?.uri, &self.binary_chunk) {
            (Some(uri), _) => {
                let bytes = self.buffers[index.value()].get_or_init(|| self.fetch(uri, Finder::find));
                bytes.as_deref().map_err(|cause| format!("the buffer {} {cause}", label(uri, index.value())))
            }
            (None, Some(chunk)) if index.value() == 0 => Ok(&self.file[chunk.clone()]),
            (None, _) => Err(format!("buffer {index} has neither a URI nor a binary chunk")),
        }
    }

    /// An image, read at most once. An error is worded to follow [`Self::image_label`].
    pub fn image(&self, index: Index<json::Image>) -> Result<Arc<Image>, ImageError> {
        let absent = || ImageError::Unreadable("does not exist".to_owned());
        let image = self.root.get(index).ok_or_else(absent)?;
        let decode = || {
            let file_name = image.uri.as_deref().filter(|uri| !is_data(uri)).map(unescaped);
            let name = image.name.clone().or(file_name).unwrap_or_else(|| format!("image {index}"));
            Image::decode(name, self.image_file(image).map_err(ImageError::Unreadable)?).map(Arc::new)
        };
        self.images[index.value()].get_or_init(decode).clone()
    }

    pub fn image_bytes(&self, image: &json::Image) -> Parsed<Vec<u8>> {
        self.image_file(image).map(|file| file.to_vec())
    }

    fn image_file(&self, image: &json::Image) -> Parsed<FileBytes> {
        match (image.buffer_view, &image.uri) {
            (Some(view), _) => {
                let bytes = self.view(view).map_err(|cause| format!("is damaged: {cause}"))?;
                Ok(FileBytes::share_or_copy(&self.file, bytes))
            }
            (None, Some(uri)) => self.fetch(uri, Finder::find_image).map(FileBytes::from),
            (None, None) => Err("has neither a URI nor a buffer view".to_owned()),
        }
    }

    pub fn image_label(&self, index: Index<json::Image>) -> String {
        let uri = self.root.get(index).and_then(|image| image.uri.as_deref());
        format!("the image {}", uri.map_or_else(|| format!("numbered {index}"), |uri| label(uri, index.value())))
    }

    /// What a data URI holds, or the local file that any other names. Nothing comes from a network.
    fn fetch(&self, uri: &str, find: Search) -> Parsed<Vec<u8>> {
        if is_data(uri) {
            return decode_data_uri(uri);
        }
        match self.locate(uri, &mut Finder::default(), find) {
            Some(path) => files::read(&path),
            None if without_file_scheme(uri).contains("://") => {
                Err("is not fetched; put a copy beside the model".to_owned())
            }
            None => Err("was not found".to_owned()),
        }
    }

    fn locate(&self, uri: &str, finder: &mut Finder, find: Search) -> Option<PathBuf> {
        let local = without_file_scheme(uri);
        // Some exporters escape nothing, so a percent sign may be just that.
        find(finder, &self.path, &unescaped(local)).or_else(|| find(finder, &self.path, local))
    }

    /// The local files of all its buffers and images, also of those that are not drawn.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let buffers = self.root.buffers.iter().map(|buffer| (&buffer.uri, Finder::find as Search));
        let images = self.root.images.iter().map(|image| (&image.uri, Finder::find_image as Search));
        let mut finder = Finder::default();
        let locate = |(uri, find): (&Option<String>, Search)| {
            let uri = uri.as_deref().filter(|uri| !is_data(uri))?;
            self.locate(uri, &mut finder, find)
        };
        buffers.chain(images).filter_map(locate).collect()
    }

    /// The extensions that the picture will lack. Some exporters forget to list those of their materials.
    pub fn ignored_extensions(&self) -> BTreeSet<String> {
        let of_materials = self.root.materials.iter().flat_map(|material| &material.extensions);
        let unlisted = of_materials.flat_map(|extensions| extensions.others.keys());
        // A compressed bake has those of lightmaps for other viewers, beside its own light.
        let is_baked = self.root.images.iter().any(LightImage::is_one);
        let is_harmless = |name: &str| name.starts_with("KHR_xmp") || (is_baked && name.ends_with("_lightmap"));
        let matters = |name: &&String| !SUPPORTED_EXTENSIONS.contains(&name.as_str()) && !is_harmless(name);
        self.root.extensions_used.iter().chain(unlisted).filter(matters).map(|name| quoted(name)).collect()
    }
}

pub(super) fn parsed(extras: &json::Extras) -> Option<serde_json::Value> {
    extras.as_ref().and_then(|raw| serde_json::from_str(raw.get()).ok())
}

/// `length` bytes from `offset`, if all are there.
pub(super) fn slice(bytes: &[u8], offset: u64, length: u64) -> Option<&[u8]> {
    bytes.get(usize::try_from(offset).ok()?..)?.get(..usize::try_from(length).ok()?)
}

fn is_data(uri: &str) -> bool {
    uri.get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case("data:"))
}

fn without_file_scheme(uri: &str) -> &str {
    uri.strip_prefix("file://").unwrap_or(uri)
}

fn unescaped(uri: &str) -> String {
    text::decode(&percent_decode_str(uri).collect::<Vec<_>>()).content.into_owned()
}

fn label(uri: &str, index: usize) -> String {
    if is_data(uri) { format!("numbered {index}") } else { quoted(&unescaped(uri)) }
}

fn decode_data_uri(uri: &str) -> Parsed<Vec<u8>> {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    let (header, payload) = uri.split_once(',').ok_or("is a data URI without data")?;
    let mut bytes: Vec<u8> = percent_decode_str(payload).collect();
    if !header.to_ascii_lowercase().ends_with(";base64") {
        return Ok(bytes);
    }
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    BASE64.decode(bytes).map_err(|error| format!("is not valid base64: {error}"))
}

impl LightImage {
    /// Its file, if the document has it. An earlier bake's may come before it.
    pub fn find(self, document: &Document) -> Option<Parsed<Vec<u8>>> {
        let name = self.to_string();
        let image = document.root.images.iter().rfind(|image| image.name.as_ref() == Some(&name))?;
        Some(document.image_bytes(image).map_err(|cause| format!("the image `{name}` {cause}")))
    }

    /// `decode` gives `None` for a file that is not as it should be.
    pub fn read<T>(self, document: &Document, decode: impl FnOnce(&[u8]) -> Option<T>) -> Parsed<T> {
        let file = self.find(document).ok_or_else(|| format!("its light lacks the image `{self}`"))??;
        decode(&file).ok_or_else(|| format!("the image `{self}` is damaged"))
    }
}
