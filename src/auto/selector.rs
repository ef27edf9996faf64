//! Proposes a change of preconditioner during a solve, when that is predicted to save work.

use super::{
    ExpectedUse,
    candidates::Candidates,
    cost_model::{ProblemSize, Suitability},
    distributed::{attempt_on, total_work},
    forecast::{Forecast, Prediction},
    last_resort::{self, RemainingWork},
};
use crate::{
    Error, Precond, iterate::Allowance, precond::Built, system::System, vocabulary::attempt,
};

/// A preconditioned solve often starts on a plateau and then converges fast. So its remaining
/// iterations are taken to be at most this multiple of those done.
const PRECONDITIONED_HORIZON: f64 = 5.0;
/// Up to this many solves on the same values are no evidence that more will follow.
const FEW_SOLVES: usize = 3;

/// Selects preconditioners, and remembers its choices from one solve to the next.
pub(crate) struct Selector {
    forecast: Forecast,
    /// The solves that the user has announced, and those begun on these values of A.
    announced: usize,
    begun: usize,
    /// The most iterations that a solve has taken with these values and the current preconditioner.
    longest_solve: Option<usize>,
    /// None until a solve is costly enough to justify sampling the matrix.
    candidates: Option<Candidates>,
    /// The latest prediction, if it has led to no change and `last_resort` has not yet seen it.
    remaining: Option<RemainingWork>,
}

impl Selector {
    pub fn new(announced: usize) -> Self {
        Self {
            forecast: Forecast::new(0.0),
            announced,
            begun: 0,
            longest_solve: None,
            candidates: None,
            remaining: None,
        }
    }

    /// Forgets all choices, for an iteration that starts again with Jacobi.
    pub fn forget_choices(&mut self) {
        (self.candidates, self.longest_solve) = (None, None);
    }

    pub fn begin(&mut self, tolerance: f64) {
        self.forecast = Forecast::new(tolerance);
        self.begun += 1;
    }

    /// Records that this many solves are about to begin.
    pub fn announce(&mut self, solves: usize) {
        self.announced = self.announced.max(self.begun + solves);
    }

    pub fn restart_forecast(&mut self) {
        self.forecast.reset();
    }

    /// Records that A has new values, so that earlier solves no longer count towards a set-up.
    pub fn forget_solves(&mut self) {
        (self.begun, self.longest_solve) = (0, None);
    }

    pub fn longest_solve(&self) -> Option<usize> {
        self.longest_solve
    }

    /// Records a step's residual. At some steps it proposes a preconditioner that should finish
    /// sooner, including its set-up, than the current one, whose application costs `apply_work`.
    #[inline]
    pub fn propose(
        &mut self,
        system: &mut System<'_>,
        residual: f64,
        expected_use: ExpectedUse,
        apply_work: impl FnOnce() -> usize,
    ) -> Option<Precond> {
        let prediction = self.forecast.observe(residual);
        self.longest_solve = self.longest_solve.max(Some(self.forecast.iterations()));
        let prediction = prediction?;
        system.timed(|system| self.select(system, prediction, expected_use, apply_work() as f64))
    }

    /// Proposes a preconditioner that is cheaper than this many further `iterations`, whatever the
    /// convergence so far.
    pub fn propose_instead_of(
        &mut self,
        system: &mut System<'_>,
        iterations: f64,
        expected_use: ExpectedUse,
    ) -> Option<Precond> {
        let prediction = Prediction::after(iterations, iterations);
        system.timed(|system| self.select(system, prediction, expected_use, 0.0))
    }

