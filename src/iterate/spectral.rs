//! The paper's iteration: y ← y − α·g, with α from a stepsize rule.

use std::mem;

use super::{Breakdown, Line, Point, Step, Stepper, ensure_curved, line};
use crate::{
    kernel::{Engine, Output, Vector},
    precond::ScaledPreconditioner,
    step::Moments,
    system::System,
};

pub(crate) struct Spectral<'a> {
    pub stepper: Stepper<'a>,
    /// The direction is g itself, so p is stored only under a preconditioner, as M⁻¹g.
    pub line: Line,
    /// M⁻¹Âp, under a preconditioner.
    inverse_ap: Vector,
    /// With a delay, this rank's sums of the step that is next to be taken.
    ahead: Option<[f64; 4]>,
}

impl<'a> Spectral<'a> {
    pub fn new(engine: &mut Engine, n: usize, stepper: Stepper<'a>) -> Self {
        let [p, ap, inverse_ap] = engine.zeros(n);
        Self {
            stepper,
            line: Line { p, ap },
            inverse_ap,
            ahead: None,
        }
    }

    pub fn step(&mut self, system: &mut System<'_>, point: &mut Point) -> Result<Step, Breakdown> {
        let ahead = self.ahead.take().filter(|_| !point.is_fresh);
        if let Some(alphas) = self.stepper.two_alphas()? {
            return self.delayed(system, point, alphas, ahead);
        }
        match self.stepper.early_alpha()? {
            Some(alpha) => self.one_pass(system, point, alpha),
            None => self.two_passes(system, point),
        }
    }

    /// α is known before the product, so the whole iteration is one sweep.
    fn one_pass(
        &mut self,
        System {
            engine, a, weights, ..
        }: &mut System<'_>,
        Point { y, g, .. }: &mut Point,
        alpha: f64,
    ) -> Result<Step, Breakdown> {
        // Other rows still read the old g, so the new one is written where Âg would have been.
        let next_g = &mut self.line.ap;
        let product = a.times(engine, g);
        let [c0, c1, c2, squared_residual] = engine.sweep(
            product,
            [weights.input()],
            [y.output(), Output::moving(g, next_g)],
            #[inline(always)]
            move |ag, [weight], [y, g]| {
                *y -= alpha * *g;
                descend(g, alpha, ag, weight)
            },
        );
        mem::swap(g, next_g);
        ensure_curved(a, c1, c0)?;
        Ok(self.taken(alpha, Moments { c0, c1, c2 }, squared_residual))
    }

    /// The α after the next is known too. So the gradient runs one step ahead of y, in p, and each
    /// sweep hides the adding up of the one before.
    fn delayed(
        &mut self,
        System {
            engine, a, weights, ..
        }: &mut System<'_>,
        Point { y, g, .. }: &mut Point,
        [alpha, next_alpha]: [f64; 2],
        own_sums: Option<[f64; 4]>,
    ) -> Result<Step, Breakdown> {
        let next_g = &mut self.line.p;
        let [c0, c1, c2, squared_residual] = engine.alone(|engine, comm| {
            let own_sums = own_sums.unwrap_or_else(|| {
                let product = a.times(engine, g);
                engine.sweep(
                    product,
                    [weights.input()],
                    [Output::moving(g, next_g)],
                    #[inline(always)]
                    move |ag, [weight], [g]| descend(g, alpha, ag, weight),
                )
            });
            let mut sweep = || {
                let product = a.times(engine, next_g);
                self.ahead = Some(engine.sweep(
                    product,
                    [weights.input(), (&*next_g).into()],
                    [y.output(), g.into()],
                    #[inline(always)]
                    move |ag, [weight, next_g], [y, g]| {
                        *y -= alpha * mem::replace(g, next_g);
                        descend(g, next_alpha, ag, weight)
                    },
                ));
            };
            comm.sum_overlapped(own_sums, Some(&mut sweep))
        });
        mem::swap(g, next_g);
        ensure_curved(a, c1, c0)?;
        Ok(self.taken(alpha, Moments { c0, c1, c2 }, squared_residual))
    }

    /// α depends on the product.
    fn two_passes(
        &mut self,
        system: &mut System<'_>,
        Point { y, g, .. }: &mut Point,
    ) -> Result<Step, Breakdown> {
        let moments = line::moments(system, g, &mut self.line.ap);
        ensure_curved(&system.a, moments.c1, moments.c0)?;
        let alpha = self.stepper.alpha(moments)?;
        let [squared_residual] = system.engine.sweep_vectors(
            &self.line.ap,
            [system.weights.input()],
            [y.output(), g.into()],
            #[inline(always)]
            move |ag, [weight], [y, g]| {
                *y -= alpha * *g;
                *g -= alpha * ag;
                [weight * *g * *g]
            },
        );
        Ok(self.taken(alpha, moments, squared_residual))
    }

    /// y ← y − α·p, where p = M⁻¹g. It is kept up to date from M⁻¹Âp, so that one application of
    /// M⁻¹ also yields c2.
    pub fn preconditioned_step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut dyn ScaledPreconditioner,
        Point { y, g, is_fresh }: &mut Point,
    ) -> Result<Step, Breakdown> {
        let Line { p, ap } = &mut self.line;
        if *is_fresh {
            preconditioner.apply(&mut system.engine, &mut system.a, g, p.into());
        }
        let product = system.a.times(&mut system.engine, p);
        let [c0, c1, squared_length] = system.engine.sweep(
            product,
            [(&*g).into(), (&*p).into()],
            [ap.into()],
            #[inline(always)]
            |product, [g, p], [ap]| {
                *ap = product;
                [g * p, p * product, p * p]
            },
        );
        let c2 = preconditioner.apply(
            &mut system.engine,
            &mut system.a,
            ap,
            (&mut self.inverse_ap).into(),
        );
        let curved = ensure_curved(&system.a, c1, squared_length);
        if !(c0 > 0.0 && c2 > 0.0) && curved != Err(Breakdown::NegativeCurvature) {
            return Err(if *is_fresh {
                Breakdown::IndefinitePreconditioner
            } else {
                Breakdown::Drift
            });
        }
        curved?;
        let moments = Moments { c0, c1, c2 };
        let alpha = self.stepper.alpha(moments)?;
        let [squared_residual] = system.engine.sweep_vectors(
            ap,
            [(&self.inverse_ap).into(), system.weights.input()],
            [y.output(), g.into(), p.into()],
            #[inline(always)]
            move |ap, [inverse_ap, weight], [y, g, p]| {
                *y -= alpha * *p;
                *g -= alpha * ap;
                *p -= alpha * inverse_ap;
                [weight * *g * *g]
            },
        );
        Ok(self.taken(alpha, moments, squared_residual))
    }

    /// `moments` are those of the old gradient, and the residual is that of the new one.
    fn taken(&mut self, alpha: f64, moments: Moments, squared_residual: f64) -> Step {
        Step {
            squared_residual,
            objective_change: alpha * (0.5 * alpha * moments.c1 - moments.c0),
            alpha,
            secant_steps: self.stepper.record(alpha, moments),
        }
    }
}

/// Steps one entry of the gradient. Returns its terms of the old one's moments and of the new residual.
#[inline(always)]
fn descend(g: &mut f64, alpha: f64, ag: f64, weight: f64) -> [f64; 4] {
    let old = *g;
    *g -= alpha * ag;
    [old * old, old * ag, ag * ag, weight * *g * *g]
}
