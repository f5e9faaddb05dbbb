//! Maps for meshes without texture coordinates: projected along each axis, and blended by the normal.
//! shaders/surface/triplanar.glsl has the same projections and weights.

use glam::{Vec2, Vec3};

use super::texture_space::{TextureSpace, mean_scale};
use crate::scene::{Bounds, Scene};

/// Where a material gives no width, its maps repeat this often along the longest side of its meshes.
const USUAL_REPEATS: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triplanar {
    /// The size of one repeat, in scene units.
    pub repeat: Vec2,
}

impl Triplanar {
    /// For a material that has maps, and either asks for it or lies only on meshes without texture coordinates.
    pub fn of(scene: &Scene, index: usize) -> Option<Self> {
        let material = &scene.materials[index];
        let size = material.textures().next().map(|texture| texture.image.size().as_vec2());
        let size = size.or(material.has_heights().then_some(Vec2::ONE))?;
        let repeats = mean_scale(TextureSpace::primary(material).transform.matrix2);
        Some(Self { repeat: Self::width(scene, index)? / repeats * (size / size.x) })
    }

    /// The width that a material's maps have or would have, before their own transform.
    pub fn width(scene: &Scene, index: usize) -> Option<f32> {
        let meshes = || scene.meshes.iter().filter(|mesh| mesh.material == index);
        scene.materials[index].triplanar_width.or_else(|| {
            let is_bare = meshes().all(|mesh| mesh.uv_sets.iter().all(Vec::is_empty));
            let bounds = is_bare.then(|| meshes().map(|mesh| mesh.bounds()).fold(Bounds::EMPTY, Bounds::union))?;
            Some(bounds.size().max_element() / USUAL_REPEATS).filter(|width| width.is_normal() && *width > 0.0)
        })
    }

    /// The side of a square as large as one repeat.
    pub fn mean_width(self) -> f32 {
        self.repeat.element_product().sqrt()
    }

    /// Each axis's texture coordinates and weight.
    pub fn taps(self, Vec3 { x, y, z }: Vec3, normal: Vec3) -> [(Vec2, f32); 3] {
        let (side, excess) = (normal.signum(), (normal.abs() - 0.6 * normal.abs().max_element()).max(Vec3::ZERO));
        let weights = excess * excess / excess.length_squared();
        let places = [Vec2::new(-side.x * z, -y), Vec2::new(x, side.y * z), Vec2::new(side.z * x, -y)];
        [0, 1, 2].map(|axis| (places[axis] / self.repeat, weights[axis]))
    }
}
