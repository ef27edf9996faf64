//! Estimates of the largest eigenvalue by the Lanczos process.
//!
//! Source: Y. Saad, Iterative Methods for Sparse Linear Systems, 2nd edition, section 6.6. With
//! orthonormal vectors qⱼ,
//!
//! ```text
//! αⱼ = qⱼᵀAqⱼ
//! βⱼ₊₁qⱼ₊₁ = Aqⱼ − αⱼqⱼ − βⱼqⱼ₋₁
//! ```
//!
//! The eigenvalues of the tridiagonal matrix T with diagonal α and off-diagonal β are the Ritz
//! values. The largest of them approaches the largest eigenvalue of A from below.

use std::mem;

use crate::{
    Kernel, Operator,
    kernel::{
        Engine, Isa, Vector,
        scalar::{noise, power_of_two},
        with_default_fenv,
    },
    operator::InHostFenv,
};

/// The estimate has settled when the last quarter of the steps has raised it by at most this fraction.
const SETTLED: f64 = 1e-4;
/// That test is made from this step on.
const MIN_STEPS: usize = 4;
/// The Krylov space counts as invariant when the next vector's squared norm is at most this times α².
const BREAKDOWN: f64 = 1e-28;

/// Estimates the largest eigenvalue of a symmetric operator from below, by the Lanczos process.
///
/// It stops when the estimate has settled to about four digits, or after `max_products`. For the
/// least eigenvalue of A, pass an operator that solves with A, and take the reciprocal.
///
/// ```
/// use spgsolve::{FnOperator, largest_eigenvalue};
///
/// let a = FnOperator::new(2, |x, y| y.copy_from_slice(&[2.0 * x[0] + x[1], x[0] + 2.0 * x[1]]));
/// assert!((largest_eigenvalue(a, 100) - 3.0).abs() < 1e-12);
/// ```
pub fn largest_eigenvalue(a: impl Operator, max_products: usize) -> f64 {
    with_default_fenv(|| estimate(InHostFenv(a), max_products))
}

fn estimate(mut a: impl Operator, max_products: usize) -> f64 {
    let isa = Isa::new(Kernel::Auto).expect("`Auto` always runs");
    let mut engine = Engine::new(isa, Some(1), a.dim(), 0);
    let mut lanczos = Lanczos::new(&mut engine, a.dim());
    let (mut unit, mut estimates) = (None, Vec::new());
    for step in 0..max_products {
        lanczos.step(&mut engine, |engine, v, product| {
            a.apply(v, product);
            let unit = *unit.get_or_insert_with(|| power_of_two(engine.norm(product)));
            product.iter_mut().for_each(|entry| *entry /= unit);
        });
        estimates.push(lanczos.largest());
        if step >= MIN_STEPS
            && estimates[step] - estimates[step * 3 / 4 - 1] <= SETTLED * estimates[step].abs()
        {
            break;
        }
    }
    lanczos.largest() * unit.unwrap_or(0.0)
}

/// The Lanczos process from a fixed pseudo-random start. It does not reorthogonalise: the loss of
/// orthogonality repeats Ritz values, but does not move the extreme ones.
///
/// To save a pass over memory, it keeps multiples vⱼ of the qⱼ, which are scaled only by powers of
/// two.
pub(crate) struct Lanczos {
    /// vⱼ₋₁, vⱼ and Avⱼ.
    previous: Vector,
    current: Vector,
    product: Vector,
    /// The squared norm of `previous`.
    squares: f64,
    /// The rows of T, as pairs (αⱼ, βⱼ²).
    rows: Vec<(f64, f64)>,
    /// The power of two σⱼ by which vⱼ was multiplied, to keep its norm moderate.
    rescaled: f64,
    is_exhausted: bool,
}

impl Lanczos {
    pub fn new(engine: &mut Engine, n: usize) -> Self {
        let [previous, mut current, product] = [(); 3].map(|()| Vector::zeros(n));
        engine.update([&mut current], |rows, [v]| {
            rows.zip(v).for_each(|(i, v)| *v = noise(i))
        });
        Self {
            previous,
            current,
            product,
            squares: 0.0,
            rows: Vec::new(),
            rescaled: 1.0,
            is_exhausted: engine.comm().total(n) == 0,
        }
    }

    /// One step, where `multiply(engine, v, product)` computes Av. The norm of A must be far from
    /// overflow and underflow.
    pub fn step(
        &mut self,
        engine: &mut Engine,
        multiply: impl FnOnce(&mut Engine, &Vector, &mut Vector),
    ) {
        if self.is_exhausted {
            return;
        }
        multiply(engine, &self.current, &mut self.product);
        let [squares, form] = engine.sweep_vectors(
            &self.product,
            [(&self.current).into()],
            [],
            #[inline(always)]
            |product, [v], []| [v * v, v * product],
        );
        // αⱼ = vⱼᵀAvⱼ / vⱼᵀvⱼ
        let diagonal = form / squares;
        // γⱼ = ‖vⱼ‖² / (σⱼ‖vⱼ₋₁‖²), so that βⱼ² = γⱼ / σⱼ
        let back = if self.rows.is_empty() {
            0.0
        } else {
            squares / self.squares / self.rescaled
        };
        self.rows.push((diagonal, back / self.rescaled));

        // vⱼ₊₁ = σⱼ₊₁(Avⱼ − αⱼvⱼ − γⱼvⱼ₋₁)
        let rescaled = 1.0 / power_of_two(squares.sqrt());
        let [next_squares] = engine.sweep_vectors(
            &self.product,
            [(&self.current).into()],
            [(&mut self.previous).into()],
            #[inline(always)]
            move |product, [v], [next]| {
                *next = rescaled * (product - diagonal * v - back * *next);
                [*next * *next]
            },
        );
        mem::swap(&mut self.previous, &mut self.current);
        (self.squares, self.rescaled) = (squares, rescaled);
        let goes_on = next_squares > BREAKDOWN * diagonal * diagonal;
        self.is_exhausted = !goes_on;
    }

    /// The largest Ritz value, by bisection.
    pub fn largest(&self) -> f64 {
        let diagonal = self.rows.iter().map(|row| row.0.abs()).fold(0.0, f64::max);
        let beside = self.rows.iter().map(|row| row.1).fold(0.0, f64::max);
        let radius = diagonal + 2.0 * beside.sqrt();
        let (mut low, mut high) = (-radius, radius);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            if self.count_below(middle) == self.rows.len() {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// The number of Ritz values at or below `shift`. By Sylvester's law of inertia, that is the
    /// number of negative pivots in the LDLᵀ factorisation of T − `shift`·I.
    fn count_below(&self, shift: f64) -> usize {
        let mut pivot = 1.0;
        let negative = self.rows.iter().filter(|&&(diagonal, beside)| {
            pivot = diagonal - shift - beside / pivot;
            if pivot == 0.0 {
                pivot = -f64::MIN_POSITIVE;
            }
            pivot < 0.0
        });
        negative.count()
    }
}
