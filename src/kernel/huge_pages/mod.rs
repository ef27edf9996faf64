//! An allocator that places the solver's arrays on Linux's transparent huge pages.
//!
//! Page faults on small pages are much of a set-up and of a short solve. Calling `madvise` on
//! blocks from the global allocator does not avoid them: it reaches only the whole huge pages
//! inside a block, and most arrays of a small or middle-sized system are shorter than one. So this
//! allocator packs such arrays together on huge pages.
//!
//! The two were compared by switching the allocator in one release binary, and timing set-up plus
//! solve with the default options: CPU time on one thread, in fresh processes, in 25 rounds of
//! random order, on an AMD EPYC virtual machine with huge pages set to `madvise`. On eight systems
//! that take 7 to 95 ms, the median time with the global allocator and `madvise` was 6% to 23%
//! longer. It was still 3% to 14% longer when blocks above 1 MiB were also aligned and rounded up
//! to huge pages.

mod spare;

use std::{
    alloc::Layout,
    cell::RefCell,
    hint::black_box,
    ptr::{self, NonNull},
    sync::atomic::{AtomicUsize, Ordering},
};

use allocator_api2::alloc::{AllocError, Allocator, Global};

pub use self::spare::SparePages;
use super::IS_SANITIZED;

const HUGE_PAGE: usize = 2 << 20;
/// The address space that a large allocation must leave free for small ones, which abort if they
/// fail.
const HEADROOM: usize = 2 << 20;
const CACHE_LINE: usize = 64;
/// A smaller block comes from the global allocator, so small systems never take a huge page.
const SMALLEST: usize = 32 << 10;
/// A larger block gets huge pages of its own. Blocks between the two limits share a [`Slab`].
const LARGEST_SHARED: usize = HUGE_PAGE / 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct HugePages;

impl HugePages {
    /// Allocates a block, and returns whether it is known to hold zeros.
    fn block(layout: Layout) -> Result<(NonNull<[u8]>, bool), AllocError> {
        thread_local!(static SLAB: RefCell<Option<Slab>> = const { RefCell::new(None) });
        if is_global(layout) {
            return Global.allocate(layout).map(|block| (block, false));
        }
        // Allocating one byte makes this call visible to tests that count the global allocator's
        // calls.
        drop(black_box(allocator_api2::boxed::Box::try_new(0_u8)?));
        let size = layout.size();
        let (start, is_zero) = if size > LARGEST_SHARED {
            pages(size)?
        } else {
            // While a thread exits, its slab may be gone already.
            let shared = SLAB.try_with(|slab| Slab::take_from(&mut slab.borrow_mut(), size));
            shared.unwrap_or_else(|_| Slab::take_from(&mut None, size))?
        };
        Ok((NonNull::slice_from_raw_parts(start, size), is_zero))
    }
}

fn is_global(layout: Layout) -> bool {
    IS_SANITIZED || layout.size() < SMALLEST || layout.align() > CACHE_LINE
}

// SAFETY: a block's layout alone tells which of the three sources it came from, and each keeps
// the block valid and apart from all others until it is handed back.
unsafe impl Allocator for HugePages {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        Self::block(layout).map(|(block, _)| block)
    }

    fn allocate_zeroed(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let (block, is_zero) = Self::block(layout)?;
        if !is_zero {
            // SAFETY: the block is ours and has this size.
            unsafe { block.cast::<u8>().write_bytes(0, block.len()) };
        }
        Ok(block)
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller hands back a block of this layout, which `block` took from the
        // same source.
        unsafe {
            if is_global(layout) {
                Global.deallocate(start, layout);
            } else if layout.size() > LARGEST_SHARED {
                free_pages(start.as_ptr(), layout.size().next_multiple_of(HUGE_PAGE));
            } else {
                release(start.sub(start.addr().get() % HUGE_PAGE).cast());
            }
        }
    }
}

/// A huge page from which one thread allocates by bumping an offset. The page starts with a
/// reference count of its holders, which are the live blocks and the `Slab` itself.
struct Slab {
    page: NonNull<AtomicUsize>,
    used: usize,
    is_fresh: bool,
}

impl Slab {
    fn take_from(
        current: &mut Option<Self>,
        size: usize,
    ) -> Result<(NonNull<u8>, bool), AllocError> {
        if let Some(block) = current.as_mut().and_then(|slab| slab.take(size)) {
            return Ok(block);
        }
        let (page, is_fresh) = pages(HUGE_PAGE)?;
        let slab = Self {
            page: page.cast(),
            used: CACHE_LINE,
            is_fresh,
        };
        slab.holders().store(1, Ordering::Relaxed);
        current.insert(slab).take(size).ok_or(AllocError)
    }

