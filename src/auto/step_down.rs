//! Finds out whether new values have made A so easy that Jacobi beats any other preconditioner.

use crate::{
    iterate::{Cg, IterationState},
    kernel::scalar::noise,
    system::{ScaledMatrix, System},
};

const SAMPLED_ROWS: usize = 64;
/// A is tried again only once its sampled couplings have changed by this share.
const LEAST_CHANGE: f64 = 0.05;
/// A is easy if each of this many steps leaves at most this share of the squared residual, on
/// average. That is a reduction by 1e4 in all, and so some fifty iterations for a usual solve.
const STEPS: usize = 25;
const SQUARED_RATE: f64 = 0.48;

/// The sum of the absolute values in sampled rows of Â, when Jacobi was last tried.
#[derive(Default)]
pub(crate) struct JacobiTrial(f64);

impl JacobiTrial {
    /// Runs conjugate gradients on a random right-hand side, for as long as they converge fast. It
    /// overwrites the `state`, and must be called inside an `attempt`.
    pub fn is_easy(&mut self, system: &mut System<'_>, state: &mut IterationState) -> bool {
        let weight = system.a.matrix().map_or(self.0, sampled_weight);
        if (weight - self.0).abs() <= LEAST_CHANGE * self.0 {
            return false;
        }
        self.0 = weight;
        let System {
            engine, a, weights, ..
        } = system;
        let (mut cg, factors) = (Cg::new(engine, a.dim()), a.factors());
        engine.update([&mut state.g], |rows, [g]| {
            rows.zip(g)
                .for_each(|(i, g)| *g = noise(i) * f64::from(factors[i] > 0.0));
        });
        state.dx.reset(engine, [0.0; 2], true);
        weights.reset();
        a.is_accurate = false;
        let mut most = engine.norm(&state.g).powi(2);
        (0..STEPS).all(|k| {
            (state.is_fresh, most) = (k == 0, SQUARED_RATE * most);
            // The first steps of an easy solve can be slow, and an exact solution breaks down.
            let has_stepped = cg.step(system, state).is_ok();
            system.engine.norm(&state.g).powi(2) <= most || (has_stepped && k < STEPS / 5)
        })
    }
}

fn sampled_weight(a: ScaledMatrix<'_>) -> f64 {
    let own_entries = |i: usize| a.rows.entries(i).filter(|&(j, _)| j < a.rows.count());
    let row = |i: usize| {
        own_entries(i).map(move |(j, value)| (a.factors[i] * value * a.factors[j]).abs())
    };
    a.rows
        .comm()
        .sum([a.rows.sample(SAMPLED_ROWS).flat_map(row).sum()])[0]
}
