//! Vectors as plain text or CSV: one column for each, or a single row.
//!
//! A comma may part two values or mark decimals. From its first comma on, a file is therefore read
//! both ways, and it is refused if both give vectors of the right length and no header decides.

mod fields;
mod gaps;
mod heading;
mod labels;
mod reading;
mod spelling;

pub(super) use fields::{Comma, fields, is_filler, is_heading};
use heading::Heading;
use reading::Reading;

use super::contents::Contents;
use super::error::{ReadError, Result, invalid};
use super::foreign;
use super::number::Infinity;
use super::stream::Text;

/// Rows past the expected length are counted, for the message, up to this many rows or bytes.
const SURPLUS_ROWS: usize = 1 << 21;
const SURPLUS_BYTES: usize = 64 << 20;

pub(super) fn read(text: &mut Text, n: usize, infinity: Infinity) -> Result<Contents> {
    let is_octave = foreign::octave_type(text.lookahead()?).is_some();
    let (heading, mut gaps) = Heading::read(text)?;
    let mut parting = Ok(Reading::new(&heading, n, infinity));
    let mut decimal = None;
    let (mut rows, mut first_comma) = (0, 0);
    // One row too many is still read, so that a footer is refused as what it is.
    while rows <= n {
        let Some((line, number)) = text.next_line()? else {
            break;
        };
        if is_octave && foreign::starts_octave_variable(line) {
            return Err(invalid!("a second variable starts here; keep only one").at(number));
        }
        if is_filler(line) {
            gaps.skip(line, number);
            continue;
        }
        gaps.row();
        if let Ok(reading) = &parting
            && decimal.is_none()
            && line.contains(&b',')
        {
            decimal = Some(Ok(reading.fork()?));
            first_comma = number;
        }
        let readings = [Some(&mut parting), decimal.as_mut()].into_iter().flatten();
        let Some(width) = readings
            .filter_map(|reading| advance(reading, line, number))
            .max()
        else {
            rows = 0;
            break;
        };
        text.allowance.earn(width);
        rows += 1;
    }
    let surplus = if rows > n { count_surplus(text, n)? } else { 0 };

    let finish = |reading: Result<_>| Reading::checked(reading?, surplus, &gaps);
    // Under `node,load`, a row without its load does not make the commas of the others decimal.
    let is_ruled_out = |decimal: &Reading| decimal.width == 1 && heading.is_csv_header();
    let mut reading = match decimal.filter(|decimal| !decimal.as_ref().is_ok_and(is_ruled_out)) {
        None => finish(parting)?,
        Some(decimal) => choose(finish(parting), finish(decimal), first_comma)?,
    };
    reading.notes.extend(gaps.note());
    reading.into_contents()
}

/// Adds a row, and returns its width unless the reading has failed, now or before.
fn advance(reading: &mut Result<Reading>, line: &[u8], number: u64) -> Option<usize> {
    if let Err(error) = reading.as_mut().ok()?.add_row(line, number) {
        *reading = Err(error.at(number));
    }
    reading.as_ref().ok().map(|reading| reading.width)
}

fn count_surplus(text: &mut Text, n: usize) -> Result<usize> {
    let (mut rows, mut bytes) = (0, 0);
    while let Some((line, _)) = text.next_line()? {
        if is_filler(line) {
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
        text.allowance.earn(1);
    }
    Ok(rows)
}

fn choose<'a>(
    parting: Result<Reading<'a>>,
    decimal: Result<Reading<'a>>,
    first_comma: u64,
) -> Result<Reading<'a>> {
    // A reading that failed without a line got to the end.
    let reached = |error: &ReadError| error.line().unwrap_or(u64::MAX);
    match (parting, decimal) {
        (Ok(parting), Ok(mut decimal)) => {
            if parting.width == decimal.width || parting.fits_heading() {
                Ok(parting)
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
        (Ok(reading), _) | (_, Ok(reading)) => Ok(reading),
        (Err(parting), Err(decimal)) if reached(&decimal) > reached(&parting) => Err(decimal),
        (Err(parting), Err(_)) => Err(parting),
    }
}
