//! What a program chooses when it opens a device.

/// Which device to open, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GpuOptions {
    /// An index from [`Gpu::devices`](super::Gpu::devices), or part of a device's name. `None` takes the fastest kind that fits.
    pub device: Option<String>,
    /// Whether to run under the validation layer, with its synchronization checks.
    pub validate: bool,
    /// Whether to leave out what is done for this driver alone, and so run the code that hardware runs.
    pub no_quirks: bool,
    /// Whether pipelines keep their compiler's figures. A driver may then cache none of them.
    pub(crate) shader_statistics: bool,
}
