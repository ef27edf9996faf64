//! The numeric factor PÂPᵀ = LLᵀ, and its treatment of singular and indefinite matrices.
//!
//! A small pivot is judged by the Rayleigh quotient of its direction (see `pivots.rs`). If that is
//! at the level of rounding, the pivot is null and is replaced by 1, so a semidefinite matrix can
//! be factorised. `stiff.rs` first checks that the matrix is not merely ill-conditioned. A quotient
//! that is more negative than rounding can explain is an error.

use std::sync::Arc;

use super::{
    entry::Entry,
    null_space::{self, NullSpace},
    numeric::Factorisation,
    panel::LEAST_PIVOT,
    pivots::{SmallPivot, small_pivots},
    stiff::{self, NULL, PivotDiagnosis},
    symbolic::Symbolic,
    triangular::LowerFactor,
};
use crate::{
    Error,
    kernel::{
        Buffer, CsrView, Engine, MultiVector, Product, TILE, Vector, buffer, collected,
        scalar::noise, zeroed_buffer,
    },
    system::ScaledMatrix,
    vocabulary::{Defect, ensure_memory},
};

/// The estimated Rayleigh quotient of a null pivot may be as large as this.
pub(super) const MAYBE_NULL: f64 = 1e-14;
/// On a coarse level of multigrid, a Rayleigh quotient below this is a rounding error. It is
/// relative to the entries of the finest level that were summed.
const NULL_IF_SUMMED: f64 = 4e-15;
/// A Rayleigh quotient this far below zero cannot come from rounding in double precision.
const COARSELY_ROUNDED: f64 = 1e-13;
/// Only pivots below this are examined. The second limit applies to coarsely rounded values and to
/// sums of many values, whose null pivots come out larger.
pub(super) const SMALL_PIVOT: f64 = 1e-5;
const SMALL_PIVOT_IF_COARSE: f64 = 1e-2;
/// The shifts of the diagonal that are tried after an unstable factorisation. Their unit is the
/// `negativity`, which is how far rounding can push an eigenvalue below zero.
const SHIFTS: [f64; 3] = [0.1, 1.0, 10.0];
/// The shifts for a stiff matrix, which need only exceed the rounding errors of the factorisation.
const STIFF_SHIFTS: [f64; 3] = [1e-15, 1e-14, 1e-13];
/// A `negativity` above this shows that the values of A were rounded to far fewer digits than a
/// double has.
const COARSE_VALUES: f64 = 1e-9;
/// A negative pivot shows the size of the rounding errors. Positive Rayleigh quotients up to this
/// multiple of its own then count as null.
const ROUNDING_SPREAD: f64 = 4.0;

/// What the pivots of a factor of all of A have shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Definiteness {
    Definite,
    /// The least eigenvalues are below the rounding errors of Â, so only a solve can tell whether
    /// one is zero.
    Stiff,
    /// A is singular, but its only null vectors are those that the iteration already projects out.
    KnownNullSpace,
    /// A has a further null vector, whose largest entry is in this `row` of the user's order.
    /// `is_negative` says that a pivot was negative by more than rounding in double precision
    /// explains, though no more than the rounding of A's values does.
    Singular {
        row: usize,
        is_negative: bool,
    },
}

pub(crate) struct Factor {
    lower: LowerFactor,
    /// The pivots that proved to be null after L had been divided by them. Multiplying by them
    /// between the two triangular solves has the effect of replacing them by 1.
    null_pivots: Buffer<(usize, f64)>,
    /// None for a level of multigrid.
    definiteness: Option<Definiteness>,
    null_space: NullSpace,
    /// The work vector of a solve, in the order of the factor.
    ordered: Buffer<f64>,
    /// The same for a multivector, and the scratch space of its solves.
    multi: Option<[MultiVector; 2]>,
}

impl Factor {
    /// Factorises Â, whose pattern is that of `symbolic`. Fails if Â proves indefinite.
    pub fn new(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        let (mut factor, small_pivots) = Self::examined(engine, symbolic, a)?;
        let is_negative = |small: &&SmallPivot| small.quotient < -a.negativity;
        if let Some(small) = small_pivots.iter().find(is_negative) {
            factor.ensure_not_indefinite(engine, a, small.column)?;
        }
        factor.stabilised(engine, a)
    }

    pub fn dim(&self) -> usize {
        self.ordered.len()
    }

    /// The entries of L that are stored, including the zeros in its panels.
    pub fn stored_entries(&self) -> usize {
        self.lower.values.len()
    }

    /// What the pivots have shown. None for a factor from [`Self::of_level`].
    pub fn definiteness(&self) -> Option<Definiteness> {
        self.definiteness
    }

    /// Like [`Self::new`], but a negative pivot is no error. The iteration will detect it.
    pub fn lenient(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        Self::examined(engine, symbolic, a)?.0.stabilised(engine, a)
    }

