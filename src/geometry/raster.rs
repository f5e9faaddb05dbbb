//! Triangles against a grid of texels. Coordinates are in texels, with centres at halves.

use glam::{IVec2, UVec2, Vec2};
use rayon::prelude::*;

use super::blend;

/// The weights of the second and third corners at a point of the triangle's plane; not finite if it has no area.
pub fn weights_at([a, b, c]: [Vec2; 3], point: Vec2) -> Vec2 {
    Vec2::new((point - a).perp_dot(c - a), (b - a).perp_dot(point - a)) / (b - a).perp_dot(c - a)
}

/// The weights of the triangle's point that is nearest to `point`, moved `inset` clear of its edges where it has room.
pub fn nearest_weights(corners: [Vec2; 3], point: Vec2, inset: f32) -> Vec2 {
    const CORNERS: [Vec2; 3] = [Vec2::ZERO, Vec2::X, Vec2::Y];
    let edges = [0, 1, 2].map(|edge| corners[(edge + 1) % 3] - corners[edge]);
    let (lengths, doubled_area) = (edges.map(Vec2::length), edges[0].perp_dot(edges[1]).abs());
    let mut weights = weights_at(corners, point);
    let opposite = [1.0 - weights.x - weights.y, weights.x, weights.y];
    let clears = |margin: f32| {
        doubled_area > 0.0 && (0..3).all(|edge| opposite[(edge + 2) % 3] * doubled_area >= margin * lengths[edge])
    };
    if clears(inset) {
        return weights;
    }
    if !clears(0.0) {
        let on_edge = |edge: usize| {
            let t =
                ((point - corners[edge]).dot(edges[edge]) / edges[edge].length_squared().max(1e-30)).clamp(0.0, 1.0);
            ((corners[edge] + edges[edge] * t).distance_squared(point), CORNERS[edge].lerp(CORNERS[(edge + 1) % 3], t))
        };
        weights = (0..3).map(on_edge).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec2::ZERO, |nearest| nearest.1);
    }
    // Towards the incentre every edge recedes at once; but in a sliver that is a long way, so the move is limited.
    let perimeter = lengths.iter().sum::<f32>().max(1e-30);
    let incentre = Vec2::new(lengths[2], lengths[0]) / perimeter;
    let way = blend(corners, incentre).distance(blend(corners, weights));
    weights.lerp(incentre, (inset * perimeter / doubled_area).min(0.25 / way).min(1.0))
}

/// Visits each texel of an image of `size` that bilinear filtering reads anywhere in the triangle.
pub fn texels_read(corners: [Vec2; 3], size: UVec2, mut visit: impl FnMut(IVec2)) {
    // A texel whose weight is below this at the triangle's rim is left to the gutter's fill.
    const REACH: f32 = 0.999;
    let texels_near = |low: f32, high: f32, count: u32| {
        ((low - 0.5 - REACH).ceil() as i32).max(0)..=((high - 0.5 + REACH).floor() as i32).min(count as i32 - 1)
    };
    let heights = glam::Vec3::from(corners.map(|corner| corner.y));
    for y in texels_near(heights.min_element(), heights.max_element(), size.y) {
        let band = [y as f32 + 0.5 - REACH, y as f32 + 0.5 + REACH];
        let ends = (0..3).filter_map(|edge| within_band(corners[edge], corners[(edge + 1) % 3], band));
        let (left, right) = ends.fold((f32::MAX, f32::MIN), |(left, right), ends| {
            (left.min(ends.min_element()), right.max(ends.max_element()))
        });
        texels_near(left, right, size.x).for_each(|x| visit(IVec2::new(x, y)));
    }
}

/// The fraction of a texel's square that the triangle covers.
pub fn coverage(corners: [Vec2; 3], texel: IVec2) -> f32 {
    let corners = corners.map(|corner| corner - texel.as_vec2() - 0.5);
    let sign = (corners[1] - corners[0]).perp_dot(corners[2] - corners[0]).signum();
    let clearances = [0, 1, 2].map(|edge| {
        let along = corners[(edge + 1) % 3] - corners[edge];
        sign * corners[edge].perp_dot(along) / along.abs().element_sum()
    });
    if clearances.iter().all(|&clearance| clearance >= 0.5) {
        return 1.0;
    }
    if clearances.iter().any(|&clearance| clearance <= -0.5) {
        return 0.0;
    }
    (0..3).map(|edge| area_before(corners[edge] + 0.5, corners[(edge + 1) % 3] + 0.5)).sum::<f32>().abs()
}

