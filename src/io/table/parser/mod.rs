//! Parses the rows of a table, with commas either as separators or as decimal marks.

mod first_line;

use std::borrow::Cow;

use super::fields::{Comma, cells, field_separator, fields, separator};
use super::heading::Heading;
use super::labels::ColumnClassifier;
use super::skipped_lines::SkippedLines;
use super::spelling::NumberSpelling;
use crate::io::contents::{Contents, ValueStorage, wrong_length};
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::{self, CommaEvidence, Infinity};

pub(super) struct TableParser<'a> {
    comma: Comma,
    n: usize,
    infinity: Infinity,
    heading: Cow<'a, Heading>,
    spelling: NumberSpelling,
    /// The file's first line, if it holds only integers. They may be a heading.
    integer_line: Option<Vec<u8>>,
    /// Which cells of the first row hold something.
    filled: Vec<bool>,
    /// The comma or semicolon that separates the fields, once a row has had one.
    separator: Option<u8>,
    rows: usize,
    pub width: usize,
    /// The values in row-major order.
    values: Vec<f64>,
    commas: CommaEvidence,
    pub notes: Vec<String>,
}

impl<'a> TableParser<'a> {
    pub fn new(heading: &'a Heading, n: usize, infinity: Infinity) -> Self {
        Self {
            comma: Comma::Separates,
            n,
            infinity,
            heading: Cow::Borrowed(heading),
            spelling: NumberSpelling::new(),
            integer_line: None,
            filled: Vec::new(),
            separator: None,
            rows: 0,
            width: 0,
            values: Vec::new(),
            commas: CommaEvidence::default(),
            notes: Vec::new(),
        }
    }

    /// A copy of this parser that treats all further commas as decimal marks.
    pub fn fork(&self) -> Result<Self> {
        Ok(Self {
            comma: Comma::MarksDecimals,
            heading: self.heading.clone(),
            spelling: self.spelling.clone(),
            integer_line: self.integer_line.clone(),
            filled: self.filled.clone(),
            values: memory::collect(self.values.len(), self.values.iter().copied())?,
            commas: self.commas.clone(),
            notes: Vec::new(),
            ..*self
        })
    }

    pub fn add_row(&mut self, line: &[u8], number: u64) -> Result<()> {
        // An empty last cell must not turn `1,6` and `2,` into 1.6 and 2.
        if self.comma == Comma::MarksDecimals && line.trim_ascii_end().ends_with(b",") {
            return Err(invalid!("the last column is empty; give it a value"));
        }
        let start = self.values.len();
        for field in fields(line, self.comma) {
            let column = self.values.len() - start;
            if field.is_empty() {
                return Err(invalid!("column {} is empty; give it a value", column + 1));
            }
            memory::push(&mut self.values, number::real(field, self.infinity)?)?;
            self.spelling.add_field(column, field, number)?;
            self.commas.note(field, number);
        }
        let width = self.values.len() - start;
        if width == 0 || (self.rows > 0 && width != self.width) {
            let error = invalid!(
                "the rows differ in length: this one has {width} and those before have {}; \
                 fill every empty cell, or add the banner if this is a Matrix Market file",
                self.width
            );
            return Err(self.with_wrapping_hint(error));
        }
        // Beside `7,25;1,5`, the row `6,5;` has an empty cell, and not two values.
        if let Some(own) = field_separator(line, self.comma)
            && own != *self.separator.get_or_insert(own)
        {
            return Err(invalid!(
                "commas part some rows and semicolons others; \
                 fill every empty cell, and use one separator"
            ));
        }
        self.spelling.add_row(line);
        self.width = width;
        self.rows += 1;
        match self.rows {
            1 => self.remember_first_row(line, number),
            _ => self.check_tabs(line),
        }
    }

    fn remember_first_row(&mut self, line: &[u8], number: u64) -> Result<()> {
        if number == 1 && (0..self.width).all(|column| self.spelling.is_all_integers(column)) {
            memory::append(self.integer_line.insert(Vec::new()), line)?;
        }
        cells(line).try_for_each(|cell| memory::append(&mut self.filled, &[!cell.is_empty()]))
    }

    /// Refuses an empty cell in a tab-separated row. Repeated tabs may merely align the columns.
    /// But if a row has as many tabs as the first, they separate cells, and a value must not shift
    /// into an empty cell.
    fn check_tabs(&self, line: &[u8]) -> Result<()> {
        if self.filled.len() <= self.width
            || separator(line) != Some(b'\t')
            || cells(line).count() != self.filled.len()
        {
            return Ok(());
        }
        let mut pairs = cells(line).zip(&self.filled);
        match pairs.position(|(cell, &was_filled)| was_filled && cell.is_empty()) {
            Some(column) => Err(invalid!("column {} is empty; give it a value", column + 1)),
            None => Ok(()),
        }
    }

