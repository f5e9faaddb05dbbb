//! The arguments of an MTL map statement: a file name, with options before or after it.

use glam::{Affine2, Vec2};

use super::super::Parsed;
use super::statement::{number, split_word};
use crate::scene::Channel;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct MapStatement {
    /// The path as written.
    pub file: String,
    /// `-bm`.
    pub bump_multiplier: f32,
    /// `-mm`: a texel's value becomes base + gain * value.
    pub base: f32,
    pub gain: f32,
    /// `-clamp`.
    pub clamp: bool,
    /// `-imfchan`; `None` for luminance.
    pub channel: Option<Channel>,
    /// `-s`.
    scale: Vec2,
    /// `-o`.
    offset: Vec2,
}

const OPTIONS: [&str; 14] = [
    "-bm",
    "-mm",
    "-s",
    "-o",
    "-t",
    "-clamp",
    "-imfchan",
    "-blendu",
    "-blendv",
    "-boost",
    "-cc",
    "-texres",
    "-type",
    "-colorspace",
];

impl MapStatement {
    /// `None` if it names no file, as some exporters write for an empty slot.
    pub fn parse(arguments: &str) -> Parsed<Option<Self>> {
        let mut map = Self {
            file: String::new(),
            bump_multiplier: 1.0,
            base: 0.0,
            gain: 1.0,
            clamp: false,
            channel: None,
            scale: Vec2::ONE,
            offset: Vec2::ZERO,
        };
        let mut rest = arguments;
        while !rest.is_empty() {
            let (word, after) = split_word(rest);
            if let Some(option) = OPTIONS.iter().find(|option| word.eq_ignore_ascii_case(option)) {
                rest = after;
                map.read_option(option, &mut rest)?;
            } else {
                // The name keeps its own spaces.
                map.file.push_str(&rest[..rest.len() - after.len()]);
                rest = after;
            }
        }
        map.file.truncate(map.file.trim_end().len());
        Ok(Some(map).filter(|map| !matches!(map.file.as_str(), "" | ".")))
    }

    fn read_option(&mut self, option: &str, rest: &mut &str) -> Parsed<()> {
        match option {
            "-bm" => [self.bump_multiplier] = take_numbers(option, rest, [1.0])?,
            "-mm" => [self.base, self.gain] = take_numbers(option, rest, [0.0, 1.0])?,
            "-s" => self.scale = Vec2::from_slice(&take_numbers(option, rest, [1.0; 3])?),
            "-o" => self.offset = Vec2::from_slice(&take_numbers(option, rest, [0.0; 3])?),
            "-t" => _ = take_numbers(option, rest, [0.0; 3])?,
            "-clamp" => self.clamp = matches!(take_word(rest).as_str(), "on" | "1" | "true"),
            "-imfchan" => {
                self.channel = match take_word(rest).as_str() {
                    "r" => Some(Channel::Red),
                    "g" => Some(Channel::Green),
                    "b" => Some(Channel::Blue),
                    "m" | "a" => Some(Channel::Alpha),
                    _ => None,
                }
            }
            _ => _ = take_word(rest),
        }
        Ok(())
    }

    /// `-s` and `-o` act on OBJ's coordinates, in which v runs upward, so they are wrapped in flips.
    pub fn transform(&self) -> Affine2 {
        let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
        flip * Affine2::from_scale_angle_translation(self.scale, 0.0, self.offset) * flip
    }

    /// Whether `-mm` changes anything.
    pub fn is_remapped(&self) -> bool {
        (self.base, self.gain) != (0.0, 1.0)
    }
}

fn take_word(rest: &mut &str) -> String {
    let word;
    (word, *rest) = split_word(rest);
    word.to_ascii_lowercase()
}

/// At least one number; those left out keep their defaults.
fn take_numbers<const N: usize>(option: &str, rest: &mut &str, mut values: [f32; N]) -> Parsed<[f32; N]> {
    for (place, value) in values.iter_mut().enumerate() {
        let (word, after) = split_word(rest);
        match number(word).filter(|number| number.is_finite()) {
            Some(number) => (*value, *rest) = (number, after),
            None if place == 0 => return Err(format!("the option `{option}` needs a number")),
            None => break,
        }
    }
    Ok(values)
}
