//! The iteration without bounds: conjugate gradients or a spectral rule, and its preconditioner.

use crate::{
    Error, Method, Precond,
    auto::{ExpectedUse, FREE_BYTES, JacobiTrial, Selector, Staleness, factor_within},
    iterate::{
        Allowance, Breakdown, Cg, Iteration, IterationState, PseudoBlock, SpectralGradient, Step,
        Stepper,
    },
    kernel::{Engine, Vector},
    precond::{Definiteness, ScaledPreconditioner},
    system::{ScaledMatrix, System, Units, WholeSpace},
    vocabulary::{Stages, attempt, collective_attempt, ensure_memory},
};

/// The most work vectors that a method has.
const VECTORS: usize = 3;
/// The memory that [`Precond::Direct`] may spend on a factor, however small the matrix is.
const DIRECT_BYTES: f64 = 1e9;

#[allow(clippy::large_enum_variant, reason = "a solver has just one")]
enum Loop<'a> {
    Cg(Cg),
    SpectralGradient(SpectralGradient<'a>),
}

pub(super) struct Unconstrained<'a> {
    steps: Loop<'a>,
    /// The preconditioner of Â. Jacobi is not one, since it is part of the scaling.
    pub preconditioner: Option<(Precond, Box<dyn ScaledPreconditioner + 'a>)>,
    /// What the report calls the scaling alone: Jacobi or none.
    scaling: Precond,
    /// None if the user has named the preconditioner.
    pub selector: Option<Selector>,
    is_method_named: bool,
    /// Whether the user has asked for a factor, by [`Precond::Direct`], and has got one.
    has_wanted_factor: bool,
    stages: Stages,
    /// Whether another library applies the preconditioner, so that it may change only with A.
    pub is_held: bool,
    staleness: Staleness,
    jacobi_trial: JacobiTrial,
    /// The workspace for blocks of right-hand sides, once there has been one.
    pub block: Option<PseudoBlock>,
}

impl<'a> Unconstrained<'a> {
    /// Without a `stepper`, the iteration is conjugate gradients.
    pub fn new(
        System { engine, a, .. }: &mut System<'_>,
        stepper: Option<Stepper<'a>>,
        selector: Option<Selector>,
        method: Method,
    ) -> Result<Self, Error> {
        ensure_memory(VECTORS * size_of::<f64>() * a.dim())?;
        let scaling = a.scaling.precond();
        Ok(Self {
            steps: match stepper {
                Some(stepper) => {
                    Loop::SpectralGradient(SpectralGradient::new(engine, a.dim(), stepper))
                }
                None => Loop::Cg(Cg::new(engine, a.dim())),
            },
            preconditioner: None,
            scaling,
            selector,
            is_method_named: method != Method::AUTO,
            has_wanted_factor: false,
            stages: Stages::new(Method::CG, scaling),
            is_held: false,
            staleness: Staleness::default(),
            jacobi_trial: JacobiTrial::default(),
            block: None,
        })
    }

