//! Every light's shadow maps, in one atlas. A map is drawn again only where it is stale: all of it if its light has moved
//! or if it is a cascade that the camera has left, and else the rectangle in which something has moved.

mod cascades;
mod layout;
mod region;
mod tile;

use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;
use bytemuck::{Zeroable, bytes_of};
use glam::{UVec2, Vec3, Vec4};

pub use layout::ShadowLayout;
use region::Region;

use super::culling::Culler;
use super::draws::{Draws, Stage};
use super::movers::Movers;
use super::permutation::Permutation;
use super::pipelines::PANE_FORMAT;
use super::shared::{self, Cascades};
use super::updates::Updates;
use super::{RenderOptions, material};
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Attachment, Buffer, Commands, Image, ImageSpec, Use};
use crate::scene::{Bounds, Camera, Scene};

/// The most triangles in one submission, unless a single map has more. The weakest GPU draws as many in a tenth of the
/// two seconds after which a desktop resets it.
const MOST_TRIANGLES: u64 = 2 << 20;
/// Filling this many texels is counted as one triangle.
const TEXELS_PER_TRIANGLE: u64 = 16;
/// How far a level of detail may stray in a shadow map, in texels. A lookup is offset from its surface by three times
/// this, so the error cannot make a surface shadow itself.
const MOST_LOD_TEXELS: f32 = 0.5;

/// Plans of a scene in which nothing moves share one, so that a change of settings redraws no shadow.
pub struct ShadowAtlas {
    pub depths: Image,
    /// What see-through surfaces let pass, if there are any.
    pub panes: Option<Image>,
    pub cascades: Buffer,
    /// The cascades that it holds; `None` until it is first drawn.
    drawn: Mutex<Option<Cascades>>,
}

impl ShadowAtlas {
    pub fn new(uploads: &mut Commands, size: UVec2, has_panes: bool) -> Result<Self> {
        let device = uploads.device().clone();
        let image =
            |name, format| Image::new(&device, name, ImageSpec::target(format, size, 1, vk::ImageUsageFlags::SAMPLED));
        Ok(Self {
            depths: image("shadow atlas", vk::Format::D32_SFLOAT)?,
            panes: has_panes.then(|| image("shadows of panes", PANE_FORMAT)).transpose()?,
            cascades: uploads.upload_buffer("cascades", &[Cascades::zeroed()], vk::BufferUsageFlags::UNIFORM_BUFFER)?,
            drawn: Mutex::new(None),
        })
    }

    fn images(&self) -> impl Iterator<Item = (&Image, Use)> {
        [(&self.depths, Use::DepthTarget)].into_iter().chain(self.panes.iter().map(|panes| (panes, Use::ColorTarget)))
    }
}

/// What casts the shadows.
#[derive(Clone, Copy)]
pub struct Casters<'a> {
    pub draws: &'a Draws,
    pub culler: &'a Culler,
    /// `None` if nothing has moved since the last update.
    pub movers: Option<&'a Movers>,
}

/// One plan's shadows.
pub struct Shadows {
    pub atlas: Arc<ShadowAtlas>,
    pub layout: ShadowLayout,
    /// What the last update drew. It keeps its capacity, so a steady frame allocates nothing.
    stale: Vec<Region>,
    lod_texels: f32,
    /// The most triangles that one map can hold.
    most_triangles: u64,
}

impl Shadows {
    pub fn new(atlas: Arc<ShadowAtlas>, layout: ShadowLayout, options: &RenderOptions, most_triangles: u64) -> Self {
        let stale = Vec::with_capacity(layout.tiles.len() + shared::MOST_CASCADES as usize);
        Self { atlas, layout, stale, lod_texels: MOST_LOD_TEXELS * options.lod_pixels.min(1.0), most_triangles }
    }

    /// The texels that the last update drew.
    pub fn texels_drawn(&self) -> u64 {
        self.stale.iter().map(|region| u64::from(region.size().element_product())).sum()
    }

    /// Draws what this camera needs and the atlas lacks, and submits it.
    pub fn update(&mut self, updates: &mut Updates, casters: Casters, camera: &Camera) -> Result<()> {
        let atlas = self.atlas.clone();
        let mut drawn = atlas.drawn.lock().unwrap_or_else(PoisonError::into_inner);
        let wanted = self.layout.cascades.as_ref().map_or(Cascades::zeroed(), |row| row.around(camera));
        self.find_stale(drawn.as_ref(), &wanted, casters.movers);
        if self.stale.is_empty() && drawn.is_some_and(|drawn| bytes_of(&drawn) == bytes_of(&wanted)) {
            return Ok(());
        }

        let has_contents = drawn.take().is_some();
        let commands = updates.commands()?;
        commands.write_inline(&atlas.cascades, 0, &[wanted]);
        for (image, target) in atlas.images() {
            if has_contents {
                commands.transition(image, Use::Sampled, target)
            } else {
                commands.recycle(image, Use::Sampled, target)
            }
        }
        let mut rest = &self.stale[..];
        while !rest.is_empty() {
            let (now, later) = rest.split_at(self.count_within_budget(rest));
            updates
                .commands()?
                .pass(c"shadows", |commands| now.iter().for_each(|region| self.draw(commands, casters, region)));
            rest = later;
            if !rest.is_empty() {
                updates.submit()?;
            }
        }
        let commands = updates.commands()?;
        atlas.images().for_each(|(image, target)| commands.transition(image, target, Use::Sampled));
        // Another plan may use the atlas as soon as the lock is let go.
        updates.submit()?;
        *drawn = Some(wanted);
        Ok(())
    }

