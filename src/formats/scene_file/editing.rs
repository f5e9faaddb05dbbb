//! Changes a scene file's text, and keeps all else as its author wrote it: comments, order and spelling.

use std::path::Path;

use glam::{DVec3, Vec3};
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, TableLike, Value};

use super::materials::materials_named;
use super::{VERSION, nodes};
use crate::scene::{Light, LightKind, LightMode, NodeMove, Scene};
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct SceneText {
    document: DocumentMut,
    has_windows_line_ends: bool,
}

/// A light, and the one that it was when the text was read, with that one's place in the list.
pub(crate) struct WrittenLight<'a> {
    pub light: &'a Light,
    pub earlier: Option<(usize, &'a Light)>,
}

/// What a sky is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SkyKind {
    Even,
    Studio,
    /// The sun's elevation and azimuth.
    Daylight([f32; 2]),
    /// As the scene file is to name it.
    File(String),
}

impl SceneText {
    /// For a new file about a `model` or a `folder`, which is the `key`.
    pub fn about(key: &str, path: &str) -> Self {
        let mut document = DocumentMut::new();
        document["version"] = toml_edit::value(i64::from(VERSION));
        document[key] = toml_edit::value(path);
        Self { document, has_windows_line_ends: false }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = super::super::read_text(path)?;
        let plain = text.replace("\r\n", "\n").replace('\r', "\n");
        let document = plain.parse().map_err(|error: toml_edit::TomlError| Error::file(path, error.message()))?;
        Ok(Self { document, has_windows_line_ends: text.contains("\r\n") })
    }

    pub fn text(&self) -> String {
        let text = self.document.to_string();
        if self.has_windows_line_ends { text.replace('\n', "\r\n") } else { text }
    }

    pub fn set_word(&mut self, key: &str, word: &str) {
        set(self.document.as_table_mut(), key, Some(word.into()));
    }

    /// The elevation and azimuth that it gives the sun.
    pub fn sun(&self) -> Option<[f32; 2]> {
        let angles = self.document.get(&spelling(self.document.as_table(), "sun"))?.as_array()?;
        let number = |value: &Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
        Some([number(angles.get(0)?)? as f32, number(angles.get(1)?)? as f32])
    }

    /// `radiance` is that of an even sky.
    pub fn set_sky(&mut self, kind: &SkyKind, radiance: Vec3) {
        let top = self.document.as_table_mut();
        let (sky, environment, sun) = match kind {
            SkyKind::Even => (Some(vector(radiance.as_dvec3())), None, None),
            SkyKind::Studio => (None, Some("studio".into()), None),
            SkyKind::Daylight(sun) => (None, Some("daylight".into()), Some(numbers(sun.map(f64::from)))),
            SkyKind::File(path) => (None, Some(path.into()), None),
        };
        set(top, "sky", sky);
        set(top, "environment", environment);
        set(top, "sun", sun);
    }

    /// `None` leaves a key out.
    pub fn set_sky_factors(&mut self, rotation: Option<f32>, intensity: Option<f32>) {
        let top = self.document.as_table_mut();
        set(top, "environment_rotation", rotation.map(|degrees| number(degrees.into())));
        set(top, "environment_intensity", intensity.map(|factor| number(factor.into())));
    }

    /// `None` leaves a key as it is.
    pub fn set_colors(&mut self, scene: &Scene, material: &str, color: Option<Vec3>, emission: Option<Vec3>) {
        let is_own = |name: &str| {
            let named = materials_named(scene, name);
            !named.is_empty() && named.iter().all(|&index| scene.materials[index].name == material)
        };
        let written = self.names_in("materials").filter(|name| is_own(name)).last().map(str::to_owned);
        let Some(table) = self.named_table("materials", written.as_deref().unwrap_or(material)) else { return };
        for (key, value) in [("color", color), ("emission", emission)] {
            value.into_iter().for_each(|value| set(table, key, Some(vector(value.as_dvec3()))));
        }
    }

