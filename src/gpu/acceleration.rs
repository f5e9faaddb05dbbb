//! Acceleration structures, for the devices whose shaders can query rays.
//!
//! A *shape* is a bottom-level structure over some triangles. A *scene* is a top-level one over copies of shapes.

use std::sync::Arc;

use ash::khr;
use ash::vk::{self, AccelerationStructureTypeKHR as Level, BufferUsageFlags as Usage};
use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use super::owned::Hold;
use super::{Buffer, Commands, Device, During, Place, Use};
use crate::Result;

/// No device asks for more of a scratch buffer's address.
const SCRATCH_ALIGNMENT: u64 = 256;
const INPUT: Usage = Usage::from_raw(
    Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR.as_raw() | Usage::SHADER_DEVICE_ADDRESS.as_raw(),
);

struct Structure {
    raw: vk::AccelerationStructureKHR,
    level: Level,
    device: Arc<Device>,
    _storage: Buffer,
}

/// What a structure is built from, and in.
struct Recipe {
    geometry: vk::AccelerationStructureGeometryKHR<'static>,
    count: u32,
    input: Buffer,
    scratch: Buffer,
}

impl Device {
    pub fn has_ray_queries(&self) -> bool {
        self.acceleration.is_some()
    }

    fn acceleration(&self) -> &khr::acceleration_structure::Device {
        self.acceleration.as_ref().expect("only a device with ray queries has acceleration structures")
    }

    fn address_of(&self, buffer: &Buffer) -> u64 {
        assert!(buffer.usage.contains(Usage::SHADER_DEVICE_ADDRESS));
        // SAFETY: the buffer has memory, and was made with that usage.
        unsafe { self.raw.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.raw())) }
    }
}

fn build_info<'a>(
    level: Level,
    geometry: &'a [vk::AccelerationStructureGeometryKHR<'a>; 1],
) -> vk::AccelerationStructureBuildGeometryInfoKHR<'a> {
    vk::AccelerationStructureBuildGeometryInfoKHR::default()
        .ty(level)
        .flags(vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE)
        .mode(vk::BuildAccelerationStructureModeKHR::BUILD)
        .geometries(geometry)
}

impl Structure {
    /// It is not built yet. `geometry` names the `input`, which has `count` triangles or copies.
    fn new(
        device: &Arc<Device>,
        name: &str,
        level: Level,
        (geometry, input): (vk::AccelerationStructureGeometryKHR<'static>, Buffer),
        count: u32,
    ) -> Result<(Arc<Self>, Recipe)> {
        let mut sizes = vk::AccelerationStructureBuildSizesInfoKHR::default();
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        // SAFETY: there is one count for the one geometry.
        unsafe {
            let geometries = [geometry];
            let info = build_info(level, &geometries);
            device.acceleration().get_acceleration_structure_build_sizes(on_device, &info, &[count], &mut sizes);
        }
        let buffer = |bytes: u64, usage| {
            Buffer::new(device, name, bytes as usize, usage | Usage::SHADER_DEVICE_ADDRESS, Place::Device)
        };
        let storage = buffer(sizes.acceleration_structure_size, Usage::ACCELERATION_STRUCTURE_STORAGE_KHR)?;
        let scratch = buffer(sizes.build_scratch_size + SCRATCH_ALIGNMENT, Usage::STORAGE_BUFFER)?;
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .buffer(storage.raw())
            .size(sizes.acceleration_structure_size)
            .ty(level);
        // SAFETY: the buffer has the size that the device asked for.
        let raw = unsafe { device.acceleration().create_acceleration_structure(&info, None) }.during(name)?;
        device.name(raw, name);
        let structure = Self { raw, level, device: device.clone(), _storage: storage };
        Ok((Arc::new(structure), Recipe { geometry, count, input, scratch }))
    }

    /// It waits for all that reads the structure or writes its input, and all that reads it later waits for it.
    fn build(self: &Arc<Self>, commands: &mut Commands, recipe: &Recipe) {
        let geometries = [recipe.geometry];
        let scratch = self.device.address_of(&recipe.scratch).next_multiple_of(SCRATCH_ALIGNMENT);
        let info = build_info(self.level, &geometries)
            .dst_acceleration_structure(self.raw)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch });
        let range = vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(recipe.count);
        commands.barrier(Use::Copy, Use::Structure);
        commands.barrier(Use::Structure, Use::Structure);
        let raw = commands.recording_with([self.clone(), recipe.input.hold(), recipe.scratch.hold()]);
        // SAFETY: the buffer is recording, and holds all that the build names. The sizes were asked for this recipe.
        unsafe { self.device.acceleration().cmd_build_acceleration_structures(raw, &[info], &[&[range]]) };
        commands.barrier(Use::Structure, Use::Structure);
    }
}

