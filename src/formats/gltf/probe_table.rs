//! Probes as a table that Zstandard can shrink, for a compressed file. docs/baked-files.md describes the table.

use glam::{Vec2, Vec2Swizzles, Vec3, Vec3Swizzles, Vec4};
use half::f16;

use crate::scene::Bounds;
use crate::scene::probes::{Harmonics, PLANES, Probe, Probes};

const PLACE_BYTES: usize = size_of::<Vec4>();
/// Its normal on an unfolded octahedron, and its nearness as a half float.
const PLANE_BYTES: usize = 4;
/// The first harmonic as three floats, and a byte for each colour of the other eight.
const LIGHT_BYTES: usize = 12 + 24;
/// No harmonic of a radiance exceeds the first by more than √5, which this takes to a byte's limit.
const RATIO_STEPS: f32 = 56.0;
const NORMAL_STEPS: f32 = 127.0;

pub fn bytes_for(count: usize, groups: usize) -> usize {
    count * (PLACE_BYTES + PLANES * PLANE_BYTES + groups * LIGHT_BYTES)
}

pub fn pack(probes: &Probes) -> Vec<u8> {
    let place = |probe: &Probe| bytemuck::cast::<_, [u8; PLACE_BYTES]>(probe.position.extend(probe.reach));
    let mut bytes = by_column(&Vec::from_iter(probes.places.iter().map(place)));
    // A probe sees one wall in many directions, so its planes repeat as they stand.
    bytes.extend(probes.places.iter().flat_map(|probe| probe.planes).flat_map(pack_plane));
    for light in &probes.lights {
        bytes.extend(by_column(&Vec::from_iter(light.iter().map(pack_light))));
    }
    bytes
}

/// `bytes` must have at least the length that [`bytes_for`] gives.
pub fn unpack(bytes: &[u8], bounds: Bounds, count: usize, groups: usize) -> Probes {
    let (places, rest) = bytes.split_at(count * PLACE_BYTES);
    let (planes, lights) = rest.split_at(count * PLANES * PLANE_BYTES);
    let planes = planes.as_chunks::<PLANE_BYTES>().0.as_chunks::<PLANES>().0;
    let probe = |(place, planes): ([u8; PLACE_BYTES], &[[u8; PLANE_BYTES]; PLANES])| {
        let [x, y, z, reach] = bytemuck::cast(place);
        Probe { position: Vec3::new(x, y, z), reach, planes: planes.map(unpack_plane) }
    };
    let of_group = |group: usize| by_row(&lights[group * count * LIGHT_BYTES..], count).map(unpack_light).collect();
    Probes {
        bounds,
        places: by_row(places, count).zip(planes).map(probe).collect(),
        lights: (0..groups).map(of_group).collect(),
    }
}

/// The first byte of every record, then the second of every one, and so on. Like bytes then stand together.
fn by_column<const BYTES: usize>(records: &[[u8; BYTES]]) -> Vec<u8> {
    (0..BYTES).flat_map(|byte| records.iter().map(move |record| record[byte])).collect()
}

fn by_row<const BYTES: usize>(columns: &[u8], count: usize) -> impl Iterator<Item = [u8; BYTES]> {
    (0..count).map(move |record| std::array::from_fn(|byte| columns[byte * count + record]))
}

/// Folds the lower half of an octahedron out to the corners of a square, or back in.
fn folded(across: Vec2) -> Vec2 {
    (1.0 - across.yx().abs()).copysign(across)
}

fn pack_plane(plane: Vec3) -> [u8; PLANE_BYTES] {
    let on_octahedron = plane / plane.abs().element_sum().max(f32::MIN_POSITIVE);
    let square = if plane.y < 0.0 { folded(on_octahedron.xz()) } else { on_octahedron.xz() };
    let [across, along] = (square * NORMAL_STEPS).round().to_array().map(|steps| steps as i8 as u8);
    let [low, high] = f16::from_f32(rounded(plane.length()).min(f16::MAX.to_f32())).to_le_bytes();
    [across, along, low, high]
}

fn unpack_plane([across, along, low, high]: [u8; PLANE_BYTES]) -> Vec3 {
    let square = Vec2::from([across, along].map(|steps| f32::from(steps as i8))) / NORMAL_STEPS;
    let height = 1.0 - square.abs().element_sum();
    let level = if height < 0.0 { folded(square) } else { square };
    Vec3::new(level.x, height, level.y).normalize() * f16::from_le_bytes([low, high]).to_f32()
}

fn pack_light(harmonics: &Harmonics) -> [u8; LIGHT_BYTES] {
    let first = harmonics[0].map(rounded);
    let ratios = harmonics[1..].iter().flat_map(|term| (term / first.max(Vec3::splat(f32::MIN_POSITIVE))).to_array());
    let mut bytes = first
        .to_array()
        .into_iter()
        .flat_map(f32::to_le_bytes)
        .chain(ratios.map(|ratio| (ratio * RATIO_STEPS).round() as i8 as u8));
    std::array::from_fn(|_| bytes.next().unwrap_or(0))
}

fn unpack_light(bytes: [u8; LIGHT_BYTES]) -> Harmonics {
    let (first, ratios) = bytes.split_at(size_of::<Vec3>());
    let first: Vec3 = bytemuck::pod_read_unaligned(first);
    let ratio = |term: usize| Vec3::from([0, 1, 2].map(|channel| f32::from(ratios[3 * term + channel] as i8)));
    std::array::from_fn(|term| if term == 0 { first } else { first * ratio(term - 1) / RATIO_STEPS })
}

/// To a float's first 16 bits, which changes it by at most 0.4%.
fn rounded(value: f32) -> f32 {
    half::bf16::from_f32(value).to_f32()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::probes::{basis, direction};

    #[test]
    fn planes_and_light_come_back_within_a_percent() {
        let planes = std::array::from_fn(|texel| direction(texel) * 0.3 * texel as f32);
        let probe = |place: f32| Probe { position: Vec3::new(place, -1.0, 7.0), reach: 1.0 + place, planes };
        let beam = |texel: usize| basis(direction(texel)).map(|value| Vec3::new(3e4, 1.0, 0.0) * value);
        let lights = vec![(0..5).map(beam).collect(), (20..25).map(beam).collect()];
        let probes =
            Probes { bounds: Bounds::EMPTY, places: (0..5).map(|place| probe(place as f32)).collect(), lights };
        let bytes = pack(&probes);
        assert_eq!(bytes.len(), bytes_for(5, 2));
        let found = unpack(&bytes, Bounds::EMPTY, 5, 2);
        for (found, wanted) in found.places.iter().zip(&probes.places) {
            assert_eq!((found.position, found.reach), (wanted.position, wanted.reach));
            assert!(
                found
                    .planes
                    .iter()
                    .zip(planes)
                    .all(|(found, wanted)| found.distance(wanted) <= 0.015 * wanted.length())
            );
        }
        for (found, wanted) in found.lights.concat().iter().zip(probes.lights.concat()) {
            assert!(found.iter().zip(wanted).all(|(found, term)| (found - term).abs().cmple(0.01 * wanted[0]).all()));
        }
    }
}
