//! The operands of a sweep, and its inner loop over one tile.

use std::{array, marker::PhantomData, ops::Range, slice};

use super::{
    LANES, TILE, Vector,
    packed::{Packed, add_lanes},
    simd::prefetch,
};

/// The first argument of a sweep's body.
#[derive(Clone, Copy)]
pub(crate) enum Product<'a> {
    /// A matrix times a vector, computed a tile at a time and never stored.
    Of(&'a Packed, &'a Vector),
    /// A vector that is already there.
    Stored(&'a Vector),
}

/// A vector that a sweep reads.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(super) entries: &'a [f64],
    /// Applied to row numbers: all ones, or zero to repeat the first slice.
    pub(super) mask: usize,
}

impl<'a> Input<'a> {
    /// A vector of equal entries, of which only the first few are read from memory.
    pub fn uniform(vector: &'a Vector) -> Self {
        Self {
            entries: vector.padded(),
            mask: 0,
        }
    }
}

impl<'a> From<&'a Vector> for Input<'a> {
    fn from(vector: &'a Vector) -> Self {
        Self {
            entries: vector.padded(),
            mask: usize::MAX,
        }
    }
}

/// A vector that a sweep updates.
pub(crate) struct Output<'a> {
    pub(super) from: Option<&'a Vector>,
    pub(super) to: &'a mut Vector,
}

impl<'a> Output<'a> {
    /// Updates `from` into `to`, and leaves `from` as it was.
    pub fn moving(from: &'a Vector, to: &'a mut Vector) -> Self {
        Self {
            from: Some(from),
            to,
        }
    }
}

impl<'a> From<&'a mut Vector> for Output<'a> {
    fn from(to: &'a mut Vector) -> Self {
        Self { from: None, to }
    }
}

#[repr(align(64))]
pub(super) struct TileBuffer(pub [f64; TILE]);

/// # Safety
///
/// The inputs and outputs must hold the whole slices that `products` has from `first_row` on, and
/// no other thread may use those rows of the outputs.
#[inline(always)]
pub(super) unsafe fn sweep_tile<const I: usize, const O: usize, const S: usize>(
    (first_row, ahead): (usize, usize),
    products: &[f64],
    inputs: [Input<'_>; I],
    outputs: [(Option<&[f64]>, Disjoint<'_, f64>); O],
    body: impl Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S],
) -> [f64; S] {
    type Lanes = [f64; LANES];
    let from = outputs.map(|(from, to)| from.map_or(to.start.cast_const(), <[f64]>::as_ptr));
    let mut sums = [[0.0; LANES]; S];
    for (slice, products) in products.as_chunks::<LANES>().0.iter().enumerate() {
        let row = first_row + slice * LANES;
        let products = *products;
        // The next tile's rows arrive while its product is computed.
        for Input { entries, mask } in inputs {
            prefetch(entries.as_ptr().wrapping_add((row + ahead) & mask));
        }
        for (from, (_, to)) in from.into_iter().zip(outputs) {
            prefetch(from.wrapping_add(row + ahead));
            prefetch(to.start.wrapping_add(row + ahead));
        }
        // SAFETY: the caller's contract; a mask only lowers the row.
        let read: [Lanes; I] = array::from_fn(|i| unsafe {
            let Input { entries, mask } = inputs[i];
            entries.as_ptr().add(row & mask).cast::<Lanes>().read()
        });
        let mut written: [Lanes; O] = array::from_fn(|o| {
            // SAFETY: the caller's contract.
            unsafe { from[o].add(row).cast::<Lanes>().read() }
        });
        for lane in 0..LANES {
            let mut entries = array::from_fn(|o| written[o][lane]);
            let terms = body(
                products[lane],
                array::from_fn(|i| read[i][lane]),
                &mut entries,
            );
            for o in 0..O {
                written[o][lane] = entries[o];
            }
            for s in 0..S {
                sums[s][lane] += terms[s];
            }
        }
        for o in 0..O {
            // SAFETY: the caller's contract.
            unsafe {
                outputs[o]
                    .1
                    .start
                    .add(row)
                    .cast::<Lanes>()
                    .write(written[o])
            };
        }
    }
    // Seeing the reduction, the compiler would vectorise across the sums instead of the lanes.
    std::hint::black_box(sums).map(add_lanes)
}

/// A mutable slice of which each thread takes its own ranges.
#[derive(Clone, Copy)]
pub(super) struct Disjoint<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: threads reach the elements only through unsafe code that keeps their ranges apart.
unsafe impl<T: Send> Sync for Disjoint<'_, T> {}

impl<'a, T> Disjoint<'a, T> {
    pub fn new(slice: &'a mut [T], len: usize) -> Self {
        assert_eq!(slice.len(), len);
        Self {
            start: slice.as_mut_ptr(),
            len,
            borrow: PhantomData,
        }
    }

    /// # Safety
    ///
    /// Nobody else may use `range` while the result lives.
    pub unsafe fn take(&self, range: Range<usize>) -> &'a mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: in bounds by the assertion, and unshared by the caller's contract.
        unsafe { slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}