    fn find_stale(&mut self, drawn: Option<&Cascades>, wanted: &Cascades, movers: Option<&Movers>) {
        let Self { layout, stale, .. } = self;
        let moved = || movers.into_iter().flat_map(Movers::casters).filter(|mover| mover.has_moved);
        let region = |tile, is_all_stale: bool| match is_all_stale {
            true => Some(Region::whole(tile)),
            false => Region::around(tile, moved().flat_map(|mover| [mover.earlier_bounds, mover.bounds])),
        };
        stale.clear();
        for (&tile, &is_stale) in layout.tiles.iter().zip(&layout.is_stale) {
            stale.extend(region(tile, drawn.is_none() || is_stale));
        }
        if let Some(row) = &layout.cascades {
            for (index, cascade) in wanted.squares[..wanted.count as usize].iter().enumerate() {
                let is_new = drawn.is_none_or(|drawn| bytes_of(&drawn.squares[index]) != bytes_of(cascade));
                stale.extend(region(row.tile(cascade), is_new || layout.is_stale[0]));
            }
        }
        layout.is_stale.fill(false);
    }

    /// How many of the first regions fit one submission. The host cannot know what the device will cull, so each counts as
    /// if it held everything.
    fn count_within_budget(&self, regions: &[Region]) -> usize {
        let mut sum = 0;
        let fits = |region: &&Region| {
            sum += self.most_triangles + u64::from(region.size().element_product()) / TEXELS_PER_TRIANGLE;
            sum <= MOST_TRIANGLES
        };
        regions.iter().take_while(fits).count().max(1)
    }

    fn draw(&self, commands: &mut Commands, Casters { draws, culler, .. }: Casters, region: &Region) {
        let Region { tile, start, .. } = *region;
        culler.cull(commands, &region.narrowed_view(), self.lod_texels);
        let mut draw = |stage, panes, depths| {
            commands.render_within(tile.corner + start, region.size(), panes, Some(depths), |commands| {
                commands.viewport(tile.corner, UVec2::splat(tile.side));
                commands.scissor(tile.corner + start, region.size());
                draws.record(commands, stage, &culler.lists[..1], &tile.view);
            });
            self.atlas.images().for_each(|(image, target)| commands.transition(image, target, target));
        };
        let depths = Attachment { image: &self.atlas.depths, clear: Some(Vec4::ZERO), store: true };
        draw(Stage::Shadow, None, depths);
        if let Some(image) = &self.atlas.panes {
            let panes = Attachment { image, clear: Some(Vec4::ONE), store: true };
            draw(Stage::PaneShadow, Some(panes), Attachment { clear: None, ..depths });
        }
    }
}

/// The box around the movers that cast shadows.
pub fn moving_casters(movers: &Movers) -> Bounds {
    movers.casters().map(|mover| mover.bounds).fold(Bounds::EMPTY, Bounds::union)
}

/// Whether any surface could shadow another. Those of one plane cannot, such as a material's sample.
pub fn scene_can_shadow_itself(scene: &Scene, permutations: &[Permutation]) -> bool {
    if scene.meshes.iter().any(|mesh| !mesh.instances.is_empty() || mesh.moves()) {
        return true;
    }
    let mut vertices = scene.meshes.iter().flat_map(|mesh| mesh.positions.iter().zip(&mesh.normals));
    let (Some((origin, up)), gap) = (vertices.next(), 1e-6 * scene.bounds().diagonal()) else { return false };
    permutations.iter().any(|permutation| permutation.technique.displaces() || permutation.is_solid_relief())
        || vertices.any(|(position, normal)| (position - origin).dot(*up).abs() > gap || normal.dot(*up) < 0.9999)
}

/// Covers all that shapes a shadow map. Colours other than those of glass are left out, so relighting redraws none.
pub fn key(
    geometry: &Key,
    layout: &ShadowLayout,
    scene: &Scene,
    permutations: &[Permutation],
    options: &RenderOptions,
) -> Key {
    let mut digest = Digest::new("shadows");
    digest.add(geometry).add(&[options.max_tessellation, options.shadow_size]).add(&[options.lod_pixels]);
    layout.tiles.iter().for_each(|tile| _ = digest.add(&[tile.view]).add(&[tile.corner]));
    for (index, (material, permutation)) in scene.materials.iter().zip(permutations).enumerate() {
        if permutation.has_holes() {
            let uniforms = material::uniforms(material, permutation, options);
            digest.add(&[shared::Material {
                base_color: uniforms.base_color * if permutation.has(shared::GLASS) { Vec4::ONE } else { Vec4::W },
                emission: Vec3::ZERO,
                ..uniforms
            }]);
            digest.add(&[index as u32, permutation.technique as u32, permutation.features, permutation.pattern()]);
            permutation.relief.iter().for_each(|relief| relief.describe(&mut digest));
            digest.add(&[u8::from(material.hide_repeats)]);
            material.textures().for_each(|texture| {
                _ = digest.add(texture.image.digest()).add(&texture.sampling.wrap.map(|wrap| wrap as u8))
            });
        }
    }
    digest.key()
}
