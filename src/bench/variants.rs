//! The settings that are compared.

use crate::scene::Technique;
use crate::{RenderOptions, TangentMethod};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Sweep {
    /// Step budgets from 4 to 128, for the techniques that search along the ray
    Steps,
    /// Uniform tessellation levels from 3 to 63, and adaptive tolerances from 1/4 to 4 pixels
    Tessellation,
    /// Every tangent method, under normal mapping
    Tangents,
}

pub struct Variant {
    pub technique: Technique,
    /// What a sweep changed; empty for the technique as it was asked for.
    pub setting: String,
    pub options: RenderOptions,
}

pub fn variants(techniques: &[Technique], sweeps: &[Sweep], common: &RenderOptions) -> Vec<Variant> {
    let mut all = Vec::new();
    for &technique in techniques {
        let usual = RenderOptions { technique: Some(technique), ..common.clone() };
        let mut add = |setting: String, options| all.push(Variant { technique, setting, options });
        add(String::new(), usual.clone());
        if sweeps.contains(&Sweep::Steps) && technique.marches() {
            for steps in [4, 8, 16, 32, 64, 128] {
                add(format!("{steps} steps"), RenderOptions { steps: Some(steps), ..usual.clone() });
            }
        }
        if sweeps.contains(&Sweep::Tessellation) && technique == Technique::Tessellation {
            for level in [3, 7, 15, 31, 63] {
                add(
                    format!("level {level}"),
                    RenderOptions { max_tessellation: level, edge_pixels: 0.01, error_pixels: 0.0, ..usual.clone() },
                );
            }
            for error_pixels in [0.25, 1.0, 2.0, 4.0] {
                add(format!("within {error_pixels} px"), RenderOptions { error_pixels, ..usual.clone() });
            }
        }
        if sweeps.contains(&Sweep::Tangents) && technique == Technique::Normal {
            for &tangents in
                <TangentMethod as clap::ValueEnum>::value_variants().iter().filter(|&&method| method != common.tangents)
            {
                add(format!("{} tangents", crate::name_of(&tangents)), RenderOptions { tangents, ..usual.clone() });
            }
        }
    }
    all
}
