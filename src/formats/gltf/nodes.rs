//! The node tree, and the lights and the camera that hang in it.

use std::collections::BTreeSet;
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::{DMat4, DQuat, DVec4, Mat4, Vec3, Vec4};
use gltf::json;
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::validation::Checked;
use serde::Deserialize;

use super::super::text::quoted;
use super::super::{Parsed, geometry};
use super::animation::Motion;
use super::baked::{LightExtras, ours};
use super::container::items;
use super::document::{Document, parsed};
use super::marks;
use crate::limits;
use crate::scene::{Baking, Camera, Light, LightKind, LightMode, Mesh, Mount, Node, Profile, Projection, Source};

pub(super) struct Tree<'a> {
    /// Every node of the file with its parent, which comes before it.
    pub order: Vec<(usize, Option<usize>)>,
    /// The nodes of the file's scene, each after its parent.
    pub shown: Vec<ShownNode<'a>>,
    /// The nodes that `MSFT_lod` names as the lower levels of others.
    lower_levels: BTreeSet<usize>,
}

pub(super) struct ShownNode<'a> {
    pub source: &'a json::Node,
    /// In doubles, so that long chains lose nothing.
    pub world: DMat4,
    /// Its index in the file.
    pub index: usize,
    /// Whether `KHR_node_visibility` hides its mesh and its light, on this node or one above it.
    pub is_hidden: bool,
    /// A place in [`Tree::shown`].
    parent: Option<usize>,
}

impl<'a> Tree<'a> {
    pub fn new(document: &'a Document) -> Parsed<Self> {
        let nodes = &document.root.nodes;
        let parents = parents(document)?;
        let scene_roots = scene_roots(document)?;
        let mut world = vec![DMat4::IDENTITY; nodes.len()];
        let mut places: Vec<Option<usize>> = vec![None; nodes.len()];
        let mut is_reached = vec![false; nodes.len()];
        let mut shown: Vec<ShownNode> = Vec::new();
        let mut order = Vec::new();
        let lower_levels = lower_levels(nodes);

        let is_root =
            |index: usize| scene_roots.as_ref().map_or(parents[index].is_none(), |roots| roots.contains(&index));

        let roots = (0..nodes.len()).filter(|&index| parents[index].is_none());
        let mut stack: Vec<_> = roots.rev().map(|index| (index, 1)).collect();
        while let Some((index, depth)) = stack.pop() {
            if depth > limits::NODE_DEPTH {
                return Err(format!("the node tree is deeper than the limit of {} levels", limits::NODE_DEPTH));
            }
            let source = &nodes[index];
            is_reached[index] = true;
            order.push((index, parents[index]));
            world[index] = parents[index].map_or(DMat4::IDENTITY, |parent| world[parent]) * local_transform(source);
            let parent = parents[index].and_then(|parent| places[parent]);
            let is_in_scene = parent.is_some() || is_root(index);
            if is_in_scene && !lower_levels.contains(&index) {
                let is_hidden = is_marked_hidden(source) || parent.is_some_and(|parent| shown[parent].is_hidden);
                places[index] = Some(shown.len());
                shown.push(ShownNode { source, world: world[index], index, is_hidden, parent });
            }
            stack.extend(source.children.iter().flatten().rev().map(|child| (child.value(), depth + 1)));
        }
        match is_reached.iter().position(|reached| !reached) {
            Some(index) => Err(format!("the node tree has a cycle, which node {index} is in or below")),
            None => Ok(Self { order, shown, lower_levels }),
        }
    }

    /// What the scene keeps of the file.
    pub fn source(&self, document: &Document, motion: &Motion) -> Parsed<Source> {
        let node = |node: &ShownNode| {
            let camera = node.source.camera.map(|index| document.get("camera", index)).transpose()?;
            let extras = parsed(&node.source.extras);
            let marked = marks::baking(extras.as_ref()).map_err(|cause| format!("node {}: {cause}", node.index))?;
            let is_animated = node.source.skin.is_some() || motion.moved.contains(&node.index);
            let has_keyframes = motion.keyed.contains(&node.index);
            Ok(Node {
                name: node.source.name.clone().unwrap_or_default(),
                parent: node.parent,
                index_in_file: Some(node.index),
                transform: local_transform(node.source),
                moved: Default::default(),
                extras,
                baking: Baking { is_animated, has_keyframes, ..marked },
                is_hidden: node.is_hidden,
                mesh_extras: node.source.mesh.and_then(|mesh| parsed(&document.root.get(mesh)?.extras)),
                camera: camera.and_then(projection),
            })
        };
        let root = &document.root;
        let has_hidden_meshes = self.shown.iter().any(|node| node.is_hidden && node.source.mesh.is_some());
        Ok(Source {
            has_undrawn_meshes: has_hidden_meshes || !self.lower_levels.is_empty(),
            nodes: self.shown.iter().map(node).collect::<Parsed<_>>()?,
            gltf: None,
            copyright: root.asset.copyright.clone(),
            file_extras: parsed(&root.extras),
            asset_extras: parsed(&root.asset.extras),
            scene_extras: root.get(root.scene.unwrap_or(json::Index::new(0))).and_then(|scene| parsed(&scene.extras)),
        })
    }

