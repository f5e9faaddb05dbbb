//! The KTX2 files among a baked file's images.

use std::io::Read;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use bevy::render::render_resource::{AstcBlock, AstcChannel, TextureFormat, WgpuFeatures};

/// Where a file says how long its first level is, in it and once inflated.
const LEVEL_INDEX: usize = 80;

/// The format in which the GPU gets compressed light.
#[derive(Clone, Copy)]
pub struct LightFormat {
    target: TargetFormat,
    pub texture: TextureFormat,
}

impl LightFormat {
    pub fn best_of(features: WgpuFeatures) -> Self {
        let (target, texture) = if features.contains(WgpuFeatures::TEXTURE_COMPRESSION_BC) {
            (TargetFormat::Bc6h, TextureFormat::Bc6hRgbUfloat)
        } else if features.contains(WgpuFeatures::TEXTURE_COMPRESSION_ASTC_HDR) {
            (TargetFormat::AstcHdr4x4Rgba, TextureFormat::Astc { block: AstcBlock::B4x4, channel: AstcChannel::Hdr })
        } else {
            (TargetFormat::RgbaHalf, TextureFormat::Rgba16Float)
        };
        Self { target, texture }
    }

    pub fn transcode(self, file: &[u8]) -> Option<Vec<u8>> {
        Transcoder::new(file).ok()?.transcode(0, self.target, DecodeFlags::NONE).ok()
    }
}

/// The texels of a file that only Zstandard has compressed.
pub fn inflate(file: &[u8]) -> Option<Vec<u8>> {
    let field = |number: usize| Some(u64::from_le_bytes(*file.get(LEVEL_INDEX + 8 * number..)?.first_chunk()?));
    let level = file.get(field(0)? as usize..)?.get(..field(1)? as usize)?;
    let mut texels = Vec::new();
    ruzstd::StreamingDecoder::new(level).ok()?.take(field(2)?).read_to_end(&mut texels).ok()?;
    Some(texels)
}
