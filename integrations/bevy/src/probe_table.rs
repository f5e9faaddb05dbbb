//! The probes of a compressed file. docs/baked-files.md describes their table.

use bevy::prelude::*;
use half::f16;

const PLACE_BYTES: usize = 16;
const PLANE_BYTES: usize = 4;
const LIGHT_BYTES: usize = 36;
const NORMAL_STEPS: f32 = 127.0;
const RATIO_STEPS: f32 = 56.0;

/// Probes as a file has them.
pub struct ProbeData {
    /// Each one's position and reach.
    pub places: Vec<Vec4>,
    pub planes: Vec<Vec3>,
    /// For each light group, and then for each probe.
    pub harmonics: Vec<Vec<[f32; 27]>>,
}

pub fn unpack(table: &[u8], count: usize, planes_a_probe: usize, groups: usize) -> Option<ProbeData> {
    let (places, rest) = table.split_at_checked(count.checked_mul(PLACE_BYTES)?)?;
    let (planes, lights) = rest.split_at_checked(count * planes_a_probe * PLANE_BYTES)?;
    let lights = lights.get(..groups * count * LIGHT_BYTES).filter(|_| count > 0)?;
    let place = |bytes: [u8; PLACE_BYTES]| Vec4::from_array(std::array::from_fn(|index| float(&bytes, index)));
    Some(ProbeData {
        places: by_row(places).map(place).collect(),
        planes: planes.as_chunks().0.iter().map(plane).collect(),
        harmonics: lights.chunks(count * LIGHT_BYTES).map(|columns| by_row(columns).map(harmonics).collect()).collect(),
    })
}

/// The table has the first byte of every record, then the second of every one, and so on.
fn by_row<const BYTES: usize>(columns: &[u8]) -> impl Iterator<Item = [u8; BYTES]> {
    let count = columns.len() / BYTES;
    (0..count).map(move |record| std::array::from_fn(|byte| columns[byte * count + record]))
}

fn float(bytes: &[u8], index: usize) -> f32 {
    f32::from_le_bytes(bytes.as_chunks().0[index])
}

/// Its normal on an unfolded octahedron, and then its length.
fn plane(&[across, along, low, high]: &[u8; PLANE_BYTES]) -> Vec3 {
    let square = Vec2::from([across, along].map(|steps| f32::from(steps as i8))) / NORMAL_STEPS;
    let height = 1.0 - square.abs().element_sum();
    let level = if height < 0.0 { (1.0 - square.yx().abs()).copysign(square) } else { square };
    Vec3::new(level.x, height, level.y).normalize() * f16::from_le_bytes([low, high]).to_f32()
}

/// The first harmonic is three floats, and the others are ratios to that.
fn harmonics(bytes: [u8; LIGHT_BYTES]) -> [f32; 27] {
    let ratios = &bytes[size_of::<Vec3>()..];
    let ratio = |index: usize| index.checked_sub(3).map_or(1.0, |later| f32::from(ratios[later] as i8) / RATIO_STEPS);
    std::array::from_fn(|index| float(&bytes, index % 3) * ratio(index))
}
