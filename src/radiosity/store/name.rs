//! What a record is called, in memory and in files.

use crate::cache::Key;

/// A record's kind and key.
pub type Name = (&'static str, Key);
