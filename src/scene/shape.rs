//! Simple solids to show a material on.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::Mesh;

/// A solid that is 2 units across and centred on the origin. Its texture repeats about every 2 units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// A horizontal square that faces up.
    #[default]
    Plane,
    /// A ball.
    Sphere,
    /// A cube with hard edges.
    Cube,
    /// An upright cylinder with flat ends.
    Cylinder,
}

/// A whole number, so that the texture meets itself; a circumference of 2 pi holds about three widths of 2.
const REPEATS_AROUND: f32 = 3.0;
const SEGMENTS: u32 = 96;

impl Shape {
    /// The shape's triangles, of material 0. Vertices that meet at a seam or a pole have identical positions.
    pub fn mesh(self) -> Mesh {
        let mut mesh = Mesh::new(format!("{self:?}").to_lowercase(), 0);
        mesh.uv_sets.push(Vec::new());
        match self {
            Self::Plane => mesh.add_quad(Vec3::new(-1.0, 0.0, 1.0), Vec3::X * 2.0, Vec3::NEG_Z * 2.0),
            Self::Cube => mesh.add_box(Vec3::NEG_ONE, Vec3::ONE, false),
            Self::Sphere => add_sphere(&mut mesh),
            Self::Cylinder => add_cylinder(&mut mesh),
        }
        if matches!(self, Self::Plane | Self::Cube) {
            // Quads repeat their texture every unit, from the bottom left corner.
            mesh.uv_sets[0].iter_mut().for_each(|uv| *uv = (*uv + Vec2::Y) / 2.0);
        }
        // Rounding is the same on both sides of a seam, but the sign of a zero may not be.
        mesh.positions.iter_mut().for_each(|position| *position += 0.0);
        mesh
    }
}

/// The horizontal direction of a column, from the seam at the back, to the right as seen from outside.
fn outward(column: u32) -> Vec3 {
    let (sin, cos) = (TAU * (column % SEGMENTS) as f32 / SEGMENTS as f32).sin_cos();
    Vec3::new(-sin, 0.0, -cos)
}

fn u_of(column: u32) -> f32 {
    REPEATS_AROUND * column as f32 / SEGMENTS as f32
}

fn add_sphere(mesh: &mut Mesh) {
    const ROWS: u32 = SEGMENTS / 2;
    add_rings(mesh, ROWS, |row, column| {
        let descent = row as f32 / ROWS as f32;
        let (radius, height) = if row == ROWS { (0.0, -1.0) } else { (PI * descent).sin_cos() };
        let position = outward(column) * radius + Vec3::Y * height;
        (position, position, Vec2::new(u_of(column), descent * REPEATS_AROUND / 2.0))
    });
}

fn add_cylinder(mesh: &mut Mesh) {
    // Near-square cells tessellate evenly.
    const SIDE_ROWS: u32 = 32;
    const END_ROWS: u32 = 8;
    add_rings(mesh, SIDE_ROWS, |row, column| {
        let descent = row as f32 / SIDE_ROWS as f32;
        (outward(column) + Vec3::Y * (1.0 - 2.0 * descent), outward(column), Vec2::new(u_of(column), descent))
    });
    for normal in [Vec3::Y, Vec3::NEG_Y] {
        add_rings(mesh, END_ROWS, |row, column| {
            let rows_from_axis = if normal == Vec3::Y { row } else { END_ROWS - row };
            let spoke = outward(column) * (rows_from_axis as f32 / END_ROWS as f32);
            (spoke + normal, normal, Vec2::new(spoke.x, spoke.z * normal.y) / 2.0 + 0.5)
        });
    }
}

/// Joins rings of vertices, listed from the top of the solid. `vertex` gives a position, a normal and coordinates.
fn add_rings(mesh: &mut Mesh, rows: u32, vertex: impl Fn(u32, u32) -> (Vec3, Vec3, Vec2)) {
    let first = mesh.positions.len() as u32;
    let grid = |rows: u32, columns: u32| (0..rows).flat_map(move |row| (0..columns).map(move |column| (row, column)));
    for (position, normal, uv) in grid(rows + 1, SEGMENTS + 1).map(|(row, column)| vertex(row, column)) {
        mesh.positions.push(position);
        mesh.normals.push(normal);
        mesh.uv_sets[0].push(uv);
    }
    for (row, column) in grid(rows, SEGMENTS) {
        let top = first + row * (SEGMENTS + 1) + column;
        let bottom = top + SEGMENTS + 1;
        // Each triangle starts with its edge along a ring, which has no length at a pole.
        for triangle @ [from, to, _] in [[bottom, bottom + 1, top + 1], [top + 1, top, bottom]] {
            if mesh.positions[from as usize] != mesh.positions[to as usize] {
                mesh.triangles.push(triangle);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::ValueEnum;

    use super::*;
    use crate::formats::fixtures::{area, assert_valid_mesh, faces_its_normals};

    #[test]
    fn shapes_face_outward_with_unmirrored_textures() {
        for (shape, true_area) in Shape::value_variants().iter().zip([4.0, 4.0 * PI, 24.0, 6.0 * PI]) {
            let mesh = shape.mesh();
            assert_valid_mesh(&mesh);
            assert!(faces_its_normals(&mesh), "{shape:?}");
            assert!((area(&mesh) / true_area - 1.0).abs() < 0.005, "{shape:?}");
            for triangle in &mesh.triangles {
                let [a, b, c] = triangle.map(|vertex| mesh.uv(0, vertex as usize));
                assert!((b - a).perp_dot(c - a) < 0.0, "{shape:?}");
            }
        }
    }

    #[test]
    fn solids_are_closed_to_the_last_bit() {
        for shape in [Shape::Sphere, Shape::Cube, Shape::Cylinder] {
            let mesh = shape.mesh();
            let corners = |&triangle| mesh.corners(triangle).map(|corner| corner.to_array().map(f32::to_bits));
            let edges: BTreeSet<_> =
                mesh.triangles.iter().map(corners).flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
            assert!(edges.iter().all(|&(from, to)| edges.contains(&(to, from))), "{shape:?}");
        }
    }

    #[test]
    fn the_plane_shows_one_repeat_upright_from_the_front() {
        let mesh = Shape::Plane.mesh();
        for (position, uv) in mesh.positions.iter().zip(&mesh.uv_sets[0]) {
            assert_eq!(*uv, Vec2::new(position.x, position.z) / 2.0 + 0.5);
        }
    }
}
