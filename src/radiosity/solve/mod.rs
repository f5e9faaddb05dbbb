//! The fourth stage: bounces light between the patches until it is in balance.
//!
//! A tile is *awake* if its own inputs have changed since it was solved, or if the tiles that it sees have changed by
//! enough to matter. As many awake tiles as fit in memory are solved together, which may wake others, until none is left.
//! A first bake with room for all is one block. After an edit, the solve spreads from the change as far as its light does.

mod block;
pub mod light;
pub mod mixing;
mod problem;
pub mod sky;
mod sources;
mod transport;

use glam::Vec4;

use super::form_factors::bytes_a_texel;
use super::progress::{Monitor, Step};
use super::tiles::Tiles;
use crate::cache::{Digest, Key};
use crate::gpu::{Compute, Table};
use crate::scene::Scene;
use crate::{Error, Result};
use block::Block;
use light::{Glow, TileLight};
pub use problem::Problem;
use transport::Transport;

/// With a smaller residual, a preview would look just like the result.
const LEAST_PREVIEWED: f32 = 0.02;
/// The change that reaches a tile is estimated from means. It may be this many times as great in one spot.
const UNEVENNESS: f32 = 10.0;
/// A tile keeps the light that it gathered, and so its lightmap, unless some region's changes by this many times the
/// residual that a region may be left with. The solver itself leaves its light off by about that much.
const KEPT_WITHIN_RESIDUALS: f32 = 3.0;
/// Or by this fraction, if that is less.
const MOST_KEPT_CHANGE: f32 = 0.005;
/// Blocks pass light on more slowly than sweeps do, but no tile should need to be solved this often.
const MOST_SOLVES_A_TILE: usize = 2000;

/// Lights the scene from the light so far.
pub type Preview<'a> = &'a dyn Fn(&mut Compute, &mut Monitor) -> Result<Scene>;

/// Solves one light group after another.
pub struct Solver {
    /// What a block may take.
    most_bytes: u64,
    /// The last block's, which the next group may use again.
    transport: Option<Transport>,
    pub sweeps: u32,
    /// The greatest that any tile was left with.
    pub residual: f32,
}

impl Solver {
    pub fn new(compute: &Compute, tiles: &Tiles) -> Self {
        // The records that a block is made from need room too.
        let in_memory = tiles.memory.room(tiles.store).saturating_sub(bytes_of_senders(tiles)) / 2;
        let most_bytes = in_memory
            .min(compute.device().info().memory_bytes / 2)
            .min(tiles.settings.most_block_bytes.unwrap_or(u64::MAX));
        Self { most_bytes, transport: None, sweeps: 0, residual: 0.0 }
    }

    /// The least memory that it can work in.
    pub fn least_bytes(tiles: &Tiles) -> u64 {
        bytes_of_senders(tiles) + 2 * tiles.largest() * bytes_a_texel(tiles)
    }

    /// Leaves every tile's light in the store, and returns the fraction that was not solved again.
    pub fn solve(
        &mut self,
        compute: &mut Compute,
        problem: Problem,
        monitor: &mut Monitor,
        preview: Preview,
    ) -> Result<f32> {
        let tiles = problem.tiles;
        let mut group = GroupSolve::new(compute, problem)?;
        let mut solves = vec![0; tiles.all.len()];
        let mut next = 0;
        while let Some(members) = group.next_block(compute, next, self.most_bytes) {
            if members.iter().any(|&index| solves[index] == MOST_SOLVES_A_TILE) {
                let cause = "the tiles' light did not settle; give a larger --residual, or more --memory";
                return Err(Error::Invalid(cause.into()));
            }
            let transport = match self.transport.take().filter(|last| last.tiles == members) {
                Some(last) => last,
                None => {
                    // The last block's tables are freed only when the device has finished with them.
                    compute.wait_for_all()?;
                    tiles
                        .memory
                        .reserve(tiles.store, members.iter().map(|&index| problem.bytes_to_solve(index)).sum())?;
                    Transport::new(compute, tiles, problem.form_factors, &members)?
                }
            };
            self.sweeps += group.solve_block(compute, &transport, monitor, preview)?;
            self.transport = Some(transport);
            members.iter().for_each(|&index| solves[index] += 1);
            next = members[members.len() - 1] + 1;
        }
        self.residual = group.states.iter().map(|state| state.residual).fold(self.residual, f32::max);
        Ok(tiles.share_of(tiles.indices().filter(|&index| solves[index] == 0)))
    }
}

