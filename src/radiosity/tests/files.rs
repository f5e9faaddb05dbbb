//! Baked files, and lightmap coordinates from the source.

use image::{ImageBuffer, Rgb};

use super::*;
use crate::scene::{
    Alpha, Channel, Height, HeightSource, Image, NormalConvention, NormalMap, Pattern, Shading, Technique, Texture,
};

/// One of everything that a baked file has to carry.
fn museum() -> Scene {
    let noise = |seed: u32| {
        let pixels = ImageBuffer::from_fn(8, 8, |x, y| {
            Rgb([0, 1, 2].map(|channel| 96 + ((x * 37 + y * 91 + seed * 53 + channel * 17) % 96) as u8))
        });
        Texture {
            transform: glam::Affine2::from_scale_angle_translation(Vec2::new(2.0, -1.5), 0.4, Vec2::splat(0.1)),
            ..Texture::new(Image::new("noise", pixels))
        }
    };
    let metres =
        Texture::new(Image::new("metres", ImageBuffer::from_fn(8, 8, |x, y| Rgb([(x * y % 5) as f32 - 2.0; 3]))));
    let physical = Shading::MetallicRoughness { metallic: 0.4, roughness: 0.7, specular: 0.6 };
    let exhibits = [
        Material {
            base_color_map: Some(noise(1)),
            emission: vec3(3.0, 1.0, 0.0),
            emission_map: Some(noise(2)),
            ..grey(0.9)
        },
        Material {
            shading: physical,
            roughness_map: Some(noise(3)),
            occlusion_map: Some(noise(4).with_channel(Channel::Blue)),
            ..grey(0.6)
        },
        Material {
            normal_map: Some(NormalMap {
                convention: NormalConvention::Dx,
                two_channel: true,
                ..NormalMap::new(noise(5))
            }),
            double_sided: true,
            ..grey(0.5)
        },
        Material {
            shading: Shading::BlinnPhong { specular: Vec3::splat(0.2), shininess: 20.0 },
            alpha: Alpha::Mask(0.3),
            ..grey(0.4)
        },
        Material {
            height: Some(Height { scale: Some(0.005), ..Height::new(HeightSource::DepthMap(metres)) }),
            technique: Some(Technique::Bump),
            ..grey(0.7)
        },
        Material {
            height: Some(Height::new(HeightSource::Procedural(Pattern::Dimples, 8))),
            technique: Some(Technique::Bump),
            ..grey(0.7)
        },
    ];
    let spot = LightKind::Spot {
        position: vec3(0.5, 1.5, 1.5),
        direction: vec3(-0.3, -1.0, -1.0).normalize(),
        inner_angle: 0.2,
        outer_angle: 0.7,
    };
    let mut scene = Scene {
        sky: vec3(0.1, 0.2, 0.3),
        lights: vec![Light { radius: 0.05, color: vec3(2.0, 1.0, 0.5), ..Light::new(spot, 3.0) }],
        ..ground(grey(0.5))
    };
    scene.camera = Some(Camera::new(vec3(0.3, 1.0, 3.0), Vec3::ZERO, 35.0));
    for (index, material) in exhibits.into_iter().enumerate() {
        let corner = vec3(-0.9 + 0.3 * index as f32, 0.0, 0.0);
        scene.add(Material { name: format!("exhibit <{index}>"), ..material }, |mesh| {
            mesh.add_box(corner, corner + vec3(0.25, 0.5, 0.25), false)
        });
    }
    scene
}

#[test]
fn a_baked_file_draws_the_same_picture_with_no_solve() {
    let folder = tempfile::tempdir().unwrap();
    Gpu::test(|gpu| {
        let baked = Baker::new(gpu).unwrap().bake(&museum(), &draft()).unwrap();
        let files = baked.save(folder.path().join("museum.glb")).unwrap();
        let read = Scene::load(&files[0]).unwrap();
        assert!(read.warnings.is_empty() && read.prefers_radiosity);
        assert!(
            read.source.nodes.iter().any(|node| node.name == "exhibit <3>") && read.materials[4].name == "exhibit <3>"
        );
        assert_eq!(read.materials[0].shading, Shading::Lambertian);

        let (mut renderer, options) = (
            Renderer::new(gpu).unwrap(),
            RenderOptions { size: UVec2::new(192, 96), samples: 1, shadow_size: 512, ..RenderOptions::default() },
        );
        let [before, after] =
            [&baked.scene, &read].map(|scene| renderer.render_linear(scene, &scene.view(2.0), &options).unwrap());
        let error =
            before.iter().zip(after.iter()).map(|(a, b)| (a - b).abs()).sum::<f32>() / before.iter().sum::<f32>();
        assert!(error < 1e-3, "{error}");

        let exr = image::open(folder.path().join("museum.irradiance.exr")).unwrap().into_rgb32f();
        assert!(exr.as_raw() == bytemuck::cast_slice::<_, f32>(&baked.scene.lightmap.unwrap().irradiance()));
    });
}

/// The fixture is never made again: it stands for the files that users have kept.
#[test]
fn a_version_1_file_opens_whole_and_a_later_one_is_refused() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/baked-1.glb");
    let scene = Scene::load(&path).unwrap();
    assert!((Meter::new(&scene).at(0.9, 0.9) / (0.5 * PI + 2.0) - 1.0).abs() < 0.01);
    assert!(scene.sky == Vec3::splat(0.5) && scene.lights[0].radius > 0.0 && scene.materials[0].height.is_some());

    let (mut bytes, later) =
        (std::fs::read(path).unwrap(), tempfile::Builder::new().suffix(".glb").tempfile().unwrap());
    let at = bytes.windows(11).position(|window| window == b"\"version\":1").unwrap();
    bytes[at + 10] = b'9';
    std::fs::write(&later, bytes).unwrap();
    assert!(Scene::load(later.path()).unwrap_err().to_string().contains("format version 9"));
}

