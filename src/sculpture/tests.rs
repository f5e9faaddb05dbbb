use glam::{UVec2, Vec2, Vec3, Vec4Swizzles};
use image::{ImageBuffer, Rgb};

use super::*;
use crate::TangentMethod;
use crate::scene::{Camera, Image, Mesh, NormalMap, Shape, Texture};
use crate::{Aov, Gpu, RenderOptions, Renderer};

fn settings() -> Settings {
    Settings { size: 128, samples: 2, gutter: 4, tangents: TangentMethod::Auto, cage: None, unwrap: false }
}

fn scene(mesh: Mesh) -> Scene {
    Scene { meshes: vec![mesh], materials: vec![Material::default()], ..Scene::default() }
}

/// A cube with hard edges and no texture coordinates, whose faces cut through the unit ball.
fn cube() -> Scene {
    let mut mesh = Mesh::default();
    mesh.add_box(Vec3::splat(-0.65), Vec3::splat(0.65), false);
    scene(Mesh { uv_sets: Vec::new(), ..mesh })
}

/// The square from 0 to 1 in x and z, with those as its texture coordinates.
fn square(height: f32, width: f32) -> Mesh {
    let mut mesh = Mesh::default();
    mesh.add_quad(Vec3::new(0.0, height, 1.0), Vec3::X * width, Vec3::NEG_Z);
    mesh
}

#[test]
fn in_every_frame_an_unwrapped_cube_shows_a_balls_normals() {
    let (ball, camera) = (scene(Shape::Sphere.mesh()), Camera::new(Vec3::new(0.3, 0.2, 9.0), Vec3::ZERO, 4.0));
    for tangents in
        [TangentMethod::Mikktspace, TangentMethod::EdgeWeighted, TangentMethod::Derivative, TangentMethod::Axis]
    {
        // So short a cage keeps the mitres near the edges, and these rays along the normal.
        let settings = Settings { tangents, cage: Some(0.4), size: 256, ..settings() };
        let mut small = cube();
        small.meshes[0].positions.iter_mut().for_each(|position| *position *= Vec3::new(0.5, 0.5, 1.4));
        let Transfer { mut low, is_unwrapped, maps, .. } = transfer(&ball, &small, &settings, &|_| ()).unwrap();
        assert!(is_unwrapped && maps.counts.contested == 0);
        let cage = Cage::new(&low.meshes[0], Reach::exactly(0.4), &settings);
        let texel = |x, y| Rgb((maps.texels[(y * 256 + x) as usize].normal / 2.0 + 0.5).to_array());
        low.materials[0].normal_map =
            Some(NormalMap::new(Texture::new(Image::new("", ImageBuffer::from_fn(256, 256, texel)))));
        let shown = if tangents == TangentMethod::Derivative { tangents } else { TangentMethod::Auto };
        let [normals, uvs] = Gpu::test(|gpu| {
            [Aov::Normal, Aov::Uv].map(|aov| {
                let options = RenderOptions {
                    size: UVec2::splat(32),
                    samples: 1,
                    aov,
                    tangents: shown,
                    ..RenderOptions::default()
                };
                bytemuck::pod_collect_to_vec::<_, glam::Vec4>(
                    &Renderer::new(gpu).unwrap().render_linear(&low, &camera, &options).unwrap(),
                )
            })
        });
        let mut checked = 0;
        for (normal, uv) in normals.iter().zip(uvs).filter(|(normal, _)| normal.w > 0.0) {
            let weights = cage.triangles().map(|uvs| crate::geometry::raster::weights_at(uvs, uv.xy()));
            let Some((triangle, weights)) =
                weights.enumerate().find(|(_, at)| at.min_element() >= 0.0 && at.element_sum() <= 1.0)
            else {
                continue;
            };
            let ray = cage.ray(triangle, weights);
            let (along, squared) = (ray.origin.dot(ray.direction), ray.direction.length_squared());
            let on_ball = ray.origin
                + ray.direction * ((along * along + squared * (1.0 - ray.origin.length_squared())).sqrt() - along)
                    / squared;
            assert!(normal.xyz().angle_between(on_ball).to_degrees() < 1.5, "{tangents:?}: {normal} at {on_ball}");
            checked += 1;
        }
        assert!(checked > 500, "{checked}");
    }
}

#[test]
fn the_automatic_cage_finds_a_ball_on_both_sides_of_a_cube() {
    let Transfer { maps, cage, .. } = transfer(&scene(Shape::Sphere.mesh()), &cube(), &settings(), &|_| ()).unwrap();
    let [low, high] = maps.span();
    // A corner's mitre is (1, 1, 1).
    assert!((high - 0.35).abs() < 0.01 && (low - (3f32.sqrt().recip() - 0.65)).abs() < 0.02, "{low}, {high}");
    assert!(maps.counts.missed == 0 && (0.35..0.8).contains(&cage), "{cage}");
    assert!(maps.texels.iter().all(|texel| texel.openness > 0.97));
}

