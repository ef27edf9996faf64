//! The rows of a table, under one meaning of the comma.

use super::fields::{Comma, fields, is_grouped_number, quotes_only_first};
use super::heading::Heading;
use super::labels::{Spelling, Table};
use crate::io::contents::{Body, Contents, wrong_length};
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::number::{self, Commas, Infinity};
use crate::io::tape::Tape;

pub(super) struct Reading<'a> {
    comma: Comma,
    n: usize,
    infinity: Infinity,
    heading: &'a Heading,
    /// The number of columns that the heading's last line names.
    headings: usize,
    spelling: Spelling,
    /// Whether every row so far could be one number with commas between its thousands.
    grouped: bool,
    rows: usize,
    pub width: usize,
    /// Row after row.
    values: Tape<f64>,
    commas: Commas,
}

impl<'a> Reading<'a> {
    pub fn new(heading: &'a Heading, n: usize, infinity: Infinity) -> Self {
        let names = || fields(heading.last_line(), Comma::Parts);
        // Blanks in a heading may be inside one name.
        let parted = heading
            .last_line()
            .iter()
            .any(|byte| b",;\t".contains(byte));
        Self {
            comma: Comma::Parts,
            n,
            infinity,
            heading,
            headings: if parted {
                names().count()
            } else {
                names().take(1).count()
            },
            spelling: Spelling {
                leading_integers: usize::MAX,
                quoted_first: true,
            },
            grouped: true,
            rows: 0,
            width: 0,
            values: Tape::default(),
            commas: Commas::default(),
        }
    }

    /// A copy that reads on with decimal commas.
    pub fn fork(&self) -> Result<Self> {
        Ok(Self {
            comma: Comma::MarksDecimals,
            values: Tape::collect(self.values.len(), self.values.iter())?,
            commas: self.commas.clone(),
            ..*self
        })
    }

    pub fn add_row(&mut self, line: &[u8], number: u64) -> Result<()> {
        let start = self.values.len();
        for field in fields(line, self.comma) {
            let column = self.values.len() - start;
            if field.is_empty() {
                return Err(invalid!("column {} is empty; give it a value", column + 1));
            }
            if column < self.spelling.leading_integers && !field.iter().all(u8::is_ascii_digit) {
                self.spelling.leading_integers = column;
            }
            let value = number::real(field, self.infinity)?;
            self.commas.note(field, number);
            self.values.push(value)?;
        }
        let width = self.values.len() - start;
        if width == 0 || (self.rows > 0 && width != self.width) {
            return Err(invalid!(
                "the rows differ in length: this one has {width} and those before have {}; \
                 fill every column, or add the banner if this is a Matrix Market file",
                self.width
            ));
        }
        self.spelling.quoted_first = self.spelling.quoted_first && quotes_only_first(line);
        self.grouped = self.grouped && is_grouped_number(line);
        self.width = width;
        self.rows += 1;
        Ok(())
    }

    /// Passes on a reading that gives vectors of the right length, after `surplus` unread rows.
    pub fn checked(mut self, surplus: usize) -> Result<Self> {
        self.rows += surplus;
        if self.rows == 0 {
            return Err(invalid!(
                "no row starts with a number; give {} values, one on each line, without labels",
                self.n
            ));
        }
        let has_n_values =
            || self.width == self.n || self.value_columns().is_ok_and(|kept| kept.len() == self.n);
        if self.rows != self.n && !(self.rows == 1 && has_n_values()) {
            return Err(self.wrong_length());
        }
        Ok(self)
    }

    /// One row more or less may be a header taken for values, or a spoilt row taken for a header.
    fn wrong_length(&self) -> ReadError {
        let error = wrong_length((self.rows, self.width), self.n);
        if self.rows + 1 == self.n && self.headings > 0 {
            error.with_hint(&format!(
                "{} does not start with a number, and was taken for the header",
                quoted(self.heading.last_line())
            ))
        } else if self.rows == self.n + 1 && self.headings == 0 {
            error.with_hint("if the first row is a header or a count, remove it")
        } else {
            error
        }
    }

    pub fn fits_heading(&self) -> bool {
        self.headings == self.width
            || (self.heading.is_parted_by_commas() && self.heading.width() == self.width)
    }

    fn value_columns(&self) -> Result<Vec<usize>> {
        Table::new(&self.values, self.width, self.spelling, self.heading)?.value_columns()
    }

    pub fn into_contents(self) -> Result<Contents> {
        self.commas.check()?;
        if self.grouped && self.width > 1 && self.rows == self.n && !self.fits_heading() {
            return Err(invalid!(
                "the commas could part columns or thousands; \
                 remove those between thousands, or add a header that names each column"
            ));
        }
        let columns = self.value_columns()?;
        let mut values = self.values;
        if columns.len() < self.width {
            let is_kept = (0..self.width).map(|column| columns.binary_search(&column).is_ok());
            let kept = values.iter().zip(is_kept.cycle());
            let kept = kept.filter_map(|(value, is_kept)| is_kept.then_some(value));
            values = Tape::collect(values.len(), kept)?;
        }
        let shape = (self.rows, columns.len());
        let mut contents = Contents::general(shape, Body::DenseRows(values));
        if self.headings > 0 {
            let heading = quoted(self.heading.last_line());
            contents
                .notes
                .push(format!("the heading {heading} was skipped"));
        }
        Ok(contents)
    }
}
