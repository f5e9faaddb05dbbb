//! Adds a file's baked light to its scenes while Bevy loads it.

use std::collections::HashSet;

use bevy::asset::LoadContext;
use bevy::gltf::extensions::{ErasedGltfExtensionHandler, GltfExtensionHandler};
use bevy::gltf::{GltfLoaderSettings, GltfMaterial, GltfMesh};
use bevy::pbr::Lightmap;
use bevy::prelude::*;
use bevy::render::render_resource::TextureDimension;

use crate::extras::{self, NodeExtras, Placement, SceneExtras, Sun, VERSION};
use crate::groups::{Emitter, Lamp};
use crate::layers::LayeredPages;
use crate::level_material::{MaskChannel, OnPage, Side};
use crate::mirrors::Mirrors;
use crate::pages::{self, Pages};
use crate::probes::Probes;
use crate::{BakedLight, Level, Lightmaps, ProbeLit, Settings, backs, materials, nodes};

const GROUP: &str = "rugose_group";
const MODE: &str = "rugose_mode";
const MASK_CHANNEL: &str = "rugose_mask_channel";

/// The range of a lamp that has none, in diagonals of the level. Bevy fades a lamp by (1 - (distance / range)⁴)², so
/// this takes under 1% of its light anywhere in the level. A longer one would stretch the clusters that all lamps share.
const RANGE_IN_DIAGONALS: f32 = 4.0;

/// Bevy clones it for each file.
#[derive(Clone)]
pub struct Handler {
    settings: Settings,
    /// Unless the file is no bake.
    baked: Option<Baked>,
}

impl Handler {
    pub fn new(settings: Settings) -> Self {
        Self { settings, baked: None }
    }
}

#[derive(Clone)]
struct Baked {
    light: Handle<BakedLight>,
    /// For each page, the image of its meshes' `Lightmap`.
    images: Vec<Handle<Image>>,
    is_per_pixel: bool,
    /// In a file of version 1, the set that every mesh has the lightmap on.
    common_set: Option<u32>,
    live_lamps: bool,
    suns: Vec<Sun>,
    mirrors: Mirrors,
    /// The range that stands in for none.
    endless_range: f32,
    /// The nodes that were left out of the bake, and that Bevy would show.
    hidden: HashSet<usize>,
}

fn read(context: &mut LoadContext, file: &gltf::Gltf, stored: SceneExtras, settings: Settings) -> Option<Baked> {
    let SceneExtras { version, lightmap, probes, environment, .. } = &stored;
    let groups: Vec<_> = lightmap.groups.iter().map(|group| group.name.clone()).collect();
    let groups = if groups.is_empty() { vec![String::new()] } else { groups };
    let is_per_pixel = settings.is_per_pixel(*version);
    let (lightmaps, images) = if is_per_pixel {
        // A `Lightmap` cannot have layers. So it is black, and only tells the shader where the mesh lies on its page.
        let black = pages::image(UVec3::ONE, TextureDimension::D2, [Vec3::ZERO].into_iter());
        let images = vec![context.add_labeled_asset("BlackLightmap".to_owned(), black); lightmap.page_count()];
        (Lightmaps::Layered(LayeredPages::read(context, file, &stored, settings.light_format)?), images)
    } else {
        let pages = Pages::read(file, &stored)?;
        let add = |(page, image)| context.add_labeled_asset(format!("Lightmap{page}"), image);
        let images: Vec<_> = pages.mix(&vec![Vec3::ONE; groups.len()]).enumerate().map(add).collect();
        (Lightmaps::Mixed(pages, images.clone()), images)
    };
    let probes = match probes {
        Some(probes) => Some(Probes::read(file, probes, groups.len())?),
        None => None,
    };
    let placed = nodes::placed(file);
    Some(Baked {
        light: context.add_labeled_asset("BakedLight".to_owned(), BakedLight { groups, lightmaps, probes }),
        images,
        is_per_pixel,
        common_set: (*version == 1).then_some(lightmap.tex_coord),
        live_lamps: lightmap.live_lamps,
        suns: environment.as_ref().map_or(Vec::new(), |sky| sky.suns.clone()),
        mirrors: Mirrors::find(&placed),
        endless_range: RANGE_IN_DIAGONALS * nodes::diagonal(&placed),
        hidden: nodes::hidden(file),
    })
}

