//! The preconditioners that the solver could change to, and the choice among them.

use super::{
    ExpectedUse,
    candidate::{Candidate, CandidateState, SolveState},
    cost_model::{self, Suitability},
    distributed::factor_estimator,
    estimator::{Ceiling, CostEstimator, FormulaEstimator},
    forecast::Prediction,
};
use crate::{
    Error, Precond,
    kernel::Engine,
    precond::{AMG, FSAI, MatrixStatistics, amg_is_factor},
    system::ScaledMatrix,
    vocabulary::ensure_memory,
};

/// If Jacobi's residual is on a plateau, that of a general-purpose preconditioner may be too. A
/// direct solver has no such risk, so it may then cost this many times as much.
const EXACT_PREMIUM: f64 = 2.5;
/// A second choice gets a trial once the first has cost this many of the second's set-ups, and is
/// predicted to cost as much again.
const SET_UPS_BEFORE_TRIAL: f64 = 10.0;

pub(super) struct Candidates {
    pub statistics: MatrixStatistics,
    /// The candidates, weakest first.
    list: Vec<Candidate>,
    /// The work that the current preconditioner last needed to reduce the residual by a factor of
    /// e.
    work_per_log_reduction: f64,
    /// The cost below which a factor would have been chosen by now, had it not been deferred.
    /// Keeping this number spares the factor's analysis until the factor is needed.
    pub deferred_ceiling: f64,
}

impl Candidates {
    pub fn for_matrix(a: ScaledMatrix<'_>) -> Result<Self, Error> {
        ensure_memory(3 * size_of::<usize>() * a.rows.count())?;
        let statistics = MatrixStatistics::of(a).for_forecast(a.rows);
        let estimators = [
            (
                Precond::Fsai,
                FormulaEstimator::boxed(FSAI, cost_model::fsai(a, statistics)),
            ),
            (
                Precond::Amg,
                FormulaEstimator::boxed(AMG, cost_model::amg(a, statistics)),
            ),
            (Precond::Cholesky, factor_estimator(a)),
        ];
        let list = estimators.map(|(precond, estimator)| Candidate {
            precond,
            estimator,
            state: CandidateState::Untried,
        });
        Ok(Self {
            statistics,
            list: list.into(),
            work_per_log_reduction: f64::INFINITY,
            deferred_ceiling: 0.0,
        })
    }

    pub fn get(&mut self, precond: Precond) -> Option<&mut Box<dyn CostEstimator>> {
        let candidate = self.list.iter_mut().find(|own| own.precond == precond)?;
        Some(&mut candidate.estimator)
    }

    pub fn in_use(&self) -> Option<Suitability> {
        let mut used = self
            .list
            .iter()
            .filter(|own| matches!(own.state, CandidateState::InUse { .. }));
        used.next().map(|own| own.estimator.suitability())
    }

    /// Records that `precond` has replaced the current preconditioner.
    pub fn mark_in_use(&mut self, precond: Precond) {
        let is_new =
            |own: &Candidate| own.precond == precond && own.state == CandidateState::Untried;
        let is_new = self.list.iter().any(is_new);
        for own in &mut self.list {
            own.state = match own.state {
                _ if own.precond == precond => CandidateState::InUse { may_return: is_new },
                CandidateState::InUse { may_return: true } if is_new => CandidateState::Suspended {
                    work_per_log_reduction: self.work_per_log_reduction,
                },
                CandidateState::InUse { .. } => CandidateState::Excluded,
                other => other,
            };
        }
    }

    /// Records that `precond` could not be built, or has broken down.
    pub fn rule_out(&mut self, precond: Precond) {
        let candidates = self.list.iter_mut().filter(|own| own.precond == precond);
        candidates.for_each(|own| own.state = CandidateState::Excluded);
    }

