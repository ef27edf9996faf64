//! What one set-up may take.
//!
//! Linux grants memory that it does not have, and kills the process on first use. It also counts a
//! page only from that use on, so a set-up looks once at what is left and then keeps its own count.

use std::sync::{
    OnceLock,
    atomic::{AtomicI64, Ordering::Relaxed},
};

use super::available::left_in_memory;

/// A set-up that takes less is over too soon to repay a look at the system.
const UNCHECKED: u64 = 16 << 20;
/// What a larger one must leave free.
const SPARE: u64 = 8 << 20;

#[derive(Default)]
pub(super) struct Allowance {
    /// Negative while the set-up has freed more than it has taken.
    taken: AtomicI64,
    left_at_first: OnceLock<Option<u64>>,
}

impl Allowance {
    /// Counts `bytes`, and says whether they fit.
    pub fn take(&self, bytes: usize) -> bool {
        let bytes = i64::try_from(bytes).unwrap_or(i64::MAX);
        let taken = self.taken.fetch_add(bytes, Relaxed).saturating_add(bytes);
        let taken = taken.max(0).unsigned_abs();
        taken < UNCHECKED
            || (self.left_at_first.get_or_init(left_in_memory))
                .is_none_or(|left| taken + SPARE <= left)
    }

    pub fn give_back(&self, bytes: usize) {
        self.taken.fetch_sub(bytes as i64, Relaxed);
    }
}

/// Whether a set-up that takes `bytes` in all would be let through.
pub(crate) fn would_allow(bytes: usize) -> bool {
    Allowance::default().take(bytes)
}
