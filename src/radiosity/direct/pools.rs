//! Keeps the flux of a lamp whose *pool* of light is smaller than the texels that it falls on.
//!
//! A texel takes the light at its centre. Under a bulb that hangs 2 cm below a ceiling, that is either the peak of the
//! pool or next to nothing, and the room gets several times its bounced light or hardly any. So such a texel is divided
//! into *cells*, which are finer where the light changes faster, and takes the mean of theirs.

use glam::{Mat3, UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::emitter::Emitter;
use super::lamps::{Lamp, Shape};
use super::one_lamp::trace;
use super::punctual;
use super::shadows::ShadowTracer;
use crate::Result;
use crate::gpu::Compute;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::atlas::tables::{WaveTexels, folded};
use crate::radiosity::atlas::{Atlas, SamplePoint, Surfaces, Texel, clearance};
use crate::radiosity::shared::{LampPass, LitTexel, SurfaceTexel};
use crate::radiosity::tiles::Tiles;
use crate::world::World;
use crate::world::colors::Colors;

/// A cell is at least this many of its widths from the lamp. The sum over such cells is within 4% of the flux.
const LEAST_DISTANCE: f32 = 2.0;
/// So many cells lie across the radius of a spot light's pool, and across an emitter. No emitter gives more than π times
/// its radiance, so its pool is no narrower than itself.
const CELLS_ACROSS: f32 = 4.0;
/// An emitter or an area light may run along a whole wall, so it divides a texel into at most this many cells a side.
const MOST_EMITTER_CUTS: f32 = 32.0;
/// In ray offsets. Rays cannot tell closer points apart.
const LEAST_WIDTH: f32 = 2.0;
/// The cells of this many texels are traced at once, as an image of this width.
const TEXELS_AT_ONCE: usize = 512;
const IMAGE_WIDTH: u32 = 256;

/// One lamp's pools on one tile.
pub struct Pools<'a> {
    tiles: &'a Tiles<'a>,
    atlas: &'a Atlas,
    lamp: &'a Lamp,
    colors: &'a Colors,
    source: Source<'a>,
}

