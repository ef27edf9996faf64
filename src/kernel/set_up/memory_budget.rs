//! What one set-up may take.
//!
//! Linux grants memory that it does not have, and kills the process on first use. It also counts a
//! page only from that use on, so a set-up looks once at what is left and then keeps its own count.

use std::sync::{
    OnceLock,
    atomic::{AtomicI64, Ordering::Relaxed},
};

use super::available::{left_for_all, local_processes};

/// A set-up that takes less is over too soon to repay a look at the system.
const UNCHECKED: u64 = 16 << 20;
/// What a larger one must leave free.
const SPARE: u64 = 8 << 20;

pub(super) struct MemoryBudget {
    /// Negative while the set-up has freed more than it has taken.
    taken: AtomicI64,
    left_at_first: OnceLock<Option<u64>>,
    /// It is kept here because any thread of the team may be the one that looks.
    local_processes: u64,
}

impl Default for MemoryBudget {
    fn default() -> Self {
        Self {
            taken: 0.into(),
            left_at_first: OnceLock::new(),
            local_processes: local_processes(),
        }
    }
}

impl MemoryBudget {
    /// Counts `bytes`, and says whether they fit.
    pub fn take(&self, bytes: usize) -> bool {
        let bytes = i64::try_from(bytes).unwrap_or(i64::MAX);
        let taken = self.taken.fetch_add(bytes, Relaxed).saturating_add(bytes);
        let taken = taken.max(0).unsigned_abs();
        taken < UNCHECKED
            || (self.left_at_first.get_or_init(left_for_all))
                .is_none_or(|left| taken + SPARE <= left / self.local_processes)
    }

    pub fn give_back(&self, bytes: usize) {
        self.taken.fetch_sub(bytes as i64, Relaxed);
    }
}

/// Whether a set-up that takes `bytes` in all would be let through.
pub(crate) fn would_allow(bytes: usize) -> bool {
    MemoryBudget::default().take(bytes)
}

#[cfg(test)]
mod tests {
    use super::{
        super::available::{mock_control_group, sharing_memory},
        *,
    };

    #[test]
    fn the_processes_of_a_machine_share_its_memory() {
        mock_control_group(400);
        assert!(sharing_memory(4, || would_allow(90 << 20)));
        assert!(!sharing_memory(4, || would_allow(110 << 20)));
        assert!(would_allow(390 << 20));
    }
}
