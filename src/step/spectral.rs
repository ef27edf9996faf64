//! `spectral`: short steps from Ritz values, and BB1 once the gradient is nearly an eigenvector.
//!
//! A step α removes the eigenvalues near 1/α from the gradient and amplifies those above 2/α. BB1
//! finds a small eigenvalue only after the large ones are gone, and a Ritz value aims at those
//! better than BB2 does. The constants were tuned on the paper's problems and on Jacobi-scaled
//! engineering matrices; the counts are not sensitive to them.

use super::ritz::{self, DEPTH, PastGradient};
use super::{Context, Moments, StepRule};

/// For how many iterations a short step remains a candidate.
const WINDOW: usize = 4;

/// A gradient counts as an eigenvector when 1 − BB2/BB1 is within a tolerance, which starts here.
const FIRST_TOLERANCE: f64 = 0.1;
const LEAST_TOLERANCE: f64 = 1e-3;
/// The tolerance grows with each short step, so that a long step must come, and shrinks sharply
/// after it.
const LOOSEN: f64 = 1.01;
const TIGHTEN: f64 = 1.5;

/// A candidate for a short step. A Ritz step removes the eigenvalue that it aims at, so after one
/// use it is replaced by BB2.
#[derive(Clone, Copy)]
struct ShortStep {
    step: f64,
    once_used: f64,
}

pub(super) struct RitzSpectral {
    tolerance: f64,
    /// The latest gradients, newest last. Only the last `known` of them are valid.
    records: [PastGradient; DEPTH],
    known: usize,
    short_steps: [ShortStep; WINDOW],
}

impl RitzSpectral {
    pub(super) fn new() -> Self {
        Self {
            tolerance: FIRST_TOLERANCE,
            records: [(
                Moments {
                    c0: 0.0,
                    c1: 0.0,
                    c2: 0.0,
                },
                0.0,
            ); DEPTH],
            known: 0,
            short_steps: [ShortStep {
                step: f64::INFINITY,
                once_used: f64::INFINITY,
            }; WINDOW],
        }
    }

    fn learn(&mut self, context: &Context) {
        self.records.rotate_left(1);
        self.records[DEPTH - 1] = (context.previous, context.previous_alpha);
        self.known = DEPTH.min(self.known + 1);
        let ritz_step = (2..=self.known)
            .rev()
            .find_map(|count| ritz::shortest_step(&self.records[DEPTH - count..]));
        let bb2 = context.bb2();
        self.short_steps[context.k % WINDOW] = ShortStep {
            step: ritz_step.map_or(bb2, |step| step.min(bb2)),
            once_used: bb2,
        };
    }

    fn take_shortest(&mut self) -> f64 {
        let [first, rest @ ..] = &mut self.short_steps;
        let best = rest.iter_mut().fold(first, |best, short_step| {
            if short_step.step < best.step {
                short_step
            } else {
                best
            }
        });
        std::mem::replace(&mut best.step, best.once_used)
    }
}

impl StepRule for RitzSpectral {
    fn start(&mut self, first: Moments) -> f64 {
        *self = Self::new();
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        self.learn(context);
        if 1.0 - context.ratio() <= self.tolerance {
            self.tolerance = LEAST_TOLERANCE.max(self.tolerance / TIGHTEN);
            context.bb1()
        } else {
            self.tolerance *= LOOSEN;
            self.take_shortest()
        }
    }
}
