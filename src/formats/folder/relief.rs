//! Works out what texture sets leave unsaid: which way green points, and how deep the height map is.
//!
//! A normal (x, y, z) belongs to a surface that rises by -x/z to the right and, in OpenGL's convention, by -y/z
//! upward. If both maps describe one surface, those slopes are the height map's times its depth.

use glam::{DVec2, UVec2, Vec2};

use crate::scene::{Channel, Image, NormalConvention};

/// Both maps are averaged down to this many cells across, at most, before slopes are taken.
const CELLS: u32 = 512;
/// Slopes are then averaged over blocks of cells, since the differences of an 8-bit or JPEG height map are mostly
/// noise at full size, and noise in the regressor biases a fit towards zero.
const BLOCKS: u32 = 128;
/// The correlation below which two fields are taken to be unrelated.
const SIGNIFICANT: f64 = 0.15;
/// Believable depths, in widths of the texture.
const DEPTHS: std::ops::RangeInclusive<f32> = 0.001..=0.25;

/// Values on a coarse grid, row by row from the top.
struct Grid {
    size: UVec2,
    values: Vec<f32>,
}

impl Grid {
    fn from_fn(size: UVec2, value: impl Fn(u32, u32) -> f32) -> Self {
        Self { size, values: (0..size.element_product()).map(|i| value(i % size.x, i / size.x)).collect() }
    }

    fn at(&self, x: u32, y: u32) -> f32 {
        self.values[(y * self.size.x + x) as usize]
    }

    /// The means over the cells of a grid that is no finer.
    fn averaged(&self, size: UVec2) -> Self {
        Self::from_fn(size, |x, y| {
            let (from, to) = (UVec2::new(x, y) * self.size / size, UVec2::new(x + 1, y + 1) * self.size / size);
            let sum: f32 = (from.y..to.y).flat_map(|y| (from.x..to.x).map(move |x| self.at(x, y))).sum();
            sum / (to - from).element_product() as f32
        })
    }

    /// Combines each cell's value with its neighbour's, to the right and upward, without assuming that the map tiles.
    fn across_edges(&self, axis: usize, combine: impl Fn(f32, f32) -> f32) -> Self {
        let edges = Self::from_fn(self.size - 1, |x, y| match axis {
            0 => combine(self.at(x, y), self.at(x + 1, y)),
            _ => combine(self.at(x, y + 1), self.at(x, y)),
        });
        edges.averaged(fitted(edges.size, BLOCKS))
    }
}

/// A size of about the same shape that is at most `side` across.
fn fitted(size: UVec2, side: u32) -> UVec2 {
    (size / size.max_element().div_ceil(side)).max(UVec2::ONE)
}

/// The least-squares line through pairs of values.
struct Fit {
    gain: f64,
    correlation: f64,
    /// The pairs' spread, by which fits are weighted when they are combined.
    variance: f64,
}

impl Fit {
    fn new(from: &Grid, to: &Grid) -> Self {
        let pairs = || from.values.iter().zip(&to.values).map(|(&x, &y)| Vec2::new(x, y).as_dvec2());
        let mean = pairs().sum::<DVec2>() / from.values.len() as f64;
        let variances = pairs().map(|pair| (pair - mean).powf(2.0)).sum::<DVec2>() + 1e-12;
        let covariance: f64 = pairs().map(|pair| (pair - mean).element_product()).sum();
        let correlation = covariance / variances.element_product().sqrt();
        Self { gain: covariance / variances.x, correlation, variance: variances.x }
    }
}

/// A normal map's slopes to the right and upward, read as OpenGL's.
fn slopes(normals: &Image, cells: UVec2) -> [Grid; 2] {
    let [red, green] = [Channel::Red, Channel::Green].map(|channel| normals.channel(channel));
    let z = |red: f32, green: f32| (1.0 - (Vec2::new(red, green) * 2.0 - 1.0).length_squared()).max(0.04).sqrt();
    [&red, &green].map(|along| {
        let values = along.iter().zip(red.iter().zip(&green)).map(|(part, (&r, &g))| (1.0 - 2.0 * part) / z(r, g));
        Grid { size: normals.size(), values: values.collect() }.averaged(cells)
    })
}

/// What comparing a normal map with its height map shows.
#[derive(Debug, Default)]
pub(super) struct Agreement {
    pub convention: Option<NormalConvention>,
    /// From black to white, in widths of the texture.
    pub depth: Option<f32>,
    /// Whether white is deep.
    pub is_depth_map: bool,
}

