//! The operands of a sweep, its loop over tiles, and its inner loop over the rows of one tile.

use std::{marker::PhantomData, ops::Range, slice};

use super::{
    GROUP, LANES, TILE, Vector, array, checkpoint_at,
    comm::MAX_SUMS,
    ghost_exchange::TilePass,
    isa::{Isa, Task},
    product::{TileProduct, add_lanes},
    sell::Sell,
    simd::Simd,
};

/// The number of tiles whose sums are stored together. The calling thread has just read their slots,
/// so a worker's store must fetch the cache line from another core, which stalls later stores.
const BATCH: usize = 32;

/// The first argument of a sweep's body.
#[derive(Clone, Copy)]
pub(crate) enum Product<'a> {
    /// A matrix times a vector, computed a tile at a time and never stored.
    Of(&'a Sell, &'a Vector),
    /// A vector that has already been computed.
    Stored(&'a Vector),
}

/// A vector that a sweep reads.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(super) entries: &'a [f64],
    /// A bit mask for row numbers: all ones, or zero to read the first group for every row.
    pub(super) mask: usize,
}

impl<'a> Input<'a> {
    pub(super) const ZEROS: Self = Self {
        entries: &[0.0; GROUP * LANES],
        mask: 0,
    };

    pub const ONES: Self = Self {
        entries: &[1.0; GROUP * LANES],
        mask: 0,
    };

    /// A vector of equal entries. Only its first group is read, so it need be no longer.
    pub fn uniform(vector: &'a Vector) -> Self {
        Self {
            entries: vector.padded(),
            mask: 0,
        }
    }

    /// Whether a sweep over `len` padded rows stays within the entries.
    pub(super) fn covers(&self, len: usize) -> bool {
        self.entries.len() == len || (self.mask == 0 && self.entries.len() >= GROUP * LANES)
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
    /// An output whose old values are read from `from`, and whose new values are written to `to`.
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

/// Checks that the operands fit `len` padded rows. Returns the vector that each output is read from,
/// if that is another, and the vector that it is written to.
pub(super) fn split_outputs<'a, const O: usize>(
    inputs: &[Input<'_>],
    outputs: [Output<'a>; O],
    len: usize,
) -> ([Option<&'a [f64]>; O], [Disjoint<'a, f64>; O]) {
    assert!(inputs.iter().all(|input| input.covers(len)));
    let from = array::from_fn(|o| outputs[o].from.map(Vector::padded));
    assert!(
        (outputs.iter()).all(|Output { from, to }| from.is_none_or(|from| from.len() == to.len()))
    );
    (
        from,
        outputs.map(|output| Disjoint::new(output.to.padded_mut(), len)),
    )
}

/// The `outputs` of [`Operands`], from what [`split_outputs`] returns.
pub(super) fn pointers<const O: usize>(
    from: &[Option<&[f64]>; O],
    to: &[Disjoint<'_, f64>; O],
) -> [(*const f64, *mut f64); O] {
    array::from_fn(|o| {
        (
            from[o].map_or(to[o].start.cast_const(), <[f64]>::as_ptr),
            to[o].start,
        )
    })
}

/// The loop over a sweep's tiles. It does not depend on the sweep's body, and so is compiled once.
#[derive(Clone, Copy)]
pub(super) struct SweepDriver<'a> {
    pub product: Product<'a>,
    pub isa: Isa,
    /// The number of rows, with the padding.
    pub len: usize,
    pub parts: usize,
    pub sums_per_tile: usize,
    pub sums: Disjoint<'a, f64>,
}

/// Takes the `first_row`, `fused` and `stored` of a [`TileSweep`], runs it, and writes its sums to
/// the start of the last argument.
pub(super) type RunTile<'a> = dyn Fn(usize, Option<&TileProduct<'_>>, &[f64], &mut [f64]) + 'a;

impl SweepDriver<'_> {
    /// Calls `run_tile` for those tiles of this `part` that belong to `pass`.
    ///
    /// # Safety
    ///
    /// No other thread may run the same part at the same time.
    pub unsafe fn run_part(&self, part: usize, pass: TilePass<'_>, run_tile: &RunTile<'_>) {
        let (tiles, each) = (self.len.div_ceil(TILE), self.sums_per_tile);
        let own_tiles = match self.product {
            Product::Of(matrix, _) => matrix.segments[part].tile_numbers(),
            Product::Stored(_) => tiles * part / self.parts..tiles * (part + 1) / self.parts,
        };
        let mut buffer = TileBuffer([0.0; TILE]);
        let (mut batch, mut waiting) = ([0.0; BATCH * MAX_SUMS], 0);
        for tile in own_tiles.clone().filter(|&tile| pass.takes(tile)) {
            checkpoint_at(tile);
            let rows = tile * TILE..self.len.min((tile + 1) * TILE);
            let tile_product;
            let (fused, stored) = match self.product {
                Product::Of(matrix, x) => {
                    tile_product = TileProduct::new(matrix, (part, tile), x, pass);
                    tile_product.write_irregular(self.isa, &mut buffer.0);
                    (Some(&tile_product), &buffer.0[..rows.len()])
                }
                Product::Stored(vector) => (None, &vector.padded()[rows.clone()]),
            };
            run_tile(rows.start, fused, stored, &mut batch[waiting * each..]);
            waiting += 1;
            if waiting == BATCH || tile + 1 == own_tiles.end || !pass.takes(tile + 1) {
                // SAFETY: no other part has these tiles.
                let slots = unsafe {
                    self.sums
                        .take((tile + 1 - waiting) * each..(tile + 1) * each)
                };
                slots.copy_from_slice(&batch[..waiting * each]);
                waiting = 0;
            }
        }
    }
}

/// What stays the same over the tiles of a sweep.
pub(super) struct Operands<'a, F, const I: usize, const O: usize> {
    pub inputs: [Input<'a>; I],
    /// For each output, where it is read and where it is written.
    pub outputs: [(*const f64, *mut f64); O],
    pub body: F,
}

/// A sweep over one tile.
///
/// Safety contract: `stored` has whole groups, the inputs cover and the outputs hold as many rows
/// from `first_row` on, and no other thread uses those rows of the outputs.
pub(super) struct TileSweep<'a, F, const MAY_MULTIPLY: bool, const I: usize, const O: usize> {
    pub operands: &'a Operands<'a, F, I, O>,
    pub first_row: usize,
    /// If this is given, the products of regular groups are computed from it. All other products
    /// are read from `stored`.
    pub fused: Option<&'a TileProduct<'a>>,
    pub stored: &'a [f64],
}

