//! Dirichlet rows, which fix the value of their unknown. Such a row has only a diagonal entry, or a
//! penalty so large that its other entries are lost in rounding.
//!
//! Each is solved exactly before the true residual is computed. A penalty row is also eliminated
//! from the iteration. So is a row with only a diagonal entry, if its column was not cleared.

use super::scan::{DiagonalScan, couplings, is_diagonal_only};
use crate::kernel::{Buffer, Comm, CsrView, Engine, Sell, buffer, checkpoint_at, zeroed_buffer};

/// A penalty row is a Dirichlet row if its diagonal entry is this many times each other entry.
const EXACT_PENALTY_RATIO: f64 = 1e13;
/// Its other entries must also be at most this many times the neighbours' diagonal entries.
const MODERATE: f64 = 1e3;

pub(super) struct DirichletRow {
    pub index: usize,
    pub diagonal: f64,
    pub is_diagonal_only: bool,
    /// The sum of the absolute values of the other entries in its column.
    pub column: f64,
}

pub(super) struct DirichletRows {
    /// In ascending order.
    pub rows: Buffer<DirichletRow>,
    /// The other rows that have an entry in the column of a Dirichlet row.
    pub coupled_rows: Buffer<u32>,
    /// Whether a row with only a diagonal entry has other entries in its column, so that A is not
    /// symmetric.
    pub has_kept_columns: bool,
    /// The number of Dirichlet rows in all processes, and whether any of them is eliminated.
    pub total: usize,
    pub is_any_eliminated: bool,
}

impl DirichletRows {
    pub fn none() -> Self {
        Self {
            rows: buffer(0),
            coupled_rows: buffer(0),
            has_kept_columns: false,
            total: 0,
            is_any_eliminated: false,
        }
    }

    pub fn find(engine: &mut Engine, a: CsrView<'_>, scan: &DiagonalScan) -> Self {
        let mut dirichlet = Self::none();
        let has_penalties =
            scan.penalised > scan.diagonal_only && scan.largest > EXACT_PENALTY_RATIO * scan.least;
        if (scan.diagonal_only == 0 && !has_penalties) || scan.diagonal_only == a.total() {
            return dirichlet;
        }
        let diagonals = &*a.extend(&scan.diagonal);
        let is_dirichlet = engine.collect(a.count(), a.values.len() / 4, |i| {
            let diagonal = diagonals[i];
            let is_negligible = |(j, value): (usize, f64)| {
                value.abs() <= (diagonal / EXACT_PENALTY_RATIO).min(MODERATE * diagonals[j])
            };
            let are_negligible = couplings(a, i).all(|entry| has_penalties && is_negligible(entry));
            u8::from(are_negligible && diagonal != 0.0 && diagonal.is_finite())
        });
        let rows = (0..a.count()).inspect(|&i| checkpoint_at(i));
        dirichlet.rows.extend(
            rows.filter(|&i| is_dirichlet[i] != 0)
                .map(|index| DirichletRow {
                    index,
                    diagonal: diagonals[index],
                    is_diagonal_only: is_diagonal_only(a, index),
                    column: 0.0,
                }),
        );
        let is_dirichlet = &*a.extend(&is_dirichlet);
        let entries = engine.map_rows(a.starts, |rows| {
            let mut found = buffer(0);
            for i in rows {
                checkpoint_at(i);
                // Few rows have such an entry, and the column indices alone rule out the others.
                if a.row(i)
                    .0
                    .iter()
                    .fold(0, |any, &j| any | is_dirichlet[j as usize])
                    != 0
                {
                    let entries = couplings(a, i).filter(|&(j, _)| is_dirichlet[j] != 0);
                    found.extend(entries.map(|(j, value)| (i as u32, j as u32, value)));
                }
            }
            found
        });
        let mut columns: Buffer<f64> = zeroed_buffer(a.column_count);
        for &(i, j, value) in entries.iter().flatten() {
            columns[j as usize] += value.abs();
            dirichlet.coupled_rows.push(i);
        }
        a.halo.inspect(|halo| halo.add_back(&mut columns, 1));
        dirichlet
            .rows
            .iter_mut()
            .for_each(|row| row.column = columns[row.index]);
        let has_column = |row: &DirichletRow| row.is_diagonal_only && row.column != 0.0;
        dirichlet.has_kept_columns = a.comm().any(dirichlet.rows.iter().any(has_column));
        dirichlet.total = a.comm().total(dirichlet.rows.len());
        let takes_out = dirichlet.eliminated().next().is_some();
        dirichlet.is_any_eliminated = a.comm().any(takes_out);
        dirichlet
    }

    /// Whether each row whose column was kept has a 1 on its diagonal, as a Dirichlet row usually has.
    pub fn are_unit_rows(&self, comm: &Comm) -> bool {
        let mut kept = self
            .rows
            .iter()
            .filter(|row| row.is_diagonal_only && row.column != 0.0);
        !comm.any(kept.any(|row| row.diagonal.abs() != 1.0))
    }

    /// The rows that are eliminated from the iteration.
    pub fn eliminated(&self) -> impl Iterator<Item = &DirichletRow> {
        self.rows.iter().filter(|row| self.is_eliminated(row))
    }

    fn is_eliminated(&self, row: &DirichletRow) -> bool {
        self.has_kept_columns || !row.is_diagonal_only
    }

    /// Zeroes the entries of the eliminated rows.
    pub fn erase(&self, vector: &mut [f64]) {
        self.eliminated().for_each(|row| vector[row.index] = 0.0);
    }
}

/// Solves these Dirichlet `rows` of `a` for their unknowns, in order.
pub(super) fn solve<'r>(
    rows: impl Iterator<Item = &'r DirichletRow>,
    (a, packed): (CsrView<'_>, &Sell),
    b: &[f64],
    x: &mut [f64],
) {
    let ghosts = packed.ghosts(x);
    for row in rows {
        let entry = |j: usize| *x.get(j).unwrap_or_else(|| &ghosts[j]);
        let others: f64 = couplings(a, row.index)
            .map(|(j, value)| value * entry(j))
            .sum();
        x[row.index] = (b[row.index] - others) / row.diagonal;
    }
}
