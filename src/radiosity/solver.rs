//! Solves B = E + rho F B on the device. shaders/radiosity/solve.glsl states the system.

use std::f32::consts::PI;
use std::ops::Range;

use ash::vk::{self, Format};
use glam::{DVec4, Vec3, Vec4};

use super::atlas::Atlas;
use super::elements::FormFactors;
use super::kernel::Kernel;
use super::shared::{FIRST_PATCH, GROUP_SIZE, LEAVES_PER_SUM, QUARTERS, Sums, Sweep};
use crate::Result;
use crate::gpu::Binding::{self, Storage, Texels};
use crate::gpu::{Buffer, Commands, DescriptorSet, Place, SetLayout, Shader, TexelBuffer, Use, shader};

/// Vulkan guarantees 65,535 workgroups in a dispatch.
const MOST_INVOCATIONS: u32 = 65_535 * GROUP_SIZE;
/// Entries gathered in one submission, to stay far within the watchdog on the weakest GPU.
const ENTRIES_PER_SUBMISSION: usize = 32 << 20;

/// How much greater than the whole scene's residual that of one run of leaves may be.
const LOCAL_SLACK: f64 = 5.0;
/// A run with less than this share of the scene's mean radiance counts as dark.
const DARK: f64 = 1e-4;

/// How the system is solved. Both reach the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum SolveMethod {
    /// Every element gathers from all patches in each sweep: Gauss-Seidel's parallel form.
    #[default]
    Gather,
    /// The patches with the most unsent light shoot it, and the others wait.
    Shoot,
}

/// What the device knows of a leaf patch.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Leaf {
    /// Radiance emitted, or reflected straight from lamps.
    pub source: Vec3,
    pub area: f32,
    pub reflectance: Vec3,
    /// A float holds every index exactly, since there are fewer than 2^24.
    pub element: f32,
}

/// An element's irradiance, and its moments in its hemicube's axes.
pub struct Gathered {
    pub irradiance: Vec3,
    pub moments: Vec4,
}

/// A `send` and a `gather` kernel.
struct Method {
    send: Kernel,
    gather: Kernel,
}

pub struct Solver {
    pub method: SolveMethod,
    iterating: Method,
    finishing: Method,
    pull: Kernel,
    measure: Kernel,
    page_sets: Vec<DescriptorSet>,
    /// For each height above the leaves, its range of the parents.
    heights: Vec<Range<u32>>,
    leaf_count: u32,
    /// For each run of leaves that the device sums.
    run_areas: Vec<f32>,
    /// The least unsent radiance that the next sweep shoots.
    threshold: f32,
    mixing: Vec3,
    sweeps: u32,
    sky: Vec3,
    leaves: TexelBuffer,
    /// What each sender sends; after [`finish`](Self::finish), its radiance.
    pub sent: TexelBuffer,
    gathered: TexelBuffer,
    moments: TexelBuffer,
    history: TexelBuffer,
    sums: Buffer,
    _parents: TexelBuffer,
    _page_layout: SetLayout,
}