#[test]
fn rays_that_miss_are_counted_and_their_texels_take_a_gutter() {
    let Transfer { maps, .. } =
        transfer(&scene(square(0.1, 0.75)), &scene(square(0.0, 1.0)), &settings(), &|_| ()).unwrap();
    assert_eq!((maps.counts.rays, maps.counts.missed), (256 * 256, 256 * 64));
    assert!((maps.texels[99].elevation - 0.1).abs() < 1e-4 && maps.texels[100].elevation == 0.0);

    let far = transfer(&scene(square(9.0, 1.0)), &scene(square(0.0, 1.0)), &settings(), &|_| ());
    assert!(far.is_err_and(|error| error.to_string().contains("no ray found")));
}

#[test]
fn a_step_is_antialiased_and_its_foot_sees_half_the_sky() {
    let (mut high, edge) = (square(0.0, 1.0), 64.5 / 128.0);
    high.positions.iter_mut().for_each(|position| position.x = position.x.min(edge));
    high.add_box(Vec3::new(edge, -0.1, -1.0), Vec3::new(2.0, 0.5, 2.0), false);
    let mut low = square(0.0, 1.0);
    low.uv_sets[0].iter_mut().for_each(|uv| *uv += Vec2::new(3.0, -1.0));
    let settings = Settings { cage: Some(0.6), ..settings() };
    let row = &transfer(&scene(high), &scene(low), &settings, &|_| ()).unwrap().maps.texels[64 * 128..];
    assert!([0.0, 0.25, 0.5].iter().zip(&row[63..]).all(|(wanted, texel)| (texel.elevation - wanted).abs() < 1e-3));
    assert!((row[62].openness - 0.52).abs() < 0.06 && row[70].openness == 1.0, "{}", row[62].openness);
}

/// The elevation at the middle of the unit square.
fn at_middle(high: Mesh, low: Mesh, cage: Option<f32>) -> f32 {
    let maps = transfer(&scene(high), &scene(low), &Settings { cage, ..settings() }, &|_| ()).unwrap().maps;
    maps.texels[64 * 128 + 64].elevation
}

#[test]
fn a_small_detail_shows_however_it_was_modelled_and_with_or_without_a_cage() {
    let (low, high) = (Vec3::new(0.48, 0.0, 0.48), Vec3::new(0.52, 0.06, 0.52));
    let lid = |mesh: &mut Mesh| mesh.add_quad(Vec3::new(low.x, high.y, high.z), 0.04 * Vec3::X, 0.04 * Vec3::NEG_Z);
    let plate_with = |add: &dyn Fn(&mut Mesh)| {
        let mut mesh = square(0.0, 1.0);
        add(&mut mesh);
        mesh
    };
    let mut rivet = square(0.0, low.x);
    rivet.add_quad(Vec3::new(high.x, 0.0, 1.0), low.x * Vec3::X, Vec3::NEG_Z);
    for z in [low.z, 1.0] {
        rivet.add_quad(Vec3::new(low.x, 0.0, z), 0.04 * Vec3::X, low.z * Vec3::NEG_Z);
    }
    lid(&mut rivet);
    let details = [
        ("part of the plate", rivet),
        ("a floating sheet", plate_with(&lid)),
        ("sunk", plate_with(&|mesh| mesh.add_box(low.with_y(-0.03), high, false))),
        ("resting", plate_with(&|mesh| mesh.add_box(low, high, false))),
        ("hovering", plate_with(&|mesh| mesh.add_box(low.with_y(0.02), high, false))),
    ];
    for (name, detail) in details {
        for cage in [None, Some(0.2)] {
            let elevation = at_middle(detail.clone(), square(0.0, 1.0), cage);
            assert!((elevation - high.y).abs() < 1e-4, "{name}, {cage:?}: {elevation}");
        }
    }
}

#[test]
fn a_part_that_has_a_low_mesh_of_its_own_stays_out_of_its_neighbours_maps() {
    let finger = |mut mesh: Mesh, inset: f32| {
        let vertices = mesh.positions.len();
        mesh.add_box(Vec3::new(0.3, 0.1, 0.0) + inset, Vec3::new(0.7, 0.2, 1.0) - inset, false);
        // Its own texels lie in a corner.
        mesh.uv_sets[0][vertices..].iter_mut().for_each(|uv| *uv = (*uv * 0.05).abs());
        mesh
    };
    let elevation = at_middle(finger(square(0.01, 1.0), 0.0), finger(square(0.0, 1.0), 0.01), Some(0.3));
    assert!((elevation - 0.01).abs() < 1e-4, "{elevation}");
}
