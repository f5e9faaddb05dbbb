//! From the scene's meshes to their surfaces: vertices with tangent frames, and patches where they are displaced.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::render::permutation::Permutation;
use crate::scene::{Material, Mesh, Scene};
use crate::surface::patches::{self, Patches};
use crate::surface::{Relief, SurfaceMesh, TangentMethod};

/// The most triangles, with every instance counted, of a scene whose displaced instances are joined to their neighbours.
const MOST_JOINED_TRIANGLES: usize = 200_000;
/// A mesh with very many instances is still split into about this many patches.
const LEAST_PATCH_BUDGET: f32 = 512.0;

/// The meshes to draw. Displaced surfaces meet without a crack only if they are welded, and that takes world space. So in
/// a scene that has any, and is small enough, each instance that stands still becomes a mesh of its own.
pub fn drawn_meshes<'a>(scene: &'a Scene, permutations: &[Permutation]) -> Cow<'a, [Mesh]> {
    let is_placed = |mesh: &Mesh| !mesh.instances.is_empty() && !mesh.moves();
    let is_displaced = |mesh: &Mesh| permutations[mesh.material].displaced().is_some() && !mesh.moves();
    let is_worth_it = scene.meshes.iter().any(is_placed) && scene.meshes.iter().any(is_displaced);
    if !is_worth_it || scene.triangle_count() > MOST_JOINED_TRIANGLES {
        return Cow::Borrowed(&scene.meshes);
    }
    let drawn = |mesh: &Mesh| if is_placed(mesh) { mesh.clone().into_world_space() } else { vec![mesh.clone()] };
    scene.meshes.iter().flat_map(drawn).collect()
}

/// One for each mesh. Those that are not displaced have no patches.
pub struct Surfaces {
    pub meshes: Vec<SurfaceMesh>,
    pub patches: Vec<Patches>,
}

impl Surfaces {
    pub fn new(meshes: &[Mesh], materials: &[Material], permutations: &[Permutation], tangents: TangentMethod) -> Self {
        let of_mesh = |mesh: &Mesh| surface(mesh, &materials[mesh.material], &permutations[mesh.material], tangents);
        let mut surfaces = Self {
            meshes: meshes.par_iter().map(of_mesh).collect(),
            patches: meshes.iter().map(|_| Patches::default()).collect(),
        };
        let reliefs: Vec<_> = meshes.iter().map(|mesh| permutations[mesh.material].displaced()).collect();
        let is_in_world_space = |&index: &usize| meshes[index].instances.is_empty() && !meshes[index].moves();
        let (in_world_space, mut apart): (Vec<_>, Vec<_>) = (0..meshes.len()).partition(is_in_world_space);
        surfaces.displace(&in_world_space, &reliefs, Some(patches::BUDGET));

        apart.retain(|&index| reliefs[index].is_some());
        for &index in &apart {
            let share = patches::BUDGET / (apart.len() * meshes[index].shown_count()) as f32;
            // A new vertex would have no joints and no morph targets.
            let budget = meshes[index].deformation.is_none().then_some(share.max(LEAST_PATCH_BUDGET));
            surfaces.displace(&[index], &reliefs, budget);
        }
        surfaces
    }

    /// Welds some meshes that share a space, and makes their patches.
    fn displace(&mut self, indices: &[usize], reliefs: &[Option<&Relief>], budget: Option<f32>) {
        let reliefs: Vec<_> = indices.iter().map(|&index| reliefs[index]).collect();
        if reliefs.iter().all(Option::is_none) {
            return;
        }
        let mut meshes: Vec<_> = indices.iter().map(|&index| std::mem::take(&mut self.meshes[index])).collect();
        let patches = patches::build(&mut meshes, &reliefs, budget);
        for ((&index, mesh), patches) in indices.iter().zip(meshes).zip(patches) {
            self.meshes[index] = mesh;
            self.patches[index] = patches;
        }
    }
}

/// A mesh that deforms gives the surface of its bind shape.
fn surface(mesh: &Mesh, material: &Material, permutation: &Permutation, tangents: TangentMethod) -> SurfaceMesh {
    let in_bind_pose = mesh.deformation.as_ref().map(|deformation| deformation.bind_mesh(mesh));
    let mesh = in_bind_pose.as_ref().unwrap_or(mesh);
    if permutation.triplanar.is_some() {
        SurfaceMesh::projected(mesh, material)
    } else {
        SurfaceMesh::new(mesh, material, tangents)
    }
}
