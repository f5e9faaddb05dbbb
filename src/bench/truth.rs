//! The true surface P + (h - mid) scale N, traced on the host.
//!
//! It shares no code with any technique. A ray is walked in steps of a third of a texel through the shell around each
//! triangle; at every step Newton's method finds which point of the triangle, lifted how far, the ray is at.

use std::cell::Cell;

use glam::{Mat3, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use crate::geometry::{Bvh, Leaves};
use crate::scene::{Bounds, Camera, Scene};
use crate::surface::{Relief, ReliefMaps, Shaping, Site, Stack, TextureSpace};

/// Neighbouring shells overlap by this fraction of a triangle, so that no ray slips between them.
const OVERLAP: f32 = 1e-4;

struct Shell {
    mesh: usize,
    vertices: [u32; 3],
    corners: [Vec3; 3],
    normals: [Vec3; 3],
    /// Under triplanar mapping these lie on the triangle's own plane, and are not the mesh's.
    uvs: [Vec2; 3],
    mesh_uvs: [Vec2; 3],
    layer_weights: [glam::Vec4; 3],
    bounds: Bounds,
}

#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub triangle: u32,
    /// Of the triangle's second and third corners.
    pub weights: Vec2,
    pub position: Vec3,
    pub normal: Vec3,
    pub polygon_normal: Vec3,
    /// In the material's primary texture space.
    pub uv: Vec2,
}

pub struct Truth<'a> {
    pub scene: &'a Scene,
    /// One for each material.
    shapings: Vec<Shaping>,
    shells: Vec<Shell>,
    bvh: Bvh,
}

fn blend<T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T> + std::ops::Mul<f32, Output = T>>(
    [a, b, c]: [T; 3],
    weights: Vec2,
) -> T {
    a + (b - a) * weights.x + (c - a) * weights.y
}

