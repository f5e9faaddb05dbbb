//! The machine's physical devices, and the choice among them.

use std::ffi::CStr;

use ash::{khr, vk};
use serde::{Deserialize, Serialize};

use super::instance::{Instance, lists};
use super::quirks::Quirks;
use super::result::During;
use super::{GpuOptions, system};
use crate::{Error, Result};

/// A Vulkan device, and what it supports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Its place in the loader's list.
    pub index: usize,
    /// The name that its driver gives it.
    pub name: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// Whether it runs on the CPU, so that its timings say little about any GPU.
    pub software: bool,
    /// The driver's name and version.
    pub driver: String,
    /// The newest Vulkan version that it supports.
    pub vulkan: String,
    /// The size of its largest device-local heap.
    pub memory_bytes: u64,
    /// Its highest tessellation level; 0 if it has no tessellation shaders.
    pub max_tessellation_level: u32,
    /// Its highest degree of anisotropic filtering; 1 if it has none.
    pub max_anisotropy: u32,
    /// Whether it can time passes.
    pub timestamps: bool,
    /// Whether it can count triangles.
    pub pipeline_statistics: bool,
    /// Whether it can draw triangles as lines.
    pub wireframe: bool,
    /// Whether its shaders can query rays. Without that, reflections walk trees of our own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ray_queries: bool,
    /// Why it cannot be used, if it cannot.
    pub unfit: Option<String>,
}

impl DeviceInfo {
    /// The name, with a caution if it is a software device.
    pub(crate) fn title(&self) -> String {
        format!("{}{}", self.name, if self.software { ", a software device" } else { "" })
    }
}

pub struct Adapter {
    pub raw: vk::PhysicalDevice,
    pub info: DeviceInfo,
    pub properties: vk::PhysicalDeviceProperties,
    pub features: vk::PhysicalDeviceFeatures,
    pub extensions: Vec<vk::ExtensionProperties>,
    pub quirks: Quirks,
    /// One family does graphics, compute, transfers and presentation, so no resource changes owner.
    pub queue_family: u32,
    pub timestamp_bits: u32,
    /// Whether its pipelines give their compiler's figures.
    pub has_statistics: bool,
    /// Whether an image's view may reorder its channels.
    pub can_swizzle: bool,
    pub largest_allocation: u64,
}

impl Adapter {
    pub fn uses_ray_queries(&self) -> bool {
        self.info.ray_queries && !self.quirks.prefers_own_trees
    }
}

/// Whether a device's queue family can present to the window.
pub type CanPresent<'a> = &'a dyn Fn(vk::PhysicalDevice, u32) -> bool;

/// All that is used of Vulkan 1.3. Older versions of RenderDoc and MoltenVK report 1.2, and offer these instead.
pub const BACKPORTS: [&CStr; 2] = [khr::dynamic_rendering::NAME, khr::synchronization2::NAME];

/// What ray queries need.
pub const RAY_QUERIES: [&CStr; 3] =
    [khr::ray_query::NAME, khr::acceleration_structure::NAME, khr::deferred_host_operations::NAME];

/// Device types, from the most to the least preferred.
const KINDS: [(vk::PhysicalDeviceType, &str); 5] = [
    (vk::PhysicalDeviceType::DISCRETE_GPU, "discrete"),
    (vk::PhysicalDeviceType::INTEGRATED_GPU, "integrated"),
    (vk::PhysicalDeviceType::VIRTUAL_GPU, "virtual"),
    (vk::PhysicalDeviceType::OTHER, "other"),
    (vk::PhysicalDeviceType::CPU, "software"),
];

pub fn list(instance: &Instance, can_present: Option<CanPresent>) -> Result<Vec<Adapter>> {
    // SAFETY: a query of a live instance.
    let devices = match unsafe { instance.raw.enumerate_physical_devices() } {
        // The loader's answer when drivers are installed but none finds its hardware.
        Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Vec::new(),
        result => result.during("listing devices")?,
    };
    Ok(devices.into_iter().enumerate().map(|(index, raw)| describe(&instance.raw, raw, index, can_present)).collect())
}

