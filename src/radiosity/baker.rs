//! A bake from start to end: a list of stages, each of which does the tiles whose results are not in the store.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::budget::{self, Output};
use super::direct::DirectLight;
use super::direct::lamps::Lamps;
use super::direct::punctual::Fixture;
use super::direct::shadows::{EMITTER, LampKind, SHADOW};
use super::final_gather::FinalGather;
use super::form_factors::FormFactors;
use super::form_factors::neighbours::{SIGHT, Surroundings};
use super::form_factors::projector::{PROJECT, REDUCE, has_tints};
use super::lightmap::compose::Composer;
use super::lightmap::element_colors::element_colors;
use super::lightmap::fit::{FIT, Fitted};
use super::lightmap::layout::Layout;
use super::lightmap::lit_scene;
use super::lightmap::shades::Shades;
use super::live::LiveBaker;
use super::memory::Memory;
use super::mirrors::Mirrors;
use super::options::BakeOptions;
use super::plan::Planned;
use super::preparation::{self, Prepared, solved_groups};
use super::probes::ProbeBaker;
use super::progress::{BakeReport, Monitor, Progress, Stage, Step};
use super::settings::Settings;
use super::solve::mixing::WEIGH;
use super::solve::{Problem, Solver};
use super::store::Store;
use super::tiles::{Shard, Tiles, Wave};
use super::{landform, masks, warnings};
use crate::formats::Export;
use crate::gpu::Compute;
use crate::scene::{LEAST_CROWD_TRIANGLES, Lightmap, Material, Scene};
use crate::surface::{Lifted, ReliefMaps};
use crate::world::colors::Colors;
use crate::{Error, Gpu, Result, formats};

/// How often a bake that the device cannot hold is tried with half the texels, unless their size was given.
const MOST_HALVINGS: u32 = 3;
/// How often a bake starts again because a record of the store turned out damaged or gone.
const MOST_RECOVERIES: u32 = 3;

/// The result of a bake.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Baked {
    /// The scene with its [`Lightmap`](crate::scene::Lightmap), its meshes cut where surfaces meet unless the scene is kept.
    pub scene: Scene,
    /// What was done, and what was reused.
    pub report: BakeReport,
    /// If the monitor wanted them.
    pub(crate) element_colors: Option<Lightmap>,
    export: Export,
}

impl Baked {
    /// Writes a GLB to `path` and, for other engines, `.irradiance.exr` and `.direction.exr` files beside it, or what
    /// else the options asked for.
    /// No file is replaced until all are written. Returns their paths.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        formats::save_baked(&self.scene, path.as_ref(), self.export)
    }
}

/// Bakes light. Give it the same scene again after a change, and it redoes only what the change reaches.
pub struct Baker {
    pub(super) compute: Compute,
    pub(super) store: Store,
    pub(super) colors: Colors,
    reliefs: ReliefMaps,
    /// Those of the last bake.
    pub(super) last_options: Option<BakeOptions>,
    /// A mesh keeps its instances if they repeat this many triangles.
    pub(crate) least_crowd: usize,
    /// Limits on what a wave and the solver take at once, beside that of the memory.
    pub(super) most_wave_texels: u64,
    pub(super) most_block_bytes: Option<u64>,
}

/// One bake's way through the stages.
pub(super) struct Bake<'a, 'm> {
    pub compute: &'a mut Compute,
    pub monitor: &'a mut Monitor<'m>,
    pub options: &'a BakeOptions,
    pub prepared: &'a Prepared<'a>,
    pub lifted: &'a Lifted<'a>,
    pub planned: &'a Planned<'a>,
    pub colors: &'a Colors,
    pub tiles: Tiles<'a>,
}

