//! Projected spectral steps, with a nonmonotone line search that needs no further product.
//!
//! The direction p = clamp(y − αg) − y is made by the pass that ends the step before.

use super::{
    bounds::{Bounds, clamp, projected},
    space::{Breakdown, Space, Step},
    spectral::Stepper,
};
use crate::{kernel::Product, step::Moments};

/// A full step must end below the largest of this many objective values.
const MEMORY: usize = 10;
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// How α grows along a direction without curvature, on its way to a bound.
const FLAT_GROWTH: f64 = 16.0;

#[derive(Default)]
pub(super) struct Projected {
    /// The α that made p.
    alpha: f64,
    /// gᵀp.
    slope: f64,
    /// Earlier objective values less the current one; differences keep their digits to the end.
    excess: [f64; MEMORY],
}

impl Projected {
    /// Takes one step. `fresh` says that there is no direction yet.
    pub fn step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        stepper: &mut Stepper<'_>,
        fresh: bool,
    ) -> Result<Step, Breakdown> {
        if fresh {
            self.start(space, bounds, stepper)?;
        }
        let (alpha, slope) = (self.alpha, self.slope);
        let (moments, is_flat) = measure(space)?;
        let curvature = moments.c1;

        let allowed = self.excess.into_iter().fold(0.0, f64::max) + SUFFICIENT_DECREASE * slope;
        let is_full = is_flat || slope + 0.5 * curvature <= allowed;
        let length = if is_full { 1.0 } else { -slope / curvature };
        let objective_change = length * (slope + 0.5 * length * curvature);
        self.excess.rotate_right(1);
        self.excess[0] = 0.0;
        self.excess
            .iter_mut()
            .for_each(|excess| *excess -= objective_change);

        let mut secant_steps = None;
        self.alpha = if is_flat {
            FLAT_GROWTH * alpha
        } else {
            // Rules expect the moments of a gradient, and p is one times α.
            let [c0, c1, c2] = [moments.c0, moments.c1, moments.c2].map(|c| c / alpha / alpha);
            secant_steps = stepper.record(alpha, Moments { c0, c1, c2 });
            stepper.alpha(moments)?
        };

        let next_alpha = self.alpha;
        let Space {
            engine,
            scaling,
            y,
            g,
            p,
            w,
            ..
        } = space;
        let [lower, upper] = bounds.room();
        let [squared_residual, next_slope] = engine.sweep(
            Product::Stored(w),
            [lower, upper, scaling.weights()],
            [y.output(), g.into(), p.into()],
            #[inline(always)]
            move |w, [lower, upper, weight], [y, g, p]| {
                // y + p may miss a bound by a rounding error, where y − αg lands on it.
                let (along, by) = if is_full { (*g, -alpha) } else { (*p, length) };
                *y = clamp(*y + by * along, lower, upper);
                *g += length * w;
                *p = clamp(*y - next_alpha * *g, lower, upper) - *y;
                let residual = projected(*g, *y, lower, upper);
                [weight * residual * residual, *g * *p]
            },
        );
        self.slope = next_slope;
        Ok(Step {
            squared_residual,
            objective_change,
            alpha: length * alpha,
            secant_steps,
        })
    }

    /// Makes the first direction. A rule without history starts from the projected gradient.
    fn start(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        stepper: &mut Stepper<'_>,
    ) -> Result<(), Breakdown> {
        let [lower, upper] = bounds.room();
        self.alpha = match stepper.early_alpha()? {
            Some(alpha) => alpha,
            None => {
                let Space {
                    engine, y, g, p, ..
                } = space;
                engine.sweep(
                    Product::Stored(g),
                    [y.current().into(), lower, upper],
                    [p.into()],
                    #[inline(always)]
                    |g, [y, lower, upper], [p]| {
                        *p = projected(g, y, lower, upper);
                        []
                    },
                );
                let (moments, is_flat) = measure(space)?;
                if is_flat {
                    1.0
                } else {
                    stepper.alpha(moments)?
                }
            }
        };
        let alpha = self.alpha;
        let Space {
            engine, y, g, p, ..
        } = space;
        [self.slope] = engine.sweep(
            Product::Stored(g),
            [y.current().into(), lower, upper],
            [p.into()],
            #[inline(always)]
            move |g, [y, lower, upper], [p]| {
                *p = clamp(y - alpha * g, lower, upper) - y;
                [g * *p]
            },
        );
        self.excess = [0.0; MEMORY];
        Ok(())
    }
}

/// Sets w = Âp. Returns the moments of p, without the variables that stay where they are, and
/// whether p has no curvature, which a box can make harmless. Nor has a p whose squares underflow.
fn measure(space: &mut Space<'_>) -> Result<(Moments, bool), Breakdown> {
    let Space {
        engine,
        system,
        scaling,
        p,
        w,
        ..
    } = space;
    let product = system.times(engine, scaling, p);
    let [c0, c1, c2] = engine.sweep(
        product,
        [(&*p).into()],
        [w.into()],
        #[inline(always)]
        |product, [p], [w]| {
            *w = product;
            let moving = if p == 0.0 { 0.0 } else { product };
            [p * p, p * product, moving * moving]
        },
    );
    match space.ensure_curved(c1, c0) {
        Err(Breakdown::Flat) => Ok((Moments { c0, c1, c2 }, true)),
        curved => curved.map(|()| (Moments { c0, c1, c2 }, false)),
    }
}
