//! Steps of conjugate gradients on the free variables, whose mask is the space's `z`.

use super::FaceAmg;
use crate::{
    kernel::Product,
    solver::{
        bounds::{Bounds, clamp, projected},
        cg::predicted_beta,
        space::{Breakdown, Space, Step},
    },
};

/// A run ends when the squared signs of a wrong active set reach this multiple of the squared free
/// gradient. A restart loses all directions, so it pays to be well above 1, unless multigrid makes
/// them matter little.
const OUTWEIGHS: f64 = 30.0;
const OUTWEIGHS_WITH_AMG: f64 = 1.0;

/// A step, and whether the run should end with it.
type Outcome = Result<(Step, bool), Breakdown>;

pub fn with_multigrid(space: &mut Space<'_>, bounds: &Bounds, amg: &mut FaceAmg) -> Outcome {
    let rho = amg.conjugate(space).ok_or(Breakdown::Flat)?;
    let [curvature, squared_length] = space.multiply_direction();
    ensure_well_curved(space, curvature, squared_length)?;

    let alpha = rho / curvature;
    let Space {
        engine,
        scaling,
        y,
        g,
        p,
        w,
        z,
        ..
    } = space;
    let [lower, upper] = bounds.room();
    let [squared_residual, free_part, wrong_part] = engine.sweep(
        Product::Stored(w),
        [(&*p).into(), (&*z).into(), lower, upper, scaling.weights()],
        [y.output(), g.into(), (&mut amg.free_gradient).into()],
        #[inline(always)]
        move |w, [p, free, lower, upper, weight], [y, g, free_g]| {
            *y -= alpha * p;
            *g -= alpha * w;
            *free_g = free * *g;
            squared_parts(*y, *g, *free_g, [lower, upper], weight)
        },
    );
    let is_last = wrong_part >= OUTWEIGHS_WITH_AMG * free_part || amg.is_overdue();
    Ok((Step::conjugate(alpha, rho, squared_residual), is_last))
}

/// Two passes, as without bounds.
pub fn plain(space: &mut Space<'_>, bounds: &Bounds) -> Outcome {
    let Space {
        engine,
        system,
        scaling,
        g,
        p,
        w,
        z,
        ..
    } = space;
    let product = system.times(engine, scaling, p);
    let [curvature, squared_length, rho, gw, ww] = engine.sweep(
        product,
        [(&*p).into(), (&*g).into(), (&*z).into()],
        [w.into()],
        #[inline(always)]
        |product, [p, g, free], [w]| {
            *w = product;
            let (g, product) = (free * g, free * product);
            [p * product, p * p, g * g, g * product, product * product]
        },
    );
    ensure_well_curved(space, curvature, squared_length)?;

    let alpha = rho / curvature;
    let beta = predicted_beta(alpha, curvature, gw, ww);
    let Space {
        engine,
        scaling,
        y,
        g,
        p,
        w,
        z,
        ..
    } = space;
    let [lower, upper] = bounds.room();
    let [squared_residual, free_part, wrong_part] = engine.sweep(
        Product::Stored(w),
        [(&*z).into(), lower, upper, scaling.weights()],
        [y.output(), g.into(), p.into()],
        #[inline(always)]
        move |w, [free, lower, upper, weight], [y, g, p]| {
            *y -= alpha * *p;
            *g -= alpha * w;
            let free_g = free * *g;
            *p = free_g + beta * *p;
            squared_parts(*y, *g, free_g, [lower, upper], weight)
        },
    );
    let is_last = wrong_part >= OUTWEIGHS * free_part;
    Ok((Step::conjugate(alpha, rho, squared_residual), is_last))
}

fn ensure_well_curved(
    space: &Space<'_>,
    curvature: f64,
    squared_length: f64,
) -> Result<(), Breakdown> {
    space.ensure_curved(curvature, squared_length)?;
    if curvature < f64::EPSILON * squared_length {
        return Err(Breakdown::Flat);
    }
    Ok(())
}

/// One variable's share of the squared residual, free gradient, and signs of a wrong active set.
#[inline(always)]
fn squared_parts(y: f64, g: f64, free_g: f64, [lower, upper]: [f64; 2], weight: f64) -> [f64; 3] {
    let wrong = projected(g - free_g, y, lower, upper) + (y - clamp(y, lower, upper));
    let (free, wrong) = (free_g * free_g, wrong * wrong);
    [weight * (free + wrong), free, wrong]
}
