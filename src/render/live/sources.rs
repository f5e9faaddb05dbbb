//! What shines and what reflects: the lamps, the sky and the materials' colours, as they are now.

use glam::{Vec3, Vec4};

use super::inputs::{Moment, PlanLight};
use super::schedule::{Reach, Schedule};
use crate::radiosity::sky_radiances;
use crate::render::groups::GroupFactors;
use crate::render::lights::punctual;
use crate::render::movers::Movers;
use crate::render::shared::{LIGHT_DIRECTIONAL, Light};
use crate::scene::live::shared::Paint;
use crate::scene::live::{LampSource, LiveSystem};
use crate::scene::{SKY_GROUP, Scene};

/// The solve goes on until about this fraction of a change is left.
const SETTLED: f32 = 0.002;
/// A region that reflects more than this is taken to lose the rest through its openings.
const MOST_MEAN_REFLECTANCE: f32 = 0.92;
/// Light passes from the probes to the movers once a frame, and not once a sweep.
const SPARE_SWEEPS: u32 = 6;
/// Values that differ by less than this fraction are the same. A pose's rounding errors must not move a lamp.
const ROUNDING: f32 = 1e-5;

struct Material {
    base_color: Vec4,
    emission: Vec3,
    group: u32,
    has_lamp: bool,
}

/// One of the forward pass's lights, as it was last seen.
#[derive(Clone, Copy)]
struct Seen {
    /// With its group's factor.
    light: Light,
    /// The first baked lamp that has its place and shape.
    lamp: Option<usize>,
}

pub struct Sources {
    /// These four are what the device has.
    pub sky: Vec<Vec4>,
    pub lamps: Vec<Vec4>,
    pub paints: Vec<Paint>,
    /// The lights that no baked lamp stands for.
    pub moved: Vec<u32>,

    /// Before the groups' factors.
    unmixed_sky: Vec<Vec4>,
    sky_group: u32,
    materials: Vec<Material>,
    /// Whether either has changed since the last frame.
    pub is_edited: bool,

    lights: Vec<Option<Seen>>,
    /// For each baked lamp that is a light or an image of one: that light, and the first lamp that it has.
    baked_lights: Vec<Option<(Light, usize)>>,
    /// For each of those first lamps, the sum of the lights that stand in its place.
    colors: Vec<Vec3>,
}

impl Sources {
    /// The device's part is as it was baked. The first frame finds how the `scene` differs from that.
    pub fn new(scene: &Scene, system: &LiveSystem, plan_light: PlanLight) -> Self {
        let material = |(index, own): (usize, &crate::scene::Material)| Material {
            base_color: own.paint(),
            emission: own.emission,
            group: plan_light.group_factors.index(&own.group),
            has_lamp: system.has_lamp_for(index),
        };
        let mut paints = system.paints.clone();
        let added = scene.materials.iter().skip(paints.len());
        paints.extend(added.map(|own| Paint { base_color: own.paint(), glow: Vec4::ZERO }));
        Self {
            sky: system.sky.clone(),
            lamps: system.lamps.iter().map(|lamp| lamp.sent.extend(0.0)).collect(),
            paints,
            moved: Vec::with_capacity(plan_light.light_count),
            unmixed_sky: sky_radiances(Some(scene)),
            sky_group: plan_light.group_factors.index(SKY_GROUP),
            materials: scene.materials.iter().enumerate().map(material).collect(),
            is_edited: true,
            lights: vec![None; plan_light.light_count],
            baked_lights: baked_lights(system),
            colors: vec![Vec3::ZERO; system.lamps.len()],
        }
    }

    pub fn repaint(&mut self, material: usize, base_color: Vec4, emission: Vec3) {
        self.materials[material] = Material { base_color, emission, ..self.materials[material] };
        self.is_edited = true;
    }

    pub fn set_sky(&mut self, scene: &Scene) {
        self.unmixed_sky = sky_radiances(Some(scene));
        self.is_edited = true;
    }

    pub fn mean_sky(&self) -> Vec3 {
        self.unmixed_sky.iter().sum::<Vec4>().truncate() / self.unmixed_sky.len() as f32
    }

    /// Each sweep leaves at most the reflectance of what is still unsettled, so the whitest region sets their number.
    pub fn sweeps_to_settle(&self, system: &LiveSystem) -> u32 {
        let reflectance_of = |samples: &[crate::scene::live::shared::Sample]| {
            let reflected = samples.iter().map(|own| {
                (own.pattern * self.paints[own.material as usize].base_color.truncate()).extend(1.0) * own.area
            });
            let sum: Vec4 = reflected.sum();
            sum.truncate().max_element() / sum.w.max(f32::MIN_POSITIVE)
        };
        let regions =
            system.regions.iter().map(|own| &system.samples[own.samples.start as usize..own.samples.end as usize]);
        let whitest = regions.map(reflectance_of).fold(SETTLED, f32::max).min(MOST_MEAN_REFLECTANCE);
        (SETTLED.ln() / whitest.ln()).ceil() as u32 + SPARE_SWEEPS
    }

    /// Tells the `schedule` where the light has changed. Returns whether the device's tables are out of date.
    pub fn follow(&mut self, system: &LiveSystem, moment: &Moment, is_first: bool, schedule: &mut Schedule) -> bool {
        if !(std::mem::take(&mut self.is_edited) || moment.has_new_light || is_first) {
            return false;
        }
        self.follow_lights(system, moment, schedule);
        self.follow_lamps(system, moment.group_factors, schedule);
        self.follow_paints(system, moment.group_factors, schedule);
        let factor = (moment.group_factors.factor(self.sky_group) / system.scale).extend(0.0);
        for (cell, unmixed) in self.sky.iter_mut().zip(&self.unmixed_sky) {
            if set_if_changed(cell, unmixed * factor) {
                schedule.wake();
            }
        }
        true
    }

