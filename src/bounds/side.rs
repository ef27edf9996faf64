//! The lower or the upper bounds, on x and on its scaled correction.

use std::ops::Range;

use super::Bound;
use crate::{
    kernel::{Engine, Input, TILE, Vector},
    system::{Scaling, Units},
};

/// A number for each unknown. If they are all the same, only a tile of them is stored.
pub(super) struct Entries {
    stored: Vector,
    is_uniform: bool,
}

impl Entries {
    fn new() -> Self {
        Self {
            stored: Vector::zeros(0),
            is_uniform: false,
        }
    }

    /// Room for the entries of `n` unknowns, which the caller must fill.
    fn reshape(&mut self, n: usize, is_uniform: bool) -> &mut [f64] {
        let len = if is_uniform { TILE } else { n };
        if self.stored.len() != len {
            self.stored = Vector::zeros(len);
        }
        self.is_uniform = is_uniform;
        &mut self.stored
    }

    #[inline(always)]
    pub fn at(&self, i: usize) -> f64 {
        self.stored[if self.is_uniform { 0 } else { i }]
    }

    pub fn input(&self) -> Input<'_> {
        if self.is_uniform {
            Input::uniform(&self.stored)
        } else {
            (&self.stored).into()
        }
    }

    /// Those of one tile.
    #[inline(always)]
    pub fn on(&self, rows: &Range<usize>) -> &[f64] {
        &self.stored[if self.is_uniform { 0 } else { rows.start }..][..rows.len()]
    }
}

pub(super) struct Side {
    pub limits: Entries,
    /// The bounds on the scaled correction y.
    pub room: Entries,
}

impl Side {
    pub fn new() -> Self {
        Self {
            limits: Entries::new(),
            room: Entries::new(),
        }
    }

    pub fn load(&mut self, n: usize, bound: Bound<'_>) {
        let bound = match bound {
            Bound::Each([first, rest @ ..])
                if rest.iter().all(|limit| limit.to_bits() == first.to_bits()) =>
            {
                Bound::All(*first)
            }
            _ => bound,
        };
        match bound {
            Bound::All(limit) => self.limits.reshape(n, true).fill(limit),
            Bound::Each(limits) => self.limits.reshape(n, false).copy_from_slice(limits),
        }
        match bound {
            Bound::All(limit) if limit.is_infinite() => self.room.reshape(n, true).fill(limit),
            _ => _ = self.room.reshape(n, false),
        }
    }

    pub fn centre_on(&mut self, engine: &mut Engine, scaling: &Scaling, units: Units, x: &[f64]) {
        if self.room.is_uniform {
            return;
        }
        engine.update(
            [&mut self.room.stored],
            #[inline(always)]
            |rows, [room]| {
                let (limits, factors, x) = (
                    self.limits.on(&rows),
                    &scaling.factors[rows.clone()],
                    &x[rows],
                );
                for (((room, limit), factor), x) in room.iter_mut().zip(limits).zip(factors).zip(x)
                {
                    let unit = factor * units.correction;
                    *room = if unit > 0.0 { (limit - x) / unit } else { 0.0 };
                }
            },
        );
    }
}
