//! The preconditioners that a solver could move to, and the choice among them.

use super::{
    Need,
    candidate::{Candidate, Past, Standing},
    forecast::Outlook,
};
use crate::{
    Error, Precond,
    kernel::Engine,
    precond::{Fit, MatrixStatistics, Offer, kinds},
    system::ScaledMatrix,
    vocabulary::ensure_memory,
};

/// Where Jacobi is on a plateau, a general preconditioner may leave a long one too. An exact one is
/// worth this many times its price.
const CERTAINTY: f64 = 2.5;
/// A second choice gets a trial once the first has cost this many of its set-ups, and looks like
/// costing as many again.
const PATIENCE: f64 = 10.0;

pub(super) struct Offers {
    pub statistics: MatrixStatistics,
    /// Weakest first.
    list: Vec<Candidate>,
    /// The work for each factor of e that the present stage was last seen to need.
    pace: f64,
}

impl Offers {
    pub fn for_matrix(a: ScaledMatrix<'_>) -> Result<Self, Error> {
        ensure_memory(3 * size_of::<usize>() * a.rows.count())?;
        let statistics = MatrixStatistics::of(a).for_forecast(a.rows);
        let list = kinds().map(|(precond, kind)| Candidate {
            precond,
            offer: (kind.offer)(a, statistics),
            past: Past::Untried,
        });
        Ok(Self {
            statistics,
            list: list.collect(),
            pace: f64::INFINITY,
        })
    }

    pub fn get(&mut self, precond: Precond) -> Option<&mut Box<dyn Offer>> {
        let candidate = self.list.iter_mut().find(|own| own.precond == precond)?;
        Some(&mut candidate.offer)
    }

    pub fn in_use(&self) -> Option<Fit> {
        let mut used = self
            .list
            .iter()
            .filter(|own| matches!(own.past, Past::InUse { .. }));
        used.next().map(|own| own.offer.fit())
    }

    /// Notes that `precond` has taken the place of the one in use.
    pub fn take_up(&mut self, precond: Precond) {
        let is_new = |own: &Candidate| own.precond == precond && own.past == Past::Untried;
        let is_new = self.list.iter().any(is_new);
        for own in &mut self.list {
            own.past = match own.past {
                _ if own.precond == precond => Past::InUse { may_return: is_new },
                Past::InUse { may_return: true } if is_new => Past::Left { pace: self.pace },
                Past::InUse { .. } => Past::Spent,
                other => other,
            };
        }
    }

    /// Notes that `precond` could not be built, or has broken down.
    pub fn rule_out(&mut self, precond: Precond) {
        let candidates = self.list.iter_mut().filter(|own| own.precond == precond);
        candidates.for_each(|own| own.past = Past::Spent);
    }

    /// The cheapest that costs less than staying, at so much work a `step`. The weaker ones are asked
    /// first, so that the stronger ones know what to beat before they spend anything on their price.
    pub fn choose(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        outlook: Outlook,
        need: Need,
        step: f64,
    ) -> Option<Precond> {
        let (in_use, staying) = (self.in_use(), outlook.remaining * step);
        if in_use == Some(Fit::Exact) {
            return None;
        }
        self.pace = staying / outlook.distance.max(1.0);
        let now = Standing {
            outlook,
            staying,
            first_choice: self.best_fit().filter(|_| in_use.is_none()),
            patience: staying.min(outlook.done() * step) / PATIENCE,
        };
        let (mut choice, mut least, mut is_gamble) = (None, staying, false);
        for own in &mut self.list {
            let fit = own.offer.fit();
            let times = match fit {
                Fit::Exact if is_gamble && need.with_exact == 1.0 => 1.0 / CERTAINTY,
                Fit::Exact => need.with_exact,
                _ if fit <= need.worst_fit => need.with_approximate,
                _ => continue,
            };
            if let Some(cost) = own.cost(engine, a, &now, least / times)
                && times * cost < least
            {
                (choice, least) = (Some(own.precond), times * cost);
                is_gamble = fit >= Fit::General && outlook.is_on_plateau();
            }
        }
        choice
    }

    /// That of the untried approximate ones. One that is made for the matrix is worth waiting for.
    fn best_fit(&self) -> Option<Fit> {
        let untried = self.list.iter().filter(|own| own.past == Past::Untried);
        let fits = untried.map(|own| own.offer.fit());
        fits.filter(|&fit| !matches!(fit, Fit::Exact | Fit::Blockwise))
            .min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Matrix, Options,
        kernel::{Comm, Vector},
        operator::Source,
        precond::Workload,
        problems,
        system::System,
    };

    #[test]
    fn a_slow_choice_gives_way_to_a_trial_and_returns_once_if_that_is_slower() {
        // Its factor would not fit.
        let laplacian = problems::poisson_3d(48).unwrap();
        let (squared, n) = (&laplacian * &laplacian, laplacian.rows());
        let engine = Options::new()
            .engine(Comm::alone(), n, squared.nnz())
            .unwrap();
        let source = Source::Matrix(Matrix::try_from(squared).unwrap());
        let preparation = Options::new().preparation(&source).unwrap();
        let scratch = [&mut Vector::zeros(n), &mut Vector::zeros(n)];
        let mut system = System::new(engine, source, preparation, scratch).unwrap();
        let a = system.a.matrix().unwrap();
        let mut offers = Offers::for_matrix(a).unwrap();
        let mut after = |done: f64, remaining: f64| {
            let (outlook, step) = (Outlook::after(done, remaining), Workload::of(a).step);
            let choice = offers.choose(&mut system.engine, a, outlook, Need::once(false), step);
            choice.inspect(|&precond| offers.take_up(precond))
        };
        assert_eq!(after(10.0, 20.0), None);
        assert_eq!(after(100.0, 1600.0), Some(Precond::Amg));
        assert_eq!(after(100.0, 1e4), None);
        assert_eq!(after(1e4, 100.0), None);
        assert_eq!(after(1e4, 1e4), Some(Precond::Fsai));
        assert_eq!(after(2e3, 5e3), None);
        assert_eq!(after(4e3, 2e4), Some(Precond::Amg));
        assert_eq!(after(1e6, 1e7), None);
    }
}
