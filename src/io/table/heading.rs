//! Parses the lines above the numbers, and classifies the heading of each column.

use std::borrow::Cow;

use super::fields::{Comma, cells, fields, is_heading, is_ignorable, separator};
use super::skipped_lines::SkippedLines;
use crate::io::error::{Result, invalid, quoted};
use crate::io::stream::{Text, lines};
use crate::io::{memory, number, unsupported};

/// How many of the last heading lines are kept. Column names may have a few rows of units below
/// them.
const KEPT_LINES: usize = 4;
/// A line may have this many blank cells beside those of the columns.
const SPARE_CELLS: usize = 64;

/// A name made only of these words, like `Node No.` or `Unnamed: 0`, marks a column of row numbers.
const LABEL_WORDS: &str = "dof dofs eq eqn equation i id idx index label no node nodeid nodes nr \
                           num number point row rowid rownames rows unnamed vertex";
/// A name that contains one of these words, like `b1` or `dead load`, marks a column of values.
const VALUE_WORDS: &str = "b dead f force live load loads q rhs source wind";

/// What a column's heading says that it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeadingKind {
    /// There is no heading that matches the columns.
    Nothing,
    /// The other columns have names and this has none, as with the index of pandas or R.
    Blank,
    Labels,
    Values,
    /// A name that could mark row numbers or values.
    Other,
    /// An ambiguous name that forms a series with the next one: `x` before `y`, or `V1` before
    /// `V2`.
    Series,
}

#[derive(Clone, Default)]
pub(super) struct Heading {
    /// The last few lines, from the top down.
    lines: Vec<Vec<u8>>,
    /// The total number of heading lines.
    count: usize,
    /// The last `#` comment, where NumPy and gnuplot put the names.
    comment: Vec<u8>,
    /// Whether the last line is `""`, which pandas and R write over a table without columns.
    pub is_bare_index: bool,
}

impl Heading {
    pub fn of(line: Vec<u8>) -> Self {
        Self {
            lines: vec![line],
            count: 1,
            ..Self::default()
        }
    }

    /// Reads up to the first row of numbers. Also returns the skipped lines just above that row.
    pub fn read(text: &mut Text) -> Result<(Self, SkippedLines)> {
        let (mut heading, mut skipped_lines) = (Self::default(), SkippedLines::default());
        while starts_above_rows(text.lookahead()?)
            && let Some((line, number)) = text.next_line()?
        {
            let trimmed = line.trim_ascii();
            if !trimmed.is_empty() {
                heading.is_bare_index = trimmed == b"\"\"";
            }
            if let Some(comment) = trimmed.strip_prefix(b"#") {
                heading.comment.clear();
                memory::append(&mut heading.comment, comment)?;
            }
            if is_ignorable(line) {
                skipped_lines.skip(line, number);
            } else if trimmed
                .get(..6)
                .is_some_and(|key| key.eq_ignore_ascii_case(b"*CLOAD"))
            {
                return Err(unsupported::abaqus_loads().at(number));
            } else {
                let mut copy = Vec::new();
                memory::append(&mut copy, line)?;
                if heading.lines.len() == KEPT_LINES {
                    heading.lines.remove(0);
                }
                heading.lines.push(copy);
                heading.count += 1;
                skipped_lines = SkippedLines::default();
            }
        }
        Ok((heading, skipped_lines))
    }

    /// A note on the heading that was skipped above this number of `vectors`.
    pub fn note(&self, vectors: usize) -> Option<String> {
        let last = quoted(self.last_line());
        let skipped = match self.count {
            0 => return None,
            1 => format!("the heading {last} was skipped"),
            count => format!("{count} lines of heading were skipped, down to {last}"),
        };
        Some(match vectors {
            1 => skipped,
            _ => format!("{skipped}, and {vectors} columns were taken as values"),
        })
    }

