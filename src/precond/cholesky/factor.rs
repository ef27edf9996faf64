//! A factor Â = LLᵀ, and its use as a preconditioner.

use std::sync::Arc;

use super::{
    analysis::Analysis,
    layout::Layout,
    null::NullSpace,
    numeric::Problem,
    panel::LEAST_PIVOT,
    pivots::{Suspect, suspects},
    triangular::Lower,
};
use crate::{
    Error,
    kernel::{Buffer, Engine, Product, Rows, Vector, buffer, zeroed_buffer},
    precond::{Inverse, Target},
    system::{ScaledMatrix, System},
    vocabulary::ensure_memory,
};

/// A Rayleigh quotient of Â below this is rounding.
const NULL: f64 = 4e-16;
/// The same for a coarse level of multigrid, relative to the fine entries that were summed.
const NULL_IF_SUMMED: f64 = 4e-15;
/// One this far below zero is not the rounding of doubles.
const COARSELY_ROUNDED: f64 = 1e-13;
/// A larger pivot is never rounding. Coarse values, or sums of many, leave larger ones in a null
/// one's place.
const SURE: f64 = 1e-5;
const SURE_IF_COARSE: f64 = 1e-2;

pub(crate) struct Cholesky {
    lower: Lower,
    /// The pivots that L has divided by and that proved to be null. Multiplying by them between
    /// the two solves puts a 1 in their place after all.
    null_pivots: Buffer<(usize, f64)>,
    null_space: NullSpace,
    /// The vector of a solve in the factor's order, and in that of the unknowns.
    ordered: Buffer<f64>,
    z: Vector,
}

