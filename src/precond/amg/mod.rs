//! Aggregation multigrid (Vaněk, Mandel and Brezina), with Chebyshev smoothing.
//!
//! The hierarchy is built from A itself, where smooth errors are nearly constant. Each level is
//! then scaled to a unit diagonal and packed, so a cycle is made of fused sweeps alone.

mod aggregate;
mod band;
mod coarsen;
mod galerkin;
mod price;
mod prolongation;
mod simplify;
mod smoother;
mod strength;
mod transfer;

use self::{
    aggregate::Aggregates,
    coarsen::{Coarsened, Coarsening},
    simplify::Simplified,
    smoother::Smoother,
    strength::Couplings,
    transfer::Transfer,
};
use super::{Inverse, Kind, Listed, Nature, Target, cholesky::Cholesky};
use crate::{
    Error,
    kernel::{
        Buffer, Engine, Packed, Product, Rows, ScaledRows, Single, Sparse, Vector, buffer,
        collected,
    },
    system::{ScaledMatrix, System},
    vocabulary::ensure_memory,
};

pub(super) const KIND: Kind = Kind {
    build: |engine, a| Ok(Box::new(Amg::new(engine, a, None)?)),
    offer: |a, nature| {
        let (fit, price) = price::price(a, nature);
        Box::new(Listed(KIND, fit, price))
    },
};

/// A level this small is always solved directly.
const COARSEST: usize = 100;
/// A coarse diagonal entry this small beside the fine ones that made it belongs to the null space.
const NULL: f64 = 4e-15;
/// The factor on a plain finest level's coarse correction (Braess).
const BOOST: f64 = 1.9;

/// One level of the hierarchy, with all coarser ones.
enum Amg {
    Direct(Box<Cholesky>),
    Smoothed {
        smoother: Smoother,
        /// None if the smoother needs no help, or if the level would not shrink.
        coarse: Option<Box<Coarse>>,
    },
}

/// The next level, and the way there and back.
struct Coarse {
    aggregates: Aggregates,
    transfer: Transfer,
    inverse: Amg,
    r: Vector,
    z: Vector,
}

/// What a level is built from.
struct Level<'a> {
    rows: Rows<'a>,
    factors: &'a Vector,
    /// Â, in single precision.
    packed: Packed,
    /// For each unknown, the sum of the finest diagonal entries behind it. It is the scale of the
    /// rounding errors in that unknown's row.
    masses: Vector,
    fields: Buffer<u8>,
    /// Whether it is likely to be diagonally dominant.
    is_dominant: bool,
    /// A level with no more unknowns is solved directly.
    coarsest: usize,
    /// Whether its prolongation goes unsmoothed.
    is_plain: bool,
}

impl Amg {
    /// Builds the hierarchy, on the aggregates of `earlier` where it has them.
    fn new(
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let n = a.rows.count();
        ensure_memory(12 * a.rows.values.len() + 120 * n)?;
        if band::is_narrow(a.rows) {
            return Ok(Self::Direct(Box::new(Cholesky::lenient(engine, a)?)));
        }
        let mut masses = Vector::zeros(n);
        engine.sweep(
            Product::Stored(a.factors),
            [],
            [(&mut masses).into()],
            #[inline(always)]
            |s, [], [diagonal]| {
                *diagonal = if s > 0.0 { 1.0 / s / s } else { 0.0 };
                []
            },
        );
        let nature = Nature::of(a);
        let simplified = Simplified::new(engine, a, nature);
        let (rows, factors, packed) = match &simplified {
            Some(Simplified { matrix, factors }) => {
                (matrix.rows(), factors, pack(engine, matrix, factors))
            }
            None => (a.rows, a.factors, a.packed.rounded(engine)),
        };
        let finest = Level {
            rows,
            factors,
            packed,
            masses,
            fields: match nature.fields {
                1 => buffer(0),
                count => collected(n, |i| (i as u32 % count as u32) as u8),
            },
            coarsest: coarsest(a.rows.values.len()),
            is_dominant: nature.is_dominant,
            // A scalar problem needs too few iterations to repay a smoothed finest level.
            is_plain: nature.fields == 1,
        };
        Self::from_level(engine, finest, earlier)
    }

