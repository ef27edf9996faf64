//! Tells columns that number the rows from columns of values.
//!
//! A column is dropped only if both its heading and its numbers mark it as row numbers. If just one
//! of the two does, either guess could give a wrong answer, so the file is refused.

use super::heading::{Heading, Says};
use crate::io::error::{ReadError, Result, invalid};
use crate::io::memory;
use crate::io::tape::Tape;

/// A run from another start than 0 or 1 passes for row numbers from this length on.
const LONG_RUN: usize = 8;

/// How the fields were written, in every row so far.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    /// How many fields at the start have nothing but digits.
    pub leading_integers: usize,
    /// Whether the first field is quoted and the last is not, as R writes its row names.
    pub quoted_first: bool,
}

pub(super) struct Table<'a> {
    rows: usize,
    width: usize,
    /// That of each column.
    runs: Vec<Run>,
    spelling: Spelling,
    heading: &'a Heading,
}

/// The pattern that a column's numbers follow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Run {
    /// Some are negative or fractions.
    Reals,
    Whole,
    Rising,
    Consecutive,
    /// Consecutive, from 0 or 1.
    Counting,
}

impl<'a> Table<'a> {
    /// The `values` come row after row.
    pub fn new(
        values: &Tape<f64>,
        width: usize,
        spelling: Spelling,
        heading: &'a Heading,
    ) -> Result<Self> {
        let mut runs = memory::with_capacity(width)?;
        runs.resize(width, Run::Counting);
        let mut above: Vec<f64> = memory::zeros(width)?;
        for ((position, value), column) in values.iter().enumerate().zip((0..width).cycle()) {
            let step = value - std::mem::replace(&mut above[column], value);
            let run = match position < width {
                _ if !(value >= 0.0 && value.fract() == 0.0) => Run::Reals,
                true if value > 1.0 => Run::Consecutive,
                false if step <= 0.0 => Run::Whole,
                false if step != 1.0 => Run::Rising,
                _ => Run::Counting,
            };
            runs[column] = run.min(runs[column]);
        }
        Ok(Self {
            rows: values.len() / width,
            width,
            runs,
            spelling,
            heading,
        })
    }

    /// The columns that hold values. At least one does.
    pub fn value_columns(&self) -> Result<Vec<usize>> {
        let is_one_short = self.spelling.quoted_first && self.heading.width() + 1 == self.width;
        let named = self.heading.columns(self.width).filter(|_| !is_one_short);
        let is_unnamed = |row: &Vec<_>| matches!(row[0], Says::Blank | Says::Nothing);
        let has_row_names = self.spelling.quoted_first && named.as_ref().is_none_or(is_unnamed);
        let fits = named.is_some();
        let says = named.unwrap_or_else(|| self.unmatched_heading(has_row_names));

        let mut kept = Vec::new();
        for (column, says) in says.into_iter().enumerate() {
            let is_first = kept.is_empty();
            let is_label = if is_first && column + 1 == self.width {
                self.check_not_labels(column, says)?;
                false
            } else if column == 0 && has_row_names {
                self.check_rising()?;
                true
            } else if column == 0 && !fits && self.has_loose_label() {
                true
            } else {
                self.is_label(column, says, is_first)?
            };
            if !is_label {
                kept.push(column);
            }
        }
        Ok(kept)
    }

    /// R gives the column of row names no heading at all.
    fn unmatched_heading(&self, has_row_names: bool) -> Vec<Says> {
        let mut says = vec![Says::Nothing];
        if has_row_names && self.width > 1 {
            says.extend(self.heading.columns(self.width - 1).unwrap_or_default());
        }
        says.resize(self.width, Says::Nothing);
        says
    }

    /// Whether a header like `node load (kN)` stands over row numbers.
    fn has_loose_label(&self) -> bool {
        self.rows > 1 && self.heading.starts_with_label() && self.runs[0] == Run::Counting
    }

    /// The only column that is left must not be the row numbers of values that are missing.
    fn check_not_labels(&self, column: usize, says: Says) -> Result<()> {
        let heading = self.heading;
        let is_headed = says == Says::Labels
            || (heading.is_bare_index && column < self.spelling.leading_integers)
            || (column == 0 && heading.is_parted_by_commas() && heading.starts_with_label());
        match is_headed && self.rows > 1 && self.runs[column] == Run::Counting {
            true => Err(invalid!(
                "the file has row numbers but no values; \
                 add them, or head column {} `b` if it holds them",
                column + 1
            )),
            false => Ok(()),
        }
    }

    fn check_rising(&self) -> Result<()> {
        match self.runs[0] >= Run::Rising {
            true => Ok(()),
            false => Err(invalid!(
                "the quoted row names in column 1 are not rising numbers, so the order of the rows \
                 is in doubt; put the rows in the order of the unknowns, and remove that column"
            )),
        }
    }

    fn is_label(&self, column: usize, says: Says, is_first: bool) -> Result<bool> {
        let run = self.runs[column];
        match says {
            Says::Labels if run == Run::Reals => Ok(false),
            // A spreadsheet pads a title with blank cells.
            Says::Blank if !is_first => match self.looks_numbered(column, Says::Nothing) {
                true => Err(unmarked(column)),
                false => Ok(false),
            },
            Says::Labels | Says::Blank => match run {
                Run::Counting => Ok(true),
                _ => Err(not_counting(column)),
            },
            Says::Nothing | Says::Other if is_first && self.looks_numbered(column, says) => {
                Err(unmarked(column))
            }
            _ => Ok(false),
        }
    }

    fn looks_numbered(&self, column: usize, says: Says) -> bool {
        let (rows, run) = (self.rows, self.runs[column]);
        if column < self.spelling.leading_integers {
            (run == Run::Counting && rows > 1) || (run == Run::Consecutive && rows >= LONG_RUN)
        } else {
            // NumPy and MATLAB write row numbers as reals, but not under a header of their own.
            run == Run::Counting && rows > 2 && says == Says::Nothing
        }
    }
}

fn not_counting(column: usize) -> ReadError {
    invalid!(
        "column {} is headed like row numbers, but does not count the rows from 0 or 1; \
         put the rows in the order of the unknowns and remove it, or head it `b1` if it holds values",
        column + 1
    )
}

fn unmarked(column: usize) -> ReadError {
    invalid!(
        "column {} counts the rows, so it could hold row numbers or values; name each column \
         in a header, as in `row,b` for row numbers or `b1,b2` for values",
        column + 1
    )
}
