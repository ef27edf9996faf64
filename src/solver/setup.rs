//! Turns options into a ready solver, and keeps its parts consistent when one of them changes.

use std::time::Duration;

use super::{
    Options, Solver,
    auto::{Chooser, Outlook},
    bounds::Bounds,
    face::FaceAmg,
    space::{Correction, Space},
    spectral::Stepper,
    system::{Scaled, System, prepare},
};
use crate::{
    Error, Method, Precond,
    error::ensure_memory,
    kernel::{Engine, Packed, Running, Vector},
    operator::Source,
    precond::{Inverse, ScaledMatrix},
    step::StepRule,
};

/// The vectors of a solver without bounds, those of its scaling included.
const VECTORS: usize = 10;
/// The most that bounds add, those of multigrid's face included.
const BOUNDS_VECTORS: usize = 7;

impl<'a> Solver<'a> {
    pub(super) fn set_up(mut source: Source<'a>, options: &Options) -> Result<Self, Error> {
        options.validate()?;
        let _running = Running::enter();
        let precond = first_precond(options.precond, &source)?;
        let (n, nnz) = match &source {
            Source::Matrix(matrix) => (matrix.dim(), matrix.nnz()),
            Source::Operator(operator) => (operator.dim(), 0),
        };
        ensure_memory(
            n.saturating_mul(VECTORS * size_of::<f64>())
                .saturating_add(Packed::most_bytes(nnz)),
        )?;
        let mut engine = Engine::new(options.kernel, options.threads, n, nnz)?;
        let [mut g, mut w, p, z, kept, y, other_y] = engine.zeros(n);
        let (scaling, scaled) = prepare(
            &mut engine,
            &mut source,
            precond != Precond::None,
            [&mut g, &mut w],
        )?;
        let system = System {
            source,
            scaled,
            matvecs: 0,
        };
        let inverse = match system.matrix(&scaling) {
            Some(a) => Inverse::build(precond, &mut engine, a, None)?,
            None => None,
        };
        Ok(Self {
            space: Space {
                engine,
                system,
                scaling,
                inverse,
                y: Correction::new(y, other_y),
                g,
                p,
                w,
                z,
                origin: Vector::zeros(0),
            },
            options: options.clone(),
            stepper: options.method.rule(options.seed).map(Stepper::built_in),
            precond,
            chooser: Chooser::default(),
            bounds: None,
            face_amg: None,
            has_multipliers: false,
            kept,
            setup_time: Duration::ZERO,
        })
    }

    /// Redoes what depends on the values of A. After an error nothing has changed.
    pub(super) fn repeat_set_up(&mut self) -> Result<(), Error> {
        let _running = Running::enter();
        let Space {
            engine,
            system,
            scaling,
            inverse,
            g,
            w,
            ..
        } = &mut self.space;
        ensure_memory(Packed::most_bytes(system.nnz()))?;
        let (new_scaling, scaled) = prepare(engine, &mut system.source, scaling.is_jacobi, [g, w])?;
        if let (Source::Matrix(matrix), Scaled::Packed(packed)) = (&system.source, &scaled) {
            let a = ScaledMatrix {
                rows: matrix.rows(),
                factors: &new_scaling.factors,
                packed,
            };
            if let Some(rebuilt) = Inverse::build(self.precond, engine, a, inverse.as_ref())? {
                *inverse = Some(rebuilt);
            }
        }
        (*scaling, system.scaled) = (new_scaling, scaled);
        self.face_amg.iter_mut().for_each(FaceAmg::forget);
        Ok(())
    }

    /// Adds or removes the box, and changes what `auto` stands for to match.
    pub(super) fn set_bounded(&mut self, bounded: bool) -> Result<(), Error> {
        if bounded {
            ensure_diagonal(self.options.precond)?;
            if !self.chooses_method() {
                ensure_projectable(self.options.method, self.stepper.as_ref().map(|s| &*s.rule))?;
            }
            ensure_memory(BOUNDS_VECTORS * size_of::<f64>() * self.dim())?;
            if self.space.inverse.take().is_some() {
                self.precond = Precond::Jacobi;
            }
        }
        self.bounds = bounded.then(Bounds::new);
        self.space.origin = Vector::zeros(if bounded { self.dim() } else { 0 });
        (self.face_amg, self.chooser) = (None, Chooser::default());
        if self.chooses_method() {
            self.stepper = self.method().rule(self.options.seed).map(Stepper::built_in);
        }
        Ok(())
    }

