//! The limited-memory BFGS direction of Nocedal, Math. Comp. 35 (1980), started from the spectral
//! step γ = BB2. With the pairs (sᵢ, yᵢ) and the least subgradient q:
//!
//! ```text
//! newest to oldest:  aᵢ = sᵢᵀ(q − Σ_{j>i} aⱼyⱼ) / sᵢᵀyᵢ
//!                    r  = γM⁻¹(q − Σ aⱼyⱼ)
//! oldest to newest:  bᵢ = yᵢᵀ(r + Σ_{j<i} (aⱼ − bⱼ)sⱼ) / sᵢᵀyᵢ
//!                    d  = −r − Σ (aᵢ − bᵢ)sᵢ
//! ```
//!
//! Both loops run on stored inner products, as in Chen, Wang and Zhou, "Large-scale L-BFGS using
//! MapReduce" (2014), so a step passes over the pairs only twice. The step is cut off at the bounds
//! and at zero, as in Andrew and Gao, "Scalable training of L1-regularized log-linear models" (2007).
//!
//! Reading the pairs is most of the work, so they are stored in single precision. All products are
//! those of the rounded pairs, which keeps the direction one of descent.

use std::ops::Range;

use super::{
    point::{Point, WORK, dot_with, secant_change},
    terms::{Terms, tile},
};
use crate::kernel::{
    Engine,
    Reduction::Sum,
    TILE, Vector,
    scalar::{dots_of_single, power_of_two},
};

const PAIRS: usize = 8;
/// The largest entry of a stored vector is about this, which leaves room for very small ones.
const LARGEST_STORED: f64 = (1_u64 << 60) as f64;

struct Pair {
    /// Each tile holds its entries of s and then those of y, as multiples of their `units`.
    words: Vector,
    units: [f64; 2],
    /// sⱼᵀy and yⱼᵀM⁻¹y, for this pair j and those that are 1, 2, … steps older.
    products: [[f64; 2]; PAIRS],
    /// sᵀq and yᵀM⁻¹q.
    with_gradient: [f64; 2],
}

impl Pair {
    #[inline(always)]
    fn on(&self, rows: &Range<usize>) -> (&[f32], &[f32]) {
        bytemuck::cast_slice(&self.words[rows.clone()]).split_at(rows.len())
    }
}

pub(super) struct Lbfgs {
    /// The newest comes first. Only the first `len` are valid.
    pairs: [Pair; PAIRS],
    len: usize,
}

