//! A starting point from the solutions of earlier right-hand sides.
//!
//! Source: P. F. Fischer, "Projection techniques for iterative solution of Ax = b with successive
//! right-hand sides", Comput. Methods Appl. Mech. Engrg. 163 (1998). The earlier solutions are
//! X = VR, with VᵀÂV = I and R upper triangular. The correction of least objective in their span is
//!
//! ```text
//! dx = −V·Vᵀg
//! ```
//!
//! Givens rotations remove the oldest solution from V and R, as in Austin, Chalmers and Warburton,
//! SIAM J. Sci. Comput. 43 (2021).

use std::{array, mem};

use super::{IterationState, Step, line};
use crate::{
    kernel::{Engine, Reduction, Vector, scalar::dot},
    system::System,
};

/// The most solutions that can be kept.
pub(crate) const MOST_SOLUTIONS: usize = 64;
/// The number of inner products that one pass computes.
const SUMS: usize = 8;
/// Gram-Schmidt is repeated if a vector keeps less than this share of its squared norm.
const REPEAT_BELOW: f64 = 1e-4;
/// A vector that keeps less than this share depends on the others.
const DEPENDENT: f64 = 1e-26;
/// A vector whose Rayleigh quotient is below this share of ‖Â‖ lies mostly in a null space.
const NULL: f64 = 1e-13;

type Coefficients = [f64; MOST_SOLUTIONS];

pub(crate) struct EarlierSolutions {
    /// The columns of V, in the scaling and the order of Â. The first `count` are in use.
    basis: Vec<Vector>,
    count: usize,
    /// The columns of R.
    triangle: Vec<Coefficients>,
    /// The latest solution. It joins V in the next solve, so that a last solve pays only for a copy.
    latest: Vector,
    has_latest: bool,
    /// The scaling that V is in, and whether A has changed since V was orthonormalised.
    factors: Vector,
    is_stale: bool,
}

impl EarlierSolutions {
    pub fn new(n: usize, capacity: usize) -> Self {
        Self {
            basis: (0..capacity).map(|_| Vector::zeros(n)).collect(),
            count: 0,
            triangle: vec![[0.0; MOST_SOLUTIONS]; capacity],
            latest: Vector::zeros(n),
            has_latest: false,
            factors: Vector::zeros(n),
            is_stale: false,
        }
    }

    pub fn note_new_values(&mut self) {
        self.is_stale = true;
    }

    /// Keeps the solution `x`, whose norm is about `size`.
    pub fn keep(&mut self, System { engine, a, .. }: &mut System<'_>, x: &[f64], size: f64) {
        if self.count == 0 {
            engine.copy(a.factors(), &mut self.factors);
            self.is_stale = false;
        } else if self.is_stale {
            return;
        }
        let (factors, centre) = (&a.scaling.factors, a.scaling.centre);
        engine.update([&mut self.latest], |rows, [latest]| {
            for ((entry, x), &factor) in latest.iter_mut().zip(&x[rows.clone()]).zip(&factors[rows])
            {
                *entry = x / size * quotient(centre, factor);
            }
        });
        a.order.enter(engine, &mut self.latest);
        self.has_latest = true;
    }

    /// Moves the `state` from dx = 0 to the least objective in the span of V, if V is not empty.
    pub fn project(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
        scratch: &mut Vector,
    ) -> Option<Step> {
        if mem::take(&mut self.is_stale) {
            self.follow_new_values(system, scratch);
        }
        if mem::take(&mut self.has_latest) {
            self.add_latest(system, scratch);
        }
        let basis = Some(&self.basis[..self.count]).filter(|basis| !basis.is_empty())?;
        let (
            System {
                engine, a, weights, ..
            },
            dx,
        ) = (system, state.dx.take_current());
        let c = inner_products(engine, basis, &state.g);
        subtract(engine, (basis, &c), 1.0, dx);
        let product = a.times(engine, dx);
        let [squared_residual] = engine.sweep(
            product,
            [weights.input()],
            [(&mut state.g).into()],
            #[inline(always)]
            |product, [weight], [g]| {
                *g += product;
                [weight * *g * *g]
            },
        );
        Some(Step::conjugate(1.0, dot(&c, &c), squared_residual))
    }

    fn add_latest(&mut self, system: &mut System<'_>, scratch: &mut Vector) {
        if self.count == self.basis.len() {
            self.remove_oldest(&mut system.engine);
        }
        mem::swap(&mut self.latest, &mut self.basis[self.count]);
        if let Some(column) = self.orthonormalise(system, self.count, scratch) {
            self.triangle[self.count] = column;
            self.count += 1;
        }
    }

