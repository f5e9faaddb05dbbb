//! The panel's part that edits the design.

use clap::ValueEnum;
use egui::{Button, ComboBox, DragValue, Slider, SliderClamping, TextEdit, Ui};
use glam::Vec3;

use super::gizmo::Tool;
use super::{Editor, NewLight, SCALES, Selection, Viewport, daytime, name_of_light};
use crate::app::viewer::design::{Colors, Design, Sky, SkySource};
use crate::app::viewer::document::Document;
use crate::formats::USUAL_SUN;
use crate::name_of;
use crate::scene::{Environment, Light, LightKind, LightMode};

impl Editor {
    /// `exposure` is that of the picture, in stops. Returns whether the user wants to save.
    pub fn show(&mut self, ui: &mut Ui, viewport: Viewport, exposure: f32, document: &mut Document) -> bool {
        let wants_to_save = ui.horizontal(|ui| self.history_row(ui, document)).inner;
        ui.horizontal(|ui| {
            ui.label("add a");
            for (label, kind) in [("torch", NewLight::Torch), ("spot", NewLight::Spot), ("sun", NewLight::Sun)] {
                if ui.button(label).clicked() {
                    self.add_light(kind, viewport.rect.center(), viewport, exposure, document);
                }
            }
        });
        time_of_day(ui, document);
        self.choose_selection(ui, document);
        // A drag across the window is as long as the scene.
        let speed = document.diagonal / 500.0;
        match self.selection {
            Some(Selection::Light(index)) => {
                edit_light(ui, &mut document.design.lights[index].light, speed);
                ui.horizontal(|ui| {
                    if ui.button("copy").on_hover_text("Ctrl+D").clicked() {
                        self.copy_light(viewport, document);
                    }
                    if ui.button("delete").on_hover_text("Del").clicked() {
                        self.delete_light(document);
                    }
                });
            }
            Some(Selection::Node(node)) => edit_move(ui, &mut document.design, node, speed),
            None => {}
        }
        ui.separator();
        self.edit_colors(ui, document);
        edit_sky(ui, &mut document.design.sky);
        wants_to_save
    }

    fn history_row(&mut self, ui: &mut Ui, document: &mut Document) -> bool {
        let wants_to_save =
            ui.button("save").on_hover_text("Ctrl+S. It writes a scene file, and never the model").clicked();
        let Document { history, design, .. } = document;
        if ui.add_enabled(history.can_undo(), Button::new("undo")).on_hover_text("Ctrl+Z").clicked() {
            history.undo(design);
        }
        if ui.add_enabled(history.can_redo(), Button::new("redo")).on_hover_text("Ctrl+Shift+Z").clicked() {
            history.redo(design);
        }
        self.forget_what_is_gone(design);
        ui.separator();
        for &tool in Tool::value_variants() {
            ui.selectable_value(&mut self.tool, tool, name_of(&tool)).on_hover_text("G");
        }
        wants_to_save
    }

    /// A sun has no mark to click on, and a lamp's may be out of sight.
    fn choose_selection(&mut self, ui: &mut Ui, document: &Document) {
        let mut selection = self.selection;
        let name = self.name_of_selection(document).unwrap_or("nothing".into());
        ComboBox::from_label("selected").width(170.0).truncate().selected_text(name).show_ui(ui, |ui| {
            ui.selectable_value(&mut selection, None, "nothing");
            for (index, own) in document.design.lights.iter().enumerate() {
                ui.selectable_value(&mut selection, Some(Selection::Light(index)), name_of_light(index, &own.light));
            }
        });
        if selection != self.selection {
            self.select(selection, &document.scene);
        }
    }

    /// A scene file knows materials by their names, so all that have the chosen one's change together.
    fn edit_colors(&mut self, ui: &mut Ui, document: &mut Document) {
        let materials = &document.scene.materials[..document.own_material_count()];
        self.material = self.material.min(materials.len() - 1);
        ComboBox::from_label("material")
            .show_index(ui, &mut self.material, materials.len(), |index| &materials[index].name);
        let before = document.design.colors[self.material];
        let Colors { mut base, mut emission } = before;
        ui.horizontal(|ui| {
            color_button(ui, &mut base);
            ui.label("colour");
            radiance(ui, &mut emission, "emission");
        });
        for (_, colors) in materials
            .iter()
            .zip(&mut document.design.colors)
            .filter(|(own, _)| own.name == materials[self.material].name)
        {
            colors.base = if base == before.base { colors.base } else { base };
            colors.emission = if emission == before.emission { colors.emission } else { emission };
        }
    }
}

