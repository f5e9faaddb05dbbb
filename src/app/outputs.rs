//! Checks a command's outputs before its work starts.

use std::path::Path;

use crate::{Error, Result, formats, output};

/// Each must be writable, and neither another's name nor that of a file that was read. So this follows the loading.
pub fn check(targets: &[&Path]) -> Result<()> {
    let identity = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    for (index, &target) in targets.iter().enumerate() {
        if formats::was_read(target) {
            return Err(Error::file(
                target,
                "is one of the command's inputs, which would be lost; choose another name",
            ));
        }
        output::check_writable(target)?;
        if targets[..index].iter().any(|&earlier| identity(earlier) == identity(target)) {
            return Err(Error::file(target, "is named for two outputs"));
        }
    }
    Ok(())
}
