//! Distinguishes columns of row numbers from columns of values.
//!
//! A column is dropped only if both its heading and its numbers mark it as row numbers. If just one
//! of the two does, either guess could give a wrong answer, so the file is refused. The notes name
//! each column that was dropped, and a doubtful one that was kept.

use std::borrow::Cow;

use super::heading::{Heading, HeadingKind};
use super::spelling::NumberSpelling;
use crate::io::error::{ReadError, Result, invalid};
use crate::io::{memory, unsupported};

/// Consecutive integers that do not start at 0 or 1 are suspected of being row numbers if there are
/// at least this many.
const LONG_RUN: usize = 8;
/// Fewer values than this often rise or differ by chance.
const FEW_ROWS: usize = 4;
/// The test for an index examines this many rows, and up to `INDEX_LEVELS` leading columns.
const INDEX_ROWS: usize = 4096;
const INDEX_LEVELS: usize = 3;
/// Abaqus numbers the degrees of freedom of a node up to this.
const LAST_DOF: f64 = 30.0;

pub(super) struct ColumnClassifier<'a> {
    values: &'a [f64],
    rows: usize,
    width: usize,
    /// The pattern of each column.
    patterns: Vec<ColumnPattern>,
    spelling: &'a NumberSpelling,
    heading: Cow<'a, Heading>,
}

/// The pattern that a column's numbers follow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ColumnPattern {
    /// Some are negative or fractions.
    Reals,
    Whole,
    Rising,
    Consecutive,
    /// Consecutive, from 0 or 1.
    Counting,
}

impl<'a> ColumnClassifier<'a> {
    /// The `values` are in row-major order.
    pub fn new(
        values: &'a [f64],
        width: usize,
        spelling: &'a NumberSpelling,
        heading: Cow<'a, Heading>,
    ) -> Result<Self> {
        let mut patterns = memory::with_capacity(width)?;
        patterns.resize(width, ColumnPattern::Counting);
        let mut above: Vec<f64> = memory::zeros(width)?;
        for ((position, &value), column) in values.iter().enumerate().zip((0..width).cycle()) {
            let step = value - std::mem::replace(&mut above[column], value);
            let pattern = match position < width {
                _ if !(value >= 0.0 && value.fract() == 0.0) => ColumnPattern::Reals,
                true if value > 1.0 => ColumnPattern::Consecutive,
                false if step <= 0.0 => ColumnPattern::Whole,
                false if step != 1.0 => ColumnPattern::Rising,
                _ => ColumnPattern::Counting,
            };
            patterns[column] = pattern.min(patterns[column]);
        }
        Ok(Self {
            values,
            rows: values.len() / width,
            width,
            patterns,
            spelling,
            heading,
        })
    }

    /// The columns that hold values. At least one does.
    pub fn value_columns(&self) -> Result<Vec<usize>> {
        let is_one_short = self.spelling.quoted_first && self.heading.width() + 1 == self.width;
        let named = self.heading.columns(self.width).filter(|_| !is_one_short);
        let is_unnamed = |row: &Vec<_>| matches!(row[0], HeadingKind::Blank | HeadingKind::Nothing);
        let has_row_names = self.spelling.quoted_first && named.as_ref().is_none_or(is_unnamed);
        let fits = named.is_some();
        let kind = named.unwrap_or_else(|| self.unmatched_heading(has_row_names));

        let mut kept = Vec::new();
        for (column, kind) in kind.into_iter().enumerate() {
            let is_first = kept.is_empty();
            let is_label = if is_first && column + 1 == self.width {
                self.check_not_labels(column, kind)?;
                false
            } else if column == 0 && has_row_names {
                self.check_rising()?;
                true
            } else if column == 0 && !fits && self.has_loose_label() {
                true
            } else {
                self.is_label(column, kind, is_first)?
            };
            if !is_label {
                kept.push(column);
            }
        }
        Ok(kept)
    }

    /// R gives the column of row names no heading at all.
    fn unmatched_heading(&self, has_row_names: bool) -> Vec<HeadingKind> {
        let mut kind = vec![HeadingKind::Nothing];
        if has_row_names && self.width > 1 {
            kind.extend(self.heading.columns(self.width - 1).unwrap_or_default());
        }
        kind.resize(self.width, HeadingKind::Nothing);
        kind
    }

