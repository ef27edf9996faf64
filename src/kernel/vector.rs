//! Aligned vectors, and large allocations on huge pages.

use std::{
    ops::{Deref, DerefMut},
    sync::atomic::{AtomicUsize, Ordering},
};

use super::LANES;

/// A vector that starts on a cache line and is padded with zeros to whole slices.
#[derive(Debug, Default)]
pub(crate) struct Vector {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Vector {
    /// Zeros. The system maps a large vector's pages only when they are first used.
    pub fn zeros(len: usize) -> Self {
        // Vectors that start at the same place in a page compete for the same cache sets.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let stagger = MADE.fetch_add(1, Ordering::Relaxed) % 8 * 7 * LANES;
        let storage: Vec<f64> = zeroed_vec(stagger + LANES + len.next_multiple_of(LANES));
        let start = stagger + storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>();
        Self {
            storage,
            start,
            len,
        }
    }

    /// The entries and their padding.
    pub(super) fn padded(&self) -> &[f64] {
        &self.storage[self.start..][..self.len.next_multiple_of(LANES)]
    }

    pub(super) fn padded_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len.next_multiple_of(LANES)]
    }
}

impl Deref for Vector {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Vector {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}

/// `Vec::with_capacity`, on huge pages if it is large.
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    prefer_huge_pages(Vec::with_capacity(capacity))
}

/// `vec![0; len]`, on huge pages if it is large.
pub(crate) fn zeroed_vec<T: Clone + Default>(len: usize) -> Vec<T> {
    prefer_huge_pages(vec![T::default(); len])
}

/// Page faults are most of the cost of filling fresh memory, and huge pages avoid them.
fn prefer_huge_pages<T>(vec: Vec<T>) -> Vec<T> {
    #[cfg(all(target_os = "linux", not(miri)))]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let bytes = vec.as_ptr().cast::<u8>();
        let skipped = bytes.addr().wrapping_neg() % HUGE_PAGE;
        let pages = (vec.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE;
        if pages > 0 {
            // SAFETY: the range lies inside the allocation, and this advice changes no contents.
            unsafe {
                let start = bytes.add(skipped).cast_mut().cast();
                libc::madvise(start, pages * HUGE_PAGE, libc::MADV_HUGEPAGE);
            }
        }
    }
    vec
}
