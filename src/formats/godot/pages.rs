//! The lightmap's pages, as the layers of Godot's texture arrays.

use std::f32::consts::PI;

use glam::{Vec3, Vec4Swizzles};

use crate::geometry::{blend, raster};
use crate::output::shared_exponent;
use crate::scene::{Lightmap, Scene};

/// Godot's directional term is at most this many times its constant one.
const STEEPEST: f32 = 4.0;
/// A bicubic filter reads so many texels beyond those that a bilinear one does.
const BICUBIC_RINGS: u32 = 2;

/// Texels in E5B9G9R9, one layer after another. A page has one layer of H / π, or if it is directional, four: the
/// constant term, and the slopes along Y, Z and X.
pub fn layers(scene: &Scene, lightmap: &Lightmap, is_directional: bool) -> Vec<u32> {
    let light = lightmap.indirect.with(lightmap.lamps.as_ref().filter(|_| !lightmap.is_indirect_only));
    let pages = lightmap.pages();
    let radiance = |texel: usize| light.irradiance[texel].max(Vec3::ZERO) / PI;
    if !is_directional {
        return pages.rows().flatten().map(|texel| shared_exponent(radiance(texel))).collect();
    }

    let normals = normals(scene, lightmap);
    let mut layers = Vec::new();
    for page in 0..pages.count {
        let texels = || pages.rows_of(page).flatten();
        let fits: Vec<_> = texels().map(|texel| LinearLight::new(normals[texel], light.direction[texel])).collect();
        layers.extend(texels().zip(&fits).map(|(texel, fit)| shared_exponent(fit.constant * radiance(texel))));
        for axis in [1, 2, 0] {
            layers.extend(fits.iter().map(|fit| shared_exponent(Vec3::splat(fit.stored_slope()[axis]))));
        }
    }
    layers
}

/// Godot masks one light: the first sun that is mixed. Returns a byte a texel, one page after another.
pub fn shadow_mask(scene: &Scene, lightmap: &Lightmap) -> Option<Vec<u8>> {
    let channel = scene.lights.iter().filter(|light| light.position().is_none()).find_map(|sun| sun.mask_channel)?;
    let of_texel = |texel: usize| lightmap.shadow_mask.get(texel).map(|channels| channels[usize::from(channel)]);
    lightmap.pages().rows().flatten().map(of_texel).collect()
}

/// The light on a normal n', as a fraction of that on the surface's own: `constant + slope · n'`.
struct LinearLight {
    constant: f32,
    slope: Vec3,
}

impl LinearLight {
    /// This is the formula of [`Lightmap::direction`], without clamping the beam at zero. Where the light is nearly all
    /// beam, the constant is raised until Godot can store the slope. That changes neither the light on the surface's own
    /// `normal`, nor how fast it changes as the normal leans.
    fn new(normal: Vec3, direction: Vec3) -> Self {
        if normal == Vec3::ZERO {
            return Self { constant: 1.0, slope: Vec3::ZERO };
        }
        let sideways = direction.reject_from_normalized(normal);
        let glow = (1.0 - direction.dot(normal)) / 2.0;
        let constant = glow.max(sideways.length().hypot(1.0) / STEEPEST);
        Self { constant, slope: (1.0 - constant) * normal + sideways }
    }

    /// From 0 to 1, with no slope at one half.
    fn stored_slope(&self) -> Vec3 {
        0.5 + 0.5 * self.slope / (STEEPEST * self.constant)
    }
}

/// For each texel, the unit normal of the surface that reads it; zero if none does.
fn normals(scene: &Scene, lightmap: &Lightmap) -> Vec<Vec3> {
    let size = lightmap.size;
    let mut normals = vec![Vec3::ZERO; size.element_product() as usize];
    // The nearest triangle decides.
    let mut distances = vec![f32::INFINITY; normals.len()];
    for mesh in scene.meshes.iter().filter(|mesh| !mesh.lightmap_uvs.is_empty()) {
        for triangle in &mesh.triangles {
            let corners = triangle.map(|vertex| mesh.lightmap_uvs[vertex as usize].xy() * size.as_vec2());
            let of_corners = triangle.map(|vertex| mesh.normals[vertex as usize]);
            raster::texels_read(corners, size, |at| {
                let texel = at.y as usize * size.x as usize + at.x as usize;
                let centre = at.as_vec2() + 0.5;
                let weights = raster::nearest_weights(corners, centre, 0.0);
                let distance = blend(corners, weights).distance(centre);
                if distance < distances[texel] {
                    distances[texel] = distance;
                    normals[texel] = blend(of_corners, weights).normalize_or_zero();
                }
            });
        }
    }
    let is_read: Vec<_> = distances.iter().map(|distance| distance.is_finite()).collect();
    for [empty, neighbour] in raster::dilation(size, &is_read, BICUBIC_RINGS) {
        normals[empty as usize] = normals[neighbour as usize];
    }
    normals
}

#[cfg(test)]
mod tests {
    use glam::vec3;

    use super::*;

    #[test]
    fn godots_formula_gives_the_light_on_the_normal_and_follows_ours_as_that_leans() {
        let normal = vec3(0.6, 0.0, 0.8);
        let leaning = (normal + 0.2 * Vec3::Y).normalize();
        for direction in [Vec3::ZERO, normal, 0.5 * normal + 0.4 * Vec3::Y, normal + 5.0 * Vec3::Y] {
            let fit = LinearLight::new(normal, direction);
            let stored = fit.stored_slope();
            assert!(stored.min_element() >= 0.0 && stored.max_element() <= 1.0);
            let in_godot = |facing: Vec3| fit.constant * (1.0 + 4.0 * (2.0 * (stored - 0.5)).dot(facing));
            let glow = (1.0 - direction.dot(normal)) * (1.0 + normal.dot(leaning)) / 2.0;
            assert!((in_godot(normal) - 1.0).abs() < 1e-5);
            assert!((in_godot(leaning) / (glow + direction.dot(leaning)) - 1.0).abs() < 0.015, "{direction}");
        }
    }
}
