//! What the user asks of a baked file, and the images that then go beside it.

use std::path::{Path, PathBuf};

/// How the GLB is written, and what beside it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Export {
    pub keep_scene: bool,
    pub ktx2: bool,
    pub indirect_only: bool,
    pub compress: bool,
    pub has_shadow_mask: bool,
    pub has_occlusion: bool,
}

impl Export {
    /// The images of each page that go beside the GLB.
    pub(super) fn side_images(self) -> Vec<SideImage> {
        let wanted = [true, true, self.ktx2, self.ktx2, self.has_shadow_mask, self.has_occlusion];
        SideImage::ALL.into_iter().zip(wanted).filter_map(|(image, is_wanted)| is_wanted.then_some(image)).collect()
    }

    /// The files of one page, which has a number if pages were asked for.
    pub fn paths(self, glb: &Path, page: Option<u32>) -> Vec<PathBuf> {
        let number = page.map_or(String::new(), |page| format!("{page}."));
        let named = |image: SideImage| {
            let [name, format] = image.name_and_format();
            glb.with_extension(format!("{name}.{number}{format}"))
        };
        self.side_images().into_iter().map(named).collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum SideImage {
    IrradianceExr,
    DirectionExr,
    IrradianceKtx,
    DirectionKtx,
    ShadowMask,
    Occlusion,
}

impl SideImage {
    pub const ALL: [Self; 6] = [
        Self::IrradianceExr,
        Self::DirectionExr,
        Self::IrradianceKtx,
        Self::DirectionKtx,
        Self::ShadowMask,
        Self::Occlusion,
    ];

    pub fn name_and_format(self) -> [&'static str; 2] {
        match self {
            Self::IrradianceExr => ["irradiance", "exr"],
            Self::DirectionExr => ["direction", "exr"],
            Self::IrradianceKtx => ["irradiance", "ktx2"],
            Self::DirectionKtx => ["direction", "ktx2"],
            Self::ShadowMask => ["shadowmask", "png"],
            Self::Occlusion => ["occlusion", "png"],
        }
    }
}
