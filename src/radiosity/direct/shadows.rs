//! Traces one lamp's light onto a list of texels, on the device.
//!
//! | kernel | does |
//! |---|---|
//! | `emitter.comp` | finds an emitter's light on every texel, with nothing in the way |
//! | `shadow.comp` | casts a few rays from each listed texel |
//! | `penumbra.comp` | lists the texels near a shadow's edge |
//! | `shadow.comp` | gives those many rays |
//! | `keep.comp` | gives each listed texel its light |

use glam::{Vec3, Vec4};

use super::emitter::Emitter;
use super::punctual::Fixture;
use crate::Result;
use crate::gpu::{Compute, Dispatch, Kernel, Table, TableStorage, kernel};
use crate::radiosity::atlas::tables::WaveTexels;
use crate::radiosity::shared::{EMITTER_STEPS, EmitterGroup, LampPass, LitTexel};
use crate::visibility::Occluders;

pub const EMITTER: Kernel = kernel!(c"emitter's light", "radiosity/direct/emitter.comp");
pub const SHADOW: Kernel = kernel!(c"shadow rays", "radiosity/direct/shadow.comp");

/// A texel's rays are spread over passes of this many, which keeps each invocation and each submission short.
const RAYS_PER_PASS: u32 = 32;
/// A sharp light's rays only filter the edge, in two dimensions where a soft one's have four.
const MOST_SHARP_RAYS: u32 = 64;

/// What sets the variants of [`SHADOW`] apart, beside the fixture. The default is a plain light.
#[derive(Clone, Copy, Default)]
pub struct LampKind {
    pub is_emitter: bool,
    /// Whether it is seen in a mirror.
    pub is_image: bool,
}

impl LampKind {
    /// The kernel's specialization constants.
    pub fn constants(self, occluders: &Occluders, fixture: &Fixture) -> Vec<u32> {
        let Fixture { kind, is_mask, has_decay, .. } = *fixture;
        occluders.constants(&[self.is_emitter.into(), self.is_image.into(), kind, is_mask.into(), has_decay.into()])
    }
}

pub struct ShadowTracer<'a> {
    texels: &'a WaveTexels,
    occluders: &'a Occluders,
    mirror_tints: &'a Table<[u8; 4]>,
    ray_offset: f32,
    /// From a texel in a penumbra.
    rays: u32,
    /// Scratch tables, which serve one lamp after another.
    beams: Table<[Vec4; 2]>,
    ray_sums: Table<Vec4>,
    penumbra: Table<u32>,
    counter: Table<u32>,
}

impl<'a> ShadowTracer<'a> {
    pub fn new(
        compute: &mut Compute,
        texels: &'a WaveTexels,
        occluders: &'a Occluders,
        mirror_tints: &'a Table<[u8; 4]>,
        ray_offset: f32,
        rays: u32,
    ) -> Result<Self> {
        Ok(Self {
            texels,
            occluders,
            mirror_tints,
            ray_offset,
            rays,
            beams: compute.table("unshadowed light", texels.table.len())?,
            ray_sums: compute.table("sums of rays", texels.image_size.element_product() as usize)?,
            penumbra: compute.table("penumbra", texels.table.len())?,
            counter: compute.table("count of texels", 1)?,
        })
    }

    /// The light on those of the `listed` texels that get any, in their order. The lamp is `emitter` if that has any
    /// triangles, and else the one that `light` and its `fixture` describe.
    pub fn trace(
        &self,
        compute: &mut Compute,
        light: LampPass,
        fixture: &Fixture,
        emitter: &Emitter,
        listed: &[u32],
    ) -> Result<Vec<LitTexel>> {
        let texels = &self.texels.table;
        let is_emitter = !emitter.groups.is_empty();
        let is_image = light.mirrors[0] != Vec4::ZERO;
        let (probing, rays) = self.probing_pass(light, is_emitter);

        let groups = compute.upload("emitter groups", &emitter.groups)?;
        let triangles = compute.upload("emitter triangles", &emitter.triangles)?;
        let shape = compute.upload("fixture", &fixture.table)?;
        let list = compute.upload("listed texels", listed)?;
        if is_emitter {
            self.find_emitters_beams(compute, &probing, &groups, &triangles)?;
        }
        compute.zero(&self.ray_sums)?;
        compute.zero(&self.counter)?;
        let shadow = Dispatch {
            kernel: SHADOW,
            constants: &LampKind { is_emitter, is_image }.constants(self.occluders, fixture),
            inputs: &self.occluders.inputs(&[texels, &groups, &triangles, &list, self.mirror_tints, &shape]),
            outputs: &[&self.beams, &self.ray_sums],
        };
        compute.run_steps(shadow, &probing, listed.len(), probing.rays)?;

        let in_penumbra = self.find_penumbra(compute, &probing, &list, listed.len())?;
        let refining = LampPass { all_rays: rays, in_penumbra: 1, ..probing };
        let shadow = Dispatch {
            inputs: &self.occluders.inputs(&[texels, &groups, &triangles, &self.penumbra, self.mirror_tints, &shape]),
            ..shadow
        };
        for first_ray in (0..rays).step_by(RAYS_PER_PASS as usize) {
            let pass = LampPass { first_ray, rays: RAYS_PER_PASS.min(rays - first_ray), ..refining };
            compute.run_steps(shadow, &pass, in_penumbra, pass.rays)?;
        }

        self.keep_lit(compute, &refining, &list, listed.len())
    }

