//! The constants and layouts of shaders/shared/culling.glsl.

include!(concat!(env!("OUT_DIR"), "/shaders/shared/culling.glsl.rs"));
