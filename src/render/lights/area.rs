//! Area lights that stand in for emissive surfaces where no radiosity carries their light.

use std::collections::BTreeMap;

use bytemuck::Zeroable;
use glam::Vec3;

use crate::geometry::{DisjointSets, weld};
use crate::render::groups::GroupFactors;
use crate::render::shared;
use crate::scene::{Bounds, Mesh, Role, Scene};

/// Each costs a cube of shadow maps.
const MOST_LIGHTS: usize = 8;
/// Only so many instances of a mesh are searched for the brightest.
const MOST_INSTANCES: usize = 256;

/// One light for each connected piece of an evenly emissive mesh, the brightest first.
/// What glows through a texture is taken for decoration, like a logo or a screen.
pub fn find(scene: &Scene, group_factors: &GroupFactors) -> Vec<shared::Light> {
    let mut lights = Vec::new();
    for mesh in scene.meshes.iter().filter(|mesh| needs_stand_in(scene, mesh)) {
        let material = &scene.materials[mesh.material];
        if !material.emits() || !material.has_even_emission() {
            continue;
        }
        let group = group_factors.index(&material.group);
        let mut add = |placed: &Mesh, bone: Option<usize>| {
            let pieces = pieces(placed).into_values();
            let own = pieces.flat_map(|piece| piece.lights(material.emission, material.double_sided));
            lights.extend(own.map(|light| shared::Light { group, ..light.on_bone(bone) }));
        };
        if mesh.instances.is_empty() {
            add(mesh, mesh.deformation.as_ref().and_then(|deformation| deformation.first_mount().bone));
        }
        for instance in mesh.instances.iter().take(MOST_INSTANCES) {
            add(&mesh.placed(instance), instance.mount.bone);
        }
    }
    lights.sort_by(|a, b| b.intensity.element_sum().total_cmp(&a.intensity.element_sum()));
    lights.truncate(MOST_LIGHTS);
    lights
}

/// Whether a light must stand in for a mesh if it glows. In live light, that is one which was not in the bake.
pub fn needs_stand_in(scene: &Scene, mesh: &Mesh) -> bool {
    scene.lightmap.is_none() || (scene.live_system().is_some() && mesh.baking.role == Some(Role::Dynamic))
}

struct Piece {
    bounds: Bounds,
    area: f32,
    /// The sum of area times normal.
    facing: Vec3,
}

fn pieces(mesh: &Mesh) -> BTreeMap<u32, Piece> {
    let points = weld(&mesh.positions);
    let mut connected = DisjointSets::new(points.len());
    for [a, b, c] in mesh.triangles.iter().map(|triangle| triangle.map(|vertex| points[vertex as usize])) {
        connected.join(a, b);
        connected.join(a, c);
    }
    let mut pieces = BTreeMap::new();
    for &triangle in &mesh.triangles {
        let [a, b, c] = mesh.corners(triangle);
        let facing = (b - a).cross(c - a) / 2.0;
        let empty = Piece { bounds: Bounds::EMPTY, area: 0.0, facing: Vec3::ZERO };
        let piece = pieces.entry(connected.find(points[triangle[0] as usize])).or_insert(empty);
        *piece = Piece {
            bounds: piece.bounds.union(Bounds::of([a, b, c])),
            area: piece.area + facing.length(),
            facing: piece.facing + facing,
        };
    }
    pieces.retain(|_, piece| piece.area > 0.0);
    pieces
}

impl Piece {
    fn lights(&self, radiance: Vec3, double_sided: bool) -> Vec<shared::Light> {
        let reach = self.bounds.diagonal() / 2.0;
        let common = shared::Light {
            position: self.bounds.centre(),
            radius: reach / 2.0,
            area: self.area,
            source: shared::NO_SOURCE,
            shadow_kind: shared::SHADOW_CUBE,
            ..Zeroable::zeroed()
        };
        if self.facing.length() < 0.7 * self.area {
            // A convex body shows a quarter of its area on average, and must not shadow its own centre.
            let intensity = radiance * self.area / 4.0;
            let depth_scale = 1.01 * self.bounds.size().max_element() / 2.0;
            return vec![shared::Light {
                kind: shared::LIGHT_SPOT,
                intensity,
                forward: Vec3::NEG_Y,
                cone_offset: 1.0,
                depth_scale,
                ..common
            }];
        }
        let side = |forward: Vec3| shared::Light {
            kind: shared::LIGHT_AREA,
            position: common.position + forward * 0.01 * reach,
            intensity: radiance * self.facing.length(),
            forward,
            ..common
        };
        [1.0, -1.0][..1 + usize::from(double_sided)].iter().map(|sign| side(sign * self.facing.normalize())).collect()
    }
}
