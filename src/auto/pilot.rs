//! Moves to a stronger preconditioner when that pays.

use super::{
    Need,
    forecast::{Forecast, Outlook},
    offers::Offers,
};
use crate::{
    Error, Precond,
    precond::{Built, Workload},
    system::{Scaled, ScaledMatrix, System},
    vocabulary::attempt,
};

/// With a preconditioner that is made for the matrix, a solve often starts on a plateau and then falls
/// fast. What is left of it is taken to be at most this multiple of its past.
const SPECIAL_HORIZON: f64 = 5.0;
/// So few solves say nothing about how many will follow.
const FEW_SOLVES: usize = 3;

/// It remembers its choices from one solve to the next.
pub(crate) struct Pilot {
    forecast: Forecast,
    /// The solves that the user has announced, and those begun on these values of A.
    announced: usize,
    begun: usize,
    /// None until a solve is hard enough to repay a look at the matrix.
    offers: Option<Offers>,
}

impl Pilot {
    pub fn new(announced: usize) -> Self {
        Self {
            forecast: Forecast::new(0.0),
            announced,
            begun: 0,
            offers: None,
        }
    }

    pub fn begin(&mut self, tolerance: f64) {
        self.forecast = Forecast::new(tolerance);
        self.begun += 1;
    }

    /// Notes new values of A, for which any set-up has to be paid again.
    pub fn forget_solves(&mut self) {
        self.begun = 0;
    }

    /// Forgets the convergence so far, for when the preconditioner has changed.
    pub fn enter_stage(&mut self) {
        self.forecast.reset();
    }

    /// Notes a step's residual. Now and then it proposes a preconditioner that should finish
    /// sooner, set-up included, than the current one, whose application costs `inverse_work`.
    #[inline]
    pub fn propose(
        &mut self,
        a: &Scaled<'_>,
        residual: f64,
        need: Need,
        inverse_work: impl FnOnce() -> usize,
    ) -> Option<Precond> {
        let (outlook, a) = (self.forecast.observe(residual)?, a.matrix()?);
        self.weigh(a, outlook, need, inverse_work() as f64)
    }

    /// Proposes one that is cheaper than so many more `iterations`, whatever the forecast.
    pub fn propose_instead_of(
        &mut self,
        a: &Scaled<'_>,
        iterations: f64,
        need: Need,
    ) -> Option<Precond> {
        self.weigh(a.matrix()?, Outlook::of(iterations), need, 0.0)
    }

    fn weigh(
        &mut self,
        a: ScaledMatrix<'_>,
        mut outlook: Outlook,
        need: Need,
        inverse_work: f64,
    ) -> Option<Precond> {
        let is_once = need.with_approximate == 1.0;
        // A solver that has done many solves will likely do as many again.
        let unannounced = self.begun.saturating_sub(1 + FEW_SOLVES);
        let more = if is_once {
            self.announced.saturating_sub(self.begun).max(unannounced)
        } else {
            0
        } as f64;
        let size = Workload::of(a);
        let step = size.step + inverse_work;
        // An easy solve never pays for a look at the matrix.
        if outlook.with_more(more).remaining * step < need.with_approximate * size.least_set_up() {
            return None;
        }
        if self.offers.is_none() {
            self.offers = attempt(|| Offers::for_matrix(a)).ok();
        }
        let offers = self.offers.as_mut()?;
        if offers.has_taken_special {
            outlook = outlook.within(SPECIAL_HORIZON);
        } else if is_once {
            outlook.remaining = outlook.remaining.max(outlook.foreseen(offers.nature));
        }
        let outlook = outlook.with_more(more);
        offers.choose(a, outlook, need, outlook.remaining * step)
    }

    /// Builds what was proposed. Unless that is interrupted, neither it nor a weaker one is
    /// proposed again.
    pub fn build(&mut self, precond: Precond, System { engine, a, .. }: &mut System<'_>) -> Built {
        let offer = self.offers.as_mut().and_then(|offers| offers.get(precond));
        let built = match offer.zip(a.matrix()) {
            Some((offer, a)) => attempt(|| offer.build(engine, a)),
            None => Err(Error::InvalidOption(format!("{precond} was not proposed"))),
        };
        if !matches!(built, Err(Error::Interrupted)) {
            self.strike(precond);
        }
        built
    }

    /// Notes that `precond` has been taken up.
    pub fn strike(&mut self, precond: Precond) {
        self.offers
            .iter_mut()
            .for_each(|offers| offers.strike(precond));
        self.enter_stage();
    }
}
