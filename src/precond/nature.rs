//! What a sample of its rows says about a matrix.

use crate::{kernel::Rows, system::ScaledMatrix};

/// A coupling of Â this small is what an assembly leaves of a zero.
pub(super) const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct Nature {
    /// The share of Â's couplings, by size, that is positive.
    positive_share: f64,
    /// The share of the entries that is negligible.
    pub negligible_share: f64,
    /// Whether every diagonal entry about outweighs the rest of its row.
    pub is_dominant: bool,
    /// For a dominant matrix, a guess at Â's least eigenvalue: the diagonal's excess, times the
    /// share of the rows that have one. That is right for a shifted or a fixed grid.
    pub least_eigenvalue: f64,
    /// The number of interleaved fields, such as the three displacements of elasticity. Unknown
    /// `i` belongs to field `i % fields`, and each field's constant is nearly a null vector.
    pub fields: usize,
}

impl Nature {
    pub fn of(a: ScaledMatrix<'_>) -> Self {
        const SAMPLES: usize = 400;
        const LEEWAY: f64 = 0.02;
        let (mut positive, mut all, mut negligible, mut entries) = (0.0, 0.0, 0.0, 0.0);
        let (mut excess, mut with_excess, mut rows, mut is_dominant) = (0.0, 0.0, 0.0, true);
        for i in a.rows.sample(SAMPLES).filter(|&i| a.factors[i] > 0.0) {
            let mut own_excess = 1.0;
            for (j, value) in a
                .rows
                .entries(i)
                .filter(|&(j, _)| j != i && a.factors[j] > 0.0)
            {
                let coupling = value * (a.factors[i] * a.factors[j]);
                positive += coupling.max(0.0);
                all += coupling.abs();
                negligible += f64::from(coupling.abs() <= NEGLIGIBLE);
                own_excess -= value.abs() * a.factors[i] * a.factors[i];
            }
            entries += a.rows.row(i).0.len() as f64;
            is_dominant &= own_excess >= -LEEWAY;
            excess += own_excess.max(0.0);
            with_excess += f64::from(own_excess > 1e-6);
            rows += 1.0;
        }
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        Self {
            positive_share: share(positive, all),
            negligible_share: share(negligible, entries),
            is_dominant,
            least_eigenvalue: share(excess, rows) * share(with_excess, rows),
            fields: count_fields(a.rows),
        }
    }

    /// Whether nearly all couplings are negative, as aggregation expects.
    pub fn is_diffusive(&self) -> bool {
        self.positive_share <= 0.15
    }
}

fn count_fields(a: Rows<'_>) -> usize {
    const SAMPLES: usize = 64;
    const MOST: usize = 6;
    let sums_vanish = |i: usize, count: usize| {
        let mut sums = [0.0; MOST];
        a.entries(i)
            .for_each(|(j, value)| sums[(j as u32 % count as u32) as usize] += value);
        sums.iter().map(|sum| sum.abs()).sum::<f64>() < 0.02 * a.get(i, i)
    };
    let fits =
        |count: usize| 2 * a.sample(SAMPLES).filter(|&i| sums_vanish(i, count)).count() > SAMPLES;
    (2..=MOST).rev().find(|&count| fits(count)).unwrap_or(1)
}
