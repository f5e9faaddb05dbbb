//! The node tree, with the meshes, lights and camera that hang in it.

use std::collections::BTreeMap;

use glam::{Affine2, Quat, Vec2, Vec3, Vec4, Vec4Swizzles};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Index, Node, extensions};

use super::glb::{Glb, Written, extras};
use crate::formats::gltf::baked::LightExtras;
use crate::scene::{Bounds, Camera, Light, LightKind, Mesh, Scene};
use crate::surface::{TextureSpace, with_tangents};

/// Meshes are in world space, so the source's nodes are written without their transforms.
pub fn add_all(glb: &mut Glb, scene: &Scene, lightmap_set: usize) -> Written<()> {
    let (named, sources) = (|name: &str| Node { name: Some(name.into()), ..Default::default() }, &scene.source.nodes);
    glb.root.nodes = sources.iter().map(|node| named(&node.name)).collect();
    for (index, parent) in (0..).zip(sources).filter_map(|(index, node)| Some((index, node.parent?))) {
        glb.root.nodes[parent].children.get_or_insert_default().push(Index::new(index));
    }
    for mesh in scene.meshes.iter().filter(|mesh| !mesh.triangles.is_empty()) {
        let node = mesh.origin.node.filter(|&node| node < sources.len());
        let node = node.unwrap_or_else(|| glb.root.push(named(&mesh.name)).value());
        let empty = json::Mesh {
            name: Some(mesh.name.clone()),
            primitives: Vec::new(),
            weights: None,
            extensions: None,
            extras: None,
        };
        let index = *glb.root.nodes[node].mesh.get_or_insert_with(|| Index::push(&mut glb.root.meshes, empty));
        let primitive = primitive(glb, scene, mesh, lightmap_set);
        glb.root.meshes[index.value()].primitives.push(primitive);
    }
    scene.lights.iter().try_for_each(|light| add_light(glb, light))?;
    scene.camera.iter().for_each(|camera| add_camera(glb, camera, scene));

    let is_root = |&node: &u32| sources.get(node as usize).is_none_or(|node| node.parent.is_none());
    let nodes = (0..glb.root.nodes.len() as u32).filter(is_root).map(Index::new).collect();
    glb.root.scene = Some(glb.root.push(json::Scene { nodes, name: None, extensions: None, extras: None }));
    Ok(())
}

fn primitive(glb: &mut Glb, scene: &Scene, mesh: &Mesh, lightmap_set: usize) -> Primitive {
    // Left to themselves, engines would each make slightly different tangents.
    let normal_map = scene.materials[mesh.material].normal_map.as_ref().filter(|_| mesh.tangents.is_empty());
    let completed = normal_map
        .map(|map| with_tangents(mesh, TextureSpace { set: map.texture.uv_set, transform: Affine2::IDENTITY }));
    let mesh = completed.as_ref().unwrap_or(mesh);
    let normals: Vec<_> = mesh.normals.iter().map(|normal| normal.normalize()).collect();
    let (positions, bounds) = (glb.attribute(&mesh.positions), Bounds::of(mesh.positions.iter().copied()));
    let accessor = &mut glb.root.accessors[positions.value()];
    (accessor.min, accessor.max) = (Some(bounds.min.to_array().into()), Some(bounds.max.to_array().into()));
    let mut attributes = vec![(Semantic::Positions, positions), (Semantic::Normals, glb.attribute(&normals))];

    let vertices = 0..mesh.positions.len();
    let mut sets: Vec<Vec<Vec2>> =
        (0..lightmap_set).map(|set| vertices.clone().map(|vertex| mesh.uv(set, vertex)).collect()).collect();
    sets.push(mesh.lightmap_uvs.iter().map(|uvs| uvs.xy()).collect());
    sets.extend(
        scene.materials[mesh.material].double_sided.then(|| mesh.lightmap_uvs.iter().map(|uvs| uvs.zw()).collect()),
    );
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

fn add_light(glb: &mut Glb, light: &Light) -> Written<()> {
    let (kind, position, direction, spot) = match light.kind {
        LightKind::Directional { direction } => (punctual::Type::Directional, Vec3::ZERO, direction, None),
        LightKind::Point { position } => (punctual::Type::Point, position, Vec3::NEG_Z, None),
        LightKind::Spot { position, direction, inner_angle, outer_angle } => {
            let outer_cone_angle = outer_angle.clamp(1e-4, std::f32::consts::FRAC_PI_2.next_down());
            let inner_cone_angle = inner_angle.clamp(0.0, outer_cone_angle - 1e-5);
            (punctual::Type::Spot, position, direction, Some(punctual::Spot { inner_cone_angle, outer_cone_angle }))
        }
    };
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
        extras: extras(LightExtras { radius: light.radius })?,
    };
    glb.use_extension("KHR_lights_punctual");
    let khr_lights_punctual = Some(punctual::KhrLightsPunctual { light: glb.root.push(written) });
    glb.root.push(Node {
        extensions: Some(extensions::scene::Node { khr_lights_punctual, ..Default::default() }),
        ..placed(&light.name, position, Quat::from_rotation_arc(Vec3::NEG_Z, direction.normalize()))
    });
    Ok(())
}

fn add_camera(glb: &mut Glb, camera: &Camera, scene: &Scene) {
    let perspective = json::camera::Perspective {
        yfov: camera.fov.to_radians(),
        znear: (1e-3 * scene.bounds().diagonal()).max(1e-6),
        zfar: None,
        aspect_ratio: None,
        extensions: None,
        extras: None,
    };
    let index = glb.root.push(json::Camera {
        type_: Valid(json::camera::Type::Perspective),
        perspective: Some(perspective),
        orthographic: None,
        name: None,
        extensions: None,
        extras: None,
    });
    let [right, up, back] = camera.axes();
    glb.root
        .push(Node { camera: Some(index), ..placed("camera", camera.eye, Quat::from_rotation_axes(right, up, back)) });
}