    /// Refuses a named column without values, or returns a note that it was dropped. `filled` marks
    /// the non-empty cells of the first row, which give `width` values.
    pub fn empty_columns(&self, filled: &[bool], width: usize) -> Result<Option<String>> {
        let names = || cells(self.last_line());
        if !is_aligned(self.last_line(), filled, width) {
            return Ok(None);
        }
        // pandas and R write no columns of remarks, so in their files an empty column means missing
        // values.
        let has_index = filled[0] && names().next().is_some_and(<[u8]>::is_empty);
        let mut note = None;
        for (column, (name, &is_filled)) in (1..).zip(names().zip(filled)) {
            if is_filled || name.is_empty() {
                continue;
            }
            let empty = format!("column {column}, headed {}, has no values", quoted(name));
            if has_index || meaning(name) == HeadingKind::Values {
                return Err(invalid!("{empty}; fill it, or remove it"));
            }
            note.get_or_insert(format!("{empty}, and was dropped"));
        }
        Ok(note)
    }

    /// The heading without the cells above empty columns, so that each remaining name lines up with
    /// its values.
    pub fn over(&self, filled: &[bool], width: usize) -> Cow<'_, Self> {
        let mut heading = Cow::Borrowed(self);
        for (at, line) in self.lines.iter().enumerate() {
            if is_aligned(line, filled, width) {
                let kept = cells(line).zip(filled).filter(|(_, is_filled)| **is_filled);
                let kept: Vec<_> = kept
                    .map(|(cell, _)| [b"\"", cell, b"\""].concat())
                    .collect();
                heading.to_mut().lines[at] = kept.join(&separator(line).unwrap_or(b' '));
            }
        }
        heading
    }

    /// The number of names in the last line. Blanks may be inside one name.
    pub fn names(&self) -> usize {
        let is_separated = self.last_line().iter().any(|byte| b",;\t".contains(byte));
        let most = if is_separated { usize::MAX } else { 1 };
        fields(self.last_line(), Comma::Separates)
            .take(most)
            .count()
    }

    /// Whether the last line is like `node,load`, and not like `Load, in kN`.
    pub fn is_csv_header(&self) -> bool {
        self.is_comma_separated() && !self.last_line().windows(2).any(|pair| pair == b", ")
    }

    pub fn last_line(&self) -> &[u8] {
        self.lines.last().map_or(&[], Vec::as_slice)
    }

    /// Whether the first cell of the last line is empty or is a name for row numbers.
    pub fn starts_with_label(&self) -> bool {
        let first = cells(self.last_line()).next();
        first.is_some_and(|name| name.is_empty() || meaning(name) == HeadingKind::Labels)
    }

    /// The number of cells in the last line, with the blank ones that a spreadsheet pads it with.
    pub fn width(&self) -> usize {
        cells(self.last_line()).count()
    }

    pub fn is_comma_separated(&self) -> bool {
        separator(self.last_line()) == Some(b',')
    }

    /// The kind of heading above each of `width` columns, or `None` if no line has that many cells.
    pub fn columns(&self, width: usize) -> Option<Vec<HeadingKind>> {
        let from_lines = self.lines.iter().rev().filter_map(|line| row(line, width));
        let mut columns = from_lines.reduce(|below, above| {
            let pairs = below.into_iter().zip(above);
            pairs.map(|(below, above)| under(below, above)).collect()
        });
        if columns.is_none() {
            // A comment may be any prose, so only the names that are known count.
            let known = |kind| {
                if matches!(kind, HeadingKind::Other | HeadingKind::Series) {
                    HeadingKind::Nothing
                } else {
                    kind
                }
            };
            columns = row(&self.comment, width).map(|row| row.into_iter().map(known).collect());
        }
        columns
    }
}

