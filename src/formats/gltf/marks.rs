//! What a user can tell the baker through `extras`. The keys are flat, as a modelling program's custom properties are.

use serde_json::{Map, Value};

/// On a light or a material.
const GROUP: &str = "rugose_group";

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

/// Extras with one more key. Theirs move under `source` if they have no keys.
pub(super) fn with(theirs: Option<&Value>, key: &str, value: Value) -> Value {
    let mut all: Map<_, _> = match theirs {
        Some(Value::Object(members)) => members.clone(),
        other => other.map(|value| ("source".to_owned(), value.clone())).into_iter().collect(),
    };
    all.insert(key.into(), value);
    all.into()
}