impl Cholesky {
    /// Analyses and factorises.
    pub(super) fn analysed(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self, Error> {
        let mut analysis = Analysis::new(engine, a.rows)?;
        analysis.improve();
        let layout = analysis.layout(engine);
        drop(analysis);
        Self::new(engine, layout, a)
    }

    pub(super) fn new(
        engine: &mut Engine,
        layout: Arc<Layout>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        let (mut factor, suspects) = Self::examined(engine, layout, a)?;
        match suspects
            .iter()
            .find(|suspect| suspect.quotient < -a.negativity)
        {
            Some(suspect) => factor
                .ensure_rounding(engine, a, suspect.column)
                .map(|()| factor),
            None => Ok(factor),
        }
    }

    /// That of new values on the same pattern.
    pub(super) fn refactorised(
        &self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        Self::new(engine, Arc::clone(&self.lower.layout), a)
    }

    /// For a matrix that multigrid does not coarsen. A negative pivot is left to the steps to find.
    pub fn lenient(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self, Error> {
        let layout = Analysis::new(engine, a.rows)?.layout(engine);
        Ok(Self::examined(engine, layout, a)?.0)
    }

    /// The factor with its null pivots dealt with, and all its small ones.
    fn examined(
        engine: &mut Engine,
        layout: Arc<Layout>,
        a: ScaledMatrix<'_>,
    ) -> Result<(Self, Buffer<Suspect>), Error> {
        let (mut factor, pivots) = Self::factorise(engine, layout, a.rows, a.factors)?;
        let least_sure = if a.negativity > 1e-9 {
            SURE_IF_COARSE
        } else {
            SURE
        };
        let suspects = suspects(engine, &mut factor.lower, &pivots, least_sure, |_| 1.0);
        let lowest = suspects
            .iter()
            .fold(0.0, |lowest, suspect| suspect.quotient.min(lowest));
        // A negative pivot shows how much rounding there is in the positive ones.
        let noise = if lowest < -COARSELY_ROUNDED {
            (-4.0 * lowest).min(a.negativity)
        } else {
            NULL
        };
        let columns = factor.drop_null_pivots(&suspects, noise);
        if columns.len() > a.floating {
            factor.null_space = NullSpace::of(engine, &mut factor.lower, &columns);
        }
        Ok((factor, suspects))
    }

    /// The factor of a level of multigrid. `masses` are the sums of the finest diagonal entries
    /// behind each unknown, which are the scale of its rounding errors. No pivot is an error here.
    pub fn of_level(
        engine: &mut Engine,
        a: Rows<'_>,
        factors: &[f64],
        masses: &[f64],
    ) -> Result<Self, Error> {
        let layout = Analysis::new(engine, a)?.layout(engine);
        let (mut factor, pivots) = Self::factorise(engine, layout, a, factors)?;
        let layout = Arc::clone(&factor.lower.layout);
        let mass = |column: usize| {
            let i = layout.unknowns[column] as usize;
            (masses[i] * factors[i] * factors[i]).max(1.0)
        };
        let suspects = suspects(engine, &mut factor.lower, &pivots, SURE_IF_COARSE, mass);
        factor.drop_null_pivots(&suspects, NULL_IF_SUMMED);
        Ok(factor)
    }

    fn factorise(
        engine: &mut Engine,
        layout: Arc<Layout>,
        a: Rows<'_>,
        factors: &[f64],
    ) -> Result<(Self, Buffer<f64>), Error> {
        ensure_memory((layout.value_count() + 8 * a.count()).saturating_mul(size_of::<f64>()))?;
        let (values, pivots) = Problem {
            layout: &layout,
            a,
            factors,
        }
        .factorise(engine);
        let factor = Self {
            lower: Lower::new(layout, values),
            null_pivots: buffer(0),
            null_space: NullSpace::unknown(),
            ordered: zeroed_buffer(a.count()),
            z: Vector::zeros(a.count()),
        };
        Ok((factor, pivots))
    }

    /// Returns their columns.
    fn drop_null_pivots(&mut self, suspects: &[Suspect], noise: f64) -> Buffer<usize> {
        let mut columns = buffer(0);
        for &Suspect {
            column,
            pivot,
            quotient,
        } in suspects
        {
            if pivot <= LEAST_PIVOT || quotient <= noise {
                columns.push(column);
                self.null_pivots
                    .extend((pivot > LEAST_PIVOT).then_some((column, pivot)));
            }
        }
        columns
    }

    /// Refuses Â if the direction of this column's pivot really has a negative curvature.
    fn ensure_rounding(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        column: usize,
    ) -> Result<(), Error> {
        let direction = self.lower.direction(engine, column);
        unorder(engine, &self.lower.layout, &direction, &mut self.z);
        let [curvature, squared_length] = engine.sweep(
            Product::Of(a.packed, &self.z),
            [(&self.z).into()],
            [],
            #[inline(always)]
            |product, [v], []| [v * product, v * v],
        );
        if curvature < -a.negativity * squared_length {
            let row =
                a.given.first() + a.order.row_at(self.lower.layout.unknowns[column] as usize) + 1;
            return Err(Error::NotPositiveDefinite(format!(
                "its Cholesky factor has a negative pivot in row {row}"
            )));
        }
        Ok(())
    }

    /// Sends Â⁻¹r to `target`, and returns rᵀÂ⁻¹r.
    pub fn solve(&mut self, engine: &mut Engine, r: &[f64], target: Target<'_>) -> f64 {
        let layout = &*self.lower.layout;
        engine.update([&mut self.ordered], |rows, [ordered]| {
            for (entry, &unknown) in ordered.iter_mut().zip(&layout.unknowns[rows]) {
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
        unorder(engine, &self.lower.layout, &self.ordered, &mut self.z);
        let form = engine.serial_dot(r, &self.z);
        target.copy_from(engine, form, &self.z);
        form
    }
}

fn unorder(engine: &mut Engine, layout: &Layout, ordered: &[f64], z: &mut [f64]) {
    engine.update([z], |rows, [z]| {
        for (entry, &column) in z.iter_mut().zip(&layout.columns[rows]) {
            *entry = ordered[column as usize];
        }
    });
}

impl Inverse for Cholesky {
    fn apply(&mut self, system: &mut System<'_>, r: &Vector, target: Target<'_>) -> f64 {
        self.solve(&mut system.engine, r, target)
    }

    fn work(&self) -> usize {
        5 * self.lower.values.len() + 150 * self.ordered.len()
    }

    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        self.refactorised(engine, a).map(|rebuilt| *self = rebuilt)
    }
}
