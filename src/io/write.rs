//! Matrix Market output, with the shortest digits that read back to the same bits.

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
    let mut output = Output::new(writer);
    writeln!(output.text, "%%MatrixMarket matrix array real general")?;
    writeln!(output.text, "{} {}", columns.rows(), columns.count())?;
    for &value in columns.values() {
        output.end_line_with(value)?;
    }
    output.finish()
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

    let mut output = Output::new(writer);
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

struct Output<W> {
    writer: W,
    text: Vec<u8>,
}

impl<W: Write> Output<W> {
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
        self.text.push(b'\n');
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
