//! What the user has chosen, and the keys that choose it.

use clap::ValueEnum;
use egui::Key;
use glam::Vec3;

use super::editor::Selection;
use super::inspection::Inspection;
use crate::app::args::Lighting;
use crate::scene::{Bounds, Technique};
use crate::{Aov, RenderOptions, name_of};

pub const KEYS: &str = "\
drag\tturn; right button: pan; wheel: zoom
click\tselect; with Shift, show the hemicube
G\tmove, turn or scale what is selected
N\tadd a torch at the pointer
Ctrl+D, Del\tcopy or delete a light
Ctrl+Z\tundo; with Shift, redo
Ctrl+S, Ctrl+B\tsave, bake to a file
1 … 9, 0, =\ttechnique; -: each material's own
T, V\tnext tangent method, next view
I\tnext view that finds faults
B, X\tsplit screen, wireframe
K\tas shipped: only what the bake holds
L, P\tradiosity (Shift: live), its patches
F, R\tfly (W A S D, Q E), reset the camera
Space\tplay or pause
O\topen; or drop a file, or paste its path
H\thide the panel
F2\tscreenshot
C\tcapture a frame; with Shift, hemicubes
Esc\tselect nothing; then quit";

const TECHNIQUE_KEYS: [Key; 11] = [
    Key::Num1,
    Key::Num2,
    Key::Num3,
    Key::Num4,
    Key::Num5,
    Key::Num6,
    Key::Num7,
    Key::Num8,
    Key::Num9,
    Key::Num0,
    Key::Equals,
];

/// A change to any of these needs new plans.
#[derive(Clone, PartialEq)]
pub struct Look {
    pub options: RenderOptions,
    /// The technique on the right of a split screen.
    pub second: Option<Technique>,
    pub lighting: Lighting,
    pub inspection: Option<Inspection>,
    /// It gets a handle, so that it can be dragged with no new plans.
    pub selection: Option<Selection>,
    /// A factor on every material's height scale.
    pub depth: f32,
    /// How far the dynamic meshes are moved.
    pub shift: Vec3,
}

#[derive(Clone, PartialEq)]
pub struct Settings {
    pub look: Look,
    /// Where the screen is split, as a fraction of its width.
    pub split: f32,
    pub flies: bool,
    pub shows_panel: bool,
    /// Whether an unchanged picture is drawn again, to keep the frame times coming.
    pub redraws: bool,
}

/// Something to do once.
#[derive(Clone, PartialEq)]
pub enum Request {
    Open(std::path::PathBuf),
    Save,
    Export,
    /// Fly to what is in this box.
    Visit(Bounds),
    PlayOrPause,
    ResetCamera,
    Screenshot,
    Browse,
    CaptureFrame,
    CaptureHemicubes,
    Quit,
}

impl Settings {
    pub fn press(&mut self, key: Key, shift: bool) -> Option<Request> {
        let Look { options, second, lighting, inspection, .. } = &mut self.look;
        let chosen = TECHNIQUE_KEYS.iter().position(|&own| own == key).and_then(|place| Technique::all().nth(place));
        match key {
            _ if chosen.is_some() => options.technique = chosen,
            Key::O => return Some(Request::Browse),
            Key::Space => return Some(Request::PlayOrPause),
            Key::Minus => options.technique = None,
            Key::T => options.tangents = next(options.tangents),
            Key::V => options.aov = next(options.aov),
            Key::I => self.look.show(next(self.look.fault_view())),
            Key::B => *second = second.is_none().then_some(Technique::Normal),
            Key::X => options.wireframe ^= true,
            Key::K => options.as_shipped ^= true,
            Key::L => {
                let solved = if shift { Lighting::Live } else { Lighting::Radiosity };
                let is_on = *lighting == solved || (!shift && *lighting == Lighting::Live);
                *lighting = if is_on { Lighting::Direct } else { solved };
                *inspection = None;
            }
            Key::P => {
                let view = if *inspection == Some(Inspection::Patches) { FaultView::None } else { FaultView::Patches };
                self.look.show(view);
            }
            Key::F => self.flies ^= true,
            Key::H => self.shows_panel ^= true,
            Key::R => return Some(Request::ResetCamera),
            Key::F2 => return Some(Request::Screenshot),
            Key::C => return Some(if shift { Request::CaptureHemicubes } else { Request::CaptureFrame }),
            Key::Escape => return Some(Request::Quit),
            _ => {}
        }
        None
    }
}

/// A view that finds faults in a level. Some are AOVs, and some are inspections.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FaultView {
    None,
    TexelDensity,
    BackFaces,
    OverlappingUvs,
    Probes,
    FalseColor,
    Patches,
}

impl FaultView {
    fn parts(self) -> (Aov, Option<Inspection>) {
        match self {
            Self::None => (Aov::Color, None),
            Self::TexelDensity => (Aov::TexelDensity, None),
            Self::BackFaces => (Aov::BackFaces, None),
            Self::OverlappingUvs => (Aov::Color, Some(Inspection::OverlappingUvs)),
            Self::Probes => (Aov::Color, Some(Inspection::Probes)),
            Self::FalseColor => (Aov::FalseColor, None),
            Self::Patches => (Aov::Color, Some(Inspection::Patches)),
        }
    }
}

impl Look {
    pub fn fault_view(&self) -> FaultView {
        let is_shown = |view: &FaultView| match view.parts() {
            (aov, None) => self.inspection.is_none() && aov == self.options.aov,
            (_, inspection) => inspection == self.inspection,
        };
        FaultView::value_variants().iter().copied().find(is_shown).unwrap_or(FaultView::None)
    }

    /// It turns radiosity on for a view that is of a bake.
    pub fn show(&mut self, view: FaultView) {
        (self.options.aov, self.inspection) = view.parts();
        let needs_a_bake = matches!(view, FaultView::TexelDensity | FaultView::Probes | FaultView::Patches);
        if needs_a_bake && self.lighting == Lighting::Direct {
            self.lighting = Lighting::Radiosity;
        }
    }

    /// The options of each side of the screen.
    pub fn sides(&self) -> Vec<RenderOptions> {
        let flat = |aov| RenderOptions { aov, technique: Some(Technique::Flat), ..self.options.clone() };
        let first = match self.inspection {
            Some(Inspection::Patches) => flat(Aov::Irradiance),
            Some(Inspection::OverlappingUvs) => flat(Aov::Albedo),
            Some(Inspection::Probes) | None => self.options.clone(),
        };
        let second = self.second.map(|technique| RenderOptions { technique: Some(technique), ..first.clone() });
        [first].into_iter().chain(second).collect()
    }

    /// For the window's title.
    pub fn summary(&self) -> String {
        let options = &self.options;
        let technique = technique_name(options.technique).to_owned()
            + &self.second.map_or(String::new(), |second| format!(" | {second}"));
        let view = if self.inspection.is_some() { name_of(&self.fault_view()) } else { name_of(&options.aov) };
        format!(
            "{technique}, {} tangents, {view}{}{}",
            name_of(&options.tangents),
            if options.wireframe { ", wireframe" } else { "" },
            if options.as_shipped && self.lighting == Lighting::Radiosity { ", as shipped" } else { "" }
        )
    }
}

pub fn technique_name(technique: Option<Technique>) -> &'static str {
    technique.map_or("each material's own", Technique::name)
}

pub fn next<T: ValueEnum + PartialEq>(current: T) -> T {
    let all = T::value_variants();
    all[all.iter().position(|other| *other == current).map_or(0, |place| (place + 1) % all.len())].clone()
}
