//! Picking a light or an object in the picture, and changing it there.

mod controls;
mod daytime;
mod gizmo;
mod selection;
mod viewport;

use egui::{Color32, InputState, Key, Modifiers, Painter, PointerButton, Pos2, Response, Stroke};
use glam::{DAffine3, Vec3};

use super::design::{Design, DesignedLight};
use super::document::Document;
use super::settings::next;
use crate::scene::{Bounds, Light, LightKind, NodeMove, Profile, Scene};
use gizmo::{Gizmo, Handle, Tool};
pub use selection::Selection;
pub use viewport::Viewport;

/// In the window's points.
const MARK_RADIUS: f32 = 7.0;
/// A new light stands this fraction of the way from the surface that it was put on to the eye.
const STAND_OFF: f32 = 0.2;
/// It gives this irradiance, once exposed, at twice that distance.
const NEW_IRRADIANCE: f32 = 1.0;
/// A scene file takes no scale beyond these.
const SCALES: std::ops::RangeInclusive<f64> = 1e-4..=1e4;

#[derive(Clone, Copy)]
pub enum NewLight {
    Torch,
    Spot,
    Sun,
}

struct Drag {
    /// As it was when the drag began, and the design then.
    gizmo: Gizmo,
    design: Design,
    handle: Handle,
    from: Pos2,
}

#[derive(Default)]
pub struct Editor {
    selection: Option<Selection>,
    /// That of a selected node, where the document's scene has it.
    node_bounds: Option<Bounds>,
    tool: Tool,
    drag: Option<Drag>,
    /// The material whose colours the panel shows.
    material: usize,
}

impl Editor {
    pub fn selection(&self) -> Option<Selection> {
        self.selection
    }

    pub fn select(&mut self, selection: Option<Selection>, scene: &Scene) {
        self.selection = selection;
        self.drag = None;
        self.node_bounds = match selection {
            Some(Selection::Node(node)) => Some(scene.bounds_of_node(node)),
            _ => None,
        };
    }

    /// For the window's title and the panel.
    pub fn name_of_selection(&self, document: &Document) -> Option<String> {
        Some(match self.selection? {
            Selection::Light(index) => name_of_light(index, &document.design.lights.get(index)?.light),
            Selection::Node(node) if document.scene.source.nodes[node].name.is_empty() => format!("node {node}"),
            Selection::Node(node) => document.scene.source.nodes[node].name.clone(),
        })
    }

    /// Takes clicks and drags in the `view`. Returns whether a drag is its own, and so not the camera's.
    pub fn take_pointer(
        &mut self,
        view: &Response,
        input: &InputState,
        viewport: Viewport,
        document: &mut Document,
    ) -> bool {
        if let Some(from) = input.pointer.press_origin().filter(|_| view.drag_started_by(PointerButton::Primary)) {
            self.start_drag(from, viewport, document);
        }
        let is_own = self.drag.is_some();
        if let Some((drag, to)) = self.drag.as_ref().zip(input.pointer.latest_pos()) {
            let change = drag.gizmo.change(drag.handle, drag.from, to);
            if let Some((change, selection)) = change.zip(self.selection) {
                document.design = changed(&drag.design, selection, change, &document.scene);
            }
        }
        self.drag.take_if(|_| !view.dragged());
        if let Some(at) = view.interact_pointer_pos().filter(|_| view.clicked() && !input.modifiers.shift) {
            self.pick(at, viewport, document);
        }
        is_own
    }

    /// A light's mark can be dragged at once, without a click to select it first.
    fn start_drag(&mut self, from: Pos2, viewport: Viewport, document: &Document) {
        let handle_of = |editor: &Self| {
            let gizmo = editor.gizmo(viewport, document)?;
            Some((gizmo, gizmo.handle_at(from)?))
        };
        if let Some(light) = light_at(from, viewport, &document.design).filter(|_| handle_of(self).is_none()) {
            self.select(Some(Selection::Light(light)), &document.scene);
        }
        self.drag =
            handle_of(self).map(|(gizmo, handle)| Drag { gizmo, handle, from, design: document.design.clone() });
    }

    fn pick(&mut self, at: Pos2, viewport: Viewport, document: &Document) {
        if let Some(light) = light_at(at, viewport, &document.design) {
            return self.select(Some(Selection::Light(light)), &document.scene);
        }
        let hit = surface_at(at, viewport, &document.moved_scene());
        self.select(hit.and_then(|hit| hit.node).map(Selection::Node), &document.scene);
        self.material = hit.map_or(self.material, |hit| hit.material);
    }

