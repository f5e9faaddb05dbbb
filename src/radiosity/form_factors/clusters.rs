//! Chooses which patches get a hemicube.
//!
//! Bounced light does not care where one chart ends and the next begins. So narrow patches that lie close together, face
//! much the same way and see each other form a *cluster*, and one hemicube serves them all. A level's many small charts
//! then cost what their area does, not what their number does.

use glam::{IVec3, Vec4};
use rayon::prelude::*;

use crate::radiosity::atlas::Atlas;
use crate::world::World;

/// The sine of the greatest angle between normals within a patch that is not split, and the cosine of the greatest
/// between patches in a cluster. The fit turns an element's light to each normal; at 30 degrees, 7% of it is a guess.
const MOST_BEND: f32 = 0.5;
const LEAST_COSINE: f32 = 0.86;
/// In widths of the cluster. A disc of this radius reaches a little past the corners of a square of that width.
const RADIUS: f32 = 0.8;
/// In widths of a cluster. Clusters are formed within cells of this size, in parallel.
const CELL: f32 = 4.0;
/// A patch looks for this many of the nearest leaders.
const LEADERS_TRIED: usize = 3;
/// In texels. A patch with no more room than this before it lies in a crack.
const NO_ROOM: f32 = 2.0;

/// A patch that is to be served by a hemicube.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub patch: u32,
    /// The oracle light of the wider element that served it so far.
    pub coarser_light: Option<Vec4>,
}

pub struct Cluster {
    /// Its largest patch, in whose middle the hemicube stands.
    pub leader: Candidate,
    pub members: Vec<u32>,
    /// In texels, and in squared texels.
    pub width: u32,
    pub area: f32,
}

/// Clusters of at most `width` texels that together hold all the `candidates`.
pub fn cluster(world: &World, atlas: &Atlas, candidates: &[Candidate], width: u32) -> Vec<Cluster> {
    let (patches, surfaces) = (&atlas.patches, &atlas.surfaces);
    let split = |candidate: &Candidate| {
        let mut parts = Vec::new();
        patches.descend(candidate.patch, &|patch| patch.width <= width && patch.bend <= MOST_BEND, &mut parts);
        let coarser_light = candidate.coarser_light;
        parts.into_iter().map(move |index| {
            let patch = &patches.all[index as usize];
            let (texel, is_hidden) = (surfaces.texel(patch.sample.side), surfaces.is_hidden(patch.sample.side));
            let cell: IVec3 = (patch.sample.position / (CELL * width as f32 * texel)).floor().as_ivec3();
            (
                (cell.to_array(), texel.to_bits(), is_hidden, patch.covered),
                patch.area,
                Candidate { patch: index, coarser_light },
            )
        })
    };
    let mut placed: Vec<_> = candidates.par_iter().flat_map_iter(split).collect();
    placed.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.patch.cmp(&b.2.patch)));
    let cells = placed.par_chunk_by(|a, b| a.0 == b.0);
    cells.flat_map_iter(|cell| cluster_cell(world, atlas, cell.iter().map(|placed| placed.2), width)).collect()
}

/// Takes the patches from the largest. Each joins the nearest leader that will do, or becomes one.
fn cluster_cell(world: &World, atlas: &Atlas, candidates: impl Iterator<Item = Candidate>, width: u32) -> Vec<Cluster> {
    let (mut clusters, mut leaders, mut near) = (Vec::<Cluster>::new(), Vec::new(), Vec::new());
    for candidate in candidates {
        let patch = &atlas.patches.all[candidate.patch as usize];
        let (origin, normal, texel) =
            (atlas.surfaces.origin(&patch.sample), patch.sample.normal, atlas.surfaces.texel(patch.sample.side));
        let (radius, area) = (RADIUS * width as f32 * texel, patch.area / (texel * texel));
        near.clear();
        near.extend(leaders.iter().enumerate().filter_map(
            |(index, &(other, other_normal)): (_, &(glam::Vec3, glam::Vec3))| {
                let offset = other - origin;
                // Light changes faster off a surface than along it.
                let distance = offset.length_squared() + offset.dot(normal + other_normal).powi(2);
                (distance < radius * radius && normal.dot(other_normal) > LEAST_COSINE).then_some((distance, index))
            },
        ));
        // A chart's own patches already lie in a regular grid, which the fit does best with. Only scraps leave it.
        let chart = |patch: u32| atlas.chart_of_side[atlas.patches.all[patch as usize].sample.side as usize];
        near.retain(|(_, index)| {
            4 * patch.width <= width || chart(clusters[*index].leader.patch) != chart(candidate.patch)
        });
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let in_sight = near.iter().take(LEADERS_TRIED).find(|(_, index)| !world.is_blocked(origin, leaders[*index].0));
        // Inside a pile of things, every scrap is walled off from the next. None that cannot be seen is worth a hemicube.
        let is_walled_in = || atlas.is_unseen(patch) || world.is_blocked(origin, origin + normal * NO_ROOM * texel);
        let in_a_maze = || near.first().filter(|_| near.len() > LEADERS_TRIED && is_walled_in());
        match in_sight.or_else(in_a_maze) {
            Some(&(squared_distance, index)) => {
                let cluster = &mut clusters[index];
                cluster.members.push(candidate.patch);
                let spanned = (width as f32 * squared_distance.sqrt() / radius).ceil() as u32;
                (cluster.width, cluster.area) = (cluster.width.max(spanned).max(patch.width), cluster.area + area);
            }
            None => {
                leaders.push((origin, normal));
                clusters.push(Cluster {
                    leader: candidate,
                    members: vec![candidate.patch],
                    width: patch.width.max(2),
                    area,
                });
            }
        }
    }
    clusters
}
