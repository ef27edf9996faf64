//! Moves to a stronger preconditioner when that pays.
//!
//! Every cost here is counted work, in the units of `Packed::work`, and never a time, so that a
//! solve takes the same path on any machine.

use crate::{
    Precond,
    precond::{Amg, ScaledMatrix, fields},
};

/// The iterations after which the first forecast is made. The next come at each doubling, and
/// twice in between.
const FIRST_MARK: usize = 4;
const MARKS_PER_DOUBLING: usize = 3;
/// A plateau says little about its own length, so a forecast is at most this multiple of the past.
const HORIZON: f64 = 16.0;

/// What the convergence so far suggests.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outlook {
    /// Iterations that are still needed.
    pub remaining: f64,
    /// The natural logarithm of the reduction that is still needed.
    pub distance: f64,
}

/// Extrapolates the convergence of one stage.
pub(super) struct Forecast {
    tolerance: f64,
    iterations: usize,
    /// (Σ 1/rᵢ²)^-½: monotone, and for CG the least residual in its Krylov space.
    smoothed: f64,
    next_mark: usize,
    /// The iteration and smoothed residual at the latest marks, oldest first.
    marks: [Option<(usize, f64)>; MARKS_PER_DOUBLING],
}

impl Forecast {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            iterations: 0,
            smoothed: f64::INFINITY,
            next_mark: FIRST_MARK,
            marks: [None; _],
        }
    }

    #[inline]
    pub fn observe(&mut self, residual: f64) -> Option<Outlook> {
        let (small, large) = (self.smoothed.min(residual), self.smoothed.max(residual));
        self.smoothed = small / (1.0 + (small / large) * (small / large)).sqrt();
        self.iterations += 1;
        if self.iterations < self.next_mark {
            return None;
        }
        self.next_mark += self.next_mark.div_ceil(4);
        let oldest = self.marks[0].replace((self.iterations, self.smoothed));
        self.marks.rotate_left(1);
        let (then, residual_then) = oldest?;
        let rate = log(residual_then / self.smoothed) / (self.iterations - then) as f64;
        let distance = log((self.smoothed / self.tolerance).clamp(1.0, 1e16));
        Some(Outlook {
            remaining: (distance / rate).min(HORIZON * self.iterations as f64),
            distance,
        })
    }
}

/// The natural logarithm of x ≥ 1 to a few digits. Unlike `ln` it has the same bits everywhere.
fn log(x: f64) -> f64 {
    const ROOTS: u32 = 16;
    ((0..ROOTS).fold(x, |x, _| x.sqrt()) - 1.0) * f64::from(1 << ROOTS)
}

/// What is known of a matrix's fitness for each preconditioner.
#[derive(Clone, Copy)]
struct Traits {
    /// The share of the scaled couplings, by size, that is positive. Aggregation is made for 0.
    positive_share: f64,
    /// The multiplications of a direct solve, if multigrid would make one.
    banded_operations: Option<usize>,
    /// Whether it is a system like elasticity, whose fields multigrid can keep apart.
    has_fields: bool,
}

impl Traits {
    fn of(a: ScaledMatrix<'_>) -> Self {
        const SAMPLES: usize = 512;
        let (mut positive, mut all) = (0.0, f64::MIN_POSITIVE);
        for i in a.rows.sample(SAMPLES) {
            for (j, value) in a.rows.entries(i).filter(|&(j, _)| j != i) {
                let coupling = value * (a.factors[i] * a.factors[j]);
                positive += coupling.max(0.0);
                all += coupling.abs();
            }
        }
        Self {
            positive_share: positive / all,
            banded_operations: Amg::banded_operations(a.rows),
            has_fields: fields::count(a.rows) > 1,
        }
    }
}

/// What a solver remembers about its choices, from one solve to the next.
#[derive(Default)]
pub(super) struct Chooser {
    tried_amg: bool,
    tried_fsai: bool,
    traits: Option<Traits>,
}

impl Chooser {
    /// Notes that `precond` was built or failed, so that it is not proposed again.
    pub fn tried(&mut self, precond: Precond) {
        self.tried_amg |= precond == Precond::Amg;
        self.tried_fsai |= precond == Precond::Fsai;
    }

    /// A preconditioner that should finish sooner than the current one, set-up included.
    pub fn propose(
        &mut self,
        a: ScaledMatrix<'_>,
        inverse_work: usize,
        outlook: Outlook,
    ) -> Option<Precond> {
        let costs = Costs::of(a);
        let staying = outlook.remaining * (costs.step + inverse_work as f64);
        // Nothing can be built for less, so an easy solve never pays for a look at the matrix.
        if self.tried_amg || staying < 100.0 * costs.entries {
            return None;
        }
        let traits = *self.traits.get_or_insert_with(|| Traits::of(a));
        let fsai = costs.fsai(outlook.remaining);
        let (precond, cost) = match traits.banded_operations {
            Some(operations) => (Precond::Amg, costs.direct(operations)),
            None if traits.positive_share <= 0.15 => {
                (Precond::Amg, costs.amg(0.7 * outlook.distance))
            }
            None if traits.has_fields => (Precond::Amg, costs.amg(1.5 * outlook.distance)),
            None if !self.tried_fsai && fsai < staying => (Precond::Fsai, fsai),
            // A last resort, for when even a poor hierarchy is a small part of what is left.
            None => (Precond::Amg, 10.0 * costs.amg(10.0 * outlook.distance)),
        };
        (cost < staying).then_some(precond)
    }
}

/// A model of what a solve costs, fitted to grids, meshes and structures of 1e4 to 1e6 unknowns.
struct Costs {
    rows: f64,
    entries: f64,
    /// One product with Â.
    product: f64,
    /// One iteration with Jacobi.
    step: f64,
}

impl Costs {
    fn of(a: ScaledMatrix<'_>) -> Self {
        let (rows, product) = (a.rows.count() as f64, a.packed.work() as f64);
        Self {
            rows,
            entries: a.rows.values.len() as f64,
            product,
            step: product + 6.0 * rows,
        }
    }

    fn direct(&self, operations: usize) -> f64 {
        100.0 * self.entries + 3.0 * operations as f64
    }

    fn amg(&self, iterations: f64) -> f64 {
        let cycle = 4.0 * self.product + 1.5 * self.entries + 20.0 * self.rows;
        120.0 * self.entries + 1100.0 * self.rows + iterations * (self.step + cycle)
    }

    /// FSAI halves Jacobi's iterations on short rows, and does better on long ones.
    fn fsai(&self, jacobi_iterations: f64) -> f64 {
        let gain = if self.entries > 9.0 * self.rows {
            3.0
        } else {
            1.9
        };
        let step = self.step + 0.8 * self.product + 6.0 * self.rows;
        150.0 * self.entries + jacobi_iterations / gain * step
    }
}
