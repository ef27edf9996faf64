//! The direct solve at the bottom of the hierarchy: a dense LDLᵀ that passes over null pivots.

use super::NULL;
use crate::precond::ScaledMatrix;

pub(crate) struct Coarsest {
    n: usize,
    /// Column by column: 1/D on the diagonal, or 0 for a null pivot, and L below it.
    factor: Vec<f64>,
}

impl Coarsest {
    pub fn new(a: ScaledMatrix<'_>, masses: &[f64]) -> Self {
        let (n, s) = (a.rows.count(), a.factors);
        let mut factor = vec![0.0; n * n];
        for j in 0..n {
            for (i, value) in a.rows.entries(j) {
                factor[j * n + i] = value * (s[i] * s[j]);
            }
        }
        // Elimination hands an unknown's rounding errors on to its neighbours.
        let mut masses = masses.to_vec();
        for j in 0..n {
            let (column, later) = factor[j * n..].split_at_mut(n);
            let is_null = column[j] <= NULL * (masses[j] * s[j] * s[j]);
            let inverse = if is_null { 0.0 } else { 1.0 / column[j] };
            column[j] = inverse;
            for (i, other) in (j + 1..).zip(later.chunks_exact_mut(n)) {
                let multiplier = column[i] * inverse;
                if multiplier != 0.0 {
                    for (entry, below) in other[i..].iter_mut().zip(&column[i..]) {
                        *entry -= multiplier * below;
                    }
                    masses[i] += (multiplier * s[j] / s[i]).abs().min(1.0) * masses[j];
                }
                column[i] = multiplier;
            }
        }
        Self { n, factor }
    }

    pub fn work(&self) -> usize {
        self.factor.len()
    }

    /// Solves Âz = r, and returns rᵀz.
    pub fn apply(&self, r: &[f64], z: &mut [f64]) -> f64 {
        let column = |j: usize| &self.factor[j * self.n..][j..self.n];
        z.copy_from_slice(r);
        for j in 0..self.n {
            let entry = z[j];
            for (z, l) in z[j + 1..].iter_mut().zip(&column(j)[1..]) {
                *z -= l * entry;
            }
            z[j] *= column(j)[0];
        }
        for j in (0..self.n).rev() {
            z[j] -= dot(&column(j)[1..], &z[j + 1..]);
        }
        dot(r, z)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
