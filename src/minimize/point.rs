//! An iterate, and the passes over its vectors. Each reads its operands from memory once.

use std::array;

use super::terms::{Term, Terms, tile};
use crate::{
    bounds::clamp,
    kernel::{
        Engine,
        Reduction::{Max, Norm, Sum},
        TILE, Vector,
        scalar::{SAFE_SQUARES, dot, norm, sizes_and_sums},
    },
};

/// The work of a pass for each unknown, in matrix entries.
pub(crate) const WORK: usize = 4;

pub(crate) struct Point {
    pub x: Vector,
    /// The gradient and the value of the smooth part f.
    pub g: Vector,
    pub f: f64,
    pub measures: Measures,
}

/// With q the least subgradient, and P the projection on the feasible set:
#[derive(Clone, Copy, Default)]
pub(crate) struct Measures {
    /// ‖P(x − q) − x‖∞
    pub projected_step: f64,
    /// ‖q‖∞
    pub largest: f64,
    /// ‖q‖₂
    pub norm: f64,
    /// qᵀM⁻¹q
    pub scaled_square: f64,
    /// Σ l1ⱼ·|xⱼ|
    pub penalty: f64,
    /// ‖x‖∞
    pub size: f64,
}

/// The products of a step s, and of the change y of the gradient where s is not zero.
#[derive(Clone, Copy)]
pub(super) struct Secant {
    /// sᵀMs, sᵀy and yᵀM⁻¹y.
    pub sts: f64,
    pub sty: f64,
    pub yty: f64,
    /// gᵀs, with the gradient before the step.
    pub gts: f64,
    pub penalty_change: f64,
    /// ‖s‖∞ and ‖y‖∞.
    pub sizes: [f64; 2],
}

impl Point {
    pub fn zeros(n: usize) -> Self {
        Self {
            x: Vector::zeros(n),
            g: Vector::zeros(n),
            f: 0.0,
            measures: Measures::default(),
        }
    }

    pub fn objective(&self) -> f64 {
        self.f + self.measures.penalty
    }

    /// Moves to the feasible point nearest to `x`.
    pub fn set_feasible(
        &mut self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        x: impl Fn(usize) -> f64 + Sync,
    ) {
        engine.update([&mut self.x], |rows, [own]| {
            let term = terms.on(&rows);
            (own.iter_mut().enumerate())
                .for_each(|(i, own)| *own = term(i).feasible(x(rows.start + i)));
        });
    }

    /// Takes the measures of this point. Returns whether f and g are finite.
    pub fn measure(&mut self, engine: &mut Engine, terms: &Terms<'_>) -> bool {
        let measured = self.measured_from(engine, terms, self);
        measured
            .inspect(|measured| self.measures = measured.0)
            .is_some()
    }

