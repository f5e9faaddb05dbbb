//! Links each sample to the baked lamps that light it.

use std::f32::consts::PI;

use glam::Vec3;
use rayon::prelude::*;

use super::numbering::Numbering;
use super::rows::link;
use crate::Result;
use crate::radiosity::direct::lamps::{Lamp, Shape};
use crate::radiosity::direct::punctual::{self, Fixture};
use crate::radiosity::shared::{LampPass, OUT_OF_THE_SCENE};
use crate::radiosity::solve::Problem;
use crate::scene::Light;
use crate::scene::live::shared::{FIRST_LAMP, Link};
use crate::scene::live::{BakedLamp, LampSource};
use crate::world::World;

/// A lamp's strongest link gets this weight, which is near the top of what a link can hold.
const GREATEST_WEIGHT: f32 = 32768.0;
const MOST_LINKS_A_BEAM: f32 = 64.0;

pub struct LampLinks {
    pub lamps: Vec<BakedLamp>,
    pub of_samples: Vec<Vec<Link>>,
    /// For each lamp, the light that a link's weight of 1 stands for.
    units: Vec<f32>,
}

/// A white lamp's light at a probe, as if it all came from one direction.
pub struct Beam {
    /// Its place among the bake's lamps.
    pub lamp: usize,
    /// On a surface that faces it.
    pub irradiance: Vec3,
    /// Where it comes from, at any length.
    pub toward: Vec3,
}

/// A white lamp's mean light on one sample.
struct Lit {
    sample: usize,
    radiance: Vec3,
    /// Where it comes from, at any length.
    toward: Vec3,
}

impl LampLinks {
    /// Light is divided by `scale`. Unless links `may_be_blocked`, no rays are cast to find how long they are.
    pub fn new(problem: &Problem, numbering: &Numbering, scale: f32, may_be_blocked: bool) -> Result<Self> {
        let world = problem.tiles.world;
        if may_be_blocked {
            world.prepare_rays();
        }
        let mut links =
            Self { lamps: Vec::new(), units: Vec::new(), of_samples: vec![Vec::new(); numbering.samples.len()] };
        for (lamp, lit) in problem.direct.lamps.by_key.values().zip(lit_samples(problem, numbering)?) {
            let sender = FIRST_LAMP + links.lamps.len() as u32;
            let unit = lit.iter().map(|own| own.radiance.max_element()).fold(1e-30, f32::max) / GREATEST_WEIGHT;
            let link_of = |own: &Lit| {
                let place = numbering.samples[own.sample];
                let atlas = &numbering.atlases[place.tile];
                let point = &atlas.patches.all[place.index].sample;
                let origin = atlas.surfaces.origin(point);
                let direction = own.toward.normalize_or(point.normal);
                let distance = if may_be_blocked { distance_to(world, lamp, origin, direction) } else { 0.0 };
                link(sender, own.radiance / unit, direction, distance)
            };
            let own_links: Vec<_> = lit.par_iter().map(link_of).collect();
            lit.iter().zip(own_links).for_each(|(own, link)| links.of_samples[own.sample].push(link));
            links.lamps.push(describe(world, lamp, unit / scale));
            links.units.push(unit);
        }
        Ok(links)
    }

    /// A probe at `origin` may get more light than any sample, and so more than one link can hold.
    pub fn links_for(&self, problem: &Problem, origin: Vec3, beam: &Beam) -> Vec<Link> {
        let Some(lamp) = problem.direct.lamps.by_key.values().nth(beam.lamp) else { return Vec::new() };
        let weight = beam.irradiance / self.units[beam.lamp];
        let count = (weight.max_element() / GREATEST_WEIGHT).ceil().min(MOST_LINKS_A_BEAM);
        let direction = beam.toward.normalize_or(Vec3::Y);
        let distance = distance_to(problem.tiles.world, lamp, origin, direction);
        let part = (weight / count.max(1.0)).min(Vec3::splat(GREATEST_WEIGHT));
        vec![link(FIRST_LAMP + beam.lamp as u32, part, direction, distance); count as usize]
    }

