//! What a user can tell the baker through `extras`. The keys are flat, as a modelling program's custom properties are.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::super::Parsed;
use crate::scene::{Baking, LightMode, MASK_CHANNELS, Node, Role};

/// On a light or a material.
const GROUP: &str = "rugose_group";
/// On a light.
const MODE: &str = "rugose_mode";
/// On a node. A bake writes it there for a mixed light, which several nodes may share.
const MASK_CHANNEL: &str = "rugose_mask_channel";
/// On a node of a compressed file: what its light has under `rugose`.
pub(super) const OF_LIGHT: &str = "rugose_light";
/// On a node.
const ROLE: &str = "rugose_role";
const TEXEL_DENSITY: &str = "rugose_texel_density";

pub(super) fn group(extras: Option<&Value>) -> String {
    match extras.and_then(|extras| extras.get(GROUP)) {
        Some(Value::String(name)) => name.clone(),
        Some(Value::Number(number)) => number.to_string(),
        _ => String::new(),
    }
}

pub(super) fn with_group(extras: Option<&Value>, name: &str) -> Option<Value> {
    if group(extras) == name { extras.cloned() } else { Some(with(extras, GROUP, name.into())) }
}

pub(super) fn mode(extras: Option<&Value>) -> Parsed<Option<LightMode>> {
    let read = |word: &Value| {
        LightMode::deserialize(lower_case(word))
            .map_err(|_| format!("its `{MODE}` is {word}, and not baked, mixed, indirect or live"))
    };
    extras.and_then(|extras| extras.get(MODE)).map(read).transpose()
}

pub(super) fn with_mode(extras: Option<Value>, wanted: LightMode) -> Option<Value> {
    let is_stated = mode(extras.as_ref()).is_ok_and(|own| own.unwrap_or_default() == wanted);
    if is_stated { extras } else { Some(with(extras.as_ref(), MODE, json!(wanted))) }
}

pub(super) fn mask_channel(extras: Option<&Value>) -> Option<u8> {
    u8::try_from(extras?.get(MASK_CHANNEL)?.as_u64()?).ok().filter(|&channel| channel < MASK_CHANNELS)
}

pub(super) fn with_mask_channel(extras: Option<Value>, channel: Option<u8>) -> Option<Value> {
    channel.map(|channel| with(extras.as_ref(), MASK_CHANNEL, channel.into())).or(extras)
}

/// A node's extras with a copy of its light's marks.
pub(super) fn with_those_of_light(of_node: Option<&Value>, of_light: &Value) -> Option<Value> {
    let keys = [(GROUP, GROUP), (MODE, MODE), ("rugose", OF_LIGHT)];
    let marks = keys.into_iter().filter_map(|(own, copied)| Some((copied, of_light.get(own)?.clone())));
    marks.fold(of_node.cloned(), |extras, (key, value)| Some(with(extras.as_ref(), key, value)))
}

fn lower_case(word: &Value) -> Value {
    word.as_str().unwrap_or_default().trim().to_ascii_lowercase().into()
}

pub(super) fn baking(extras: Option<&Value>) -> Parsed<Baking> {
    let role = |word: &Value| {
        Role::deserialize(lower_case(word))
            .map_err(|_| format!("its `{ROLE}` is {word}, and not static, dynamic, caster or backdrop"))
    };
    let density = |number: &Value| {
        let density =
            number.as_f64().map(|density| density as f32).filter(|density| Baking::TEXEL_DENSITIES.contains(density));
        density.ok_or_else(|| format!("its `{TEXEL_DENSITY}` is {number}, and not a number from 1/64 to 64"))
    };
    let get = |key| extras.and_then(|extras| extras.get(key));
    Ok(Baking {
        role: get(ROLE).map(role).transpose()?,
        texel_density: get(TEXEL_DENSITY).map(density).transpose()?,
        ..Baking::default()
    })
}

/// A node's extras with its marks, and without what an earlier bake left there.
pub(super) fn for_node(node: &Node) -> Option<Value> {
    without_ours(with_baking(node.extras.as_ref(), node.baking))
}

/// Extras without what an earlier bake left there. The copy of a light's own stays, since it may be the only one.
pub(super) fn without_ours(mut extras: Option<Value>) -> Option<Value> {
    if let Some(Value::Object(members)) = &mut extras {
        members.retain(|key, _| !["rugose", MASK_CHANNEL].contains(&key.as_str()));
    }
    extras
}

pub(super) fn with_baking(extras: Option<&Value>, baking: Baking) -> Option<Value> {
    let marks = [(ROLE, json!(baking.role)), (TEXEL_DENSITY, json!(baking.texel_density))];
    let given = marks.into_iter().filter(|(_, value)| !value.is_null());
    given.fold(extras.cloned(), |extras, (key, value)| Some(with(extras.as_ref(), key, value)))
}

/// Extras with one more key. Theirs move under `source` if they have no keys.
pub(super) fn with(theirs: Option<&Value>, key: &str, value: Value) -> Value {
    let mut all: Map<_, _> = match theirs {
        Some(Value::Object(members)) => members.clone(),
        other => other.map(|value| ("source".to_owned(), value.clone())).into_iter().collect(),
    };
    all.insert(key.into(), value);
    all.into()
}
