//! The few elements that take part in every sweep of the solve.
//!
//! Light that a surface reflects is blurred by its next flight, so a leaf may reflect what a wide element around it has
//! gathered. Only these *coarse-level elements* gather until light is in balance; all other elements gather once, at the end.

use crate::radiosity::atlas::Atlas;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::form_factors::stencil::Element;
use crate::radiosity::settings::Settings;

/// In texels. Light straight from the sky or a broad emitter is gathered too, and changes faster than reflected light.
const WIDEST_UNDER_SOURCES: u32 = 4;
/// An element that sees this much more or less of back faces than a leaf does, lies under something and cannot speak for it.
const MOST_BACK_STEP: f32 = 0.1;

pub struct CoarseLevel {
    /// Their numbers as elements, rising.
    pub elements: Vec<u32>,
    /// For each leaf, its place in `elements`.
    pub of_leaf: Vec<u32>,
}

impl CoarseLevel {
    pub fn widest(settings: &Settings, gathers_sources: bool) -> u32 {
        if gathers_sources { WIDEST_UNDER_SOURCES } else { settings.coarse_element_width }
    }

    pub fn new(atlas: &Atlas, form_factors: &FormFactors, widest: u32) -> Self {
        let (patches, all) = (&atlas.patches, &form_factors.elements);
        let nearest = |leaf: usize| form_factors.stencils.nearest_element(leaf);
        let mut of_leaf: Vec<_> = (0..patches.leaves().len()).map(nearest).collect();
        // Wider elements come earlier, so they have the last word.
        for (number, &Element { patch, back_fraction, .. }) in all.iter().enumerate().rev() {
            let (wide, leaves) = (&patches.all[patch as usize], patches.leaves_of(patch));
            let speaks_for = |&leaf: &usize| {
                let own = &all[nearest(leaf) as usize];
                wide.texels().contains(&(patches.all[own.patch as usize].first_texel as usize))
                    && (own.back_fraction - back_fraction).abs() < MOST_BACK_STEP
            };
            if wide.width <= widest && wide.covered_texels == 0 {
                leaves.filter(speaks_for).for_each(|leaf| of_leaf[leaf] = number as u32);
            }
        }
        let mut elements = of_leaf.clone();
        elements.sort_unstable();
        elements.dedup();
        of_leaf.iter_mut().for_each(|coarse_element| {
            *coarse_element = elements.partition_point(|element| element < coarse_element) as u32
        });
        Self { elements, of_leaf }
    }

    /// Their own values, of one for each element.
    pub fn pick<T: Copy>(&self, of_all: &[T]) -> Vec<T> {
        self.elements.iter().map(|&element| of_all[element as usize]).collect()
    }
}
