//! Environment maps.

use std::path::Path;

use image::codecs::hdr::HdrEncoder;

use super::Parsed;
use crate::Result;
use crate::scene::{Environment, Image};

impl Environment {
    /// Reads an equirectangular image: a Radiance `.hdr` or OpenEXR file, or any other that [`Image::open`] reads.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let image = Image::open(&path)?;
        if !image.is_panorama() {
            let (path, size) = (path.as_ref().display(), image.size());
            log::warn!(
                "{path} is {}x{}, and an equirectangular map is twice as wide as high; it is stretched",
                size.x,
                size.y
            );
        }
        Ok(Self::from_image(&image))
    }

    /// The map as a Radiance file.
    pub(super) fn encode(&self) -> Parsed<Vec<u8>> {
        let (map, mut bytes) = (&self.map.whole, Vec::new());
        let pixels: Vec<_> = map.texels.iter().map(|texel| image::Rgb(texel.to_array())).collect();
        let encoded = HdrEncoder::new(&mut bytes).encode(&pixels, map.size.x as usize, map.size.y as usize);
        encoded.map(|()| bytes).map_err(|error| error.to_string())
    }
}

impl Image {
    pub(crate) fn is_panorama(&self) -> bool {
        self.size().x.abs_diff(2 * self.size().y) <= self.size().x / 50
    }
}

/// The sun's elevation and azimuth where none are given: an afternoon's, from the left of the default view.
pub(crate) const USUAL_SUN: [f32; 2] = [35.0, 235.0];

/// The environment that flags or a scene file's keys ask for, unless they name a file. `sun` alone asks for daylight.
pub(crate) fn generated_environment(name: Option<&str>, sun: Option<[f32; 2]>) -> Parsed<Option<Environment>> {
    match (name, sun) {
        (Some("daylight"), _) | (None, Some(_)) => {
            let [elevation, azimuth] = sun.unwrap_or(USUAL_SUN);
            Ok(Some(Environment::daylight(elevation, azimuth)))
        }
        (Some(_), Some(_)) => {
            Err("only the environment `daylight` takes a sun's position; turn any other instead".into())
        }
        (Some("studio"), None) => Ok(Some(Environment::studio())),
        _ => Ok(None),
    }
}
