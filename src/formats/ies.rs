//! Photometric profiles in the format of IES LM-63, from 1986 to 2019.
//!
//! Free text comes first, and ends with a line that starts with `TILT=`. All that follows is numbers, whose line breaks
//! mean nothing.

use std::path::Path;

use super::text::{self, quoted};
use super::{Parsed, files};
use crate::scene::{Photometry, PhotometryType, Profile};
use crate::{Error, Result};

/// Half a degree each way takes 721.
const MOST_ANGLES: usize = 4000;

impl Profile {
    /// Reads an IES file. The profile is aimed down, with its plane of 0° along +X.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let profile = files::read(path).and_then(|bytes| Self::parse(&text::decode(&bytes).content));
        profile.map_err(|cause| Error::file(path, cause))
    }

    pub(super) fn parse(text: &str) -> Parsed<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut lines = (1..).zip(text.lines());
        let (line, tilt) = lines
            .find_map(|(number, line)| Some((number, tilt_of(line)?)))
            .ok_or("is not an IES profile: no line starts with `TILT=`")?;
        // Some writers leave out the break after that line's one word.
        let mut words = [(line, tilt)].into_iter().chain(lines).flat_map(|(number, line)| words_of(number, line));
        let has_tilt_table = words.next().is_some_and(|(_, word)| word.eq_ignore_ascii_case("INCLUDE"));
        // A tilt file's name may have spaces.
        let words = words.skip_while(|&(number, word)| number == line && word.parse::<f32>().is_err());
        let mut numbers = Numbers { words, line };
        if has_tilt_table {
            numbers.skip_tilt_table()?;
        }
        numbers.photometry().map(Self::new)
    }

    /// The shortest IES file that holds the same profile.
    pub(super) fn to_text(&self) -> String {
        let Photometry { system, vertical_angles, horizontal_angles, intensities } = &self.table.measured;
        let system = match system {
            PhotometryType::C => 1,
            PhotometryType::B => 2,
            PhotometryType::A => 3,
        };
        let counts = format!("1 -1 1 {} {} {system} 2 0 0 0 1 1 0", vertical_angles.len(), horizontal_angles.len());
        let line = |numbers: &Vec<f32>| Vec::from_iter(numbers.iter().map(f32::to_string)).join(" ");
        let lines = [vertical_angles, horizontal_angles, intensities].map(line).join("\n");
        format!("IESNA:LM-63-2002\nTILT=NONE\n{counts}\n{lines}\n")
    }
}

/// What follows `TILT=`, if the line starts so.
fn tilt_of(line: &str) -> Option<&str> {
    let (key, value) = line.split_once('=')?;
    key.trim().eq_ignore_ascii_case("TILT").then_some(value)
}

fn words_of(number: usize, line: &str) -> impl Iterator<Item = (usize, &str)> {
    // DOS ended a file with a control character.
    let is_separator = |letter: char| letter.is_whitespace() || letter.is_control() || matches!(letter, ',' | ';');
    line.split(is_separator).filter(|word| !word.is_empty()).map(move |word| (number, word))
}

struct Numbers<Words> {
    /// Each after the number of its line.
    words: Words,
    /// That of the last word which was taken.
    line: usize,
}

impl<'a, Words: Iterator<Item = (usize, &'a str)>> Numbers<Words> {
    fn fault<T>(&self, cause: String) -> Parsed<T> {
        Err(format!("line {}: {cause}", self.line))
    }

    /// `what` names it in an error.
    fn next(&mut self, what: &str) -> Parsed<f32> {
        let Some((line, word)) = self.words.next() else { return self.fault(format!("the file ends before {what}")) };
        self.line = line;
        match word.parse::<f32>() {
            Ok(number) if number.is_finite() => Ok(number),
            _ => self.fault(format!("expected {what}, found {}", quoted(word))),
        }
    }

    fn skip(&mut self, count: usize, what: &str) -> Parsed<()> {
        (0..count).try_for_each(|_| self.next(what).map(drop))
    }

    fn count(&mut self, what: &str) -> Parsed<usize> {
        match self.next(what)? {
            count if count.fract() == 0.0 && (1.0..=MOST_ANGLES as f32).contains(&count) => Ok(count as usize),
            count => self.fault(format!("{what} is {count}, and not a whole number from 1 to {MOST_ANGLES}")),
        }
    }

