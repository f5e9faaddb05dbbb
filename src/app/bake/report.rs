//! What a bake prints when it is done.

use std::path::PathBuf;

use serde_json::json;

use crate::app::events::{self, Event};
use crate::app::terminal;
use crate::radiosity::Shard;
use crate::scene::Pages;
use crate::{Baked, DeviceInfo, Result, Stage};

pub fn of_bake(baked: &Baked, device: &DeviceInfo, files: &[PathBuf], as_json: bool) -> Result<()> {
    let report = &baked.report;
    let mut document = json!(report);
    let total = |count: fn(&Stage) -> u64| report.stages.iter().map(count).sum::<u64>();
    document["version"] = 1.into();
    document["device"] = json!(device);
    document["files"] = files.iter().map(|file| file.to_string_lossy()).collect();
    document["host_fraction"] = (report.host_seconds() / report.seconds()).into();
    document["invocations_per_run"] =
        (total(|stage| stage.invocations) / total(|stage| stage.kernel_runs).max(1)).into();
    events::send(&Event::Baked { report: &document });
    if as_json {
        return terminal::print_json(&document);
    }
    let size = baked.scene.lightmap.as_ref().map_or(String::new(), |lightmap| match lightmap.pages() {
        Pages { size, count: 1 } => format!("{}x{}", size.x, size.y),
        Pages { size, count } => format!("{count} pages of {}x{}", size.x, size.y),
    });
    terminal::print(format!(
        "{}{size} texels of {:.3e}, {}{} hemicubes, {}{}residual {:.1e} after {} sweeps, on {}\n{}",
        table_of(&report.stages),
        report.texel_size,
        if report.tiles > 1 { format!("{} tiles, ", report.tiles) } else { String::new() },
        report.hemicubes,
        if report.final_hemicubes > 0 {
            format!("{} more in the final gather, ", report.final_hemicubes)
        } else {
            String::new()
        },
        if report.probes > 0 { format!("{} probes, ", report.probes) } else { String::new() },
        report.residual,
        report.sweeps,
        device.title(),
        files.iter().map(|file| format!("wrote {}\n", file.display())).collect::<String>(),
    ))
}

pub fn of_shard(Shard { index, count }: Shard, stages: &[Stage], device: &DeviceInfo, as_json: bool) -> Result<()> {
    if as_json {
        let shard = json!({"index": index, "count": count});
        return terminal::print_json(&json!({"version": 1, "shard": shard, "stages": stages, "device": device}));
    }
    terminal::print(format!("{}part {index} of {count} is in the cache, from {}", table_of(stages), device.title()))
}

fn table_of(stages: &[Stage]) -> String {
    let row = |stage: &Stage| {
        let mut cells = vec![stage.name.clone(), format!("{:.2} s", stage.seconds)];
        if stage.reused {
            cells.push("reused".into());
        } else {
            cells.push(format!("host {:.2} s, device {:.2} s", stage.host_seconds, stage.device_seconds));
            // Rounded down, so that only a stage with nothing to do looks whole.
            let percent = (100.0 * stage.reused_fraction).floor();
            cells.extend((percent > 0.0).then(|| format!("{percent}% reused")));
        }
        cells
    };
    terminal::table(&Vec::from_iter(stages.iter().map(row)))
}
