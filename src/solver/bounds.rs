//! The box l ≤ x ≤ u.

use std::ops::Range;

use super::scaling::{Scaling, Units};
use crate::{
    Error,
    error::ensure_length,
    kernel::{Engine, Input, TILE, Vector},
};

/// One side of the bounds on x: a number for all entries, or one for each. Infinities are allowed.
///
/// It is made with `into()` from an `f64` or a reference to a slice, array or `Vec`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound<'a> {
    /// The same for every entry.
    All(f64),
    /// One for each entry.
    Each(&'a [f64]),
}

impl From<f64> for Bound<'_> {
    fn from(value: f64) -> Self {
        Self::All(value)
    }
}

impl<'a, T: AsRef<[f64]> + ?Sized> From<&'a T> for Bound<'a> {
    fn from(values: &'a T) -> Self {
        Self::Each(values.as_ref())
    }
}

impl Bound<'_> {
    fn at(&self, i: usize) -> f64 {
        match self {
            Self::All(value) => *value,
            Self::Each(values) => values[i],
        }
    }
}

/// A number for each unknown. If they are all the same, only a tile of them is stored.
struct Entries {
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
    fn at(&self, i: usize) -> f64 {
        self.stored[if self.is_uniform { 0 } else { i }]
    }

    /// Those of one tile.
    #[inline(always)]
    fn on(&self, rows: &Range<usize>) -> &[f64] {
        &self.stored[if self.is_uniform { 0 } else { rows.start }..][..rows.len()]
    }
}

/// The lower or the upper bounds.
struct Side {
    limits: Entries,
    /// The bounds on the scaled correction y.
    room: Entries,
}

