//! A factor Â = LLᵀ, and its use as a preconditioner.

use std::sync::Arc;

use super::{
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
        Buffer, CsrView, Engine, Product, Vector, buffer, collected, scalar::noise, zeroed_buffer,
    },
    system::ScaledMatrix,
    vocabulary::ensure_memory,
};

/// The estimate of a null pivot's Rayleigh quotient may be as large as this.
const MAYBE_NULL: f64 = 1e-14;
/// A Rayleigh quotient below this is rounding on a coarse level of multigrid, relative to the fine
/// entries that were summed.
const NULL_IF_SUMMED: f64 = 4e-15;
/// One this far below zero is not the rounding of doubles.
const COARSELY_ROUNDED: f64 = 1e-13;
/// A larger pivot is never rounding. Coarse values, or sums of many, leave larger ones in a null
/// one's place.
const SMALL_PIVOT: f64 = 1e-5;
const SMALL_PIVOT_IF_COARSE: f64 = 1e-2;
/// The shifts of the diagonal that are tried after an unstable factorisation. Their unit is the
/// `negativity`, which is how far rounding can push an eigenvalue below zero.
const SHIFTS: [f64; 3] = [0.1, 1.0, 10.0];
/// Those for a stiff matrix, which need only outweigh the rounding errors of the factorisation.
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
    /// Its least eigenvalues are lost in the rounding of Â, so only a solve can tell if one is zero.
    Stiff,
    /// Its only null vectors are those that the loops are kept clear of.
    KnownNullSpace,
    /// The unknown of this row, in the given order, is free to move. A pivot `is_negative` if the
    /// rounding of the values explains that, and the rounding of doubles does not.
    Singular {
        row: usize,
        is_negative: bool,
    },
}

pub(crate) struct Factor {
    lower: LowerFactor,
    /// The pivots that L has divided by and that proved to be null. Multiplying by them between
    /// the two solves puts a 1 in their place after all.
    null_pivots: Buffer<(usize, f64)>,
    /// None for a level of multigrid.
    definiteness: Option<Definiteness>,
    null_space: NullSpace,
    /// The vector of a solve in the factor's order.
    ordered: Buffer<f64>,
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

    /// For a matrix that multigrid does not coarsen. A negative pivot is left to the steps to find.
    pub fn lenient(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        Self::examined(engine, symbolic, a)?.0.stabilised(engine, a)
    }

    /// The factor with its null pivots dealt with, and all its small ones.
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
        // A negative pivot shows how much rounding there is in the positive ones.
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
            match stiff::examine(engine, &mut factor.lower, a, &doubtful) {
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

    /// The given row of the largest entry in the direction of this column's pivot.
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

    /// The factor of Â + δI, where that of Â is no good preconditioner: if tiny pivots are wrong, or if
    /// the factorisation was unstable. Without pivoting it can be so on a semidefinite matrix whose
    /// eigenvalues fall gradually to zero, as those of wide normal equations do.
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

    /// Whether it solves a random system in the range of Â.
    fn is_stable(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> bool {
        // On a face of the box, the packed matrix is not the one that was factorised.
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

    /// The factor of a level of multigrid. `rounding_scales` are the sums of the finest diagonal entries
    /// behind each unknown, which are the scale of its rounding errors. No pivot is an error here.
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
        };
        Ok((factor, pivots))
    }

    /// Puts a 1 in the place of the pivots of these `columns`. The tiniest have one already.
    fn drop_pivots(&mut self, pivots: &[f64], columns: &[usize]) {
        let used = columns
            .iter()
            .filter(|&&column| pivots[column] > LEAST_PIVOT);
        self.null_pivots
            .extend(used.map(|&column| (column, pivots[column])));
    }

    /// Refuses Â if the direction of this column's pivot really has a negative curvature.
    fn ensure_not_indefinite(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        column: usize,
    ) -> Result<(), Error> {
        let direction = self.lower.direction(engine, column);
        let mut v = Vector::zeros(direction.len());
        permute_back(engine, &self.lower.symbolic, &direction, &mut v);
        let [curvature, squared_length] = engine.sweep(
            Product::Of(a.packed, &v),
            [(&v).into()],
            [],
            #[inline(always)]
            |product, [v], []| [v * product, v * v],
        );
        if curvature < -a.negativity * squared_length {
            let row = a.given.first()
                + a.order
                    .row_at(self.lower.symbolic.unknowns[column] as usize)
                + 1;
            return Err(Error::NotPositiveDefinite(format!(
                "its Cholesky factor has a negative pivot in row {row}"
            )));
        }
        Ok(())
    }

    /// Overwrites `z` with Â⁻¹r = PᵀL⁻ᵀL⁻¹Pr.
    pub fn solve(&mut self, engine: &mut Engine, r: &[f64], z: &mut [f64]) {
        let symbolic = &*self.lower.symbolic;
        engine.update([&mut self.ordered], |rows, [ordered]| {
            for (entry, &unknown) in ordered.iter_mut().zip(&symbolic.unknowns[rows]) {
                *entry = r[unknown as usize];
            }
        });
        self.null_space
            .around(engine, &mut self.ordered, |engine, z| {
                self.lower.solve(engine, z);
                self.null_pivots
                    .iter()
                    .for_each(|&(column, pivot)| z[column] *= pivot);
                self.lower.solve_transposed(engine, z);
            });
        permute_back(engine, &self.lower.symbolic, &self.ordered, z);
    }
}

/// The columns whose Rayleigh quotients are no more than `rounding`.
fn null_columns(small_pivots: &[SmallPivot], rounding: f64) -> Buffer<usize> {
    let mut columns = buffer(0);
    let null = small_pivots.iter().filter(|small| small.is_below(rounding));
    columns.extend(null.map(|small| small.column));
    columns
}

fn permute_back(engine: &mut Engine, symbolic: &Symbolic, ordered: &[f64], z: &mut [f64]) {
    engine.update([z], |rows, [z]| {
        for (entry, &column) in z.iter_mut().zip(&symbolic.columns[rows]) {
            *entry = ordered[column as usize];
        }
    });
}
