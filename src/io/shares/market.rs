//! Matrix Market across ranks. In each round every rank parses the next piece of the text. It reads
//! that itself from a plain file that all can open, and otherwise gets it from the first rank.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
};

use super::scattered::{MAX_ROWS, SYMMETRIES, ScatteredEntries, broadcast_numbers};
use crate::io::market::{
    header::{EntryLayout, MarketHeader, is_banner},
    line::ParsedBlock,
};
use crate::{
    io::{
        assemble::Triplets,
        error::{ReadError, Result},
        memory,
        number::{CommaEvidence, Infinity, words},
        stream::{Decompressed, MAX_LINE, Text, split_line},
    },
    kernel::Comm,
};

/// The most bytes of a plain file that a rank parses in one round.
const PIECE: u64 = 4 << 20;

/// Whether a file that starts with `head` can be read in shares. A symmetric `array` cannot.
pub fn can_read(head: &[u8]) -> bool {
    let banner = split_line(head).0;
    let has = |word: &[u8]| words(banner).any(|own| own.eq_ignore_ascii_case(word));
    head.starts_with(b"%") && is_banner(banner) && (has(b"coordinate") || has(b"general"))
}

/// Reads the file at `path`. Only the first rank passes its `bytes`.
pub fn read(
    comm: &Comm,
    bytes: Option<&mut Decompressed>,
    path: &Path,
    infinity: Infinity,
) -> Result<ScatteredEntries> {
    let size = || {
        path.metadata()
            .ok()
            .filter(|found| found.is_file())
            .map_or(0, |found| found.len())
    };
    let is_plain = bytes.as_ref().is_some_and(|bytes| !bytes.compressed);
    let mut text = bytes.map(|bytes| Text::new(bytes, MAX_LINE)).transpose()?;
    let own_header = text
        .as_mut()
        .map(|text| MarketHeader::read(text, MAX_ROWS))
        .transpose()?;
    let header = broadcast_header(comm, own_header);
    let [start, end] = broadcast_numbers(
        comm,
        text.as_ref()
            .map(|text| [text.offset, if is_plain { size() } else { 0 }]),
    );
    let file = File::open(path).ok().filter(|_| end > 0 && size() == end);
    let mut source = match (comm.any(file.is_none()), file) {
        (false, Some(file)) => TextSource::File {
            file,
            left: start..end,
        },
        _ => TextSource::Stream(text),
    };
    memory::check(header.entries / comm.count() as u64, Triplets::ENTRY_SIZE)
        .map_err(|error| error.at(header.size_line))?;

    let mut scattered = ScatteredEntries {
        symmetry: header.symmetry,
        is_pattern: !header.layout.has_value,
        is_array: header.layout.indices == 0,
        ..ScatteredEntries::general(header.shape)
    };
    let (mut parsed, mut piece, mut commas) =
        (ParsedBlock::default(), Vec::new(), CommaEvidence::default());
    let (mut lines, mut found) = (header.size_line, 0);
    while source
        .next_piece(comm, &mut piece)
        .map_err(|error| error.at_unless_io(lines + 1))?
    {
        parsed.parse(&piece, &header, infinity);
        let entries = &parsed.entries;
        // Both ranges run from the start of this rank's piece to the end of the round, counted in
        // lines and in entries.
        let [own_lines, own_entries] = [
            (lines, parsed.lines),
            (found, (entries.len() + parsed.wide.len()) as u64),
        ]
        .map(|(before, own)| {
            let all = comm.all_to_all(&vec![own; comm.count()]);
            before + all[..comm.own()].iter().sum::<u64>()..before + all.iter().sum::<u64>()
        });
        if let Some(error) = parsed.error.take() {
            return Err(error.at(own_lines.start + parsed.lines));
        }
        // After a parse error on any rank the counts are too small, and must not cause a second
        // error.
        comm.check_no_rank_failed();
        commas.merge(std::mem::take(&mut parsed.commas), own_lines.start);
        if let TextSource::Stream(Some(text)) = &mut source {
            text.budget
                .credit_entries((own_entries.end - found) as usize);
        }
        (lines, found) = (own_lines.end, own_entries.end);
        if found > header.entries {
            return Err(header.too_many());
        }
        if header.layout.indices == 0 {
            let (rows, values) = (header.shape.0 as u64, entries.values.iter());
            scattered.extend(
                (own_entries.start..)
                    .zip(values)
                    .map(|(k, &value)| (k % rows, k / rows, value)),
            );
        } else {
            let narrow = entries
                .iter(0..entries.len())
                .map(|(i, j, value)| (i.into(), j.into(), value));
            scattered.extend(narrow.chain(parsed.wide.iter().copied()));
        }
    }
    if found < header.entries {
        return Err(header.too_few(found).at(lines));
    }
    commas.decimal = comm.any(commas.decimal);
    commas.check().map(|()| scattered)
}

