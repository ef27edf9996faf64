//! Restriction and prolongation between the scaled unknowns of two levels.

use std::sync::Arc;

use crate::kernel::{
    Buffer, Csr, CsrView, Engine, Groups, Halo, Input, MultiProduct, MultiVector, Output, Product,
    ScaledCsr, Sell, Single, TILE, Vector, zeroed_buffer,
};

/// A prolongation P, before scaling.
pub(super) enum Interpolation {
    /// The piecewise constant prolongation of these aggregates.
    Plain(Groups),
    Weighted {
        prolongation: Csr,
        restriction: Csr,
    },
}

impl Interpolation {
    /// The scale of the rounding errors in a coarse unknown's diagonal entry, given those of the
    /// `fine` unknowns.
    #[inline]
    pub fn rounding_scale(&self, coarse: usize, fine: &[f64]) -> f64 {
        match self {
            Self::Plain(aggregates) => aggregates
                .members(coarse)
                .iter()
                .map(|&i| fine[i as usize])
                .sum(),
            Self::Weighted { restriction, .. } => {
                // Two upper bounds on Σwᵢ²mᵢ, for weights w and fine scales m. The first is tight
                // if the weights are at most 1, but grows from level to level otherwise. The second
                // does not depend on the units of the unknowns.
                let (mut sums, mut mosts) = ([0.0; 2], [0.0; 2]);
                for (i, weight) in restriction.rows().entries(coarse) {
                    let (weight, scaled) = (weight.abs(), weight.abs() * fine[i].sqrt());
                    sums = [sums[0] + weight * fine[i], sums[1] + scaled];
                    mosts = [weight.max(mosts[0]), scaled.max(mosts[1])];
                }
                (sums[0] * mosts[0]).min(sums[1] * mosts[1])
            }
        }
    }
}

/// The prolongation diag(`fine`)·P·diag(`coarse`), and its transpose.
pub(super) struct Transfer {
    local: LocalTransfer,
    ghost_part: Option<GhostTransfer>,
    /// After new values of A: a further factor on each fine unknown, and a scratch vector.
    rescaling: Option<(Vector, Vector)>,
}

/// The exchange of the coarse ghosts that this rank's fine unknowns interpolate from.
struct GhostTransfer {
    halo: Arc<Halo>,
    extended: Vector,
    scratch: Buffer<f64>,
}

impl Transfer {
    pub fn new(
        engine: &mut Engine,
        interpolation: Interpolation,
        fine: Vector,
        coarse: Vector,
        halo: Option<Arc<Halo>>,
    ) -> Self {
        Self {
            rescaling: None,
            local: LocalTransfer::new(engine, interpolation, fine, coarse),
            ghost_part: halo.map(|halo| GhostTransfer {
                extended: Vector::zeros(halo.len()),
                scratch: zeroed_buffer(halo.sent.len()),
                halo,
            }),
        }
    }

    pub fn work(&self) -> usize {
        self.local.work()
    }

    pub fn rescale(&mut self, factors: Vector, scratch: Vector) {
        self.rescaling = Some((factors, scratch));
    }

    pub fn restrict(&mut self, engine: &mut Engine, from: &Vector, to: &mut Vector) {
        let from = self.rescaling.as_mut().map_or(from, |(factors, scratch)| {
            engine.scale(factors, Output::moving(from, scratch));
            scratch
        });
        let Some(GhostTransfer {
            halo,
            extended,
            scratch,
        }) = &mut self.ghost_part
        else {
            return self.local.restrict(engine, from, to);
        };
        self.local.restrict(engine, from, extended);
        halo.add_back_through(extended, 1, scratch);
        engine.copy(extended, to);
    }

    /// Adds the coarse correction `from` to `to`.
    pub fn prolong(&mut self, engine: &mut Engine, from: &Vector, to: &mut Vector) {
        let factors = self.rescaling.as_ref().map(|(factors, _)| factors);
        let Some(GhostTransfer {
            halo,
            extended,
            scratch,
        }) = &mut self.ghost_part
        else {
            return self.local.prolong(engine, from, factors, to);
        };
        let (own, ghosts) = extended.split_at_mut(halo.own);
        halo.fetch_into((from, 1), scratch, ghosts, &mut || engine.copy(from, own));
        self.local.prolong(engine, extended, factors, to);
    }

