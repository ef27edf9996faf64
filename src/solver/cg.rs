//! Conjugate gradients. The direction p points uphill: y ← y − α·p.

use super::space::{Breakdown, Space, Step};
use crate::{kernel::Product, precond::Target, step::Moments};

#[derive(Default)]
pub(super) struct Cg {
    /// gᵀM⁻¹g of the latest direction.
    rho: f64,
    /// (p − g)ᵀÂp, which only rounding keeps from 0. Knowing it spares the product's sweep from
    /// reading g.
    coupling: f64,
}

impl Cg {
    /// Takes one step. `fresh` says that g was just recomputed, which restarts the recurrence.
    pub fn step(&mut self, space: &mut Space<'_>, fresh: bool) -> Result<Step, Breakdown> {
        let Space {
            engine,
            scaling,
            inverse: Some(inverse),
            g,
            p,
            ..
        } = space
        else {
            return self.plain(space, fresh);
        };
        let direction = if fresh {
            p.into()
        } else {
            Target::conjugate(p, self.rho)
        };
        let rho = inverse.apply(engine, scaling, g, direction);
        self.rho = rho;
        let [curvature, squared_length] = space.multiply_direction();
        let curved = space.ensure_curved(curvature, squared_length);
        if (rho <= 0.0 || rho.is_nan()) && curved != Err(Breakdown::NegativeCurvature) {
            return Err(Breakdown::IndefinitePreconditioner);
        }
        curved?;

        let alpha = rho / curvature;
        let Space {
            engine,
            scaling,
            y,
            g,
            p,
            w,
            ..
        } = space;
        let [squared_residual] = engine.sweep(
            Product::Stored(w),
            [(&*p).into(), scaling.weights()],
            [y.output(), g.into()],
            #[inline(always)]
            move |w, [p, weight], [y, g]| {
                *y -= alpha * p;
                *g -= alpha * w;
                [weight * *g * *g]
            },
        );
        Ok(Step::conjugate(alpha, rho, squared_residual))
    }

    /// Without a preconditioner a step is two passes: the product's sweep also predicts the next
    /// gᵀg, and with it β. The second recomputes gᵀg, so the prediction's errors do not add up.
    fn plain(&mut self, space: &mut Space<'_>, fresh: bool) -> Result<Step, Breakdown> {
        let Space {
            engine,
            system,
            scaling,
            g,
            p,
            w,
            ..
        } = space;
        if fresh {
            engine.copy(g, p);
        }
        let Moments {
            c0: squared_length,
            c1: curvature,
            c2: ww,
        } = system.multiply(engine, scaling, p, w);
        space.ensure_curved(curvature, squared_length)?;

        if fresh {
            (self.rho, self.coupling) = (squared_length, 0.0);
        }
        let rho = self.rho;
        let alpha = rho / curvature;
        let beta = predicted_beta(alpha, curvature, curvature - self.coupling, ww);
        let Space {
            engine,
            scaling,
            y,
            g,
            p,
            w,
            ..
        } = space;
        let [squared_residual, gg, wp] = engine.sweep(
            Product::Stored(w),
            [scaling.weights()],
            [y.output(), g.into(), p.into()],
            #[inline(always)]
            move |w, [weight], [y, g, p]| {
                *y -= alpha * *p;
                *g -= alpha * w;
                *p = *g + beta * *p;
                [weight * *g * *g, *g * *g, w * *p]
            },
        );
        (self.rho, self.coupling) = (gg, beta * wp);
        Ok(Step::conjugate(alpha, rho, squared_residual))
    }
}

/// ‖g − αw‖²/‖g‖², given that α = gᵀg/`curvature`.
pub(super) fn predicted_beta(alpha: f64, curvature: f64, gw: f64, ww: f64) -> f64 {
    (1.0 + (alpha * ww - 2.0 * gw) / curvature).max(0.0)
}
