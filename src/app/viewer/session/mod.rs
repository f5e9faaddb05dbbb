//! One open window: its input, its state and its frames.

mod input;
mod requests;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use glam::Vec3;
use winit::event::WindowEvent;
use winit::keyboard::KeyCode;

use super::desktop::Desktop;
use super::document::{Document, SolveState};
use super::navigation::Visit;
use super::pace::Pace;
use super::painter::Painter;
use super::panel::Panel;
use super::planner::{Planned, Planner, Side, Wanted};
use super::playback::Playback;
use super::question::{Answer, Pending};
use super::settings::{Look, Request, Settings};
use super::storage::Storage;
use crate::app::args::{Lighting, ViewArgs};
use crate::frame::{Display, Frame, Shot};
use crate::gpu::{Capture, Use};
use crate::render::FRAMES_IN_FLIGHT;
use crate::scene::{Camera, Scene};
use crate::{Error, Gpu, RenderOptions, Result, name_of};

/// What to tell the user.
type Message = Option<String>;

pub struct Session {
    settings: Settings,
    document: Document,
    panel: Panel,
    camera: Camera,
    /// The camera that a reset returns to, and the scene's size.
    home: (Camera, f32),
    requests: Vec<Request>,
    visit: Option<Visit>,
    /// What waits for the user's word on unsaved changes, and that word.
    question: Option<Pending>,
    answer: Option<Answer>,
    /// Whether the user is in the middle of a drag, or of typing.
    is_design_held: bool,
    /// Whether a field had the keys when the last frame ended.
    were_keys_taken: bool,
    capture: Option<Capture>,
    /// The scene on each side of the screen, and the look that they were prepared for.
    sides: Vec<Side>,
    planned: Option<Look>,
    /// The revision of the document that they have been told of.
    followed: u64,
    /// Whether the scene has changed since the last plans were started.
    is_changed: bool,
    /// Whether the user has left the exposure to be metered.
    meters: bool,
    counts_frames: bool,
    /// The window's size and the pose that were last drawn.
    drawn_size: glam::UVec2,
    drawn_pose: (Option<String>, Option<f32>),
    pace: Pace,
    /// For each of the last frames, from the newest: by how much its picture was shrunk, if it drew one.
    in_flight: [Option<u32>; FRAMES_IN_FLIGHT],
    title: String,
    planner: Planner,
    painter: Painter,
    input: egui_winit::State,
    desktop: Desktop,
    holds_command: bool,
    /// Of what was last opened.
    folder: PathBuf,
    pub display: Display,
    pub frames_drawn: u64,
    pub has_quit: bool,
}

impl Session {
    pub fn new(gpu: &Gpu, display: Display, args: &ViewArgs, storage: Storage, scene: Scene) -> Result<Self> {
        let (software, usual) = (gpu.info().software, args.draw.render_options()?);
        let options =
            RenderOptions { samples: args.draw.picture.samples.unwrap_or(if software { 1 } else { 4 }), ..usual };
        let lighting = Lighting::for_scene(args.draw.lighting, &scene);
        let camera = args.draw.camera.camera(&scene, options.size)?;
        let context = egui::Context::default();
        context.set_theme(egui::Theme::Dark);
        context.all_styles_mut(|style| {
            // Fades would take many slow frames.
            style.animation_time = 0.0;
            style.visuals.override_text_color = Some(egui::Color32::from_gray(215));
        });
        let look = Look {
            options,
            second: args.split,
            lighting,
            inspection: None,
            selection: None,
            depth: 1.0,
            shift: Vec3::ZERO,
        };
        Ok(Self {
            settings: Settings {
                look,
                split: 0.5,
                flies: false,
                shows_panel: true,
                redraws: !software || args.frames.is_some(),
            },
            home: (camera, scene.bounds().diagonal()),
            document: Document::new(gpu, storage, scene)?,
            panel: Panel::new(Playback::new(&args.draw)),
            camera,
            requests: Vec::new(),
            visit: None,
            question: None,
            answer: None,
            is_design_held: false,
            were_keys_taken: false,
            capture: Capture::if_wanted(args.draw.device.capture.as_deref())?,
            sides: Vec::new(),
            planned: None,
            followed: 0,
            is_changed: true,
            counts_frames: args.frames.is_some(),
            meters: args.draw.picture.exposure.is_none(),
            drawn_size: glam::UVec2::ZERO,
            drawn_pose: (args.draw.motion.animation.clone(), args.draw.motion.time),
            pace: Pace::new(software),
            in_flight: Default::default(),
            title: String::new(),
            planner: Planner::new(gpu)?,
            painter: Painter::new(&gpu.device, display.swapchain.format())?,
            input: egui_winit::State::new(context, egui::ViewportId::ROOT, &display.window, None, None, Some(4096)),
            desktop: Desktop::new(&display.window),
            holds_command: false,
            folder: args.draw.scene.path().with_file_name("."),
            display,
            frames_drawn: 0,
            has_quit: false,
        })
    }