pub fn choose(instance: &Instance, options: &GpuOptions, can_present: Option<CanPresent>) -> Result<Adapter> {
    let mut adapters = list(instance, can_present)?;
    let infos: Vec<_> = adapters.iter().map(|adapter| adapter.info.clone()).collect();
    let adapter = adapters.swap_remove(pick(&infos, options.device.as_deref())?);
    Ok(Adapter {
        quirks: if options.no_quirks { Quirks::NONE } else { adapter.quirks },
        has_statistics: options.shader_statistics && adapter.has_statistics,
        ..adapter
    })
}

pub(super) fn pick(devices: &[DeviceInfo], wanted: Option<&str>) -> Result<usize> {
    let is_wanted = |device: &&DeviceInfo| match wanted.map(|text| (text, text.parse::<usize>())) {
        None => true,
        Some((_, Ok(index))) if index < devices.len() => device.index == index,
        // "4090" is a name, but a lone digit out of range is a wrong index.
        Some((text, _)) => text.len() > 1 && device.name.to_lowercase().contains(&text.to_lowercase()),
    };
    let rank = |device: &&DeviceInfo| KINDS.iter().position(|(_, kind)| *kind == device.kind);
    let best = devices.iter().filter(is_wanted).filter(|device| device.unfit.is_none()).min_by_key(rank);
    best.map(|device| device.index).ok_or_else(|| {
        let mut message = match wanted {
            Some(text) => format!("no usable Vulkan device matches \"{text}\""),
            None => format!("no usable Vulkan device; {}", system::DRIVER_ADVICE),
        };
        for device in devices {
            message +=
                &format!("\n  {}: {} ({})", device.index, device.name, device.unfit.as_deref().unwrap_or("usable"));
        }
        Error::Unsupported(message)
    })
}

fn describe(
    instance: &ash::Instance,
    raw: vk::PhysicalDevice,
    index: usize,
    can_present: Option<CanPresent>,
) -> Adapter {
    // SAFETY: Vulkan 1.0 queries of a device that the instance has just listed.
    let (properties, features, memory, families, extensions) = unsafe {
        (
            instance.get_physical_device_properties(raw),
            instance.get_physical_device_features(raw),
            instance.get_physical_device_memory_properties(raw),
            instance.get_physical_device_queue_family_properties(raw),
            instance.enumerate_device_extension_properties(raw).unwrap_or_default(),
        )
    };
    let (driver, largest_allocation) = driver_and_largest_allocation(instance, raw, properties.api_version);
    let family = (0..).zip(&families).find(|(family, offers)| {
        offers.queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            && can_present.is_none_or(|can| can(raw, *family))
    });
    let (queue_family, timestamp_bits) =
        family.map_or((0, 0), |(family, offers)| (family, offers.timestamp_valid_bits));
    let has_queue = family.is_some();
    let has_window = can_present.is_some();
    let unfit = why_unfit(properties.api_version, &extensions, has_queue, has_window);

    let text = |name: std::result::Result<&CStr, _>| name.unwrap_or_default().to_string_lossy().into_owned();
    let limits = &properties.limits;
    let local_heaps =
        memory.memory_heaps_as_slice().iter().filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let info = DeviceInfo {
        index,
        name: text(properties.device_name_as_c_str()),
        kind: KINDS.iter().find(|(kind, _)| *kind == properties.device_type).map_or("other", |row| row.1).into(),
        software: properties.device_type == vk::PhysicalDeviceType::CPU,
        driver: format!("{} {}", text(driver.driver_name_as_c_str()), text(driver.driver_info_as_c_str())),
        vulkan: version_text(properties.api_version),
        memory_bytes: local_heaps.map(|heap| heap.size).max().unwrap_or(0),
        max_tessellation_level: features.tessellation_shader * limits.max_tessellation_generation_level,
        max_anisotropy: (features.sampler_anisotropy * limits.max_sampler_anisotropy as u32).max(1),
        timestamps: timestamp_bits > 0,
        pipeline_statistics: features.pipeline_statistics_query == vk::TRUE,
        wireframe: features.fill_mode_non_solid == vk::TRUE,
        ray_queries: unfit.is_none() && has_ray_queries(instance, raw, &extensions),
        unfit: unfit.map(String::from),
    };
    Adapter {
        raw,
        info,
        properties,
        features,
        has_statistics: lists(&extensions, khr::pipeline_executable_properties::NAME),
        can_swizzle: can_swizzle(instance, raw, &extensions),
        largest_allocation,
        extensions,
        quirks: Quirks::of(driver.driver_id),
        queue_family,
        timestamp_bits,
    }
}

