//! Height maps already made, so that materials and settings share them.

use std::sync::Arc;

use glam::UVec2;
use rustc_hash::FxHashMap;

use super::HeightMap;
use super::pattern::TABLE_SIDE;
use crate::scene::{Channel, HeightSource, Image, Pattern, Wrap};

/// The size of a height map, and what lies beyond its edges. The layers of one material share it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MapFormat {
    pub size: UVec2,
    pub wrap: [Wrap; 2],
}

impl MapFormat {
    pub fn of(source: &HeightSource) -> Self {
        match source {
            HeightSource::Procedural(..) => Self { size: UVec2::splat(TABLE_SIDE), wrap: Default::default() },
            HeightSource::Map(texture) | HeightSource::DepthMap(texture) => {
                Self { size: texture.image.size(), wrap: texture.sampling.wrap }
            }
        }
    }

    /// One that loses nothing of either. Maps that wrap differently both repeat.
    pub fn joined(self, other: Self) -> Self {
        Self {
            size: self.size.max(other.size),
            wrap: if self.wrap == other.wrap { self.wrap } else { Default::default() },
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Origin {
    Texture { image: usize, channel: Channel, is_depth: bool },
    Pattern(Pattern),
}

/// Holding each image keeps its address, which is its key, from being reused.
type Maps = FxHashMap<(Origin, MapFormat), (Arc<HeightMap>, Option<Arc<Image>>)>;

#[derive(Default)]
pub struct HeightMaps {
    in_use: Maps,
    earlier: Maps,
}

impl HeightMaps {
    /// Runs `ask`, and then forgets every map that it did not ask for.
    pub fn keep_only<T>(&mut self, ask: impl FnOnce(&mut Self) -> T) -> T {
        self.earlier = std::mem::take(&mut self.in_use);
        let result = ask(self);
        self.earlier.clear();
        result
    }

    /// `format` is the source's own, or a larger one.
    pub fn get(&mut self, source: &HeightSource, format: MapFormat) -> Arc<HeightMap> {
        let (origin, image) = match source {
            HeightSource::Procedural(pattern, _) => (Origin::Pattern(*pattern), None),
            HeightSource::Map(texture) | HeightSource::DepthMap(texture) => {
                let is_depth = matches!(source, HeightSource::DepthMap(_));
                let image = Arc::as_ptr(&texture.image).addr();
                (Origin::Texture { image, channel: texture.channel, is_depth }, Some(texture.image.clone()))
            }
        };
        let key = (origin, format);
        let reused = self.earlier.remove(&key);
        let make = || (Arc::new(HeightMap::from_source(source).enlarged(format.size, format.wrap)), image);
        self.in_use.entry(key).or_insert_with(|| reused.unwrap_or_else(make)).0.clone()
    }
}
