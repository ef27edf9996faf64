//! Steps of a named stepsize rule on the free variables, with a preconditioner.

use super::{
    conjugate::{OUTWEIGHS_PRECONDITIONED, Outcome, check_face_curvature, squared_parts},
    preconditioner::FacePreconditioner,
};
use crate::{
    bounds::{limits::Bounds, projected::Projected},
    iterate::{Breakdown, IterationState, SearchLine},
    kernel::Vector,
    step::Moments,
    system::System,
};

/// The preconditioned step of `iterate/spectral.rs`, where M⁻¹ ignores the active variables and
/// leaves them at zero. `is_first` says that z = M⁻¹g has yet to be computed.
pub(super) fn step(
    system: &mut System<'_>,
    (bounds, free): (&Bounds, &Vector),
    (preconditioner, is_first): (&mut FacePreconditioner, bool),
    Projected { stepper, line, .. }: &mut Projected<'_>,
    IterationState { dx: x, g, .. }: &mut IterationState,
) -> Outcome {
    let lost_definiteness = Breakdown::ZeroCurvature { is_negative: false };
    let SearchLine { p: z, ap: w } = line;
    if is_first {
        preconditioner
            .conjugate(system, free, z)
            .ok_or(lost_definiteness)?;
    }
    let product = system.a.times(&mut system.engine, z);
    let [c0, c1, squared_length] = system.engine.sweep(
        product,
        [(&*g).into(), (&*z).into(), free.into()],
        [w.into(), (&mut preconditioner.argument).into()],
        #[inline(always)]
        |product, [g, z, free], [w, free_w]| {
            (*w, *free_w) = (product, free * product);
            [g * z, z * product, z * z]
        },
    );
    check_face_curvature(&system.a, c1, squared_length)?;
    let (c2, preconditioned_w) = preconditioner.apply(system);
    if !(c0 > 0.0 && c2 > 0.0) {
        return Err(lost_definiteness);
    }

    let moments = Moments { c0, c1, c2 };
    let alpha = stepper.alpha(moments)?;
    let [lower, upper] = bounds.offset();
    let [squared_residual, free_part, wrong_part] = system.engine.sweep_vectors(
        w,
        [
            preconditioned_w.into(),
            free.into(),
            lower,
            upper,
            system.weights.input(),
        ],
        [x.output(), g.into(), z.into()],
        #[inline(always)]
        move |w, [preconditioned_w, free, lower, upper, weight], [x, g, z]| {
            *x -= alpha * *z;
            *g -= alpha * w;
            *z -= alpha * free * preconditioned_w;
            squared_parts(*x, *g, free * *g, [lower, upper], weight)
        },
    );
    let is_last = wrong_part >= OUTWEIGHS_PRECONDITIONED * free_part || preconditioner.is_overdue();
    Ok((
        stepper.finish_step(alpha, moments, squared_residual),
        is_last,
    ))
}
