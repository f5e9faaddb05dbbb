//! Estimates the noise in each element's light, from its row and the light that the row carries.
//!
//! A pixel errs only where an edge runs through it, and then by its form factor times the step in radiance. A row lists
//! its senders in the order of the pixels, so the steps between its entries are a sample of those edges.

use std::cmp::Reverse;
use std::f32::consts::PI;

use rayon::prelude::*;

use crate::Result;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::form_factors::label::{Elements, shifted};
use crate::radiosity::form_factors::matrix::Rows;
use crate::radiosity::form_factors::pixels::{PixelGrid, nearest_size};
use crate::radiosity::progress::{Monitor, Step};
use crate::radiosity::settings::MOST_NOISE;
use crate::radiosity::shared::{Element, Hemicube, SKY_SENDERS};
use crate::radiosity::solve::Problem;
use crate::radiosity::solve::light::luminance;
use crate::radiosity::tiles::Wave;
use crate::scene::LUMINANCE;

/// The noise of a hemicube falls as its size to this power. Its pixels are stratified, so it falls faster than by chance.
const CONVERGENCE: f32 = 1.5;
/// A hemicube may miss the bright spot that the next one hits. So its noise is averaged with that of this many elements
/// before and after it, which lie near it and face the same way.
const ELEMENTS_AROUND: usize = 4;
/// Light under this fraction of a tile's mean is too dark for its noise to show.
const DARK: f32 = 0.01;
/// A new hemicube replaces the old one's light, so it is worth drawing only if it is this many times as wide.
const LEAST_GROWTH: f32 = 1.4;

/// The elements of a tile that get a finer hemicube.
pub struct Noisy {
    pub elements: Vec<u32>,
    /// One for each, sorted by size, with the largest first.
    pub hemicubes: Vec<Hemicube>,
}

pub struct NoiseOracle<'a> {
    problems: &'a [Problem<'a>],
    /// Of each sender's radiance, in all light groups together.
    luminances: Vec<f32>,
}

impl<'a> NoiseOracle<'a> {
    pub fn new(problems: &'a [Problem<'a>]) -> Result<Self> {
        let mut luminances = vec![0.0; problems[0].tiles.sender_count()];
        for problem in problems {
            problem.for_each_sent(|first, radiances| {
                luminances[first..].iter_mut().zip(radiances).for_each(|(sum, &radiance)| *sum += luminance(radiance));
                Ok(())
            })?;
        }
        Ok(Self { problems, luminances })
    }

    /// One list for each tile of the `wave`.
    pub fn noisy_in_wave(&self, wave: &Wave, monitor: &mut Monitor) -> Result<Vec<Noisy>> {
        let atlases = self.problems[0].tiles.begin(wave)?;
        let mut noisy = Vec::new();
        for (&index, atlas) in wave.tiles.iter().zip(&atlases) {
            monitor.check(Step::Lightmap)?;
            noisy.push(self.noisy_elements(index, atlas)?);
        }
        Ok(noisy)
    }

    fn noisy_elements(&self, index: usize, atlas: &Atlas) -> Result<Noisy> {
        let Problem { tiles, form_factors, .. } = self.problems[0];
        let elements = form_factors.elements(tiles, index)?;
        let noises = self.relative_noises(index, atlas, &elements)?;
        let areas = areas_in_texels(atlas, &elements);

        let tolerated = tiles.settings.hemicubes.tolerated_noise;
        let mut chosen = Vec::new();
        for (number, hemicube) in elements.hemicubes.iter().enumerate() {
            let noise = noise_around(&noises, number);
            let size = best_size(hemicube.size, noise, areas[number] * tiles.plan.scale.usual_texels, tolerated);
            let grows = size >= LEAST_GROWTH * hemicube.size as f32 && nearest_size(size) > hemicube.size;
            if noise > tolerated && grows {
                let portals = form_factors.openings.serving(hemicube);
                chosen.push((number as u32, Hemicube { size: nearest_size(size), portals, ..*hemicube }));
            }
        }
        chosen.sort_by_key(|(_, hemicube)| Reverse(hemicube.size));
        let (elements, hemicubes) = chosen.into_iter().unzip();
        Ok(Noisy { elements, hemicubes })
    }

    /// For each element, the standard deviation of its light, as a fraction of all the light that its surface gets.
    fn relative_noises(&self, index: usize, atlas: &Atlas, elements: &Elements) -> Result<Vec<f32>> {
        let Problem { tiles, form_factors, .. } = self.problems[0];
        let rows = form_factors.rows(tiles, index)?;
        let shifts = form_factors.labels[index].shifts(tiles);
        let irradiances = self.irradiances(index, atlas, elements)?;
        let darkness = DARK * irradiances.iter().sum::<f32>() / irradiances.len().max(1) as f32;
        let relative = |(row, hemicube): (usize, &Hemicube)| {
            let noise = PI * self.noise_of_row(&rows, row, hemicube, &shifts);
            (noise / (irradiances[row] + darkness).max(f32::MIN_POSITIVE)).min(MOST_NOISE)
        };
        Ok(elements.hemicubes.par_iter().enumerate().map(relative).collect())
    }

    /// The standard deviation of the mean radiance that a row gathers.
    fn noise_of_row(&self, rows: &Rows, row: usize, hemicube: &Hemicube, shifts: &[u32]) -> f32 {
        /// The variance of a sample of a pixel that an edge crosses anywhere, for a step of 1.
        const VARIANCE_AT_AN_EDGE: f32 = 1.0 / 6.0;
        let pixel = (PixelGrid::new(hemicube.size).pixel_count() as f32).recip();
        let mut variance = 0.0;
        let mut last: Option<(f32, f32)> = None;
        for (entry, tint) in rows.entries(row) {
            // The sky behind a portal has rays of its own, and far less noise than its pixels would have.
            let is_sampled_apart = hemicube.portals != 0 && entry.sender() < SKY_SENDERS;
            if entry.form_factor() == 0.0 || is_sampled_apart {
                continue;
            }
            let radiance = self.luminances[shifted(entry.sender(), shifts) as usize] * tint.dot(LUMINANCE);
            let pixels = entry.form_factor() / pixel;
            if let Some((last_radiance, last_pixels)) = last.replace((radiance, pixels)) {
                let edge_length = pixels.min(last_pixels).sqrt();
                variance += VARIANCE_AT_AN_EDGE * edge_length * (pixel * (radiance - last_radiance)).powi(2);
            }
        }
        variance.sqrt()
    }

    /// For each element, the luminance that it gathered, plus the lamps' on the darkest of its leaves.
    fn irradiances(&self, index: usize, atlas: &Atlas, elements: &Elements) -> Result<Vec<f32>> {
        let Problem { tiles, direct, .. } = self.problems[0];
        let mut on_texels = vec![0.0; atlas.texels.len()];
        direct.for_each_texel(tiles, index, None, |texel, light, _| on_texels[texel] += luminance(light[0]))?;
        let mut of_elements = vec![None::<f32>; elements.all.len()];
        let mut of_roots = vec![None; atlas.patches.all.len()];
        let keep_least = |least: &mut Option<f32>, own: f32| *least = Some(least.map_or(own, |so_far| so_far.min(own)));
        for ((leaf, &element), root) in
            atlas.patches.leaves().iter().zip(&elements.of_leaves).zip(atlas.patches.leaf_roots())
        {
            let on_leaf = on_texels[leaf.texels()].iter().sum::<f32>() / leaf.texel_count as f32;
            keep_least(&mut of_elements[element as usize], on_leaf);
            keep_least(&mut of_roots[root as usize], on_leaf);
        }

        // An element that was refined has no leaves of its own, and takes those of the widest patch around it.
        let from_lamps =
            |(own, element): (Option<f32>, &Element)| own.or(of_roots[element.root as usize]).unwrap_or(0.0);
        let mut irradiances: Vec<_> = of_elements.into_iter().zip(&elements.all).map(from_lamps).collect();
        for problem in self.problems {
            let light = problem.light(index)?;
            irradiances.iter_mut().zip(&light.gathered).for_each(|(sum, gathered)| *sum += luminance(gathered[0]));
        }
        Ok(irradiances)
    }
}