/// Both are zeros for a device that is older than Vulkan 1.2.
fn driver_and_largest_allocation(
    instance: &ash::Instance,
    raw: vk::PhysicalDevice,
    version: u32,
) -> (vk::PhysicalDeviceDriverProperties<'static>, u64) {
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut memory_limits = vk::PhysicalDeviceMaintenance3Properties::default();
    let mut buffer_limits =
        vk::PhysicalDeviceMaintenance4Properties { max_buffer_size: u64::MAX, ..Default::default() };
    if version >= vk::API_VERSION_1_2 {
        let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut driver).push_next(&mut memory_limits);
        if version >= vk::API_VERSION_1_3 {
            chain = chain.push_next(&mut buffer_limits);
        }
        // SAFETY: the device's version has both the call and the structures.
        unsafe { instance.get_physical_device_properties2(raw, &mut chain) };
    }
    (driver, memory_limits.max_memory_allocation_size.min(buffer_limits.max_buffer_size))
}

/// `has_queue` is whether one family does all that is needed, which includes presenting if there is a window.
fn why_unfit(
    version: u32,
    extensions: &[vk::ExtensionProperties],
    has_queue: bool,
    has_window: bool,
) -> Option<&'static str> {
    let has_backports = version >= vk::API_VERSION_1_2 && BACKPORTS.iter().all(|name| lists(extensions, name));
    if version < vk::API_VERSION_1_3 && !has_backports {
        Some("it has neither Vulkan 1.3, nor 1.2 with dynamic rendering and synchronization2")
    } else if has_queue {
        None
    } else if has_window {
        Some("it cannot draw to this window")
    } else {
        Some("it has no queue for both graphics and compute")
    }
}

fn version_text(version: u32) -> String {
    format!("{}.{}.{}", vk::api_version_major(version), vk::api_version_minor(version), vk::api_version_patch(version))
}

/// The device must have Vulkan 1.2.
fn has_ray_queries(instance: &ash::Instance, raw: vk::PhysicalDevice, extensions: &[vk::ExtensionProperties]) -> bool {
    if !RAY_QUERIES.iter().all(|name| lists(extensions, name)) {
        return false;
    }
    let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default();
    let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default();
    let mut vulkan12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut chain = vk::PhysicalDeviceFeatures2::default()
        .push_next(&mut queries)
        .push_next(&mut structures)
        .push_next(&mut vulkan12);
    // SAFETY: the device has the version and the extensions that define the structures.
    unsafe { instance.get_physical_device_features2(raw, &mut chain) };
    [queries.ray_query, structures.acceleration_structure, vulkan12.buffer_device_address] == [vk::TRUE; 3]
}

/// Only a driver that is layered on another API, such as MoltenVK, may be unable to.
fn can_swizzle(instance: &ash::Instance, raw: vk::PhysicalDevice, extensions: &[vk::ExtensionProperties]) -> bool {
    if !lists(extensions, khr::portability_subset::NAME) {
        return true;
    }
    let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
    let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut portability);
    // SAFETY: the device has the extension that defines the structure.
    unsafe { instance.get_physical_device_features2(raw, &mut chain) };
    portability.image_view_format_swizzle == vk::TRUE
}
