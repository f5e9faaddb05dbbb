//! Where probes stand: in a layer just off every exposed surface, ever further apart in the open space beyond, and
//! in a few shells around the whole scene.
//!
//! A place is skipped only if a probe nearby can see it, so each side of a wall and each nook gets its own.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::radiosity::atlas::{Atlas, side_of};
use crate::radiosity::settings::ProbeDensity;
use crate::radiosity::tiles::Tiles;
use crate::scene::Bounds;
use crate::scene::probes::{PLANES, Probe, Probes, direction};
use crate::world::{Hit, World};
use crate::{Error, Result, limits};

/// In spacings: how far apart probes that see each other are at least, and how far each reaches.
const LEAST_APART: f32 = 0.8;
const REACH: f32 = 1.5;
/// In spacings: the layer's height, and the least room around a probe.
const LIFT: f32 = 0.5;
const LEAST_CLEARANCE: f32 = 0.05;
/// A place from which more of the rays than this meet black backs is inside a solid.
const MOST_BACKS: usize = PLANES * 3 / 10;
/// Over a shell's distance from the scene: the next one's, and the reach of its probes, which stand that distance apart.
/// A blend between them is then within about a tenth of the light.
const SHELL_GROWTH: f32 = 1.6;
const SHELL_REACH: f32 = 0.9;
/// The width of a cell at the edge of the filled space, over that edge's distance from the scene.
const WIDEST_AT_THE_EDGE: f32 = 2.0;
/// In diagonals. From the last shell, which is at least this far, the scene fills under 2% of any surface's view.
const LEAST_LAST_SHELL: f32 = 3.0;
/// The complexities between which the number of probes follows it: from one room to a large level.
const COMPLEXITIES: (f32, f32) = (30.0, 400.0);

/// In the world's space.
pub struct Placed {
    pub probes: Vec<Probe>,
    /// Those of the shells come last.
    pub first_in_a_shell: usize,
    /// All that they cover.
    pub bounds: Bounds,
}

pub fn place(tiles: &Tiles) -> Result<Placed> {
    tiles.world.prepare_rays();
    let mut placer = Placer::new(tiles)?;
    for index in tiles.indices() {
        placer.line_surfaces(&*tiles.atlas(index)?);
    }
    let scene = tiles.world.bounds;
    let mut distance = (2.0 * placer.spacing).max(Probes::LEAST_MARGIN);
    placer.fill(distance);
    let mut probes = placer.probes;
    if probes.is_empty() {
        return Err(Error::Invalid("the scene has no open space for probes; give a smaller --probe-spacing".into()));
    }
    let first_in_a_shell = probes.len();
    while distance < LEAST_LAST_SHELL {
        distance *= SHELL_GROWTH;
        probes.extend(shell(scene, distance));
    }
    if probes.len() > limits::PROBES {
        return Err(too_many());
    }
    Ok(Placed { probes, first_in_a_shell, bounds: scene.grown(distance) })
}

/// The probes on a box at some `distance` around the `scene`.
fn shell(scene: Bounds, distance: f32) -> impl Iterator<Item = Probe> {
    let bounds = scene.grown(distance);
    let reach = SHELL_REACH * distance;
    let steps = (bounds.size() / distance).ceil().as_uvec3();
    let lattice = (0..=steps.z)
        .flat_map(move |z| (0..=steps.y).flat_map(move |y| (0..=steps.x).map(move |x| UVec3::new(x, y, z))));
    lattice.filter(move |at| at.min_element() == 0 || at.cmpeq(steps).any()).map(move |at| {
        let position = bounds.min + bounds.size() * at.as_vec3() / steps.as_vec3();
        // From here a map's rays could all miss the scene. So one plane shuts all of that off, and no sky gets into a room.
        let to_scene = position.clamp(scene.min, scene.max) - position;
        Probe { position, reach, planes: [to_scene * reach / to_scene.length_squared(); PLANES] }
    })
}

fn too_many() -> Error {
    Error::Invalid(format!("there would be more than {} probes; give a larger --probe-spacing", limits::PROBES))
}

struct Placer<'a> {
    world: &'a World<'a>,
    tiles: &'a Tiles<'a>,
    /// At level 0. Each further level doubles it, as the atlas's zones do their texels.
    spacing: f32,
    /// The width of the texels at level 0.
    texel: f32,
    probes: Vec<Probe>,
    /// The probes' positions, by level and by cells of that level's spacing.
    cells: FxHashMap<(i32, IVec3), Vec<Vec3>>,
    /// Each level, cell of half a spacing and way of facing from which a place has been tried.
    tried: FxHashSet<(i32, IVec3, IVec3)>,
}

