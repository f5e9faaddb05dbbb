//! The `[[lights]]` of a scene file.

use glam::Vec3;
use rustc_hash::FxHashMap;
use toml::Spanned;

use super::super::Parsed;
use super::schema::{LightTable, LightType};
use super::source::Source;
use crate::Result;
use crate::scene::{Light, LightKind, Profile};

pub(super) fn read_all(source: &Source, tables: &[Spanned<LightTable>]) -> Result<Vec<Light>> {
    // A building may have hundreds of one lamp, so each file is read once.
    let mut profiles = FxHashMap::default();
    for path in tables.iter().filter_map(|table| table.get_ref().profile.as_ref()) {
        if !profiles.contains_key(path.get_ref()) {
            let profile = source.open(path, |path| Profile::open(path))?;
            profiles.insert(path.get_ref(), Profile { written_path: Some(path.get_ref().clone()), ..profile });
        }
    }
    let read = |table: &Spanned<LightTable>| {
        let profile = table.get_ref().profile.as_ref().map(|path| &profiles[path.get_ref()]);
        light(table.get_ref(), profile).map_err(|cause| source.error(table, cause))
    };
    tables.iter().map(read).collect()
}

fn light(table: &LightTable, profile: Option<&Profile>) -> Parsed<Light> {
    check_keys(table)?;
    let radius = table.radius.map_or(0.0, |radius| radius.0);
    let aimed = |profile: &Profile| {
        let up = table.up.map_or(profile.up, |up| up.0);
        Parsed::Ok(Profile { nadir: direction(table)?, up, ..profile.clone() })
    };
    Ok(Light {
        name: table.name.clone(),
        group: table.group.clone(),
        mode: table.mode,
        color: table.color.map_or(Vec3::ONE, |color| color.0),
        radius: if table.kind == LightType::Directional { radius.min(90.0).to_radians() } else { radius },
        range: table.range.map(|range| range.0),
        decay: table.decay.map(|decay| decay.0),
        profile: profile.map(aimed).transpose()?,
        ..Light::new(kind(table)?, table.intensity.map_or(1.0, |intensity| intensity.0))
    })
}

fn kind(table: &LightTable) -> Parsed<LightKind> {
    Ok(match table.kind {
        LightType::Directional => LightKind::Directional { direction: direction(table)? },
        LightType::Point => LightKind::Point { position: position(table)? },
        LightType::Spot => {
            let outer_angle = table.outer_angle.map_or(45.0, |angle| angle.0).to_radians();
            let inner_angle = table.inner_angle.map_or(0.0, |angle| angle.0).to_radians();
            if inner_angle >= outer_angle {
                return Err("this light's `inner_angle` must be less than its `outer_angle`".to_owned());
            }
            LightKind::Spot { position: position(table)?, direction: direction(table)?, inner_angle, outer_angle }
        }
        LightType::Area => LightKind::Area {
            position: position(table)?,
            direction: direction(table)?,
            up: table.up.map_or(Vec3::Y, |up| up.0),
            size: table.size.ok_or("this light needs a `size`")?.0,
        },
    })
}

fn position(table: &LightTable) -> Parsed<Vec3> {
    Ok(table.position.ok_or("this light needs a `position`")?.0)
}

fn direction(table: &LightTable) -> Parsed<Vec3> {
    let direction = match (table.direction, table.target) {
        (Some(direction), None) => Ok(direction.0),
        (None, Some(target)) => {
            (target.0 - position(table)?).try_normalize().ok_or("this light's `target` is its `position`")
        }
        (Some(_), Some(_)) => Err("this light has both a `direction` and a `target`"),
        (None, None) if table.profile.is_some() => Ok(Vec3::NEG_Y),
        (None, None) => Err("this light needs a `direction`"),
    }?;
    match table.up {
        Some(up) if up.0.cross(direction).length() <= 1e-3 => Err("this light's `up` lies along its direction".into()),
        _ => Ok(direction),
    }
}

/// A key that would have no effect is as much a mistake as a misspelt one.
fn check_keys(table: &LightTable) -> Parsed<()> {
    let [is_sun, is_spot, is_area] =
        [LightType::Directional, LightType::Spot, LightType::Area].map(|kind| kind == table.kind);
    let has_profile = table.profile.is_some();
    let is_aimed = is_spot || is_area || has_profile;
    // Each key, whether it is given, and whether it may be.
    let keys = [
        ("profile", has_profile, !is_sun && !is_area),
        ("position", table.position.is_some(), !is_sun),
        ("range", table.range.is_some(), !is_sun),
        ("decay", table.decay.is_some(), !is_sun && !is_area),
        ("radius", table.radius.is_some(), !is_area),
        ("direction", table.direction.is_some(), is_aimed || is_sun),
        ("target", table.target.is_some(), is_aimed),
        ("up", table.up.is_some(), is_area || has_profile),
        ("size", table.size.is_some(), is_area),
        ("inner_angle", table.inner_angle.is_some(), is_spot),
        ("outer_angle", table.outer_angle.is_some(), is_spot),
    ];
    match keys.iter().find(|&&(_, is_given, is_allowed)| is_given && !is_allowed) {
        Some((key, ..)) => Err(format!("a light of this type has no `{key}`")),
        None => Ok(()),
    }
}
