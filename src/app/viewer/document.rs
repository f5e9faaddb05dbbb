//! The open scene: what it is made of, how the user has changed it, and its light as far as that is solved.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use image::Rgb32FImage;

use super::design::{Design, SkySource};
use super::export::Export;
use super::history::History;
use super::inspection::{self, Inspection};
use super::settings::Look;
use super::solver::{Job, News, Order, Solved, Solver, Stop};
use super::storage::Storage;
use crate::app::args::Lighting;
use crate::output::has_extension;
use crate::radiosity::Warning;
use crate::scene::{Environment, Image, Lightmap, Mesh, Role, Scene};
use crate::surface::deepened;
use crate::{BakeOptions, BakeReport, Gpu, Progress, Result};

/// Live light shows an edit at once, so the bake that brings its fine detail waits until the user has paused this long.
const PAUSE: Duration = Duration::from_secs(2);

pub enum SolveState {
    Unsolved,
    Stored,
    /// A solve was stopped, and another will start.
    Paused,
    Solving(Option<Progress>),
    Solved(BakeReport),
}

/// What one call of [`Document::update`] has brought.
#[derive(Default)]
pub struct Update {
    pub has_new_light: bool,
    pub exported: Option<Result<PathBuf>>,
}

pub struct Document {
    pub storage: Storage,
    /// What the panel and the gizmo edit.
    pub design: Design,
    pub history: History<Design>,
    /// With the design's lights, colours and sky. Its nodes are where they were loaded.
    pub scene: Scene,
    /// The design that the scene has, and a number that changes with it.
    applied: Design,
    pub revision: u64,
    /// The length of the diagonal of the scene's bounds.
    pub diagonal: f32,

    pub light: SolveState,
    /// Those of the last bake.
    pub warnings: Vec<Warning>,
    /// The last hemicube asked for, until the panel takes it.
    pub hemicube: Option<Rgb32FImage>,
    pub export: Export,
    lit: Option<Scene>,
    element_colors: Option<Lightmap>,
    /// When the scene was last edited, if that was after the last solve began.
    stale_since: Option<Instant>,
    /// The last solve's options, and what stops it.
    solve: Option<(BakeOptions, Stop)>,
    solver: Solver,
    /// Whether the solver has any bake to start the next one from.
    has_baked: bool,

    /// Stops of exposure under direct light and under radiosity, and which of them is being metered. Each is metered
    /// once, so that a change to a lamp shows.
    metered: [Option<f32>; 2],
    metering: usize,
    is_sky_new: bool,
}

impl Document {
    pub fn new(gpu: &Gpu, storage: Storage, mut scene: Scene) -> Result<Self> {
        let lit = scene.lightmap.is_some().then(|| scene.clone());
        scene.lightmap = None;
        let design = storage.saved.clone();
        Ok(Self {
            export: Export::new(storage.beside(".baked.glb")),
            storage,
            history: History::new(design.clone()),
            applied: design.clone(),
            design,
            revision: 0,
            diagonal: scene.bounds().diagonal(),
            scene,
            light: if lit.is_some() { SolveState::Stored } else { SolveState::Unsolved },
            warnings: Vec::new(),
            hemicube: None,
            lit,
            element_colors: None,
            stale_since: None,
            solve: None,
            solver: Solver::new(gpu)?,
            has_baked: false,
            metered: [None; 2],
            metering: 0,
            is_sky_new: false,
        })
    }

    /// Loads its files again. The baker and the exposure stay, so the next bake redoes only what has changed, and a bake to
    /// a file goes on.
    pub fn reload(&mut self, gpu: &Gpu) -> Result<()> {
        let (storage, scene) = Storage::load(self.storage.args().clone())?;
        self.solve.iter().for_each(|(_, stop)| stop.cancel());
        let mut earlier = std::mem::replace(self, Self::new(gpu, storage, scene)?);
        std::mem::swap(&mut self.solver, &mut earlier.solver);
        self.has_baked = earlier.has_baked;
        self.export = earlier.export;
        self.metered = earlier.metered;
        Ok(())
    }

    pub fn name(&self) -> String {
        self.storage.args().scene.name()
    }

    pub fn is_modified(&self) -> bool {
        self.design != self.storage.saved
    }

    pub fn save(&mut self, lighting: Lighting) -> Result<PathBuf> {
        self.storage.save(&self.design, &self.scene, lighting)
    }

    /// Returns whether the file is a panorama in high dynamic range. If so, it is now the sky.
    pub fn open_environment(&mut self, path: &Path) -> bool {
        let is_linear = ["hdr", "exr"].iter().any(|extension| has_extension(path, extension));
        let Some(image) = is_linear.then(|| Image::open(path).ok()).flatten().filter(Image::is_panorama) else {
            return false;
        };
        self.design.sky.choose(SkySource::File(path.to_owned(), Environment::from_image(&image)));
        self.metered = [None; 2];
        self.is_sky_new = true;
        true
    }

