//! Runs the stages in order.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::atlas::Atlas;
use super::colors::Colors;
use super::direct::{Footprints, Lamps};
use super::form_factors::FormFactors;
use super::form_factors::interior::Interior;
use super::lightmap::{Finish, own_uvs};
use super::progress::{BakeReport, Monitor, Progress, Stage, Step};
use super::settings::{BakeOptions, Settings};
use super::solve::coarse::Relays;
use super::solve::iteration::Balance;
use super::solve::sweep::Solver;
use super::solve::{Problem, Solution};
use super::store::{Folder, Stored};
use super::world::World;
use crate::cache::{Digest, Key};
use crate::gpu::Commands;
use crate::scene::{Light, Material, Scene};
use crate::{Gpu, Result, formats};

/// The result of a bake.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Baked {
    /// The scene with its [`Lightmap`](crate::scene::Lightmap), its meshes cut where surfaces meet.
    pub scene: Scene,
    /// What was done, and what was reused.
    pub report: BakeReport,
}

impl Baked {
    /// Writes a GLB to `path` and, for other engines, `.irradiance.exr` and `.direction.exr` files beside it.
    /// No file is replaced until all are written. Returns their paths.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        formats::save_baked(&self.scene, path.as_ref())
    }
}

/// Bakes light. Give it the same scene again after a change, and it redoes only what the change reaches.
pub struct Baker {
    pub(super) commands: Commands,
    /// It refers to the form factors' pages, so it comes first and is dropped first.
    pub(super) solver: Option<Solver>,
    pub(super) form_factors: Option<(Key, FormFactors)>,
    pub(super) atlas: Option<(Key, Atlas, Finish)>,
    /// The key is that of the form factors, but for what is found here.
    interior: Option<(Key, Option<Interior>)>,
    footprints: Footprints,
    colors: Colors,
}

/// Times the stages of one bake.
pub struct Clock {
    stages: Vec<Stage>,
    last: Instant,
}

impl Clock {
    pub fn start() -> Self {
        Self { stages: Vec::new(), last: Instant::now() }
    }

    fn lap(&mut self, step: Step, reused: bool) {
        let seconds = std::mem::replace(&mut self.last, Instant::now()).elapsed().as_secs_f64();
        self.stages.push(Stage { name: step.name().into(), seconds, reused });
    }
}