    fn from_level(
        engine: &mut Engine,
        level: Level<'_>,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let Level { rows, factors, .. } = level;
        let n = rows.count();
        if n <= level.coarsest {
            let factor = Cholesky::of_level(engine, rows, factors, &level.masses)?;
            return Ok(Self::Direct(Box::new(factor)));
        }
        let ceiling = level
            .is_dominant
            .then(|| smoother::largest_by_rows(engine, rows, factors))
            .flatten();
        let largest =
            ceiling.unwrap_or_else(|| smoother::largest_by_lanczos(engine, &level.packed, n));
        // Lanczos falls short of the top.
        let smoother = Smoother::new(level.packed, n, ceiling.unwrap_or(1.05 * largest));

        let earlier = match earlier {
            Some(Self::Smoothed { coarse, .. }) => coarse.as_deref(),
            _ => None,
        };
        let a = Couplings {
            rows,
            factors,
            fields: &level.fields,
        };
        let aggregates =
            earlier.map_or_else(|| Aggregates::new(engine, a), |c| c.aggregates.clone());
        if aggregates.count == 0 || aggregates.count > n * 3 / 4 {
            return Ok(Self::Smoothed {
                smoother,
                coarse: None,
            });
        }

        let coarsening = if level.is_plain {
            Coarsening::plain(engine, a, &aggregates, BOOST)
        } else {
            Coarsening::smoothed(engine, a, &aggregates, largest)
                .unwrap_or_else(|| Coarsening::plain(engine, a, &aggregates, 1.0))
        };
        let Coarsened {
            matrix,
            factors,
            masses,
            transfer,
        } = coarsening.finish(engine, factors, level.masses);
        let next = Level {
            rows: matrix.rows(),
            factors: &factors,
            packed: pack(engine, &matrix, &factors),
            masses,
            fields: aggregates.fields(&level.fields),
            coarsest: level.coarsest,
            is_dominant: false,
            is_plain: false,
        };
        let inverse = Self::from_level(engine, next, earlier.map(|coarse| &coarse.inverse))?;
        let [r, z] = [(); 2].map(|()| Vector::zeros(aggregates.count));
        let coarse = Coarse {
            aggregates,
            transfer,
            inverse,
            r,
            z,
        };
        Ok(Self::Smoothed {
            smoother,
            coarse: Some(Box::new(coarse)),
        })
    }

    /// One symmetric V-cycle on Âz = r from z = 0. Returns rᵀz.
    fn cycle(&mut self, engine: &mut Engine, r: &Vector, target: Target<'_>) -> f64 {
        let (smoother, coarse) = match self {
            Self::Direct(direct) => return direct.solve(engine, r, target),
            Self::Smoothed { smoother, coarse } => (smoother, coarse),
        };
        let (residual, mut form) = smoother.before_correction(engine, r);
        if let Some(coarse) = coarse {
            coarse.transfer.restrict(engine, residual, &mut coarse.r);
            form += coarse
                .inverse
                .cycle(engine, &coarse.r, (&mut coarse.z).into());
            coarse
                .transfer
                .prolong(engine, &coarse.aggregates, &mut coarse.z, &mut smoother.z);
        }
        smoother.after_correction(engine, r, form, target);
        form
    }
}

impl Inverse for Amg {
    fn apply(&mut self, system: &mut System<'_>, r: &Vector, target: Target<'_>) -> f64 {
        self.cycle(&mut system.engine, r, target)
    }

    fn work(&self) -> usize {
        match self {
            Self::Direct(direct) => direct.work(),
            Self::Smoothed { smoother, coarse } => {
                smoother.work()
                    + coarse
                        .as_ref()
                        .map_or(0, |c| c.transfer.work() + c.inverse.work())
            }
        }
    }

    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        Self::new(engine, a, Some(self)).map(|rebuilt| *self = rebuilt)
    }
}

/// The most unknowns whose factor, even if it is dense, costs little beside a matrix of these `entries`.
fn coarsest(entries: usize) -> usize {
    (COARSEST..)
        .take_while(|n| n * n * n <= 500 * entries)
        .last()
        .unwrap_or(COARSEST)
}

fn pack(engine: &mut Engine, matrix: &Sparse, factors: &Vector) -> Packed {
    Packed::new::<Single>(engine, ScaledRows::symmetric(matrix.rows(), factors, true))
}
