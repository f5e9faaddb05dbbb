//! The logical device and its one queue.

use std::ffi::{CStr, CString};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, AllocatorDebugSettings};

use super::adapter::{Adapter, BACKPORTS, DeviceInfo, RAY_QUERIES};
use super::instance::{Instance, lists};
use super::quirks::Quirks;
use super::result::{During, lock};
use crate::cache::{self, Digest, Key};
use crate::{Error, Result};

pub const MIB: u64 = 1 << 20;

pub struct Device {
    pub(super) raw: ash::Device,
    pub(super) adapter: Adapter,
    pub(super) debug: Option<ext::debug_utils::Device>,
    /// Only where ray queries are used.
    pub(super) acceleration: Option<khr::acceleration_structure::Device>,
    /// `None` only while the device is being made or destroyed.
    pub(super) allocator: Mutex<Option<Allocator>>,
    pub(super) pipeline_cache: vk::PipelineCache,
    pub(super) queue: Mutex<vk::Queue>,
    /// Every submission signals its own number; the host waits before it reuses or destroys what one used.
    /// It is made for the first, since a driver with no hardware can compile pipelines but has no semaphores.
    timeline: OnceLock<vk::Semaphore>,
    submitted: AtomicU64,
    /// Allocations, descriptor writes and waits for the whole queue: all that a steady frame must not do.
    costly_calls: AtomicU64,
    #[cfg(test)]
    pub(super) faults: super::faults::Faults,
    pub(super) instance: Arc<Instance>,
}

impl Device {
    pub(super) fn new(instance: Arc<Instance>, adapter: Adapter, presents: bool) -> Result<Arc<Self>> {
        let raw = create(&instance.raw, &adapter, presents)?;
        let mut device = Self {
            debug: instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            acceleration: adapter
                .uses_ray_queries()
                .then(|| khr::acceleration_structure::Device::new(&instance.raw, &raw)),
            // SAFETY: the device was made with one queue of this family.
            queue: Mutex::new(unsafe { raw.get_device_queue(adapter.queue_family, 0) }),
            allocator: Mutex::new(None),
            pipeline_cache: vk::PipelineCache::null(),
            timeline: OnceLock::new(),
            submitted: AtomicU64::new(0),
            costly_calls: AtomicU64::new(0),
            #[cfg(test)]
            faults: Default::default(),
            raw,
            adapter,
            instance,
        };
        device.allocator = Mutex::new(Some(allocator(&device)?));

        let stored =
            device.pipeline_cache_file().and_then(|(path, key)| cache::load(&path, &key, |reader| reader.array()));
        let stored = stored.unwrap_or_default();
        let info = vk::PipelineCacheCreateInfo::default().initial_data(&stored);
        // SAFETY: the checksum and the key show that the data is what this driver wrote.
        device.pipeline_cache =
            unsafe { device.raw.create_pipeline_cache(&info, None) }.during("the pipeline cache")?;
        device.name(device.pipeline_cache, "pipeline cache");
        Ok(Arc::new(device))
    }

    pub fn info(&self) -> &DeviceInfo {
        &self.adapter.info
    }

