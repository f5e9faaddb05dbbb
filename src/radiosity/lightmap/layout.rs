//! Where each surface lies in the finished lightmap. It depends on the atlases alone, so it is settled before any light.

use glam::{UVec2, Vec2, Vec4};

use super::cut_charts::CutCharts;
use super::needs::Need;
use super::{instances, meshes, own_uvs};
use crate::Result;
use crate::cache::Key;
use crate::geometry::blend;
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::preparation::Prepared;
use crate::radiosity::tiles::Tiles;
use crate::scene::{Mesh, Pages};
use crate::surface::Lifted;
use crate::world::World;

/// Where all of the scene's surfaces lie in the lightmap.
pub struct Layout<'a> {
    /// For each of the scene's, with its coordinates in the lightmap if it has any.
    pub meshes: Vec<Mesh>,
    pub pages: Pages,
    /// How far from a chart the free texels repeat its border.
    pub gutter: u32,
    /// `None` where the triangles stay uncut, and have charts of their own.
    pub cut: Option<CutCharts>,
    /// The light was found on this, and the meshes are its polygons.
    pub lifted: &'a Lifted<'a>,
}

impl<'a> Layout<'a> {
    pub fn new(
        tiles: &Tiles,
        object_keys: &[Key],
        prepared: &Prepared,
        lifted: &'a Lifted,
        options: &BakeOptions,
    ) -> Result<Self> {
        let whole = prepared.whole;
        let (mut meshes, pages, cut) = if options.keep_scene || options.lightmap_uv_set.is_some() {
            let unlifted = lifted.landform.map(|_| World::in_space(&prepared.seen, tiles.world.space()));
            let polygons = unlifted.as_ref().unwrap_or(tiles.world);
            let needs = Need::of_polygons(tiles, polygons, lifted)?;
            let (meshes, pages) = match options.lightmap_uv_set.filter(|_| !options.keep_scene) {
                Some(set) => own_uvs::lay_out(polygons, &needs, set)?,
                None => {
                    let shares_meshes = whole.unchanged_gltf().is_some();
                    instances::lay_out(tiles, polygons, object_keys, &needs, options, shares_meshes)?
                }
            };
            (meshes, pages, None)
        } else {
            let (charts, pages) = CutCharts::new(tiles, options)?;
            (meshes::with_lightmap_uvs(tiles, &charts, pages.image_size(), lifted)?, pages, Some(charts))
        };
        for (mesh, source) in meshes.iter_mut().zip(&whole.meshes).filter(|(_, source)| !source.baking.has_lightmap()) {
            *mesh = source.clone().without_lightmap();
        }
        // So many rings of empty texels around the charts are filled. Two forgive an engine that samples further out than
        // it should. In a compressed file the second would fill blocks that could stay empty, and so take no room.
        let gutter = options.gutter.unwrap_or(1).max(if options.compress { 1 } else { 2 });
        Ok(Self { meshes, pages, gutter, cut, lifted })
    }

    pub fn size(&self) -> UVec2 {
        self.pages.image_size()
    }

    /// For each side of a tile's faces, where its corners lie in the lightmap, in texels. `None` if it has no place there.
    pub fn corners_of_sides(&self, tiles: &Tiles, index: usize, atlas: &Atlas) -> Vec<Option<[Vec2; 3]>> {
        let corners = |side: u32| {
            atlas.chart(side)?;
            if let Some(cut) = &self.cut {
                let chart = &cut.of_tile(index)[atlas.chart_of_side[side as usize] as usize];
                return Some(atlas.surfaces.corners(side).map(|corner| chart.place(corner)));
            }
            let face = &atlas.surfaces.faces[side as usize / 2];
            let of_source = self.uvs_of(tiles, face.source, side % 2 == 1)?;
            Some(face.weights.map(|weights| blend(of_source, weights) * self.size().as_vec2()))
        };
        atlas.surfaces.sides().map(corners).collect()
    }

    /// Of the corners of one of the world's triangles, if that is uncut.
    fn uvs_of(&self, tiles: &Tiles, triangle: u32, is_back: bool) -> Option<[Vec2; 3]> {
        let object = &tiles.world.objects[tiles.world.object_index(triangle)];
        let mesh = Some(&self.meshes[object.mesh_index]).filter(|mesh| !mesh.lightmap_uvs.is_empty())?;
        let (scale, offset) =
            object.instance_index.map_or((Vec2::ONE, Vec2::ZERO), |index| mesh.instances[index].lightmap_transform());
        let of_side = |uvs: Vec4| if is_back { Vec2::new(uvs.z, uvs.w) } else { Vec2::new(uvs.x, uvs.y) };
        let of_vertex = |vertex: u32| of_side(mesh.lightmap_uvs[vertex as usize]) * scale + offset;
        let Some(subdivision) = &self.lifted.subdivisions[object.mesh_index] else {
            let vertices = mesh.triangles[(triangle - object.triangles.start) as usize];
            return Some(tiles.world.in_own_order(triangle, vertices).map(of_vertex));
        };
        let on_polygon =
            |(polygon, weights): (u32, Vec2)| blend(mesh.triangles[polygon as usize].map(of_vertex), weights);
        Some(tiles.world.source(triangle).1.map(|vertex| on_polygon(subdivision.places[vertex as usize])))
    }
}
