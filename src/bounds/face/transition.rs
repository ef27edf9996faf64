//! The transitions between projected steps and a run of conjugate gradients on a face.

use crate::{
    bounds::{
        clamp::{clamp, is_binding},
        limits::Bounds,
    },
    iterate::IterationState,
    kernel::{Engine, Vector},
    system::System,
};

/// Marks the `free` variables, and makes their gradient the direction `p`.
pub(super) fn enter_face(
    engine: &mut Engine,
    bounds: &Bounds,
    IterationState { dx, g, .. }: &IterationState,
    free: &mut Vector,
    p: &mut Vector,
) {
    let [lower, upper] = bounds.offset();
    engine.sweep_vectors(
        g,
        [dx.current().into(), lower, upper],
        [free.into(), p.into()],
        #[inline(always)]
        |g, [dx, lower, upper], [free, p]| {
            *free = if is_binding(g, dx, lower, upper) {
                0.0
            } else {
                1.0
            };
            *p = *free * g;
            []
        },
    );
}

/// Projects the iterate on the box and updates g, with `p` as scratch. Returns the change of the
/// objective.
pub(super) fn return_to_box(
    System { engine, a, .. }: &mut System<'_>,
    bounds: &Bounds,
    IterationState { dx, g, .. }: &mut IterationState,
    p: &mut Vector,
) -> f64 {
    let [slope, distance] = engine.sweep_vectors(
        g,
        bounds.offset(),
        [dx.output(), p.into()],
        #[inline(always)]
        |g, [lower, upper], [dx, p]| {
            let inside = clamp(*dx, lower, upper);
            (*p, *dx) = (inside - *dx, inside);
            [g * *p, p.abs()]
        },
    );
    if distance == 0.0 {
        return 0.0;
    }
    let product = a.times(engine, p);
    let [curvature] = engine.sweep(
        product,
        [(&*p).into()],
        [g.into()],
        #[inline(always)]
        |product, [p], [g]| {
            *g += product;
            [p * product]
        },
    );
    slope + 0.5 * curvature
}