impl Baker {
    /// A baker on `gpu`.
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let compute = Compute::new(&gpu.device, "radiosity")?;
        Ok(Self {
            most_wave_texels: Wave::most_texels(&compute),
            compute,
            store: Store::default(),
            colors: Colors::default(),
            reliefs: ReliefMaps::default(),
            last_options: None,
            least_crowd: LEAST_CROWD_TRIANGLES,
            most_block_bytes: None,
        })
    }

    /// Solves the scene's light. A scene with no light, emitter or sky gets a sun and a sky.
    pub fn bake(&mut self, scene: &Scene, options: &BakeOptions) -> Result<Baked> {
        self.bake_with_progress(scene, options, |_| ControlFlow::Continue(()))
    }

    /// Like [`bake`](Self::bake), but reports as it goes. Breaking ends it with [`Error::Interrupted`](crate::Error::Interrupted).
    pub fn bake_with_progress(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        mut on_progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Baked> {
        self.bake_monitored(scene, options, &mut Monitor::new(&mut on_progress))
    }

    pub(crate) fn bake_monitored(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
    ) -> Result<Baked> {
        self.last_options = None;
        if let Some(limit) = options.time_limit {
            return self.bake_within(limit, scene, options, monitor);
        }
        let baked = self.bake_once(scene, options, monitor)?;
        self.store.drop_unused();
        Ok(baked)
    }

    pub(super) fn bake_once(&mut self, scene: &Scene, options: &BakeOptions, monitor: &mut Monitor) -> Result<Baked> {
        let baked = self.run(scene, options, monitor, |bake| bake.all_stages())?;
        self.last_options = Some(options.clone());
        Ok(baked)
    }

    /// Does one shard's part of the long stages, into the cache folder of the `options`.
    pub(crate) fn bake_shard(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        shard: Shard,
        monitor: &mut Monitor,
    ) -> Result<Vec<Stage>> {
        // A shard must not try again with fewer texels, since no other could use its tiles then.
        let as_final = |error| match error {
            Error::OutOfMemory(what) => {
                Error::Unsupported(format!("the device has no room for {what}; give all parts a larger --texel-size"))
            }
            other => other,
        };
        self.run(scene, options, monitor, |bake| bake.shard_stages(shard).map_err(as_final))?;
        self.store.check_written()?;
        Ok(monitor.take_stages())
    }

    /// Plans a bake and gives it to `stages`. It tries again after a failure that has a remedy.
    pub(super) fn run<T>(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
        mut stages: impl FnMut(Bake) -> Result<T>,
    ) -> Result<T> {
        let whole = preparation::at_rest(scene, options, self.least_crowd)?;
        let prepared = Prepared::new(&whole, options)?;
        self.colors.update(&prepared.seen);
        let Self { most_wave_texels, most_block_bytes, .. } = *self;
        let mut settings = Settings { most_wave_texels, most_block_bytes, ..Settings::new(options) };
        let mut halvings = 0;
        let mut recoveries = 0;
        loop {
            let Self { compute, store, colors, reliefs, .. } = self;
            store.begin(options.cache.as_deref());
            let memory = Memory::new(options.memory);
            let outcome = landform::lift(&prepared.seen, reliefs, &settings, store).and_then(|(lifted, settings)| {
                let planned = &Planned::new(&lifted.scene, &settings, store)?;
                let mut tiles = Tiles::new(planned, store, &memory);
                tiles.mirrors = Mirrors::find(&planned.world, colors, planned.plan.scale.long_path);
                stages(Bake { compute, monitor, options, prepared: &prepared, lifted: &lifted, planned, colors, tiles })
            });
            match (outcome, settings.with_half_the_texels()) {
                (Err(Error::OutOfMemory(what)), Some(coarser)) if halvings < MOST_HALVINGS => {
                    log::warn!("the device has no room for {what}; baking again with half the texels");
                    compute.wait_for_all()?;
                    settings = coarser;
                    halvings += 1;
                }
                (Err(_), _) if store.recover() && recoveries < MOST_RECOVERIES => recoveries += 1,
                (outcome, _) => return outcome,
            }
        }
    }
}

