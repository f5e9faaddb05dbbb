//! Frame times. Techniques take turns frame by frame, so a drifting clock or temperature affects all alike.

use std::collections::BTreeMap;
use std::time::Instant;

use super::Settings;
use super::statistics::Statistics;
use super::views::View;
use crate::Result;
use crate::frame::{self, Target};
use crate::gpu::Commands;
use crate::render::{Canvas, Plan};
use crate::scene::Camera;

/// Somewhere to draw.
pub trait Screen {
    /// Has `record` draw a frame, and submits it. Returns its commands.
    fn frame(&mut self, record: &mut dyn FnMut(&mut frame::Frame) -> Result<()>) -> Result<&Commands>;
}

impl Screen for Target {
    fn frame(&mut self, record: &mut dyn FnMut(&mut frame::Frame) -> Result<()>) -> Result<&Commands> {
        self.draw(record)?;
        Ok(&self.commands)
    }
}

struct Frame {
    passes: Vec<(&'static str, f64)>,
    cpu_ms: f64,
    triangles: Option<u64>,
}

impl Frame {
    fn gpu_ms(&self) -> f64 {
        self.passes.iter().map(|pass| pass.1).sum()
    }
}

/// One variant's frames. A round has one for each view, and a sample is a round's mean, so that the spread is the
/// noise and not the difference between the views.
#[derive(Default)]
pub struct Timing {
    rounds: Vec<Vec<Frame>>,
    /// The shadow maps are drawn once, before the first frame, and in no figure but this.
    pub shadows_ms: Option<f64>,
}

impl Timing {
    fn statistics(&self, value: impl Fn(&Frame) -> f64) -> Statistics {
        Statistics::of(self.rounds.iter().map(|round| mean(round, &value)))
    }

    /// The device's milliseconds in each round.
    pub fn samples(&self) -> Vec<f64> {
        self.rounds.iter().map(|round| mean(round, Frame::gpu_ms)).collect()
    }

    pub fn gpu_ms(&self) -> Statistics {
        self.statistics(Frame::gpu_ms)
    }

    pub fn cpu_ms(&self) -> Statistics {
        self.statistics(|frame| frame.cpu_ms)
    }

    pub fn passes(&self) -> BTreeMap<String, Statistics> {
        let time = |frame: &Frame, name| frame.passes.iter().filter(|pass| pass.0 == name).map(|pass| pass.1).sum();
        self.rounds[0][0]
            .passes
            .iter()
            .map(|&(name, _)| (name.into(), self.statistics(|frame| time(frame, name))))
            .collect()
    }

    /// The median device and host times, and the triangles.
    pub fn of_view(&self, view: usize) -> (f64, f64, Option<u64>) {
        let median =
            |value: fn(&Frame) -> f64| Statistics::of(self.rounds.iter().map(|round| value(&round[view]))).median;
        (median(Frame::gpu_ms), median(|frame| frame.cpu_ms), self.rounds[0][view].triangles)
    }
}

fn mean(round: &[Frame], value: impl Fn(&Frame) -> f64) -> f64 {
    round.iter().map(value).sum::<f64>() / round.len() as f64
}

pub fn measure(
    screen: &mut dyn Screen,
    plans: &mut [&mut Plan],
    views: &[View],
    settings: &Settings,
    on_progress: &mut dyn FnMut(f32) -> Result<()>,
) -> Result<Vec<Timing>> {
    let mut timings: Vec<_> = plans.iter().map(|_| Timing::default()).collect();
    let mut canvas = None;
    let rounds = settings.warmup + settings.frames;
    for round in 0..rounds {
        let mut frames: Vec<Vec<Frame>> = plans.iter().map(|_| Vec::new()).collect();
        for (done, view) in views.iter().enumerate() {
            // Each round starts with another technique, so that none always follows the same one's caches.
            for index in (0..plans.len()).map(|turn| (turn + round as usize) % timings.len()).collect::<Vec<_>>() {
                on_progress((round as f32 + done as f32 / views.len() as f32) / rounds as f32)?;
                plans[index].update(&view.camera, settings.variants[0].options.size)?;
                let shadows = plans[index].updates.pass_times()?.into_iter().map(|(_, time)| time);
                timings[index].shadows_ms = timings[index].shadows_ms.or(shadows.reduce(|a, b| a + b));
                frames[index].push(time_frame(screen, &mut canvas, plans[index], &view.camera, settings)?);
            }
        }
        if round >= settings.warmup {
            timings.iter_mut().zip(frames).for_each(|(timing, frames)| timing.rounds.push(frames));
        }
    }
    Ok(timings)
}

/// The canvas is made for the first frame. It has the settings' size, whatever the screen's is.
fn time_frame(
    screen: &mut dyn Screen,
    canvas: &mut Option<Canvas>,
    plan: &mut Plan,
    camera: &Camera,
    settings: &Settings,
) -> Result<Frame> {
    let mut cpu_ms = 0.0;
    let commands = screen.frame(&mut |frame| {
        let canvas = match canvas {
            Some(canvas) => canvas,
            None => canvas.insert(Canvas::new(
                frame.commands.device(),
                &settings.variants[0].options,
                frame.image.spec().format,
            )?),
        };
        let start = Instant::now();
        frame.draw(canvas, plan, &(*camera).into())?;
        cpu_ms = 1e3 * start.elapsed().as_secs_f64();
        Ok(())
    })?;
    let queries = commands.measured()?;
    Ok(Frame { passes: queries.pass_times()?.collect(), cpu_ms, triangles: queries.triangles()? })
}
