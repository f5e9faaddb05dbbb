//! `rugose devices`.

use super::terminal;
use crate::{DeviceInfo, Error, Gpu, Result};

pub fn run(json: bool) -> Result<()> {
    let devices = Gpu::devices()?;
    if json {
        return terminal::print_json(&serde_json::json!({ "version": 1, "devices": devices }));
    }
    if devices.is_empty() {
        return Err(Error::Unsupported(format!("no Vulkan device; {}", crate::gpu::DRIVER_ADVICE)));
    }
    terminal::print(devices.iter().map(describe).collect::<String>())
}

fn describe(device: &DeviceInfo) -> String {
    let yes = |offered| if offered { "yes" } else { "no" }.to_owned();
    let up_to = |most: u32| if most > 1 { format!("up to {most}") } else { yes(false) };
    let facts = [
        ("usable", device.unfit.as_ref().map_or(yes(true), |reason| format!("no: {reason}"))),
        ("kind", device.kind.clone()),
        ("driver", device.driver.clone()),
        ("Vulkan", device.vulkan.clone()),
        ("memory", format!("{} MiB", device.memory_bytes >> 20)),
        ("tessellation", up_to(device.max_tessellation_level)),
        ("anisotropy", up_to(device.max_anisotropy)),
        ("timestamps", yes(device.timestamps)),
        ("triangle counts", yes(device.pipeline_statistics)),
        ("ray queries", yes(device.ray_queries)),
        ("wireframe", yes(device.wireframe)),
    ];
    format!("{}: {}\n{}", device.index, device.name, facts.map(|(name, fact)| format!("   {name:16}{fact}\n")).concat())
}