    pub fn set_move(&mut self, scene: &Scene, node: usize, NodeMove { translation, rotation, scale }: NodeMove) {
        let all = &scene.source.nodes;
        // A table that has its number outranks any other.
        let written = self
            .names_in("nodes")
            .filter(|name| nodes::named_by(all, name) == [node])
            .max_by_key(|name| name.starts_with('#'));
        let name = written.map_or_else(|| nodes::name_of(all, node), str::to_owned);
        let Some(table) = self.named_table("nodes", &name) else { return };
        // What is left of a turn that was undone by another is only rounding.
        let rotation = (rotation * 1e4).round() / 1e4;
        set(table, "translation", Some(vector(translation)));
        set(table, "rotation", (rotation != DVec3::ZERO).then(|| vector(rotation)));
        set(table, "scale", ((scale - 1.0).abs() > 1e-6).then(|| number(scale)));
    }

    /// A light that has a table keeps it, and only its changed keys are written.
    pub fn set_lights(&mut self, lights: &[WrittenLight]) {
        let key = spelling(self.document.as_table(), "lights");
        let written = self.document.get(&key).cloned();
        let is_inline = matches!(&written, Some(Item::Value(Value::Array(list))) if !list.is_empty());
        let item = match written {
            Some(Item::Value(Value::Array(list))) if is_inline => Item::Value(inline_lights(list, lights).into()),
            _ if lights.is_empty() => toml_edit::value(Array::new()),
            Some(Item::ArrayOfTables(tables)) => Item::ArrayOfTables(light_tables(&tables, lights)),
            _ => Item::ArrayOfTables(light_tables(&ArrayOfTables::new(), lights)),
        };
        match self.document.get_mut(&key) {
            Some(old) if old.is_value() == item.is_value() => *old = item,
            // A key's spaces and comments are not laid out as a heading's are.
            _ => {
                remove(self.document.as_table_mut(), &key);
                self.document.insert(&key, item);
            }
        }
    }

    /// Those of the tables `[section.NAME]`.
    fn names_in(&self, section: &str) -> impl Iterator<Item = &str> {
        let section = self.document.get(&spelling(self.document.as_table(), section)).and_then(Item::as_table_like);
        section.into_iter().flat_map(TableLike::iter).map(|(name, _)| name)
    }

    /// `[section.name]`, which is added if it is missing. `None` if the file has something else there.
    fn named_table(&mut self, section: &str, name: &str) -> Option<&mut dyn TableLike> {
        let section = spelling(self.document.as_table(), section);
        let mut implicit_section = Table::new();
        implicit_section.set_implicit(true);
        let section = self.document.entry(&section).or_insert(Item::Table(implicit_section));
        let empty = if section.is_value() { toml_edit::value(InlineTable::new()) } else { toml_edit::table() };
        section.as_table_like_mut()?.entry(name).or_insert(empty).as_table_like_mut()
    }
}

fn light_tables(written: &ArrayOfTables, lights: &[WrittenLight]) -> ArrayOfTables {
    let mut tables = ArrayOfTables::new();
    let mut next_written = 0;
    for light in lights {
        let earlier = light.earlier.and_then(|(place, earlier)| Some((place, written.get(place)?, earlier)));
        let mut table = earlier.map_or_else(Table::new, |(_, table, _)| table.clone());
        write_light(&mut table, light.light, earlier.map(|(.., earlier)| earlier));
        let place = earlier.map_or(written.len(), |(place, ..)| place);
        let orphaned_comments: String = written.iter().take(place).skip(next_written).map(remarks_above).collect();
        if !orphaned_comments.trim().is_empty() {
            let own = table.decor().prefix().and_then(|text| text.as_str()).unwrap_or("").trim_start().to_owned();
            table.decor_mut().set_prefix(orphaned_comments + &own);
        }
        next_written = place + 1;
        tables.push(table);
    }
    tables
}

/// The comments that a blank line parts from a table. They are not about that table alone, so they outlast it.
fn remarks_above(table: &Table) -> &str {
    let above = table.decor().prefix().and_then(|text| text.as_str()).unwrap_or("");
    above.rfind("\n\n").map_or("", |blank| &above[..blank + 2])
}

