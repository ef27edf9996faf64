//! The cheap update of a hierarchy for new values of A, which is also known as a lagged set-up.
//!
//! The finest level gets a new smoother. The aggregates, the unscaled prolongation P and the coarse
//! levels stay, and the coarse correction is divided by the mean growth of the diagonal. Whatever
//! the coarse levels hold, the cycle is still symmetric and positive definite. `auto/staleness.rs`
//! counts the iterations that this loses, and says when to rebuild.

use super::{
    Amg,
    coarsening::Level,
    smoothing::{Chebyshev, Jacobi, Relaxation, Smoother, SpectralBound},
};
use crate::{
    kernel::{
        Engine,
        Reduction::{Max, Min, Sum},
        Vector,
    },
    system::ScaledMatrix,
};

/// If the scale factors have changed by ratios that are further apart than this, the iterations
/// could grow by as much, and a new hierarchy is cheaper.
const LARGEST_SPREAD: f64 = 3.0;

impl Amg {
    /// Returns false, and changes nothing, if the hierarchy must be rebuilt.
    pub(super) fn refresh_finest_level(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
    ) -> bool {
        let Self::Smoothed {
            smoother,
            coarse,
            built_for: Some(old_factors),
            ..
        } = self
        else {
            return false;
        };
        let is_chebyshev = match smoother.relaxation() {
            Relaxation::Eliminated(_) => return false,
            Relaxation::OneStep(..) => false,
            Relaxation::TwoSteps(..) => true,
        };
        let Some(rescaling) = rescaling(engine, old_factors, a.factors) else {
            return false;
        };
        let (level, packed) = (
            Level {
                rows: a.rows,
                factors: a.factors,
            },
            a.packed.rounded(engine),
        );
        let (n, spectrum) = (
            a.rows.count(),
            SpectralBound::of(engine, level, &packed, is_chebyshev),
        );
        let new: Box<dyn Smoother> = match is_chebyshev {
            true => Box::new(Chebyshev::new(packed, n, spectrum)),
            false => Box::new(Jacobi::new(packed, n, spectrum)),
        };
        let scratch = Vector::zeros(n);
        engine.comm().check_no_rank_failed();
        *smoother = new;
        if let Some(coarse) = coarse {
            coarse.transfer.rescale(rescaling, scratch);
        }
        true
    }
}

/// The ratios of the `old` scale factors to the `new` ones, over their mean. None if they spread
/// too far.
fn rescaling(engine: &mut Engine, old: &Vector, new: &Vector) -> Option<Vector> {
    let mut ratios = Vector::zeros(old.len());
    let [least, most, sum, count] = engine.reduce(
        (old.len(), 0),
        [&mut ratios],
        [Min, Max, Sum, Sum],
        |rows, [ratios]| {
            let (mut least, mut most, mut sum, mut count) = (f64::MAX, 0.0, 0.0, 0.0);
            for (i, ratio) in rows.zip(ratios).filter(|&(i, _)| old[i] + new[i] > 0.0) {
                *ratio = old[i] / new[i];
                (least, most) = (ratio.min(least), ratio.max(most));
                (sum, count) = (sum + *ratio, count + 1.0);
            }
            [least, most, sum, count]
        },
    );
    let scale = count / sum;
    (most <= LARGEST_SPREAD * least && scale.is_normal()).then(|| {
        engine.update([&mut ratios], |_, [ratios]| {
            ratios.iter_mut().for_each(|ratio| *ratio *= scale)
        });
        ratios
    })
}
