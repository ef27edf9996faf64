//! Tracks skipped lines that may stand for a missing value.
//!
//! An empty cell in a single column is a blank line in a spreadsheet's file, and `""` in pandas'.
//! Such lines are skipped, and the length of the vector shows whether that was right.

use super::fields::is_empty_row;
use crate::io::error::quoted;

#[derive(Clone, Default)]
pub(super) struct SkippedLines {
    count: usize,
    /// How many of the skipped lines were not completely blank.
    pub written: usize,
    /// Descriptions of three skipped lines: the first in the file, the first since the last row of
    /// values, and the first between two rows of values.
    first: Option<String>,
    pending: Option<String>,
    inner: Option<String>,
    has_rows: bool,
}

impl SkippedLines {
    /// Records a line that was skipped.
    pub fn skip(&mut self, line: &[u8], number: u64) {
        let line = line.trim_ascii();
        // Spreadsheets have names for their errors in every language, all in capitals.
        let may_be_error = matches!(line, [b'#', next, ..] if !next.is_ascii_whitespace())
            && !line.iter().any(u8::is_ascii_lowercase);
        if !may_be_error && !is_empty_row(line) {
            return;
        }
        self.count += 1;
        self.written += usize::from(!line.is_empty());
        let pending = self.pending.get_or_insert_with(|| match may_be_error {
            true => format!("line {number}, {}, was skipped as a comment", quoted(line)),
            false => format!("line {number} is empty, and was skipped"),
        });
        self.first.get_or_insert_with(|| pending.clone());
    }

    /// Records a row of values.
    pub fn row(&mut self) {
        let pending = self.pending.take();
        if self.has_rows && self.inner.is_none() {
            self.inner = pending;
        }
        self.has_rows = true;
    }

    /// Describes the first skipped line, if the skipped lines could account for the `missing` rows.
    pub fn explain(&self, missing: usize) -> Option<&str> {
        let first = self.first.as_deref();
        first.filter(|_| (1..=self.count).contains(&missing))
    }

    pub fn note(&self) -> Option<String> {
        self.inner.clone()
    }
}
