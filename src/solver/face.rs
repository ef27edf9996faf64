//! What `auto` does under bounds: projected steps find the active set, and conjugate gradients
//! then minimise over the free variables, with multigrid once that pays.
//!
//! Conjugate gradients ignore the bounds of the free variables. They go on until the free gradient
//! is small beside the signs of a wrong active set: bounds overstepped, and held variables that want
//! to leave. Then y is projected back into the box, and the projected steps resume.

use super::{
    bounds::{Bounds, clamp, is_held, projected},
    cg::predicted_beta,
    face_amg::FaceAmg,
    projected::Projected,
    space::{Breakdown, Space, Step},
    spectral::Stepper,
};
use crate::kernel::Product;

/// The fewest projected steps between two runs of conjugate gradients. Each moves the edge of the
/// active set by about one neighbour, and beside multigrid's steps they are cheap.
const LEAST_PATIENCE: usize = 4;
const LEAST_PATIENCE_WITH_AMG: usize = 12;
/// Without multigrid, a shorter run shows that the active set had not settled.
const USEFUL_RUN: usize = 8;

/// A run ends when the squared signs of a wrong active set reach this multiple of the squared free
/// gradient. A restart loses all directions, so it pays to be well above 1, unless multigrid makes
/// them matter little.
const OUTWEIGHS: f64 = 30.0;
const OUTWEIGHS_WITH_AMG: f64 = 1.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Projected,
    Conjugate,
    Multigrid,
}

pub(super) struct FaceSearch {
    projected: Projected,
    /// Projected steps to take before the next run.
    patience: usize,
    /// Steps in the current phase.
    steps: usize,
    phase: Phase,
    /// Multigrid stops short at a null vector, so the next run is left to Jacobi, which follows it.
    met_null: bool,
    face_is_wrong: bool,
    /// The change of the objective over the current run.
    gain: f64,
    /// gᵀM⁻¹g of the last direction with multigrid, or infinity at the start of a run.
    rho: f64,
}

impl FaceSearch {
    pub fn new() -> Self {
        Self {
            projected: Projected::default(),
            patience: LEAST_PATIENCE,
            steps: 0,
            phase: Phase::Projected,
            met_null: false,
            face_is_wrong: false,
            gain: 0.0,
            rho: f64::INFINITY,
        }
    }

