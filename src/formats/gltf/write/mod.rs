//! Writes a baked scene: a GLB, and its lightmap as EXR files. docs/baked-files.md describes them.

mod glb;
mod materials;

use std::io::Write;
use std::path::{Path, PathBuf};

use glam::{Affine2, Quat, Vec2, Vec3, Vec4};
use half::f16;
use image::{ImageFormat, Rgb32FImage};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::formats::gltf::baked::{LightmapExtras, SceneExtras, VERSION};
use crate::output::{self, Staged};
use crate::scene::{Camera, Light, LightKind, Lightmap, Mesh, Scene};
use crate::surface::{TextureSpace, with_tangents};
use crate::{Error, Result};
use glb::Glb;

pub fn save(scene: &Scene, path: &Path) -> Result<Vec<PathBuf>> {
    scene.check_with_lightmap()?;
    let lightmap = scene.lightmap.as_ref().ok_or_else(|| Error::file(path, "the scene has no lightmap to save"))?;
    let exr = |texels: Vec<Vec3>| {
        let picture =
            Rgb32FImage::from_raw(lightmap.size.x, lightmap.size.y, bytemuck::cast_vec(texels)).unwrap_or_default();
        output::encode(&picture.into(), ImageFormat::OpenExr).map_err(|error| error.to_string())
    };
    let files: [(PathBuf, &(dyn Fn() -> _ + Sync)); 3] = [
        (path.with_extension("irradiance.exr"), &|| exr(lightmap.irradiance())),
        (path.with_extension("direction.exr"), &|| exr(lightmap.direction())),
        (path.to_owned(), &|| model(scene, lightmap)),
    ];
    let stage = |(path, encode): &(PathBuf, &(dyn Fn() -> std::result::Result<Vec<u8>, String> + Sync))| {
        let bytes = encode().map_err(|cause| Error::file(path, cause))?;
        Staged::new(path, |file| file.write_all(&bytes))
    };
    files.par_iter().map(stage).collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Staged::commit)?;
    Ok(files.into_iter().map(|(path, _)| path).rev().collect())
}

fn model(scene: &Scene, lightmap: &Lightmap) -> std::result::Result<Vec<u8>, String> {
    let mut glb = Glb::default();
    let mut writer = materials::Writer::default();
    for material in &scene.materials {
        let material = writer.material(&mut glb, material)?;
        glb.push("materials", material);
    }
    // Engines expect a lightmap on the second set; it moves up only for materials that use that one.
    let sets_in_use = scene.materials.iter().flat_map(|material| material.textures()).map(|texture| texture.uv_set + 1);
    let lightmap_set = sets_in_use.max().unwrap_or(0).max(1);

    let mut nodes: Vec<_> =
        scene.nodes.iter().map(|node| (json!({ "name": node.name }), node.parent, Vec::new())).collect();
    for mesh in scene.meshes.iter().filter(|mesh| !mesh.triangles.is_empty()) {
        let node = mesh.node.filter(|&node| node < scene.nodes.len()).unwrap_or_else(|| {
            nodes.push((json!({ "name": mesh.name }), None, Vec::new()));
            nodes.len() - 1
        });
        nodes[node].2.push((&mesh.name, primitive(&mut glb, scene, mesh, lightmap_set)));
    }
    let lights: Vec<_> = scene.lights.iter().map(light).collect();
    for (index, (_, node)) in lights.iter().enumerate() {
        let mut node = node.clone();
        node["extensions"] = json!({ "KHR_lights_punctual": { "light": index } });
        nodes.push((node, None, Vec::new()));
    }
    if !lights.is_empty() {
        glb.use_extension("KHR_lights_punctual");
        glb.root["extensions"] =
            json!({ "KHR_lights_punctual": { "lights": Vec::from_iter(lights.into_iter().map(|light| light.0)) } });
    }
    nodes.extend(scene.camera.map(|view| (camera(&mut glb, &view, scene), None, Vec::new())));

    let parents: Vec<_> = nodes.iter().map(|node| node.1).collect();
    for (mut node, _, primitives) in nodes {
        if let Some((name, _)) = primitives.first() {
            let mesh =
                json!({ "name": name, "primitives": Vec::from_iter(primitives.iter().map(|primitive| &primitive.1)) });
            node["mesh"] = glb.push("meshes", mesh).into();
        }
        glb.push("nodes", node);
    }
    let mut roots = Vec::new();
    for (node, parent) in parents.into_iter().enumerate() {
        match parent {
            Some(parent) => _ = glb::append(&mut glb.root["nodes"][parent]["children"], node.into()),
            None => roots.push(node),
        }
    }
    glb.root["scene"] = glb.push("scenes", json!({ "nodes": roots })).into();
    let extras = SceneExtras {
        version: VERSION,
        sky: scene.sky.into(),
        exposure: scene.exposure,
        lightmap: store_lightmap(&mut glb, lightmap, lightmap_set),
    };
    glb.root["extras"] = json!({ "rugose": extras });
    glb.finish()
}

