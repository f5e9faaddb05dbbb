//! The constants and layouts of shaders/shared/visibility.glsl.

include!(concat!(env!("OUT_DIR"), "/shaders/shared/visibility.glsl.rs"));
