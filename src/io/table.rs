//! Vectors as plain text or CSV: one column for each, or a single row.
//!
//! A comma may part two values or mark decimals. A file with commas is therefore read both ways,
//! and is refused if both readings give vectors of the right length.

use super::contents::{Body, Contents, wrong_length};
use super::error::{Result, invalid};
use super::memory;
use super::number::{self, Commas, Infinity, words};
use super::stream::Text;

/// How far past the expected length rows are counted, for the message.
const SURPLUS_ROWS: usize = 1 << 22;
/// Headings of a first column that numbers the rows. pandas and R leave it blank.
const LABEL_HEADINGS: [&[u8]; 6] = [b"", b"i", b"id", b"index", b"node", b"row"];

pub(super) fn read(text: &mut Text, n: usize, infinity: Infinity) -> Result<Contents> {
    let mut heading = Vec::new();
    while let Some(line) = text.skip_lines(is_filler)?.filter(|line| is_heading(line)) {
        heading.clear();
        memory::append(&mut heading, line, 0)?;
        text.next_line()?;
    }
    let mut parting = Ok(Table::new(Comma::Parts, &heading, n, infinity));
    let mut decimal = Ok(Table::new(Comma::MarksDecimals, &heading, n, infinity));
    let mut first_comma = None;
    while parting.is_ok() || decimal.is_ok() {
        let Some((line, number)) = text.next_line()? else {
            break;
        };
        if is_filler(line) {
            continue;
        }
        if line.contains(&b',') {
            first_comma.get_or_insert(number);
        }
        let mut taken = 0;
        for reading in [&mut parting, &mut decimal] {
            if let Ok(table) = reading {
                match table.add_row(line, number) {
                    Ok(count) => taken = count,
                    Err(error) => *reading = Err(error.at(number)),
                }
            }
        }
        text.allowance.earn(taken);
    }

    let finish = |reading: Result<Table>| reading.and_then(Table::checked);
    match (finish(parting), finish(decimal), first_comma) {
        (Ok(parting), Ok(decimal), Some(line)) => {
            match (parting.fits_heading(), decimal.fits_heading()) {
                (true, false) => parting.into_contents(),
                (false, true) => decimal.into_contents(),
                _ => Err(invalid!(
                    "the commas could part columns or mark decimals; \
                 write decimal points, or add a header that names each column"
                )
                .at(line)),
            }
        }
        (Ok(table), ..) | (_, Ok(table), _) => table.into_contents(),
        // The reading that got further is the likelier one. Without a line, it got to the end.
        (Err(parting), Err(decimal), _) => {
            let reached = |line: Option<u64>| line.unwrap_or(u64::MAX);
            Err(if reached(decimal.line()) > reached(parting.line()) {
                decimal
            } else {
                parting
            })
        }
    }
}

/// Comments, and rows without content, which spreadsheets write as bare separators.
fn is_filler(line: &[u8]) -> bool {
    matches!(words(line).next(), Some([b'%' | b'#', ..]))
        || words(line).flatten().all(|byte| b",;[]".contains(byte))
}

fn is_heading(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let Some(first) = fields(line, Comma::Parts).next() else {
        return true;
    };
    let start = first.iter().find(|byte| !b"+-.".contains(byte));
    !start.is_some_and(u8::is_ascii_digit) && number::any_real(first).is_none()
}

#[derive(Clone, Copy, PartialEq)]
enum Comma {
    Parts,
    MarksDecimals,
}

/// The fields of `line`, without quotes. Semicolons, commas or tabs part them, or else blanks.
fn fields(line: &[u8], comma: Comma) -> Box<dyn Iterator<Item = &[u8]> + '_> {
    let is_padding = |byte: &u8| b" []\x1a".contains(byte);
    let start = line.iter().take_while(|byte| is_padding(byte)).count();
    let ending = line[start..].iter().rev();
    let cut = ending
        .take_while(|byte| is_padding(byte) || b"\t,;".contains(byte))
        .count();
    let line = &line[start..line.len() - cut];

    let separators: &[u8] = if comma == Comma::Parts {
        b";,\t"
    } else {
        b";\t"
    };
    let Some(&separator) = separators.iter().find(|separator| line.contains(separator)) else {
        return Box::new(split_unquoted(line, b' ').flat_map(split_blanks));
    };
    let pieces = split_unquoted(line, separator);
    match separator {
        // Tabs also indent and align, so an empty piece between them is no field.
        b'\t' => Box::new(pieces.flat_map(split_blanks)),
        _ => Box::new(pieces.map(unquote)),
    }
}

