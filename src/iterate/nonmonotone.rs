//! The test of acceptance in the nonmonotone line search of Grippo, Lampariello and Lucidi, SIAM J.
//! Numer. Anal. 23 (1986). With f_max the largest of the last M objective values, a step s passes if
//!
//! ```text
//! f(x + s) ≤ f_max + 1e-4·gᵀs
//! ```

const SUFFICIENT_DECREASE: f64 = 1e-4;

pub(crate) struct Nonmonotone<const M: usize> {
    /// The earlier objective values minus the current one. Storing differences avoids cancellation
    /// near the solution.
    excess: [f64; M],
}

impl<const M: usize> Nonmonotone<M> {
    pub fn new() -> Self {
        Self { excess: [0.0; M] }
    }

    /// Whether a step passes that changes the objective by `change`, and has gᵀs = `slope`.
    pub fn accepts(&self, change: f64, slope: f64) -> bool {
        change <= self.excess.into_iter().fold(0.0, f64::max) + SUFFICIENT_DECREASE * slope
    }

    /// Records the change of a step that was taken.
    pub fn record(&mut self, change: f64) {
        self.excess.rotate_right(1);
        self.excess[0] = 0.0;
        self.excess.iter_mut().for_each(|excess| *excess -= change);
    }
}
