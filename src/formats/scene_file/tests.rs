use glam::{Vec2, Vec3, Vec4};
use image::{Rgba, RgbaImage};
use proptest::prelude::*;

use super::super::fixtures::{Folder, TRIANGLE_OBJ, hill_heights, hill_normals, plain_image, seeded};
use crate::scene::{
    Channel, HeightSource, LayerWeight, LightKind, Material, NormalConvention, Pattern, Scene, Shading, Technique,
};

/// A model with the materials `floor` and `wall`, a folder of maps, and two hybrid maps.
fn assets() -> Folder {
    let folder = Folder::new();
    let faces = "vt 0 0\nvt 1 0\nvt 0 1\nusemtl floor\nf 1/1 2/2 3/3\nusemtl wall\nf 1/1 2/2 3/3\n";
    folder.write("room.obj", TRIANGLE_OBJ.replace("f 1 2 3\n", faces));
    folder.write("room.mtl", "newmtl floor\nnewmtl wall\n");
    folder.image("hills/height.png", hill_heights());
    folder.image("hills/normal.png", hill_normals(0.1, 1.0));
    folder.image("rgb.png", plain_image([128, 128, 200]));
    folder.image("rgba.png", RgbaImage::from_pixel(1, 1, Rgba([128, 128, 255, 9])));
    folder
}

/// Loads the room from a folder below it, with `rest` from line 3.
fn room(rest: &str) -> Result<Scene, String> {
    assets().attempt("scenes/a.toml", format!("version = 1\nmodel = '../room.obj'\n{rest}"))
}

fn wall(keys: &str) -> Material {
    room(&format!("[materials.wall]\n{keys}")).unwrap().materials.remove(1)
}

#[test]
fn the_view_and_the_lights_are_set() {
    let scene = room(
        "lighting = 'radiosity'
         exposure = -1.5
         sky = 0.25
         camera = { eye = [0, 1, 5], fov = 30 }
         lights = [
             { type = 'directional', direction = [0, -2, 0], radius = 0.5, intensity = 3 },
             { type = 'spot', position = [0, 0, 4], target = [0, 0, 0], outer_angle = 30, color = [1, 0.5, 0] },
         ]",
    )
    .unwrap();
    assert_eq!((scene.prefers_radiosity, scene.exposure, scene.sky), (true, -1.5, Vec3::splat(0.25)));
    assert_eq!(scene.camera.map(|camera| (camera.target, camera.fov)), Some((Vec3::new(0.5, 0.5, 0.0), 30.0)));
    let [sun, spot] = &scene.lights[..] else { panic!("{:?}", scene.lights) };
    assert_eq!(sun.kind, LightKind::Directional { direction: Vec3::NEG_Y });
    assert_eq!((sun.radius, sun.intensity, spot.color.y), (0.5f32.to_radians(), 3.0, 0.5));
    let (position, outer_angle) = (Vec3::Z * 4.0, 30f32.to_radians());
    assert_eq!(spot.kind, LightKind::Spot { position, direction: Vec3::NEG_Z, inner_angle: 0.0, outer_angle });
}

#[test]
fn a_shape_shows_a_folder() {
    let scene = assets().scene("a.toml", "version = 1\r\nshape = 'cube'\r\nfolder = 'Hills'\r\n");
    assert_eq!((scene.triangle_count(), scene.materials[0].height.is_some()), (12, true));
}

#[test]
fn a_named_table_refines_the_general_one() {
    let tables = "[materials.Wall]\ntechnique = 'relief'\nroughness = 0.25\nemission = 4\n\
                  [materials.'*']\ntechnique = 'bump'\ncolor = [1, 0, 0]";
    let [floor, wall] = &room(tables).unwrap().materials[..] else { panic!() };
    assert_eq!((floor.technique, wall.technique), (Some(Technique::Bump), Some(Technique::Relief)));
    assert_eq!((wall.base_color, wall.emission), (Vec4::new(1.0, 0.0, 0.0, 1.0), Vec3::splat(4.0)));
    assert_eq!(wall.shading, Shading::MetallicRoughness { metallic: 0.0, roughness: 0.25, specular: 1.0 });
    assert_eq!(floor.shading, Shading::Lambertian);
}