    /// Checks that the table gives vectors of the right length. `surplus` rows were counted but not
    /// parsed.
    pub fn checked(mut self, surplus: usize, skipped_lines: &SkippedLines) -> Result<Self> {
        if self.rows == 0 {
            return Err(invalid!(
                "no row starts with a number, and the last is {}; give {} values, one on each line \
                 in the order of the unknowns, without labels, units or empty cells",
                quoted(self.heading.last_line()),
                self.n
            ));
        }
        if self.width == 3 {
            self.table()?.check_not_nodal_loads()?;
        }
        self.rows += surplus;
        if self.rows == self.n {
            self.check_first_line(skipped_lines)?;
        } else if self.has_pandas_heading() {
            self.take_first_line_as_heading();
        }
        let has_n_values =
            || self.width == self.n || self.value_columns().is_ok_and(|kept| kept.len() == self.n);
        if self.rows != self.n && !(self.rows == 1 && has_n_values()) {
            return Err(self.wrong_length(skipped_lines));
        }
        Ok(self)
    }

    /// The error for a wrong length. If it is off by one, a header may have been taken for values,
    /// or a damaged row for a header.
    fn wrong_length(&self, skipped_lines: &SkippedLines) -> ReadError {
        let mut error = wrong_length((self.rows, self.width), self.n);
        if let Some(gap) = skipped_lines.explain(self.n.saturating_sub(self.rows)) {
            error = error.with_hint(gap);
        }
        let has_heading = self.heading.names() > 0;
        if self.rows + 1 == self.n && has_heading {
            error.with_hint(&format!(
                "{} does not start with a number, and was taken for the header",
                quoted(self.heading.last_line())
            ))
        } else if self.rows == self.n + 1 && !has_heading {
            error.with_hint(
                "if the first row is a header or a count, as in hypre's vectors, \
                 remove it with `tail -n +2`",
            )
        } else {
            self.with_wrapping_hint(error)
        }
    }

    fn with_wrapping_hint(&self, error: ReadError) -> ReadError {
        match self.width > 1 && self.values.len() == self.n {
            true => error.with_hint(
                "if this is one vector over several lines, as from R's `write`, \
                 put one value on each, with `ncolumns = 1`",
            ),
            false => error,
        }
    }

    pub fn fits_heading(&self) -> bool {
        let has_other_separator = self.separator == Some(b',')
            && matches!(separator(self.heading.last_line()), Some(b';' | b'\t'));
        (self.heading.names() == self.width && !has_other_separator)
            || (self.heading.is_comma_separated() && self.heading.width() == self.width)
    }

    fn table(&self) -> Result<ColumnClassifier<'_>> {
        let heading = self.heading.over(&self.filled, self.width);
        ColumnClassifier::new(&self.values, self.width, &self.spelling, heading)
    }

    fn value_columns(&self) -> Result<Vec<usize>> {
        self.table()?.value_columns()
    }

    fn check_thousands(&self) -> Result<()> {
        self.commas.check()?;
        if self.commas.decimal {
            self.spelling.check_points()?;
        }
        let is_grouped = self.spelling.could_be_grouped(self.heading.names() > 0);
        if is_grouped && self.width > 1 && self.rows == self.n && !self.fits_heading() {
            return Err(invalid!(
                "each row could be several columns, or one number with separators between its \
                 thousands; remove those separators, or add a header that names each column"
            ));
        }
        Ok(())
    }

    pub fn into_contents(mut self) -> Result<Contents> {
        self.check_thousands()?;
        let empty_columns = self.heading.empty_columns(&self.filled, self.width)?;
        let table = self.table()?;
        let columns = table.value_columns()?;
        let vectors = if self.rows == self.n {
            columns.len()
        } else {
            1
        };
        let mut notes = Vec::from_iter(self.heading.note(vectors));
        notes.extend(table.notes(&columns));
        notes.extend(empty_columns);
        drop(table);
        notes.append(&mut self.notes);

        let mut values = self.values;
        if columns.len() < self.width {
            let is_kept = (0..self.width).map(|column| columns.binary_search(&column).is_ok());
            let kept = values.iter().zip(is_kept.cycle());
            let kept = kept.filter_map(|(&value, is_kept)| is_kept.then_some(value));
            values = memory::collect(values.len(), kept)?;
        }
        let shape = (self.rows, columns.len());
        Ok(Contents {
            notes,
            ..Contents::general(shape, ValueStorage::DenseRows(values))
        })
    }
}
