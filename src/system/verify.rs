//! Computes the true residual b − Ax from A as it was given. Nothing else can declare convergence.
//!
//! Near the rounding floor, a residual computed in double precision is itself uncertain. If its
//! error bound could change the outcome, it is computed again in twice the precision, and the
//! larger of the two norms counts. So a success holds both in exact arithmetic and for a user who
//! checks it in doubles.

use std::ops::Range;

use super::{
    System, accurate, feasible_set::FeasibleSet, scaled::MatrixOrOperator, weights::RowWeights,
};
use crate::kernel::{
    CsrView, Engine,
    Reduction::{Max, Norm, Sum},
    TILE,
    scalar::{ROUNDOFF, copy_of, dot, norm},
};

/// The true residual at one x, and related norms. Under bounds, the residual is the projected
/// gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrueResidual {
    /// ‖b − Ax‖.
    pub plain: f64,
    /// The norm of the residual's part along the known null vectors.
    pub outside_range: f64,
    /// The norm that the steps reduce: that of the remaining part, with this solve's row weights.
    pub residual: f64,
    /// The rounding floor u·‖|A||x| + |b|‖, below which no residual can be expected. It is 0 if
    /// unknown.
    pub floor: f64,
    pub objective: f64,
    pub x_norm: f64,
    /// ‖A‖·‖x‖.
    pub product_norm: f64,
}

/// The right-hand side, the feasible set and the tolerance of a solve.
pub(crate) struct ResidualGoal<'a, R> {
    pub b: &'a [f64],
    pub feasible_set: &'a R,
    /// The tolerance of the weighted residual.
    pub tolerance: f64,
}

impl System<'_> {
    /// Computes the true residual at `x`. It overwrites `gradient` with Ax − b, less any part along
    /// the known null vectors.
    pub fn verify<R: FeasibleSet>(
        &mut self,
        goal: &ResidualGoal<'_, R>,
        x: &[f64],
        gradient: &mut [f64],
    ) -> TrueResidual {
        let Self {
            engine,
            a,
            weights,
            properties,
            ..
        } = self;
        let evaluator = ResidualEvaluator {
            goal,
            weights: weights.of_rows(),
            x,
        };
        let is_zero = engine.is_zero(x);
        a.matvecs += usize::from(!is_zero);
        let mut checked = match &mut a.form {
            _ if is_zero => evaluator.by_rows(engine, gradient, (0, 0.0), |_, _, b| 0.0 - b),
            MatrixOrOperator::Matrix { given, arranged } => {
                let operand = arranged.packed.operand(x);
                evaluator.by_entries(engine, (given.rows(), &operand), gradient)
            }
            MatrixOrOperator::Operator { given, norm, .. } => {
                given.get_mut().apply(x, gradient);
                evaluator.by_rows(engine, gradient, (0, *norm), |_, product, b| product - b)
            }
        };
        if let Some(null_space) = properties
            .null_space
            .as_mut()
            .filter(|_| R::IS_UNCONSTRAINED)
        {
            checked.outside_range = null_space.deflate(engine, gradient);
            checked.residual = evaluator
                .by_rows(engine, gradient, (0, 0.0), |_, g, _| g)
                .residual;
        }
        checked
    }

    /// ‖Ax‖ over the largest diagonal entry, given the `gradient` Ax − b.
    pub fn scaled_product(&mut self, gradient: &[f64], b: &[f64]) -> f64 {
        let [product] = self.engine.reduce((b.len(), 0), [], [Norm], |rows, []| {
            let mut product = copy_of(&gradient[rows.clone()]);
            product
                .iter_mut()
                .zip(&b[rows])
                .for_each(|(entry, b)| *entry += b);
            [norm(&product)]
        });
        product / self.weights.scales.largest
    }

    /// ‖S⁻¹r‖, where S holds the rows' scales, given the `gradient` that `verify` left for `x`.
    pub fn scaled_residual(
        &mut self,
        feasible_set: &impl FeasibleSet,
        x: &[f64],
        gradient: &[f64],
    ) -> f64 {
        if let Some(a) = self.a.given() {
            self.weights.compute_scales(&mut self.engine, a);
        }
        let scales = self.weights.scales.values();
        let [residual] = self.engine.reduce((x.len(), 0), [], [Norm], |rows, []| {
            let scaled = &mut copy_of(&gradient[rows.clone()])[..rows.len()];
            for (entry, scale) in scaled.iter_mut().zip(&scales[rows.clone()]) {
                *entry /= scale;
            }
            [feasible_set.residual(rows.clone(), &x[rows], scaled)]
        });
        residual
    }
}

/// Like [`System::verify`], for a matrix in one process that has no null vectors.
pub(crate) fn true_residual(
    engine: &mut Engine,
    a: CsrView<'_>,
    goal: &ResidualGoal<'_, impl FeasibleSet>,
    x: &[f64],
    gradient: &mut [f64],
) -> TrueResidual {
    ResidualEvaluator {
        goal,
        weights: None,
        x,
    }
    .by_entries(engine, (a, x), gradient)
}

