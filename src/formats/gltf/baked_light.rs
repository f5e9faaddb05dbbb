//! Reads the light that a baked file holds.

use glam::{UVec2, Vec3, Vec4};
use gltf::json::Index;
use half::f16;
use rayon::prelude::*;

use super::super::Parsed;
use super::baked::{
    EnvironmentExtras, LightmapExtras, NodeExtras, PlacementExtras, ProbeExtras, ProbeStorage, SceneExtras, ViewExtras,
    is_intact, of_root, ours, texels,
};
use super::document::Document;
use super::light_images::LightImage;
use super::packing::unpack;
use super::{ktx, probe_table};
use crate::limits;
use crate::scene::probes::{PLANES, Probe, Probes};
use crate::scene::{
    Bounds, Camera, Environment, GroupLight, Image, Lightmap, LightmapLayer, Mesh, Node, Pages, Panorama, Placement,
    Role, Scene,
};

pub(super) fn restore(document: &Document, scene: &mut Scene) -> Parsed<()> {
    let Some(extras) = of_root::<SceneExtras>(document)? else { return Ok(()) };
    (scene.sky, scene.exposure, scene.prefers_radiosity) = (extras.sky.into(), extras.exposure, true);
    scene.is_exposure_stated = extras.is_exposure_stated;
    if let Some(ViewExtras { eye, target, up, fov }) = extras.view {
        scene.camera = Some(Camera { eye: eye.into(), target: target.into(), up: up.into(), fov });
    }
    let has_light = match extras.lightmap.compressed {
        true => LightImage::Irradiance { group: 0, page: 0 }.find(document).is_some(),
        false => is_intact(document)?,
    };
    if !has_light {
        let lost = "another program has dropped its lightmap, height maps and environment map, so its light must be solved again";
        scene.warnings.push(lost.to_owned());
        return Ok(());
    }
    let mut lightmap = lightmap(document, &extras.lightmap, extras.version > 1)?;
    lightmap.landform = extras.lightmap.landform;
    if lightmap.landform.is_some_and(|landform| !(landform.width.is_normal() && landform.width > 0.0)) {
        return Err("its lightmap is damaged: the `width` of its `landform` must be above 0".into());
    }
    let groups = lightmap.by_group().len();
    lightmap.probes = extras.probes.map(|stored| probes(document, &stored, groups)).transpose()?;
    scene.environment = extras.environment.map(|stored| environment(document, &stored)).transpose()?;
    if Lightmap::mask_channels(&scene.lights) > extras.lightmap.mask_channels.unwrap_or(0) {
        return Err("its lightmap is damaged: a light's channel is not in its shadow mask".into());
    }
    let of_node = |node: &Node| match extras.version {
        ..=1 => Ok(Some(NodeExtras {
            tex_coord: extras.lightmap.tex_coord,
            own_uvs: false,
            lightmaps: vec![Placement::default().into()],
        })),
        _ => node.index_in_file.map_or(Ok(None), |index| {
            ours(&document.root.nodes[index].extras).map_err(|cause| format!("node {index}: {cause}"))
        }),
    };
    let nodes = scene.source.nodes.iter().map(of_node).collect::<Parsed<Vec<_>>>()?;
    let mut outcome = Ok(());
    let is_instanced = scene.meshes.iter().any(|mesh| !mesh.instances.is_empty());
    let mut place_all = |scene: &mut Scene| outcome = place_meshes(&mut scene.meshes, &nodes, lightmap.pages());
    // Only instances can be split into more meshes, which the file must then be told of.
    if is_instanced {
        scene.restate(place_all)
    } else {
        place_all(scene)
    }
    outcome?;
    match scene.meshes.iter().find(|mesh| mesh.baking.has_lightmap() && mesh.lightmap_uvs.is_empty()) {
        Some(mesh) => scene
            .warnings
            .push(format!("the mesh `{}` was not in the bake, so the light must be solved again", mesh.name)),
        None => scene.lightmap = Some(lightmap),
    }
    Ok(())
}

