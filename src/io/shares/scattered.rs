//! The entries of a file, each on whichever rank happened to read it.

use crate::io::assemble::Symmetry;
use crate::kernel::{Buffer, Comm, buffer};

/// A global row, a global column, and the bits of a value.
pub(super) type WideEntry = [u64; 3];
/// A `Buffer` returns its pages to the system as soon as it is dropped, which a `Vec` of this size
/// may not.
pub(super) type Batch = Buffer<WideEntry>;

/// The limit on rows: far more than any machine holds, and few enough for an `f64` to count
/// exactly.
pub(super) const MAX_ROWS: u64 = 1 << 48;
/// The most entries that a rank sends in one round.
pub(super) const BATCH: usize = 1 << 18;

/// The symmetries, indexed by their codes in a message.
pub(super) const SYMMETRIES: [Symmetry; 3] =
    [Symmetry::General, Symmetry::Symmetric, Symmetry::Skew];

pub(super) struct ScatteredEntries {
    pub shape: (usize, usize),
    pub symmetry: Symmetry,
    pub is_pattern: bool,
    /// Whether the file is a dense array, whose zeros are not structural entries.
    pub is_array: bool,
    pub batches: Vec<Batch>,
    /// What the reader chose, the same on all ranks.
    pub notes: Vec<String>,
}

impl ScatteredEntries {
    pub fn general(shape: (usize, usize)) -> Self {
        Self {
            shape,
            symmetry: Symmetry::General,
            is_pattern: false,
            is_array: false,
            batches: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn extend(&mut self, entries: impl Iterator<Item = (u64, u64, f64)>) {
        for (row, column, value) in entries {
            if self.batches.last().is_none_or(|batch| batch.len() == BATCH) {
                self.batches.push(buffer(BATCH));
            }
            if let Some(batch) = self.batches.last_mut() {
                batch.push([row, column, value.to_bits()]);
            }
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = &WideEntry> {
        self.batches.iter().flatten()
    }
}

/// Broadcasts the numbers that the first rank `has`, after checking that no rank has failed.
pub(super) fn broadcast_numbers<const N: usize>(comm: &Comm, has: Option<[u64; N]>) -> [u64; N] {
    comm.check_no_rank_failed();
    let bytes = comm.broadcast(0, bytemuck::cast_slice(&has.unwrap_or([0; N])).to_vec());
    std::array::from_fn(|k| bytemuck::pod_read_unaligned(&bytes[8 * k..][..8]))
}

/// Sends the first rank's `items` to `rank`, which alone gets `Some`. The others pass no items.
pub(super) fn send_from_first<T: bytemuck::Pod>(
    comm: &Comm,
    rank: usize,
    items: &[T],
) -> Option<Buffer<T>> {
    let mut counts = vec![0; comm.count()];
    counts[rank] = items.len() as u64;
    Some(comm.all_to_all_v(&counts, items).0).filter(|_| rank == comm.own())
}
