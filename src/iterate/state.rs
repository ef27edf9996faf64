//! Where the iteration stands.
//!
//! A loop solves for a correction y to the last verified x: it minimises ½yᵀÂy + g₀ᵀy from y = 0.
//! Small steps thus add up among themselves before they meet the rounding of a large x.

use crate::kernel::{Engine, Output, Vector};

pub(crate) struct IterationState {
    pub dx: Correction,
    /// The scaled gradient at y.
    pub g: Vector,
    /// Whether g was recomputed, or the preconditioner changed, since the last step.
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

    /// Two vectors for set-up to overwrite, since a point means nothing between solves.
    pub fn scratch(&mut self) -> [&mut Vector; 2] {
        [self.dx.take_current(), &mut self.g]
    }
}

/// The correction y, and the earlier ones of least residual (the best) and of least objective (the
/// lowest). Keeping those costs no copy: the step that leaves one writes to a free buffer.
pub(crate) struct Correction {
    buffers: [Vector; 3],
    /// These three number the buffers. None stands for an iterate from before the last reset.
    current: usize,
    best: Option<usize>,
    lowest: Option<usize>,
    best_residual: f64,
    /// The objective of the current y, less that of the lowest.
    excess: f64,
    /// Whether every step lowers the objective, so that the lowest y need not be kept.
    is_monotone: bool,
}

/// What an iterate was kept for.
#[derive(Clone, Copy)]
pub(crate) struct Records {
    pub is_best: bool,
    pub is_lowest: bool,
}

impl Correction {
    /// Starts again from y = 0. The records to beat are a residual, and an objective that lies
    /// below that of y = 0 by `excess`.
    pub fn reset(&mut self, engine: &mut Engine, [residual, excess]: [f64; 2], is_monotone: bool) {
        (self.current, self.best, self.lowest) = (0, None, None);
        (self.best_residual, self.excess, self.is_monotone) = (residual, excess, is_monotone);
        engine.update([&mut self.buffers[0]], |_, [dx]| dx.fill(0.0));
    }

    pub fn current(&self) -> &Vector {
        &self.buffers[self.current]
    }

    /// The best y, unless that is from before the last reset, and its residual.
    pub fn best(&self) -> (Option<&Vector>, f64) {
        (self.best.map(|k| &self.buffers[k]), self.best_residual)
    }

    pub fn is_lowest(&self) -> bool {
        self.lowest == Some(self.current)
    }

    /// The current y, which the caller may overwrite before the next [`reset`](Self::reset).
    pub fn take_current(&mut self) -> &mut Vector {
        &mut self.buffers[self.current]
    }

    /// The earlier iterates that are kept, which the caller may overwrite likewise.
    pub fn take_earlier(&mut self) -> impl Iterator<Item = (&mut Vector, Records)> {
        let (current, best, lowest) = (self.current, self.best, self.lowest);
        let buffers = self.buffers.iter_mut().enumerate();
        buffers.filter_map(move |(k, dx)| {
            let (is_best, is_lowest) = (best == Some(k), lowest == Some(k));
            (k != current && (is_best || is_lowest)).then_some((dx, Records { is_best, is_lowest }))
        })
    }

    /// y, for the sweep that updates it.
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

    /// Notes the residual of the current y.
    pub fn observe_residual(&mut self, residual: f64) {
        if residual < self.best_residual {
            (self.best, self.best_residual) = (Some(self.current), residual);
        }
    }

    /// Notes the last step's change of the objective. Only a feasible y can be the lowest.
    pub fn observe_objective(&mut self, change: f64, is_feasible: bool) {
        // After a high peak the sum has no digits left, and must not pass for a negative one.
        self.excess += change + 1e-14 * change.abs();
        if self.is_monotone || (is_feasible && self.excess < 0.0) {
            (self.lowest, self.excess) = (Some(self.current), 0.0);
        }
    }
}
