//! The plan: the few things that a bake decides for the scene as a whole. They are its space, the size of its texels,
//! and the cells that divide it into tiles.
//!
//! Every tile depends on them. So the plan of the last bake is kept for as long as it serves, even though the edited
//! scene would get a slightly different one.

mod cells;
mod land;
pub mod survey;
pub mod zones;

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::settings::{Density, Settings};
use super::store::{Record, Store, Stored, stored, stored_as_one_value};
use crate::cache::{Digest, Key};
use crate::geometry::Bounds;
use crate::scene::Scene;
use crate::world::{Object, Space, World};
use crate::{Error, Result, limits};
use cells::{Cells, Item, is_narrow};
use survey::Survey;
use zones::Zones;

/// Hidden surfaces still get a sixteenth of their texels, so the exposed ones count as no less than that of the whole.
const LEAST_EXPOSED: f64 = 1.0 / 16.0;
/// In a pile, the survey's paths are the cracks within it, which need no zones of their own. So its cells are widened to
/// this many texels. Triangles are cut along the zones' borders, and narrower cells would be all rims.
const LEAST_TEXELS_A_CELL: f32 = 6.0;
/// Charts' rims add about this factor to the texels that their area needs.
const WITH_RIMS: f32 = 1.3;
/// A triangle takes about as long to bake as this many texels.
const TEXELS_A_TRIANGLE: f32 = 0.5;
/// In long paths. Narrower tiles would all see each other, so an edit would spare none of them.
const LEAST_TILE_WIDTH: f32 = 2.0;
/// A room that is this many texels wide has a million, which is as much as one tile should ask of the memory.
const WIDEST_UNDIVIDED_TEXELS: f32 = 400.0;
/// A plan serves until the scene would get texels that differ by this factor. A survey's noise is a few percent.
const MOST_TEXEL_DRIFT: f32 = 1.12;
/// The same for its other measures.
const MOST_DRIFT: f32 = 1.5;

/// Lengths are in the world's space.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Scale {
    /// These four are the [`Survey`]'s.
    pub long_path: f32,
    free_path: f32,
    pub complexity: f32,
    curved_share: f32,
    /// The width of the finest zone's texels.
    pub texel: f32,
    /// About how many texels the surfaces' area needs, were none of them hidden.
    pub texel_count: f32,
    /// How many texels the quality itself would have chosen, for each that there is. It is at least 1.
    pub usual_texels: f32,
}
stored_as_one_value!(Scale);

stored! {
    pub struct Plan {
        space: Space,
        pub scale: Scale,
        pub cells: Cells,
        pub zones: Zones,
        /// Covers the geometry that it was last held against.
        geometry: Key,
    }
}

impl Record for Plan {
    const KIND: &str = "plan";
}

/// A scene's world, in the space of its plan.
pub struct Planned<'a> {
    pub world: World<'a>,
    /// For each object; see [`World::object_keys`].
    pub object_keys: Vec<Key>,
    pub plan: Arc<Plan>,
    /// The bake's, suited to this scene.
    pub settings: Settings,
}

impl<'a> Planned<'a> {
    pub fn new(scene: &'a Scene, settings: &Settings, store: &Store) -> Result<Self> {
        Self::under("plan 3", scene, settings, store)
    }

    /// The store keeps one plan under each `name`.
    pub fn under(name: &str, scene: &'a Scene, settings: &Settings, store: &Store) -> Result<Self> {
        let density = match settings.density {
            Density::TexelSize(size) => [0.0, 0.0, size],
            Density::Texels(budget) => budget.0,
        };
        let key = Digest::new(name).add(&density).add(&[settings.hemicubes.texels]).key();
        let space = Space::of(scene);
        let earlier = store.find::<Plan>(&key)?.filter(|plan| plan.space.serves(scene, space));
        let mut world = World::in_space(scene, earlier.as_ref().map_or(space, |plan| plan.space));
        let object_keys = world.object_keys();
        let geometry = object_keys.fingerprint();

        let plan = match earlier {
            Some(plan) if plan.geometry == geometry => plan,
            earlier => {
                let kept = earlier.and_then(|plan| plan.after_an_edit(&world, &object_keys, settings));
                if kept.is_none() && world.space() != space {
                    world = World::in_space(scene, space);
                }
                let plan = kept.map_or_else(|| Plan::new(&world, &object_keys, settings), Ok)?;
                store.put(&key, Plan { geometry, ..plan })?
            }
        };
        Ok(Self { world, object_keys, settings: settings.for_curves(plan.scale.curved_share), plan })
    }
}

impl Plan {
    fn new(world: &World, object_keys: &[Key], settings: &Settings) -> Result<Self> {
        let (scale, zones) = Scale::choose(world, &land::survey(world, object_keys), settings);
        if scale.texel_count.sqrt() > limits::LIGHTMAP_SIDE as f32 {
            return Err(too_large(scale.texel * world.diagonal));
        }
        let least_width = (LEAST_TILE_WIDTH * scale.long_path).min(WIDEST_UNDIVIDED_TEXELS * scale.texel);
        let work = |triangle: u32| {
            let texels = Areas::of(world, &zones, triangle..triangle + 1).in_texels as f32 / scale.texel.powi(2);
            texels + TEXELS_A_TRIANGLE
        };
        let items_of = |object: &Object| {
            let triangles = object.triangles.clone();
            if is_narrow(object.bounds, least_width) {
                return vec![Item { bounds: object.bounds, work: triangles.map(work).sum() }];
            }
            triangles
                .map(|triangle| Item { bounds: Bounds::of(world.corners(triangle)), work: work(triangle) })
                .collect()
        };
        let mut items: Vec<_> = world.objects.par_iter().flat_map_iter(items_of).collect();
        let cells = Cells::new(&mut items, least_width);
        Ok(Self { space: world.space(), scale, cells, zones, geometry: Key::default() })
    }

