//! A folder of one material's textures, as ambientCG, Poly Haven and Substance deliver them.

mod names;
mod relief;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use self::names::{MapFile, Role};
use super::text::quoted;
use super::{files, geometry, maps};
use crate::error::brief_list;
use crate::scene::Shape;
use crate::scene::{
    Camera, Channel, Height, HeightSource, Image, Material, Mesh, Node, NormalConvention, NormalMap, Scene, Shading,
    Source, Texture,
};
use crate::{Error, Result};

/// Shows the material in a folder on a shape.
pub(crate) fn load_folder(path: &Path, shape: Shape) -> Result<Scene> {
    let mut scene = shape_scene(shape);
    let found = material_from_folder(path, &mut scene.notes)?;
    if shape == Shape::Plane {
        // The plane takes the texture's proportions, and so still shows one repeat.
        let mesh = &mut scene.meshes[0];
        mesh.positions.iter_mut().for_each(|position| position.z /= found.aspect);
        mesh.uv_sets[0].iter_mut().for_each(|uv| uv.y /= found.aspect);
        // Close and low, where parallax shows, and with one edge in view, where displacement does.
        let near = found.aspect.recip().min(1.0);
        scene.camera = Some(Camera::new(Vec3::new(0.42, 0.5, 1.12) * near, Vec3::new(0.06, -0.1, 0.14) * near, 40.0));
    }
    scene.materials[0] = found.fit_to(&mut scene.meshes, 0, None);
    Ok(scene)
}

/// A shape in the default material.
pub(super) fn shape_scene(shape: Shape) -> Scene {
    let mesh = Mesh { origin: crate::scene::Origin { node: Some(0), ..Default::default() }, ..shape.mesh() };
    let source = Source { nodes: vec![Node::named(mesh.name.clone(), None)], ..Source::default() };
    Scene { meshes: vec![mesh], materials: vec![Material::default()], source, ..Scene::default() }
}

/// A material whose relief has a depth relative to its textures, but not yet in scene units.
#[derive(Clone)]
pub(crate) struct FolderMaterial {
    material: Material,
    /// In widths of the texture.
    depth: Option<f32>,
    /// The textures' width over their height.
    aspect: f32,
}

impl FolderMaterial {
    /// The factor on texture coordinates that keeps its texels square.
    pub fn aspect_factor(&self) -> Vec2 {
        Vec2::new(1.0, self.aspect)
    }

    /// Sizes the relief for the meshes of material `index`, and stretches their coordinates to keep texels square.
    pub fn fit_to(self, meshes: &mut [Mesh], index: usize, triplanar_width: Option<f32>) -> Material {
        geometry::scale_uvs(meshes, index, 1, self.aspect_factor());
        self.laid(meshes, index, triplanar_width, 0, Affine2::IDENTITY)
    }

    /// Lays the maps on those meshes by a `transform` of one set of their coordinates, and sizes the relief for that.
    pub fn laid(
        mut self,
        meshes: &[Mesh],
        index: usize,
        triplanar_width: Option<f32>,
        uv_set: usize,
        transform: Affine2,
    ) -> Material {
        self.material.place_maps(uv_set, transform);
        if let Some(height) = &mut self.material.height {
            let width = height.texture().and_then(|texture| geometry::repeat_width(meshes, index, texture));
            height.scale = self.depth.zip(triplanar_width.or(width)).map(|(depth, width)| depth * width);
        }
        self.material
    }
}

