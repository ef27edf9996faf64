//! The Harwell-Boeing format and its successor, Rutherford-Boeing.
//!
//! A header of four or five lines is followed by the column pointers, the row indices, the values
//! and any right-hand sides. The header's line counts are often wrong, and are not relied on.

mod fortran;

use fortran::FortranFormat;

use super::assemble::{Symmetry, Triplets, expand_pointers};
use super::contents::{self, Contents, ValueStorage, VectorContents};
use super::error::{Result, invalid, quoted};
use super::memory;
use super::number::{self, words};
use super::stream::{Text, lines};

/// If `head` starts a file of this format, the number of lines before the one with the line counts.
pub(super) fn find_header(head: &[u8]) -> Option<usize> {
    let is_count = |word: &[u8]| word.iter().all(u8::is_ascii_digit);
    let is_type_line = |line: &[u8]| {
        let mut words = words(line);
        let code = words.next().unwrap_or_default().to_ascii_uppercase();
        matches!(
            code[..],
            [
                b'R' | b'C' | b'I' | b'P' | b'Q',
                b'S' | b'U' | b'H' | b'Z' | b'R',
                b'A' | b'E'
            ]
        ) && words.take(3).filter(|word| is_count(word)).count() == 3
    };
    lines(head).take(8).skip(1).position(is_type_line)
}

struct HarwellBoeingHeader {
    shape: (usize, usize),
    entries: u64,
    symmetry: Symmetry,
    pointers: FortranFormat,
    indices: FortranFormat,
    /// The format of the values, or `None` in a pattern file.
    values: Option<FortranFormat>,
    rhs: Option<Result<RhsHeader>>,
}

struct RhsHeader {
    values: FortranFormat,
    count: usize,
    /// The number of entries, if they are stored like the matrix and not in full.
    sparse_entries: Option<u64>,
}

pub(super) fn read(text: &mut Text, title_lines: usize) -> Result<Contents> {
    text.expect_short_lines();
    for _ in 0..title_lines {
        text.next_line()?;
    }
    let header = HarwellBoeingHeader::read(text).map_err(|error| error.at_unless_io(text.line))?;
    let entries = header.read_sparse(text, header.shape.1, header.entries, header.values.as_ref());
    let entries = entries.map_err(|error| match &header.rhs {
        // If the fifth header line is missing, the first line of pointers was taken for it. The
        // error in that header is then the real cause.
        Some(Err(earlier)) if !error.is_io() => earlier.clone(),
        _ => error,
    })?;
    let rhs = header
        .rhs
        .as_ref()
        .map(|rhs| header.read_rhs(text, rhs.as_ref().map_err(Clone::clone)?));

    // Starting guesses and solutions may follow right-hand sides.
    if rhs.is_none()
        && text
            .skip_lines(|line| words(line).next().is_none())?
            .is_some()
    {
        return Err(invalid!(
            "more follows the {} entries that the header calls for; \
             correct the header, or keep one matrix in a file",
            header.entries
        )
        .at(text.line + 1));
    }
    Ok(Contents {
        shape: header.shape,
        symmetry: header.symmetry,
        pattern: header.values.is_none(),
        body: ValueStorage::Sparse(entries),
        rhs,
        notes: Vec::new(),
    })
}

impl HarwellBoeingHeader {
    fn read(text: &mut Text) -> Result<Self> {
        let rhs_lines = match words(&header_line(text)?).nth(4) {
            Some(word) => number::whole(word, "number of right-hand side lines")?,
            None => 0,
        };

        let line = header_line(text)?;
        let mut fields = words(&line);
        let mut field = || fields.next().unwrap_or_default();
        let (has_values, symmetry) = parse_type(field())?;
        let rows = number::dimension(field(), "number of rows")?;
        let columns = number::dimension(field(), "number of columns")?;
        let entries = number::whole(field(), "number of entries")?;
        symmetry.check_shape((rows, columns))?;
        memory::check(entries, Triplets::ENTRY_SIZE)?;

        let line = header_line(text)?;
        let mut formats = fortran::formats(&line);
        let mut format = |what: &str| match formats.next() {
            Some(format) => FortranFormat::parse(format),
            None => Err(invalid!(
                "the Fortran format of the {what} is missing; add one like (16I5) or (4E20.12)"
            )),
        };
        let (pointers, indices) = (format("column pointers")?, format("row indices")?);
        let values = has_values.then(|| format("values")).transpose()?;
        let rhs = match rhs_lines {
            0 => None,
            _ => {
                let values = format("right-hand sides").map_err(|error| error.at(text.line));
                let line = header_line(text)?;
                let parse = |values| RhsHeader::parse(values, &line).map_err(|e| e.at(text.line));
                values.and_then(parse).transpose()
            }
        };
        Ok(Self {
            shape: (rows, columns),
            entries,
            symmetry,
            pointers,
            indices,
            values,
            rhs,
        })
    }