    /// With its nodes where the design has them.
    pub fn moved_scene(&self) -> Scene {
        let mut scene = self.scene.clone();
        scene.set_moves(|node| self.design.move_of(node));
        scene
    }

    /// The materials of the scene's own files come before those of inserted models.
    pub fn own_material_count(&self) -> usize {
        let inserted = self.scene.meshes.iter().filter(|mesh| is_inserted(mesh));
        inserted.map(|mesh| mesh.material).min().unwrap_or(self.scene.materials.len()).max(1)
    }

    fn lit_under(&self, look: &Look) -> Option<&Scene> {
        self.lit.as_ref().filter(|_| look.lighting != Lighting::Direct)
    }

    pub fn light_groups(&self, look: &Look) -> Vec<String> {
        self.lit_under(look).filter(|_| look.lighting != Lighting::Live).unwrap_or(&self.scene).light_groups()
    }

    /// The stops by which the scene is exposed, before the look's own.
    pub fn exposure(&self, look: &Look) -> f32 {
        self.metered[usize::from(self.lit_under(look).is_some())].unwrap_or(self.scene.exposure)
    }

    /// Returns whether this look's exposure has yet to be metered.
    pub fn start_metering(&mut self, look: &Look) -> bool {
        self.metering = self.lit_under(look).is_some().into();
        // A new sky is metered once its light is solved.
        let is_current = self.metering == 0 || !self.is_sky_new;
        self.metered[self.metering].is_none()
            && !self.scene.has_exposure()
            && look.options.aov.is_exposed()
            && look.inspection.is_none_or(Inspection::shows_the_light)
            && is_current
    }

    pub fn set_metered(&mut self, stops: f32) {
        self.metered[self.metering] = Some(stops);
    }

    fn options_for(&self, look: &Look) -> BakeOptions {
        let options = self.storage.args().bake_options(look.lighting);
        BakeOptions { probes: look.inspection == Some(Inspection::Probes), ..options }
    }

    fn start_solving(&mut self, look: &Look) {
        let order = Order {
            scene: self.moved_scene().ready_to_move().into_owned(),
            options: self.options_for(look),
            stop: Stop::default(),
        };
        // A cache gives the real light sooner than a preview could be baked.
        let has_cache = order
            .options
            .cache
            .as_ref()
            .is_some_and(|folder| folder.read_dir().is_ok_and(|mut own| own.next().is_some()));
        // Previews are for the first wait alone. Later there is light to show meanwhile.
        let previews = !has_cache && !self.has_baked && (self.solve.is_none() || self.lit.is_none());
        // Bakes that are still under way share the stop, so that one call ends them all.
        let stop = self.solve.take().map(|(_, stop)| stop).filter(|stop| !stop.is_cancelled()).unwrap_or_default();
        self.solve = Some((order.options.clone(), stop.clone()));
        self.light = SolveState::Solving(None);
        self.stale_since = None;
        self.solver.send(Job::Bake { order: Order { stop, ..order }.into(), previews });
    }

    /// The solve is started again when it is next due.
    fn stop_solving(&mut self) {
        if let (SolveState::Solving(_), Some((_, stop))) = (&self.light, &self.solve) {
            stop.cancel();
            self.light = SolveState::Paused;
            self.stale_since = Some(Instant::now());
        }
    }

    /// Sends a job that needs the form factors, which a baked file does not hold.
    pub fn send_after_solving(&mut self, job: Job, look: &Look) {
        if self.stale_since.is_some()
            || matches!(self.light, SolveState::Unsolved | SolveState::Paused | SolveState::Stored)
        {
            self.start_solving(look);
        }
        self.solver.send(job);
    }

    /// Starts to bake the scene to the file that the panel names.
    pub fn start_export(&mut self) -> Result<()> {
        let mut scene = self.moved_scene();
        scene.meshes.retain(|mesh| !is_inserted(mesh));
        scene.hold_still();
        let job = self.export.start(scene, self.storage.args().radiosity.options())?;
        self.stop_solving();
        self.solver.send(job);
        Ok(())
    }

    /// Whether the light that is shown is that of the scene as it is.
    pub fn is_solved(&self) -> bool {
        matches!(self.light, SolveState::Solved(_) | SolveState::Stored) && self.stale_since.is_none()
    }

    /// Whether a solve is running, or will start by itself.
    pub fn is_at_work(&self, look: &Look) -> bool {
        self.export.is_running()
            || matches!(self.light, SolveState::Solving(_))
            || (look.lighting != Lighting::Direct && !self.is_solved())
    }

