//! Counts iterations as the paper does, for many problems at once.

use std::{
    fmt,
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use rayon::prelude::*;

use super::{
    LabelledMethod,
    problem::{Problem, Spectrum, derive_seed},
};
use crate::{Error, Note, Options, Precond, RelativeTo, Solver, kernel::with_default_fenv};

pub(super) const TOLERANCES: [f64; 3] = [1e-6, 1e-9, 1e-12];

/// The iteration limit. A run counts this many iterations for each tolerance that it has not met.
const CAP: usize = 20_000;

/// The iterations taken to each of the [`TOLERANCES`].
pub(super) type IterationCounts = [usize; 3];

/// One method on the random instances of one kind of problem.
pub(super) struct Trial<'k> {
    pub method: LabelledMethod,
    pub spectrum: Spectrum,
    pub n: usize,
    pub kappas: &'k [f64],
}

/// Runs the paper's experiments, on the current rayon pool. Every method gets the same random
/// problems, and the counts do not depend on the number of threads.
///
/// A run has no preconditioner, and ends when ‖g‖ has fallen by 1e-6, 1e-9 and 1e-12. It counts as
/// 20,000 iterations for each of these that it has not reached by then.
#[derive(Clone)]
#[must_use]
pub struct Experiment {
    seed: u64,
    instances: u64,
    on_progress: Arc<dyn Fn(u64, u64) + Send + Sync>,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            seed: 0,
            instances: 10,
            on_progress: Arc::new(|_, _| ()),
        }
    }
}

impl fmt::Debug for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("seed", &self.seed)
            .field("instances", &self.instances)
            .finish_non_exhaustive()
    }
}

impl Experiment {
    /// The paper's experiments, with the seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the random problems.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of random problems for each spectrum and condition number, at least 1. Default: 10.
    pub fn instances(self, instances: u64) -> Self {
        let instances = instances.max(1);
        Self { instances, ..self }
    }

    /// Calls `report(done, total)` after each run, on the thread that made the run.
    pub fn on_progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        let on_progress = Arc::new(report);
        Self {
            on_progress,
            ..self
        }
    }

    /// For each trial, the counts of all its instances.
    pub(super) fn run(&self, trials: &[Trial<'_>]) -> Result<Vec<Vec<IterationCounts>>, Error> {
        let runs = |trial: &Trial<'_>| trial.kappas.len() as u64 * self.instances;
        let (done, total) = (AtomicU64::new(0), trials.iter().map(runs).sum());
        let run_trial = |trial: &Trial<'_>| {
            let one = |run: u64| {
                let kappa = trial.kappas[(run / self.instances) as usize];
                let counts = with_default_fenv(|| self.count(trial, kappa, run % self.instances));
                (self.on_progress)(done.fetch_add(1, Relaxed) + 1, total);
                counts
            };
            (0..runs(trial)).into_par_iter().map(one).collect()
        };
        trials.par_iter().map(run_trial).collect()
    }

    fn count(
        &self,
        trial: &Trial<'_>,
        kappa: f64,
        instance: u64,
    ) -> Result<IterationCounts, Error> {
        let set = match trial.spectrum {
            Spectrum::Set(set) => set.into(),
            Spectrum::LogSpaced => 0,
        };
        let seed = derive_seed(&[self.seed, set, trial.n as u64, kappa.to_bits(), instance]);
        let Problem { a, b, start: mut x } = Problem::new(trial.spectrum, trial.n, kappa, seed)?;
        let [loose, middle, tight] = TOLERANCES;
        let options = Options::new()
            .method(trial.method.method)
            .precond(Precond::None)
            .rtol(tight)
            .relative_to(RelativeTo::Start)
            .max_iter(CAP)
            .threads(1)
            .seed(derive_seed(&[seed]));
        let mut counts = [CAP; 3];
        let mut solver = Solver::new(a, &options)?;
        if let Some(make_rule) = &trial.method.make_rule {
            solver.set_rule(make_rule())?;
        }
        let report = solver.solve_with(&b, &mut x, |step| {
            for (count, tolerance) in counts.iter_mut().zip([loose, middle]) {
                if step.relative_residual <= tolerance {
                    *count = step.iteration.min(*count);
                }
            }
            ControlFlow::Continue(())
        })?;
        // The paper stops on the norm of the gradient alone.
        let before_scaled_test = report.notes().iter().find_map(|note| match note {
            Note::OwnScale { iteration, .. } => Some(*iteration),
            _ => None,
        });
        if report.converged() || report.relative_residual <= tight {
            counts[2] = before_scaled_test.unwrap_or(report.iterations);
        }
        Ok(counts)
    }
}
