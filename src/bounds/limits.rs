//! The box l ≤ x ≤ u.

use std::ops::Range;

use super::{
    Bound,
    clamp::{clamp, is_binding, projected},
    distant::DISTANT,
    side::{BoundSide, offset},
};
use crate::{
    Error,
    kernel::{Comm, Engine, Input, Reduction, TILE, scalar::norm},
    system::{FeasibleSet, Scaled, Scaling, Units},
};

/// A box with at least one finite bound. In the padding of the vectors that bound's offset is zero,
/// which keeps dx at zero there.
pub(crate) struct Bounds {
    lower: BoundSide,
    upper: BoundSide,
}

impl Bounds {
    /// Takes bounds that passed [`validate`](super::validate).
    pub fn new(n: usize, lower: Bound<'_>, upper: Bound<'_>) -> Result<Self, Error> {
        let mut bounds = Self {
            lower: BoundSide::new(),
            upper: BoundSide::new(),
        };
        bounds.load(Comm::alone(), n, lower, upper)?;
        Ok(bounds)
    }

    /// Replaces the bounds. Nothing changes until both sides have their memory in all processes.
    pub fn load(
        &mut self,
        comm: &Comm,
        n: usize,
        lower: Bound<'_>,
        upper: Bound<'_>,
    ) -> Result<(), Error> {
        let (lower, upper) = (self.lower.stage(n, lower)?, self.upper.stage(n, upper)?);
        comm.check_no_rank_failed();
        self.lower.load(lower);
        self.upper.load(upper);
        Ok(())
    }

    pub fn sides(&self) -> [Bound<'_>; 2] {
        [self.lower.limits.bound(), self.upper.limits.bound()]
    }

    /// The lower and upper bounds on the scaled correction dx.
    pub fn offset(&self) -> [Input<'_>; 2] {
        [self.lower.offset.input(), self.upper.offset.input()]
    }

    pub fn offsets_of(&self, i: usize) -> [f64; 2] {
        [self.lower.offset.at(i), self.upper.offset.at(i)]
    }

    /// Whether the lower and the upper bound of this given `row` are most likely meant as none.
    pub fn are_distant(&self, row: usize) -> [bool; 2] {
        [-self.lower.limits.at(row), self.upper.limits.at(row)].map(|limit| limit >= DISTANT)
    }

    /// The lower and upper bound of each row in a tile.
    #[inline(always)]
    fn limits(&self, rows: &Range<usize>) -> impl Iterator<Item = (f64, f64)> + use<'_> {
        let [lower, upper] = [&self.lower, &self.upper].map(|side| side.limits.on(rows));
        lower.iter().copied().zip(upper.iter().copied())
    }

    /// Computes the bounds on a correction to `x`.
    pub fn set_origin(&mut self, engine: &mut Engine, a: &mut Scaled<'_>, units: Units, x: &[f64]) {
        self.lower.set_origin(engine, a, units, x);
        self.upper.set_origin(engine, a, units, x);
    }

    /// Writes the multipliers at `x`, and counts the active lower and upper bounds.
    pub fn multipliers(
        &self,
        engine: &mut Engine,
        x: &[f64],
        gradient: &[f64],
        out: &mut [f64],
    ) -> [usize; 2] {
        let counts = engine.reduce(
            (x.len(), 0),
            [out],
            [Reduction::Sum; 2],
            #[inline(always)]
            |rows, [out]| {
                let (limits, gradient, x) = (self.limits(&rows), &gradient[rows.clone()], &x[rows]);
                let mut active = [0_u32; 2];
                for (((out, &g), &x), (lower, upper)) in
                    out.iter_mut().zip(gradient).zip(x).zip(limits)
                {
                    *out = if is_binding(g, x, lower, upper) {
                        g
                    } else {
                        0.0
                    };
                    active[0] += u32::from(x == lower);
                    active[1] += u32::from((x == upper) & (x != lower));
                }
                active.map(f64::from)
            },
        );
        counts.map(|count| count as usize)
    }
}

impl FeasibleSet for Bounds {
    const IS_UNCONSTRAINED: bool = false;

    fn project(&self, engine: &mut Engine, x: &mut [f64]) {
        engine.update([x], |rows, [x]| {
            for (x, (lower, upper)) in x.iter_mut().zip(self.limits(&rows)) {
                // If x and its bound are zeros of different signs, x takes the bound's sign.
                let above = if *x <= lower { lower } else { *x };
                *x = if above >= upper { upper } else { above };
            }
        });
    }

    /// The objective is linear in the unknown of a zero row, so that unknown belongs on a bound.
    fn settle_zero_rows(&self, scaling: &Scaling, b: &[f64], x: &mut [f64]) {
        for i in (0..x.len()).filter(|&i| scaling.factors[i] == 0.0 && b[i] != 0.0) {
            let side = if b[i] > 0.0 { &self.upper } else { &self.lower };
            if side.limits.at(i).is_finite() {
                x[i] = side.limits.at(i);
            }
        }
    }

    /// Makes a tile of a corrected x feasible, and exactly equal to a bound where `dx` has reached
    /// that bound.
    #[inline(always)]
    fn snap(
        &self,
        rows: Range<usize>,
        (factors, unit): (&[f64], f64),
        x: &[f64],
        dx: &[f64],
        corrected: &mut [f64],
    ) {
        let before = x.iter().zip(dx).zip(factors);
        for ((x, ((&old, &dx), factor)), (lower, upper)) in
            corrected.iter_mut().zip(before).zip(self.limits(&rows))
        {
            let [least, most] = [lower, upper].map(|limit| offset(limit, old, factor * unit));
            let inside = clamp(*x, lower, upper);
            let above = if (dx < 0.0) & (dx <= least) {
                lower
            } else {
                inside
            };
            *x = if (dx > 0.0) & (dx >= most) {
                upper
            } else {
                above
            };
        }
    }

    /// The norm of the projected gradient.
    #[inline(always)]
    fn residual(&self, rows: Range<usize>, x: &[f64], gradient: &[f64]) -> f64 {
        let mut entries = [0.0; TILE];
        let entries = &mut entries[..x.len()];
        for (((entry, &g), &x), (lower, upper)) in entries
            .iter_mut()
            .zip(gradient)
            .zip(x)
            .zip(self.limits(&rows))
        {
            *entry = projected(g, x, lower, upper);
        }
        norm(entries)
    }

    #[inline(always)]
    fn ignore_binding(
        &self,
        rows: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        error: f64,
        sizes: &mut [f64],
    ) {
        let limits = self.limits(&rows);
        for (((size, &g), &x), (lower, upper)) in sizes.iter_mut().zip(gradient).zip(x).zip(limits)
        {
            let is_surely_binding = is_binding(g, x, lower, upper) & (g.abs() > error * *size);
            *size = if is_surely_binding { 0.0 } else { *size };
        }
    }
}
