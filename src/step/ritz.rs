//! Estimates of λ_max from the moments of the last three gradients.
//!
//! Since g′ = (I − αA)g, the moments m_p = gᵀAᵖg of successive gradients are tied by
//! m′_p = m_p − 2α·m_{p+1} + α²·m_{p+2}. Read backwards, each later gradient adds two moments to
//! an earlier one. Six moments fix the 3 × 3 Lanczos matrix, whose eigenvalues are Ritz values of A.

use std::ops::{Add, Mul};

use super::Moments;

/// The most gradients used. A fourth saves 3% on clustered spectra and costs as much on others.
pub(super) const DEPTH: usize = 3;

/// The moments of a gradient, and the step that was taken along it.
pub(super) type PastGradient = (Moments, f64);

/// The reciprocal of the largest Ritz value on the span of successive gradients, oldest first.
///
/// There is none if cancellation has left too few digits, or if the gradients do not follow from
/// one another, as after a projection or a refresh.
pub(super) fn shortest_step(records: &[PastGradient]) -> Option<f64> {
    let unit = records.first()?.0.sd();
    let moments = extended_moments(records, unit);
    let step = unit / LanczosMatrix::new(moments, records.len())?.largest_eigenvalue();
    (step > 0.0 && step.is_finite()).then_some(step)
}

/// A number, and a rough bound on its error.
#[derive(Clone, Copy, Default)]
struct Inexact {
    value: f64,
    error: f64,
}

impl Inexact {
    fn is_surely_positive(self) -> bool {
        self.value > 100.0 * self.error
    }
}

impl Add for Inexact {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            error: self.error + other.error,
        }
    }
}

impl Mul<f64> for Inexact {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            error: self.error * factor.abs(),
        }
    }
}

type Sequence = [Inexact; 2 * DEPTH];

/// The moments of the oldest gradient, scaled to unit length, for the matrix `unit`·A.
fn extended_moments(records: &[PastGradient], unit: f64) -> Sequence {
    let noise = records
        .windows(2)
        .map(|pair| mismatch(pair[0], pair[1].0))
        .fold(f64::EPSILON, f64::max);
    let mut later = Sequence::default();
    for &(known, alpha) in records.iter().rev() {
        let m0 = known.c0 / records[0].0.c0;
        let m1 = m0 * (unit / known.sd());
        let m2 = m1 * (unit / known.mg());
        let mut moments = [m0, m1, m2, 0.0, 0.0, 0.0].map(|value| Inexact {
            value,
            error: noise * value,
        });
        let root = unit / alpha;
        for p in 1..moments.len() - 2 {
            moments[p + 2] =
                (later[p] + moments[p] * -1.0) * (root * root) + moments[p + 1] * (2.0 * root);
        }
        later = moments;
    }
    later
}

/// The relative gap between the next gᵀg and its prediction, which shows how noisy moments are.
fn mismatch((moments, alpha): PastGradient, next: Moments) -> f64 {
    let linear = alpha / moments.sd();
    let quadratic = linear * (alpha / moments.mg());
    (1.0 - 2.0 * linear + quadratic - next.c0 / moments.c0).abs() / (1.0 + 2.0 * linear + quadratic)
}

/// A symmetric tridiagonal matrix, padded with zeros.
#[derive(Default)]
struct LanczosMatrix {
    diagonal: [f64; DEPTH],
    /// The square of the entry to the left of each diagonal one.
    couplings: [f64; DEPTH],
}

impl LanczosMatrix {
    /// Chebyshev's algorithm. In round k, `current[l]` is gᵀπ_k(A)Aˡg, where π_k is the monic
    /// orthogonal polynomial of degree k.
    fn new(moments: Sequence, order: usize) -> Option<Self> {
        let mut matrix = Self::default();
        let (mut previous, mut current) = (Sequence::default(), moments);
        matrix.diagonal[0] = moments[1].value / moments[0].value;
        for k in 1..order {
            let mut next = Sequence::default();
            for l in k..2 * order - k {
                next[l] = current[l + 1]
                    + current[l] * -matrix.diagonal[k - 1]
                    + previous[l] * -matrix.couplings[k - 1];
            }
            if !(next[k].is_surely_positive() && next[k + 1].is_surely_positive()) {
                return None;
            }
            matrix.diagonal[k] =
                next[k + 1].value / next[k].value - current[k].value / current[k - 1].value;
            matrix.couplings[k] = next[k].value / current[k - 1].value;
            (previous, current) = (current, next);
        }
        Some(matrix)
    }

    /// Newton's method on the characteristic polynomial, which descends steadily from the trace.
    fn largest_eigenvalue(&self) -> f64 {
        let ([a0, a1, a2], [_, b1, b2]) = (self.diagonal, self.couplings);
        let mut x = a0 + a1 + a2;
        for _ in 0..50 {
            let (d0, d1, d2) = (x - a0, x - a1, x - a2);
            let minor = d0 * d1 - b1;
            let change = (d2 * minor - b2 * d0) / (minor + d2 * (d0 + d1) - b2);
            x -= change;
            if change <= 1e-8 * x {
                break;
            }
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(eigenvalues: &[f64], alphas: &[f64]) -> Vec<PastGradient> {
        let mut g = vec![1.0; eigenvalues.len()];
        let record = |&alpha: &f64| {
            let moment = |p| {
                g.iter()
                    .zip(eigenvalues)
                    .map(|(g, l)| g * g * l.powi(p))
                    .sum()
            };
            let [c0, c1, c2] = [0, 1, 2].map(moment);
            g.iter_mut()
                .zip(eigenvalues)
                .for_each(|(g, l)| *g *= 1.0 - alpha * l);
            (Moments { c0, c1, c2 }, alpha)
        };
        alphas.iter().map(record).collect()
    }

    #[test]
    fn as_many_gradients_as_dimensions_give_the_largest_eigenvalue() {
        for eigenvalues in [&[1.0, 50.0][..], &[1.0, 20.0, 50.0]] {
            let records = records(eigenvalues, &[0.03, 0.4, 0.1][..eigenvalues.len()]);
            assert!((shortest_step(&records).unwrap() - 0.02).abs() < 1e-13);
        }
    }

    #[test]
    fn dependent_or_unrelated_gradients_give_nothing() {
        assert_eq!(
            shortest_step(&records(&[1.0, 50.0], &[0.03, 0.4, 0.1])),
            None
        );
        let mut refreshed = records(&[1.0, 20.0, 50.0], &[0.03, 0.4, 0.1]);
        refreshed[2].0.c0 *= 1.1;
        assert_eq!(shortest_step(&refreshed), None);
    }
}
