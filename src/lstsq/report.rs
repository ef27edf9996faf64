//! The report of a least-squares solve.

use std::time::Duration;

use super::{
    fit::{Fit, Unknowns},
    normal::SolverFindings,
};
use crate::{Note, Report, Status, minimize::Term, vocabulary::StagnationCause};

impl Fit<'_, '_> {
    /// The report, without C's entries and the set-up's time. The multipliers replace the gradient.
    pub fn finish(mut self, status: Status, norm_of_a: f64, findings: SolverFindings) -> Report {
        let (
            Unknowns {
                lower, upper, l1, ..
            },
            mut active,
        ) = (self.unknowns, [0; 2]);
        for (j, (&x, g)) in self.point.x.iter().zip(&mut *self.point.g).enumerate() {
            let (is_lower, is_upper) = (x <= lower.at(j), x >= upper.at(j));
            active[usize::from(!is_lower)] += usize::from(is_lower || is_upper);
            let unbounded = Term {
                lower: f64::NEG_INFINITY,
                upper: f64::INFINITY,
                l1: l1.at(j),
            };
            let force = unbounded.least_subgradient(x, *g);
            *g = if (is_lower && force > 0.0) || (is_upper && force < 0.0) {
                force
            } else {
                0.0
            };
        }
        let (residual, reference, last) = (
            self.point.measures.norm,
            self.monitor.reference[0],
            *self.monitor.stages.current(),
        );
        let over = |scale: f64| {
            if residual == 0.0 {
                0.0
            } else {
                residual / scale
            }
        };
        Report {
            status,
            method: last.method,
            precond: last.precond,
            n: self.monitor.n,
            nnz: 0,
            iterations: self.monitor.iterations,
            matvecs: self.misfit.passes,
            residual,
            relative_residual: over(reference),
            backward_error: over(norm_of_a * self.engine.norm(&self.point.x) + reference),
            objective: self.point.objective(),
            active_lower: active[0],
            active_upper: active[1],
            ranks: 1,
            threads: self.engine.threads(),
            kernel: self.engine.kernel(),
            setup_time: Duration::ZERO,
            solve_time: self.monitor.started.elapsed(),
            precond_time: findings.precond_time,
            stages: self.monitor.stages,
            notes: findings
                .has_last_resort
                .then_some(Note::LastResortFactor)
                .into_iter()
                .collect(),
            is_bounded: self.unknowns.has_bounds() || self.unknowns.has_l1(),
            cause: StagnationCause::Rounding,
            free_unknown: 0,
        }
    }
}
