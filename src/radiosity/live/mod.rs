//! A last stage, if it is asked for: the coarse system that keeps the light live. docs/live.md describes it.
//!
//! It draws no hemicube. It takes the widest elements' rows and each lamp's light from the records of the bake.

mod lamps;
mod neighbours;
mod numbering;
mod rows;
mod texels;

use std::f32::consts::PI;

use bytemuck::Zeroable;
use glam::Vec3;
use rayon::prelude::*;

use super::atlas::Atlas;
use super::form_factors::label::shifted;
use super::form_factors::matrix::Sight;
use super::form_factors::pixels::hemicube_axes;
use super::lightmap::layout::Layout;
use super::shared::Element;
use super::solve::{Problem, sky};
use crate::gpu::Compute;
use crate::scene::live::shared::{FIRST_LAMP, Link, Paint, Row, Sample};
use crate::scene::live::{LiveSystem, Region};
use crate::scene::probes::Probe;
use crate::scene::{Bounds, LUMINANCE, Lightmap};
use crate::{Error, Result};
pub use lamps::Beam;
use lamps::LampLinks;
use numbering::{Numbering, Place};
use rows::{LandedLink, Senders};

/// One workgroup.
const PROBES_A_REGION: usize = 64;
/// The mean of the baked light is stored as this. Half floats then reach 260,000 times higher, and 4,000 times lower at
/// full precision.
const STORED_MEAN: f32 = 0.25;

pub struct LiveBaker<'a> {
    /// One for each light group, all solved.
    problems: &'a [Problem<'a>],
    numbering: Numbering,
    senders: Senders,
}

/// A row whose links have no place in the table yet.
#[derive(Default)]
struct LooseRow {
    origin: Vec3,
    normal: Vec3,
    links: Vec<LandedLink>,
}

/// What a probe sees: patches and the sky along its links, and the lamps that no frame draws.
pub struct ProbeRow {
    pub links: Vec<LandedLink>,
    pub beams: Vec<Beam>,
}

impl ProbeRow {
    /// Parts of one lamp's light make one beam, if they come one after the other.
    pub fn add(&mut self, part: Beam) {
        match self.beams.last_mut().filter(|last| last.lamp == part.lamp) {
            Some(beam) => {
                beam.irradiance += part.irradiance;
                beam.toward += part.toward;
            }
            None => self.beams.push(part),
        }
    }
}