    /// Factorises, and replaces the null pivots. Also returns all small pivots.
    fn examined(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<(Self, Buffer<SmallPivot>), Error> {
        let (mut factor, pivots) = Self::factorise(engine, symbolic, (a.rows, a.factors), 0.0)?;
        let small_below = if a.negativity > COARSE_VALUES {
            SMALL_PIVOT_IF_COARSE
        } else {
            SMALL_PIVOT
        };
        let small_pivots = small_pivots(engine, &mut factor.lower, &pivots, small_below, |_| 1.0);
        let lowest = small_pivots
            .iter()
            .fold(0.0, |lowest, small| small.quotient.min(lowest));
        let is_negative = lowest < -COARSELY_ROUNDED;
        let rounding = if is_negative {
            (-ROUNDING_SPREAD * lowest).min(a.negativity)
        } else {
            NULL
        };
        let mut columns = null_columns(&small_pivots, rounding);
        let mut doubtful = buffer(0);
        doubtful.extend(
            small_pivots
                .iter()
                .filter(|own| own.is_below(MAYBE_NULL))
                .copied(),
        );
        if a.known_null_vectors == 0 && !is_negative && doubtful.len() <= null_space::MAX_VECTORS {
            match stiff::examine(engine, &mut factor.lower, (a.rows, a.factors), &doubtful) {
                PivotDiagnosis::Definite => factor.definiteness = Some(Definiteness::Definite),
                PivotDiagnosis::Stiff => factor.definiteness = Some(Definiteness::Stiff),
                PivotDiagnosis::Singular(null) => columns = null,
            }
            if factor.definiteness.is_some() {
                return Ok((factor, small_pivots));
            }
        }
        factor.drop_pivots(&pivots, &columns);
        factor.definiteness = Some(Definiteness::KnownNullSpace);
        if columns.len() > a.known_null_vectors {
            factor.null_space = NullSpace::of(engine, &mut factor.lower, &columns);
            let row = factor.row_of_largest_entry(engine, a, columns[0]);
            factor.definiteness = Some(Definiteness::Singular { row, is_negative });
        }
        Ok((factor, small_pivots))
    }

    /// The row, in the user's order, of the largest entry in the direction of this column's pivot.
    fn row_of_largest_entry(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        column: usize,
    ) -> usize {
        let direction = self.lower.direction(engine, column);
        let by_size = |&i: &usize, &j: &usize| direction[i].abs().total_cmp(&direction[j].abs());
        let largest = (0..=column).max_by(by_size).unwrap_or(column);
        a.order
            .row_at(self.lower.symbolic.unknowns[largest] as usize)
    }

    /// Returns the factor of Â + δI if that of Â is a poor preconditioner, which it is if its tiny
    /// pivots are inaccurate or the factorisation was unstable. Without pivoting, Cholesky can be
    /// unstable on a semidefinite matrix whose eigenvalues fall gradually to zero, such as the
    /// normal equations of an underdetermined fit.
    fn stabilised(mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self, Error> {
        let definiteness = self.definiteness;
        let shifts = match definiteness {
            Some(Definiteness::Stiff) => STIFF_SHIFTS,
            Some(Definiteness::Singular { .. }) if !self.is_stable(engine, a) => {
                SHIFTS.map(|multiple| multiple * a.negativity)
            }
            _ => return Ok(self),
        };
        for shift in shifts {
            let symbolic = &self.lower.symbolic;
            let (factor, pivots) = Self::factorise(engine, symbolic, (a.rows, a.factors), shift)?;
            if pivots.iter().all(|&pivot| pivot > 0.5 * shift) {
                return Ok(Self {
                    definiteness,
                    ..factor
                });
            }
        }
        Ok(self)
    }

    /// Whether the factor accurately solves a system with a random right-hand side in the range of
    /// Â.
    fn is_stable(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> bool {
        // Under bounds, `a.packed` includes the active variables, so it cannot be used here.
        let times = |v: &[f64]| {
            collected(v.len(), |i| {
                let others = a.rows.entries(i).filter(|&(j, _)| j != i);
                others.fold(v[i], |sum, (j, value)| {
                    sum + a.factors[i] * value * a.factors[j] * v[j]
                })
            })
        };
        let r = times(&collected(a.rows.count(), noise));
        let mut z = Vector::zeros(r.len());
        self.solve(engine, &r, &mut z);
        let mut error = times(&z);
        error.iter_mut().zip(&r).for_each(|(entry, r)| *entry -= r);
        engine.norm(&error) <= a.negativity * engine.norm(&r)
    }

    /// Factorises the coarsest level of multigrid, where no pivot is an error. `rounding_scales`
    /// holds, for each unknown, the sum of the finest level's diagonal entries that went into it.
    pub fn of_level(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: CsrView<'_>,
        factors: &[f64],
        rounding_scales: &[f64],
    ) -> Result<Self, Error> {
        let (mut factor, pivots) = Self::factorise(engine, symbolic, (a, factors), 0.0)?;
        let rounding_scale = |column: usize| {
            let i = symbolic.unknowns[column] as usize;
            (rounding_scales[i] * factors[i] * factors[i]).max(1.0)
        };
        let small_pivots = small_pivots(
            engine,
            &mut factor.lower,
            &pivots,
            SMALL_PIVOT_IF_COARSE,
            rounding_scale,
        );
        factor.drop_pivots(&pivots, &null_columns(&small_pivots, NULL_IF_SUMMED));
        Ok(factor)
    }

    fn factorise(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        (a, factors): (CsrView<'_>, &[f64]),
        shift: f64,
    ) -> Result<(Self, Buffer<f64>), Error> {
        ensure_memory((symbolic.value_count() + 8 * a.count()).saturating_mul(size_of::<f64>()))?;
        let (values, pivots) = Factorisation {
            symbolic,
            a,
            factors,
            shift,
        }
        .factorise(engine);
        let factor = Self {
            lower: LowerFactor::new(Arc::clone(symbolic), values),
            null_pivots: buffer(0),
            definiteness: None,
            null_space: NullSpace::unknown(),
            ordered: zeroed_buffer(a.count()),
            multi: None,
        };
        Ok((factor, pivots))
    }

    /// Replaces the pivots of these `columns` by 1. For those up to `LEAST_PIVOT`, the
    /// factorisation has done so already.
    fn drop_pivots(&mut self, pivots: &[f64], columns: &[usize]) {
        let used = columns
            .iter()
            .filter(|&&column| pivots[column] > LEAST_PIVOT);
        self.null_pivots
            .extend(used.map(|&column| (column, pivots[column])));
    }

    /// Fails if the direction v of this column's pivot has vᵀÂv < 0 by more than rounding explains.
    fn ensure_not_indefinite(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        column: usize,
    ) -> Result<(), Error> {
        let direction = self.lower.direction(engine, column);
        let mut v = Vector::zeros(direction.len());
        gather(engine, &self.lower.symbolic.columns, &direction, &mut v);
        let [curvature, squared_length] = engine.sweep(
            Product::Of(a.packed, &v),
            [(&v).into()],
            [],
            #[inline(always)]
            |product, [v], []| [v * product, v * v],
        );
        if curvature < -a.negativity * squared_length {
            let unknown = self.lower.symbolic.unknowns[column] as usize;
            let row = a.given.first() + a.order.row_at(unknown);
            return Err(Defect::NegativePivot { row }.into());
        }
        Ok(())
    }

    /// Overwrites `z` with Â⁻¹r = PᵀL⁻ᵀL⁻¹Pr.
    pub fn solve(&mut self, engine: &mut Engine, r: &[f64], z: &mut [f64]) {
        gather(engine, &self.lower.symbolic.unknowns, r, &mut self.ordered);
        self.null_space
            .around(engine, &mut self.ordered, |engine, z| {
                self.lower.solve(engine, z);
                self.null_pivots
                    .iter()
                    .for_each(|&(column, pivot)| z[column] *= pivot);
                self.lower.solve_transposed(engine, z);
            });
        gather(engine, &self.lower.symbolic.columns, &self.ordered, z);
    }

    /// Allocates what [`solve_multi`](Self::solve_multi) needs.
    pub fn reserve_multi(&mut self) {
        let lengths = [self.dim(), self.lower.symbolic.solve_schedule().scratch_len];
        self.multi
            .get_or_insert_with(|| lengths.map(MultiVector::zeros));
    }

    /// Like [`solve`](Self::solve) for each column, unless the pivots have revealed null vectors.
    pub fn solve_multi(&mut self, engine: &mut Engine, r: &MultiVector, z: &mut MultiVector) {
        let [ordered, scratch] = self.multi.as_mut().expect("it was reserved");
        let (ordered, scratch, panels) =
            (ordered.rows_mut(), scratch.rows_mut(), self.lower.panels());
        gather(engine, &panels.0.unknowns, r.rows(), ordered);
        panels.solve(engine, ordered, scratch);
        for &(column, pivot) in &self.null_pivots {
            ordered[column] = ordered[column].times(pivot);
        }
        panels.solve_transposed(engine, ordered, scratch);
        gather(engine, &panels.0.columns, ordered, z.rows_mut());
    }
}

/// The columns whose Rayleigh quotients are no more than `rounding`.
fn null_columns(small_pivots: &[SmallPivot], rounding: f64) -> Buffer<usize> {
    let mut columns = buffer(0);
    let null = small_pivots.iter().filter(|small| small.is_below(rounding));
    columns.extend(null.map(|small| small.column));
    columns
}

fn gather<T: Entry>(engine: &mut Engine, sources: &[u32], from: &[T], to: &mut [T]) {
    engine.update_chunks((to, TILE), size_of_val(from) / 4, |tile, to| {
        for (entry, &source) in to.iter_mut().zip(&sources[tile * TILE..]) {
            *entry = from[source as usize];
        }
    });
}
