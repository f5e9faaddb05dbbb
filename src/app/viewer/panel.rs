//! The controls.

use std::collections::BTreeMap;

use clap::ValueEnum;
use egui::{CollapsingHeader, Color32, ComboBox, Context, DragValue, Slider, SliderClamping, TextureHandle, Ui};
use glam::Vec3;

use super::browser::Browser;
use super::document::{Document, Light};
use super::graph::Graph;
use super::playback::Playback;
use super::settings::{KEYS, Look, Request, Settings, technique_name};
use crate::formats::USUAL_SUN;
use crate::output::srgb_from_linear;
use crate::scene::{Environment, LightKind, Role, Scene, Technique};
use crate::{DeviceInfo, name_of};

#[derive(Default)]
pub struct Panel {
    pub graph: Graph,
    /// The last thing that the user should know, and whether it is a failure.
    pub message: Option<(String, bool)>,
    pub playback: Playback,
    hemicube: Option<TextureHandle>,
    pub browser: Option<Browser>,
    material: usize,
    light: usize,
    /// Daylight's elevation and azimuth.
    sun: Option<[f32; 2]>,
}

impl Panel {
    pub fn new(playback: Playback) -> Self {
        Self { playback, ..Self::default() }
    }

    pub fn show(
        &mut self,
        context: &Context,
        device: &DeviceInfo,
        settings: &mut Settings,
        document: &mut Document,
        requests: &mut Vec<Request>,
    ) {
        self.show_hemicube(context, document);
        requests.extend(Browser::show(&mut self.browser, context).map(Request::Open));
        if !settings.shows_panel {
            return;
        }
        let window = egui::Window::new("Rugose")
            .default_pos([8.0, 8.0])
            .default_width(270.0)
            .default_height(context.content_rect().height() - 60.0)
            .vscroll(true);
        window.show(context, |ui| {
            ui.weak(device.title());
            if let Some((text, is_failure)) = &self.message {
                ui.colored_label(if *is_failure { Color32::LIGHT_RED } else { Color32::LIGHT_GREEN }, text);
            }
            self.graph.show(ui);
            ui.checkbox(&mut settings.redraws, "redraw continuously");
            self.playback.show(ui, &document.scene);
            CollapsingHeader::new("Surface").default_open(true).show(ui, |ui| surface(ui, &mut settings.look));
            CollapsingHeader::new("View").default_open(true).show(ui, |ui| view(ui, settings, requests));
            CollapsingHeader::new("Light").default_open(true).show(ui, |ui| {
                ui.checkbox(&mut settings.look.radiosity, "radiosity");
                status(ui, &document.light);
                mix_groups(ui, document.light_groups(&settings.look), &mut settings.look.options.groups);
                move_dynamic_meshes(ui, &document.scene, &mut settings.look.shift);
                if self.edit_colors(ui, &mut document.scene, document.diagonal / 500.0) {
                    requests.push(Request::Relight);
                }
            });
            if ui.button("Open…").on_hover_text("Or drop a file or a folder on the window, or paste its path").clicked()
            {
                requests.push(Request::Browse);
            }
            ui.collapsing("Keys", |ui| {
                egui::Grid::new("keys").show(ui, |ui| {
                    for (keys, meaning) in KEYS.lines().filter_map(|line| line.split_once('\t')) {
                        ui.strong(keys);
                        ui.label(meaning);
                        ui.end_row();
                    }
                })
            });
        });
    }

    fn show_hemicube(&mut self, context: &Context, document: &mut Document) {
        if let Some(picture) = document.hemicube.take() {
            let mean = picture.iter().sum::<f32>() / picture.len() as f32;
            let bytes: Vec<_> = picture
                .iter()
                .map(|value| (255.0 * srgb_from_linear(value / (value + 3.0 * mean + 1e-12))) as u8)
                .collect();
            let image = egui::ColorImage::from_rgb([picture.width() as usize, picture.height() as usize], &bytes);
            self.hemicube = Some(context.load_texture("hemicube", image, egui::TextureOptions::LINEAR));
        }
        let Some(texture) = &self.hemicube else { return };
        let mut open = true;
        egui::Window::new("Hemicube")
            .open(&mut open)
            .resizable(false)
            .anchor(egui::Align2::RIGHT_TOP, [-8.0, 8.0])
            .show(context, |ui| {
                ui.image((texture.id(), texture.size_vec2()));
                ui.weak("The patches that the point gathers from.\nLamps are traced apart.");
            });
        self.hemicube.take_if(|_| !open);
    }

