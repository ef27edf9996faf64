//! Rows that fix the value of their unknown: those with only a diagonal entry, and those with a
//! penalty beside which the others are lost in rounding.
//!
//! Each is solved on its own before x is judged, so its value is exact on any scale. A penalised
//! row is also taken out of the iteration, and so are the lone ones if their columns were kept.

use super::survey::{Survey, couplings, is_alone};
use crate::kernel::{Buffer, Engine, Rows, buffer, checkpoint_at, zeroed_buffer};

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
}

impl Fixed {
    pub fn none() -> Self {
        Self {
            rows: buffer(0),
            tied: buffer(0),
            has_kept_columns: false,
        }
    }

    pub fn find(engine: &mut Engine, a: Rows<'_>, survey: &Survey) -> Self {
        let mut fixed = Self::none();
        let has_penalties =
            survey.pinned > survey.lone && survey.largest > OVERWHELMING * survey.least;
        if (survey.lone == 0 && !has_penalties) || survey.lone == a.count() {
            return fixed;
        }
        // For each row, 1 + its place among the fixed ones, or 0.
        let mut places: Buffer<u32> = zeroed_buffer(a.count());
        for (index, &diagonal) in survey.diagonal.iter().enumerate() {
            checkpoint_at(index);
            let is_lost = |(j, value): (usize, f64)| {
                value.abs() <= (diagonal / OVERWHELMING).min(MODERATE * survey.diagonal[j])
            };
            let is_fixed = couplings(a, index).all(|entry| has_penalties && is_lost(entry));
            if is_fixed && diagonal != 0.0 && diagonal.is_finite() {
                fixed.rows.push(Row {
                    index,
                    diagonal,
                    is_lone: is_alone(a, index),
                    column: 0.0,
                });
                places[index] = fixed.rows.len() as u32;
            }
        }
        let columns = engine.map_rows(a.starts, |rows| {
            let mut found = buffer(0);
            for i in rows {
                checkpoint_at(i);
                // Few rows have any, and this much is told without their values.
                if a.row(i)
                    .0
                    .iter()
                    .fold(0, |any, &j| any | places[j as usize])
                    != 0
                {
                    let entries = couplings(a, i).filter(|&(j, _)| places[j] != 0);
                    found.extend(entries.map(|(j, value)| (i as u32, places[j] - 1, value)));
                }
            }
            found
        });
        for &(i, place, value) in columns.iter().flatten() {
            fixed.rows[place as usize].column += value.abs();
            fixed.tied.push(i);
        }
        fixed.has_kept_columns = fixed
            .rows
            .iter()
            .any(|row| row.is_lone && row.column != 0.0);
        fixed
    }

    /// The rows that the loops do not see.
    pub fn taken_out(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| self.is_taken_out(row))
    }

    pub fn takes_out(&self, index: usize) -> bool {
        let place = self.rows.binary_search_by_key(&index, |row| row.index);
        place.is_ok_and(|place| self.is_taken_out(&self.rows[place]))
    }

    fn is_taken_out(&self, row: &Row) -> bool {
        self.has_kept_columns || !row.is_lone
    }

    /// Zeroes the entries of the rows that are taken out.
    pub fn erase(&self, vector: &mut [f64]) {
        self.taken_out().for_each(|row| vector[row.index] = 0.0);
    }
}

impl Row {
    pub fn solve(&self, a: Rows<'_>, b: &[f64], x: &mut [f64]) {
        let others: f64 = couplings(a, self.index)
            .map(|(j, value)| value * x[j])
            .sum();
        x[self.index] = (b[self.index] - others) / self.diagonal;
    }
}