#[test]
fn a_layer_lies_on_the_meshs_own_coordinates_however_often_its_material_repeats() {
    let scene = room(
        "[materials.wall]\nfolder = '../hills'\nrepeat = 8\nhide_repeats = true\n\
         [[materials.wall.layers]]\nfolder = '../hills'\nrepeat = 2\nmask = '../rgb.png'\nMask_Channel = 'Blue'\n\
         [[materials.wall.layers]]\ncolor = 0.5\nslope = 30\nsoftness = 0\nhide_repeats = false\n\
         [[materials.wall.layers]]\nheight_map = '../hills/height.png'",
    )
    .unwrap();
    let wall = &scene.materials[1];
    let [sand, rock, last] = &wall.layers[..] else { panic!("{wall:?}") };
    let far_corner = |texture: &crate::scene::Texture| texture.transform.transform_point2(scene.meshes[1].uv(0, 1)).x;
    let heights = [wall, &sand.material].map(|material| material.height.as_ref().unwrap());
    let mask = sand.mask().unwrap();
    assert_eq!(heights.map(|height| far_corner(height.texture().unwrap())), [8.0, 2.0]);
    assert_eq!((far_corner(mask), mask.channel), (1.0, Channel::Blue));
    assert!((heights[1].scale.unwrap() / heights[0].scale.unwrap() - 4.0).abs() < 1e-3);
    assert!(sand.material.hide_repeats && !rock.material.hide_repeats && rock.softness == 0.0);
    assert!(matches!(
        (&rock.weight, &last.weight),
        (LayerWeight::Slope { from: 25.0, to: 35.0 }, LayerWeight::Even(0.5))
    ));
}

#[test]
fn a_projected_layer_is_as_wide_as_it_says_whatever_the_shape_of_its_maps() {
    let folder = assets();
    folder.image("plank/color.png", image::RgbImage::new(8, 2));
    for base in ["hills", "plank"] {
        let layer = "[[materials.'*'.layers]]\nfolder = 'plank'\ntriplanar_width = 0.5";
        let text =
            format!("version = 1\nshape = 'cube'\n[materials.'*']\nfolder = '{base}'\ntriplanar_width = 2\n{layer}");
        let shaping = crate::surface::ReliefMaps::default().shapings(&folder.scene("a.toml", text), |_| true).remove(0);
        let repeats =
            shaping.stack.unwrap().layers[1].placement.transform_vector2(shaping.triplanar.unwrap().repeat.recip());
        assert!(repeats.abs_diff_eq(Vec2::new(2.0, 8.0), 1e-4), "{base}: {repeats} in a unit");
    }
}

#[test]
fn a_materials_own_list_of_layers_replaces_the_general_one() {
    let scene = room("[[materials.'*'.layers]]\ncolor = 0.1\n[materials.floor]\nlayers = []").unwrap();
    assert_eq!(Vec::from_iter(scene.materials.iter().map(|material| material.layers.len())), [0, 1]);
}

#[test]
fn a_wrong_layer_is_refused_with_its_line() {
    let layer = "[[materials.wall.layers]]\n";
    for (text, wanted) in [
        (layer.repeat(5), "line 7: a material can have at most 4 layers"),
        (format!("{layer}slope = 3\nweight = 1"), "line 3: give a layer only one of"),
        (format!("{layer}slope = [30, 30]"), "line 4: expected two different angles"),
        (format!("{layer}emission = 1"), "line 3: `emission` belongs to the material"),
        (format!("{layer}vertex_channel = 'red'"), "line 4: no mesh of"),
        (format!("{layer}mask = 'lost.png'"), "line 4: "),
        (format!("{layer}mask = '../rgb.png'\nmask_channel = 'alpha'"), "has no alpha channel"),
        (format!("{layer}triplanar_width = 2"), "line 3: a layer is projected only if its material is"),
        ("[materials.wall]\nsoftness = 0.5".to_owned(), "line 3: `softness` belongs to a layer"),
    ] {
        let error = room(&text).unwrap_err();
        assert!(error.contains(wanted) && error.contains("a.toml"), "{error}");
    }
}

