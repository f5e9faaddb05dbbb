//! The panel's bake to a file.

use std::path::PathBuf;
use std::time::Instant;

use egui::{ProgressBar, TextEdit, Ui};

use super::solver::{Job, Order, Stop};
use crate::ledger::Outputs;
use crate::output::has_extension;
use crate::scene::Scene;
use crate::{BakeOptions, Error, Progress, Result};

/// Before this fraction is done, the time so far says little of the rest.
const LEAST_TO_ESTIMATE: f32 = 0.08;

pub struct Export {
    path: String,
    keeps_scene: bool,
    has_probes: bool,
    running: Option<Running>,
}

struct Running {
    stop: Stop,
    /// The first report with its time, and the last one.
    first: Option<(Progress, Instant)>,
    last: Option<Progress>,
}

impl Export {
    pub fn new(path: PathBuf) -> Self {
        Self { path: path.to_string_lossy().into_owned(), keeps_scene: false, has_probes: true, running: None }
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Returns the job for the solver. The options are those of `rugose bake`.
    pub fn start(&mut self, scene: Scene, options: BakeOptions) -> Result<Job> {
        let path = PathBuf::from(self.path.trim());
        if !has_extension(&path, "glb") {
            return Err(Error::file(path, "a bake's name must end in .glb"));
        }
        let sky_apart = options.keeps_sky_apart();
        let options = BakeOptions { sky_apart, probes: self.has_probes, keep_scene: self.keeps_scene, ..options };
        Outputs::of([&path]).and(options.export().paths(&path, None)).check()?;
        self.stop();
        let running = self.running.insert(Running { stop: Stop::default(), first: None, last: None });
        Ok(Job::Export(Order { scene, options, stop: running.stop.clone() }.into(), path))
    }

    pub fn stop(&mut self) {
        self.running.take().iter().for_each(|running| running.stop.cancel());
    }

    pub fn note(&mut self, progress: Progress) {
        if let Some(running) = &mut self.running {
            running.first.get_or_insert((progress, Instant::now()));
            running.last = Some(progress);
        }
    }

    /// Returns whether the user wants to start.
    pub fn show(&mut self, ui: &mut Ui) -> bool {
        if let Some(running) = &self.running {
            let bar = ProgressBar::new(running.last.map_or(0.0, |last| last.done)).text(running.text());
            if ui.horizontal(|ui| (ui.button("cancel").clicked(), ui.add(bar))).inner.0 {
                self.stop();
            }
            return false;
        }
        let row = |ui: &mut Ui| {
            let is_wanted = ui.button("bake to").on_hover_text("Ctrl+B").clicked();
            ui.add(TextEdit::singleline(&mut self.path).desired_width(f32::INFINITY));
            is_wanted
        };
        let is_wanted = ui.horizontal(row).inner;
        ui.horizontal(|ui| {
            ui.checkbox(&mut self.has_probes, "with probes");
            ui.checkbox(&mut self.keeps_scene, "keep the scene").on_hover_text("Write the model as it is, plus light");
        });
        is_wanted
    }
}

impl Running {
    fn text(&self) -> String {
        let Some(((first, started), last)) = self.first.zip(self.last) else { return "waiting".into() };
        let done = last.done - first.done;
        if done < LEAST_TO_ESTIMATE {
            return last.stage.into();
        }
        let seconds = (started.elapsed().as_secs_f32() * (1.0 - last.done) / done).ceil();
        let left = if seconds < 100.0 { format!("{seconds} s") } else { format!("{:.0} min", seconds / 60.0) };
        format!("{}, about {left} left", last.stage)
    }
}
