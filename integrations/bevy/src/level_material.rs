//! The material that lights a level pixel by pixel: Bevy's own, with `level.wgsl` for its baked light.

use std::collections::HashMap;
use std::f32::consts::PI;

use bevy::material::OpaqueRendererMethod;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Face, ShaderType};
use bevy::shader::ShaderRef;

use crate::layers::LayeredPages;
use crate::{BakedLight, Level, LightGroups, Lightmaps};

/// These two are also in `level.wgsl`. Each of the 16 light groups may have two layers.
const MOST_LAYERS: usize = 32;
const MOST_MIXED_LIGHTS: usize = 128;

pub type LevelMaterial = ExtendedMaterial<StandardMaterial, PageLight>;

/// On a mesh that is lit pixel by pixel, in place of its `MeshMaterial3d`. Changes to this asset show on the mesh.
#[derive(Component, Deref)]
pub struct SourceMaterial(Handle<StandardMaterial>);

/// On a lightmapped mesh whose material is yet to be replaced.
#[derive(Component, Reflect)]
#[reflect(Component)]
pub struct OnPage(pub usize);

/// On a primitive that draws only one side of a double-sided mesh.
#[derive(Component, Reflect, Clone, Copy, PartialEq, Eq, Hash)]
#[reflect(Component)]
pub struct Side {
    pub is_back: bool,
}

/// On a mixed light: its channel of the shadow mask.
#[derive(Component, Reflect)]
#[reflect(Component)]
pub struct MaskChannel(pub u32);

#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct PageLight {
    #[uniform(100)]
    level: LevelUniform,
    #[uniform(101)]
    has_directions: u32,
    #[texture(102, dimension = "2d_array")]
    #[sampler(103)]
    irradiance: Handle<Image>,
    #[texture(104, dimension = "2d_array")]
    directions: Option<Handle<Image>>,
    #[texture(105)]
    mask: Option<Handle<Image>>,
}

impl MaterialExtension for PageLight {
    fn fragment_shader() -> ShaderRef {
        "embedded://bevy_rugose/level.wgsl".into()
    }
}

/// What all of a level's materials share.
#[derive(ShaderType, Clone, PartialEq)]
struct LevelUniform {
    level_from_world: Mat3,
    /// They also take irradiance to Bevy's units, which have it over pi.
    factors: [Vec4; MOST_LAYERS],
    /// Each one's position, or for a sun the way towards it; and its channel.
    mixed_lights: [Vec4; MOST_MIXED_LIGHTS],
    layer_count: u32,
    mixed_light_count: u32,
    has_exponential_directions: u32,
}

/// On a level's root: its materials, by what each was made from.
#[derive(Component, Default)]
pub struct LevelMaterials {
    materials: HashMap<(AssetId<StandardMaterial>, usize, Option<Side>), Handle<LevelMaterial>>,
    uniform: Option<LevelUniform>,
}

type MixedLight<'a> = (Entity, &'a MaskChannel, &'a GlobalTransform, Has<DirectionalLight>);

impl LevelUniform {
    fn new(pages: &LayeredPages, factors: &[Vec3], place: &GlobalTransform, mixed_lights: &[Vec4]) -> Self {
        let of_layer = |layer: usize| Some((factors.get(*pages.groups.get(layer)?)? * pages.scale / PI).extend(0.0));
        if mixed_lights.len() > MOST_MIXED_LIGHTS {
            warn_once!("a level has over {MOST_MIXED_LIGHTS} mixed lights; the others give it no direct light");
        }
        Self {
            level_from_world: place.affine().inverse().matrix3.into(),
            factors: std::array::from_fn(|layer| of_layer(layer).unwrap_or_default()),
            mixed_lights: std::array::from_fn(|light| mixed_lights.get(light).copied().unwrap_or_default()),
            layer_count: pages.groups.len().min(MOST_LAYERS) as u32,
            mixed_light_count: mixed_lights.len().min(MOST_MIXED_LIGHTS) as u32,
            has_exponential_directions: pages.is_compressed.into(),
        }
    }
}

