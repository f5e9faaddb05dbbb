//! Device resources that outlive a plan, so that a change of settings uploads only what is new.

use super::ambient::{RadianceImage, Reflections, SkyShadows};
use super::cache::{Cache, Same};
use super::geometry::Geometry;
use super::live::Tables as LiveTables;
use super::shadows::ShadowAtlas;
use super::textures::Textures;
use super::traced::TracedShapes;
use crate::cache::Key;
use crate::scene::live::LiveSystem;
use crate::surface::ReliefMaps;
use crate::world::colors::Colors;

#[derive(Default)]
pub struct Assets {
    pub reliefs: ReliefMaps,
    pub textures: Textures,
    pub geometry: Cache<Key, Geometry>,
    pub shadows: Cache<Key, ShadowAtlas>,
    pub reflections: Cache<Key, Reflections>,
    pub traced: Cache<Key, TracedShapes>,
    pub backdrops: Cache<Key, RadianceImage>,
    pub sky_shadows: Cache<Key, Option<SkyShadows>>,
    pub live: Cache<Same<LiveSystem>, LiveTables>,
    /// Those of what blocks live light.
    pub colors: Colors,
}

impl Assets {
    pub fn forget_unused(&mut self) {
        self.textures.forget_unused();
        self.geometry.forget_unused();
        self.shadows.forget_unused();
        self.reflections.forget_unused();
        self.traced.forget_unused();
        self.backdrops.forget_unused();
        self.sky_shadows.forget_unused();
        self.live.forget_all_unused();
    }
}