fn lightmap(document: &Document, stored: &LightmapExtras, is_packed: bool) -> Parsed<Lightmap> {
    let pages @ Pages { size, count } = Pages { size: stored.size.into(), count: stored.pages.unwrap_or(1) };
    if !pages.is_within_limits() {
        let side = limits::LIGHTMAP_SIDE;
        return Err(format!("its lightmap's size, {count} of {}x{}, is outside 1 to {side} a side", size.x, size.y));
    }
    let stacked = size * UVec2::new(1, count);
    stored.check_size()?;
    if stored.scale <= 0.0 {
        return Err(format!("its lightmap is damaged: its `scale` is {:e}, and must be above 0", stored.scale));
    }
    let joined = |halves: Vec<[f16; 3]>, value: &dyn Fn(f32) -> f32| {
        let texel = |halves: [f16; 3]| Vec3::from(halves.map(|half| value(half.to_f32())));
        Some(Vec::from_iter(pages.join(&halves).into_iter().map(texel)))
            .filter(|values| values.iter().all(|value| value.is_finite()))
            .ok_or_else(|| "its lightmap holds values that are not finite".to_owned())
    };
    let image = |view: usize, scale: f32, is_packed: bool| {
        let halves = match is_packed {
            true => unpack(document.view(Index::new(view as u32))?, stacked.element_product() as usize)
                .ok_or_else(|| format!("the packed lightmap in buffer view {view} is damaged"))?,
            false => texels::<[f16; 3]>(document, view, stacked)?,
        };
        joined(halves, &|value| value * scale)
    };
    let compressed_light = |group: usize| {
        let decode = |file: &[u8]| ktx::read_uastc_hdr(file, size);
        let irradiance = all_pages(document, count, |page| LightImage::Irradiance { group, page }, decode)?;
        let direction = all_pages(document, count, |page| LightImage::Direction { group, page }, decode)?;
        let indirect = LightmapLayer {
            irradiance: joined(irradiance, &|value| value * stored.scale)?,
            direction: joined(direction, &|value| value.max(f16::MIN_POSITIVE.to_f32()).log2())?,
        };
        Parsed::Ok(GroupLight { indirect, lamps: None })
    };
    let light = |indirect: Option<[usize; 2]>, lamps: Option<[usize; 2]>, is_packed: bool| {
        let indirect = indirect.ok_or("its lightmap lacks a layer")?;
        let layer = |[irradiance, direction]: [usize; 2]| {
            Parsed::Ok(LightmapLayer {
                irradiance: image(irradiance, stored.scale, is_packed)?,
                direction: image(direction, 1.0, is_packed)?,
            })
        };
        Parsed::Ok(GroupLight { indirect: layer(indirect)?, lamps: lamps.map(layer).transpose()? })
    };
    let lights = match &stored.groups[..] {
        groups if stored.compressed => (0..groups.len().max(1)).map(compressed_light).collect::<Parsed<_>>()?,
        [] | [_] => vec![light(stored.indirect, stored.lamps, is_packed)?],
        groups => groups.par_iter().map(|group| light(group.indirect, group.lamps, true)).collect::<Parsed<_>>()?,
    };
    let names = stored.groups.iter().map(|group| group.name.clone()).collect();
    Ok(Lightmap {
        pages: stored.pages.map(|_| pages),
        has_merged_lamps: stored.merged_lamps,
        has_soft_sun: !stored.sharp_sun,
        is_indirect_only: stored.live_lamps,
        shadow_mask: stored.mask_channels.map_or(Ok(Vec::new()), |channels| shadow_mask(document, pages, channels))?,
        ..Lightmap::new(pages.image_size(), names, lights)
    })
}

/// The texels of one page after another.
fn all_pages<T: Send>(
    document: &Document,
    count: u32,
    image_of: impl Fn(u32) -> LightImage + Sync,
    decode: impl Fn(&[u8]) -> Option<Vec<T>> + Sync,
) -> Parsed<Vec<T>> {
    let pages = (0..count).into_par_iter().map(|page| image_of(page).read(document, &decode));
    Ok(pages.collect::<Parsed<Vec<_>>>()?.into_iter().flatten().collect())
}

fn shadow_mask(document: &Document, pages: Pages, channels: usize) -> Parsed<Vec<[u8; 4]>> {
    if ![1, 2, 4].contains(&channels) {
        return Err(format!("its lightmap is damaged: a shadow mask cannot have {channels} channels"));
    }
    let decode = |file: &[u8]| {
        let (_, bytes) = ktx::read_bytes(file, channels).filter(|(size, _)| *size == pages.size)?;
        let widened = |texel: &[u8]| std::array::from_fn(|channel| texel.get(channel).copied().unwrap_or(0));
        Some(bytes.chunks(channels).map(widened).collect())
    };
    Ok(pages.join(&all_pages(document, pages.count, |page| LightImage::Mask { page }, decode)?))
}

fn environment(document: &Document, stored: &EnvironmentExtras) -> Parsed<Environment> {
    let unturned = match stored.map {
        Some(view) => {
            let image = Image::decode("environment", document.view(Index::new(view))?.to_vec());
            Environment::from_image(&image.map_err(|cause| format!("its environment map {cause}"))?)
        }
        None => {
            let (size, texels) = LightImage::Environment.read(document, ktx::read_shared_exponents)?;
            let scale = stored.scale.unwrap_or(1.0).clamp(0.0, 1e20);
            Environment::new(Panorama { size, texels: texels.into_iter().map(|texel| texel * scale).collect() })
        }
    };
    Ok(Environment { rotation: stored.rotation, intensity: stored.intensity, ..unturned })
}