    /// A sample's links to the lamps whose direct light is in the lightmap.
    pub fn not_drawn_on(&self, sample: u32) -> impl Iterator<Item = Link> {
        let is_drawn = |link: &Link| self.lamps[(link.sender - FIRST_LAMP) as usize].is_drawn;
        self.of_samples[sample as usize].iter().copied().filter(move |link| !is_drawn(link))
    }
}

/// For each lamp, the samples that it lights.
fn lit_samples(Problem { tiles, direct, .. }: &Problem, numbering: &Numbering) -> Result<Vec<Vec<Lit>>> {
    let keys: Vec<_> = direct.lamps.by_key.keys().collect();
    let mut by_lamp: Vec<Vec<Lit>> = keys.iter().map(|_| Vec::new()).collect();
    let mut samples_of_texels: Vec<_> = numbering.atlases.iter().map(|atlas| vec![0; atlas.texels.len()]).collect();
    for (sample, place) in (0u32..).zip(&numbering.samples) {
        samples_of_texels[place.tile][numbering.atlases[place.tile].patches.all[place.index].texels()].fill(sample);
    }
    for (tile, atlas) in numbering.atlases.iter().enumerate() {
        for (key, texels) in direct.on_tile(tiles, tile)?.by_lamp() {
            let Ok(lamp) = keys.binary_search(&key) else { continue };
            let sample_of = |texel: u32| samples_of_texels[tile][texel as usize] as usize;
            let mut texels: Vec<_> = texels.iter().collect();
            texels.sort_unstable_by_key(|lit| lit.texel);
            for same in texels.chunk_by(|one, other| sample_of(one.texel) == sample_of(other.texel)) {
                let sample = sample_of(same[0].texel);
                let area = atlas.patches.all[numbering.samples[sample].index].area.max(1e-30);
                let radiance = same.iter().map(|lit| lit.irradiance * (atlas.texels[lit.texel as usize].area / area));
                let toward = same.iter().map(|lit| lit.moments.truncate()).sum();
                by_lamp[lamp].push(Lit { sample, radiance: radiance.sum::<Vec3>() / PI, toward });
            }
        }
    }
    Ok(by_lamp)
}

fn distance_to(world: &World, lamp: &Lamp, origin: Vec3, direction: Vec3) -> f32 {
    match &lamp.shape {
        Shape::Punctual(light) if lamp.image.is_none() => {
            punctual::position(light).map_or(OUT_OF_THE_SCENE, |position| position.distance(origin))
        }
        _ => world.hit(origin, direction).map_or(OUT_OF_THE_SCENE, |hit| hit.distance),
    }
}

/// A link's weight of 1 stands for this `unit` of light.
fn describe(world: &World, lamp: &Lamp, unit: f32) -> BakedLamp {
    let sent = lamp.color_in(None) * unit;
    let (source, sent_per_color) = match &lamp.shape {
        Shape::Punctual(pass) => (light_of(world, pass, &lamp.fixture), Vec3::splat(unit)),
        Shape::Emissive(surface) if surface.materials.len() == 1 => {
            (LampSource::Materials(surface.materials.clone()), Vec3::splat(unit))
        }
        // Several materials are traced in their own colours.
        Shape::Emissive(surface) => {
            let emissions = surface.materials.iter().map(|&own| world.scene.materials[own].emission.max(Vec3::ZERO));
            let baked: Vec3 = emissions.sum();
            let per_color = Vec3::select(baked.cmpgt(Vec3::ZERO), sent / baked, Vec3::ZERO);
            (LampSource::Materials(surface.materials.clone()), per_color)
        }
    };
    BakedLamp { source, is_drawn: lamp.is_drawn(), sent, sent_per_color }
}

/// One of the lights that a lamp was traced for.
fn light_of(world: &World, pass: &LampPass, fixture: &Fixture) -> LampSource {
    let is_in_its_place =
        |light: &Light| bytemuck::bytes_of(&punctual::describe(world, light)) == bytemuck::bytes_of(pass);
    let is_own = |light: &Light| is_in_its_place(light) && Fixture::of(world, light) == *fixture;
    world
        .scene
        .shining_lights()
        .find(is_own)
        .map_or(LampSource::Materials(Vec::new()), |light| LampSource::Light(light.into()))
}