fn base_of(source: &StandardMaterial, side: Option<Side>) -> StandardMaterial {
    StandardMaterial {
        cull_mode: side.map_or(source.cull_mode, |side| Some(if side.is_back { Face::Front } else { Face::Back })),
        // A deferred pass would not run our shader.
        opaque_render_method: OpaqueRendererMethod::Forward,
        ..source.clone()
    }
}

/// Keeps each level's materials up to date with its place, its mixed lights and the light groups.
pub fn follow_levels(
    mut levels: Query<(Entity, &Level, &GlobalTransform, &mut LevelMaterials)>,
    mixed_lights: Query<MixedLight>,
    parents: Query<&ChildOf>,
    groups: Res<LightGroups>,
    lights: Res<Assets<BakedLight>>,
    mut materials: ResMut<Assets<LevelMaterial>>,
) {
    for (root, level, place, mut made) in &mut levels {
        let Some(light @ BakedLight { lightmaps: Lightmaps::Layered(pages), .. }) = lights.get(&level.0) else {
            continue;
        };
        let own = mixed_lights.iter().filter(|(entity, ..)| parents.iter_ancestors(*entity).any(|above| above == root));
        let describe = |(_, channel, place, is_sun): (Entity, &MaskChannel, &GlobalTransform, bool)| {
            if is_sun { *place.back() } else { place.translation() }.extend(channel.0 as f32)
        };
        let uniform = LevelUniform::new(pages, &groups.factors(light), place, &Vec::from_iter(own.map(describe)));
        if made.uniform.as_ref() == Some(&uniform) {
            continue;
        }
        for handle in made.materials.values() {
            if let Some(mut material) = materials.get_mut(handle) {
                material.extension.level = uniform.clone();
            }
        }
        made.uniform = Some(uniform);
    }
}

/// Gives each new lightmapped mesh a material for its page.
pub fn replace_materials(
    mut commands: Commands,
    meshes: Query<(Entity, &OnPage, Option<&Side>, &MeshMaterial3d<StandardMaterial>)>,
    mut levels: Query<(&Level, &mut LevelMaterials)>,
    parents: Query<&ChildOf>,
    lights: Res<Assets<BakedLight>>,
    sources: Res<Assets<StandardMaterial>>,
    mut materials: ResMut<Assets<LevelMaterial>>,
) {
    for (entity, &OnPage(number), side, source) in &meshes {
        let root = parents.iter_ancestors(entity).find(|&above| levels.contains(above));
        let Some((level, made)) = root.and_then(|root| levels.get_mut(root).ok()) else { continue };
        let Some(Lightmaps::Layered(pages)) = lights.get(&level.0).map(|light| &light.lightmaps) else { continue };
        let LevelMaterials { materials: known, uniform: Some(uniform) } = made.into_inner() else { continue };
        let Some(base) = sources.get(source) else { continue };
        let page = &pages.pages[number];
        let material = known.entry((source.id(), number, side.copied())).or_insert_with(|| {
            let extension = PageLight {
                level: uniform.clone(),
                has_directions: (page.directions.is_some() && base.normal_map_texture.is_some()).into(),
                irradiance: page.irradiance.clone(),
                directions: page.directions.clone(),
                mask: page.mask.clone(),
            };
            materials.add(LevelMaterial { base: base_of(base, side.copied()), extension })
        });
        commands
            .entity(entity)
            .remove::<MeshMaterial3d<StandardMaterial>>()
            .insert((MeshMaterial3d(material.clone()), SourceMaterial(source.0.clone())));
    }
}

/// Passes on each change of a `StandardMaterial` to those that were made from it.
pub fn follow_sources(
    mut changes: MessageReader<AssetEvent<StandardMaterial>>,
    levels: Query<&LevelMaterials>,
    sources: Res<Assets<StandardMaterial>>,
    mut materials: ResMut<Assets<LevelMaterial>>,
) {
    for change in changes.read() {
        let &AssetEvent::Modified { id } = change else { continue };
        for (&(.., side), handle) in levels.iter().flat_map(|made| &made.materials).filter(|(key, _)| key.0 == id) {
            if let Some((mut material, source)) = materials.get_mut(handle).zip(sources.get(id)) {
                material.base = base_of(source, side);
            }
        }
    }
}
