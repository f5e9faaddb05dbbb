//! Parsers for flag values.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use glam::{UVec2, Vec3};

use crate::Quality;
use crate::output::has_extension;
use crate::scene::Technique;

pub fn finite(text: &str) -> Result<f32, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f32| number.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

pub fn not_negative(text: &str) -> Result<f32, String> {
    Some(finite(text)?).filter(|number| *number >= 0.0).ok_or_else(|| "it must not be negative".into())
}

pub fn positive(text: &str) -> Result<f32, String> {
    Some(finite(text)?).filter(|number| *number > 0.0).ok_or_else(|| "it must be greater than 0".into())
}

pub fn within(least: f32, most: f32) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        Some(finite(text)?)
            .filter(|number| (least..=most).contains(number))
            .ok_or_else(|| format!("it must be from {least} to {most}"))
    }
}

pub fn fov(text: &str) -> Result<f32, String> {
    Some(finite(text)?)
        .filter(|degrees| *degrees > 0.0 && *degrees < 180.0)
        .ok_or_else(|| "it must be between 0 and 180 degrees".into())
}

pub fn angle(text: &str) -> Result<f32, String> {
    Some(finite(text)?)
        .filter(|degrees| (0.0..90.0).contains(degrees))
        .ok_or_else(|| "it must be from 0 to under 90 degrees".into())
}

pub fn vector(text: &str) -> Result<Vec3, String> {
    match text.split(',').map(finite).collect::<Result<Vec<_>, _>>()?[..] {
        [x, y, z] => Ok(Vec3::new(x, y, z)),
        _ => Err("expected three numbers, as in 1,-2,0.5".into()),
    }
}

pub fn sun(text: &str) -> Result<[f32; 2], String> {
    match text.split(',').map(finite).collect::<Result<Vec<_>, _>>()?[..] {
        [elevation, azimuth] if elevation.abs() <= 90.0 => Ok([elevation, azimuth]),
        _ => Err("expected an elevation from -90 to 90 and an azimuth, as in 20,250".into()),
    }
}

pub fn radiance(text: &str) -> Result<Vec3, String> {
    let radiance = if text.contains(',') { vector(text)? } else { Vec3::splat(finite(text)?) };
    Some(radiance).filter(|radiance| radiance.min_element() >= 0.0).ok_or_else(|| "radiance cannot be negative".into())
}

pub fn group(text: &str) -> Result<(String, Vec3), String> {
    let (name, factor) = text.rsplit_once('=').ok_or("expected a name and a factor, as in lamps=1,0.5,0 or sky=0")?;
    Ok((name.to_owned(), radiance(factor).map_err(|cause| cause.replace("radiance", "a factor"))?))
}

pub fn size(text: &str) -> Result<UVec2, String> {
    let most = crate::limits::IMAGE_SIDE;
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=most).contains(side));
    let size = text.split_once(['x', 'X']).and_then(|(width, height)| Some(UVec2::new(side(width)?, side(height)?)));
    size.ok_or_else(|| format!("a size is WIDTHxHEIGHT, each from 1 to {most}"))
}

/// From percent to a fraction.
pub fn tolerance(text: &str) -> Result<f32, String> {
    Some(finite(text)? / 100.0)
        .filter(|tolerance| Quality::TOLERANCES.contains(tolerance))
        .ok_or_else(|| "it must be from 2 to 6".into())
}

pub fn residual(text: &str) -> Result<f32, String> {
    Some(finite(text)?)
        .filter(|residual| (1e-6..1.0).contains(residual))
        .ok_or_else(|| "it must be at least 1e-6, and less than 1".into())
}

pub fn one_of<const N: usize>(numbers: [&'static str; N]) -> impl TypedValueParser<Value = u32> {
    PossibleValuesParser::new(numbers).try_map(|count| count.parse::<u32>())
}

pub fn technique() -> impl TypedValueParser<Value = Technique> {
    let values = Technique::all().map(|technique| PossibleValue::new(technique.name()).help(technique.summary()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Technique>())
}

pub fn picture_path(text: &str) -> Result<PathBuf, String> {
    path_ending_in(text, &["png", "exr"])
}

pub fn picture_or_ktx2_path(text: &str) -> Result<PathBuf, String> {
    path_ending_in(text, &["png", "exr", "ktx2"])
}

pub fn glb_path(text: &str) -> Result<PathBuf, String> {
    path_ending_in(text, &["glb"])
}

fn path_ending_in(text: &str, extensions: &[&str]) -> Result<PathBuf, String> {
    let fits = |path: &PathBuf| extensions.iter().any(|extension| has_extension(path, extension));
    Some(PathBuf::from(text)).filter(fits).ok_or_else(|| format!("the name must end in .{}", extensions.join(" or .")))
}