/// Whether the first line of `text` is a heading or a comment, and not a row of values.
fn starts_above_rows(text: &[u8]) -> bool {
    let mut lines = lines(text);
    let Some(line) = lines.next() else {
        return false;
    };
    // With tabs, as with commas, an empty first cell is the heading of an index column.
    let is_over_index = |next: &[u8]| {
        let count = |line| number::words(line).count();
        !next.starts_with(b"\t") && count(next) == count(line) + 1
    };
    is_ignorable(line)
        || is_heading(line)
        || (line.starts_with(b"\t") && lines.next().is_some_and(is_over_index))
}

/// Whether `line` has as many cells as the first row, and some cells of that row are not `filled`.
fn is_aligned(line: &[u8], filled: &[bool], width: usize) -> bool {
    filled.len() > width
        && filled.iter().filter(|&&is_filled| is_filled).count() == width
        && separator(line).is_some()
        && cells(line).count() == filled.len()
}

/// Combines two headings of one column. The upper one may be a name or part of a title.
fn under(below: HeadingKind, above: HeadingKind) -> HeadingKind {
    match (below, above) {
        (HeadingKind::Blank, HeadingKind::Nothing) => below,
        (HeadingKind::Blank | HeadingKind::Nothing, _)
        | (HeadingKind::Other, HeadingKind::Values | HeadingKind::Series) => above,
        _ => below,
    }
}

/// Classifies each cell of `line`, if it has one cell for each column.
fn row(line: &[u8], width: usize) -> Option<Vec<HeadingKind>> {
    let all: Vec<_> = cells(line).take(width + SPARE_CELLS).collect();
    let mut cells = &all[..];
    while let [rest @ .., []] | [[], rest @ ..] = cells
        && cells.len() > width
    {
        cells = rest;
    }
    if cells.len() != width {
        return None;
    }
    let mut row: Vec<_> = cells.iter().map(|cell| meaning(cell)).collect();
    // A title like `Load vector` is no evidence that the first column holds values.
    match (separator(line), row[0]) {
        (Some(_), HeadingKind::Values | HeadingKind::Other)
            if cells[1..].iter().all(|cell| cell.is_empty()) =>
        {
            row[0] = HeadingKind::Nothing;
        }
        (None, HeadingKind::Values)
            if !line.contains(&b'"') && row.contains(&HeadingKind::Other) =>
        {
            row[0] = HeadingKind::Other;
        }
        _ => {}
    }
    for (kind, pair) in row.iter_mut().zip(cells.windows(2)) {
        if *kind == HeadingKind::Other && are_in_series(pair[0], pair[1]) {
            *kind = HeadingKind::Series;
        }
    }
    Some(row)
}

/// Whether two names differ only as `fx` and `fy` or `V1` and `V2` do.
fn are_in_series(name: &[u8], next: &[u8]) -> bool {
    let mut differences = name.iter().zip(next).filter(|(own, next)| own != next);
    let follows = |(own, next): (&u8, &u8)| {
        own.checked_add(1) == Some(*next) || (own.is_ascii_digit() && next.is_ascii_digit())
    };
    name.len() == next.len()
        && differences.next().is_some_and(follows)
        && differences.next().is_none()
}

/// Classifies a column's name by its words.
fn meaning(name: &[u8]) -> HeadingKind {
    let words = name
        .split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic())
        .filter(|word| !word.is_empty());
    let among = |list: &'static str| {
        move |word: &[u8]| number::words(list.as_bytes()).any(|w| w.eq_ignore_ascii_case(word))
    };
    let (is_label, is_value) = (among(LABEL_WORDS), among(VALUE_WORDS));
    match words.clone().next() {
        None if name.is_empty() => HeadingKind::Blank,
        None if name == b"#" => HeadingKind::Labels,
        None if name.iter().any(u8::is_ascii_digit) => HeadingKind::Other,
        // The dash that stands for no unit.
        None => HeadingKind::Nothing,
        _ if words.clone().all(is_label) => HeadingKind::Labels,
        _ if words.clone().any(is_value) && !words.clone().any(is_label) => HeadingKind::Values,
        _ => HeadingKind::Other,
    }
}
