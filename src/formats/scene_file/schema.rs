//! The keys of a scene file. Values are checked as they are read, so that an error knows its line.

use std::collections::BTreeMap;

use glam::{Vec2, Vec3};
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::scene::{Baking, Channel, LightMode, NormalConvention, Pattern, Role, Shape, Technique};

/// A path relative to the scene file, and where it stands in it.
pub(super) type PathKey = Option<Spanned<String>>;

/// The one key that every version will have.
#[derive(Deserialize)]
pub(super) struct Versioned {
    pub version: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SceneTable {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    pub model: PathKey,
    pub folder: PathKey,
    pub shape: Option<Shape>,
    pub lighting: Option<Lighting>,
    pub exposure: Option<Within<-64, 64>>,
    pub sky: Option<Color>,
    pub environment: PathKey,
    pub environment_rotation: Option<Spanned<Number>>,
    pub environment_intensity: Option<Spanned<NonNegative>>,
    pub sun: Option<Spanned<SunAngles>>,
    pub camera: Option<Spanned<CameraTable>>,
    pub lights: Option<Vec<Spanned<LightTable>>>,
    #[serde(default)]
    pub materials: BTreeMap<Spanned<String>, MaterialTable>,
    #[serde(default)]
    pub nodes: BTreeMap<Spanned<String>, NodeTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NodeTable {
    pub role: Option<Role>,
    pub texel_density: Option<TexelDensity>,
    pub translation: Option<Vector>,
    pub rotation: Option<Vector>,
    pub scale: Option<Scale>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Lighting {
    Direct,
    Radiosity,
    Live,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CameraTable {
    pub eye: Vector,
    pub target: Option<Vector>,
    pub up: Option<Direction>,
    pub fov: Option<Within<1, 179>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LightTable {
    #[serde(rename = "type")]
    pub kind: LightType,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub group: String,
    pub position: Option<Vector>,
    pub direction: Option<Direction>,
    pub target: Option<Vector>,
    pub color: Option<Color>,
    pub intensity: Option<NonNegative>,
    pub radius: Option<NonNegative>,
    pub range: Option<Positive>,
    pub decay: Option<Within<0, 10>>,
    pub inner_angle: Option<Within<0, 90>>,
    pub outer_angle: Option<Within<0, 90>>,
    #[serde(default)]
    pub mode: LightMode,
    pub up: Option<Direction>,
    pub size: Option<Size>,
    pub profile: PathKey,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum LightType {
    Directional,
    Point,
    Spot,
    Area,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MaterialTable {
    pub folder: PathKey,
    pub repeat: Option<Repeat>,
    pub triplanar_width: Option<Positive>,
    pub technique: Option<Technique>,
    pub double_sided: Option<bool>,
    pub crevices: Option<bool>,
    pub hide_repeats: Option<bool>,
    pub layers: Option<Vec<Spanned<MaterialTable>>>,

    pub color: Option<Spanned<Color>>,
    pub color_map: PathKey,
    pub emission: Option<Color>,
    pub emission_map: PathKey,
    pub group: Option<String>,
    pub roughness: Option<Within<0, 1>>,
    pub roughness_map: PathKey,
    pub metallic: Option<Within<0, 1>>,
    pub occlusion_map: PathKey,

    pub height_map: PathKey,
    pub depth_map: PathKey,
    pub hybrid_map: PathKey,
    pub pattern: Option<Spanned<Pattern>>,
    pub pattern_repeat: Option<Spanned<std::num::NonZeroU16>>,
    pub height_channel: Option<Spanned<Channel>>,
    pub height_scale: Option<Spanned<NonNegative>>,
    pub height_mid: Option<Spanned<Number>>,

    pub normal_map: PathKey,
    pub normal_convention: Option<Spanned<NormalConvention>>,
    pub normal_strength: Option<Spanned<Number>>,

    // These are for a layer alone.
    pub mask: PathKey,
    pub mask_channel: Option<Spanned<Channel>>,
    pub vertex_channel: Option<Spanned<Channel>>,
    pub slope: Option<Slope>,
    pub weight: Option<Within<0, 1>>,
    pub softness: Option<Within<0, 1>>,
}

/// Reads a value, and refuses it if `check` returns nothing.
fn checked<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    expected: &str,
    check: impl FnOnce(&toml::Value) -> Option<T>,
) -> Result<T, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    check(&value).ok_or_else(|| D::Error::custom(format!("expected {expected}, found {value}")))
}

/// A number small enough for products of a few such to stay finite.
fn number(value: &toml::Value) -> Option<f32> {
    let number = value.as_float().or(value.as_integer().map(|integer| integer as f64))?;
    (number.abs() <= 1e12).then_some(number as f32)
}

fn numbers<const N: usize>(value: &toml::Value) -> Option<[f32; N]> {
    value.as_array()?.iter().map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn one_or_each<const N: usize>(value: &toml::Value) -> Option<[f32; N]> {
    number(value).map(|one| [one; N]).or_else(|| numbers(value))
}

/// Declares a wrapper for values that pass a check.
macro_rules! checked_value {
    ($name:ident($inner:ty), $expected:literal, $check:expr) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name(pub $inner);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                checked(deserializer, $expected, $check).map(Self)
            }
        }
    };
}

checked_value!(Number(f32), "a finite number", number);
checked_value!(NonNegative(f32), "a number of 0 or more", |value| number(value).filter(|&n| n >= 0.0));
checked_value!(Positive(f32), "a number above 0", |value| number(value).filter(|&n| n > 0.0));
checked_value!(TexelDensity(f32), "a number from 1/64 to 64", |value| number(value)
    .filter(|n| Baking::TEXEL_DENSITIES.contains(n)));
checked_value!(Scale(f32), "a number from 0.0001 to 10000", |value| number(value).filter(|n| (1e-4..=1e4).contains(n)));
checked_value!(Vector(Vec3), "[x, y, z]", |value| numbers(value).map(Vec3::from));
checked_value!(Direction(Vec3), "[x, y, z], not all zero", |value| Vec3::from(numbers(value)?).try_normalize());
checked_value!(Color(Vec3), "[red, green, blue] or one grey, linear and not negative", |value| {
    one_or_each(value).map(Vec3::from).filter(|color| color.min_element() >= 0.0)
});
checked_value!(SunAngles([f32; 2]), "[elevation, azimuth] in degrees, the first from -90 to 90", |value| {
    numbers(value).filter(|[elevation, _]| elevation.abs() <= 90.0)
});
checked_value!(Size(Vec2), "[width, height] or one number, from 1e-9 to 1e9", |value| {
    one_or_each(value).filter(|sides| sides.iter().all(|side| (1e-9..=1e9).contains(side))).map(Vec2::from)
});
checked_value!(Repeat(Vec2), "[u, v] or one number, above 0", |value| {
    one_or_each(value).map(Vec2::from).filter(|repeat| repeat.min_element() > 1e-6)
});

checked_value!(Slope([f32; 2]), "two different angles from 0 to 180 degrees, or one", |value| {
    // One angle is the middle of a blend that is ten degrees wide.
    let is_angle = |degrees: &f32| (0.0..=180.0).contains(degrees);
    let around = number(value).filter(is_angle).map(|middle| [middle - 5.0, middle + 5.0]);
    around.or_else(|| numbers(value).filter(|[from, to]| is_angle(from) && is_angle(to) && (to - from).abs() >= 0.01))
});

/// A number from `LOW` to `HIGH`.
#[derive(Clone, Copy)]
pub(super) struct Within<const LOW: i16, const HIGH: i16>(pub f32);

impl<'de, const LOW: i16, const HIGH: i16> Deserialize<'de> for Within<LOW, HIGH> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let check = |value: &toml::Value| number(value).filter(|n| (f32::from(LOW)..=f32::from(HIGH)).contains(n));
        checked(deserializer, &format!("a number from {LOW} to {HIGH}"), check).map(Self)
    }
}