impl Drop for Structure {
    fn drop(&mut self) {
        // SAFETY: this is the only owner, and a command buffer that names the structure holds it until it has run.
        unsafe { self.device.acceleration().destroy_acceleration_structure(self.raw, None) };
    }
}

pub struct ShapeStructure {
    structure: Arc<Structure>,
    address: u64,
}

impl ShapeStructure {
    /// No triangle is marked opaque, so a shader decides on each that a ray meets.
    pub fn new(commands: &mut Commands, name: &str, triangles: &[[Vec3; 3]]) -> Result<Self> {
        let device = commands.device().clone();
        let corners = commands.upload_buffer(name, triangles, INPUT)?;
        let data = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
            .vertex_format(vk::Format::R32G32B32_SFLOAT)
            .vertex_data(vk::DeviceOrHostAddressConstKHR { device_address: device.address_of(&corners) })
            .vertex_stride(size_of::<Vec3>() as u64)
            .max_vertex((3 * triangles.len() as u32).saturating_sub(1))
            .index_type(vk::IndexType::NONE_KHR);
        let geometry = vk::AccelerationStructureGeometryKHR::default()
            .geometry_type(vk::GeometryTypeKHR::TRIANGLES)
            .geometry(vk::AccelerationStructureGeometryDataKHR { triangles: data });
        let (structure, recipe) =
            Structure::new(&device, name, Level::BOTTOM_LEVEL, (geometry, corners), triangles.len() as u32)?;
        structure.build(commands, &recipe);
        commands.limit_staging()?;
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(structure.raw);
        // SAFETY: the structure is live, and its buffer has an address.
        let address = unsafe { device.acceleration().get_acceleration_structure_device_address(&info) };
        Ok(Self { structure, address })
    }
}

/// Where one copy of a shape stands.
#[derive(Clone, Copy)]
pub struct ShapePlacement {
    /// Its place in the scene's list of shapes.
    pub shape: usize,
    /// The rows of a matrix from that shape's space; `None` if the copy is hidden.
    pub rows: Option<[Vec4; 3]>,
}

/// Vulkan's `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Instance {
    rows: [Vec4; 3],
    index_and_mask: u32,
    offset_and_flags: u32,
    shape: u64,
}

/// A query names each copy by its place in the list that this was made from.
pub struct SceneStructure {
    structure: Arc<Structure>,
    shapes: Arc<[ShapeStructure]>,
    recipe: Recipe,
    /// It keeps its capacity, so a steady frame allocates nothing.
    instances: Vec<Instance>,
}

impl SceneStructure {
    pub fn new(commands: &mut Commands, shapes: Arc<[ShapeStructure]>, copies: &[ShapePlacement]) -> Result<Self> {
        let (device, name) = (commands.device().clone(), "traced scene");
        let instances: Vec<_> = copies.iter().map(|copy| instance(&shapes, copy)).collect();
        let input = commands.upload_buffer(name, &instances, INPUT)?;
        let data = vk::AccelerationStructureGeometryInstancesDataKHR::default()
            .data(vk::DeviceOrHostAddressConstKHR { device_address: device.address_of(&input) });
        let geometry = vk::AccelerationStructureGeometryKHR::default()
            .geometry_type(vk::GeometryTypeKHR::INSTANCES)
            .geometry(vk::AccelerationStructureGeometryDataKHR { instances: data });
        let (structure, recipe) =
            Structure::new(&device, name, Level::TOP_LEVEL, (geometry, input), copies.len() as u32)?;
        let scene = Self { structure, shapes, recipe, instances };
        scene.build(commands);
        Ok(scene)
    }

    /// Moves its first copies.
    pub fn update(&mut self, commands: &mut Commands, copies: &[ShapePlacement]) {
        self.instances.clear();
        self.instances.extend(copies.iter().map(|copy| instance(&self.shapes, copy)));
        commands.barrier(Use::Structure, Use::Copy);
        commands.write_inline(&self.recipe.input, 0, &self.instances);
        self.build(commands);
    }

    fn build(&self, commands: &mut Commands) {
        commands.recording_with(self.shapes.iter().map(|shape| shape.structure.clone() as Hold));
        self.structure.build(commands, &self.recipe);
    }

    pub(super) fn raw(&self) -> vk::AccelerationStructureKHR {
        self.structure.raw
    }

    pub(super) fn hold(&self) -> Hold {
        Arc::new((self.structure.clone(), self.shapes.clone()))
    }
}

fn instance(shapes: &[ShapeStructure], copy: &ShapePlacement) -> Instance {
    // A mask of zero hides it from every ray, but its matrix must still have an inverse.
    let mask = if copy.rows.is_some() { 0xff } else { 0 };
    let rows = copy.rows.unwrap_or([Vec4::X, Vec4::Y, Vec4::Z]);
    Instance { rows, index_and_mask: mask << 24, offset_and_flags: 0, shape: shapes[copy.shape].address }
}