    pub(super) fn chooses_method(&self) -> bool {
        self.options.method == Method::AUTO
    }

    pub(super) fn chooses_precond(&self) -> bool {
        // Under bounds only conjugate gradients can use one, and only `auto` runs them.
        self.options.precond == Precond::Auto && (self.bounds.is_none() || self.chooses_method())
    }

    /// The method that a solve starts with.
    pub(super) fn method(&self) -> Method {
        match (self.chooses_method(), &self.bounds) {
            (false, _) => self.options.method,
            (true, None) => Method::CG,
            (true, Some(_)) => Method::under_bounds(),
        }
    }

    pub(super) fn better_precond(&mut self, outlook: Outlook) -> Option<Precond> {
        let Space {
            system,
            scaling,
            inverse,
            ..
        } = &self.space;
        let a = system.matrix(scaling).filter(|_| self.chooses_precond())?;
        if self.bounds.is_some() {
            return self.chooser.propose_for_faces(a, outlook);
        }
        self.chooser
            .propose(a, inverse.as_ref().map_or(0, Inverse::work), outlook)
    }

    /// Changes the preconditioner for `auto`. Short of memory, it goes on with Jacobi.
    pub(super) fn switch_to(&mut self, precond: Precond) {
        let Space {
            engine,
            system,
            scaling,
            inverse,
            ..
        } = &mut self.space;
        self.chooser.tried(precond);
        if self.bounds.is_some() {
            self.face_amg = Some(FaceAmg::new(self.kept.len()));
            return;
        }
        *inverse = None;
        *inverse = system
            .matrix(scaling)
            .and_then(|a| Inverse::build(precond, engine, a, None).ok()?);
        self.precond = if inverse.is_some() {
            precond
        } else {
            Precond::Jacobi
        };
    }
}

fn first_precond(wanted: Precond, source: &Source<'_>) -> Result<Precond, Error> {
    let (has_entries, has_diagonal) = match source {
        Source::Matrix(_) => (true, true),
        Source::Operator(operator) => (false, operator.diagonal().is_some()),
    };
    let refusal = match wanted {
        Precond::Auto => {
            return Ok(if has_diagonal {
                Precond::Jacobi
            } else {
                Precond::None
            });
        }
        Precond::Jacobi if !has_diagonal => "needs the operator's diagonal; give it, or use auto",
        Precond::Fsai | Precond::Amg if !has_entries => {
            "needs the entries of A, which an operator hides; use auto"
        }
        Precond::Custom => {
            "stands for one of your own; hand it over with `Solver::set_preconditioner`"
        }
        _ => return Ok(wanted),
    };
    Err(Error::InvalidOption(format!(
        "the preconditioner {wanted} {refusal}"
    )))
}

/// Only a diagonal scaling maps a box to a box.
pub(super) fn ensure_diagonal(precond: Precond) -> Result<(), Error> {
    if matches!(precond, Precond::Auto | Precond::None | Precond::Jacobi) {
        return Ok(());
    }
    Err(Error::InvalidOption(format!(
        "the preconditioner {precond} cannot be named with bounds, because projecting onto them is \
         only a descent step under a diagonal scaling; use jacobi, none, or auto, which gives the \
         free variables multigrid when that pays"
    )))
}

pub(super) fn ensure_projectable(
    method: Method,
    rule: Option<&(dyn StepRule + '_)>,
) -> Result<(), Error> {
    let reason = match rule {
        None => "its directions lose their conjugacy at each bound",
        Some(rule) if rule.needs_current_moments() => {
            "it chooses α after the product, but a projected direction depends on α"
        }
        Some(_) => return Ok(()),
    };
    Err(Error::InvalidOption(format!(
        "the method {method} cannot work under bounds: {reason}; use auto, or a rule such as vabbmin"
    )))
}
