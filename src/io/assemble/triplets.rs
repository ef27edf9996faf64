//! Entries in any order, all in this process.

use std::ops::Range;

use rayon::prelude::*;

use crate::io::error::Result;
use crate::io::memory;

/// The entries that one parallel task looks at.
pub(super) const CHUNK: usize = 1 << 14;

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

    pub fn iter(&self, range: Range<usize>) -> impl Iterator<Item = (u32, u32, f64)> {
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

/// If `keys` ascend, where the run of each key below `count` starts, and where the last one ends.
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
