//! Finds the active set by the primal-dual interior-point method of Mehrotra, SIAM J. Optim. 2
//! (1992).
//!
//! Each finite bound has a slack s and a multiplier z. A step solves the Newton system
//!
//! ```text
//! (Â + Σ z/s)·Δx = −g + Σ ±(μ − z·gap)/s
//! ```
//!
//! twice with one Cholesky factor. The predictor has μ = 0, and the corrector adds Mehrotra's
//! centring and second-order terms to μ. The gap is the distance to the bound less the slack.
//!
//! On a stiff problem, the projection after conjugate gradients undoes most of their gain, so the
//! active-set search stalls. This method takes a few dozen factorisations however stiff the problem
//! is. It has an iterate of its own, and moves that of the search only when it ends.

use super::preconditioner::FacePreconditioner;
use crate::{
    Error,
    bounds::{clamp::clamp, limits::Bounds},
    iterate::{IterationState, SearchLine},
    kernel::{
        Buffer, Engine,
        Reduction::{self, Max, Sum},
        Vector, collected,
    },
    system::System,
    vocabulary::ensure_memory,
};

const MOST_STEPS: usize = 150;
/// A step goes this share of the way to where a slack or a multiplier would become zero.
const FRACTION_TO_BOUNDARY: f64 = 0.995;
/// The method ends when the infeasibility and the complementarity have fallen by this factor.
const ACCURACY: f64 = 1e-12;
/// A bound of 1e20 or more is ignored if it is also this many times the first gradient away.
const OUT_OF_REACH: f64 = 1e6;
/// The direction into the box, from the lower and from the upper bound.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// A bound on one variable. An infinite one has no multiplier.
#[derive(Clone, Copy)]
struct Barrier {
    offset: f64,
    /// The slack. It equals the distance to the bound only once the iterate is feasible.
    slack: f64,
    multiplier: f64,
    /// The value μ that the step should give to slack·multiplier.
    aim: f64,
}

#[derive(Clone, Copy)]
struct InteriorVariable {
    dx: f64,
    g: f64,
    is_fixed: bool,
    sides: [Barrier; 2],
}

impl InteriorVariable {
    /// For each finite bound: its index in `SIGNS`, its barrier, and its gap.
    fn sides(&self) -> impl Iterator<Item = (usize, Barrier, f64)> {
        let finite = (0..2).filter(|&k| self.sides[k].multiplier > 0.0);
        finite.map(|k| {
            (
                k,
                self.sides[k],
                SIGNS[k] * (self.dx - self.sides[k].offset) - self.sides[k].slack,
            )
        })
    }

    /// The changes of each slack and multiplier that go with this `newton_step` of the variable.
    fn changes(&self, newton_step: f64) -> impl Iterator<Item = (usize, Barrier, f64, f64)> {
        self.sides().map(move |(k, side, gap)| {
            let ds = SIGNS[k] * newton_step + gap;
            (
                k,
                side,
                ds,
                (side.aim - side.multiplier * (side.slack + ds)) / side.slack,
            )
        })
    }
}

pub(super) struct InteriorPoint {
    variables: Buffer<InteriorVariable>,
    /// The scaling that gives the Newton matrix a unit diagonal, and the scaled right-hand side.
    scales: Vector,
    rhs: Vector,
    /// The root mean square of the first gradient.
    unit: f64,
    /// The share of the first infeasibility that is left.
    infeasibility: f64,
    steps: usize,
}

impl InteriorPoint {
    pub fn new(
        System { engine, a, .. }: &mut System<'_>,
        bounds: &Bounds,
        IterationState { dx, g, .. }: &IterationState,
    ) -> Result<Self, Error> {
        let n = g.len();
        ensure_memory(n * (size_of::<InteriorVariable>() + 2 * size_of::<f64>()))?;
        let unit = engine.norm(g) / (n as f64).sqrt();
        let variables = collected(n, |i| {
            let (offsets, dx) = (bounds.offsets_of(i), dx.current()[i]);
            let is_fixed = offsets[0] == offsets[1];
            // The huge slack of such a bound would cost many steps.
            let are_distant = bounds.are_distant(a.order.row_at(i));
            let is_absent = |k: usize| {
                offsets[k].is_infinite()
                    || (are_distant[k] && (dx - offsets[k]).abs() > OUT_OF_REACH * unit)
            };
            let sides = [0, 1].map(|k| Barrier {
                offset: offsets[k],
                slack: (SIGNS[k] * (dx - offsets[k])).max(unit),
                multiplier: if !is_absent(k) && !is_fixed {
                    unit
                } else {
                    0.0
                },
                aim: 0.0,
            });
            InteriorVariable {
                dx,
                g: g[i],
                is_fixed,
                sides,
            }
        });
        let [scales, rhs] = engine.zeros(n);
        Ok(Self {
            variables,
            scales,
            rhs,
            unit,
            infeasibility: 1.0,
            steps: 0,
        })
    }