    fn select(
        &mut self,
        System { engine, a, .. }: &mut System<'_>,
        mut prediction: Prediction,
        expected_use: ExpectedUse,
        apply_work: f64,
    ) -> Option<Precond> {
        let a = a.matrix()?;
        let is_once = expected_use.with_approximate == 1.0;
        // A solver that has done many solves will likely do as many again.
        let unannounced = self.begun.saturating_sub(1 + FEW_SOLVES);
        let more = if is_once {
            self.announced.saturating_sub(self.begun).max(unannounced)
        } else {
            0
        } as f64;
        let size = ProblemSize::of(a);
        let step = size.step + total_work(a, apply_work);
        // If finishing costs less than any set-up, the matrix is not even sampled.
        if prediction.with_more(more).remaining * step
            < expected_use.with_approximate * size.least_set_up()
        {
            return None;
        }
        if self.candidates.is_none() {
            self.candidates = attempt_on(a, || Candidates::for_matrix(a)).ok();
        }
        let candidates = self.candidates.as_mut()?;
        if candidates.in_use().is_some() {
            prediction = prediction.within(PRECONDITIONED_HORIZON);
        } else if is_once {
            if candidates.best_suitability() == Some(Suitability::Special) {
                prediction.remaining = prediction.iterations_if_slowing();
            }
            prediction.remaining = prediction
                .remaining
                .max(prediction.iterations_from_eigenvalue(candidates.statistics));
        }
        let (iterations, prediction) = (prediction.remaining, prediction.with_more(more));
        let choice = candidates.choose(engine, a, prediction, expected_use, step);
        self.remaining =
            (expected_use.defers_factor && choice.is_none()).then_some(RemainingWork {
                iterations,
                total: prediction.remaining * step,
            });
        choice
    }

    /// Proposes the factor that [`propose`](Self::propose) has deferred, if that is now needed.
    #[inline]
    pub fn last_resort(
        &mut self,
        system: &mut System<'_>,
        allowance: Allowance,
    ) -> Option<Precond> {
        let candidates = self.candidates.as_mut()?;
        let ceiling = last_resort::ceiling(
            allowance,
            self.remaining.take(),
            candidates.deferred_ceiling,
        );
        if ceiling == 0.0 {
            return None;
        }
        // The answer for this ceiling will not change, so it is not asked for at every step.
        if ceiling >= candidates.deferred_ceiling {
            candidates.deferred_ceiling = 0.0;
        }
        system.timed(|System { engine, a, .. }| {
            (candidates.factor_costs_less(engine, a.matrix()?, ceiling))
                .then_some(Precond::Cholesky)
        })
    }

    /// Builds what was proposed. If that fails, it is not proposed again.
    pub fn build(&mut self, precond: Precond, System { engine, a, .. }: &mut System<'_>) -> Built {
        let estimator = self
            .candidates
            .as_mut()
            .and_then(|candidates| candidates.get(precond));
        let built = match estimator.zip(a.matrix()) {
            Some((estimator, a)) => attempt_on(a, || estimator.build(engine, a)),
            None => Err(Error::InvalidOption(format!("{precond} was not proposed"))),
        };
        if built
            .as_ref()
            .is_ok_and(|built| built.definiteness().is_some())
        {
            // If there is no memory for products in twice the precision, the factor is used with
            // ordinary ones.
            _ = attempt(|| {
                a.reserve_accurate_product();
                Ok(())
            });
        }
        self.record(precond, built.as_ref().err());
        built
    }

    /// Records that `precond` is now in use, or the reason why it could not be built.
    pub fn record(&mut self, precond: Precond, failure: Option<&Error>) {
        match (&mut self.candidates, failure) {
            (None, _) | (_, Some(Error::Interrupted)) => {}
            (Some(candidates), Some(_)) => candidates.rule_out(precond),
            (Some(candidates), None) => {
                candidates.mark_in_use(precond);
                self.forecast.reset();
                self.longest_solve = Some(0);
            }
        }
    }

    /// Records that `precond` has broken down, and that the iteration continues with Jacobi.
    pub fn give_up(&mut self, precond: Precond) {
        self.candidates
            .iter_mut()
            .for_each(|candidates| candidates.rule_out(precond));
        self.forecast.reset();
    }
}