    fn stepper(&self) -> Option<&Stepper<'a>> {
        match &self.steps {
            Loop::Cg(_) => None,
            Loop::SpectralGradient(spectral) => Some(&spectral.stepper),
        }
    }

    pub fn stepper_mut(&mut self) -> Option<&mut Stepper<'a>> {
        match &mut self.steps {
            Loop::Cg(_) => None,
            Loop::SpectralGradient(spectral) => Some(&mut spectral.stepper),
        }
    }

    pub fn into_stepper(self) -> Option<Stepper<'a>> {
        match self.steps {
            Loop::Cg(_) => None,
            Loop::SpectralGradient(spectral) => Some(spectral.stepper),
        }
    }

    pub fn set_stepper(
        &mut self,
        System { engine, a, .. }: &mut System<'_>,
        stepper: Stepper<'a>,
    ) -> Result<(), Error> {
        match &mut self.steps {
            Loop::SpectralGradient(spectral) => {
                engine.comm().check_no_rank_failed();
                spectral.stepper = stepper;
            }
            Loop::Cg(_) => {
                ensure_memory(VECTORS * size_of::<f64>() * a.dim())?;
                let spectral = SpectralGradient::new(engine, a.dim(), stepper);
                engine.comm().check_no_rank_failed();
                self.steps = Loop::SpectralGradient(spectral);
                // A factor that was chosen for conjugate gradients would leave the rule no work.
                if self.has_chosen_factor() {
                    self.drop_choice();
                }
            }
        }
        Ok(())
    }

    /// Replaces the preconditioner with a built-in one. After an error only the scaling is left.
    pub fn build(&mut self, system: &mut System<'_>, precond: Precond) -> Result<(), Error> {
        self.preconditioner = None;
        if precond == Precond::Direct {
            // If memory is short or a pivot is negative, the solver goes on as under `auto`.
            self.has_wanted_factor = match attempt(|| self.factorise_within(system, DIRECT_BYTES)) {
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                outcome => outcome.unwrap_or(false),
            };
            return Ok(());
        }
        let System { engine, a, .. } = system;
        if let Some((kind, a)) = precond.kind().zip(a.matrix()) {
            let preconditioner: Box<dyn ScaledPreconditioner + 'a> = (kind.build)(engine, a)?;
            self.preconditioner = Some((precond, preconditioner));
        }
        if self.definiteness().is_some() {
            a.reserve_accurate_product();
        }
        Ok(())
    }

    /// Factorises A, if it is a matrix in one process and its factor fits in `free_bytes`. Returns
    /// whether it did.
    fn factorise_within(
        &mut self,
        system: &mut System<'_>,
        free_bytes: f64,
    ) -> Result<bool, Error> {
        let System { engine, a, .. } = system;
        let Some(matrix) = a.matrix().filter(|a| a.rows.halo.is_none()) else {
            return Ok(false);
        };
        let Some(factor) = factor_within(engine, matrix, free_bytes)? else {
            return Ok(false);
        };
        a.reserve_accurate_product();
        self.preconditioner = Some((Precond::Cholesky, factor));
        Ok(true)
    }

    pub fn set_custom(&mut self, preconditioner: impl ScaledPreconditioner + 'a) {
        self.preconditioner = Some((Precond::Custom, Box::new(preconditioner)));
        self.selector = None;
        self.staleness.note_set_up();
    }

    /// Updates the preconditioner for new values of A. After an error nothing has changed.
    pub fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        if let Some((_, preconditioner)) = &mut self.preconditioner {
            if !self.is_held && preconditioner.refresh(engine, a) {
                self.staleness.note_refresh(a);
            } else {
                preconditioner.update(engine, a)?;
                self.staleness.note_set_up();
            }
        }
        self.selector.iter_mut().for_each(Selector::forget_solves);
        Ok(())
    }

    /// Goes back to Jacobi, if `auto` has left it and new values have made A easy.
    pub fn step_down(&mut self, system: &mut System<'_>, state: &mut IterationState) {
        if self.selector.is_none() || self.preconditioner.is_none() || self.has_wanted_factor {
            return;
        }
        let comm = system.engine.comm().clone();
        let trial = || Ok::<_, Error>(self.jacobi_trial.is_easy(system, state));
        if collective_attempt(&comm, trial).unwrap_or(false) {
            self.drop_choice();
        }
    }

    fn drop_choice(&mut self) {
        self.preconditioner = None;
        self.staleness.note_set_up();
        self.selector.iter_mut().for_each(Selector::forget_choices);
    }

    /// Rebuilds a preconditioner that new values have only refreshed.
    pub fn rebuild_if_stale(&mut self, system: &mut System<'_>) -> Result<(), Error> {
        let stale = self
            .preconditioner
            .as_mut()
            .filter(|_| self.staleness.is_stale());
        if let Some((_, preconditioner)) = stale {
            system.timed(|System { engine, a, .. }| {
                let a = a.matrix().expect("only a matrix gets new values");
                collective_attempt(a.rows.comm(), || preconditioner.update(engine, a))
            })?;
            self.staleness.note_set_up();
        }
        Ok(())
    }

    /// Whether the method and the preconditioner can take several right-hand sides at once.
    pub fn takes_blocks(&mut self) -> bool {
        if self.definiteness().is_some() {
            return self.is_direct();
        }
        let is_fit =
            |rule: &mut Stepper<'_>| !(rule.method.is_custom() || rule.needs_current_moments());
        self.stepper_mut().is_none_or(is_fit)
            && (self.preconditioner.as_mut()).is_none_or(|(_, m)| m.multi().is_some())
    }

    fn stage(&self) -> (Method, Precond) {
        (
            self.stepper().map_or(Method::CG, |stepper| stepper.method),
            self.preconditioner
                .as_ref()
                .map_or(self.scaling, |preconditioner| preconditioner.0),
        )
    }

    /// Whether `auto` has chosen a factor, or multigrid that is one.
    fn has_chosen_factor(&self) -> bool {
        let is_factor = self.stage().1 == Precond::Cholesky || self.definiteness().is_some();
        is_factor && self.selector.is_some() && !self.has_wanted_factor
    }

    /// Builds what the selector has proposed, and returns whether that succeeded. If not, the solve
    /// goes on with its current preconditioner. After a negative pivot, the steps will find out
    /// whether that matters for this b.
    fn change_to(&mut self, system: &mut System<'_>, precond: Precond) -> bool {
        let built = (self.selector.as_mut())
            .and_then(|selector| system.timed(|system| selector.build(precond, system)).ok());
        let Some(preconditioner) = built else {
            return false;
        };
        self.preconditioner = Some((precond, preconditioner));
        self.enter_stage();
        true
    }

    fn enter_stage(&mut self) {
        let (method, precond) = self.stage();
        self.stages.enter(method, precond);
        self.staleness.note_set_up();
        self.restart();
    }
}

