//! The module `step`.

use std::fmt::Debug;

use spgsolve::step::{Context, MethodInfo, Moments, Parameter, StepRule};

use super::AutoTraits;

implements!(Moments, Context, Parameter, MethodInfo: AutoTraits + Debug);
implements!(Moments, Context, Parameter: Copy);
implements!(Moments, Context: PartialEq);

/// Users can write this one out, so it cannot gain a field either.
const _: fn(f64, f64, f64) -> Moments = |c0, c1, c2| Moments { c0, c1, c2 };
const _: [fn(&Moments) -> f64; 2] = [Moments::sd, Moments::mg];

fields!(Context {
    k: usize,
    previous_alpha: f64,
    previous: Moments,
    current: Option<Moments>,
});
const _: fn(usize, f64, Moments, Option<Moments>) -> Context = Context::new;
const _: [fn(&Context) -> f64; 2] = [Context::bb1, Context::bb2];

/// It has only the method that is required.
struct OwnRule;

impl StepRule for OwnRule {
    fn step(&mut self, context: &Context) -> f64 {
        context.bb1()
    }
}

const _: fn(&OwnRule) -> &'static str = <OwnRule as StepRule>::name;
const _: fn(&mut OwnRule, Moments) -> f64 = <OwnRule as StepRule>::start;
const _: fn(&OwnRule) -> bool = <OwnRule as StepRule>::needs_current_moments;

implements!(Box<dyn StepRule>: Send);

const _: [fn(&MethodInfo) -> &'static str; 2] = [MethodInfo::name, MethodInfo::summary];
const _: fn(&MethodInfo) -> &'static [Parameter] = MethodInfo::parameters;

const _: fn(&Parameter) -> &'static str = Parameter::name;
const _: [fn(&Parameter) -> String; 2] = [Parameter::default_value, Parameter::range];
