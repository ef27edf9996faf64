//! The small dense system that gives one row of FSAI's factor.

use std::array;

use crate::{
    kernel::{Buffer, buffer, zeroed_buffer},
    system::ScaledMatrix,
};

/// The most off-diagonal entries in a row of L. The work for a row grows with the cube of its
/// length.
const MAX_ENTRIES: usize = 20;
/// Entries of Â up to this size are left out of the pattern: they cost more than they gain.
const WEAK: f64 = 0.02;
/// A pivot of Â this small is lost in rounding.
const TINY_PIVOT: f64 = 1e-14;

const STRIDE: usize = (MAX_ENTRIES + 1).next_multiple_of(8);
/// A row of A this many times longer than the pattern is searched instead of scanned. Scanning a
/// dense row once for each of its neighbours would take quadratic time.
const LONG_ROW: usize = 16;

/// The dense system of one row: Â on the row's pattern, with the row itself last.
pub(super) struct LocalSystem {
    /// The columns in ascending order, each with the absolute value of its entry.
    pattern: Buffer<(usize, f64)>,
    /// For each column of Â, 1 + its position in the pattern, or 0 if it is not there.
    places: Buffer<u8>,
    /// `dense[1 + q][p]` is entry (p, q) for q ≤ p. Entries outside the pattern are written to
    /// `dense[0]`, which avoids a branch.
    dense: Box<[[f64; STRIDE]; MAX_ENTRIES + 2]>,
    solution: [f64; STRIDE],
}

impl LocalSystem {
    pub fn new(n: usize) -> Self {
        Self {
            pattern: buffer(STRIDE),
            places: zeroed_buffer(n),
            dense: Box::new([[0.0; STRIDE]; MAX_ENTRIES + 2]),
            solution: [0.0; STRIDE],
        }
    }

    /// Chooses the largest entries left of the diagonal, and the diagonal.
    pub fn choose_pattern(&mut self, a: ScaledMatrix<'_>, i: usize) {
        let s = a.factors;
        let left = a.rows.entries(i).take_while(|&(j, _)| j < i);
        let sizes = left.map(|(j, value)| (j, (value * (s[i] * s[j])).abs()));
        self.pattern.clear();
        self.pattern.extend(sizes.filter(|&(_, size)| size > WEAK));
        if self.pattern.len() > MAX_ENTRIES {
            self.pattern.select_nth_unstable_by(MAX_ENTRIES, |p, q| {
                q.1.total_cmp(&p.1).then(q.0.cmp(&p.0))
            });
            self.pattern.truncate(MAX_ENTRIES);
            self.pattern.sort_unstable_by_key(|&(j, _)| j);
        }
        self.pattern.push((i, 1.0));
    }

    pub fn gather(&mut self, a: ScaledMatrix<'_>) {
        let (s, size) = (a.factors, self.pattern.len());
        for (p, &(j, _)) in self.pattern.iter().enumerate() {
            self.places[j] = 1 + p as u8;
            self.dense[1 + p].as_chunks_mut::<8>().0[..size.div_ceil(8)].fill([0.0; 8]);
        }
        for (p, &(i, _)) in self.pattern.iter().enumerate() {
            if a.rows.row(i).0.len() > LONG_ROW * size {
                for (q, &(j, _)) in self.pattern[..p].iter().enumerate() {
                    self.dense[1 + q][p] = a.rows.get(i, j);
                }
            } else {
                for (j, value) in a.rows.entries(i).take_while(|&(j, _)| j < i) {
                    self.dense[usize::from(self.places[j])][p] = value;
                }
            }
        }
        for (q, &(j, _)) in self.pattern.iter().enumerate() {
            self.places[j] = 0;
            let column = &mut self.dense[1 + q];
            column[q] = 1.0;
            for (entry, &(i, _)) in column[q + 1..].iter_mut().zip(&self.pattern[q + 1..]) {
                *entry *= s[i] * s[j];
            }
        }
    }

    /// Computes the LDLᵀ factorisation in place. It updates whole groups of eight entries, so those
    /// above the diagonal are meaningless afterwards.
    #[inline(always)]
    pub fn factorise(&mut self) {
        let last = self.pattern.len() - 1;
        let columns = &mut self.dense[1..];
        for q in 0..last {
            let (column, later) = columns[q..=last].split_first_mut().expect("q is in range");
            // A column that depends linearly on the earlier ones is left out.
            let inverse = if column[q] > TINY_PIVOT {
                1.0 / column[q]
            } else {
                0.0
            };
            for (p, other) in (q + 1..).zip(later) {
                let multiplier = column[p] * inverse;
                for group in p / 8..last / 8 + 1 {
                    let (entries, below) = (
                        &mut other.as_chunks_mut::<8>().0[group],
                        column.as_chunks::<8>().0[group],
                    );
                    *entries = array::from_fn(|lane| entries[lane] - multiplier * below[lane]);
                }
            }
            column[q + 1..=last]
                .iter_mut()
                .for_each(|entry| *entry *= inverse);
        }
    }

    /// Returns the row of L, which is the last row of the local factor's inverse. The entry of D
    /// takes the place of its unit diagonal.
    pub fn solve(&mut self) -> impl Iterator<Item = (usize, f64)> {
        let (last, columns) = (self.pattern.len() - 1, &self.dense[1..]);
        let (row, pivot) = (&mut self.solution, columns[last][last]);
        row[last] = 1.0;
        for q in (0..last).rev() {
            let terms = columns[q][q + 1..=last].iter().zip(&row[q + 1..]);
            row[q] = -terms.map(|(l, x)| l * x).sum::<f64>();
        }
        if pivot > TINY_PIVOT {
            row[last] = 1.0 / pivot;
        } else {
            row[..last].fill(0.0);
        }
        self.pattern
            .iter()
            .map(|&(j, _)| j)
            .zip(row.iter().copied())
    }
}
