//! A sparse matrix in coordinate (triplet) format, with its entries in any order.

use std::{iter::repeat_n, ops::Range};

use rayon::prelude::*;

use crate::io::error::Result;
use crate::io::memory;

/// How many entries one parallel task handles.
pub(super) const CHUNK: usize = 1 << 14;

/// A row and a column, both counted from zero, and a value.
pub type Entry = (u32, u32, f64);

/// Zero-based entries, in separate arrays so that two of them can become the CSR arrays.
#[derive(Default)]
pub struct Triplets {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Triplets {
    pub const ENTRY_SIZE: usize = 2 * size_of::<u32>() + size_of::<f64>();

    pub fn with_capacity(len: usize) -> Result<Self> {
        memory::check(len as u64, Self::ENTRY_SIZE)?;
        Ok(Self {
            rows: memory::with_capacity(len)?,
            columns: memory::with_capacity(len)?,
            values: memory::with_capacity(len)?,
        })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.columns.clear();
        self.values.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, row: u32, column: u32, value: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.values.push(value);
    }

    /// Like `push`, but returns an error if memory runs out.
    pub fn try_push(&mut self, row: u32, column: u32, value: f64) -> Result<()> {
        memory::push(&mut self.rows, row)?;
        memory::push(&mut self.columns, column)?;
        memory::push(&mut self.values, value)
    }

    /// Appends a `block`. The file's header has `declared` the final number of entries.
    pub fn append(&mut self, block: &Self, declared: usize) -> Result<()> {
        memory::append_declared(&mut self.rows, &block.rows, declared)?;
        memory::append_declared(&mut self.columns, &block.columns, declared)?;
        memory::append_declared(&mut self.values, &block.values, declared)
    }

    pub fn remove_first(&mut self) {
        self.rows.remove(0);
        self.columns.remove(0);
        self.values.remove(0);
    }

    /// The row and column of each entry from `start` on.
    pub fn positions(&self, start: usize) -> impl Iterator<Item = (u32, u32)> {
        self.iter(start..self.len()).map(|(i, j, _)| (i, j))
    }

    pub fn iter(&self, range: Range<usize>) -> impl Iterator<Item = Entry> {
        let positions = self.rows[range.clone()]
            .iter()
            .zip(&self.columns[range.clone()]);
        positions
            .zip(&self.values[range])
            .map(|((&row, &column), &value)| (row, column, value))
    }

    pub fn has_both_triangles(&self) -> bool {
        // A fold without an early exit vectorises.
        let any_greater = |left: &[u32], right: &[u32]| {
            let mut chunks = left.chunks(CHUNK).zip(right.chunks(CHUNK));
            chunks.any(|(l, r)| l.iter().zip(r).fold(false, |any, (l, r)| any | (l > r)))
        };
        any_greater(&self.rows, &self.columns) && any_greater(&self.columns, &self.rows)
    }
}

/// Expands the pointers of a compressed format into the row (or column) index of each entry. The
/// `starts` must rise from 0 to `len`.
pub fn expand_pointers(starts: &[usize], len: usize) -> Result<Vec<u32>> {
    let rows = (0..).zip(starts.windows(2));
    memory::collect(
        len,
        rows.flat_map(|(row, ends)| repeat_n(row, ends[1] - ends[0])),
    )
}

/// If `keys` are sorted, returns CSR-style pointers: where each key below `count` starts, and where
/// the last ends.
pub(super) fn run_starts(keys: &[u32], count: usize) -> Result<Option<Vec<usize>>> {
    let next_keys = keys.get(1..).unwrap_or_default();
    let chunks = keys.par_chunks(CHUNK).zip(next_keys.par_chunks(CHUNK));
    let ascend = |(keys, next): (&[u32], &[u32])| {
        keys.iter()
            .zip(next)
            .fold(true, |all, (key, next)| all & (key <= next))
    };
    if !chunks.all(ascend) {
        return Ok(None);
    }
    let mut starts = memory::zeros(count + 1)?;
    let fill = |(chunk, starts): (usize, &mut [usize])| {
        let first = chunk * CHUNK;
        let mut position = keys.partition_point(|&key| (key as usize) < first);
        for (key, start) in (first as u32..).zip(starts) {
            *start = position;
            position += keys[position..].iter().take_while(|&&k| k == key).count();
        }
    };
    starts.par_chunks_mut(CHUNK).enumerate().for_each(fill);
    Ok(Some(starts))
}