    pub fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.adapter.properties.limits
    }

    /// Its limits, its features and what is done for its driver alone, as text for a bug report.
    pub fn description(&self) -> String {
        format!("{:#?}\n{:#?}\n{:#?}", self.limits(), self.adapter.features, self.quirks())
    }

    pub fn quirks(&self) -> Quirks {
        self.adapter.quirks
    }

    /// Whether an indirect draw may start at any instance, which every frame needs and a bake does not.
    pub fn can_draw_frames(&self) -> bool {
        self.adapter.features.draw_indirect_first_instance == vk::TRUE
    }

    /// The most indirect commands in one draw call.
    pub(super) fn most_commands_at_once(&self) -> u32 {
        if self.adapter.features.multi_draw_indirect == vk::TRUE { self.limits().max_draw_indirect_count } else { 1 }
    }

    /// Whether a pipeline may shade each sample on its own.
    pub fn shades_samples(&self) -> bool {
        self.adapter.features.sample_rate_shading == vk::TRUE && !self.quirks().shades_pixels_only
    }

    /// Whether it can sample the BC formats, and pick the channels that it reads from them.
    pub fn has_block_formats(&self) -> bool {
        self.adapter.features.texture_compression_bc == vk::TRUE && self.adapter.can_swizzle
    }

    /// Whether optimally tiled images of `format` can do all of `features`.
    pub fn supports(&self, format: vk::Format, features: vk::FormatFeatureFlags) -> bool {
        // SAFETY: a query of a live device.
        let offers = unsafe { self.instance.raw.get_physical_device_format_properties(self.adapter.raw, format) };
        offers.optimal_tiling_features.contains(features)
    }

    /// Gives an object the name that RenderDoc and the validation layer show.
    pub(super) fn name(&self, handle: impl vk::Handle, name: &str) {
        let (Some(debug), Ok(name)) = (&self.debug, CString::new(name.replace('\0', ""))) else { return };
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
        // SAFETY: the caller has just made the object. A name that cannot be set is no loss.
        let _ = unsafe { debug.set_debug_utils_object_name(&info) };
    }

    /// Submits recorded commands, and returns the ticket to [`wait`](Self::wait) for.
    /// `present` is a semaphore to wait for before colour is written, and one to signal at the end.
    pub(super) fn submit(&self, commands: vk::CommandBuffer, present: Option<[vk::Semaphore; 2]>) -> Result<u64> {
        let at = |semaphore, stage| vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage);
        let [acquired, drawn] = present.unwrap_or_default();
        let binaries = usize::from(present.is_some());

        #[cfg(test)]
        self.faults.submission.strike(crate::Error::DeviceLost)?;
        let queue = lock(&self.queue);
        let ticket = self.submitted.load(Ordering::Acquire) + 1;
        let waits = [at(acquired, vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT)];
        let end = vk::PipelineStageFlags2::ALL_COMMANDS;
        let signals = [at(self.timeline()?, end).value(ticket), at(drawn, end)];
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits[..binaries])
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signals[..=binaries]);
        // SAFETY: the queue is locked, and the caller has ended the command buffer.
        unsafe { self.raw.queue_submit2(*queue, &[info], vk::Fence::null()) }.during("submitting commands")?;
        self.submitted.store(ticket, Ordering::Release);
        Ok(ticket)
    }

    /// The queue must be locked.
    fn timeline(&self) -> Result<vk::Semaphore> {
        if let Some(&timeline) = self.timeline.get() {
            return Ok(timeline);
        }
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: timeline semaphores are enabled.
        let timeline = unsafe { self.raw.create_semaphore(&info, None) }.during("the queue's timeline")?;
        self.name(timeline, "queue timeline");
        Ok(*self.timeline.get_or_init(|| timeline))
    }

    pub(super) fn wait(&self, ticket: u64) -> Result<()> {
        let Some(&timeline) = self.timeline.get() else { return Ok(()) };
        let (semaphores, values) = ([timeline], [ticket]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline, and a submission will signal the ticket.
        unsafe { self.raw.wait_semaphores(&info, u64::MAX) }.during("waiting for the device")
    }

    pub(super) fn count_costly_call(&self) {
        self.costly_calls.fetch_add(1, Ordering::Relaxed);
    }

    #[cfg(test)]
    pub fn costly_calls(&self) -> u64 {
        self.costly_calls.load(Ordering::Relaxed)
    }

    fn pipeline_cache_file(&self) -> Option<(PathBuf, Key)> {
        let properties = &self.adapter.properties;
        let key = Digest::new("pipelines")
            .add(&properties.pipeline_cache_uuid)
            .add(&[properties.vendor_id, properties.device_id, properties.driver_version])
            .key();
        Some((cache::user_file("pipelines", &key)?, key))
    }

    /// A cache that cannot be stored costs time on the next run, and nothing else.
    fn store_pipeline_cache(&self) -> Option<()> {
        let (path, key) = self.pipeline_cache_file().filter(|_| self.pipeline_cache != vk::PipelineCache::null())?;
        // SAFETY: the cache is live.
        let data = unsafe { self.raw.get_pipeline_cache_data(self.pipeline_cache) }.ok()?;
        cache::Writer::default().add(&data).store(&path, &key).ok()
    }

    /// The bytes of all that is allocated now.
    pub fn allocated_bytes(&self) -> u64 {
        lock(&self.allocator).as_ref().map_or(0, |allocator| allocator.generate_report().total_allocated_bytes)
    }

    pub(super) fn allocation_names(&self) -> Vec<String> {
        let report = lock(&self.allocator).as_ref().map(Allocator::generate_report);
        report.into_iter().flat_map(|report| report.allocations).map(|allocation| allocation.name).collect()
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let timeline = self.timeline.take();
        if timeline.is_some() {
            // SAFETY: nothing else holds the device, so nothing else uses its queue.
            let _ = unsafe { self.raw.device_wait_idle() };
        }
        self.store_pipeline_cache();
        for name in self.allocation_names() {
            self.instance.messages.push(format!("leaked allocation: {name}"));
        }
        *lock(&self.allocator) = None;
        // SAFETY: the device is idle, and every other child held an `Arc` of it. Null handles are ignored.
        unsafe {
            self.raw.destroy_pipeline_cache(self.pipeline_cache, None);
            self.raw.destroy_semaphore(timeline.unwrap_or_default(), None);
            self.raw.destroy_device(None);
        }
    }
}

