//! Frames for programs: a scene whose instances and lights move, drawn into an image or a window.
//!
//! ```
//! use rugose::frame::{MovingScene, Target};
//! use rugose::glam::{Affine3A, UVec2, Vec3};
//! use rugose::scene::{Material, Scene};
//! use rugose::{Gpu, GpuOptions, RenderOptions};
//!
//! let gpu = Gpu::new(&GpuOptions::default())?;
//! let mut scene = MovingScene::new(&gpu, Scene::load("cornell")?, &RenderOptions::default())?;
//!
//! let mut model = Scene::default();
//! model.add(Material::diffuse("crate", Vec3::X), |mesh| mesh.add_box(Vec3::ZERO, Vec3::splat(0.2), false));
//! let model = scene.add_model(model)?;
//! let thing = scene.add_instance(model)?;
//!
//! let mut target = Target::new(&gpu, UVec2::new(160, 120))?;
//! let camera = scene.view(4.0 / 3.0);
//! for step in 0..3 {
//!     scene.place(thing, Affine3A::from_translation(Vec3::new(0.0, 0.3 * step as f32, 0.7)))?;
//!     target.draw(|frame| scene.record(frame, camera))?;
//! }
//! assert_eq!(target.picture()?.width(), 160);
//! # Ok::<(), rugose::Error>(())
//! ```

#[cfg(feature = "viewer")]
mod display;
#[cfg(feature = "viewer")]
mod editing;
mod moving_scene;

#[cfg(feature = "viewer")]
pub use display::Display;
pub use moving_scene::{Handle, Model, MovingScene};

pub use crate::gpu::{ForeignImage, RawDevice};
pub use crate::render::{Frame, Shot, Target};