    pub fn handle(&mut self, event: &WindowEvent) {
        // egui pastes what it was last given.
        if let WindowEvent::KeyboardInput { event: key, .. } = event
            && self.holds_command
            && (key.physical_key == KeyCode::KeyV || key.logical_key == "v")
        {
            self.input.set_clipboard_text(self.desktop.clipboard().unwrap_or_default());
        }
        if self.input.on_window_event(&self.display.window, event).repaint && *event != WindowEvent::RedrawRequested {
            self.display.window.request_redraw();
        }
        match event {
            WindowEvent::CloseRequested if Pending::Quit.would_lose_work(&self.document) => {
                self.requests.push(Request::Quit);
                // A window that is minimized draws no frame, and so could not ask.
                self.display.window.set_minimized(false);
                self.display.window.request_redraw();
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.has_quit = true,
            WindowEvent::ModifiersChanged(held) => {
                self.holds_command = held.state().control_key() || held.state().super_key()
            }
            WindowEvent::DroppedFile(path) => self.requests.push(Request::Open(path.clone())),
            _ => {}
        }
    }

    /// Runs one frame. Returns how soon another is wanted even if nothing happens.
    pub fn frame(&mut self, gpu: &Gpu) -> Result<Duration> {
        let before = (self.camera, self.settings.split);
        let (context, raw) = (self.input.egui_ctx().clone(), self.input.take_egui_input(&self.display.window));
        let mut output = context.run_ui(raw, |ui| self.interact(ui, gpu));
        self.input.handle_platform_output(&self.display.window, std::mem::take(&mut output.platform_output));
        self.painter.update_textures(&mut output.textures_delta)?;

        self.serve_all(gpu)?;
        self.update_document()?;
        if self.display.size().min_element() == 0 || self.display.window.is_minimized() == Some(true) {
            return Ok(Duration::from_millis(100));
        }
        // Counted frames and captures must show what was asked for.
        self.plan(self.sides.is_empty() || self.capture.is_some() || self.counts_frames)?;
        // The light groups follow their sliders at once. Only reflections wait for the next plans.
        for side in &mut self.sides {
            if side.scene.set_light_groups(&self.settings.look.options.groups)? {
                self.pace.invalidate();
            }
        }
        self.pose()?;
        let is_resized = std::mem::replace(&mut self.drawn_size, self.display.size()) != self.drawn_size;
        if is_resized || before != (self.camera, self.settings.split) {
            self.pace.invalidate();
        }

        let solving = matches!(self.document.light, SolveState::Solving(_)) || self.document.export.is_running();
        // Frames that wait for the display would hold up the solver, which shares their queue.
        let redraws = self.settings.redraws && !solving;
        let primitives = context.tessellate(output.shapes, output.pixels_per_point);
        // A capture should show the finished picture, and hold nothing of the solver's.
        let mut capture = self.capture.take_if(|_| !solving);
        let shrink = if capture.is_some() { Some(1) } else { self.pace.next(redraws, solving) };
        Capture::once(&mut capture, || self.present(shrink, &primitives, output.pixels_per_point))?;
        let is_light_moving = !self.sides.iter().all(|side| side.scene.is_settled());
        if is_light_moving {
            self.pace.invalidate();
        }
        self.update_title(is_light_moving);

        let wanted =
            output.viewport_output.values().map(|viewport| viewport.repaint_delay).min().unwrap_or(Duration::MAX);
        let is_moving = redraws
            || is_light_moving
            || self.visit.is_some()
            || self.panel.playback.is_playing()
            || context.input(|input| !input.keys_down.is_empty());
        let is_at_work = self.document.is_at_work(&self.settings.look) || self.planner.is_busy();
        let is_idle = self.pace.is_settled() && !is_at_work && self.in_flight.iter().all(Option::is_none);
        Ok(wanted.min(Duration::from_millis(if is_moving {
            0
        } else if is_idle {
            500
        } else {
            60
        })))
    }

    fn update_document(&mut self) -> Result<()> {
        match self.document.update(&self.settings.look, self.is_design_held) {
            Ok(update) => {
                self.is_changed |= update.has_new_light;
                let exported = update.exported.transpose();
                self.report(exported.map(|path| Some(format!("wrote {}", path?.display()))))
            }
            Err(error) => {
                self.settings.look.lighting = Lighting::Direct;
                self.settings.look.inspection = None;
                self.report(Err(error))
            }
        }
    }

    /// Shows the document's edits with the plans that there are, as far as those can.
    fn follow_edits(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.followed, self.document.revision) != self.document.revision {
            for side in &mut self.sides {
                self.is_changed |= !side.follow(&self.document)?;
            }
            self.pace.invalidate();
        }
        Ok(())
    }

