//! The spectral gradient loop: y ← y − α·M⁻¹g, with α from a [`StepRule`].

use std::mem;

use super::space::{Breakdown, Space, Step};
use crate::{
    kernel::{Output, Product},
    step::{Context, Moments, StepRule},
};

/// A rule, and the history that it is owed.
pub(super) struct Stepper<'a> {
    pub rule: Box<dyn StepRule + 'a>,
    /// The context of the next step, or none before the first.
    next: Option<Context>,
}

impl<'a> Stepper<'a> {
    pub fn new(rule: Box<dyn StepRule + 'a>) -> Self {
        Self { rule, next: None }
    }

    pub fn built_in(rule: Box<dyn StepRule>) -> Self {
        Self::new(rule)
    }

    pub fn restart(&mut self) {
        self.next = None;
    }

    /// The next α, if the rule can give it before the product.
    pub fn early_alpha(&mut self) -> Result<Option<f64>, Breakdown> {
        match self.next {
            Some(context) if !self.rule.needs_current_moments() => {
                ensure_positive(self.rule.step(&context), context.previous).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The next α, once the current moments are known.
    pub fn alpha(&mut self, moments: Moments) -> Result<f64, Breakdown> {
        if let Some(alpha) = self.early_alpha()? {
            return Ok(alpha);
        }
        let alpha = match self.next {
            Some(context) => self.rule.step(&Context {
                current: Some(moments),
                ..context
            }),
            None => self.rule.start(moments),
        };
        ensure_positive(alpha, moments)
    }

    /// Records a step, and returns the BB1 and BB2 that it was chosen beside.
    pub fn record(&mut self, alpha: f64, moments: Moments) -> Option<[f64; 2]> {
        let k = self.next.map_or(2, |context| context.k + 1);
        let context = self.next.replace(Context::new(k, alpha, moments, None));
        context.map(|context| [context.bb1(), context.bb2()])
    }
}

fn ensure_positive(alpha: f64, moments: Moments) -> Result<f64, Breakdown> {
    if alpha > 0.0 && alpha.is_finite() {
        Ok(alpha)
    } else if moments.sd().is_normal() && moments.mg().is_normal() {
        Err(Breakdown::InvalidStep(alpha))
    } else {
        Err(Breakdown::Overflow)
    }
}

/// Takes one step. `fresh` says that g was just recomputed.
pub(super) fn step(
    space: &mut Space<'_>,
    stepper: &mut Stepper<'_>,
    fresh: bool,
) -> Result<Step, Breakdown> {
    let (alpha, moments, squared_residual) = advance(space, stepper, fresh)?;
    Ok(Step {
        squared_residual,
        objective_change: alpha * (0.5 * alpha * moments.c1 - moments.c0),
        alpha,
        secant_steps: stepper.record(alpha, moments),
    })
}

/// α, the moments of the old gradient, and the squared residual of the new one.
type Outcome = Result<(f64, Moments, f64), Breakdown>;

/// The whole iteration in one sweep. Other rows still read the old g, so the new one goes to `w`.
fn one_pass(space: &mut Space<'_>, alpha: f64) -> Outcome {
    let Space {
        engine,
        system,
        scaling,
        y,
        g,
        w,
        ..
    } = space;
    let product = system.times(engine, scaling, g);
    let [c0, c1, c2, squared_residual] = engine.sweep(
        product,
        [scaling.weights()],
        [y.output(), Output::moving(g, w)],
        #[inline(always)]
        move |w, [weight], [y, g]| {
            let old = *g;
            *y -= alpha * old;
            *g -= alpha * w;
            [old * old, old * w, w * w, weight * *g * *g]
        },
    );
    mem::swap(g, w);
    space.ensure_curved(c1, c0)?;
    Ok((alpha, Moments { c0, c1, c2 }, squared_residual))
}

fn two_passes(space: &mut Space<'_>, stepper: &mut Stepper<'_>) -> Outcome {
    let Space {
        engine,
        system,
        scaling,
        g,
        w,
        ..
    } = space;
    let moments = system.multiply(engine, scaling, g, w);
    space.ensure_curved(moments.c1, moments.c0)?;
    let alpha = stepper.alpha(moments)?;

    let Space {
        engine,
        scaling,
        y,
        g,
        w,
        ..
    } = space;
    let [squared_residual] = engine.sweep(
        Product::Stored(w),
        [scaling.weights()],
        [y.output(), g.into()],
        #[inline(always)]
        move |w, [weight], [y, g]| {
            *y -= alpha * *g;
            *g -= alpha * w;
            [weight * *g * *g]
        },
    );
    Ok((alpha, moments, squared_residual))
}

/// With a preconditioner, p = M⁻¹g is kept up to date from M⁻¹Âp, so that one application of M⁻¹
/// also yields c2.
fn advance(space: &mut Space<'_>, stepper: &mut Stepper<'_>, fresh: bool) -> Outcome {
    let Space {
        engine,
        system,
        scaling,
        inverse: Some(inverse),
        g,
        p,
        w,
        z,
        ..
    } = space
    else {
        return match stepper.early_alpha()? {
            Some(alpha) => one_pass(space, alpha),
            None => two_passes(space, stepper),
        };
    };
    if fresh {
        inverse.apply(engine, scaling, g, p.into());
    }
    let product = system.times(engine, scaling, p);
    let [c0, c1, squared_length] = engine.sweep(
        product,
        [(&*g).into(), (&*p).into()],
        [w.into()],
        #[inline(always)]
        |product, [g, p], [w]| {
            *w = product;
            [g * p, p * product, p * p]
        },
    );
    let c2 = inverse.apply(engine, scaling, w, z.into());
    let curved = space.ensure_curved(c1, squared_length);
    if !(c0 > 0.0 && c2 > 0.0) && curved != Err(Breakdown::NegativeCurvature) {
        return Err(if fresh {
            Breakdown::IndefinitePreconditioner
        } else {
            Breakdown::Drift
        });
    }
    curved?;
    let moments = Moments { c0, c1, c2 };
    let alpha = stepper.alpha(moments)?;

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
    let [squared_residual] = engine.sweep(
        Product::Stored(w),
        [(&*z).into(), scaling.weights()],
        [y.output(), g.into(), p.into()],
        #[inline(always)]
        move |w, [z, weight], [y, g, p]| {
            *y -= alpha * *p;
            *g -= alpha * w;
            *p -= alpha * z;
            [weight * *g * *g]
        },
    );
    Ok((alpha, moments, squared_residual))
}