#[test]
fn heights_come_from_a_map_or_a_pattern() {
    let deep = wall("depth_map = '../rgb.png'\nheight_channel = 'green'\nheight_scale = 0.5\nheight_mid = 0");
    let deep = deep.height.unwrap();
    assert!(matches!(&deep.source, HeightSource::DepthMap(texture) if texture.channel == Channel::Green));
    assert_eq!((deep.scale, deep.mid), (Some(0.5), 0.0));
    let dimpled = wall("pattern = 'dimples'\npattern_repeat = 12").height.unwrap();
    assert!(matches!(dimpled.source, HeightSource::Procedural(Pattern::Dimples, 12)));
}

#[test]
fn a_hybrid_map_gives_normals_and_heights() {
    for (file, channel, two_channel) in [("rgba", Channel::Alpha, false), ("rgb", Channel::Blue, true)] {
        let material = wall(&format!("hybrid_map = '..\\{file}.png'\nnormal_convention = 'dx'"));
        let normals = material.normal_map.unwrap();
        assert_eq!(material.height.unwrap().texture().unwrap().channel, channel);
        assert_eq!((normals.two_channel, normals.convention), (two_channel, NormalConvention::Dx));
    }
}

#[test]
fn a_folders_relief_is_sized_for_the_model_and_its_repeat() {
    let scene = room("[materials.wall]\nfolder = '../hills'\nrepeat = [4, 2]").unwrap();
    let wall = &scene.materials[1];
    assert_eq!(wall.name, "wall");
    assert!((wall.height.as_ref().unwrap().scale.unwrap() - 0.025).abs() < 0.001);
    assert_eq!([0, 1].map(|mesh| scene.meshes[mesh].uv(0, 1)), [Vec2::ONE, Vec2::new(4.0, 2.0)]);
}

