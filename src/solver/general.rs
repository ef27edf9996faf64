//! The solver for any system: its set-up, and the solve of one right-hand side.

use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

use super::{
    Options,
    driver::{Callback, SolveWorkspace},
    plan::SolvePlan,
};
use crate::{
    Error, Matrix, Precond, Preconditioner, Progress, Report,
    bounds::DistantBox,
    iterate::{EarlierSolutions, IterationState, Stepper},
    kernel::{Comm, Running, Sell, Vector, with_host_fenv},
    operator::{Source, negate},
    precond::Custom,
    step::StepRule,
    system::System,
    vocabulary::{collective_attempt, collective_result, ensure_length, ensure_memory},
};

/// The number of vectors that a solver without bounds holds, for the estimate of its memory.
const VECTORS: usize = 14;

pub(super) struct GeneralSolver<'a> {
    pub workspace: SolveWorkspace<'a>,
    pub plan: SolvePlan<'a>,
    /// Bounds of 1e20 or more, which the plan ignores until x reaches them.
    pub distant_box: Option<DistantBox>,
    pub options: Options,
    /// Storage for −b, if the options ask to negate the system.
    pub negated_b: Option<Vector>,
    pub setup_time: Duration,
}

impl<'a> GeneralSolver<'a> {
    pub fn new(matrix: Matrix<'a>, options: &Options) -> Result<Self, Error> {
        let started = Instant::now();
        collective_attempt(&matrix.rows().comm().clone(), || {
            Self::set_up(Source::Matrix(matrix), options, started)
        })
    }

    /// It must be called inside an `attempt`, with options that are valid.
    pub fn set_up(
        mut source: Source<'a>,
        options: &Options,
        started: Instant,
    ) -> Result<Self, Error> {
        if options.negate {
            source = source.negated()?;
        }
        let _running = Running::enter();
        let preparation = options.preparation(&source)?;
        let (n, nnz) = match &source {
            Source::Matrix(matrix) => (matrix.dim(), matrix.nnz()),
            Source::Operator(operator) => (operator.dim(), 0),
        };
        ensure_memory(
            n.saturating_mul((VECTORS + options.recycle) * size_of::<f64>())
                .saturating_add(Sell::most_bytes(nnz)),
        )?;
        let mut engine = options.engine(source.comm(), n, nnz)?;
        let [g, dx, second_dx, best_x, third_dx, lowest_x] = engine.zeros(n);
        let mut state = IterationState::new([dx, second_dx, third_dx, g]);
        let mut system = System::new(engine, source, preparation, state.scratch())?;
        Ok(Self {
            plan: SolvePlan::new(&mut system, options)?,
            workspace: SolveWorkspace {
                system,
                state,
                best_x,
                lowest_x,
                earlier: (options.recycle > 0).then(|| EarlierSolutions::new(n, options.recycle)),
            },
            distant_box: None,
            options: options.clone(),
            negated_b: options.negate.then(|| Vector::zeros(n)),
            setup_time: started.elapsed(),
        })
    }

    pub fn comm(&self) -> Comm {
        self.workspace.system.engine.comm().clone()
    }

    pub fn dim(&self) -> usize {
        self.workspace.system.a.dim()
    }

    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Result<Report, Error> {
        self.run(
            b,
            x,
            &mut Callback::Steps(&mut |_| ControlFlow::Continue(())),
        )
    }

    pub fn solve_with(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let mut hosted = |step: &Progress| with_host_fenv(|| callback(step));
        self.run(b, x, &mut Callback::Steps(&mut hosted))
    }

    pub fn solve_with_iterates(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        mut callback: impl FnMut(&Progress, &[f64]) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let mut hosted = |step: &Progress, x: &[f64]| with_host_fenv(|| callback(step, x));
        self.run(b, x, &mut Callback::Iterates(&mut hosted))
    }

    fn run(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        match self.distant_box {
            None => self.run_plan(b, x, callback),
            Some(_) => self.run_in_distant_box(b, x, callback),
        }
    }

    pub fn run_plan(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        if let SolvePlan::BoundConstrained(bounded) = &mut self.plan {
            bounded.forget_multipliers();
        }
        let lengths = ensure_length("b", b, self.dim())
            .and_then(|()| ensure_length("the starting point", x, self.dim()));
        collective_result(&self.comm(), lengths)?;
        self.options.ensure_same_on(&self.comm())?;
        let _running = Running::enter();
        let b = signed(b, &mut self.negated_b);
        let (workspace, options) = (&mut self.workspace, &self.options);
        let mut report = match &mut self.plan {
            SolvePlan::Unconstrained(iteration) => {
                workspace.solve(iteration, options, b, x, callback)
            }
            SolvePlan::BoundConstrained(iteration) => {
                workspace.solve(iteration, options, b, x, callback)
            }
        }?;
        report.setup_time = self.setup_time;
        Ok(report)
    }

    pub fn set_rule(&mut self, rule: impl StepRule + 'a) -> Result<(), Error> {
        let stepper = Stepper::custom(rule);
        let method = stepper.method;
        collective_attempt(&self.comm(), || {
            self.plan.set_stepper(&mut self.workspace.system, stepper)
        })?;
        self.options.method = method;
        Ok(())
    }

    pub fn set_preconditioner(
        &mut self,
        preconditioner: impl Preconditioner + Send + 'a,
    ) -> Result<(), Error> {
        let custom = collective_attempt(&self.comm(), || {
            Custom::new(Box::new(preconditioner), self.dim())
        })?;
        self.plan.set_preconditioner(custom)?;
        self.options.precond = Precond::Custom;
        Ok(())
    }

    pub fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>) {
        (self.options.max_iter, self.options.time_limit) = (max_iter, time_limit);
    }
}

/// `b`, or −`b` if the solver has storage for that.
pub fn signed<'b>(b: &'b [f64], negated: &'b mut Option<Vector>) -> &'b [f64] {
    negated.as_mut().map_or(b, |negated| {
        negate(b, negated);
        negated
    })
}
