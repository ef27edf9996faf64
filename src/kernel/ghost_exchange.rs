//! Overlaps a matrix-vector product with the exchange of ghosts, the entries of x that other ranks
//! own.
//!
//! Interior tiles read no ghosts, and are multiplied while the messages are under way. Boundary
//! tiles are multiplied afterwards, and read a copy of x that has the ghosts appended.

use std::{
    ops::{Deref, Range},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{Buffer, CsrView, Engine, Halo, LANES, TILE, Vector, buffer, zeroed_buffer};

pub(super) struct GhostExchange {
    halo: Arc<Halo>,
    /// For each tile, whether it reads ghosts.
    is_boundary: Buffer<bool>,
    /// The ranges of local entries that the boundary tiles read, and which must therefore be
    /// copied.
    read: Buffer<Range<usize>>,
    buffers: Mutex<GhostBuffers>,
}

pub(crate) struct GhostBuffers {
    extended: Vector,
    send_buffer: Buffer<f64>,
}

/// One pass of a product: a subset of the matrix's tiles, and the copy of x that they read.
#[derive(Clone, Copy)]
pub(super) struct TilePass<'a> {
    /// The padded vector. It may be too short for tiles that are not in this pass.
    pub x: &'a [f64],
    /// A flag for each tile, and the value that the tiles of this pass have. `None` means all
    /// tiles.
    marks: Option<(&'a [bool], bool)>,
}

impl<'a> TilePass<'a> {
    /// The single pass over a matrix that reads no ghosts.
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

/// The vector x followed by its ghosts, if it has any.
pub(crate) enum GhostedVector<'a> {
    Whole(&'a [f64]),
    Extended(MutexGuard<'a, GhostBuffers>),
}

impl Deref for GhostedVector<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Whole(x) => x,
            Self::Extended(buffers) => &buffers.extended,
        }
    }
}

impl GhostExchange {
    pub fn new(engine: &mut Engine, a: CsrView<'_>, halo: &Arc<Halo>) -> Self {
        assert!(a.count() == halo.own && a.column_count == halo.len());
        let tile = |number: usize| number * TILE..a.count().min((number + 1) * TILE);
        // A diagonal is loaded eight entries at a time, so its zero padding can reach up to `LANES`
        // columns past the last stored one.
        let is_boundary = engine.collect(a.count().div_ceil(TILE), a.count(), |number| {
            let last = tile(number).filter_map(|i| a.row(i).0.last());
            last.max()
                .is_some_and(|&last| last as usize + LANES > halo.own)
        });
        let mut is_read: Buffer<bool> = zeroed_buffer(halo.len().div_ceil(TILE));
        for rows in (0..is_boundary.len())
            .filter(|&number| is_boundary[number])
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
            is_boundary,
            read,
            buffers: Mutex::new(GhostBuffers {
                extended: Vector::zeros(halo.len()),
                send_buffer: zeroed_buffer(halo.sent.len()),
            }),
            halo: Arc::clone(halo),
        }
    }

    /// Calls `run` for the interior tiles while the ghosts arrive, and then for the boundary tiles.
    pub fn passes(&self, x: &Vector, run: &mut dyn FnMut(TilePass<'_>)) {
        assert_eq!(x.len(), self.halo.own);
        let pass = |x, is_boundary| TilePass {
            x,
            marks: Some((&*self.is_boundary, is_boundary)),
        };
        let mut buffers = self.fetch(x, &mut || run(pass(x.padded(), false)));
        for own in &self.read {
            buffers.extended[own.clone()].copy_from_slice(&x[own.clone()]);
        }
        run(TilePass {
            x: buffers.extended.padded(),
            ..pass(&[], true)
        });
    }

    /// A copy of `x` followed by its ghosts.
    pub fn extend(&self, x: &[f64]) -> GhostedVector<'_> {
        let mut buffers = self.fetch(x, &mut || {});
        buffers.extended[..x.len()].copy_from_slice(x);
        GhostedVector::Extended(buffers)
    }

    /// Receives the ghosts of `x` into the extended buffer, and runs `work` meanwhile.
    pub fn fetch(&self, x: &[f64], work: &mut dyn FnMut()) -> MutexGuard<'_, GhostBuffers> {
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let GhostBuffers {
            extended,
            send_buffer,
        } = &mut *buffers;
        self.halo
            .fetch_into((x, 1), send_buffer, &mut extended[self.halo.own..], work);
        buffers
    }
}
