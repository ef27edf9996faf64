//! The scale sᵢ of each row, which makes rᵢ/sᵢ an estimate of the error in xᵢ whatever its units.
//!
//! It is the diagonal entry aᵢᵢ, unless that overstates how firmly xᵢ is held. A penalty that couples
//! several unknowns, or a stiff region inside a soft one, has large diagonal entries and yet lets its
//! unknowns move together. The neighbours j can reveal that in two ways:
//!
//! - The Schur complement aᵢᵢ − aᵢⱼ²/aⱼⱼ is what holds xᵢ when xⱼ is free to follow. A node that slides
//!   along a line in space needs two of its unknowns to follow, so the two strongest are tried too.
//!   Similar columns of a fit have a small Schur complement as well, but there x is not determined any
//!   better. They show by many couplings of middling strength, where a penalty's are full or slight.
//! - If |aᵢⱼ| ≤ aⱼⱼ ≪ aᵢᵢ, row i lies at the edge of a stiff region, which only entries of the size of
//!   aⱼⱼ may hold. A diagonally dominant row is held by its excess aᵢᵢ − Σ|aᵢⱼ| in any case.

use super::scan::{DiagonalScan, couplings};
use crate::kernel::{
    CsrView, Engine,
    Reduction::Min,
    Sell, Vector,
    scalar::{ROUNDOFF, noise},
};

/// Unknowns whose block, scaled to a unit diagonal, has a smaller determinant hold a null vector,
/// along which x has no error.
const SINGULAR: f64 = 32.0 * ROUNDOFF;
/// A larger Schur complement, relative to aᵢᵢ, is ordinary.
const PENALISED: f64 = 1e-3;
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
    /// The largest diagonal entry.
    pub largest: f64,
}

impl RowScales {
    pub fn of_matrix(a: CsrView<'_>, scan: &DiagonalScan) -> Self {
        let diagonal = &*a.extend(&scan.diagonal);
        let sampled = a.sample(SAMPLED_ROWS).map(|i| scale_of_row(a, diagonal, i));
        let [negated] = a.comm().max([-sampled.fold(scan.least, f64::min)]);
        Self {
            values: Vector::zeros(a.count()),
            is_computed: false,
            least: -negated,
            largest: scan.largest,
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
        let least = fill(engine, (&mut values, 0), &scale);
        let finite = values.iter().copied().filter(|scale| scale.is_finite());
        Self {
            least,
            largest: finite.fold(0.0, f64::max),
            values,
            is_computed: true,
        }
    }

    /// Computes a matrix's, unless that is done, and then overwrites `scratch`. It allocates nothing.
    pub fn compute(
        &mut self,
        engine: &mut Engine,
        (a, packed): (CsrView<'_>, &Sell),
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

pub(crate) fn scale_of_row(a: CsrView<'_>, diagonal: &[f64], i: usize) -> f64 {
    let own = positive(diagonal[i]);
    let (mut edge, mut excess, per_own) = (own, own, (1.0 / own).min(f64::MAX));
    // The two largest âᵢⱼ² = aᵢⱼ²/(aᵢᵢaⱼⱼ), each with its j.
    let (mut strongest, mut middling) = ([(0.0, i); 2], 0);
    for (j, value) in couplings(a, i) {
        let (coupling, other) = (value.abs(), positive(diagonal[j]));
        let share = coupling / other;
        let strength = share * (coupling * per_own);
        if strength > strongest[0].0 {
            strongest = [(strength, j), strongest[0]];
        } else if strength > strongest[1].0 {
            strongest[1] = (strength, j);
        }
        middling += usize::from((PENALISED..1.0 - PENALISED).contains(&strength));
        if ORDINARY_CONTRAST * other < edge * share && share <= 1.0 {
            edge = ORDINARY_CONTRAST * other / share;
        }
        excess -= coupling;
    }
    let schur = match middling {
        ..=2 => own * schur_complement(a, diagonal, i, strongest).unwrap_or(1.0),
        _ => own,
    };
    schur.min(edge.max(excess).max(own / GREATEST_CONTRAST))
}

/// What is left of row i's unit diagonal after eliminating its strongest neighbour, or else the two
/// strongest, if that is as little as a penalty leaves.
fn schur_complement(
    a: CsrView<'_>,
    diagonal: &[f64],
    i: usize,
    [(first, j), (second, k)]: [(f64, usize); 2],
) -> Option<f64> {
    if 1.0 - first < PENALISED {
        return Some(1.0 - first).filter(|&determinant| determinant > SINGULAR);
    }
    // With weaker couplings, three rows are singular only if j and k nearly are by themselves.
    if second == 0.0 || first + second < 0.4 || j.min(k) >= a.count() {
        return None;
    }
    let root = |j: usize| positive(diagonal[j]).sqrt();
    let scaled = |i: usize, j: usize| a.get(i, j) / root(i) / root(j);
    let (p, q, r) = (scaled(i, j), scaled(i, k), scaled(j.min(k), j.max(k)));
    let determinant = 1.0 - p * p - q * q - r * r + 2.0 * p * q * r;
    Some(determinant / (1.0 - r * r))
        .filter(|complement| determinant > SINGULAR && (0.0..PENALISED).contains(complement))
}
