//! Small arrays for code that is instantiated many times.
//!
//! The standard library's `array::from_fn` and `map` must drop a half-built array after a panic, and
//! instantiate several functions for each closure to do so. In sweeps, which are compiled for each
//! loop body and each instruction set, those were a fifth of the library's unoptimised code.

use std::mem::MaybeUninit;

/// `[item(0), …, item(N − 1)]`. If `item` panics, the earlier items are not dropped.
#[inline(always)]
pub(super) fn from_fn<T, const N: usize>(mut item: impl FnMut(usize) -> T) -> [T; N] {
    let mut array = MaybeUninit::<[T; N]>::uninit();
    let mut k = 0;
    while k < N {
        // SAFETY: the array has N places.
        unsafe { array.as_mut_ptr().cast::<T>().add(k).write(item(k)) };
        k += 1;
    }
    // SAFETY: the loop has written every place.
    unsafe { array.assume_init() }
}