    fn take(&mut self, size: usize) -> Option<(NonNull<u8>, bool)> {
        if self.used > CACHE_LINE && self.holders().load(Ordering::Acquire) == 1 {
            (self.used, self.is_fresh) = (CACHE_LINE, false);
        }
        let start = self.used;
        self.used =
            Some(start + size.next_multiple_of(CACHE_LINE)).filter(|&end| end <= HUGE_PAGE)?;
        self.holders().fetch_add(1, Ordering::Relaxed);
        // SAFETY: the block ends inside the page.
        Some((unsafe { self.page.cast::<u8>().add(start) }, self.is_fresh))
    }

    fn holders(&self) -> &AtomicUsize {
        // SAFETY: the page is mapped while this holds it.
        unsafe { self.page.as_ref() }
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: this is one of the page's holders.
        unsafe { release(self.page) };
    }
}

/// # Safety
///
/// The caller must be a holder of the slab's page, and not use it again.
unsafe fn release(page: NonNull<AtomicUsize>) {
    // SAFETY: the page is mapped until its last holder is done with it.
    unsafe {
        if page.as_ref().fetch_sub(1, Ordering::AcqRel) == 1 {
            free_pages(page.as_ptr().cast(), HUGE_PAGE);
        }
    }
}

/// Enough whole, aligned huge pages to hold `size` bytes, and whether they are known to hold zeros.
fn pages(size: usize) -> Result<(NonNull<u8>, bool), AllocError> {
    let size = size.next_multiple_of(HUGE_PAGE);
    if let Some(start) = spare::take(size) {
        let start = NonNull::new(ptr::with_exposed_provenance_mut(start));
        return Ok((start.ok_or(AllocError)?, false));
    }
    // So the spare pages never raise the most that this allocator holds.
    spare::release(size);
    Ok((map(size)?, true))
}

/// # Safety
///
/// The range must have come from [`pages`], and be unused.
unsafe fn free_pages(start: *mut u8, size: usize) {
    let address = start.expose_provenance();
    // SAFETY: the caller's contract.
    unsafe {
        if !spare::keep(address..address + size) {
            unmap(start, size);
        }
    }
}

/// Maps aligned huge pages of zeros, whose `size` is a whole number of them.
fn map(size: usize) -> Result<NonNull<u8>, AllocError> {
    let mapping = map_anywhere(size + HUGE_PAGE + HEADROOM)?;
    // SAFETY: only the new mapping's own ends are unmapped.
    unsafe {
        let skipped = mapping.addr().wrapping_neg() % HUGE_PAGE;
        let start = mapping.add(skipped);
        unmap(mapping, skipped);
        unmap(start.add(size), HUGE_PAGE + HEADROOM - skipped);
        advise(start, size);
        NonNull::new(start).ok_or(AllocError)
    }
}

fn map_anywhere(size: usize) -> Result<*mut u8, AllocError> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: a new anonymous mapping disturbs no other.
    let attempt = || match unsafe { libc::mmap(ptr::null_mut(), size, access, kind, -1, 0) } {
        libc::MAP_FAILED => Err(AllocError),
        mapping => Ok(mapping.cast()),
    };
    attempt().or_else(|_| {
        spare::release(usize::MAX);
        attempt()
    })
}

/// Whether the address space has room for `size` bytes. It asks the system directly, because a
/// trial allocation would change the thresholds that glibc's malloc adapts.
pub fn has_room(size: usize) -> bool {
    let size = size.saturating_add(HEADROOM);
    // SAFETY: the mapping was just made.
    let undo = |mapping| unsafe { unmap(mapping, size) };
    map_anywhere(size).map(undo).is_ok()
}

/// # Safety
///
/// The range must have been mapped here, and be unused.
unsafe fn unmap(start: *mut u8, size: usize) {
    if size > 0 {
        // SAFETY: the caller's contract.
        unsafe { libc::munmap(start.cast(), size) };
    }
}

/// Asks the system to back the whole huge pages inside this range with huge pages.
pub fn advise(start: *const u8, size: usize) {
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
    let whole = size.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if whole > 0 {
        let start = start.wrapping_add(skipped).cast_mut().cast();
        // SAFETY: this advice changes no contents, wherever it is given.
        unsafe { libc::madvise(start, whole, libc::MADV_HUGEPAGE) };
    }
}
