//! The spectral gradient method of Dai, Huang and Liu, "A family of spectral gradient methods for
//! optimization", Comput. Optim. Appl. 74 (2019). Equation numbers are those of that paper.
//!
//! It minimises f(x) = ½xᵀAx − bᵀx (3), whose gradient is g = Ax − b, with one product an iteration:
//!
//! ```text
//! wₖ   = A·gₖ
//! xₖ₊₁ = xₖ − αₖ·gₖ                                               (2)
//! gₖ₊₁ = gₖ − αₖ·wₖ
//! ```
//!
//! A stepsize rule in `step/` chooses αₖ₊₁ from sₖ = xₖ₊₁ − xₖ and yₖ = gₖ₊₁ − gₖ. Neither vector is
//! stored. Since sₖ = −αₖ·gₖ and yₖ = −αₖ·wₖ, their products follow from three sums, the [`Moments`]:
//!
//! ```text
//! c0 = gₖᵀgₖ      sₖᵀsₖ = αₖ²·c0
//! c1 = gₖᵀwₖ      sₖᵀyₖ = αₖ²·c1      BB1 = sᵀs/sᵀy = c0/c1        (7)
//! c2 = wₖᵀwₖ      yₖᵀyₖ = αₖ²·c2      BB2 = sᵀy/yᵀy = c1/c2       (10)
//! ```
//!
//! [`SpectralGradient::plain_step`] is that iteration as it stands. The three steps after it are variants.
//! In all of them A is the scaled matrix Â, and x is the correction that a [`IterationState`] holds.

use std::mem;

use super::{Breakdown, IterationState, SearchLine, Step, Stepper, check_curvature, line};
use crate::{
    kernel::{Engine, Output, Vector},
    precond::ScaledPreconditioner,
    step::Moments,
    system::System,
};

pub(crate) struct SpectralGradient<'a> {
    pub stepper: Stepper<'a>,
    /// Its `ap` holds w, or gₖ₊₁ in the fused step. Its `p` holds z = M⁻¹g under a preconditioner,
    /// or gₖ₊₁ with a delay.
    pub line: SearchLine,
    /// M⁻¹w, under a preconditioner.
    preconditioned_w: Vector,
    /// With a delay, this process's part of the sums of the step that is next to be taken.
    ahead: Option<[f64; 4]>,
}

impl<'a> SpectralGradient<'a> {
    pub fn new(engine: &mut Engine, n: usize, stepper: Stepper<'a>) -> Self {
        let [p, ap, preconditioned_w] = engine.zeros(n);
        Self {
            stepper,
            line: SearchLine { p, ap },
            preconditioned_w,
            ahead: None,
        }
    }

    /// Takes one step without a preconditioner, in the cheapest way that the rule allows.
    pub fn step(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let ahead = self.ahead.take().filter(|_| !state.is_fresh);
        if let Some(alphas) = self.stepper.two_alphas()? {
            return self.delayed_step(system, state, alphas, ahead);
        }
        match self.stepper.early_alpha()? {
            Some(alpha) => self.fused_step(system, state, alpha),
            None => self.plain_step(system, state),
        }
    }

    /// Two passes over the vectors. It serves the first step, and the rules whose αₖ depends on wₖ.
    fn plain_step(
        &mut self,
        system: &mut System<'_>,
        IterationState { dx: x, g, .. }: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        // wₖ = A·gₖ, with c0, c1 and c2.
        let w = &mut self.line.ap;
        let moments = line::moments(system, g, w);
        check_curvature(&system.a, moments.c1, moments.c0)?;

        let alpha = self.stepper.alpha(moments)?;

        let [squared_residual] = system.engine.sweep_vectors(
            w,
            [system.weights.input()],
            [x.output(), g.into()],
            #[inline(always)]
            move |w, [weight], [x, g]| {
                *x -= alpha * *g; // xₖ₊₁ = xₖ − αₖ·gₖ
                *g -= alpha * w; // gₖ₊₁ = gₖ − αₖ·wₖ
                [weight * *g * *g] // ‖gₖ₊₁‖², in the user's units
            },
        );
        Ok(self.stepper.finish_step(alpha, moments, squared_residual))
    }

    /// The same step in one pass. Most rules need only sₖ₋₁ and yₖ₋₁, so αₖ is known before the
    /// product, and each entry of wₖ is used as soon as it is computed.
    fn fused_step(
        &mut self,
        System {
            engine, a, weights, ..
        }: &mut System<'_>,
        IterationState { dx: x, g, .. }: &mut IterationState,
        alpha: f64,
    ) -> Result<Step, Breakdown> {
        // The product still reads gₖ in other rows, so gₖ₊₁ goes where wₖ would have been stored.
        let next_g = &mut self.line.ap;
        let product = a.times(engine, g);
        let [c0, c1, c2, squared_residual] = engine.sweep(
            product,
            [weights.input()],
            [x.output(), Output::moving(g, next_g)],
            #[inline(always)]
            move |w, [weight], [x, g]| {
                *x -= alpha * *g; // xₖ₊₁ = xₖ − αₖ·gₖ
                update_gradient(g, alpha, w, weight)
            },
        );
        mem::swap(g, next_g);
        check_curvature(a, c1, c0)?;
        Ok(self
            .stepper
            .finish_step(alpha, Moments { c0, c1, c2 }, squared_residual))
    }

