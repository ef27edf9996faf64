//! A filtered and rescaled copy of A, for matrices that do not suit aggregation as they are.
//!
//! - In a diagonally dominant matrix, positive couplings are made negative by changing the signs of
//!   unknowns.
//! - A diffusion problem with scaled unknowns is scaled back by its estimated near-null vector.
//! - Negligible entries are dropped, and added to the diagonal.

use super::adaptive;
use crate::{
    kernel::{Buffer, Csr, Engine, Vector, buffer, checkpoint_at, collected},
    precond::{MatrixStatistics, statistics::NEGLIGIBLE},
    system::ScaledMatrix,
};

/// Dropping negligible entries is worth a copy of A if they are at least this share of all.
const WORTH_DROPPING: f64 = 1.0 / 3.0;
/// Couplings are sorted into this many classes, each half as strong as the one before. Weaker
/// couplings do not influence the signs.
const STRENGTH_CLASSES: usize = 10;

/// VAV without its negligible entries, for a diagonal V that makes smooth errors nearly constant.
pub(super) struct FilteredMatrix {
    pub matrix: Csr,
    /// The diagonal of V⁻¹S, which scales `matrix` to Â.
    pub factors: Vector,
    /// An energy of up to this many times the rounding error counts as zero.
    pub rounding_margin: f64,
}

impl FilteredMatrix {
    pub fn new(
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        statistics: MatrixStatistics,
        is_scalar: bool,
    ) -> Option<Self> {
        if a.rows.halo.is_some() {
            return None;
        }
        let (n, mut rounding_margin) = (a.rows.count(), 1.0);
        // A dominant matrix is ill-conditioned only if changes of sign make it nearly a Laplacian.
        let v = if is_scalar && statistics.is_dominant && !statistics.is_diffusive() {
            let mut signs = Signs::along_strong_couplings(a);
            collected(n, |i| if signs.find(i).1 { -1.0 } else { 1.0 })
        } else if is_scalar && statistics.is_rescaled() {
            rounding_margin = adaptive::ROUNDING_MARGIN;
            let u = adaptive::near_null(engine, a);
            engine.collect(n, 0, |i| {
                if a.factors[i] == 0.0 {
                    1.0
                } else {
                    u[i] * a.factors[i]
                }
            })
        } else if statistics.negligible_share >= WORTH_DROPPING {
            engine.collect(n, 0, |_| 1.0)
        } else {
            return None;
        };
        let mut factors = Vector::zeros(n);
        engine.update([&mut factors], |rows, [factors]| {
            rows.zip(factors)
                .for_each(|(i, factor)| *factor = a.factors[i] / v[i]);
        });
        let s = &*factors;
        let parts = engine.map_rows(a.rows.starts, |rows| {
            let entries = a.rows.starts[rows.end] - a.rows.starts[rows.start];
            let mut part = Csr::with_capacity(n, rows.len(), entries);
            for i in rows {
                let is_kept =
                    |&(j, value): &(usize, f64)| (value * (s[i] * s[j])).abs() > NEGLIGIBLE;
                let changed = a
                    .rows
                    .entries(i)
                    .map(|(j, value)| (j, value * (v[i] * v[j])));
                // Dropped entries are added to the diagonal, which preserves the row sums.
                let dropped: f64 = changed
                    .clone()
                    .filter(|entry| !is_kept(entry) && s[entry.0] != 0.0)
                    .map(|entry| entry.1)
                    .sum();
                let lumped = |(j, value)| (j, if j == i { value + dropped } else { value });
                part.push_row(changed.filter(is_kept).map(lumped));
            }
            part
        });
        Some(Self {
            matrix: Csr::from_parts(engine, parts),
            factors,
            rounding_margin,
        })
    }
}

/// A union-find forest, in which each unknown has its parent and whether their signs differ.
struct Signs(Buffer<(u32, bool)>);

impl Signs {
    /// Makes the couplings negative along a spanning forest of about the strongest ones.
    fn along_strong_couplings(a: ScaledMatrix<'_>) -> Self {
        let mut classes = [(); STRENGTH_CLASSES].map(|()| buffer(0));
        for i in 0..a.rows.count() {
            checkpoint_at(i);
            for (j, value) in a.rows.entries(i).take_while(|&(j, _)| j < i) {
                let weakness = 1.0 / (value * (a.factors[i] * a.factors[j])).abs();
                if let Some(class) = classes.get_mut((weakness as u32).max(1).ilog2() as usize) {
                    class.push((i as u32, j as u32, value > 0.0));
                }
            }
        }
        let mut signs = Self(collected(a.rows.count(), |i| (i as u32, false)));
        for (turn, (i, j, is_positive)) in classes.into_iter().flatten().enumerate() {
            checkpoint_at(turn);
            let ((p, p_differs), (q, q_differs)) = (signs.find(i as usize), signs.find(j as usize));
            if p != q {
                signs.0[p.max(q)] = (p.min(q) as u32, p_differs ^ q_differs ^ is_positive);
            }
        }
        signs
    }

    /// Returns the root of `i` and whether their signs differ, with path halving.
    fn find(&mut self, mut i: usize) -> (usize, bool) {
        let mut differs = false;
        while self.0[i].0 as usize != i {
            let (parent, from_parent) = self.0[i];
            let (grandparent, above) = self.0[parent as usize];
            self.0[i] = (grandparent, from_parent ^ above);
            (i, differs) = (grandparent as usize, differs ^ from_parent ^ above);
        }
        (i, differs)
    }
}
