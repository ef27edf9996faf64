//! Algebraic multigrid by aggregation. An application is one symmetric V-cycle from z = 0:
//!
//! ```text
//! z = B·r                          pre-smoothing
//! z = z + P·M_c⁻¹·Pᵀ(r − Âz)       coarse correction, where M_c⁻¹ is a V-cycle on PᵀÂP
//! z = z + Bᵀ(r − Âz)               post-smoothing
//! ```
//!
//! So M⁻¹ is a fixed linear operator, symmetric and positive definite.
//!
//! The hierarchy is built from the unscaled A, whose smooth errors are nearly constant. Each level
//! is then scaled to a unit diagonal and packed in single precision, and the cycle computes in
//! double. `strategy.rs` gives each level one method from `coarsening` and one from `smoothing`.
//! The coarsest level is solved by Cholesky, and so is a whole matrix with a narrow band.
//!
//! It gains little on plates, edge elements and pose graphs, whose near-null vectors it does not
//! know.
//!
//! Source: Vaněk, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for second and
//! fourth order elliptic problems", Computing 56 (1996).

mod accumulator;
mod adaptive;
mod aggregate;
mod band;
mod coarsening;
mod distributed_aggregation;
mod distributed_galerkin;
mod filter;
mod galerkin;
mod multi;
mod near_null_space;
mod refresh;
mod rigid_body;
mod smoothing;
mod strategy;
mod strength;
mod transfer;
mod weights;

pub(crate) use self::coarsening::elimination::has_many_short_rows;
use self::{
    coarsening::{Coarsened, Level},
    filter::FilteredMatrix,
    near_null_space::NearNullSpace,
    smoothing::Smoother,
    strategy::{LevelComponents, LevelStrategy},
    transfer::Transfer,
};
use super::{
    Builder, Definiteness, MatrixStatistics, MultiPreconditioner, PrecondOutput,
    built_in::{BuiltIn, build},
    cholesky::Cholesky,
};
use crate::{
    Error,
    cholesky::{Analysis, Factor},
    kernel::{Comm, CsrView, Engine, MultiVector, ScaledCsr, Sell, Single, Vector},
    system::ScaledMatrix,
    vocabulary::ensure_memory,
};

pub(crate) const BUILDER: Builder = Builder {
    build: build::<Amg>,
};

/// A level with at most this many unknowns is always solved directly.
const COARSEST: usize = 100;
/// A larger level is solved directly too if the cube of its size is at most this multiple of the
/// entries of A. Even a dense factor of it then costs little beside the rest of the set-up.
const COARSEST_CUBE_PER_ENTRY: usize = 500;

/// One level of the hierarchy, with all coarser ones.
enum Amg {
    Direct(Box<Cholesky>),
    Smoothed {
        smoother: Box<dyn Smoother>,
        /// The approximation to Â⁻¹r during a cycle.
        z: Vector,
        coarse: Option<Box<Coarse>>,
        /// z and a scratch vector, for a cycle on a multivector.
        multi: Option<[MultiVector; 2]>,
        /// On the finest level, the diagonal of the S for which the hierarchy was built.
        built_for: Option<Vector>,
    },
}

/// The next coarser level, with the restriction to it and the prolongation from it.
struct Coarse {
    transfer: Transfer,
    hierarchy: Amg,
    r: Vector,
    z: Vector,
    /// The same two, for a cycle on a multivector.
    multi: Option<[MultiVector; 2]>,
}

/// What a level is built from.
struct LevelInput<'a> {
    level: Level<'a>,
    /// The level's scaled matrix, if it is packed already.
    packed: Option<&'a Sell>,
    /// For each unknown, the sum of the finest level's diagonal entries that went into it. The
    /// rounding errors in its row are proportional to that.
    rounding_scales: Vector,
    modes: Option<NearNullSpace>,
    strategy: LevelStrategy,
    /// A level with at most this many unknowns is solved directly.
    coarsest: usize,
}

