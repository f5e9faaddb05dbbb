//! Where texels are finer. With one size of texel, a house on a wide ground would get almost none.

use glam::Vec3;

use crate::cache::Digest;
use crate::geometry::triangle_area;
use crate::radiosity::world::World;
use crate::scene::Bounds;

/// Each zone is this many times as wide as the one within. Under two, so that each takes fewer texels than the last.
const GROWTH: f32 = 1.6;
const MOST_BORDERS: f32 = 12.0;

/// Cubes within cubes around the scene's detail. Texels double in width at each border.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Zones {
    centre: Vec3,
    /// Half the side of the innermost cube.
    reach: f32,
    borders: u32,
}

impl Zones {
    /// There are borders only if the detail would otherwise get under a quarter of the texels.
    pub fn around_detail(world: &World) -> Self {
        let (centre, reach) = (world.detail.centre(), world.detail.size().max_element());
        let is_inside = |corners: &&[Vec3; 3]| corners.iter().all(|&at| (at - centre).abs().max_element() <= reach);
        let area = |&corners: &[Vec3; 3]| f64::from(triangle_area(corners));
        // The ground runs through the cube too.
        let inside = world.triangles.iter().filter(is_inside).map(area).sum::<f64>() + f64::from(2.0 * reach).powi(2);
        let doublings = (world.triangles.iter().map(area).sum::<f64>() / inside).log2() as f32 / 2.0;
        if doublings >= 1.0 {
            Self { centre, reach, borders: doublings.ceil().min(MOST_BORDERS) as u32 }
        } else {
            Self::default()
        }
    }

    pub fn is_graded(&self) -> bool {
        self.borders > 0
    }

    fn reaches(&self) -> impl Iterator<Item = f32> {
        (0..self.borders).map(|border| self.reach * GROWTH.powi(border as i32))
    }

    /// A texel's width at a point, over that of the finest.
    pub fn coarsening(&self, point: Vec3) -> f32 {
        let distance = (point - self.centre).abs().max_element();
        (1 << self.reaches().filter(|&reach| distance > reach).count()) as f32
    }

    /// The borders that a triangle should be cut along, as triangles. One that is small beside a zone stays whole.
    pub fn borders_near(&self, bounds: Bounds) -> impl Iterator<Item = [Vec3; 3]> {
        let faces = self.reaches().filter(move |&reach| bounds.diagonal() > reach / 4.0).flat_map(move |reach| {
            (0..6).map(move |face| {
                let [x, y, z] = [0, 1, 2].map(|turn| Vec3::AXES[(face + turn) % 3] * reach);
                let middle = self.centre + if face < 3 { z } else { -z };
                [middle - x - y, middle + x - y, middle + x + y, middle - x + y]
            })
        });
        faces.filter(move |&face| Bounds::of(face).overlaps(bounds)).flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
    }
}

/// How large texels should be.
#[derive(Clone, Copy)]
pub enum Density {
    /// In scene units.
    TexelSize(f32),
    /// About this many for the whole surface, or half as many again if the zones have borders.
    Texels(f32, Zones),
}

impl Density {
    pub fn describe(self, digest: &mut Digest) -> &mut Digest {
        match self {
            Self::TexelSize(size) => digest.add(&[size]),
            Self::Texels(count, zones) => digest.add(&[count]).add(&[zones]),
        }
    }
}
