//! A user's operator, which runs in the user's floating-point environment.

use super::Operator;
use crate::kernel::with_host_fenv;

pub(crate) struct InHostFenv<T>(pub T);

impl<T: Operator> Operator for InHostFenv<T> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        with_host_fenv(|| self.0.apply(x, y));
    }

    fn diagonal(&self) -> Option<&[f64]> {
        with_host_fenv(|| self.0.diagonal())
    }
}