impl<'a> Bake<'a, '_> {
    fn all_stages(mut self) -> Result<Baked> {
        let (options, prepared) = (self.options, self.prepared);
        let lamps = Lamps::new(&self.tiles, &self.planned.object_keys);
        let kept_groups = prepared.kept_groups(options);
        let groups_to_solve = solved_groups(&kept_groups);
        let output = Output::new(&lamps, &groups_to_solve, options, prepared.has_probes(options));
        if self.monitor.warns && !options.live {
            masks::warn_of_unmasked(&prepared.seen.lights);
        }
        output.check_plan(&self.tiles, options)?;

        let atlases_reused = self.atlases(0)?;
        let layout = self.layout(output)?;
        let form_factors = self.form_factors(self.tiles.indices())?;
        let surroundings = self.neighbours(&form_factors)?;
        let direct = self.direct_light(&lamps, self.tiles.indices(), atlases_reused)?;
        let shades = self.shades(&direct)?;

        let Self { compute, monitor, tiles, colors, .. } = self;
        let problem = |&group| Problem { tiles: &tiles, form_factors: &form_factors, direct: &direct, colors, group };
        let problems: Vec<_> = groups_to_solve.iter().map(problem).collect();
        let lighting = Lighting {
            problems: &problems,
            surroundings: &surroundings,
            shades: shades.as_ref(),
            layout: &layout,
            groups: &kept_groups,
            options,
        };
        let (sweeps, residual) = lighting.solve(compute, monitor, prepared.has_default_light)?;
        let final_gather = FinalGather::new(compute, &problems, monitor)?;
        let (mut lightmap, reused) = lighting.lightmap(compute, final_gather.as_ref(), monitor)?;
        let element_colors = monitor.wants_element_colors.then(|| element_colors(&problems[0], &layout));
        monitor.end(Step::Lightmap, reused, compute)?;
        lighting.add_probes_and_live_light(compute, &mut lightmap, prepared.has_probes(options), monitor)?;

        let counts = counts(&tiles, &form_factors, &lightmap);
        let final_hemicubes = final_gather.map_or(0, |gather| gather.hemicubes);
        let report = BakeReport { stages: monitor.take_stages(), sweeps, residual, final_hemicubes, ..counts };
        tiles.memory.reserve(tiles.store, output.bytes_to_encode(layout.pages))?;
        let element_colors = element_colors.transpose()?.flatten();
        let scene = lit_scene(&prepared.seen, layout.meshes, lightmap, options);
        Ok(Baked { scene, report, element_colors, export: options.export() })
    }

    /// Each tile's rows and lamps need nothing of the other tiles but their atlases, so those are what shards share out.
    fn shard_stages(mut self, shard: Shard) -> Result<()> {
        let own = self.tiles.of_shard(shard);
        if own.is_empty() {
            return Ok(());
        }
        let atlases_reused = self.atlases(own.start)?;
        self.tiles.memory.check(self.tiles.store, budget::least_bytes_of_a_shard(&self.tiles))?;
        self.form_factors(own.clone())?;
        let lamps = Lamps::new(&self.tiles, &self.planned.object_keys);
        self.direct_light(&lamps, own, atlases_reused).map(drop)
    }

    /// Starts with the tile `first`, and returns the fraction that was reused.
    pub fn atlases(&mut self, first: usize) -> Result<f32> {
        self.monitor.report(Step::Atlas, 0.0)?;
        if self.tiles.lacks_an_atlas() {
            compile_ahead(self.compute, &self.tiles)?;
        }
        let reused = self.tiles.lay_out(first, self.monitor)?;
        self.monitor.end(Step::Atlas, reused, self.compute)?;
        Ok(reused)
    }

    /// Only now is it known how large the result will be, and so whether it fits in memory.
    fn layout(&mut self, output: Output) -> Result<Layout<'a>> {
        let layout = Layout::new(&self.tiles, &self.planned.object_keys, self.prepared, self.lifted, self.options)?;
        output.check(&self.tiles, layout.pages)?;
        // This adds its time to that of the atlases, and leaves their reused fraction as it is.
        self.monitor.end(Step::Atlas, 1.0, self.compute)?;
        Ok(layout)
    }

    pub fn form_factors(&mut self, own: std::ops::Range<usize>) -> Result<FormFactors> {
        let form_factors = FormFactors::new(self.compute, &self.tiles, own, self.monitor)?;
        self.monitor.end(Step::FormFactors, form_factors.reused, self.compute)?;
        Ok(form_factors)
    }

    fn neighbours(&mut self, form_factors: &FormFactors) -> Result<Vec<Surroundings>> {
        let surroundings = Surroundings::with_neighbours(self.compute, &self.tiles, form_factors, self.monitor)?;
        // As in `layout`, this only adds to the time of the step before.
        self.monitor.end(Step::FormFactors, 1.0, self.compute)?;
        Ok(surroundings)
    }

    fn shades(&mut self, direct: &DirectLight) -> Result<Option<Shades>> {
        let (geometry, distance) = (&self.planned.object_keys, self.options.occlusion);
        let shades = Shades::new(self.compute, &self.tiles, direct, geometry, distance, self.monitor)?;
        self.tiles.drop_occluders();
        if let Some(shades) = &shades {
            self.monitor.end(Step::DirectLight, shades.reused, self.compute)?;
        }
        Ok(shades)
    }

    pub fn direct_light<'l>(
        &mut self,
        lamps: &'l Lamps,
        own: std::ops::Range<usize>,
        atlases_reused: f32,
    ) -> Result<DirectLight<'l>> {
        let direct = DirectLight::new(self.compute, &self.tiles, lamps, self.colors, own, self.monitor)?;
        // With no lamps nothing is ever traced, so the stage is as new as its atlases.
        let reused = if lamps.by_key.is_empty() { atlases_reused } else { direct.reused };
        // Only a new shape can be a new mistake.
        let is_logged = self.monitor.warns && reused.min(atlases_reused) < 1.0;
        self.report_warnings(is_logged);
        self.tiles.drop_occluders();
        self.monitor.end(Step::DirectLight, reused, self.compute)?;
        Ok(direct)
    }

    /// The search for mistakes in the scene takes time, so it is left out unless the log or the monitor wants them.
    fn report_warnings(&mut self, is_logged: bool) {
        if !is_logged && self.monitor.warnings.is_none() {
            return;
        }
        let found = warnings::find(&self.tiles);
        if is_logged {
            for warning in &found {
                log::warn!("{}", warning.text);
            }
        }
        if let Some(wanted) = &mut self.monitor.warnings {
            wanted.clone_from(&found);
        }
    }
}

