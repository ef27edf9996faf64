//! The banner and the size line.

use super::fields::{fields, is_ignorable};
use crate::io::assemble::Symmetry;
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::number::{self, words};
use crate::io::stream::Text;

const EXAMPLE: &str = "%%MatrixMarket matrix coordinate real symmetric";

/// The fields on the line of one entry.
#[derive(Clone, Copy)]
pub struct EntryLayout {
    /// Two for a matrix in `coordinate` format, one for such a vector, none for an `array`.
    pub indices: usize,
    pub has_value: bool,
}

pub struct MarketHeader {
    pub layout: EntryLayout,
    pub symmetry: Symmetry,
    pub shape: (usize, usize),
    pub entries: u64,
    pub size_line: u64,
}

/// Whether `line` is meant as a banner, even a malformed one.
pub fn is_banner(line: &[u8]) -> bool {
    let Some(word @ [b'%', ..]) = words(line).next() else {
        return false;
    };
    let name = &word[word.iter().take_while(|&&byte| byte == b'%').count()..];
    name.eq_ignore_ascii_case(b"matrixmarket")
}

pub fn no_banner(line: &[u8]) -> ReadError {
    if line.contains(&0) {
        return invalid!(
            "this is a binary file of an unknown format; export the matrix as Matrix Market, \
             or from MATLAB with `save -v7`"
        );
    }
    invalid!(
        "no Matrix Market banner or Harwell-Boeing header, but {}; \
         start the file with a line like `{EXAMPLE}`, or save a full matrix with `numpy.save`",
        quoted(line.trim_ascii())
    )
}

impl MarketHeader {
    pub fn too_few(&self, found: u64) -> ReadError {
        invalid!(
            "the file ends after {found} entries, but line {} calls for {}; \
             check that it is complete, or correct the size line",
            self.size_line,
            self.entries
        )
    }

    pub fn too_many(&self) -> ReadError {
        invalid!(
            "more entries than the {} that line {} calls for; correct the size line",
            self.entries,
            self.size_line
        )
    }

    /// Reads the banner, which must be the next line, and the size line. Neither dimension may
    /// exceed `most`.
    pub fn read(text: &mut Text, most: u64) -> Result<Self> {
        let (line, number) = text.next_line()?.unwrap_or_default();
        let banner = Banner::parse(line).map_err(|error| error.at(number))?;
        text.skip_lines(is_ignorable)?;
        match text.next_line()? {
            Some((line, number)) => banner
                .sized(line, number, most)
                .map_err(|error| error.at(number)),
            None => Err(invalid!(
                "the file ends before its size line, which gives {}; check that it is complete",
                banner.size_fields().1
            )
            .at(text.line)),
        }
    }
}

struct Banner {
    vector: bool,
    coordinate: bool,
    pattern: bool,
    symmetry: Symmetry,
}

impl Banner {
    fn parse(line: &[u8]) -> Result<Self> {
        let line = line.to_ascii_lowercase();
        let mut words = words(&line).skip(1);
        let mut next = || words.next().unwrap_or_default();
        let vector = match next() {
            b"matrix" => false,
            b"vector" => true,
            word => return Err(unknown(word, "object", "matrix or vector")),
        };
        let coordinate = match next() {
            b"coordinate" => true,
            b"array" => false,
            word => return Err(unknown(word, "format", "coordinate or array")),
        };
        let pattern = match next() {
            b"real" | b"double" | b"integer" | b"unsigned-integer" => false,
            b"pattern" if coordinate => true,
            b"complex" => return Err(crate::io::contents::complex()),
            word => return Err(unknown(word, "field", "real or integer")),
        };
        let symmetry = match next() {
            b"general" => Symmetry::General,
            word if vector => return Err(unknown(word, "symmetry", "general for a vector")),
            b"symmetric" | b"hermitian" => Symmetry::Symmetric,
            b"skew-symmetric" => Symmetry::Skew,
            word => return Err(unknown(word, "symmetry", "general or symmetric")),
        };
        Ok(Self {
            vector,
            coordinate,
            pattern,
            symmetry,
        })
    }

    fn size_fields(&self) -> (usize, &'static str) {
        match (self.vector, self.coordinate) {
            (false, true) => (3, "the numbers of rows, columns and entries"),
            (false, false) => (2, "the numbers of rows and columns"),
            (true, true) => (2, "the length and the number of entries"),
            (true, false) => (1, "the length"),
        }
    }

    fn sized(&self, line: &[u8], size_line: u64, most: u64) -> Result<MarketHeader> {
        let (count, meaning) = self.size_fields();
        let Some(fields) = fields(line, count) else {
            return Err(invalid!(
                "the size line must give {meaning}, but is {}; correct it or the banner's format",
                quoted(line.trim_ascii())
            ));
        };
        let rows = number::dimension_up_to(most, fields[0], "number of rows")?;
        let columns = match self.vector {
            true => 1,
            false => number::dimension_up_to(most, fields[1], "number of columns")?,
        };
        self.symmetry.check_shape((rows, columns))?;
        let n = rows as u64;
        let entries = match self.symmetry {
            _ if self.coordinate => number::whole(fields[count - 1], "number of entries")?,
            Symmetry::General => n.saturating_mul(columns as u64),
            Symmetry::Symmetric => n.saturating_mul(n + 1) / 2,
            Symmetry::Skew => n.saturating_mul(n.saturating_sub(1)) / 2,
        };
        Ok(MarketHeader {
            layout: EntryLayout {
                indices: if self.coordinate { count - 1 } else { 0 },
                has_value: !self.pattern,
            },
            symmetry: self.symmetry,
            shape: (rows, columns),
            entries,
            size_line,
        })
    }
}

fn unknown(word: &[u8], part: &str, choices: &str) -> ReadError {
    match word {
        [] => invalid!("the banner lacks its {part}; add {choices}, as in `{EXAMPLE}`"),
        _ => invalid!("the banner's {part} is {}; write {choices}", quoted(word)),
    }
}