    /// That of the last step.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        stepper: &mut Stepper<'_>,
        mut amg: Option<&mut FaceAmg>,
        fresh: bool,
    ) -> Result<Step, Breakdown> {
        if fresh {
            (self.phase, self.steps) = (Phase::Projected, 0);
        } else if self.phase == Phase::Projected && self.steps >= self.patience {
            self.start_run(space, bounds, amg.as_deref_mut());
        }
        if self.phase != Phase::Projected && !self.face_is_wrong {
            let step = match amg.filter(|_| self.phase == Phase::Multigrid) {
                Some(amg) => self.multigrid_step(space, bounds, amg),
                None => self.plain_step(space, bounds),
            };
            match step {
                // The projected steps can follow a flat direction to its bound.
                Err(Breakdown::Flat) => self.met_null = self.phase == Phase::Multigrid,
                step => {
                    let step = step?;
                    self.steps += 1;
                    self.gain += step.objective_change;
                    return Ok(step);
                }
            }
        }
        let projection_change = match self.phase {
            Phase::Projected => 0.0,
            _ => self.end_run(space, bounds),
        };
        let step = self
            .projected
            .step(space, bounds, stepper, self.steps == 0)?;
        self.steps += 1;
        Ok(Step {
            objective_change: step.objective_change + projection_change,
            ..step
        })
    }

    fn start_run(&mut self, space: &mut Space<'_>, bounds: &Bounds, amg: Option<&mut FaceAmg>) {
        enter_face(space, bounds);
        let has_amg = !self.met_null && amg.is_some_and(|amg| amg.enter(space));
        self.phase = if has_amg {
            Phase::Multigrid
        } else {
            Phase::Conjugate
        };
        (self.face_is_wrong, self.met_null) = (false, false);
        (self.steps, self.gain, self.rho) = (0, 0.0, f64::INFINITY);
    }

    /// Returns the change of the objective.
    fn end_run(&mut self, space: &mut Space<'_>, bounds: &Bounds) -> f64 {
        let change = return_to_box(space, bounds);
        self.patience = match self.gain + change < 0.0 {
            true if self.phase == Phase::Multigrid => LEAST_PATIENCE_WITH_AMG,
            true if self.steps >= USEFUL_RUN => LEAST_PATIENCE,
            _ => 2 * self.patience,
        };
        (self.phase, self.steps) = (Phase::Projected, 0);
        change
    }

    fn multigrid_step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        amg: &mut FaceAmg,
    ) -> Result<Step, Breakdown> {
        let rho = amg.conjugate(space, self.rho).filter(|&rho| rho > 0.0);
        self.rho = rho.ok_or(Breakdown::Flat)?;
        let [curvature, squared_length] = space.multiply_direction();
        ensure_well_curved(space, curvature, squared_length)?;

        let alpha = self.rho / curvature;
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
        let [lower, upper] = bounds.room();
        let [squared_residual, free_part, wrong_part] = engine.sweep(
            Product::Stored(w),
            [(&*p).into(), (&*z).into(), lower, upper, scaling.weights()],
            [y.output(), g.into(), (&mut amg.free_gradient).into()],
            #[inline(always)]
            move |w, [p, free, lower, upper, weight], [y, g, free_g]| {
                *y -= alpha * p;
                *g -= alpha * w;
                *free_g = free * *g;
                squared_parts(*y, *g, *free_g, [lower, upper], weight)
            },
        );
        self.face_is_wrong = wrong_part >= OUTWEIGHS_WITH_AMG * free_part || amg.is_overdue();
        Ok(Step::conjugate(alpha, self.rho, squared_residual))
    }

    /// As in the plain loop, with `z` as the mask of the free variables.
    fn plain_step(&mut self, space: &mut Space<'_>, bounds: &Bounds) -> Result<Step, Breakdown> {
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
        ensure_well_curved(space, curvature, squared_length)?;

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
        let [lower, upper] = bounds.room();
        let [squared_residual, free_part, wrong_part] = engine.sweep(
            Product::Stored(w),
            [(&*z).into(), lower, upper, scaling.weights()],
            [y.output(), g.into(), p.into()],
            #[inline(always)]
            move |w, [free, lower, upper, weight], [y, g, p]| {
                *y -= alpha * *p;
                *g -= alpha * w;
                let free_g = free * *g;
                *p = free_g + beta * *p;
                squared_parts(*y, *g, free_g, [lower, upper], weight)
            },
        );
        self.face_is_wrong = wrong_part >= OUTWEIGHS * free_part;
        Ok(Step::conjugate(alpha, rho, squared_residual))
    }
}

fn ensure_well_curved(
    space: &Space<'_>,
    curvature: f64,
    squared_length: f64,
) -> Result<(), Breakdown> {
    space.ensure_curved(curvature, squared_length)?;
    if curvature < f64::EPSILON * squared_length {
        return Err(Breakdown::Flat);
    }
    Ok(())
}

/// One variable's share of the squared residual, free gradient, and signs of a wrong active set.
#[inline(always)]
fn squared_parts(y: f64, g: f64, free_g: f64, [lower, upper]: [f64; 2], weight: f64) -> [f64; 3] {
    let wrong = projected(g - free_g, y, lower, upper) + (y - clamp(y, lower, upper));
    let (free, wrong) = (free_g * free_g, wrong * wrong);
    [weight * (free + wrong), free, wrong]
}

/// Marks the free variables in `z`, and makes their gradient the direction.
fn enter_face(space: &mut Space<'_>, bounds: &Bounds) {
    let Space {
        engine, y, g, p, z, ..
    } = space;
    let [lower, upper] = bounds.room();
    engine.sweep(
        Product::Stored(g),
        [y.current().into(), lower, upper],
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
        bounds.room(),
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