impl Iteration for Unconstrained<'_> {
    type FeasibleSet = WholeSpace;

    fn begin(&mut self, tolerance: f64) {
        let (method, precond) = self.stage();
        self.stages = Stages::new(method, precond);
        self.staleness.begin();
        if let Some(selector) = &mut self.selector {
            selector.begin(tolerance);
        }
    }

    fn change_norm(&mut self) {
        self.selector
            .iter_mut()
            .for_each(Selector::restart_forecast);
    }

    fn stages(&mut self) -> &mut Stages {
        &mut self.stages
    }

    fn scratch(&mut self) -> (&WholeSpace, &mut Vector) {
        let (Loop::Cg(Cg { line, .. }) | Loop::SpectralGradient(SpectralGradient { line, .. })) =
            &mut self.steps;
        (&WholeSpace, &mut line.ap)
    }

    fn set_origin(&mut self, system: &mut System<'_>, _: Units, _: &[f64]) {
        let unit = system.a.scaling.step_unit(self.stage().1);
        if let Some(stepper) = self.stepper_mut() {
            stepper.set_unit(unit);
        }
    }

    fn restart(&mut self) {
        if let Some(stepper) = self.stepper_mut() {
            stepper.restart();
        }
    }

    fn prepare(&mut self, system: &mut System<'_>, _: &mut IterationState) {
        system.a.is_accurate |= self.definiteness() == Some(Definiteness::Stiff);
    }

    fn step(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        match (&mut self.steps, &mut self.preconditioner) {
            (Loop::SpectralGradient(spectral), None) => spectral.step(system, state),
            (Loop::SpectralGradient(spectral), Some((_, m))) => {
                spectral.preconditioned_step(system, &mut **m, state)
            }
            (Loop::Cg(cg), None) => cg.step(system, state),
            (Loop::Cg(cg), Some((_, m))) => cg.preconditioned_step(system, &mut **m, state),
        }
    }

    fn is_direct(&self) -> bool {
        matches!(
            self.definiteness(),
            Some(Definiteness::Definite | Definiteness::KnownNullSpace)
        ) && !self.stage().0.is_custom()
    }

    fn solve_directly(
        &mut self,
        System { engine, a, .. }: &mut System<'_>,
        state: &mut IterationState,
    ) {
        let [dx, g] = state.scratch();
        if let Some((_, factor)) = &mut self.preconditioner {
            factor.apply(engine, a, g, dx.into());
            engine.update([dx], |_, [dx]| dx.iter_mut().for_each(|dx| *dx = -*dx));
        }
    }

    fn is_monotone(&self) -> bool {
        matches!(self.steps, Loop::Cg(_))
    }

    fn adapt(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
        residual: f64,
        allowance: Allowance,
    ) {
        if self.preconditioner.is_some() && self.staleness.observe(residual, allowance) {
            // If there is no memory for a new hierarchy, the old one serves for as long again.
            match (self.rebuild_if_stale(system), system.a.matrix()) {
                (Err(_), Some(a)) => self.staleness.postpone(a),
                _ => state.is_fresh = true,
            }
            self.restart();
            return self
                .selector
                .iter_mut()
                .for_each(Selector::restart_forecast);
        }
        let (None, Some(selector)) = (self.definiteness(), &mut self.selector) else {
            return;
        };
        let apply_work = || {
            self.preconditioner
                .as_ref()
                .map_or(0, |(_, preconditioner)| preconditioner.work())
        };
        let proposal = match self.steps {
            Loop::Cg(_) => {
                let expected_use = ExpectedUse::once(self.is_method_named);
                selector.propose(system, residual, expected_use, apply_work)
            }
            Loop::SpectralGradient(_) => {
                let other = selector.propose(system, residual, ExpectedUse::by_rule(), apply_work);
                selector.last_resort(system, allowance).or(other)
            }
        };
        state.is_fresh |= proposal.is_some_and(|precond| self.change_to(system, precond));
    }

    fn take_deferred_factor(&mut self, system: &mut System<'_>) -> bool {
        let (None, Some(selector)) = (self.definiteness(), &mut self.selector) else {
            return false;
        };
        let proposal = selector.last_resort(system, Allowance::SPENT);
        proposal.is_some_and(|precond| self.change_to(system, precond))
    }

    fn has_last_resort(&self) -> bool {
        self.stepper().is_some() && self.has_chosen_factor()
    }

    fn definiteness(&self) -> Option<Definiteness> {
        self.preconditioner.as_ref()?.1.definiteness()
    }

    fn take_factor(&mut self, system: &mut System<'_>) -> Result<bool, Error> {
        if self.selector.is_none() || self.definiteness().is_some() {
            return Ok(false);
        }
        match system.timed(|system| attempt(|| self.factorise_within(system, FREE_BYTES))) {
            Ok(true) => {
                self.enter_stage();
                Ok(true)
            }
            Err(error @ Error::NotPositiveDefinite(_)) => Err(error),
            _ => Ok(false),
        }
    }

    fn fall_back(&mut self) -> bool {
        let Some(selector) = &mut self.selector else {
            return false;
        };
        if let Some((precond, _)) = self.preconditioner.take() {
            selector.give_up(precond);
        }
        self.enter_stage();
        true
    }
}