fn bytes_of_senders(tiles: &Tiles) -> u64 {
    (size_of::<Vec4>() * tiles.sender_count()) as u64
}

/// One light group's solve.
struct GroupSolve<'a> {
    problem: Problem<'a>,
    /// The radiance of all the scene's senders.
    sent: Table<Vec4>,
    /// For each tile.
    states: Vec<State>,
}

/// What decides whether a tile is awake; see [`TileLight`].
struct State {
    inputs: Key,
    /// Whether it has been solved at all, and whether for these inputs.
    has_light: bool,
    is_solved: bool,
    residual: f32,
    dim_level: f32,
    glow: Glow,
    seen: Vec<Glow>,
}

impl<'a> GroupSolve<'a> {
    /// As the last solve left it.
    fn new(compute: &mut Compute, problem: Problem<'a>) -> Result<Self> {
        let Problem { tiles, form_factors, direct, group, .. } = problem;
        tiles.memory.reserve(tiles.store, bytes_of_senders(tiles))?;
        let sent = compute.zeros("sent radiance", tiles.sender_count())?;
        let sky = problem.sky();
        compute.write(&sent, 0, &sky)?;

        let mut states = Vec::new();
        for (index, tile) in tiles.all.iter().enumerate() {
            let mut digest = Digest::new("inputs of a solve");
            digest.add(&[tiles.settings.residual, tiles.settings.local_slack]);
            digest.add(&[tiles.settings.method as u8]).add(&sky);
            digest.add(&form_factors.labels[index].drawing).add(&direct.key(index, group));
            let inputs = digest.add(&problem.unlit_colors(&*tiles.atlas(index)?)).key();
            let glow = Glow::dark(tile.cell, form_factors.labels[index].elements);
            let mut state = State {
                inputs,
                has_light: false,
                is_solved: false,
                residual: 0.0,
                dim_level: 0.0,
                glow,
                seen: Vec::new(),
            };
            if let Some(light) = tiles.store.find::<TileLight>(&problem.light_key(index))? {
                compute.write(&sent, tile.first_sender as usize, &light.sent)?;
                state.take_from(&light);
            }
            states.push(state);
        }
        Ok(Self { problem, sent, states })
    }

    fn is_awake(&self, index: usize) -> bool {
        let Problem { tiles, form_factors, .. } = self.problem;
        let state = &self.states[index];
        let changes = form_factors.labels[index].seen.iter().map(|seen| {
            let now = tiles.of_cell(seen.cell).map(|other| &self.states[other].glow);
            let then = state.seen.iter().find(|glow| glow.cell == seen.cell);
            seen.form_factor * then.unwrap_or(&Glow::dark(seen.cell, Key::default())).change_to(now)
        });
        !state.is_solved || UNEVENNESS * changes.sum::<f32>() > tiles.settings.residual * state.dim_level
    }

    /// The awake tiles from `first` on and round again, as far as they fit in memory. `None` if all are asleep.
    fn next_block(&self, compute: &Compute, first: usize, most_bytes: u64) -> Option<Vec<usize>> {
        let tiles = self.problem.tiles;
        let most_elements = compute.most_table_bytes() / mixing::HISTORY_BYTES;
        let mut members = Vec::new();
        let mut bytes = 0;
        let mut elements = 0;
        // Tiles that start from darkness take many more sweeps than the rest, so they go first.
        let has_dark = self.states.iter().any(|state| !state.has_light);
        let is_due = |&index: &usize| if has_dark { !self.states[index].has_light } else { self.is_awake(index) };
        for index in (first..tiles.all.len()).chain(0..first).filter(is_due) {
            bytes += self.problem.bytes_to_solve(index);
            elements += u64::from(self.problem.form_factors.labels[index].row_count);
            if !members.is_empty() && (bytes > most_bytes || elements > most_elements) {
                break;
            }
            members.push(index);
        }
        (!members.is_empty()).then_some(members)
    }

