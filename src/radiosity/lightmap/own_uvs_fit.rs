//! Finds the size at which a mesh's own lightmap coordinates serve, or the reason why they serve at none.
//!
//! A set is made without knowing how many texels it will get. On a small prop its islands may then share texels, and on
//! a stretched instance its texels may be long and thin. So it is judged in the very texels that it will have.

use glam::{UVec2, Vec2, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::geometry::{DisjointSets, blend, raster, triangle_area, weld};
use crate::scene::Mesh;

/// A set that does not serve at the size that its surface needs is tried this many times as wide.
const ENLARGEMENTS: [f32; 4] = [1.0, 1.25, 1.6, 2.0];
/// The least width of a set in texels, over the root of the number of its islands.
const TEXELS_PER_ISLAND: f32 = 8.0;
/// A texel is too coarse if it is over this many times as long as was asked for. Artists give few texels to a few faces
/// on purpose, so this fraction of the surface may have such texels.
const COARSE: f32 = 2.0;
const MOST_COARSE_AREA: f32 = 0.05;
/// A face whose texels are this many times too long has in effect no room at all.
const COLLAPSED: f32 = 32.0;
/// In texels. A face that is thinner than this cannot be seen to have the wrong light.
const SLIVER: f32 = 0.1;
/// A texel counts as read where the filter gives it more than this weight.
const LEAST_WEIGHT: f32 = 0.03;
/// The cosine of the greatest angle between two islands that get much the same light where they touch.
const ALIKE: f32 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Collapsed,
    Stretched,
    Bleeding,
}

impl Fault {
    /// Worded to follow the set's name.
    pub fn text(self) -> &'static str {
        match self {
            Self::Collapsed => "gives some faces no area",
            Self::Stretched => "gives much of the surface texels that are too long",
            Self::Bleeding => "has faces that would share texels, and so each other's light",
        }
    }
}

/// A triangle of one instance.
pub struct Face {
    pub corners: [Vec3; 3],
    pub uvs: [Vec2; 3],
    /// From [`islands`].
    pub island: u32,
    /// Whether anyone can see it. If not, no fault of its own matters.
    pub is_exposed: bool,
}

/// For each triangle of each of a mesh's parts, a number that it shares with all that the set joins it to without a seam.
pub fn islands(parts: &[&Mesh], set: usize) -> Vec<Vec<u32>> {
    let vertices = || parts.iter().flat_map(|&part| (0..part.positions.len()).map(move |vertex| (part, vertex)));
    let in_space = weld(&Vec::from_iter(vertices().map(|(part, vertex)| part.positions[vertex])));
    let in_set = weld(&Vec::from_iter(vertices().map(|(part, vertex)| part.uv(set, vertex).extend(0.0))));
    let mut islands = DisjointSets::new(in_space.len());
    let mut first_at = FxHashMap::default();
    for (vertex, place) in (0..).zip(in_space.into_iter().zip(in_set)) {
        islands.join(vertex, *first_at.entry(place).or_insert(vertex));
    }
    let mut first_corners = Vec::new();
    let mut first_vertex = 0;
    for part in parts {
        for [a, b, c] in part.triangles.iter().map(|triangle| triangle.map(|vertex| first_vertex + vertex)) {
            islands.join(a, b);
            islands.join(a, c);
        }
        first_corners.push(Vec::from_iter(part.triangles.iter().map(|triangle| first_vertex + triangle[0])));
        first_vertex += part.positions.len() as u32;
    }
    first_corners.iter_mut().flatten().for_each(|corner| *corner = islands.find(*corner));
    first_corners
}

/// One instance under its own set.
pub struct Mapped<'a> {
    pub faces: &'a [Face],
    /// The width that its texels should have, in scene units.
    pub texel: f32,
    /// The box in the set's coordinates that the texels cover.
    pub low: Vec2,
    pub extent: Vec2,
}

pub struct Fit {
    /// The number of intervals between texels along each side of the box, whose corners are texels' centres.
    pub intervals: Vec2,
    /// Whether it would have had more, had the page been larger.
    pub is_coarsened: bool,
    /// What is still wrong at that size.
    pub fault: Option<Fault>,
}