fn create(instance: &ash::Instance, adapter: &Adapter, presents: bool) -> Result<ash::Device> {
    let (offered, is_core) = (&adapter.extensions, adapter.properties.api_version >= vk::API_VERSION_1_3);
    let mut extensions = Vec::from_iter(presents.then_some(khr::swapchain::NAME.as_ptr()));
    extensions.extend(BACKPORTS.iter().filter(|_| !is_core).map(|name| name.as_ptr()));
    extensions.extend(adapter.has_statistics.then_some(khr::pipeline_executable_properties::NAME.as_ptr()));
    extensions.extend(RAY_QUERIES.iter().filter(|_| adapter.uses_ray_queries()).map(|name| name.as_ptr()));
    // A device that offers this extension requires it, and then has only those of its features that are enabled.
    let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
    let is_layered = lists(offered, khr::portability_subset::NAME);
    if is_layered {
        extensions.push(khr::portability_subset::NAME.as_ptr());
        let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut portability);
        // SAFETY: the device has the extension that defines the structure.
        unsafe { instance.get_physical_device_features2(adapter.raw, &mut chain) };
    }

    let optional = optional_features(&adapter.features);
    let mut vulkan12 = vk::PhysicalDeviceVulkan12Features::default()
        .timeline_semaphore(true)
        .buffer_device_address(adapter.uses_ray_queries());
    let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut synchronization = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
    let queues =
        [vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.queue_family).queue_priorities(&[1.0])];
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&optional)
        .push_next(&mut vulkan12)
        .push_next(&mut rendering)
        .push_next(&mut synchronization);
    if is_layered {
        info = info.push_next(&mut portability);
    }
    let mut statistics =
        vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
    if adapter.has_statistics {
        info = info.push_next(&mut statistics);
    }
    let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true);
    let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default().acceleration_structure(true);
    if adapter.uses_ray_queries() {
        info = info.push_next(&mut queries).push_next(&mut structures);
    }
    // SAFETY: each feature is offered by the adapter, or required by its version or by one of these extensions.
    let device = unsafe { instance.create_device(adapter.raw, &info, None) }.during("opening the device")?;
    Ok(if is_core { device } else { with_backported_functions(instance, &device) })
}

/// Those of the `offered` features that Rugose uses where it can.
fn optional_features(offered: &vk::PhysicalDeviceFeatures) -> vk::PhysicalDeviceFeatures {
    vk::PhysicalDeviceFeatures {
        tessellation_shader: offered.tessellation_shader,
        sample_rate_shading: offered.sample_rate_shading,
        sampler_anisotropy: offered.sampler_anisotropy,
        texture_compression_bc: offered.texture_compression_bc,
        fill_mode_non_solid: offered.fill_mode_non_solid,
        pipeline_statistics_query: offered.pipeline_statistics_query,
        full_draw_index_uint32: offered.full_draw_index_uint32,
        multi_draw_indirect: offered.multi_draw_indirect,
        draw_indirect_first_instance: offered.draw_indirect_first_instance,
        ..Default::default()
    }
}

/// On Vulkan 1.2, the functions that 1.3 took from [`BACKPORTS`] still have their extensions' names.
fn with_backported_functions(instance: &ash::Instance, device: &ash::Device) -> ash::Device {
    let load = |name: &CStr| {
        let with_suffix = CString::new([name.to_bytes(), b"KHR"].concat()).unwrap_or_default();
        // SAFETY: the device is live, and both names are C strings.
        let function = [&with_suffix, name]
            .into_iter()
            .find_map(|name| unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) });
        function.map_or(std::ptr::null(), |function| function as *const _)
    };
    // SAFETY: a function that was promoted from a KHR extension kept its signature.
    unsafe { ash::Device::load_with(load, device.handle()) }
}

fn allocator(device: &Device) -> Result<Allocator> {
    let mut debug_settings = AllocatorDebugSettings::default();
    debug_settings.log_leaks_on_shutdown = false;
    let description = AllocatorCreateDesc {
        instance: device.instance.raw.clone(),
        device: device.raw.clone(),
        physical_device: device.adapter.raw,
        debug_settings,
        buffer_device_address: device.has_ray_queries(),
        allocation_sizes: AllocationSizes::new(64 * MIB, 32 * MIB),
    };
    Allocator::new(&description).map_err(|error| Error::Vulkan(format!("starting the allocator: {error}")))
}
