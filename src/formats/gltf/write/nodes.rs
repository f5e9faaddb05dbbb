//! The node tree, with the meshes, lights and cameras that hang in it.

use std::collections::{BTreeMap, BTreeSet};

use glam::{Affine2, DMat4, Quat, Vec2, Vec3, Vec4, Vec4Swizzles};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Index, Node, extensions};

use super::cameras;
use super::glb::{Glb, Written, extras, kept};
use crate::formats::gltf::baked::{LightExtras, NodeExtras};
use crate::formats::gltf::document::parsed;
use crate::formats::gltf::marks;
use crate::scene::{self, Bounds, Light, LightKind, Mesh, Pages, Placement, Profile, Scene};
use crate::surface::{TextureSpace, with_tangents};

pub fn add_all(glb: &mut Glb, scene: &Scene, pages: Pages, lightmap_set: usize, version: u32) -> Written<()> {
    let (sources, meshes) = (&scene.source.nodes, || scene.meshes.iter().filter(|mesh| !mesh.triangles.is_empty()));
    let worlds = scene.source.world_transforms();
    // Readers take the first camera for the view.
    if let Some(view) = scene.camera.filter(|view| !cameras::is_first(view, sources, &worlds)) {
        let ([right, up, back], camera) = (view.axes(), Some(cameras::add(glb, cameras::of_view(&view, scene))));
        glb.root.push(Node { camera, ..placed("camera", view.eye, Quat::from_rotation_axes(right, up, back)) });
    }
    let first = glb.root.nodes.len();
    let source_of = |mesh: &Mesh| mesh.origin.node.filter(|&node| node < sources.len());
    add_source_nodes(glb, sources, &worlds, meshes().filter_map(source_of));

    let (is_placed, mut holders) = (version > 1, BTreeMap::new());
    for mesh in meshes() {
        let on_page = Placement { page: mesh.placement.page, ..Placement::default() };
        // A node has one page, so its meshes on other pages go to children.
        let node = match source_of(mesh).map(|node| first + node) {
            None => glb
                .root
                .push(Node { extras: kept(marks::with_baking(None, mesh.baking).as_ref()), ..named(&mesh.name) })
                .value(),
            Some(node) => *holders.entry((node, on_page.page)).or_insert_with(|| {
                if glb.root.nodes[node].mesh.is_none() {
                    return node;
                }
                let child = glb.root.push(named(&format!("{} (page {})", mesh.name, on_page.page)));
                glb.root.nodes[node].children.get_or_insert_default().push(child);
                child.value()
            }),
        };
        if !mesh.baking.has_lightmap() {
            glb.root.nodes[node].extras =
                kept(marks::with_baking(parsed(&glb.root.nodes[node].extras).as_ref(), mesh.baking).as_ref());
        } else if is_placed {
            let ours = NodeExtras { tex_coord: lightmap_set, own_uvs: false, lightmaps: vec![on_page.into()] };
            glb.root.nodes[node].extras = extras(parsed(&glb.root.nodes[node].extras).as_ref(), ours)?;
        }
        let empty = json::Mesh {
            name: Some(mesh.name.clone()),
            primitives: Vec::new(),
            weights: None,
            extensions: None,
            extras: kept(source_of(mesh).and_then(|node| sources[node].mesh_extras.as_ref())),
        };
        let index = *glb.root.nodes[node].mesh.get_or_insert_with(|| Index::push(&mut glb.root.meshes, empty));
        let primitive = primitive(glb, scene, mesh, lightmap_set, |uv| pages.to_file(on_page, uv));
        glb.root.meshes[index.value()].primitives.push(primitive);
    }
    scene.lights.iter().try_for_each(|light| add_light(glb, light))?;

    let children: BTreeSet<_> = glb.root.nodes.iter().flat_map(|node| node.children.iter().flatten()).collect();
    let nodes = (0..glb.root.nodes.len() as u32).map(Index::new).filter(|node| !children.contains(node)).collect();
    let extras = kept(scene.source.scene_extras.as_ref());
    glb.root.scene = Some(glb.root.push(json::Scene { nodes, name: None, extensions: None, extras }));
    Ok(())
}