impl Baked {
    fn set_up_light(&self, entity: &mut EntityWorldMut, node: &gltf::Node, light: &gltf::khr_lights_punctual::Light) {
        // Blender can put a property on the lamp or on its object.
        let mark = |key: &str| extras::get::<String>(light.extras(), key).or_else(|| extras::get(node.extras(), key));
        let channel = extras::get(node.extras(), MASK_CHANNEL).map(MaskChannel);
        let mode = mark(MODE).unwrap_or_default().trim().to_ascii_lowercase();
        let is_live = self.live_lamps || mode == "live" || mode == "indirect";
        let lamp =
            Lamp { group: mark(GROUP).unwrap_or_default(), color: LinearRgba::from_f32_array_no_alpha(light.color()) };
        self.set_range(entity, light.range());
        Self::set_up_lamp(entity, lamp, is_live && channel.is_none());
        if let Some(channel) = channel {
            entity.insert(channel);
        }
    }

    /// On a lightmapped mesh, Bevy draws only the highlights of a lamp that is not live. The lightmap has a baked one's
    /// diffuse light, and `level.wgsl` adds a mixed one's.
    fn set_up_lamp(entity: &mut EntityWorldMut, lamp: Lamp, is_live: bool) {
        let settings = (lamp.color.into(), is_live);
        if let Some(mut light) = entity.get_mut::<DirectionalLight>() {
            (light.color, light.affects_lightmapped_mesh_diffuse) = settings;
        } else if let Some(mut light) = entity.get_mut::<PointLight>() {
            (light.color, light.affects_lightmapped_mesh_diffuse) = settings;
        } else if let Some(mut light) = entity.get_mut::<SpotLight>() {
            (light.color, light.affects_lightmapped_mesh_diffuse) = settings;
        } else {
            return;
        }
        entity.insert(lamp);
    }

    /// A glTF lamp without a range has no end, and Bevy ends it at 20 m. A small level keeps that, which is further.
    fn set_range(&self, entity: &mut EntityWorldMut, stated: Option<f32>) {
        let range = |loaded: f32| stated.unwrap_or(self.endless_range.max(loaded));
        if let Some(mut light) = entity.get_mut::<PointLight>() {
            light.range = range(light.range);
        } else if let Some(mut light) = entity.get_mut::<SpotLight>() {
            light.range = range(light.range);
            // Bevy also takes a spot's range for the size of its bulb, which spreads its highlights away.
            light.radius = 0.0;
        }
    }

    /// Also returns its page.
    fn lightmap_of(&self, node: &gltf::Node) -> Option<(Lightmap, usize)> {
        let whole = |tex_coord| NodeExtras {
            tex_coord,
            own_uvs: false,
            lightmaps: vec![Placement { page: 0, scale: [1.0; 2], offset: [0.0; 2] }],
        };
        let NodeExtras { tex_coord, lightmaps, .. } =
            self.common_set.map(whole).or_else(|| extras::get(node.extras(), "rugose"))?;
        if tex_coord != 1 {
            warn!("node {} has its lightmap on TEXCOORD_{tex_coord}, and Bevy reads only TEXCOORD_1", node.index());
            return None;
        }
        let Placement { page, scale, offset } = *lightmaps.first()?;
        let uv_rect = Rect { min: offset.into(), max: Vec2::from(offset) + Vec2::from(scale) };
        Some((Lightmap { image: self.images.get(page)?.clone(), uv_rect, ..default() }, page))
    }
}

impl GltfExtensionHandler for Handler {
    fn dyn_clone(&self) -> Box<dyn ErasedGltfExtensionHandler> {
        Box::new(self.clone())
    }