fn broadcast_header(comm: &Comm, own: Option<MarketHeader>) -> MarketHeader {
    let numbers = own.map(
        |MarketHeader {
             layout,
             symmetry,
             shape,
             entries,
             size_line,
         }| {
            let [indices, symmetry, rows, columns] =
                [layout.indices, symmetry as usize, shape.0, shape.1].map(|n| n as u64);
            [
                indices,
                layout.has_value.into(),
                symmetry,
                rows,
                columns,
                entries,
                size_line,
            ]
        },
    );
    let [
        indices,
        has_value,
        symmetry,
        rows,
        columns,
        entries,
        size_line,
    ] = broadcast_numbers(comm, numbers);
    MarketHeader {
        layout: EntryLayout {
            indices: indices as usize,
            has_value: has_value != 0,
        },
        symmetry: SYMMETRIES[symmetry as usize],
        shape: (rows as usize, columns as usize),
        entries,
        size_line,
    }
}

enum TextSource<'a> {
    File {
        file: File,
        left: Range<u64>,
    },
    /// The first rank reads the text and sends it on. The other ranks hold `None`.
    Stream(Option<Text<'a>>),
}

impl TextSource<'_> {
    /// Gives each rank its next `piece` of whole lines. Returns false at the end of the file.
    fn next_piece(&mut self, comm: &Comm, piece: &mut Vec<u8>) -> Result<bool> {
        piece.clear();
        match self {
            Self::File { left, .. } if left.is_empty() => Ok(false),
            Self::File { file, left } => {
                let len = (left.end - left.start)
                    .div_ceil(comm.count() as u64)
                    .min(PIECE);
                let cut = |rank: usize| left.end.min(left.start + len * rank as u64);
                let (start, end) = (
                    line_start(file, cut(comm.own()))?,
                    line_start(file, cut(comm.own() + 1))?,
                );
                read_at(file, start..end, piece)?;
                left.start = cut(comm.count());
                Ok(true)
            }
            Self::Stream(text) => {
                let (mut all, mut counts) = (Vec::new(), vec![0; comm.count()]);
                if let Some(text) = text {
                    for count in &mut counts {
                        text.next_block(piece)?;
                        // Only one rank's part is charged, since a whole round could exhaust the
                        // budget before its entries are credited.
                        text.budget.charge_bytes(piece.len() / comm.count())?;
                        memory::append(&mut all, piece)?;
                        *count = piece.len() as u64;
                    }
                }
                piece.clear();
                piece.extend_from_slice(&comm.all_to_all_v(&counts, &all).0);
                Ok(comm.any(!all.is_empty()))
            }
        }
    }
}

/// The offset of the first line that starts at or after `position`, which must not be 0.
fn line_start(file: &mut File, position: u64) -> Result<u64> {
    let mut bytes = Vec::new();
    for len in [4096, MAX_LINE as u64 + 2] {
        bytes.clear();
        read_at(file, position - 1..position - 1 + len, &mut bytes)?;
        let rest = split_line(&bytes).1;
        if !rest.is_empty() || (bytes.len() as u64) < len {
            return Ok(position - 1 + (bytes.len() - rest.len()) as u64);
        }
    }
    Err(ReadError::long_line(MAX_LINE))
}

fn read_at(file: &mut File, range: Range<u64>, bytes: &mut Vec<u8>) -> Result<()> {
    let read = file
        .seek(SeekFrom::Start(range.start))
        .and_then(|_| file.take(range.end - range.start).read_to_end(bytes));
    read.map(drop).map_err(|error| ReadError::system(&error))
}