/// What the rays of a probe's map meet.
struct Sight {
    position: Vec3,
    hits: [Option<Hit>; PLANES],
}

impl Sight {
    fn from(world: &World, position: Vec3) -> Self {
        Self { position, hits: std::array::from_fn(|texel| world.hit_front(position, direction(texel))) }
    }

    fn nearest(&self) -> Option<&Hit> {
        self.hits.iter().flatten().min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn clearance(&self) -> f32 {
        self.nearest().map_or(f32::INFINITY, |hit| hit.distance)
    }
}

impl<'a> Placer<'a> {
    fn new(tiles: &'a Tiles) -> Result<Self> {
        let world = tiles.world;
        let (cells, tried) = Default::default();
        let mut placer = Self { world, tiles, spacing: 0.0, texel: 1.0, probes: Vec::new(), cells, tried };
        // A spacing goes with its zone's texels, so the probes are counted in those.
        let mut exposed_texels = 0.0;
        for index in tiles.indices() {
            let atlas = tiles.atlas(index)?;
            let surfaces = &atlas.surfaces;
            for side in surfaces.sides().filter(|&side| surfaces.is_lit(world, side) && !surfaces.is_hidden(side)) {
                let texel = placer.zone_texel(&atlas, side);
                placer.texel = placer.texel.min(texel);
                exposed_texels += f64::from(surfaces.area(side) / (texel * texel));
            }
        }
        let area = exposed_texels as f32 * placer.texel.powi(2);
        placer.spacing = match tiles.settings.probes {
            ProbeDensity::Spacing(spacing) => spacing / world.diagonal,
            ProbeDensity::Count(count) => {
                (area / (count * tiles.plan.scale.complexity.clamp(COMPLEXITIES.0, COMPLEXITIES.1))).sqrt()
            }
        }
        .clamp(1e-6, 1.0);
        if area / placer.spacing.powi(2) > limits::PROBES as f32 { Err(too_many()) } else { Ok(placer) }
    }

    /// Without its mesh's own density.
    fn zone_texel(&self, atlas: &Atlas, side: u32) -> f32 {
        let surfaces = &atlas.surfaces;
        surfaces.texel(side) * self.world.source(surfaces.faces[side as usize / 2].source).0.baking.density()
    }

    fn level(&self, atlas: &Atlas, side: u32) -> i32 {
        (self.zone_texel(atlas, side) / self.texel).log2().round().max(0.0) as i32
    }

    fn spacing_at(&self, level: i32) -> f32 {
        self.spacing * 2f32.powi(level)
    }

    /// Asks something of the side that a ray has met, in its tile's atlas.
    fn ask<T>(&self, hit: &Hit, question: impl FnOnce(&Atlas, u32) -> T) -> Option<T> {
        let atlas = self.tiles.atlas(self.tiles.holding(hit.triangle)).ok()?;
        let face = atlas.surfaces.face_at(hit.triangle, hit.weights)?;
        Some(question(&atlas, side_of(face, hit.is_back && !hit.is_black)))
    }

    fn line_surfaces(&mut self, atlas: &Atlas) {
        let (world, surfaces) = (self.world, &atlas.surfaces);
        for texel in atlas.texels.iter().filter(|texel| texel.covered == 0 && !surfaces.is_hidden(texel.sample.side)) {
            let (origin, normal) = (surfaces.origin(&texel.sample), surfaces.normal(texel.sample.side));
            let level = self.level(atlas, texel.sample.side);
            let spacing = self.spacing_at(level);
            // One try for each way that surfaces face, in each cell of half a spacing.
            if !self.tried.insert((
                level,
                (2.0 * origin / spacing).floor().as_ivec3(),
                (0.9 * normal).round().as_ivec3(),
            )) {
                continue;
            }
            let lift = world.hit(origin, normal).map_or(f32::INFINITY, |hit| hit.distance / 2.0).min(LIFT * spacing);
            let position = origin + normal * lift;
            if lift > 2.0 * LEAST_CLEARANCE * spacing && !self.is_served(position, level) {
                self.consider(&self.eased(Sight::from(world, position), lift), level);
            }
        }
    }

