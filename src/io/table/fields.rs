//! One line of plain text or CSV.

use crate::io::number::{self, words};

/// What a comma is taken to mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Comma {
    Separates,
    MarksDecimals,
}

/// Whether `line` is a comment or a row without content.
pub fn is_ignorable(line: &[u8]) -> bool {
    let is_comment = matches!(words(line).next(), Some([b'%' | b'#', ..]));
    (is_comment && !starts_with_error(line)) || holds_only(line, b",;[]\"")
}

/// Spreadsheets write a row without content as bare separators.
pub(super) fn is_empty_row(line: &[u8]) -> bool {
    holds_only(line, b",;\"")
}

fn holds_only(line: &[u8], marks: &[u8]) -> bool {
    words(line).flatten().all(|byte| marks.contains(byte))
}

fn starts_with_error(line: &[u8]) -> bool {
    let first = cells(line.trim_ascii_start()).next();
    first.is_some_and(number::is_spreadsheet_error)
}

/// Whether `line` starts with text that is neither a number nor a malformed number.
pub fn is_heading(line: &[u8]) -> bool {
    let first = fields(line.trim_ascii_start(), Comma::Separates)
        .next()
        .unwrap_or_default();
    let start = first.iter().find(|byte| !b"+-.".contains(byte));
    !start.is_some_and(u8::is_ascii_digit)
        && number::any_real(first).is_none()
        && !number::is_spreadsheet_error(first)
}

/// Whether the first field of `line` is quoted and the last is not, and no comma explains it.
pub(super) fn quotes_only_first(line: &[u8]) -> bool {
    let Some(rest) = line.trim_ascii().strip_prefix(b"\"") else {
        return false;
    };
    let mut first = rest.iter().take_while(|&&byte| byte != b'"');
    !rest.ends_with(b"\"") && first.all(|&byte| byte != b',')
}

/// The fields of `line`, without quotes. Semicolons or commas separate them, or else blanks and
/// tabs.
pub fn fields(line: &[u8], comma: Comma) -> impl Iterator<Item = &[u8]> {
    let line = trim_ends(line);
    let separator = field_separator(line, comma);
    let separated = separator.map(|separator| split(line, move |byte| byte == separator));
    let spaced = words(if separator.is_none() { line } else { &[] });
    separated.into_iter().flatten().chain(spaced).map(unquote)
}

/// The separator between the fields of `line`, or `None` for blanks and tabs.
pub(super) fn field_separator(line: &[u8], comma: Comma) -> Option<u8> {
    let line = trim_ends(line);
    if line.contains(&b';') {
        Some(b';')
    } else {
        (comma == Comma::Separates && line.contains(&b',')).then_some(b',')
    }
}

/// `line` without brackets, and without the separators at its end.
fn trim_ends(mut line: &[u8]) -> &[u8] {
    while let [b' ' | b'[', rest @ ..] | [rest @ .., b' ' | b'\t' | b']' | b',' | b';' | 0x1a] =
        line
    {
        line = rest;
    }
    line
}

/// The separator between the cells of `line`, or `None` for blanks.
pub(super) fn separator(line: &[u8]) -> Option<u8> {
    let present = |separator: &u8| split(line, |byte| byte == *separator).nth(1).is_some();
    b";\t,".iter().copied().find(present)
}

/// The cells of `line`. Unlike its fields, they include the empty ones beside every separator.
pub(super) fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separator = separator(line);
    split(line, move |byte| byte == separator.unwrap_or(b' '))
        .filter(move |cell| separator.is_some() || !cell.is_empty())
        .map(unquote)
}

/// Splits `line` at the separators that stand outside quotes.
fn split(line: &[u8], is_separator: impl Fn(u8) -> bool) -> impl Iterator<Item = &[u8]> {
    let mut quoted = false;
    line.split(move |&byte| {
        quoted ^= byte == b'"';
        is_separator(byte) && !quoted
    })
}

fn unquote(field: &[u8]) -> &[u8] {
    match number::trim(field) {
        [b'"', inner @ .., b'"'] => number::trim(inner),
        field => field,
    }
}