    /// The measures of this point and of the step to it, unless f or g is not finite.
    pub(super) fn measured_from(
        &self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        from: &Self,
    ) -> Option<(Measures, Secant)> {
        let [
            steepest,
            projected_step,
            largest,
            size,
            s_size,
            y_size,
            norm,
            scaled_square,
            penalty,
            sts,
            sty,
            yty,
            gts,
            penalty_change,
        ] = engine.reduce(
            (self.x.len(), WORK * self.x.len()),
            [],
            [
                Max, Max, Max, Max, Max, Max, Norm, Sum, Sum, Sum, Sum, Sum, Sum, Sum,
            ],
            #[inline(always)]
            |rows, []| {
                let [x, g, old_x, old_g] =
                    [&self.x, &self.g, &from.x, &from.g].map(|vector| &vector[rows.clone()]);
                let (lower, upper, l1) = (
                    terms.lower.on(&rows),
                    terms.upper.on(&rows),
                    terms.l1.on(&rows),
                );
                let (metric, inverse) = (terms.metric.on(&rows), terms.inverse_metric.on(&rows));
                let (largest, mut sums) = sizes_and_sums(
                    [x, g, old_x, old_g, lower, upper, l1, metric, inverse],
                    #[inline(always)]
                    |[x, g, old_x, old_g, lower, upper, l1, metric, inverse]| {
                        let (s, q) = (x - old_x, Term { lower, upper, l1 }.least_subgradient(x, g));
                        let y = secant_change(s, g - old_g);
                        // Written so, a large x does not hide a small q.
                        let step = clamp(-q, lower - x, upper - x);
                        let sums = [
                            q * q,
                            q * (inverse * q),
                            l1 * x.abs(),
                            s * (metric * s),
                            s * y,
                            y * (inverse * y),
                            old_g * s,
                            l1 * (x.abs() - old_x.abs()),
                        ];
                        ([g, step, q, x, s, y], sums)
                    },
                );
                sums[0] = if largest[2] == 0.0 || SAFE_SQUARES.contains(&sums[0]) {
                    sums[0].sqrt()
                } else {
                    let term = terms.on(&rows);
                    norm(&tile(x.len(), |i| term(i).least_subgradient(x[i], g[i])))
                };
                array::from_fn(|k| if k < 6 { largest[k] } else { sums[k - 6] })
            },
        );
        (self.f.is_finite() && steepest.is_finite()).then_some((
            Measures {
                projected_step,
                largest,
                norm,
                scaled_square,
                penalty,
                size,
            },
            Secant {
                sts,
                sty,
                yty,
                gts,
                penalty_change,
                sizes: [s_size, y_size],
            },
        ))
    }

    /// Sets x to the proximal gradient step from another point. Returns the step's largest entry.
    pub(super) fn step_from(
        &mut self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        from: &Self,
        alpha: f64,
    ) -> f64 {
        let [largest] = engine.reduce(
            (from.x.len(), WORK * from.x.len()),
            [&mut self.x],
            [Max],
            #[inline(always)]
            |rows, [own]| {
                let (len, term, inverse) =
                    (rows.len(), terms.on(&rows), terms.inverse_metric.on(&rows));
                let (x, g, own) = (
                    &from.x[rows.start..][..len],
                    &from.g[rows.start..][..len],
                    &mut own[..len],
                );
                for i in 0..len {
                    own[i] = term(i).proximal_step(x[i], g[i], alpha * inverse[i]);
                }
                [largest_size(&tile(
                    len,
                    #[inline(always)]
                    |i| own[i] - x[i],
                ))]
            },
        );
        largest
    }

    /// Keeps this `fraction` of the step from another point. Returns the step's largest entry.
    pub(super) fn shorten(
        &mut self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        from: &Self,
        fraction: f64,
    ) -> f64 {
        let [largest] = engine.reduce((from.x.len(), 0), [&mut self.x], [Max], |rows, [own]| {
            let (term, x) = (terms.on(&rows), &from.x[rows]);
            for (i, own) in own.iter_mut().enumerate() {
                *own = term(i).feasible(x[i] + fraction * (*own - x[i]));
            }
            [largest_size(&tile(x.len(), |i| own[i] - x[i]))]
        });
        largest
    }
}

/// An entry of y. That of an unknown which stays on its bound says nothing about the curvature
/// among the free ones, so it counts as zero.
#[inline(always)]
pub(super) fn secant_change(step: f64, change: f64) -> f64 {
    if step == 0.0 { 0.0 } else { change }
}

/// Σ aᵢ·`b(i)`, over at most one tile.
#[inline(always)]
pub(super) fn dot_with(a: &[f64], b: impl Fn(usize) -> f64) -> f64 {
    dot(a, &tile(a.len(), b)[..a.len().min(TILE)])
}

/// The largest absolute value, or infinity if there is a NaN. Comparing the bits vectorises.
#[inline(always)]
pub(super) fn largest_size(values: &[f64]) -> f64 {
    let bits = values
        .iter()
        .fold(0, |most, value| (value.abs().to_bits() as i64).max(most));
    f64::from_bits((bits as u64).min(f64::INFINITY.to_bits()))
}
