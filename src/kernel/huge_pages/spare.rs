//! Keeps some freed huge pages for the next allocation, for as long as any solver exists.
//!
//! The system clears each page that it hands out. That was a fifth of the time of a loop that gives
//! a solver new values, since each update frees about the blocks that the next one needs.
//!
//! No thread waits for the list. So the child of a `fork` that inherits it locked does without it.

use std::{
    ops::Range,
    ptr,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use super::{HUGE_PAGE, unmap};

const MOST_PAGES: usize = 32;

/// The addresses of each spare block, or an empty range.
static SPARE: Mutex<[Range<usize>; MOST_PAGES]> = Mutex::new([const { 0..0 }; _]);
static HOLDERS: AtomicUsize = AtomicUsize::new(0);

/// Pages are kept only while one of these exists.
pub struct SparePages(());

impl SparePages {
    pub fn hold() -> Self {
        HOLDERS.fetch_add(1, SeqCst);
        Self(())
    }
}

impl Drop for SparePages {
    fn drop(&mut self) {
        if HOLDERS.fetch_sub(1, SeqCst) == 1 {
            release(usize::MAX);
        }
    }
}

/// Keeps a `block` of whole pages if there is room, and returns whether it did.
///
/// # Safety
///
/// The block must have been mapped by this allocator, and be unused.
pub(super) unsafe fn keep(block: Range<usize>) -> bool {
    let Ok(mut spare) = SPARE.try_lock() else {
        return false;
    };
    let bytes = block.len() + spare.iter().map(Range::len).sum::<usize>();
    let has_room = bytes <= MOST_PAGES * HUGE_PAGE && HOLDERS.load(SeqCst) > 0;
    let place = spare
        .iter_mut()
        .find(|own| has_room && own.start == own.end);
    place.map(|place| *place = block).is_some()
}

/// Takes `size` bytes, a whole number of pages, from the smallest block that has them.
pub(super) fn take(size: usize) -> Option<usize> {
    let mut spare = SPARE.try_lock().ok()?;
    let fitting = spare.iter_mut().filter(|block| block.len() >= size);
    let block = fitting.min_by_key(|block| block.len())?;
    block.start += size;
    Some(block.start - size)
}

/// Returns at least `bytes` to the system if that many are spare, the smallest blocks first.
pub(super) fn release(mut bytes: usize) {
    while bytes > 0
        && let Some(block) = take_smallest()
    {
        bytes = bytes.saturating_sub(block.len());
        // SAFETY: `keep` was handed the block, and no one else has taken it.
        unsafe { unmap(ptr::with_exposed_provenance_mut(block.start), block.len()) };
    }
}

fn take_smallest() -> Option<Range<usize>> {
    let mut spare = SPARE.try_lock().ok()?;
    let blocks = spare.iter_mut().filter(|block| block.start < block.end);
    blocks.min_by_key(|block| block.len()).map(std::mem::take)
}