type Lanes = [f64; LANES];

impl<F, const MAY_MULTIPLY: bool, const I: usize, const O: usize, const S: usize> Task
    for TileSweep<'_, F, MAY_MULTIPLY, I, O>
where
    F: Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S] + Copy,
{
    type Output = [f64; S];

    #[inline(always)]
    unsafe fn run<V: Simd>(self) -> [f64; S] {
        let Operands {
            inputs,
            outputs,
            body,
        } = *self.operands;
        // SAFETY: the caller's contract; a mask only lowers the row, to the start of a group.
        unsafe {
            let mut sums = [V::new([0.0; LANES]); S];
            for (group, stored) in self.stored.as_chunks().0.as_chunks().0.iter().enumerate() {
                let regular = if MAY_MULTIPLY && let Some(product) = self.fused {
                    product.regular_group::<V>(group)
                } else {
                    None
                };
                // The products go through memory, because in registers they would displace the
                // sums.
                let computed;
                let products = match regular {
                    Some([a, b, c, d]) => {
                        computed = [a.lanes(), b.lanes(), c.lanes(), d.lanes()];
                        &computed
                    }
                    None => stored,
                };
                let row = self.first_row + group * GROUP * LANES;
                let inputs: [_; I] = array::from_fn(|i| {
                    let Input { entries, mask } = inputs[i];
                    entries.as_ptr().add(row & mask).cast::<Lanes>()
                });
                let outputs: [_; O] = array::from_fn(|o| {
                    let (from, to) = outputs[o];
                    (from.add(row).cast::<Lanes>(), to.add(row).cast::<Lanes>())
                });
                for (slice, &products) in products.iter().enumerate() {
                    let read = array::from_fn(|i| inputs[i].add(slice).read());
                    let mut written = array::from_fn(|o| outputs[o].0.add(slice).read());
                    let terms = on_lanes(body, products, read, &mut written);
                    for o in 0..O {
                        outputs[o].1.add(slice).write(written[o]);
                    }
                    for s in 0..S {
                        sums[s] = sums[s].add(V::new(terms[s]));
                    }
                }
            }
            // If the compiler saw the final reduction, it would vectorise across the sums and not
            // across the lanes.
            let sums = std::hint::black_box(sums);
            array::from_fn(|s| add_lanes(sums[s].lanes()))
        }
    }
}

/// Runs the body on each row of a slice.
#[inline(always)]
fn on_lanes<const I: usize, const O: usize, const S: usize>(
    body: impl Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S],
    products: Lanes,
    inputs: [Lanes; I],
    outputs: &mut [Lanes; O],
) -> [Lanes; S] {
    let mut all_terms = [[0.0; LANES]; S];
    for lane in 0..LANES {
        let mut entries = array::from_fn(|o| outputs[o][lane]);
        let terms = body(
            products[lane],
            array::from_fn(|i| inputs[i][lane]),
            &mut entries,
        );
        for o in 0..O {
            outputs[o][lane] = entries[o];
        }
        for s in 0..S {
            all_terms[s][lane] = terms[s];
        }
    }
    all_terms
}

/// A mutable slice of which each thread takes its own ranges.
#[derive(Clone, Copy)]
pub(super) struct Disjoint<'a, T> {
    pub start: *mut T,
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

    pub fn each<const N: usize>(slices: [&'a mut [T]; N], len: usize) -> [Self; N] {
        slices.map(|slice| Self::new(slice, len))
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