    /// Without its first column R is upper Hessenberg, and rotations make it triangular again.
    fn remove_oldest(&mut self, engine: &mut Engine) {
        self.triangle.rotate_left(1);
        self.count -= 1;
        for j in 0..self.count {
            let (upper, lower) = (self.triangle[j][j], self.triangle[j][j + 1]);
            let length = (upper * upper + lower * lower).sqrt();
            let (cos, sin) = (upper / length, lower / length);
            let rotated = move |u: f64, v: f64| (cos * u + sin * v, cos * v - sin * u);
            for column in &mut self.triangle[j..self.count] {
                (column[j], column[j + 1]) = rotated(column[j], column[j + 1]);
            }
            let (before, after) = self.basis.split_at_mut(j + 1);
            engine.update(
                [&mut before[j], &mut after[0]],
                #[inline(always)]
                |_, [u, v]| {
                    u.iter_mut()
                        .zip(v)
                        .for_each(|(u, v)| (*u, *v) = rotated(*u, *v))
                },
            );
        }
    }

    /// Brings V to the new scaling, and factors it as V = V′T. Then X = V′(TR).
    fn follow_new_values(&mut self, system: &mut System<'_>, scratch: &mut Vector) {
        let System { engine, a, .. } = system;
        let (old, new) = (&mut self.factors, a.factors());
        engine.update([old], |rows, [old]| {
            (old.iter_mut().zip(&new[rows])).for_each(|(old, &new)| *old = quotient(*old, new));
        });
        for vector in self.basis[..self.count]
            .iter_mut()
            .chain([&mut self.latest])
        {
            engine.scale(old, vector.into());
        }
        engine.copy(new, old);
        for j in 0..self.count {
            let Some(t) = self.orthonormalise(system, j, scratch) else {
                self.count = j;
                return;
            };
            for column in &mut self.triangle[j..self.count] {
                let entry = mem::take(&mut column[j]);
                column
                    .iter_mut()
                    .zip(&t)
                    .for_each(|(sum, t)| *sum += t * entry);
            }
        }
    }

    /// Makes column `j` of V orthonormal to those before it, by classical Gram-Schmidt. Returns its
    /// old coordinates in the new V, or none if it is of no use.
    fn orthonormalise(
        &mut self,
        system: &mut System<'_>,
        j: usize,
        av: &mut Vector,
    ) -> Option<Coefficients> {
        let (basis, [v, ..]) = self.basis.split_at_mut(j) else {
            return None;
        };
        let (mut column, mut first) = ([0.0; MOST_SOLUTIONS], None);
        for _ in 0..3 {
            let moments = line::moments(system, v, av);
            let least = DEPENDENT * *first.get_or_insert(moments.c1);
            if !(moments.c1.is_normal()
                && moments.c1 > least.max(NULL * system.a.size * moments.c0))
            {
                break;
            }
            let c = inner_products(&mut system.engine, basis, av);
            column.iter_mut().zip(&c).for_each(|(sum, c)| *sum += c);
            let left = moments.c1 - dot(&c, &c);
            if left > REPEAT_BELOW * moments.c1 {
                column[j] = left.sqrt();
                subtract(&mut system.engine, (basis, &c), 1.0 / column[j], v);
                return Some(column);
            }
            subtract(&mut system.engine, (basis, &c), 1.0, v);
        }
        None
    }
}

/// A quotient of scale factors, which is 0 for an eliminated unknown.
#[inline(always)]
fn quotient(numerator: f64, factor: f64) -> f64 {
    if factor > 0.0 {
        numerator / factor
    } else {
        0.0
    }
}

/// Vᵀw.
fn inner_products(engine: &mut Engine, basis: &[Vector], w: &[f64]) -> Coefficients {
    let mut all = [0.0; MOST_SOLUTIONS];
    for (vectors, sums) in basis.chunks(SUMS).zip(all.as_chunks_mut().0) {
        *sums = engine.reduce(
            (w.len(), vectors.len() * w.len()),
            [],
            [Reduction::Sum; SUMS],
            #[inline(always)]
            |rows, []| {
                let mut sums = array::from_fn(|_| 0.0);
                for (sum, v) in sums.iter_mut().zip(vectors) {
                    *sum = dot(&v[rows.clone()], &w[rows.clone()]);
                }
                sums
            },
        );
    }
    all
}

/// w ← `scale`·(w − Vc).
fn subtract(
    engine: &mut Engine,
    (basis, c): (&[Vector], &Coefficients),
    scale: f64,
    w: &mut [f64],
) {
    engine.update(
        [w],
        #[inline(always)]
        |rows, [w]| {
            for (v, c) in basis.iter().zip(c) {
                w.iter_mut()
                    .zip(&v[rows.clone()])
                    .for_each(|(w, v)| *w -= c * v);
            }
            w.iter_mut().for_each(|w| *w *= scale);
        },
    );
}
