//! Judges the starting point and fixes the tolerance.

use std::time::Instant;

use super::{Run, Workspace};
use crate::{
    Error, Options, RelativeTo,
    iterate::Course,
    stop::{StopRule, Tether},
    system::{Goal, Region, Units},
    vocabulary::{agreed, ensure_finite_from},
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
        system.engine.ranks().forget_wishes();
        let b_norm = system.engine.norm(b);
        if !(b_norm.is_finite() && system.engine.norm(x).is_finite()) {
            for (name, vector) in [("b", b), ("the starting point", x)] {
                agreed(
                    system.engine.ranks(),
                    ensure_finite_from(system.a.first_row(), name, vector),
                )?;
            }
        }
        system.a.matvecs = 0;
        let (region, gradient) = course.lend();
        let goal = |tolerance: f64| Goal {
            b,
            region,
            tolerance,
        };
        let tolerances = [options.rtol, options.atol];
        system.weights.discount_down_to(&mut system.engine, 1.0);
        let (rule, first) = match options.relative_to {
            RelativeTo::Rhs => {
                let mut reference = b_norm;
                if b_norm == 0.0 {
                    kept.fill(0.0);
                    region.project(&mut system.engine, kept);
                    reference = system.verify(&goal(f64::INFINITY), kept, gradient).plain;
                }
                let own_scale = system.own_scale_of_b(region, b);
                // No residual is small beside nothing, but then nothing moves x from zero either.
                if reference == 0.0 || (own_scale == Some(0.0) && b_norm > 0.0) {
                    x.fill(0.0);
                }
                system.admit(region, b, x);
                (StopRule::new(tolerances, reference, own_scale), None)
            }
            RelativeTo::Start => {
                system.admit(region, b, x);
                let goal = goal(options.atol);
                let first = system.verify(&goal, x, gradient);
                let own_scale = system.own_scale_of_gradient(&goal, x, gradient);
                (
                    StopRule::new(tolerances, first.plain, own_scale),
                    Some(first),
                )
            }
        };
        let least_discount = rule.least_discount();
        system
            .weights
            .discount_down_to(&mut system.engine, least_discount);
        let has_moved = system.solve_fixed(region, b, x);
        let first = first
            .filter(|_| least_discount == 1.0 && !has_moved)
            .unwrap_or_else(|| system.verify(&goal(rule.own_tolerance), x, gradient));
        if !(first.plain.is_finite() && rule.reference.is_finite()) {
            return Err(Error::InvalidValue(
                "b − Ax is not finite at the starting point; rescale the system or start from zero"
                    .into(),
            ));
        }
        course.begin(rule.aim(first.unmet));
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
            rule,
            current: first,
            best: first,
            x_is_best: true,
            residual: first.residual,
            objective: first.objective,
            tether: Tether::new(first.residual),
            iterations: 0,
            met_negative_curvature: false,
        })
    }
}
