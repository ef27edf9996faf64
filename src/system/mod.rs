//! The system as the iteration sees it.
//!
//! Set-up checks A, finds its Dirichlet rows and constant null vectors, and then scales, reorders
//! and packs it. `verify.rs` computes the true residual from A as it was given.

mod accurate;
mod check;
mod components;
mod dirichlet;
mod feasible_set;
mod hints;
mod locality;
pub(crate) mod nodes;
mod null_space;
mod null_vectors;
mod order;
mod prepare;
mod rounding;
mod row_scales;
mod scaled;
mod scaling;
mod scan;
mod verify;
mod weights;

use std::time::{Duration, Instant};

pub(crate) use self::{
    accurate::significant_curvature,
    check::positive_diagonal,
    feasible_set::{FeasibleSet, WholeSpace},
    hints::{Hints, Table},
    locality::Reordering,
    null_vectors::is_like_laplacian,
    order::UnknownOrder,
    row_scales::scale_of_row,
    scaled::{Scaled, ScaledMatrix},
    scaling::{Scaling, Units},
    verify::{ResidualGoal, TrueResidual, true_residual},
};
use self::{
    prepare::{Prepared, Properties},
    scaled::MatrixOrOperator,
    weights::Weights,
};
use crate::{
    Error, Note,
    kernel::{CsrView, Engine, Exclusive, Reduction, Sell, Vector},
    operator::Source,
    vocabulary::ensure_memory,
};

/// The choices for preparing A.
pub(crate) struct Preparation {
    /// Whether A is scaled by its diagonal.
    pub jacobi: bool,
    pub reordering: Reordering,
    pub hints: Hints,
}

/// The matrix, the engine that computes with it, and the norm in which residuals are measured.
pub(crate) struct System<'a> {
    pub engine: Engine,
    pub a: Scaled<'a>,
    pub weights: Weights,
    pub properties: Properties,
    /// The time that this solve has spent on choosing and building preconditioners.
    pub precond_time: Duration,
}

impl<'a> System<'a> {
    /// Checks, scales and packs. `scratch` is overwritten.
    pub fn new(
        mut engine: Engine,
        source: Source<'a>,
        Preparation {
            jacobi,
            reordering,
            hints,
        }: Preparation,
        scratch: [&mut Vector; 2],
    ) -> Result<Self, Error> {
        let mut order = UnknownOrder::default();
        let (form, prepared) = match source {
            Source::Matrix(given) => {
                order = locality::choose(&mut engine, given.rows(), reordering)?;
                let (arranged, prepared) =
                    prepare::matrix(&mut engine, (given.rows(), &order), jacobi, scratch)?;
                (MatrixOrOperator::Matrix { given, arranged }, prepared)
            }
            Source::Operator(mut given) => {
                let (norm, prepared) =
                    prepare::operator(&mut engine, &mut *given, jacobi, scratch)?;
                let [argument, product] = engine.zeros(given.dim());
                (
                    MatrixOrOperator::Operator {
                        given: Exclusive::new(given),
                        norm,
                        argument,
                        product,
                    },
                    prepared,
                )
            }
        };
        let Prepared {
            scaling,
            weights,
            properties,
            size,
            negativity,
        } = prepared;
        let totals = match &form {
            MatrixOrOperator::Matrix { given, .. } => {
                [given.rows().total(), engine.comm().total(given.nnz())]
            }
            MatrixOrOperator::Operator { product, .. } => [product.len(), 0],
        };
        let a = Scaled {
            totals,
            form,
            order,
            hints,
            scaling,
            size,
            negativity,
            known_null_vectors: properties.null_vector_count(),
            accurate_product: None,
            is_accurate: false,
            matvecs: 0,
        };
        Ok(Self {
            engine,
            a,
            weights,
            properties,
            precond_time: Duration::ZERO,
        })
    }

