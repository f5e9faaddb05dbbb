//! Edits the lists of a glTF file's JSON. The format allows no empty list, so none is left.

use serde_json::Value;

/// Returns the first one's index.
pub fn append(object: &mut Value, list: &str, items: Vec<Value>) -> usize {
    let first = object[list].as_array().map_or(0, Vec::len);
    match object.get_mut(list).and_then(Value::as_array_mut) {
        Some(all) => all.extend(items),
        None if items.is_empty() => {}
        None => object[list] = items.into(),
    }
    first
}

pub fn truncate(object: &mut Value, list: &str, length: usize) {
    if length == 0 {
        object.as_object_mut().map(|members| members.remove(list));
    } else if let Some(all) = object.get_mut(list).and_then(Value::as_array_mut) {
        all.truncate(length);
    }
}

/// Adds a name to `extensionsUsed` or `extensionsRequired`, unless it is there.
pub fn add_name(root: &mut Value, list: &str, name: &str) {
    if !root[list].as_array().is_some_and(|names| names.contains(&name.into())) {
        append(root, list, vec![name.into()]);
    }
}

/// Takes a name out of one of those two.
pub fn remove_name(root: &mut Value, list: &str, name: &str) {
    if let Some(names) = root.get_mut(list).and_then(Value::as_array_mut) {
        names.retain(|other| other != name);
        let length = names.len();
        truncate(root, list, length);
    }
}
