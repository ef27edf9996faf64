//! Computes b − Ax afresh from A as it was given. Nothing else can declare convergence.
//!
//! Near the rounding floor, a residual computed in double precision is itself uncertain. If its
//! error bound leaves doubt, it is computed again in twice the precision, and the larger of the two
//! norms counts. So a success holds both in exact arithmetic and for whoever checks it plainly.

use std::ops::Range;

use super::{System, region::Region, scaled::Form};
use crate::kernel::{
    Engine,
    Reduction::{Max, Norm, Sum},
    Rows, TILE,
    scalar::{ROUNDOFF, dot, norm},
};

/// The truth about one x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// ‖b − Ax‖, without the entries that x is not free to follow.
    pub residual: f64,
    /// About the least residual that rounding allows near this x, or 0 if unknown.
    pub floor: f64,
    pub objective: f64,
    /// ‖A‖·‖x‖.
    pub product_norm: f64,
}

/// The parts of a problem that A does not hold.
pub(crate) struct Goal<'a, R> {
    pub b: &'a [f64],
    pub region: &'a R,
    pub tolerance: f64,
}

impl System<'_> {
    /// Judges `x`, and overwrites `gradient` with Ax − b.
    pub fn verify(
        &mut self,
        goal: &Goal<'_, impl Region>,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Verdict {
        let Self { engine, a, .. } = self;
        if engine.is_zero(x) {
            return goal.judge(engine, x, gradient, (0, 0.0), |_, _, b| 0.0 - b);
        }
        a.matvecs += 1;
        match &mut a.form {
            Form::Matrix { given, .. } => goal.judge_by_entries(engine, given.rows(), x, gradient),
            Form::Operator { given, norm, .. } => {
                given.apply(engine.operand(x).entries(), gradient);
                goal.judge(engine, x, gradient, (0, *norm), |_, product, b| product - b)
            }
        }
    }
}

impl<R: Region> Goal<'_, R> {
    /// The residual norm, objective and ‖x‖ of one tile.
    #[inline(always)]
    fn measure(&self, rows: Range<usize>, x: &[f64], gradient: &[f64]) -> [f64; 3] {
        let (x, b) = (&x[rows.clone()], &self.b[rows.clone()]);
        let residual = self.region.residual(rows, x, gradient);
        [residual, 0.5 * dot(x, gradient) - 0.5 * dot(x, b), norm(x)]
    }

    /// `entry(i, gradient[i], b[i])` gives the gradient in row `i`, and reads `entries` of A in all.
    fn judge(
        &self,
        engine: &mut Engine,
        x: &[f64],
        gradient: &mut [f64],
        (entries, a_norm): (usize, f64),
        entry: impl Fn(usize, f64, f64) -> f64 + Sync,
    ) -> Verdict {
        let [residual, objective, x_norm] = engine.reduce(
            (x.len(), entries),
            [gradient],
            [Norm, Sum, Norm],
            #[inline(always)]
            |rows, [gradient]| {
                for ((i, g), &b) in rows.clone().zip(&mut *gradient).zip(&self.b[rows.clone()]) {
                    *g = entry(i, *g, b);
                }
                self.measure(rows, x, gradient)
            },
        );
        Verdict {
            residual,
            floor: 0.0,
            objective,
            product_norm: a_norm * x_norm,
        }
    }

    fn judge_by_entries(
        &self,
        engine: &mut Engine,
        a: Rows<'_>,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Verdict {
        let (operand, b) = (engine.operand(x).entries(), self.b);
        let [residual, objective, x_norm, floor, error, a_norm] = engine.reduce(
            (a.count(), a.values.len()),
            [gradient],
            [Norm, Sum, Norm, Norm, Norm, Max],
            #[inline(always)]
            |rows, [gradient]| {
                let (mut sizes, mut a_norm, mut longest) = ([0.0; TILE], 0.0, 0);
                for ((i, g), size) in rows.clone().zip(&mut *gradient).zip(&mut sizes) {
                    a.stream(i..i + 1);
                    let (mut sum, mut absolute_sum, mut row_norm) = (0.0, 0.0, 0.0);
                    for (j, value) in a.entries(i) {
                        let term = value * operand[j];
                        sum += term;
                        absolute_sum += term.abs();
                        row_norm += value.abs();
                    }
                    (*g, *size) = (sum - b[i], absolute_sum + b[i].abs());
                    a_norm = if row_norm > a_norm { row_norm } else { a_norm };
                    longest = longest.max(a.starts[i + 1] - a.starts[i]);
                }
                let (roundings, own_x) = ((longest + 2) as f64, &x[rows.clone()]);
                self.region.forget_held(
                    rows.clone(),
                    own_x,
                    gradient,
                    roundings * ROUNDOFF,
                    &mut sizes,
                );
                let floor = ROUNDOFF * norm(&sizes);
                let [residual, objective, x_norm] = self.measure(rows, x, gradient);
                [
                    residual,
                    objective,
                    x_norm,
                    floor,
                    floor * roundings,
                    a_norm,
                ]
            },
        );
        let surely_met = residual + error <= self.tolerance;
        let surely_missed = residual > self.tolerance && residual > 100.0 * floor;
        if surely_met || surely_missed || !residual.is_finite() {
            return Verdict {
                residual,
                floor,
                objective,
                product_norm: a_norm * x_norm,
            };
        }
        let accurate = self.judge(
            engine,
            x,
            gradient,
            (a.values.len(), a_norm),
            #[inline(always)]
            |i, _, b| accurate_sum(-b, a.entries(i).map(|(j, value)| (value, operand[j]))),
        );
        Verdict {
            residual: accurate.residual.max(residual),
            floor,
            ..accurate
        }
    }
}

/// `start` + Σ aᵢbᵢ as if in twice the precision, by carrying each rounding error along.
#[inline(always)]
fn accurate_sum(start: f64, pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut errors) = (start, 0.0);
    for (a, b) in pairs {
        let term = a * b;
        let next = sum + term;
        let added = next - sum;
        errors += a.mul_add(b, -term) + ((sum - (next - added)) + (term - added));
        sum = next;
    }
    sum + errors
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_accurate_sum_keeps_what_a_plain_one_loses() {
        let e = f64::EPSILON;
        let pairs = [(1.0 + e, 1.0 - e), (1e10, 1.0), (-1e10, 1.0)];
        assert_eq!(super::accurate_sum(-1.0, pairs.into_iter()), -e * e);
    }
}
