//! Parses numbers in all the notations that files use.

use super::error::{Result, invalid, quoted};

/// The numbers of rows and columns must be below 2³¹.
pub(super) const MAX_DIMENSION: u64 = i32::MAX as u64;

const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

/// Whether `inf` and `-inf` count as values, as they do for bounds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Infinity {
    Refused,
    Allowed,
}

/// The length of the blank that starts `text`. Ctrl-Z is the end-of-file mark of DOS.
fn blank_len(text: &[u8]) -> Option<usize> {
    match text.first()? {
        b' ' | b'\t'..=b'\r' | 0x1a => Some(1),
        0xc2 if text.starts_with(NO_BREAK_SPACE) => Some(NO_BREAK_SPACE.len()),
        _ => None,
    }
}

pub(super) fn trim(mut text: &[u8]) -> &[u8] {
    while let Some(len) = blank_len(text) {
        text = &text[len..];
    }
    while let Some(rest) = text.trim_ascii_end().strip_suffix(NO_BREAK_SPACE) {
        text = rest;
    }
    text.trim_ascii_end()
}

/// The words of `line`, which blanks separate.
pub(super) fn words(mut line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    std::iter::from_fn(move || {
        while let Some(len) = blank_len(line) {
            line = &line[len..];
        }
        let end = (0..line.len()).find(|&at| blank_len(&line[at..]).is_some());
        let (word, rest) = line.split_at(end.unwrap_or(line.len()));
        line = rest;
        (!word.is_empty()).then_some(word)
    })
}

/// Parses `word` in C's or Fortran's notation, with a point or a comma as the decimal mark.
pub(super) fn any_real(word: &[u8]) -> Option<f64> {
    if let Ok(value) = fast_float2::parse(word) {
        return Some(value);
    }
    let mut plain = Vec::with_capacity(word.len() + 1);
    let mut rest = word;
    while let Some(&byte) = rest.split_off_first() {
        match byte {
            b',' if is_digit(plain.last()) && is_digit(rest.first()) => plain.push(b'.'),
            // The minus sign of typesetting, U+2212.
            0xe2 => {
                rest = rest.strip_prefix(b"\x88\x92")?;
                plain.push(b'-');
            }
            b'd' | b'D' | b'q' | b'Q' => plain.push(b'e'),
            // Fortran omits the letter before a three-digit exponent. A word without a decimal
            // point may be a date instead, and is refused.
            b'+' | b'-' if matches!(plain.last(), Some(b'0'..=b'9' | b'.')) => {
                if !plain.contains(&b'.') {
                    return None;
                }
                plain.extend([b'e', byte]);
            }
            _ => plain.push(byte),
        }
    }
    fast_float2::parse(plain).ok()
}

fn is_digit(byte: Option<&u8>) -> bool {
    byte.is_some_and(u8::is_ascii_digit)
}

/// Whether `word` is like `#N/A`, `#DIV/0!`, `#NAME?` or `Err:502`, in any language.
pub(super) fn is_spreadsheet_error(word: &[u8]) -> bool {
    match word {
        b"#NV" => true,
        [b'#', name @ ..] => {
            let is_capitals = |c: char| !c.is_lowercase() && !c.is_whitespace();
            matches!(name, [b'A'..=b'Z' | 0x80.., ..])
                && (name.contains(&b'/') || matches!(name, [.., b'!' | b'?']))
                && String::from_utf8_lossy(name).chars().all(is_capitals)
        }
        _ => matches!(word.strip_prefix(b"Err:"), Some([b'5', _, _])),
    }
}

/// Reads a value of a matrix or a vector.
pub(super) fn real(word: &[u8], infinity: Infinity) -> Result<f64> {
    let problem = match any_real(word) {
        Some(value) if value.is_finite() => return Ok(value),
        Some(value) if value.is_nan() => "is not a number (NaN); mend the step that computed it",
        Some(_) if word.iter().any(u8::is_ascii_digit) => {
            "overflows double precision, which ends at 1.8e308; scale the problem"
        }
        Some(value) if infinity == Infinity::Allowed => return Ok(value),
        Some(_) => "is infinite, which only a bound may be; mend the step that computed it",
        None if is_spreadsheet_error(word) => {
            "is not a number, but a spreadsheet's error; mend the formula of that cell"
        }
        None if word.ends_with(b"%") => "is not a number; write a percentage like 5% as 0.05",
        None if word.contains(&b',') => {
            "is not a number; write it with a decimal point, and nothing between thousands"
        }
        None => "is not a number; give only values like 4, -0.25 or 1.5e-3",
    };
    Err(invalid!("{} {problem}", quoted(word)))
}

