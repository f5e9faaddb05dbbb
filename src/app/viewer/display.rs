//! A window's frames in flight.

use std::sync::Arc;

use glam::UVec2;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowAttributes};

use crate::gpu::{Commands, Image, Surface, Swapchain, Use};
use crate::render::FRAMES_IN_FLIGHT;
use crate::{Error, Gpu, Result};

pub struct Display {
    frames: Vec<Commands>,
    pub swapchain: Swapchain,
    pub window: Arc<Window>,
    count: usize,
}

pub fn event_loop() -> Result<EventLoop<()>> {
    EventLoop::new().map_err(|_| {
        Error::Unsupported(
            "cannot open a window: there is no X11 or Wayland display here; `rugose render` draws without one".into(),
        )
    })
}

pub fn open_window(events: &ActiveEventLoop, attributes: WindowAttributes) -> Result<Arc<Window>> {
    events
        .create_window(attributes)
        .map(Arc::new)
        .map_err(|error| Error::Unsupported(format!("cannot open a window: {error}")))
}

impl Display {
    pub fn new(gpu: &Gpu, surface: Surface, window: Arc<Window>, vsync: bool) -> Result<Self> {
        let frames = (0..FRAMES_IN_FLIGHT)
            .map(|slot| Commands::new(&gpu.device, &format!("frame {slot}")))
            .collect::<Result<_>>()?;
        Ok(Self { frames, swapchain: Swapchain::new(&gpu.device, surface, FRAMES_IN_FLIGHT, vsync)?, window, count: 0 })
    }

    pub fn size(&self) -> UVec2 {
        UVec2::from(<[u32; 2]>::from(self.window.inner_size()))
    }

    /// The commands of the frame that is `age` frames old, from 1 to [`FRAMES_IN_FLIGHT`].
    pub fn earlier(&self, age: usize) -> &Commands {
        &self.frames[(self.count + FRAMES_IN_FLIGHT - age) % FRAMES_IN_FLIGHT]
    }

    /// Has `record` draw to the next image, and presents it. Returns false if the window has no image to give.
    pub fn present(&mut self, record: impl FnOnce(&mut Commands, usize, &Image) -> Result<()>) -> Result<bool> {
        let (slot, size) = (self.count % FRAMES_IN_FLIGHT, self.size());
        let commands = &mut self.frames[slot];
        commands.wait()?;
        let Some(index) = self.swapchain.acquire(size, slot)? else { return Ok(false) };
        commands.begin()?;
        let image = self.swapchain.image(index);
        commands.recycle(image, Use::Present, Use::ColorTarget);
        record(commands, slot, image)?;
        commands.transition(image, Use::ColorTarget, Use::Present);
        self.window.pre_present_notify();
        self.swapchain.present(commands, index, slot)?;
        self.count += 1;
        Ok(true)
    }
}
