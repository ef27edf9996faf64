//! The rows of a table, under one meaning of the comma.

use super::fields::{Comma, fields, is_grouped_number};
use crate::io::contents::{Body, Contents, wrong_length};
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::{self, Commas, Infinity};

/// Headings of a first column that numbers the rows. pandas and R leave it blank.
const LABEL_HEADINGS: [&[u8]; 7] = [b"", b"dof", b"i", b"id", b"index", b"node", b"row"];

pub(super) struct Reading {
    comma: Comma,
    n: usize,
    infinity: Infinity,
    /// The header, as a message shows it, and the number of columns that it names.
    heading: String,
    headings: usize,
    /// Whether the first column is headed like row numbers, and has held them so far.
    numbered: bool,
    /// Whether every row so far could be one number with commas between its thousands.
    grouped: bool,
    pub rows: usize,
    pub width: usize,
    /// Row after row.
    values: Vec<f64>,
    commas: Commas,
}

impl Reading {
    pub fn new(heading: &[u8], n: usize, infinity: Infinity) -> Self {
        let names = || fields(heading, Comma::Parts);
        let is_label = |name: &[u8]| LABEL_HEADINGS.iter().any(|h| h.eq_ignore_ascii_case(name));
        // Blanks in a heading may be inside one name.
        let parted = heading.iter().any(|byte| b",;\t".contains(byte));
        Self {
            comma: Comma::Parts,
            n,
            infinity,
            heading: quoted(heading),
            headings: if parted {
                names().count()
            } else {
                names().take(1).count()
            },
            numbered: heading.starts_with(b"\t") || names().next().is_some_and(is_label),
            grouped: true,
            rows: 0,
            width: 0,
            values: Vec::new(),
            commas: Commas::default(),
        }
    }

    /// A copy that reads on with decimal commas.
    pub fn fork(&self) -> Result<Self> {
        let mut values = Vec::new();
        memory::append(&mut values, &self.values)?;
        Ok(Self {
            comma: Comma::MarksDecimals,
            values,
            heading: self.heading.clone(),
            commas: self.commas.clone(),
            ..*self
        })
    }

    pub fn add_row(&mut self, line: &[u8], number: u64) -> Result<()> {
        let start = self.values.len();
        for field in fields(line, self.comma) {
            if field.is_empty() {
                let column = self.values.len() - start + 1;
                return Err(invalid!("column {column} is empty; give it a value"));
            }
            let value = number::real(field, self.infinity)?;
            self.commas.note(field, number);
            memory::append(&mut self.values, &[value])?;
        }
        let width = self.values.len() - start;
        if width == 0 || (self.rows > 0 && width != self.width) {
            return Err(invalid!(
                "the rows differ in length: this one has {width} and those before have {}; \
                 fill every column, or add the banner if this is a Matrix Market file",
                self.width
            ));
        }
        let first = self.values[0];
        self.numbered &=
            (first == 0.0 || first == 1.0) && self.values[start] == first + self.rows as f64;
        self.grouped = self.grouped && is_grouped_number(line);
        self.width = width;
        self.rows += 1;
        Ok(())
    }

    /// Passes on a reading that gives vectors of the right length.
    pub fn checked(self) -> Result<Self> {
        if self.rows == 0 {
            return Err(invalid!(
                "no row starts with a number; give {} values, one on each line, without labels",
                self.n
            ));
        }
        if self.rows != self.n && (self.rows, self.width) != (1, self.n) {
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
                self.heading
            ))
        } else if self.rows == self.n + 1 && self.headings == 0 {
            error.with_hint("if the first row is a header or a count, remove it")
        } else {
            error
        }
    }

    pub fn fits_heading(&self) -> bool {
        self.headings == self.width
    }

    pub fn into_contents(self) -> Result<Contents> {
        self.commas.check()?;
        if self.grouped && self.width > 1 && self.rows == self.n && !self.fits_heading() {
            return Err(invalid!(
                "the commas could part columns or thousands; \
                 remove those between thousands, or add a header that names each column"
            ));
        }
        let first = usize::from(self.numbered && self.width > 1 && self.rows == self.n);
        let mut values = memory::with_capacity(self.values.len())?;
        for column in first..self.width {
            values.extend(self.values[column..].iter().step_by(self.width));
        }
        let shape = (self.rows, self.width - first);
        Ok(Contents::general(shape, Body::Dense(values)))
    }
}
