//! Lets a scene file's own words have any letter case. Names and paths keep theirs.

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// The keys whose values are words of the format.
const WORD_KEYS: [&str; 11] = [
    "shape",
    "lighting",
    "type",
    "technique",
    "pattern",
    "height_channel",
    "mask_channel",
    "vertex_channel",
    "normal_convention",
    "role",
    "mode",
];

type Key<'a> = Spanned<DeString<'a>>;

/// Puts keys and words in lower case. The error is a key that then stands twice.
pub(super) fn fold<'a>(table: &mut DeTable<'a>) -> Result<(), Key<'a>> {
    for (mut key, mut value) in std::mem::take(table) {
        key.get_mut().to_mut().make_ascii_lowercase();
        match (key.get_ref().as_ref(), value.get_mut()) {
            ("materials" | "nodes", DeValue::Table(named)) => {
                named.iter_mut().try_for_each(|(_, each)| fold_within(each.get_mut()))?
            }
            ("environment", DeValue::String(word)) if is_generated(word) => word.to_mut().make_ascii_lowercase(),
            (name, DeValue::String(word)) if WORD_KEYS.contains(&name) => word.to_mut().make_ascii_lowercase(),
            (_, other) => fold_within(other)?,
        }
        if table.insert(key.clone(), value).is_some() {
            return Err(key);
        }
    }
    Ok(())
}

fn fold_within<'a>(value: &mut DeValue<'a>) -> Result<(), Key<'a>> {
    match value {
        DeValue::Table(table) => fold(table),
        DeValue::Array(items) => items.iter_mut().try_for_each(|item| fold_within(item.get_mut())),
        _ => Ok(()),
    }
}

fn is_generated(environment: &str) -> bool {
    ["daylight", "studio"].iter().any(|name| name.eq_ignore_ascii_case(environment))
}