/// It turns the scene's own sun if there is one. Otherwise it makes the sky daylight.
fn time_of_day(ui: &mut Ui, document: &mut Document) {
    let Design { lights, sky, .. } = &mut document.design;
    let own_sun = lights.iter_mut().find_map(|own| match &mut own.light.kind {
        LightKind::Directional { direction } => Some(direction),
        _ => None,
    });
    let daylight = match sky.source {
        SkySource::Daylight(sun) => sun,
        _ => document.storage.loaded_sun().unwrap_or(USUAL_SUN),
    };
    let toward_daylight = Environment::toward_sun(daylight[0], daylight[1]);
    let mut hour = daytime::hour_toward(own_sun.as_deref().map_or(toward_daylight, |direction| -direction));
    let clock =
        |hour: f64, _| format!("{:02}:{:02}", (hour * 60.0).round() as u32 / 60, (hour * 60.0).round() as u32 % 60);
    let from_clock = |text: &str| {
        let (hours, minutes) = text.split_once(':').unwrap_or((text, "0"));
        Some(hours.trim().parse::<f64>().ok()? + minutes.trim().parse::<f64>().ok()? / 60.0)
    };
    let slider = Slider::new(&mut hour, daytime::HOURS).clamping(SliderClamping::Edits).smart_aim(false);
    if ui.add(slider.custom_formatter(clock).custom_parser(from_clock).text("time of day")).changed() {
        match own_sun {
            Some(direction) => *direction = -daytime::toward_sun_at(hour),
            None if sky.source == SkySource::Even => sky.choose(SkySource::Daylight(daytime::sun_at(hour))),
            None => sky.source = SkySource::Daylight(daytime::sun_at(hour)),
        }
    }
}

fn edit_light(ui: &mut Ui, light: &mut Light, speed: f32) {
    ui.horizontal(|ui| {
        color_button(ui, &mut light.color);
        let step = 0.01 * light.intensity.max(1e-3);
        ui.add(number(&mut light.intensity, 0.0..=1e9, step));
        ui.label("intensity");
        ui.add(TextEdit::singleline(&mut light.name).hint_text("name").desired_width(f32::INFINITY));
    });
    ui.horizontal(|ui| {
        let modes = [
            (LightMode::Baked, "baked"),
            (LightMode::Mixed, "mixed"),
            (LightMode::Indirect, "indirect"),
            (LightMode::Live, "live"),
        ];
        for (mode, name) in modes {
            ui.radio_value(&mut light.mode, mode, name);
        }
    });
    if let LightKind::Point { position } | LightKind::Spot { position, .. } | LightKind::Area { position, .. } =
        &mut light.kind
    {
        vector(ui, position, speed, "position");
        ui.horizontal(|ui| {
            if let LightKind::Area { size, .. } = &mut light.kind {
                size.as_mut().iter_mut().for_each(|side| _ = ui.add(number(side, 1e-3..=1e9, speed)));
                ui.label("size");
            } else {
                ui.add(number(&mut light.radius, 0.0..=1e9, speed / 10.0));
                ui.label("radius");
            }
            let mut range = light.range.unwrap_or(0.0);
            if ui.add(number(&mut range, 0.0..=1e9, speed)).on_hover_text("0 is unlimited").changed() {
                light.range = (range > 0.0).then_some(range);
            }
            ui.label("range");
        });
    }
    if let LightKind::Directional { direction }
    | LightKind::Spot { direction, .. }
    | LightKind::Area { direction, .. } = &mut light.kind
    {
        let mut typed = *direction;
        if vector(ui, &mut typed, 0.005, "direction") {
            *direction = typed.normalize_or(*direction);
        }
    }
    if let LightKind::Spot { inner_angle, outer_angle, .. } = &mut light.kind {
        let mut degrees = [inner_angle.to_degrees(), outer_angle.to_degrees()];
        let row = |ui: &mut Ui| {
            let [inner, outer] = &mut degrees;
            let has_changed = ui.add(number(inner, 0.0..=89.0, 0.2).suffix("°")).changed()
                | ui.add(number(outer, 1.0..=90.0, 0.2).suffix("°")).changed();
            ui.label("cone");
            has_changed
        };
        if ui.horizontal(row).inner {
            *outer_angle = degrees[1].to_radians();
            *inner_angle = degrees[0].min(degrees[1] - 0.5).to_radians();
        }
    }
}