/// The stages that depend on colours.
struct Lighting<'a> {
    /// One for each solve.
    problems: &'a [Problem<'a>],
    surroundings: &'a [Surroundings],
    shades: Option<&'a Shades>,
    layout: &'a Layout<'a>,
    /// The light groups that the lightmap keeps apart.
    groups: &'a [String],
    options: &'a BakeOptions,
}

impl Lighting<'_> {
    /// Returns the number of sweeps, and the residual.
    fn solve(&self, compute: &mut Compute, monitor: &mut Monitor, has_default_light: bool) -> Result<(u32, f32)> {
        let tiles = self.problems[0].tiles;
        // One group's light alone would be no preview of the scene.
        if self.problems.len() > 1 {
            monitor.on_preview = None;
        }
        let preview = |compute: &mut Compute, monitor: &mut Monitor| {
            let (lightmap, _) = self.lightmap(compute, None, monitor)?;
            Ok(lit_scene(tiles.world.scene, self.layout.meshes.clone(), lightmap, self.options))
        };
        let mut solver = Solver::new(compute, tiles);
        for problem in self.problems {
            let reused = solver.solve(compute, *problem, monitor, &preview)?;
            if monitor.warns && has_default_light && problem.is_mostly_dark()? {
                log::warn!(
                    "the scene has no light, and the default sun and sky hardly reach it; a closed room needs a lamp"
                );
            }
            monitor.end(Step::Solve, reused, compute)?;
        }
        Ok((solver.sweeps, solver.residual))
    }

    /// Also returns the fraction of the tiles' images that was reused.
    fn lightmap(
        &self,
        compute: &mut Compute,
        final_gather: Option<&FinalGather>,
        monitor: &mut Monitor,
    ) -> Result<(Lightmap, f32)> {
        let Problem { tiles, form_factors, .. } = self.problems[0];
        monitor.check(Step::Lightmap)?;
        let fit = |(group, problem): (usize, &Problem)| {
            let final_keys = final_gather.map(|gather| &gather.keys[group][..]);
            Fitted::new(compute, problem, final_keys, self.surroundings, monitor)
        };
        let fitted: Vec<_> = self.problems.iter().enumerate().map(fit).collect::<Result<_>>()?;
        let composer = Composer { tiles, layout: self.layout, form_factors, fitted: &fitted, shades: self.shades };
        let reused = fitted.iter().map(|group| group.reused).fold(1.0, f32::min);
        Ok((composer.lightmap(self.groups, self.options)?, reused))
    }

    /// These go together, since live light keeps the probes' rows.
    fn add_probes_and_live_light(
        &self,
        compute: &mut Compute,
        lightmap: &mut Lightmap,
        has_probes: bool,
        monitor: &mut Monitor,
    ) -> Result<()> {
        let problems = self.problems;
        let live = self.options.live.then(|| LiveBaker::new(problems)).transpose()?;
        let mut probe_rows = Vec::new();
        if has_probes {
            let probes;
            (probes, probe_rows) = ProbeBaker { problems, live: live.as_ref() }.bake(compute, monitor)?;
            lightmap.probes = Some(probes);
            monitor.end(Step::Probes, 0.0, compute)?;
        }
        if let Some(live) = live {
            lightmap.live = Some(live.finish(compute, self.layout, lightmap, probe_rows)?.into());
            monitor.end(Step::Live, 0.0, compute)?;
        }
        Ok(())
    }
}