    /// A lamp that has moved is seen through its shadow map, and that changes when anything within its reach moves.
    pub fn follow_shadows(&self, movers: &Movers, schedule: &mut Schedule) {
        let casters = || movers.all.iter().filter(|mover| mover.has_moved && mover.casts_shadows);
        for reach in self.lights.iter().flatten().filter(|seen| seen.lamp.is_none()).map(|seen| reach_of(&seen.light)) {
            if casters().any(|mover| mover.bounds.union(mover.earlier_bounds).distance_to(reach.centre) <= reach.radius)
            {
                schedule.relight(reach);
            }
        }
    }

    fn follow_lights(&mut self, system: &LiveSystem, moment: &Moment, schedule: &mut Schedule) {
        self.moved.clear();
        self.colors.fill(Vec3::ZERO);
        for (index, (last, light)) in (0..).zip(self.lights.iter_mut().zip(moment.lights)) {
            let light = Light { intensity: light.intensity * moment.group_factors.factor(light.group), ..*light };
            let is_alike = |other: &Light| is_same_shape(&light, other, system.diagonal);
            let unchanged = last.filter(|last| is_alike(&last.light) && last.light.intensity == light.intensity);
            let seen = unchanged.unwrap_or_else(|| {
                let baked = self.baked_lights.iter().flatten().find(|(baked, _)| is_alike(baked));
                let seen = Seen { light, lamp: baked.map(|&(_, lamp)| lamp) };
                for moved in last.iter().chain([&seen]).filter(|own| own.lamp.is_none()) {
                    schedule.relight(reach_of(&moved.light));
                }
                seen
            });
            *last = Some(seen);
            match seen.lamp {
                Some(lamp) => self.colors[lamp] += light.intensity,
                None => self.moved.push(index),
            }
        }
    }

    fn follow_lamps(&mut self, system: &LiveSystem, factors: &GroupFactors, schedule: &mut Schedule) {
        for ((sent, lamp), light) in self.lamps.iter_mut().zip(&system.lamps).zip(&self.baked_lights) {
            let color = match &lamp.source {
                LampSource::Light(_) => light.map_or(Vec3::ZERO, |(_, first)| self.colors[first]),
                LampSource::Materials(own) => {
                    own.iter().flat_map(|&index| self.materials.get(index)).map(|own| own.mixed_emission(factors)).sum()
                }
            };
            if set_if_changed(sent, (color * lamp.sent_per_color).extend(0.0)) {
                schedule.relight(light.filter(|_| lamp.is_drawn).map_or(Reach::ALL, |(light, _)| reach_of(&light)));
            }
        }
    }

    fn follow_paints(&mut self, system: &LiveSystem, factors: &GroupFactors, schedule: &mut Schedule) {
        let mut is_repainted = false;
        for (index, (paint, material)) in self.paints.iter_mut().zip(&self.materials).enumerate() {
            let glow = if material.has_lamp { Vec3::ZERO } else { material.mixed_emission(factors) / system.scale };
            is_repainted |= set_if_changed(&mut paint.base_color, material.base_color);
            if set_if_changed(&mut paint.glow, glow.extend(0.0)) && index < system.paints.len() {
                schedule.relight(Reach::ALL);
            }
        }
        if is_repainted {
            schedule.sweeps_to_settle = self.sweeps_to_settle(system);
            schedule.relight(Reach::ALL);
        }
    }
}

impl Material {
    fn mixed_emission(&self, factors: &GroupFactors) -> Vec3 {
        self.emission.max(Vec3::ZERO) * factors.factor(self.group)
    }
}

fn baked_lights(system: &LiveSystem) -> Vec<Option<(Light, usize)>> {
    let light_of = |lamp: &crate::scene::live::BakedLamp| match &lamp.source {
        LampSource::Light(light) => Some(punctual(light)),
        LampSource::Materials(_) => None,
    };
    let lights: Vec<_> = system.lamps.iter().map(light_of).collect();
    let with_first = |light: &Option<Light>| {
        let light = (*light)?;
        let is_alike =
            |other: &Option<Light>| other.is_some_and(|other| is_same_shape(&light, &other, system.diagonal));
        Some((light, lights.iter().position(is_alike)?))
    };
    lights.iter().map(with_first).collect()
}

/// Whether two lights would give the same light if they had one colour. `size` is the scene's.
fn is_same_shape(one: &Light, other: &Light, size: f32) -> bool {
    let numbers = |light: &Light| {
        (light.kind, light.radius, light.inverse_range, light.cone_scale, light.cone_offset, light.area)
    };
    let fixture = |light: &Light| (light.half_size, light.profile_key, light.has_decay, light.decay);
    let is_sun = one.kind == LIGHT_DIRECTIONAL;
    let is_point = !is_sun && one.cone_scale == 0.0 && one.area == 0.0 && !one.has_fixture();
    numbers(one) == numbers(other)
        && fixture(one) == fixture(other)
        && one.fixture_up.distance(other.fixture_up) <= ROUNDING
        && (is_sun || one.position.distance(other.position) <= ROUNDING * size)
        && (is_point || one.forward.distance(other.forward) <= ROUNDING)
}

fn reach_of(light: &Light) -> Reach {
    if light.kind == LIGHT_DIRECTIONAL {
        return Reach::ALL;
    }
    Reach { centre: light.position, radius: light.inverse_range.recip() }
}

/// Returns whether it has changed by more than rounding.
fn set_if_changed(value: &mut Vec4, new: Vec4) -> bool {
    let is_other = !value.abs_diff_eq(new, ROUNDING * new.abs().max_element());
    if is_other {
        *value = new;
    }
    is_other
}