pub(super) fn compare(normals: &Image, heights: &Image) -> Agreement {
    let cells = fitted(normals.size().min(heights.size()), CELLS);
    if cells.min_element() < 8 {
        return Agreement::default();
    }
    let aspect = heights.size().x as f32 / heights.size().y as f32;
    let cells_a_width = [cells.x as f32, cells.y as f32 * aspect];
    let slopes = slopes(normals, cells);
    let heights = Grid { size: heights.size(), values: heights.channel(Channel::Red) }.averaged(cells);
    let [right, up] = [0, 1].map(|axis| {
        let rises = heights.across_edges(axis, |from, to| (to - from) * cells_a_width[axis]);
        Fit::new(&rises, &slopes[axis].across_edges(axis, f32::midpoint))
    });

    // Red means the same in both conventions, so it shows whether the heights are upside down.
    let is_depth_map = right.correlation < -2.0 * SIGNIFICANT;
    let convention = convention_by(if is_depth_map { -up.correlation } else { up.correlation });
    let related = [right, up].into_iter().filter(|fit| fit.correlation.abs() > SIGNIFICANT);
    let sums: DVec2 = related.map(|fit| DVec2::new(fit.gain.abs(), 1.0) * fit.variance).sum();
    let depth = (sums.y > 0.0).then(|| ((sums.x / sums.y) as f32).clamp(*DEPTHS.start(), *DEPTHS.end()));
    Agreement { convention, depth, is_depth_map }
}

/// The slopes of any surface have no curl: d(right)/d(up) = d(up)/d(right). Flipping green flips one side of that.
pub(super) fn convention_by_curl(normals: &Image) -> Option<NormalConvention> {
    let cells = Some(fitted(normals.size(), BLOCKS)).filter(|cells| cells.min_element() >= 8)?;
    let [right, up] = slopes(normals, cells);
    let right_upward = Grid::from_fn(cells - 2, |x, y| right.at(x + 1, y) - right.at(x + 1, y + 2));
    let up_rightward = Grid::from_fn(cells - 2, |x, y| up.at(x + 2, y + 1) - up.at(x, y + 1));
    convention_by(Fit::new(&right_upward, &up_rightward).correlation)
}

fn convention_by(correlation: f64) -> Option<NormalConvention> {
    let convention = if correlation > 0.0 { NormalConvention::Gl } else { NormalConvention::Dx };
    (correlation.abs() > SIGNIFICANT).then_some(convention)
}

#[cfg(test)]
mod tests {
    use image::{DynamicImage, ImageFormat};

    use super::super::super::fixtures::{encode, hill_heights, hill_normals, plain_image};
    use super::*;

    const CONVENTIONS: [(f32, NormalConvention); 2] = [(1.0, NormalConvention::Gl), (-1.0, NormalConvention::Dx)];

    fn as_jpeg(pixels: impl Into<DynamicImage>) -> Image {
        Image::decode("", encode(pixels.into().into_rgb8(), ImageFormat::Jpeg)).unwrap()
    }

    #[test]
    fn convention_and_depth_survive_compression() {
        for (green, convention) in CONVENTIONS {
            for depth in [0.02, 0.1] {
                let found = compare(&as_jpeg(hill_normals(depth, green)), &as_jpeg(hill_heights()));
                assert_eq!((found.convention, found.is_depth_map), (Some(convention), false));
                assert!((found.depth.unwrap() / depth - 1.0).abs() < 0.08, "{found:?} for {depth}");
            }
        }
    }

    #[test]
    fn depth_is_measured_in_widths_when_the_maps_are_not_square() {
        let top_half = |pixels: DynamicImage| Image::new("", pixels.crop_imm(0, 0, 128, 64));
        let found = compare(&top_half(hill_normals(0.05, 1.0).into()), &top_half(hill_heights().into()));
        assert!((found.depth.unwrap() / 0.05 - 1.0).abs() < 0.02, "{found:?}");
    }

    #[test]
    fn a_depth_map_does_not_pass_for_flipped_green() {
        let found = compare(&as_jpeg(hill_normals(-0.05, 1.0)), &as_jpeg(hill_heights()));
        assert_eq!((found.convention, found.is_depth_map), (Some(NormalConvention::Gl), true));
    }

    #[test]
    fn curl_shows_the_convention_without_heights() {
        for (green, convention) in CONVENTIONS {
            assert_eq!(convention_by_curl(&as_jpeg(hill_normals(0.05, green))), Some(convention));
        }
    }

    #[test]
    fn flat_or_tiny_maps_show_nothing() {
        for normals in [Image::new("", hill_normals(0.0, 1.0)), Image::new("", plain_image([128, 128, 255]))] {
            let found = compare(&normals, &as_jpeg(hill_heights()));
            assert_eq!((found.convention, found.depth, convention_by_curl(&normals)), (None, None, None));
        }
    }
}
