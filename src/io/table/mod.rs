//! Vectors as plain text or CSV: one column for each, or a single row.
//!
//! A comma may separate two values or mark decimals. From its first comma on, a file is therefore
//! parsed both ways. It is refused if both ways give vectors of the right length and no header
//! decides between them.

mod fields;
mod heading;
mod labels;
mod parser;
mod skipped_lines;
mod spelling;

pub(super) use fields::{Comma, fields, is_heading, is_ignorable};
use heading::Heading;
use parser::TableParser;

use super::contents::Contents;
use super::error::{ReadError, Result, invalid};
use super::number::Infinity;
use super::stream::Text;
use super::unsupported;

/// Rows past the expected length are counted, for the message, up to this many rows or bytes.
const SURPLUS_ROWS: usize = 1 << 21;
const SURPLUS_BYTES: usize = 64 << 20;

pub(super) fn read(text: &mut Text, n: usize, infinity: Infinity) -> Result<Contents> {
    let is_octave = unsupported::octave_type(text.lookahead()?).is_some();
    let (heading, mut skipped_lines) = Heading::read(text)?;
    let mut separating = Ok(TableParser::new(&heading, n, infinity));
    let mut decimal = None;
    let (mut rows, mut first_comma) = (0, 0);
    // One row too many is still parsed, so that a footer is reported as text and not as a wrong
    // length.
    while rows <= n {
        let Some((line, number)) = text.next_line()? else {
            break;
        };
        if is_octave && unsupported::starts_octave_variable(line) {
            return Err(invalid!("a second variable starts here; keep only one").at(number));
        }
        if is_ignorable(line) {
            skipped_lines.skip(line, number);
            continue;
        }
        skipped_lines.row();
        if let Ok(parser) = &separating
            && decimal.is_none()
            && line.contains(&b',')
        {
            decimal = Some(Ok(parser.fork()?));
            first_comma = number;
        }
        let parsers = [Some(&mut separating), decimal.as_mut()]
            .into_iter()
            .flatten();
        let Some(width) = parsers
            .filter_map(|parser| advance(parser, line, number))
            .max()
        else {
            rows = 0;
            break;
        };
        text.budget.credit_entries(width);
        rows += 1;
    }
    let surplus = if rows > n { count_surplus(text, n)? } else { 0 };

    let finish = |parser: Result<_>| TableParser::checked(parser?, surplus, &skipped_lines);
    // Under `node,load`, a row without its load does not make the commas of the others decimal.
    let is_ruled_out = |decimal: &TableParser| decimal.width == 1 && heading.is_csv_header();
    let mut parser = match decimal.filter(|decimal| !decimal.as_ref().is_ok_and(is_ruled_out)) {
        None => finish(separating)?,
        Some(decimal) => choose(finish(separating), finish(decimal), first_comma)?,
    };
    parser.notes.extend(skipped_lines.note());
    parser.into_contents()
}

/// Adds a row and returns its width, or `None` if this parser has failed on this or an earlier row.
fn advance(parser: &mut Result<TableParser>, line: &[u8], number: u64) -> Option<usize> {
    if let Err(error) = parser.as_mut().ok()?.add_row(line, number) {
        *parser = Err(error.at(number));
    }
    parser.as_ref().ok().map(|parser| parser.width)
}

fn count_surplus(text: &mut Text, n: usize) -> Result<usize> {
    let (mut rows, mut bytes) = (0, 0);
    while let Some((line, _)) = text.next_line()? {
        if is_ignorable(line) {
            continue;
        }
        rows += 1;
        bytes += line.len();
        if rows > SURPLUS_ROWS || bytes > SURPLUS_BYTES {
            return Err(invalid!(
                "the vector is longer than {}, but the matrix has {n} rows; \
                 check that the two files belong together",
                n + rows
            ));
        }
        text.budget.credit_entries(1);
    }
    Ok(rows)
}

/// Chooses between commas as separators and commas as decimal marks. If both parsers failed,
/// returns the error of the one that got further.
fn choose<'a>(
    separating: Result<TableParser<'a>>,
    decimal: Result<TableParser<'a>>,
    first_comma: u64,
) -> Result<TableParser<'a>> {
    // An error without a line number comes from a parser that reached the end of the file.
    let reached = |error: &ReadError| error.line().unwrap_or(u64::MAX);
    match (separating, decimal) {
        (Ok(separating), Ok(mut decimal)) => {
            if separating.width == decimal.width || separating.fits_heading() {
                Ok(separating)
            } else if decimal.fits_heading() {
                let note = "the commas were taken as decimal marks, to fit the heading";
                decimal.notes.push(note.into());
                Ok(decimal)
            } else {
                Err(invalid!(
                    "the commas could part columns or mark decimals; \
                     write decimal points, or add a header that names each column"
                )
                .at(first_comma))
            }
        }
        (Ok(parser), _) | (_, Ok(parser)) => Ok(parser),
        (Err(separating), Err(decimal)) if reached(&decimal) > reached(&separating) => Err(decimal),
        (Err(separating), Err(_)) => Err(separating),
    }
}
