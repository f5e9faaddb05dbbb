//! Radiosity on a thread of its own, so that the window stays responsive.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use glam::Vec3;
use image::Rgb32FImage;

use crate::gpu::Capture;
use crate::radiosity::{Monitor, Warning};
use crate::scene::{Lightmap, Scene};
use crate::{BakeOptions, BakeReport, Baker, Error, Gpu, Progress, Quality, Result};

/// Stops a bake at its next report.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Clone)]
pub struct Order {
    pub scene: Scene,
    pub options: BakeOptions,
    pub stop: Stop,
}

pub enum Job {
    /// Light the scene for the window. With `previews`, rougher light comes first.
    Bake { order: Box<Order>, previews: bool },
    /// Bake to a file.
    Export(Box<Order>, PathBuf),
    /// Solve again from the hemicubes on, and capture their first batch.
    Capture(PathBuf),
    /// Show the hemicube where this ray, an origin and a direction, meets a surface.
    Hemicube(Vec3, Vec3),
}

pub struct Solved {
    pub scene: Scene,
    pub report: BakeReport,
    /// The picture of its elements.
    pub element_colors: Option<Lightmap>,
    pub warnings: Vec<Warning>,
}

pub enum News {
    Progress(Progress),
    /// The light so far.
    Preview(Box<Scene>),
    Solved(Box<Solved>),
    Hemicube(Option<Rgb32FImage>),
    Failed(Error),
    Exporting(Progress),
    Exported(Result<PathBuf>),
}

/// Dropping it interrupts the bake and waits for the thread.
pub struct Solver {
    jobs: Option<mpsc::Sender<Job>>,
    /// Each piece comes with the stop of the order that it is about.
    news: mpsc::Receiver<(News, Stop)>,
    closing: Stop,
    thread: Option<JoinHandle<()>>,
}

impl Solver {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let (jobs, inbox) = mpsc::channel();
        let (outbox, news) = mpsc::channel();
        let closing = Stop::default();
        let mut worker = Worker { baker: Baker::new(gpu)?, outbox, closing: closing.clone(), last: None };
        let thread = std::thread::spawn(move || worker.serve(&inbox));
        Ok(Self { jobs: Some(jobs), news, closing, thread: Some(thread) })
    }

    pub fn send(&self, job: Job) {
        if let Some(jobs) = &self.jobs {
            _ = jobs.send(job);
        }
    }

    /// What has happened since the last call, but for orders that have been stopped.
    pub fn news(&self) -> Vec<News> {
        self.news.try_iter().filter(|(_, stop)| !stop.is_cancelled()).map(|(news, _)| news).collect()
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        self.closing.cancel();
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}

struct Worker {
    baker: Baker,
    outbox: mpsc::Sender<(News, Stop)>,
    closing: Stop,
    /// The last order that lit the window.
    last: Option<Box<Order>>,
}

impl Worker {
    fn serve(&mut self, inbox: &mpsc::Receiver<Job>) {
        while let Ok(first) = inbox.recv() {
            // While a slider is dragged, only its latest value is worth solving.
            let mut jobs: Vec<_> = [first].into_iter().chain(inbox.try_iter()).collect();
            jobs.reverse();
            jobs.dedup_by(|older, newer| std::mem::discriminant(older) == std::mem::discriminant(newer));
            jobs.into_iter().rev().for_each(|job| self.run(job));
        }
    }