    /// Returns the cheapest candidate, if it is cheaper than continuing at `step` work an
    /// iteration. The weaker candidates are estimated first, so that the costly estimate of the
    /// factor can stop as soon as it cannot win. Only candidates that suit the matrix well enough
    /// take part, and one that is only on trial is priced to win once its set-up is affordable.
    pub fn choose(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        prediction: Prediction,
        expected_use: ExpectedUse,
        step: f64,
    ) -> Option<Precond> {
        let (in_use, cost_unchanged) = (self.in_use(), prediction.remaining * step);
        if in_use == Some(Suitability::Exact) {
            return None;
        }
        self.work_per_log_reduction = cost_unchanged / prediction.log_reduction.max(1.0);
        let now = SolveState {
            prediction,
            cost_unchanged,
            first_choice: self.best_suitability().filter(|_| in_use.is_none()),
            trial_budget: cost_unchanged.min(prediction.done() * step) / SET_UPS_BEFORE_TRIAL,
            // Jacobi alone is no evidence that a factor is the last resort.
            tries_first_choice: expected_use.defers_factor,
        };
        let (mut choice, mut least, mut is_uncertain) = (None, cost_unchanged, false);
        for own in &mut self.list {
            let suitability = own.estimator.suitability();
            // The weight is how often the cost is paid. For one solve by `auto`, where the only rival
            // is uncertain, the factor gets a discount instead.
            let weight = match suitability {
                Suitability::Exact if is_uncertain && expected_use.with_exact == 1.0 => {
                    1.0 / EXACT_PREMIUM
                }
                Suitability::Exact => expected_use.with_exact,
                _ if suitability <= expected_use.worst_fit => expected_use.with_approximate,
                _ => continue,
            };
            if expected_use.defers_factor && own.precond == Precond::Cholesky {
                self.deferred_ceiling = self.deferred_ceiling.max(least / weight);
            } else if let Some(cost) = own.cost(engine, a, &now, least / weight)
                && weight * cost < least
            {
                (choice, least) = (Some(own.precond), weight * cost);
                is_uncertain = suitability >= Suitability::General && prediction.is_on_plateau();
            }
        }
        if expected_use.defers_factor && choice == Some(Precond::Amg) && amg_is_factor(a.rows) {
            self.rule_out(Precond::Amg);
            self.deferred_ceiling = f64::INFINITY;
            return self.choose(engine, a, prediction, expected_use, step);
        }
        choice
    }

    /// Whether the factor is untried, and its set-up costs less than `ceiling`.
    pub fn factor_costs_less(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: f64,
    ) -> bool {
        let is_untried_factor = |own: &&mut Candidate| {
            own.precond == Precond::Cholesky && own.state == CandidateState::Untried
        };
        let factor = self.list.iter_mut().find(is_untried_factor);
        let cost =
            factor.and_then(|factor| factor.estimate(engine, a, Ceiling::of_set_up(ceiling)));
        cost.is_some_and(|cost| cost.set_up < ceiling)
    }

    /// The best suitability among the untried approximate preconditioners. Only that one may be the
    /// first choice, even if a less suitable one would pay off earlier.
    pub fn best_suitability(&self) -> Option<Suitability> {
        let untried = self
            .list
            .iter()
            .filter(|own| own.state == CandidateState::Untried);
        let fits = untried.map(|own| own.estimator.suitability());
        fits.filter(|&suitability| {
            !matches!(suitability, Suitability::Exact | Suitability::Blockwise)
        })
        .min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Matrix, Options,
        auto::cost_model::ProblemSize,
        kernel::{Isa, Kernel, Vector},
        operator::Source,
        problems,
        system::System,
    };

    #[test]
    fn a_slow_choice_gives_way_to_a_trial_and_returns_once_if_that_is_slower() {
        // The factor of this matrix would exceed the memory limit.
        let laplacian = problems::poisson_3d(48).unwrap();
        let (squared, n) = (&laplacian * &laplacian, laplacian.rows());
        let engine = Engine::new(Isa::new(Kernel::Auto).unwrap(), None, n, squared.nnz());
        let source = Source::Matrix(Matrix::try_from(squared).unwrap());
        let preparation = Options::new().preparation(&source).unwrap();
        let scratch = [&mut Vector::zeros(n), &mut Vector::zeros(n)];
        let mut system = System::new(engine, source, preparation, scratch).unwrap();
        let a = system.a.matrix().unwrap();
        let mut candidates = Candidates::for_matrix(a).unwrap();
        let mut after = |done: f64, remaining: f64| {
            let (prediction, step) = (Prediction::after(done, remaining), ProblemSize::of(a).step);
            let choice = candidates.choose(
                &mut system.engine,
                a,
                prediction,
                ExpectedUse::once(false),
                step,
            );
            choice.inspect(|&precond| candidates.mark_in_use(precond))
        };
        assert_eq!(after(10.0, 20.0), None);
        assert_eq!(after(100.0, 1600.0), Some(Precond::Amg));
        assert_eq!(after(100.0, 1e4), None);
        assert_eq!(after(1e4, 100.0), None);
        assert_eq!(after(1e4, 1e4), Some(Precond::Fsai));
        assert_eq!(after(2e3, 5e3), None);
        assert_eq!(after(4e3, 2e4), Some(Precond::Amg));
        assert_eq!(after(1e6, 1e7), None);
    }
}
