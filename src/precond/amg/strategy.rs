//! Chooses the coarsening and the smoother of each level.
//!
//! | level | coarsening | smoother |
//! |---|---|---|
//! | any level with many rows of at most four entries | exact elimination | F-relaxation |
//! | finest, scalar, with few positive couplings, a dominant diagonal or long rows | plain aggregation | Chebyshev |
//! | finest, of any other problem | smoothed aggregation | Jacobi |
//! | coarser | smoothed aggregation | Chebyshev |
//!
//! With several near-null vectors, smoothed aggregation works on whole nodes (`nodal.rs`), and no
//! level is eliminated.

use super::{
    aggregate::aggregates,
    coarsening::{
        Coarsening, Level,
        elimination::{self, Eliminated},
        nodal, plain, smoothed,
    },
    near_null_space::NearNullSpace,
    smoothing::{Chebyshev, FRelaxation, Jacobi, Smoother, SpectralBound},
    strength::Strength,
};
use crate::kernel::{Engine, Sell};

/// A coupling is strong from this share of its row's strongest on. A stretched element has
/// couplings of a quarter of the strongest in directions in which the error need not be smooth.
const STRONG: f64 = 0.48;
/// The threshold on the coarser levels of a matrix with few positive couplings. It has no such
/// elements, so it can take larger aggregates.
const STRONG_IF_DIFFUSIVE: f64 = 0.25;
/// With this many entries a row, smoothing the finest prolongation costs more than it saves.
const LONG_ROWS: usize = 20;
/// The factor on the coarse correction of a finest level with plain aggregation.
const OVER_CORRECTION: f64 = 1.7;

#[derive(Clone, Copy)]
pub(super) struct LevelStrategy {
    /// Whether A is nearly diagonally dominant, as graph Laplacians and finite volume matrices are.
    pub is_dominant: bool,
    /// Whether nearly all couplings of A are negative.
    pub is_diffusive: bool,
    /// Whether no level so far has been aggregated.
    pub is_finest: bool,
}

/// The smoother and the coarsening of one level.
pub(super) struct LevelComponents {
    pub smoother: Box<dyn Smoother>,
    /// None if the smoother suffices, or if the level would not shrink by a quarter.
    pub coarsening: Option<Coarsening>,
    /// The strategy for the next level.
    pub next: LevelStrategy,
}

impl LevelStrategy {
    /// `pack` returns the level's scaled matrix in single precision.
    pub fn choose_components(
        self,
        engine: &mut Engine,
        level: Level<'_>,
        modes: Option<&NearNullSpace>,
        pack: impl FnOnce(&mut Engine) -> Sell,
    ) -> LevelComponents {
        if modes.is_none()
            && let Some(eliminated) = Eliminated::choose(engine, level)
        {
            return LevelComponents {
                smoother: Box::new(FRelaxation::new(engine, &eliminated)),
                coarsening: elimination::coarsen(engine, level, &eliminated),
                next: self,
            };
        }
        let (n, packed) = (level.rows.count(), pack(engine));
        let has_long_rows =
            level.rows.comm().total(level.rows.values.len()) >= LONG_ROWS * level.rows.total();
        let is_cheap = self.is_finest
            && modes.is_none()
            && (self.is_dominant || self.is_diffusive || has_long_rows);
        let spectrum = SpectralBound::of(engine, level, &packed, is_cheap && self.is_dominant);
        let coarsening = match modes {
            Some(modes) => nodal::coarsen(engine, level, modes),
            None if self.is_diffusive && !self.is_finest => {
                aggregate(engine, level, STRONG_IF_DIFFUSIVE, false, spectrum)
            }
            None => aggregate(engine, level, STRONG, is_cheap, spectrum),
        };
        LevelComponents {
            smoother: if self.is_finest && !is_cheap {
                Box::new(Jacobi::new(packed, n, spectrum))
            } else {
                Box::new(Chebyshev::new(packed, n, spectrum))
            },
            coarsening: coarsening
                .filter(|coarsening| (1..=level.rows.total() * 3 / 4).contains(&coarsening.size())),
            next: Self {
                is_finest: false,
                ..self
            },
        }
    }
}

fn aggregate(
    engine: &mut Engine,
    level: Level<'_>,
    strong: f64,
    is_plain: bool,
    spectrum: SpectralBound,
) -> Option<Coarsening> {
    let strength = Strength::new(engine, level.rows, strong, |i| level.takes_part(i));
    let aggregates = aggregates(engine, &strength);
    if aggregates.total() == 0 {
        return None;
    }
    if is_plain {
        return Some(plain::coarsen(engine, level, aggregates, OVER_CORRECTION));
    }
    smoothed::coarsen(engine, &strength, &aggregates, spectrum.largest)
        .or_else(|| Some(plain::coarsen(engine, level, aggregates, 1.0)))
}
