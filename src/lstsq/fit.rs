//! The state of one least-squares solve: its objective, its iterate and its test of convergence.

use std::{mem, ops::ControlFlow, time::Instant};

use super::{coefficients::Coefficients, products::Products};
use crate::{
    Error, Method, Options, Precond, Progress, RelativeTo, Status,
    kernel::{Engine, Reduction::Sum, Vector, scalar::dot},
    minimize::{Entries, Measures, Point, Terms, tile},
    vocabulary::Stages,
};

/// The residual with each column on its own scale may exceed its tolerance by this factor.
const SCALED_SLACK: f64 = 10.0;

/// What a problem has for each unknown.
pub(super) struct Unknowns {
    pub lower: Coefficients,
    pub upper: Coefficients,
    pub l1: Coefficients,
    pub l2: Coefficients,
    /// The diagonal of CᵀWC + diag(l2) and its reciprocals, or ones.
    pub metric: [Coefficients; 2],
}

impl Unknowns {
    pub fn terms(&self) -> Terms<'_> {
        Terms::new(
            [
                &self.lower,
                &self.upper,
                &self.l1,
                &self.metric[0],
                &self.metric[1],
            ]
            .map(Coefficients::view),
        )
    }

    pub fn has_bounds(&self) -> bool {
        self.lower.any(f64::is_finite) || self.upper.any(f64::is_finite)
    }

    pub fn has_l1(&self) -> bool {
        self.l1.any(|l1| l1 > 0.0)
    }

    pub fn restricted(&self, chosen: &[u32]) -> Result<Self, Error> {
        Ok(Self {
            lower: self.lower.restricted(chosen)?,
            upper: self.upper.restricted(chosen)?,
            l1: self.l1.restricted(chosen)?,
            l2: self.l2.restricted(chosen)?,
            metric: [
                self.metric[0].restricted(chosen)?,
                self.metric[1].restricted(chosen)?,
            ],
        })
    }
}

/// The smooth part f(x) = ½ Σ wᵢ(Cx − d)ᵢ² + ½ Σ l2ⱼ·xⱼ², apart from C and l2.
pub(super) struct Misfit<'a> {
    pub weights: Entries<'a>,
    pub d: Entries<'a>,
    /// The workspace for W(Cx − d).
    pub residual: &'a mut Vector,
    /// The number of pairs of products with C and Cᵀ so far.
    pub passes: usize,
}

impl Misfit<'_> {
    /// Writes the gradient CᵀW(Cx − d) + l2·x to `g`, and returns f(x).
    pub fn evaluate(
        &mut self,
        engine: &mut Engine,
        (c, l2): (&mut Products<'_>, &Entries<'_>),
        x: &Vector,
        g: &mut Vector,
    ) -> f64 {
        self.passes += 1;
        c.multiply(engine, x, self.residual);
        let [misfit] = engine.reduce(
            (self.residual.len(), 0),
            [self.residual],
            [Sum],
            #[inline(always)]
            |rows, [residual]| {
                let (len, d, weights) = (rows.len(), self.d.on(&rows), self.weights.on(&rows));
                let residual = &mut residual[..len];
                let plain = &tile(
                    len,
                    #[inline(always)]
                    |i| residual[i] - d[i],
                )[..len];
                (0..len).for_each(|i| residual[i] = weights[i] * plain[i]);
                [dot(residual, plain)]
            },
        );
        c.multiply_transposed(engine, self.residual, g);
        let [ridge] = engine.reduce(
            (x.len(), 0),
            [g],
            [Sum],
            #[inline(always)]
            |rows, [g]| {
                let (len, l2, x) = (rows.len(), l2.on(&rows), &x[rows.start..][..rows.len()]);
                let pull = &tile(
                    len,
                    #[inline(always)]
                    |j| l2[j] * x[j],
                )[..len];
                g.iter_mut().zip(pull).for_each(|(g, pull)| *g += pull);
                [dot(pull, x)]
            },
        );
        0.5 * (misfit + ridge)
    }
}