impl Lbfgs {
    pub fn new(n: usize) -> Self {
        let pair = |_| Pair {
            words: Vector::zeros(n),
            units: [1.0; 2],
            products: [[0.0; 2]; PAIRS],
            with_gradient: [0.0; 2],
        };
        Self {
            pairs: std::array::from_fn(pair),
            len: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds the step between two points, for which sᵀy must be positive. `sizes` are ‖s‖∞ and ‖y‖∞.
    pub fn add(
        &mut self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        [from, to]: [&Point; 2],
        sizes: [f64; 2],
    ) {
        self.pairs.rotate_right(1);
        self.len = PAIRS.min(self.len + 1);
        let (newest, older) = self.pairs[..self.len]
            .split_first_mut()
            .expect("it has a pair");
        newest.units = sizes.map(|size| power_of_two(size / LARGEST_STORED));
        let ([per_s, per_y], y_unit) = (newest.units.map(f64::recip), newest.units[1]);
        let sums = engine.reduce(
            (to.x.len(), (WORK + older.len()) * to.x.len()),
            [&mut newest.words],
            [Sum; 4 * PAIRS],
            #[inline(always)]
            |rows, [words]| {
                let (len, term, inverse) =
                    (rows.len(), terms.on(&rows), terms.inverse_metric.on(&rows));
                let (x, g) = (&to.x[rows.start..][..len], &to.g[rows.start..][..len]);
                let (old_x, old_g) = (&from.x[rows.start..][..len], &from.g[rows.start..][..len]);
                let (own_s, own_y) = bytemuck::cast_slice_mut::<_, f32>(words).split_at_mut(len);
                let mut scratch = [[0.0; TILE]; 4];
                let [y, q, scaled_y, scaled_q] = &mut scratch;
                let (y, q, own_y) = (&mut y[..len], &mut q[..len], &mut own_y[..len]);
                let (scaled_y, scaled_q) = (&mut scaled_y[..len], &mut scaled_q[..len]);
                for i in 0..len {
                    let s = x[i] - old_x[i];
                    own_s[i] = (s * per_s) as f32;
                    own_y[i] = (secant_change(s, g[i] - old_g[i]) * per_y) as f32;
                }
                for i in 0..len {
                    (y[i], q[i]) = (
                        f64::from(own_y[i]) * y_unit,
                        term(i).least_subgradient(x[i], g[i]),
                    );
                    (scaled_y[i], scaled_q[i]) = (inverse[i] * y[i], inverse[i] * q[i]);
                }
                let mut sums = [0.0; 4 * PAIRS];
                for age in 0..=older.len() {
                    let (s, y_then) = match age.checked_sub(1) {
                        Some(k) => older[k].on(&rows),
                        None => (&*own_s, &*own_y),
                    };
                    let [sy, sq] = dots_of_single(s, [y, q]);
                    let [yy, yq] = dots_of_single(y_then, [scaled_y, scaled_q]);
                    sums.as_chunks_mut().0[age] = [sy, yy, sq, yq];
                }
                sums
            },
        );
        for (age, &[sy, yy, sq, yq]) in sums.as_chunks().0.iter().enumerate() {
            let [s_unit, y_unit] = self.pairs[age].units;
            self.pairs[0].products[age] = [sy * s_unit, yy * y_unit];
            self.pairs[age].with_gradient = [sq * s_unit, yq * y_unit];
        }
    }

    /// γ, and for each pair the coefficients aᵢ and aᵢ − bᵢ.
    fn coefficients(&self) -> (f64, [f64; PAIRS], [f64; PAIRS]) {
        let products = |i: usize, j: usize| self.pairs[i.min(j)].products[i.abs_diff(j)];
        let (gamma, mut a, mut c) = (
            products(0, 0)[0] / products(0, 0)[1],
            [0.0; PAIRS],
            [0.0; PAIRS],
        );
        for i in 0..self.len {
            let newer: f64 = (0..i).map(|j| a[j] * products(i, j)[0]).sum();
            a[i] = (self.pairs[i].with_gradient[0] - newer) / products(i, i)[0];
        }
        for i in (0..self.len).rev() {
            let all: f64 = (0..self.len).map(|j| a[j] * products(i, j)[1]).sum();
            let older: f64 = (i + 1..self.len).map(|j| c[j] * products(i, j)[0]).sum();
            c[i] =
                a[i] - (gamma * (self.pairs[i].with_gradient[1] - all) + older) / products(i, i)[0];
        }
        (gamma, a, c)
    }

    /// Sets `to` to the step `length`·d from a point. Returns the change of the objective to first
    /// order, which cutting the step off may have made positive.
    pub fn step(
        &self,
        engine: &mut Engine,
        terms: &Terms<'_>,
        from: &Point,
        length: f64,
        to: &mut Vector,
    ) -> f64 {
        let (gamma, a, c) = self.coefficients();
        let [slope] = engine.reduce(
            (from.x.len(), (WORK + self.len) * from.x.len()),
            [to],
            [Sum],
            #[inline(always)]
            |rows, [to]| {
                let (len, term, inverse) =
                    (rows.len(), terms.on(&rows), terms.inverse_metric.on(&rows));
                let (x, g, to) = (
                    &from.x[rows.start..][..len],
                    &from.g[rows.start..][..len],
                    &mut to[..len],
                );
                let r = &mut tile(
                    len,
                    #[inline(always)]
                    |i| term(i).least_subgradient(x[i], g[i]),
                )[..len];
                to.fill(0.0);
                for ((pair, a), c) in self.pairs[..self.len].iter().zip(a).zip(c) {
                    let ((s, y), c, a) = (pair.on(&rows), c * pair.units[0], a * pair.units[1]);
                    let (s, y) = (&s[..len], &y[..len]);
                    for i in 0..len {
                        r[i] -= a * f64::from(y[i]);
                        to[i] += c * f64::from(s[i]);
                    }
                }
                for i in 0..len {
                    let d = -(gamma * inverse[i] * r[i] + to[i]);
                    to[i] = term(i).step_within_orthant(x[i], g[i], length * d);
                }
                let penalty = dot_with(
                    terms.l1.on(&rows),
                    #[inline(always)]
                    |i| to[i].abs() - x[i].abs(),
                );
                [penalty
                    + dot_with(
                        g,
                        #[inline(always)]
                        |i| to[i] - x[i],
                    )]
            },
        );
        slope
    }
}
