//! A lightmap's pages. Files and engines hold them apart; here they are tiles of one image, row by row.

use glam::{UVec2, Vec2};

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pages {
    /// Of each, in texels.
    pub size: UVec2,
    pub count: u32,
}

/// From the lightmap coordinates that a mesh has in its file, which its instances share, to those on a page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    pub page: u32,
    pub scale: Vec2,
    pub offset: Vec2,
    /// The set of the mesh's own that holds those coordinates, unless the baker made them.
    pub own_set: Option<usize>,
}

impl Default for Placement {
    fn default() -> Self {
        Self { page: 0, scale: Vec2::ONE, offset: Vec2::ZERO, own_set: None }
    }
}

impl Pages {
    fn grid(self) -> UVec2 {
        let columns = (self.count - 1).isqrt() + 1;
        UVec2::new(columns, self.count.div_ceil(columns))
    }

    pub fn is_within_limits(self) -> bool {
        (1..=limits::PAGES).contains(&self.count)
            && self.size.min_element() > 0
            && self.size.saturating_mul(self.grid()).max_element() <= limits::LIGHTMAP_SIDE
    }

    pub fn image_size(self) -> UVec2 {
        self.size * self.grid()
    }

    fn tile(self, page: u32) -> UVec2 {
        UVec2::new(page % self.grid().x, page / self.grid().x)
    }

    /// A page's first texel in the image.
    pub fn corner(self, page: u32) -> UVec2 {
        self.tile(page) * self.size
    }

    pub fn page_at(self, in_image: Vec2) -> u32 {
        let tile = (in_image * self.grid().as_vec2()).as_uvec2().min(self.grid() - 1);
        tile.y * self.grid().x + tile.x
    }

    /// From a file's coordinates to the image's.
    pub fn to_image(self, placement: Placement, uv: Vec2) -> Vec2 {
        (uv * placement.scale + placement.offset + self.tile(placement.page).as_vec2()) / self.grid().as_vec2()
    }

    pub fn to_file(self, placement: Placement, in_image: Vec2) -> Vec2 {
        (in_image * self.grid().as_vec2() - self.tile(placement.page).as_vec2() - placement.offset) / placement.scale
    }

    /// Where each row of a page lies in the image.
    pub fn rows_of(self, page: u32) -> impl Iterator<Item = std::ops::Range<usize>> {
        let (corner, width) = (self.corner(page), self.image_size().x);
        let starts = (0..self.size.y).map(move |row| ((corner.y + row) * width + corner.x) as usize);
        starts.map(move |start| start..start + self.size.x as usize)
    }

    /// The same for one page after another.
    pub fn rows(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        (0..self.count).flat_map(move |page| self.rows_of(page))
    }

    pub fn join<T: Copy + Default>(self, pages: &[T]) -> Vec<T> {
        let mut image = vec![T::default(); self.image_size().element_product() as usize];
        self.rows()
            .zip(pages.chunks(self.size.x as usize))
            .for_each(|(row, texels)| image[row].copy_from_slice(texels));
        image
    }
}
