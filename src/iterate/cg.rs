//! The conjugate gradient method of Hestenes and Stiefel (1952), as in Algorithms 6.18 and 9.1 of
//! Saad, "Iterative methods for sparse linear systems", 2nd edition.
//!
//! It is written with the gradient g = Ax − b in place of the residual, so p has the opposite sign:
//!
//! ```text
//! ρₖ   = gₖᵀM⁻¹gₖ
//! pₖ   = M⁻¹gₖ + (ρₖ/ρₖ₋₁)·pₖ₋₁
//! αₖ   = ρₖ / pₖᵀApₖ
//! xₖ₊₁ = xₖ − αₖ·pₖ
//! gₖ₊₁ = gₖ − αₖ·Apₖ
//! ```

use super::{Breakdown, IterationState, SearchLine, Step, check_curvature, line};
use crate::{
    kernel::Engine,
    precond::{PrecondOutput, ScaledPreconditioner},
    step::Moments,
    system::System,
};

/// The recurrence restarts with p = M⁻¹g whenever the gradient has been replaced.
pub(crate) struct Cg {
    pub line: SearchLine,
    /// ρ = gᵀM⁻¹g for the latest direction.
    rho: f64,
    /// (p − g)ᵀÂp, which is zero in exact arithmetic. With it, gᵀÂp follows from pᵀÂp, so the sweep
    /// that computes Âp need not read g.
    coupling: f64,
}

impl Cg {
    pub fn new(engine: &mut Engine, n: usize) -> Self {
        Self {
            line: SearchLine::new(engine, n),
            rho: 0.0,
            coupling: 0.0,
        }
    }

    /// A step without a preconditioner, in two passes. The first computes Âp and predicts the next
    /// gᵀg, which gives β. The second updates x, g and p, and computes gᵀg again, so that errors of
    /// the prediction do not accumulate.
    pub fn step(
        &mut self,
        system: &mut System<'_>,
        IterationState { dx, g, is_fresh }: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let SearchLine { p, ap } = &mut self.line;
        if *is_fresh {
            system.engine.copy(g, p);
        }
        let Moments {
            c0: squared_length,
            c1: curvature,
            c2: squared_ap,
        } = line::moments(system, p, ap);
        check_curvature(&system.a, curvature, squared_length)?;

        if *is_fresh {
            (self.rho, self.coupling) = (squared_length, 0.0);
        }
        let rho = self.rho;
        let alpha = rho / curvature;
        let beta = predicted_beta(alpha, curvature, curvature - self.coupling, squared_ap);
        let [squared_residual, next_rho, overlap] = system.engine.sweep_vectors(
            ap,
            [system.weights.input()],
            [dx.output(), g.into(), p.into()],
            #[inline(always)]
            move |ap, [weight], [dx, g, p]| {
                *dx -= alpha * *p;
                *g -= alpha * ap;
                *p = *g + beta * *p;
                [weight * *g * *g, *g * *g, ap * *p]
            },
        );
        (self.rho, self.coupling) = (next_rho, beta * overlap);
        Ok(Step::conjugate(alpha, rho, squared_residual))
    }

    pub fn preconditioned_step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut dyn ScaledPreconditioner,
        IterationState { dx, g, is_fresh }: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let beta = |rho: f64| rho / self.rho;
        let direction = if *is_fresh {
            (&mut self.line.p).into()
        } else {
            PrecondOutput::accumulate(&mut self.line.p, &beta)
        };
        let rho = preconditioner.apply(&mut system.engine, &mut system.a, g, direction);
        self.rho = rho;
        let [curvature, squared_length] = self.line.multiply(system);
        let curvature_check = check_curvature(&system.a, curvature, squared_length);
        if (rho <= 0.0 || rho.is_nan()) && curvature_check != Err(Breakdown::NegativeCurvature) {
            return Err(Breakdown::IndefinitePreconditioner);
        }
        curvature_check?;

        let alpha = rho / curvature;
        let [squared_residual] = system.engine.sweep_vectors(
            &self.line.ap,
            [(&self.line.p).into(), system.weights.input()],
            [dx.output(), g.into()],
            #[inline(always)]
            move |ap, [p, weight], [dx, g]| {
                *dx -= alpha * p;
                *g -= alpha * ap;
                [weight * *g * *g]
            },
        );
        Ok(Step::conjugate(alpha, rho, squared_residual))
    }
}

/// Predicts β = ‖g − αÂp‖²/‖g‖² without forming the new gradient, given that α = gᵀg/`curvature`.
pub(crate) fn predicted_beta(alpha: f64, curvature: f64, g_ap: f64, squared_ap: f64) -> f64 {
    (1.0 + (alpha * squared_ap - 2.0 * g_ap) / curvature).max(0.0)
}
