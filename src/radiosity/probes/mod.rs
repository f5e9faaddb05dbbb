//! The last stage, if it is asked for: light probes, from the same hemicubes and the same solve as the lightmap.
//!
//! A probe is six hemicubes that face along the axes. Each weighs a direction by its cosine c, and the six values of c²
//! sum to 1. So weighing each row's entries by c once more covers the sphere evenly.

mod placement;

use std::f32::consts::PI;

use glam::{UVec2, Vec3, Vec3Swizzles, Vec4};
use rayon::prelude::*;

use placement::Placed;

use super::atlas::tables::{WaveTexels, folded};
use super::direct::one_lamp::trace;
use super::direct::shadows::ShadowTracer;
use super::form_factors::matrix::{Rows, Sight};
use super::form_factors::projector::{Projector, hemicube_at};
use super::live::{Beam, LiveBaker, ProbeRow};
use super::progress::{Monitor, Step};
use super::shared::{Hemicube, Summary, SurfaceTexel};
use super::solve::Problem;
use crate::Result;
use crate::gpu::Compute;
use crate::scene::Bounds;
use crate::scene::probes::{Harmonics, Probe, Probes, basis, cosine_weight};

const FACES: [Vec3; 6] = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z];
/// To an emitter, for each of a probe's normals.
const SHADOW_RAYS: u32 = 72;
/// From a shell, the whole scene would fill only a few pixels of a probe's usual hemicube.
const SHELL_HEMICUBE_SIZE: u32 = 24;

/// So many probes have their rows on the host at once.
const PROBES_AT_ONCE: usize = 4096;

pub struct ProbeBaker<'a> {
    /// One for each light group, all solved.
    pub problems: &'a [Problem<'a>],
    /// If the probes are to follow live light.
    pub live: Option<&'a LiveBaker<'a>>,
}

struct Gathered {
    /// For each light group, and then for each probe.
    lights: Vec<Vec<Harmonics>>,
    live_rows: Vec<ProbeRow>,
}

impl ProbeBaker<'_> {
    /// Also returns each probe's row for live light, if that is wanted.
    pub fn bake(&self, compute: &mut Compute, monitor: &mut Monitor) -> Result<(Probes, Vec<ProbeRow>)> {
        let tiles = self.problems[0].tiles;
        let world = tiles.world;
        let Placed { probes: places, first_in_a_shell, bounds } = placement::place(tiles)?;
        let sent = self.problems.iter().map(Problem::sent).collect::<Result<Vec<_>>>()?;
        let Gathered { mut lights, mut live_rows } = self.gather(compute, &places, first_in_a_shell, &sent, monitor)?;
        self.add_emitters(compute, &places, &mut lights, &mut live_rows)?;
        let in_scene = |probe: Probe| Probe {
            position: world.to_scene(probe.position),
            reach: probe.reach * world.diagonal,
            ..probe
        };
        let probes = Probes {
            bounds: Bounds { min: world.to_scene(bounds.min), max: world.to_scene(bounds.max) },
            places: places.into_iter().map(in_scene).collect(),
            lights,
        };
        Ok((probes, live_rows))
    }

    /// The light from the patches and the sky.
    fn gather(
        &self,
        compute: &mut Compute,
        places: &[Probe],
        first_in_a_shell: usize,
        sent: &[Vec<Vec4>],
        monitor: &mut Monitor,
    ) -> Result<Gathered> {
        let Problem { tiles, form_factors, .. } = self.problems[0];
        let openings = &form_factors.openings;
        let projector = Projector::new(compute, tiles, &openings.portals())?;
        let mut lights = vec![Vec::new(); sent.len()];
        let mut live_rows = Vec::new();
        let (near, in_shells) = places.split_at(first_in_a_shell);
        let near = near.chunks(PROBES_AT_ONCE).map(|batch| (batch, tiles.settings.probe_hemicube_size));
        for (batch, size) in near.chain(in_shells.chunks(PROBES_AT_ONCE).map(|batch| (batch, SHELL_HEMICUBE_SIZE))) {
            monitor.report(Step::Probes, lights[0].len() as f32 / places.len() as f32)?;
            tiles.memory.reserve(tiles.store, 2 * projector.scratch_bytes())?;
            // A face's hemicubes follow each other, so that those which share a subgroup see much the same.
            let faces = FACES.into_iter().flat_map(|normal| batch.iter().map(move |probe| (probe.position, normal)));
            let place = |(index, (origin, normal)): (u32, _)| {
                let hemicube = hemicube_at(origin, normal, index, size);
                Hemicube { portals: openings.serving(&hemicube), ..hemicube }
            };
            let lists = [Vec::from_iter((0..).zip(faces).map(place))];
            let mut rows = [Rows::default()];
            let summaries = projector.draw(compute, &lists, &mut rows, |_| Ok(None))?.remove(0);
            let ([hemicubes], [rows]) = (lists, rows);

            let sights_of =
                |probe: usize| sights(&rows, &hemicubes, &summaries, (probe..hemicubes.len()).step_by(batch.len()));
            let gather = |probe: usize| {
                let sights = sights_of(probe);
                let harmonics = Vec::from_iter(sent.iter().map(|sent| harmonics_of(&sights, sent)));
                (harmonics, self.live.map(|live| live.row(batch[probe].position, &sights)))
            };
            for (harmonics, row) in (0..batch.len()).into_par_iter().map(gather).collect::<Vec<_>>() {
                lights.iter_mut().zip(harmonics).for_each(|(light, own)| light.push(own));
                live_rows.extend(row.map(|links| ProbeRow { links, beams: Vec::new() }));
            }
        }
        Ok(Gathered { lights, live_rows })
    }

    /// The light straight from emissive surfaces, and from lamps' images. A probe takes its irradiance for many normals, as so many texels would.
    fn add_emitters(
        &self,
        compute: &mut Compute,
        places: &[Probe],
        lights: &mut [Vec<Harmonics>],
        live_rows: &mut [ProbeRow],
    ) -> Result<()> {
        let Problem { tiles, direct, colors, .. } = self.problems[0];
        let emitters: Vec<_> = direct.lamps.by_key.values().enumerate().filter(|(_, lamp)| !lamp.is_drawn()).collect();
        if emitters.is_empty() {
            return Ok(());
        }
        let (ray_offset, normals) = (tiles.world.ray_offset, normals());
        let faces = places.iter().flat_map(|probe| normals.iter().map(|&(normal, _)| (probe.position, folded(normal))));
        let texel = |(pixel, (origin, normal))| SurfaceTexel {
            origin,
            normal,
            face_normal: normal,
            pixel,
            width: -ray_offset,
            height: ray_offset,
        };
        let table = compute.upload("probes' faces", &Vec::from_iter((0..).zip(faces).map(texel)))?;
        let all: Vec<_> = (0..table.len() as u32).collect();
        let texels = WaveTexels { table, image_size: UVec2::new(normals.len() as u32, places.len() as u32) };
        let occluders = tiles.occluders(compute)?;
        let mirror_tints = tiles.mirrors.upload_tints(compute, &occluders)?;
        let tracer = ShadowTracer::new(compute, &texels, &occluders, &mirror_tints, ray_offset, SHADOW_RAYS)?;
        for (lamp_index, lamp) in emitters {
            let lit = trace(compute, tiles, lamp, colors, &tracer, &all)?;
            for (light, problem) in lights.iter_mut().zip(self.problems) {
                let color = lamp.color_in(problem.group);
                for face in &lit {
                    let (probe, (normal, solid_angle)) =
                        (face.texel as usize / normals.len(), normals[face.texel as usize % normals.len()]);
                    for (term, value) in basis(normal).into_iter().enumerate() {
                        light[probe][term] += face.irradiance * color * solid_angle * value / cosine_weight(term);
                    }
                }
            }
            for face in &lit {
                let Some(row) = live_rows.get_mut(face.texel as usize / normals.len()) else { break };
                let (normal, solid_angle) = normals[face.texel as usize % normals.len()];
                // Over all normals, a beam's irradiance sums to pi times its own.
                let irradiance = face.irradiance * solid_angle / PI;
                row.add(Beam { lamp: lamp_index, irradiance, toward: normal * irradiance.element_sum() });
            }
        }
        Ok(())
    }
}

