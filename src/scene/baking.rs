//! What part each mesh takes in a bake.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Role {
    /// It casts baked shadows, and has a lightmap.
    Static,
    /// It casts none, and probes light it.
    Dynamic,
    /// It casts baked shadows, but probes light it.
    Caster,
    /// It stands for what is far away, as a sky dome does, and casts no shadow of any kind.
    Backdrop,
}

/// A node's marks, which hold for all below it that has none of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Baking {
    pub role: Option<Role>,
    /// A factor on the number of texels along a length.
    pub texel_density: Option<f32>,
    /// Whether an animation or a skin moves it.
    pub is_animated: bool,
    /// Whether an animation names it, even if that leaves it where it is.
    pub has_keyframes: bool,
}

impl Baking {
    pub const TEXEL_DENSITIES: std::ops::RangeInclusive<f32> = 1.0 / 64.0..=64.0;
    /// A caster's texels only carry the light that it reflects.
    const CASTER_DENSITY: f32 = 0.5;

    /// These marks, and where they are silent, those of `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            role: self.role.or(other.role),
            texel_density: self.texel_density.or(other.texel_density),
            is_animated: self.is_animated || other.is_animated,
            has_keyframes: self.has_keyframes || other.has_keyframes,
        }
    }

    pub fn has_lightmap(self) -> bool {
        self.role.is_none_or(|role| role == Role::Static)
    }

    pub fn is_backdrop(self) -> bool {
        self.role == Some(Role::Backdrop)
    }

    pub fn density(self) -> f32 {
        self.texel_density.unwrap_or(if self.role == Some(Role::Caster) { Self::CASTER_DENSITY } else { 1.0 })
    }
}