    fn is_solve_due(&self, look: &Look, is_held: bool) -> bool {
        if look.lighting == Lighting::Direct || self.export.is_running() {
            return false;
        }
        let wanted = self.options_for(look);
        let lacks_something = match (&self.light, &self.solve) {
            (SolveState::Stored, _) => {
                let has_probes = self.lit.iter().flat_map(|lit| &lit.lightmap).any(|own| own.probes.is_some());
                wanted.live || (wanted.probes && !has_probes) || look.inspection == Some(Inspection::Patches)
            }
            (_, Some((last, _))) => (wanted.live && !last.live) || (wanted.probes && !last.probes),
            (_, None) => true,
        };
        let has_waited = |since: Instant| !self.shows_live(look) || (!is_held && since.elapsed() > PAUSE);
        lacks_something || self.stale_since.is_some_and(has_waited)
    }

    fn shows_live(&self, look: &Look) -> bool {
        look.lighting == Lighting::Live && self.lit.as_ref().is_some_and(|lit| lit.live_system().is_some())
    }

    /// Takes up the design's changes, starts a solve if `look` needs one, and takes the solver's news. While the design
    /// `is_held`, its changes are all one step.
    pub fn update(&mut self, look: &Look, is_held: bool) -> Result<Update> {
        if self.design != self.applied {
            self.design.apply(&self.applied, &mut self.scene);
            self.applied.clone_from(&self.design);
            self.revision += 1;
            self.stale_since = Some(Instant::now());
            // It would be out of date, and until it ends it takes the device from the frames.
            if self.shows_live(look) {
                self.stop_solving();
            }
        }
        if !is_held {
            self.history.commit(&self.design);
        }
        let mut update = self.take_news()?;
        if self.is_solve_due(look, is_held) {
            self.start_solving(look);
        }
        self.is_sky_new &= !update.has_new_light;
        update.has_new_light &= look.lighting != Lighting::Direct;
        Ok(update)
    }

    fn take_news(&mut self) -> Result<Update> {
        let mut update = Update::default();
        for news in self.solver.news() {
            match news {
                News::Progress(progress) => self.light = SolveState::Solving(Some(progress)),
                News::Preview(scene) => {
                    self.lit = Some(*scene);
                    self.element_colors = None;
                    update.has_new_light = true;
                }
                News::Solved(solved) => {
                    let Solved { scene, report, element_colors, warnings } = *solved;
                    self.lit = Some(scene);
                    self.element_colors = element_colors;
                    self.warnings = warnings;
                    self.has_baked = true;
                    self.light = SolveState::Solved(report);
                    update.has_new_light = true;
                }
                News::Hemicube(picture) => self.hemicube = picture,
                News::Failed(error) => {
                    self.light = SolveState::Unsolved;
                    self.solve = None;
                    return Err(error);
                }
                News::Exporting(progress) => self.export.note(progress),
                News::Exported(outcome) => {
                    self.export.stop();
                    update.exported = Some(outcome);
                }
            }
        }
        Ok(update)
    }

    /// The scene to draw: the edits so far, under the latest light.
    pub fn shown(&self, look: &Look) -> Scene {
        let mut scene = self.lit_under(look).unwrap_or(&self.scene).clone();
        scene.exposure = self.exposure(look);
        scene.set_moves(|node| self.design.move_of(node));
        scene.materials.clone_from(&self.scene.materials);
        // A scene with no light of its own keeps the one that its bake gave it.
        if !self.scene.lights.is_empty() || !self.scene.source_groups().is_empty() {
            scene.lights.clone_from(&self.scene.lights);
            if self.shows_live(look) {
                scene.sky = self.scene.sky;
                scene.environment.clone_from(&self.scene.environment);
            }
        }
        scene.lightmap.iter_mut().for_each(|lightmap| _ = lightmap.live.take_if(|_| look.lighting != Lighting::Live));
        for (index, material) in scene.materials.iter_mut().enumerate().filter(|_| look.depth != 1.0) {
            *material = deepened(&self.scene, index, look.depth);
        }
        scene.shift_dynamic_meshes(look.shift);
        match look.inspection {
            None => {}
            Some(Inspection::Patches) => {
                self.element_colors.iter().for_each(|own| inspection::show_patches(&mut scene, own))
            }
            Some(Inspection::Probes) => inspection::show_probes(&mut scene),
            Some(Inspection::OverlappingUvs) => {
                scene = self.moved_scene();
                inspection::show_overlaps(&mut scene, self.options_for(look).lightmap_uv_set);
            }
        }
        scene
    }
}

fn is_inserted(mesh: &Mesh) -> bool {
    mesh.baking.role == Some(Role::Dynamic) && mesh.nodes().all(|node| node.is_none())
}
