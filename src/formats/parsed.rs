//! The result that every reader returns, and the limit that they all check.

use crate::{Result, limits};

/// A result whose error is a cause alone, for a caller that knows which file to blame.
pub type Parsed<T> = Result<T, String>;

pub fn check_triangle_count(count: usize) -> Parsed<()> {
    if count > limits::TRIANGLES {
        return Err(format!("the scene has more triangles than the limit of {}", limits::TRIANGLES));
    }
    Ok(())
}
