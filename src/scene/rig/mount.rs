//! How things are attached to a rig.

use glam::DAffine3;

/// Where something hangs in a rig.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mount {
    /// `None` for what never moves.
    pub bone: Option<usize>,
    /// From its own space to the bone's, or without one to the scene's.
    pub offset: DAffine3,
}

impl Mount {
    /// The mount of something that lies at `transform` in this one's space.
    pub fn then(self, transform: DAffine3) -> Self {
        Self { offset: self.offset * transform, ..self }
    }
}
