//! Eight vectors that are stored row by row, so that each has one SIMD lane.

use super::{Engine, LANES, TILE, Vector, array, padded};

/// The number of columns of a [`MultiVector`].
pub(crate) const COLUMNS: usize = LANES;

/// One number for each column.
pub(crate) type Row = [f64; COLUMNS];

/// Like a [`Vector`], it starts on a cache line and is padded with zeros to whole groups of rows.
pub(crate) struct MultiVector {
    entries: Vector,
    len: usize,
}

impl MultiVector {
    pub fn zeros(len: usize) -> Self {
        Self {
            entries: Vector::zeros(padded(len) * COLUMNS),
            len,
        }
    }

    /// The number of rows, without the padding.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn rows(&self) -> &[Row] {
        &self.padded()[..self.len]
    }

    pub fn rows_mut(&mut self) -> &mut [Row] {
        let len = self.len;
        &mut self.padded_mut()[..len]
    }

    pub(super) fn padded(&self) -> &[Row] {
        self.entries.as_chunks().0
    }

    pub(super) fn padded_mut(&mut self) -> &mut [Row] {
        self.entries.as_chunks_mut().0
    }

    /// Its storage as eight separate vectors, for a time in which it holds no rows.
    pub fn as_separate(&mut self) -> [&mut [f64]; COLUMNS] {
        let (len, mut rest) = (self.len, &mut *self.entries);
        array::from_fn(|_| &mut rest.split_off_mut(..padded(len)).expect("it has eight")[..len])
    }

    /// Makes its leading columns copies of these `vectors`, and the others zero.
    pub fn interleave(&mut self, engine: &mut Engine, vectors: &[&mut [f64]]) {
        let (len, work) = (self.len, COLUMNS * self.len);
        engine.update_chunks((self.padded_mut(), TILE), work, |tile, rows| {
            rows.fill([0.0; COLUMNS]);
            for (column, vector) in vectors.iter().enumerate().take(COLUMNS) {
                let entries = rows.iter_mut().zip(&vector[tile * TILE..len]);
                entries.for_each(|(row, &entry)| row[column] = entry);
            }
        });
    }

    /// Copies each column to one of the `vectors`.
    pub fn separate(&self, engine: &mut Engine, vectors: [&mut [f64]; COLUMNS]) {
        engine.reduce(
            (self.len, COLUMNS * self.len),
            vectors,
            [],
            |rows, vectors| {
                for (column, vector) in vectors.into_iter().enumerate() {
                    let entries = vector.iter_mut().zip(&self.rows()[rows.clone()]);
                    entries.for_each(|(entry, row)| *entry = row[column]);
                }
                []
            },
        );
    }
}