    /// Brings the scenes, and the camera if it follows the file's, to the playback's time.
    fn pose(&mut self) -> Result<()> {
        let playback = &mut self.panel.playback;
        playback.advance(&self.document.scene);
        let Some(time) = playback.time else { return Ok(()) };
        for side in &mut self.sides {
            side.scene.set_time(playback.animation.as_deref(), time)?;
        }
        if (&playback.animation, playback.time) != (&self.drawn_pose.0, self.drawn_pose.1) {
            self.drawn_pose = (playback.animation.clone(), playback.time);
            self.pace.invalidate();
            if playback.follows_camera && self.document.scene.has_moving_camera() {
                self.camera = self.sides.first().map_or(self.camera, |side| side.scene.view(1.0));
            }
        }
        Ok(())
    }

    /// Shows the outcome in the panel. Only the device's own failure ends the session.
    fn report(&mut self, outcome: Result<Message>) -> Result<()> {
        let (text, is_failure) = match outcome {
            Ok(None) => return Ok(()),
            Ok(Some(text)) => (text, false),
            Err(error @ (Error::DeviceLost | Error::Vulkan(_))) => return Err(error),
            Err(error) => (error.to_string(), true),
        };
        log::log!(if is_failure { log::Level::Error } else { log::Level::Info }, "{text}");
        self.panel.message = Some((text, is_failure));
        self.display.window.request_redraw();
        Ok(())
    }

    fn options_of_sides(&self, look: &Look) -> Vec<RenderOptions> {
        let size = self.display.size().max(glam::UVec2::ONE);
        look.sides().into_iter().map(|options| RenderOptions { size, ..options }).collect()
    }

    fn planned_look(&self) -> &Look {
        self.planned.as_ref().unwrap_or(&self.settings.look)
    }

    /// Takes the planner's plans if they are ready. A look that cannot be drawn gives way to the last that could.
    fn take_plans(&mut self, wait: bool) -> Result<()> {
        match self.planner.finish(wait) {
            None => {}
            Some((Wanted { look, revision }, Ok(Planned { sides, stops }))) => {
                stops.into_iter().for_each(|stops| self.document.set_metered(stops));
                self.sides = sides;
                self.planned = Some(look);
                self.followed = revision;
                self.pace.invalidate();
            }
            Some((_, Err(error))) if self.frames_drawn == 0 => return Err(error),
            Some((_, Err(error))) => {
                self.settings.look = Look { selection: self.settings.look.selection, ..self.planned_look().clone() };
                self.planned = Some(self.settings.look.clone());
                self.report(Err(error))?;
            }
        }
        Ok(())
    }

