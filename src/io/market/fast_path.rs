//! The fast path for regular lines. It never reports an error: it stops at an irregular line, which
//! `line.rs` then parses.

use crate::io::assemble::Triplets;

/// The start of a line, with room for two indices and a short value. It is read eight bytes at a
/// time, and its fixed length removes the bounds checks.
type LinePrefix = [u8; 32];

/// Parses entries up to the first irregular line, and returns the text from that line on.
pub(super) fn parse_regular_lines<'a, const INDICES: usize, const HAS_VALUE: bool>(
    mut text: &'a [u8],
    shape: (usize, usize),
    entries: &mut Triplets,
) -> &'a [u8] {
    while let Some((row, column, value, rest)) = regular_line::<INDICES, HAS_VALUE>(text, shape) {
        match INDICES {
            0 => entries.values.push(value),
            _ => entries.push(row, column, value),
        }
        text = rest;
    }
    text
}

#[inline(always)]
fn regular_line<const INDICES: usize, const HAS_VALUE: bool>(
    text: &[u8],
    (rows, columns): (usize, usize),
) -> Option<(u32, u32, f64, &[u8])> {
    let window: &LinePrefix = text.first_chunk()?;
    let usual = if INDICES == 2 && HAS_VALUE {
        usual_indices(window)
    } else {
        None
    };
    let (row, column, value, rest) = match usual {
        Some((row, column, at)) => match short_integer(window, at) {
            Some((value, end)) => (row, column, value, &text[end..]),
            None => {
                let (value, rest) = real(&text[at..])?;
                (row, column, value, rest)
            }
        },
        None => padded_fields::<INDICES, HAS_VALUE>(text)?,
    };
    let is_outside = |index: u32, size: usize| (index as usize).wrapping_sub(1) >= size;
    let is_outside = is_outside(row, rows) || is_outside(column, columns);
    let (row, column) = (row.wrapping_sub(1), column.wrapping_sub(1));
    if INDICES > 0 && is_outside {
        return None;
    }
    if let [b'\n', rest @ ..] = rest {
        return Some((row, column, value, rest));
    }
    match skip_blanks(rest) {
        [b'\r', b'\n', rest @ ..] | [b'\n' | b'\r', rest @ ..] => Some((row, column, value, rest)),
        _ => None,
    }
}

/// Parses two indices with one space after each. Also returns where the value starts.
#[inline(always)]
fn usual_indices(window: &LinePrefix) -> Option<(u32, u32, usize)> {
    let (row, first_end) = digits(window)?;
    let (column, len) = digits(&window[first_end + 1..])?;
    let second_end = first_end + 1 + len;
    (window[first_end] == b' ' && window[second_end] == b' ').then_some((
        row,
        column,
        second_end + 1,
    ))
}

/// Parses a short integer that ends the line, as is common in stencils and graphs. Also returns
/// where it ends.
#[inline(always)]
fn short_integer(window: &LinePrefix, at: usize) -> Option<(f64, usize)> {
    let negative = window[at] == b'-';
    let start = at + usize::from(negative);
    let (magnitude, len) = digits(&window[start..])?;
    let value = f64::from_bits(f64::from(magnitude).to_bits() | u64::from(negative) << 63);
    (window[start + len] == b'\n').then_some((value, start + len))
}

/// Parses the fields of any layout, with any blanks before each. An absent index or value is 1.
#[inline(always)]
fn padded_fields<const INDICES: usize, const HAS_VALUE: bool>(
    mut text: &[u8],
) -> Option<(u32, u32, f64, &[u8])> {
    let mut indices = [1; 2];
    for index in &mut indices[..INDICES] {
        text = skip_blanks(text);
        let len;
        (*index, len) = digits(text)?;
        text = &text[len..];
        if !matches!(text.first()?, b' ' | b'\t' | b'\r' | b'\n') {
            return None;
        }
    }
    let (value, rest) = if HAS_VALUE { real(text)? } else { (1.0, text) };
    Some((indices[0], indices[1], value, rest))
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}

/// Parses the first one to eight digits without branching on their count, by arithmetic on one
/// 64-bit word. Returns the number and the count.
#[inline(always)]
fn digits(text: &[u8]) -> Option<(u32, usize)> {
    const EACH_BYTE: u64 = u64::MAX / 0xff;
    let word = u64::from_le_bytes(*text.first_chunk()?) ^ (EACH_BYTE * b'0' as u64);
    // Adding 0x76 sets the top bit of a byte above 9. Any carry lands past the first such byte.
    let others = (word.wrapping_add(EACH_BYTE * 0x76) | word) & (EACH_BYTE * 0x80);
    let len = others.trailing_zeros() / 8;
    let singles = word.checked_shl(64 - 8 * len)?;
    let pairs = (singles.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    let number = quads.wrapping_mul(1 + (10_000 << 32)) >> 32;
    Some((number as u32, len as usize))
}

#[inline(always)]
fn real(text: &[u8]) -> Option<(f64, &[u8])> {
    let text = skip_blanks(text);
    let (value, len) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    value.is_finite().then_some((value, text.get(len..)?))
}
