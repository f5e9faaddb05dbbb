//! Keeps each instance's rectangle where the last bake put it, so that an edit changes little of the lightmap and of
//! the nodes that point into it.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};
use glam::UVec2;
use rustc_hash::FxHashMap;

use super::pages::{self, Rules};
use crate::cache::{Digest, Key};
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::store::{Record, stored};
use crate::radiosity::tiles::Tiles;
use crate::scene::Pages;
use crate::{Result, limits};

/// All are packed anew once those that stay would fill less than this fraction of what they all filled.
const LEAST_STAYING: f64 = 0.5;
/// Or once the new ones have so many sizes, since the pages are searched once for each.
const MOST_NEW_SIZES: usize = 512;
/// A page that is packed anew gets this fraction more rows, and leaves them empty.
const SPARE_ROWS: f32 = 0.02;

/// A rectangle on its page.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Place {
    key: Key,
    page: u32,
    corner: UVec2,
    size: UVec2,
}

stored! {
    pub struct Places {
        page_size: UVec2,
        all: Vec<Place>,
    }
}

impl Record for Places {
    const KIND: &str = "places";
}

/// Like [`pages::arrange`]. A chart stays where it was if its key and its size are the same.
pub fn arrange(tiles: &Tiles, charts: &mut [Chart], keys: &[Key], options: &BakeOptions) -> Result<Pages> {
    let mut digest = Digest::new("places 2");
    let key = digest.add(&tiles.plan.key()).add(options.page_size.as_slice()).add(&[Rules::new(options).cell]).key();
    let wanted = charts.iter().zip(keys).map(|(chart, &key)| Place { key, size: chart.size, ..Place::zeroed() });
    let earlier = tiles.store.find::<Places>(&key)?;
    let kept = earlier.and_then(|earlier| earlier.keeping(wanted.collect(), options.page_size.is_some()));
    let is_within_budget =
        |places: &Places| places.all.iter().all(|place| place.page < options.max_pages.unwrap_or(u32::MAX));

    let pages = match kept.filter(is_within_budget) {
        Some(Places { page_size, all }) => {
            charts.iter_mut().zip(&all).for_each(|(chart, place)| chart.move_to(place.corner));
            let numbers: Vec<_> = all.iter().map(|place| place.page).collect();
            let pages = Pages { size: page_size, count: 1 + numbers.iter().max().unwrap_or(&0) };
            // What has gaps may be too large, and yet fit when it is packed anew.
            pages::move_onto(pages, charts, &numbers).or_else(|_| pages::arrange(charts, options))?
        }
        None if options.page_size.is_none() && tiles.all.len() > 1 => with_spare_rows(pages::arrange(charts, options)?),
        None => pages::arrange(charts, options)?,
    };
    let place = |(chart, &key): (&Chart, &Key)| {
        let page = pages.page_at((chart.corner.as_vec2() + 0.5) / pages.image_size().as_vec2());
        Place { key, page, corner: chart.corner - pages.corner(page), size: chart.size }
    };
    tiles.store.put(&key, Places { page_size: pages.size, all: charts.iter().zip(keys).map(place).collect() })?;
    Ok(pages)
}

/// Nodes give their places as fractions of the page, so all of them change if it has to grow. With some room to spare, a
/// level takes a few more props before that happens. A scene of one tile is baked anew at any edit, and needs none.
fn with_spare_rows(page: Pages) -> Pages {
    let spare = ((SPARE_ROWS * page.size.y as f32) as u32).next_multiple_of(4);
    let taller = Pages { size: page.size + spare * UVec2::Y, ..page };
    if page.count == 1 && taller.is_within_limits() { taller } else { page }
}

impl Places {
    /// Places for the `wanted` rectangles, among which those that are here already stay. Where the others find no gap,
    /// they get a new page, or else the one page grows. `None` if it is better to start again.
    fn keeping(&self, mut wanted: Vec<Place>, adds_pages: bool) -> Option<Self> {
        let mut free = FxHashMap::<_, Vec<_>>::default();
        self.all.iter().rev().for_each(|place| free.entry((place.key, place.size)).or_default().push(*place));
        let mut staying = Vec::new();
        let mut new = Vec::new();
        for (index, place) in wanted.iter_mut().enumerate() {
            match free.get_mut(&(place.key, place.size)).and_then(Vec::pop) {
                Some(earlier) => {
                    *place = earlier;
                    staying.push(earlier);
                }
                None => new.push(index),
            }
        }
        new.sort_by_key(|&index| Reverse([wanted[index].size.y, wanted[index].size.x]));
        let by_size: Vec<_> = new.chunk_by(|&a, &b| wanted[a].size == wanted[b].size).collect();
        let is_too_wide = |&index: &usize| wanted[index].size.x > self.page_size.x;
        if area(&staying) < LEAST_STAYING * area(&self.all)
            || by_size.len() > MOST_NEW_SIZES
            || new.iter().any(is_too_wide)
        {
            return None;
        }

        let mut gaps = Gaps::around(&staying, self.page_size, adds_pages);
        for alike in by_size {
            let mut from = (0, 0);
            for &index in alike {
                let (page, corner) = gaps.take(wanted[index].size, from)?;
                wanted[index] = Place { page, corner, ..wanted[index] };
                from = (page, corner.y);
            }
        }
        let bottom = wanted.iter().map(|place| place.corner.y + place.size.y).max().unwrap_or(0);
        let height = if bottom > self.page_size.y { bottom.next_multiple_of(4) } else { self.page_size.y };
        Some(Self { page_size: self.page_size.with_y(height), all: wanted })
    }
}

