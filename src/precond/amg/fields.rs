//! Tells the interleaved fields of a system apart, such as the three displacements of elasticity.
//!
//! There, each field's constant is nearly a null vector, so an aggregate must not mix fields.

use crate::kernel::Rows;

/// The number of fields, if unknown `i` belongs to field `i % count`, and else 1.
pub(crate) fn count(a: Rows<'_>) -> usize {
    const SAMPLES: usize = 128;
    const MOST: usize = 6;
    let sums_vanish = |i: usize, count: usize| {
        let mut sums = [0.0; MOST];
        a.entries(i).for_each(|(j, value)| sums[j % count] += value);
        sums.iter().map(|sum| sum.abs()).sum::<f64>() < 0.02 * a.get(i, i)
    };
    let fits =
        |count: usize| 2 * a.sample(SAMPLES).filter(|&i| sums_vanish(i, count)).count() > SAMPLES;
    (2..=MOST).rev().find(|&count| fits(count)).unwrap_or(1)
}
