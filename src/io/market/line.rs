//! Parses a block of entries. Regular lines take the fast path, and all others a slower, tolerant
//! one.

use super::fast_path::parse_regular_lines;
use super::fields::{fields, is_ignorable};
use super::header::MarketHeader;
use crate::io::assemble::Triplets;
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::number::{self, CommaEvidence, Infinity, words};
use crate::io::stream::split_line;

/// The contents of one block, up to its first error. Lines are counted from the start of the block.
#[derive(Default)]
pub struct ParsedBlock {
    /// An array fills only the values.
    pub entries: Triplets,
    /// The entries with an index beyond 32 bits, which only a distributed matrix can have.
    pub wide: Vec<(u64, u64, f64)>,
    pub lines: u64,
    pub commas: CommaEvidence,
    pub error: Option<ReadError>,
}

impl ParsedBlock {
    pub fn parse(&mut self, mut block: &[u8], header: &MarketHeader, infinity: Infinity) {
        self.entries.clear();
        self.wide.clear();
        self.lines = 0;
        let parse_regular = match (header.layout.indices, header.layout.has_value) {
            (0, _) => parse_regular_lines::<0, true>,
            (1, true) => parse_regular_lines::<1, true>,
            (1, false) => parse_regular_lines::<1, false>,
            (_, true) => parse_regular_lines::<2, true>,
            (_, false) => parse_regular_lines::<2, false>,
        };
        while self.error.is_none() {
            let before = self.entries.len();
            block = parse_regular(block, header.shape, &mut self.entries);
            self.lines += (self.entries.len() - before) as u64;
            if block.is_empty() {
                break;
            }
            let (line, rest) = split_line(block);
            block = rest;
            self.lines += 1;
            self.error = self.parse_irregular_line(line, header, infinity).err();
        }
    }

    fn parse_irregular_line(
        &mut self,
        line: &[u8],
        header: &MarketHeader,
        infinity: Infinity,
    ) -> Result<()> {
        if is_ignorable(line) {
            return Ok(());
        }
        let (indices, has_value) = (header.layout.indices, header.layout.has_value);
        let count = indices + usize::from(has_value);
        let Some(fields) = fields(line, count) else {
            return Err(wrong_fields(line, indices, has_value));
        };
        let (mut row, mut column, mut value) = (0, 0, 1.0);
        if indices > 0 {
            row = number::wide_index(fields[0], "row index", header.shape.0)?;
        }
        if indices > 1 {
            column = number::wide_index(fields[1], "column index", header.shape.1)?;
        }
        if has_value {
            value = number::real(fields[indices], infinity)?;
            self.commas.note(fields[indices], self.lines);
        }
        match (indices, u32::try_from(row), u32::try_from(column)) {
            (0, ..) => self.entries.values.push(value),
            (_, Ok(row), Ok(column)) => self.entries.push(row, column, value),
            _ => self.wide.push((row, column, value)),
        }
        Ok(())
    }
}

fn wrong_fields(line: &[u8], indices: usize, has_value: bool) -> ReadError {
    let expected = match (indices, has_value) {
        (0, _) => "one value",
        (1, true) => "an index and a value",
        (1, false) => "one index",
        (_, true) => "a row, a column and a value",
        (_, false) => "a row and a column",
    };
    let remedy = match words(line).count() > indices + usize::from(has_value) {
        true => "remove the trailing text, or correct the banner",
        false => "complete the line, with blanks between the numbers",
    };
    let line = quoted(line.trim_ascii());
    invalid!("expected {expected}, but found {line}; {remedy}")
}