    fn read_sparse(
        &self,
        text: &mut Text,
        count: usize,
        entries: u64,
        values: Option<&FortranFormat>,
    ) -> Result<Triplets> {
        let starts = self.read_pointers(text, count, entries)?;
        let rows = self
            .indices
            .read_integers(text, entries, "row indices", |field| {
                number::index(field, "row index", self.shape.0)
            })?;
        let values = match values {
            Some(format) => format.read_reals(text, entries, "values")?,
            None => memory::ones(rows.len())?,
        };
        Ok(Triplets {
            columns: expand_pointers(&starts, rows.len())?,
            rows,
            values,
        })
    }

    /// The pointers of `count` columns, checked to rise from zero to `entries`.
    fn read_pointers(&self, text: &mut Text, count: usize, entries: u64) -> Result<Vec<usize>> {
        let mut previous = None;
        let convert = |field: &[u8]| {
            let pointer = number::whole(field, "column pointer")?;
            match previous.replace(pointer) {
                None if pointer != 1 => Err(invalid!(
                    "the first column pointer is {pointer}, but pointers are 1-based; start at 1"
                )),
                Some(previous) if pointer < previous => Err(invalid!(
                    "the column pointers fall from {previous} to {pointer}; \
                     check them against the header's size and formats"
                )),
                _ => Ok(usize::try_from(pointer - 1).unwrap_or(usize::MAX)),
            }
        };
        let pointers =
            self.pointers
                .read_integers(text, count as u64 + 1, "column pointers", convert)?;
        let spanned = pointers.get(count).copied().unwrap_or(0) as u64;
        if spanned != entries {
            return Err(invalid!(
                "the column pointers span {spanned} entries, but the header calls for {entries}; \
                 correct one of them"
            )
            .at(text.line));
        }
        Ok(pointers)
    }

    fn read_rhs(&self, text: &mut Text, rhs: &RhsHeader) -> Result<Box<VectorContents>> {
        let (rows, format) = (self.shape.0, &rhs.values);
        let body = match rhs.sparse_entries {
            Some(entries) => {
                ValueStorage::Sparse(self.read_sparse(text, rhs.count, entries, Some(format))?)
            }
            None => {
                let len = rows as u64 * rhs.count as u64;
                ValueStorage::Dense(format.read_reals(text, len, "right-hand side values")?)
            }
        };
        Contents::general((rows, rhs.count), body).into_vectors(rows, None)
    }
}

impl RhsHeader {
    fn parse(values: FortranFormat, line: &[u8]) -> Result<Option<Self>> {
        // The type has three letters, of which the later ones may be blank.
        let line = line.trim_ascii_start();
        let mut counts = words(line).skip_while(|word| word[0].is_ascii_alphabetic());
        let mut field = || counts.next().unwrap_or_default();
        let count = number::dimension(field(), "number of right-hand sides")?;
        let sparse_entries = match line.first() {
            Some(b'F' | b'f') => None,
            Some(b'M' | b'm') => Some(number::whole(field(), "number of their entries")?),
            _ => {
                return Err(invalid!(
                    "the right-hand sides' type must start with F or M, but the line is {}; \
                     correct it",
                    quoted(line)
                ));
            }
        };
        Ok((count > 0).then_some(Self {
            values,
            count,
            sparse_entries,
        }))
    }
}

/// Whether a matrix of this type, such as `RSA`, has values, and its symmetry.
fn parse_type(code: &[u8]) -> Result<(bool, Symmetry)> {
    match code.to_ascii_uppercase()[..] {
        [b'C', ..] => Err(contents::complex()),
        [field, symmetry, b'A'] => Ok((
            matches!(field, b'R' | b'I'),
            match symmetry {
                b'S' | b'H' => Symmetry::Symmetric,
                b'Z' => Symmetry::Skew,
                _ => Symmetry::General,
            },
        )),
        _ => Err(invalid!(
            "the type {} marks an elemental file, which is not read; assemble the matrix first",
            quoted(code)
        )),
    }
}

fn header_line(text: &mut Text) -> Result<Vec<u8>> {
    match text.next_line()? {
        Some((line, _)) => Ok(line.to_vec()),
        None => Err(invalid!(
            "the file ends inside its Harwell-Boeing header; check that it is complete"
        )),
    }
}
