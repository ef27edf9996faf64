//! The Matrix Market format.

mod fast_path;
mod fields;
pub(super) mod header;
pub(super) mod line;

use fields::is_ignorable;
use header::MarketHeader;
pub(super) use header::{is_banner, no_banner};
use line::ParsedBlock;

use super::assemble::{Symmetry, Triplets};
use super::contents::{Contents, ValueStorage};
use super::error::Result;
use super::memory;
use super::number::{CommaEvidence, Infinity, MAX_DIMENSION, words};
use super::stream::{Text, TextBudget, lines, parse_blocks};

/// Skips the blank and comment lines that may stand before a banner, and returns the next line.
pub(super) fn skip_to_banner<'t>(text: &'t mut Text) -> Result<Option<&'t [u8]>> {
    // A mistyped banner must not be skipped as a comment, or its size line would be read as data.
    let resembles_banner = |line: &[u8]| {
        let is_format = |word: &[u8]| {
            word.eq_ignore_ascii_case(b"coordinate") || word.eq_ignore_ascii_case(b"array")
        };
        line.trim_ascii_start().starts_with(b"%%") && words(line).any(is_format)
    };
    text.skip_lines(|line| is_ignorable(line) && !is_banner(line) && !resembles_banner(line))
}

/// Reads a file whose banner is the next line.
pub(super) fn read(text: &mut Text, infinity: Infinity) -> Result<Contents> {
    text.expect_short_lines();
    let header = MarketHeader::read(text, MAX_DIMENSION)?;
    let is_array = header.layout.indices == 0;
    let entry_size = if is_array {
        size_of::<f64>()
    } else {
        Triplets::ENTRY_SIZE
    };
    memory::check(header.entries, entry_size).map_err(|error| error.at(header.size_line))?;

    // Some writers give a `symmetric` array in full.
    let full = header.shape.0 as u64 * header.shape.1 as u64;
    let most = if is_array { full } else { header.entries };
    let mut collector = BlockCollector {
        header: &header,
        most: usize::try_from(most).unwrap_or(usize::MAX),
        entries: Triplets::default(),
        commas: CommaEvidence::default(),
        lines: text.line,
        budget: text.budget,
    };
    parse_blocks(
        text,
        |block, parsed: &mut ParsedBlock| parsed.parse(block, &header, infinity),
        |block, parsed| collector.collect(block, parsed),
    )?;

    let found = collector.entries.len() as u64;
    if found != header.entries && found != most {
        return Err(header.too_few(found).at(collector.lines));
    }
    collector.commas.check()?;
    let body = match header.symmetry {
        _ if !is_array => ValueStorage::Sparse(collector.entries),
        Symmetry::Symmetric | Symmetry::Skew if found < full => {
            ValueStorage::LowerTriangle(collector.entries.values)
        }
        _ => ValueStorage::Dense(collector.entries.values),
    };
    Ok(Contents {
        shape: header.shape,
        symmetry: header.symmetry,
        pattern: !header.layout.has_value,
        body,
        rhs: None,
        notes: Vec::new(),
    })
}

/// Concatenates the parsed blocks, and converts their line numbers to those of the file.
struct BlockCollector<'a> {
    header: &'a MarketHeader,
    most: usize,
    entries: Triplets,
    commas: CommaEvidence,
    lines: u64,
    budget: TextBudget,
}

impl BlockCollector<'_> {
    fn collect(&mut self, block: Result<&[u8]>, parsed: &mut ParsedBlock) -> Result<()> {
        let block = block.map_err(|error| error.at_unless_io(self.lines + 1))?;
        let room = self.most - self.entries.len();
        if parsed.entries.len() > room {
            let numbered = lines(block).zip(self.lines + 1..);
            let surplus = numbered.filter(|(line, _)| !is_ignorable(line)).nth(room);
            return Err(self
                .header
                .too_many()
                .at(surplus.map_or(self.lines, |(_, number)| number)));
        }
        self.commas
            .merge(std::mem::take(&mut parsed.commas), self.lines);
        self.lines += parsed.lines;
        if let Some(error) = parsed.error.take() {
            return Err(error.at(self.lines));
        }
        self.budget.credit_entries(parsed.entries.len());
        self.budget
            .charge_bytes(block.len())
            .map_err(|e| e.at(self.lines))?;
        let declared = usize::try_from(self.header.entries).unwrap_or(usize::MAX);
        self.entries.append(&parsed.entries, declared)
    }
}