fn edit_move(ui: &mut Ui, design: &mut Design, node: usize, speed: f32) {
    let mut own = design.move_of(node);
    let mut has_changed = false;
    for (value, speed, label) in [(&mut own.translation, speed, "moved"), (&mut own.rotation, 0.5, "turned")] {
        // Rounding leaves values just below zero, which would be shown with a sign.
        let mut shown = value.as_vec3().map(|own| if own.abs() < 1e-5 { 0.0 } else { own });
        if vector(ui, &mut shown, speed, label) {
            *value = shown.as_dvec3();
            has_changed = true;
        }
    }
    has_changed |= ui.add(DragValue::new(&mut own.scale).range(SCALES).speed(0.005).prefix("scaled × ")).changed();
    design.moves.extend(has_changed.then_some((node, own)));
}

fn edit_sky(ui: &mut Ui, sky: &mut Sky) {
    ui.horizontal(|ui| {
        ui.label("sky");
        for (label, source) in
            [("even", SkySource::Even), ("studio", SkySource::Studio), ("daylight", SkySource::Daylight(USUAL_SUN))]
        {
            if ui.button(label).clicked() {
                sky.choose(source);
            }
        }
    });
    ui.horizontal(|ui| {
        if sky.source == SkySource::Even {
            return radiance(ui, &mut sky.radiance, "radiance");
        }
        ui.add(number(&mut sky.rotation, -1e4..=1e4, 0.5).prefix("turned ").suffix("°"));
        ui.add(number(&mut sky.intensity, 0.0..=1e9, 0.01).prefix("× "));
        if let SkySource::Daylight([elevation, azimuth]) = &mut sky.source {
            ui.add(number(elevation, -20.0..=90.0, 0.2).suffix("° up"));
            ui.add(number(azimuth, -1e4..=1e4, 0.5).suffix("°"));
        }
    });
}

/// Showing a value never changes it, even if it is out of the range.
fn number(value: &mut f32, range: std::ops::RangeInclusive<f32>, speed: f32) -> DragValue<'_> {
    DragValue::new(value).range(range).clamp_existing_to_range(false).speed(speed)
}

/// Returns whether it changed.
fn vector(ui: &mut Ui, value: &mut Vec3, speed: f32, label: &str) -> bool {
    let row = |ui: &mut Ui| {
        let changes =
            [0, 1, 2].map(|axis| ui.add(number(&mut value[axis], -1e9..=1e9, speed).max_decimals(3)).changed());
        ui.label(label);
        changes.contains(&true)
    };
    ui.horizontal(row).inner
}

/// The picker rounds what it is given, so a colour is taken back only if the user has changed it.
fn color_button(ui: &mut Ui, color: &mut Vec3) -> bool {
    let mut picked = color.to_array();
    let has_changed = ui.color_edit_button_rgb(&mut picked).changed();
    if has_changed {
        *color = Vec3::from(picked).clamp(Vec3::ZERO, Vec3::ONE);
    }
    has_changed
}

/// A hue and a strength.
fn radiance(ui: &mut Ui, value: &mut Vec3, label: &str) {
    let mut strength = value.max_element();
    let mut hue = if strength > 0.0 { *value / strength } else { Vec3::ONE };
    let speed = 0.01 * strength.max(1.0);
    if color_button(ui, &mut hue) | ui.add(number(&mut strength, 0.0..=1e9, speed)).changed() {
        *value = hue * strength;
    }
    ui.label(label);
}