fn area(places: &[Place]) -> f64 {
    places.iter().map(|place| f64::from(place.size.element_product())).sum()
}

/// The texels of the pages that are taken.
struct Gaps {
    /// Of each page. One page that may grow is as tall as any may be.
    size: UVec2,
    most_pages: u32,
    /// For each page, row by row as far down as any is taken.
    is_taken: Vec<Vec<bool>>,
}

impl Gaps {
    fn around(places: &[Place], page_size: UVec2, adds_pages: bool) -> Self {
        let size = if adds_pages { page_size } else { page_size.with_y(limits::LIGHTMAP_SIDE) };
        let mut gaps = Self { size, most_pages: if adds_pages { limits::PAGES } else { 1 }, is_taken: Vec::new() };
        places.iter().for_each(|place| gaps.mark(place.page, place.corner, place.size));
        gaps
    }

    fn mark(&mut self, page: u32, corner: UVec2, size: UVec2) {
        let width = self.size.x as usize;
        self.is_taken.resize(self.is_taken.len().max(page as usize + 1), Vec::new());
        let taken = &mut self.is_taken[page as usize];
        taken.resize(taken.len().max((corner.y + size.y) as usize * width), false);
        for row in corner.y..corner.y + size.y {
            taken[row as usize * width + corner.x as usize..][..size.x as usize].fill(true);
        }
    }

    /// Takes the first gap of this size from a page and a row on, and returns its page and its corner.
    fn take(&mut self, size: UVec2, (first_page, first_row): (u32, u32)) -> Option<(u32, UVec2)> {
        let (page, corner) = (first_page..self.most_pages)
            .find_map(|page| Some((page, self.find(page, if page == first_page { first_row } else { 0 }, size)?)))?;
        self.mark(page, corner, size);
        Some((page, corner))
    }

    fn find(&self, page: u32, first_row: u32, size: UVec2) -> Option<UVec2> {
        let taken = self.is_taken.get(page as usize).map_or(&[][..], Vec::as_slice);
        // For each column, how many texels are free from the present row upwards.
        let mut heights = vec![0; self.size.x as usize];
        for y in first_row..self.size.y {
            let mut width = 0;
            for (x, height) in (0..).zip(&mut heights) {
                *height = if taken.get((y * self.size.x + x) as usize) == Some(&true) { 0 } else { *height + 1 };
                width = if *height >= size.y { width + 1 } else { 0 };
                if width == size.x {
                    return Some(UVec2::new(x + 1, y + 1) - size);
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::surface::samples;

    proptest! {
        #![proptest_config(samples::config(32))]

        #[test]
        fn newcomers_overlap_nothing_and_move_nothing(sizes in prop::collection::vec((1..40u32, 1..40u32), 2..40), adds_pages: bool) {
            let place = |(number, size): (u8, (u32, u32))| Place { key: [number; 32], size: size.into(), ..Place::zeroed() };
            let wanted: Vec<_> = (0..).zip(sizes).map(place).collect();
            let mut places = Places { page_size: UVec2::splat(64), all: wanted[..1].into() };
            for count in 2..=wanted.len() {
                let next = places.keeping(wanted[..count].into(), adds_pages).unwrap();
                let new = next.all[count - 1];
                prop_assert!((new.corner + new.size).cmple(next.page_size).all());
                for (before, after) in places.all.iter().zip(&next.all) {
                    prop_assert_eq!((before.page, before.corner), (after.page, after.corner));
                    let is_apart = new.corner.cmpge(after.corner + after.size) | after.corner.cmpge(new.corner + new.size);
                    prop_assert!(new.page != after.page || is_apart.any());
                }
                places = next;
            }
        }
    }
}