/// Reads a count or an index, which may be written as `1.0000e+00`.
pub(super) fn whole(word: &[u8], what: &str) -> Result<u64> {
    match any_real(word) {
        // The cast saturates, and every caller has a limit far below that.
        Some(value) if value >= 0.0 && value.fract() == 0.0 && !is_ambiguous(word) => {
            Ok(value as u64)
        }
        _ => Err(invalid!(
            "the {what} is {}, which is negative or not a whole number; correct it",
            quoted(word)
        )),
    }
}

/// Reads a number of rows or columns.
pub(super) fn dimension(word: &[u8], what: &str) -> Result<usize> {
    dimension_up_to(MAX_DIMENSION, word, what)
}

pub(super) fn dimension_up_to(most: u64, word: &[u8], what: &str) -> Result<usize> {
    match whole(word, what)? {
        size if size <= most => Ok(size as usize),
        _ => Err(invalid!(
            "the {what} is {}, past the limit of {most}; check the size line",
            quoted(word)
        )),
    }
}

/// Reads an index from 1 to `size`, and returns it counted from zero.
pub(super) fn index(word: &[u8], what: &str, size: usize) -> Result<u32> {
    wide_index(word, what, size).map(|index| index as u32)
}

pub(super) fn wide_index(word: &[u8], what: &str, size: usize) -> Result<u64> {
    match whole(word, what)? {
        0 => Err(invalid!(
            "the {what} is 0, but indices are 1-based; if the file is 0-based, add 1 to every index"
        )),
        index if index > size as u64 => Err(invalid!(
            "the {what} {} is out of the range 1 to {size}; correct it or the declared size",
            quoted(word)
        )),
        index => Ok(index - 1),
    }
}

/// Whether `word` is like `1,234`, whose comma may mark decimals or thousands.
fn is_ambiguous(word: &[u8]) -> bool {
    let start = word.iter().position(u8::is_ascii_digit).unwrap_or(0);
    match &word[start..] {
        [lead @ .., b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => {
            matches!(lead, [b'1'..=b'9', rest @ ..] if rest.len() < 3)
                && lead.iter().all(u8::is_ascii_digit)
        }
        _ => false,
    }
}

/// The evidence on whether a file's commas are decimal marks. A single `4,5` shows that the comma
/// in `3,125` is one too.
#[derive(Clone, Default)]
pub(super) struct CommaEvidence {
    pub decimal: bool,
    first_ambiguous: Option<(u64, Vec<u8>)>,
}

impl CommaEvidence {
    /// Records a value that has been read.
    pub fn note(&mut self, word: &[u8], line: u64) {
        if !word.contains(&b',') {
            return;
        }
        if is_ambiguous(word) {
            self.first_ambiguous
                .get_or_insert_with(|| (line, word.to_vec()));
        } else {
            self.decimal = true;
        }
    }

    /// Adds the evidence from a later block, whose line numbers start after `lines_before`.
    pub fn merge(&mut self, later: Self, lines_before: u64) {
        self.decimal |= later.decimal;
        if let Some((line, word)) = later.first_ambiguous {
            self.first_ambiguous
                .get_or_insert((lines_before + line, word));
        }
    }

    /// Refuses a file whose commas could all be read two ways.
    pub fn check(&self) -> Result<()> {
        match &self.first_ambiguous {
            Some((line, word)) if !self.decimal => Err(invalid!(
                "the comma in {} could mark decimals or thousands; \
                 write numbers with a decimal point and without commas",
                quoted(word)
            )
            .at(*line)),
            _ => Ok(()),
        }
    }
}