    /// Returns whether the key is one of its own. `exposure` is that of the picture, in stops.
    pub fn press(
        &mut self,
        (key, modifiers): (Key, Modifiers),
        pointer: Pos2,
        viewport: Viewport,
        exposure: f32,
        document: &mut Document,
    ) -> bool {
        let Document { design, history, .. } = document;
        match (key, modifiers.command) {
            (Key::Z, true) if modifiers.shift => history.redo(design),
            (Key::Z, true) => history.undo(design),
            (Key::Y, true) => history.redo(design),
            (Key::D, true) => self.copy_light(viewport, document),
            (Key::Delete | Key::Backspace, false) => self.delete_light(document),
            (Key::G, false) => self.tool = next(self.tool),
            (Key::N, false) => self.add_light(NewLight::Torch, pointer, viewport, exposure, document),
            (Key::Escape, false) if self.selection.is_some() => {
                self.drag.take().into_iter().for_each(|drag| *design = drag.design);
                self.selection = None;
            }
            _ => return false,
        }
        self.drag = None;
        self.forget_what_is_gone(&document.design);
        true
    }

    fn forget_what_is_gone(&mut self, design: &Design) {
        self.selection.take_if(|own| matches!(*own, Selection::Light(index) if index >= design.lights.len()));
    }

    /// It stands before the surface `at` a point of the window, and is as strong as suits the picture.
    fn add_light(&mut self, kind: NewLight, at: Pos2, viewport: Viewport, exposure: f32, document: &mut Document) {
        let eye = viewport.camera.eye;
        let distance = surface_at(at, viewport, &document.moved_scene())
            .map_or(eye.distance(viewport.camera.target), |hit| hit.distance);
        let position = eye + viewport.ray(at) * distance * (1.0 - STAND_OFF);
        let irradiance = NEW_IRRADIANCE / exposure.exp2();
        let intensity = irradiance * (2.0 * STAND_OFF * distance).powi(2);
        let (name, light) = match kind {
            NewLight::Torch => (
                "torch",
                Light { color: Vec3::new(1.0, 0.6, 0.28), ..Light::new(LightKind::Point { position }, intensity) },
            ),
            NewLight::Spot => {
                let kind =
                    LightKind::Spot { position, direction: viewport.ray(at), inner_angle: 0.4, outer_angle: 0.6 };
                ("spot", Light::new(kind, intensity))
            }
            NewLight::Sun => (
                "sun",
                Light::new(LightKind::Directional { direction: -daytime::toward_sun_at(15.0) }, 3.0 * irradiance),
            ),
        };
        self.add(Light { name: name.into(), ..light }, document);
    }

    /// The copy stands a little to the right.
    fn copy_light(&mut self, viewport: Viewport, document: &mut Document) {
        let Some(Selection::Light(index)) = self.selection else { return };
        let light = &document.design.lights[index].light;
        let step =
            light.position().map_or(0.0, |position| 4.0 * MARK_RADIUS * viewport.units_per_point(position).abs());
        let shift = DAffine3::from_translation((viewport.camera.axes()[0] * step).as_dvec3());
        self.add(Light { bone: None, ..transformed(light, shift) }, document);
    }

    fn add(&mut self, light: Light, document: &mut Document) {
        self.select(Some(Selection::Light(document.design.lights.len())), &document.scene);
        document.design.lights.push(DesignedLight { light, loaded_as: None });
    }

    fn delete_light(&mut self, document: &mut Document) {
        if let Some(Selection::Light(index)) = self.selection {
            document.design.lights.remove(index);
            self.select(None, &document.scene);
        }
    }

    fn gizmo(&self, viewport: Viewport, document: &Document) -> Option<Gizmo> {
        let (pivot, tool) = match self.selection? {
            Selection::Light(index) => match document.design.lights.get(index)?.light.position() {
                Some(position) => (position, self.tool),
                // A sun has no place, so it is turned in the middle of the picture.
                None => (viewport.camera.target, Tool::Turn),
            },
            Selection::Node(node) => {
                let change = document.design.changes_from(&document.scene)[node];
                (change.as_affine3a().transform_point3(self.node_bounds?.centre()), self.tool)
            }
        };
        Some(Gizmo { viewport, tool, pivot })
    }