#[test]
fn mistakes_are_reported_with_their_line() {
    for (text, cause) in [
        ("\nexposur = 1", "unknown field `exposur`"),
        ("\nsky = [1, 2]", "expected [red, green, blue]"),
        ("\nsky = nan", "expected [red, green, blue]"),
        ("\nlighting = 'baked'", "unknown variant `baked`"),
        ("\n[materials.Roof]", "no material is named `Roof`; there are `floor`, `wall`"),
        ("[materials.wall]\nheigth_map = 'a.png'", "unknown field `heigth_map`"),
        ("[materials.wall]\ntechnique = 'pom'", "unknown technique `pom`"),
        ("[materials.wall]\nroughness = 2", "expected a number from 0 to 1, found 2"),
        ("[materials.wall]\ncolor = [255, 0, 0]", "from 0 to 1"),
        ("[materials.wall]\nheight_scale = 1", "no relief to adjust"),
        ("[materials.wall]\nheight_map = 'absent.png'", "`absent.png` was not found"),
        ("[materials.wall]\nheight_map = '../room.mtl'", "room.mtl: is not a PNG"),
        ("[materials.wall]\nheight_map = \"maps\\wall.png\"", "single quotes"),
        ("[materials.wall]\nheight_map = '../rgb.png'\npattern = 'waves'", "only one of"),
        ("[materials.wall]\nheight_channel = 'alpha'\nheight_map = '../rgb.png'", "has no alpha"),
        ("[camera]\nfov = 0\neye = [1, 1, 1]", "from 1 to 179"),
        ("\n[[lights]]\ntype = 'point'", "needs a `position`"),
        ("\n[[lights]]\ntype = 'point'\ndirection = [0, 1, 0]", "has no `direction`"),
        ("\n[[lights]]\ntype = 'area'\nposition = [0, 1, 0]\ndirection = [1, 0, 0]", "needs a `size`"),
        ("\n[[lights]]\ntype = 'area'\nradius = 1", "has no `radius`"),
        ("\n[[lights]]\ntype = 'point'\nsize = 1", "has no `size`"),
        ("\n[[lights]]\ntype = 'area'\nposition = [0, 1, 0]\ndirection = [0, -1, 0]\nup = [0, 1, 0]", "lies along"),
        ("[[lights]]\nsize = [1, 0]", "[width, height]"),
        ("[[lights]]\nmode = 'static'", "unknown variant `static`"),
        ("[[lights]]\nprofile = '../room.mtl'\ntype = 'point'", "room.mtl: is not an IES profile"),
    ] {
        let error = room(text).unwrap_err();
        assert!(error.contains("a.toml: line 4: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_version_and_the_subject_are_required() {
    for (text, cause) in [
        ("shape = 'cube'", "starts with `version = 1`"),
        ("version = 2\nfog = true", "version 2 needs a newer Rugose"),
        ("version = 1", "nothing to show"),
        ("version = 1\nmodel = 'a.toml'", "cannot be another scene file"),
        ("version = 1\nmodel = 'a.obj'\nshape = 'cube'", "`model` excludes"),
    ] {
        let error = Folder::new().error("a.toml", text);
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_values_give_a_valid_scene_or_a_line(
        keys in "((repeat|color|emission|roughness|height_scale|height_mid|pattern_repeat|folder|normal_map) = \
                 (0|1|0\\.5|-1|1e12|1e-30|inf|''|\\[1, 1e12\\]|\\[1, 0, 1\\])\n){1,2}",
    ) {
        let text = format!("version = 1\nshape = 'cube'\n[materials.default]\npattern = 'waves'\n{keys}");
        prop_assert!(Folder::new().attempt("a.toml", text).err().is_none_or(|error| error.contains("a.toml: line")));
    }
}

#[test]
fn an_environment_is_a_file_a_name_or_a_sun() {
    use crate::scene::Environment;

    let folder = Folder::new();
    image::Rgb32FImage::from_pixel(8, 4, image::Rgb([2.0; 3])).save(folder.path("sky.exr")).unwrap();
    let text = |keys: &str| format!("version = 1\nshape = 'cube'\n{keys}");
    let environment = |keys| folder.scene("scene.toml", text(keys)).environment.unwrap();
    let read = environment("environment = 'sky.exr'\nenvironment_rotation = -30\nenvironment_intensity = 0.5");
    assert_eq!((read.map.whole.texels[0].x, read.rotation, read.intensity), (2.0, -30.0, 0.5));
    assert_eq!(environment("environment = 'studio'").map.key, Environment::studio().map.key);
    assert_eq!(environment("sun = [10, 20]").map.key, Environment::daylight(10.0, 20.0).map.key);
    for (keys, cause) in [
        ("environment = 'lost.hdr'", "lost.hdr"),
        ("environment_rotation = 5", "no `environment`"),
        ("environment = 'studio'\nsun = [10, 20]", "only the environment `daylight`"),
        ("environment = 'studio'\nsky = 1", "give only one"),
    ] {
        let error = folder.error("scene.toml", text(keys));
        assert!(error.contains("scene.toml") && error.contains(cause), "{error}");
    }
}

#[test]
fn words_may_have_any_letter_case_and_names_keep_theirs() {
    let folder = Folder::new();
    let text = "Version = 1\nSHAPE = 'Sphere'\nlighting = 'RADIOSITY'\nenvironment = 'Studio'\n\
        [[Lights]]\nType = 'Point'\nname = 'Lamp A'\nposition = [0, 3, 0]\n\
        [Materials.'*']\nPattern = 'Waves'\ntechnique = 'Cone-Step'";
    let scene = folder.scene("a.toml", text);
    assert!(scene.prefers_radiosity && scene.environment.is_some() && scene.lights[0].name == "Lamp A");
    assert_eq!(scene.materials[0].technique, Some(crate::scene::Technique::ConeStep));
    assert!(folder.error("a.toml", "version = 1\nshape = 'cube'\nShape = 'plane'").contains("is given twice"));
}
