//! What the user asks for once: opening, saving, pictures and quitting.

use std::path::{Path, PathBuf};

use glam::{UVec2, Vec2, Vec3};

use super::{Message, Session, record};
use crate::app::args::Lighting;
use crate::app::viewer::browser::Browser;
use crate::app::viewer::document::Document;
use crate::app::viewer::navigation::Visit;
use crate::app::viewer::playback::Playback;
use crate::app::viewer::question::{Answer, Pending};
use crate::app::viewer::settings::Request;
use crate::app::viewer::solver::Job;
use crate::app::viewer::storage::Storage;
use crate::frame::Target;
use crate::gpu::Capture;
use crate::{Gpu, Result, output};

impl Session {
    pub(super) fn serve_all(&mut self, gpu: &Gpu) -> Result<()> {
        if let Some((answer, pending)) = self.answer.take().and_then(|answer| Some((answer, self.question.take()?))) {
            let outcome = self.follow_answer(answer, pending, gpu);
            self.report(outcome)?;
        }
        self.requests.extend(self.desktop.dropped().map(Request::Open));
        for request in std::mem::take(&mut self.requests) {
            let outcome = self.serve(request, gpu);
            self.report(outcome)?;
        }
        if self.question.is_none() && self.document.storage.has_changed_on_disk() {
            let outcome = self.unless_unsaved(Pending::Reload, gpu);
            self.report(outcome)?;
        }
        Ok(())
    }

    fn serve(&mut self, request: Request, gpu: &Gpu) -> Result<Message> {
        match request {
            Request::Open(path) if self.document.open_environment(&path) => self.is_changed = true,
            Request::Open(path) => return self.unless_unsaved(Pending::Open(path), gpu),
            Request::Quit => return self.unless_unsaved(Pending::Quit, gpu),
            Request::Browse => self.panel.browser = Some(Browser::at(&self.folder)),
            Request::Save => return self.save(),
            Request::Export if self.document.export.is_running() => {}
            Request::Export => self.document.start_export()?,
            Request::Visit(place) => self.visit = Some(Visit::new(self.camera, place, self.home.1)),
            Request::PlayOrPause => self.panel.playback.toggle(),
            Request::ResetCamera => self.camera = self.home.0,
            Request::Screenshot => return self.take_screenshot(gpu),
            Request::CaptureFrame | Request::CaptureHemicubes => {
                let path = unused_name("rdc");
                let capture = Capture::if_wanted(Some(&path))?;
                if request == Request::CaptureFrame {
                    self.capture = capture
                } else {
                    self.document.send_after_solving(Job::Capture(path.clone()), &self.settings.look)
                }
                return Ok(Some(format!("capturing to {}", path.display())));
            }
        }
        Ok(None)
    }

    /// Goes on at once if nothing would be lost, and else asks first.
    fn unless_unsaved(&mut self, pending: Pending, gpu: &Gpu) -> Result<Message> {
        if !pending.would_lose_work(&self.document) {
            return self.go_on(pending, gpu);
        }
        self.question = Some(pending);
        self.display.window.request_redraw();
        Ok(None)
    }

    fn follow_answer(&mut self, answer: Answer, pending: Pending, gpu: &Gpu) -> Result<Message> {
        self.display.window.request_redraw();
        match answer {
            Answer::Cancel => Ok(None),
            Answer::Discard => self.go_on(pending, gpu),
            Answer::Save => {
                let saved = self.save()?;
                self.report(Ok(saved))?;
                self.go_on(pending, gpu)
            }
        }
    }

    fn go_on(&mut self, pending: Pending, gpu: &Gpu) -> Result<Message> {
        match pending {
            Pending::Quit => self.has_quit = true,
            Pending::Open(path) => self.open(&path, gpu)?,
            Pending::Reload => {
                self.document.reload(gpu)?;
                self.start_on_new_document();
                let playback = &mut self.panel.playback;
                playback.animation.take_if(|name| !self.document.scene.animations().contains(&name.as_str()));
                return Ok(Some(format!("{} has changed, and is loaded again", self.document.name())));
            }
        }
        Ok(None)
    }

    fn save(&mut self) -> Result<Message> {
        let was_taken = self.document.storage.is_scene_file_taken();
        let path = self.document.save(self.settings.look.lighting)?;
        let cautions = [
            (was_taken, ", since another program has changed the scene file"),
            (
                self.document.storage.replaces_animated_lights(),
                "; its lights replace the model's, and follow no animation",
            ),
        ];
        let cautions: String = cautions.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text).collect();
        Ok(Some(format!("wrote {}{cautions}", path.display())))
    }

    /// One of a material's images stands for its folder.
    fn open(&mut self, path: &Path, gpu: &Gpu) -> Result<()> {
        self.folder = path.with_file_name(".");
        let folder = path.parent().filter(|_| image::ImageFormat::from_path(path).is_ok());
        let (storage, scene) =
            Storage::load(self.document.storage.args().for_another(folder.unwrap_or(path).to_owned()))?;
        self.document = Document::new(gpu, storage, scene)?;
        self.start_on_new_document();

        let scene = &self.document.scene;
        let size = self.display.size().as_vec2().max(Vec2::ONE);
        self.home = (scene.view(size.x / size.y), scene.bounds().diagonal());
        self.camera = self.home.0;
        self.visit = None;
        let look = &mut self.settings.look;
        look.lighting = Lighting::for_scene(None, scene);
        look.inspection = None;
        look.options.groups.clear();
        look.shift = Vec3::ZERO;
        self.panel.playback = Playback::at_rest();
        self.panel.message = (!scene.notes.is_empty()).then(|| (scene.notes.join("\n"), false));
        Ok(())
    }

    /// Drops all that refers to the last scene's parts.
    fn start_on_new_document(&mut self) {
        self.planner.finish(true);
        self.sides.clear();
        self.planned = None;
        self.is_changed = true;
        self.panel.editor = Default::default();
        self.settings.look.selection = None;
    }

    fn take_screenshot(&mut self, gpu: &Gpu) -> Result<Message> {
        self.update_document()?;
        self.plan(true)?;
        self.pose()?;
        let path = unused_name("png");
        let mut target = Target::new(gpu, self.display.size().max(UVec2::ONE))?;
        target.draw(|frame| record(&mut self.sides, frame, self.camera, self.settings.split, 1))?;
        output::write_picture(&path, &target.picture()?.into_rgb8().into())?;
        // The scenes' last pictures are now the screenshot's.
        self.pace.invalidate();
        Ok(Some(format!("wrote {}", path.display())))
    }
}

fn unused_name(extension: &str) -> PathBuf {
    (1..)
        .map(|number| PathBuf::from(format!("rugose-{number:03}.{extension}")))
        .find(|path| !path.exists())
        .unwrap_or_default()
}
