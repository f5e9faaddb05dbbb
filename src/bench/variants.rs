//! The settings that are compared.

use crate::scene::Technique;
use crate::{RenderOptions, TangentMethod};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Sweep {
    /// Step budgets from 4 to 128, for the techniques that search along the ray
    Steps,
    /// Uniform tessellation levels from 1 to 15; adaptive edges of 2 to 16 pixels, and tolerances of 1/4 to 4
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

impl Variant {
    pub fn label(&self) -> String {
        label(self.technique.name(), &self.setting)
    }
}

/// What tables and advice call a technique at one setting.
pub fn label(technique: &str, setting: &str) -> String {
    if setting.is_empty() { technique.into() } else { format!("{technique}, {setting}") }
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
            // Higher uniform levels cut a scene into hundreds of millions of triangles, enough to trip a GPU's watchdog.
            for level in [1, 3, 7, 15] {
                add(
                    format!("level {level}"),
                    RenderOptions { max_tessellation: level, edge_pixels: 0.01, error_pixels: 0.0, ..usual.clone() },
                );
            }
            for edge_pixels in [2.0, 3.0, 8.0, 16.0] {
                add(format!("edges of {edge_pixels} px"), RenderOptions { edge_pixels, ..usual.clone() });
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
