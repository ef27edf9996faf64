//! −A, for a negative definite A.

use super::{Operator, Source};
use crate::kernel::Vector;

impl Source<'_> {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Matrix(mut matrix) => {
                matrix.set_values(matrix.rows().values.iter().map(|value| -value).collect());
                Self::Matrix(matrix)
            }
            Self::Operator(inner) => {
                let diagonal = inner.diagonal().map(|entries| {
                    let mut diagonal = Vector::zeros(entries.len());
                    negate(entries, &mut diagonal);
                    diagonal
                });
                Self::Operator(Box::new(Negated { inner, diagonal }))
            }
        }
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
