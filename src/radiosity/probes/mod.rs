//! The last stage, if it is asked for: light probes, from the same hemicubes and the same solve as the lightmap.
//!
//! A probe is six hemicubes that face along the axes. Each weighs a direction by its cosine c, and the six values of c²
//! sum to 1. So weighing each row's entries by c once more covers the sphere evenly.

mod placement;

use std::f32::consts::PI;

use glam::{Mat3, UVec2, Vec3, Vec3Swizzles, Vec4};
use rayon::prelude::*;

pub use placement::ProbeDensity;

use super::atlas::Atlas;
use super::atlas::tables::folded;
use super::direct::shadows::ShadowTracer;
use super::direct::{Lamps, is_in};
use super::form_factors::pixels::Layout;
use super::form_factors::portals::Openings;
use super::form_factors::projector::{Projector, hemicube_at};
use super::progress::{Monitor, Step};
use super::settings::Settings;
use super::shared::{Hemicube, SurfaceTexel};
use super::visibility::Occluders;
use crate::Result;
use crate::gpu::{Compute, Table};
use crate::scene::Bounds;
use crate::scene::probes::{Harmonics, Probe, Probes, basis, cosine_weight};
use crate::world::World;
use crate::world::colors::Colors;

const FACES: [Vec3; 6] = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z];
/// To an emitter, for each of a probe's normals.
const SHADOW_RAYS: u32 = 72;

/// All that the earlier stages made.
pub struct ProbeBaker<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub occluders: &'a Occluders,
    pub openings: &'a Openings,
    pub lamps: &'a Lamps,
    pub colors: &'a Colors,
    pub settings: &'a Settings,
}

impl ProbeBaker<'_> {
    /// `sent` is what the patches sent in the solve of each of the `groups`.
    pub fn bake(
        &self,
        compute: &mut Compute,
        groups: &[Option<&str>],
        sent: &[Table<Vec4>],
        monitor: &mut Monitor,
    ) -> Result<Probes> {
        let world = self.world;
        let (places, bounds) = placement::place(world, self.atlas, self.settings.probes)?;
        let sent = sent.iter().map(|table| compute.read(table)).collect::<Result<Vec<_>>>()?;
        let mut lights = self.gather(compute, &places, &sent, monitor)?;
        self.add_emitters(compute, &places, groups, &mut lights)?;
        let in_scene = |probe: Probe| Probe {
            position: world.to_scene(probe.position),
            reach: probe.reach * world.diagonal,
            ..probe
        };
        Ok(Probes {
            bounds: Bounds { min: world.to_scene(bounds.min), max: world.to_scene(bounds.max) },
            places: places.into_iter().map(in_scene).collect(),
            lights,
        })
    }

    /// The light from the patches and the sky.
    fn gather(
        &self,
        compute: &mut Compute,
        places: &[Probe],
        sent: &[Vec<Vec4>],
        monitor: &mut Monitor,
    ) -> Result<Vec<Vec<Harmonics>>> {
        let Self { world, atlas, occluders, openings, settings, .. } = *self;
        let projector =
            Projector::new(compute, world, atlas, occluders, &openings.portals(), settings.hemicubes.portal_rays)?;
        let (layout, mut lights) = (Layout::new(settings.probe_hemicube_size), vec![Vec::new(); sent.len()]);
        for batch in places.chunks(Projector::batch_size(layout) / FACES.len()) {
            monitor.report(Step::Probes, lights[0].len() as f32 / places.len() as f32)?;
            // A face's hemicubes follow each other, so that those which share a subgroup see much the same.
            let faces = FACES.into_iter().flat_map(|normal| batch.iter().map(move |probe| (probe.position, normal)));
            let place = |(index, (origin, normal)): (u32, _)| {
                let hemicube = hemicube_at(origin, normal, index);
                Hemicube { portals: openings.serving(&hemicube), ..hemicube }
            };
            let hemicubes: Vec<_> = (0..).zip(faces).map(place).collect();
            let rows = projector.start(compute, &hemicubes, layout)?;
            let (page, summaries) = projector.finish(compute, rows)?;
            let (rows, tints) = (page.read(compute)?, page.read_tints(compute)?);

            let gather = |probe: usize, sent: &[Vec4]| {
                let (mut harmonics, mut total, mut lit) = (Harmonics::default(), 0.0, 4.0 * PI);
                for row in (probe..rows.len()).step_by(batch.len()) {
                    let Hemicube { tangent, normal, .. } = hemicubes[row];
                    let axes = Mat3::from_cols(tangent, normal.cross(tangent), normal);
                    for (place, entry) in rows[row].iter().enumerate() {
                        let (direction, tint) =
                            (entry.direction(), tints.get(row).map_or(Vec3::ONE, |tints| tints[place]));
                        let weight = entry.form_factor() * direction.z;
                        add(&mut harmonics, axes * direction, sent[entry.sender() as usize].truncate() * tint * weight);
                        total += weight;
                    }
                    lit -= 4.0 * PI * summaries[row].back_fraction / FACES.len() as f32;
                }
                // An entry stands for a spread of directions, so the weights are made to sum to the solid angle that they cover.
                harmonics.map(|term| term * lit.max(0.0) / total.max(1e-9))
            };
            for (light, sent) in lights.iter_mut().zip(sent) {
                light.par_extend((0..batch.len()).into_par_iter().map(|probe| gather(probe, sent)));
            }
        }
        Ok(lights)
    }

    /// The light straight from emissive surfaces. A probe takes its irradiance for many normals, as so many texels would.
    fn add_emitters(
        &self,
        compute: &mut Compute,
        places: &[Probe],
        groups: &[Option<&str>],
        lights: &mut [Vec<Harmonics>],
    ) -> Result<()> {
        let Self { world, occluders, lamps, colors, .. } = *self;
        let (ray_offset, normals) = (world.ray_offset, normals());
        let faces = places.iter().flat_map(|probe| normals.iter().map(|&(normal, _)| (probe.position, folded(normal))));
        let texel = |(pixel, (origin, normal))| SurfaceTexel {
            origin,
            normal,
            face_normal: normal,
            pixel,
            width: -ray_offset,
            height: ray_offset,
        };
        let texels = compute.upload("probes' faces", &Vec::from_iter((0..).zip(faces).map(texel)))?;
        let tracer = ShadowTracer {
            texels: &texels,
            size: UVec2::new(normals.len() as u32, places.len() as u32),
            occluders,
            ray_offset,
            rays: SHADOW_RAYS,
        };
        for (index, color, own_group) in lamps.emitters() {
            let traced = lamps.trace(compute, index, &tracer, world, colors)?;
            let mut lit = compute.read(&traced)?;
            // The device lists them in any order, and sums must not depend on it.
            lit.sort_unstable_by_key(|face| face.texel);
            for (light, _) in lights.iter_mut().zip(groups).filter(|(_, group)| is_in(**group, own_group)) {
                for face in &lit {
                    let (probe, (normal, solid_angle)) =
                        (face.texel as usize / normals.len(), normals[face.texel as usize % normals.len()]);
                    for (term, value) in basis(normal).into_iter().enumerate() {
                        light[probe][term] += face.irradiance * color * solid_angle * value / cosine_weight(term);
                    }
                }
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

/// Adds radiance times solid angle from one direction.
fn add(harmonics: &mut Harmonics, direction: Vec3, light: Vec3) {
    harmonics.iter_mut().zip(basis(direction)).for_each(|(term, value)| *term += light * value);
}
