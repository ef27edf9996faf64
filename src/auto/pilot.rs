//! Moves to a stronger preconditioner when that pays.

use super::forecast::{Forecast, Outlook};
use crate::{
    Error, Precond,
    precond::{Fit, Nature, Price, Workload, kinds},
    system::{Scaled, ScaledMatrix},
    vocabulary::{attempt, ensure_memory},
};

/// It remembers its choices from one solve to the next.
pub(crate) struct Pilot {
    forecast: Forecast,
    /// None until a solve is hard enough to repay a look at the matrix.
    offers: Option<Offers>,
}

struct Offers {
    nature: Nature,
    /// The preconditioners that are stronger than any tried so far, weakest first.
    prices: Vec<(Precond, Price)>,
}

impl Pilot {
    pub fn new() -> Self {
        Self {
            forecast: Forecast::new(0.0),
            offers: None,
        }
    }

    pub fn begin(&mut self, tolerance: f64) {
        self.forecast = Forecast::new(tolerance);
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
        inverse_work: impl FnOnce() -> usize,
    ) -> Option<Precond> {
        let (mut outlook, a) = (self.forecast.observe(residual)?, a.matrix()?);
        let step = Workload::of(a).step + inverse_work() as f64;
        let offers = self.offers(a, outlook.remaining * step)?;
        outlook.remaining = outlook.remaining.max(outlook.foreseen(offers.nature));
        // One that is made for the matrix is worth waiting for.
        let has_special = offers
            .prices
            .iter()
            .any(|(_, price)| price.fit == Fit::Special);
        let worst_fit = if has_special {
            Fit::Special
        } else {
            Fit::LastResort
        };
        let budget = outlook.remaining * step;
        self.choose(outlook, worst_fit, budget)
    }

    /// The same for a sequence of about `solves` systems like this one, each with its own set-up.
    /// Only a preconditioner that is made for the matrix gains enough to repay that.
    pub fn propose_for_many(
        &mut self,
        a: &Scaled<'_>,
        residual: f64,
        solves: f64,
    ) -> Option<Precond> {
        let (outlook, a) = (self.forecast.observe(residual)?, a.matrix()?);
        let budget = outlook.remaining * Workload::of(a).step / solves;
        self.offers(a, budget)?;
        self.choose(outlook, Fit::Special, budget)
    }

    /// An easy solve never pays for a look at the matrix.
    fn offers(&mut self, a: ScaledMatrix<'_>, budget: f64) -> Option<&Offers> {
        if budget < Workload::of(a).least_set_up() {
            return None;
        }
        if self.offers.is_none() {
            self.offers = attempt(|| Offers::for_matrix(a)).ok();
        }
        self.offers.as_ref()
    }

    /// The best suited one within the budget.
    fn choose(&self, outlook: Outlook, worst_fit: Fit, budget: f64) -> Option<Precond> {
        let pays = |price: Price| price.fit <= worst_fit && outlook.cost(price) < budget;
        let prices = self.offers.as_ref()?.prices.iter();
        let paying = prices.filter(|(_, price)| pays(*price));
        Some(paying.min_by_key(|(_, price)| price.fit)?.0)
    }

    /// Notes that `precond` has been tried. Neither it nor a weaker one is proposed again.
    pub fn strike(&mut self, precond: Precond) {
        if let Some(Offers { prices, .. }) = &mut self.offers
            && let Some(place) = prices.iter().position(|offer| offer.0 == precond)
        {
            prices.drain(..=place);
        }
        self.enter_stage();
    }
}

impl Offers {
    fn for_matrix(a: ScaledMatrix<'_>) -> Result<Self, Error> {
        ensure_memory(3 * size_of::<usize>() * a.rows.count())?;
        let nature = Nature::of(a);
        let prices = kinds().map(|(precond, kind)| (precond, (kind.price)(a, nature)));
        Ok(Self {
            nature,
            prices: prices.collect(),
        })
    }
}