    /// Returns whether anything changed.
    fn edit_sky(&mut self, ui: &mut Ui, scene: &mut Scene) -> bool {
        let (mut changed, [elevation, azimuth]) = (false, self.sun.get_or_insert(USUAL_SUN));
        ui.horizontal(|ui| {
            let mut choose = |environment| (scene.environment, changed) = (environment, true);
            if ui.button("even").clicked() {
                choose(None);
            }
            if ui.button("studio").clicked() {
                choose(Some(Environment::studio()));
            }
            if ui.button("daylight").clicked()
                | ui.add(DragValue::new(elevation).range(-20.0..=90.0).suffix("° up")).changed()
                | ui.add(DragValue::new(azimuth).suffix("°")).changed()
            {
                choose(Some(Environment::daylight(*elevation, *azimuth)));
            }
        });
        let edit = |ui: &mut Ui| match &mut scene.environment {
            None => radiance(ui, &mut scene.sky, "sky"),
            Some(Environment { rotation, intensity, .. }) => {
                ui.add(DragValue::new(rotation).prefix("sky turned ").suffix("°")).changed()
                    | ui.add(DragValue::new(intensity).range(0.0..=1e9).speed(0.01).prefix("× ")).changed()
            }
        };
        changed | ui.horizontal(edit).inner
    }

    /// Returns whether anything changed. A light is dragged by `speed` scene units a pixel.
    fn edit_colors(&mut self, ui: &mut Ui, scene: &mut Scene, speed: f32) -> bool {
        let mut changed = false;
        self.material = self.material.min(scene.materials.len() - 1);
        ComboBox::from_label("material")
            .show_index(ui, &mut self.material, scene.materials.len(), |index| &scene.materials[index].name);
        let material = &mut scene.materials[self.material];
        let mut reflectance = material.base_color.truncate().to_array();
        ui.horizontal(|ui| {
            changed |= ui.color_edit_button_rgb(&mut reflectance).changed();
            ui.label("colour");
            changed |= radiance(ui, &mut material.emission, "emission");
        });
        material.base_color = Vec3::from(reflectance).extend(material.base_color.w);
        changed |= self.edit_sky(ui, scene);
        if scene.lights.is_empty() {
            return changed;
        }

        self.light = self.light.min(scene.lights.len() - 1);
        ComboBox::from_label("light").show_index(ui, &mut self.light, scene.lights.len(), |index| {
            format!("{index}: {}", scene.lights[index].name)
        });
        let light = &mut scene.lights[self.light];
        let mut strength = light.color * light.intensity;
        if ui.horizontal(|ui| radiance(ui, &mut strength, "intensity")).inner {
            (light.color, light.intensity, changed) = (strength, 1.0, true);
        }
        let (vector, speed, label) = match &mut light.kind {
            LightKind::Directional { direction } => (direction, 0.005, "direction"),
            LightKind::Point { position } | LightKind::Spot { position, .. } => (position, speed, "position"),
        };
        ui.horizontal(|ui| {
            (0..3).for_each(|axis| {
                changed |= ui.add(DragValue::new(&mut vector[axis]).speed(speed).max_decimals(2)).changed()
            });
            ui.label(label);
        });
        changed
    }
}

fn move_dynamic_meshes(ui: &mut Ui, scene: &Scene, shift: &mut Vec3) {
    if let Some(mesh) = scene.meshes.iter().find(|mesh| mesh.baking.role == Some(Role::Dynamic) && !mesh.moves()) {
        let speed = mesh.bounds().diagonal() / 50.0;
        ui.horizontal(|ui| {
            (0..3).for_each(|axis| _ = ui.add(DragValue::new(&mut shift[axis]).speed(speed).max_decimals(2)));
            ui.label("move objects");
        });
    }
}

/// A tint and a slider for each light group.
fn mix_groups(ui: &mut Ui, names: Vec<String>, factors: &mut BTreeMap<String, Vec3>) {
    for name in names {
        let factor = factors.get(&name).copied().unwrap_or(Vec3::ONE);
        let mut strength = factor.max_element();
        let mut hue = if strength > 0.0 { (factor / strength).to_array() } else { [1.0; 3] };
        let edit = |ui: &mut Ui| {
            let slider = Slider::new(&mut strength, 0.0..=2.0).clamping(SliderClamping::Edits).text(&name);
            ui.color_edit_button_rgb(&mut hue).changed() | ui.add(slider).changed()
        };
        if ui.horizontal(edit).inner {
            factors.insert(name, Vec3::from(hue) * strength);
        }
    }
}

/// A hue and a strength. Returns whether either changed.
fn radiance(ui: &mut Ui, value: &mut Vec3, label: &str) -> bool {
    let mut strength = value.max_element();
    let (mut hue, speed) =
        (if strength > 0.0 { (*value / strength).to_array() } else { [1.0; 3] }, 0.01 * strength.max(1.0));
    let changed = ui.color_edit_button_rgb(&mut hue).changed()
        | ui.add(DragValue::new(&mut strength).range(0.0..=1e9).speed(speed)).changed();
    ui.label(label);
    if changed {
        *value = Vec3::from(hue) * strength;
    }
    changed
}