impl Baker {
    /// A baker on `gpu`.
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let commands = Commands::new(&gpu.device, "radiosity")?;
        Ok(Self {
            commands,
            solver: None,
            form_factors: None,
            atlas: None,
            interior: None,
            footprints: Footprints::default(),
            colors: Colors::default(),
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
        let mut clock = Clock::start();
        let lit_by_default = with_default_light(scene);
        let scene = lit_by_default.as_ref().unwrap_or(scene);
        let (world, settings) = check(scene, options)?;
        let folder = Folder(options.cache.clone());
        self.update_form_factors(&world, &settings, &folder, &mut clock, monitor)?;
        let (Some((atlas_key, atlas, finish)), Some((_, form_factors))) = (&self.atlas, &self.form_factors) else {
            unreachable!("both were just made")
        };

        self.colors.update(scene);
        let lamps = Lamps::new(&world, &scene.lights, &Digest::new("rays").add(atlas_key).add(&[settings.rays]).key());
        let reused = self.footprints.update(&lamps, (&world, atlas, &self.colors), settings.rays, &folder, monitor)?;
        let direct = self.footprints.sum(&lamps, atlas.texels.len());
        // With no lamps nothing is ever traced, so it is as new as its atlas.
        clock.lap(Step::DirectLight, reused && clock.stages[0].reused);

        let problem =
            Problem { world: &world, atlas, finish, form_factors, direct, lightmap_uv_set: options.lightmap_uv_set };
        let commands = &mut self.commands;
        let gathers_sources = scene.sky != glam::Vec3::ZERO || lamps.is_broad.contains(&true);
        let widest = Relays::widest(&settings, gathers_sources);
        let known = self.solver.take().filter(|solver| solver.relays.widest == widest);
        let make = || Solver::new(commands, atlas, form_factors, Relays::new(atlas, form_factors, widest));
        let solver = known.map_or_else(make, Ok)?;
        let solver = self.solver.insert(solver);
        let leaves = problem.leaves(&self.colors, &lamps.is_broad, &solver.relays);
        solver.set_sources(commands, &leaves, scene.sky)?;
        let balance = Balance::new(&leaves, solver.relays.elements.len());
        let Solution { gathered, sweeps, residual } =
            problem.converge(commands, solver, &balance, (options.method, settings.residual), monitor)?;
        clock.lap(Step::Solve, false);
        if lit_by_default.is_some() && 5 * gathered.iter().filter(|light| light.y > 0.0).count() < gathered.len() {
            log::warn!(
                "the scene has no light, and the default sun and sky hardly reach it; a closed room needs a lamp"
            );
        }

        monitor.report(Step::Lightmap, 0.0)?;
        let scene = problem.lit_scene(&gathered, solver.moments())?;
        clock.lap(Step::Lightmap, false);
        let report = BakeReport {
            stages: clock.stages,
            atlas_size: atlas.size.into(),
            texel_size: atlas.surfaces.finest_texel() * world.diagonal,
            charts: atlas.charts.len(),
            patches: atlas.patches.all.len(),
            hemicubes: form_factors.elements.len(),
            hemicube_size: settings.resolution,
            form_factors: form_factors.entry_count(),
            sweeps,
            residual,
        };
        Ok(Baked { scene, report })
    }

    /// Brings the two stages that depend on geometry alone up to date.
    pub(super) fn update_form_factors(
        &mut self,
        world: &World,
        settings: &Settings,
        folder: &Folder,
        clock: &mut Clock,
        monitor: &mut Monitor,
    ) -> Result<()> {
        monitor.report(Step::Atlas, 0.0)?;
        let atlas_key = settings.density.describe(Digest::new("atlas 1").add(&world.key())).key();
        if self.atlas.as_ref().is_some_and(|known| known.0 != atlas_key) {
            (self.solver, self.form_factors) = (None, None);
        }
        let mut reused = true;
        let (_, atlas, _) = match self.atlas.take().filter(|known| known.0 == atlas_key) {
            Some(known) => self.atlas.insert(known),
            None => {
                let stored = folder.load(Step::Atlas.name(), &atlas_key);
                reused = stored.is_some();
                let atlas = stored.map_or_else(|| Atlas::new(world, settings.density), Ok)?;
                if !reused {
                    folder.save(Step::Atlas.name(), &atlas_key, |writer| atlas.write(writer));
                }
                if world.lift > atlas.surfaces.finest_texel() {
                    log::warn!(
                        "the scene's coordinates resolve only about {:.2} units, so its light will be wrong in places; \
                         move it nearer the origin, and delete anything that lies far from the rest",
                        world.lift * world.diagonal
                    );
                }
                let finish = Finish::new(&atlas);
                self.atlas.insert((atlas_key, atlas, finish))
            }
        };
        clock.lap(Step::Atlas, reused);

        let base = Digest::new("elements 1")
            .add(&atlas_key)
            .add(&[settings.resolution, settings.halved_width])
            .add(&[settings.coarseness])
            .add(&settings.change)
            .key();
        let windows = settings.windows.filter(|_| world.scene.sky != glam::Vec3::ZERO);
        let searched = Digest::new("interior").add(&base).add(&[windows.is_some() as u8]).key();
        let known = self.interior.take().filter(|known| known.0 == searched);
        let search =
            || (searched, windows.and_then(|windows| Interior::find(world, atlas, settings.resolution, windows)));
        let (_, interior) = self.interior.insert(known.unwrap_or_else(search));
        let key =
            Digest::new("form factors 1").add(&base).add(&[interior.as_ref().map_or(0, |it| it.resolution)]).key();
        // A capture is of hemicubes, so they must be drawn.
        let may_reuse = monitor.capture.is_none();
        if self.form_factors.as_ref().is_none_or(|known| known.0 != key || !may_reuse) {
            (self.solver, self.form_factors) = (None, None);
        }
        if self.form_factors.is_none() && may_reuse {
            self.form_factors = FormFactors::load(&mut self.commands, folder, &key)?.map(|stored| (key, stored));
        }
        let reused = self.form_factors.is_some();
        if !reused {
            let form_factors =
                FormFactors::compute(&mut self.commands, world, atlas, settings, interior.as_ref(), monitor)?;
            form_factors.save(&mut self.commands, folder, &key)?;
            self.form_factors = Some((key, form_factors));
        }
        clock.lap(Step::FormFactors, reused);
        Ok(())
    }
}

pub fn check<'a>(scene: &'a Scene, options: &BakeOptions) -> Result<(World<'a>, Settings)> {
    scene.check()?;
    options.check()?;
    options.lightmap_uv_set.map(|set| own_uvs::check(scene, set)).transpose()?;
    let world = World::new(scene);
    let settings = Settings::new(options, &world);
    Ok((world, settings))
}

fn with_default_light(scene: &Scene) -> Option<Scene> {
    if scene.lights.iter().any(Light::shines) || scene.sky != glam::Vec3::ZERO {
        return None;
    }
    let used = scene.meshes.iter().filter_map(|mesh| scene.materials.get(mesh.material));
    let emissive: Vec<&Material> = used.filter(|material| material.emits()).collect();
    if !emissive.is_empty() && emissive.iter().all(|material| material.emission_map.is_some()) {
        log::warn!("the only light is what glows through textures; if the bake is too dark, give --sky 1,1,1");
    }
    emissive.is_empty().then(|| {
        let (sun, sky) = Light::fallback();
        Scene { lights: vec![sun], sky, ..scene.clone() }
    })
}