impl Mapped<'_> {
    /// The least size, of at most `most_intervals` a side, at which every exposed face gets its own light. If there is
    /// none, it is the largest that was tried.
    pub fn fit(&self, most_intervals: f32) -> Fit {
        let needed = self.needed_intervals();
        let enlarged = |enlargement: f32| {
            let wanted = (needed * enlargement).ceil().max(Vec2::ONE);
            let intervals = wanted.min(Vec2::splat(most_intervals));
            // A page that is too small would coarsen a new set as well, so that is no fault of this one.
            let fault = self.stretch_fault(wanted).or_else(|| self.bleeding(intervals));
            Fit { intervals, is_coarsened: intervals != wanted, fault }
        };
        let [smaller @ .., largest] = ENLARGEMENTS;
        smaller.into_iter().map(enlarged).find(|fit| fit.fault.is_none()).unwrap_or_else(|| enlarged(largest))
    }

    /// What is wrong at a size that is already settled.
    pub fn fault_at(&self, intervals: Vec2) -> Option<Fault> {
        self.stretch_fault(intervals).or_else(|| self.bleeding(intervals))
    }

    /// The number of intervals along each of the set's axes at which texels have the wanted size on average.
    fn needed_intervals(&self) -> Vec2 {
        let mut lengths = Vec2::ZERO;
        let mut flat_area = 0.0;
        for face in self.faces {
            let mapping = face.mapping();
            lengths += mapping.weighted_lengths;
            flat_area += mapping.weight;
        }
        let intervals = (self.extent * lengths / (flat_area * self.texel)).max(Vec2::ONE);
        let islands: FxHashSet<_> = self.faces.iter().map(|face| face.island).collect();
        intervals * (TEXELS_PER_ISLAND * (islands.len() as f32).sqrt() / intervals.max_element()).max(1.0)
    }

    fn visible_faces(&self) -> impl Iterator<Item = &Face> {
        self.faces.iter().filter(|face| face.is_exposed && face.thickness() > SLIVER * self.texel)
    }

    fn stretch_fault(&self, intervals: Vec2) -> Option<Fault> {
        let mut area = 0.0;
        let mut coarse_area = 0.0;
        for face in self.visible_faces() {
            let stretch = face.longest_texel(self.extent / intervals) / self.texel;
            if stretch > COLLAPSED {
                return Some(Fault::Collapsed);
            }
            area += triangle_area(face.corners);
            coarse_area += if stretch > COARSE { triangle_area(face.corners) } else { 0.0 };
        }
        (coarse_area > MOST_COARSE_AREA * area).then_some(Fault::Stretched)
    }

    fn bleeding(&self, intervals: Vec2) -> Option<Fault> {
        let size = intervals.as_uvec2() + UVec2::ONE;
        let faces: Vec<_> = self.visible_faces().collect();
        // A face's point that is nearest to a texel, and the texel's weight there.
        let reading = |face: &Face, centre: Vec2| {
            let corners = self.in_texels(face, intervals);
            let weights = raster::nearest_weights(corners, centre, 0.0);
            let weight = (1.0 - (blend(corners, weights) - centre).abs()).max(Vec2::ZERO).element_product();
            (blend(face.corners, weights), weight)
        };
        // For each texel, the first face that reads it.
        let mut readers = vec![u32::MAX; size.element_product() as usize];
        let mut bleeds = false;
        for (number, &face) in (0..).zip(&faces) {
            raster::texels_read(self.in_texels(face, intervals), size, |at| {
                let centre = at.as_vec2() + 0.5;
                let (point, weight) = reading(face, centre);
                let reader = &mut readers[at.y as usize * size.x as usize + at.x as usize];
                match faces.get(*reader as usize) {
                    _ if weight < LEAST_WEIGHT => {}
                    None => *reader = number,
                    Some(&other) => {
                        let apart = point.distance(reading(other, centre).0);
                        bleeds |= !face.may_share_a_texel(other, apart, self.extent / intervals);
                    }
                }
            });
            if bleeds {
                return Some(Fault::Bleeding);
            }
        }
        None
    }

    fn in_texels(&self, face: &Face, intervals: Vec2) -> [Vec2; 3] {
        face.uvs.map(|uv| 0.5 + (uv - self.low) * intervals / self.extent)
    }
}

/// How a face is stretched in the set. The lengths are not divided by the weight, which is 0 for a collapsed face.
struct Mapping {
    /// How far the surface runs for one unit of u and one of v, times `weight`.
    weighted_lengths: Vec2,
    /// Twice the face's area in the set.
    weight: f32,
}

impl Face {
    fn mapping(&self) -> Mapping {
        let [first, second] = [1, 2].map(|corner| self.corners[corner] - self.corners[0]);
        let [s, t] = [1, 2].map(|corner| self.uvs[corner] - self.uvs[0]);
        let along_u = first * t.y - second * s.y;
        let along_v = second * s.x - first * t.x;
        Mapping { weighted_lengths: Vec2::new(along_u.length(), along_v.length()), weight: s.perp_dot(t).abs() }
    }