fn inline_lights(mut list: Array, lights: &[WrittenLight]) -> Array {
    let written: Vec<_> = list.iter().cloned().collect();
    list.clear();
    for light in lights {
        let earlier = light.earlier.and_then(|(place, earlier)| Some((written.get(place)?, earlier)));
        let mut value = earlier.map_or_else(|| InlineTable::new().into(), |(value, _)| value.clone());
        value
            .as_inline_table_mut()
            .into_iter()
            .for_each(|table| write_light(table, light.light, earlier.map(|own| own.1)));
        list.push_formatted(value);
    }
    list
}

fn write_light(table: &mut dyn TableLike, light: &Light, earlier: Option<&Light>) {
    let earlier_keys = earlier.map(light_keys);
    for (place, (key, value)) in light_keys(light).into_iter().enumerate() {
        let text = |value: &Option<Value>| value.as_ref().map(Value::to_string);
        // A spot that is aimed at a `target` turns when it moves, unless it is given its direction.
        let is_aimed = key == "direction" && table.contains_key(&spelling(table, "target"));
        let has_moved = earlier.is_some_and(|earlier| earlier.kind != light.kind);
        if earlier_keys.as_ref().is_none_or(|earlier| text(&earlier[place].1) != text(&value))
            || (is_aimed && has_moved)
        {
            set(table, key, value);
            if is_aimed {
                set(table, "target", None);
            }
        }
    }
}

