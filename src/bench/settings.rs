//! What a run measures.

use super::variants::Variant;
use crate::BakeOptions;
use crate::scene::Camera;

pub struct Settings {
    pub scene_name: String,
    pub variants: Vec<Variant>,
    /// Degrees from head-on.
    pub angles: Vec<f32>,
    /// One more view, beside those at the angles.
    pub camera: Option<Camera>,
    /// Whether the relief is also shown on a ball.
    pub ball: bool,
    /// Whether the cost of layers and of hidden repeats is measured.
    pub layers: bool,
    /// The milliseconds that a recommendation must fit in.
    pub budget: Option<f64>,
    pub warmup: u32,
    pub frames: u32,
    pub bake: Option<BakeOptions>,
    /// Whether frames are drawn under the baked light.
    pub use_bake: bool,
}