pub(super) type Callback<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// The tolerances, the limits and the callback of a solve, and its count of iterations.
pub(super) struct Monitor<'a> {
    pub options: &'a Options,
    pub callback: Option<Callback<'a>>,
    pub started: Instant,
    pub n: usize,
    /// What `rtol` multiplies, and the same with each column on its own scale.
    pub reference: [f64; 2],
    pub iterations: usize,
    pub stages: Stages,
    pub is_stopped: bool,
}

impl Monitor<'_> {
    pub fn tolerance(&self) -> f64 {
        (self.options.rtol * self.reference[0]).max(self.options.atol)
    }

    /// The residual over its tolerance, in whichever of the two norms that is larger.
    pub fn excess(&self, measures: &Measures) -> f64 {
        if measures.norm == 0.0 {
            return 0.0;
        }
        let scaled = measures.scaled_square.sqrt() / self.reference[1] * self.reference[0];
        measures.norm.max(scaled / SCALED_SLACK) / self.tolerance()
    }

    pub fn limit_reached(&self) -> Option<Status> {
        self.options
            .limit_reached(self.n, self.iterations, self.started, self.is_stopped)
    }

    pub fn count(&mut self, method: Method, precond: Precond, iterations: usize) {
        self.stages.enter(method, precond);
        self.stages.current().iterations += iterations;
    }

    /// Counts a step, and shows it to the callback.
    pub fn show(&mut self, step: &Progress) -> ControlFlow<()> {
        self.iterations += usize::from(!step.is_repeat);
        let step = Progress {
            iteration: self.iterations,
            relative_residual: step.residual / self.reference[0],
            tolerance: self.tolerance(),
            ..*step
        };
        let flow = self
            .callback
            .as_mut()
            .map_or(ControlFlow::Continue(()), |callback| callback(&step));
        self.is_stopped |= flow.is_break();
        flow
    }
}

pub(super) struct Fit<'a, 'c> {
    pub engine: &'a mut Engine,
    pub c: &'a mut Products<'c>,
    pub unknowns: &'a Unknowns,
    pub misfit: Misfit<'a>,
    pub monitor: Monitor<'a>,
    /// The iterate, with its gradient from C itself.
    pub point: &'a mut Point,
}

impl Fit<'_, '_> {
    /// Finds the reference of the tolerance, and moves to the starting point `x`.
    pub fn start(&mut self, x: &[f64]) -> Result<(), Error> {
        let is_given_first =
            self.monitor.options.relative_to == RelativeTo::Start || self.engine.is_zero(x);
        let terms = self.unknowns.terms();
        self.point.set_feasible(
            self.engine,
            &terms,
            |j| if is_given_first { x[j] } else { 0.0 },
        );
        self.evaluate()?;
        self.monitor.reference = [
            self.point.measures.norm,
            self.point.measures.scaled_square.sqrt(),
        ];
        // Without a reference, the point nearest to zero is the solution.
        if !is_given_first && self.point.measures.norm > 0.0 {
            self.point.set_feasible(self.engine, &terms, |j| x[j]);
            self.evaluate()?;
        }
        Ok(())
    }

    /// Computes f, the gradient and the residual at the iterate.
    pub fn evaluate(&mut self) -> Result<(), Error> {
        let Point { x, g, f, .. } = self.point;
        *f = self
            .misfit
            .evaluate(self.engine, (self.c, &self.unknowns.l2.entries()), x, g);
        if self.point.measure(self.engine, &self.unknowns.terms()) {
            return Ok(());
        }
        Err(Error::InvalidValue("the objective or its gradient is not finite; rescale C and d, or check the products of the operator".into()))
    }

    /// Why the solve ends at this iterate, if it does.
    pub fn status(&self) -> Option<Status> {
        let is_converged = self.monitor.excess(&self.point.measures) <= 1.0;
        is_converged
            .then_some(Status::Converged)
            .or_else(|| self.monitor.limit_reached())
    }

    /// Exchanges the iterate's x with another, and evaluates that.
    pub fn exchange(&mut self, x: &mut Vector) -> Result<(), Error> {
        mem::swap(&mut self.point.x, x);
        self.evaluate()
    }
}