/// The surface that each element stands for in the lightmap, as far as it can be seen.
fn areas_in_texels(atlas: &Atlas, elements: &Elements) -> Vec<f32> {
    let mut areas = vec![None; elements.all.len()];
    for (leaf, &element) in atlas.patches.leaves().iter().zip(&elements.of_leaves) {
        let seen = if atlas.is_unseen(leaf) { 0.0 } else { leaf.area / atlas.surfaces.texel(leaf.sample.side).powi(2) };
        *areas[element as usize].get_or_insert(0.0) += seen;
    }
    // An element that was refined has no leaves of its own, but still counts in their fit, about half as much as one
    // of its parts. Its `spacing` is that of its parts.
    let of_refined = |element: &Element| {
        let texel = atlas.surfaces.texel(atlas.patches.all[element.root as usize].sample.side);
        0.5 * (element.spacing / texel).powi(2)
    };
    areas.into_iter().zip(&elements.all).map(|(area, element)| area.unwrap_or_else(|| of_refined(element))).collect()
}

/// The root mean square of the noise of an element and of its neighbours in the list.
fn noise_around(noises: &[f32], element: usize) -> f32 {
    let around = &noises[element.saturating_sub(ELEMENTS_AROUND)..noises.len().min(element + ELEMENTS_AROUND + 1)];
    (around.iter().map(|noise| noise * noise).sum::<f32>() / around.len() as f32).sqrt()
}

/// The size that best trades time against the squared error over an `area`, in texels.
///
/// At a size n, that error is `area · noise² · (size / n)^(2 · CONVERGENCE)`, and the time goes with n². Their sum is
/// least at the n that this returns. The `tolerated` noise sets the price of time.
fn best_size(size: u32, noise: f32, area: f32, tolerated: f32) -> f32 {
    /// An element that serves this many texels for each of its size² pixels ends with exactly the tolerated noise. Most
    /// serve ten times as many, and end with less. That leaves room for the edges that the estimate misses.
    const BREAK_EVEN_AREA: f32 = 0.002;
    let size = size as f32;
    let error = area * (noise / tolerated).powi(2);
    size * (error / (BREAK_EVEN_AREA * size * size)).powf(1.0 / (2.0 * CONVERGENCE + 2.0))
}
