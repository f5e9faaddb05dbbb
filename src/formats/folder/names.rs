//! Tells from its name what a file in a texture set holds, and picks one file for each purpose.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use super::super::files::{self, IMAGE_EXTENSIONS};
use crate::scene::NormalConvention;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Color,
    Normal,
    Height,
    Bump,
    Roughness,
    Gloss,
    Metalness,
    Occlusion,
    /// Occlusion, roughness and metalness in red, green and blue.
    Packed,
    /// glTF's: roughness in green, and metalness in blue.
    MetallicRoughness,
    /// Unity's: metalness in red, and smoothness in alpha.
    MetallicSmoothness,
    Opacity,
    Emission,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Color => f.write_str("colour"),
            Self::Packed => f.write_str("occlusion, roughness and metalness"),
            Self::MetallicRoughness => f.write_str("metalness and roughness"),
            Self::MetallicSmoothness => f.write_str("metalness and smoothness"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

/// The words that end a map's name, joined. `None` marks maps that are not used, but would pass for ones that are.
const ENDINGS: &[(Option<Role>, &str)] = &[
    (Some(Role::Color), "color colour col basecolor basecolour albedo alb diffuse diff dif diffusecolor bc d"),
    (Some(Role::Color), "base albedotransparency albedoalpha basecoloralpha basecoloropacity"),
    (Some(Role::Normal), "normal normals nor norm nrm nml n"),
    (Some(Role::Height), "height displacement disp displace h"),
    (Some(Role::Bump), "bump"),
    (Some(Role::Roughness), "roughness rough rgh r"),
    (Some(Role::Gloss), "glossiness gloss smoothness"),
    (Some(Role::Metalness), "metalness metallic metallness metal m"),
    (Some(Role::Occlusion), "ambientocclusion occlusion occ ao mixedao"),
    (Some(Role::Packed), "arm orm occlusionroughnessmetallic"),
    (Some(Role::MetallicRoughness), "metallicroughness"),
    (Some(Role::MetallicSmoothness), "metallicsmoothness metallicgloss"),
    (Some(Role::Opacity), "opacity alpha"),
    (Some(Role::Emission), "emission emissive emit emissioncolor emissivecolor"),
    (None, "specularcolor scatteringcolor subsurfacecolor sheencolor bentnormal coatnormal coatroughness"),
];

const PREVIEW_WORDS: [&str; 4] = ["preview", "thumb", "thumbnail", "screenshot"];

/// Words about how a file is stored, which say nothing of its purpose.
const STORAGE_WORDS: [&str; 14] =
    ["map", "tex", "texture", "bit", "srgb", "raw", "linear", "aces", "acescg", "utility", "lod", "png", "jpg", "exr"];

/// Larger maps take longer to load than they improve a first look.
const PREFERRED_SIDE: u32 = 4096;

#[derive(Clone, Debug)]
pub(super) struct MapFile {
    pub path: PathBuf,
    pub role: Role,
    pub convention: Option<NormalConvention>,
    /// The words that name the material.
    set: String,
    /// Those words and the role's.
    title: String,
    /// The size in the name, or zero.
    side: u32,
}

pub(super) struct Choice {
    pub files: BTreeMap<Role, MapFile>,
    /// The names of other materials in the same folder.
    pub other_sets: Vec<String>,
    /// Images whose names tell no purpose, or that lie alone under another material's.
    pub unknown: Vec<PathBuf>,
}

/// The best file for each role, from the material that has the most roles.
pub(super) fn choose(paths: Vec<PathBuf>) -> Choice {
    let (mut candidates, mut plain) = (Vec::new(), Vec::new());
    for name in paths.into_iter().filter_map(Name::read) {
        match split_role(&name.words) {
            Some((role, set)) => candidates.push(name.as_map(role, set.join(" "))),
            None => plain.push(name),
        }
    }
    candidates.sort_by_key(MapFile::rank);
    let mut sets: BTreeMap<String, BTreeMap<Role, MapFile>> = BTreeMap::new();
    for file in candidates {
        sets.entry(file.set.clone()).or_default().entry(file.role).or_insert(file);
    }
    let best =
        sets.iter().min_by_key(|(_, files)| Reverse(files.len())).map(|(name, _)| name.clone()).unwrap_or_default();
    let files = sets.remove(&best).unwrap_or_default();
    let (all_are_lone, mut choice) = (files.len() == 1, Choice { files, other_sets: Vec::new(), unknown: Vec::new() });
    for (name, files) in sets {
        if files.len() > 1 {
            choice.other_sets.push(name);
            continue;
        }
        // A lone map is one that was named carelessly, unless it is a preview such as `rusty_metal.png`.
        let is_akin = all_are_lone || name.chars().zip(best.chars()).take(3).all(|(a, b)| a == b);
        for (role, file) in files.into_iter().filter(|(_, file)| file.title != best) {
            if is_akin { _ = choice.files.entry(role).or_insert(file) } else { choice.unknown.push(file.path) }
        }
    }
    // The material's name alone is its colour, as `brick.png` beside `brick_normal.png`, or else a preview.
    for name in plain {
        if name.words.join(" ") == best && !choice.files.is_empty() {
            choice.files.entry(Role::Color).or_insert_with(|| name.as_map(Role::Color, best.clone()));
        } else {
            choice.unknown.push(name.path);
        }
    }
    choice
}

/// An image's name, taken apart.
struct Name {
    path: PathBuf,
    /// Those of the material and the role.
    words: Vec<String>,
    convention: Option<NormalConvention>,
    side: u32,
}

impl Name {
    fn read(path: PathBuf) -> Option<Self> {
        let stem = path.file_stem()?.to_string_lossy();
        if stem.starts_with('.') || !IMAGE_EXTENSIONS.contains(&files::extension(&path).as_str()) {
            return None;
        }
        let (mut convention, mut side, mut words) = (None, 0, Vec::new());
        for word in split_words(&stem) {
            match word.as_str() {
                "gl" | "ogl" | "opengl" => convention = Some(NormalConvention::Gl),
                "dx" | "directx" => convention = Some(NormalConvention::Dx),
                word if PREVIEW_WORDS.contains(&word) => return None,
                word if STORAGE_WORDS.contains(&word) => {}
                // Poliigon ends every name with the workflow, as in `COL_2K_METALNESS`.
                "metalness" | "specular" if side > 0 && last_role(&words).is_some() => {}
                _ => match side_in(&word) {
                    Some(named) => side = named,
                    None => words.push(word),
                },
            }
        }
        Some(Self { path, words, convention, side })
    }

    fn as_map(&self, role: Role, set: String) -> MapFile {
        let Self { convention, side, .. } = *self;
        MapFile { path: self.path.clone(), role, convention, set, title: self.words.join(" "), side }
    }
}

impl MapFile {
    /// Least is best: the size, then a normal map that needs no guess, then a format that loses nothing.
    fn rank(&self) -> (u32, u8, Option<usize>) {
        let size = if self.side > PREFERRED_SIDE { self.side } else { PREFERRED_SIDE - self.side };
        let convention = self.convention.map_or(2, |named| named as u8);
        (size, convention, IMAGE_EXTENSIONS.iter().position(|ending| *ending == files::extension(&self.path)))
    }
}

/// Lower-case words, divided by punctuation, by capitals and before numbers.
fn split_words(stem: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in stem.chars() {
        if (previous.is_lowercase() && c.is_uppercase()) || (previous.is_alphabetic() && c.is_numeric()) {
            spaced.push(' ');
        }
        spaced.extend(if c.is_alphanumeric() { c } else { ' ' }.to_lowercase());
        previous = c;
    }
    let rejoined = [
        (" s rgb", " srgb"),
        ("open gl", " gl"),
        ("direct x", " dx"),
        ("normalgl", "normal gl"),
        ("normaldx", "normal dx"),
    ];
    let spaced = rejoined.into_iter().fold(spaced, |text, (from, to)| text.replace(from, to));
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The size that a word such as `2k` or `2048` gives.
fn side_in(word: &str) -> Option<u32> {
    match word.strip_suffix('k') {
        Some(thousands) => thousands.parse::<u32>().ok()?.checked_mul(1024),
        None => word.parse().ok().filter(|side: &u32| side.is_power_of_two() && *side >= 256),
    }
}

/// The role that some words name; `Some(None)` is a map that is known, but not used.
fn meaning(words: &[String]) -> Option<Option<Role>> {
    let joined = words.concat();
    ENDINGS.iter().find(|(_, endings)| endings.split(' ').any(|ending| ending == joined)).map(|&(role, _)| role)
}

/// The meaning that a name ends in, and the words before it.
fn last_role(words: &[String]) -> Option<(Option<Role>, &[String])> {
    // Variants, bit depths and tiles may follow, as in `COL_VAR1`, `Disp16` and `Height.1001`.
    let is_suffix = |word: &String| word == "var" || word.starts_with(|c: char| c.is_ascii_digit());
    let end = words.iter().rposition(|word| !is_suffix(word))? + 1;
    // `Metal032` is a material, not a map.
    let names_material = |start: usize| start == 0 && end < words.len() && words[0] == "metal";
    (end.saturating_sub(3)..end)
        .filter(|&start| !names_material(start))
        .find_map(|start| Some((meaning(&words[start..end])?, &words[..start])))
}

/// A name's role and the words that are left. The role comes last, as `metal_plate_disp` shows, or else first.
fn split_role(words: &[String]) -> Option<(Role, &[String])> {
    if let Some((role, set)) = last_role(words) {
        return Some((role?, set));
    }
    let (first, rest) = words.split_at_checked(1)?;
    let is_plain_role = first[0].len() > 1 && !matches!(first[0].as_str(), "metal" | "rough" | "base");
    Some((meaning(first).flatten().filter(|_| is_plain_role)?, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(names: &str) -> String {
        let choice = choose(names.split_whitespace().map(PathBuf::from).collect());
        choice.files.values().map(|file| files::name(&file.path)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_usual_names_are_recognized() {
        use NormalConvention::{Dx, Gl};
        for (name, role, convention) in [
            ("Metal032_1K-JPG_Color.jpg", Role::Color, None),
            ("Metal032_1K-JPG_NormalDX.jpg", Role::Normal, Some(Dx)),
            ("Metal032_1K-JPG_Metalness.jpg", Role::Metalness, None),
            ("Bricks076_2K_AmbientOcclusion.png", Role::Occlusion, None),
            ("metal_plate_disp_1k.png", Role::Height, None),
            ("rough_plaster_03_nor_gl_4k.exr", Role::Normal, Some(Gl)),
            ("rusty_metal_rough_2k.jpg", Role::Roughness, None),
            ("forest_floor_arm_1k.jpg", Role::Packed, None),
            ("Wall_Base_Color.png", Role::Color, None),
            ("Wall_Normal_OpenGL.png", Role::Normal, Some(Gl)),
            ("Wall_Normal_DirectX.TGA", Role::Normal, Some(Dx)),
            ("Wall_OcclusionRoughnessMetallic.png", Role::Packed, None),
            ("Wall_emissiveColor.png", Role::Emission, None),
            ("Wall_Height.1001.tif", Role::Height, None),
            ("Tiles05_DISP16_3K.tif", Role::Height, None),
            ("normal_wall.png", Role::Normal, None),
            ("opacity.png", Role::Opacity, None),
            ("Tiles_COL_2K_METALNESS.png", Role::Color, None),
            ("Tiles_NRM16_2K_SPECULAR.tif", Role::Normal, None),
            ("Tiles_METALNESS_2K_METALNESS.png", Role::Metalness, None),
            ("Metal032_2K_Metalness.png", Role::Metalness, None),
            ("Wall_AlbedoTransparency.png", Role::Color, None),
            ("Wall_BaseMap.png", Role::Color, None),
            ("Wall_BaseColor_Utility - sRGB - Texture.1001.png", Role::Color, None),
            ("rock_4K_Normal_LOD0.jpg", Role::Normal, None),
            ("Wall_metallicRoughness.png", Role::MetallicRoughness, None),
            ("Wall_MetallicSmoothness.png", Role::MetallicSmoothness, None),
        ] {
            let file = choose(vec![name.into()]).files.into_values().next().expect(name);
            assert_eq!((file.role, file.convention), (role, convention), "{name}");
        }
    }

    #[test]
    fn previews_and_other_files_are_passed_over() {
        let others = "Metal032.png Metal032_PREVIEW.jpg ._a_color.png a_color.txt a_SpecularColor.png metal_plate.png";
        assert_eq!(chosen(others), "");
        let maps = "rusty_metal_diff_1k.jpg rusty_metal_disp_1k.jpg";
        assert_eq!(chosen(&format!("rusty_metal.png {maps}")), maps);
    }

    #[test]
    fn the_fittest_of_several_versions_is_taken() {
        assert_eq!(chosen("a_NormalDX.png a_Normal.png a_NormalGL.jpg"), "a_NormalGL.jpg");
        assert_eq!(chosen("a_disp_1k.png a_disp_8k.png a_disp_2k.jpg a_disp_2k.png"), "a_disp_2k.png");
        assert_eq!(chosen("a_disp_16k.png a_disp_8k.png"), "a_disp_8k.png");
    }

    #[test]
    fn two_materials_are_not_mixed() {
        let names = "a_color.png a_ao.png b_color.png b_normal.png b_height.png";
        assert_eq!(chosen(names), "b_color.png b_normal.png b_height.png");
        assert_eq!(chosen("brick_color.png bricks_normal.png"), "brick_color.png bricks_normal.png");
        assert_eq!(chosen("wood_color.png wood_normal.png stone_height.png"), "wood_color.png wood_normal.png");
    }

    #[test]
    fn the_bare_name_is_the_colour_and_what_is_not_understood_is_listed() {
        assert_eq!(chosen("brick_normal.png brick.png"), "brick.png brick_normal.png");
        let choice = choose(["a_color.png", "a.png", "a_cavity.png", "a.txt"].map(PathBuf::from).into());
        assert_eq!(choice.unknown, [PathBuf::from("a_cavity.png")]);
    }
}
