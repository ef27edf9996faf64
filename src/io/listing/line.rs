//! One line of a list of entries.

use crate::io::error::{ReadError, invalid, quoted};
use crate::io::number::{self, words};
use crate::io::table::{Comma, fields, is_heading};

/// `N - 1` indices and a value.
pub(super) struct EntryLine<'a, const N: usize>(pub [&'a [u8]; N]);

impl<'a, const N: usize> EntryLine<'a, N> {
    /// Splits `line` into exactly `N` fields. Commas count as separators, or as decimal marks if
    /// that gives the wrong number of fields.
    pub fn split(line: &'a [u8]) -> Option<Self> {
        let line = number::trim(line);
        [Comma::Separates, Comma::MarksDecimals]
            .into_iter()
            .find_map(|comma| {
                let (mut all, mut found) = (fields(line, comma), [&[][..]; N]);
                for field in &mut found {
                    *field = all.next()?;
                }
                all.next().is_none().then_some(Self(found))
            })
    }

    pub fn has_indices(&self) -> bool {
        let is_whole = |field: &&[u8]| number::any_real(field).is_some_and(|i| i.fract() == 0.0);
        self.0[..N - 1].iter().all(is_whole)
    }

    /// The fields, if all are written as bare digits.
    pub fn integers(&self) -> Option<[usize; N]> {
        let mut integers = [0; N];
        for (integer, field) in integers.iter_mut().zip(self.0) {
            *integer = str::from_utf8(field).ok()?.parse().ok()?;
        }
        Some(integers)
    }
}

/// Whether `line` is a title or a header. If only numbers follow its first field, it is a damaged
/// entry instead.
pub(super) fn is_title(line: &[u8]) -> bool {
    let rest = || fields(line, Comma::Separates).skip(1);
    is_heading(line) && (rest().count() < 2 || rest().any(|f| number::any_real(f).is_none()))
}

/// Whether `line` is the `spconvert` call that ends PETSc's MATLAB output.
pub(super) fn is_script(line: &[u8]) -> bool {
    line.trim_ascii_end().ends_with(b");") && words(line).any(|w| w.starts_with(b"spconvert("))
}

pub(super) fn wrong_fields(line: &[u8], expected: &str) -> ReadError {
    let line = quoted(line.trim_ascii());
    invalid!("expected `{expected}`, but found {line}; correct the line, or name another format")
}