fn choice<T: Clone + PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    all: impl IntoIterator<Item = T>,
    name: impl Fn(&T) -> String,
) {
    ComboBox::from_label(label).width(140.0).height(400.0).selected_text(name(value)).show_ui(ui, |ui| {
        all.into_iter().for_each(|option| _ = ui.selectable_value(value, option.clone(), name(&option)));
    });
}

fn enum_choice<T: ValueEnum + PartialEq>(ui: &mut Ui, label: &str, value: &mut T) {
    choice(ui, label, value, T::value_variants().iter().cloned(), name_of);
}

fn surface(ui: &mut Ui, Look { options, second, depth, .. }: &mut Look) {
    let techniques = || [None].into_iter().chain(Technique::all().map(Some));
    choice(ui, "technique", &mut options.technique, techniques(), |technique| technique_name(*technique).into());
    choice(ui, "split with", second, techniques(), |technique| technique.map_or("nothing", Technique::name).into());
    enum_choice(ui, "tangents", &mut options.tangents);
    ui.add(Slider::new(depth, 0.0..=4.0).text("× height scale"));
    let mut steps = options.steps.unwrap_or(
        options.technique.filter(|technique| technique.marches()).unwrap_or(Technique::Relief).default_steps(),
    );
    if ui
        .add(Slider::new(&mut steps, 1..=256).logarithmic(true).clamping(egui::SliderClamping::Edits).text("steps"))
        .changed()
    {
        options.steps = Some(steps);
    }
    ui.add(Slider::new(&mut options.shadow_steps, 0..=64).clamping(egui::SliderClamping::Edits).text("shadow steps"));
    ui.add(
        Slider::new(&mut options.edge_pixels, 1.0..=64.0)
            .logarithmic(true)
            .clamping(egui::SliderClamping::Edits)
            .text("edge pixels"),
    );
    ui.horizontal(|ui| {
        ui.checkbox(&mut options.relief_depth, "write depth");
        ui.checkbox(&mut options.clip_silhouette, "clip silhouette");
    });
}

fn view(ui: &mut Ui, settings: &mut Settings, requests: &mut Vec<Request>) {
    let look = &mut settings.look;
    enum_choice(ui, "shows", &mut look.options.aov);
    enum_choice(ui, "reflections", &mut look.options.reflections);
    ui.add(Slider::new(&mut look.options.exposure, -8.0..=8.0).clamping(egui::SliderClamping::Edits).text("exposure"));
    ui.horizontal(|ui| {
        ui.checkbox(&mut look.options.wireframe, "wireframe");
        look.radiosity |= ui.checkbox(&mut look.patches, "patches").changed();
        ui.checkbox(&mut settings.flies, "fly");
    });
    ui.horizontal(|ui| {
        for (label, request) in [
            ("screenshot", Request::Screenshot),
            ("capture", Request::CaptureFrame),
            ("reset camera", Request::ResetCamera),
        ] {
            requests.extend(ui.button(label).clicked().then_some(request));
        }
    });
}

fn status(ui: &mut Ui, light: &Light) {
    match light {
        Light::Unsolved => {}
        Light::Stored => _ = ui.weak("from the file"),
        Light::Solving(progress) => {
            _ = ui.add(
                egui::ProgressBar::new(progress.map_or(0.0, |at| at.done)).text(progress.map_or("", |at| at.stage)),
            )
        }
        Light::Solved(report) => {
            _ = ui.weak(format!("{} hemicubes, {} sweeps, {:.2} s", report.hemicubes, report.sweeps, report.seconds()))
        }
    }
}

/// The line of a split screen, which can be dragged, with each side's technique beside it.
pub fn divider(ui: &mut Ui, settings: &mut Settings) {
    let Some(second) = settings.look.second else { return };
    let screen = ui.max_rect();
    let x = screen.left() + settings.split * screen.width();
    let grip = ui.interact(
        egui::Rect::from_x_y_ranges(x - 6.0..=x + 6.0, screen.y_range()),
        "divider".into(),
        egui::Sense::drag(),
    );
    settings.split = (settings.split
        + grip.on_hover_cursor(egui::CursorIcon::ResizeHorizontal).drag_delta().x / screen.width())
    .clamp(0.02, 0.98);
    ui.painter().vline(x, screen.y_range(), (1.5, Color32::WHITE));
    for (name, side, corner) in [
        (technique_name(settings.look.options.technique), -1.0, egui::Align2::RIGHT_BOTTOM),
        (second.name(), 1.0, egui::Align2::LEFT_BOTTOM),
    ] {
        let text = ui.painter().layout_no_wrap(name.into(), egui::FontId::proportional(16.0), Color32::WHITE);
        let place = corner.anchor_size(egui::pos2(x + 12.0 * side, screen.bottom() - 12.0), text.size());
        ui.painter().rect_filled(place.expand(4.0), 3.0, Color32::from_black_alpha(170));
        ui.painter().galley(place.min, text, Color32::WHITE);
    }
}
