//! How far one node has been moved from where its file has it.

use glam::{DAffine3, DQuat, DVec3, EulerRot};

/// A node is scaled and turned about its own origin, along the scene's axes, and then shifted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NodeMove {
    pub translation: DVec3,
    /// In degrees: about X, then about Y, then about Z.
    pub rotation: DVec3,
    pub scale: f64,
}

impl Default for NodeMove {
    fn default() -> Self {
        Self { translation: DVec3::ZERO, rotation: DVec3::ZERO, scale: 1.0 }
    }
}

impl NodeMove {
    /// In the scene's space, for a node whose origin is at `pivot`.
    pub fn transform(self, pivot: DVec3) -> DAffine3 {
        if self == Self::default() {
            return DAffine3::IDENTITY;
        }
        let [x, y, z] = self.rotation.to_array().map(f64::to_radians);
        let rotation = DQuat::from_euler(EulerRot::XYZEx, x, y, z);
        DAffine3::from_scale_rotation_translation(DVec3::splat(self.scale), rotation, pivot + self.translation)
            * DAffine3::from_translation(-pivot)
    }

    /// The inverse of [`transform`](Self::transform).
    pub fn of(transform: DAffine3, pivot: DVec3) -> Self {
        let (scale, rotation, _) = transform.to_scale_rotation_translation();
        Self {
            translation: transform.transform_point3(pivot) - pivot,
            rotation: DVec3::from(rotation.to_euler(EulerRot::XYZEx)).map(f64::to_degrees),
            scale: scale.x,
        }
    }
}
