//! The separable part of a problem, which is the box and an ℓ1 penalty, and the diagonal metric M
//! in which steps are taken.

use std::ops::Range;

use crate::{Bound, bounds::clamp, kernel::TILE};

/// A number for each unknown. One that all unknowns share costs no memory traffic.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "a problem has only a few")]
pub(crate) enum Entries<'a> {
    All([f64; TILE]),
    Each(&'a [f64]),
}

impl<'a> From<Bound<'a>> for Entries<'a> {
    fn from(given: Bound<'a>) -> Self {
        match given {
            Bound::All(value) => Self::All([value; TILE]),
            Bound::Each(values) => Self::Each(values),
        }
    }
}

impl Entries<'_> {
    /// Those of one tile.
    #[inline(always)]
    pub fn on(&self, rows: &Range<usize>) -> &[f64] {
        let from_start = match self {
            Self::All(tile) => tile,
            Self::Each(values) => &values[rows.start..],
        };
        &from_start[..rows.len()]
    }
}

pub(crate) struct Terms<'a> {
    pub lower: Entries<'a>,
    pub upper: Entries<'a>,
    pub l1: Entries<'a>,
    /// The diagonals of M and M⁻¹.
    pub metric: Entries<'a>,
    pub inverse_metric: Entries<'a>,
}

impl<'a> Terms<'a> {
    /// From the bounds, the penalty and the two diagonals, in the order of the fields.
    pub fn new(given: [Bound<'a>; 5]) -> Self {
        let [lower, upper, l1, metric, inverse_metric] = given.map(Entries::from);
        Self {
            lower,
            upper,
            l1,
            metric,
            inverse_metric,
        }
    }

    /// A function that gives the term of each unknown in one tile.
    #[inline(always)]
    pub fn on(&self, rows: &Range<usize>) -> impl Fn(usize) -> Term + use<'_, 'a> {
        let (lower, upper, l1) = (self.lower.on(rows), self.upper.on(rows), self.l1.on(rows));
        #[inline(always)]
        move |i| Term {
            lower: lower[i],
            upper: upper[i],
            l1: l1[i],
        }
    }
}

/// h(x) = `l1`·|x| for `lower` ≤ x ≤ `upper`, and infinity elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub lower: f64,
    pub upper: f64,
    pub l1: f64,
}

impl Term {
    #[inline(always)]
    pub fn feasible(self, x: f64) -> f64 {
        clamp(x, self.lower, self.upper)
    }

    /// The proximal step: the z that minimises g·z + (z − x)²/2α + h(z).
    #[inline(always)]
    pub fn proximal_step(self, x: f64, g: f64, alpha: f64) -> f64 {
        self.feasible(clamp(
            0.0,
            x - alpha * (g + self.l1),
            x - alpha * (g - self.l1),
        ))
    }

    /// The ends of the interval g + ∂h(x).
    #[inline(always)]
    fn subgradients(self, x: f64, g: f64) -> (f64, f64) {
        let least = if x > 0.0 { g + self.l1 } else { g - self.l1 };
        let most = if x < 0.0 { g - self.l1 } else { g + self.l1 };
        (
            if x <= self.lower {
                f64::NEG_INFINITY
            } else {
                least
            },
            if x >= self.upper { f64::INFINITY } else { most },
        )
    }

    /// The subgradient of least size. Without a penalty, that is the projected gradient.
    #[inline(always)]
    pub fn least_subgradient(self, x: f64, g: f64) -> f64 {
        let (least, most) = self.subgradients(x, g);
        clamp(0.0, least, most)
    }

    /// x + `step`, cut off at the bounds and, under a penalty, at zero. An x that a bound or the
    /// penalty holds does not move.
    #[inline(always)]
    pub fn step_within_orthant(self, x: f64, g: f64, step: f64) -> f64 {
        let (least, most) = self.subgradients(x, g);
        let is_held = (least < most) & (least <= 0.0) & (most >= 0.0);
        let side = if x == 0.0 {
            -clamp(0.0, least, most)
        } else {
            x
        };
        let moved = x + step;
        let crosses_zero = (self.l1 > 0.0) & ((side > 0.0) != (moved > 0.0));
        let moved = self.feasible(if crosses_zero { 0.0 } else { moved });
        if is_held { x } else { moved }
    }
}

/// `entry(0)` to `entry(len − 1)`, and zeros after them.
#[inline(always)]
pub(crate) fn tile(len: usize, entry: impl Fn(usize) -> f64) -> [f64; TILE] {
    let mut tile = [0.0; TILE];
    for (i, place) in tile[..len].iter_mut().enumerate() {
        *place = entry(i);
    }
    tile
}
