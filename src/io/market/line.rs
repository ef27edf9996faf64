//! The lines of entries: a tight loop for clean ones, and a tolerant reading of each odd one.

use super::header::{Header, is_filler};
use crate::io::assemble::Triplets;
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::number::{self, Commas, Infinity, words};
use crate::io::stream::split_line;

/// What one block held, up to its first fault. Lines are counted from the start of the block.
#[derive(Default)]
pub(super) struct Parsed {
    /// An array fills only the values.
    pub entries: Triplets,
    pub lines: u64,
    pub commas: Commas,
    pub fault: Option<ReadError>,
}

impl Parsed {
    pub fn parse(&mut self, mut block: &[u8], header: &Header, infinity: Infinity) {
        self.entries.clear();
        self.lines = 0;
        let take_clean = match (header.layout.indices, header.layout.has_value) {
            (0, _) => take_clean_lines::<0, true>,
            (1, true) => take_clean_lines::<1, true>,
            (1, false) => take_clean_lines::<1, false>,
            (_, true) => take_clean_lines::<2, true>,
            (_, false) => take_clean_lines::<2, false>,
        };
        while self.fault.is_none() {
            let before = self.entries.len();
            block = take_clean(block, header.shape, &mut self.entries);
            self.lines += (self.entries.len() - before) as u64;
            if block.is_empty() {
                break;
            }
            let (line, rest) = split_line(block);
            block = rest;
            self.lines += 1;
            self.fault = self.take_odd_line(line, header, infinity).err();
        }
    }

    fn take_odd_line(&mut self, line: &[u8], header: &Header, infinity: Infinity) -> Result<()> {
        if is_filler(line) {
            return Ok(());
        }
        let (indices, has_value) = (header.layout.indices, header.layout.has_value);
        let count = indices + usize::from(has_value);
        let Some(fields) = fields(line, count) else {
            return Err(wrong_fields(line, indices, has_value));
        };
        let (mut row, mut column, mut value) = (0, 0, 1.0);
        if indices > 0 {
            row = number::index(fields[0], "row index", header.shape.0)?;
        }
        if indices > 1 {
            column = number::index(fields[1], "column index", header.shape.1)?;
        }
        if has_value {
            value = number::real(fields[indices], infinity)?;
            self.commas.note(fields[indices], self.lines);
        }
        match indices {
            0 => self.entries.values.push(value),
            _ => self.entries.push(row, column, value),
        }
        Ok(())
    }
}

/// Splits `line` into exactly `count` fields, at most three, at blanks or else at commas.
pub(super) fn fields(line: &[u8], count: usize) -> Option<[&[u8]; 3]> {
    fn exactly<'a>(
        count: usize,
        mut pieces: impl Iterator<Item = Option<&'a [u8]>>,
    ) -> Option<[&'a [u8]; 3]> {
        let mut fields = [&[][..]; 3];
        for field in &mut fields[..count] {
            *field = pieces.next()??;
        }
        pieces.next().is_none().then_some(fields)
    }
    let is_bare = |word: &[u8]| !word.starts_with(b",") && !word.ends_with(b",");
    let at_blanks = words(line).map(|word| is_bare(word).then_some(word));
    let at_commas = line.split(|&byte| byte == b',').map(|piece| {
        let mut words = words(piece);
        words.next().filter(|_| words.next().is_none())
    });
    exactly(count, at_blanks).or_else(|| exactly(count, at_commas))
}

fn wrong_fields(line: &[u8], indices: usize, has_value: bool) -> ReadError {
    let expected = match (indices, has_value) {
        (0, _) => "one value",
        (1, true) => "an index and a value",
        (1, false) => "one index",
        (_, true) => "a row, a column and a value",
        (_, false) => "a row and a column",
    };
    let remedy = match words(line).count() > indices + usize::from(has_value) {
        true => "remove the trailing text, or correct the banner",
        false => "complete the line, with blanks between the numbers",
    };
    let line = quoted(line.trim_ascii());
    invalid!("expected {expected}, but found {line}; {remedy}")
}

/// Takes entries until a line is not plainly right, and returns the text from that line on.
fn take_clean_lines<'a, const INDICES: usize, const HAS_VALUE: bool>(
    mut text: &'a [u8],
    shape: (usize, usize),
    entries: &mut Triplets,
) -> &'a [u8] {
    while let Some((row, column, value, rest)) = clean_line::<INDICES, HAS_VALUE>(text, shape) {
        match INDICES {
            0 => entries.values.push(value),
            _ => entries.push(row, column, value),
        }
        text = rest;
    }
    text
}

#[inline(always)]
fn clean_line<const INDICES: usize, const HAS_VALUE: bool>(
    mut text: &[u8],
    (rows, columns): (usize, usize),
) -> Option<(u32, u32, f64, &[u8])> {
    let (mut row, mut column, mut value) = (0, 0, 1.0);
    text = skip_blanks(text);
    if INDICES > 0 {
        (row, text) = clean_index(text, rows)?;
    }
    if INDICES > 1 {
        (column, text) = clean_index(separator(text)?, columns)?;
    }
    if HAS_VALUE {
        if INDICES > 0 {
            text = separator(text)?;
        }
        (value, text) = clean_value(text)?;
    }
    if let [b'\n', rest @ ..] = text {
        return Some((row, column, value, rest));
    }
    match skip_blanks(text) {
        [b'\r', b'\n', rest @ ..] | [b'\n' | b'\r', rest @ ..] => Some((row, column, value, rest)),
        _ => None,
    }
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}

#[inline(always)]
fn separator(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b' ' | b'\t', rest @ ..] => Some(skip_blanks(rest)),
        _ => None,
    }
}

/// An index of up to eight digits, read from one machine word with no branch on its length.
#[inline(always)]
fn clean_index(text: &[u8], size: usize) -> Option<(u32, &[u8])> {
    const EACH_BYTE: u64 = u64::MAX / 0xff;
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ (EACH_BYTE * b'0' as u64);
    // Adding 0x76 sets the top bit of a byte above 9. Any carry lands past the first such byte.
    let others = (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80);
    let len = others.trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * len)?;
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    let number = (quads.wrapping_mul(1 + (10_000 << 32)) >> 32) as u32;
    let index = number.wrapping_sub(1);
    ((index as usize) < size).then_some((index, &text[len as usize..]))
}

#[inline(always)]
fn clean_value(text: &[u8]) -> Option<(f64, &[u8])> {
    let (value, len) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    value.is_finite().then_some((value, text.get(len..)?))
}
