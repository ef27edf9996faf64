//! Computes the residual at the starting point, and fixes the tolerance.

use std::time::{Duration, Instant};

use super::{Driver, SolveWorkspace};
use crate::{
    Error, Options, RelativeTo,
    iterate::Iteration,
    stop::{DriftGuard, StopRule},
    system::{FeasibleSet, ResidualGoal, Units},
    vocabulary::{collective_result, ensure_finite_from},
};

impl<'r, 'a, C: Iteration> Driver<'r, 'a, C> {
    pub(super) fn start(
        SolveWorkspace {
            system,
            state,
            best_x,
            lowest_x,
        }: &'r mut SolveWorkspace<'a>,
        iteration: &'r mut C,
        options: &'r Options,
        b: &'r [f64],
        x: &'r mut [f64],
    ) -> Result<Self, Error> {
        let started = Instant::now();
        system.engine.comm().clear_stop_requests();
        let b_norm = system.engine.norm(b);
        if !(b_norm.is_finite() && system.engine.norm(x).is_finite()) {
            for (name, vector) in [("b", b), ("the starting point", x)] {
                collective_result(
                    system.engine.comm(),
                    ensure_finite_from(system.a.first_row(), name, vector).map_err(Error::from),
                )?;
            }
        }
        system.precond_time = Duration::ZERO;
        (system.a.matvecs, system.a.is_accurate) = (0, false);
        let (feasible_set, gradient) = iteration.scratch();
        let goal = |tolerance: f64| ResidualGoal {
            b,
            feasible_set,
            tolerance,
        };
        let tolerances = [options.rtol, options.atol];
        system.weights.reset();
        let (rule, first) = match options.relative_to {
            RelativeTo::Rhs => {
                let mut reference = b_norm;
                // If the minimiser is zero, the scaled test could accept no other x, since it is
                // relative to ‖x‖.
                if b_norm == 0.0 || !(C::FeasibleSet::IS_UNCONSTRAINED || system.engine.is_zero(x))
                {
                    best_x.fill(0.0);
                    feasible_set.project(&mut system.engine, best_x);
                    let nearest_zero = system.verify(&goal(f64::INFINITY), best_x, gradient).plain;
                    if nearest_zero == 0.0 {
                        x.fill(0.0);
                    }
                    if b_norm == 0.0 {
                        reference = nearest_zero;
                    }
                }
                system.prepare_start(feasible_set, b, x);
                (StopRule::new(tolerances, reference, b_norm, 0.0), None)
            }
            RelativeTo::Start => {
                system.prepare_start(feasible_set, b, x);
                let first = system.verify(&goal(options.atol), x, gradient);
                let rule = StopRule::new(tolerances, first.plain, b_norm, first.x_norm);
                (rule, Some(first))
            }
        };
        let has_moved = system.solve_dirichlet_rows(feasible_set, b, x);
        let first = first
            .filter(|_| !has_moved)
            .unwrap_or_else(|| system.verify(&goal(rule.tolerance), x, gradient));
        if !(first.plain.is_finite() && rule.reference.is_finite()) {
            return Err(Error::InvalidValue(
                "b − Ax is not finite at the starting point; rescale the system or start from zero"
                    .into(),
            ));
        }
        iteration.begin(rule.aim(first.outside_range));
        Ok(Self {
            units: Units::new(system, first.residual),
            system,
            state,
            best_x,
            lowest_x,
            iteration,
            options,
            b,
            x,
            started,
            b_norm,
            rule,
            current: first,
            best: first,
            x_is_best: true,
            lowest: first,
            x_is_lowest: true,
            residual: first.residual,
            objective: first.objective,
            drift_guard: DriftGuard::new(first.residual),
            prolonged_from: None,
            stop: None,
            iterations: 0,
            met_negative_curvature: false,
            has_tried_factor: false,
            has_null_iterate: false,
            free_unknown: None,
        })
    }
}
