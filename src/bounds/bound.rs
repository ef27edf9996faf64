//! Bounds as the user gives them.

use crate::{
    Error,
    vocabulary::{Defect, ensure_length},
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

/// Validates the bounds of `n` rows from `first` on, and says whether any of them is finite.
pub(crate) fn validate(
    (first, n): (usize, usize),
    lower: Bound<'_>,
    upper: Bound<'_>,
) -> Result<bool, Error> {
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
        let reason = if lower.is_nan() || upper.is_nan() {
            "a bound cannot be NaN, so write inf or -inf for none"
        } else if lower > upper {
            "the lower bound must not exceed the upper one"
        } else if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            "no finite x lies between them"
        } else {
            continue;
        };
        return Err(Error::from(Defect::InvalidBounds {
            row: first + i,
            bounds: [lower, upper],
            reason,
        }));
    }
    Ok(any_finite)
}