    /// The fused step of a rule that lags by one more iteration, so that αₖ₊₁ is known too. The
    /// gradient runs one step ahead of x, and the all-reduce of step k overlaps the product of step k + 1:
    ///
    /// ```text
    /// xₖ₊₁ = xₖ − αₖ·gₖ
    /// gₖ₊₂ = gₖ₊₁ − αₖ₊₁·A·gₖ₊₁
    /// ```
    fn delayed_step(
        &mut self,
        System {
            engine, a, weights, ..
        }: &mut System<'_>,
        IterationState { dx: x, g, .. }: &mut IterationState,
        [alpha, next_alpha]: [f64; 2],
        own_sums: Option<[f64; 4]>,
    ) -> Result<Step, Breakdown> {
        let next_g = &mut self.line.p;
        // Inside `alone`, sweeps return local sums, so that the all-reduce can come later.
        let [c0, c1, c2, squared_residual] = engine.alone(|engine, comm| {
            // After a restart, gₖ₊₁ has to be computed first.
            let own_sums = own_sums.unwrap_or_else(|| {
                let product = a.times(engine, g);
                engine.sweep(
                    product,
                    [weights.input()],
                    [Output::moving(g, next_g)],
                    #[inline(always)]
                    move |w, [weight], [g]| update_gradient(g, alpha, w, weight),
                )
            });
            let mut sweep = || {
                let product = a.times(engine, next_g);
                self.ahead = Some(engine.sweep(
                    product,
                    [weights.input(), (&*next_g).into()],
                    [x.output(), g.into()],
                    #[inline(always)]
                    move |w, [weight, next_g], [x, g]| {
                        *x -= alpha * *g; // xₖ₊₁ = xₖ − αₖ·gₖ
                        *g = next_g; // gₖ₊₂ is computed from gₖ₊₁, in the storage of gₖ
                        update_gradient(g, next_alpha, w, weight)
                    },
                ));
            };
            comm.sum_overlapped(own_sums, Some(&mut sweep))
        });
        mem::swap(g, next_g);
        check_curvature(a, c1, c0)?;
        Ok(self
            .stepper
            .finish_step(alpha, Moments { c0, c1, c2 }, squared_residual))
    }

    /// The plain step in the inner product of a preconditioner M. It keeps z = M⁻¹g up to date, so the
    /// one application of M⁻¹ that c2 needs is the only one:
    ///
    /// ```text
    /// wₖ   = A·zₖ                 c0 = gₖᵀzₖ    c1 = zₖᵀwₖ    c2 = wₖᵀM⁻¹wₖ
    /// xₖ₊₁ = xₖ − αₖ·zₖ
    /// gₖ₊₁ = gₖ − αₖ·wₖ
    /// zₖ₊₁ = zₖ − αₖ·M⁻¹wₖ
    /// ```
    pub fn preconditioned_step(
        &mut self,
        System {
            engine, a, weights, ..
        }: &mut System<'_>,
        preconditioner: &mut dyn ScaledPreconditioner,
        IterationState { dx: x, g, is_fresh }: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let SearchLine { p: z, ap: w } = &mut self.line;
        if *is_fresh {
            preconditioner.apply(engine, a, g, z.into());
        }
        let product = a.times(engine, z);
        let [c0, c1, squared_length] = engine.sweep(
            product,
            [(&*g).into(), (&*z).into()],
            [w.into()],
            #[inline(always)]
            |product, [g, z], [w]| {
                *w = product;
                [g * z, z * product, z * z]
            },
        );
        let c2 = preconditioner.apply(engine, a, w, (&mut self.preconditioned_w).into());
        let curvature_check = check_curvature(a, c1, squared_length);
        if !(c0 > 0.0 && c2 > 0.0) && curvature_check != Err(Breakdown::NegativeCurvature) {
            // After the first step, rounding may have let z drift from M⁻¹g.
            return Err(if *is_fresh {
                Breakdown::IndefinitePreconditioner
            } else {
                Breakdown::ResidualGap
            });
        }
        curvature_check?;

        let moments = Moments { c0, c1, c2 };
        let alpha = self.stepper.alpha(moments)?;

        let [squared_residual] = engine.sweep_vectors(
            w,
            [(&self.preconditioned_w).into(), weights.input()],
            [x.output(), g.into(), z.into()],
            #[inline(always)]
            move |w, [preconditioned_w, weight], [x, g, z]| {
                *x -= alpha * *z;
                *g -= alpha * w;
                *z -= alpha * preconditioned_w;
                [weight * *g * *g]
            },
        );
        Ok(self.stepper.finish_step(alpha, moments, squared_residual))
    }
}

/// One entry of gₖ₊₁ = gₖ − αₖ·wₖ. Returns that entry's terms of c0, c1, c2 and ‖gₖ₊₁‖².
#[inline(always)]
fn update_gradient(g: &mut f64, alpha: f64, w: f64, weight: f64) -> [f64; 4] {
    let old = *g;
    *g -= alpha * w;
    [old * old, old * w, w * w, weight * *g * *g]
}
