//! The iterations of `cg.rs` and `spectral.rs` on eight right-hand sides at once.
//!
//! This is a pseudo-block method, as in Belos (Bavier, Hoemmen, Rajamanickam and Thornquist, Sci.
//! Program. 20, 2012). The columns share each pass over the matrix and the preconditioner, but each
//! has its own α and β, and so takes the steps that it would take alone. A column that has left the
//! block gets α = 0.

use std::{array, mem};

use super::{Step, Stepper, check_curvature, predicted_beta};
use crate::{
    Method,
    kernel::{COLUMNS, Engine, MultiProduct, MultiVector, Row},
    precond::{MultiOutput, MultiPreconditioner},
    step::Moments,
    system::System,
};

/// For each column, whether it is still in the block.
pub(crate) type Active = [bool; COLUMNS];
/// For each column its step, or none if it is not active or has broken down.
pub(crate) type Steps = [Option<Step>; COLUMNS];

pub(crate) struct PseudoBlock {
    dx: MultiVector,
    g: MultiVector,
    /// The direction, which is z = M⁻¹g for a rule.
    p: MultiVector,
    /// Âp during a step. Between solves, its storage holds the columns as separate vectors.
    ap: MultiVector,
    /// M⁻¹Âp, for a rule with a preconditioner.
    preconditioned_ap: MultiVector,
    /// A rule's state for each column. There are none for conjugate gradients.
    steppers: Vec<Stepper<'static>>,
    /// gᵀM⁻¹g for the latest direction of conjugate gradients.
    rho: Row,
    is_first: bool,
}

impl PseudoBlock {
    /// The method must be conjugate gradients, or a built-in rule that needs no current moments.
    /// The system maps the pages of a multivector only if the method uses it.
    pub fn new(n: usize, method: Method, seed: u64) -> Self {
        let [dx, g, p, ap, preconditioned_ap] = [n; 5].map(MultiVector::zeros);
        let steppers = (0..COLUMNS)
            .filter_map(|_| Stepper::of(method, seed))
            .collect();
        Self {
            dx,
            g,
            p,
            ap,
            preconditioned_ap,
            steppers,
            rho: [0.0; COLUMNS],
            is_first: true,
        }
    }

    pub fn has_rule(&self) -> bool {
        !self.steppers.is_empty()
    }

    /// The gradients before [`start`](Self::start), and the corrections after [`finish`](Self::finish).
    pub fn columns(&mut self) -> [&mut [f64]; COLUMNS] {
        self.ap.as_separate()
    }

    /// Begins with the gradients of the first `count` columns.
    pub fn start(&mut self, engine: &mut Engine, count: usize) {
        self.g.interleave(engine, &self.ap.as_separate()[..count]);
        self.steppers.iter_mut().for_each(Stepper::restart);
        self.is_first = true;
    }

    pub fn finish(&mut self, engine: &mut Engine) {
        self.dx.separate(engine, self.ap.as_separate());
    }

    /// The one step with a factor. It leaves Â⁻¹g in dx, which is the negative of the correction.
    pub fn solve_directly(&mut self, engine: &mut Engine, factor: &mut dyn MultiPreconditioner) {
        factor.apply_multi(engine, &self.g, (&mut self.dx).into());
    }

    /// A must be a matrix.
    pub fn step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: Option<&mut (dyn MultiPreconditioner + '_)>,
        active: Active,
    ) -> Steps {
        if self.is_first {
            self.dx.interleave(&mut system.engine, &[]);
        }
        let steps = match (self.has_rule(), preconditioner) {
            (false, None) => self.conjugate_step(system, active),
            (false, Some(m)) => self.preconditioned_conjugate_step(system, m, active),
            (true, None) => self.spectral_step(system, active),
            (true, Some(m)) => self.preconditioned_spectral_step(system, m, active),
        };
        self.is_first = false;
        steps
    }

    /// Computes Âp. Returns pᵀÂp, pᵀp, gᵀp, gᵀÂp and ‖Âp‖².
    fn multiply(&mut self, System { engine, a, .. }: &mut System<'_>) -> [Row; 5] {
        let product = (a.times_multi(&self.p), None);
        engine.sweep_multi(
            product,
            [&self.p, &self.g],
            [&mut self.ap],
            #[inline(always)]
            |at, [p, g], [ap]| {
                *ap = at.product;
                [p * *ap, p * p, g * p, g * *ap, *ap * *ap]
            },
        )
    }

    fn conjugate_step(&mut self, system: &mut System<'_>, active: Active) -> Steps {
        if self.is_first {
            self.p.rows_mut().copy_from_slice(self.g.rows());
        }
        // Here gᵀp = gᵀg, since g is orthogonal to the last direction.
        let [curvature, squared_length, rho, g_ap, squared_ap] = self.multiply(system);
        let alphas = each(active, |j| {
            check_curvature(&system.a, curvature[j], squared_length[j]).ok()?;
            Some(rho[j] / curvature[j])
        });
        let alpha = or_zeros(alphas);
        let beta = or_zeros(array::from_fn(|j| {
            Some(predicted_beta(
                alphas[j]?,
                curvature[j],
                g_ap[j],
                squared_ap[j],
            ))
        }));
        let operands = (MultiProduct::Stored(&self.ap), Some(system.weights.input()));
        let [squared_residual] = system.engine.sweep_multi(
            operands,
            [],
            [&mut self.dx, &mut self.g, &mut self.p],
            #[inline(always)]
            move |ap, [], [dx, g, p]| {
                *dx -= alpha[ap.column] * *p;
                *g -= alpha[ap.column] * ap.product;
                *p = *g + beta[ap.column] * *p;
                [ap.shared * *g * *g]
            },
        );
        array::from_fn(|j| Some(Step::conjugate(alphas[j]?, rho[j], squared_residual[j])))
    }