/// Reads the maps in a folder, and says in `notes` what it took each to be.
pub(crate) fn material_from_folder(path: &Path, notes: &mut Vec<String>) -> Result<FolderMaterial> {
    let files = choose_files(path, notes)?;
    let open = |(&role, file): (&Role, &MapFile)| Image::open(&file.path).map(|image| (role, Arc::new(image)));
    let images: BTreeMap<_, _> = files.par_iter().map(open).collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
    notes.extend(files.iter().map(|(role, file)| format!("{role}: {}", files::name(&file.path))));

    let mut material = surface(&images);
    material.name = files::name(&path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    let normals = images.get(&Role::Normal);
    let heights = images.get(&Role::Height).or(images.get(&Role::Bump));
    let agreement =
        normals.zip(heights).map(|(normals, heights)| relief::compare(normals, heights)).unwrap_or_default();
    material.normal_map = normals.map(|image| NormalMap {
        convention: convention(files[&Role::Normal].convention, agreement.convention, image, notes),
        two_channel: maps::lacks_z(image),
        ..NormalMap::new(Texture::new(image.clone()))
    });
    let source = if agreement.is_depth_map { HeightSource::DepthMap } else { HeightSource::Map };
    material.height = heights.map(|image| Height::new(source(Texture::new(image.clone()))));
    if agreement.is_depth_map {
        notes.push("white is deep in the height map, to judge by the normal map".to_owned());
    }
    if let Some(depth) = agreement.depth {
        notes.push(format!("depth: {:.1}% of the texture's width, to match the normal map", 100.0 * depth));
    }
    let size = images.values().next().map_or(Vec2::ONE, |image| image.size().as_vec2());
    Ok(FolderMaterial { material, depth: agreement.depth, aspect: size.x / size.y })
}

fn choose_files(folder: &Path, notes: &mut Vec<String>) -> Result<BTreeMap<Role, MapFile>> {
    files::metadata(folder).map_err(|cause| Error::file(folder, cause))?;
    let entries = files::list(folder).map_err(|error| Error::file(folder, error))?;
    let choose = |paths: Vec<PathBuf>| names::choose(paths.into_iter().filter(|path| path.is_file()).collect());
    let mut choice = choose(entries.clone());
    // Poly Haven's archives keep their maps one level down.
    if choice.files.is_empty()
        && let Some(inner) = entries.iter().find(|path| files::name(path).eq_ignore_ascii_case("textures"))
    {
        choice = choose(files::list(inner).unwrap_or_default());
    }
    if choice.files.is_empty() {
        let model = entries.iter().find(|path| matches!(files::extension(path).as_str(), "gltf" | "glb" | "obj"));
        let hint = model.map_or(String::new(), |model| format!("; to see a model, name it: {}", model.display()));
        let cause = "holds no textures named as a material's are, such as wall_color.png or wall_height.png";
        return Err(Error::file(folder, format!("{cause}{hint}")));
    }
    if !choice.other_sets.is_empty() {
        let others = brief_list(choice.other_sets.iter().map(|name| quoted(name)));
        notes.push(format!("other materials in the folder are passed over: {others}"));
    }
    if !choice.unknown.is_empty() {
        notes.push(format!("not used: {}", brief_list(choice.unknown.iter().map(|path| files::name(path)))));
    }
    let mut files = choice.files;
    for (stand_in, better) in [(Role::Bump, &[Role::Height][..]), (Role::Gloss, &[Role::Roughness, Role::Packed])] {
        if better.iter().any(|role| files.contains_key(role)) {
            files.remove(&stand_in);
        }
    }
    Ok(files)
}

/// All of the material but its relief.
fn surface(images: &BTreeMap<Role, Arc<Image>>) -> Material {
    let plain = |role| images.get(&role).cloned().map(Texture::new);
    let within = |role, channel| plain(role).map(|texture| texture.with_channel(channel));
    let packed = |channel| within(Role::Packed, channel).or_else(|| within(Role::MetallicRoughness, channel));
    let from_gloss = || {
        let gloss = plain(Role::Gloss).or_else(|| within(Role::MetallicSmoothness, Channel::Alpha))?;
        Some(Texture::new(maps::inverted(&gloss)))
    };
    let mut material = Material {
        base_color_map: plain(Role::Color),
        emission_map: plain(Role::Emission),
        occlusion_map: plain(Role::Occlusion).or_else(|| plain(Role::Packed)),
        roughness_map: plain(Role::Roughness).or_else(|| packed(Channel::Green)).or_else(from_gloss),
        metallic_map: plain(Role::Metalness)
            .or_else(|| packed(Channel::Blue))
            .or_else(|| plain(Role::MetallicSmoothness)),
        ..Material::default()
    };
    material.shading = Shading::MetallicRoughness {
        metallic: if material.metallic_map.is_some() { 1.0 } else { 0.0 },
        roughness: if material.roughness_map.is_some() { 1.0 } else { 0.8 },
        specular: 1.0,
    };
    if material.base_color_map.is_some() {
        material.base_color = Vec4::ONE;
    }
    if material.emission_map.is_some() {
        material.emission = Vec3::ONE;
    }
    if let Some(opacity) = plain(Role::Opacity) {
        let channel = maps::opacity_channel(&opacity.image);
        let (merged, alpha) = maps::with_opacity(material.base_color_map.as_ref(), &opacity.with_channel(channel));
        // The far side shows through the holes.
        (material.base_color_map, material.alpha, material.double_sided) = (Some(merged), alpha, true);
    }
    material
}

fn convention(
    named: Option<NormalConvention>,
    measured: Option<NormalConvention>,
    normals: &Image,
    notes: &mut Vec<String>,
) -> NormalConvention {
    let (convention, reason) = match (named, measured) {
        (Some(named), Some(measured)) if named != measured => (named, "by its name, though the height map disagrees"),
        (Some(named), _) => (named, "by its name"),
        (None, Some(measured)) => (measured, "to judge by the height map"),
        (None, None) => relief::convention_by_curl(normals)
            .map_or((NormalConvention::Gl, "for want of any sign"), |found| (found, "to judge by its own slopes")),
    };
    let label = match convention {
        NormalConvention::Gl => "OpenGL (green up)",
        NormalConvention::Dx => "DirectX (green down)",
    };
    notes.push(format!("normal convention: {label}, {reason}"));
    convention
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;
    use image::RgbImage;

    use super::super::fixtures::{Folder, hill_heights, hill_normals, plain_image};
    use super::*;
    use crate::scene::Alpha;

    fn hills(normal_name: &str, green: f32) -> Folder {
        let folder = Folder::new();
        folder.image("Hills/Hills_1K_Displacement.png", hill_heights());
        folder.image(&format!("Hills/Hills_1K_{normal_name}.png"), hill_normals(0.05, green));
        folder
    }

    #[test]
    fn an_unnamed_convention_and_the_depth_are_measured() {
        let scene = hills("Normal", -1.0).load("Hills").unwrap();
        let material = &scene.materials[0];
        assert_eq!(material.name, "Hills");
        assert_eq!(material.normal_map.as_ref().unwrap().convention, NormalConvention::Dx);
        assert!((material.height.as_ref().unwrap().scale.unwrap() - 0.1).abs() < 0.002);
        assert!(scene.notes.iter().any(|note| note.contains("DirectX")), "{:?}", scene.notes);
        assert!(scene.notes.contains(&"height: Hills_1K_Displacement.png".to_owned()));
    }

    #[test]
    fn a_named_convention_is_believed_and_doubted_aloud() {
        let scene = hills("NormalGL", -1.0).load("Hills").unwrap();
        assert_eq!(scene.materials[0].normal_map.as_ref().unwrap().convention, NormalConvention::Gl);
        assert!(scene.notes.iter().any(|note| note.contains("disagrees")));
    }

    #[test]
    fn packed_metal_maps_are_read_from_their_own_channels() {
        for (name, texel) in
            [("a_metallicRoughness.png", [9, 51, 255, 255]), ("a_MetallicSmoothness.png", [255, 9, 9, 204])]
        {
            let folder = Folder::new();
            folder.image(&format!("a/{name}"), image::RgbaImage::from_pixel(1, 1, texel.into()));
            let material = folder.load("a").unwrap().materials.remove(0);
            let read = |map: Option<Texture>| map.map(|map| map.image.channel(map.channel)[0]);
            assert!((read(material.roughness_map).unwrap() - 0.2).abs() < 1e-4, "{name}");
            assert_eq!((read(material.metallic_map), read(material.occlusion_map)), (Some(1.0), None), "{name}");
        }
    }

    #[test]
    fn every_shape_has_about_the_same_relief() {
        let folder = hills("Normal", 1.0);
        for &shape in Shape::value_variants() {
            let scene = load_folder(&folder.path("Hills"), shape).unwrap();
            let scale = scene.materials[0].height.as_ref().unwrap().scale.unwrap();
            assert!((0.06..0.11).contains(&scale), "{shape:?}: {scale}");
        }
    }

    #[test]
    fn a_packed_map_fills_what_single_maps_leave() {
        let folder = Folder::new();
        for name in ["diff", "arm", "rough", "alpha"] {
            folder.image(&format!("net/textures/net_{name}_1k.png"), plain_image([255; 3]));
        }
        let material = &folder.load("net").unwrap().materials[0];
        let source = |map: &Option<Texture>| map.as_ref().map(|map| (map.image.name.clone(), map.channel)).unwrap();
        assert_eq!(source(&material.metallic_map), ("net_arm_1k.png".to_owned(), Channel::Blue));
        assert_eq!(source(&material.roughness_map), ("net_rough_1k.png".to_owned(), Channel::Red));
        assert_eq!((material.base_color, material.alpha), (Vec4::ONE, Alpha::Mask(0.5)));
    }

    #[test]
    fn the_plane_keeps_the_proportions_of_the_maps() {
        let folder = Folder::new();
        folder.image("plank/color.png", RgbImage::new(8, 2));
        let scene = folder.load("plank").unwrap();
        assert_eq!(scene.bounds().size(), Vec3::new(2.0, 0.0, 0.5));
        assert_eq!(scene.meshes[0].uv_sets, Shape::Plane.mesh().uv_sets);
    }

    #[test]
    fn a_folder_without_maps_points_to_its_model() {
        let folder = Folder::new();
        folder.write("house/house.obj", "");
        let error = folder.load("house").unwrap_err();
        assert!(error.contains("holds no textures") && error.ends_with("house.obj"), "{error}");
    }
}
