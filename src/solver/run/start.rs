//! Judges the starting point and fixes the tolerance.

use std::time::Instant;

use super::Run;
use crate::{
    Error, RelativeTo, Solver,
    error::ensure_finite,
    scalar::norm,
    solver::{
        report::Stages,
        scaling::Units,
        verify::{Goal, verify},
    },
};

impl<'r, 'a> Run<'r, 'a> {
    pub fn start(
        solver: &'r mut Solver<'a>,
        b: &'r [f64],
        x: &'r mut [f64],
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let b_norm = norm(b);
        if !(b_norm.is_finite() && norm(x).is_finite()) {
            ensure_finite("b", b)?;
            ensure_finite("the starting point", x)?;
        }
        solver.space.system.matvecs = 0;
        let Solver {
            space,
            options,
            bounds,
            kept,
            ..
        } = &mut *solver;
        let mut reference = b_norm;
        if b_norm == 0.0 && options.relative_to == RelativeTo::Rhs {
            kept.fill(0.0);
            if let Some(bounds) = bounds {
                bounds.project(&mut space.engine, kept);
            }
            let goal = Goal {
                b,
                bounds: bounds.as_ref(),
                tolerance: f64::INFINITY,
            };
            reference = verify(
                &mut space.engine,
                &mut space.system,
                goal,
                kept,
                &mut space.w,
            )
            .residual;
            if reference == 0.0 {
                x.copy_from_slice(kept);
            }
        }
        if let Some(bounds) = bounds {
            bounds.project(&mut space.engine, x);
            bounds.settle_zero_rows(&space.scaling, b, x);
        }
        let tolerance_for = |reference: f64| (options.rtol * reference).max(options.atol);
        let from_start = options.relative_to == RelativeTo::Start;
        let tolerance = if from_start {
            options.atol
        } else {
            tolerance_for(reference)
        };
        let goal = Goal {
            b,
            bounds: bounds.as_ref(),
            tolerance,
        };
        let first = verify(&mut space.engine, &mut space.system, goal, x, &mut space.w);
        if !(first.residual.is_finite() && reference.is_finite()) {
            return Err(Error::InvalidValue(
                "b − Ax is not finite at the starting point; rescale the system or start from zero"
                    .into(),
            ));
        }
        if from_start {
            reference = first.residual;
        }
        Ok(Self {
            b,
            x,
            started,
            b_norm,
            reference,
            tolerance: tolerance_for(reference),
            units: Units::new(&space.scaling, first.residual),
            current: first,
            best: first,
            x_is_best: true,
            residual: first.residual,
            objective: first.objective,
            fresh: true,
            iterations: 0,
            stages: Stages::new(solver.method(), solver.precond),
            solver,
        })
    }
}