    /// Whether the first column counts the rows under a header like `node load (kN)`, whose words
    /// do not match the columns.
    fn has_loose_label(&self) -> bool {
        self.rows > 1
            && self.heading.starts_with_label()
            && self.patterns[0] == ColumnPattern::Counting
    }

    /// Refuses a file whose only remaining column holds row numbers, so that its values are
    /// missing.
    fn check_not_labels(&self, column: usize, kind: HeadingKind) -> Result<()> {
        let heading = &self.heading;
        let is_headed = kind == HeadingKind::Labels
            || (heading.is_bare_index && self.are_integers_up_to(column))
            || (column == 0 && heading.is_comma_separated() && heading.starts_with_label());
        match is_headed && self.rows > 1 && self.patterns[column] == ColumnPattern::Counting {
            true => Err(invalid!(
                "the file has row numbers but no values; \
                 add them, or head column {} `b` if it holds them",
                column + 1
            )),
            false => Ok(()),
        }
    }

    fn check_rising(&self) -> Result<()> {
        match self.patterns[0] >= ColumnPattern::Rising {
            true => Ok(()),
            false => Err(invalid!(
                "the quoted row names in column 1 are not rising numbers, so the order of the rows \
                 is in doubt; put the rows in the order of the unknowns, and remove that column"
            )),
        }
    }

    fn is_label(&self, column: usize, kind: HeadingKind, is_first: bool) -> Result<bool> {
        let pattern = self.patterns[column];
        match kind {
            HeadingKind::Labels if pattern == ColumnPattern::Reals && is_first => {
                self.check_not_index(column, kind)
            }
            HeadingKind::Labels if pattern == ColumnPattern::Reals => Ok(false),
            // A spreadsheet pads a title with blank cells.
            HeadingKind::Blank if !is_first => {
                match self.looks_numbered(column, HeadingKind::Nothing) {
                    true => Err(unmarked(column)),
                    false => Ok(false),
                }
            }
            HeadingKind::Labels | HeadingKind::Blank => match pattern {
                ColumnPattern::Counting => Ok(true),
                _ => Err(not_counting(column)),
            },
            HeadingKind::Values => Ok(false),
            _ if !is_first => Ok(false),
            _ if self.looks_numbered(column, kind) => Err(unmarked(column)),
            _ => self.check_not_index(column, kind),
        }
    }

    /// Refuses a column that could be an index although it does not count the rows: an index may be
    /// filtered, shuffled, have several levels, or hold times. A column whose name forms a series
    /// with the next is never suspected. Any other is refused in these cases.
    ///
    /// With at least `FEW_ROWS` rows: it is a permutation of the row numbers; or it has a name and
    /// rises throughout; or it has no name, its integers tell the rows apart, and the last column
    /// has no integers. With two rows or more: it has a name, its integers tell the rows apart, and
    /// the last column does not hold only integers.
    fn check_not_index(&self, column: usize, kind: HeadingKind) -> Result<bool> {
        let (is_long, is_integers) = (self.rows >= FEW_ROWS, self.are_integers_up_to(column));
        let levels = self.levels(|level| column == 0 && self.spelling.is_all_integers(level));
        let last_integers = self.spelling.integers(self.width - 1);
        let rises = || self.rises(column) || self.keys(levels).is_sorted_by(|a, b| a < b);
        let is_ambiguous = match kind {
            HeadingKind::Series => false,
            _ if is_long && levels > 0 && self.is_shuffled_count() => true,
            HeadingKind::Nothing => is_long && last_integers == 0 && self.are_distinct(levels),
            _ => {
                (last_integers < self.rows && self.are_distinct(levels))
                    || (is_long && (column == 0 || is_integers) && rises())
            }
        };
        match is_ambiguous {
            true => Err(invalid!(
                "column {} could be an index, which labels the rows, or hold values; put the rows \
                 in the order of the unknowns and remove it (in pandas, `index=False`), \
                 or head the columns `b1,b2` if all hold values",
                column + 1
            )),
            false => Ok(false),
        }
    }

