use std::f32::consts::TAU;

use glam::{UVec2, Vec2, Vec3, Vec4};
use image::{ImageBuffer, Luma};

use super::Stack;
use crate::geometry::sampling::r2;
use crate::scene::{Channel, Height, HeightSource, Image, Layer, LayerWeight, Material, Mesh, Texture};
use crate::surface::Site;
use crate::surface::height_maps::HeightMaps;

/// Waves that run `across` and `down` so many times in one repeat.
fn waves(across: f32, down: f32, scale: f32, mid: f32) -> Material {
    let texel = |x, y| {
        let uv = (UVec2::new(x, y).as_vec2() + 0.5) / 64.0;
        Luma([(65535.0 * (0.5 + 0.5 * (TAU * (across * uv.x + down * uv.y)).sin())) as u16])
    };
    let source = HeightSource::Map(Texture::new(Image::new("waves", ImageBuffer::from_fn(64, 64, texel))));
    Material { height: Some(Height { source, scale: Some(scale), mid }), ..Material::default() }
}

fn stack(material: &Material) -> Stack {
    super::build(material, None, 1.0, &mut HeightMaps::default())
}

fn elevation(stack: &Stack, uv: Vec2) -> f32 {
    let site = Site { uv, projections: None, vertex_weights: stack.vertex_weighting().even };
    (stack.height(&site, 0) - stack.mid) * stack.scale
}

fn places() -> impl Iterator<Item = Vec2> {
    (0..4000).map(|number| 20.0 * r2(number) - 10.0)
}

#[test]
fn a_layer_is_absent_at_0_alone_at_1_and_the_higher_shows_at_one_half() {
    let under = waves(2.0, 1.0, 0.1, 1.0);
    let over = waves(1.0, -3.0, 0.04, 1.7);
    let alone = [&under, &over].map(stack);
    type Blend = fn(f32, f32) -> f32;
    let of_both: [(f32, Blend); 3] = [(0.0, |under, _| under), (1.0, |_, over| over), (0.5, f32::max)];
    for (weight, wanted) in of_both {
        // Only at one half does the softness round a corner off.
        let softness = if weight == 0.5 { 0.0 } else { 0.3 };
        let layer = Layer { softness, ..Layer::new(over.clone(), LayerWeight::Even(weight)) };
        let both = stack(&Material { layers: vec![layer], ..under.clone() });
        for uv in places() {
            let wanted = wanted(elevation(&alone[0], uv), elevation(&alone[1], uv));
            assert!((elevation(&both, uv) - wanted).abs() < 1e-5, "weight {weight} at {uv}");
        }
    }
}

#[test]
fn a_layer_takes_more_of_the_surface_as_its_weight_grows_at_every_level() {
    let share = |weight: f32, level: usize| {
        let layer = Layer::new(waves(1.0, -3.0, 0.1, 1.0), LayerWeight::Even(weight));
        let both = stack(&Material { layers: vec![layer], ..waves(2.0, 1.0, 0.1, 1.0) });
        let at = |uv| both.shares(&Site { uv, projections: None, vertex_weights: Vec4::X * weight }, level)[1];
        places().map(at).sum::<f32>() / 4000.0
    };
    let weights = [0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0];
    let near = weights.map(|weight| share(weight, 0));
    assert!(near.is_sorted() && near[0] < 1e-6 && near[6] > 1.0 - 1e-6, "{near:?}");
    // From so far that both maps are flat, the colour must not change.
    for (weight, near) in weights.into_iter().zip(near) {
        assert!((share(weight, 6) - near).abs() < 0.08, "{} against {near} at {weight}", share(weight, 6));
    }
}

#[test]
fn hidden_repeats_have_no_period_and_no_cliff_and_keep_the_mean_and_the_spread() {
    let plain = stack(&waves(5.0, 3.0, 1.0, 0.0));
    let hidden = stack(&Material { hide_repeats: true, ..waves(5.0, 3.0, 1.0, 0.0) });
    let mean = |value: &dyn Fn(Vec2) -> f32| places().map(value).sum::<f32>() / 4000.0;
    let middle = mean(&|uv| elevation(&hidden, uv));
    let covariance =
        |apart: Vec2| mean(&|uv| (elevation(&hidden, uv) - middle) * (elevation(&hidden, uv + apart) - middle));
    assert!((middle - mean(&|uv| elevation(&plain, uv))).abs() < 0.06, "{middle}");
    assert!((covariance(Vec2::ZERO) / 0.125).sqrt() > 0.9, "{}", covariance(Vec2::ZERO));
    assert!([Vec2::X, Vec2::Y].iter().all(|&repeat| covariance(repeat).abs() < 0.1 * covariance(Vec2::ZERO)));

    let step = Vec2::new(8e-4, 6e-4);
    for number in 0..20_000 {
        let uv = number as f32 * step - 7.0;
        let rise = (elevation(&hidden, uv + step) - elevation(&hidden, uv)).abs();
        assert!(rise <= hidden.steepest() * 64.0 * step.length(), "{rise} at {uv}");
    }
}

#[test]
fn vertices_give_weights_by_their_colour_and_their_slope() {
    let by = |weight| Layer::new(Material::default(), weight);
    let layers = vec![
        by(LayerWeight::VertexChannel(Channel::Blue)),
        by(LayerWeight::Slope { from: 20.0, to: 60.0 }),
        by(LayerWeight::Slope { from: 40.0, to: 0.0 }),
    ];
    let mesh = Mesh { colors: vec![Vec4::new(0.1, 0.2, 0.3, 0.4)], ..Mesh::default() };
    let thirty_degrees = Vec3::new(0.5, 0.75f32.sqrt(), 0.0);
    let weights = stack(&Material { layers, ..Material::default() }).vertex_weights(&mesh, 0, thirty_degrees);
    assert!(weights.abs_diff_eq(Vec4::new(0.3, 0.25, 0.25, 0.0), 1e-5), "{weights}");
}