impl<'a> Truth<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let shapings = ReliefMaps::default().shapings(scene, |_| true);
        let mut shells = Vec::new();
        for (index, mesh) in scene.meshes.iter().enumerate() {
            let space = TextureSpace::primary(&scene.materials[mesh.material]);
            let Shaping { relief, stack, triplanar } = &shapings[mesh.material];
            let lifts = relief.as_ref().map_or([0.0; 2], lift_range);
            for &vertices in &mesh.triangles {
                let (corners, normals) = (mesh.corners(vertices), vertices.map(|vertex| mesh.normals[vertex as usize]));
                let bulge =
                    (0..3).map(|corner| 1.0 - normals[corner].dot(normals[(corner + 1) % 3])).fold(0.0, f32::max)
                        * lifts[0].abs().max(lifts[1].abs());
                let bounds = Bounds::of(
                    lifts.into_iter().flat_map(|lift| [0, 1, 2].map(|corner| corners[corner] + normals[corner] * lift)),
                );
                let mesh_uvs = vertices.map(|vertex| space.uv(mesh, vertex));
                let uvs = triplanar
                    .map_or(mesh_uvs, |triplanar| on_own_plane(corners).map(|corner| corner / triplanar.repeat));
                let layer_weights =
                    |vertex: u32| Some(stack.as_ref()?.vertex_weights(mesh, vertex, mesh.normals[vertex as usize]));
                shells.push(Shell {
                    mesh: index,
                    vertices,
                    corners,
                    normals,
                    uvs,
                    mesh_uvs,
                    layer_weights: vertices.map(layer_weights).map(Option::unwrap_or_default),
                    bounds: bounds.grown(bulge + 1e-3 * bounds.diagonal()),
                });
            }
        }
        Self { bvh: Bvh::new(shells.iter().map(|shell| shell.bounds), Leaves::FOUR), scene, shapings, shells }
    }

    fn material(&self, triangle: u32) -> usize {
        self.scene.meshes[self.shells[triangle as usize].mesh].material
    }

    fn relief(&self, triangle: u32) -> Option<&Relief> {
        self.shapings[self.material(triangle)].relief.as_ref()
    }

    /// A hit's mesh, and its triangle's vertices.
    pub fn source(&self, hit: &Hit) -> (&'a crate::scene::Mesh, [u32; 3]) {
        let shell = &self.shells[hit.triangle as usize];
        (&self.scene.meshes[shell.mesh], shell.vertices)
    }

    /// The size of a triangle's height map.
    pub fn texels(&self, triangle: u32) -> Option<Vec2> {
        self.relief(triangle).map(Relief::texels)
    }

    /// The narrowest that a texel of its height map is on a triangle, in scene units.
    pub fn texel_width(&self, triangle: u32) -> Option<f32> {
        let (shell, texels) = (&self.shells[triangle as usize], self.texels(triangle)?);
        let along = |edge: usize| {
            shell.corners[edge].distance(shell.corners[(edge + 1) % 3])
                / ((shell.uvs[edge] - shell.uvs[(edge + 1) % 3]) * texels).length()
        };
        Some((0..3).map(along).fold(f32::INFINITY, f32::min)).filter(|width| width.is_normal())
    }

    /// One hit for each pixel's centre.
    pub fn picture(&self, camera: &Camera, size: UVec2) -> Vec<Option<Hit>> {
        let centre = |pixel: u32| UVec2::new(pixel % size.x, pixel / size.x).as_vec2() + 0.5;
        (0..size.element_product())
            .into_par_iter()
            .map(|pixel| self.trace(camera.eye, camera.ray(centre(pixel), size)))
            .collect()
    }

    /// The first front face that a ray meets. `direction` is of unit length.
    pub fn trace(&self, origin: Vec3, direction: Vec3) -> Option<Hit> {
        self.first(origin, direction, false)
    }

    /// Whether anything, front or back, lies between a hit and a light at infinity.
    pub fn is_shadowed(&self, hit: &Hit, to_light: Vec3) -> bool {
        let clearance =
            self.texel_width(hit.triangle).map_or(1e-4 * self.bvh.nodes[0].bounds.diagonal(), |texel| 0.3 * texel);
        self.first(hit.position + (hit.polygon_normal + to_light) * clearance, to_light, true).is_some()
    }

    fn first(&self, origin: Vec3, direction: Vec3, backs_count: bool) -> Option<Hit> {
        let (nearest, mut hit) = (Cell::new(f32::INFINITY), None);
        let span = |bounds: Bounds| {
            let (a, b) = ((bounds.min - origin) / direction, (bounds.max - origin) / direction);
            let (from, to) = (a.min(b).max_element().max(0.0), a.max(b).min_element().min(nearest.get()));
            (from <= to).then_some([from, to])
        };
        let mut walk = |triangle: u32| {
            let backs_count = backs_count || self.scene.materials[self.material(triangle)].double_sided;
            let found = span(self.shells[triangle as usize].bounds)
                .and_then(|span| self.walk(triangle, origin, direction, span, backs_count));
            if let Some((distance, weights)) = found.filter(|found| found.0 < nearest.get()) {
                nearest.set(distance);
                hit = Some((triangle, weights));
            }
        };
        // Relief costs far more than a box, so the nearest goes first and cuts the rest short.
        let mut crossed = Vec::new();
        self.bvh.visit(
            |bounds| span(bounds).is_some(),
            |triangle| match self.relief(triangle) {
                Some(_) => {
                    crossed.extend(span(self.shells[triangle as usize].bounds).map(|[from, _]| (from, triangle)))
                }
                None => walk(triangle),
            },
        );
        crossed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        crossed.into_iter().for_each(|(_, triangle)| walk(triangle));
        hit.map(|(triangle, weights)| self.describe(triangle, weights, direction))
    }

    /// A point of a triangle, as its material's maps see it.
    pub fn site(&self, triangle: u32, weights: Vec2) -> Site {
        let shell = &self.shells[triangle as usize];
        let triplanar = self.shapings[self.material(triangle)].triplanar;
        Site {
            uv: blend(shell.mesh_uvs, weights),
            projections: triplanar.map(|own| own.taps(blend(shell.corners, weights), blend(shell.normals, weights))),
            vertex_weights: blend(shell.layer_weights, weights),
        }
    }

    /// If the triangle's material is layered.
    pub fn stack(&self, triangle: u32) -> Option<&Stack> {
        self.shapings[self.material(triangle)].stack.as_deref()
    }

    fn lift(&self, triangle: u32, weights: Vec2) -> f32 {
        self.relief(triangle).map_or(0.0, |relief| relief.elevation(&self.site(triangle, weights), 0))
    }

    /// The distance along the ray, and the weights, at which it first passes through the surface.
    fn walk(
        &self,
        triangle: u32,
        origin: Vec3,
        direction: Vec3,
        [from, to]: [f32; 2],
        backs_count: bool,
    ) -> Option<(f32, Vec2)> {
        let shell = &self.shells[triangle as usize];
        let [a, b, c] = shell.corners;
        let outside = |weights: Vec2| (-weights.min_element()).max(weights.element_sum() - 1.0);
        let Some(relief) = self.relief(triangle) else {
            let solution = Mat3::from_cols(b - a, c - a, -direction).inverse() * (origin - a);
            let counts = backs_count || (b - a).cross(c - a).dot(direction) < 0.0;
            return (counts && solution.z > 0.0 && outside(solution.truncate()) <= OVERLAP)
                .then(|| (solution.z, solution.truncate()));
        };
        let ([lowest, highest], step) =
            (lift_range(relief), self.texel_width(triangle).map_or(f32::INFINITY, |texel| texel / 3.0));
        let step = step.clamp((to - from) / 20_000.0, (to - from) / 4.0).max(1e-6 * to);
        let narrowest = (b - a).cross(c - a).length() / a.distance(b).max(b.distance(c)).max(c.distance(a));
        let mut place = Vec3::new(0.33, 0.33, 0.0);
        let mut place_at = |distance: f32| {
            place = shell.locate(origin + direction * distance, place);
            place
        };
        let gap = |place: Vec3| place.z - self.lift(triangle, place.truncate());

        // The last step's distance, and whether it was above the surface.
        let (mut distance, mut last) = (from, None::<(f32, bool)>);
        loop {
            let place = place_at(distance);
            // Outside the shell, the ray can safely go most of the way to it, with no look at the heights.
            let clear = (place.z - highest).max(lowest - place.z).max(0.3 * narrowest * outside(place.truncate()));
            let is_near = clear <= 2.0 * step;
            let is_above = (is_near || last.is_some()) && gap(place) > 0.0;
            if let Some((mut before, was_above)) = last.filter(|last| last.1 != is_above && (backs_count || last.1)) {
                let mut after = distance;
                for _ in 0..12 {
                    let middle = before.midpoint(after);
                    if (gap(place_at(middle)) > 0.0) == was_above { before = middle } else { after = middle }
                }
                let place = place_at(after);
                if outside(place.truncate()) <= OVERLAP && gap(place).abs() < step {
                    return Some((after, place.truncate()));
                }
            }
            if distance >= to || !place.is_finite() {
                return None;
            }
            last = is_near.then_some((distance, is_above));
            distance = (distance + if is_near { step } else { clear - step }).min(to);
        }
    }

    fn describe(&self, triangle: u32, weights: Vec2, direction: Vec3) -> Hit {
        let shell = &self.shells[triangle as usize];
        let polygon_normal = |weights| blend(shell.normals, weights).normalize();
        // From the first corner, which keeps the differences below precise.
        let point = |weights| {
            blend(shell.corners.map(|corner| corner - shell.corners[0]), weights)
                + polygon_normal(weights) * self.lift(triangle, weights)
        };
        let (uv_from_weights, smooth) =
            (glam::Mat2::from_cols(shell.uvs[1] - shell.uvs[0], shell.uvs[2] - shell.uvs[0]), polygon_normal(weights));
        let displaced = self.texels(triangle).and_then(|texels| {
            // Central differences one texel wide. The polygon's facets are left out, as smooth shading leaves them out.
            let across = |axis: Vec2| {
                let step = uv_from_weights.inverse() * (axis * 0.5 / texels);
                let rise = self.lift(triangle, weights + step) - self.lift(triangle, weights - step);
                (point(weights + step) - point(weights - step)).reject_from_normalized(smooth) + smooth * rise
            };
            across(Vec2::X).as_dvec3().cross(across(Vec2::Y).as_dvec3()).try_normalize().map(|normal| normal.as_vec3())
        });
        let normal = displaced.map_or(smooth, |normal| normal * normal.dot(smooth).signum());
        let [a, b, c] = shell.corners;
        let side = if displaced.is_none() && (b - a).cross(c - a).dot(direction) > 0.0 { -1.0 } else { 1.0 };
        let strongest =
            self.site(triangle, weights).projections.into_iter().flatten().max_by(|a, b| a.1.total_cmp(&b.1));
        Hit {
            triangle,
            weights,
            position: a + point(weights),
            normal: normal * side,
            polygon_normal: smooth * side,
            uv: strongest.map_or(blend(shell.uvs, weights), |tap| tap.0),
        }
    }
}

