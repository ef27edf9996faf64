//! The pass over a matrix with which every set-up begins. It extracts the diagonal, and finds out
//! whether there may be Dirichlet rows, null vectors or faults. It reads only two entries of most
//! rows.

use crate::kernel::{
    CsrView, Engine,
    Reduction::{Max, Min, Sum},
    Vector,
};

/// A row counts as penalised if its diagonal entry is this many times each other entry.
pub(super) const PENALTY_RATIO: f64 = 1e4;

pub(super) struct DiagonalScan {
    pub diagonal: Vector,
    /// The least and the largest positive diagonal entry.
    pub least: f64,
    pub largest: f64,
    /// Whether a row that is not zero has no positive, finite diagonal entry.
    pub has_fault: bool,
    /// The number of penalised rows. It includes zero rows and those with only a diagonal entry.
    pub penalised: usize,
    /// The rows with a diagonal entry and no other.
    pub diagonal_only: usize,
    /// Whether some row sums to about zero and has no neighbour before it. The first row of a
    /// component with a constant null vector is always such a row.
    pub may_have_constant_null_vector: bool,
}

impl DiagonalScan {
    /// `imbalance` is how far from zero a row's sum may be, relative to the sum of its absolute
    /// values.
    pub fn new(engine: &mut Engine, a: CsrView<'_>, imbalance: f64) -> Self {
        let mut diagonal = Vector::zeros(a.count());
        let [least, largest, faults, penalised, diagonal_only, roots] = engine.reduce(
            (a.count(), a.values.len() / 4),
            [&mut diagonal],
            [Min, Max, Sum, Sum, Sum, Sum],
            |rows, [diagonal]| {
                let (mut least, mut largest, mut place) = (f64::MAX.to_bits(), 0, 0);
                let [mut faults, mut penalised, mut diagonal_only, mut roots] = [0_u32; 4];
                for (i, entry) in rows.zip(diagonal) {
                    a.stream_at(i);
                    let (columns, values) = a.row(i);
                    // The diagonal is usually at the same place in its row as in the row before.
                    if columns.get(place) != Some(&(i as u32)) {
                        place = columns.partition_point(|&j| j < i as u32);
                    }
                    let is_stored = columns.get(place) == Some(&(i as u32));
                    let d = if is_stored { values[place] } else { 0.0 };
                    *entry = d;
                    // Positive, finite doubles are ordered like their bit patterns.
                    if (1..=f64::MAX.to_bits()).contains(&d.to_bits()) {
                        (least, largest) = (least.min(d.to_bits()), largest.max(d.to_bits()));
                    } else {
                        faults += u32::from(values.iter().any(|&value| value != 0.0));
                    }
                    // A row with a sizeable entry just before its diagonal is neither penalised nor
                    // first in a component.
                    if place > 0 && PENALTY_RATIO * values[place - 1].abs() > d.abs() {
                        continue;
                    }
                    if is_penalised(a, i, d) {
                        penalised += 1;
                        diagonal_only += u32::from(d != 0.0 && is_diagonal_only(a, i));
                    }
                    roots += u32::from(is_balanced_root(a, i, imbalance));
                }
                let [faults, penalised, diagonal_only, roots] =
                    [faults, penalised, diagonal_only, roots].map(f64::from);
                let [least, largest] = [least, largest].map(f64::from_bits);
                [least, largest, faults, penalised, diagonal_only, roots]
            },
        );
        Self {
            diagonal,
            least,
            largest,
            has_fault: faults > 0.0,
            penalised: penalised as usize,
            diagonal_only: diagonal_only as usize,
            may_have_constant_null_vector: roots > 0.0,
        }
    }
}

/// The entries of row `i` that are neither zero nor on the diagonal.
#[inline]
pub(super) fn couplings(a: CsrView<'_>, i: usize) -> impl Iterator<Item = (usize, f64)> {
    a.entries(i)
        .filter(move |&(j, value)| j != i && value != 0.0)
}

#[inline]
pub(super) fn is_penalised(a: CsrView<'_>, i: usize, diagonal: f64) -> bool {
    couplings(a, i).all(|(_, value)| PENALTY_RATIO * value.abs() <= diagonal.abs())
}

#[inline]
pub(super) fn is_diagonal_only(a: CsrView<'_>, i: usize) -> bool {
    couplings(a, i).next().is_none()
}

#[inline]
fn is_balanced_root(a: CsrView<'_>, i: usize, imbalance: f64) -> bool {
    couplings(a, i).all(|(j, _)| a.global(j) > a.global(i)) && {
        let (sum, size) = row_sum(a, i);
        sum.abs() <= imbalance * size
    }
}

/// The sum of a row, and the sum of its absolute values, which is NaN if it overflows.
#[inline]
pub(super) fn row_sum(a: CsrView<'_>, i: usize) -> (f64, f64) {
    let add = |(sum, size): (f64, f64), &value: &f64| (sum + value, size + value.abs());
    let (sum, size) = a.row(i).1.iter().fold((0.0, 0.0), add);
    (sum, if size.is_finite() { size } else { f64::NAN })
}