impl Amg {
    fn new(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self, Error> {
        let n = a.rows.count();
        ensure_memory(12 * a.rows.values.len() + 120 * n)?;
        if a.rows.halo.is_none() && band::is_narrow(a.rows) {
            let symbolic = Analysis::new(engine, a.rows)?.symbolic(engine);
            let factor = Factor::lenient(engine, &symbolic, a)?;
            return Ok(Self::Direct(Box::new(factor.into())));
        }
        let statistics = MatrixStatistics::of(a);
        let modes = NearNullSpace::of(engine, a, statistics);
        let filtered = FilteredMatrix::new(engine, a, statistics, modes.is_none());
        let (rows, factors, packed, rounding_margin) = match &filtered {
            Some(FilteredMatrix {
                matrix,
                factors,
                rounding_margin,
            }) => (matrix.rows(), factors, None, *rounding_margin),
            None => (a.rows, a.factors, Some(a.packed), 1.0),
        };
        let mut rounding_scales = Vector::zeros(n);
        engine.sweep_vectors(
            factors,
            [],
            [(&mut rounding_scales).into()],
            #[inline(always)]
            move |s, [], [diagonal]| {
                *diagonal = if s != 0.0 {
                    rounding_margin / s / s
                } else {
                    0.0
                };
                []
            },
        );
        let finest = LevelInput {
            level: Level { rows, factors },
            packed,
            rounding_scales,
            modes,
            strategy: LevelStrategy {
                is_dominant: statistics.is_dominant,
                is_diffusive: statistics.is_diffusive(),
                is_finest: true,
            },
            coarsest: coarsest(a.rows.comm().total(a.rows.values.len()) / a.rows.comm().count()),
        };
        let mut hierarchy = Self::build(engine, finest)?;
        if let Self::Smoothed { built_for, .. } = &mut hierarchy {
            engine.copy(a.factors, built_for.insert(Vector::zeros(n)));
        }
        Ok(hierarchy)
    }

    fn build(engine: &mut Engine, input: LevelInput<'_>) -> Result<Self, Error> {
        let LevelInput {
            level,
            packed,
            rounding_scales,
            modes,
            strategy,
            coarsest,
        } = input;
        let (Level { rows, factors }, n) = (level, level.rows.count());
        if rows.total() <= coarsest && rows.halo.is_none_or(|halo| halo.partition.is_on_one_rank())
        {
            let rows = CsrView { halo: None, ..rows };
            let factor = engine.alone(|engine, _| {
                let symbolic = Analysis::new(engine, rows)?.symbolic(engine);
                Factor::of_level(engine, &symbolic, rows, factors, &rounding_scales)
            })?;
            return Ok(Self::Direct(Box::new(factor.into())));
        }
        let pack = |engine: &mut Engine| match packed {
            Some(packed) => packed.rounded(engine),
            None => Sell::new::<Single>(engine, ScaledCsr::symmetric(rows, factors, true)),
        };
        let LevelComponents {
            smoother,
            coarsening,
            next,
        } = strategy.choose_components(engine, level, modes.as_ref(), pack);
        drop(modes);
        let coarse = coarsening.map(|coarsening| {
            let Coarsened {
                matrix,
                factors,
                rounding_scales,
                modes,
                transfer,
            } = coarsening.finish(engine, factors, rounding_scales);
            let input = LevelInput {
                level: Level {
                    rows: matrix.rows(),
                    factors: &factors,
                },
                packed: None,
                rounding_scales,
                modes,
                strategy: next,
                coarsest,
            };
            let [r, z] = [(); 2].map(|()| Vector::zeros(factors.len()));
            Self::build(engine, input).map(|hierarchy| {
                Box::new(Coarse {
                    transfer,
                    hierarchy,
                    r,
                    z,
                    multi: None,
                })
            })
        });
        Ok(Self::Smoothed {
            smoother,
            coarse: coarse.transpose()?,
            z: Vector::zeros(n),
            multi: None,
            built_for: None,
        })
    }

    /// One V-cycle on Âz = r from z = 0. Returns rᵀz, summed over `comm`.
    fn cycle(
        &mut self,
        engine: &mut Engine,
        comm: &Comm,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64 {
        let (smoother, z, coarse) = match self {
            Self::Direct(direct) => return comm.sum([direct.apply(engine, r, output)])[0],
            Self::Smoothed {
                smoother,
                z,
                coarse,
                ..
            } => (smoother, z, coarse),
        };
        let (residual, mut rz) = smoother.pre_smooth(engine, r, z);
        if let Some(coarse) = coarse {
            coarse.transfer.restrict(engine, residual, &mut coarse.r);
            rz += coarse
                .hierarchy
                .cycle(engine, Comm::alone(), &coarse.r, (&mut coarse.z).into());
            coarse.transfer.prolong(engine, &coarse.z, z);
        }
        let [rz] = comm.sum([rz]);
        smoother.post_smooth(engine, r, z, rz, output);
        rz
    }
}

impl BuiltIn for Amg {
    /// The aggregates depend on the sizes of A's entries. `refresh.rs` keeps them while those change
    /// little.
    type Structure = ();

    fn analyse(_: &mut Engine, _: ScaledMatrix<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn from_values(engine: &mut Engine, (): &(), a: ScaledMatrix<'_>) -> Result<Self, Error> {
        Self::new(engine, a)
    }

    fn refresh(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> bool {
        self.refresh_finest_level(engine, a)
    }

    fn apply(&mut self, engine: &mut Engine, r: &Vector, output: PrecondOutput<'_>) -> f64 {
        // The levels' parts of rᵀz are added locally, so a cycle needs only one global reduction.
        engine.alone(|engine, comm| self.cycle(engine, comm, r, output))
    }

    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        Some(self)
    }

    fn work(&self) -> usize {
        match self {
            Self::Direct(direct) => direct.work(),
            Self::Smoothed {
                smoother, coarse, ..
            } => {
                smoother.work()
                    + coarse
                        .as_ref()
                        .map_or(0, |c| c.transfer.work() + c.hierarchy.work())
            }
        }
    }

    fn definiteness(&self) -> Option<Definiteness> {
        match self {
            Self::Direct(direct) => direct.definiteness(),
            Self::Smoothed { .. } => None,
        }
    }
}

/// Whether multigrid would hand the whole of `a` to Cholesky.
pub(crate) fn is_factor(a: CsrView<'_>) -> bool {
    a.halo.is_none() && (a.count() <= coarsest(a.values.len()) || band::is_narrow(a))
}

/// The size up to which a level is solved directly, if the finest one has this many `entries`.
fn coarsest(entries: usize) -> usize {
    (COARSEST..)
        .take_while(|n| n * n * n <= COARSEST_CUBE_PER_ENTRY * entries)
        .last()
        .unwrap_or(COARSEST)
}
