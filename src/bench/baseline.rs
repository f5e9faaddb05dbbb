//! Compares a run with a stored one.

use std::path::Path;

use super::results::{Results, Row, VERSION, figure};
use super::statistics::{least_change, noise};
use crate::{Error, Result};

impl Results {
    pub fn open(path: &Path) -> Result<Self> {
        let text = crate::formats::read_text(path)?;
        let stored: Self = serde_json::from_str(&text)
            .map_err(|error| Error::file(path, format_args!("is not the JSON of `rugose bench`: {error}")))?;
        match stored.version {
            _ if stored.results.is_empty() => {
                Err(Error::file(path, "is not the JSON of `rugose bench`: it has no results"))
            }
            version if version > VERSION => Err(Error::file(
                path,
                format_args!("has format version {version}, and this Rugose reads up to {VERSION}"),
            )),
            _ => Ok(stored),
        }
    }
}

/// What got worse. `tolerance` is the fraction by which a time may grow, on top of the two runs' own noise.
/// Fails, with the reason, if the runs cannot be compared.
pub fn compare(old: &Results, new: &Results, tolerance: f64) -> Result<Vec<String>, String> {
    if (old.size, old.samples) != (new.size, new.samples) {
        return Err(format!(
            "was run at {}x{} with --samples {}; run this one the same way",
            old.size[0], old.size[1], old.samples
        ));
    }
    let views = |row: &Row| Vec::from_iter(row.views.iter().map(|view| view.view.clone()));
    let pairs: Vec<_> = new
        .results
        .iter()
        .filter_map(|row| {
            Some((old.results.iter().find(|old| old.label() == row.label() && views(old) == views(row))?, row))
        })
        .collect();
    if pairs.is_empty() {
        return Err("has none of this run's techniques and views".into());
    }
    if old.scene != new.scene {
        log::warn!("the baseline is of {}, and this run of {}", old.scene, new.scene);
    }
    let same_device = old.device.name == new.device.name;
    if !same_device {
        log::warn!("the baseline is from {}, so times are not compared", old.device.title());
    }

    let mut regressions = Vec::new();
    for (before, now) in pairs {
        let mut check = |what: &str, before: f64, after: f64, allowed: f64| {
            if after > before + allowed {
                regressions.push(format!("{}: {what} rose from {} to {}", now.label(), figure(before), figure(after)));
            }
        };
        if same_device {
            let noise = noise([(before.gpu_ms, old.frames), (now.gpu_ms, new.frames)]);
            check("GPU ms", before.gpu_ms.median, now.gpu_ms.median, tolerance * before.gpu_ms.median + noise);
            check(
                "memory in bytes",
                before.memory_bytes as f64,
                now.memory_bytes as f64,
                least_change(before.memory_bytes as f64),
            );
        }
        type Figure = fn(&Row) -> Option<f64>;
        let figures: [(_, Figure); 9] = [
            ("height fetches", |row| Some(row.height_fetches)),
            ("UV error", |row| Some(row.error.uv_texels)),
            ("normal error", |row| Some(row.error.normal_degrees)),
            ("outline error", |row| Some(row.error.silhouette_percent)),
            ("image error", |row| Some(row.error.image_percent)),
            ("FLIP in hundredths", |row| Some(100.0 * row.error.flip?)),
            ("appearance error", |row| row.error.appearance),
            ("error on surfaces", |row| row.error.surface_appearance),
            ("flicker", |row| row.error.flicker_percent),
        ];
        // The first release measured the image under each GPU's own anisotropic filter.
        let is_comparable = |what: &str| what != "image error" || before.error.flip.is_some() || old.device.software;
        for (what, value) in figures.into_iter().filter(|figure| is_comparable(figure.0)) {
            if let Some((before, after)) = value(before).zip(value(now)) {
                check(what, before, after, least_change(before) + 0.02);
            }
        }
        if let (Some(before), Some(after)) = (before.triangles, now.triangles) {
            check("triangles", before as f64, after as f64, least_change(before as f64));
        }
    }
    Ok(regressions)
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::super::statistics::Statistics;
    use super::*;

    fn run(median: f64, spread: f64) -> Results {
        let gpu_ms = Statistics { median, spread, ..Statistics::default() };
        Results {
            frames: 16,
            results: vec![Row { technique: "relief".into(), gpu_ms, ..Row::default() }],
            ..Results::default()
        }
    }

    /// The file is never regenerated: it stands for what users have stored.
    #[test]
    fn results_of_version_1_open_whole() {
        fn is_within(stored: &Value, read: &Value) -> bool {
            match stored {
                Value::Object(members) => members.iter().all(|(key, value)| is_within(value, &read[key])),
                Value::Array(items) => items.iter().enumerate().all(|(index, item)| is_within(item, &read[index])),
                Value::Number(_) => {
                    stored.as_f64().zip(read.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-6 * a.abs())
                }
                _ => stored == read,
            }
        }
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/bench-1.json");
        let stored = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        assert!(is_within(&stored, &serde_json::json!(Results::open(&path).unwrap())));
    }

    #[test]
    fn a_slowdown_counts_only_beyond_the_noise_and_on_the_same_device() {
        assert_eq!(compare(&run(10.0, 0.1), &run(13.0, 0.1), 0.1).unwrap(), ["relief: GPU ms rose from 10.0 to 13.0"]);
        assert!(compare(&run(10.0, 2.0), &run(13.0, 2.0), 0.1).unwrap().is_empty());
        assert!(compare(&run(10.0, 0.1), &run(5.0, 0.1), 0.1).unwrap().is_empty());

        let mut elsewhere = run(99.0, 0.1);
        (elsewhere.device.name, elsewhere.results[0].error.uv_texels) = ("another".into(), 1.0);
        assert_eq!(compare(&run(10.0, 0.1), &elsewhere, 0.1).unwrap(), ["relief: UV error rose from 0 to 1.00"]);
        assert!(compare(&run(10.0, 0.1), &Results { size: [8, 8], ..run(10.0, 0.1) }, 0.1).is_err());
    }
}
