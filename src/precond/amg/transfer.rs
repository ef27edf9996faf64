//! Moves between the scaled unknowns of two levels.

use super::aggregate::{Aggregates, Members};
use crate::kernel::{Engine, Packed, Product, ScaledRows, Single, Sparse, Vector};

/// A prolongation P, before scaling.
pub(super) enum Interpolation {
    /// By constants on the aggregates.
    Plain(Members),
    Smoothed {
        prolongation: Sparse,
        restriction: Sparse,
    },
}

/// The prolongation diag(`fine`)·P·diag(`coarse`), and its transpose.
pub(super) enum Transfer {
    /// With one entry in a row, packing would cost more than it saves.
    Plain {
        members: Members,
        fine: Vector,
        coarse: Vector,
    },
    Packed {
        prolongation: Packed,
        restriction: Packed,
    },
}

impl Transfer {
    pub fn new(
        engine: &mut Engine,
        interpolation: Interpolation,
        fine: Vector,
        coarse: Vector,
    ) -> Self {
        let mut pack = |matrix: Sparse, left, right| {
            let scaled = ScaledRows {
                rows: matrix.rows(),
                left,
                right,
                unit_diagonal: false,
            };
            Packed::new::<Single>(engine, scaled)
        };
        match interpolation {
            Interpolation::Plain(members) => Self::Plain {
                members,
                fine,
                coarse,
            },
            Interpolation::Smoothed {
                prolongation,
                restriction,
            } => Self::Packed {
                prolongation: pack(prolongation, &fine, &coarse),
                restriction: pack(restriction, &coarse, &fine),
            },
        }
    }

    pub fn work(&self) -> usize {
        match self {
            Self::Plain { fine, .. } => 4 * fine.len(),
            Self::Packed {
                prolongation,
                restriction,
            } => prolongation.work() + restriction.work(),
        }
    }

    pub fn restrict(&self, engine: &mut Engine, from: &Vector, to: &mut Vector) {
        match self {
            Self::Packed { restriction, .. } => engine.multiply(restriction, from, to),
            Self::Plain {
                members,
                fine,
                coarse,
            } => {
                let (from, fine) = (engine.operand(&**from).entries(), &fine[..from.len()]);
                engine.reduce((to.len(), from.len()), [to], [], |rows, [to]| {
                    for (aggregate, to) in rows.zip(to) {
                        let sum: f64 = members.of(aggregate).map(|i| fine[i] * from[i]).sum();
                        *to = coarse[aggregate] * sum;
                    }
                    []
                });
            }
        }
    }

    /// Adds the coarse correction `from`, which it may overwrite, to `to`.
    pub fn prolong(
        &self,
        engine: &mut Engine,
        aggregates: &Aggregates,
        from: &mut Vector,
        to: &mut Vector,
    ) {
        match self {
            Self::Packed { prolongation, .. } => {
                engine.sweep(
                    Product::Of(prolongation, from),
                    [],
                    [to.into()],
                    #[inline(always)]
                    |correction, [], [z]| {
                        *z += correction;
                        []
                    },
                );
            }
            Self::Plain { fine, coarse, .. } => {
                engine.scale(coarse, from.into());
                let from = engine.operand(&**from).entries();
                engine.update([to], |rows, [to]| {
                    let sources = aggregates.of[rows.clone()].iter().zip(&fine[rows]);
                    for (to, (&aggregate, factor)) in to.iter_mut().zip(sources) {
                        *to += factor * from.get(aggregate as usize).unwrap_or(&0.0);
                    }
                });
            }
        }
    }
}