    /// Takes a step, and says whether it was the last.
    pub fn step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut FacePreconditioner,
        line: &mut SearchLine,
    ) -> Result<bool, Error> {
        for (scale, variable) in self.scales.iter_mut().zip(&mut self.variables) {
            let barrier: f64 = variable
                .sides()
                .map(|(_, side, _)| side.multiplier / side.slack)
                .sum();
            *scale = if variable.is_fixed {
                0.0
            } else {
                1.0 / (1.0 + barrier).sqrt()
            };
            variable.sides.iter_mut().for_each(|side| side.aim = 0.0);
        }
        system.timed(|system| preconditioner.rebuild(system, &self.scales))?;
        let reach = self.aim(system, preconditioner, &mut line.p).min(1.0);
        self.steps += 1;
        if self.steps == 1 {
            // The first Newton step is not taken. It only sets the starting slacks and multipliers.
            let unit = self.unit;
            self.update(&line.p, |side, ds, dz| {
                side.slack = (side.slack + ds).abs().max(unit);
                side.multiplier = (side.multiplier + dz).abs().max(unit);
            });
            return Ok(false);
        }

        let [count, gap, predicted] =
            self.reduce(&mut system.engine, &line.p, [Sum; 3], |side, ds, dz| {
                [
                    1.0,
                    side.slack * side.multiplier,
                    (side.slack + reach * ds) * (side.multiplier + reach * dz),
                ]
            });
        let centre = gap / count * (predicted / gap) * (predicted / gap) * (predicted / gap);
        self.update(&line.p, |side, ds, dz| side.aim = centre - reach * ds * dz);
        let length =
            (FRACTION_TO_BOUNDARY * self.aim(system, preconditioner, &mut line.p)).min(1.0);
        let [curvature, _] = line.multiply(system);
        if !(length > 0.0 && curvature.is_finite()) {
            return Ok(true);
        }
        self.update(&line.p, |side, ds, dz| {
            side.slack += length * ds;
            side.multiplier += length * dz;
        });
        for ((variable, newton_step), dg) in self.variables.iter_mut().zip(&*line.p).zip(&*line.ap)
        {
            variable.dx += length * newton_step;
            variable.g += length * dg;
        }
        self.infeasibility *= 1.0 - length;
        let [complementarity] = self.reduce(&mut system.engine, &line.p, [Max], |side, _, _| {
            [side.slack.min(side.multiplier)]
        });
        Ok(self.steps >= MOST_STEPS
            || (self.infeasibility < ACCURACY && complementarity < ACCURACY * self.unit))
    }

    /// Solves the Newton system, and returns the longest step that keeps all slacks and multipliers
    /// positive.
    fn aim(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut FacePreconditioner,
        newton_step: &mut Vector,
    ) -> f64 {
        for ((rhs, variable), scale) in self.rhs.iter_mut().zip(&self.variables).zip(&*self.scales)
        {
            let pushes = variable
                .sides()
                .map(|(k, side, gap)| SIGNS[k] * (side.aim - side.multiplier * gap) / side.slack);
            *rhs = scale * (pushes.sum::<f64>() - variable.g);
        }
        preconditioner.solve(system, &self.rhs, newton_step);
        system.engine.scale(&self.scales, newton_step.into());
        let [inverse_reach] =
            self.reduce(&mut system.engine, newton_step, [Max], |side, ds, dz| {
                [(-ds / side.slack).max(-dz / side.multiplier)]
            });
        1.0 / inverse_reach
    }

    /// Reduces `term(side, ds, dz)` over all finite bounds, by sums or by maxima.
    fn reduce<const S: usize>(
        &self,
        engine: &mut Engine,
        newton_step: &[f64],
        reductions: [Reduction; S],
        term: impl Fn(Barrier, f64, f64) -> [f64; S] + Sync,
    ) -> [f64; S] {
        engine.reduce(
            (newton_step.len(), 8 * newton_step.len()),
            [],
            reductions,
            |rows, []| {
                let changes = rows.flat_map(|i| self.variables[i].changes(newton_step[i]));
                changes.map(|(_, side, ds, dz)| term(side, ds, dz)).fold(
                    [0.0; S],
                    |total, terms| {
                        std::array::from_fn(|s| {
                            if reductions[s] == Sum {
                                total[s] + terms[s]
                            } else {
                                total[s].max(terms[s])
                            }
                        })
                    },
                )
            },
        )
    }

    fn update(&mut self, newton_step: &[f64], change: impl Fn(&mut Barrier, f64, f64)) {
        for (variable, &newton_step) in self.variables.iter_mut().zip(newton_step) {
            let old = *variable;
            old.changes(newton_step)
                .for_each(|(k, _, ds, dz)| change(&mut variable.sides[k], ds, dz));
        }
    }

    /// Moves `state` to this method's iterate, unless that is no better. A variable whose
    /// multiplier exceeds its slack is put on that bound. Returns the change of the objective.
    pub fn finish(
        mut self,
        system: &mut System<'_>,
        line: &mut SearchLine,
        IterationState { dx, g, .. }: &mut IterationState,
    ) -> f64 {
        let next_dx = &mut self.rhs;
        for (next, variable) in next_dx.iter_mut().zip(&self.variables) {
            let held = variable
                .sides()
                .find(|(_, side, _)| side.multiplier > side.slack);
            let inside = clamp(
                variable.dx,
                variable.sides[0].offset,
                variable.sides[1].offset,
            );
            *next = held.map_or(inside, |(_, side, _)| side.offset);
        }
        let [slope, curvature] = line.point_towards(system, g, dx.current(), next_dx);
        let change = slope + 0.5 * curvature;
        if change.is_nan() || change >= 0.0 {
            return 0.0;
        }
        system.engine.sweep_vectors(
            &line.ap,
            [(&*next_dx).into()],
            [dx.output(), g.into()],
            #[inline(always)]
            |ap, [next], [dx, g]| {
                (*dx, *g) = (next, *g + ap);
                []
            },
        );
        change
    }
}