    /// Runs `work`, and adds its time to `precond_time`. Calls must not be nested.
    pub fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let started = Instant::now();
        let result = work(self);
        self.precond_time += started.elapsed();
        result
    }

    /// Loads new values on the same pattern, in CSR order. First `follow` rebuilds whatever depends
    /// on the values. After an error nothing has changed.
    pub fn update_values(
        &mut self,
        values: Vec<f64>,
        scratch: [&mut Vector; 2],
        follow: impl FnOnce(&mut Engine, ScaledMatrix<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { engine, a, .. } = self;
        let MatrixOrOperator::Matrix { given, arranged } = &mut a.form else {
            unreachable!("the values were arranged for a matrix");
        };
        let rows = CsrView {
            values: &values,
            ..given.rows()
        };
        ensure_memory(Sell::most_bytes(values.len()))?;
        let (rearranged, prepared) =
            prepare::matrix(engine, (rows, &a.order), a.scaling.is_jacobi, scratch)?;
        let (reordered, factors) = rearranged.or_given(rows, &prepared.scaling.factors);
        // `follow` changes the solver, so under MPI no process may call it unless all have come
        // this far.
        engine.comm().check_no_rank_failed();
        follow(
            engine,
            ScaledMatrix {
                rows: reordered,
                given: rows,
                factors,
                packed: &rearranged.packed,
                order: &a.order,
                hints: &a.hints,
                negativity: prepared.negativity,
                known_null_vectors: prepared.properties.null_vector_count(),
            },
        )?;
        given.set_values(values);
        (*arranged, a.scaling, a.negativity) = (rearranged, prepared.scaling, prepared.negativity);
        a.known_null_vectors = prepared.properties.null_vector_count();
        (self.weights, self.properties) = (prepared.weights, prepared.properties);
        Ok(())
    }

    /// Projects a starting point on the feasible set, and records its part in the known null space.
    pub fn prepare_start(&mut self, feasible_set: &impl FeasibleSet, b: &[f64], x: &mut [f64]) {
        feasible_set.settle_zero_rows(&self.a.scaling, b, x);
        feasible_set.project(&mut self.engine, x);
        if let Some(null_space) = &mut self.properties.null_space {
            null_space.keep_means_of(&mut self.engine, x);
        }
    }

    /// Solves the eliminated Dirichlet rows, and returns whether there are any.
    pub fn solve_dirichlet_rows(
        &mut self,
        feasible_set: &impl FeasibleSet,
        b: &[f64],
        x: &mut [f64],
    ) -> bool {
        let Some(a) = self
            .a
            .given()
            .filter(|_| self.properties.dirichlet.is_any_eliminated)
        else {
            return false;
        };
        dirichlet::solve(self.properties.dirichlet.eliminated(), a, b, x);
        feasible_set.project(&mut self.engine, x);
        true
    }

    /// Solves the Dirichlet rows of an iterate, and restores the part in the known null space that
    /// the starting point had.
    pub fn finish_iterate<R: FeasibleSet>(&mut self, feasible_set: &R, b: &[f64], x: &mut [f64]) {
        let Properties {
            dirichlet,
            null_space,
            ..
        } = &mut self.properties;
        if let Some(a) = self.a.given().filter(|_| dirichlet.total > 0) {
            dirichlet::solve(dirichlet.rows.iter(), a, b, x);
            feasible_set.project(&mut self.engine, x);
        }
        if let Some(null_space) = null_space.as_mut().filter(|_| R::IS_UNCONSTRAINED) {
            null_space.restore_means(&mut self.engine, x);
        }
    }

    /// If A is singular only up to the rounding of its values, adding a constant to x can meet the
    /// rest of b. This does so for the last checked `x`, if that leaves a residual below
    /// `tolerance`, and returns whether it did.
    pub fn shift_to_meet_b(&mut self, x: &mut [f64], tolerance: f64) -> bool {
        let Some(null_space) = &mut self.properties.null_space else {
            return false;
        };
        let [size] = self
            .engine
            .reduce((x.len(), 0), [], [Reduction::Max], |rows, []| {
                [x[rows]
                    .iter()
                    .fold(0.0, |size, entry| entry.abs().max(size))]
            });
        let helps = null_space.shift_to_meet_b(self.engine.comm(), size, tolerance);
        if helps {
            null_space.restore_means(&mut self.engine, x);
        }
        helps
    }

    /// The rounding error of A's values, as a multiple of that of a double.
    pub fn coarseness(&self) -> f64 {
        self.properties.rounding.coarseness()
    }

    /// Whether A is singular only up to the rounding of its values.
    pub fn is_singular_up_to_rounding(&self) -> bool {
        self.properties.null_space.is_some() && self.properties.rounding.shows()
    }

    /// The notes for the report that concern A alone.
    pub fn notes<R: FeasibleSet>(&self) -> impl Iterator<Item = Note> {
        let Properties {
            dirichlet,
            null_space,
            is_asymmetric,
            ..
        } = &self.properties;
        let null_space = null_space.as_ref().filter(|_| R::IS_UNCONSTRAINED);
        let notes = [
            dirichlet.has_kept_columns.then_some(Note::FixedRows {
                count: dirichlet.total,
            }),
            is_asymmetric.then_some(Note::AsymmetricByRounding),
            null_space.map(|null_space| Note::Singular {
                components: null_space.count(),
                unknown: null_space.first_row,
            }),
            null_space.and_then(|null_space| {
                null_space
                    .is_indefinite
                    .then_some(Note::IndefiniteByRounding)
            }),
        ];
        notes.into_iter().flatten()
    }
}
