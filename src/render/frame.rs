//! One frame, while it is being recorded.

use super::{Canvas, Plan, Shot};
use crate::Result;
use crate::gpu::{Attachment, Commands, Image, Use};

/// A frame that is being recorded. A [`Target`](super::Target) or a window's `Display` lends one, and then submits it.
pub struct Frame<'a> {
    pub(crate) commands: &'a mut Commands,
    /// It is in [`Use::ColorTarget`].
    pub(crate) image: &'a Image,
    /// Which of the frames in flight it is.
    pub(crate) slot: usize,
    /// Whether nothing has been drawn in it yet.
    is_blank: bool,
}

impl<'a> Frame<'a> {
    pub(crate) fn new(commands: &'a mut Commands, image: &'a Image, slot: usize) -> Self {
        Self { commands, image, slot, is_blank: true }
    }

    /// Its width and height in pixels.
    pub fn size(&self) -> glam::UVec2 {
        self.image.size()
    }

    pub(crate) fn draw(&mut self, canvas: &Canvas, plan: &mut Plan, shot: &Shot) -> Result<()> {
        shot.camera.check()?;
        plan.update(&shot.camera, canvas.size())?;
        canvas.draw(self.commands, plan, shot);
        self.show(canvas, plan, shot);
        Ok(())
    }

    /// The image starts undefined, so a frame in which nothing was drawn must not be shown as it is.
    pub(crate) fn clear_if_blank(&mut self) {
        if std::mem::take(&mut self.is_blank) {
            let black = Attachment { image: self.image, clear: Some(glam::Vec4::ZERO), store: true };
            self.commands.render(Some(black), None, |_| {});
        }
    }

    /// Puts what a canvas holds into the frame's image.
    pub(crate) fn show(&mut self, canvas: &Canvas, plan: &Plan, shot: &Shot) {
        if !self.is_blank {
            self.commands.transition(self.image, Use::ColorTarget, Use::ColorTarget);
        }
        canvas.resolve(self.commands, plan, shot, self.image, self.is_blank);
        self.is_blank = false;
    }
}
