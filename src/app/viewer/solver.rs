//! Radiosity on a thread of its own, so that the window stays responsive.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use glam::Vec3;
use image::Rgb32FImage;

use crate::gpu::Capture;
use crate::radiosity::Monitor;
use crate::scene::{Lightmap, Scene};
use crate::{BakeOptions, BakeReport, Baker, Error, Gpu, Progress, Quality, Result};

pub enum Job {
    Bake(Box<Scene>),
    /// Solve again from the hemicubes on, and capture their first batch.
    Capture(std::path::PathBuf),
    /// Show the hemicube where this ray, an origin and a direction, meets a surface.
    Hemicube(Vec3, Vec3),
}

pub enum News {
    Progress(Progress),
    /// The light so far.
    Preview(Box<Scene>),
    /// With the picture of its elements.
    Baked(Box<Scene>, BakeReport, Option<Box<Lightmap>>),
    Hemicube(Option<Rgb32FImage>),
    Failed(Error),
}

/// Dropping it interrupts the bake and waits for the thread.
pub struct Solver {
    jobs: Option<mpsc::Sender<Job>>,
    pub news: mpsc::Receiver<News>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Solver {
    pub fn new(gpu: &Gpu, options: BakeOptions) -> Result<Self> {
        let ((jobs, inbox), (outbox, news), stop) =
            (mpsc::channel(), mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let mut worker = Worker { baker: Baker::new(gpu)?, options, outbox, stop: stop.clone(), baked: None };
        let thread = std::thread::spawn(move || worker.serve(&inbox));
        Ok(Self { jobs: Some(jobs), news, stop, thread: Some(thread) })
    }

    pub fn send(&self, job: Job) {
        if let Some(jobs) = &self.jobs {
            _ = jobs.send(job);
        }
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}

struct Worker {
    baker: Baker,
    options: BakeOptions,
    outbox: mpsc::Sender<News>,
    stop: Arc<AtomicBool>,
    baked: Option<Box<Scene>>,
}

impl Worker {
    fn serve(&mut self, inbox: &mpsc::Receiver<Job>) {
        while let Ok(first) = inbox.recv() {
            // While a slider is dragged, only its latest value is worth solving.
            let mut jobs: Vec<_> = [first].into_iter().chain(inbox.try_iter()).collect();
            jobs.reverse();
            jobs.dedup_by(|older, newer| std::mem::discriminant(older) == std::mem::discriminant(newer));
            for job in jobs.into_iter().rev() {
                if let Err(error) = self.run(job) {
                    _ = self.outbox.send(News::Failed(error));
                }
            }
        }
    }

    fn run(&mut self, job: Job) -> Result<()> {
        match (job, self.baked.take()) {
            (Job::Bake(mut scene), earlier) => {
                scene.flatten()?;
                // A sketch, then a draft, light the level while the real bake runs.
                if earlier.is_none() {
                    self.sketch(&scene);
                }
                if earlier.is_none() && self.options.quality != Quality::Draft {
                    let draft = BakeOptions {
                        quality: Quality::Draft,
                        lightmap_uv_set: self.options.lightmap_uv_set,
                        sky_apart: self.options.sky_apart,
                        ..BakeOptions::default()
                    };
                    let lit = self.bake(&scene, &draft, true, None)?.scene;
                    _ = self.outbox.send(News::Preview(lit.into()));
                }
                self.finish(scene, earlier.is_none() && self.options.quality == Quality::Draft, None)
            }
            (Job::Capture(path), Some(scene)) => self.finish(scene, false, Capture::if_wanted(Some(&path))?),
            (Job::Hemicube(origin, direction), Some(scene)) => {
                let scene = self.baked.insert(scene);
                _ = self.outbox.send(News::Hemicube(self.baker.unfolded_hemicube(scene, origin, direction)?));
                Ok(())
            }
            (_, None) => Ok(()),
        }
    }

    /// If it fails, the real bake will say why.
    fn sketch(&mut self, scene: &Scene) {
        let mut on_progress = |_| Self::flow(&self.stop);
        if let Ok(Some(lit)) = self.baker.sketch(scene, &mut Monitor::new(&mut on_progress)) {
            _ = self.outbox.send(News::Preview(lit.into()));
        }
    }

    fn flow(stop: &AtomicBool) -> ControlFlow<()> {
        if stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn finish(&mut self, scene: Box<Scene>, shows_sweeps: bool, capture: Option<Capture>) -> Result<()> {
        let baked = self.bake(&scene, &self.options.clone(), shows_sweeps, capture)?;
        self.baked = Some(scene);
        _ = self.outbox.send(News::Baked(baked.scene.into(), baked.report, baked.element_colors.map(Box::new)));
        Ok(())
    }

    fn bake(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        shows_sweeps: bool,
        capture: Option<Capture>,
    ) -> Result<crate::Baked> {
        let mut on_progress = |progress| {
            _ = self.outbox.send(News::Progress(progress));
            Self::flow(&self.stop)
        };
        let mut on_preview = |scene: Scene| _ = self.outbox.send(News::Preview(scene.into()));
        let mut monitor = Monitor::new(&mut on_progress);
        monitor.capture = capture;
        monitor.wants_element_colors = true;
        monitor.on_preview = if shows_sweeps { Some(&mut on_preview) } else { None };
        self.baker.bake_monitored(scene, options, &mut monitor)
    }
}
