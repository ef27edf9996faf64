//! Rows that fix the value of their unknown: those with only a diagonal entry, and those with a
//! penalty beside which the others are lost in rounding.
//!
//! Each is solved on its own before x is judged, so its value is exact on any scale. A penalised
//! row is also taken out of the iteration, and so are the lone ones if their columns were kept.

use super::survey::{Survey, couplings, is_alone};
use crate::kernel::{Buffer, Comm, CsrView, Engine, Sell, buffer, checkpoint_at, zeroed_buffer};

/// A penalty is overwhelming if it is this many times each other entry of its row.
const OVERWHELMING: f64 = 1e13;
/// Those entries must not outweigh the neighbours' diagonals by more, or they would still matter.
const MODERATE: f64 = 1e3;

pub(super) struct Row {
    pub index: usize,
    pub diagonal: f64,
    pub is_lone: bool,
    /// The sum of the sizes of the other entries in its column.
    pub column: f64,
}

pub(super) struct Fixed {
    /// In ascending order.
    pub rows: Buffer<Row>,
    /// The rows with an entry in one of their columns.
    pub tied: Buffer<u32>,
    /// Whether a lone row has other entries in its column, so that A is not symmetric.
    pub has_kept_columns: bool,
    /// How many rows there are on all ranks, and whether the loops do not see some of those.
    pub total: usize,
    pub is_any_taken_out: bool,
}

impl Fixed {
    pub fn none() -> Self {
        Self {
            rows: buffer(0),
            tied: buffer(0),
            has_kept_columns: false,
            total: 0,
            is_any_taken_out: false,
        }
    }

    pub fn find(engine: &mut Engine, a: CsrView<'_>, survey: &Survey) -> Self {
        let mut fixed = Self::none();
        let has_penalties =
            survey.pinned > survey.lone && survey.largest > OVERWHELMING * survey.least;
        if (survey.lone == 0 && !has_penalties) || survey.lone == a.total() {
            return fixed;
        }
        let diagonals = &*a.extend(&survey.diagonal);
        let is_fixed = engine.collect(a.count(), a.values.len() / 4, |i| {
            let diagonal = diagonals[i];
            let is_lost = |(j, value): (usize, f64)| {
                value.abs() <= (diagonal / OVERWHELMING).min(MODERATE * diagonals[j])
            };
            let are_lost = couplings(a, i).all(|entry| has_penalties && is_lost(entry));
            u8::from(are_lost && diagonal != 0.0 && diagonal.is_finite())
        });
        let rows = (0..a.count()).inspect(|&i| checkpoint_at(i));
        fixed
            .rows
            .extend(rows.filter(|&i| is_fixed[i] != 0).map(|index| Row {
                index,
                diagonal: diagonals[index],
                is_lone: is_alone(a, index),
                column: 0.0,
            }));
        let is_fixed = &*a.extend(&is_fixed);
        let entries = engine.map_rows(a.starts, |rows| {
            let mut found = buffer(0);
            for i in rows {
                checkpoint_at(i);
                // Few rows have any, and this much is told without their values.
                if a.row(i)
                    .0
                    .iter()
                    .fold(0, |any, &j| any | is_fixed[j as usize])
                    != 0
                {
                    let entries = couplings(a, i).filter(|&(j, _)| is_fixed[j] != 0);
                    found.extend(entries.map(|(j, value)| (i as u32, j as u32, value)));
                }
            }
            found
        });
        let mut columns: Buffer<f64> = zeroed_buffer(a.column_count);
        for &(i, j, value) in entries.iter().flatten() {
            columns[j as usize] += value.abs();
            fixed.tied.push(i);
        }
        a.halo.inspect(|halo| halo.add_back(&mut columns, 1));
        fixed
            .rows
            .iter_mut()
            .for_each(|row| row.column = columns[row.index]);
        let has_column = |row: &Row| row.is_lone && row.column != 0.0;
        fixed.has_kept_columns = a.comm().any(fixed.rows.iter().any(has_column));
        fixed.total = a.comm().total(fixed.rows.len());
        let takes_out = fixed.taken_out().next().is_some();
        fixed.is_any_taken_out = a.comm().any(takes_out);
        fixed
    }

    /// Whether each row whose column was kept has a 1 on its diagonal, as a Dirichlet row usually has.
    pub fn are_unit_rows(&self, comm: &Comm) -> bool {
        let mut kept = self
            .rows
            .iter()
            .filter(|row| row.is_lone && row.column != 0.0);
        !comm.any(kept.any(|row| row.diagonal.abs() != 1.0))
    }

    /// The rows that the loops do not see.
    pub fn taken_out(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| self.is_taken_out(row))
    }

    fn is_taken_out(&self, row: &Row) -> bool {
        self.has_kept_columns || !row.is_lone
    }

    /// Zeroes the entries of the rows that are taken out.
    pub fn erase(&self, vector: &mut [f64]) {
        self.taken_out().for_each(|row| vector[row.index] = 0.0);
    }
}

/// Solves these fixed `rows` of `a` one after the other.
pub(super) fn solve<'r>(
    rows: impl Iterator<Item = &'r Row>,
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
