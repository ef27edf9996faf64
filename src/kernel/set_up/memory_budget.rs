//! The memory that one set-up may allocate.
//!
//! Linux overcommits: it grants memory that it does not have, and kills the process when that is
//! first used. It also counts a page only from its first use. So a set-up reads the free memory
//! once, and then counts its own allocations against that.

use std::sync::{
    OnceLock,
    atomic::{AtomicI64, Ordering::Relaxed},
};

use super::available::{left_for_all, local_processes};

/// Below this many bytes, a set-up is too short to be worth reading the system's limits.
const UNCHECKED: u64 = 16 << 20;
/// The bytes that a larger set-up must leave free.
const SPARE: u64 = 8 << 20;

pub(super) struct MemoryBudget {
    /// The net bytes allocated. It is negative while the set-up has freed more than it has
    /// allocated.
    taken: AtomicI64,
    left_at_first: OnceLock<Option<u64>>,
    /// The number of processes that share the free memory. It is copied from the caller's
    /// thread-local value, because any worker may check the budget.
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
    /// Charges `bytes` to the budget, and returns whether they fit.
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

/// Whether a set-up that allocates `bytes` in all would stay within its budget.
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