struct ResidualEvaluator<'a, R> {
    goal: &'a ResidualGoal<'a, R>,
    weights: Option<RowWeights<'a>>,
    x: &'a [f64],
}

impl<R: FeasibleSet> ResidualEvaluator<'_, R> {
    /// The plain and the weighted residual, the objective and ‖x‖ of one tile.
    #[inline(always)]
    fn measure(&self, rows: Range<usize>, gradient: &[f64]) -> [f64; 4] {
        let ResidualGoal {
            b, feasible_set, ..
        } = self.goal;
        let (x, b) = (&self.x[rows.clone()], &b[rows.clone()]);
        let plain = feasible_set.residual(rows.clone(), x, gradient);
        let residual = match self.weights {
            None => plain,
            Some(weights) => {
                let weighted = &mut copy_of(gradient)[..rows.len()];
                weights.apply(rows.start, weighted);
                feasible_set.residual(rows, x, weighted)
            }
        };
        [
            plain,
            residual,
            0.5 * dot(x, gradient) - 0.5 * dot(x, b),
            norm(x),
        ]
    }

    /// Evaluates a gradient row by row: `entry(i, gradient[i], b[i])` gives row `i`. All calls
    /// together read `entries` of A.
    fn by_rows(
        &self,
        engine: &mut Engine,
        gradient: &mut [f64],
        (entries, a_norm): (usize, f64),
        entry: impl Fn(usize, f64, f64) -> f64 + Sync,
    ) -> TrueResidual {
        let [plain, residual, objective, x_norm] = engine.reduce(
            (gradient.len(), entries),
            [gradient],
            [Norm, Norm, Sum, Norm],
            #[inline(always)]
            |rows, [gradient]| {
                for ((i, g), &b) in rows
                    .clone()
                    .zip(&mut *gradient)
                    .zip(&self.goal.b[rows.clone()])
                {
                    *g = entry(i, *g, b);
                }
                self.measure(rows, gradient)
            },
        );
        TrueResidual {
            plain,
            outside_range: 0.0,
            residual,
            floor: 0.0,
            objective,
            x_norm,
            product_norm: a_norm * x_norm,
        }
    }

    /// Evaluates Ax − b from the entries of A, with its rounding floor. `x` includes any ghost
    /// values.
    fn by_entries(
        &self,
        engine: &mut Engine,
        (a, x): (CsrView<'_>, &[f64]),
        gradient: &mut [f64],
    ) -> TrueResidual {
        let ResidualGoal {
            b,
            feasible_set,
            tolerance,
        } = *self.goal;
        let [plain, residual, objective, x_norm, floor, error, a_norm] = engine.reduce(
            (a.count(), a.values.len()),
            [gradient],
            [Norm, Norm, Sum, Norm, Norm, Norm, Max],
            #[inline(always)]
            |rows, [gradient]| {
                let (mut sizes, mut a_norm, mut longest) = ([0.0; TILE], 0.0, 0);
                for ((i, g), size) in rows.clone().zip(&mut *gradient).zip(&mut sizes) {
                    a.stream_at(i);
                    let (mut sum, mut absolute_sum, mut row_norm) = (0.0, 0.0, 0.0);
                    for (j, value) in a.entries(i) {
                        let term = value * x[j];
                        sum += term;
                        absolute_sum += term.abs();
                        row_norm += value.abs();
                    }
                    (*g, *size) = (sum - b[i], absolute_sum + b[i].abs());
                    a_norm = if row_norm > a_norm { row_norm } else { a_norm };
                    longest = longest.max(a.starts[i + 1] - a.starts[i]);
                }
                let (roundings, own_x) = ((longest + 2) as f64, &self.x[rows.clone()]);
                feasible_set.ignore_binding(
                    rows.clone(),
                    own_x,
                    gradient,
                    roundings * ROUNDOFF,
                    &mut sizes,
                );
                self.weights
                    .inspect(|weights| weights.apply(rows.start, &mut sizes));
                let floor = ROUNDOFF * norm(&sizes);
                let [plain, residual, objective, x_norm] = self.measure(rows, gradient);
                [
                    plain,
                    residual,
                    objective,
                    x_norm,
                    floor,
                    floor * roundings,
                    a_norm,
                ]
            },
        );
        let surely_met = residual + error <= tolerance;
        let surely_missed = residual > tolerance && residual > 100.0 * floor;
        if surely_met || surely_missed || !residual.is_finite() {
            return TrueResidual {
                plain,
                outside_range: 0.0,
                residual,
                floor,
                objective,
                x_norm,
                product_norm: a_norm * x_norm,
            };
        }
        let accurate = self.by_rows(
            engine,
            gradient,
            (a.values.len(), a_norm),
            #[inline(always)]
            |i, _, b| accurate::sum(-b, a.entries(i).map(|(j, value)| (value, x[j]))),
        );
        TrueResidual {
            plain: accurate.plain.max(plain),
            residual: accurate.residual.max(residual),
            floor,
            ..accurate
        }
    }
}
