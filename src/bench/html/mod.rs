//! The report: one page with its pictures inside it, and no script.

mod chart;
mod markup;
mod timeline;

use base64::Engine;
use image::RgbImage;
use image::codecs::jpeg::JpegEncoder;
use rayon::prelude::*;

use self::markup::class;
pub use self::markup::escape;
use super::Pictures;
use super::play::{PASSES, PlayResults, PlayedFrame};
use super::results::{Results, optional_figure};

pub fn html(results: &Results, pictures: &Pictures) -> String {
    let Results { device, .. } = results;
    let radiosity = results
        .radiosity
        .as_ref()
        .map_or(String::new(), |radiosity| format!("<h2>Radiosity</h2><p>{}</p>", escape(&radiosity.summary())));
    format!(
        include_str!("page.html"),
        style = include_str!("style.css"),
        version = results.version,
        scene = escape(&results.scene),
        device = escape(&device.title()),
        driver = escape(&format!("{}, Vulkan {}", device.driver, device.vulkan)),
        conditions = escape(&results.conditions()),
        caution = caution(device),
        advice = advice(results),
        outlines = outlines(results),
        layers = layers(results),
        chart = chart::cost_against_error(results),
        table = table(&results.table(), |index| class(results, index)),
        passes = table(&results.pass_table(), |index| class(results, index)),
        gallery = gallery(results, pictures),
        shaders = shaders(results),
        radiosity = radiosity,
    )
}

fn advice(results: &Results) -> String {
    Vec::from_iter(results.advice().into_iter().map(escape)).join("<br>")
}

fn outlines(results: &Results) -> String {
    let class = |index| if results.recommendation_for_outlines.result == Some(index) { "chosen" } else { "behind" };
    results.outline_table().map_or(String::new(), |rows| format!("<h2>Outlines</h2>\n{}\n", table(&rows, class)))
}

fn layers(results: &Results) -> String {
    let section = |rows: Vec<_>| format!("<h2>Layers and hidden repeats</h2>\n{}\n", table(&rows, |_| "behind"));
    results.layer_table().map_or(String::new(), section)
}

fn caution(device: &crate::DeviceInfo) -> &'static str {
    if !device.software {
        return "";
    }
    "<p class=caution>This is a software device. Its times say little about any GPU; the counts and the errors hold on all.</p>"
}

/// The page of a played animation, which plots its frames over time.
pub fn play_html(results: &PlayResults) -> String {
    let frames = &results.play.frames;
    let values = |value: &dyn Fn(&PlayedFrame) -> f64| frames.iter().map(value).collect();
    let single =
        |title, value: &dyn Fn(&PlayedFrame) -> f64| timeline::stacked(title, frames, &[(title, values(value))]);
    let passes = PASSES.map(|pass| (pass, values(&|frame| frame.pass_ms(pass))));
    let charts = [
        timeline::stacked("Device time, ms", frames, &passes),
        single("Host time, ms", &|frame| frame.cpu_ms),
        single("Triangles", &|frame| frame.triangles.unwrap_or(0) as f64),
        single("Draw calls", &|frame| frame.draw_calls.into()),
        single("Texels of shadow maps drawn", &|frame| frame.shadow_texels as f64),
    ];
    format!(
        include_str!("play.html"),
        style = include_str!("style.css"),
        scene = escape(&results.scene),
        device = escape(&results.device.title()),
        driver = escape(&format!("{}, Vulkan {}", results.device.driver, results.device.vulkan)),
        conditions = escape(&results.conditions()),
        caution = caution(&results.device),
        table = table(&results.table(), |_| "behind"),
        charts = charts.concat(),
    )
}

/// Stored runs have no pictures, so this has their charts and their figures.
pub fn comparison_html(runs: &[Results]) -> String {
    let section = |run: &Results| {
        let device = escape(&run.device.title());
        let facts = escape(&format!("{} · {} · {}", run.scene, run.device.driver, run.conditions()));
        let advice = advice(run);
        let (chart, table) = (chart::cost_against_error(run), table(&run.table(), |index| class(run, index)));
        format!(
            "<h2>{device}</h2>\n<p class=facts>{facts}</p>\n<p class=advice>{advice}</p>\n{chart}\n{table}\n{}",
            shaders(run)
        )
    };
    format!(
        include_str!("comparison.html"),
        style = include_str!("style.css"),
        table = table(&super::comparison(runs), |_| "behind"),
        sections = runs.iter().map(section).collect::<String>(),
    )
}

fn shaders(results: &Results) -> String {
    let table = results.shader_table().map(|rows| table(&rows, |index| class(results, index)));
    table.map_or(String::new(), |table| format!("<h3>The compiler's figures for the fragment shader</h3>\n{table}\n"))
}

fn table(rows: &[Vec<String>], class: impl Fn(usize) -> &'static str) -> String {
    let cells = |row: &[String], tag: &str| {
        row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
    };
    let body = rows[1..]
        .iter()
        .enumerate()
        .map(|(index, row)| format!("<tr class={}>{}</tr>\n", class(index), cells(row, "td")));
    format!("<div class=scroll><table><tr>{}</tr>\n{}</table></div>", cells(&rows[0], "th"), body.collect::<String>())
}

/// One tab a view, switched by radio buttons. It opens on a late view, where techniques differ clearly.
fn gallery(results: &Results, pictures: &Pictures) -> String {
    let tab = |(view, (truth, shown)): (usize, &(RgbImage, Vec<[RgbImage; 2]>))| {
        let rows = shown.par_iter().zip(&results.results).enumerate().map(|(index, ([picture, heat], row))| {
            let (at, label) = (&row.views[view], escape(&row.label()));
            let [time, appearance, flip, flicker] = [Some(at.gpu_ms), at.error.appearance, at.error.flip, at.error.flicker_percent].map(optional_figure);
            format!(
                "<h3 class={}>{label} <small>{time} ms · appearance {appearance} · FLIP {flip} · flicker {flicker}%</small></h3>\n\
                 <img alt='{label}' src='{}'><div role=img aria-label=truth class=truth></div><img alt='error of {label}' src='{}'>\n",
                class(results, index),
                data_uri(picture),
                data_uri(heat),
            )
        });
        let (name, checked) = (
            escape(&results.results[0].views[view].view),
            if view == pictures.0.len().saturating_sub(2 + usize::from(results.has_ball())) { " checked" } else { "" },
        );
        format!(
            "<input type=radio name=view id=view{view}{checked}><label for=view{view}>{name}</label>\n\
             <section style='--truth:url({})'><b>Technique</b><b>Truth</b><b>FLIP</b>\n{}</section>\n",
            data_uri(truth),
            rows.collect::<String>(),
        )
    };
    pictures.0.iter().enumerate().map(tab).collect()
}

fn data_uri(picture: &RgbImage) -> String {
    let mut jpeg = Vec::new();
    // Writing to memory fails only for a side over 65,535, which no picture has.
    let _ = JpegEncoder::new_with_quality(&mut jpeg, 78).encode_image(picture);
    format!("data:image/jpeg;base64,{}", base64::engine::general_purpose::STANDARD.encode(jpeg))
}
