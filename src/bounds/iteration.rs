//! The iteration under bounds: projected steps, alone or within the active-set search of `face/`.

use super::{Bound, face::FaceSearch, limits::Bounds, projected::Projected};
use crate::{
    Error, Precond,
    auto::Selector,
    iterate::{Allowance, Breakdown, Iteration, IterationState, SearchLine, Step, Stepper},
    kernel::{Comm, Vector},
    system::{System, Units},
    vocabulary::{Stages, ensure_memory},
};

/// The rule of `auto`'s projected steps.
const RULE: &str = "vabbmin";
/// The most vectors that bounds add, including those of a face's preconditioner.
const VECTORS: usize = 8;

pub(crate) struct BoundConstrained<'a> {
    bounds: Bounds,
    projected: Projected<'a>,
    /// None if the user has named both a rule and a preconditioner.
    search: Option<FaceSearch>,
    has_named_rule: bool,
    /// What the report calls the scaling alone: Jacobi or none.
    scaling: Precond,
    stages: Stages,
    multipliers: Vector,
    has_multipliers: bool,
}

impl<'a> BoundConstrained<'a> {
    /// The iteration that `auto` runs. A `selector` may choose a preconditioner for the free
    /// variables.
    pub fn new(
        System { engine, a, .. }: &mut System<'_>,
        [lower, upper]: [Bound<'_>; 2],
        selector: Option<Selector>,
    ) -> Result<Self, Error> {
        let n = a.dim();
        ensure_memory(VECTORS * size_of::<f64>() * n)?;
        let stepper = Stepper::of(RULE.parse()?, 0).expect("it is a stepsize rule");
        let scaling = a.scaling.precond();
        Ok(Self {
            bounds: Bounds::new(n, lower, upper)?,
            stages: Stages::new(stepper.method, scaling),
            projected: Projected::new(stepper, SearchLine::new(engine, n)),
            search: Some(FaceSearch::new(engine, n, selector)),
            has_named_rule: false,
            scaling,
            multipliers: Vector::zeros(n),
            has_multipliers: false,
        })
    }

    pub fn set_bounds(&mut self, comm: &Comm, [lower, upper]: [Bound<'_>; 2]) -> Result<(), Error> {
        self.bounds.load(comm, self.multipliers.len(), lower, upper)
    }

    /// Takes all steps with a rule that passed [`ensure_projectable`](super::ensure_projectable).
    pub fn set_stepper(&mut self, stepper: Stepper<'a>) {
        (self.projected.stepper, self.has_named_rule) = (stepper, true);
        self.search = self.search.take().and_then(FaceSearch::with_named_rule);
    }

    pub fn stepper(&mut self) -> &mut Stepper<'a> {
        &mut self.projected.stepper
    }

    pub fn sides(&self) -> [Bound<'_>; 2] {
        self.bounds.sides()
    }

    pub fn has_named_rule(&self) -> bool {
        self.has_named_rule
    }

    /// The rule that the user has named, if any.
    pub fn into_stepper(self) -> Option<Stepper<'a>> {
        self.has_named_rule.then_some(self.projected.stepper)
    }

    /// Drops what was built from the values of A.
    pub fn forget_values(&mut self) {
        self.search.iter_mut().for_each(FaceSearch::forget_values);
    }

    pub fn multipliers(&self) -> Option<&[f64]> {
        self.has_multipliers.then_some(&self.multipliers)
    }

    pub fn forget_multipliers(&mut self) {
        self.has_multipliers = false;
    }
}

impl Iteration for BoundConstrained<'_> {
    type FeasibleSet = Bounds;

    fn begin(&mut self, tolerance: f64) {
        self.projected.has_met_negative_curvature = false;
        self.stages = Stages::new(self.projected.stepper.method, self.scaling);
        if let Some(search) = &mut self.search {
            search.begin(tolerance);
        }
    }

    fn change_norm(&mut self) {
        self.search.iter_mut().for_each(FaceSearch::change_norm);
    }

    fn stages(&mut self) -> &mut Stages {
        &mut self.stages
    }

    fn scratch(&mut self) -> (&Bounds, &mut Vector) {
        (&self.bounds, &mut self.projected.line.ap)
    }

    fn set_origin(&mut self, System { engine, a, .. }: &mut System<'_>, units: Units, x: &[f64]) {
        self.bounds.set_origin(engine, a, units, x);
        self.projected
            .stepper
            .set_unit(a.scaling.step_unit(self.scaling));
    }

    fn restart(&mut self) {
        self.projected.stepper.restart();
    }

    fn prepare(&mut self, system: &mut System<'_>, state: &mut IterationState) {
        if let Some(search) = &mut self.search {
            search.prepare(system, &self.bounds, &mut self.projected.line, state);
        }
    }

    fn step(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        let Some(search) = &mut self.search else {
            if state.is_fresh {
                self.projected.start(system, &self.bounds, state)?;
            }
            return self.projected.step(system, &self.bounds, state);
        };
        let step = search.step(system, &self.bounds, &mut self.projected, state);
        let (method, precond) = search.stage(self.projected.stepper.method, self.scaling);
        self.stages.enter(method, precond);
        step
    }

    fn is_feasible(&self) -> bool {
        self.search.as_ref().is_none_or(FaceSearch::is_feasible)
    }

    fn adapt(
        &mut self,
        system: &mut System<'_>,
        _: &mut IterationState,
        residual: f64,
        _: Allowance,
    ) {
        if let Some(search) = &mut self.search {
            search.adapt(system, residual);
        }
    }

    fn has_met_negative_curvature(&self) -> bool {
        self.projected.has_met_negative_curvature
    }

    fn return_to_feasible(&mut self, system: &mut System<'_>, state: &mut IterationState) {
        if let Some(search) = &mut self.search {
            search.return_to_feasible(system, &self.bounds, &mut self.projected.line, state);
        }
    }

    fn finish(&mut self, system: &mut System<'_>, x: &[f64]) -> [usize; 2] {
        self.has_multipliers = true;
        let gradient = &self.projected.line.ap;
        self.bounds
            .multipliers(&mut system.engine, x, gradient, &mut self.multipliers)
    }
}
