//! The writers. Text has the shortest digits that read back to the same bits.

use std::io::{self, Write};

use super::assemble::equals_transpose;
use super::columns::Columns;
use crate::CsrMatrix;

const BUFFER: usize = 64 << 10;

/// Writes `columns` as a Matrix Market array. `writer` needs no buffering, and is flushed.
///
/// Infinities, which bounds may hold, are written as `inf` and `-inf`.
///
/// ```
/// use spgsolve::io::{Columns, write_vectors};
///
/// let mut file = Vec::new();
/// write_vectors(&mut file, &Columns::new(2, vec![0.1, -3.0]))?;
/// assert_eq!(file, b"%%MatrixMarket matrix array real general\n2 1\n0.1\n-3\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_vectors(writer: impl Write, columns: &Columns) -> io::Result<()> {
    VectorFormat::Market.write(writer, columns)
}

/// Writes `columns` as CSV without a header. `writer` needs no buffering, and is flushed.
///
/// ```
/// use spgsolve::io::{Columns, write_vectors_csv};
///
/// let mut file = Vec::new();
/// write_vectors_csv(&mut file, &Columns::new(2, vec![0.1, -3.0, 6.0, 7.5]))?;
/// assert_eq!(file, b"0.1,6.0\n-3.0,7.5\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_vectors_csv(writer: impl Write, columns: &Columns) -> io::Result<()> {
    VectorFormat::Csv.write(writer, columns)
}

/// Writes `columns` as a NumPy `.npy` file of shape (n,), or (n, k) if there are k > 1 of them.
/// `writer` needs no buffering, and is flushed.
pub fn write_vectors_npy(writer: impl Write, columns: &Columns) -> io::Result<()> {
    VectorFormat::Npy.write(writer, columns)
}

/// An output format for vectors. A file is a header and then one or more parts, each of which runs
/// through all rows: one part for each column, or a single part in CSV.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum VectorFormat {
    Market,
    Csv,
    Npy,
}

impl VectorFormat {
    fn write(self, mut writer: impl Write, columns: &Columns) -> io::Result<()> {
        writer.write_all(&self.header(columns.rows(), columns.count()))?;
        (0..self.parts(columns))
            .try_for_each(|part| self.write_part(&mut writer, columns, part))?;
        writer.flush()
    }

    pub fn header(self, n: usize, count: usize) -> Vec<u8> {
        match self {
            Self::Market => {
                format!("%%MatrixMarket matrix array real general\n{n} {count}\n").into()
            }
            Self::Csv => Vec::new(),
            Self::Npy => {
                let (shape, by_columns) = match count {
                    1 => (format!("({n},)"), "False"),
                    _ => (format!("({n}, {count})"), "True"),
                };
                let fields = format!(
                    "{{'descr': '<f8', 'fortran_order': {by_columns}, 'shape': {shape}, }}"
                );
                // Version 1.0, and a header of 118 bytes, which puts the values at a multiple of 64.
                [
                    b"\x93NUMPY\x01\x00\x76\x00",
                    format!("{fields:117}\n").as_bytes(),
                ]
                .concat()
            }
        }
    }

    pub fn parts(self, columns: &Columns) -> usize {
        if self == Self::Csv {
            1
        } else {
            columns.count()
        }
    }

    pub fn write_part(self, writer: impl Write, columns: &Columns, part: usize) -> io::Result<()> {
        let mut output = OutputBuffer::new(writer);
        for row in 0..columns.rows() {
            match self {
                Self::Market => output.end_line_with(columns.column(part)[row])?,
                Self::Npy => output.put(columns.column(part)[row].to_le_bytes())?,
                Self::Csv => {
                    for j in 0..columns.count() {
                        // Whole numbers keep their point, so that no comma can pass for a decimal mark.
                        output.put(zmij::Buffer::new().format(columns.column(j)[row]))?;
                        output.put(if j + 1 < columns.count() { "," } else { "\n" })?;
                    }
                }
            }
        }
        output.finish()
    }
}

/// Writes `matrix` in Matrix Market coordinate format: its lower triangle if it is exactly
/// symmetric, and otherwise every entry. `writer` needs no buffering, and is flushed.
pub fn write_matrix(writer: impl Write, matrix: &CsrMatrix) -> io::Result<()> {
    let (rows, columns) = matrix.shape();
    let symmetric = rows == columns
        && equals_transpose(&matrix.proper_indptr(), matrix.indices(), matrix.data());
    // The format lists a lower triangle by columns, which is the upper one by rows, transposed.
    let transpose = symmetric && matrix.is_csr();
    let entries = || {
        let all = matrix.iter().map(|(&value, (i, j))| match transpose {
            true => (j, i, value),
            false => (i, j, value),
        });
        all.filter(|&(row, column, _)| !symmetric || row >= column)
    };

    let mut output = OutputBuffer::new(writer);
    let symmetry = if symmetric { "symmetric" } else { "general" };
    writeln!(
        output.text,
        "%%MatrixMarket matrix coordinate real {symmetry}"
    )?;
    writeln!(output.text, "{rows} {columns} {}", entries().count())?;
    for (row, column, value) in entries() {
        output.index(row);
        output.index(column);
        output.end_line_with(value)?;
    }
    output.finish()
}

struct OutputBuffer<W> {
    writer: W,
    text: Vec<u8>,
}

impl<W: Write> OutputBuffer<W> {
    fn new(writer: W) -> Self {
        let text = Vec::new();
        Self { writer, text }
    }

    fn index(&mut self, index: u32) {
        let mut digits = itoa::Buffer::new();
        self.text
            .extend_from_slice(digits.format(u64::from(index) + 1).as_bytes());
        self.text.push(b' ');
    }

    fn end_line_with(&mut self, value: f64) -> io::Result<()> {
        let mut digits = zmij::Buffer::new();
        let digits = digits.format(value);
        self.text
            .extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        self.put("\n")
    }

    fn put(&mut self, bytes: impl AsRef<[u8]>) -> io::Result<()> {
        self.text.extend_from_slice(bytes.as_ref());
        if self.text.len() >= BUFFER {
            self.writer.write_all(&self.text)?;
            self.text.clear();
        }
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        self.writer.write_all(&self.text)?;
        self.writer.flush()
    }
}