impl Solver {
    pub fn new(
        commands: &mut Commands,
        atlas: &Atlas,
        form_factors: &FormFactors,
        method: SolveMethod,
    ) -> Result<Self> {
        let (device, patches) = (commands.device().clone(), &atlas.patches.all);
        let (leaf_count, elements) = (atlas.patches.leaves().len(), form_factors.elements.len());
        let vectors = |name, count| TexelBuffer::new::<Vec4>(&device, name, count, Format::R32G32B32A32_SFLOAT);
        let (leaves, sent) =
            (vectors("leaf patches", 2 * leaf_count)?, vectors("sent radiance", FIRST_PATCH as usize + patches.len())?);
        let (gathered, moments) = (vectors("gathered radiance", elements)?, vectors("gathered moments", elements)?);
        let history = vectors("last sweep", 2 * leaf_count)?;
        let sum_bytes = leaf_count.div_ceil(LEAVES_PER_SUM as usize) * size_of::<Sums>();
        let sums =
            Buffer::new(&device, "residual sums", sum_bytes, vk::BufferUsageFlags::STORAGE_BUFFER, Place::Readback)?;
        let parents = commands.run(|commands| {
            TexelBuffer::upload(commands, "parent patches", &parents(atlas), Format::R32G32B32A32_SFLOAT)
        })?;

        let page_layout = SetLayout::new(
            &device,
            "form-factor page",
            vk::ShaderStageFlags::COMPUTE,
            &[vk::DescriptorType::UNIFORM_TEXEL_BUFFER; 2],
        )?;
        let page_sets = form_factors.pages.iter().map(|page| {
            page_layout.set("form-factor page", &[Binding::Texels(&page.device_starts), Binding::Texels(&page.pairs)])
        });
        let kernel = |shader: Shader, constants: &[u32], bindings: &[Binding], varying| {
            Kernel::new::<Sweep>(&device, shader, constants, bindings, varying)
        };
        let shoots = method == SolveMethod::Shoot;
        let measured = [Texels(&leaves), Texels(&gathered), Texels(&sent), Texels(&history), Storage(&sums)];
        let pair = |shoots: bool, with_directions: bool| {
            let sends = [Texels(&leaves), Texels(&gathered), Storage(&sent), Storage(&history)];
            let gathers = [Texels(&sent), Storage(&gathered), Storage(&moments)];
            Result::Ok(Method {
                send: kernel(shader!("radiosity/send.comp"), &[shoots.into()], &sends, None)?,
                gather: kernel(
                    shader!("radiosity/gather.comp"),
                    &[shoots.into(), with_directions.into()],
                    &gathers,
                    Some(&page_layout),
                )?,
            })
        };
        let runs = atlas.patches.leaves().chunks(LEAVES_PER_SUM as usize);
        let above = |height: u32| (patches.partition_point(|patch| patch.height < height) - leaf_count) as u32;
        Ok(Self {
            iterating: pair(shoots, false)?,
            finishing: pair(false, true)?,
            pull: kernel(
                shader!("radiosity/pull.comp"),
                &[],
                &[Binding::Texels(&parents), Binding::Storage(&sent)],
                None,
            )?,
            measure: kernel(shader!("radiosity/measure.comp"), &[shoots.into()], &measured, None)?,
            page_sets: page_sets.collect::<Result<_>>()?,
            heights: (1..=patches.last().map_or(0, |tallest| tallest.height))
                .map(|height| above(height)..above(height + 1))
                .collect(),
            leaf_count: leaf_count as u32,
            run_areas: runs.map(|run| run.iter().map(|leaf| leaf.area).sum()).collect(),
            threshold: 0.0,
            mixing: Vec3::ZERO,
            sweeps: 0,
            sky: Vec3::ZERO,
            method,
            leaves,
            sent,
            gathered,
            moments,
            history,
            sums,
            _parents: parents,
            _page_layout: page_layout,
        })
    }

    /// Starts from darkness, so that the result never depends on an earlier solve.
    pub fn start(&mut self, commands: &mut Commands, leaves: &[Leaf], sky: Vec3) -> Result<()> {
        (self.sky, self.sweeps, self.threshold, self.mixing) = (sky, 0, 0.0, Vec3::ZERO);
        commands.run(|commands| {
            commands.barrier(Use::Compute, Use::Copy);
            [&self.sent, &self.gathered, &self.moments, &self.history]
                .into_iter()
                .for_each(|buffer| commands.zero(buffer));
            commands.barrier(Use::Copy, Use::Copy);
            commands.write_buffer(&self.leaves, leaves)?;
            self.set_sky(commands, sky)
        })
    }

    fn set_sky(&self, commands: &mut Commands, sky: Vec3) -> Result<()> {
        commands.barrier(Use::Compute, Use::Copy);
        commands.write_buffer(&self.sent, &[sky.extend(0.0); QUARTERS as usize])?;
        commands.barrier(Use::Copy, Use::Compute);
        Ok(())
    }

    /// Carries light one more bounce. Returns the residual after it: |E + rho F B - B| / |B|, both summed by area.
    /// The worst run's counts too, or a bright landscape would hide a dim room that is far from done.
    pub fn sweep(&mut self, commands: &mut Commands, form_factors: &FormFactors) -> Result<f32> {
        // The sky shoots once.
        let sky = (self.method == SolveMethod::Shoot && self.sweeps == 1).then_some(Vec3::ZERO);
        self.record(commands, &self.iterating, form_factors, sky)?;
        let runs = self.leaf_count.div_ceil(LEAVES_PER_SUM);
        commands.pass(c"measure residual", |commands| self.measure.run(commands, &self.push(0, self.leaf_count), runs));
        commands.barrier(Use::Compute, Use::HostRead);
        commands.submit()?;
        commands.wait()?;

        let runs = self.sums.read::<Sums>(runs as usize);
        let total = |part: fn(&Sums) -> Vec4| runs.iter().map(|run| part(run).as_dvec4()).sum::<DVec4>();
        let (with_residual, with_radiance) =
            (total(|run| run.f_dot_d.extend(run.residual)), total(|run| run.d_dot_d.extend(run.radiance)));
        let total_area: f32 = self.run_areas.iter().sum();
        let dark = DARK * with_radiance.w / f64::from(total_area);
        let local =
            |(run, &area): (&Sums, &f32)| f64::from(run.residual) / f64::from(run.radiance).max(dark * f64::from(area));
        let worst = runs.iter().zip(&self.run_areas).map(local).fold(0.0, f64::max);
        self.threshold = 0.5 * with_residual.w as f32 / total_area;
        // The first sweep's residual is the sources themselves, which says nothing of how bounces fade.
        let mixing = (with_residual / with_radiance).truncate().as_vec3();
        self.mixing =
            mixing.map(|mixing| if self.sweeps > 0 && mixing.is_finite() { mixing.clamp(-200.0, 0.5) } else { 0.0 });
        self.sweeps += 1;
        let overall = with_residual.w / with_radiance.w.max(f64::MIN_POSITIVE);
        // Not `max`, which would hide a NaN.
        Ok(if worst > LOCAL_SLACK * overall { worst / LOCAL_SLACK } else { overall } as f32)
    }

