use super::*;

fn table(scene: &Scene) -> report::MaterialTable {
    let mut go_on = |_| ControlFlow::Continue(());
    with_baker(|baker| {
        let monitor = &mut Monitor::new(&mut go_on);
        baker.read_form_factors(scene, &BakeOptions::default(), monitor, |tables| tables.between_materials()).unwrap()
    })
}

/// Each is a corner and two edges.
fn plates(plates: &[[Vec3; 3]]) -> Scene {
    let mut scene = Scene::default();
    plates.iter().for_each(|&[corner, right, up]| _ = scene.add(grey(0.5), |mesh| mesh.add_quad(corner, right, up)));
    scene
}

fn assert_close(found: f64, expected: f64, fraction: f64) {
    assert!((found / expected - 1.0).abs() < fraction, "{found} for {expected}");
}

#[test]
fn parallel_plates_match_the_closed_form() {
    for (a, b) in [(1.0f64, 1.0), (4.0, 2.0), (0.5, 0.7)] {
        let (p, q) = ((1.0 + a * a).sqrt(), (1.0f64 + b * b).sqrt());
        let sum = (p * q / (1.0 + a * a + b * b).sqrt()).ln() + a * q * (a / q).atan() + b * p * (b / p).atan()
            - a * a.atan()
            - b * f64::atan(b);
        let (x, z) = (Vec3::X * a as f32, Vec3::Z * b as f32);
        let table = table(&plates(&[[Vec3::ZERO, z, x], [Vec3::Y, x, z]]));
        assert_close(table.matrix[0][1], 2.0 * sum / (std::f64::consts::PI * a * b), 0.004);
        assert_close(table.areas[0], a * b, 1e-4);
        assert_eq!(table.matrix[0][0], 0.0);
    }
}

#[test]
fn perpendicular_plates_match_the_closed_form_and_are_reciprocal() {
    for (w, h) in [(1.0f64, 1.0f64), (2.0, 0.5)] {
        let (ww, hh, dd) = (w * w, h * h, w * w + h * h);
        let logs = ((1.0 + ww) * (1.0 + hh) / (1.0 + dd)).ln()
            + ww * (ww * (1.0 + dd) / ((1.0 + ww) * dd)).ln()
            + hh * (hh * (1.0 + dd) / ((1.0 + hh) * dd)).ln();
        let sum = w * w.recip().atan() + h * h.recip().atan() - dd.sqrt() * dd.sqrt().recip().atan() + logs / 4.0;
        let table =
            table(&plates(&[[Vec3::ZERO, Vec3::Z * w as f32, Vec3::X], [Vec3::ZERO, Vec3::X, Vec3::Y * h as f32]]));
        assert_close(table.matrix[0][1], sum / (std::f64::consts::PI * w), 0.004);
        assert_close(table.areas[0] * table.matrix[0][1], table.areas[1] * table.matrix[1][0], 0.004);
    }
}

#[test]
fn an_occluded_pair_matches_direct_integration() {
    let scene = plates(&[
        [Vec3::ZERO, Vec3::Z, Vec3::X],
        [vec3(0.3, 1.0, 0.0), Vec3::X, Vec3::Z],
        [vec3(0.2, 0.4, 0.3), 0.4 * Vec3::X, 0.5 * Vec3::Z],
    ]);
    let kernel = |index: u32| {
        let (from, to) = (r2(index % 1000), r2(index / 1000 + 7 * index));
        let (from, to) = (vec3(from.x, 0.0, from.y), vec3(0.3 + to.x, 1.0, to.y));
        let at_blocker = from.lerp(to, 0.4);
        let is_blocked = (0.2..0.6).contains(&at_blocker.x) && (0.3..0.8).contains(&at_blocker.z);
        // Both cosines are 1 / r.
        if is_blocked { 0.0 } else { f64::from(1.0 / (PI * from.distance_squared(to).powi(2))) }
    };
    assert_close(table(&scene).matrix[0][1], (0..1_000_000).map(kernel).sum::<f64>() / 1e6, 0.006);
}

#[test]
fn the_patch_matrix_of_a_closed_room_has_rows_that_sum_to_one() {
    let mut scene = Scene::default();
    scene.add(grey(0.5), |mesh| mesh.add_box(Vec3::ZERO, vec3(1.0, 2.0, 1.5), true));
    let mut go_on = |_| ControlFlow::Continue(());
    let text = with_baker(|baker| {
        baker
            .read_form_factors(&scene, &draft(), &mut Monitor::new(&mut go_on), |tables| tables.between_patches())
            .unwrap()
    });
    assert!(text.starts_with("%%MatrixMarket matrix coordinate real general\n"));
    let mut lines = text
        .lines()
        .filter(|line| !line.starts_with('%'))
        .map(|line| Vec::from_iter(line.split(' ').map(|word| word.parse::<f64>().unwrap())));
    let header = lines.next().unwrap();
    let (mut sums, mut count) = (vec![0.0; header[0] as usize], 0.0);
    for entry in lines {
        sums[entry[0] as usize - 1] += entry[2];
        count += 1.0;
    }
    assert!(count == header[2] && sums.len() > 100 && sums.iter().all(|sum| (sum - 1.0).abs() < 1e-3), "{sums:?}");
}

#[test]
fn a_face_that_is_there_twice_counts_once() {
    let mut scene = plates(&[[Vec3::ZERO, Vec3::Z, Vec3::X], [Vec3::Y, Vec3::X, Vec3::Z]]);
    scene.meshes.push(scene.meshes[0].clone());
    let table = table(&scene);
    assert_close(table.areas[0], 1.0, 1e-3);
    assert_close(table.matrix[0][1], table.matrix[1][0], 0.004);
}
