//! Rows that are written on a far larger scale than the rest, as penalties and unit rows are.
//!
//! Their entries of b can be so large that the stop rule is met while the other rows are unsolved.
//! A row's discount brings it down to the scale of the others.

use super::{
    fixed::Fixed,
    survey::{Survey, couplings, is_pinned},
};
use crate::kernel::{Engine, Ranks, Rows, Vector};

/// Above a gap in the diagonal of this many powers of two, up to a quarter of the rows stand apart.
const GAP: usize = 10;
/// Above a gap this wide, nine in ten may. No two materials differ so much.
const WIDE_GAP: usize = 20;

/// The discounts of a matrix, if any row has one.
pub(super) fn of_matrix(
    engine: &mut Engine,
    a: Rows<'_>,
    survey: &Survey,
    fixed: &Fixed,
) -> Option<Vector> {
    let has_range = survey.largest > f64::from(1 << GAP) * survey.least;
    let ceiling = has_range
        .then(|| ceiling(a.ranks(), &survey.diagonal))
        .flatten();
    if survey.pinned == a.total() || (survey.pinned == 0 && ceiling.is_none()) {
        return None;
    }
    let (mut discounts, diagonal) = (Vector::zeros(a.count()), &*a.extend(&survey.diagonal));
    engine.reduce(
        (a.count(), a.values.len() / 4),
        [&mut discounts],
        [],
        |rows, [discounts]| {
            for (i, discount) in rows.zip(discounts) {
                let d = diagonal[i];
                *discount = match ceiling {
                    // The size of its couplings is what the diagonal entry was before the penalty.
                    _ if is_pinned(a, i, d) => {
                        let size: f64 = couplings(a, i).map(|(_, value)| value.abs()).sum();
                        if size > 0.0 { (size / d).min(1.0) } else { 0.0 }
                    }
                    // The hub of a graph has a large diagonal entry too, but hands it all on.
                    Some(ceiling) if d > ceiling => {
                        let outward = couplings(a, i).filter(|&(j, _)| diagonal[j] <= ceiling);
                        let size: f64 = outward.map(|(_, value)| value.abs()).sum();
                        (size.max(ceiling) / d).min(1.0)
                    }
                    _ => 1.0,
                };
            }
            []
        },
    );
    for row in &fixed.rows {
        discounts[row.index] = (row.column / row.diagonal.abs()).min(1.0);
    }
    Some(discounts)
}

/// The discounts of rows of which only these `sizes` are known, if any row has one.
pub(super) fn of_sizes(engine: &mut Engine, sizes: &[f64]) -> Option<Vector> {
    let ceiling = ceiling(engine.ranks(), sizes)?;
    let mut discounts = Vector::zeros(sizes.len());
    engine.update([&mut discounts], |rows, [discounts]| {
        for (discount, size) in discounts.iter_mut().zip(&sizes[rows]) {
            *discount = (ceiling / size.abs()).min(1.0);
        }
    });
    Some(discounts)
}

/// The power of two just above the ordinary `sizes`, if others stand apart above it.
fn ceiling(ranks: &Ranks, sizes: &[f64]) -> Option<f64> {
    let mut counts = [0.0; 1 << 11];
    for size in sizes.iter().filter(|size| size.is_normal()) {
        counts[(size.abs().to_bits() >> 52) as usize] += 1.0;
    }
    ranks.sum_all(&mut counts);
    let counts = counts.map(|count| count as usize);
    let total: usize = counts.iter().sum();
    let (mut below, mut last) = (0, 0);
    for (exponent, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        let (gap, above) = (exponent - last, total - below);
        if (gap > GAP && 4 * above <= total) || (gap > WIDE_GAP && 10 * above <= 9 * total) {
            return Some(f64::from_bits((last as u64 + 1) << 52));
        }
        (below, last) = (below + count, exponent);
    }
    None
}
