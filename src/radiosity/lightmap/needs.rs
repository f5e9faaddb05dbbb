//! How fine the texels of an uncut surface should be, going by those that the atlas gave its pieces.

use crate::radiosity::atlas::Atlas;
use crate::world::World;

/// An uncut surface has one size of texel, so it takes that of its finest piece; but it gets no more than this many times
/// the texels that it has in the atlas. Else a vast ground would be as fine as the house on it.
const MOST_GAIN: f32 = 6.0;

/// In scene units.
#[derive(Clone, Copy)]
pub struct Need {
    pub area: f32,
    texels: f32,
    finest: f32,
    pub is_exposed: bool,
}

impl Need {
    pub const NONE: Self = Self { area: 0.0, texels: 0.0, finest: f32::INFINITY, is_exposed: false };

    /// For the front and the back of each of the world's triangles.
    pub fn of_triangles(world: &World, atlas: &Atlas) -> Vec<[Self; 2]> {
        let (surfaces, mut needs) = (&atlas.surfaces, vec![[Self::NONE; 2]; world.triangles.len()]);
        for side in (0..2 * surfaces.faces.len() as u32).filter(|&side| surfaces.is_lit(world, side)) {
            let (area, finest) = (surfaces.area(side) * world.diagonal.powi(2), surfaces.texel(side) * world.diagonal);
            let need = &mut needs[surfaces.faces[side as usize / 2].source as usize][side as usize % 2];
            *need =
                *need + Self { area, texels: area / (finest * finest), finest, is_exposed: !surfaces.is_hidden(side) };
        }
        needs
    }

    pub fn finer(self, other: Self) -> Self {
        if self.texel() <= other.texel() { self } else { other }
    }

    /// A texel's width.
    pub fn texel(self) -> f32 {
        self.finest.max((self.area / (MOST_GAIN * self.texels).max(f32::MIN_POSITIVE)).sqrt()).min(1e12)
    }
}

impl std::ops::Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            area: self.area + other.area,
            texels: self.texels + other.texels,
            finest: self.finest.min(other.finest),
            is_exposed: self.is_exposed || other.is_exposed,
        }
    }
}

impl std::iter::Sum for Need {
    fn sum<I: Iterator<Item = Self>>(needs: I) -> Self {
        needs.fold(Self::NONE, std::ops::Add::add)
    }
}
