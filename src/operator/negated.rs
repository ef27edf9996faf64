//! −A, for a negative definite A.

use super::{Operator, Source};
use crate::{
    Error,
    kernel::Vector,
    vocabulary::{converted, ensure_memory},
};

impl Source<'_> {
    pub(crate) fn negated(self) -> Result<Self, Error> {
        Ok(match self {
            Self::Matrix(mut matrix) => {
                matrix.set_values(converted(matrix.rows().values, |value| -value)?);
                Self::Matrix(matrix)
            }
            Self::Operator(inner) => {
                ensure_memory(inner.diagonal().map_or(0, size_of_val))?;
                let diagonal = inner.diagonal().map(|entries| {
                    let mut diagonal = Vector::zeros(entries.len());
                    negate(entries, &mut diagonal);
                    diagonal
                });
                Self::Operator(Box::new(Negated { inner, diagonal }))
            }
        })
    }
}

pub(crate) fn negate(from: &[f64], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = -from);
}

struct Negated<'a> {
    inner: Box<dyn Operator + Send + 'a>,
    diagonal: Option<Vector>,
}

impl Operator for Negated<'_> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.inner.apply(x, y);
        y.iter_mut().for_each(|entry| *entry = -*entry);
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.diagonal.as_deref()
    }
}