    fn run(&mut self, job: Job) {
        let (order, outcome) = match (job, self.last.take()) {
            (Job::Export(order, path), last) => {
                let outcome = self.export(&order, path);
                _ = self.outbox.send((News::Exported(outcome), order.stop));
                self.last = last;
                return;
            }
            (Job::Bake { order, previews }, _) => {
                let outcome = self.light(&order, previews);
                (order, outcome)
            }
            (Job::Capture(path), Some(order)) => {
                let outcome = Capture::if_wanted(Some(&path)).and_then(|capture| self.finish(&order, false, capture));
                (order, outcome)
            }
            (Job::Hemicube(origin, direction), Some(order)) => {
                let picture = self.baker.unfolded_hemicube(&order.scene, origin, direction);
                let outcome = picture.map(|picture| self.tell(&order, News::Hemicube(picture)));
                (order, outcome)
            }
            (_, None) => return,
        };
        match outcome {
            Ok(()) => self.last = Some(order),
            Err(error) => self.tell(&order, News::Failed(error)),
        }
    }

    fn tell(&self, order: &Order, news: News) {
        _ = self.outbox.send((news, order.stop.clone()));
    }

    /// With `previews`, a sketch and then a draft light the level while the real bake runs.
    fn light(&mut self, order: &Order, previews: bool) -> Result<()> {
        let Order { scene, options, .. } = order;
        if previews {
            self.sketch(order)?;
        }
        let is_draft = options.is_draft();
        if previews && !is_draft {
            let BakeOptions { lightmap_uv_set, sky_apart, probes, live, .. } = *options;
            let draft = BakeOptions {
                quality: Quality::Draft,
                lightmap_uv_set,
                sky_apart,
                probes,
                live,
                ..BakeOptions::default()
            };
            let solved = self.bake(&Order { options: draft, ..order.clone() }, true, None)?;
            self.tell(order, News::Preview(solved.scene.with_movers_of(scene).into()));
        }
        self.finish(order, previews && is_draft, None)
    }

    /// If the sketch fails, the real bake will say why.
    fn sketch(&mut self, order: &Order) -> Result<()> {
        let mut flat = order.scene.clone();
        flat.flatten()?;
        let mut on_progress = |_| flow(&self.closing, order);
        if let Ok(Some(lit)) = self.baker.sketch(&flat, &mut Monitor::new(&mut on_progress)) {
            self.tell(order, News::Preview(lit.with_movers_of(&order.scene).into()));
        }
        Ok(())
    }

    fn finish(&mut self, order: &Order, shows_sweeps: bool, capture: Option<Capture>) -> Result<()> {
        let solved = self.bake(order, shows_sweeps, capture)?;
        self.tell(order, News::Solved(Solved { scene: solved.scene.with_movers_of(&order.scene), ..solved }.into()));
        Ok(())
    }

    fn bake(&mut self, order: &Order, shows_sweeps: bool, capture: Option<Capture>) -> Result<Solved> {
        let tell = |news| _ = self.outbox.send((news, order.stop.clone()));
        let mut on_progress = |progress| {
            tell(News::Progress(progress));
            flow(&self.closing, order)
        };
        let mut on_preview = |scene: Scene| tell(News::Preview(scene.with_movers_of(&order.scene).into()));
        let mut monitor = Monitor::new(&mut on_progress);
        monitor.capture = capture;
        monitor.wants_element_colors = true;
        monitor.warnings = Some(Vec::new());
        monitor.on_preview = if shows_sweeps { Some(&mut on_preview) } else { None };
        let baked = self.baker.bake_monitored(&order.scene, &order.options, &mut monitor)?;
        let warnings = monitor.warnings.unwrap_or_default();
        Ok(Solved { scene: baked.scene, report: baked.report, element_colors: baked.element_colors, warnings })
    }

    fn export(&mut self, order: &Order, path: PathBuf) -> Result<PathBuf> {
        let on_progress = |progress| {
            _ = self.outbox.send((News::Exporting(progress), order.stop.clone()));
            flow(&self.closing, order)
        };
        let baked = self.baker.bake_with_progress(&order.scene, &order.options, on_progress)?;
        if flow(&self.closing, order).is_break() {
            return Err(Error::Interrupted);
        }
        baked.save(&path).map(|_| path)
    }
}

fn flow(closing: &Stop, order: &Order) -> ControlFlow<()> {
    if closing.is_cancelled() || order.stop.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