/// Every key of a light's table; `None` for one that it need not have.
fn light_keys(light: &Light) -> [(&'static str, Option<Value>); 16] {
    let profile = light.profile.as_ref().and_then(|profile| profile.written_path.as_deref());
    let mode = match light.mode {
        LightMode::Baked => "",
        LightMode::Mixed => "mixed",
        LightMode::Indirect => "indirect",
        LightMode::Live => "live",
    };
    let (kind, direction, angles, radius) = match light.kind {
        LightKind::Directional { direction } => ("directional", Some(direction), None, light.radius.to_degrees()),
        LightKind::Point { .. } => ("point", profile.map(|_| light.forward()), None, light.radius),
        LightKind::Area { direction, .. } => ("area", Some(direction), None, 0.0),
        LightKind::Spot { direction, inner_angle, outer_angle, .. } => {
            // glTF lets the two be equal, and a scene file does not.
            let angles = [inner_angle.min(0.999 * outer_angle), outer_angle].map(|angle| angle.to_degrees().min(90.0));
            ("spot", Some(direction), Some(angles), light.radius)
        }
    };
    let text = |text: &str| (!text.is_empty()).then(|| text.into());
    [
        ("type", text(kind)),
        ("name", text(&light.name)),
        ("group", text(&light.group)),
        ("mode", text(mode)),
        ("profile", profile.and_then(text)),
        ("position", light.position().map(|position| vector(position.as_dvec3()))),
        ("direction", direction.map(|direction| vector(direction.as_dvec3()))),
        ("up", (profile.is_some() || light.size().is_some()).then(|| vector(light.up().as_dvec3()))),
        ("size", light.size().map(|size| numbers(size.as_dvec2().into()))),
        ("color", (light.color != Vec3::ONE).then(|| vector(light.color.as_dvec3()))),
        ("intensity", Some(number(light.intensity.into()))),
        ("radius", (radius > 0.0).then(|| number(radius.into()))),
        ("range", light.range.filter(|_| light.position().is_some()).map(|range| number(range.into()))),
        ("decay", light.decay.map(|decay| number(decay.into()))),
        ("inner_angle", angles.map(|[inner, _]| number(inner.into()))),
        ("outer_angle", angles.map(|[_, outer]| number(outer.into()))),
    ]
}

/// A key as the table spells it. Keys may have any letter case.
fn spelling(table: &dyn TableLike, key: &str) -> String {
    table.iter().map(|(own, _)| own).find(|own| own.eq_ignore_ascii_case(key)).unwrap_or(key).to_owned()
}

/// A new value keeps the old one's comment. `None` removes the key.
fn set(table: &mut dyn TableLike, key: &str, value: Option<Value>) {
    let key = spelling(table, key);
    match (table.get_mut(&key).and_then(Item::as_value_mut), value) {
        (Some(old), Some(mut new)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (None, Some(new)) => _ = table.insert(&key, Item::Value(new)),
        (_, None) => remove(table, &key),
    }
}

/// The comments above a key pass on to the next one, since they may be about several.
fn remove(table: &mut dyn TableLike, key: &str) {
    let prefix_of =
        |table: &dyn TableLike, key: &str| Some(table.key(key)?.leaf_decor().prefix()?.as_str()?.to_owned());
    let comments = prefix_of(table, key).filter(|above| above.contains('#'));
    let mut later = table.iter().skip_while(|(own, _)| *own != key).skip(1);
    let next = later.find(|(_, item)| item.is_value()).map(|(own, _)| own.to_owned());
    drop(later);
    table.remove(key);
    if let Some((comments, next)) = comments.zip(next) {
        let joined = comments + &prefix_of(table, &next).unwrap_or_default();
        table.key_mut(&next).iter_mut().for_each(|key| key.leaf_decor_mut().set_prefix(&joined));
    }
}

/// With the seven digits that a scene's floats have, and no more.
fn number(value: f64) -> Value {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded.fract() == 0.0 && rounded.abs() < 1e9 { (rounded as i64).into() } else { rounded.into() }
}

fn numbers<const N: usize>(values: [f64; N]) -> Value {
    Array::from_iter(values.map(number)).into()
}

/// What is a millionth of its length or less is only rounding.
fn vector(value: DVec3) -> Value {
    numbers(value.to_array().map(|own| if own.abs() < 1e-6 * value.length() { 0.0 } else { own }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const WRITTEN: &str = "\
# The cellar, at night.
Version = 1
model = 'cornell'   # built in
# What the night looks like.
SKY = 0.1 # a dim one
exposure = 1

# ---- Lamps

# The one by the door.
[[lights]]
type = \"Point\"
position = [0, 1, 0]

# Aimed at the table.
[[lights]]
type = \"spot\"
Position = [ 0, 1.5, 0 ] # under the beam
target = [0, 0, 0]
intensity = 2.50

[materials.\"*\"]
roughness = 1.0
# The end.
";

    fn edited(written: &str, edit: impl FnOnce(&mut SceneText, &Scene)) -> (String, Scene) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scene.toml");
        std::fs::write(&path, written).unwrap();
        let mut text = SceneText::read(&path).unwrap();
        edit(&mut text, &Scene::load(&path).unwrap());
        std::fs::write(&path, text.text()).unwrap();
        (text.text(), Scene::load(&path).unwrap_or_else(|error| panic!("{error} in\n{}", text.text())))
    }

    fn unchanged(scene: &Scene, place: usize) -> WrittenLight<'_> {
        WrittenLight { light: &scene.lights[place], earlier: Some((place, &scene.lights[place])) }
    }

    #[test]
    fn lights_that_have_not_changed_leave_every_byte_as_it_was() {
        for written in [WRITTEN.to_owned(), WRITTEN.replace('\n', "\r\n")] {
            let (text, _) =
                edited(&written, |text, scene| text.set_lights(&[0, 1].map(|place| unchanged(scene, place))));
            assert_eq!(text, written);
        }
    }

    #[test]
    fn a_moved_light_keeps_its_comments_and_its_aim_and_a_deleted_one_leaves_the_heading() {
        let added = Light { name: "a \"torch\"\n".into(), ..Light::new(LightKind::Point { position: Vec3::X }, 3.0) };
        let (text, scene) = edited(WRITTEN, |text, scene| {
            let mut moved = scene.lights[1].clone();
            let LightKind::Spot { position, .. } = &mut moved.kind else { panic!() };
            position.x = 0.25;
            let moved = WrittenLight { light: &moved, earlier: Some((1, &scene.lights[1])) };
            text.set_lights(&[moved, WrittenLight { light: &added, earlier: None }]);
        });
        let kept = [
            "# ---- Lamps",
            "# Aimed at",
            "Position = [0.25, 1.5, 0] # under the beam",
            "2.50",
            "torch",
            "materials",
            "The end",
        ];
        let places = kept.map(|part| text.find(part).unwrap_or_else(|| panic!("{part} is not in\n{text}")));
        assert!(places.is_sorted() && !text.contains("by the door"), "{text}");
        assert!(matches!(scene.lights[0].kind, LightKind::Spot { direction: Vec3::NEG_Y, .. }));
        assert_eq!(scene.lights[1], added);
    }

    #[test]
    fn lights_may_be_inline_absent_or_all_deleted() {
        let added = Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0);
        for (lights, count) in [("lights = [{ type = 'point', position = [0, 1, 0] }]", 1), ("lights = []", 0), ("", 0)]
        {
            let (_, scene) = edited(&format!("version = 1\nshape = 'cube'\n{lights}\n"), |text, scene| {
                let kept = (0..count).map(|place| unchanged(scene, place));
                text.set_lights(&Vec::from_iter(kept.chain([WrittenLight { light: &added, earlier: None }])));
            });
            assert_eq!(&scene.lights[count..], std::slice::from_ref(&added));
        }
        assert!(edited(WRITTEN, |text, _| text.set_lights(&[])).1.lights.is_empty());
    }

    #[test]
    fn a_new_sky_replaces_the_old_one_and_colours_get_a_table() {
        let (text, scene) = edited(WRITTEN, |text, scene| {
            text.set_sky(&SkyKind::Daylight([20.0, 90.0]), Vec3::ZERO);
            assert_eq!(text.sun(), Some([20.0, 90.0]));
            text.set_colors(scene, &scene.materials[0].name, Some(Vec3::new(0.1, 0.2, 0.3)), None);
        });
        assert!(scene.environment.is_some() && text.contains("# What the night looks like."), "{text}");
        assert_eq!(scene.materials[0].base_color.truncate(), Vec3::new(0.1, 0.2, 0.3));
    }

    #[test]
    fn a_move_and_a_colour_go_to_the_table_that_is_read_for_them() {
        let folder = tempfile::tempdir().unwrap();
        let model = folder.path().join("doors.obj");
        let door =
            |name: &str, x: u32| format!("o {name}\nusemtl {name}\nv {x} 0 0\nv {x} 1 0\nv {x} 0 1\nf -3 -2 -1\n");
        std::fs::write(&model, format!("mtllib doors.mtl\n{}{}", door("Door", 0), door("door", 5))).unwrap();
        std::fs::write(model.with_extension("mtl"), "newmtl Door\nKd 1 1 1\nnewmtl door\nKd 0 0 0\n").unwrap();
        let before = Scene::load(&model).unwrap();
        let node_of = |name: &str| before.source.nodes.iter().position(|node| node.name == name).unwrap();
        let tables =
            format!("[nodes.'#{}']\ntranslation = [9, 9, 9]\n[materials.Door]\ncolor = 0.5\n", node_of("Door"));

        let (text, scene) = edited(&format!("version = 1\nmodel = '{}'\n{tables}", model.display()), |text, scene| {
            text.set_move(scene, node_of("Door"), NodeMove { translation: DVec3::Y, ..NodeMove::default() });
            text.set_move(scene, node_of("door"), NodeMove { translation: -DVec3::Y, ..NodeMove::default() });
            text.set_colors(scene, "door", Some(Vec3::X), None);
        });
        for (name, corner, color) in [("Door", Vec3::Y, Vec3::splat(0.5)), ("door", Vec3::new(5.0, -1.0, 0.0), Vec3::X)]
        {
            assert_eq!(scene.bounds_of_node(node_of(name)).min, corner, "{text}");
            let material = scene.materials.iter().find(|material| material.name == name).unwrap();
            assert_eq!(material.base_color.truncate(), color, "{text}");
        }
    }
}
