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

use super::{
    point::{Point, WORK, dot_with, secant_change},
    terms::{Terms, tile},
};
use crate::kernel::{Engine, Reduction::Sum, Vector, scalar::dot};

const PAIRS: usize = 8;

struct Pair {
    s: Vector,
    y: Vector,
    /// sⱼᵀy and yⱼᵀM⁻¹y, for this pair j and those that are 1, 2, … steps older.
    products: [[f64; 2]; PAIRS],
    /// sᵀq and yᵀM⁻¹q.
    with_gradient: [f64; 2],
}

pub(super) struct Lbfgs {
    /// The newest comes first. Only the first `len` are valid.
    pairs: [Pair; PAIRS],
    len: usize,
}

impl Lbfgs {
    pub fn new(n: usize) -> Self {
        let pair = |_| Pair {
            s: Vector::zeros(n),
            y: Vector::zeros(n),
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

    /// Adds the step between two points, for which sᵀy must be positive.
    pub fn add(&mut self, engine: &mut Engine, terms: &Terms<'_>, from: &Point, to: &Point) {
        self.pairs.rotate_right(1);
        self.len = PAIRS.min(self.len + 1);
        let (newest, older) = self.pairs[..self.len]
            .split_first_mut()
            .expect("it has a pair");
        let sums = engine.reduce(
            (to.x.len(), (WORK + older.len()) * to.x.len()),
            [&mut newest.s, &mut newest.y],
            [Sum; 4 * PAIRS],
            #[inline(always)]
            |rows, [s, y]| {
                let (len, term, inverse) =
                    (rows.len(), terms.on(&rows), terms.inverse_metric.on(&rows));
                let (x, g) = (&to.x[rows.start..][..len], &to.g[rows.start..][..len]);
                let (old_x, old_g) = (&from.x[rows.start..][..len], &from.g[rows.start..][..len]);
                let (s, y) = (&mut s[..len], &mut y[..len]);
                for i in 0..len {
                    s[i] = x[i] - old_x[i];
                    y[i] = secant_change(s[i], g[i] - old_g[i]);
                }
                let q = &tile(
                    len,
                    #[inline(always)]
                    |i| term(i).least_subgradient(x[i], g[i]),
                )[..len];
                let scaled_y = &tile(
                    len,
                    #[inline(always)]
                    |i| inverse[i] * y[i],
                )[..len];
                let scaled_q = &tile(
                    len,
                    #[inline(always)]
                    |i| inverse[i] * q[i],
                )[..len];
                let mut sums = [0.0; 4 * PAIRS];
                for (age, sums) in sums.as_chunks_mut().0[..=older.len()]
                    .iter_mut()
                    .enumerate()
                {
                    let (own_s, own_y) = match age.checked_sub(1) {
                        Some(k) => (&older[k].s[rows.clone()], &older[k].y[rows.clone()]),
                        None => (&*s, &*y),
                    };
                    *sums = [
                        dot(own_s, y),
                        dot(own_y, scaled_y),
                        dot(own_s, q),
                        dot(own_y, scaled_q),
                    ];
                }
                sums
            },
        );
        for (age, &[sy, yy, sq, yq]) in sums.as_chunks().0.iter().enumerate() {
            self.pairs[0].products[age] = [sy, yy];
            self.pairs[age].with_gradient = [sq, yq];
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
                    let (s, y) = (&pair.s[rows.start..][..len], &pair.y[rows.start..][..len]);
                    for i in 0..len {
                        r[i] -= a * y[i];
                        to[i] += c * s[i];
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
