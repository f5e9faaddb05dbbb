//! The syntax that OBJ and MTL share: one statement a line, each a keyword and its arguments.

use std::borrow::Cow;

use super::super::Parsed;
use super::super::text::quoted;

pub(super) struct Statement<'a> {
    /// Counted from 1.
    pub line: usize,
    /// In lower case.
    pub keyword: &'a str,
    /// The rest of the line, trimmed, with any comment.
    pub arguments: &'a str,
}

/// Visits every statement, and puts the line's number before an error.
pub(super) fn for_each(text: &str, mut visit: impl FnMut(&Statement) -> Parsed<()>) -> Parsed<()> {
    let mut lines = lines(text).zip(1..);
    while let Some((first, line)) = lines.next() {
        if first.is_empty() || first.starts_with('#') {
            continue;
        }
        let (mut whole, mut last) = (Cow::from(first), first);
        while is_continued(last) {
            last = lines.next().map_or("", |(next, _)| next);
            let joined = whole.to_mut();
            joined.pop();
            joined.extend([" ", last]);
        }
        let (keyword, arguments) = split_word(&whole);
        let has_capitals = keyword.bytes().any(|byte| byte.is_ascii_uppercase());
        let keyword = if has_capitals { Cow::from(keyword.to_ascii_lowercase()) } else { Cow::from(keyword) };
        visit(&Statement { line, keyword: &keyword, arguments }).map_err(|cause| format!("line {line}: {cause}"))?;
    }
    Ok(())
}

/// A backslash may also end a comment, or a Windows folder.
fn is_continued(line: &str) -> bool {
    line.strip_suffix('\\').is_some_and(|rest| {
        !rest.contains("# ") && (rest.ends_with(char::is_whitespace) || !rest.contains(['\\', ':']))
    })
}

/// Trimmed lines, which end in LF, CR LF or CR.
pub(super) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    // Joined files have byte-order marks inside, and old tools end with NUL or Ctrl-Z.
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\0' | '\u{1a}');
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len()));
        text = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default();
        Some(line.trim_matches(is_padding))
    })
}

/// The first word, and what follows the space after it.
pub(super) fn split_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

impl<'a> Statement<'a> {
    /// The arguments before any comment.
    pub fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let bytes = self.arguments.as_bytes();
        // Microsoft's C library prints NaN as `1.#QNAN`.
        let comment = memchr::memchr_iter(b'#', bytes).find(|&at| !bytes[..at].ends_with(b"1."));
        self.arguments[..comment.unwrap_or(bytes.len())].split_whitespace()
    }

    /// The arguments as one name, which may hold spaces and, as in 3ds Max's `Material #25`, a hash sign.
    pub fn name(&self) -> &'a str {
        let text = self.arguments;
        let starts_comment = |&at: &usize| {
            (at == 0 || text[..at].ends_with(char::is_whitespace)) && !text[at + 1..].starts_with(char::is_alphanumeric)
        };
        let comment = text.match_indices('#').map(|(at, _)| at).find(starts_comment);
        text[..comment.unwrap_or(text.len())].trim_end()
    }

    /// Up to `N` numbers and how many there were, which must be at least `least`.
    pub fn numbers<const N: usize>(&self, least: usize) -> Parsed<([f32; N], usize)> {
        let (mut numbers, mut count) = ([0.0; N], 0);
        for (slot, word) in numbers.iter_mut().zip(self.words()) {
            *slot = number(word).ok_or_else(|| format!("{} is not a number", quoted(word)))?;
            count += 1;
        }
        if count < least {
            let noun = if least == 1 { "number" } else { "numbers" };
            return Err(format!("`{}` needs {least} {noun}, but has {count}", self.keyword));
        }
        Ok((numbers, count))
    }
}

/// A name without a comment that touches its hash sign, which [`Statement::name`] cannot tell from a part of the name.
pub(super) fn before_hash(name: &str) -> &str {
    name.split_once('#').map_or(name, |(before, _)| before.trim_end())
}

/// A number, perhaps from an exporter that followed its locale: spaces divide numbers, so a comma is a decimal one.
pub(super) fn number(word: &str) -> Option<f32> {
    word.parse().ok().or_else(|| {
        let is_nan = word.contains("1.#") || word.contains("nan(");
        if is_nan { Some(f32::NAN) } else { word.trim_end_matches(',').replace(',', ".").parse().ok() }
    })
}
