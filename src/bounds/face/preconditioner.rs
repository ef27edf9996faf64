//! A preconditioner for the free variables.
//!
//! It is built with the rows and columns of the active variables scaled to zero. With its input and
//! output restricted to the free variables, it stays positive definite on any other face. So it is
//! rebuilt only when that is likely to pay.

use std::mem;

use crate::{
    Error, Precond,
    kernel::{Output, ScaledCsr, Sell, Single, Vector},
    precond::{PrecondOutput, ScaledPreconditioner},
    system::{ScaledMatrix, System},
    vocabulary::{attempt, collective_attempt, ensure_memory},
};

/// A set-up costs about this many applications, so the preconditioner serves as many before it is
/// rebuilt for another face.
const APPLICATIONS_PER_SET_UP: usize = 12;

pub(super) struct FacePreconditioner {
    pub precond: Precond,
    pub is_exact: bool,
    /// The number of factorisations of faces in this solve.
    pub set_ups: usize,
    /// None before the first face, and if memory was short.
    preconditioner: Option<Box<dyn ScaledPreconditioner>>,
    /// The diagonal of S, with zeros for the variables that were active when `preconditioner` was
    /// built.
    factors: Vector,
    /// Whether `preconditioner` was built for another face than the current one.
    is_stale: bool,
    /// Whether a set-up has failed in this solve. Another would cost as much, and fail too.
    has_failed: bool,
    applications: usize,
    /// gᵀM⁻¹g of the last direction, or infinity at the start of a run.
    rho: f64,
    /// The vector to which M⁻¹ is applied next, with zeros for the active variables. On entering a
    /// face it is the gradient.
    pub argument: Vector,
    /// M⁻¹ times the argument. Conjugate gradients never touch it.
    result: Vector,
}

impl FacePreconditioner {
    /// An `exact` preconditioner keeps its analysis, and is refactorised on each face. Any other is
    /// first built on the first face.
    pub fn new(
        precond: Precond,
        exact: Option<Box<dyn ScaledPreconditioner>>,
        n: usize,
    ) -> Result<Self, Error> {
        ensure_memory(3 * n * size_of::<f64>())?;
        Ok(Self {
            precond,
            is_exact: exact.is_some(),
            preconditioner: exact,
            set_ups: 0,
            factors: Vector::zeros(n),
            is_stale: false,
            has_failed: false,
            applications: 0,
            rho: f64::INFINITY,
            argument: Vector::zeros(n),
            result: Vector::zeros(n),
        })
    }

    pub fn begin(&mut self) {
        (self.has_failed, self.set_ups) = (false, 0);
    }

    /// Drops what was built, for when the values of A have changed.
    pub fn forget(&mut self) {
        if self.is_exact {
            // No face has negative factors, so the next one is sure to be refactorised.
            self.factors.fill(-1.0);
        } else {
            self.preconditioner = None;
        }
    }

    /// Whether the current run should end so that the preconditioner can be rebuilt.
    pub fn is_overdue(&self) -> bool {
        self.is_stale && self.applications >= 2 * APPLICATIONS_PER_SET_UP
    }

    /// Prepares for the face of these `free` variables, and returns whether the preconditioner can
    /// serve there.
    pub fn enter(&mut self, system: &mut System<'_>, free: &Vector, g: &Vector) -> bool {
        if self.has_failed {
            return false;
        }
        let (engine, all_factors) = (&mut system.engine, system.a.factors());
        let [changes] = engine.sweep_vectors(
            free,
            [g.into(), (&self.factors).into(), all_factors.into()],
            [(&mut self.argument).into()],
            #[inline(always)]
            |free, [g, old_factor, factor], [free_g]| {
                *free_g = free * g;
                [f64::from(free * factor != old_factor)]
            },
        );
        (self.is_stale, self.rho) = (changes > 0.0, f64::INFINITY);
        if self.is_exact {
            if mem::take(&mut self.is_stale) {
                self.set_ups += 1;
                self.has_failed = system
                    .timed(|system| attempt(|| self.rebuild(system, free)))
                    .is_err();
            }
            return !self.has_failed;
        }
        if self.preconditioner.is_none()
            || (self.is_stale && self.applications >= APPLICATIONS_PER_SET_UP)
        {
            (self.preconditioner, self.is_stale, self.applications) = (None, false, 0);
            engine.scale(free, Output::moving(all_factors, &mut self.factors));
            let comm = system.engine.comm().clone();
            let built = system.timed(|system| collective_attempt(&comm, || self.build(system)));
            self.preconditioner = built.ok().flatten();
            self.has_failed = self.preconditioner.is_none();
        }
        self.preconditioner.is_some()
    }

