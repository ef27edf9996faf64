//! Questions about the null vectors of A, for the guard against drift and for messages.

use super::{System, rounding::Rounding, scan};
use crate::kernel::{
    CsrView, Engine,
    Reduction::{Max, Min},
};

impl System<'_> {
    /// Whether A can have no other null vectors than those that set-up has found. This reads all of A.
    pub fn knows_all_null_vectors(&mut self) -> bool {
        let given = self.a.given();
        given.is_some_and(|(a, _)| is_dominant(&mut self.engine, a, self.properties.rounding))
    }

    /// Makes the next [`finish_iterate`](Self::finish_iterate) move x along the known null vectors,
    /// by a Jacobi step against the last gradient. A solve does not need this, but it makes a
    /// preconditioner definite.
    pub fn step_along_null_vectors(&mut self) {
        let centre = self.a.scaling.centre;
        let size = if self.a.size > 0.0 { self.a.size } else { 1.0 };
        if let Some(null_space) = &mut self.properties.null_space {
            null_space.descend(centre * centre / size);
        }
    }

    /// The global index of the largest entry of `x`, measured in the units of Â.
    pub fn largest_unknown(&mut self, x: &[f64]) -> usize {
        let factors = &self.a.scaling.factors;
        let size = |i: usize| match factors[i] {
            0.0 => 0.0,
            factor => x[i].abs() / factor,
        };
        first_largest(&mut self.engine, (self.a.first_row(), x.len()), &size)
    }

    /// The global index of the largest entry of a residual, given the `size` of each entry.
    pub fn largest_residual(&mut self, size: &(dyn Fn(usize) -> f64 + Sync)) -> usize {
        let scaling = &self.a.scaling;
        let size = |i: usize| match scaling.factors[i] {
            0.0 => size(i) * scaling.centre,
            factor => size(i) * factor,
        };
        first_largest(&mut self.engine, (self.a.first_row(), self.a.dim()), &size)
    }

    /// A row of the known null vector along which the last residual had its largest part.
    pub fn most_loaded_null_row(&mut self) -> usize {
        let rows = (self.a.first_row(), self.a.dim());
        self.properties.null_space.as_ref().map_or(0, |null_space| {
            first_largest(&mut self.engine, rows, &|i| null_space.load_on(i))
        })
    }
}

/// Whether `a` is diagonally dominant without a positive coupling, as a Laplacian is. Its null vectors
/// are then constant on its components.
pub(crate) fn is_like_laplacian(engine: &mut Engine, a: CsrView<'_>) -> bool {
    is_dominant(engine, a, Rounding::DOUBLE)
}

fn is_dominant(engine: &mut Engine, a: CsrView<'_>, rounding: Rounding) -> bool {
    let holds = |i: usize| {
        let (sum, size) = scan::row_sum(a, i);
        sum >= -rounding.imbalance() * size && scan::couplings(a, i).all(|(_, value)| value < 0.0)
    };
    let [fails] = engine.reduce((a.count(), a.values.len()), [], [Max], |mut rows, []| {
        [f64::from(!rows.all(holds))]
    });
    fails == 0.0
}

/// The global index of the first row with the largest `size`. There are `count` local rows from
/// `first` on.
pub(super) fn first_largest(
    engine: &mut Engine,
    (first, count): (usize, usize),
    size: &(dyn Fn(usize) -> f64 + Sync),
) -> usize {
    let [largest] = engine.reduce((count, 0), [], [Max], |rows, []| {
        [rows.map(size).fold(0.0, f64::max)]
    });
    let [row] = engine.reduce((count, 0), [], [Min], |mut rows, []| {
        let found = rows.find(|&i| size(i) >= largest);
        [found.map_or(f64::MAX, |i| (first + i) as f64)]
    });
    if row < f64::MAX { row as usize } else { 0 }
}
