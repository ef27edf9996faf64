//! Built-in rules as values.

use std::mem;

use super::{Context, Moments, StepRule};

impl StepRule for Box<dyn StepRule + '_> {
    fn name(&self) -> &'static str {
        (**self).name()
    }

    fn start(&mut self, first: Moments) -> f64 {
        (**self).start(first)
    }

    fn step(&mut self, context: &Context) -> f64 {
        (**self).step(context)
    }

    fn needs_current_moments(&self) -> bool {
        (**self).needs_current_moments()
    }
}

/// A built-in rule with its name and its `delay`, which the solver otherwise takes from the method.
pub(super) struct NamedRule {
    pub name: &'static str,
    pub rule: Box<dyn StepRule>,
    /// With `delay=1`, the stepsize that was chosen one iteration ago.
    pub planned: Option<f64>,
}

impl StepRule for NamedRule {
    fn name(&self) -> &'static str {
        self.name
    }

    fn start(&mut self, first: Moments) -> f64 {
        let alpha = self.rule.start(first);
        self.planned = self.planned.map(|_| alpha);
        alpha
    }

    fn step(&mut self, context: &Context) -> f64 {
        let alpha = self.rule.step(context);
        (self.planned.as_mut()).map_or(alpha, |planned| mem::replace(planned, alpha))
    }

    fn needs_current_moments(&self) -> bool {
        self.rule.needs_current_moments()
    }
}
