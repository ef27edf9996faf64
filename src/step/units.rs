//! Converts between the stepsizes of the scaled matrix Â = uA and those of the user's A.

use super::{Context, Moments};

/// The factor u by which a stepsize for Â becomes one for A. It is a power of two, so the
/// conversions are exact.
#[derive(Clone, Copy)]
pub(crate) struct StepUnit(pub f64);

impl StepUnit {
    /// The moments with respect to A. The gradient is rescaled too, which keeps c1 as it is and so
    /// keeps all three from overflowing.
    pub fn moments(self, Moments { c0, c1, c2 }: Moments) -> Moments {
        Moments {
            c0: c0 * self.0,
            c1,
            c2: c2 / self.0,
        }
    }

    pub fn context(self, scaled: Context) -> Context {
        Context {
            previous_alpha: scaled.previous_alpha * self.0,
            previous: self.moments(scaled.previous),
            current: scaled.current.map(|current| self.moments(current)),
            ..scaled
        }
    }
}
