//! The lines above the numbers, and what they say of each column.

use super::fields::{is_filler, is_heading, split, unquote};
use crate::io::error::Result;
use crate::io::memory;
use crate::io::number;
use crate::io::stream::Text;

/// Names may have a few rows of units and the like below them.
const KEPT_LINES: usize = 4;
/// A line may have this many blank cells beside those of the columns.
const SPARE_CELLS: usize = 64;

/// A name made of these words alone, like `Node No.` or `Unnamed: 0`, heads row numbers.
const LABEL_WORDS: &str = "dof dofs eq eqn equation i id idx index label no node nodeid nodes nr \
                           num number point row rowid rownames rows unnamed vertex";
/// A name with one of these words, like `b1` or `dead load`, heads values.
const VALUE_WORDS: &str = "b dead f force live load loads q rhs source wind";

/// What a column's heading says that it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Says {
    /// There is no heading that matches the columns.
    Nothing,
    /// The other columns have names and this has none, as with the index of pandas or R.
    Blank,
    Labels,
    Values,
    /// A name that could stand for either.
    Other,
}

#[derive(Default)]
pub(super) struct Heading {
    /// The last few lines, from the top down.
    lines: Vec<Vec<u8>>,
    /// The last `#` comment, where NumPy and gnuplot put the names.
    comment: Vec<u8>,
    /// Whether the last line is `""`, which pandas and R write over a table without columns.
    pub is_bare_index: bool,
}

impl Heading {
    /// Reads up to the first row of numbers.
    pub fn read(text: &mut Text) -> Result<Self> {
        let mut heading = Self::default();
        let is_above = |line: &&[u8]| is_filler(line) || is_heading(line);
        while let Some(line) = text.skip_lines(|_| false)?.filter(is_above) {
            if !line.trim_ascii().is_empty() {
                heading.is_bare_index = line.trim_ascii() == b"\"\"";
            }
            if let Some(comment) = line.trim_ascii_start().strip_prefix(b"#") {
                heading.comment.clear();
                memory::append(&mut heading.comment, comment)?;
            } else if !is_filler(line) {
                let mut copy = Vec::new();
                memory::append(&mut copy, line)?;
                if heading.lines.len() == KEPT_LINES {
                    heading.lines.remove(0);
                }
                heading.lines.push(copy);
            }
            text.next_line()?;
        }
        Ok(heading)
    }

    pub fn last_line(&self) -> &[u8] {
        self.lines.last().map_or(&[], Vec::as_slice)
    }

    /// Whether the last line starts like a header over row numbers, however the rest is parted.
    pub fn starts_with_label(&self) -> bool {
        let first = cells(self.last_line()).next();
        first.is_some_and(|name| name.is_empty() || meaning(name) == Says::Labels)
    }

    /// The number of cells in the last line, with the blank ones that a spreadsheet pads it with.
    pub fn width(&self) -> usize {
        cells(self.last_line()).count()
    }

    pub fn is_parted_by_commas(&self) -> bool {
        separator(self.last_line()) == Some(b',')
    }

    /// What is said of each of `width` columns.
    pub fn columns(&self, width: usize) -> Option<Vec<Says>> {
        let from_lines = self.lines.iter().rev().filter_map(|line| row(line, width));
        let mut columns = from_lines.reduce(|below, above| {
            let pairs = below.into_iter().zip(above);
            pairs.map(|(below, above)| under(below, above)).collect()
        });
        if columns.is_none() {
            // A comment may be any prose, so only the names that are known count.
            let known = |says| {
                if says == Says::Other {
                    Says::Nothing
                } else {
                    says
                }
            };
            columns = row(&self.comment, width).map(|row| row.into_iter().map(known).collect());
        }
        columns
    }
}

/// Joins what two lines say of a column. The upper one may hold names or a title.
fn under(below: Says, above: Says) -> Says {
    match (below, above) {
        (Says::Blank, Says::Nothing) => below,
        (Says::Blank | Says::Nothing, _) | (Says::Other, Says::Values) => above,
        _ => below,
    }
}

/// What `line` says of each column, if it has a cell for each.
fn row(line: &[u8], width: usize) -> Option<Vec<Says>> {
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
    // A title like `Load vector` must not vouch for the first column.
    match (separator(line), row[0]) {
        (Some(_), Says::Values | Says::Other) if cells[1..].iter().all(|cell| cell.is_empty()) => {
            row[0] = Says::Nothing;
        }
        (None, Says::Values) if !line.contains(&b'"') && row.contains(&Says::Other) => {
            row[0] = Says::Other;
        }
        _ => {}
    }
    Some(row)
}

fn separator(line: &[u8]) -> Option<u8> {
    let present = |separator: &u8| split(line, |byte| byte == *separator).nth(1).is_some();
    b";\t,".iter().copied().find(present)
}

/// The cells of `line`, of which only those between separators may be empty.
fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separator = separator(line);
    split(line, move |byte| byte == separator.unwrap_or(b' '))
        .filter(move |cell| separator.is_some() || !cell.is_empty())
        .map(unquote)
}

fn meaning(name: &[u8]) -> Says {
    let words = name
        .split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic())
        .filter(|word| !word.is_empty());
    let among = |list: &'static str| {
        move |word: &[u8]| number::words(list.as_bytes()).any(|w| w.eq_ignore_ascii_case(word))
    };
    let (is_label, is_value) = (among(LABEL_WORDS), among(VALUE_WORDS));
    match words.clone().next() {
        None if name.is_empty() => Says::Blank,
        None if name == b"#" => Says::Labels,
        None if name.iter().any(u8::is_ascii_digit) => Says::Other,
        // The dash that stands for no unit.
        None => Says::Nothing,
        _ if words.clone().all(is_label) => Says::Labels,
        _ if words.clone().any(is_value) && !words.clone().any(is_label) => Says::Values,
        _ => Says::Other,
    }
}