    /// Steps out of a corner, until there is about as much room as is `wanted`.
    fn eased(&self, mut sight: Sight, wanted: f32) -> Sight {
        for _ in 0..2 {
            let Some(hit) = sight.nearest().filter(|hit| hit.distance < 0.6 * wanted) else { break };
            let room = self
                .world
                .hit(sight.position, hit.normal)
                .map_or(f32::INFINITY, |other| (other.distance - hit.distance) / 2.0);
            sight = Sight::from(self.world, sight.position + hit.normal * room.clamp(0.0, wanted - hit.distance));
        }
        sight
    }

    /// Halves cubic cells until each is no wider than the room around its middle, and gives each of those a probe.
    /// They go on to a `margin` around the scene.
    fn fill(&mut self, margin: f32) {
        let bounds = self.world.bounds.grown(margin);
        let top = (bounds.size().max_element() / self.spacing).log2().ceil().max(0.0) as i32;
        let mut centres = vec![bounds.centre()];
        for level in (0..=top).rev() {
            let width = self.spacing_at(level);
            let look = |&centre: &Vec3| {
                let position = centre.clamp(bounds.min, bounds.max);
                if level == 0 && self.is_served(position, level) {
                    return None;
                }
                let sight = Sight::from(self.world, position);
                let wanted_level = || {
                    sight.nearest().and_then(|hit| self.ask(hit, |atlas, side| self.level(atlas, side))).unwrap_or(0)
                };
                // A wide cell's probe would carry the light of the scene's edge far out among the shells.
                let depth = (position - bounds.min).min(bounds.max - position).min_element();
                let reaches_out = width > WIDEST_AT_THE_EDGE * margin + depth;
                let is_crowded = || sight.clearance() < width && wanted_level() < level;
                Some((centre, level > 0 && (reaches_out || is_crowded()), sight))
            };
            let mut finer = Vec::new();
            // A sight takes some kilobytes.
            let looked = centres.chunks(4096).map(|some| some.par_iter().filter_map(look).collect::<Vec<_>>());
            let mut kept = Vec::new();
            for (centre, is_split, sight) in looked.flatten() {
                if is_split {
                    let children = Bounds::of([centre]).grown(width / 4.0).corners();
                    finer.extend(
                        children.into_iter().filter(|&child| bounds.overlaps(Bounds::of([child]).grown(width / 4.0))),
                    );
                } else {
                    kept.extend(self.probe(&sight, level));
                }
            }
            kept.into_iter().for_each(|probe| self.add(probe, level));
            centres = finer;
        }
    }

    fn is_served(&self, position: Vec3, level: i32) -> bool {
        let spacing = self.spacing_at(level);
        let cell = (position / spacing).floor().as_ivec3();
        let around = (0..27)
            .filter_map(|step| self.cells.get(&(level, cell + IVec3::new(step % 3, step / 3 % 3, step / 9) - 1)));
        around
            .flatten()
            .any(|&other| other.distance(position) < LEAST_APART * spacing && !self.world.is_blocked(position, other))
    }

    fn consider(&mut self, sight: &Sight, level: i32) {
        self.probe(sight, level).into_iter().for_each(|probe| self.add(probe, level));
    }

    /// `None` in a crack, or inside a solid.
    fn probe(&self, sight: &Sight, level: i32) -> Option<Probe> {
        let (spacing, position) = (self.spacing_at(level), sight.position);
        let is_mostly = |test: fn(&&Hit) -> bool| sight.hits.iter().flatten().filter(test).count() > MOST_BACKS;
        // The inside of a double-sided solid is not black, but it is hidden.
        let is_hidden = || {
            sight.nearest().and_then(|hit| self.ask(hit, |atlas, side| atlas.surfaces.is_hidden(side))) == Some(true)
        };
        if sight.clearance() < LEAST_CLEARANCE * spacing
            || is_mostly(|hit| hit.is_black)
            || (is_mostly(|hit| hit.is_back) && is_hidden())
        {
            return None;
        }
        let reach = REACH * spacing;
        let plane = |hit: Hit| -hit.normal * reach / hit.normal.dot(position - hit.origin).max(1e-3 * reach);
        Some(Probe { position, reach, planes: sight.hits.map(|hit| hit.map_or(Vec3::ZERO, plane)) })
    }

    fn add(&mut self, probe: Probe, level: i32) {
        if !self.is_served(probe.position, level) {
            let cell = (probe.position / self.spacing_at(level)).floor().as_ivec3();
            self.cells.entry((level, cell)).or_default().push(probe.position);
            self.probes.push(probe);
        }
    }
}
