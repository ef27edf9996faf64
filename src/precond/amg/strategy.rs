//! Which coarsening and which smoother a level gets.
//!
//! | level | coarsening | smoother |
//! |---|---|---|
//! | many leaves and chains | elimination | exact |
//! | finest, of a scalar problem with few positive couplings, a dominant diagonal or long rows | plain | Chebyshev |
//! | finest, of any other | smoothed, or modal with several near-null vectors | Jacobi |
//! | coarser | the same | Chebyshev |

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

/// The share of a row's strongest coupling from which another is strong. A stretched element has
/// couplings of a quarter of that in directions in which the error need not be smooth.
const STRONG: f64 = 0.48;
/// Without such elements, the coarser levels can take larger aggregates.
const STRONG_IF_DIFFUSIVE: f64 = 0.25;
/// From so many entries a row on, smoothing the finest prolongation costs more than it saves.
const LONG_ROWS: usize = 20;
/// The factor on a plain finest level's coarse correction.
const OVER_CORRECTION: f64 = 1.7;

#[derive(Clone, Copy)]
pub(super) struct LevelStrategy {
    /// Whether A is about diagonally dominant, as those of graphs and finite volumes are.
    pub is_dominant: bool,
    /// Whether nearly all its couplings are negative.
    pub is_diffusive: bool,
    /// Whether no level so far has been aggregated.
    pub is_finest: bool,
}

/// What a level is made of.
pub(super) struct LevelComponents {
    pub smoother: Box<dyn Smoother>,
    /// None if the smoother needs no help, or if the level would not shrink.
    pub coarsening: Option<Coarsening>,
    /// That for the next level.
    pub next: LevelStrategy,
}

impl LevelStrategy {
    /// `pack` gives the level's Â, in single precision.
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