    /// It says how a lamp dims as it is tilted. The light's own intensity takes its place.
    fn skip_tilt_table(&mut self) -> Parsed<()> {
        self.next("the lamp's position in the luminaire")?;
        let count = self.count("the number of tilt angles")?;
        self.skip(2 * count, "a tilt angle or its factor")
    }

    fn angles(&mut self, count: usize, what: &str) -> Parsed<Vec<f32>> {
        let mut angles: Vec<f32> = Vec::with_capacity(count);
        for _ in 0..count {
            let angle = self.next(what)?;
            if angle.abs() > 360.0 {
                return self.fault(format!("{what} is {angle}, which is more than a full turn"));
            }
            if let Some(earlier) = angles.last().filter(|&&earlier| earlier > angle) {
                return self.fault(format!("{what} of {angle} follows one of {earlier}; they must rise"));
            }
            angles.push(angle);
        }
        Ok(angles)
    }

    fn photometry(&mut self) -> Parsed<Photometry> {
        self.skip(3, "the number of lamps, their lumens and the multiplier")?;
        let vertical_count = self.count("the number of vertical angles")?;
        let horizontal_count = self.count("the number of horizontal angles")?;
        let system = match self.next("the photometric type")? {
            1.0 => PhotometryType::C,
            2.0 => PhotometryType::B,
            3.0 => PhotometryType::A,
            other => return self.fault(format!("the photometric type is {other}, and not 1, 2 or 3")),
        };
        self.skip(7, "the luminaire's units, size, ballast and watts")?;
        let vertical_angles = self.angles(vertical_count, "a vertical angle")?;
        let horizontal_angles = self.angles(horizontal_count, "a horizontal angle")?;
        let count = vertical_count * horizontal_count;
        let last = format!("the last of its {count} candela values");
        let candela = |index: usize| self.next(if index + 1 < count { "a candela value" } else { &last });
        let candelas = (0..count).map(candela).collect::<Parsed<Vec<_>>>()?;

        let peak = candelas.iter().copied().fold(0.0, f32::max);
        if peak == 0.0 {
            return self.fault("no candela value is above 0, so the lamp gives no light".into());
        }
        // A meter's noise can be a little below 0. No meter is good to five digits, which keeps a baked file's copy short.
        let relative = |candela: &f32| (candela.max(0.0) / peak * 1e5).round() / 1e5;
        Ok(Photometry {
            system,
            vertical_angles,
            horizontal_angles,
            intensities: candelas.iter().map(relative).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::surface::samples;

    /// A file whose intensity is 100 at the nadir, and at 90° from it that of each plane.
    fn with_planes(planes: &[(f32, f32)]) -> String {
        let angles = Vec::from_iter(planes.iter().map(|plane| plane.0.to_string())).join(" ");
        let candelas = Vec::from_iter(planes.iter().map(|plane| format!("100 {}", plane.1))).join("\n");
        format!(
            "IESNA:LM-63-1995\nTILT=NONE\n1 900 1 2 {} 1 2 0 0 0\n1 1 9\n0 90\n{angles}\n{candelas}\n",
            planes.len()
        )
    }

    fn percent_toward(text: &str, from_nadir: f32, around: f32) -> f32 {
        let measured = &Profile::parse(text).unwrap().table.measured;
        (100.0 * measured.toward(from_nadir.to_radians(), around.to_radians())).round()
    }

    #[test]
    fn every_symmetry_fills_the_whole_circle() {
        let round = |planes: &[(f32, f32)]| {
            [0.0, 90.0, 180.0, 270.0, 315.0].map(|angle| percent_toward(&with_planes(planes), 90.0, angle))
        };
        assert_eq!(round(&[(0.0, 10.0)]), [10.0; 5]);
        assert_eq!(round(&[(0.0, 10.0), (90.0, 30.0)]), [10.0, 30.0, 10.0, 30.0, 20.0]);
        assert_eq!(round(&[(0.0, 10.0), (90.0, 30.0), (180.0, 70.0)]), [10.0, 30.0, 70.0, 30.0, 20.0]);
        assert_eq!(round(&[(90.0, 10.0), (180.0, 30.0), (270.0, 70.0)]), [30.0, 10.0, 30.0, 70.0, 50.0]);
        let quarters = [(0.0, 10.0), (90.0, 30.0), (180.0, 70.0), (270.0, 50.0), (360.0, 10.0)];
        assert_eq!(round(&quarters), [10.0, 30.0, 70.0, 50.0, 30.0]);
        assert_eq!(round(&quarters[..4]), round(&quarters));
        assert_eq!(percent_toward(&with_planes(&quarters), 120.0, 0.0), 0.0);
    }

    #[test]
    fn a_floodlights_angles_are_measured_from_where_it_is_aimed() {
        // Three vertical angles in each of two planes, which are mirrored to the left.
        let text =
            |system: u32| format!("TILT=NONE\n1 -1 1 3 2 {system} 2 0 0 0 1 1 9\n-40 0 40\n0 40\n20 100 60\n0 30 0");
        for system in [2, 3] {
            let toward = |from_nadir, around| percent_toward(&text(system), from_nadir, around);
            assert_eq!([toward(0.0, 0.0), toward(40.0, 0.0), toward(40.0, 180.0)], [100.0, 60.0, 20.0]);
            assert_eq!([toward(40.0, 90.0), toward(40.0, 270.0), toward(60.0, 0.0)], [30.0, 30.0, 0.0]);
        }
    }

    #[test]
    fn headers_tilt_tables_and_line_breaks_change_nothing() {
        let plain = with_planes(&[(0.0, 10.0), (90.0, 30.0)]);
        let (_, numbers) = plain.split_once("TILT=NONE\n").unwrap();
        let variants = [
            format!("A lamp of 1986, with no version\rtilt = none\r{}\u{1a}", numbers.replace('\n', "\r")),
            format!("IESNA:LM-63-2002\r\n[TEST] a=b\r\nTILT=INCLUDE\r\n1\r\n2\r\n0 90\r\n1 .9\r\n{numbers}END"),
            format!("TILT=my lamp.tlt\n{}", numbers.replace(' ', ",\n\n")),
            format!("TILT=NONE {}", numbers.replace('\n', "\t").replace("100", "+1.0E+02")),
            Profile::parse(&plain).unwrap().to_text(),
        ];
        for variant in variants {
            assert_eq!(Profile::parse(&variant), Profile::parse(&plain), "{variant}");
        }
    }

    #[test]
    fn a_bad_file_gets_an_error_with_its_line() {
        let plain = with_planes(&[(0.0, 10.0), (90.0, 30.0)]);
        for (from, to, error) in [
            ("TILT=", "TILT", "no line starts with `TILT=`"),
            ("1 2 2 1", "1 2 2e9 1", "line 3: the number of horizontal angles is 2000000000"),
            ("2 2 1 2", "2 2 7 2", "line 3: the photometric type is 7"),
            ("9\n0 90", "9\n90 0", "line 5: a vertical angle of 0 follows one of 90"),
            ("100 10", "100 ten", "line 7: expected a candela value, found"),
            ("100 30", "100", "line 8: the file ends before the last of its 4 candela values"),
            ("100 10\n100 30", "0 0 0 -1", "line 7: no candela value is above 0"),
        ] {
            let found = Profile::parse(&plain.replace(from, to)).unwrap_err();
            assert!(found.contains(error), "{found}");
        }
    }

    proptest! {
        #![proptest_config(samples::config(256))]

        #[test]
        fn any_numbers_give_an_error_or_a_table_from_0_to_1(
            counts in (1..4usize, 1..4usize, 1..4u32),
            numbers in prop::collection::vec(prop::sample::select(&[-360.0, -90.0, 0.0, 1e-9, 90.0, 180.0, 360.0, 3e38][..]), 15),
        ) {
            let numbers = Vec::from_iter(numbers.iter().map(f32::to_string)).join(" ");
            let text = format!("TILT=NONE\n1 1 1 {} {} {} 1 0 0 0 1 1 1 {numbers}", counts.0, counts.1, counts.2);
            if let Ok(profile) = Profile::parse(&text) {
                prop_assert!(profile.table.words[2..].iter().all(|value| (0.0..=1.0001).contains(value)));
            }
        }
    }
}