impl<'a> LiveBaker<'a> {
    pub fn new(problems: &'a [Problem<'a>]) -> Result<Self> {
        let numbering = Numbering::new(&problems[0])?;
        let first_sample_sender = FIRST_LAMP + problems[0].direct.lamps.by_key.len() as u32;
        let senders = Senders::new(problems[0].tiles, &numbering, first_sample_sender);
        Ok(Self { problems, numbering, senders })
    }

    /// The links of a point at `origin` that sees all these.
    pub fn row(&self, origin: Vec3, sights: &[Sight]) -> Vec<LandedLink> {
        self.senders.row(origin, sights)
    }

    /// `probe_rows` has a row for each of the lightmap's probes.
    pub fn finish(
        self,
        compute: &mut Compute,
        layout: &Layout,
        lightmap: &Lightmap,
        probe_rows: Vec<ProbeRow>,
    ) -> Result<LiveSystem> {
        let problem = &self.problems[0];
        let world = problem.tiles.world;
        let scale = scale_of(lightmap);
        // Only a scene with probes can show anything that moves, and so be asked what lies on the way to a lamp.
        let lamps = LampLinks::new(problem, &self.numbering, scale, lightmap.probes.is_some())?;
        let mut system = LiveSystem {
            centre: world.centre,
            diagonal: world.diagonal,
            scale,
            wide_patches: self.numbering.described_patches.clone(),
            first_guess: self.first_guess(scale)?,
            regions: self.numbering.regions.clone(),
            paints: self.paints(scale),
            sky: sky::radiances(Some(world.scene)).into_iter().map(|radiance| radiance / scale).collect(),
            ..LiveSystem::default()
        };
        self.add_samples(&mut system, &lamps, neighbours::rows(compute, problem.tiles, &self.numbering)?);
        texels::add(&mut system, problem, &self.numbering, layout, lightmap)?;
        self.element_rows(&lamps)?.into_iter().for_each(|row| add_row(&mut system, row));
        let places = lightmap.probes.iter().flat_map(|probes| &probes.places);
        let with_beams = |(row, place): (ProbeRow, &Probe)| {
            let origin = (place.position - world.centre) / world.diagonal;
            let to_lamps = row.beams.iter().flat_map(|beam| lamps.links_for(problem, origin, beam));
            LooseRow {
                origin,
                normal: Vec3::ZERO,
                links: row.links.into_iter().chain(to_lamps.map(LandedLink::from)).collect(),
            }
        };
        add_probes(&mut system, lightmap, probe_rows.into_iter().zip(places).map(with_beams).collect());
        system.lamps = lamps.lamps;
        find_link_bounds(&mut system);
        check_size(&system, compute)?;
        Ok(system)
    }

    fn add_samples(&self, system: &mut LiveSystem, lamps: &LampLinks, neighbours: Vec<Vec<Link>>) {
        let describe =
            |(index, place): (usize, &Place)| self.sample(index, &self.numbering.atlases[place.tile], place.index);
        let described: Vec<_> = self.numbering.samples.par_iter().enumerate().map(describe).collect();
        for (((sample, row), lit_by), neighbours) in described.into_iter().zip(&lamps.of_samples).zip(neighbours) {
            let first_neighbour = (system.links.len() + lit_by.len()) as u32;
            system.samples.push(Sample { first_neighbour, ..sample });
            add_row(
                system,
                LooseRow { links: lit_by.iter().chain(&neighbours).map(|&link| link.into()).collect(), ..row },
            );
        }
    }

    /// Without its links and its texels.
    fn sample(&self, index: usize, atlas: &Atlas, patch: usize) -> (Sample, LooseRow) {
        let Problem { tiles, colors, .. } = self.problems[0];
        let patch = &atlas.patches.all[patch];
        let (triangle, weights) = atlas.surfaces.in_source(patch.sample.side, patch.sample.weights);
        let texel_width = atlas.surfaces.texel(patch.sample.side);
        let film = atlas.texels[patch.first_texel as usize].film_transmittance();
        let normal = patch.sample.normal;
        let sample = Sample {
            pattern: colors.pattern(tiles.world, triangle, weights, atlas.width_of(patch)) * film,
            material: tiles.world.source(triangle).0.material as u32,
            tangent: normal.any_orthonormal_vector(),
            texel_width,
            element: self.numbering.elements_of_samples[index],
            // A patch beside its chart has no area, and a wide one may have only such.
            area: patch.area + 1e-6 * texel_width * texel_width,
            ..Sample::zeroed()
        };
        // Its links to its neighbours run along the surface. From a little higher, a door still cuts them if it has a gap
        // at its foot.
        let origin = atlas.surfaces.origin(&patch.sample) + normal * 0.5 * texel_width;
        (sample, LooseRow { origin, normal, links: Vec::new() })
    }

    fn element_rows(&self, lamps: &LampLinks) -> Result<Vec<LooseRow>> {
        let Problem { tiles, form_factors, .. } = self.problems[0];
        let mut rows: Vec<_> = self.numbering.elements.iter().map(|_| Vec::new()).collect();
        for (tile, numbers) in self.numbering.numbers_of_elements.iter().enumerate() {
            let stored = form_factors.rows(tiles, tile)?;
            let shifts = form_factors.labels[tile].shifts(tiles);
            let links_of = |(row, &number): (usize, &u32)| {
                let Element { origin, normal, tangent, .. } = self.numbering.elements[number as usize];
                let axes = hemicube_axes(tangent, normal);
                let sights = stored.entries(row).map(|(entry, tint)| Sight {
                    sender: shifted(entry.sender(), &shifts),
                    direction: axes * entry.direction(),
                    weight: tint * entry.form_factor(),
                });
                self.row(origin, &Vec::from_iter(sights))
            };
            let of_tile: Vec<_> = numbers.par_iter().enumerate().map(links_of).collect();
            numbers.iter().zip(of_tile).for_each(|(&number, links)| rows[number as usize] = links);
        }
        let with_emitters = |((element, mut links), &sample): ((&Element, Vec<LandedLink>), &u32)| {
            links.extend(lamps.not_drawn_on(sample).map(LandedLink::from));
            LooseRow { origin: element.origin, normal: element.normal, links }
        };
        Ok(self
            .numbering
            .elements
            .iter()
            .zip(rows)
            .zip(&self.numbering.samples_of_elements)
            .map(with_emitters)
            .collect())
    }

    fn first_guess(&self, scale: f32) -> Result<Vec<Vec3>> {
        let mut radiances = vec![Vec3::ZERO; self.numbering.elements.len()];
        for problem in self.problems {
            for (tile, numbers) in self.numbering.numbers_of_elements.iter().enumerate() {
                for (&number, gathered) in numbers.iter().zip(&problem.light(tile)?.gathered) {
                    radiances[number as usize] += gathered[0].truncate() / (PI * scale);
                }
            }
        }
        Ok(radiances)
    }

    fn paints(&self, scale: f32) -> Vec<Paint> {
        let Problem { tiles, direct, .. } = self.problems[0];
        let materials = tiles.world.scene.materials.iter().zip(&direct.lamps.is_broad);
        let paint = |(material, &is_broad): (&crate::scene::Material, &bool)| Paint {
            base_color: material.paint(),
            glow: if is_broad { material.emission.max(Vec3::ZERO) / scale } else { Vec3::ZERO }.extend(0.0),
        };
        materials.map(paint).collect()
    }
}

