//! Stepsize rules: scalars in, α out.
//!
//! The solver iterates x ← x − α·g, where g = Ax − b. The one product w = Ag of an iteration
//! also yields the three [`Moments`] of g, and a [`StepRule`] turns those into the next α.
//! The built-in rules are chosen by name through [`Method`](crate::Method).
//!
//! ```
//! use spgsolve::step::{Context, Moments, StepRule};
//!
//! /// The harmonic mean of the two Barzilai-Borwein steps.
//! struct Harmonic;
//!
//! impl StepRule for Harmonic {
//!     fn step(&mut self, context: &Context) -> f64 {
//!         2.0 / (1.0 / context.bb1() + 1.0 / context.bb2())
//!     }
//! }
//!
//! let previous = Moments { c0: 1.0, c1: 1.0, c2: 3.0 };
//! assert_eq!(Harmonic.step(&Context::new(2, 1.0, previous, None)), 0.5);
//! ```

mod abbmin;
mod atc;
mod bbq;
mod boxed;
mod catalog;
mod exact;
mod family;
pub(crate) mod method;
mod parameter;
mod ritz;
mod spectral;
#[cfg(test)]
mod tests;
mod units;

pub use catalog::MethodInfo;
pub use parameter::Parameter;
pub(crate) use units::StepUnit;

/// The inner products of a gradient g and w = Ag.
///
/// With a preconditioner M, z = M⁻¹g and w = Az, they are gᵀz, zᵀw and wᵀM⁻¹w.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moments {
    /// gᵀg
    pub c0: f64,
    /// gᵀAg
    pub c1: f64,
    /// gᵀA²g
    pub c2: f64,
}

impl Moments {
    /// The steepest descent step c0/c1, which minimises the objective along g.
    pub fn sd(&self) -> f64 {
        self.c0 / self.c1
    }

    /// The minimal gradient step c1/c2, which minimises the norm of the next gradient.
    pub fn mg(&self) -> f64 {
        self.c1 / self.c2
    }
}

/// What a rule knows when it chooses α_k.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Context {
    /// The number of this step, 2 or more. [`StepRule::start`] chose step 1.
    pub k: usize,
    /// α_{k−1}, the step just taken.
    pub previous_alpha: f64,
    /// The moments of g_{k−1}.
    pub previous: Moments,
    /// The moments of g_k, if the rule [asks for them](StepRule::needs_current_moments).
    pub current: Option<Moments>,
}

impl Context {
    /// Builds a context by hand, to test a rule without a solver.
    pub fn new(k: usize, previous_alpha: f64, previous: Moments, current: Option<Moments>) -> Self {
        Self {
            k,
            previous_alpha,
            previous,
            current,
        }
    }

    /// sᵀs, where s = x_k − x_{k−1} = −α_{k−1}·g_{k−1}.
    ///
    /// Like the moments, this and the next two share an unknown factor, so use their ratios.
    ///
    /// ```
    /// use spgsolve::step::{Context, Moments};
    ///
    /// let context = Context::new(2, 0.5, Moments { c0: 4.0, c1: 8.0, c2: 32.0 }, None);
    /// assert_eq!([context.sts(), context.sty(), context.yty()], [1.0, 2.0, 8.0]);
    /// assert_eq!(context.bb1(), context.sts() / context.sty());
    /// ```
    pub fn sts(&self) -> f64 {
        self.previous_alpha * self.previous_alpha * self.previous.c0
    }

    /// sᵀy, where y = g_k − g_{k−1} = −α_{k−1}·A·g_{k−1}.
    pub fn sty(&self) -> f64 {
        self.previous_alpha * self.previous_alpha * self.previous.c1
    }

    /// yᵀy.
    pub fn yty(&self) -> f64 {
        self.previous_alpha * self.previous_alpha * self.previous.c2
    }

    /// The long Barzilai-Borwein step sᵀs/sᵀy.
    pub fn bb1(&self) -> f64 {
        self.previous.sd()
    }

    /// The short Barzilai-Borwein step sᵀy/yᵀy.
    pub fn bb2(&self) -> f64 {
        self.previous.mg()
    }

    /// BB2/BB1: the squared cosine of the angle between s and y, 1 for an eigenvector.
    fn ratio(&self) -> f64 {
        self.bb2() / self.bb1()
    }

    /// √(BB1·BB2), without the product that could overflow.
    fn geometric(&self) -> f64 {
        self.bb1() * self.ratio().sqrt()
    }
}

/// Chooses the length of each gradient step.
///
/// Every step must be positive and finite. The α, BB1 and BB2 that a rule sees and returns are those
/// of [`Progress`](crate::Progress): stepsizes for A itself without a preconditioner, and for M⁻¹A
/// with one. The solver may rescale or recompute the gradient between two steps. So a rule should
/// use ratios of moments, and should not rely on successive moments fitting together exactly.
pub trait StepRule: Send {
    /// The name that reports give for this rule.
    fn name(&self) -> &'static str {
        "custom"
    }

    /// Returns α_1 from the moments of the first gradient.
    ///
    /// This begins every solve and every restart, so a rule with state resets it here.
    fn start(&mut self, first: Moments) -> f64 {
        first.sd()
    }

    /// Returns α_k for k ≥ 2.
    fn step(&mut self, context: &Context) -> f64;

    /// Whether [`Context::current`] must be filled in.
    ///
    /// The product then has to finish before the step is known, which costs a second pass over
    /// the vectors in each iteration.
    fn needs_current_moments(&self) -> bool {
        false
    }
}