/// Meshes are in world space, so the nodes that are `drawn`, and those above them, lose their transforms. All others stay
/// where they are in the world.
fn add_source_nodes(glb: &mut Glb, sources: &[scene::Node], worlds: &[DMat4], drawn: impl Iterator<Item = usize>) {
    let (first, mut is_flattened) = (glb.root.nodes.len(), vec![false; sources.len()]);
    drawn.for_each(|node| is_flattened[node] = true);
    for (index, source) in sources.iter().enumerate().rev() {
        if let Some(parent) = source.parent {
            is_flattened[parent] |= is_flattened[index];
        }
    }
    let mut adopted = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let camera = source.camera.map(|projection| cameras::add(glb, projection));
        let node = if is_flattened[index] {
            adopted.extend(camera.map(|_| (index, Node { camera, ..transformed(&source.name, worlds[index]) })));
            named(&source.name)
        } else {
            let is_topmost = source.parent.is_some_and(|parent| is_flattened[parent]);
            Node { camera, ..transformed(&source.name, if is_topmost { worlds[index] } else { source.transform }) }
        };
        let written = glb.root.push(Node { extras: kept(marks::for_node(source).as_ref()), ..node });
        if let Some(parent) = source.parent {
            glb.root.nodes[first + parent].children.get_or_insert_default().push(written);
        }
    }
    // A camera on a node that lost its transform moves to a child that has it.
    for (parent, camera) in adopted {
        let written = glb.root.push(camera);
        glb.root.nodes[first + parent].children.get_or_insert_default().insert(0, written);
    }
}

fn named(name: &str) -> Node {
    Node { name: Some(name.into()), ..Default::default() }
}

/// glTF allows no shear, so any is dropped.
fn transformed(name: &str, transform: DMat4) -> Node {
    if transform == DMat4::IDENTITY {
        return named(name);
    }
    let (scale, rotation, translation) = transform.to_scale_rotation_translation();
    let finite = |vector: glam::DVec3| Some(vector.as_vec3()).filter(|vector| vector.is_finite());
    let rotation = Quat::from_vec4(Vec4::from(rotation.as_quat()).normalize_or(Vec4::W));
    Node { scale: finite(scale).map(Vec3::into), ..placed(name, finite(translation).unwrap_or_default(), rotation) }
}

fn primitive(
    glb: &mut Glb,
    scene: &Scene,
    mesh: &Mesh,
    lightmap_set: usize,
    to_page: impl Fn(Vec2) -> Vec2,
) -> Primitive {
    // Left to themselves, engines would each make slightly different tangents.
    let normal_map = scene.materials[mesh.material].normal_map.as_ref().filter(|_| mesh.tangents.is_empty());
    let completed = normal_map.map(|map| {
        with_tangents(
            mesh,
            TextureSpace { set: map.texture.uv_set, transform: Affine2::IDENTITY },
            crate::TangentMethod::Mikktspace,
        )
    });
    let mesh = completed.as_ref().unwrap_or(mesh);
    let normals: Vec<_> = mesh.normals.iter().map(|normal| normal.normalize()).collect();
    let (positions, bounds) = (glb.attribute(&mesh.positions), Bounds::of(mesh.positions.iter().copied()));
    let accessor = &mut glb.root.accessors[positions.value()];
    (accessor.min, accessor.max) = (Some(bounds.min.to_array().into()), Some(bounds.max.to_array().into()));
    let mut attributes = vec![(Semantic::Positions, positions), (Semantic::Normals, glb.attribute(&normals))];

    let vertices = 0..mesh.positions.len();
    let mut sets: Vec<Vec<Vec2>> =
        (0..lightmap_set).map(|set| vertices.clone().map(|vertex| mesh.uv(set, vertex)).collect()).collect();
    if mesh.baking.has_lightmap() && !mesh.lightmap_uvs.is_empty() {
        sets.push(mesh.lightmap_uvs.iter().map(|uvs| to_page(uvs.xy())).collect());
        let has_backs = scene.materials[mesh.material].double_sided;
        sets.extend(has_backs.then(|| mesh.lightmap_uvs.iter().map(|uvs| to_page(uvs.zw())).collect()));
    }
    attributes.extend((0..).zip(&sets).map(|(set, uvs)| (Semantic::TexCoords(set), glb.attribute(uvs))));
    if !mesh.tangents.is_empty() {
        let unit = |(tangent, normal): (&Vec4, &Vec3)| {
            tangent.truncate().normalize_or(normal.any_orthonormal_vector()).extend(1f32.copysign(tangent.w))
        };
        let tangents: Vec<_> = mesh.tangents.iter().zip(&normals).map(unit).collect();
        attributes.push((Semantic::Tangents, glb.attribute(&tangents)));
    }
    if !mesh.colors.is_empty() {
        let colors: Vec<_> = mesh.colors.iter().map(|color| color.clamp(Vec4::ZERO, Vec4::ONE)).collect();
        attributes.push((Semantic::Colors(0), glb.attribute(&colors)));
    }
    Primitive {
        attributes: BTreeMap::from_iter(attributes.into_iter().map(|(semantic, index)| (Valid(semantic), index))),
        indices: Some(glb.indices(&mesh.triangles)),
        material: Some(Index::new(mesh.material as u32)),
        mode: Valid(json::mesh::Mode::Triangles),
        targets: None,
        extensions: None,
        extras: None,
    }
}

