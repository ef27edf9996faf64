//! The moves between projected steps and a run on a face.

use crate::{
    kernel::Product,
    solver::{
        bounds::{Bounds, clamp, is_held},
        space::Space,
    },
};

/// Marks the free variables in `z`, and makes their gradient the direction.
pub fn enter_face(space: &mut Space<'_>, bounds: &Bounds) {
    let Space {
        engine, y, g, p, z, ..
    } = space;
    let [lower, upper] = bounds.room();
    engine.sweep(
        Product::Stored(g),
        [y.current().into(), lower, upper],
        [z.into(), p.into()],
        #[inline(always)]
        |g, [y, lower, upper], [free, p]| {
            *free = if is_held(g, y, lower, upper) {
                0.0
            } else {
                1.0
            };
            *p = *free * g;
            []
        },
    );
}

/// Projects y into the box and updates g. Returns the change of the objective.
pub fn return_to_box(space: &mut Space<'_>, bounds: &Bounds) -> f64 {
    let Space {
        engine,
        system,
        scaling,
        y,
        g,
        p,
        ..
    } = space;
    let [slope, distance] = engine.sweep(
        Product::Stored(g),
        bounds.room(),
        [y.output(), p.into()],
        #[inline(always)]
        |g, [lower, upper], [y, p]| {
            let inside = clamp(*y, lower, upper);
            (*p, *y) = (inside - *y, inside);
            [g * *p, p.abs()]
        },
    );
    if distance == 0.0 {
        return 0.0;
    }
    let product = system.times(engine, scaling, p);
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
