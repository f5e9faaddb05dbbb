//! What a material reads from an image, which decides how the image is stored.

use crate::render::cache::Same;
use crate::scene::{self, Channel};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Content {
    Color,
    /// With another image's channel for its alpha.
    ColorAndValue(Same<scene::Image>, Channel),
    Normals,
    Value(Channel),
}

impl Content {
    /// What RenderDoc and error messages call this content of `image`.
    pub(super) fn name(&self, image: &scene::Image) -> String {
        match self {
            Self::ColorAndValue(Same(other), _) => format!("{} and {}", image.name, other.name),
            Self::Color | Self::Normals | Self::Value(_) => image.name.clone(),
        }
    }
}