    /// Brings the plans up to date; or unless told to `wait`, starts to.
    fn plan(&mut self, wait: bool) -> Result<()> {
        self.take_plans(wait)?;
        self.follow_edits()?;
        let look = &self.settings.look;
        if !self.planner.is_busy() && (std::mem::take(&mut self.is_changed) || self.planned.as_ref() != Some(look)) {
            let meters_from = (self.meters && self.document.start_metering(look)).then_some(self.camera);
            let wanted = Wanted { look: look.clone(), revision: self.document.revision };
            self.planner.start(wanted, self.document.shown(look), self.options_of_sides(look), meters_from);
            self.take_plans(wait)?;
        }
        Ok(())
    }

    /// Draws the picture at 1 / `shrink` of the window's size, or with `None` shows the last one again.
    fn present(&mut self, shrink: Option<u32>, primitives: &[egui::ClippedPrimitive], scale: f32) -> Result<()> {
        if let Some(shrink) = self.in_flight[FRAMES_IN_FLIGHT - 1].take() {
            self.measure(shrink)?;
        }
        let presented = self.display.draw(|frame| {
            let start = Instant::now();
            let is_repeated = shrink.is_none() && self.sides.iter().all(|side| side.scene.repeat(frame));
            if !is_repeated {
                record(&mut self.sides, frame, self.camera, self.settings.split, shrink.unwrap_or(1))?;
                self.panel.graph.cpu_ms = 1e3 * start.elapsed().as_secs_f32();
            }
            frame.clear_if_blank();
            frame.commands.transition(frame.image, Use::ColorTarget, Use::ColorTarget);
            self.painter.draw(frame.commands, frame.slot, frame.image, primitives, scale)
        });
        if presented? {
            self.in_flight.rotate_right(1);
            self.in_flight[0] = shrink;
            self.frames_drawn += u64::from(shrink.is_some());
            shrink.into_iter().for_each(|shrink| self.pace.drew(shrink));
        }
        Ok(())
    }

    /// Takes the times of the oldest frame in flight, which was drawn so many times smaller.
    fn measure(&mut self, shrink: u32) -> Result<()> {
        let queries = self.display.earlier(FRAMES_IN_FLIGHT).measured()?;
        self.pace.measured(queries.pass_times()?.map(|(_, time)| time as f32).sum(), shrink);
        // Only the newest frame's updates are still known. They were submitted before that frame, and end sooner.
        let updates =
            self.sides.first().and_then(|side| side.scene.plan()).map(|plan| plan.updates.pass_times()).transpose()?;
        self.panel.graph.add(updates.into_iter().flatten().chain(queries.pass_times()?));
        self.panel.graph.triangles = queries.triangles()?;
        Ok(())
    }

    /// The title says what is shown, so it waits for the plans.
    fn update_title(&mut self, is_light_moving: bool) {
        let Self { document, settings: Settings { look, .. }, .. } = &*self;
        if self.planned.as_ref() != Some(look) {
            return;
        }
        let is_final = document.is_solved() && !self.planner.is_busy() && !self.is_changed && !is_light_moving;
        let light =
            if look.lighting == Lighting::Direct || is_final { name_of(&look.lighting) } else { "solving".into() };
        let selection = self.panel.editor.name_of_selection(document);
        let states = [(document.export.is_running(), "baking"), (self.question.is_some(), "asking")];
        let states = states.into_iter().filter(|(holds, _)| *holds).map(|(_, state)| state.to_owned());
        let parts: Vec<_> = [look.summary(), light].into_iter().chain(selection).chain(states).collect();
        let star = if document.is_modified() { "*" } else { "" };
        let title = format!("{}{star}: {} - Rugose", document.name(), parts.join(", "));
        if title != self.title {
            self.display.window.set_title(&title);
            self.title = title;
        }
    }
}

/// Draws one scene over the whole frame, or two on either side of `split`.
fn record(sides: &mut [Side], frame: &mut Frame, camera: Camera, split: f32, shrink: u32) -> Result<()> {
    let split = if sides.len() > 1 { split } else { 1.0 };
    for (side, columns) in sides.iter_mut().zip([0.0..split, split..1.0]) {
        side.scene.record(frame, Shot { camera, columns, shrink })?;
    }
    Ok(())
}