fn scale_of(lightmap: &Lightmap) -> f32 {
    let lit = lightmap.indirect.irradiance.iter().map(|texel| f64::from(texel.dot(LUMINANCE))).filter(|&own| own > 0.0);
    let (sum, count) = lit.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
    if count == 0.0 { 1.0_f32 } else { (sum / count) as f32 / STORED_MEAN }.max(lightmap.half_float_scale())
}

fn add_row(system: &mut LiveSystem, LooseRow { origin, normal, links }: LooseRow) {
    let first_link = system.links.len() as u32;
    system.links.extend(links.iter().map(|own| own.link));
    system.landings.extend(links.iter().map(|own| own.landing));
    system.rows.push(Row { origin, first_link, normal, end_link: system.links.len() as u32 });
}

fn add_probes(system: &mut LiveSystem, lightmap: &Lightmap, mut rows: Vec<LooseRow>) {
    let Some(probes) = &lightmap.probes else { return };
    let mut order: Vec<_> = (0..probes.places.len()).collect();
    let position = |&probe: &usize| probes.places[probe].position;
    for group in numbering::nearby_groups(&mut order, &position, &|_| 1, PROBES_A_REGION) {
        let first = system.probes.len() as u32;
        let mut bounds = Bounds::EMPTY;
        for &probe in &*group {
            let place = &probes.places[probe];
            bounds = bounds.union(Bounds::of([place.position]).grown(place.reach));
            add_row(system, std::mem::take(&mut rows[probe]));
            system.probes.push(probe as u32);
        }
        let probes = first..system.probes.len() as u32;
        system.regions.push(Region {
            bounds,
            link_bounds: bounds,
            samples: 0..0,
            wide_patches: 0..0,
            elements: 0..0,
            probes,
        });
    }
}

/// Finds the box around each region's links.
fn find_link_bounds(system: &mut LiveSystem) {
    let bounds_of = |region: &Region| {
        let rows = system.rows_of(region).into_iter().flatten().map(|own| system.rows[own as usize]);
        let ends = rows.flat_map(|row| {
            let links = &system.links[row.first_link as usize..row.end_link as usize];
            links.iter().map(move |link| row.origin + rows::direction_of(link) * link.distance).chain([row.origin])
        });
        Bounds::of(ends.map(|end| system.centre + end * system.diagonal)).union(region.bounds)
    };
    let all: Vec<_> = system.regions.par_iter().map(bounds_of).collect();
    system.regions.iter_mut().zip(all).for_each(|(region, bounds)| region.link_bounds = bounds);
}

fn check_size(system: &LiveSystem, compute: &Compute) -> Result<()> {
    let largest = size_of_val(&system.links[..]).max(size_of_val(&system.texels[..])) as u64;
    if largest > compute.most_table_bytes() {
        let [needed, most] = [largest, compute.most_table_bytes()].map(|bytes| bytes >> 20);
        return Err(Error::Unsupported(format!(
            "live light needs a table of {needed} MiB, and the device takes {most}; lower --quality, or give a larger --texel-size or --error"
        )));
    }
    Ok(())
}