    /// The longer side, on the surface, of a texel that measures `step` in the set.
    fn longest_texel(&self, step: Vec2) -> f32 {
        let Mapping { weighted_lengths, weight } = self.mapping();
        if weight > 0.0 { (weighted_lengths * step).max_element() / weight } else { f32::INFINITY }
    }

    /// Its least altitude.
    fn thickness(&self) -> f32 {
        let [a, b, c] = self.corners;
        2.0 * triangle_area(self.corners) / a.distance(b).max(b.distance(c)).max(c.distance(a))
    }

    fn normal(&self) -> Vec3 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a).normalize_or_zero()
    }

    /// Two faces may share a texel if they read it from points that are neighbours on the surface too. `apart` is the
    /// distance between those points, and `step` a texel's size in the set.
    fn may_share_a_texel(&self, other: &Self, apart: f32, step: Vec2) -> bool {
        // Two points that read one texel lie within the diagonal of two texels.
        let are_neighbours = apart <= 3.0 * self.longest_texel(step).max(other.longest_texel(step));
        are_neighbours && (self.island == other.island || self.normal().dot(other.normal()) > ALIKE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A box of this size, whose six faces lie in a grid of 3 by 2, `gap` apart.
    fn unfolded_box(size: Vec3, gap: f32) -> Mesh {
        let mut mesh = Mesh::default();
        mesh.add_box(Vec3::ZERO, size, false);
        let cell = Vec2::new(1.0 / 3.0, 0.5);
        for (face, uvs) in (0..).zip(mesh.uv_sets[0].chunks_mut(4)) {
            let corner = UVec2::new(face % 3, face / 3).as_vec2() * cell + gap / 2.0;
            uvs.copy_from_slice(&[Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|at| corner + at * (cell - gap)));
        }
        mesh
    }

    fn fit(mesh: &Mesh, texel: f32) -> Result<Vec2, Fault> {
        let islands = islands(&[mesh], 0).remove(0);
        let face = |(&triangle, island): (&[u32; 3], u32)| Face {
            corners: mesh.corners(triangle),
            uvs: triangle.map(|vertex| mesh.uv(0, vertex as usize)),
            island,
            is_exposed: true,
        };
        let faces: Vec<_> = mesh.triangles.iter().zip(islands).map(face).collect();
        let fit = Mapped { faces: &faces, texel, low: Vec2::ZERO, extent: Vec2::ONE }.fit(4000.0);
        fit.fault.map_or(Ok(fit.intervals), Err)
    }

    #[test]
    fn the_same_gaps_serve_a_large_crate_and_bleed_on_a_small_one() {
        assert!(fit(&unfolded_box(Vec3::splat(8.0), 1.0 / 128.0), 0.05).is_ok());
        assert_eq!(fit(&unfolded_box(Vec3::splat(0.5), 1.0 / 128.0), 0.05), Err(Fault::Bleeding));
        assert_eq!(fit(&unfolded_box(Vec3::splat(8.0), 0.0), 0.05), Err(Fault::Bleeding));
    }

    #[test]
    fn a_stretched_plate_gets_more_texels_along_its_length_and_a_stretched_box_cannot() {
        let mut plate = Mesh::default();
        plate.add_quad(Vec3::ZERO, Vec3::X, Vec3::Y);
        plate.positions.iter_mut().for_each(|position| position.x *= 16.0);
        assert_eq!(fit(&plate, 0.125), Ok(Vec2::new(128.0, 8.0)));
        let mut beam = unfolded_box(Vec3::new(24.0, 0.3, 0.3), 0.1);
        // Its first face runs along v, and the others that are as long run along u.
        beam.uv_sets[0][..4].rotate_left(1);
        assert_eq!(fit(&beam, 0.04), Err(Fault::Stretched));
    }

    #[test]
    fn one_small_face_that_is_collapsed_or_stacked_is_found() {
        for (spread, fault) in [(0.0, Fault::Collapsed), (0.01, Fault::Bleeding)] {
            let mut mesh = Mesh::default();
            mesh.add_quad(Vec3::ZERO, Vec3::X, Vec3::Y);
            assert!(fit(&mesh, 0.01).is_ok());
            mesh.add_quad(Vec3::splat(0.2), 0.01 * Vec3::Z, 0.01 * Vec3::Y);
            mesh.uv_sets[0][4..]
                .copy_from_slice(&[Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|at| 0.7 + spread * at));
            assert_eq!(fit(&mesh, 0.01), Err(fault));
        }
    }
}
