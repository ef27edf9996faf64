//! Computes b − Ax afresh from A as it was given. Nothing else can declare convergence.
//!
//! Near the rounding floor, a residual computed in double precision is itself uncertain. If its
//! error bound leaves doubt, it is computed again in twice the precision, and the larger of the two
//! norms counts. So a success holds both in exact arithmetic and for whoever checks it plainly.

use std::ops::Range;

use super::{
    bounds::Bounds,
    system::{Scaled, System},
};
use crate::{
    kernel::{Engine, Rows, TILE},
    operator::Source,
    scalar::{ROUNDOFF, dot, is_zero, norm, scaled_norm},
};

/// The truth about one x.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// ‖b − Ax‖, or the norm of the projected gradient.
    pub residual: f64,
    /// About the least residual that rounding allows near this x, or 0 if unknown.
    pub floor: f64,
    pub objective: f64,
    /// ‖A‖·‖x‖.
    pub product_norm: f64,
}

/// The parts of a problem that A does not hold.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub b: &'a [f64],
    pub bounds: Option<&'a Bounds>,
    pub tolerance: f64,
}

impl Goal<'_> {
    /// The residual norm, objective and ‖x‖ of one tile.
    #[inline(always)]
    fn measure(&self, rows: Range<usize>, x: &[f64], gradient: &[f64]) -> [f64; 3] {
        let (x, b) = (&x[rows.clone()], &self.b[rows.clone()]);
        let mut terms = [0.0; TILE];
        let terms = &mut terms[..x.len()];
        let residual = match self.bounds {
            Some(bounds) => {
                bounds.project_gradient(rows, x, gradient, terms);
                norm(terms)
            }
            None => norm(gradient),
        };
        [residual, 0.5 * dot(x, gradient) - 0.5 * dot(x, b), norm(x)]
    }
}

/// Judges `x`, and overwrites `gradient` with Ax − b.
pub(super) fn verify(
    engine: &mut Engine,
    system: &mut System<'_>,
    goal: Goal<'_>,
    x: &[f64],
    gradient: &mut [f64],
) -> Verdict {
    let is_zero = is_zero(x);
    system.matvecs += usize::from(!is_zero);
    match (&mut system.source, &system.scaled) {
        _ if is_zero => from_product(engine, goal, x, gradient, 0.0, |_| 0.0),
        (Source::Matrix(matrix), _) => from_matrix(engine, matrix.rows(), goal, x, gradient),
        (Source::Operator(operator), scaled) => {
            operator.apply(x, gradient);
            let a_norm = if let Scaled::Operator { norm, .. } = scaled {
                *norm
            } else {
                0.0
            };
            from_product(engine, goal, x, gradient, a_norm, |ax| ax)
        }
    }
}

/// `product` turns what `gradient` holds into an entry of Ax.
fn from_product(
    engine: &mut Engine,
    goal: Goal<'_>,
    x: &[f64],
    gradient: &mut [f64],
    a_norm: f64,
    product: impl Fn(f64) -> f64 + Sync,
) -> Verdict {
    let tiles = engine.tiles(
        (x.len(), 0),
        [gradient],
        #[inline(always)]
        |rows, [gradient]| {
            for (g, b) in gradient.iter_mut().zip(&goal.b[rows.clone()]) {
                *g = product(*g) - b;
            }
            goal.measure(rows, x, gradient)
        },
    );
    total(tiles, a_norm, 0.0)
}

fn from_matrix(
    engine: &mut Engine,
    a: Rows<'_>,
    goal: Goal<'_>,
    x: &[f64],
    gradient: &mut [f64],
) -> Verdict {
    let shape = (a.count(), a.values.len());
    let tiles = engine.tiles(
        shape,
        [gradient],
        #[inline(always)]
        |rows, [gradient]| {
            let (mut sizes, mut a_norm, mut longest) = ([0.0; TILE], 0.0, 0);
            for ((i, g), size) in rows.clone().zip(&mut *gradient).zip(&mut sizes) {
                a.stream(i..i + 1);
                let (mut sum, mut absolute_sum, mut row_norm) = (0.0, 0.0, 0.0);
                for (j, value) in a.entries(i) {
                    let term = value * x[j];
                    sum += term;
                    absolute_sum += term.abs();
                    row_norm += value.abs();
                }
                (*g, *size) = (sum - goal.b[i], absolute_sum + goal.b[i].abs());
                a_norm = if row_norm > a_norm { row_norm } else { a_norm };
                longest = longest.max(a.starts[i + 1] - a.starts[i]);
            }
            if let Some(bounds) = goal.bounds {
                bounds.forget_held(
                    rows.clone(),
                    x,
                    gradient,
                    (longest + 2) as f64 * ROUNDOFF,
                    &mut sizes,
                );
            }
            let floor = ROUNDOFF * norm(&sizes);
            let [residual, objective, x_norm] = goal.measure(rows, x, gradient);
            [
                residual,
                objective,
                x_norm,
                floor,
                floor * (longest + 2) as f64,
                a_norm,
            ]
        },
    );
    let floor = scaled_norm(tiles.clone().map(|tile| tile[3]));
    let error_bound = scaled_norm(tiles.clone().map(|tile| tile[4]));
    let a_norm = tiles.clone().map(|tile| tile[5]).fold(0.0, f64::max);
    let plain = total(tiles.map(|tile| [tile[0], tile[1], tile[2]]), a_norm, floor);

    let surely_met = plain.residual + error_bound <= goal.tolerance;
    let surely_missed = plain.residual > goal.tolerance && plain.residual > 100.0 * floor;
    if surely_met || surely_missed || !plain.residual.is_finite() {
        return plain;
    }
    let tiles = engine.tiles(
        shape,
        [gradient],
        #[inline(always)]
        |rows, [gradient]| {
            for (i, g) in rows.clone().zip(&mut *gradient) {
                *g = accurate_sum(-goal.b[i], a.entries(i).map(|(j, value)| (value, x[j])));
            }
            goal.measure(rows, x, gradient)
        },
    );
    let accurate = total(tiles, a_norm, floor);
    Verdict {
        residual: accurate.residual.max(plain.residual),
        ..accurate
    }
}

fn total(tiles: impl Iterator<Item = [f64; 3]> + Clone, a_norm: f64, floor: f64) -> Verdict {
    Verdict {
        residual: scaled_norm(tiles.clone().map(|tile| tile[0])),
        floor,
        objective: tiles.clone().fold(0.0, |sum, tile| sum + tile[1]),
        product_norm: a_norm * scaled_norm(tiles.map(|tile| tile[2])),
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