    /// Refactorises for Â with these `scales` on both sides and a unit diagonal.
    pub fn rebuild(
        &mut self,
        System { engine, a, .. }: &mut System<'_>,
        scales: &Vector,
    ) -> Result<(), Error> {
        let Some((preconditioner, whole)) = self.preconditioner.as_mut().zip(a.matrix()) else {
            return Ok(());
        };
        // The new factors are stored only after the factorisation has succeeded.
        let mut factors = mem::replace(&mut self.factors, Vector::filled(scales.len(), -1.0));
        engine.scale(scales, Output::moving(whole.factors, &mut factors));
        preconditioner.update(
            engine,
            ScaledMatrix {
                factors: &factors,
                ..whole
            },
        )?;
        self.factors = factors;
        Ok(())
    }

    /// Sets `z` = M⁻¹`r`.
    pub fn solve(&mut self, system: &mut System<'_>, r: &Vector, z: &mut Vector) {
        if let Some(preconditioner) = &mut self.preconditioner {
            preconditioner.apply(&mut system.engine, &mut system.a, r, z.into());
        }
    }

    /// Applies M⁻¹ to the argument r. Returns rᵀM⁻¹r and M⁻¹r, whose active entries may be anything.
    pub fn apply(&mut self, System { engine, a, .. }: &mut System<'_>) -> (f64, &Vector) {
        self.applications += 1;
        let product = self.preconditioner.as_mut().map_or(0.0, |preconditioner| {
            preconditioner.apply(engine, a, &self.argument, (&mut self.result).into())
        });
        (product, &self.result)
    }

    pub fn work(&self) -> usize {
        self.preconditioner
            .as_ref()
            .map_or(0, |preconditioner| preconditioner.work())
    }

    fn build(
        &self,
        System { engine, a, .. }: &mut System<'_>,
    ) -> Result<Option<Box<dyn ScaledPreconditioner>>, Error> {
        let Some((kind, whole)) = self.precond.kind().zip(a.matrix()) else {
            return Ok(None);
        };
        let (rows, factors) = (whole.rows, &self.factors);
        ensure_memory(Sell::most_bytes(rows.values.len()))?;
        let packed = &Sell::new::<Single>(engine, ScaledCsr::symmetric(rows, factors, true));
        let face = ScaledMatrix {
            rows,
            factors,
            packed,
            ..whole
        };
        (kind.build)(engine, face).map(Some)
    }

    /// Turns `p` into the next direction of conjugate gradients. Returns gᵀM⁻¹g, if that is positive.
    pub fn conjugate(
        &mut self,
        system: &mut System<'_>,
        free: &Vector,
        p: &mut Vector,
    ) -> Option<f64> {
        let beta = |rho: f64| rho / self.rho;
        let direction = if self.rho == f64::INFINITY {
            p.into()
        } else {
            PrecondOutput::accumulate(p, &beta)
        };
        self.rho = self.preconditioner.as_mut()?.apply(
            &mut system.engine,
            &mut system.a,
            &self.argument,
            direction,
        );
        self.applications += 1;
        // If it was built for another face, its result has to be restricted to this one.
        if self.is_stale {
            system.engine.scale(free, p.into());
        }
        (self.rho > 0.0).then_some(self.rho)
    }
}
