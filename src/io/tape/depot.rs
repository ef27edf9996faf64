//! Where tapes leave their full pieces, if one process is not to hold a whole file.

// Only MPI has such a place.
#![cfg_attr(not(feature = "mpi"), allow(dead_code))]

use std::{cell::RefCell, sync::Arc};

use crate::io::error::Result;

/// A piece of a tape. Each is counted from zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub tape: u64,
    pub piece: u64,
}

/// It fails only once nobody waits for the file any more.
pub trait Depot: Send + Sync {
    /// At least the size of any item.
    fn piece_bytes(&self) -> usize;
    /// The processes among which the pieces are shared.
    fn holders(&self) -> usize;
    fn put(&self, place: Place, bytes: &[u8]) -> Result<()>;
    fn get(&self, place: Place, offset: usize, bytes: &mut [u8]) -> Result<()>;
    fn clear(&self, tape: u64);
}

thread_local!(static IN_USE: RefCell<Option<(Arc<dyn Depot>, u64)>> = const { RefCell::new(None) });

/// Every tape that this thread begins during `parse` uses the `depot`.
pub fn with_depot<T>(depot: Arc<dyn Depot>, parse: impl FnOnce() -> T) -> T {
    IN_USE.set(Some((depot, 0)));
    let parsed = parse();
    IN_USE.set(None);
    parsed
}

pub(super) fn holders() -> usize {
    IN_USE.with_borrow(|in_use| in_use.as_ref().map_or(1, |(depot, _)| depot.holders()))
}

/// The room of one tape in a depot.
pub(super) struct Locker {
    pub depot: Arc<dyn Depot>,
    tape: u64,
}

impl Locker {
    pub fn new() -> Option<Self> {
        IN_USE.with_borrow_mut(|in_use| {
            let (depot, begun) = in_use.as_mut()?;
            Some(Self {
                depot: depot.clone(),
                tape: std::mem::replace(begun, *begun + 1),
            })
        })
    }

    pub fn piece_len<T>(&self) -> usize {
        self.depot.piece_bytes() / size_of::<T>()
    }

    /// That of the piece with the item at `position`.
    pub fn place<T>(&self, position: usize) -> Place {
        Place {
            tape: self.tape,
            piece: (position / self.piece_len::<T>()) as u64,
        }
    }
}

impl Drop for Locker {
    fn drop(&mut self) {
        self.depot.clear(self.tape);
    }
}
