//! What stands for the viewer in a build without the `viewer` feature.

use std::convert::Infallible;

use super::args::ViewArgs;
use crate::bench::Screen;
use crate::{Error, Gpu, GpuOptions, RenderOptions, Result};

pub fn event_loop() -> Result<Infallible> {
    Err(Error::Unsupported(
        "this Rugose was built without its `viewer` feature; `rugose render` needs no window".into(),
    ))
}

pub fn run(event_loop: Infallible, _: &ViewArgs) -> Result<()> {
    match event_loop {}
}

pub fn with_screen<T>(
    _: &GpuOptions,
    _: impl FnOnce(&Gpu) -> RenderOptions,
    _: impl FnOnce(&Gpu, &mut dyn Screen) -> Result<T>,
) -> Result<T> {
    event_loop().map(|never| match never {})
}
