//! Descriptor sets. Each is written once, whole, when it is made.

use std::sync::{Arc, Mutex};

use ash::vk::{self, BufferUsageFlags as Usage};

use super::buffer::BufferView;
use super::memory::too_large;
use super::owned::{Hold, Owned};
use super::{Buffer, Device, During, Image, Sampler, SceneStructure, lock};
use crate::Result;

const SETS_PER_POOL: u32 = 32;

/// What one binding of a set refers to.
#[derive(Clone, Copy)]
pub enum Binding<'a> {
    Uniforms(&'a Buffer),
    Storage(&'a Buffer),
    UniformTexels(&'a BufferView),
    StorageTexels(&'a BufferView),
    /// An image with a sampler of its own.
    Texture(&'a Image, &'a Sampler),
    /// An image that the shader pairs with a sampler.
    Image(&'a Image),
    /// An image that a kernel writes, while it is in [`Use::Compute`](super::Use::Compute).
    StorageImage(&'a Image),
    Sampler(&'a Sampler),
    Structure(&'a SceneStructure),
}

pub struct SetLayout {
    pub(super) raw: Owned<vk::DescriptorSetLayout>,
    types: Vec<vk::DescriptorType>,
    /// The pool being filled, and the sets left in it. A pool is freed with the last of its sets.
    pool: Mutex<Option<(Arc<Owned<vk::DescriptorPool>>, u32)>>,
}

#[derive(Clone)]
pub struct DescriptorSet {
    pub(super) raw: vk::DescriptorSet,
    /// Its pool, and all that it refers to.
    pub(super) held: Hold,
}

impl SetLayout {
    /// Binding `i` has `types[i]`.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        stages: vk::ShaderStageFlags,
        types: &[vk::DescriptorType],
    ) -> Result<Self> {
        let binding = vk::DescriptorSetLayoutBinding::default().descriptor_count(1).stage_flags(stages);
        let bindings: Vec<_> = (0..).zip(types).map(|(i, kind)| binding.binding(i).descriptor_type(*kind)).collect();
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: the binding numbers are distinct.
        let raw = Owned::new(device, name, unsafe { device.raw.create_descriptor_set_layout(&info, None) })?;
        Ok(Self { raw, types: types.to_vec(), pool: Mutex::new(None) })
    }

    pub fn set(&self, name: &str, bindings: &[Binding]) -> Result<DescriptorSet> {
        assert_eq!(bindings.len(), self.types.len(), "{name} must fill every binding");
        let (raw, pool) = self.allocate(name)?;
        let mut held = vec![pool];
        let limit = self.raw.device.limits().max_storage_buffer_range.into();
        for (index, binding) in (0..).zip(bindings) {
            if let Binding::Storage(buffer) = binding
                && buffer.size() > limit
            {
                return Err(too_large(name, buffer.size(), limit));
            }
            self.write(name, raw, index, binding, &mut held);
        }
        Ok(DescriptorSet { raw, held: Arc::new(held) })
    }

    /// Fills one binding of a new set, and adds what it refers to to what the set holds.
    fn write(&self, name: &str, raw: vk::DescriptorSet, index: u32, binding: &Binding, held: &mut Vec<Hold>) {
        let device = &self.raw.device;
        let (buffer, image, view, structure);
        let mut structures = vk::WriteDescriptorSetAccelerationStructureKHR::default();
        let write = vk::WriteDescriptorSet::default().dst_set(raw).dst_binding(index);
        let write = match binding {
            Binding::Uniforms(source) | Binding::Storage(source) => {
                buffer = [vk::DescriptorBufferInfo::default().buffer(source.raw()).range(vk::WHOLE_SIZE)];
                let usage =
                    if matches!(binding, Binding::Uniforms(_)) { Usage::UNIFORM_BUFFER } else { Usage::STORAGE_BUFFER };
                assert!(source.usage.contains(usage), "binding {index} of {name}");
                held.push(source.hold());
                write.buffer_info(&buffer)
            }
            Binding::UniformTexels(source) | Binding::StorageTexels(source) => {
                view = [source.raw()];
                held.push(source.hold());
                write.texel_buffer_view(&view)
            }
            Binding::Texture(source, sampler) => {
                image = [sampled(source).sampler(**sampler.0)];
                held.extend([source.hold(), sampler.0.clone()]);
                write.image_info(&image)
            }
            Binding::Image(source) => {
                image = [sampled(source)];
                held.push(source.hold());
                write.image_info(&image)
            }
            Binding::StorageImage(source) => {
                assert!(source.spec().usage.contains(vk::ImageUsageFlags::STORAGE), "binding {index} of {name}");
                image = [sampled(source).image_layout(vk::ImageLayout::GENERAL)];
                held.push(source.hold());
                write.image_info(&image)
            }
            Binding::Sampler(sampler) => {
                image = [vk::DescriptorImageInfo::default().sampler(**sampler.0)];
                held.push(sampler.0.clone());
                write.image_info(&image)
            }
            Binding::Structure(source) => {
                structure = [source.raw()];
                held.push(source.hold());
                structures = structures.acceleration_structures(&structure);
                write.descriptor_count(1).push_next(&mut structures)
            }
        };
        assert_eq!(binding.kind(), self.types[index as usize], "binding {index} of {name}");
        device.count_costly_call();
        // SAFETY: the set is new, so not in use, and the write has the binding's type.
        unsafe { device.raw.update_descriptor_sets(&[write.descriptor_type(binding.kind())], &[]) };
    }

    fn allocate(&self, name: &str) -> Result<(vk::DescriptorSet, Hold)> {
        let device = &self.raw.device;
        let mut current = lock(&self.pool);
        let (pool, left) = match current.take() {
            Some((pool, left)) if left > 0 => (pool, left),
            _ => {
                let size = |&ty| vk::DescriptorPoolSize { ty, descriptor_count: SETS_PER_POOL };
                let sizes: Vec<_> = self.types.iter().map(size).collect();
                let info = vk::DescriptorPoolCreateInfo::default().max_sets(SETS_PER_POOL).pool_sizes(&sizes);
                // SAFETY: no size is zero.
                let created = unsafe { device.raw.create_descriptor_pool(&info, None) };
                (Arc::new(Owned::new(device, "descriptor pool", created)?), SETS_PER_POOL)
            }
        };
        *current = Some((pool.clone(), left - 1));
        let layouts = [*self.raw];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(**pool).set_layouts(&layouts);
        // SAFETY: the lock gives sole use of the pool, which has room.
        let raw = unsafe { device.raw.allocate_descriptor_sets(&info) }.during(name)?[0];
        device.name(raw, name);
        Ok((raw, pool))
    }
}

fn sampled(image: &Image) -> vk::DescriptorImageInfo {
    vk::DescriptorImageInfo::default().image_view(image.view()).image_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL)
}

impl Binding<'_> {
    pub fn kind(&self) -> vk::DescriptorType {
        match self {
            Self::Uniforms(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::Storage(_) => vk::DescriptorType::STORAGE_BUFFER,
            Self::UniformTexels(_) => vk::DescriptorType::UNIFORM_TEXEL_BUFFER,
            Self::StorageTexels(_) => vk::DescriptorType::STORAGE_TEXEL_BUFFER,
            Self::Texture(..) => vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
            Self::Image(_) => vk::DescriptorType::SAMPLED_IMAGE,
            Self::StorageImage(_) => vk::DescriptorType::STORAGE_IMAGE,
            Self::Sampler(_) => vk::DescriptorType::SAMPLER,
            Self::Structure(_) => vk::DescriptorType::ACCELERATION_STRUCTURE_KHR,
        }
    }
}
