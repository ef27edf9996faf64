//! Computes the residual at the starting point, and fixes the tolerance.

use std::time::{Duration, Instant};

use super::{Driver, SolveWorkspace};
use crate::{
    Error, Options, RelativeTo,
    iterate::Iteration,
    kernel::is_asked_to_stop,
    precond::Definiteness,
    stop::{DriftGuard, StopRule},
    system::{FeasibleSet, ResidualGoal, System, TrueResidual, Units},
    vocabulary::{collective_result, ensure_finite_from},
};

/// The rows that are looked at to tell whether a starting point may be a solution.
const SAMPLED_ROWS: usize = 64;

/// A solve that has been started. The gradient at its x is in the iteration's scratch vector.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Start {
    pub started: Instant,
    pub b_norm: f64,
    pub rule: StopRule,
    pub first: TrueResidual,
    /// The iterations that have led to x, which are none unless it was part of a block.
    pub iterations: usize,
    /// Whether the next step is a solve with the factor of A.
    pub is_direct: bool,
}

impl SolveWorkspace<'_> {
    pub fn start<C: Iteration>(
        &mut self,
        iteration: &mut C,
        options: &Options,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Start, Error> {
        let (Self { system, best_x, .. }, started) = (self, Instant::now());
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
        let is_direct = iteration.is_direct() && may_take_a_step(options);
        if is_direct && iteration.definiteness() == Some(Definiteness::Definite) {
            discard_poor_start(system, options, (b, b_norm), x);
        }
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
        Ok(Start {
            started,
            b_norm,
            rule,
            first,
            iterations: 0,
            is_direct,
        })
    }
}

fn may_take_a_step(options: &Options) -> bool {
    options.max_iter != Some(0) && options.time_limit != Some(Duration::ZERO) && !is_asked_to_stop()
}

/// A factor gains nothing from a starting point, whose residual would cost a product. So x is set
/// to zero if a few rows prove that it is no solution.
fn discard_poor_start(
    system: &System<'_>,
    options: &Options,
    (b, b_norm): (&[f64], f64),
    x: &mut [f64],
) {
    let Some(a) = system.a.matrix().map(|a| a.given) else {
        return;
    };
    let tolerance = (options.rtol * b_norm).max(options.atol);
    let is_unmet = |i: usize| {
        let terms = a.entries(i).map(|(j, value)| value * x[j]);
        let size = terms.clone().map(f64::abs).sum::<f64>();
        (terms.sum::<f64>() - b[i]).abs() > tolerance.max(f64::EPSILON.sqrt() * size)
    };
    if options.relative_to == RelativeTo::Rhs
        && a.halo.is_none()
        && a.sample(SAMPLED_ROWS).any(is_unmet)
    {
        x.fill(0.0);
    }
}

impl<'r, 'a, C: Iteration> Driver<'r, 'a, C> {
    pub(super) fn new(
        SolveWorkspace {
            system,
            state,
            best_x,
            lowest_x,
            earlier,
        }: &'r mut SolveWorkspace<'a>,
        iteration: &'r mut C,
        options: &'r Options,
        (b, x): (&'r [f64], &'r mut [f64]),
        Start {
            started,
            b_norm,
            rule,
            first,
            iterations,
            is_direct,
        }: Start,
    ) -> Self {
        iteration.begin(rule.aim(first.outside_range));
        iteration.stages().current().iterations = iterations;
        let recycles = iterations == 0
            && C::FeasibleSet::IS_UNCONSTRAINED
            && iteration.definiteness().is_none();
        Self {
            earlier: earlier.as_mut().filter(|_| recycles),
            is_direct,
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
            iterations,
            met_negative_curvature: false,
            has_tried_factor: false,
            has_null_iterate: false,
            free_unknown: None,
        }
    }
}
