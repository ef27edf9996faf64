//! The current iterate and its gradient.
//!
//! The steps do not update x itself. They compute a correction dx to the last x whose true residual
//! is known, by minimising ½dxᵀÂdx + g₀ᵀdx from dx = 0. So small steps accumulate in dx, and are
//! not lost in the rounding of a large x.

use crate::kernel::{Engine, Output, Vector};

pub(crate) struct IterationState {
    pub dx: Correction,
    /// The scaled gradient at dx.
    pub g: Vector,
    /// Whether g was replaced by the true gradient, or the preconditioner changed, since the last
    /// step.
    pub is_fresh: bool,
}

impl IterationState {
    pub fn new([dx, second_dx, third_dx, g]: [Vector; 4]) -> Self {
        Self {
            dx: Correction {
                buffers: [dx, second_dx, third_dx],
                current: 0,
                best: None,
                best_residual: 0.0,
                lowest: None,
                excess: 0.0,
                is_monotone: false,
            },
            g,
            is_fresh: true,
        }
    }

    /// Two vectors that a set-up may overwrite, since they hold nothing between solves.
    pub fn scratch(&mut self) -> [&mut Vector; 2] {
        [self.dx.take_current(), &mut self.g]
    }
}

/// The correction dx, together with two earlier iterates: the one of least residual, called the
/// best, and the one of least objective, called the lowest. Keeping them needs no copy, because a
/// step from a kept iterate writes its result to a free buffer.
pub(crate) struct Correction {
    buffers: [Vector; 3],
    /// This and the next two are indices into `buffers`. None means that the iterate is older than
    /// the last reset, so the driver holds it.
    current: usize,
    best: Option<usize>,
    lowest: Option<usize>,
    best_residual: f64,
    /// The objective at the current dx, minus the lowest objective.
    excess: f64,
    /// Whether every step lowers the objective. Then the lowest iterate is the current one, and is
    /// not kept.
    is_monotone: bool,
}

/// Which records an earlier iterate holds.
#[derive(Clone, Copy)]
pub(crate) struct Records {
    pub is_best: bool,
    pub is_lowest: bool,
}

impl Correction {
    /// Starts again from dx = 0. The least residual so far is `residual`, and the lowest objective
    /// lies `excess` below that at dx = 0.
    pub fn reset(&mut self, engine: &mut Engine, [residual, excess]: [f64; 2], is_monotone: bool) {
        (self.current, self.best, self.lowest) = (0, None, None);
        (self.best_residual, self.excess, self.is_monotone) = (residual, excess, is_monotone);
        engine.update([&mut self.buffers[0]], |_, [dx]| dx.fill(0.0));
    }

    pub fn current(&self) -> &Vector {
        &self.buffers[self.current]
    }

    /// The dx of least residual, unless that is older than the last reset, and its residual.
    pub fn best(&self) -> (Option<&Vector>, f64) {
        (self.best.map(|k| &self.buffers[k]), self.best_residual)
    }

    pub fn is_lowest(&self) -> bool {
        self.lowest == Some(self.current)
    }

    /// The current dx, which the caller may overwrite before the next [`reset`](Self::reset).
    pub fn take_current(&mut self) -> &mut Vector {
        &mut self.buffers[self.current]
    }

    /// The earlier iterates that are kept. The caller may overwrite these too.
    pub fn take_earlier(&mut self) -> impl Iterator<Item = (&mut Vector, Records)> {
        let (current, best, lowest) = (self.current, self.best, self.lowest);
        let buffers = self.buffers.iter_mut().enumerate();
        buffers.filter_map(move |(k, dx)| {
            let (is_best, is_lowest) = (best == Some(k), lowest == Some(k));
            (k != current && (is_best || is_lowest)).then_some((dx, Records { is_best, is_lowest }))
        })
    }

    /// dx, as the output of the sweep that updates it.
    pub fn output(&mut self) -> Output<'_> {
        let kept = [self.best, self.lowest.filter(|_| !self.is_monotone)];
        let (from, is_free) = (self.current, |k: &usize| !kept.contains(&Some(*k)));
        if is_free(&from) {
            return self.take_current().into();
        }
        self.current = (0..3).find(is_free).expect("at most two are kept");
        let buffers = self.buffers.get_disjoint_mut([from, self.current]);
        let [from, to] = buffers.expect("one is kept, and the other is free");
        Output::moving(from, to)
    }

    /// Notes the residual at the current dx.
    pub fn observe_residual(&mut self, residual: f64) {
        if residual < self.best_residual {
            (self.best, self.best_residual) = (Some(self.current), residual);
        }
    }

    /// Notes the last step's change of the objective. Only a feasible iterate can become the
    /// lowest.
    pub fn observe_objective(&mut self, change: f64, is_feasible: bool) {
        // After a high peak of the objective the sum is mostly rounding error. The second term
        // keeps that error from looking like a decrease.
        self.excess += change + 1e-14 * change.abs();
        if self.is_monotone || (is_feasible && self.excess < 0.0) {
            (self.lowest, self.excess) = (Some(self.current), 0.0);
        }
    }
}
