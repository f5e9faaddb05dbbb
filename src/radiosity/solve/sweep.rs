//! One bounce of light, on the device. shaders/radiosity/solve.glsl states the system.

use std::ops::Range;

use ash::vk::{self, Format};
use glam::{Vec3, Vec4};

use super::coarse::Relays;
use crate::Result;
use crate::gpu::Binding::{self, Storage, Texels};
use crate::gpu::Kernel;
use crate::gpu::{Buffer, Commands, DescriptorSet, Place, SetLayout, Shader, TexelBuffer, Use, shader};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::shared::{FIRST_PATCH, GROUP_SIZE, QUARTERS, Sweep};

/// Vulkan guarantees 65,535 workgroups in a dispatch.
const MOST_INVOCATIONS: u32 = 65_535 * GROUP_SIZE;
/// Entries gathered in one submission, to stay far within the watchdog on the weakest GPU.
const ENTRIES_PER_SUBMISSION: usize = 32 << 20;

/// What the device knows of a leaf patch.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Leaf {
    /// Radiance emitted, or reflected straight from lamps.
    pub source: Vec3,
    pub area: f32,
    pub reflectance: Vec3,
    /// A float holds every index exactly, since there are fewer than 2^24.
    pub relay: f32,
}

/// What a sweep carries.
#[derive(Clone, Copy, PartialEq)]
pub enum Carry {
    /// Only what the leaves reflect.
    Reflections,
    /// That, their sources, and the sky.
    Everything,
    /// The same, to every element and not just the relays, and it sums where the light comes from.
    Last,
}

/// A page of the matrix.
struct Rows {
    set: DescriptorSet,
    elements: Range<u32>,
    relays: Range<u32>,
    entries: usize,
}

pub struct Solver {
    pub relays: Relays,
    send: Kernel,
    pull: Kernel,
    gather: Kernel,
    gather_last: Kernel,
    pages: Vec<Rows>,
    /// For each height above the leaves, its range of the parents.
    heights: Vec<Range<u32>>,
    leaf_count: u32,
    sky: Vec3,
    leaves: TexelBuffer,
    received: TexelBuffer,
    /// What each sender sent in the last sweep.
    pub sent: TexelBuffer,
    gathered: Buffer,
    moments: Buffer,
    _tables: [TexelBuffer; 2],
    _page_layout: SetLayout,
}

impl Solver {
    pub fn new(commands: &mut Commands, atlas: &Atlas, form_factors: &FormFactors, relays: Relays) -> Result<Self> {
        let (device, patches) = (commands.device().clone(), &atlas.patches.all);
        let (leaf_count, element_count) = (atlas.patches.leaves().len(), form_factors.elements.len());
        let vectors = |name, count| TexelBuffer::new::<Vec4>(&device, name, count, Format::R32G32B32A32_SFLOAT);
        let results = |name| {
            let bytes = element_count * size_of::<Vec4>();
            Buffer::new(&device, name, bytes, vk::BufferUsageFlags::STORAGE_BUFFER, Place::Readback)
        };
        let leaves = vectors("leaf patches", 2 * leaf_count)?;
        let received = vectors("received radiance", relays.elements.len())?;
        let sent = vectors("sent radiance", FIRST_PATCH as usize + patches.len())?;
        let (gathered, moments) = (results("gathered radiance")?, results("gathered moments")?);
        let parents = commands.run(|commands| {
            commands.zero(&sent);
            TexelBuffer::upload(commands, "parent patches", &parents(atlas), Format::R32G32B32A32_SFLOAT)
        })?;

        let page_kinds = [vk::DescriptorType::UNIFORM_TEXEL_BUFFER; 2];
        let page_layout = SetLayout::new(&device, "form-factor page", vk::ShaderStageFlags::COMPUTE, &page_kinds)?;
        let (mut pages, mut relay_rows, mut first) = (Vec::new(), Vec::new(), 0);
        for page in &form_factors.pages {
            let (elements, first_relay) = (first..first + page.row_count(), relay_rows.len());
            let within = relays.elements[first_relay..].iter().take_while(|element| elements.contains(element));
            relay_rows.extend(within.map(|element| element - elements.start));
            first = elements.end;
            pages.push(Rows {
                set: page_layout.set("form-factor page", &[Texels(&page.device_starts), Texels(&page.pairs)])?,
                elements,
                relays: first_relay as u32..relay_rows.len() as u32,
                entries: page.entry_count(),
            });
        }
        let relay_rows =
            commands.run(|commands| TexelBuffer::upload(commands, "relay rows", &relay_rows, Format::R32_UINT))?;

        let kernel = |shader: Shader, bindings: &[Binding]| Kernel::new::<Sweep>(&device, shader, &[], bindings, None);
        let gather = |is_last: bool| {
            let (shader, bindings) = (
                shader!("radiosity/gather.comp"),
                [Texels(&sent), Storage(&gathered), Storage(&moments), Texels(&relay_rows)],
            );
            Kernel::new::<Sweep>(&device, shader, &[is_last.into()], &bindings, Some(&page_layout))
        };
        let above = |height: u32| (patches.partition_point(|patch| patch.height < height) - leaf_count) as u32;
        let tallest = patches.last().map_or(0, |patch| patch.height);
        Ok(Self {
            send: kernel(shader!("radiosity/send.comp"), &[Texels(&leaves), Texels(&received), Storage(&sent)])?,
            pull: kernel(shader!("radiosity/pull.comp"), &[Texels(&parents), Texels(&sent), Storage(&sent)])?,
            gather: gather(false)?,
            gather_last: gather(true)?,
            pages,
            heights: (1..=tallest).map(|height| above(height)..above(height + 1)).collect(),
            leaf_count: leaf_count as u32,
            sky: Vec3::ZERO,
            leaves,
            received,
            sent,
            gathered,
            moments,
            _tables: [parents, relay_rows],
            relays,
            _page_layout: page_layout,
        })
    }

