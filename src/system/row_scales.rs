//! The scale sᵢ of each row, which makes rᵢ/sᵢ an estimate of the error in xᵢ whatever its units.
//!
//! It is the diagonal entry aᵢᵢ, unless that overstates how firmly xᵢ is held. A penalty that couples
//! several unknowns, or a stiff region inside a soft one, has large diagonal entries and yet lets its
//! unknowns move together. Each neighbour j can reveal that in two ways:
//!
//! - The Schur complement aᵢᵢ − aᵢⱼ²/aⱼⱼ is what holds xᵢ when xⱼ is free to follow.
//! - If |aᵢⱼ| ≤ aⱼⱼ ≪ aᵢᵢ, row i lies at the edge of a stiff region, which only entries of the size of
//!   aⱼⱼ may hold. A diagonally dominant row is held by its excess aᵢᵢ − Σ|aᵢⱼ| in any case.

use super::survey::{Survey, couplings};
use crate::kernel::{
    Engine, Packed,
    Reduction::Min,
    Rows, Vector,
    scalar::{ROUNDOFF, noise},
};

/// A smaller Schur complement, relative to aᵢᵢ, is that of a null vector, along which x has no error.
const SINGULAR_PAIR: f64 = 16.0 * ROUNDOFF;
/// A larger one is ordinary, as between two similar columns of a fit.
const PENALISED_PAIR: f64 = 1e-3;
/// The coefficients of neighbouring rows may differ by this factor without counting as an edge.
const ORDINARY_CONTRAST: f64 = 10.0;
/// An edge lowers a scale by no more than this, since the row's rounding errors stay as they are.
const GREATEST_CONTRAST: f64 = 1e8;
/// Enough rows to notice a penalty that most rows have.
const SAMPLED_ROWS: usize = 16;

pub(super) struct RowScales {
    /// In the given order. A zero row's is infinite.
    values: Vector,
    /// Most solves are judged by `least` alone, so a matrix's values wait until one needs them.
    is_computed: bool,
    /// The least of them, or until then that of the diagonal and of a sample of rows.
    pub least: f64,
}

impl RowScales {
    pub fn of_matrix(a: Rows<'_>, survey: &Survey) -> Self {
        let diagonal = &*a.extend(&survey.diagonal);
        let sampled = a.sample(SAMPLED_ROWS).map(|i| scale_of_row(a, diagonal, i));
        let [negated] = a.ranks().max([-sampled.fold(survey.least, f64::min)]);
        Self {
            values: Vector::zeros(a.count()),
            is_computed: false,
            least: -negated,
        }
    }

    /// Those of an operator with this `diagonal`.
    pub fn of_diagonal(engine: &mut Engine, diagonal: &[f64]) -> Self {
        Self::computed(engine, diagonal.len(), |i| positive(diagonal[i]))
    }

    /// An estimate for an operator of which only the `product` with a random vector is known.
    pub fn of_product(engine: &mut Engine, product: &[f64]) -> Self {
        // An entry can be small by cancellation, so the smallest twentieth are raised to the next.
        // The factor then makes up for the cancellation in the others.
        const SAMPLES: usize = 256;
        const FACTOR: f64 = 4.0;
        let sampled = (0..SAMPLES).map(|k| (noise(k).abs() * product.len() as f64) as usize);
        let sampled = sampled.filter_map(|i| product.get(i));
        let mut sizes: Vec<_> = sampled.map(|&entry| positive(entry)).collect();
        sizes.sort_by(f64::total_cmp);
        let least = sizes.get(SAMPLES / 20).copied().unwrap_or(f64::INFINITY);
        Self::computed(engine, product.len(), |i| {
            FACTOR * product[i].abs().max(least)
        })
    }

    fn computed(engine: &mut Engine, n: usize, scale: impl Fn(usize) -> f64 + Sync) -> Self {
        let mut values = Vector::zeros(n);
        Self {
            least: fill(engine, (&mut values, 0), &scale),
            values,
            is_computed: true,
        }
    }

    /// Computes a matrix's, unless that is done, and then overwrites `scratch`. It allocates nothing.
    pub fn compute(
        &mut self,
        engine: &mut Engine,
        (a, packed): (Rows<'_>, &Packed),
        scratch: &mut [f64],
    ) {
        if !self.is_computed {
            fill(engine, (scratch, a.values.len() / 4), &|i| a.get(i, i));
            let diagonal = &*packed.operand(scratch);
            let scale = |i: usize| scale_of_row(a, diagonal, i);
            self.least = fill(engine, (&mut self.values, a.values.len()), &scale);
            self.is_computed = true;
        }
    }

    pub fn values(&self) -> &[f64] {
        debug_assert!(self.is_computed);
        &self.values
    }
}

/// Sets each of the `values`, which reads `entries` of A in all, and returns the least.
fn fill(
    engine: &mut Engine,
    (values, entries): (&mut [f64], usize),
    value: &(dyn Fn(usize) -> f64 + Sync),
) -> f64 {
    let [least] = engine.reduce(
        (values.len(), entries),
        [values],
        [Min],
        |rows, [values]| {
            let entries = rows.zip(values).map(|(i, entry)| {
                *entry = value(i);
                *entry
            });
            [entries.fold(f64::MAX, f64::min)]
        },
    );
    least
}

fn positive(entry: f64) -> f64 {
    if entry == 0.0 {
        f64::INFINITY
    } else {
        entry.abs()
    }
}

fn scale_of_row(a: Rows<'_>, diagonal: &[f64], i: usize) -> f64 {
    let own = positive(diagonal[i]);
    let (mut schur, mut edge, mut excess) = (own, own, own);
    for (j, value) in couplings(a, i) {
        let (coupling, other) = (value.abs(), positive(diagonal[j]));
        let share = coupling / other;
        let complement = own - coupling * share;
        if complement > SINGULAR_PAIR * own && complement < PENALISED_PAIR * own {
            schur = schur.min(complement);
        }
        if share <= 1.0 {
            edge = edge.min(ORDINARY_CONTRAST * other / share);
        }
        excess -= coupling;
    }
    schur.min(edge.max(excess).max(own / GREATEST_CONTRAST))
}
