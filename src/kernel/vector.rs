//! Aligned vectors.

use std::{
    ops::{Deref, DerefMut},
    sync::atomic::{AtomicUsize, Ordering},
};

use super::{Buffer, IS_SANITIZED, LANES, padded, zeroed_buffer};

/// A vector that starts on a cache line and is padded with zeros to whole groups.
#[derive(Debug)]
pub(crate) struct Vector {
    storage: Buffer<f64>,
    start: usize,
    len: usize,
}

impl Vector {
    /// Zeros. The system maps a large vector's pages only when they are first used.
    pub fn zeros(len: usize) -> Self {
        if IS_SANITIZED {
            // Spare room for alignment would hide a short overrun, and alignment only affects
            // speed.
            return Self {
                storage: zeroed_buffer(padded(len)),
                start: 0,
                len,
            };
        }
        // Vectors that start at the same offset in a page compete for the same cache sets, so their
        // starts are staggered.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let stagger = MADE.fetch_add(1, Ordering::Relaxed) % 8 * 7 * LANES;
        let storage: Buffer<f64> = zeroed_buffer(stagger + LANES + padded(len));
        let start = stagger + storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>();
        Self {
            storage,
            start,
            len,
        }
    }

    pub fn filled(len: usize, value: f64) -> Self {
        let mut vector = Self::zeros(len);
        vector.fill(value);
        vector
    }

    /// The entries and their padding.
    pub(super) fn padded(&self) -> &[f64] {
        &self.storage[self.start..][..padded(self.len)]
    }

    pub(super) fn padded_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..padded(self.len)]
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
