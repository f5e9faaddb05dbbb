//! The constants and layouts of shaders/shared/radiosity.glsl.

include!(concat!(env!("OUT_DIR"), "/shaders/shared/radiosity.glsl.rs"));
