//! The factor of a positive definite A in the user's units.
//!
//! With S = diag(A)^-½ and the factor PSASPᵀ = L̂L̂ᵀ of the scaled matrix,
//!
//! ```text
//! L = PS⁻¹Pᵀ·L̂,    A⁻¹ = SPᵀ·L̂⁻ᵀL̂⁻¹·PS,    log det A = Σ log aᵢᵢ + Σ log l̂ⱼⱼ²
//! ```

use std::sync::Arc;

use sprs::CsMatI;

use super::{
    factor::{MAYBE_NULL, SMALL_PIVOT},
    null_space::MAX_VECTORS,
    numeric::Factorisation,
    panel::LEAST_PIVOT,
    pivots::small_pivots,
    selected_inverse::SelectedInverse,
    stiff::{self, PivotDiagnosis},
    symbolic::Symbolic,
    triangular::LowerFactor,
};
use crate::{
    Error,
    kernel::{
        Buffer, COLUMNS, CsrView, Engine, MultiVector, TILE, checkpoint_at, collected,
        zeroed_buffer,
    },
    vocabulary::{Defect, ensure_memory, reserved},
};

/// Fewer columns than this are solved sooner one by one than as a block.
const LEAST_BLOCK: usize = 3;

/// What is applied to a vector.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InverseOf {
    /// A⁻¹.
    Matrix,
    /// PᵀL⁻ᵀ.
    TransposedFactor,
}

pub(crate) struct DefiniteFactor {
    lower: LowerFactor,
    /// The diagonal of S.
    scales: Buffer<f64>,
    log_determinant: f64,
    /// The work vector of a solve, in the order of the factor.
    ordered: Buffer<f64>,
    /// The same for a block of columns, and the scratch space of its solves.
    block: Option<[MultiVector; 2]>,
}

impl DefiniteFactor {
    /// Factorises `a`, which has this positive `diagonal`. Fails unless all pivots are positive and
    /// larger than their rounding errors.
    pub fn new(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: CsrView<'_>,
        diagonal: &[f64],
    ) -> Result<Self, Error> {
        let n = a.count();
        ensure_memory((symbolic.value_count() + 8 * n).saturating_mul(size_of::<f64>()))?;
        let scales = collected(n, |i| 1.0 / diagonal[i].sqrt());
        let (values, pivots) = Factorisation {
            symbolic,
            a,
            factors: &scales,
            shift: 0.0,
        }
        .factorise(engine);
        let mut lower = LowerFactor::new(Arc::clone(symbolic), values);
        ensure_definite(engine, &mut lower, (a, &scales), &pivots)?;
        let term = |j: usize| (pivots[j] * diagonal[symbolic.unknowns[j] as usize]).ln();
        let tile_sum = |first: usize| (first..n.min(first + TILE)).map(term).sum::<f64>();
        Ok(Self {
            log_determinant: (0..n)
                .step_by(TILE)
                .map(tile_sum)
                .fold(0.0, |sum, tile| sum + tile),
            lower,
            scales,
            ordered: zeroed_buffer(n),
            block: None,
        })
    }

    pub fn symbolic(&self) -> &Arc<Symbolic> {
        &self.lower.symbolic
    }

    pub fn log_determinant(&self) -> f64 {
        self.log_determinant
    }

    /// The unknown of each column of L.
    pub fn permutation(&self) -> &[u32] {
        &self.lower.symbolic.unknowns
    }

    /// Overwrites `x` with the inverse times `b`.
    pub fn apply(&mut self, engine: &mut Engine, inverse: InverseOf, b: &[f64], x: &mut [f64]) {
        let (symbolic, scales) = (&*self.lower.symbolic, &self.scales);
        engine.update([&mut self.ordered], |rows, [ordered]| {
            for (j, entry) in rows.zip(ordered) {
                let (i, scale) = inverse.source(symbolic, scales, j);
                *entry = scale * b[i];
            }
        });
        if inverse == InverseOf::Matrix {
            self.lower.solve(engine, &mut self.ordered);
        }
        self.lower.solve_transposed(engine, &mut self.ordered);
        let (columns, ordered) = (&self.lower.symbolic.columns, &self.ordered);
        engine.update([x], |rows, [x]| {
            rows.zip(x)
                .for_each(|(i, entry)| *entry = scales[i] * ordered[columns[i] as usize]);
        });
    }

    /// Allocates what [`apply_many`](Self::apply_many) needs for this many columns.
    pub fn reserve_block(&mut self, columns: usize) {
        if columns >= LEAST_BLOCK {
            let lengths = [
                self.scales.len(),
                self.lower.symbolic.solve_schedule().scratch_len,
            ];
            self.block
                .get_or_insert_with(|| lengths.map(MultiVector::zeros));
        }
    }

