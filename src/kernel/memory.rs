//! Allocation of the arrays that grow with the system. Inside a set-up, a failed allocation becomes
//! an error and does not abort.

use std::{alloc::Layout, ptr::NonNull};

use allocator_api2::{
    alloc::{AllocError, Allocator},
    vec::Vec as VecIn,
};

#[cfg(not(all(target_os = "linux", not(miri))))]
use allocator_api2::alloc::Global as HugePages;

#[cfg(all(target_os = "linux", not(miri)))]
use super::huge_pages::{HugePages, advise};
#[cfg(all(target_os = "linux", not(miri)))]
pub(super) use super::huge_pages::{SparePages, has_room};
use super::set_up::{charge, checkpoint_at, exit_out_of_memory, refund, would_allow};

/// Smaller blocks are neither charged to the memory budget nor checked against the system's limits.
const LARGE: usize = 256 << 10;

/// A `Vec` for the solver's own large arrays.
pub(crate) type Buffer<T> = VecIn<T, Counted>;

/// An allocator that charges its blocks to the current set-up's memory budget, and ends the set-up
/// if an allocation fails.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counted;

type Allocation = Result<NonNull<[u8]>, AllocError>;

fn counted(layout: Layout, allocate: impl FnOnce(&HugePages, Layout) -> Allocation) -> Allocation {
    if layout.size() >= LARGE {
        charge(layout.size());
    }
    allocate(&HugePages, layout).inspect_err(|_| exit_out_of_memory(layout.size()))
}

// SAFETY: every block comes from `HugePages` and goes back there.
unsafe impl Allocator for Counted {
    fn allocate(&self, layout: Layout) -> Allocation {
        counted(layout, HugePages::allocate)
    }

    fn allocate_zeroed(&self, layout: Layout) -> Allocation {
        counted(layout, HugePages::allocate_zeroed)
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        if layout.size() >= LARGE {
            refund(layout.size());
        }
        // SAFETY: the caller's contract.
        unsafe { HugePages.deallocate(start, layout) };
    }
}

pub(crate) fn buffer<T>(capacity: usize) -> Buffer<T> {
    Buffer::with_capacity_in(capacity, Counted)
}

/// A buffer of `item(0)` to `item(len − 1)`.
pub(crate) fn collected<T>(len: usize, mut item: impl FnMut(usize) -> T) -> Buffer<T> {
    let mut all = buffer(len);
    append(&mut all, len, |k| {
        checkpoint_at(k);
        item(k)
    });
    all
}

/// `len` zeros. The pages of a large buffer are mapped only when they are first used.
pub(crate) fn zeroed_buffer<T: bytemuck::Zeroable>(len: usize) -> Buffer<T> {
    let zeros = allocator_api2::boxed::Box::<[T], _>::new_zeroed_slice_in(len, Counted);
    // SAFETY: all zero bits are a valid `T`.
    unsafe { zeros.assume_init() }.into_vec()
}

/// Appends `item(0)` to `item(count − 1)`. Unlike a buffer's own `extend`, this vectorises.
#[inline(always)]
pub(crate) fn append<T>(buffer: &mut Buffer<T>, count: usize, mut item: impl FnMut(usize) -> T) {
    buffer.reserve(count);
    for (k, place) in buffer.spare_capacity_mut()[..count].iter_mut().enumerate() {
        place.write(item(k));
    }
    // SAFETY: the loop has written that many more.
    unsafe { buffer.set_len(buffer.len() + count) };
}

/// Appends `items`, as one copy. A buffer's own `extend_from_slice` takes them one by one.
#[inline(always)]
pub(crate) fn extend<T: Copy>(buffer: &mut Buffer<T>, items: &[T]) {
    append(buffer, items.len(), |k| items[k]);
}

/// Asks for huge pages wherever whole ones fit in an ordinary `Vec`, such as one that users keep.
pub(crate) fn prefer_huge_pages<T>(vec: Vec<T>) -> Vec<T> {
    #[cfg(all(target_os = "linux", not(miri)))]
    advise(vec.as_ptr().cast(), vec.capacity() * size_of::<T>());
    vec
}

/// An ordinary `Vec` with capacity for `len` items, or `None` if the memory is not available.
pub(crate) fn try_vec<T>(len: usize) -> Option<Vec<T>> {
    let (bytes, mut vec) = (len.checked_mul(size_of::<T>())?, Vec::new());
    if bytes >= LARGE {
        charge(bytes);
        let fits = if cfg!(panic = "unwind") {
            has_room
        } else {
            could_take
        };
        fits(bytes).then_some(())?;
    }
    vec.try_reserve_exact(len).ok()?;
    Some(prefer_huge_pages(vec))
}

/// Whether `bytes` could be allocated. It allocates nothing.
pub(crate) fn could_take(bytes: usize) -> bool {
    // Blocks are rounded up to huge pages.
    const ROUNDING: usize = 32 << 20;
    bytes < LARGE || (has_room(bytes.saturating_add(ROUNDING)) && would_allow(bytes))
}

#[cfg(not(all(target_os = "linux", not(miri))))]
pub(super) fn has_room(size: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let fits = trial.try_reserve_exact(size).is_ok();
    // An unused allocation may be optimised away.
    std::hint::black_box(trial);
    fits
}

/// The global allocator keeps its own.
#[cfg(not(all(target_os = "linux", not(miri))))]
pub(super) struct SparePages;

#[cfg(not(all(target_os = "linux", not(miri))))]
impl SparePages {
    pub fn hold() -> Self {
        Self
    }
}
