//! Interpolates from the aggregates to their unknowns.

use super::{
    aggregate::{Aggregates, NONE},
    strength::Couplings,
};
use crate::kernel::{Engine, Sparse};

/// The most entries in a row. It bounds the fill of the coarse matrix.
const MAX_WEIGHTS: usize = 4;

/// The aggregates' indicators after one Jacobi step of this `weight` on the strong couplings. Where
/// a row of A sums to zero, its weights sum to one.
pub(super) fn smoothed(
    engine: &mut Engine,
    a: Couplings<'_>,
    aggregates: &Aggregates,
    weight: f64,
) -> Sparse {
    let parts = engine.map_rows(a.rows.starts, |rows| {
        let mut part =
            Sparse::with_capacity(aggregates.count, rows.len(), MAX_WEIGHTS * rows.len());
        let mut row = Vec::new();
        for i in rows {
            row.clear();
            if aggregates.of[i] != NONE {
                smoothed_row(a, &aggregates.of, i, weight, &mut row);
                keep_largest(&mut row, MAX_WEIGHTS);
            }
            part.push_row(row.iter().copied());
        }
        part
    });
    Sparse::from_parts(engine, parts)
}

#[inline]
fn smoothed_row(a: Couplings<'_>, of: &[u32], i: usize, weight: f64, row: &mut Vec<(usize, f64)>) {
    /// Bounds the search below in a dense row, whose further neighbours count as its own.
    const MAX_DISTINCT: usize = 32;
    row.push((of[i] as usize, 0.0));
    // The diagonal, with the weak couplings lumped into it.
    let mut diagonal = a
        .within_field(i)
        .filter(|&(j, _)| a.factors[j] != 0.0)
        .map(|(_, value)| value)
        .sum::<f64>()
        .max(0.0);
    for (j, coupling) in a.strong(i, a.survey(i, |_| false).threshold) {
        diagonal += coupling;
        let aggregate = of[j] as usize;
        match row.iter().position(|entry| entry.0 == aggregate) {
            Some(k) => row[k].1 += coupling,
            None if of[j] == NONE => {}
            None if row.len() < MAX_DISTINCT => row.push((aggregate, coupling)),
            None => row[0].1 += coupling,
        }
    }
    if diagonal == 0.0 {
        row.truncate(1);
        row[0].1 = 1.0;
    } else {
        let scale = weight / diagonal;
        row.iter_mut().for_each(|entry| entry.1 *= scale);
        row[0].1 += 1.0 - weight;
    }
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