    /// The same plan with zones for any new detail, unless the scene has changed too much for it.
    fn after_an_edit(&self, world: &World, object_keys: &[Key], settings: &Settings) -> Option<Self> {
        let survey = land::survey(world, object_keys);
        let (wanted, _) = Scale::choose(world, &survey, settings);
        let drift = |measure: fn(&Scale) -> f32| {
            let ratio = measure(&wanted) / measure(&self.scale);
            ratio.max(ratio.recip())
        };
        let serves = drift(|scale| scale.texel) <= MOST_TEXEL_DRIFT
            && drift(|scale| scale.long_path) <= MOST_DRIFT
            && drift(|scale| scale.free_path) <= MOST_DRIFT
            && drift(|scale| scale.texel_count) <= MOST_DRIFT;
        serves.then(|| {
            let mut plan = self.clone();
            plan.zones.take_in(&survey);
            plan
        })
    }

    /// Covers all that stays while the plan is kept.
    pub fn key(&self) -> Key {
        Digest::new("kept plan").add(&[self.space]).add(&[self.scale]).add(&self.cells.fingerprint()).key()
    }
}

pub fn too_large(texel_size: f32) -> Error {
    let side = limits::LIGHTMAP_SIDE;
    Error::Invalid(format!(
        "with texels of {texel_size}, the lightmap would exceed {side}x{side}; give a larger --texel-size"
    ))
}

impl Scale {
    fn choose(world: &World, survey: &Survey, settings: &Settings) -> (Self, Zones) {
        let settings = &settings.for_curves(survey.curved_share);
        let with_cells = |finest_cell: f32| {
            let is_graded = matches!(settings.density, Density::Texels(_));
            let zones = if is_graded { Zones::around_detail(survey, finest_cell) } else { Zones::default() };
            (Self::with_zones(world, survey, &zones, settings), zones)
        };
        let (mut scale, mut zones) = with_cells(survey.free_path);
        while survey.is_of_a_pile && !zones.is_empty() && zones.cell_width(0) < LEAST_TEXELS_A_CELL * scale.texel {
            (scale, zones) = with_cells(2.0 * zones.cell_width(0));
        }
        (scale, zones)
    }

    fn with_zones(world: &World, survey: &Survey, zones: &Zones, settings: &Settings) -> Self {
        let of_objects: Vec<_> =
            world.objects.par_iter().map(|object| Areas::of(world, zones, object.triangles.clone())).collect();
        let areas = of_objects.into_iter().fold(Areas::default(), Areas::joined);

        let texel = match settings.density {
            Density::TexelSize(size) => size / world.diagonal,
            Density::Texels(budget) => {
                let exposed_area = (areas.budgeted * exposed_fraction(survey, zones)) as f32;
                // The longest possible chart has to fit as well.
                let longest = world.objects.iter().map(|object| object.bounds.diagonal()).fold(0.0, f32::max);
                let least = 2.0 * longest / limits::LIGHTMAP_SIDE as f32 / areas.coarsest.max(1.0);
                (exposed_area / budget.count(survey.complexity)).sqrt().max(least).max(f32::EPSILON)
            }
        };
        let texel_count = (areas.in_texels / f64::from(texel).powi(2)) as f32;
        let usual_count = settings.hemicubes.texels.count(survey.complexity);
        let usual_texels = (usual_count / (WITH_RIMS * texel_count).max(1.0)).max(1.0);
        let Survey { long_path, free_path, complexity, curved_share, .. } = *survey;
        Self { long_path, free_path, complexity, curved_share, texel, texel_count, usual_texels }
    }
}

/// Of the area that counts towards the budget of texels.
fn exposed_fraction(survey: &Survey, zones: &Zones) -> f64 {
    let surveyed = |only_exposed: bool| -> f64 {
        let points = survey.points.iter().filter(|point| point.is_exposed || !only_exposed);
        points.map(|point| budgeted(point.area, zones.coarsening(point.position))).sum()
    };
    (surveyed(true) / surveyed(false)).max(LEAST_EXPOSED)
}

/// Each zone has about as many texels as the one within it. Each counts half as much towards the budget, so the finest
/// keeps its part however many there are.
fn budgeted(area: f32, coarsening: f32) -> f64 {
    f64::from(area) / f64::from(coarsening).powi(3)
}

/// The lit area of some triangles.
#[derive(Clone, Copy, Default)]
struct Areas {
    /// As it counts towards the budget.
    budgeted: f64,
    /// The area that would have as many texels, if all were the finest.
    in_texels: f64,
    /// The greatest coarsening among them.
    coarsest: f32,
}

impl Areas {
    fn of(world: &World, zones: &Zones, triangles: std::ops::Range<u32>) -> Self {
        let mut sum = Self::default();
        for triangle in triangles {
            let sides = if world.material(triangle).double_sided { 2.0 } else { 1.0 };
            let density = world.source(triangle).0.baking.density();
            zones.for_each_part(world.corners(triangle), &mut |area, coarsening| {
                let in_texels = f64::from(sides * area * (density / coarsening).powi(2));
                sum =
                    sum.joined(Self { budgeted: budgeted(sides * area, coarsening), in_texels, coarsest: coarsening });
            });
        }
        sum
    }

    fn joined(self, other: Self) -> Self {
        Self {
            budgeted: self.budgeted + other.budgeted,
            in_texels: self.in_texels + other.in_texels,
            coarsest: self.coarsest.max(other.coarsest),
        }
    }
}
