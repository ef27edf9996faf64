//! Weights, penalties and bounds: one number for all entries, or one for each.

use std::convert::identity;

use crate::{
    Bound, Error,
    minimize::Entries,
    vocabulary::{Defect, attempt, converted},
};

#[derive(PartialEq)]
pub(super) enum Coefficients {
    All(f64),
    Each(Vec<f64>),
}

impl Coefficients {
    pub fn copy_of(given: Bound<'_>) -> Result<Self, Error> {
        Ok(match given {
            Bound::All(value) => Self::All(value),
            Bound::Each(values) => Self::Each(attempt(|| converted(values, identity))?),
        })
    }

    /// A copy of the `len` weights or penalties of this `name`.
    pub fn non_negative(name: &str, given: Bound<'_>, len: usize) -> Result<Self, Error> {
        let is_invalid = |value: &f64| !(value.is_finite() && *value >= 0.0);
        match given {
            Bound::All(value) if is_invalid(&value) => Err(Error::InvalidValue(format!(
                "{name} must be finite and not negative, but {value} was given"
            ))),
            Bound::Each(values) if values.len() != len => Err(Error::InvalidShape(format!(
                "{name} must have {len} entries, but {} were given",
                values.len()
            ))),
            Bound::Each(values) => match values.iter().position(is_invalid) {
                Some(row) => Err(Defect::InvalidCoefficient {
                    name,
                    row,
                    value: values[row],
                }
                .into()),
                None => Self::copy_of(given),
            },
            all => Self::copy_of(all),
        }
    }

    pub fn view(&self) -> Bound<'_> {
        match self {
            Self::All(value) => Bound::All(*value),
            Self::Each(values) => Bound::Each(values),
        }
    }

    pub fn entries(&self) -> Entries<'_> {
        self.view().into()
    }

    #[inline]
    pub fn at(&self, i: usize) -> f64 {
        match self {
            Self::All(value) => *value,
            Self::Each(values) => values[i],
        }
    }

    pub fn any(&self, test: impl Fn(f64) -> bool) -> bool {
        match self {
            Self::All(value) => test(*value),
            Self::Each(values) => values.iter().any(|&value| test(value)),
        }
    }

    /// Those of the `chosen` entries.
    pub fn restricted(&self, chosen: &[u32]) -> Result<Self, Error> {
        Ok(match self {
            Self::All(value) => Self::All(*value),
            Self::Each(values) => Self::Each(converted(chosen, |j| values[j as usize])?),
        })
    }
}
