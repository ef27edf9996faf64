//! Handles a first line of integers. It may be a heading, since pandas numbers unnamed columns
//! `0,1,…`. With n + 1 rows the line is a heading. With n rows it holds values, and a note says so.
//! With n rows and one empty row, the file is ambiguous and is refused.

use std::borrow::Cow;

use super::TableParser;
use crate::io::error::{Result, invalid, quoted};
use crate::io::table::heading::Heading;
use crate::io::table::skipped_lines::SkippedLines;

impl TableParser<'_> {
    /// Whether the first line is `0,1,…`, as pandas writes above unnamed columns.
    fn starts_with_column_numbers(&self) -> bool {
        let mut first_row = self.values.iter().zip(0..self.width);
        self.integer_line
            .as_ref()
            .is_some_and(|line| !line.starts_with(b" "))
            && first_row.all(|(&value, column)| value == column as f64)
    }

    /// Whether the file starts with pandas' column numbers and has exactly one row too many. pandas
    /// also writes either every number of a column with a decimal point, or none.
    pub(super) fn has_pandas_heading(&self) -> bool {
        let is_uniform = |column| [1, self.rows].contains(&self.spelling.integers(column));
        self.rows > 1
            && (self.rows == self.n + 1 || (self.rows == 2 && self.width == self.n))
            && self.values.len() == self.rows * self.width
            && self.starts_with_column_numbers()
            && (0..self.width).all(is_uniform)
    }

    pub(super) fn take_first_line_as_heading(&mut self) {
        self.heading = Cow::Owned(Heading::of(self.integer_line.take().unwrap_or_default()));
        self.values.drain(..self.width);
        self.spelling.remove_integer_row();
        self.rows -= 1;
    }

    /// Refuses or notes a first line that could be a heading. Such a heading would hide that the
    /// vector is one value short.
    pub(super) fn check_first_line(&mut self, skipped_lines: &SkippedLines) -> Result<()> {
        let Some(line) = self.integer_line.as_deref().filter(|_| self.rows > 1) else {
            return Ok(());
        };
        let (line, is_numbering) = (quoted(line), self.starts_with_column_numbers());
        if let Some(gap) = skipped_lines
            .explain(1)
            .filter(|_| is_numbering && skipped_lines.written == 1)
        {
            return Err(invalid!(
                "either {line} is a heading, as pandas writes one, and a value is missing, or it \
                 holds values; give the missing value, or remove the line without one ({gap})"
            ));
        }
        let stands_out =
            self.rows > 2 && (0..self.width).all(|column| self.spelling.integers(column) == 1);
        if is_numbering || stands_out {
            self.notes.push(format!(
                "the first line, {line}, was taken as values, though it could be a heading"
            ));
        }
        Ok(())
    }
}
