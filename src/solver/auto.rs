//! Moves to a stronger preconditioner when that pays.
//!
//! Every cost here is counted work, in the units of `Packed::work`, and never a time, so that a
//! solve takes the same path on any machine.

use crate::{
    Precond,
    precond::{Amg, Fsai, ScaledMatrix},
    scalar::noise,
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
    /// The mean of the cubes of FSAI's row lengths.
    cubed_length: f64,
}

impl Traits {
    fn of(a: ScaledMatrix<'_>) -> Self {
        const SAMPLES: usize = 512;
        let (mut positive, mut all, mut cubes, mut rows) = (0.0, f64::MIN_POSITIVE, 0.0, 0.0);
        let n = a.rows.count();
        // Scattered, because a fixed stride could follow one edge of a grid.
        for i in (0..SAMPLES).map(|k| (noise(k).abs() * (n - 1) as f64) as usize) {
            for (j, value) in a
                .rows
                .entries(i)
                .take(4 * Fsai::MAX_ENTRIES)
                .filter(|&(j, _)| j != i)
            {
                let coupling = value * (a.factors[i] * a.factors[j]);
                positive += coupling.max(0.0);
                all += coupling.abs();
            }
            let length = (a.rows.row(i).0.len() / 2).min(Fsai::MAX_ENTRIES) as f64;
            (cubes, rows) = (cubes + length * length * length, rows + 1.0);
        }
        Self {
            positive_share: positive / all,
            banded_operations: Amg::banded_operations(a.rows),
            cubed_length: cubes / rows,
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
        let (n, entries, product) = (
            a.rows.count() as f64,
            a.rows.values.len() as f64,
            a.packed.work() as f64,
        );
        let plain_step = product + 6.0 * n;
        let staying = outlook.remaining * (plain_step + inverse_work as f64);
        if self.tried_amg || staying < 100.0 * entries {
            return None;
        }
        let traits = *self.traits.get_or_insert_with(|| Traits::of(a));

        let amg_set_up = 250.0 * entries + 500.0 * n;
        let amg_step = plain_step + 4.0 * product + 1.5 * entries + 20.0 * n;
        let amg = match traits.banded_operations {
            Some(operations) => 3.0 * operations as f64 + 100.0 * entries,
            None if traits.positive_share <= 0.15 => amg_set_up + outlook.distance * amg_step,
            // A last resort, once it is a small part of what is left.
            None if self.tried_fsai => 10.0 * (amg_set_up + 10.0 * outlook.distance * amg_step),
            None => f64::INFINITY,
        };
        let fsai = if self.tried_fsai || traits.positive_share <= 0.15 {
            f64::INFINITY
        } else {
            let gain = if entries > 9.0 * n { 3.0 } else { 2.0 };
            let set_up = 200.0 * entries + traits.cubed_length * n;
            set_up + outlook.remaining / gain * (plain_step + 1.1 * product + 4.0 * n)
        };
        let (cost, precond) = if amg <= fsai {
            (amg, Precond::Amg)
        } else {
            (fsai, Precond::Fsai)
        };
        (cost < staying).then_some(precond)
    }
}