    pub fn set_sources(&mut self, commands: &mut Commands, leaves: &[Leaf], sky: Vec3) -> Result<()> {
        self.sky = sky;
        commands.run(|commands| {
            commands.barrier(Use::Compute, Use::Copy);
            commands.write_buffer(&self.leaves, leaves)
        })
    }

    /// The radiance that is gathered when the leaves reflect what their relays have `received`.
    pub fn sweep(&self, commands: &mut Commands, received: &[Vec4], carry: Carry) -> Result<&[Vec4]> {
        let source_share = f32::from(carry != Carry::Reflections);
        let push = |first, count| Sweep { first, count, first_parent: FIRST_PATCH + self.leaf_count, source_share };
        let over = |commands: &mut Commands, kernel: &Kernel, range: Range<u32>| {
            for first in range.clone().step_by(MOST_INVOCATIONS as usize) {
                let count = (range.end - first).min(MOST_INVOCATIONS);
                kernel.run(commands, &push(first, count), count);
                commands.barrier(Use::Compute, Use::Compute);
            }
        };
        commands.begin()?;
        commands.barrier(Use::Compute, Use::Copy);
        commands.barrier(Use::Copy, Use::Copy);
        commands.write_buffer(&self.received, received)?;
        commands.write_buffer(&self.sent, &[(self.sky * source_share).extend(0.0); QUARTERS as usize])?;
        commands.barrier(Use::Copy, Use::Compute);
        commands.pass(c"send", |commands| {
            over(commands, &self.send, 0..self.leaf_count);
            self.heights.iter().for_each(|parents| over(commands, &self.pull, parents.clone()));
        });

        let gather = if carry == Carry::Last { &self.gather_last } else { &self.gather };
        let (mut pages, mut results) = (self.pages.iter().peekable(), 0..0);
        loop {
            commands.pass(c"gather", |commands| {
                let mut entries = 0;
                while let Some(page) = pages.next_if(|_| entries < ENTRIES_PER_SUBMISSION) {
                    results = if carry == Carry::Last { page.elements.clone() } else { page.relays.clone() };
                    if results.is_empty() {
                        continue;
                    }
                    // Pages write apart and may overlap in time, but the validation layer sees only one buffer.
                    if commands.device().is_validated() {
                        commands.barrier(Use::Compute, Use::Compute);
                    }
                    commands.bind_set(&gather.layout, 1, &page.set);
                    gather.run(commands, &push(results.start, results.len() as u32), results.len() as u32);
                    entries += page.entries;
                }
            });
            commands.barrier(Use::Compute, Use::HostRead);
            commands.submit()?;
            if pages.peek().is_none() {
                commands.wait()?;
                return Ok(self.gathered.read(results.end as usize));
            }
            commands.begin()?;
        }
    }

    /// Of each element, from a [`Carry::Last`], in each hemicube's own axes.
    pub fn moments(&self) -> &[Vec4] {
        self.moments.read(self.pages.last().map_or(0, |page| page.elements.end as usize))
    }
}

/// For each patch above the leaves: its children as senders, and their shares of its area.
fn parents(atlas: &Atlas) -> Vec<[Vec4; 2]> {
    let patches = &atlas.patches.all;
    let describe = |parent: &Patch| {
        let (mut senders, mut areas) = (Vec4::ZERO, Vec4::ZERO);
        for (slot, child) in parent.children().enumerate() {
            (senders[slot], areas[slot]) = ((FIRST_PATCH + child) as f32, patches[child as usize].area.max(1e-30));
        }
        [senders, areas / areas.element_sum()]
    };
    patches[atlas.patches.leaves().len()..].iter().map(describe).collect()
}
