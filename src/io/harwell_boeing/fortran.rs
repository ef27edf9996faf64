//! Runs of numbers written under a Fortran format such as `(16I5)` or `(1P,4D20.12)`.

use crate::io::error::{Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::{self, Infinity, words};
use crate::io::stream::Text;

/// A format that repeats one field along each line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Format {
    per_line: usize,
    width: usize,
    /// Under `kP`, an `F` field shows its value times 10ᵏ.
    scale: i32,
}

impl Format {
    pub fn parse(source: &[u8]) -> Result<Self> {
        let mut text = source.to_ascii_uppercase();
        text.retain(|byte| !byte.is_ascii_whitespace());
        Self::from_descriptors(&text).ok_or_else(|| {
            invalid!(
                "the Fortran format {} is not understood; use one like (16I5) or (1P,4E20.12)",
                quoted(source)
            )
        })
    }

    fn from_descriptors(mut text: &[u8]) -> Option<Self> {
        let (mut per_line, mut blanks, mut scale) = (1_usize, 0, 0);
        loop {
            let negative = text.split_off(..usize::from(text.starts_with(b"-")))? == b"-";
            let count = take_count(&mut text);
            let repeat = usize::from(count.unwrap_or(1));
            match text.split_off_first()? {
                b',' => {}
                b'(' => per_line = per_line.checked_mul(repeat)?,
                b'X' => blanks += repeat,
                b'P' => scale = i32::from(count?) * if negative { -1 } else { 1 },
                letter @ (b'I' | b'E' | b'D' | b'F' | b'G') => {
                    if let [b'S' | b'N', rest @ ..] = text {
                        text = rest;
                    }
                    let format = Self {
                        per_line: per_line.checked_mul(repeat)?,
                        width: usize::from(take_count(&mut text)?) + blanks,
                        scale: if *letter == b'F' { scale } else { 0 },
                    };
                    return (format.per_line > 0).then_some(format);
                }
                _ => return None,
            }
        }
    }

    /// Reads `count` fields, starting on a new line.
    pub fn read<T: Copy>(
        &self,
        text: &mut Text,
        count: u64,
        what: &str,
        mut convert: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<Vec<T>> {
        memory::check(count, size_of::<T>())?;
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        let mut items = Vec::new();
        while items.len() < count {
            let before = items.len();
            let Some((line, number)) = text.next_line()? else {
                return Err(invalid!(
                    "the file ends after {before} of its {count} {what}; check that it is complete"
                )
                .at(text.line));
            };
            let take = |field: &[u8]| {
                if items.len() == count {
                    return Err(invalid!(
                        "more {what} than the {count} that the header calls for; correct it"
                    ));
                }
                memory::append_claimed(&mut items, &[convert(field)?], count)
            };
            self.split(line, count - before, take)
                .map_err(|error| error.at(number))?;
            text.allowance.earn(items.len() - before);
        }
        Ok(items)
    }

    /// Fields may touch, so that only their width parts them. But many writers do not keep to the
    /// width that they declare, so blanks decide wherever they can.
    fn split(
        &self,
        line: &[u8],
        remaining: usize,
        take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (count, longest) = words(line).fold((0, 0), |(count, longest), word| {
            (count + 1, word.len().max(longest))
        });
        let cut_exponent = words(line).any(|word| word.last().is_some_and(u8::is_ascii_alphabetic));
        let expected = self.per_line.min(remaining);
        let parted = count == expected || (count < expected && longest <= self.width);
        if self.width == 0 || (parted && !cut_exponent) {
            return words(line).try_for_each(take);
        }
        // Punched cards carry a label after the fields.
        let fields = &line[..line.len().min(self.per_line.saturating_mul(self.width))];
        let fields = fields.trim_ascii_end().chunks(self.width);
        fields.map(<[u8]>::trim_ascii).try_for_each(take)
    }

    /// Reads a field as a value.
    pub fn real(&self, field: &[u8]) -> Result<f64> {
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic();
        let respelled = match field.iter().position(|&byte| byte == b' ') {
            // Old compilers write a blank for the plus of an exponent.
            Some(at) if field[..at].last().is_some_and(is_letter) => {
                [&field[..at], &field[at + 1..]].concat()
            }
            None if self.scale != 0 && !field.iter().any(is_letter) => {
                [field, format!("e{}", -self.scale).as_bytes()].concat()
            }
            _ => return number::real(field, Infinity::Refused),
        };
        number::real(&respelled, Infinity::Refused)
    }
}

fn take_count(text: &mut &[u8]) -> Option<u16> {
    let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let count = str::from_utf8(&text[..len]).ok()?.parse().ok()?;
    *text = &text[len..];
    Some(count)
}

/// The outermost parenthesised groups of `line`.
pub(super) fn formats(mut line: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        line = &line[line.iter().position(|&byte| byte == b'(')?..];
        let mut depth = 0;
        let close = line.iter().position(|&byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        });
        line.split_off(..close.map_or(line.len(), |at| at + 1))
    })
}
