//! The moves between projected steps and a run on a face.

use crate::{
    kernel::Product,
    solver::{
        bounds::{Bounds, clamp, is_held},
        space::Space,
    },
};

/// Marks the free variables in `z`, makes their gradient the direction, and y the origin.
pub fn enter_face(space: &mut Space<'_>, bounds: &Bounds) {
    let Space {
        engine,
        y,
        g,
        p,
        z,
        origin,
        ..
    } = space;
    let [lower, upper] = bounds.room();
    engine.sweep(
        Product::Stored(g),
        [y.current().into(), lower, upper],
        [z.into(), p.into(), origin.into()],
        #[inline(always)]
        |g, [y, lower, upper], [free, p, origin]| {
            *free = if is_held(g, y, lower, upper) {
                0.0
            } else {
                1.0
            };
            (*p, *origin) = (*free * g, y);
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

/// Moves y to the least objective on its way back to the origin. Returns the change of the objective.
pub fn retreat(space: &mut Space<'_>, bounds: &Bounds) -> f64 {
    let Space {
        engine,
        y,
        g,
        p,
        origin,
        ..
    } = space;
    let [slope] = engine.sweep(
        Product::Stored(g),
        [y.current().into(), (&*origin).into()],
        [p.into()],
        #[inline(always)]
        |g, [y, origin], [p]| {
            *p = origin - y;
            [g * *p]
        },
    );
    let [curvature, _] = space.multiply_direction();
    let length = if curvature > 0.0 {
        clamp(-slope / curvature, 0.0, 1.0)
    } else {
        1.0
    };
    let Space {
        engine,
        y,
        g,
        p,
        w,
        origin,
        ..
    } = space;
    let [lower, upper] = bounds.room();
    engine.sweep(
        Product::Stored(w),
        [(&*p).into(), (&*origin).into(), lower, upper],
        [y.output(), g.into()],
        #[inline(always)]
        move |w, [p, origin, lower, upper], [y, g]| {
            *y = clamp(origin - (1.0 - length) * p, lower, upper);
            *g += length * w;
            []
        },
    );
    length * (slope + 0.5 * length * curvature)
}