/// Starts on the longest kernels, which the driver can compile while the host lays out the atlases.
fn compile_ahead(compute: &mut Compute, tiles: &Tiles) -> Result<()> {
    let (scene, occluders) = (tiles.world.scene, tiles.occluders(compute)?);
    compute.compile_ahead(PROJECT, occluders.constants(&[]));
    compute.compile_ahead(REDUCE, vec![has_tints(&occluders, &tiles.mirrors).into()]);
    compute.compile_ahead(SIGHT, occluders.opaque_constants());
    if scene.shining_lights().next().is_some() {
        compute.compile_ahead(SHADOW, LampKind::default().constants(&occluders, &Fixture::default()));
    }
    if scene.materials.iter().any(Material::emits) {
        let emitter = LampKind { is_emitter: true, is_image: false };
        compute.compile_ahead(SHADOW, emitter.constants(&occluders, &Fixture::default()));
        compute.compile_ahead(EMITTER, Vec::new());
    }
    compute.compile_ahead(WEIGH, Vec::new());
    compute.compile_ahead(FIT, Vec::new());
    Ok(())
}

/// A report with no stages yet.
fn counts(tiles: &Tiles, form_factors: &FormFactors, lightmap: &Lightmap) -> BakeReport {
    let atlases = || tiles.all.iter().map(|tile| &tile.atlas);
    BakeReport {
        atlas_size: lightmap.size.into(),
        texel_size: atlases().map(|atlas| atlas.finest_texel).fold(f32::INFINITY, f32::min) * tiles.world.diagonal,
        tiles: tiles.all.len(),
        charts: atlases().map(|atlas| atlas.charts as usize).sum(),
        patches: atlases().map(|atlas| atlas.patches as usize).sum(),
        hemicubes: form_factors.total(|label| label.row_count),
        hemicube_size: tiles.settings.hemicubes.widest_size,
        form_factors: form_factors.total(|label| label.entries),
        probes: lightmap.probes.as_ref().map_or(0, |probes| probes.places.len()),
        ..BakeReport::default()
    }
}