impl Side {
    fn load(&mut self, n: usize, bound: Bound<'_>) {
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

    fn centre_on(&mut self, engine: &mut Engine, scaling: &Scaling, units: Units, x: &[f64]) {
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

/// A box with at least one finite bound. That side's room is zero in the padding, and holds y there.
pub(super) struct Bounds {
    lower: Side,
    upper: Side,
}

impl Bounds {
    /// Validates the bounds, and says whether any of them is finite.
    pub fn validate(n: usize, lower: Bound<'_>, upper: Bound<'_>) -> Result<bool, Error> {
        for (name, bound) in [("the lower bound", lower), ("the upper bound", upper)] {
            if let Bound::Each(values) = bound {
                ensure_length(name, values, n)?;
            }
        }
        let is_uniform = matches!((lower, upper), (Bound::All(_), Bound::All(_)));
        let mut any_finite = false;
        for i in 0..if is_uniform { n.min(1) } else { n } {
            let (lower, upper) = (lower.at(i), upper.at(i));
            any_finite |= lower.is_finite() || upper.is_finite();
            let fault = if lower.is_nan() || upper.is_nan() {
                "a bound cannot be NaN, so write inf or -inf for none"
            } else if lower > upper {
                "the lower bound must not exceed the upper one"
            } else if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                "no finite x lies between them"
            } else {
                continue;
            };
            return Err(Error::InvalidValue(format!(
                "the bounds on entry {} of x are {lower:?} and {upper:?}; {fault}",
                i + 1
            )));
        }
        Ok(any_finite)
    }

    pub fn new() -> Self {
        let [lower, upper] = [(); 2].map(|()| Side {
            limits: Entries::new(),
            room: Entries::new(),
        });
        Self { lower, upper }
    }

    /// Takes bounds that passed [`validate`](Self::validate).
    pub fn load(&mut self, n: usize, lower: Bound<'_>, upper: Bound<'_>) {
        self.lower.load(n, lower);
        self.upper.load(n, upper);
    }

    /// The lower and upper bounds on the scaled correction y.
    pub fn room(&self) -> [Input<'_>; 2] {
        [&self.lower.room, &self.upper.room].map(|room| {
            if room.is_uniform {
                Input::uniform(&room.stored)
            } else {
                (&room.stored).into()
            }
        })
    }

    /// The lower and upper bound of each row in a tile.
    #[inline(always)]
    fn limits(&self, rows: &Range<usize>) -> impl Iterator<Item = (f64, f64)> + use<'_> {
        let [lower, upper] = [&self.lower, &self.upper].map(|side| side.limits.on(rows));
        lower.iter().copied().zip(upper.iter().copied())
    }

    pub fn project(&self, engine: &mut Engine, x: &mut [f64]) {
        engine.update([x], |rows, [x]| {
            for (x, (lower, upper)) in x.iter_mut().zip(self.limits(&rows)) {
                *x = clamp(*x, lower, upper);
            }
        });
    }

    /// The objective is linear in the unknown of a zero row, which thus belongs on a bound.
    pub fn settle_zero_rows(&self, scaling: &Scaling, b: &[f64], x: &mut [f64]) {
        for i in (0..x.len()).filter(|&i| scaling.factors[i] == 0.0 && b[i] != 0.0) {
            let side = if b[i] > 0.0 { &self.upper } else { &self.lower };
            if side.limits.at(i).is_finite() {
                x[i] = side.limits.at(i);
            }
        }
    }

    /// Sets the bounds of a correction to `x`.
    pub fn centre_on(&mut self, engine: &mut Engine, scaling: &Scaling, units: Units, x: &[f64]) {
        self.lower.centre_on(engine, scaling, units, x);
        self.upper.centre_on(engine, scaling, units, x);
    }

    /// Makes a tile of a corrected x feasible, and exactly a bound where its correction `y` is.
    #[inline(always)]
    pub fn snap(&self, rows: Range<usize>, y: &[f64], x: &mut [f64]) {
        let room = self
            .lower
            .room
            .on(&rows)
            .iter()
            .zip(self.upper.room.on(&rows));
        for (((x, &y), (&least, &most)), (lower, upper)) in
            x.iter_mut().zip(y).zip(room).zip(self.limits(&rows))
        {
            let inside = clamp(*x, lower, upper);
            let above = if (y < 0.0) & (y <= least) {
                lower
            } else {
                inside
            };
            *x = if (y > 0.0) & (y >= most) {
                upper
            } else {
                above
            };
        }
    }

    /// Writes the projected gradient of a tile. All slices hold just its rows.
    #[inline(always)]
    pub fn project_gradient(
        &self,
        rows: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        out: &mut [f64],
    ) {
        for (((out, &g), &x), (lower, upper)) in
            out.iter_mut().zip(gradient).zip(x).zip(self.limits(&rows))
        {
            *out = projected(g, x, lower, upper);
        }
    }

    /// Zeroes the `sizes` of rows that a bound holds by more than `error` times their size, since
    /// their rounding cannot reach the projected gradient.
    #[inline(always)]
    pub fn forget_held(
        &self,
        rows: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        error: f64,
        sizes: &mut [f64],
    ) {
        let limits = self.limits(&rows);
        for (((size, &g), &x), (lower, upper)) in
            sizes.iter_mut().zip(gradient).zip(&x[rows]).zip(limits)
        {
            let is_firm = is_held(g, x, lower, upper) & (g.abs() > error * *size);
            *size = if is_firm { 0.0 } else { *size };
        }
    }

    /// Writes the multipliers at `x`, and counts the active lower and upper bounds.
    pub fn multipliers(
        &self,
        engine: &mut Engine,
        x: &[f64],
        gradient: &[f64],
        out: &mut [f64],
    ) -> [usize; 2] {
        let tiles = engine.tiles(
            (x.len(), 0),
            [out],
            #[inline(always)]
            |rows, [out]| {
                let (limits, gradient, x) = (self.limits(&rows), &gradient[rows.clone()], &x[rows]);
                let mut active = [0_u32; 2];
                for (((out, &g), &x), (lower, upper)) in
                    out.iter_mut().zip(gradient).zip(x).zip(limits)
                {
                    *out = if is_held(g, x, lower, upper) { g } else { 0.0 };
                    active[0] += u32::from(x == lower);
                    active[1] += u32::from((x == upper) & (x != lower));
                }
                active.map(f64::from)
            },
        );
        tiles.fold([0; 2], |[lower, upper], tile| {
            [lower + tile[0] as usize, upper + tile[1] as usize]
        })
    }
}

/// Unlike [`f64::clamp`] it cannot panic, so it compiles to two vector instructions.
#[inline(always)]
pub(super) fn clamp(x: f64, lower: f64, upper: f64) -> f64 {
    let x = if x < lower { lower } else { x };
    if x > upper { upper } else { x }
}

/// Whether x is on a bound and the gradient `g` pushes it outward.
#[inline(always)]
pub(super) fn is_held(g: f64, x: f64, lower: f64, upper: f64) -> bool {
    ((x <= lower) & (g >= 0.0)) | ((x >= upper) & (g <= 0.0))
}

/// An entry of the projected gradient.
#[inline(always)]
pub(super) fn projected(g: f64, x: f64, lower: f64, upper: f64) -> f64 {
    let most = if x <= lower { 0.0 } else { f64::INFINITY };
    let least = if x >= upper { 0.0 } else { f64::NEG_INFINITY };
    clamp(g, least, most)
}
