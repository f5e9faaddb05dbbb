//! Where each light's shadow maps lie in the atlas, and what they look at.

use glam::{Mat3, UVec2, Vec2, Vec3};

use super::cascades::CascadeRow;
use super::tile::Tile;
use crate::render::RenderOptions;
use crate::render::lights::FACE_OVERLAP;
use crate::render::shared::{self, View};
use crate::render::view::Lens;
use crate::scene::Bounds;

/// With more, a cube's face would be under 85 texels wide at the default size. The fainter lights cast no shadow.
const MOST_SHADOWED: usize = 256;

pub struct ShadowLayout {
    pub size: UVec2,
    /// All but the cascades.
    pub tiles: Vec<Tile>,
    /// For each tile, whether it has been aimed anew since it was drawn.
    pub is_stale: Vec<bool>,
    /// For each light that has any, the first of its tiles.
    first_tiles: Vec<usize>,
    pub cascades: Option<CascadeRow>,
    /// As in a `View`. The camera's tessellation would change with every move, so a shadow map has its own.
    edge_pixels: f32,
    error_pixels: f32,
}

impl ShadowLayout {
    pub fn none(lights: &mut [shared::Light]) -> Self {
        lights.iter_mut().for_each(|light| light.shadow_kind = shared::SHADOW_NONE);
        Self {
            size: UVec2::ONE,
            tiles: Vec::new(),
            is_stale: Vec::new(),
            first_tiles: Vec::new(),
            cascades: None,
            edge_pixels: 0.0,
            error_pixels: 0.0,
        }
    }

    /// Gives each light a square of the atlas, and the first, if it is a sun, a row of cascades below them.
    pub fn new(lights: &mut [shared::Light], bounds: Bounds, options: &RenderOptions, most_side: u32) -> Self {
        let (lights, unshadowed) = lights.split_at_mut(lights.len().min(MOST_SHADOWED));
        let mut layout = Self::none(unshadowed);
        if lights.is_empty() {
            return layout;
        }
        layout.edge_pixels = options.edge_pixels;
        layout.error_pixels = 2.0 * options.error_pixels;
        let count = lights.len() as u32;
        let columns = (count as f32).sqrt().ceil() as u32;
        let cell = options.shadow_size.min(2 * options.shadow_size / columns);
        for (index, light) in (0..).zip(&mut *lights) {
            layout.add(light, UVec2::new(index % columns, index / columns) * cell, cell);
            layout.aim(index as usize, light, bounds);
        }
        layout.is_stale.fill(false);
        layout.size = UVec2::new(columns, count.div_ceil(columns)) * cell;

        let row = CascadeRow::new(&lights[0], layout.tiles[0].view, layout.size.y, options.shadow_size);
        layout.cascades = row.filter(|row| row.end().max_element() <= most_side);
        if let Some(row) = &layout.cascades {
            lights[0].shadow_kind = shared::SHADOW_CASCADED;
            layout.size = layout.size.max(row.end());
        }
        layout
    }

    /// Gives a light its tiles, in a square of the atlas that is `cell` texels wide.
    fn add(&mut self, light: &mut shared::Light, corner: UVec2, cell: u32) {
        let (faces, side) = if light.shadow_kind == shared::SHADOW_CUBE { (6, cell / 3) } else { (1, cell) };
        light.tile_corner = corner.as_vec2();
        light.tile_side = side as f32;
        self.first_tiles.push(self.tiles.len());
        for face in 0..faces {
            let corner = corner + UVec2::new(face % 3, face / 3) * side;
            self.tiles.push(Tile { corner, side, view: bytemuck::Zeroable::zeroed() });
            self.is_stale.push(true);
        }
    }

    /// Fills in how the light with this index projects what lies within `bounds`, and gives its tiles their views.
    pub fn aim(&mut self, index: usize, light: &mut shared::Light, bounds: Bounds) {
        let Some(&first) = self.first_tiles.get(index) else { return };
        project(light, bounds);
        let end = self.first_tiles.get(index + 1).copied().unwrap_or(self.tiles.len());
        for (face, tile) in self.tiles[first..end].iter_mut().enumerate() {
            tile.view = View { edge_pixels: self.edge_pixels, error_pixels: self.error_pixels, ..view(light, face) };
        }
        self.is_stale[first..end].fill(true);
        if let Some(row) = self.cascades.as_mut().filter(|_| index == 0) {
            row.aim(light, self.tiles[0].view);
        }
    }
}

/// Right, up and back.
fn axes(light: &shared::Light) -> [Vec3; 3] {
    [light.right, light.up, -light.forward]
}

fn project(light: &mut shared::Light, bounds: Bounds) {
    light.right = light.forward.cross(Vec3::Y).try_normalize().unwrap_or(Vec3::X);
    light.up = light.right.cross(light.forward);
    if light.kind == shared::LIGHT_DIRECTIONAL {
        let [right, up, back] = axes(light);
        let to_light_axes = Mat3::from_cols(right, up, back).transpose();
        let seen = Bounds::of(bounds.corners().map(|corner| to_light_axes * (corner - bounds.centre())));
        let half = seen.max + (0.01 * bounds.diagonal()).max(1e-20);
        light.position = bounds.centre() - light.forward * half.z;
        light.focal = half.truncate().recip();
        light.depth_scale = 0.5 / half.z;
        return;
    }
    // An area light has set its own near plane, to look past the surface that it stands for.
    light.depth_scale = light.depth_scale.max(1e-4 * bounds.diagonal());
    if light.shadow_kind == shared::SHADOW_CUBE {
        light.focal = Vec2::splat(1.0 / FACE_OVERLAP);
    }
}

fn view(light: &shared::Light, face: usize) -> View {
    let lens = match light.kind {
        shared::LIGHT_DIRECTIONAL => Lens::Parallel { depth: light.depth_scale.recip() },
        _ => Lens::Perspective { near: light.depth_scale },
    };
    let axes = if light.shadow_kind == shared::SHADOW_CUBE { cube_face_axes(face) } else { axes(light) };
    View::new(light.position, axes, light.focal, lens, light.tile_side)
}

/// As `inCubeFace` in shaders/forward/shadows.glsl.
fn cube_face_axes(face: usize) -> [Vec3; 3] {
    let side = if face.is_multiple_of(2) { 1.0 } else { -1.0 };
    let axis = |step: usize| Vec3::AXES[(face / 2 + step) % 3];
    [-side * axis(1), axis(2), -side * axis(0)]
}
