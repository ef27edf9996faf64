//! Judges the starting point and fixes the tolerance.

use std::time::Instant;

use super::{Run, Workspace};
use crate::{
    Error, Options, RelativeTo,
    iterate::Course,
    system::{Goal, Region, Units},
    vocabulary::ensure_finite,
};

impl<'r, 'a, C: Course> Run<'r, 'a, C> {
    pub(super) fn start(
        Workspace {
            system,
            point,
            kept,
        }: &'r mut Workspace<'a>,
        course: &'r mut C,
        options: &'r Options,
        b: &'r [f64],
        x: &'r mut [f64],
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let b_norm = system.engine.norm(b);
        if !(b_norm.is_finite() && system.engine.norm(x).is_finite()) {
            ensure_finite("b", b)?;
            ensure_finite("the starting point", x)?;
        }
        system.a.matvecs = 0;
        let (region, gradient) = course.lend();
        let goal = |tolerance: f64| Goal {
            b,
            region,
            tolerance,
        };
        let mut reference = b_norm;
        if b_norm == 0.0 && options.relative_to == RelativeTo::Rhs {
            kept.fill(0.0);
            region.project(&mut system.engine, kept);
            reference = system.verify(&goal(f64::INFINITY), kept, gradient).residual;
            if reference == 0.0 {
                x.copy_from_slice(kept);
            }
        }
        region.project(&mut system.engine, x);
        region.settle_zero_rows(&system.a.scaling, b, x);
        let tolerance_for = |reference: f64| (options.rtol * reference).max(options.atol);
        let from_start = options.relative_to == RelativeTo::Start;
        let known_tolerance = if from_start {
            options.atol
        } else {
            tolerance_for(reference)
        };
        let first = system.verify(&goal(known_tolerance), x, gradient);
        if !(first.residual.is_finite() && reference.is_finite()) {
            return Err(Error::InvalidValue(
                "b − Ax is not finite at the starting point; rescale the system or start from zero"
                    .into(),
            ));
        }
        if from_start {
            reference = first.residual;
        }
        let tolerance = tolerance_for(reference);
        course.begin(tolerance);
        Ok(Self {
            units: Units::new(&system.a.scaling, first.residual),
            system,
            point,
            kept,
            course,
            options,
            b,
            x,
            started,
            b_norm,
            reference,
            tolerance,
            current: first,
            best: first,
            x_is_best: true,
            residual: first.residual,
            objective: first.objective,
            iterations: 0,
        })
    }
}
