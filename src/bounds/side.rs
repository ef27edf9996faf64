//! The lower or the upper bounds on x, and their offsets, which bound the scaled correction dx.

use std::ops::Range;

use super::Bound;
use crate::{
    Error,
    kernel::{Engine, Input, TILE, Vector},
    system::{Scaled, Units},
    vocabulary::ensure_memory,
};

/// A number for each unknown. If they are all the same, only a tile of them is stored.
pub(super) struct PerUnknown {
    stored: Vector,
    is_uniform: bool,
}

impl PerUnknown {
    fn new() -> Self {
        Self {
            stored: Vector::zeros(0),
            is_uniform: false,
        }
    }

    /// New storage for `n` unknowns, or none if the present storage fits.
    fn reshaped(&self, n: usize, is_uniform: bool) -> Result<Option<Self>, Error> {
        let len = if is_uniform { TILE } else { n };
        if (self.stored.len(), self.is_uniform) == (len, is_uniform) {
            return Ok(None);
        }
        ensure_memory(len * size_of::<f64>())?;
        let stored = Vector::zeros(len);
        Ok(Some(Self { stored, is_uniform }))
    }

    #[inline(always)]
    pub fn at(&self, i: usize) -> f64 {
        self.stored[if self.is_uniform { 0 } else { i }]
    }

    pub fn bound(&self) -> Bound<'_> {
        match self.is_uniform {
            true => Bound::All(self.at(0)),
            false => Bound::Each(&self.stored),
        }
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

pub(super) struct BoundSide {
    pub limits: PerUnknown,
    /// The bounds on the scaled correction dx, in the internal order.
    pub offset: PerUnknown,
}

/// A bound, together with any new memory that loading it needs.
pub(super) struct StagedBound<'b> {
    bound: Bound<'b>,
    limits: Option<PerUnknown>,
    offset: Option<PerUnknown>,
}

impl BoundSide {
    pub fn new() -> Self {
        Self {
            limits: PerUnknown::new(),
            offset: PerUnknown::new(),
        }
    }

    pub fn stage<'b>(&self, n: usize, bound: Bound<'b>) -> Result<StagedBound<'b>, Error> {
        let bound = match bound {
            Bound::Each([first, rest @ ..])
                if rest.iter().all(|limit| limit.to_bits() == first.to_bits()) =>
            {
                Bound::All(*first)
            }
            _ => bound,
        };
        let is_absent = matches!(bound, Bound::All(limit) if limit.is_infinite());
        Ok(StagedBound {
            bound,
            limits: self.limits.reshaped(n, matches!(bound, Bound::All(_)))?,
            offset: self.offset.reshaped(n, is_absent)?,
        })
    }

    pub fn load(&mut self, staged: StagedBound<'_>) {
        if let Some(limits) = staged.limits {
            self.limits = limits;
        }
        if let Some(offset) = staged.offset {
            self.offset = offset;
        }
        match staged.bound {
            Bound::All(limit) => self.limits.stored.fill(limit),
            Bound::Each(limits) => self.limits.stored.copy_from_slice(limits),
        }
        if self.offset.is_uniform {
            self.offset.stored.fill(self.limits.at(0));
        }
    }

    pub fn set_origin(&mut self, engine: &mut Engine, a: &mut Scaled<'_>, units: Units, x: &[f64]) {
        if self.offset.is_uniform {
            return;
        }
        engine.update(
            [&mut self.offset.stored],
            #[inline(always)]
            |rows, [offset]| {
                let (limits, factors, x) = (
                    self.limits.on(&rows),
                    &a.scaling.factors[rows.clone()],
                    &x[rows],
                );
                for (((offset, limit), factor), x) in
                    offset.iter_mut().zip(limits).zip(factors).zip(x)
                {
                    *offset = self::offset(*limit, *x, factor * units.correction);
                }
            },
        );
        a.order.enter(engine, &mut self.offset.stored);
    }
}

/// The signed distance from `x` to its `limit`, in this `unit`.
#[inline(always)]
pub(super) fn offset(limit: f64, x: f64, unit: f64) -> f64 {
    if unit > 0.0 { (limit - x) / unit } else { 0.0 }
}
