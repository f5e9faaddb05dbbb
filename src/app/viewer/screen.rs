//! A plain window for the benchmark's frames.

use std::sync::Arc;
use std::time::{Duration, Instant};

use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::platform::pump_events::EventLoopExtPumpEvents;
use winit::window::{Window, WindowId};

use super::display::{self, Display};
use crate::bench::Screen;
use crate::gpu::{Commands, Surface};
use crate::render::{Canvas, Layout, Plan};
use crate::scene::Camera;
use crate::{Error, Gpu, GpuOptions, RenderOptions, Result};

#[derive(Default)]
struct Events {
    window: Option<Result<Arc<Window>>>,
    closed: bool,
}

impl ApplicationHandler for Events {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.window = Some(display::open_window(events, Window::default_attributes().with_title("Rugose benchmark")));
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.closed |= event == WindowEvent::CloseRequested;
    }
}

struct BenchWindow {
    canvas: Canvas,
    display: Display,
    events: Events,
    event_loop: EventLoop<()>,
}

/// Runs `job` with a window. Frames keep the size that `options` gives, whatever becomes of the window's.
pub fn with_screen<T>(
    device: &GpuOptions,
    options: impl FnOnce(&Gpu) -> RenderOptions,
    job: impl FnOnce(&Gpu, &mut dyn Screen) -> Result<T>,
) -> Result<T> {
    let (mut event_loop, mut events) = (display::event_loop()?, Events::default());
    event_loop.pump_app_events(Some(Duration::ZERO), &mut events);
    let window = events.window.take().unwrap_or_else(|| Err(Error::Unsupported("cannot open a window".into())))?;
    let (gpu, surface) = Surface::open(&window, device)?;
    let options = options(&gpu);
    let _ = window.request_inner_size(PhysicalSize::new(options.size.x, options.size.y));
    let result = Display::new(&gpu, surface, window, false).and_then(|display| {
        let canvas = Canvas::new(&gpu.device, &options, display.swapchain.format())?;
        job(&gpu, &mut BenchWindow { canvas, display, events, event_loop })
    });
    gpu.close().and(result)
}

impl Screen for BenchWindow {
    fn frame(&mut self, plan: &mut Plan, camera: &Camera) -> Result<(&Commands, Duration)> {
        let (mut recording, mut patience) = (Duration::ZERO, Duration::ZERO);
        loop {
            self.event_loop.pump_app_events(Some(patience), &mut self.events);
            if self.events.closed {
                return Err(Error::Interrupted);
            }
            let presented = self.display.present(|commands, _, image| {
                let start = Instant::now();
                self.canvas.draw(commands, std::slice::from_mut(plan), Layout::WHOLE, camera, image);
                recording = start.elapsed();
                Ok(())
            });
            if presented? {
                return Ok((self.display.earlier(1), recording));
            }
            // A minimized window pauses the run.
            patience = Duration::from_millis(50);
        }
    }
}
