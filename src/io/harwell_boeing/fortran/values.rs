//! Converts a field's text to a value, according to its edit descriptor.
//!
//! By the Fortran standard, a value without a point has implied decimals, and one without an
//! exponent is divided by 10ᵏ under `kP`. Programs in other languages ignore these rules, and mean
//! `4` as 4. So values are first read as written. They are rescaled only if all lines of the
//! section turn out to fit the format's columns.
//!
//! For example, `4000` under `F8.3` or `E8.3` is 4 in a file that fits its columns, and 4000
//! otherwise. Under `E20.12` it is 4000, since it has fewer digits than the decimals, as C's `%g`
//! writes it. A section with both kinds of value is refused. `40.0` under `1P,F8.1` or `1P,E8.1` is
//! 4, while `G` writes a value without an exponent unscaled.

use std::borrow::Cow;

use super::layout::FortranField;
use super::split::{ColumnFit, is_one_number};
use super::syntax::{Blanks, DescriptorKind};
use crate::io::error::{Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::{self, Infinity};

/// `text` with its blanks removed, or turned to zeros.
pub(super) fn close_blanks<'a>(
    text: &'a [u8],
    field: &FortranField,
    fit: ColumnFit,
) -> Cow<'a, [u8]> {
    let trimmed = text.trim_ascii();
    let is_kept = |byte: &u8| *byte != b' ';
    if trimmed.is_empty() && fit != ColumnFit::Loose {
        Cow::Borrowed(b"0")
    } else if field.blanks == Blanks::Zeros && fit == ColumnFit::Binding {
        let bytes = text.trim_ascii_start().iter();
        bytes
            .map(|byte| if is_kept(byte) { *byte } else { b'0' })
            .collect()
    } else if trimmed.contains(&b' ') && (fit == ColumnFit::Binding || is_one_number(trimmed)) {
        trimmed.iter().copied().filter(is_kept).collect()
    } else {
        Cow::Borrowed(trimmed)
    }
}

/// Tracks the values of one section whose meaning depends on whether the writer followed the
/// format.
#[derive(Default)]
pub(super) struct ImpliedScaling {
    count: usize,
    is_loose: bool,
    /// The position of each value that the standard would change, and the changed value.
    changes: Vec<(usize, f64)>,
    /// The first such value with too few digits for its `E` field, as C's `%g` writes them.
    too_short: Option<String>,
}

impl ImpliedScaling {
    /// Reads the next value of the section.
    pub fn read(&mut self, text: &[u8], field: &FortranField, fit: ColumnFit) -> Result<f64> {
        let position = self.count;
        self.count += 1;
        self.is_loose |= fit == ColumnFit::Loose;

        let starts_exponent = |byte: &u8| byte.is_ascii_alphabetic() || b"+-".contains(byte);
        let exponent_at = text.iter().skip(1).position(starts_exponent);
        let (mantissa, exponent) = text.split_at(exponent_at.map_or(text.len(), |at| at + 1));
        let has_point = mantissa.iter().any(|byte| b".,".contains(byte));
        let descriptor = field.descriptor;
        let written = match exponent {
            [b'+' | b'-', ..] if !has_point && fit != ColumnFit::Loose => {
                shifted(mantissa, exponent, 0)
            }
            _ => None,
        };
        let written = written.map_or_else(|| number::real(text, Infinity::Refused), Ok)?;

        let decimals = if has_point {
            0
        } else {
            i64::from(descriptor.decimals)
        };
        let is_scaled = match descriptor.kind {
            DescriptorKind::Integer => false,
            DescriptorKind::General if has_point => false,
            _ => exponent.is_empty(),
        };
        let scale = if is_scaled { i64::from(field.scale) } else { 0 };
        if written == 0.0 || (decimals, scale) == (0, 0) {
            return Ok(written);
        }
        let divided = |power| {
            shifted(mantissa, exponent, power).ok_or_else(|| {
                invalid!(
                    "{} is out of range under its format; scale the problem",
                    quoted(text)
                )
            })
        };
        if fit == ColumnFit::Binding {
            return divided(decimals + scale);
        }
        let last_digits = mantissa
            .iter()
            .rev()
            .take_while(|byte| byte.is_ascii_digit());
        if descriptor.kind != DescriptorKind::Fixed
            && last_digits.count() < descriptor.decimals.into()
        {
            self.too_short.get_or_insert_with(|| quoted(text));
        } else if !self.is_loose {
            memory::push(&mut self.changes, (position, divided(decimals + scale)?))?;
        }
        // Under `kP`, an `F` field is written times 10ᵏ, wherever it stands.
        match descriptor.kind {
            DescriptorKind::Fixed if scale != 0 => divided(scale),
            _ => Ok(written),
        }
    }

    /// Applies the implied decimals and scale factors to `values`, if the writer followed the
    /// format.
    pub fn apply(self, values: &mut [f64]) -> Result<()> {
        if self.is_loose || self.changes.is_empty() {
            return Ok(());
        }
        if let Some(value) = self.too_short {
            return Err(invalid!(
                "values like {value} could be meant as written, or with the decimals and scale \
                 that their format implies; write each with a decimal point and an exponent"
            ));
        }
        for (position, value) in self.changes {
            values[position] = value;
        }
        Ok(())
    }
}

/// The number divided by a `power` of ten, if it is finite. Moving the exponent rounds only once.
fn shifted(mantissa: &[u8], exponent: &[u8], power: i64) -> Option<f64> {
    let exponent: i64 = match exponent {
        [] => 0,
        [b'+' | b'-', ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
        [_letter, digits @ ..] => str::from_utf8(digits).ok()?.parse().ok()?,
    };
    let exponent = format!("e{}", exponent.saturating_sub(power));
    number::any_real(&[mantissa, exponent.as_bytes()].concat()).filter(|value| value.is_finite())
}