fn split_unquoted(line: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut quoted = false;
    line.split(move |&byte| {
        quoted ^= byte == b'"';
        byte == separator && !quoted
    })
}

fn split_blanks(piece: &[u8]) -> impl Iterator<Item = &[u8]> {
    words(unquote(piece))
}

fn unquote(field: &[u8]) -> &[u8] {
    match field.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        field => field,
    }
}

/// One reading of the file.
struct Table {
    comma: Comma,
    n: usize,
    infinity: Infinity,
    headings: usize,
    /// Whether the first column is headed like row numbers, and has held them so far.
    numbered: bool,
    rows: usize,
    width: usize,
    /// Row after row, up to `n` of them.
    values: Vec<f64>,
    commas: Commas,
}

impl Table {
    fn new(comma: Comma, heading: &[u8], n: usize, infinity: Infinity) -> Self {
        let is_label = |name: &[u8]| LABEL_HEADINGS.iter().any(|h| h.eq_ignore_ascii_case(name));
        // A comma in a heading is never a decimal mark.
        let parted = heading.iter().any(|byte| b",;\t".contains(byte));
        Self {
            comma,
            n,
            infinity,
            headings: match fields(heading, Comma::Parts).count() {
                count if parted => count,
                count => count.min(1),
            },
            numbered: heading.starts_with(b"\t")
                || fields(heading, Comma::Parts).next().is_some_and(is_label),
            rows: 0,
            width: 0,
            values: Vec::new(),
            commas: Commas::default(),
        }
    }

    /// Returns the number of values kept.
    fn add_row(&mut self, line: &[u8], number: u64) -> Result<usize> {
        let before = self.values.len();
        let mut width = 0;
        for field in fields(line, self.comma) {
            if field.is_empty() {
                return Err(invalid!("column {} is empty; give it a value", width + 1));
            }
            let value = number::real(field, self.infinity)?;
            self.commas.note(field, number);
            if self.rows < self.n.max(1) {
                memory::append(&mut self.values, &[value], usize::MAX)?;
            }
            if width == 0 {
                let first = self.values[0];
                self.numbered &=
                    (first == 0.0 || first == 1.0) && value == first + self.rows as f64;
            }
            width += 1;
        }
        if self.rows > 0 && width != self.width {
            return Err(invalid!(
                "the rows differ in length: this one has {width} and those before have {}; \
                 fill every column, or add the banner if this is a Matrix Market file",
                self.width
            ));
        }
        self.width = width;
        self.rows += 1;
        if self.rows > self.n.saturating_add(SURPLUS_ROWS) {
            return Err(invalid!(
                "the vector is longer than {}, but the matrix has {} rows; \
                 check that the two files belong together",
                self.rows - 1,
                self.n
            ));
        }
        Ok((self.values.len() - before).max(1))
    }

    fn checked(self) -> Result<Self> {
        if self.rows == 0 {
            return Err(invalid!(
                "the file holds no row of numbers; give one value on each of {} lines",
                self.n
            ));
        }
        if self.rows != self.n && (self.rows, self.width) != (1, self.n) {
            return Err(wrong_length((self.rows, self.width), self.n));
        }
        self.commas.check()?;
        Ok(self)
    }

    fn fits_heading(&self) -> bool {
        self.headings == self.width
    }

    fn into_contents(self) -> Result<Contents> {
        let first = usize::from(self.numbered && self.width > 1 && self.rows == self.n);
        let mut values = memory::with_capacity(self.values.len())?;
        for column in first..self.width {
            values.extend(self.values[column..].iter().step_by(self.width));
        }
        Ok(Contents::general(
            (self.rows, self.width - first),
            Body::Dense(values),
        ))
    }
}
