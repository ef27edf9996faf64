//! One line of plain text or CSV.

use crate::io::number::{self, words};

/// What a comma is taken to mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Comma {
    Parts,
    MarksDecimals,
}

/// Comments, and rows without content, which spreadsheets write as bare separators.
pub fn is_filler(line: &[u8]) -> bool {
    matches!(words(line).next(), Some([b'%' | b'#', ..]))
        || words(line).flatten().all(|byte| b",;[]\"".contains(byte))
}

/// Whether `line` starts with something that is not even a faulty number.
pub fn is_heading(line: &[u8]) -> bool {
    let first = fields(line.trim_ascii_start(), Comma::Parts)
        .next()
        .unwrap_or_default();
    let start = first.iter().find(|byte| !b"+-.".contains(byte));
    !start.is_some_and(u8::is_ascii_digit) && number::any_real(first).is_none()
}

/// Whether `line` is like `-1,234,567.5`.
pub(super) fn is_grouped_number(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let mut parts = line
        .strip_prefix(b"-")
        .unwrap_or(line)
        .splitn(2, |&byte| byte == b'.');
    let mut groups = parts.next().unwrap_or_default().split(|&byte| byte == b',');
    let is_digits = |text: &[u8]| text.iter().all(u8::is_ascii_digit);
    groups
        .next()
        .is_some_and(|lead| lead.len() <= 3 && !lead.starts_with(b"0") && is_digits(lead))
        && groups.all(|group| group.len() == 3 && is_digits(group))
        && parts.all(is_digits)
}

/// Whether the first field of `line` is quoted and the last is not, and no comma explains it.
pub(super) fn quotes_only_first(line: &[u8]) -> bool {
    let Some(rest) = line.trim_ascii().strip_prefix(b"\"") else {
        return false;
    };
    let mut first = rest.iter().take_while(|&&byte| byte != b'"');
    !rest.ends_with(b"\"") && first.all(|&byte| byte != b',')
}

/// The fields of `line`, without quotes. Semicolons or commas part them, or else blanks and tabs.
pub fn fields(line: &[u8], comma: Comma) -> impl Iterator<Item = &[u8]> {
    let mut line = line;
    while let [b' ' | b'[', rest @ ..] | [rest @ .., b' ' | b'\t' | b']' | b',' | b';' | 0x1a] =
        line
    {
        line = rest;
    }
    let separator = if line.contains(&b';') {
        Some(b';')
    } else {
        (comma == Comma::Parts && line.contains(&b',')).then_some(b',')
    };
    let separated = separator.map(|separator| split(line, move |byte| byte == separator));
    let spaced = words(if separator.is_none() { line } else { &[] });
    separated.into_iter().flatten().chain(spaced).map(unquote)
}

/// Splits `line` at the separators that stand outside quotes.
pub(super) fn split(line: &[u8], is_separator: impl Fn(u8) -> bool) -> impl Iterator<Item = &[u8]> {
    let mut quoted = false;
    line.split(move |&byte| {
        quoted ^= byte == b'"';
        is_separator(byte) && !quoted
    })
}

pub(super) fn unquote(field: &[u8]) -> &[u8] {
    match number::trim(field) {
        [b'"', inner @ .., b'"'] => number::trim(inner),
        field => field,
    }
}