/// As the one above. It is integrations/level/yard.toml as it first was, with pages, instances, groups and probes.
#[test]
fn a_version_2_file_opens_whole() {
    let scene = Scene::load(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/baked-2.glb")).unwrap();
    let lightmap = scene.lightmap.as_ref().unwrap();
    assert!(scene.warnings.is_empty() && lightmap.pages().count > 1 && scene.light_groups() == ["lamp", "sky", "sun"]);
    // Far from the wall, an upward face gets the sun and most of the sky.
    let open = 2.0 * 0.8 / vec3(0.4, -0.8, -0.45).length() + 0.2 * PI;
    assert!((Meter::new(&scene).at(3.5, 3.5) / open - 1.0).abs() < 0.03);
    let above = crate::scene::probes::irradiance(
        &lightmap.probes.as_ref().unwrap().at(vec3(3.0, 2.0, 3.0), |_| Vec3::ONE),
        Vec3::Y,
    );
    assert!((above.x / (0.2 * PI) - 1.0).abs() < 0.1, "{above}");
}

#[test]
fn the_files_own_coordinates_are_kept_and_unusable_ones_are_explained() {
    let mut scene = Scene {
        lights: vec![Light::new(LightKind::Point { position: vec3(0.6, 1.0, 0.0) }, 1.0)],
        ..ground(grey(0.0))
    };
    scene.add(grey(0.0), |mesh| mesh.add_box(vec3(-0.5, -0.1, -0.2), vec3(-0.1, 0.2, 0.2), false));
    let cell = |quad: usize, corner: usize| {
        (Vec2::new((quad % 3) as f32, (quad / 3) as f32)
            + 0.05
            + 0.9 * [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y][corner])
            / 3.0
    };
    for (first, mesh) in scene.meshes.iter_mut().enumerate() {
        mesh.uv_sets.push((0..mesh.positions.len()).map(|vertex| cell(first + vertex / 4, vertex % 4)).collect());
    }
    let own = |set| BakeOptions { lightmap_uv_set: Some(set), ..draft() };
    with_baker(|baker| {
        let baked = baker.bake(&scene, &own(1)).unwrap().scene;
        assert!(
            baked.meshes[0]
                .lightmap_uvs
                .iter()
                .map(|uvs| Vec2::new(uvs.x, uvs.y))
                .eq(scene.meshes[0].uv_sets[1].iter().copied())
        );
        // The first is at the box's foot, where the file's chart runs on beneath it.
        for x in [-0.098, 0.3, 0.9] {
            assert!((Meter::new(&baked).at(x, 0.0) * (x - 0.6f32).hypot(1.0).powi(3) - 1.0).abs() < 0.03, "at {x}");
        }

        assert!(baker.bake(&scene, &own(0)).unwrap_err().to_string().contains("runs outside 0..1"));
        assert!(baker.bake(&scene, &own(2)).unwrap_err().to_string().contains("is missing"));
        scene.meshes[1].uv_sets[1].iter_mut().enumerate().for_each(|(vertex, uv)| *uv = cell(1, vertex % 4));
        assert!(baker.bake(&scene, &own(1)).unwrap_err().to_string().contains("overlaps itself"));
    });
}

#[test]
fn an_emission_map_brighter_than_white_keeps_its_radiance() {
    let map = Texture::new(Image::new("glow", ImageBuffer::from_pixel(1, 1, Rgb([20.0f32, 5.0, 0.0]))));
    let (scene, folder) = (ground(Material { emission_map: Some(map), ..lamp(0.5) }), tempfile::tempdir().unwrap());
    let files = with_baker(|baker| baker.bake(&scene, &draft()).unwrap()).save(folder.path().join("a.glb")).unwrap();
    let material = Scene::load(&files[0]).unwrap().materials.remove(0);
    let green = crate::output::linear_from_srgb(material.emission_map.unwrap().image.channel(Channel::Green)[0]);
    assert!(material.emission.x == 10.0 && (material.emission.y * green - 2.5).abs() < 0.01);
}

#[test]
fn a_black_emission_map_is_no_light() {
    let map = Texture::new(Image::new("black", ImageBuffer::from_pixel(1, 1, Rgb([0u8; 3]))));
    let lit = bake(&ground(Material { emission_map: Some(map), ..lamp(1.0) }), &draft());
    assert!(Meter::new(&lit).at(0.0, 0.0) > 1.0);
}

#[test]
fn baked_light_does_not_outlive_what_it_was_baked_for() {
    let (mut baked, folder) =
        (with_baker(|baker| baker.bake(&ground(grey(0.5)), &draft()).unwrap()), tempfile::tempdir().unwrap());
    baked.save(folder.path().join("a.glb")).unwrap();
    for (keys, keeps) in [("exposure = 1", true), ("lights = []", false), ("[materials.grey]\ncolor = 0.1", false)] {
        let path = folder.path().join("a.toml");
        std::fs::write(&path, format!("version = 1\nmodel = 'a.glb'\n{keys}")).unwrap();
        assert_eq!(Scene::load(path).unwrap().lightmap.is_some(), keeps, "{keys}");
    }
    baked.scene.add(grey(0.5), |mesh| mesh.add_quad(Vec3::Y, Vec3::X, Vec3::Z));
    assert!(baked.save(folder.path().join("b.glb")).unwrap_err().to_string().contains("bake again"));
    with_baker(|baker| baker.bake(&baked.scene, &draft()).unwrap()).save(folder.path().join("b.glb")).unwrap();
}
