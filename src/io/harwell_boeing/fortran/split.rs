//! Cuts a line into its fields.
//!
//! Fields may touch, so that only their columns separate them. But many writers ignore the widths
//! that they declare, so a line that does not fit its columns is split at blanks if that gives a
//! plausible count. Under `BN`, `BZ` or a tab to the left, only the columns count.

use std::mem;

use super::layout::{FortranField, FortranRecord};
use super::syntax::DescriptorKind;
use crate::io::error::Result;
use crate::io::number::{any_real, words};

const LEAST_EXPONENT: usize = "E+1".len();

/// How strong the evidence is that a line was written under its format.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnFit {
    /// There is none: the numbers stand in other columns.
    Loose,
    /// Each number ends where its field does.
    Aligned,
    /// The format leaves no other way to read it.
    Binding,
}

impl FortranRecord<'_> {
    /// Calls `take` on each field of a non-blank line. The section has `remaining` values left to
    /// read.
    pub fn split(
        &self,
        line: &[u8],
        remaining: usize,
        mut take: impl FnMut(&[u8], &FortranField, ColumnFit) -> Result<()>,
    ) -> Result<()> {
        let expected = self.fields.len().min(remaining);
        if self.traits.free {
            let is_separator = |byte: &u8| self.traits.has_text && b",;".contains(byte);
            let pieces = line.split(is_separator).flat_map(words);
            return self.take_words(pieces, take);
        }
        let used = self.used_fields(line);
        let fit = if self.traits.unordered || self.traits.states_blanks {
            ColumnFit::Binding
        } else if self.is_aligned(line, used, expected) {
            ColumnFit::Aligned
        } else if self.is_blank_separated(line, expected) {
            return self.take_words(words(line), take);
        } else {
            ColumnFit::Loose
        };
        let gap = if fit == ColumnFit::Loose {
            self.traits.even_gap
        } else {
            0
        };
        used.iter().try_for_each(|field| {
            // A number that is too wide for its field has spilt into the gap before it.
            let before = columns(line, field.start() - gap, field.start())
                .iter()
                .rev();
            let spilt = before
                .take_while(|byte| b"-.0123456789".contains(byte))
                .count();
            take(
                columns(line, field.start() - spilt, field.end()),
                field,
                fit,
            )
        })
    }

    fn take_words<'a>(
        &self,
        words: impl Iterator<Item = &'a [u8]>,
        mut take: impl FnMut(&[u8], &FortranField, ColumnFit) -> Result<()>,
    ) -> Result<()> {
        let mut pairs = words.zip(self.fields.iter().cycle());
        pairs.try_for_each(|(word, field)| take(word, field, ColumnFit::Loose))
    }

    /// The fields up to the last that is not blank. Punched cards carry a label after them.
    fn used_fields(&self, line: &[u8]) -> &[FortranField] {
        let within = match self.traits.unordered {
            true => self.fields.len(),
            false => self
                .fields
                .partition_point(|field| field.start() < line.len()),
        };
        let is_used = |field: &FortranField| !is_blank(columns(line, field.start(), field.end()));
        let last = self.fields[..within].iter().rposition(is_used);
        &self.fields[..last.map_or(0, |last| last + 1)]
    }

    fn is_aligned(&self, line: &[u8], used: &[FortranField], expected: usize) -> bool {
        let Some(last) = used.last() else {
            return false;
        };
        let is_full = used.len() == expected;
        let after = columns(line, last.end(), line.len());
        let has_label = !is_blank(after);
        // If skipped columns start or end inside a word, the line was not written under this
        // format.
        let is_inside_word = |at: usize| {
            let around = columns(line, at.saturating_sub(1), at + 1);
            !self.traits.has_text && around.len() == 2 && !around.contains(&b' ')
        };
        let is_label = || {
            let is_due = words(line).count() == expected && words(after).all(is_number);
            is_full && !is_inside_word(last.end()) && (self.traits.has_text || !is_due)
        };
        let mut end = 0;
        let fits = |field: &FortranField| {
            let gap = mem::replace(&mut end, field.end())..field.start();
            let is_clear =
                gap.is_empty() || !(is_inside_word(gap.start) || is_inside_word(gap.end));
            let text = columns(line, field.start(), field.end());
            is_clear
                && match is_blank(text) {
                    true => {
                        is_full && !has_label && field.descriptor.kind != DescriptorKind::Integer
                    }
                    false => ends_with_field(text, field),
                }
        };
        used.len() <= expected && (!has_label || is_label()) && used.iter().all(fits)
    }

    fn is_blank_separated(&self, line: &[u8], expected: usize) -> bool {
        let count = words(line).count();
        let gap = self.traits.even_gap;
        let mut pairs = words(line).zip(self.fields);
        let is_narrow =
            |(word, field): (&[u8], &FortranField)| word.len() <= gap + field.end() - field.start();
        let cut_exponent = words(line).any(|word| word.last().is_some_and(u8::is_ascii_alphabetic));
        (count == expected || (count < expected && pairs.all(is_narrow))) && !cut_exponent
    }
}

/// Whether `text` is one number that ends where a program would have ended it in `field`.
fn ends_with_field(text: &[u8], field: &FortranField) -> bool {
    let room_after = field.end() - field.start() - text.trim_ascii_end().len();
    let number = text.trim_ascii();
    let is_decimal = || number.iter().position(|&byte| byte == b'.') > Some(0);
    let lacks_exponent =
        field.descriptor.kind == DescriptorKind::General && room_after >= LEAST_EXPONENT;
    is_one_number(number) && (room_after == 0 || (lacks_exponent && is_decimal()))
}

fn is_number(word: &[u8]) -> bool {
    any_real(word).is_some()
}

/// Whether `text` has no inner blank, except the one that old compilers write for an exponent's
/// plus sign.
pub(super) fn is_one_number(text: &[u8]) -> bool {
    let is_stray = |pair: &[u8]| pair[1].is_ascii_whitespace() && !pair[0].is_ascii_alphabetic();
    !text.windows(2).any(is_stray)
}

fn columns(line: &[u8], start: usize, end: usize) -> &[u8] {
    &line[start.min(line.len())..end.min(line.len())]
}

pub(super) fn is_blank(text: &[u8]) -> bool {
    words(text).next().is_none()
}
