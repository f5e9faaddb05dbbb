//! The constants and layouts of shaders/shared/traced.glsl.

include!(concat!(env!("OUT_DIR"), "/shaders/shared/traced.glsl.rs"));
