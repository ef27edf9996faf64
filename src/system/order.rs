//! The permutation between the user's order of the unknowns and the internal order of the
//! iteration.
//!
//! Meshers scatter neighbours all over memory, and an order that keeps them together makes every
//! product and set-up faster. x, b, the bounds and the true residual stay in the user's order.

use std::{mem, ops::Range};

use crate::{
    Error,
    kernel::{
        Buffer, Csr, CsrView, Engine, Sell, TILE, Vector, buffer, checkpoint_at, scalar::copy_of,
    },
    vocabulary::ensure_memory,
};

#[derive(Default)]
pub(crate) struct UnknownOrder(Option<Permutation>);

struct Permutation {
    /// The user's row at each internal position, and the inverse permutation.
    rows: Buffer<u32>,
    places: Buffer<u32>,
    spare: Vector,
}

impl UnknownOrder {
    pub(super) fn new(rows: Buffer<u32>, places: Buffer<u32>) -> Self {
        Self(Some(Permutation {
            spare: Vector::zeros(rows.len()),
            rows,
            places,
        }))
    }

    /// The user's row at this internal position.
    #[inline]
    pub fn row_at(&self, place: usize) -> usize {
        self.0
            .as_ref()
            .map_or(place, |own| own.rows[place] as usize)
    }

    /// Permutes a vector from the user's order to the internal one.
    pub fn enter(&mut self, engine: &mut Engine, vector: &mut Vector) {
        if let Some(Permutation { rows, spare, .. }) = &mut self.0 {
            gather(engine, rows, vector, spare);
            mem::swap(vector, spare);
        }
    }

    /// Permutes a vector from the internal order to the user's.
    pub fn leave(&mut self, engine: &mut Engine, vector: &mut Vector) {
        if let Some(Permutation { places, spare, .. }) = &mut self.0 {
            gather(engine, places, vector, spare);
            mem::swap(vector, spare);
        }
    }

    /// Gathers one tile of the user's `rows` from a vector in the internal order.
    #[inline(always)]
    pub fn tile(&self, vector: &[f64], rows: Range<usize>) -> [f64; TILE] {
        let Some(Permutation { places, .. }) = &self.0 else {
            return copy_of(&vector[rows]);
        };
        let mut tile = [0.0; TILE];
        for (entry, &place) in tile.iter_mut().zip(&places[rows]) {
            *entry = vector[place as usize];
        }
        tile
    }

    /// A copy of `vector` in the internal order, or none if the two orders are the same.
    pub(super) fn copy(&self, engine: &mut Engine, vector: &[f64]) -> Option<Vector> {
        let (rows, mut copy) = (&self.0.as_ref()?.rows, Vector::zeros(vector.len()));
        gather(engine, rows, vector, &mut copy);
        Some(copy)
    }

    /// A copy of `a` in the internal order, or none if the two orders are the same.
    pub(super) fn matrix(&self, engine: &mut Engine, a: CsrView<'_>) -> Result<Option<Csr>, Error> {
        const AHEAD: usize = 6;
        let Some(Permutation { rows, places, .. }) = &self.0 else {
            return Ok(None);
        };
        ensure_memory(12 * a.values.len() + Sell::most_bytes(a.values.len()))?;
        let length = |place: usize| a.row(rows[place] as usize).0.len();
        let lengths = engine.collect(rows.len(), 0, length);
        Ok(Some(Csr::with_lengths(
            engine,
            &lengths,
            rows.len(),
            |run, mut columns, mut values| {
                // A key holds an entry's new column in its high half, and its position in the row
                // in its low half.
                let (mut keys, mut last): (Buffer<u64>, &[u32]) = (buffer(0), &[]);
                for place in run {
                    checkpoint_at(place);
                    if let Some(&later) = rows.get(place + AHEAD) {
                        a.prefetch_all(later as usize);
                    }
                    let (own_columns, own_values) = a.row(rows[place] as usize);
                    // The unknowns of a node have the same pattern, so its columns are sorted only
                    // once.
                    if mem::replace(&mut last, own_columns) != own_columns {
                        let key = |(k, &j): (u64, &u32)| u64::from(places[j as usize]) << 32 | k;
                        keys.clear();
                        keys.extend((0..).zip(own_columns).map(key));
                        keys.sort_unstable();
                    }
                    for ((key, column), value) in keys.iter().zip(&mut *columns).zip(&mut *values) {
                        (*column, *value) = ((key >> 32) as u32, own_values[*key as u32 as usize]);
                    }
                    (columns, values) = (&mut columns[keys.len()..], &mut values[keys.len()..]);
                }
            },
        )))
    }
}

fn gather(engine: &mut Engine, sources: &[u32], from: &[f64], to: &mut [f64]) {
    engine.update([to], |rows, [to]| {
        for (entry, &source) in to.iter_mut().zip(&sources[rows]) {
            *entry = from[source as usize];
        }
    });
}
