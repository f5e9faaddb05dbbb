//! Where each light's shadow maps lie in the atlas, and what they look at.

use glam::{Mat3, UVec2, Vec2, Vec3};

use super::cascades::CascadeRow;
use crate::render::RenderOptions;
use crate::render::lights::FACE_OVERLAP;
use crate::render::shared::{self, View};
use crate::render::view::Lens;
use crate::scene::Bounds;

/// With more, a cube's face would be under 85 texels wide at the default size. The fainter lights cast no shadow.
const MOST_SHADOWED: usize = 256;

/// One shadow map, or one face of a cube.
#[derive(Clone, Copy)]
pub struct Tile {
    pub corner: UVec2,
    pub side: u32,
    pub view: View,
}

pub struct ShadowLayout {
    pub size: UVec2,
    /// Those that are drawn once.
    pub tiles: Vec<Tile>,
    pub cascades: Option<CascadeRow>,
}

impl ShadowLayout {
    pub fn none(lights: &mut [shared::Light]) -> Self {
        lights.iter_mut().for_each(|light| light.shadow_kind = shared::SHADOW_NONE);
        Self { size: UVec2::ONE, tiles: Vec::new(), cascades: None }
    }

    /// Gives each light a square of the atlas, and the first, if it is a sun, a row of cascades below them.
    pub fn new(lights: &mut [shared::Light], bounds: Bounds, options: &RenderOptions, most_side: u32) -> Self {
        let (lights, unshadowed) = lights.split_at_mut(lights.len().min(MOST_SHADOWED));
        let (empty, count) = (Self::none(unshadowed), lights.len() as u32);
        if count == 0 {
            return empty;
        }
        let columns = (count as f32).sqrt().ceil() as u32;
        let cell = options.shadow_size.min(2 * options.shadow_size / columns);
        let mut tiles = Vec::new();
        for (index, light) in (0..).zip(&mut *lights) {
            let corner = UVec2::new(index % columns, index / columns) * cell;
            let side = if light.shadow_kind == shared::SHADOW_CUBE { cell / 3 } else { cell };
            (light.tile_corner, light.tile_side) = (corner.as_vec2(), side as f32);
            for (face, mut view) in (0..).zip(aim(light, bounds)) {
                // The camera's tessellation would change with every move; a shadow map has its own.
                (view.edge_pixels, view.error_pixels) = (options.edge_pixels, 2.0 * options.error_pixels);
                tiles.push(Tile { corner: corner + UVec2::new(face % 3, face / 3) * side, side, view });
            }
        }
        let size = UVec2::new(columns, count.div_ceil(columns)) * cell;
        let row = CascadeRow::new(&lights[0], tiles[0].view, size.y, options.shadow_size);
        let Some(row) = row.filter(|row| row.end().max_element() <= most_side) else {
            return Self { size, tiles, cascades: None };
        };
        lights[0].shadow_kind = shared::SHADOW_CASCADED;
        Self { size: size.max(row.end()), tiles, cascades: Some(row) }
    }
}

/// Fills in how the light projects the scene, and returns the view of each of its tiles.
fn aim(light: &mut shared::Light, bounds: Bounds) -> Vec<View> {
    light.right = light.forward.cross(Vec3::Y).try_normalize().unwrap_or(Vec3::X);
    light.up = light.right.cross(light.forward);
    let axes = [light.right, light.up, -light.forward];

    if light.kind == shared::LIGHT_DIRECTIONAL {
        let to_light_axes = Mat3::from_cols(axes[0], axes[1], axes[2]).transpose();
        let half = Bounds::of(bounds.corners().map(|corner| to_light_axes * (corner - bounds.centre()))).max
            + 0.01 * bounds.diagonal();
        (light.position, light.focal) = (bounds.centre() - light.forward * half.z, half.truncate().recip());
        light.depth_scale = 0.5 / half.z;
        return vec![View::new(
            light.position,
            axes,
            light.focal,
            Lens::Parallel { depth: 2.0 * half.z },
            light.tile_side,
        )];
    }
    // An area light has set its own near plane, to look past the surface that it stands for.
    light.depth_scale = light.depth_scale.max(1e-4 * bounds.diagonal());
    let faces = if light.shadow_kind == shared::SHADOW_CUBE {
        light.focal = Vec2::splat(1.0 / FACE_OVERLAP);
        // As `inCubeFace` in shaders/forward/shadows.glsl.
        let face = |face: usize| {
            let (side, axis) =
                (if face.is_multiple_of(2) { 1.0 } else { -1.0 }, |step: usize| Vec3::AXES[(face / 2 + step) % 3]);
            [-side * axis(1), axis(2), -side * axis(0)]
        };
        (0..6).map(face).collect()
    } else {
        vec![axes]
    };
    let view = |axes| {
        View::new(light.position, axes, light.focal, Lens::Perspective { near: light.depth_scale }, light.tile_side)
    };
    faces.into_iter().map(view).collect()
}
