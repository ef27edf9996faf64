//! What `auto` does under bounds: projected steps find the active set, and conjugate gradients
//! then minimise over the free variables.
//!
//! Conjugate gradients ignore the bounds of the free variables. They go on until the free gradient
//! is small beside the signs of a wrong active set: bounds overstepped, and held variables that want
//! to leave. Then y is projected back into the box, and the projected steps resume.

use super::{
    bounds::{Bounds, clamp, is_held, projected},
    cg::predicted_beta,
    projected::Projected,
    space::{Breakdown, Space, Step},
    spectral::Stepper,
};
use crate::kernel::Product;

/// The fewest projected steps between two runs of conjugate gradients.
const LEAST_PATIENCE: usize = 4;
/// A shorter run shows that the active set had not settled.
const USEFUL_RUN: usize = 8;

/// A run ends when the squared signs of a wrong active set reach this multiple of the squared free
/// gradient. A restart loses all directions, so it pays to be well above 1.
const OUTWEIGHS: f64 = 30.0;

pub(super) struct FaceSearch {
    projected: Projected,
    /// Projected steps to take before the next run.
    patience: usize,
    /// Steps in the current phase.
    steps: usize,
    on_face: bool,
    face_is_wrong: bool,
    /// The change of the objective over the current run.
    gain: f64,
}

impl FaceSearch {
    pub fn new() -> Self {
        Self {
            projected: Projected::default(),
            patience: LEAST_PATIENCE,
            steps: 0,
            on_face: false,
            face_is_wrong: false,
            gain: 0.0,
        }
    }

    /// Whether the last step was one of conjugate gradients.
    pub fn on_face(&self) -> bool {
        self.on_face
    }

    pub fn step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        stepper: &mut Stepper<'_>,
        fresh: bool,
    ) -> Result<Step, Breakdown> {
        let mut projection_change = 0.0;
        if fresh {
            (self.on_face, self.steps) = (false, 0);
        } else if !self.on_face && self.steps >= self.patience {
            enter_face(space, bounds);
            (self.on_face, self.face_is_wrong, self.steps, self.gain) = (true, false, 0, 0.0);
        }
        if self.on_face && !self.face_is_wrong {
            match self.conjugate_step(space, bounds) {
                // The projected steps can follow a flat direction to its bound.
                Err(Breakdown::Flat) => {}
                step => return step,
            }
        }
        if self.on_face {
            projection_change = return_to_box(space, bounds);
            let was_useful = self.steps >= USEFUL_RUN && self.gain + projection_change < 0.0;
            self.patience = if was_useful {
                LEAST_PATIENCE
            } else {
                2 * self.patience
            };
            (self.on_face, self.steps) = (false, 0);
        }
        let step = self
            .projected
            .step(space, bounds, stepper, self.steps == 0)?;
        self.steps += 1;
        Ok(Step {
            objective_change: step.objective_change + projection_change,
            ..step
        })
    }

    /// As in the plain loop, with `z` as the mask of the free variables.
    fn conjugate_step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
    ) -> Result<Step, Breakdown> {
        let Space {
            engine,
            system,
            scaling,
            g,
            p,
            w,
            z,
            ..
        } = space;
        let product = system.times(engine, scaling, p);
        let [curvature, squared_length, rho, gw, ww] = engine.sweep(
            product,
            [(&*p).into(), (&*g).into(), (&*z).into()],
            [w.into()],
            #[inline(always)]
            |product, [p, g, free], [w]| {
                *w = product;
                let (g, product) = (free * g, free * product);
                [p * product, p * p, g * g, g * product, product * product]
            },
        );
        space.ensure_curved(curvature, squared_length)?;
        if curvature < f64::EPSILON * squared_length {
            return Err(Breakdown::Flat);
        }

        let alpha = rho / curvature;
        let beta = predicted_beta(alpha, curvature, gw, ww);
        let Space {
            engine,
            scaling,
            y,
            g,
            p,
            w,
            z,
            ..
        } = space;
        let [squared_residual, free_part, wrong_part] = engine.sweep(
            Product::Stored(w),
            [
                (&*z).into(),
                (&bounds.y_lower).into(),
                (&bounds.y_upper).into(),
                scaling.weights(),
            ],
            [y.output(), g.into(), p.into()],
            #[inline(always)]
            move |w, [free, lower, upper, weight], [y, g, p]| {
                *y -= alpha * *p;
                *g -= alpha * w;
                let free_g = free * *g;
                *p = free_g + beta * *p;
                let wrong =
                    projected(*g - free_g, *y, lower, upper) + (*y - clamp(*y, lower, upper));
                [
                    weight * (free_g * free_g + wrong * wrong),
                    free_g * free_g,
                    wrong * wrong,
                ]
            },
        );
        let objective_change = -0.5 * alpha * rho;
        self.face_is_wrong = wrong_part >= OUTWEIGHS * free_part;
        self.steps += 1;
        self.gain += objective_change;
        Ok(Step {
            squared_residual,
            objective_change,
            alpha,
            secant_steps: None,
        })
    }
}

/// Marks the free variables in `z`, and makes their gradient the direction.
fn enter_face(space: &mut Space<'_>, bounds: &Bounds) {
    let Space {
        engine, y, g, p, z, ..
    } = space;
    engine.sweep(
        Product::Stored(g),
        [
            y.current().into(),
            (&bounds.y_lower).into(),
            (&bounds.y_upper).into(),
        ],
        [z.into(), p.into()],
        #[inline(always)]
        |g, [y, lower, upper], [free, p]| {
            *free = if is_held(g, y, lower, upper) {
                0.0
            } else {
                1.0
            };
            *p = *free * g;
            []
        },
    );
}

/// Projects y into the box and updates g. Returns the change of the objective.
fn return_to_box(space: &mut Space<'_>, bounds: &Bounds) -> f64 {
    let Space {
        engine,
        system,
        scaling,
        y,
        g,
        p,
        ..
    } = space;
    let [slope, distance] = engine.sweep(
        Product::Stored(g),
        [(&bounds.y_lower).into(), (&bounds.y_upper).into()],
        [y.output(), p.into()],
        #[inline(always)]
        |g, [lower, upper], [y, p]| {
            let inside = clamp(*y, lower, upper);
            (*p, *y) = (inside - *y, inside);
            [g * *p, p.abs()]
        },
    );
    if distance == 0.0 {
        return 0.0;
    }
    let product = system.times(engine, scaling, p);
    let [curvature] = engine.sweep(
        product,
        [(&*p).into()],
        [g.into()],
        #[inline(always)]
        |product, [p], [g]| {
            *g += product;
            [p * product]
        },
    );
    slope + 0.5 * curvature
}
