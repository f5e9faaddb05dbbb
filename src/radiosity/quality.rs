//! What each quality spends.

use std::f32::consts::TAU;

use glam::{DVec4, Vec2, Vec3};

use super::BakeOptions;
use super::atlas::Density;
use super::hemicube::COARSEST;
use super::world::{World, blend, triangle_area};
use crate::scene::Bounds;

/// How much time a bake trades for accuracy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Quality {
    /// For placing lights.
    Draft,
    /// Clean from close by.
    #[default]
    Standard,
    /// Finer shadows, and more of everything.
    High,
}

pub struct Settings {
    pub density: Density,
    /// Pixels across the top face of a wide element's hemicube.
    pub resolution: u32,
    /// The greatest width of an element of [`WIDEST_ELEMENT`] texels, as a share of the distance to what it sees.
    pub coarseness: f32,
    /// Shadow rays from a texel in a penumbra.
    pub rays: u32,
    pub residual: f32,
}

/// In texels.
pub const WIDEST_ELEMENT: u32 = 16;

struct Budget {
    texels: f32,
    /// The power of the triangle count by which the texels grow, since more triangles mean more detail.
    growth: f32,
    resolution: u32,
    /// With more triangles than this, elements lie close together and share their noise, so hemicubes are halved.
    many_triangles: usize,
    coarseness: f32,
    rays: u32,
    residual: f32,
}

/// In the order of [`Quality`].
const BUDGETS: [Budget; 3] = [
    Budget {
        texels: 50e3,
        growth: 0.3,
        resolution: 16,
        many_triangles: 500,
        coarseness: 0.27,
        rays: 32,
        residual: 2e-3,
    },
    Budget {
        texels: 120e3,
        growth: 0.5,
        resolution: 32,
        many_triangles: 10_000,
        coarseness: 0.19,
        rays: 128,
        residual: 3e-4,
    },
    Budget {
        texels: 480e3,
        growth: 0.5,
        resolution: 64,
        many_triangles: 10_000,
        coarseness: 0.11,
        rays: 384,
        residual: 5e-5,
    },
];

impl Settings {
    pub fn new(options: &BakeOptions, world: &World) -> Self {
        let triangles = world.triangles.len();
        let Budget { texels, growth, resolution, many_triangles, coarseness, rays, residual } =
            BUDGETS[options.quality as usize];
        let density = || {
            let span = span_of_detail(world);
            if span < 0.02 {
                log::warn!(
                    "most of the scene lies within {:.1}% of its width, and gets few texels; trim what is around it",
                    100.0 * span
                );
            }
            let (for_count, for_span) = ((triangles as f32 / 2000.0).powf(growth), (6.0 * span).powi(-2).min(16.0));
            Density::Texels((texels * for_count.max(for_span).max(1.0)).min(8e6))
        };
        let suited = || match triangles > many_triangles {
            true => resolution / 2,
            false if is_lit_through_a_window(world) => resolution * 2,
            false => resolution,
        };
        Self {
            density: options.texel_size.map_or_else(density, Density::TexelSize),
            resolution: options.hemicube_size.unwrap_or_else(suited),
            coarseness,
            rays,
            residual: options.residual.unwrap_or(residual),
        }
    }

    /// A narrow element's noise covers little ground and has many neighbours to cancel it, so it gets fewer pixels.
    pub fn resolution_for(&self, width: u32) -> u32 {
        if width > 6 { self.resolution } else { (self.resolution / 2).max(COARSEST) }
    }
}

/// The share of the scene's diagonal that its smaller triangles span. It is small for a house on a vast ground.
fn span_of_detail(world: &World) -> f32 {
    let receivers = (0..).zip(&world.triangles).filter(|(triangle, _)| !world.material(*triangle).emits());
    let sized = receivers.map(|(_, corners)| (triangle_area(*corners), corners));
    let mut sized: Vec<_> = sized.filter(|(size, _)| *size > 0.0).collect();
    let smaller = sized.len() * 3 / 4;
    if smaller < 8 {
        return 1.0;
    }
    sized.select_nth_unstable_by(smaller, |a, b| a.0.total_cmp(&b.0));
    Bounds::of(sized[..smaller].iter().flat_map(|(_, corners)| **corners)).size().length()
}

/// Whether the surfaces see some sky, but so little that only a few pixels of a hemicube would carry all its light.
fn is_lit_through_a_window(world: &World) -> bool {
    const RAYS: u32 = 4096;
    if world.scene.sky == Vec3::ZERO {
        return false;
    }
    let areas = world.triangles.iter().scan(0.0, |total, &corners| {
        *total += f64::from(triangle_area(corners));
        Some(*total)
    });
    let areas: Vec<_> = areas.collect();
    let escapes = |&ray: &u32| {
        let triangle =
            areas.partition_point(|&before| before < areas[areas.len() - 1] * f64::from(ray) / f64::from(RAYS));
        let random = (DVec4::new(2.0, 3.0, 5.0, 7.0).map(f64::sqrt) * f64::from(ray + 1)).fract().as_vec4();
        let point = blend(world.triangles[triangle], random.x.sqrt() * Vec2::new(random.y, 1.0 - random.y));
        let (normal, aside) = (world.face_normal(triangle as u32), Vec2::from_angle(TAU * random.z) * random.w.sqrt());
        let (x, y) = normal.any_orthonormal_pair();
        let from = point + normal * world.lift;
        world.transmittance(from, from + x * aside.x + y * aside.y + normal * (1.0 - random.w).sqrt()) > 0.0
    };
    (1..RAYS as usize / 20).contains(&(0..RAYS).filter(escapes).count())
}
