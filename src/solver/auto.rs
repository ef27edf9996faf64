//! Moves to a stronger preconditioner when that pays.
//!
//! Every cost here is counted work, in the units of `Packed::work`, and never a time, so that a
//! solve takes the same path on any machine.

use crate::{
    Precond,
    precond::{Amg, Nature, ScaledMatrix},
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

impl Outlook {
    /// The iterations that the least eigenvalue of a dominant matrix calls for. On a grid the early
    /// convergence is far faster than the later, so extrapolating it would switch too late.
    fn foreseen(self, nature: Nature) -> f64 {
        /// A network with short paths converges faster, whatever its least eigenvalue.
        const SLOW_RATE: f64 = 0.3;
        if nature.is_dominant && self.distance < SLOW_RATE * self.remaining {
            0.5 * self.distance / nature.least_eigenvalue.max(1e-4).sqrt()
        } else {
            0.0
        }
    }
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

/// What a solver remembers about its choices, from one solve to the next.
#[derive(Default)]
pub(super) struct Chooser {
    tried_amg: bool,
    tried_fsai: bool,
    /// The nature of the matrix, and the multiplications of a direct solve if multigrid makes one.
    known: Option<(Nature, Option<usize>)>,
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
        let step = costs.step + inverse_work as f64;
        if self.tried_amg || outlook.remaining * step < costs.least() {
            return None;
        }
        let (nature, banded_operations) = self.look_at(a);
        let remaining = outlook.remaining.max(outlook.foreseen(nature));
        let (staying, fsai) = (remaining * step, costs.fsai(remaining));
        let (precond, cost) = match costs.suited_amg(nature, banded_operations, outlook) {
            Some(cost) => (Precond::Amg, cost),
            None if !self.tried_fsai && fsai < staying => (Precond::Fsai, fsai),
            // A last resort, for when even a poor hierarchy is a small part of what is left.
            None => (
                Precond::Amg,
                10.0 * costs.amg(20.0 * outlook.distance, false),
            ),
        };
        (cost < staying).then_some(precond)
    }

    /// The same under bounds. FSAI gains too little to repay a set-up for each face.
    pub fn propose_for_faces(&mut self, a: ScaledMatrix<'_>, outlook: Outlook) -> Option<Precond> {
        /// Finding the active set takes about as long as this many solves without bounds.
        const SOLVES: f64 = 3.0;
        let costs = Costs::of(a);
        let affordable = outlook.remaining * costs.step / SOLVES;
        if self.tried_amg || affordable < costs.least() {
            return None;
        }
        let (nature, banded_operations) = self.look_at(a);
        (costs.suited_amg(nature, banded_operations, outlook)? < affordable).then_some(Precond::Amg)
    }

    fn look_at(&mut self, a: ScaledMatrix<'_>) -> (Nature, Option<usize>) {
        *self
            .known
            .get_or_insert_with(|| (Nature::of(a), Amg::banded_operations(a.rows)))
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

    /// Nothing can be built for less, so an easy solve never pays for a look at the matrix.
    fn least(&self) -> f64 {
        100.0 * self.entries
    }

    /// Finishing with multigrid, if the matrix is of a kind that it suits.
    fn suited_amg(
        &self,
        nature: Nature,
        banded_operations: Option<usize>,
        outlook: Outlook,
    ) -> Option<f64> {
        if let Some(operations) = banded_operations {
            return Some(self.least() + 3.0 * operations as f64);
        }
        let has_fields = nature.fields > 1;
        (nature.is_diffusive() || nature.is_dominant || has_fields)
            .then(|| self.amg(outlook.distance, has_fields))
    }

    /// Multigrid gains about a factor of e an iteration. Fields make its set-up dearer.
    fn amg(&self, iterations: f64, has_fields: bool) -> f64 {
        let cycle = 4.0 * self.product + 2.0 * self.entries + 40.0 * self.rows;
        let per_entry = if has_fields { 130.0 } else { 70.0 };
        let set_up = per_entry * self.entries + 1300.0 * self.rows;
        // A large matrix does not fit in the cache, which slows Jacobi's steps most.
        let slowdown = 1.0 + (self.entries / 2e6).min(1.2);
        (set_up + iterations * (self.step + cycle)) / slowdown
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
