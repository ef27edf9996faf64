//! The part of a product that reads other ranks' entries.
//!
//! Most tiles read none, and are multiplied while those are on their way. The others read from a
//! copy of x that has room for them.

use std::{
    ops::{Deref, Range},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{Buffer, CsrView, Engine, Halo, LANES, TILE, Vector, buffer, zeroed_buffer};

pub(super) struct Border {
    halo: Arc<Halo>,
    /// For each tile, whether it reads past the rank's own entries.
    is_outer: Buffer<bool>,
    /// The own entries that those tiles read.
    read: Buffer<Range<usize>>,
    room: Mutex<Room>,
}

pub(crate) struct Room {
    extended: Vector,
    outbox: Buffer<f64>,
}

/// The tiles of one pass over a matrix, and what they read.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    /// Padded. Only the tiles of this pass may read it.
    pub x: &'a [f64],
    /// It takes the tiles whose mark is this.
    marks: Option<(&'a [bool], bool)>,
}

impl<'a> Pass<'a> {
    /// For a matrix that has all of `x` on this rank.
    pub fn whole(x: &'a Vector) -> Self {
        Self {
            x: x.padded(),
            marks: None,
        }
    }

    #[inline(always)]
    pub fn takes(&self, tile: usize) -> bool {
        self.marks.is_none_or(|(marks, own)| marks[tile] == own)
    }
}

/// x with the entries of other ranks.
pub(crate) enum Operand<'a> {
    Whole(&'a [f64]),
    Extended(MutexGuard<'a, Room>),
}

impl Deref for Operand<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Whole(x) => x,
            Self::Extended(room) => &room.extended,
        }
    }
}

impl Border {
    pub fn new(engine: &mut Engine, a: CsrView<'_>, halo: &Arc<Halo>) -> Self {
        assert!(a.count() == halo.own && a.column_count == halo.len());
        let tile = |number: usize| number * TILE..a.count().min((number + 1) * TILE);
        // A diagonal is read eight entries at a time, and may begin or end with zeros.
        let is_outer = engine.collect(a.count().div_ceil(TILE), a.count(), |number| {
            let last = tile(number).filter_map(|i| a.row(i).0.last());
            last.max()
                .is_some_and(|&last| last as usize + LANES > halo.own)
        });
        let mut is_read: Buffer<bool> = zeroed_buffer(halo.len().div_ceil(TILE));
        for rows in (0..is_outer.len())
            .filter(|&number| is_outer[number])
            .map(tile)
        {
            let columns = &a.columns[a.starts[rows.start]..a.starts[rows.end]];
            columns
                .iter()
                .for_each(|&j| is_read[j as usize / TILE] = true);
        }
        let (mut read, mut start) = (buffer(0), 0);
        for run in is_read.chunk_by(PartialEq::eq) {
            let end = halo.own.min(start + run.len() * TILE);
            read.extend(run[0].then_some(start.saturating_sub(LANES)..halo.own.min(end + LANES)));
            start = end;
        }
        Self {
            is_outer,
            read,
            room: Mutex::new(Room {
                extended: Vector::zeros(halo.len()),
                outbox: zeroed_buffer(halo.sent.len()),
            }),
            halo: Arc::clone(halo),
        }
    }

    /// Calls `run` with the inner tiles and then with the outer ones.
    pub fn passes(&self, x: &Vector, run: &mut dyn FnMut(Pass<'_>)) {
        assert_eq!(x.len(), self.halo.own);
        let pass = |x, is_outer| Pass {
            x,
            marks: Some((&*self.is_outer, is_outer)),
        };
        let mut room = self.fetch(x, &mut || run(pass(x.padded(), false)));
        for own in &self.read {
            room.extended[own.clone()].copy_from_slice(&x[own.clone()]);
        }
        run(Pass {
            x: room.extended.padded(),
            ..pass(&[], true)
        });
    }

    pub fn extend(&self, x: &[f64]) -> Operand<'_> {
        let mut room = self.fetch(x, &mut || {});
        room.extended[..x.len()].copy_from_slice(x);
        Operand::Extended(room)
    }

    pub fn fetch(&self, x: &[f64], work: &mut dyn FnMut()) -> MutexGuard<'_, Room> {
        let mut room = self.room.lock().unwrap_or_else(PoisonError::into_inner);
        let Room { extended, outbox } = &mut *room;
        self.halo
            .fetch_into((x, 1), outbox, &mut extended[self.halo.own..], work);
        room
    }
}