    fn preconditioned_conjugate_step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut dyn MultiPreconditioner,
        active: Active,
    ) -> Steps {
        let betas = |rho: Row| {
            or_zeros(each(active, |j| {
                (!self.is_first).then(|| rho[j] / self.rho[j])
            }))
        };
        let direction = MultiOutput {
            z: &mut self.p,
            coefficients: Some(&betas),
        };
        let rho = preconditioner.apply_multi(&mut system.engine, &self.g, direction);
        self.rho = rho;
        let product = (system.a.times_multi(&self.p), None);
        let [curvature, squared_length] = system.engine.sweep_multi(
            product,
            [&self.p],
            [&mut self.ap],
            #[inline(always)]
            |at, [p], [ap]| {
                *ap = at.product;
                [p * *ap, p * p]
            },
        );
        let alphas = each(active, |j| {
            check_curvature(&system.a, curvature[j], squared_length[j]).ok()?;
            (rho[j] > 0.0).then(|| rho[j] / curvature[j])
        });
        let alpha = or_zeros(alphas);
        let operands = (MultiProduct::Stored(&self.ap), Some(system.weights.input()));
        let [squared_residual] = system.engine.sweep_multi(
            operands,
            [&self.p],
            [&mut self.dx, &mut self.g],
            #[inline(always)]
            move |ap, [p], [dx, g]| {
                *dx -= alpha[ap.column] * p;
                *g -= alpha[ap.column] * ap.product;
                [ap.shared * *g * *g]
            },
        );
        array::from_fn(|j| Some(Step::conjugate(alphas[j]?, rho[j], squared_residual[j])))
    }

    /// The fused step, in one pass. Only the first α needs a product of its own.
    fn spectral_step(&mut self, system: &mut System<'_>, active: Active) -> Steps {
        let first = self.is_first.then(|| {
            self.p.rows_mut().copy_from_slice(self.g.rows());
            self.multiply(system)
        });
        let alphas = each(active, |j| match first {
            Some([c1, c0, _, _, c2]) => self.steppers[j].alpha(moments([c0, c1, c2], j)).ok(),
            None => self.steppers[j].early_alpha().ok()?,
        });
        let alpha = or_zeros(alphas);
        let operands = (system.a.times_multi(&self.g), Some(system.weights.input()));
        let [c0, c1, c2, squared_residual] = system.engine.sweep_multi(
            operands,
            [&self.g],
            [&mut self.dx, &mut self.p],
            #[inline(always)]
            move |at, [g], [x, next_g]| {
                let (alpha, w) = (alpha[at.column], at.product);
                *x -= alpha * g;
                *next_g = g - alpha * w;
                [g * g, g * w, w * w, at.shared * *next_g * *next_g]
            },
        );
        mem::swap(&mut self.g, &mut self.p);
        array::from_fn(|j| {
            check_curvature(&system.a, c1[j], c0[j]).ok()?;
            Some(self.steppers[j].finish_step(
                alphas[j]?,
                moments([c0, c1, c2], j),
                squared_residual[j],
            ))
        })
    }

    fn preconditioned_spectral_step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &mut dyn MultiPreconditioner,
        active: Active,
    ) -> Steps {
        if self.is_first {
            preconditioner.apply_multi(&mut system.engine, &self.g, (&mut self.p).into());
        }
        let [c1, squared_length, c0, ..] = self.multiply(system);
        let c2 = preconditioner.apply_multi(
            &mut system.engine,
            &self.ap,
            (&mut self.preconditioned_ap).into(),
        );
        let alphas = each(active, |j| {
            check_curvature(&system.a, c1[j], squared_length[j]).ok()?;
            (c0[j] > 0.0 && c2[j] > 0.0).then_some(())?;
            self.steppers[j].alpha(moments([c0, c1, c2], j)).ok()
        });
        let alpha = or_zeros(alphas);
        let operands = (MultiProduct::Stored(&self.ap), Some(system.weights.input()));
        let [squared_residual] = system.engine.sweep_multi(
            operands,
            [&self.preconditioned_ap],
            [&mut self.dx, &mut self.g, &mut self.p],
            #[inline(always)]
            move |w, [preconditioned_w], [x, g, z]| {
                *x -= alpha[w.column] * *z;
                *g -= alpha[w.column] * w.product;
                *z -= alpha[w.column] * preconditioned_w;
                [w.shared * *g * *g]
            },
        );
        array::from_fn(|j| {
            Some(self.steppers[j].finish_step(
                alphas[j]?,
                moments([c0, c1, c2], j),
                squared_residual[j],
            ))
        })
    }
}

/// The `value` of each active column.
fn each(active: Active, mut value: impl FnMut(usize) -> Option<f64>) -> [Option<f64>; COLUMNS] {
    array::from_fn(|column| active[column].then(|| value(column))?)
}

fn or_zeros(values: [Option<f64>; COLUMNS]) -> Row {
    values.map(|value| value.unwrap_or(0.0))
}

fn moments(sums: [Row; 3], column: usize) -> Moments {
    let [c0, c1, c2] = sums.map(|sum| sum[column]);
    Moments { c0, c1, c2 }
}
