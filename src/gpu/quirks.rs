//! Everything that is done for one driver alone, with its reason.

use ash::vk;

#[derive(Clone, Copy, Debug)]
pub struct Quirks {
    /// The most patches in one draw. Lavapipe draws garbage, and reports nothing, once a draw tessellates to more
    /// than about 65,536 vertices; 16 patches stay below that at any level.
    pub patches_per_draw: u32,
    /// Anisotropic filtering where the user has not chosen. Lavapipe's costs up to 25 times as much as trilinear
    /// filtering, and distorts magnified textures.
    pub default_anisotropy: u32,
}

impl Quirks {
    pub fn of(driver: vk::DriverId) -> Self {
        match driver {
            vk::DriverId::MESA_LLVMPIPE => Self { patches_per_draw: 16, default_anisotropy: 1 },
            _ => Self { patches_per_draw: u32::MAX, default_anisotropy: 8 },
        }
    }
}
