//! The spectral projected gradient method of Birgin, Martínez and Raydan, SIAM J. Optim. 10 (2000),
//! with the nonmonotone line search of Grippo, Lampariello and Lucidi, SIAM J. Numer. Anal. 23
//! (1986).
//!
//! With P the projection on the box, and f_max the largest of the last ten objective values:
//!
//! ```text
//! p = P(x − α·g) − x
//! f(x + λp) = f(x) + λ·gᵀp + ½λ²·pᵀÂp
//! λ = 1 if f(x + p) ≤ f_max + 1e-4·gᵀp, and otherwise λ = −gᵀp/pᵀÂp
//! ```
//!
//! The objective is quadratic, so the one product Âp serves the line search and the next gradient.
//! The pass that ends a step also computes the next p.

use super::{
    clamp::{clamp, projected},
    limits::Bounds,
};
use crate::{
    iterate::{Breakdown, IterationState, Nonmonotone, SearchLine, Step, Stepper, check_curvature},
    step::Moments,
    system::System,
};

/// The number of objective values that the nonmonotone line search remembers.
const MEMORY: usize = 10;
/// Along a direction without curvature, α grows by this factor at each step, until a bound is
/// reached.
const GROWTH_WITHOUT_CURVATURE: f64 = 16.0;

pub(super) struct Projected<'a> {
    pub stepper: Stepper<'a>,
    pub line: SearchLine,
    /// Whether a direction of this solve had a negative curvature that rounding explains.
    pub has_met_negative_curvature: bool,
    /// The α that made p.
    alpha: f64,
    /// gᵀp.
    slope: f64,
    search: Nonmonotone<MEMORY>,
}

impl<'a> Projected<'a> {
    pub fn new(stepper: Stepper<'a>, line: SearchLine) -> Self {
        Self {
            stepper,
            line,
            has_met_negative_curvature: false,
            alpha: 0.0,
            slope: 0.0,
            search: Nonmonotone::new(),
        }
    }

    /// Computes the first direction. A rule without history takes its first α from the projected
    /// gradient.
    pub fn start(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        IterationState { dx, g, .. }: &IterationState,
    ) -> Result<(), Breakdown> {
        let [lower, upper] = bounds.offset();
        let alpha = match self.stepper.early_alpha()? {
            Some(alpha) => alpha,
            None => {
                system.engine.sweep_vectors(
                    g,
                    [dx.current().into(), lower, upper],
                    [(&mut self.line.p).into()],
                    #[inline(always)]
                    |g, [dx, lower, upper], [p]| {
                        *p = projected(g, dx, lower, upper);
                        []
                    },
                );
                match self.measure(system)? {
                    (_, true) => 1.0,
                    (moments, false) => self.stepper.alpha(moments)?,
                }
            }
        };
        [self.slope] = system.engine.sweep_vectors(
            g,
            [dx.current().into(), lower, upper],
            [(&mut self.line.p).into()],
            #[inline(always)]
            move |g, [dx, lower, upper], [p]| {
                *p = clamp(dx - alpha * g, lower, upper) - dx;
                [g * *p]
            },
        );
        (self.alpha, self.search) = (alpha, Nonmonotone::new());
        Ok(())
    }

    pub fn step(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        IterationState { dx, g, .. }: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let (alpha, slope) = (self.alpha, self.slope);
        let (moments, has_zero_curvature) = self.measure(system)?;
        let curvature = moments.c1;

        let is_full = has_zero_curvature || self.search.accepts(slope + 0.5 * curvature, slope);
        let length = if is_full { 1.0 } else { -slope / curvature };
        let objective_change = length * (slope + 0.5 * length * curvature);
        self.search.record(objective_change);

        let mut secant_steps = None;
        self.alpha = if has_zero_curvature {
            GROWTH_WITHOUT_CURVATURE * alpha
        } else {
            // A rule expects the moments of a gradient, and p is −α times one.
            let [c0, c1, c2] = [moments.c0, moments.c1, moments.c2].map(|c| c / alpha / alpha);
            secant_steps = self.stepper.record(alpha, Moments { c0, c1, c2 });
            self.stepper.alpha(moments)?
        };

        let next_alpha = self.alpha;
        let SearchLine { p, ap } = &mut self.line;
        let [lower, upper] = bounds.offset();
        let [squared_residual, next_slope] = system.engine.sweep_vectors(
            ap,
            [lower, upper, system.weights.input()],
            [dx.output(), g.into(), p.into()],
            #[inline(always)]
            move |ap, [lower, upper, weight], [dx, g, p]| {
                // dx + p may miss a bound by a rounding error, while the projection of dx − αg
                // lands on it exactly.
                let (along, by) = if is_full { (*g, -alpha) } else { (*p, length) };
                *dx = clamp(*dx + by * along, lower, upper);
                *g += length * ap;
                *p = clamp(*dx - next_alpha * *g, lower, upper) - *dx;
                let residual = projected(*g, *dx, lower, upper);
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

    /// Computes Âp. Returns the moments of p, leaving out the variables that do not move, and
    /// whether p has no curvature. That is no breakdown, since a bound may stop the step. A p whose
    /// squares underflow also counts as having none.
    fn measure(
        &mut self,
        System { engine, a, .. }: &mut System<'_>,
    ) -> Result<(Moments, bool), Breakdown> {
        let SearchLine { p, ap } = &mut self.line;
        let product = a.times(engine, p);
        let [c0, c1, c2] = engine.sweep(
            product,
            [(&*p).into()],
            [ap.into()],
            #[inline(always)]
            |product, [p], [ap]| {
                *ap = product;
                let moving = if p == 0.0 { 0.0 } else { product };
                [p * p, p * product, moving * moving]
            },
        );
        match check_curvature(a, c1, c0) {
            Err(Breakdown::ZeroCurvature { is_negative }) => {
                self.has_met_negative_curvature |= is_negative;
                Ok((Moments { c0, c1, c2 }, true))
            }
            curvature_check => curvature_check.map(|()| (Moments { c0, c1, c2 }, false)),
        }
    }
}