    /// The transfer must be neither distributed nor rescaled, here and in the next method.
    pub fn restrict_multi(&self, engine: &mut Engine, from: &MultiVector, to: &mut MultiVector) {
        let product = MultiProduct::Of(&self.local.restriction, from);
        engine.sweep_multi(
            (product, None),
            [],
            [to],
            #[inline(always)]
            |at, [], [to]| {
                *to = at.product;
                []
            },
        );
    }

    pub fn prolong_multi(&self, engine: &mut Engine, from: &MultiVector, to: &mut MultiVector) {
        match &self.local.prolongation {
            Prolongation::Sell(packed) => {
                engine.sweep_multi(
                    (MultiProduct::Of(packed, from), None),
                    [],
                    [to],
                    #[inline(always)]
                    |at, [], [z]| {
                        *z += at.product;
                        []
                    },
                );
            }
            Prolongation::Plain(columns, entries) => {
                let (from, work) = (from.rows(), size_of_val(to.rows()) / 4);
                engine.update_chunks((to.rows_mut(), TILE), work, |tile, to| {
                    let sources = columns[tile * TILE..].iter().zip(&entries[tile * TILE..]);
                    for (to, (&column, &entry)) in to.iter_mut().zip(sources) {
                        if let Some(from) = from.get(column as usize) {
                            *to = std::array::from_fn(|k| to[k] + f64::from(entry) * from[k]);
                        }
                    }
                });
            }
        }
    }
}

/// The part of a transfer that needs no communication.
struct LocalTransfer {
    restriction: Sell,
    prolongation: Prolongation,
}

enum Prolongation {
    /// The column and the value of each row's only entry. Packing these would cost more than it
    /// saves.
    Plain(Buffer<u32>, Buffer<f32>),
    Sell(Sell),
}

impl LocalTransfer {
    fn new(
        engine: &mut Engine,
        interpolation: Interpolation,
        fine: Vector,
        coarse: Vector,
    ) -> Self {
        let pack = |engine: &mut Engine, rows: CsrView<'_>, left, right| {
            let scaled = ScaledCsr {
                rows,
                left,
                right,
                unit_diagonal: false,
            };
            Sell::new::<Single>(engine, scaled)
        };
        match interpolation {
            Interpolation::Plain(aggregates) => {
                let ones = engine.collect(fine.len(), 0, |_| 1.0);
                let restriction = pack(engine, aggregates.rows(&ones), &coarse, &fine);
                let entry = |i: usize| {
                    coarse
                        .get(aggregates.of[i] as usize)
                        .map_or(0.0, |factor| factor * fine[i])
                };
                let entries = engine.collect(fine.len(), 0, |i| entry(i) as f32);
                Self {
                    restriction,
                    prolongation: Prolongation::Plain(aggregates.of, entries),
                }
            }
            Interpolation::Weighted {
                prolongation,
                restriction,
            } => {
                let packed = pack(engine, prolongation.rows(), &fine, &coarse);
                drop(prolongation);
                Self {
                    restriction: pack(engine, restriction.rows(), &coarse, &fine),
                    prolongation: Prolongation::Sell(packed),
                }
            }
        }
    }

    fn work(&self) -> usize {
        self.restriction.work()
            + match &self.prolongation {
                Prolongation::Plain(_, entries) => 2 * entries.len(),
                Prolongation::Sell(packed) => packed.work(),
            }
    }

    fn restrict(&self, engine: &mut Engine, from: &Vector, to: &mut Vector) {
        engine.multiply(&self.restriction, from, to);
    }

    /// Adds the prolongation of `from`, times any `factors`, to `to`.
    fn prolong(
        &self,
        engine: &mut Engine,
        from: &Vector,
        factors: Option<&Vector>,
        to: &mut Vector,
    ) {
        match &self.prolongation {
            Prolongation::Sell(packed) => {
                engine.sweep(
                    Product::Of(packed, from),
                    [factors.map_or(Input::ONES, Input::from)],
                    [to.into()],
                    #[inline(always)]
                    |correction, [factor], [z]| {
                        *z += factor * correction;
                        []
                    },
                );
            }
            Prolongation::Plain(columns, entries) => {
                let from = &**from;
                engine.update([to], |rows, [to]| {
                    let factors =
                        factors.map_or(&[1.0; TILE][..], |factors| &factors[rows.clone()]);
                    let sources = columns[rows.clone()].iter().zip(&entries[rows]);
                    for ((to, factor), (&column, &entry)) in to.iter_mut().zip(factors).zip(sources)
                    {
                        *to +=
                            factor * f64::from(entry) * from.get(column as usize).unwrap_or(&0.0);
                    }
                });
            }
        }
    }
}