    /// Whether the first column has the rows' numbers in some order.
    fn is_shuffled_count(&self) -> bool {
        let is_row_number = |value| (0.0..=self.rows as f64).contains(&value);
        self.column(0).all(is_row_number) && self.are_distinct(1)
    }

    fn rises(&self, column: usize) -> bool {
        self.column(column)
            .is_sorted_by(|above, below| above < below)
    }

    /// How many leading columns could be the levels of an index: they hold whole numbers and pass
    /// `is_level`.
    fn levels(&self, is_level: impl Fn(usize) -> bool) -> usize {
        let columns = 0..(self.width - 1).min(INDEX_LEVELS);
        columns
            .take_while(|&column| self.patterns[column] > ColumnPattern::Reals && is_level(column))
            .count()
    }

    /// The first rows' integers in the first `levels` columns.
    fn keys(&self, levels: usize) -> Vec<[i64; INDEX_LEVELS]> {
        let mut keys = vec![[0; INDEX_LEVELS]; self.rows.min(INDEX_ROWS)];
        for level in 0..levels {
            for (key, value) in keys.iter_mut().zip(self.column(level)) {
                key[level] = value as i64;
            }
        }
        keys
    }

    /// Whether there are several rows, and no two have the same keys.
    fn are_distinct(&self, levels: usize) -> bool {
        let mut keys = self.keys(levels);
        keys.sort_unstable();
        self.rows > 1 && keys.is_sorted_by(|a, b| a < b)
    }

    /// Refuses three columns of `node, dof, value`, even if each unknown has a row.
    pub fn check_not_nodal_loads(&self) -> Result<()> {
        // Abaqus starts its keywords and comments with a star.
        let is_unnamed = || {
            self.heading.last_line().starts_with(b"*")
                || self
                    .heading
                    .columns(3)
                    .is_none_or(|kind| kind[0] == HeadingKind::Nothing)
        };
        let is_loads = self.spelling.has_commas
            && !self.spelling.quoted_first
            && self.are_integers_up_to(1)
            && is_unnamed()
            && self.column(1).all(|dof| (1.0..=LAST_DOF).contains(&dof))
            && self.are_distinct(2)
            && !(self.spelling.is_all_integers(2) && self.are_distinct(1));
        match is_loads {
            true => Err(unsupported::abaqus_loads()),
            false => Ok(()),
        }
    }

    /// Notes on the columns that were not `kept`, and on an unnamed first column that was kept
    /// although it could be an index.
    pub fn notes(&self, kept: &[usize]) -> Vec<String> {
        let dropped = (0..self.width).filter(|column| kept.binary_search(column).is_err());
        let mut notes: Vec<_> = dropped
            .take(INDEX_LEVELS)
            .map(|column| format!("column {} was dropped as row numbers", column + 1))
            .collect();
        let is_unnamed = || {
            let kind = self.heading.columns(self.width);
            kind.is_none_or(|kind| kind[0] == HeadingKind::Nothing)
        };
        let could_label =
            || self.are_distinct(self.levels(|_| true)) || (self.rows >= FEW_ROWS && self.rises(0));
        if kept[0] == 0 && self.width > 1 && self.rows > 2 && is_unnamed() && could_label() {
            notes.push("column 1 was taken as values, though it could label the rows".into());
        }
        notes
    }

    fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values.iter().copied().skip(column).step_by(self.width)
    }

    fn are_integers_up_to(&self, last: usize) -> bool {
        (0..=last).all(|column| self.spelling.is_all_integers(column))
    }

    fn looks_numbered(&self, column: usize, kind: HeadingKind) -> bool {
        let (rows, pattern) = (self.rows, self.patterns[column]);
        if self.are_integers_up_to(column) {
            (pattern == ColumnPattern::Counting && rows > 1)
                || (pattern == ColumnPattern::Consecutive && rows >= LONG_RUN)
        } else {
            // NumPy and MATLAB write row numbers as reals, but not under a header of their own.
            pattern == ColumnPattern::Counting && rows > 2 && kind == HeadingKind::Nothing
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