    /// Draws the lights' marks, and the gizmo of what is selected.
    pub fn paint(&self, painter: &Painter, pointer: Option<Pos2>, viewport: Viewport, document: &Document) {
        for light in document.design.lights.iter().map(|own| &own.light) {
            let Some(at) = light.position().and_then(|position| viewport.project(position)) else { continue };
            let hue = light.color / light.color.max_element().max(f32::MIN_POSITIVE);
            painter.circle(
                at,
                MARK_RADIUS - 2.0,
                egui::Rgba::from_rgb(hue.x, hue.y, hue.z),
                Stroke::new(1.5, Color32::BLACK),
            );
        }
        let Some(gizmo) = self.gizmo(viewport, document) else { return };
        let line = |from: Vec3, to: Vec3| {
            let ends = viewport.project(from).zip(viewport.project(to));
            ends.into_iter()
                .for_each(|(from, to)| _ = painter.line_segment([from, to], Stroke::new(1.0, Color32::GOLD)));
        };
        match self.selection {
            Some(Selection::Light(index)) => {
                let light = &document.design.lights[index].light;
                if let Some((position, size)) = light.position().zip(light.size()) {
                    let [across, up] = [light.forward().cross(light.up()) * size.x / 2.0, light.up() * size.y / 2.0];
                    let corners = [across + up, across - up, -across - up, up - across].map(|way| position + way);
                    (0..4).for_each(|corner| line(corners[corner], corners[(corner + 1) % 4]));
                }
                if light.profile.is_some() || !matches!(light.kind, LightKind::Point { .. }) {
                    let direction = light.forward();
                    line(gizmo.pivot, gizmo.pivot + direction * 130.0 * viewport.units_per_point(gizmo.pivot));
                }
            }
            Some(Selection::Node(node)) => {
                let change = document.design.changes_from(&document.scene)[node].as_affine3a();
                let corners =
                    self.node_bounds.unwrap_or(Bounds::EMPTY).corners().map(|corner| change.transform_point3(corner));
                // Two corners share an edge if their numbers differ in one bit.
                let edges = (0..8)
                    .flat_map(|corner| [1, 2, 4].map(|bit| (corner, corner | bit)))
                    .filter(|(from, to)| from != to);
                edges.for_each(|(from, to)| line(corners[from], corners[to]));
            }
            None => {}
        }
        gizmo.paint(painter, self.drag.as_ref().map(|drag| drag.handle).or_else(|| gizmo.handle_at(pointer?)));
    }
}

fn name_of_light(index: usize, light: &Light) -> String {
    format!("light {} {}", index + 1, light.name).trim_end().into()
}

fn light_at(at: Pos2, viewport: Viewport, design: &Design) -> Option<usize> {
    let gap = |own: &DesignedLight| Some(viewport.project(own.light.position()?)?.distance(at));
    let near = design.lights.iter().enumerate().filter_map(|(index, own)| Some((index, gap(own)?)));
    near.filter(|(_, gap)| *gap < MARK_RADIUS + 2.0)
        .min_by(|one, other| one.1.total_cmp(&other.1))
        .map(|(index, _)| index)
}

#[derive(Clone, Copy)]
struct Hit {
    distance: f32,
    material: usize,
    /// `None` if no scene file could move it.
    node: Option<usize>,
}

/// What the camera sees at a point of the window, with the scene at rest.
fn surface_at(at: Pos2, viewport: Viewport, scene: &Scene) -> Option<Hit> {
    let hits = scene.meshes.iter().map(|mesh| {
        let (distance, node) =
            mesh.first_along(viewport.camera.eye, viewport.ray(at), scene.materials[mesh.material].double_sided);
        Hit { distance, material: mesh.material, node: node.filter(|_| mesh.deformation.is_none()) }
    });
    hits.filter(|hit| hit.distance.is_finite()).min_by(|one, other| one.distance.total_cmp(&other.distance))
}

/// A `design` with what is selected taken through a `change` of the scene's space.
fn changed(design: &Design, selection: Selection, change: DAffine3, scene: &Scene) -> Design {
    let mut new = design.clone();
    match selection {
        Selection::Light(index) => new.lights[index].light = transformed(&design.lights[index].light, change),
        Selection::Node(node) => {
            let whole = scene.source.whole_moves(|node| design.move_of(node));
            let above = scene.source.nodes[node].parent.map_or(DAffine3::IDENTITY, |parent| whole[parent]);
            let own = NodeMove::of(above.inverse() * change * whole[node], scene.source.pivots()[node]);
            new.moves.extend(SCALES.contains(&own.scale).then_some((node, own)));
        }
    }
    new
}

/// Its radius and its range scale, and its strength does not.
fn transformed(light: &Light, change: DAffine3) -> Light {
    let point = |point: Vec3| change.transform_point3(point.as_dvec3()).as_vec3();
    let turned = |direction: Vec3| change.transform_vector3(direction.as_dvec3()).normalize().as_vec3();
    let scale = change.matrix3.x_axis.length() as f32;
    let kind = match light.kind {
        LightKind::Directional { direction } => LightKind::Directional { direction: turned(direction) },
        LightKind::Point { position } => LightKind::Point { position: point(position) },
        LightKind::Spot { position, direction, inner_angle, outer_angle } => {
            LightKind::Spot { position: point(position), direction: turned(direction), inner_angle, outer_angle }
        }
        LightKind::Area { position, direction, size, .. } => {
            let up = turned(light.up());
            LightKind::Area { position: point(position), direction: turned(direction), up, size: size * scale }
        }
    };
    let aimed =
        |profile: &Profile| Profile { nadir: turned(light.forward()), up: turned(light.up()), ..profile.clone() };
    let profile = light.profile.as_ref().map(aimed);
    Light {
        kind,
        profile,
        radius: light.radius * scale,
        range: light.range.map(|range| range * scale),
        ..light.clone()
    }
}
