//! Packs the charts' rectangles into one image.

use std::cmp::Reverse;

use glam::{UVec2, Vec2Swizzles};

use super::Chart;
use crate::limits;

/// Places the charts, from the tallest, each on the lowest part of the skyline that it fits. Returns the image's size.
pub fn pack(charts: &mut [Chart]) -> UVec2 {
    pack_with_slack(charts, 1.05)
}

/// The same, in the best of several widths. That pays where the charts are few and large.
pub fn pack_tightly(charts: &mut [Chart]) -> UVec2 {
    const MOST_CHARTS: usize = 2000;
    if charts.len() > MOST_CHARTS {
        return pack(charts);
    }
    let slacks = (0..32).map(|step| 0.85 + 0.0125 * f64::from(step));
    let best = slacks.min_by_key(|&slack| {
        let size = pack_with_slack(charts, slack);
        (size.max_element() > limits::LIGHTMAP_SIDE, size.as_u64vec2().element_product())
    });
    pack_with_slack(charts, best.unwrap_or(1.0))
}

/// The image is `slack` times as wide as a square of the charts' area.
fn pack_with_slack(charts: &mut [Chart], slack: f64) -> UVec2 {
    let area: f64 = charts.iter().map(|chart| padded(chart).as_dvec2().element_product()).sum();
    let widest = charts.iter().map(|chart| padded(chart).x).max().unwrap_or(1);
    // Block compression wants multiples of four.
    let width = widest.max((slack * area.sqrt()) as u32).next_multiple_of(4);
    pack_pages(charts, UVec2::new(width, u32::MAX));
    let bottoms = charts.iter().map(|chart| chart.corner.y + chart.size.y + chart.gutter);
    UVec2::new(width, bottoms.max().unwrap_or(1).next_multiple_of(4))
}

/// The same on pages, each chart on the first that has room. None may be larger than a page. Returns each one's page.
pub fn pack_pages(charts: &mut [Chart], page: UVec2) -> Vec<u32> {
    let mut order: Vec<_> = (0..charts.len()).collect();
    order.sort_by_key(|&index| Reverse(padded(&charts[index]).yx().to_array()));
    let (mut skylines, mut pages) = (Vec::<Skyline>::new(), vec![0; charts.len()]);
    for index in order {
        let size = padded(&charts[index]);
        let found = (0..).zip(&mut skylines).find_map(|(number, skyline)| Some((number, skyline.place(size, page)?)));
        let (number, corner) = found.unwrap_or_else(|| {
            let mut skyline = Skyline(vec![UVec2::ZERO]);
            skyline.place(size, page);
            skylines.push(skyline);
            (skylines.len() as u32 - 1, UVec2::ZERO)
        });
        pages[index] = number;
        charts[index].move_to(corner + charts[index].gutter);
    }
    pages
}

fn padded(chart: &Chart) -> UVec2 {
    chart.size + 2 * chart.gutter
}

/// Each step's left end and height.
struct Skyline(Vec<UVec2>);

impl Skyline {
    fn place(&mut self, size: UVec2, page: UVec2) -> Option<UVec2> {
        let Self(skyline) = self;
        let resting_place = |step: usize| {
            let beneath = skyline[step..].iter().take_while(|other| other.x < skyline[step].x + size.x);
            (beneath.map(|other| other.y).max().unwrap_or(0), step)
        };
        let steps = (0..skyline.len()).take_while(|&step| skyline[step].x + size.x <= page.x);
        let (bottom, step) = steps.map(resting_place).min().filter(|(bottom, _)| size.y <= page.y - bottom)?;
        let corner = UVec2::new(skyline[step].x, bottom);
        let end = skyline.partition_point(|other| other.x <= corner.x + size.x);
        let raised = [corner + UVec2::Y * size.y, UVec2::new(corner.x + size.x, skyline[end - 1].y)];
        skyline.splice(step..end, raised);
        skyline.dedup_by_key(|step| step.y);
        Some(corner)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::surface::samples;

    proptest! {
        #![proptest_config(samples::config(48))]

        #[test]
        fn charts_and_their_gutters_lie_apart_inside_the_image(sizes in prop::collection::vec((2..90u32, 2..30u32), 1..120)) {
            let mut charts: Vec<_> = sizes.into_iter().map(|size| Chart { size: size.into(), gutter: size.0 % 2, ..bytemuck::Zeroable::zeroed() }).collect();
            let size = pack(&mut charts);
            let rectangles: Vec<_> = charts.iter().map(|chart| (chart.corner - chart.gutter, chart.corner + chart.size + chart.gutter)).collect();
            for (index, (low, high)) in rectangles.iter().enumerate() {
                prop_assert!(high.cmple(size).all());
                prop_assert!(rectangles[..index].iter().all(|other| other.0.cmpge(*high).any() || other.1.cmple(*low).any()));
            }
        }
    }
}
