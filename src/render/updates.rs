//! The submissions that go before a frame, and bring the pose, the lights and the shadow maps up to date.

use std::sync::Arc;

use crate::Result;
use crate::gpu::{Commands, Device};

/// Frames that the host may record while the device is still drawing earlier ones.
pub const FRAMES_IN_FLIGHT: usize = 2;

/// A pass's name, and the device's milliseconds in it.
pub type PassTime = (&'static str, f64);

pub struct Updates {
    device: Arc<Device>,
    /// The command buffers of each frame in flight, the newest frame first. A frame gets more when it needs them, so the
    /// host never has to wait for one that the device is still running.
    frames: [Vec<Commands>; FRAMES_IN_FLIGHT],
    /// The number of submissions that the newest frame has made.
    submitted: usize,
    is_recording: bool,
}

impl Updates {
    pub fn new(device: &Arc<Device>) -> Self {
        Self { device: device.clone(), frames: Default::default(), submitted: 0, is_recording: false }
    }

    /// Takes over the command buffers of the oldest frame.
    pub fn start_frame(&mut self) {
        self.frames.rotate_right(1);
        self.submitted = 0;
        self.is_recording = false;
    }

    /// The commands that are being recorded. They begin when they are first asked for, so an idle frame submits none.
    pub fn commands(&mut self) -> Result<&mut Commands> {
        let newest = &mut self.frames[0];
        if newest.len() == self.submitted {
            newest.push(Commands::new(&self.device, "updates")?);
        }
        let commands = &mut newest[self.submitted];
        if !self.is_recording {
            commands.begin()?;
            self.is_recording = true;
        }
        Ok(commands)
    }

    pub fn submit(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_recording) {
            self.frames[0][self.submitted].submit()?;
            self.submitted += 1;
        }
        Ok(())
    }

    /// What the newest frame has submitted.
    pub fn submissions(&self) -> &[Commands] {
        &self.frames[0][..self.submitted]
    }

    pub fn draw_calls(&self) -> u32 {
        self.submissions().iter().map(Commands::draw_calls).sum()
    }

    /// Waits for the newest frame's submissions, and gives the times of their passes.
    pub fn pass_times(&self) -> Result<Vec<PassTime>> {
        let mut times = Vec::new();
        for commands in self.submissions() {
            times.extend(commands.measured()?.pass_times()?);
        }
        Ok(times)
    }
}
