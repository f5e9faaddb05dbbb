//! A run's figures, which are also its JSON.

use std::collections::BTreeMap;

use image::RgbImage;
use serde::{Deserialize, Serialize};

use super::Settings;
use super::statistics::Statistics;
use super::timing::Timing;
use super::variants::{Variant, label};
use crate::gpu::ShaderStatistics;
use crate::{BakeReport, DeviceInfo};

pub const VERSION: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub version: u32,
    pub device: DeviceInfo,
    pub scene: String,
    pub size: [u32; 2],
    pub samples: u32,
    pub warmup: u32,
    pub frames: u32,
    pub results: Vec<Row>,
    pub radiosity: Option<Radiosity>,
    pub layer_costs: Vec<LayerCost>,
    /// For surfaces.
    pub recommendation: Recommendation,
    pub recommendation_for_outlines: Recommendation,
}

/// The recommended technique on the scene's materials, with layers or with their repeats hidden.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LayerCost {
    pub technique: String,
    pub material: String,
    pub gpu_ms: Statistics,
    pub height_fetches: f64,
}

/// One technique at one setting. Its figures are means over the views. The ball counts only in FLIP, appearance and
/// flicker, and in no figure that techniques are ranked by.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    pub technique: String,
    pub setting: String,
    pub gpu_ms: Statistics,
    pub cpu_ms: Statistics,
    pub passes: BTreeMap<String, Statistics>,
    pub shadows_ms: Option<f64>,
    pub triangles: Option<u64>,
    pub height_fetches: f64,
    pub memory_bytes: u64,
    pub shader: Option<ShaderStatistics>,
    pub error: Errors,
    /// Whether no other row is as cheap and looks as true, but for the noise.
    pub pareto: bool,
    pub views: Vec<ViewRow>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ViewRow {
    pub view: String,
    pub gpu_ms: f64,
    pub cpu_ms: f64,
    pub triangles: Option<u64>,
    pub height_fetches: f64,
    pub error: Errors,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Errors {
    pub uv_texels: f64,
    pub uv_texels_p95: f64,
    pub normal_degrees: f64,
    pub silhouette_percent: f64,
    pub image_percent: f64,
    /// These three are absent from the first release's files.
    pub flip: Option<f64>,
    pub appearance: Option<f64>,
    pub flicker_percent: Option<f64>,
    /// The appearance error if the outline were right. Older files lack it.
    pub surface_appearance: Option<f64>,
}

impl Errors {
    /// The one that techniques are ranked by.
    pub fn ranked(&self) -> f64 {
        self.surface_appearance.or(self.appearance).unwrap_or(self.image_percent)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Radiosity {
    pub scene: String,
    #[serde(flatten)]
    pub report: BakeReport,
    pub hemicubes_per_second: Option<f64>,
    pub relight_seconds: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Recommendation {
    /// An index into the results.
    pub result: Option<usize>,
    pub text: String,
    /// The results that are as cheap and look nearly as true.
    pub ties: Vec<usize>,
}

impl Recommendation {
    pub fn none(reason: impl Into<String>) -> Self {
        Self { text: reason.into(), ..Self::default() }
    }
}

/// For each view: the truth, then each result's picture and its error.
pub struct Pictures(pub Vec<(RgbImage, Vec<[RgbImage; 2]>)>);

impl Results {
    pub(super) fn new(
        device: &DeviceInfo,
        settings: &Settings,
        results: Vec<Row>,
        radiosity: Option<Radiosity>,
    ) -> Self {
        let common = &settings.variants[0].options;
        Self {
            version: VERSION,
            device: device.clone(),
            scene: settings.scene_name.clone(),
            size: common.size.into(),
            samples: common.samples,
            warmup: settings.warmup,
            frames: settings.frames,
            results,
            radiosity,
            ..Self::default()
        }
    }

    /// The recommendations, a line each.
    pub fn advice(&self) -> Vec<&str> {
        let texts = [&self.recommendation, &self.recommendation_for_outlines].map(|own| own.text.as_str());
        texts.into_iter().filter(|text| !text.is_empty()).collect()
    }

    /// The cost and the error of each result along the ball's outline, if that was shown.
    pub fn outline_table(&self) -> Option<Vec<Vec<String>>> {
        let headings = ["on the ball", "GPU ms", "outline %", "appearance"].map(String::from).into();
        let cells = |row: &Row| {
            let ViewRow { gpu_ms, error, .. } = row.views.iter().find(|view| view.is_ball())?;
            Some(vec![
                row.label(),
                figure(*gpu_ms),
                figure(error.silhouette_percent),
                optional_figure(error.appearance),
            ])
        };
        [Some(headings)].into_iter().chain(self.results.iter().map(cells)).collect()
    }

    pub fn layer_table(&self) -> Option<Vec<Vec<String>>> {
        let plain = self.layer_costs.first()?;
        let headings = [&format!("with {}", plain.technique), "GPU ms", "±", "over plain", "fetches"].map(String::from);
        let cells = |LayerCost { material, gpu_ms, height_fetches, .. }: &LayerCost| {
            let figures =
                [gpu_ms.median, gpu_ms.spread, gpu_ms.median / plain.gpu_ms.median.max(1e-9), *height_fetches];
            [material.clone()].into_iter().chain(figures.map(figure)).collect()
        };
        Some([headings.into()].into_iter().chain(self.layer_costs.iter().map(cells)).collect())
    }

    /// The headings and the cells that the terminal and the report both show.
    pub fn table(&self) -> Vec<Vec<String>> {
        let headings = [
            "technique",
            "GPU ms",
            "p95",
            "p99",
            "±",
            "CPU ms",
            "triangles",
            "fetches",
            "MiB",
            "UV texels",
            "normal °",
            "outline %",
            "image %",
            "FLIP",
            "flicker %",
            "appearance",
            "on surfaces",
        ];
        let cells = |row: &Row| {
            let Row { gpu_ms: gpu, error, .. } = row;
            let times = [gpu.median, gpu.p95, gpu.p99, gpu.spread, row.cpu_ms.median].map(figure);
            let rest = [
                row.height_fetches,
                row.memory_bytes as f64 / f64::from(1 << 20),
                error.uv_texels,
                error.normal_degrees,
                error.silhouette_percent,
                error.image_percent,
            ];
            let seen =
                [error.flip, error.flicker_percent, error.appearance, error.surface_appearance].map(optional_figure);
            let triangles = row.triangles.map_or("-".into(), |count| count.to_string());
            [row.label()].into_iter().chain(times).chain([triangles]).chain(rest.map(figure)).chain(seen).collect()
        };
        [headings.map(String::from).into()].into_iter().chain(self.results.iter().map(cells)).collect()
    }

    /// Each pass's median device time.
    pub fn pass_table(&self) -> Vec<Vec<String>> {
        const PASSES: [&str; 4] = ["cull", "depth", "forward", "resolve"];
        let cells = |row: &Row| {
            let times =
                PASSES.map(|pass| row.passes.get(pass).map(|time| time.median)).into_iter().chain([row.shadows_ms]);
            [row.label()].into_iter().chain(times.map(optional_figure)).collect()
        };
        let headings = ["ms a pass"].into_iter().chain(PASSES).chain(["shadows, once"]).map(String::from).collect();
        [headings].into_iter().chain(self.results.iter().map(cells)).collect()
    }

    /// The compiler's figures for each fragment shader, if the device gave any.
    pub fn shader_table(&self) -> Option<Vec<Vec<String>>> {
        let headings = ["compiled"].into_iter().chain(ShaderStatistics::HEADINGS).map(String::from).collect();
        let cells = |row: &Row| Some([row.label()].into_iter().chain(row.shader.as_ref()?.cells()).collect());
        [Some(headings)].into_iter().chain(self.results.iter().map(cells)).collect()
    }

    pub fn ranking_name(&self) -> &'static str {
        if self.results.iter().all(|row| row.error.surface_appearance.is_some()) {
            "error on surfaces"
        } else if self.results.iter().all(|row| row.error.appearance.is_some()) {
            "appearance error"
        } else {
            "image error, %"
        }
    }

    pub fn has_ball(&self) -> bool {
        self.results.iter().flat_map(|row| &row.views).any(ViewRow::is_ball)
    }

    pub fn conditions(&self) -> String {
        let views = self
            .results
            .first()
            .map_or(String::new(), |row| Vec::from_iter(row.views.iter().map(|view| view.view.as_str())).join(", "));
        let Self { size: [width, height], samples, frames, warmup, .. } = self;
        format!(
            "{width}x{height}, {samples}x sampling; views: {views}; {frames} frames of each after {warmup} to warm up"
        )
    }
}

impl Radiosity {
    pub fn summary(&self) -> String {
        let stages: Vec<_> =
            self.report.stages.iter().map(|stage| format!("{} {} s", stage.name, figure(stage.seconds))).collect();
        let rate = self.hemicubes_per_second.map_or(String::new(), |rate| format!(", {rate:.0} a second"));
        let (count, size, relight) = (self.report.hemicubes, self.report.hemicube_size, figure(self.relight_seconds));
        format!("{}: {}; {count} hemicubes of {size}x{size}{rate}; relit in {relight} s", self.scene, stages.join(", "))
    }
}

impl ViewRow {
    pub fn is_ball(&self) -> bool {
        self.view == super::ball::NAME
    }
}

impl Row {
    pub(super) fn new(variant: &Variant, timing: &Timing, memory_bytes: u64, views: Vec<ViewRow>) -> Self {
        let own = || views.iter().filter(|view| !view.is_ball());
        let mean = |value: fn(&ViewRow) -> f64| own().map(value).sum::<f64>() / own().count() as f64;
        let of_all = |value| optional_mean(views.iter(), value);
        Self {
            technique: variant.technique.name().into(),
            setting: variant.setting.clone(),
            gpu_ms: timing.gpu_ms(),
            cpu_ms: timing.cpu_ms(),
            passes: timing.passes(),
            shadows_ms: timing.shadows_ms,
            triangles: own().map(|view| view.triangles).sum::<Option<u64>>().map(|sum| sum / own().count() as u64),
            height_fetches: mean(|view| view.height_fetches),
            memory_bytes,
            shader: None,
            error: Errors {
                uv_texels: mean(|view| view.error.uv_texels),
                uv_texels_p95: mean(|view| view.error.uv_texels_p95),
                normal_degrees: mean(|view| view.error.normal_degrees),
                silhouette_percent: mean(|view| view.error.silhouette_percent),
                image_percent: mean(|view| view.error.image_percent),
                flip: of_all(|error| error.flip),
                appearance: of_all(|error| error.appearance),
                flicker_percent: of_all(|error| error.flicker_percent),
                surface_appearance: optional_mean(own(), |error| error.surface_appearance),
            },
            pareto: false,
            views,
        }
    }

    pub fn label(&self) -> String {
        label(&self.technique, &self.setting)
    }
}

fn optional_mean<'a>(views: impl Iterator<Item = &'a ViewRow>, value: fn(&Errors) -> Option<f64>) -> Option<f64> {
    let values: Vec<_> = views.map(|view| value(&view.error)).collect::<Option<_>>()?;
    Some(values.iter().sum::<f64>() / values.len() as f64)
}

pub fn optional_figure(value: Option<f64>) -> String {
    value.map_or("-".into(), figure)
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    let decimals =
        if value == 0.0 { 0 } else { [100.0, 10.0, 0.1].iter().filter(|&&least| value.abs() < least).count() };
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slow_frame_moves_the_tail_and_not_the_median_or_the_spread() {
        let statistics = Statistics::of([3.0, 1.0, 102.0, 2.0, 4.0].into_iter());
        assert_eq!((statistics.median, statistics.spread), (3.0, 1.4826));
        assert!((statistics.p95 - 82.4).abs() < 1e-9 && (statistics.p99 - 98.08).abs() < 1e-9);
    }
}
