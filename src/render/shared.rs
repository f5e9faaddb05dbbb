//! The constants and layouts of shaders/shared/render.glsl.

include!(concat!(env!("OUT_DIR"), "/shaders/shared/render.glsl.rs"));

/// The union of those bits whose condition holds.
pub fn bits_that_hold(conditions: impl IntoIterator<Item = (u32, bool)>) -> u32 {
    conditions.into_iter().filter(|(_, holds)| *holds).fold(0, |all, (bits, _)| all | bits)
}