fn placed(name: &str, position: Vec3, rotation: Quat) -> Node {
    let rotation = Some(json::scene::UnitQuaternion(rotation.normalize().into()));
    Node { name: Some(name.into()), translation: Some(position.into()), rotation, ..Default::default() }
}

pub fn add_light(glb: &mut Glb, light: &Light) -> Written<()> {
    let widest = std::f32::consts::FRAC_PI_2.next_down();
    let (kind, spot) = match light.kind {
        LightKind::Directional { .. } => (punctual::Type::Directional, None),
        LightKind::Point { .. } => (punctual::Type::Point, None),
        LightKind::Spot { inner_angle, outer_angle, .. } => {
            let outer_cone_angle = outer_angle.clamp(1e-4, widest);
            let inner_cone_angle = inner_angle.clamp(0.0, outer_cone_angle - 1e-5);
            (punctual::Type::Spot, Some(punctual::Spot { inner_cone_angle, outer_cone_angle }))
        }
        // glTF has no area light, and this is the nearest that it has.
        LightKind::Area { .. } => {
            (punctual::Type::Spot, Some(punctual::Spot { inner_cone_angle: 0.0, outer_cone_angle: widest }))
        }
    };
    let theirs = marks::with_mode(marks::with_group(light.extras.as_ref(), &light.group), light.mode);
    let profile = light.profile.as_ref().map(Profile::to_text);
    let ours = LightExtras { radius: light.radius, size: light.size().map(Vec2::into), profile, decay: light.decay };
    // glTF keeps a colour within 0..1.
    let peak = light.color.max_element().max(1.0);
    let written = punctual::Light {
        name: Some(light.name.clone()),
        color: (light.color / peak).into(),
        intensity: light.intensity * peak,
        range: light.range.filter(|range| range.is_finite() && kind != punctual::Type::Directional),
        type_: Valid(kind),
        spot,
        extensions: None,
        extras: extras(theirs.as_ref(), ours)?,
    };
    glb.use_extension("KHR_lights_punctual");
    let khr_lights_punctual = Some(punctual::KhrLightsPunctual { light: glb.root.push(written) });
    glb.root.push(Node {
        extensions: Some(extensions::scene::Node { khr_lights_punctual, ..Default::default() }),
        extras: kept(marks::with_mask_channel(None, light.mask_channel).as_ref()),
        ..placed(&light.name, light.position().unwrap_or_default(), rotation_of(light))
    });
    Ok(())
}

/// A node's light shines along its -Z.
fn rotation_of(light: &Light) -> Quat {
    let (forward, up) = (light.forward(), light.up());
    match light.kind {
        _ if light.profile.is_some() || light.size().is_some() => {
            Quat::from_rotation_axes(forward.cross(up), up, -forward)
        }
        LightKind::Point { .. } => Quat::IDENTITY,
        _ => Quat::from_rotation_arc(Vec3::NEG_Z, forward),
    }
}
