//! The controls.

use std::collections::BTreeMap;

use clap::ValueEnum;
use egui::{CollapsingHeader, Color32, ComboBox, Context, DragValue, Slider, SliderClamping, TextureHandle, Ui};
use glam::Vec3;

use super::browser::Browser;
use super::document::{Document, SolveState};
use super::editor::{Editor, Viewport};
use super::graph::Graph;
use super::playback::Playback;
use super::settings::{KEYS, Look, Request, Settings, technique_name};
use super::warnings;
use crate::app::args::Lighting;
use crate::output::srgb_from_linear;
use crate::scene::{Role, Scene, Technique};
use crate::{DeviceInfo, name_of};

#[derive(Default)]
pub struct Panel {
    pub graph: Graph,
    /// The last thing that the user should know, and whether it is a failure.
    pub message: Option<(String, bool)>,
    pub playback: Playback,
    hemicube: Option<TextureHandle>,
    pub browser: Option<Browser>,
    pub editor: Editor,
}

impl Panel {
    pub fn new(playback: Playback) -> Self {
        Self { playback, ..Self::default() }
    }

    pub fn show(
        &mut self,
        context: &Context,
        (device, viewport): (&DeviceInfo, Viewport),
        settings: &mut Settings,
        document: &mut Document,
        requests: &mut Vec<Request>,
    ) {
        self.show_hemicube(context, document);
        self.show_message(context);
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
            requests.extend(warnings::show(ui, document).map(Request::Visit));
            CollapsingHeader::new("Light")
                .default_open(true)
                .show(ui, |ui| light(ui, &mut settings.look, document, requests));
            CollapsingHeader::new("Edit").default_open(true).show(ui, |ui| {
                let exposure = document.exposure(&settings.look) + settings.look.options.exposure;
                requests.extend(self.editor.show(ui, viewport, exposure, document).then_some(Request::Save));
            });
            self.playback.show(ui, &document.scene);
            CollapsingHeader::new("View").default_open(true).show(ui, |ui| view(ui, settings, requests));
            CollapsingHeader::new("Surface").default_open(true).show(ui, |ui| surface(ui, &mut settings.look));
            self.graph.show(ui);
            ui.checkbox(&mut settings.redraws, "redraw continuously");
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

    /// It has a place of its own, so that the controls do not jump when it comes. A click dismisses it.
    fn show_message(&mut self, context: &Context) {
        let Some((text, is_failure)) = &self.message else { return };
        let text = egui::RichText::new(text).color(if *is_failure { Color32::LIGHT_RED } else { Color32::LIGHT_GREEN });
        let label = egui::Label::new(text).selectable(false).sense(egui::Sense::click());
        let area = egui::Area::new("message".into()).anchor(egui::Align2::CENTER_TOP, [0.0, 8.0]);
        let show = |ui: &mut Ui| {
            ui.set_max_width(context.content_rect().width() / 2.0);
            egui::Frame::popup(ui.style()).show(ui, |ui| ui.add(label).clicked()).inner
        };
        if area.show(context, show).inner {
            self.message = None;
        }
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
}

fn light(ui: &mut Ui, look: &mut Look, document: &mut Document, requests: &mut Vec<Request>) {
    ui.horizontal(|ui| {
        for &lighting in Lighting::value_variants() {
            ui.selectable_value(&mut look.lighting, lighting, name_of(&lighting));
        }
    });
    status(ui, &document.light);
    requests.extend(document.export.show(ui).then_some(Request::Export));
    mix_groups(ui, document.light_groups(look), &mut look.options.groups);
    move_dynamic_meshes(ui, &document.scene, &mut look.shift);
}

fn move_dynamic_meshes(ui: &mut Ui, scene: &Scene, shift: &mut Vec3) {
    if let Some(mesh) = scene.meshes.iter().find(|mesh| mesh.baking.role == Some(Role::Dynamic) && !mesh.moves()) {
        let speed = mesh.bounds().diagonal() / 50.0;
        ui.horizontal(|ui| {
            (0..3).for_each(|axis| _ = ui.add(DragValue::new(&mut shift[axis]).speed(speed).max_decimals(2)));
            ui.label("try objects elsewhere").on_hover_text("Only for the view: it is not saved");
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
            ui.color_edit_button_rgb(&mut hue).changed()
                | ui.add(slider).on_hover_text("Only for the view: it is not saved").changed()
        };
        if ui.horizontal(edit).inner {
            factors.insert(name, Vec3::from(hue) * strength);
        }
    }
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
    let mut fault_view = look.fault_view();
    enum_choice(ui, "finds faults", &mut fault_view);
    if fault_view != look.fault_view() {
        look.show(fault_view);
    }
    enum_choice(ui, "reflections", &mut look.options.reflections);
    ui.add(Slider::new(&mut look.options.exposure, -8.0..=8.0).clamping(egui::SliderClamping::Edits).text("exposure"));
    ui.horizontal(|ui| {
        ui.checkbox(&mut look.options.wireframe, "wireframe");
        ui.checkbox(&mut settings.flies, "fly");
        ui.checkbox(&mut look.options.as_shipped, "as shipped")
            .on_hover_text("Only the light that the baked file holds");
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

fn status(ui: &mut Ui, light: &SolveState) {
    // Its height is always the same, so that the controls below do not jump as a solve starts and ends.
    ui.horizontal(|ui| match light {
        SolveState::Unsolved => _ = ui.weak("not solved"),
        SolveState::Paused => _ = ui.weak("the bake waits for a pause"),
        SolveState::Stored => _ = ui.weak("from the file"),
        SolveState::Solving(progress) => {
            _ = ui.add(
                egui::ProgressBar::new(progress.map_or(0.0, |at| at.done)).text(progress.map_or("", |at| at.stage)),
            )
        }
        SolveState::Solved(report) => {
            _ = ui.weak(format!("{} hemicubes, {} sweeps, {:.2} s", report.hemicubes, report.sweeps, report.seconds()))
        }
    });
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
