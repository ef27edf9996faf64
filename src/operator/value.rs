//! The types of a matrix's values.

use std::borrow::Cow;

use crate::{Error, vocabulary::converted};

/// `f64`, or `f32`, which is widened. The trait is not exported, so no other type has it.
pub trait Value: Copy + Into<f64> + 'static {
    fn widen(values: &[Self]) -> Result<Cow<'_, [f64]>, Error> {
        converted(values, Into::into).map(Cow::Owned)
    }
}

impl Value for f32 {}

impl Value for f64 {
    fn widen(values: &[Self]) -> Result<Cow<'_, [f64]>, Error> {
        Ok(values.into())
    }
}
