//! Captures through RenderDoc's in-application API.

use std::path::{Path, PathBuf};
use std::{fs, ptr};

use renderdoc::{RenderDoc, V141};

use crate::output::{self, Staged};
use crate::{Error, Result};

/// A capture yet to be made, by the RenderDoc that this process was started under.
pub struct Capture {
    api: RenderDoc<V141>,
    path: PathBuf,
}

impl Capture {
    /// Fails at once, and says what to do, if a capture is wanted and cannot be made.
    pub fn if_wanted(path: Option<&Path>) -> Result<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        let api = RenderDoc::new().map_err(|_| {
            Error::Unsupported(
                "RenderDoc is not attached; start Rugose from RenderDoc's Launch Application tab, or put \
                 `renderdoccmd capture --wait-for-exit` before the command"
                    .into(),
            )
        })?;
        output::check_writable(path)?;
        Ok(Some(Self { api, path: path.to_owned() }))
    }

    /// Runs `work`. If a capture is pending, it takes in all the Vulkan work that `work` submits.
    pub fn once<T>(pending: &mut Option<Self>, work: impl FnOnce() -> Result<T>) -> Result<T> {
        match pending.take() {
            Some(capture) => capture.record(work),
            None => work(),
        }
    }

    fn record<T>(mut self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let path = &self.path;
        // RenderDoc adds its own ending to the name, so it writes elsewhere first.
        let scratch = tempfile::tempdir().map_err(|error| Error::file(std::env::temp_dir(), error))?;
        self.api.set_capture_file_path_template(scratch.path().join("capture"));
        let index = self.api.get_num_captures();
        self.api.start_frame_capture(ptr::null(), ptr::null());
        let result = work();
        self.api.end_frame_capture(ptr::null(), ptr::null());
        let result = result?;
        let mut written = fs::read_dir(scratch.path()).into_iter().flatten().flatten();
        let Some(capture) = written.next().filter(|_| self.api.get_num_captures() > index) else {
            return Err(Error::file(path, "RenderDoc made no capture; is its Vulkan layer registered?"));
        };
        Staged::new(path, |file| std::io::copy(&mut fs::File::open(capture.path())?, file).map(drop))?.commit()?;
        log::info!("captured to {}", path.display());
        Ok(result)
    }
}
