//! Light probes, weighted as in src/scene/probes.rs.
//!
//! Bevy reads a regular grid, which knows no walls. So the grid is refilled as objects move, and each voxel around an
//! object takes its light from a point within that object.

use bevy::camera::primitives::Aabb;
use bevy::light::{IrradianceVolume, LightProbe};
use bevy::prelude::*;
use bevy::render::render_resource::TextureDimension;
use gltf::Gltf;

use crate::extras::{self, ProbeExtras, ProbeStorage, view};
use crate::pages::{halves, image};
use crate::probe_table::{self, ProbeData};
use crate::{BakedLight, Level, LightGroups, ktx};

const MAP_SIDE: usize = 7;
/// In reaches. A probe further off counts only where no nearer one does.
const NEAR: f32 = 1.5;
const MOST_VOXELS: f32 = 24.0;

/// Has the probes light the meshes on and below this entity. A level's own moving meshes get it when they load.
#[derive(Component, Default, Reflect)]
#[reflect(Component)]
pub struct ProbeLit;

/// The irradiance over pi on the positive and the negative side of each axis.
type AmbientCube = [[Vec3; 2]; 3];

pub struct Probes {
    bounds: [Vec3; 2],
    /// Each one's position and reach.
    places: Vec<Vec4>,
    planes: Vec<Vec3>,
    /// For each light group, and then for each probe.
    cubes: Vec<Vec<AmbientCube>>,
}

impl Probes {
    pub fn read(file: &Gltf, stored: &ProbeExtras, groups: usize) -> Option<Self> {
        let ProbeData { places, planes, harmonics } = match stored.storage {
            ProbeStorage::Table { count } => {
                probe_table::unpack(&ktx::inflate(extras::image(file, "probes")?)?, count, MAP_SIDE * MAP_SIDE, groups)?
            }
            ProbeStorage::Views { places, planes, ref harmonics } => read_views(file, places, planes, harmonics)?,
        };
        let cubes = harmonics.iter().map(|of_group| of_group.iter().map(ambient_cube).collect()).collect();
        let probes = Self { bounds: stored.bounds.map(Vec3::from), places, planes, cubes };
        let count = probes.places.len();
        (probes.planes.len() == count * MAP_SIDE * MAP_SIDE && probes.cubes.iter().all(|cubes| cubes.len() == count))
            .then_some(probes)
    }

    fn at(&self, point: Vec3, factors: &[Vec3]) -> AmbientCube {
        let point = point.max(self.bounds[0]).min(self.bounds[1]);
        let offsets = || self.places.iter().map(|place| (point - place.xyz()) / place.w).enumerate();
        let reaches = offsets().map(|(_, offset)| offset.length()).fold(f32::INFINITY, f32::min).max(1.0) * NEAR;
        let (mut sum, mut total) = (AmbientCube::default(), 0.0);
        for (probe, offset) in offsets().filter(|(_, offset)| offset.length() < reaches) {
            let squared = offset.length_squared();
            let falloff = (1.0 - squared).max(0.0).powi(3) + 1e-5 / (1.0 + squared.powi(4));
            let weight = falloff * (self.visibility(probe, offset) + 1e-7) / self.places[probe].w.powi(2);
            for (cubes, factor) in self.cubes.iter().zip(factors) {
                sum.as_flattened_mut()
                    .iter_mut()
                    .zip(cubes[probe].as_flattened())
                    .for_each(|(sum, side)| *sum += side * factor * weight);
            }
            total += weight;
        }
        sum.map(|sides| sides.map(|side| side / total.max(f32::MIN_POSITIVE)))
    }

    /// From 0 on or behind any of the four planes around the point's direction, to 1 well before them all.
    fn visibility(&self, probe: usize, offset: Vec3) -> f32 {
        let across = offset.xz() / offset.abs().element_sum().max(1e-20);
        let folded = if offset.y < 0.0 { (1.0 - across.yx().abs()).copysign(across) } else { across };
        let place = (0.5 + 0.5 * folded) * (MAP_SIDE - 1) as f32;
        let corner = place.floor().min(Vec2::splat((MAP_SIDE - 2) as f32));
        let passed = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|step| {
            let (texel, nearness) = (corner + step, (1.0 - (corner + step - place).abs()).min_element());
            let before =
                1.0 - self.planes[(probe * MAP_SIDE + texel.y as usize) * MAP_SIDE + texel.x as usize].dot(offset);
            1.0 - (16.0 * nearness).min(1.0) * (1.0 - (4.0 * before).clamp(0.0, 1.0))
        });
        passed.into_iter().fold(1.0, f32::min).powi(2)
    }
}

fn read_views(file: &Gltf, places: usize, planes: usize, harmonics: &[usize]) -> Option<ProbeData> {
    let floats =
        |index| Some(Vec::from_iter(view(file, index)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes))));
    Some(ProbeData {
        places: floats(places)?.chunks_exact(4).map(Vec4::from_slice).collect(),
        planes: halves(view(file, planes)?)
            .as_chunks::<3>()
            .0
            .iter()
            .map(|plane| plane.map(f32::from).into())
            .collect(),
        harmonics: harmonics.iter().map(|&index| Some(floats(index)?.as_chunks().0.to_vec())).collect::<Option<_>>()?,
    })
}

