//! How fine the texels of an uncut surface should be, going by those that the atlas gave its pieces.

use super::viewers::{self, Sight};
use crate::Result;
use crate::radiosity::tiles::Tiles;
use crate::surface::Lifted;
use crate::world::World;

/// An uncut surface has one size of texel, so it takes that of its finest piece; but it gets no more than this many times
/// the texels that it has in the atlas. Else a vast ground would be as fine as the house on it.
const MOST_GAIN: f32 = 6.0;

/// In scene units.
#[derive(Clone, Copy)]
pub struct Need {
    pub area: f32,
    pub texels: f32,
    finest: f32,
    pub sight: Sight,
}

impl Need {
    pub const NONE: Self = Self { area: 0.0, texels: 0.0, finest: f32::INFINITY, sight: Sight::Never };

    /// For the front and the back of each triangle of `polygons`, which is the tiles' world before it was `lifted`.
    pub fn of_polygons(tiles: &Tiles, polygons: &World, lifted: &Lifted) -> Result<Vec<[Self; 2]>> {
        let world = tiles.world;
        let polygon_of = |triangle: u32| {
            if lifted.landform.is_none() {
                return triangle;
            }
            let index = world.object_index(triangle);
            let in_mesh = triangle - world.objects[index].triangles.start;
            let subdivision = lifted.subdivisions[world.objects[index].mesh_index].as_ref();
            polygons.objects[index].triangles.start + subdivision.map_or(in_mesh, |own| own.polygon_of(in_mesh))
        };
        tiles.memory.reserve(tiles.store, Self::bytes_for(tiles))?;
        let mut needs = vec![[Self::NONE; 2]; polygons.triangles().len()];
        for index in tiles.indices() {
            let atlas = tiles.atlas(index)?;
            let surfaces = &atlas.surfaces;
            let sights = viewers::sight_of_charts(world, &atlas);
            for side in surfaces.sides().filter(|&side| surfaces.is_lit(world, side)) {
                let area = surfaces.area(side) * world.diagonal.powi(2);
                let finest = surfaces.texel(side) * world.diagonal;
                let sight = sights[atlas.chart_of_side[side as usize] as usize];
                let own = Self { area, texels: area / (finest * finest), finest, sight };
                let need = &mut needs[polygon_of(surfaces.faces[side as usize / 2].source) as usize][side as usize % 2];
                *need = *need + own;
            }
        }
        Ok(needs)
    }

    /// What those take.
    pub fn bytes_for(tiles: &Tiles) -> u64 {
        (size_of::<[Self; 2]>() * tiles.world.triangles().len()) as u64
    }

    pub fn is_exposed(self) -> bool {
        self.sight == Sight::Likely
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
            sight: self.sight.max(other.sight),
        }
    }
}

impl std::iter::Sum for Need {
    fn sum<I: Iterator<Item = Self>>(needs: I) -> Self {
        needs.fold(Self::NONE, std::ops::Add::add)
    }
}
