//! Modelling tools write 1e20 or 1e30 for no bound. If all bounds are that distant, a solve ignores
//! them unless x reaches them.

use super::Bound;
use crate::{
    Error,
    kernel::{Comm, Engine, Reduction, Vector},
    vocabulary::ensure_memory,
};

/// A bound this far out is most likely meant as none.
pub(super) const DISTANT: f64 = 1e20;

pub(crate) struct DistantBox {
    /// The lower and the upper bounds: one for all unknowns, or one for each.
    sides: [Vector; 2],
    /// The multipliers of any x inside the box, which are zero.
    zeros: Vector,
    pub has_multipliers: bool,
}

impl DistantBox {
    /// Returns none unless, in all processes, the bounds of the `n` unknowns are distant and some
    /// are finite.
    pub fn of(comm: &Comm, n: usize, sides: &[Bound<'_>; 2]) -> Result<Option<Self>, Error> {
        let [lower, upper] = sides.each_ref().map(|side| match side {
            Bound::All(limit) => Some(std::slice::from_ref(limit)),
            Bound::Each(limits) => (limits.len() == n).then_some(*limits),
        });
        let distant = lower.zip(upper).filter(|(lower, upper)| {
            lower.iter().all(|&limit| limit <= -DISTANT)
                && upper.iter().all(|&limit| limit >= DISTANT)
        });
        let (false, Some((lower, upper))) = (comm.any(distant.is_none()), distant) else {
            return Ok(None);
        };
        if !comm.any(lower.iter().chain(upper).any(|limit| limit.is_finite())) {
            return Ok(None);
        }
        ensure_memory((n + lower.len() + upper.len()) * size_of::<f64>())?;
        let copy = |limits: &[f64]| {
            let mut copy = Vector::zeros(limits.len());
            copy.copy_from_slice(limits);
            copy
        };
        Ok(Some(Self {
            sides: [lower, upper].map(copy),
            zeros: Vector::zeros(n),
            has_multipliers: false,
        }))
    }

    pub fn sides(&self) -> [Bound<'_>; 2] {
        self.sides.each_ref().map(|side| match **side {
            [limit] => Bound::All(limit),
            _ => Bound::Each(side),
        })
    }

    /// Whether all entries of `x` are too small to reach a distant bound.
    pub fn surely_holds(engine: &mut Engine, x: &[f64]) -> bool {
        let [outside] = engine.reduce((x.len(), 0), [], [Reduction::Max], |rows, []| {
            [f64::from(!x[rows].iter().all(|x| x.abs() < DISTANT))]
        });
        outside == 0.0
    }

    pub fn multipliers(&self) -> Option<&[f64]> {
        self.has_multipliers.then_some(&self.zeros)
    }
}