/// Along an axis, only four of the nine harmonics are not zero.
fn ambient_cube(harmonics: &[f32; 27]) -> AmbientCube {
    let term = |index: usize| Vec3::from_slice(&harmonics[3 * index..]);
    let axes = [(3, -1.0, 1.0), (1, -1.0, -1.0), (2, 2.0, 0.0)];
    axes.map(|(linear, zonal, sectoral)| {
        let even = 0.282_095 * term(0) + 0.078_848 * zonal * term(6) + 0.136_569 * sectoral * term(8);
        [1.0, -1.0].map(|side| (even + side * 0.325_735 * term(linear)).max(Vec3::ZERO))
    })
}

/// The volume's entity, and the boxes that it was filled for.
#[derive(Default)]
pub struct Filled(Option<Entity>, Vec<[Vec3; 2]>);

/// `InheritedVisibility` says the same a frame later, which would leave a mesh unlit in the frame that shows it.
fn is_shown(entity: Entity, parents: &Query<&ChildOf>, visibilities: &Query<&Visibility>) -> bool {
    let lineage = [entity].into_iter().chain(parents.iter_ancestors(entity));
    let stated = lineage.filter_map(|each| visibilities.get(each).ok()).find(|own| **own != Visibility::Inherited);
    stated != Some(&Visibility::Hidden)
}

#[expect(clippy::too_many_arguments, reason = "they are the system's queries")]
pub fn fill_volume(
    mut commands: Commands,
    mut filled: Local<Filled>,
    levels: Query<(&Level, &GlobalTransform)>,
    lit: Query<Entity, With<ProbeLit>>,
    (children, meshes): (Query<&Children>, Query<(&Aabb, &GlobalTransform)>),
    parents: Query<&ChildOf>,
    visibilities: Query<&Visibility>,
    groups: Res<LightGroups>,
    lights: Res<Assets<BakedLight>>,
    mut images: ResMut<Assets<Image>>,
) {
    let with_probes = |(level, place): (&Level, &GlobalTransform)| {
        let light = lights.get(&level.0)?;
        Some((light.probes.as_ref()?, groups.factors(light), *place))
    };
    let Some((probes, factors, level)) = levels.iter().find_map(with_probes) else { return };
    // Each mesh's middle and half size, in the level's space.
    let in_level = |(bounds, place): (&Aabb, &GlobalTransform)| {
        let transform = level.affine().inverse() * place.affine();
        [transform.transform_point3a(bounds.center), transform.matrix3.abs() * bounds.half_extents].map(Vec3::from)
    };
    let entities = lit.iter().flat_map(|entity| children.iter_descendants(entity).chain([entity]));
    // Hidden meshes all over a level would spread the voxels thin.
    let shown = entities.filter(|&entity| is_shown(entity, &parents, &visibilities));
    let boxes: Vec<_> = shown.filter_map(|entity| meshes.get(entity).ok()).map(in_level).collect();
    if boxes.is_empty() || (boxes == filled.1 && !groups.is_changed()) {
        return;
    }

    let spacing = probes.places.iter().map(|place| place.w / 2.0).fold(f32::INFINITY, f32::min);
    let low = boxes.iter().fold(Vec3::MAX, |low, [middle, half]| low.min(middle - half)) - spacing;
    let high = boxes.iter().fold(Vec3::MIN, |high, [middle, half]| high.max(middle + half)) + spacing;
    let count = ((high - low) / spacing).ceil().min(Vec3::splat(MOST_VOXELS)).as_uvec3();
    let (voxel, size) = ((high - low) / count.as_vec3(), count * UVec3::new(1, 2, 3));
    let mut texels = vec![Vec3::ZERO; size.element_product() as usize];
    for at in (0..count.element_product()).map(|index| index / UVec3::new(1, count.x, count.x * count.y) % count) {
        let centre = low + (at.as_vec3() + 0.5) * voxel;
        let gaps =
            boxes.iter().map(|own @ [middle, half]| ((((centre - middle).abs() - half) / voxel).max_element(), own));
        let Some((_, &[middle, half])) = gaps.filter(|(gap, _)| *gap <= 1.0).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            continue;
        };
        // A box's corners can reach through a wall that its object only stands beside.
        let cube = probes.at(centre.clamp(middle - half / 2.0, middle + half / 2.0), &factors);
        for (side, light) in (0..).zip(cube.as_flattened()) {
            let texel = at + count * UVec3::new(0, side % 2, side / 2);
            texels[((texel.z * size.y + texel.y) * size.x + texel.x) as usize] = *light;
        }
    }
    let voxels = images.add(image(size, TextureDimension::D3, texels.into_iter()));
    let place = level.mul_transform(Transform::from_translation(low.midpoint(high)).with_scale(high - low));
    let volume = *filled.0.get_or_insert_with(|| commands.spawn(LightProbe::new()).id());
    commands.entity(volume).insert((
        IrradianceVolume { voxels, intensity: 1.0, affects_lightmapped_meshes: false },
        place.compute_transform(),
    ));
    filled.1 = boxes;
}
