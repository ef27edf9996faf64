//! Calls a stepsize rule, and keeps the history that the rule needs.

use super::{Breakdown, Step};
use crate::{
    Method,
    kernel::Exclusive,
    step::{Context, Moments, StepRule, StepUnit},
};

/// A stepsize rule and its history.
pub(crate) struct Stepper<'a> {
    pub method: Method,
    rule: Exclusive<Box<dyn StepRule + 'a>>,
    /// The context of the next step, or none before the first.
    next: Option<Context>,
    /// With `delay=1`, the next two stepsizes. Each was chosen one iteration early, from older
    /// moments.
    planned: [f64; 2],
    /// Built-in rules are invariant under scaling, so this is 1 unless the rule is the user's.
    unit: StepUnit,
}

impl<'a> Stepper<'a> {
    /// The stepper of a built-in method, or none if that method is not a stepsize rule.
    pub fn of(method: Method, seed: u64) -> Option<Self> {
        Some(Self {
            method,
            rule: Exclusive::new(method.rule(seed)?),
            next: None,
            planned: [0.0; 2],
            unit: StepUnit(1.0),
        })
    }

    pub fn custom(rule: impl StepRule + 'a) -> Self {
        Self {
            method: Method::custom(rule.name()),
            rule: Exclusive::new(Box::new(rule)),
            next: None,
            planned: [0.0; 2],
            unit: StepUnit(1.0),
        }
    }

    pub fn needs_current_moments(&mut self) -> bool {
        self.rule.get_mut().needs_current_moments()
    }

    /// Sets the factor by which the user's stepsizes differ from those of the iteration.
    pub fn set_unit(&mut self, unit: f64) {
        if self.method.is_custom() {
            self.unit = StepUnit(unit);
        }
    }

    fn ask(&mut self, context: Context) -> f64 {
        self.rule.get_mut().step(&self.unit.context(context)) / self.unit.0
    }

    pub fn restart(&mut self) {
        self.next = None;
    }

    /// The next α, if the rule can choose it before the product Âg is known.
    pub fn early_alpha(&mut self) -> Result<Option<f64>, Breakdown> {
        match self.next {
            Some(context) if self.method.is_delayed() => {
                ensure_positive(self.planned[0], context.previous).map(Some)
            }
            Some(context) if !self.rule.get_mut().needs_current_moments() => {
                ensure_positive(self.ask(context), context.previous).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// With `delay=1`, the next α and the one after it. There are none before the first step.
    pub fn two_alphas(&self) -> Result<Option<[f64; 2]>, Breakdown> {
        let Some(context) = self.next.filter(|_| self.method.is_delayed()) else {
            return Ok(None);
        };
        let [next, after] = self
            .planned
            .map(|alpha| ensure_positive(alpha, context.previous));
        Ok(Some([next?, after?]))
    }

    /// The next α, once the current moments are known.
    pub fn alpha(&mut self, moments: Moments) -> Result<f64, Breakdown> {
        if let Some(alpha) = self.early_alpha()? {
            return Ok(alpha);
        }
        let alpha = match self.next {
            Some(context) => self.ask(Context {
                current: Some(moments),
                ..context
            }),
            None => self.rule.get_mut().start(self.unit.moments(moments)) / self.unit.0,
        };
        ensure_positive(alpha, moments)
    }

    /// Ends a step along the gradient. The rule chooses αₖ₊₁ from αₖ and the `moments` of gₖ.
    pub fn finish_step(&mut self, alpha: f64, moments: Moments, squared_residual: f64) -> Step {
        Step {
            squared_residual,
            // f(xₖ₊₁) − f(xₖ) = ½αₖ²·c1 − αₖ·c0
            objective_change: alpha * (0.5 * alpha * moments.c1 - moments.c0),
            alpha,
            secant_steps: self.record(alpha, moments),
        }
    }

    /// Records a step, and returns the values that BB1 and BB2 had when it was chosen.
    pub fn record(&mut self, alpha: f64, moments: Moments) -> Option<[f64; 2]> {
        let k = self.next.map_or(2, |context| context.k + 1);
        let next = Context::new(k, alpha, moments, None);
        if self.method.is_delayed() {
            // The second step repeats the first one, which for a steepest descent step equals BB1.
            let second = if k == 2 { alpha } else { self.planned[1] };
            self.planned = [second, self.ask(next)];
        }
        let context = self.next.replace(next);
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