    fn on_root(&mut self, context: &mut LoadContext, file: &gltf::Gltf, _: &GltfLoaderSettings) {
        let Some(stored) = extras::get::<SceneExtras>(&file.as_json().extras, "rugose") else { return };
        if stored.version > VERSION {
            return error!("{} is in format version {}; update bevy_rugose", context.path(), stored.version);
        }
        if !stored.is_intact(file) {
            return error!(
                "{} has lost its baked light; optimize a level before it is baked, and not after",
                context.path()
            );
        }
        self.baked = read(context, file, stored, self.settings);
        if self.baked.is_none() {
            error!("the baked light of {} is damaged, or an optimizer has dropped some of it", context.path());
        }
    }

    fn on_material(
        &mut self,
        context: &mut LoadContext,
        material: &gltf::Material,
        _: Handle<GltfMaterial>,
        _: &GltfMaterial,
        label: &str,
    ) {
        if self.baked.is_some() {
            materials::correct(context, material, label);
        }
    }

    fn on_gltf_mesh(&mut self, context: &mut LoadContext, mesh: &gltf::Mesh, _: Handle<GltfMesh>) {
        if let Some(baked) = &mut self.baked {
            baked.mirrors.add_copies(context, mesh);
        }
    }

    fn on_spawn_mesh_and_material(
        &mut self,
        context: &mut LoadContext,
        primitive: &gltf::Primitive,
        _: &gltf::Mesh,
        material: &gltf::Material,
        entity: &mut EntityWorldMut,
        label: &str,
    ) {
        if self.baked.is_none() {
            return;
        }
        if let Some(is_back) = extras::get(primitive.extras(), backs::IS_BACK) {
            entity.insert(Side { is_back });
        }
        let Some(group) = extras::get(material.extras(), GROUP) else { return };
        let color = LinearRgba::from_f32_array_no_alpha(material.emissive_factor());
        let emission = color * material.emissive_strength().unwrap_or(1.0);
        // A mirrored node has a copy of the material, and only the label says which one this mesh got.
        let material = context.get_label_handle(materials::standard_label(label));
        entity.insert(Emitter { material, group, emission });
    }

    fn on_gltf_node(&mut self, _: &mut LoadContext, node: &gltf::Node, entity: &mut EntityWorldMut) {
        let Some(baked) = &self.baked else { return };
        if baked.hidden.contains(&node.index()) {
            entity.insert(Visibility::Hidden);
        }
        let Some(children) = entity.get::<Children>().map(|children| children.to_vec()) else { return };
        let lightmap = node.mesh().and_then(|_| baked.lightmap_of(node));
        entity.world_scope(|world| {
            for child in children {
                let mut child = world.entity_mut(child);
                baked.mirrors.apply(node, &mut child);
                match (child.contains::<Mesh3d>(), &lightmap, node.light()) {
                    (true, Some((lightmap, page)), _) => {
                        child.insert(lightmap.clone());
                        if baked.is_per_pixel {
                            child.insert(OnPage(*page));
                        }
                    }
                    // Without a lightmap, the front's primitive draws both sides.
                    (true, None, _) if child.get::<Side>().is_some_and(|side| side.is_back) => child.despawn(),
                    (true, None, _) => _ = child.insert(ProbeLit),
                    (false, _, Some(light)) => baked.set_up_light(&mut child, node, &light),
                    (false, _, None) => {}
                }
            }
        });
    }

    fn on_scene_completed(&mut self, _: &mut LoadContext, _: &gltf::Scene, root: Entity, world: &mut World) {
        let Some(baked) = &self.baked else { return };
        world.entity_mut(root).insert(Level(baked.light.clone()));
        for &Sun { direction, irradiance } in &baked.suns {
            let place = Transform::from_rotation(Quat::from_rotation_arc(Vec3::NEG_Z, direction.into()));
            let mut sun = world.spawn((DirectionalLight { illuminance: 1.0, ..default() }, place, ChildOf(root)));
            let lamp = Lamp { group: "sky".into(), color: LinearRgba::from_f32_array_no_alpha(irradiance) };
            Baked::set_up_lamp(&mut sun, lamp, baked.live_lamps);
        }
    }
}
