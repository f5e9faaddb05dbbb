//! Reads scenes from files.
