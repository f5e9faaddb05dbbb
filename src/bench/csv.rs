//! The results as CSV, one line a technique.

use super::results::{Results, Row};

type Column = (&'static str, fn(&Row) -> Option<f64>);

const FIGURES: [Column; 20] = [
    ("gpu_ms_median", |row| Some(row.gpu_ms.median)),
    ("gpu_ms_p95", |row| Some(row.gpu_ms.p95)),
    ("gpu_ms_p99", |row| Some(row.gpu_ms.p99)),
    ("gpu_ms_spread", |row| Some(row.gpu_ms.spread)),
    ("cpu_ms_median", |row| Some(row.cpu_ms.median)),
    ("cpu_ms_p95", |row| Some(row.cpu_ms.p95)),
    ("cpu_ms_p99", |row| Some(row.cpu_ms.p99)),
    ("cpu_ms_spread", |row| Some(row.cpu_ms.spread)),
    ("depth_ms", |row| Some(row.passes.get("depth")?.median)),
    ("forward_ms", |row| Some(row.passes.get("forward")?.median)),
    ("resolve_ms", |row| Some(row.passes.get("resolve")?.median)),
    ("shadows_ms", |row| row.shadows_ms),
    ("triangles", |row| Some(row.triangles? as f64)),
    ("height_fetches", |row| Some(row.height_fetches)),
    ("memory_bytes", |row| Some(row.memory_bytes as f64)),
    ("uv_texels", |row| Some(row.error.uv_texels)),
    ("uv_texels_p95", |row| Some(row.error.uv_texels_p95)),
    ("normal_degrees", |row| Some(row.error.normal_degrees)),
    ("silhouette_percent", |row| Some(row.error.silhouette_percent)),
    ("image_percent", |row| Some(row.error.image_percent)),
];

/// These follow the first release's last column, so that each of its own keeps its place.
const LATER_FIGURES: [Column; 4] = [
    ("flip", |row| row.error.flip),
    ("appearance", |row| row.error.appearance),
    ("flicker_percent", |row| row.error.flicker_percent),
    ("surface_appearance", |row| row.error.surface_appearance),
];

pub fn csv(results: &Results) -> String {
    let [figures, later] =
        [&FIGURES[..], &LATER_FIGURES].map(|columns| Vec::from_iter(columns.iter().map(|column| column.0)).join(","));
    let line = |row: &Row| {
        let cell =
            |column: &Column| column.1(row).map_or(String::new(), |value| ((value * 1e5).round() / 1e5).to_string());
        let [figures, later] =
            [&FIGURES[..], &LATER_FIGURES].map(|columns| Vec::from_iter(columns.iter().map(cell)).join(","));
        let [technique, setting, scene, device] =
            [&row.technique, &row.setting, &results.scene, &results.device.name].map(|cell| text(cell));
        format!(
            "{technique},{setting},{figures},{},{scene},{device},{},{},{later}\r\n",
            row.pareto, results.device.software, results.version
        )
    };
    format!("technique,setting,{figures},pareto,scene,device,software_device,version,{later}\r\n")
        + &results.results.iter().map(line).collect::<String>()
}

/// An apostrophe keeps a spreadsheet from running a name as a formula.
fn text(cell: &str) -> String {
    let guard = if cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) { "'" } else { "" };
    if cell.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", cell.replace('"', "\"\""))
    } else {
        format!("{guard}{cell}")
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_text() {
        for (name, cell) in
            [("rock", "rock"), ("=1+1", "'=1+1"), ("a,\"b\"", "\"a,\"\"b\"\"\""), ("@x\ny", "\"'@x\ny\"")]
        {
            assert_eq!(super::text(name), cell);
        }
    }
}