enum Source<'a> {
    Punctual(&'a LampPass),
    Emitter(&'a Emitter),
}

/// A rectangle of a texel, in the pixels of its atlas.
#[derive(Clone, Copy)]
struct Cell {
    middle: Vec2,
    size: Vec2,
}

/// A texel's plane.
struct Plane {
    /// One of its points, and that point's place in the atlas.
    point: Vec3,
    place: Vec2,
    /// The steps along it that go one pixel to the right and one down.
    axes: [Vec3; 2],
    normal: Vec3,
}

impl Plane {
    fn at(&self, place: Vec2) -> Vec3 {
        let offset = place - self.place;
        self.point + self.axes[0] * offset.x + self.axes[1] * offset.y
    }

    /// The longer side, in the world's space.
    fn width_of(&self, cell: Cell) -> f32 {
        (self.axes[0].length() * cell.size.x).max(self.axes[1].length() * cell.size.y)
    }
}

impl<'a> Pools<'a> {
    pub fn new(tiles: &'a Tiles, atlas: &'a Atlas, lamp: &'a Lamp, colors: &'a Colors) -> Self {
        let source = match &lamp.shape {
            Shape::Punctual(light) => Source::Punctual(light),
            Shape::Emissive(surface) => Source::Emitter(surface.tree(tiles.world, colors)),
        };
        Self { tiles, atlas, lamp, colors, source }
    }

    /// Gives each texel under a small pool its mean light, among the tile's `lit` ones.
    pub fn replace_by_means(&self, compute: &mut Compute, lit: &mut Vec<LitTexel>) -> Result<()> {
        let mut means = Vec::new();
        for some in self.texels_near().chunks(TEXELS_AT_ONCE) {
            let divided: Vec<_> = some.par_iter().filter_map(|&texel| Some((texel, self.cells_of(texel)?))).collect();
            means.extend(self.means(compute, &divided)?);
        }
        if !means.is_empty() {
            // The sort is stable, so a mean stays before the light at its texel's centre, and outlasts that.
            means.append(lit);
            means.sort_by_key(|lit| lit.texel);
            means.dedup_by_key(|lit| lit.texel);
            means.retain(|lit| lit.irradiance != Vec3::ZERO);
            *lit = means;
        }
        Ok(())
    }

    /// Those that may have to be divided.
    fn texels_near(&self) -> Vec<u32> {
        let Atlas { patches, surfaces, .. } = self.atlas;
        let is_near = |patch: &Patch| {
            let texel = surfaces.texel(patch.sample.side);
            // A patch's sample point may lie in a corner of it, and its faces may be turned any way.
            let radius = 1.5 * (self.atlas.width_of(patch) + texel);
            !surfaces.is_hidden(patch.sample.side) && self.is_too_wide(texel, patch.sample.position, radius, Vec3::ZERO)
        };
        let near_within = |&root: &u32| {
            let mut found = Vec::new();
            patches.descend(root, &|patch| !is_near(patch), &mut found);
            found.into_iter().map(|patch| &patches.all[patch as usize]).filter(|patch| is_near(patch))
        };
        let leaves = patches.roots.par_iter().flat_map_iter(near_within);
        leaves.flat_map_iter(|leaf| leaf.texels().map(|texel| texel as u32)).collect()
    }

    /// Whether a cell of this `width` would miss how the light changes, somewhere within a `radius` of a point. `normal`
    /// is that of the surface there, or zero if that may face any way.
    fn is_too_wide(&self, width: f32, point: Vec3, radius: f32, normal: Vec3) -> bool {
        let ray_offset = self.tiles.world.ray_offset;
        let least_distance = LEAST_DISTANCE * width;
        match self.source {
            _ if width < LEAST_WIDTH * ray_offset => false,
            Source::Punctual(light) if punctual::position(light).is_none() => false,
            Source::Punctual(light) => {
                let fixture = &self.lamp.fixture;
                let is_finer_than_it = fixture.size().is_some_and(|size| CELLS_ACROSS * width <= size.min_element());
                let is_close = !is_finer_than_it && fixture.distance(light, point) - radius < least_distance;
                is_close || punctual::is_in_narrow_beam(light, fixture, point, radius + width, CELLS_ACROSS * width)
            }
            Source::Emitter(emitter) => {
                let shines_on_it = |corner: Vec3, facing: Vec3| {
                    let lean = (1.0 - facing.dot(normal).powi(2)).max(0.0).sqrt();
                    facing.dot(point - corner) + lean * (radius + width) > ray_offset
                };
                CELLS_ACROSS * width > emitter.width && emitter.has_near(point, radius + least_distance, &shines_on_it)
            }
        }
    }

    /// Each of a texel's cells as a point to be lit, with its area. `None` if its centre will do.
    fn cells_of(&self, number: u32) -> Option<Vec<(SurfaceTexel, f32)>> {
        let texel = &self.atlas.texels[number as usize];
        let (plane, whole) = self.plane_and_rectangle(texel)?;
        let least_width = match self.source {
            Source::Punctual(_) if self.lamp.fixture.size().is_none() => 0.0,
            _ => 1.5 * plane.width_of(whole) / MOST_EMITTER_CUTS,
        };
        let mut cells = Vec::new();
        let mut waiting = vec![whole];
        while let Some(cell) = waiting.pop() {
            let width = plane.width_of(cell);
            if width > least_width && self.is_too_wide(width, plane.at(cell.middle), 0.0, plane.normal) {
                let quarter = |step: Vec2| Cell { middle: cell.middle + step * cell.size / 4.0, size: cell.size / 2.0 };
                waiting.extend([Vec2::ONE, Vec2::NEG_ONE, Vec2::new(1.0, -1.0), Vec2::new(-1.0, 1.0)].map(quarter));
            } else {
                cells.push(cell);
            }
        }
        let is_divided = cells.len() > 1;
        let to_be_lit = |cell: Cell| {
            Some((point_of(self.tiles.world, &self.atlas.surfaces, texel, &plane, cell)?, cell.size.element_product()))
        };
        is_divided.then(|| Vec::from_iter(cells.into_iter().filter_map(to_be_lit))).filter(|cells| !cells.is_empty())
    }

    /// The rectangle is the part of the texel's square that lies within its chart's.
    fn plane_and_rectangle(&self, texel: &Texel) -> Option<(Plane, Cell)> {
        let chart = self.atlas.chart(texel.sample.side)?;
        let normal = self.atlas.surfaces.normal(texel.sample.side);
        let from_place =
            Mat3::from_cols(chart.rows[0].truncate(), chart.rows[1].truncate(), normal).transpose().inverse();
        let point = texel.sample.position;
        let plane = Plane { point, place: chart.place(point), axes: [from_place.x_axis, from_place.y_axis], normal };

        // Texel centres lie on a chart's sides.
        let corner = Vec2::from(texel.at.map(f32::from));
        let low = corner.max(chart.corner.as_vec2() + 0.5);
        let high = (corner + 1.0).min((chart.corner + chart.size).as_vec2() - 0.5);
        let rectangle = Cell { middle: low.midpoint(high), size: high - low };
        // A sliver may stand on edge in its chart, so that a pixel has no end on its plane.
        let is_sound = plane.width_of(rectangle) < 4.0 * self.atlas.surfaces.texel(texel.sample.side);
        is_sound.then_some((plane, rectangle))
    }

    /// Traces the lamp onto the cells of some texels.
    fn means(&self, compute: &mut Compute, divided: &[(u32, Vec<(SurfaceTexel, f32)>)]) -> Result<Vec<LitTexel>> {
        let tiles = self.tiles;
        let mut points = Vec::new();
        // For each point, its texel's place in `divided` and its share of that.
        let mut shares = Vec::new();
        for (place, (_, cells)) in divided.iter().enumerate() {
            let total: f32 = cells.iter().map(|(_, area)| area).sum();
            for &(point, area) in cells {
                points.push(SurfaceTexel { pixel: points.len() as u32, ..point });
                shares.push((place, area / total));
            }
        }
        if points.is_empty() {
            return Ok(Vec::new());
        }

        let image_size = UVec2::new(IMAGE_WIDTH, (points.len() as u32).div_ceil(IMAGE_WIDTH));
        let cells = WaveTexels { table: compute.upload("cells of texels", &points)?, image_size };
        let occluders = tiles.occluders(compute)?;
        let no_mirrors = compute.table("mirrors' tints", 0)?;
        let tracer = ShadowTracer::new(
            compute,
            &cells,
            &occluders,
            &no_mirrors,
            tiles.world.ray_offset,
            tiles.settings.shadow_rays,
        )?;
        let all = Vec::from_iter(0..points.len() as u32);

        let dark = |&(texel, _): &(u32, _)| LitTexel { moments: Vec4::ZERO, irradiance: Vec3::ZERO, texel };
        let mut means: Vec<_> = divided.iter().map(dark).collect();
        for cell in trace(compute, tiles, self.lamp, self.colors, &tracer, &all)? {
            let (place, share) = shares[cell.texel as usize];
            means[place].irradiance += share * cell.irradiance;
            means[place].moments += share * cell.moments;
        }
        Ok(means)
    }
}

/// The middle of a texel's cell, unless that lies beyond a wall.
fn point_of(world: &World, surfaces: &Surfaces, texel: &Texel, plane: &Plane, cell: Cell) -> Option<SurfaceTexel> {
    let sample = SamplePoint { position: plane.at(cell.middle), ..texel.sample };
    let lift = plane.normal * world.ray_offset;
    if world.is_blocked(plane.point + lift, sample.position + lift) {
        return None;
    }
    // The lamp itself may hang lower than the texel's own rays start.
    let height = clearance(world, surfaces, &sample, plane.width_of(cell)).height;
    Some(SurfaceTexel {
        origin: sample.position + plane.normal * height,
        normal: folded(sample.normal),
        face_normal: folded(plane.normal),
        pixel: 0,
        width: -plane.width_of(cell),
        height,
    })
}