    /// Like [`apply`](Self::apply), for up to eight columns in one pass over L.
    pub fn apply_many(
        &mut self,
        engine: &mut Engine,
        inverse: InverseOf,
        b: &[&[f64]],
        x: &mut [&mut [f64]],
    ) {
        let Some([ordered, scratch]) = self.block.as_mut().filter(|_| b.len() >= LEAST_BLOCK)
        else {
            return (b.iter().zip(x)).for_each(|(b, x)| self.apply(engine, inverse, b, x));
        };
        let (panels, scales, ordered) = (self.lower.panels(), &self.scales, ordered.rows_mut());
        engine.update_chunks((ordered, TILE), COLUMNS * scales.len(), |tile, rows| {
            for (j, row) in (tile * TILE..).zip(rows) {
                let (i, scale) = inverse.source(panels.0, scales, j);
                *row = std::array::from_fn(|column| b.get(column).map_or(0.0, |b| scale * b[i]));
            }
        });
        if inverse == InverseOf::Matrix {
            panels.solve(engine, ordered, scratch.rows_mut());
        }
        panels.solve_transposed(engine, ordered, scratch.rows_mut());
        engine.update_chunks((x, COLUMNS / 2), COLUMNS * scales.len(), |half, x| {
            for (i, (&j, scale)) in panels.0.columns.iter().zip(scales).enumerate() {
                let row = &ordered[j as usize][half * COLUMNS / 2..];
                x.iter_mut()
                    .zip(row)
                    .for_each(|(x, entry)| x[i] = scale * entry);
            }
        });
    }

    /// A function that gives entry (i, j) of A⁻¹, if that is on the diagonal or in the pattern of A.
    pub fn inverse(
        &self,
        engine: &mut Engine,
    ) -> Result<impl Fn(usize, usize) -> f64 + Sync + use<'_>, Error> {
        ensure_memory(size_of_val(&*self.lower.values))?;
        let (inverse, columns) = (
            SelectedInverse::new(engine, self.lower.panels()),
            &self.lower.symbolic.columns,
        );
        Ok(move |i: usize, j: usize| {
            let (i, j) = (i.min(j), i.max(j));
            self.scales[i] * inverse.get(columns[i], columns[j]) * self.scales[j]
        })
    }

    /// Calls `visit(row, column, entry)` for the nonzero entries of L, column by column.
    fn for_each_entry(&self, mut visit: impl FnMut(u32, usize, f64)) {
        let (symbolic, values) = (&*self.lower.symbolic, &self.lower.values);
        for number in 0..symbolic.count() {
            checkpoint_at(number);
            let (panel, own) = (
                symbolic.panels[number],
                &values[symbolic.values(number..number + 1)],
            );
            let (first, width) = (panel.first_column, panel.width as usize);
            for k in 0..width {
                let rows =
                    (first..first + panel.width).chain(symbolic.rows(number).iter().copied());
                for (place, row) in rows.enumerate().skip(k) {
                    let stored = own[place * width + k];
                    if stored != 0.0 {
                        let entry = if place == k { 1.0 / stored } else { stored };
                        visit(
                            row,
                            first as usize + k,
                            entry / self.scales[symbolic.unknowns[row as usize] as usize],
                        );
                    }
                }
            }
        }
    }

    pub fn nonzeros(&self) -> usize {
        let mut count = 0;
        self.for_each_entry(|_, _, _| count += 1);
        count
    }

    /// L in compressed columns.
    pub fn to_csc(&self) -> Result<CsMatI<f64, u32, usize>, Error> {
        let (n, count) = (self.scales.len(), self.nonzeros());
        let (mut starts, mut rows, mut values) =
            (reserved(n + 1)?, reserved(count)?, reserved(count)?);
        self.for_each_entry(|row, column, entry| {
            starts.resize(column + 1, rows.len());
            rows.push(row);
            values.push(entry);
        });
        starts.push(count);
        Ok(CsMatI::new_csc((n, n), starts, rows, values))
    }
}

impl InverseOf {
    /// The entry of the user's vector that goes to row `j` of the factor, and its multiplier.
    #[inline(always)]
    fn source(self, symbolic: &Symbolic, scales: &[f64], j: usize) -> (usize, f64) {
        match self {
            Self::Matrix => (
                symbolic.unknowns[j] as usize,
                scales[symbolic.unknowns[j] as usize],
            ),
            Self::TransposedFactor => (j, 1.0),
        }
    }
}

/// A singular matrix often has positive pivots, which are all rounding error.
fn ensure_definite(
    engine: &mut Engine,
    lower: &mut LowerFactor,
    a: (CsrView<'_>, &[f64]),
    pivots: &[f64],
) -> Result<(), Defect<'static>> {
    let symbolic = Arc::clone(&lower.symbolic);
    let row = |column: usize| symbolic.unknowns[column] as usize;
    if let Some(column) = pivots
        .iter()
        .position(|&pivot| pivot <= LEAST_PIVOT || pivot.is_nan())
    {
        return Err(match pivots[column] {
            pivot if pivot < -SMALL_PIVOT => Defect::NegativePivot { row: row(column) },
            _ => Defect::NullPivot { row: row(column) },
        });
    }
    let mut doubtful = small_pivots(engine, lower, pivots, SMALL_PIVOT, |_| 1.0);
    doubtful.retain(|small| small.is_below(MAYBE_NULL));
    doubtful.sort_unstable_by(|p, q| p.quotient.total_cmp(&q.quotient));
    doubtful.truncate(MAX_VECTORS);
    match stiff::examine(engine, lower, a, &doubtful) {
        PivotDiagnosis::Definite => Ok(()),
        _ => Err(Defect::NullPivot {
            row: row(doubtful[0].column),
        }),
    }
}
