//! Allocation that returns an error, instead of aborting, when a file asks for too much.
//!
//! Linux overcommits memory and kills the process when it touches too much. So a large request is
//! first compared with what the system, the control group and the address-space limit leave free.

use super::error::{ReadError, Result, invalid};
use crate::kernel::{left_in_address_space, left_in_memory, prefer_huge_pages};

/// Requests below this size skip the check, which has to read files in `/proc`.
const SMALL: u64 = 4 << 20;
/// A large request must leave this many bytes free for the unchecked small ones.
const SPARE: u64 = 32 << 20;
/// The ratio between successive capacities in `append_declared`.
const GROWTH_FACTOR: usize = 32;

/// Fails unless `count` items of `size` bytes each fit in the available memory.
pub(super) fn check(count: u64, size: usize) -> Result<()> {
    let bytes = count.saturating_mul(size as u64);
    if bytes < SMALL {
        return Ok(());
    }
    match left_in_memory()
        .into_iter()
        .chain(left_in_address_space())
        .min()
    {
        Some(free) if bytes > free.saturating_sub(SPARE) => Err(shortage(bytes)),
        _ => Ok(()),
    }
}

/// Fails unless some memory is left. Many small requests could otherwise exhaust it unchecked.
pub(super) fn check_spare() -> Result<()> {
    check(SMALL, 1)
}

/// Makes room for `more` items, by doubling.
pub(super) fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= vector.capacity() - vector.len() {
        return Ok(());
    }
    let extra = more.max(vector.len());
    check(extra as u64, size_of::<T>())?;
    vector
        .try_reserve_exact(extra)
        .map_err(|_| shortage(bytes_of::<T>(extra)))
}

#[inline]
pub(super) fn push<T>(vector: &mut Vec<T>, item: T) -> Result<()> {
    grow(vector, 1)?;
    vector.push(item);
    Ok(())
}

/// Collects `items`, of which there are at most `most`.
pub(super) fn collect<T>(most: usize, items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = with_capacity(most)?;
    items.for_each(|item| vector.push(item));
    Ok(vector)
}

pub(super) fn append<T: Copy>(vector: &mut Vec<T>, items: &[T]) -> Result<()> {
    grow(vector, items.len())?;
    vector.extend_from_slice(items);
    Ok(())
}

/// Appends to a vector whose final length a header has `declared`.
///
/// The header may be wrong, so the capacity grows to the declared length in a few large steps, each
/// taken only when the previous capacity is full. A false length then wastes little memory, and a
/// true one ends with no spare capacity and almost no copying.
pub(super) fn append_declared<T: Copy>(
    vector: &mut Vec<T>,
    items: &[T],
    declared: usize,
) -> Result<()> {
    let needed = vector.len() + items.len();
    if needed > vector.capacity() && needed <= declared {
        let mut capacity = declared;
        while capacity / GROWTH_FACTOR >= needed {
            capacity /= GROWTH_FACTOR;
        }
        let mut larger = with_capacity(capacity)?;
        larger.extend_from_slice(vector);
        *vector = larger;
    }
    append(vector, items)
}

/// The values of a pattern matrix.
pub(super) fn ones(len: usize) -> Result<Vec<f64>> {
    collect(len, std::iter::repeat_n(1.0, len))
}

pub(super) fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    probe_allocation::<T>(len)?;
    Ok(prefer_huge_pages(Vec::with_capacity(len)))
}

pub(super) fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    probe_allocation::<T>(len)?;
    Ok(prefer_huge_pages(vec![T::default(); len]))
}

/// Finds out, without touching any memory, whether `len` items can be allocated with room to spare.
fn probe_allocation<T>(len: usize) -> Result<()> {
    let bytes = bytes_of::<T>(len);
    if bytes < SMALL {
        return Ok(());
    }
    check(bytes, 1)?;
    let with_spare = usize::try_from(bytes.saturating_add(SPARE)).unwrap_or(usize::MAX);
    let mut trial = Vec::<u8>::new();
    trial
        .try_reserve_exact(with_spare)
        .map_err(|_| shortage(bytes))?;
    // An unused allocation may be optimised away.
    std::hint::black_box(trial);
    Ok(())
}

fn bytes_of<T>(len: usize) -> u64 {
    (len as u64).saturating_mul(size_of::<T>() as u64)
}

pub(super) fn shortage(bytes: u64) -> ReadError {
    invalid!(
        "not enough memory: the sizes in the file call for another {} MB; \
         check them, or run with more memory",
        bytes.div_ceil(1_000_000)
    )
}