    /// `mounts` has one for each node of the file.
    pub fn lights(&self, document: &Document, mounts: &[Mount], warnings: &mut Vec<String>) -> Parsed<Vec<Light>> {
        let defined = document.root.extensions.as_ref().and_then(|all| all.khr_lights_punctual.as_ref());
        let lights = self.shown.iter().filter(|node| !node.is_hidden).filter_map(|node| {
            let index = node.source.extensions.as_ref()?.khr_lights_punctual.as_ref()?.light.value();
            let source = defined.and_then(|defined| defined.lights.get(index));
            warnings.extend(source.and_then(|source| warn_of_negative_light(source, index)));
            let light = source.ok_or_else(|| "it does not exist".to_owned()).and_then(|source| node.light(source));
            let light = light.map(|light| Light { bone: mounts[node.index].bone, ..light });
            Some(light.map_err(|cause| format!("light {index} of node {}: {cause}", node.index)))
        });
        lights.collect()
    }

    /// The first perspective camera, with the index of its node.
    pub fn camera(
        &self,
        document: &Document,
        meshes: &[Mesh],
        not_drawn: &mut BTreeSet<String>,
    ) -> Parsed<Option<(Camera, usize)>> {
        let mut has_orthographic = false;
        for node in &self.shown {
            let Some(index) = node.source.camera else { continue };
            let Some(perspective) = &document.get("camera", index)?.perspective else {
                has_orthographic = true;
                continue;
            };
            let (eye, forward) = (node.position().map_err(|cause| format!("camera {index}: {cause}"))?, node.forward());
            let up = node.axis(DVec4::Y);
            let fov = perspective.yfov.to_degrees().clamp(0.01, 179.0);
            return Ok(Some((Camera::looking_along(eye, forward, up, fov, meshes), node.index)));
        }
        not_drawn.extend(has_orthographic.then(|| "the view of an orthographic camera".to_owned()));
        Ok(None)
    }
}

impl ShownNode<'_> {
    fn position(&self) -> Parsed<Vec3> {
        geometry::check_position(self.world.w_axis.truncate().as_vec3())
    }

    fn axis(&self, local: DVec4) -> Vec3 {
        (self.world * local).truncate().normalize_or(local.truncate()).as_vec3()
    }

    fn forward(&self) -> Vec3 {
        self.axis(DVec4::NEG_Z)
    }

    fn light(&self, source: &punctual::Light) -> Parsed<Light> {
        let (position, direction) = (self.position()?, self.forward());
        // Blender can put a property on the lamp or on its object.
        let [on_light, on_node] = [&source.extras, &self.source.extras].map(parsed);
        let copied = on_node.as_ref().and_then(|extras| LightExtras::deserialize(extras.get(marks::OF_LIGHT)?).ok());
        let LightExtras { radius, size, profile, decay } = ours(&source.extras)?.or(copied).unwrap_or_default();
        let up = self.axis(DVec4::Y);
        let kind = match source.type_ {
            _ if let Some(size) = size => LightKind::Area { position, direction, up, size: size.into() },
            Checked::Valid(punctual::Type::Directional) => LightKind::Directional { direction },
            Checked::Valid(punctual::Type::Point) => LightKind::Point { position },
            Checked::Valid(punctual::Type::Spot) => {
                let cone = source.spot.as_ref();
                let outer_angle = cone.map_or(FRAC_PI_4, |cone| cone.outer_cone_angle).clamp(1e-3, FRAC_PI_2);
                let inner_angle = cone.map_or(0.0, |cone| cone.inner_cone_angle).clamp(0.0, outer_angle);
                LightKind::Spot { position, direction, inner_angle, outer_angle }
            }
            Checked::Invalid => return Err("its type is unknown".to_owned()),
        };
        let (color, intensity) = (Vec3::from(source.color).max(Vec3::ZERO), source.intensity.max(0.0));
        if !(color * intensity).is_finite() {
            return Err("its intensity is not finite".to_owned());
        }
        let name = source.name.clone().or_else(|| self.source.name.clone()).unwrap_or_default();
        let profile = profile.map(|text| Profile::parse(&text).map_err(|cause| format!("its profile: {cause}")));
        let groups = [&on_light, &on_node].map(|extras| marks::group(extras.as_ref()));
        let mode = marks::mode(on_light.as_ref())?.or(marks::mode(on_node.as_ref())?).unwrap_or_default();
        Ok(Light {
            name,
            color,
            range: source.range.filter(|&range| range > 0.0),
            decay,
            radius,
            group: groups.into_iter().find(|name| !name.is_empty()).unwrap_or_default(),
            mode,
            profile: profile.transpose()?.map(|profile| Profile { nadir: direction, up, ..profile }),
            mask_channel: marks::mask_channel(on_node.as_ref()).filter(|_| mode == LightMode::Mixed),
            extras: on_light,
            ..Light::new(kind, intensity)
        })
    }
}