/// The x at each end of the part of a segment that lies between two values of y.
fn within_band(from: Vec2, to: Vec2, [low, high]: [f32; 2]) -> Option<Vec2> {
    let x_at = |end: Vec2| match end.y.clamp(low, high) - end.y {
        0.0 => end.x,
        rise => end.x + (to.x - from.x) * (rise / (to.y - from.y)),
    };
    (from.y.max(to.y) >= low && from.y.min(to.y) <= high).then(|| Vec2::new(x_at(from), x_at(to)))
}

/// The area of the unit square that has less x than a segment, negative if that runs down. A polygon's sum to its own.
fn area_before(from: Vec2, to: Vec2) -> f32 {
    let Some(ends) = within_band(from, to, [0.0, 1.0]) else { return 0.0 };
    let (left, right, inside) = (ends.min_element(), ends.max_element(), ends.clamp(Vec2::ZERO, Vec2::ONE));
    let (middle, beyond) = (inside.element_sum() / 2.0, (right - left.max(1.0)).max(0.0));
    let mean = if right > left { ((inside.x - inside.y).abs() * middle + beyond) / (right - left) } else { middle };
    mean * (to.y.clamp(0.0, 1.0) - from.y.clamp(0.0, 1.0))
}

/// The four texels that filtering reads at a place given in texels, and their weights.
pub fn bilinear(size: UVec2, place: Vec2) -> [(u32, f32); 4] {
    let corner = (place - 0.5).floor();
    let t = place - 0.5 - corner;
    [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| {
        let at = (corner.as_ivec2() + step).clamp(IVec2::ZERO, size.as_ivec2() - 1).as_uvec2();
        (at.y * size.x + at.x, Vec2::select(step.cmpeq(IVec2::ONE), t, 1.0 - t).element_product())
    })
}

/// Pairs each empty texel within `rings` of a filled one with the neighbour that it should copy, in working order.
pub fn dilation(size: UVec2, filled: &[bool], rings: u32) -> Vec<[u32; 2]> {
    dilation_by(size, filled, rings, |_| 0.0)
}

/// The same. Among its nearest neighbours, a texel copies the one with the least `rank`.
pub fn dilation_by(size: UVec2, filled: &[bool], rings: u32, rank: impl Fn(usize) -> f32 + Sync) -> Vec<[u32; 2]> {
    let mut filled = filled.to_vec();
    let mut fills = Vec::new();
    let size = size.as_ivec2();
    for _ in 0..rings {
        let best_of = |at: IVec2, steps: [(i32, i32); 4]| {
            let around = steps.into_iter().map(|step| at + IVec2::from(step));
            let inside = around.filter(|at| at.min_element() >= 0 && at.cmplt(size).all());
            let sources = inside.map(|at| (at.y * size.x + at.x) as usize).filter(|&other| filled[other]);
            sources.min_by(|&one, &other| rank(one).total_cmp(&rank(other)))
        };
        let source = |at: IVec2| {
            best_of(at, [(-1, 0), (1, 0), (0, -1), (0, 1)])
                .or_else(|| best_of(at, [(-1, -1), (1, -1), (-1, 1), (1, 1)]))
        };
        let of_row = |y: i32| {
            let row = |y: i32| &filled[(y.clamp(0, size.y - 1) * size.x) as usize..][..size.x as usize];
            let (above, own, below) = (row(y - 1), row(y), row(y + 1));
            // Most empty texels are far from any chart, which their three columns tell sooner than their neighbours.
            let columns: Vec<_> = (0..own.len()).map(|x| above[x] | own[x] | below[x]).collect();
            let is_near = |x: usize| columns[x.saturating_sub(1)] | columns[x] | columns[(x + 1).min(own.len() - 1)];
            let empty = (0..size.x).filter(|&x| !own[x as usize] && is_near(x as usize));
            Vec::from_iter(empty.filter_map(|x| Some([(y * size.x + x) as u32, source(IVec2::new(x, y))? as u32])))
        };
        let ring: Vec<_> = (0..size.y).into_par_iter().flat_map_iter(of_row).collect();
        ring.iter().for_each(|&[empty, _]| filled[empty as usize] = true);
        fills.extend(ring);
    }
    fills
}