    /// Returns the number of sweeps.
    fn solve_block(
        &mut self,
        compute: &mut Compute,
        transport: &Transport,
        monitor: &mut Monitor,
        preview: Preview,
    ) -> Result<u32> {
        let (problem, sent) = (self.problem, self.sent.clone());
        let tiles = problem.tiles;
        let block = Block::new(compute, &problem, transport, &sent)?;
        // A preview needs light for every tile.
        let is_watched = monitor.on_preview.is_some() && transport.tiles.len() == tiles.all.len();
        let solved_before = tiles.share_of(tiles.indices().filter(|&index| self.states[index].is_solved));
        let share = (1.0 - solved_before).min(tiles.share_of(transport.tiles.iter().copied()));
        monitor.report(Step::Solve, solved_before)?;
        let (sweeps, residual) = block.sweep(compute, &problem, is_watched, |compute, sweeps, residual| {
            monitor.report(Step::Solve, solved_before + share * residual.ln() / tiles.settings.residual.ln())?;
            if is_watched && sweeps.is_power_of_two() && residual > LEAST_PREVIEWED {
                self.store(compute, &block, residual)?;
                let scene = preview(compute, monitor)?;
                monitor.on_preview.as_mut().into_iter().zip([scene]).for_each(|(show, scene)| show(scene));
            }
            Ok(())
        })?;
        self.store(compute, &block, residual)?;
        Ok(sweeps)
    }

    /// Reads the block's light back, and stores it tile by tile.
    fn store(&mut self, compute: &mut Compute, block: &Block, residual: f32) -> Result<()> {
        let Problem { tiles, form_factors, .. } = self.problem;
        let tolerance = tiles.settings.residual;
        let mut lights = Vec::new();
        let mut first = 0;
        for &index in &block.transport.tiles {
            let elements = form_factors.elements(tiles, index)?;
            let rows = first..first + elements.all.len();
            first = rows.end;
            let earlier = tiles.store.find::<TileLight>(&self.problem.light_key(index))?;
            let sent = compute.read_range(block.sent, tiles.all[index].senders())?;
            let state = &mut self.states[index];
            state.glow =
                state.glow.after(&*tiles.atlas(index)?, earlier.as_ref().map_or(&[], |light| &light.sent), &sent);

            let gathered = compute.read_range(&block.transport.gathered, rows.clone())?;
            let allowed = (KEPT_WITHIN_RESIDUALS * tiles.settings.local_slack * tolerance).min(MOST_KEPT_CHANGE);
            let kept = earlier
                .filter(|earlier| light::is_much_the_same(&earlier.gathered, &gathered, &elements.is_shut_in, allowed));
            let light = TileLight {
                // Light that is not in balance yet is right for no inputs.
                inputs: if residual <= tolerance { state.inputs } else { Key::default() },
                received: compute.read_range(&block.mixer.received, rows)?,
                dim_level: light::dim_level(&elements.all, &gathered),
                gathered: kept.map_or(gathered, |earlier| earlier.gathered.clone()),
                sent,
                residual,
                glow: state.glow,
                seen: Vec::new(),
            };
            lights.push((index, light));
        }
        // Only now are the glows of all the block's tiles known.
        for (index, mut light) in lights {
            let seen = form_factors.labels[index].seen.iter().filter_map(|seen| tiles.of_cell(seen.cell));
            light.seen = seen.map(|other| self.states[other].glow).collect();
            self.states[index].take_from(&light);
            tiles.store.put(&self.problem.light_key(index), light)?;
        }
        Ok(())
    }
}

impl State {
    fn take_from(&mut self, light: &TileLight) {
        self.has_light = true;
        self.is_solved = light.inputs == self.inputs;
        self.residual = light.residual;
        self.dim_level = light.dim_level;
        self.glow = light.glow;
        self.seen.clone_from(&light.seen);
    }
}
