//! The scene's triangles on the device, as shaders/radiosity/visibility/occluders.glsl reads them.

use glam::{UVec4, Vec3, Vec4};
use rayon::prelude::*;

use super::tree::WideTree;
use crate::Result;
use crate::gpu::{Compute, Table, TableStorage};
use crate::radiosity::shared::SeeThrough;
use crate::scene::Alpha;
use crate::world::World;
use crate::world::see_through::corner_alphas;

pub struct Occluders {
    nodes: Table<[UVec4; 4]>,
    triangles: Table<[Vec4; 3]>,
    see_through: Table<SeeThrough>,
    maps: Table<[u8; 4]>,
    depth: u32,
    pub has_see_through: bool,
    pub has_glass: bool,
    /// For each triangle on the device, the world's. One that was split is there several times.
    pub sources: Vec<u32>,
}

impl Occluders {
    fn new(compute: &mut Compute, world: &World) -> Result<Self> {
        let tree = WideTree::new(&[&world.opaque().bvh, &world.see_through().bvh])?;
        let corners = |&triangle: &u32| {
            let (corners, normal) = (world.triangles[triangle as usize], world.face_normal(triangle));
            [0, 1, 2].map(|corner| corners[corner].extend(normal[corner]))
        };
        let (mut maps, mut first_texels) = (Vec::new(), vec![None; world.scene.materials.len()]);
        let mut describe = |triangle: u32| {
            let ((mesh, vertices), material, map) =
                (world.source(triangle), world.material(triangle), world.see_through_map(triangle)?);
            let first_texel = *first_texels[mesh.material].get_or_insert_with(|| {
                maps.extend_from_slice(&map.texels);
                (maps.len() - map.texels.len()) as u32
            });
            let [first, second, last_uv] = map.uvs(mesh, vertices);
            Some(SeeThrough {
                first_uvs: Vec4::from((first, second)),
                last_uv,
                first_texel,
                map_shape: map.size.x | map.size.y << 12 | (map.wrap[0] as u32) << 24 | (map.wrap[1] as u32) << 28,
                alphas: corner_alphas(material, mesh, vertices),
                cutoff: if let Alpha::Mask(cutoff) = material.alpha { cutoff.max(0.0) } else { -1.0 },
                padding: Vec3::ZERO,
                transmission: material.transmitted(),
            })
        };
        let see_through: Vec<_> =
            tree.items[..world.see_through().bvh.items.len()].iter().filter_map(|&item| describe(item)).collect();
        Ok(Self {
            nodes: compute.upload("tree of triangles", &tree.nodes)?,
            triangles: compute.upload("triangles", &tree.items.par_iter().map(corners).collect::<Vec<_>>())?,
            see_through: compute.upload("see-through triangles", &see_through)?,
            maps: compute.upload("see-through maps", &maps)?,
            depth: tree.depth,
            has_see_through: !see_through.is_empty(),
            has_glass: see_through.iter().any(|triangle| triangle.transmission > 0.0),
            sources: tree.items,
        })
    }

    /// The specialization constants of a kernel that tests visibility, with its `own` last.
    pub fn constants(&self, own: &[u32]) -> Vec<u32> {
        [&[self.depth, self.has_see_through.into(), self.has_glass.into()], own].concat()
    }

    /// The inputs of such a kernel, with its `own` last.
    pub fn inputs<'a>(&'a self, own: &[&'a TableStorage]) -> Vec<&'a TableStorage> {
        [&[&*self.nodes, &self.triangles, &self.see_through, &self.maps], own].concat()
    }
}

/// Uploads the triangles only if some stage needs them: a bake that changes colours alone does not.
#[derive(Default)]
pub struct LazyOccluders(Option<Occluders>);

impl LazyOccluders {
    pub fn get(&mut self, compute: &mut Compute, world: &World) -> Result<&Occluders> {
        let occluders = self.0.take().map_or_else(|| Occluders::new(compute, world), Ok)?;
        Ok(self.0.insert(occluders))
    }
}