fn probes(document: &Document, stored: &ProbeExtras, groups: usize) -> Parsed<Probes> {
    let bounds = Bounds::of(stored.bounds.map(Vec3::from));
    let probes = match stored.storage {
        ProbeStorage::Views { places, planes, ref harmonics } => {
            let count = document.view(Index::new(places as u32))?.len() / size_of::<Vec4>();
            let size = UVec2::new(count.min(limits::PROBES) as u32, 1);
            let places = texels::<[f32; 4]>(document, places, size)?;
            let planes = texels::<[[f16; 3]; PLANES]>(document, planes, size)?;
            let probe = |([x, y, z, reach], planes): ([f32; 4], [[f16; 3]; PLANES])| Probe {
                position: Vec3::new(x, y, z),
                reach,
                planes: planes.map(|plane| plane.map(f16::to_f32).into()),
            };
            let lights = harmonics.iter().take(groups).map(|&view| texels(document, view, size));
            Probes {
                bounds,
                places: places.into_iter().zip(planes).map(probe).collect(),
                lights: lights.collect::<Parsed<_>>()?,
            }
        }
        ProbeStorage::Table { count } => LightImage::Probes.read(document, |file| {
            let (_, bytes) = ktx::read_bytes(file, 1)?;
            let is_whole = count <= limits::PROBES && bytes.len() >= probe_table::bytes_for(count, groups);
            is_whole.then(|| probe_table::unpack(&bytes, bounds, count, groups))
        })?,
    };
    let is_sound = |probe: &Probe| probe.position.is_finite() && probe.reach.is_normal() && probe.reach > 0.0;
    let is_finite =
        probes.lights.iter().all(|light| bytemuck::cast_slice::<_, f32>(light).iter().all(|value| value.is_finite()));
    let is_whole =
        !probes.places.is_empty() && is_finite && probes.lights.len() == groups && probes.places.iter().all(is_sound);
    Some(probes).filter(|_| is_whole).ok_or_else(|| "its probes are damaged".to_owned())
}

/// Gives each mesh its lightmap coordinates. `nodes` has what the bake left on each node.
fn place_meshes(meshes: &mut Vec<Mesh>, nodes: &[Option<NodeExtras>], pages: Pages) -> Parsed<()> {
    let extras_of = |node: Option<usize>| nodes[node?].as_ref();
    let uv_set_of = |node| extras_of(node).map(|extras| (extras.tex_coord, extras.own_uvs));
    for (mut mesh, uv_set) in std::mem::take(meshes).into_iter().flat_map(|mesh| mesh.split_by_node(uv_set_of)) {
        match uv_set {
            Some((set, is_own)) => take_lightmap_uvs(&mut mesh, set, is_own)
                .and_then(|()| {
                    place_in_lightmap(&mut mesh, pages, |node, copy| placement(extras_of(node)?, copy, pages))
                })
                .ok_or_else(|| format!("the mesh `{}` has lost its lightmap coordinates", mesh.name))?,
            // Older bakes left a node to the probes for any keyframes, also those that move nothing.
            None if (mesh.baking.is_animated || mesh.baking.has_keyframes) && mesh.baking.role.is_none() => {
                mesh.baking.role = Some(Role::Dynamic)
            }
            None => {}
        }
        meshes.push(mesh);
    }
    Ok(())
}

/// Moves them out of the mesh's texture coordinate sets, unless the source had them there.
fn take_lightmap_uvs(mesh: &mut Mesh, set: usize, is_own: bool) -> Option<()> {
    let fronts = mesh.uv_sets.get(set)?;
    let backs = mesh.uv_sets.get(set + 1).filter(|_| !is_own).unwrap_or(fronts);
    mesh.lightmap_uvs = fronts.iter().zip(backs).map(|(&front, &back)| Vec4::from((front, back))).collect();
    if !is_own {
        mesh.uv_sets.truncate(set);
    }
    Some(())
}

fn placement(node: &NodeExtras, copy: usize, pages: Pages) -> Option<Placement> {
    let PlacementExtras { page, scale, offset } = *node.lightmaps.get(copy)?;
    let own_set = node.own_uvs.then_some(node.tex_coord);
    let placement = Placement { page, scale: scale.into(), offset: offset.into(), own_set };
    let is_finite = placement.scale.is_finite() && placement.offset.is_finite();
    (page < pages.count && is_finite && placement.scale.min_element() > 0.0).then_some(placement)
}

/// Each instance gets its own place. A mesh without any has its coordinates moved there.
fn place_in_lightmap(
    mesh: &mut Mesh,
    pages: Pages,
    placement_of: impl Fn(Option<usize>, usize) -> Option<Placement>,
) -> Option<()> {
    for instance in &mut mesh.instances {
        instance.lightmap = Some((pages, placement_of(instance.node, instance.copy)?));
    }
    if mesh.instances.is_empty() {
        mesh.place_in_lightmap(pages, placement_of(mesh.origin.node, mesh.origin.copy)?);
    }
    mesh.lightmap_uvs.iter().all(|uvs| uvs.is_finite()).then_some(())
}