/// Artists use such lights to take light away, which a bake cannot do.
fn warn_of_negative_light(light: &punctual::Light, index: usize) -> Option<String> {
    let is_negative = light.intensity < 0.0 || Vec3::from(light.color).min_element() < 0.0;
    let name = light.name.as_deref().map_or(format!("numbered {index}"), quoted);
    is_negative.then(|| format!("the light {name} has a negative intensity or colour, which counts as 0"))
}

fn extension<'a>(node: &'a json::Node, name: &str) -> Option<&'a serde_json::Value> {
    node.extensions.as_ref()?.others.get(name)
}

fn is_marked_hidden(node: &json::Node) -> bool {
    extension(node, "KHR_node_visibility").is_some_and(|visibility| visibility["visible"] == false)
}

fn lower_levels(nodes: &[json::Node]) -> BTreeSet<usize> {
    let mut lower = BTreeSet::new();
    for (index, node) in nodes.iter().enumerate() {
        let ids = extension(node, "MSFT_lod").into_iter().flat_map(|levels| items(&levels["ids"]));
        lower.extend(ids.filter_map(|id| id.as_u64()).map(|id| id as usize).filter(|&id| id != index));
    }
    lower
}

fn projection(camera: &json::Camera) -> Option<Projection> {
    let perspective = camera.perspective.as_ref().map(|it| Projection::Perspective {
        fov: it.yfov,
        aspect: it.aspect_ratio,
        near: it.znear,
        far: it.zfar,
    });
    perspective.or(camera.orthographic.as_ref().map(|it| Projection::Orthographic {
        half_width: it.xmag,
        half_height: it.ymag,
        near: it.znear,
        far: it.zfar,
    }))
}

fn parents(document: &Document) -> Parsed<Vec<Option<usize>>> {
    let mut parents = vec![None; document.root.nodes.len()];
    for (index, node) in document.root.nodes.iter().enumerate() {
        for &child in node.children.iter().flatten() {
            document.get("node", child)?;
            if let Some(other) = parents[child.value()].replace(index) {
                return Err(format!(
                    "node {child} is a child of both node {other} and node {index}: \
                     the node tree has a cycle or a shared branch"
                ));
            }
        }
    }
    Ok(parents)
}

/// The roots of the default scene or the first; `None` if the file has no scenes, and all of it is shown.
fn scene_roots(document: &Document) -> Parsed<Option<BTreeSet<usize>>> {
    if document.root.scenes.is_empty() {
        return Ok(None);
    }
    let scene = document.get("scene", document.root.scene.unwrap_or(json::Index::new(0)))?;
    scene.nodes.iter().map(|&root| document.get("node", root).map(|_| Some(root.value()))).collect()
}

pub(super) fn local_transform(node: &json::Node) -> DMat4 {
    if let Some(matrix) = &node.matrix {
        return Mat4::from_cols_array(matrix).as_dmat4();
    }
    let rotation = node.rotation.map_or(Vec4::W, |rotation| rotation.0.into());
    transform_of(node.translation.map_or(Vec3::ZERO, Vec3::from), rotation, node.scale.map_or(Vec3::ONE, Vec3::from))
}

pub(super) fn transform_of(translation: Vec3, rotation: Vec4, scale: Vec3) -> DMat4 {
    let rotation = DQuat::from_vec4(rotation.as_dvec4().normalize_or(DVec4::W));
    DMat4::from_scale_rotation_translation(scale.as_dvec3(), rotation, translation.as_dvec3())
}
