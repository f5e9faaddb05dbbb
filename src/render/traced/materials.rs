//! A material as a ray sees it when it lands there.

use glam::{Vec2, Vec3};

use super::maps::MaterialMaps;
use super::shared::{self, TracedMaterial};
use crate::render::permutation::Permutation;
use crate::scene::{Alpha, Material, Shading, Volume};

pub fn describe(material: &Material, permutation: &Permutation, maps: &MaterialMaps, group: u32) -> TracedMaterial {
    let (metallic, specular, grazing) = match material.shading {
        Shading::MetallicRoughness { metallic, specular, .. } => {
            (metallic, Vec3::splat(material.dielectric_reflectance() * specular), specular)
        }
        // That model reflects the same at every angle.
        Shading::BlinnPhong { specular, .. } => (0.0, specular, specular.element_sum() / 3.0),
        Shading::Lambertian | Shading::Unlit => (0.0, Vec3::ZERO, 0.0),
    };
    let traits = [
        (shared::IS_TWO_SIDED, material.double_sided),
        (shared::IS_UNLIT, material.shading == Shading::Unlit),
        (shared::IS_SOLID_GLASS, material.is_solid_glass()),
        (shared::IS_BLENDED, material.alpha == Alpha::Blend),
        (shared::IS_MASKED, matches!(material.alpha, Alpha::Mask(_))),
    ];
    TracedMaterial {
        base_color: material.base_color,
        emission: material.emission.max(Vec3::ZERO),
        group,
        specular,
        grazing,
        absorption: material.volume.map_or(Vec3::ZERO, Volume::absorption),
        ior: material.ior,
        metallic,
        // Glass that has no highlight is clear.
        roughness: if grazing == 0.0 && metallic == 0.0 && material.transmission > 0.0 {
            0.0
        } else {
            material.roughness()
        },
        transmission: material.transmission,
        alpha_cutoff: material.alpha.cutoff().unwrap_or(0.0),
        triplanar_repeat: permutation.triplanar.map_or(Vec2::ZERO, |triplanar| triplanar.repeat),
        traits: crate::render::shared::bits_that_hold(traits),
        padding: 0,
        color_map: maps.color,
        emission_map: maps.emission,
        finish_map: maps.finish,
    }
}