fn primitive(glb: &mut Glb, scene: &Scene, mesh: &Mesh, lightmap_set: usize) -> Value {
    // Left to themselves, engines would each make slightly different tangents.
    let normal_map = scene.materials[mesh.material].normal_map.as_ref().filter(|_| mesh.tangents.is_empty());
    let completed = normal_map
        .map(|map| with_tangents(mesh, TextureSpace { set: map.texture.uv_set, transform: Affine2::IDENTITY }));
    let mesh = completed.as_ref().unwrap_or(mesh);
    let normals: Vec<_> = mesh.normals.iter().map(|normal| normal.normalize()).collect();
    let mut attributes = json!({ "POSITION": glb.attribute(&mesh.positions), "NORMAL": glb.attribute(&normals) });
    let bounds = crate::scene::Bounds::of(mesh.positions.iter().copied());
    let positions = &mut glb.root["accessors"][attributes["POSITION"].as_u64().unwrap_or_default() as usize];
    (positions["min"], positions["max"]) = (json!(bounds.min.to_array()), json!(bounds.max.to_array()));

    let vertices = 0..mesh.positions.len();
    let mut sets: Vec<Vec<Vec2>> =
        (0..lightmap_set).map(|set| vertices.clone().map(|vertex| mesh.uv(set, vertex)).collect()).collect();
    sets.push(mesh.lightmap_uvs.iter().map(|uvs| Vec2::new(uvs.x, uvs.y)).collect());
    sets.extend(
        scene.materials[mesh.material]
            .double_sided
            .then(|| mesh.lightmap_uvs.iter().map(|uvs| Vec2::new(uvs.z, uvs.w)).collect()),
    );
    for (set, uvs) in sets.iter().enumerate().filter(|(_, uvs)| !uvs.is_empty()) {
        attributes[format!("TEXCOORD_{set}")] = glb.attribute(uvs).into();
    }
    if !mesh.tangents.is_empty() {
        let unit = |(tangent, normal): (&Vec4, &Vec3)| {
            tangent.truncate().normalize_or(normal.any_orthonormal_vector()).extend(1f32.copysign(tangent.w))
        };
        attributes["TANGENT"] = glb.attribute(&Vec::from_iter(mesh.tangents.iter().zip(&normals).map(unit))).into();
    }
    if !mesh.colors.is_empty() {
        attributes["COLOR_0"] =
            glb.attribute(&Vec::from_iter(mesh.colors.iter().map(|color| color.clamp(Vec4::ZERO, Vec4::ONE)))).into();
    }
    json!({ "attributes": attributes, "indices": glb.indices(&mesh.triangles), "material": mesh.material })
}

/// A node whose -Z axis points along `direction`.
fn placed(name: &str, position: Vec3, rotation: Quat) -> Value {
    json!({ "name": name, "translation": position.to_array(), "rotation": rotation.normalize().to_array() })
}

/// The light, and its node.
fn light(light: &Light) -> (Value, Value) {
    // glTF keeps a colour within 0..1.
    let peak = light.color.max_element().max(1.0);
    let mut described =
        json!({ "name": light.name, "color": (light.color / peak).to_array(), "intensity": light.intensity * peak });
    described["extras"] = json!({ "rugose": { "radius": light.radius } });
    let (kind, position, direction) = match light.kind {
        LightKind::Directional { direction } => ("directional", Vec3::ZERO, direction),
        LightKind::Point { position } => ("point", position, Vec3::NEG_Z),
        LightKind::Spot { position, direction, inner_angle, outer_angle } => {
            let outer = outer_angle.clamp(1e-4, std::f32::consts::FRAC_PI_2.next_down());
            described["spot"] =
                json!({ "innerConeAngle": inner_angle.clamp(0.0, outer - 1e-5), "outerConeAngle": outer });
            ("spot", position, direction)
        }
    };
    described["type"] = kind.into();
    if let Some(range) = light.range.filter(|range| range.is_finite() && kind != "directional") {
        described["range"] = range.into();
    }
    (described, placed(&light.name, position, Quat::from_rotation_arc(Vec3::NEG_Z, direction.normalize())))
}

fn camera(glb: &mut Glb, camera: &Camera, scene: &Scene) -> Value {
    let [right, up, back] = camera.axes();
    let mut node = placed("camera", camera.eye, Quat::from_rotation_axes(right, up, back));
    let perspective = json!({ "yfov": camera.fov.to_radians(), "znear": (1e-3 * scene.bounds().diagonal()).max(1e-6) });
    node["camera"] = glb.push("cameras", json!({ "type": "perspective", "perspective": perspective })).into();
    node
}

fn store_lightmap(glb: &mut Glb, lightmap: &Lightmap, tex_coord: usize) -> LightmapExtras {
    let scale = lightmap.half_float_scale();
    let mut store = |texels: &[Vec3], scale: f32| {
        let halves: Vec<_> = texels.par_iter().map(|texel| (texel / scale).to_array().map(f16::from_f32)).collect();
        glb.view(bytemuck::cast_slice(&halves), None)
    };
    let mut layer =
        |layer: &crate::scene::LightmapLayer| [store(&layer.irradiance, scale), store(&layer.direction, 1.0)];
    LightmapExtras {
        size: lightmap.size.into(),
        tex_coord,
        scale,
        surroundings: layer(&lightmap.surroundings),
        lamps: lightmap.lamps.as_ref().map(layer),
    }
}
