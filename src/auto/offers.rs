//! The preconditioners that a solver could still move to.

use super::{Need, forecast::Outlook};
use crate::{
    Error, Precond,
    precond::{Fit, Nature, Offer, kinds},
    system::ScaledMatrix,
    vocabulary::{attempt, ensure_memory},
};

/// Where Jacobi is on a plateau, a general preconditioner may leave a long one too. An exact one is
/// worth this many times its price.
const CERTAINTY: f64 = 2.5;
pub(super) struct Offers {
    pub nature: Nature,
    pub has_taken_special: bool,
    /// The preconditioners that are stronger than any tried so far, weakest first.
    list: Vec<(Precond, Box<dyn Offer>)>,
}

impl Offers {
    pub fn for_matrix(a: ScaledMatrix<'_>) -> Result<Self, Error> {
        ensure_memory(3 * size_of::<usize>() * a.rows.count())?;
        let nature = Nature::of(a);
        let list = kinds().map(|(precond, kind)| (precond, (kind.offer)(a, nature)));
        Ok(Self {
            nature,
            has_taken_special: false,
            list: list.collect(),
        })
    }

    pub fn get(&mut self, precond: Precond) -> Option<&mut Box<dyn Offer>> {
        let (_, offer) = self.list.iter_mut().find(|offer| offer.0 == precond)?;
        Some(offer)
    }

    /// Drops `precond`, which has been taken up, and all weaker ones.
    pub fn strike(&mut self, precond: Precond) {
        if let Some(place) = self.list.iter().position(|offer| offer.0 == precond) {
            self.has_taken_special = self.list[place].1.fit() <= Fit::Special;
            self.list.drain(..=place);
        }
    }

    /// The cheapest that costs less than `staying`. The weaker ones are asked first, so that the
    /// stronger ones know what to beat before they spend anything on their price.
    pub fn choose(
        &mut self,
        a: ScaledMatrix<'_>,
        outlook: Outlook,
        need: Need,
        staying: f64,
    ) -> Option<Precond> {
        // One that is made for the matrix is worth waiting for.
        let has_special = self
            .list
            .iter()
            .any(|(_, offer)| offer.fit() == Fit::Special);
        let worst_fit = need.worst_fit.min(if has_special {
            Fit::Special
        } else {
            Fit::LastResort
        });
        let (mut choice, mut least, mut is_gamble) = (None, staying, false);
        self.list.retain_mut(|(precond, offer)| {
            let times = match offer.fit() {
                Fit::Exact if is_gamble && need.with_exact == 1.0 => 1.0 / CERTAINTY,
                Fit::Exact => need.with_exact,
                fit if fit <= worst_fit => need.with_approximate,
                _ => return true,
            };
            match attempt(|| offer.price(a, least / times)) {
                Ok(Some(price)) if times * outlook.cost(price) < least => {
                    (choice, least) = (Some(*precond), times * outlook.cost(price));
                    is_gamble = offer.fit() >= Fit::General && outlook.is_on_plateau();
                }
                Ok(_) | Err(Error::Interrupted) => {}
                Err(_) => return false,
            }
            true
        });
        choice
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Matrix,
        kernel::{Engine, Isa, Kernel, Vector},
        operator::Source,
        problems,
        system::System,
    };

    /// What would be chosen, with FSAI in use and so many of its iterations left.
    fn after_fsai(offers: &mut Offers, a: ScaledMatrix<'_>, remaining: f64) -> Option<Precond> {
        offers.strike(Precond::Fsai);
        let staying = remaining * 2.0 * a.packed.work() as f64;
        offers.choose(a, Outlook::of(remaining), Need::once(false), staying)
    }

    #[test]
    fn multigrid_is_the_last_resort_where_a_factor_would_not_fit() {
        let laplacian = problems::poisson_3d(48).unwrap();
        let (squared, n) = (&laplacian * &laplacian, laplacian.rows());
        let engine = Engine::new(Isa::new(Kernel::Auto).unwrap(), None, n, squared.nnz());
        let source = Source::Matrix(Matrix::try_from(squared).unwrap());
        let system = System::new(
            engine,
            source,
            true,
            [&mut Vector::zeros(n), &mut Vector::zeros(n)],
        )
        .unwrap();
        let a = system.a.matrix().unwrap();
        let mut offers = Offers::for_matrix(a).unwrap();
        assert_eq!(after_fsai(&mut offers, a, 1e3), None);
        assert_eq!(after_fsai(&mut offers, a, 1e7), Some(Precond::Amg));
        offers.strike(Precond::Amg);
        assert_eq!(after_fsai(&mut offers, a, 1e12), None);
    }
}