fn on_own_plane([a, b, c]: [Vec3; 3]) -> [Vec2; 3] {
    let (u, v) = (b - a).cross(c - a).normalize_or(Vec3::Z).any_orthonormal_pair();
    [a, b, c].map(|corner| Vec2::new(u.dot(corner - a), v.dot(corner - a)))
}

fn lift_range(relief: &Relief) -> [f32; 2] {
    [-relief.mid * relief.scale, (1.0 - relief.mid) * relief.scale]
}

impl Shell {
    /// The weights, and in `z` the lift, that give `point`. `guess` is a nearby answer.
    fn locate(&self, point: Vec3, mut guess: Vec3) -> Vec3 {
        let ([a, b, c], [n0, n1, n2]) = (self.corners, self.normals);
        let is_flat = n0 == n1 && n0 == n2;
        for _ in 0..8 {
            let normal = blend(self.normals, guess.truncate()).normalize();
            let miss = point - blend(self.corners, guess.truncate()) - normal * guess.z;
            let change =
                Mat3::from_cols(b - a + (n1 - n0) * guess.z, c - a + (n2 - n0) * guess.z, normal).inverse() * miss;
            guess += change;
            if is_flat || change.truncate().length_squared() < 1e-7 {
                break;
            }
        }
        guess
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::{Height, HeightSource, Material, Pattern, Shape};

    fn wavy(shape: Shape, mid: f32) -> Scene {
        let height = Height { scale: Some(0.1), mid, source: HeightSource::Procedural(Pattern::Waves, 2) };
        Scene {
            meshes: vec![shape.mesh()],
            materials: vec![Material { height: Some(height), ..Material::default() }],
            ..Scene::default()
        }
    }

    #[test]
    fn hits_lie_on_the_ray_and_on_the_formula_with_its_slope() {
        let scene = wavy(Shape::Plane, 1.0);
        let (truth, eye) = (Truth::new(&scene), Vec3::new(0.1, 0.5, 1.5));
        for step in 0..50 {
            let direction = (Vec3::new(0.03 * step as f32 - 0.7, 0.0, 0.2) - eye).normalize();
            let hit = truth.trace(eye, direction).unwrap();
            assert!((hit.position - eye).normalize().abs_diff_eq(direction, 1e-4));
            // The pattern's period is one scene unit.
            let (sin, cos) = (hit.uv * std::f32::consts::TAU).sin_cos();
            assert!((hit.position.y - 0.1 * (0.5 * sin.x * sin.y - 0.5)).abs() < 1e-5);
            let slope = 0.1 * std::f32::consts::PI * Vec2::new(cos.x * sin.y, sin.x * cos.y);
            assert!(hit.normal.abs_diff_eq(Vec3::new(-slope.x, 1.0, -slope.y).normalize(), 2e-3), "{hit:?}");
        }
    }

    #[test]
    fn a_raised_sphere_has_no_holes_and_outgrows_its_polygons() {
        let scene = wavy(Shape::Sphere, -0.5);
        let (radius, camera) =
            (scene.bounds().size().x / 2.0, Camera::new(Vec3::new(0.0, 0.0, 40.0), scene.bounds().centre(), 4.0));
        let size = UVec2::splat(96);
        for (pixel, hit) in (0..).zip(Truth::new(&scene).picture(&camera, size)) {
            let ray = camera.ray(Vec2::new((pixel % 96) as f32, (pixel / 96) as f32) + 0.5, size);
            let miss = (camera.target - camera.eye).reject_from_normalized(ray).length() - radius;
            assert!(
                if hit.is_some() { miss < 0.151 } else { miss > 0.04 },
                "pixel {pixel} passes {miss} from the sphere"
            );
        }
    }
}
