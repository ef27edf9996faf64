//! Smooths the piecewise constant prolongation P₀ of an aggregation:
//!
//! ```text
//! P = (I − ω·D_F⁻¹·A_F)·P₀
//! ```
//!
//! A_F is A with its weak couplings added to the diagonal, and D_F is the diagonal of A_F.

use super::strength::Strength;
use crate::kernel::{Csr, Engine, Groups, Labels};

/// A row reaches at most this many aggregates, which bounds the linear search in a dense row. Its
/// further neighbours count towards its own aggregate.
const MAX_DISTINCT: usize = 32;

/// Returns P for ω = `damping`. Where a row of A sums to zero, that row of P sums to one. Each row
/// keeps at most `most` entries, which limits the fill of the coarse matrix.
pub(super) fn smoothed(
    engine: &mut Engine,
    strength: &Strength<'_>,
    Labels { of, count, .. }: &Labels,
    damping: f64,
    most: usize,
) -> Csr {
    let parts = engine.map_rows(strength.rows.starts, |rows| {
        let mut part = Csr::with_capacity(*count, rows.len(), most * rows.len());
        let mut row = Vec::new();
        for i in rows {
            row.clear();
            if of[i] != Groups::NONE {
                smoothed_row(strength, of, i, damping, &mut row);
                keep_largest(&mut row, most);
            }
            part.push_row(row.iter().copied());
        }
        part
    });
    Csr::from_parts(engine, parts)
}

#[inline]
fn smoothed_row(
    strength: &Strength<'_>,
    of: &[u32],
    i: usize,
    damping: f64,
    row: &mut Vec<(usize, f64)>,
) {
    row.push((of[i] as usize, 0.0));
    // The diagonal, with the weak couplings lumped into it.
    let mut diagonal = strength.rows.row(i).1.iter().sum::<f64>().max(0.0);
    for (j, coupling) in strength.of(i) {
        diagonal += coupling;
        let aggregate = of[j] as usize;
        match row.iter().position(|entry| entry.0 == aggregate) {
            Some(k) => row[k].1 += coupling,
            None if of[j] == Groups::NONE => {}
            None if row.len() < MAX_DISTINCT => row.push((aggregate, coupling)),
            None => row[0].1 += coupling,
        }
    }
    row.iter_mut()
        .for_each(|entry| entry.1 *= damping / diagonal);
    row[0].1 += 1.0 - damping;
}

/// Keeps the largest weights, scaled to the same sum, in ascending order of their columns.
#[inline]
fn keep_largest(row: &mut Vec<(usize, f64)>, most: usize) {
    if row.len() > most {
        let sum = |row: &[(usize, f64)]| row.iter().map(|entry| entry.1).sum::<f64>();
        // The unknown's own aggregate comes first, and stays.
        row[1..].sort_by(|p, q| q.1.total_cmp(&p.1));
        let scale = sum(row) / sum(&row[..most]);
        row.truncate(most);
        row.iter_mut().for_each(|entry| entry.1 *= scale);
    }
    row.sort_unstable_by_key(|entry| entry.0);
}