    /// Gathers once more, with directions.
    pub fn finish(&mut self, commands: &mut Commands, form_factors: &FormFactors) -> Result<()> {
        if self.method == SolveMethod::Shoot {
            self.mixing = Vec3::ZERO;
        }
        self.record(commands, &self.finishing, form_factors, Some(self.sky))?;
        commands.submit()
    }

    pub fn read(&self, commands: &mut Commands, elements: usize) -> Result<Vec<Gathered>> {
        let (radiances, moments) =
            (commands.download::<Vec4>(&self.gathered, elements)?, commands.download::<Vec4>(&self.moments, elements)?);
        Ok(radiances
            .into_iter()
            .zip(moments)
            .map(|(radiance, moments)| Gathered { irradiance: PI * radiance.truncate(), moments: PI * moments })
            .collect())
    }

    fn push(&self, first: u32, count: u32) -> Sweep {
        Sweep {
            mixing: self.mixing,
            threshold: self.threshold,
            first,
            count,
            first_sender: FIRST_PATCH + self.leaf_count + first,
            padding: 0,
        }
    }

    /// Leaves the last of its commands for the caller to submit.
    fn record(
        &self,
        commands: &mut Commands,
        method: &Method,
        form_factors: &FormFactors,
        sky: Option<Vec3>,
    ) -> Result<()> {
        let over = |commands: &mut Commands, kernel: &Kernel, range: Range<u32>| {
            commands.barrier(Use::Compute, Use::Compute);
            for first in range.clone().step_by(MOST_INVOCATIONS as usize) {
                let count = (range.end - first).min(MOST_INVOCATIONS);
                kernel.run(commands, &self.push(first, count), count);
            }
        };
        commands.begin()?;
        if let Some(sky) = sky {
            self.set_sky(commands, sky)?;
        }
        commands.pass(c"send", |commands| {
            over(commands, &method.send, 0..self.leaf_count);
            self.heights.iter().for_each(|parents| over(commands, &self.pull, parents.clone()));
        });
        commands.barrier(Use::Compute, Use::Compute);

        let (mut pages, mut first) = (form_factors.pages.iter().zip(&self.page_sets).peekable(), 0);
        while pages.peek().is_some() {
            commands.pass(c"gather", |commands| {
                let mut entries = 0;
                while let Some((page, set)) = pages.next_if(|_| entries < ENTRIES_PER_SUBMISSION) {
                    commands.bind_set(&method.gather.layout, 1, set);
                    method.gather.run(commands, &self.push(first, page.row_count()), page.row_count());
                    (first, entries) = (first + page.row_count(), entries + page.entry_count());
                    // Pages write apart and may overlap in time, but the validation layer sees only one buffer.
                    if commands.device().is_validated() {
                        commands.barrier(Use::Compute, Use::Compute);
                    }
                }
            });
            commands.barrier(Use::Compute, Use::Compute);
            if pages.peek().is_some() {
                commands.submit()?;
                commands.begin()?;
            }
        }
        Ok(())
    }
}

/// For each patch above the leaves: its children as senders, and their shares of its area.
fn parents(atlas: &Atlas) -> Vec<[Vec4; 2]> {
    let patches = &atlas.patches.all;
    let describe = |parent: &super::patches::Patch| {
        let (mut senders, mut areas) = (Vec4::ZERO, Vec4::ZERO);
        for (slot, child) in parent.children().enumerate() {
            (senders[slot], areas[slot]) = ((FIRST_PATCH + child) as f32, patches[child as usize].area.max(1e-30));
        }
        [senders, areas / areas.element_sum()]
    };
    patches[atlas.patches.leaves().len()..].iter().map(describe).collect()
}
