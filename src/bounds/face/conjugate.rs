//! Steps of conjugate gradients on the free variables.

use super::preconditioner::FacePreconditioner;
use crate::{
    bounds::{
        clamp::{clamp, projected},
        limits::Bounds,
    },
    iterate::{Breakdown, IterationState, SearchLine, Step, check_curvature, predicted_beta},
    kernel::Vector,
    system::{Scaled, System},
};

/// A run ends when the squared violation of the active set (see [`squared_parts`]) reaches this
/// multiple of the squared free gradient. A restart discards the Krylov space, so the multiple is
/// well above 1. With a preconditioner a restart costs little.
const OUTWEIGHS: f64 = 30.0;
pub(super) const OUTWEIGHS_PRECONDITIONED: f64 = 1.0;

/// A step, and whether the run of conjugate gradients should end with it.
pub(super) type Outcome = Result<(Step, bool), Breakdown>;

/// A step in two passes, as in `iterate/cg.rs`.
pub(super) fn step(
    System {
        engine, a, weights, ..
    }: &mut System<'_>,
    (bounds, free): (&Bounds, &Vector),
    SearchLine { p, ap }: &mut SearchLine,
    IterationState { dx, g, .. }: &mut IterationState,
) -> Outcome {
    let product = a.times(engine, p);
    let [curvature, squared_length, rho, g_ap, squared_ap] = engine.sweep(
        product,
        [(&*p).into(), (&*g).into(), free.into()],
        [ap.into()],
        #[inline(always)]
        |product, [p, g, free], [ap]| {
            *ap = product;
            let (g, product) = (free * g, free * product);
            [p * product, p * p, g * g, g * product, product * product]
        },
    );
    check_face_curvature(a, curvature, squared_length)?;

    let alpha = rho / curvature;
    let beta = predicted_beta(alpha, curvature, g_ap, squared_ap);
    let [lower, upper] = bounds.offset();
    let [squared_residual, free_part, wrong_part] = engine.sweep_vectors(
        ap,
        [free.into(), lower, upper, weights.input()],
        [dx.output(), g.into(), p.into()],
        #[inline(always)]
        move |ap, [free, lower, upper, weight], [dx, g, p]| {
            *dx -= alpha * *p;
            *g -= alpha * ap;
            let free_g = free * *g;
            *p = free_g + beta * *p;
            squared_parts(*dx, *g, free_g, [lower, upper], weight)
        },
    );
    let is_last = wrong_part >= OUTWEIGHS * free_part;
    Ok((Step::conjugate(alpha, rho, squared_residual), is_last))
}

pub(super) fn preconditioned_step(
    system: &mut System<'_>,
    (bounds, free): (&Bounds, &Vector),
    preconditioner: &mut FacePreconditioner,
    line: &mut SearchLine,
    IterationState { dx, g, .. }: &mut IterationState,
) -> Outcome {
    let rho = preconditioner
        .conjugate(system, free, &mut line.p)
        .ok_or(Breakdown::ZeroCurvature { is_negative: false })?;
    let [curvature, squared_length] = line.multiply(system);
    check_face_curvature(&system.a, curvature, squared_length)?;

    let alpha = rho / curvature;
    let [lower, upper] = bounds.offset();
    let [squared_residual, free_part, wrong_part] = system.engine.sweep_vectors(
        &line.ap,
        [
            (&line.p).into(),
            free.into(),
            lower,
            upper,
            system.weights.input(),
        ],
        [dx.output(), g.into(), (&mut preconditioner.argument).into()],
        #[inline(always)]
        move |ap, [p, free, lower, upper, weight], [dx, g, free_g]| {
            *dx -= alpha * p;
            *g -= alpha * ap;
            *free_g = free * *g;
            squared_parts(*dx, *g, *free_g, [lower, upper], weight)
        },
    );
    let is_last = wrong_part >= OUTWEIGHS_PRECONDITIONED * free_part || preconditioner.is_overdue();
    Ok((Step::conjugate(alpha, rho, squared_residual), is_last))
}

pub(super) fn check_face_curvature(
    a: &Scaled<'_>,
    curvature: f64,
    squared_length: f64,
) -> Result<(), Breakdown> {
    check_curvature(a, curvature, squared_length)?;
    if curvature < f64::EPSILON * squared_length {
        return Err(Breakdown::ZeroCurvature { is_negative: false });
    }
    Ok(())
}

/// One variable's terms of three squared norms: the residual, the free gradient, and the violation
/// of the active set. The violation is how far a free variable has crossed its bound, or the
/// gradient of an active variable that would now leave its bound.
#[inline(always)]
pub(super) fn squared_parts(
    dx: f64,
    g: f64,
    free_g: f64,
    [lower, upper]: [f64; 2],
    weight: f64,
) -> [f64; 3] {
    let wrong = projected(g - free_g, dx, lower, upper) + (dx - clamp(dx, lower, upper));
    let (free, wrong) = (free_g * free_g, wrong * wrong);
    [weight * (free + wrong), free, wrong]
}