/// The corners of an icosahedron and of its dual, each with its solid angle. Sums over them are exact for polynomials up to
/// the ninth degree (McLaren, 1963), and irradiance has next to nothing beyond the sixth.
fn normals() -> Vec<(Vec3, f32)> {
    let golden = (1.0 + 5f32.sqrt()) / 2.0;
    let turns = |corner: Vec3| [corner, corner.yzx(), corner.zxy()];
    let mirrored = |y: f32, z: f32| [(y, z), (y, -z), (-y, z), (-y, -z)].map(|(y, z)| Vec3::new(0.0, y, z));
    let icosahedron = mirrored(1.0, golden).into_iter().flat_map(turns).map(|corner| (corner, 5.0 / 168.0));
    let cube = Bounds { min: Vec3::NEG_ONE, max: Vec3::ONE }.corners();
    let dual =
        mirrored(golden, golden.recip()).into_iter().flat_map(turns).chain(cube).map(|corner| (corner, 9.0 / 280.0));
    icosahedron.chain(dual).map(|(corner, weight)| (corner.normalize(), 4.0 * PI * weight)).collect()
}

/// All that one probe sees in its `own` rows. Each weight is a solid angle.
fn sights(rows: &Rows, hemicubes: &[Hemicube], summaries: &[Summary], own: impl Iterator<Item = usize>) -> Vec<Sight> {
    let mut sights = Vec::new();
    let mut total = 0.0;
    let mut lit = 4.0 * PI;
    for row in own {
        let axes = hemicubes[row].axes();
        for (entry, tint) in rows.entries(row) {
            let direction = entry.direction();
            let weight = entry.form_factor() * direction.z;
            sights.push(Sight { sender: entry.sender(), direction: axes * direction, weight: tint * weight });
            total += weight;
        }
        lit -= 4.0 * PI * summaries[row].back_fraction / FACES.len() as f32;
    }
    // An entry stands for a spread of directions, so the weights are made to sum to the solid angle that they cover.
    sights.iter_mut().for_each(|sight| sight.weight *= lit.max(0.0) / total.max(1e-9));
    sights
}

fn harmonics_of(sights: &[Sight], sent: &[Vec4]) -> Harmonics {
    let mut harmonics = Harmonics::default();
    for sight in sights {
        let light = sent[sight.sender as usize].truncate() * sight.weight;
        harmonics.iter_mut().zip(basis(sight.direction)).for_each(|(term, value)| *term += light * value);
    }
    harmonics
}
