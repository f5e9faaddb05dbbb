//! What layers and hidden repeats would cost on the scene's own materials.

use glam::{Affine2, Vec2};

use super::results::LayerCost;
use super::timing::{self, Screen};
use super::variants::{Variant, label};
use super::views::View;
use super::{Settings, errors};
use crate::scene::{Layer, LayerWeight, Material, Scene};
use crate::surface::TextureSpace;
use crate::{RenderOptions, Renderer, Result};

/// Each row's name, its number of layers on top, and whether its repeats are hidden. The first is the one to compare with.
const ROWS: [(&str, usize, bool); 4] =
    [("plain", 0, false), ("repeats hidden", 0, true), ("1 layer", 1, false), ("4 layers", 4, false)];

/// Times one `variant` on the `scene` as each row changes it. There are no rows if none would.
pub fn measure(
    renderer: &mut Renderer,
    screen: &mut dyn Screen,
    scene: &Scene,
    views: &[View],
    variant: &Variant,
    settings: &Settings,
    on_progress: &mut dyn FnMut(f32) -> Result<()>,
) -> Result<Vec<LayerCost>> {
    if !scene.meshes.iter().any(|mesh| can_be_layered(&scene.materials[mesh.material])) {
        return Ok(Vec::new());
    }
    // Layered materials are drawn with cones in place of distances, and the rows must differ in nothing else.
    let technique = variant.technique.for_blended_maps();
    let options = RenderOptions { technique: Some(technique), ..variant.options.clone() };
    let mut plans = Vec::new();
    let mut fetches = Vec::new();
    for (_, layer_count, hide_repeats) in ROWS {
        on_progress(0.5 * plans.len() as f32 / ROWS.len() as f32)?;
        let materials = scene.materials.iter().map(|material| layered(material, layer_count, hide_repeats));
        let changed = Scene { materials: materials.collect(), ..scene.clone() };
        let of_views = errors::fetches(renderer, &changed, &options, views)?;
        fetches.push(of_views.iter().sum::<f64>() / views.len() as f64);
        plans.push(renderer.prepare(&changed, &options)?);
    }
    let mut plans: Vec<_> = plans.iter_mut().collect();
    let timings = timing::measure(screen, &mut plans, views, settings, &mut |done| on_progress(0.5 + 0.5 * done))?;
    let row = |((&(material, ..), timing), height_fetches): ((&(&str, _, _), timing::Timing), _)| LayerCost {
        technique: label(technique.name(), &variant.setting),
        material: material.into(),
        gpu_ms: timing.gpu_ms(),
        height_fetches,
    };
    Ok(ROWS.iter().zip(timings).zip(fetches).map(row).collect())
}

fn can_be_layered(material: &Material) -> bool {
    material.height.is_some() && material.can_have_layers()
}

/// A material with relief gets copies of itself for layers, each shifted and at half weight. That is the dearest case,
/// since every layer is read at every step.
fn layered(material: &Material, layer_count: usize, hide_repeats: bool) -> Material {
    if !can_be_layered(material) {
        return material.clone();
    }
    let alone = Material { layers: Vec::new(), hide_repeats, ..material.clone() };
    let space = TextureSpace::own(&alone);
    let layer = |number: usize| {
        let mut copy = alone.clone();
        let shift = Affine2::from_translation(Vec2::new(0.38, 0.23) * (number + 1) as f32);
        copy.place_maps(space.set, shift * space.transform);
        Layer::new(copy, LayerWeight::Even(0.5))
    };
    Material { layers: (0..layer_count).map(layer).collect(), ..alone }
}
