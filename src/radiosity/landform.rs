//! Decides how much of the displaced materials' relief a bake sees as geometry.

use super::plan::Planned;
use super::settings::Settings;
use super::store::Store;
use crate::Result;
use crate::scene::{Landform, Material, Scene};
use crate::surface::{Lifted, ReliefMaps};

/// In texels. A relief that stays this close to its polygon gets much the same light there.
const LEAST_REACH: f32 = 4.0;
/// In texels. That is the width of a leaf, the smallest patch that has bounced light of its own.
const WIDTH: f32 = 2.0;
/// The landform is coarser where it would have more triangles than this, or than half the bake's texels.
const MOST_TRIANGLES: f32 = 250_000.0;
/// Every hollow of a rugged landform is a place with light of its own, and would be given the texels of a room. So a
/// lifted scene gets at most this many times those of its polygons.
const MOST_TEXEL_GROWTH: f32 = 1.5;

/// The scene with its large relief as triangles, and the settings to bake that with.
pub fn lift<'a>(
    scene: &'a Scene,
    maps: &mut ReliefMaps,
    settings: &Settings,
    store: &Store,
) -> Result<(Lifted<'a>, Settings)> {
    let reliefs = maps.resolve_where(scene, Material::displaces);
    if reliefs.iter().all(Option::is_none) {
        return Ok((Lifted::flat(scene), *settings));
    }
    // The texels depend on the surfaces, so they are first planned for the polygons. That plan outlasts most edits.
    let Planned { world, plan, .. } = Planned::under("plan of polygons 2", scene, settings, store)?;
    let texel = plan.scale.texel * world.diagonal;
    let affordable = Landform::width_for(MOST_TRIANGLES.min(plan.scale.texel_count / 2.0), scene, &reliefs);
    // In whole texels, so that a little more or less ground leaves it as it was.
    let width = texel * (affordable / texel).round().max(WIDTH);
    let lifted = Landform { width, least_reach: LEAST_REACH * texel }.lift(scene, &reliefs);
    let limited = lifted.landform.map(|_| settings.with_texels_within(MOST_TEXEL_GROWTH, plan.scale.complexity));
    Ok((lifted, limited.unwrap_or(*settings)))
}
