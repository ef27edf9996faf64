//! The box l ≤ x ≤ u.

use std::ops::Range;

use super::scaling::{Scaling, Units};
use crate::{
    Error,
    error::ensure_length,
    kernel::{Engine, Vector},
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

pub(super) struct Bounds {
    lower: Vector,
    upper: Vector,
    /// The bounds on the scaled correction y.
    pub y_lower: Vector,
    pub y_upper: Vector,
}

impl Bounds {
    /// Validates the bounds, and says whether any of them is finite.
    pub fn validate(n: usize, lower: Bound<'_>, upper: Bound<'_>) -> Result<bool, Error> {
        for (name, bound) in [("the lower bound", lower), ("the upper bound", upper)] {
            if let Bound::Each(values) = bound {
                ensure_length(name, values, n)?;
            }
        }
        let mut any_finite = false;
        for i in 0..n {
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

    pub fn new(n: usize) -> Self {
        let [lower, upper, y_lower, y_upper] = [(); 4].map(|()| Vector::zeros(n));
        Self {
            lower,
            upper,
            y_lower,
            y_upper,
        }
    }

    /// Takes bounds that passed [`validate`](Self::validate).
    pub fn load(&mut self, lower: Bound<'_>, upper: Bound<'_>) {
        for (to, from) in [(&mut self.lower, lower), (&mut self.upper, upper)] {
            to.iter_mut()
                .enumerate()
                .for_each(|(i, to)| *to = from.at(i));
        }
    }

    pub fn project(&self, x: &mut [f64]) {
        for ((x, lower), upper) in x.iter_mut().zip(&*self.lower).zip(&*self.upper) {
            *x = clamp(*x, *lower, *upper);
        }
    }

    /// The objective is linear in the unknown of a zero row, which thus belongs on a bound.
    pub fn settle_zero_rows(&self, scaling: &Scaling, b: &[f64], x: &mut [f64]) {
        for (i, _) in scaling
            .factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| **factor == 0.0)
        {
            let bound = if b[i] > 0.0 {
                self.upper[i]
            } else {
                self.lower[i]
            };
            if b[i] != 0.0 && bound.is_finite() {
                x[i] = bound;
            }
        }
    }

    /// Sets the bounds of a correction to `x`.
    pub fn centre_on(&mut self, engine: &mut Engine, scaling: &Scaling, units: Units, x: &[f64]) {
        let Self {
            lower,
            upper,
            y_lower,
            y_upper,
        } = self;
        engine.update([y_lower, y_upper], |rows, [y_lower, y_upper]| {
            for ((i, y_lower), y_upper) in rows.zip(y_lower).zip(y_upper) {
                let unit = scaling.factors[i] * units.correction;
                let room = |bound: f64| {
                    if unit > 0.0 {
                        (bound - x[i]) / unit
                    } else {
                        0.0
                    }
                };
                (*y_lower, *y_upper) = (room(lower[i]), room(upper[i]));
            }
        });
    }

    /// Makes entry `i` of a corrected x feasible, and exactly a bound if its correction `y` is.
    #[inline]
    pub fn snap(&self, i: usize, y: f64, x: f64) -> f64 {
        if y < 0.0 && y <= self.y_lower[i] {
            self.lower[i]
        } else if y > 0.0 && y >= self.y_upper[i] {
            self.upper[i]
        } else {
            clamp(x, self.lower[i], self.upper[i])
        }
    }

    /// Writes the projected gradient of these rows. All slices hold just those rows.
    #[inline(always)]
    pub fn project_gradient(
        &self,
        rows: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        out: &mut [f64],
    ) {
        for (k, i) in rows.enumerate() {
            out[k] = projected(gradient[k], x[k], self.lower[i], self.upper[i]);
        }
    }

    /// Zeroes the `sizes` of rows that a bound holds by more than `error` times their size, since
    /// their rounding cannot reach the projected gradient.
    pub fn forget_held(
        &self,
        rows: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        error: f64,
        sizes: &mut [f64],
    ) {
        for ((i, &g), size) in rows.zip(gradient).zip(sizes) {
            if is_held(g, x[i], self.lower[i], self.upper[i]) && g.abs() > error * *size {
                *size = 0.0;
            }
        }
    }

    /// Turns the gradient at `x` into multipliers, and counts the active lower and upper bounds.
    pub fn extract_multipliers(&self, x: &[f64], gradient: &mut [f64]) -> [usize; 2] {
        let mut active = [0; 2];
        for (i, g) in gradient.iter_mut().enumerate() {
            let (lower, upper) = (self.lower[i], self.upper[i]);
            *g = if is_held(*g, x[i], lower, upper) {
                *g
            } else {
                0.0
            };
            active[0] += usize::from(x[i] == lower);
            active[1] += usize::from(x[i] == upper && x[i] != lower);
        }
        active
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
