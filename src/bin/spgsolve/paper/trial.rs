//! Counts iterations as the paper does, for many problems at once.

use std::ops::ControlFlow;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;
use spgsolve::{Method, Note, Options, Precond, RelativeTo, Solver};

use super::problem::{EigenvalueDistribution, PaperProblem, derive_seed};

pub const TOLERANCES: [f64; 3] = [1e-6, 1e-9, 1e-12];

/// The iteration limit. A run counts this many iterations for each tolerance that it has not met.
const CAP: usize = 20_000;

/// The iterations taken to each of the [`TOLERANCES`].
pub type IterationCounts = [usize; 3];

/// One method on the random instances of one kind of problem.
pub struct Trial<'k> {
    pub method: Method,
    pub spectrum: EigenvalueDistribution,
    pub n: usize,
    pub kappas: &'k [f64],
}

/// The choice of random instances. Every method is run on the same ones.
#[derive(Clone, Copy)]
pub struct Sample {
    pub seed: u64,
    /// The number of instances for each κ.
    pub instances: u64,
}

impl Sample {
    /// For each trial, the counts of all its instances.
    pub fn run(self, trials: &[Trial<'_>]) -> Result<Vec<Vec<IterationCounts>>> {
        let runs = |trial: &Trial<'_>| trial.kappas.len() as u64 * self.instances;
        let bar = ProgressBar::new(trials.iter().map(runs).sum())
            .with_style(ProgressStyle::with_template(
                "{bar:30} {pos}/{len} runs {elapsed}",
            )?)
            .with_finish(ProgressFinish::AndClear);
        let run_trial = |trial: &Trial<'_>| {
            let one = |run: u64| {
                let counts = self.count(
                    trial,
                    trial.kappas[(run / self.instances) as usize],
                    run % self.instances,
                );
                bar.inc(1);
                counts
            };
            (0..runs(trial)).into_par_iter().map(one).collect()
        };
        trials.par_iter().map(run_trial).collect()
    }

    fn count(self, trial: &Trial<'_>, kappa: f64, instance: u64) -> Result<IterationCounts> {
        let set = match trial.spectrum {
            EigenvalueDistribution::Set(set) => set.into(),
            EigenvalueDistribution::LogSpaced => 0,
        };
        let seed = derive_seed(&[self.seed, set, trial.n as u64, kappa.to_bits(), instance]);
        let PaperProblem { a, b, start: mut x } =
            PaperProblem::new(trial.spectrum, trial.n, kappa, seed);
        let [loose, middle, tight] = TOLERANCES;
        let options = Options::new()
            .method(trial.method)
            .precond(Precond::None)
            .rtol(tight)
            .relative_to(RelativeTo::Start)
            .max_iter(CAP)
            .threads(1)
            .seed(derive_seed(&[seed]));
        let mut counts = [CAP; 3];
        let report = Solver::new(a, &options)?.solve_with(&b, &mut x, |step| {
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
