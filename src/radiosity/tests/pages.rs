//! Lightmaps to ship: pages, gutters, KTX2, and indirect light alone.

use glam::{IVec2, Vec4Swizzles};

use super::*;

/// Double-sided crates in the sun, on a ground that is wider than a small page.
fn crates() -> Scene {
    let mut scene = Scene { sky: Vec3::splat(0.3), ..ground(grey(0.5)) };
    scene.lights.push(Light::new(LightKind::Directional { direction: vec3(0.5, -0.8, -0.3).normalize() }, 2.0));
    scene.add(Material { double_sided: true, ..grey(0.7) }, |mesh| {
        (0..3)
            .map(|index| vec3(0.6 * index as f32 - 0.8, 0.0, -0.2))
            .for_each(|low| mesh.add_box(low, low + 0.4, false));
        mesh.add_quad(vec3(-0.9, 0.0, 0.6), Vec3::X, 0.5 * Vec3::Y);
    });
    scene
}

#[test]
fn pages_hold_the_same_light_and_each_has_its_files() {
    let (folder, fine) = (tempfile::tempdir().unwrap(), BakeOptions { texel_size: Some(0.03), ..draft() });
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let whole = baker.bake(&crates(), &fine).unwrap().scene;
        let paged = baker.bake(&crates(), &BakeOptions { page_size: Some(64), ktx2: true, ..fine.clone() }).unwrap();
        let files = paged.save(folder.path().join("a.glb")).unwrap();
        let read = Scene::load(&files[0]).unwrap();
        let pages = read.lightmap.as_ref().unwrap().pages();
        assert!(
            pages.count > 2 && files.len() as u32 == 1 + 4 * pages.count && files[7].ends_with("a.irradiance.1.ktx2")
        );
        for mesh in &read.meshes {
            assert!(mesh.lightmap_uvs.iter().all(|uvs| pages.page_at(uvs.xy()) == mesh.placement.page));
        }
        for eye in [vec3(1.0, 1.5, 2.5), vec3(-1.0, 1.5, -2.5)] {
            let [found, wanted] = [&read, &whole]
                .map(|scene| picture(gpu, scene, &Camera::new(eye, Vec3::ZERO, 40.0), RenderOptions::default()));
            assert!(difference(&found, &wanted) < 0.01, "{}", difference(&found, &wanted));
        }

        let (exr, ktx) = (image::open(&files[5]).unwrap().into_rgb32f(), std::fs::read(&files[7]).unwrap());
        let ktx = ktx2::Reader::new(ktx).unwrap();
        assert_eq!(
            (ktx.header().format, ktx.header().pixel_width, exr.width()),
            (Some(ktx2::Format::E5B9G9R9_UFLOAT_PACK32), 64, 64)
        );
        for (word, texel) in ktx
            .levels()
            .next()
            .unwrap()
            .data
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u32::from_le_bytes(bytes))
            .zip(exr.pixels())
        {
            let green = (word >> 9 & 511) as f32 * ((word >> 27) as f32 - 24.0).exp2();
            assert!((green - texel[1]).abs() <= 0.003 * texel[1] + 1e-7);
        }
    });
}

#[test]
fn a_wide_gutter_keeps_a_bicubic_filter_within_its_chart() {
    let mut scene = Scene::default();
    // Tiles under an even sky; the lower ones lie in the deep shade of those above.
    for (index, height) in (0..40).map(|index| (index / 2, 0.002 * (index % 2) as f32)) {
        let corner = vec3(2.0 * index as f32, 20.0 * height, 0.0);
        scene.add(grey(0.0), |mesh| mesh.add_quad(corner, Vec3::Z, Vec3::X * (0.3 + 0.05 * index as f32)));
    }
    scene.sky = Vec3::ONE;
    let baked = bake(&scene, &BakeOptions { gutter: Some(2), texel_size: Some(0.05), ..draft() });
    let (size, irradiance) =
        baked.lightmap.as_ref().map(|lightmap| (lightmap.size.as_ivec2(), lightmap.irradiance())).unwrap();
    for uvs in baked.meshes.iter().skip(1).step_by(2).flat_map(|mesh| &mesh.lightmap_uvs) {
        let corner = (uvs.xy() * size.as_vec2()).as_ivec2();
        let around = (0..25).map(|step| corner + IVec2::new(step % 5, step / 5) - 2);
        assert!(
            around.map(|at| irradiance[(at.y * size.x + at.x) as usize].x).all(|value| (value / PI - 1.0).abs() < 0.02)
        );
    }
}

#[test]
fn indirect_light_alone_leaves_the_lamps_out_of_the_images_and_in_the_model() {
    let mut scene = Scene { sky: Vec3::splat(0.5), ..ground(grey(0.5)) };
    scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 2.0));
    let (baked, folder) = (
        with_baker(|baker| baker.bake(&scene, &BakeOptions { indirect_only: true, ..draft() }).unwrap()),
        tempfile::tempdir().unwrap(),
    );
    let files = baked.save(folder.path().join("a.glb")).unwrap();
    assert!((image::open(&files[1]).unwrap().into_rgb32f()[(9, 9)][0] / (0.5 * PI) - 1.0).abs() < 0.01);
    assert!((Meter::new(&Scene::load(&files[0]).unwrap()).at(0.0, 0.0) / (0.5 * PI + 2.0) - 1.0).abs() < 0.01);
}