    /// Lists those of the `count` texels of the `list` that lie near a shadow's edge, and returns how many they are.
    fn find_penumbra(&self, compute: &mut Compute, pass: &LampPass, list: &Table<u32>, count: usize) -> Result<usize> {
        let search = Dispatch {
            kernel: kernel!(c"find penumbra", "radiosity/direct/penumbra.comp"),
            constants: &[],
            inputs: &[&self.texels.table, list, &self.ray_sums],
            outputs: &[&self.penumbra, &self.counter],
        };
        compute.run(search, pass, count)?;
        Ok(compute.read(&self.counter)?[0] as usize)
    }

    /// The first pass, whose few rays find the penumbra; and the rays that a texel there then gets.
    fn probing_pass(&self, light: LampPass, is_emitter: bool) -> (LampPass, u32) {
        // A soft shadow's faint fringe shows in only some probes, so more are cast, and they are believed farther.
        let (probes, search_radius, rays) = match is_emitter || light.radius > 0.0 {
            true => ((self.rays / 24).max(2), 2, self.rays),
            false => (1, 1, self.rays.min(MOST_SHARP_RAYS)),
        };
        let probing = LampPass {
            rays: probes,
            all_rays: probes,
            image_width: self.texels.image_size.x,
            image_height: self.texels.image_size.y,
            search_radius,
            ray_offset: self.ray_offset,
            ..light
        };
        (probing, rays)
    }

    /// Reads back those of the `count` texels of the `list` that any light has reached.
    fn keep_lit(
        &self,
        compute: &mut Compute,
        pass: &LampPass,
        list: &Table<u32>,
        count: usize,
    ) -> Result<Vec<LitTexel>> {
        let kernel = kernel!(c"keep lit texels", "radiosity/direct/keep.comp");
        let lit = compute.table::<LitTexel>("lit texels", count)?;
        let inputs: &[&TableStorage] = &[&self.texels.table, list, &self.ray_sums, &self.beams];
        compute.run(Dispatch { kernel, constants: &[], inputs, outputs: &[&lit] }, pass, count)?;
        let mut lit = compute.read(&lit)?;
        lit.retain(|texel| texel.irradiance != Vec3::ZERO);
        Ok(lit)
    }

    fn find_emitters_beams(
        &self,
        compute: &mut Compute,
        pass: &LampPass,
        groups: &Table<EmitterGroup>,
        triangles: &Table<[Vec4; 3]>,
    ) -> Result<()> {
        let (texels, unfinished) = (&self.texels.table, &self.counter);
        compute.zero(&self.beams)?;
        let inputs = [texels as &TableStorage, groups, triangles];
        let walk = Dispatch { kernel: EMITTER, constants: &[], inputs: &inputs, outputs: &[&self.beams, unfinished] };
        let steps = EMITTER_STEPS.min(groups.len() as u32);
        // In the last emitter's last passes, nearly every texel had finished and took no time.
        compute.expect_new_work(EMITTER);
        // No walk is longer than the tree, so after the last of these passes there is no need to ask.
        for passes_left in (0..groups.len().div_ceil(steps as usize)).rev() {
            compute.zero(unfinished)?;
            compute.run_steps(walk, pass, texels.len(), steps)?;
            if passes_left > 0 && compute.read(unfinished)?[0] == 0 {
                break;
            }
        }
        Ok(())
    }
}
