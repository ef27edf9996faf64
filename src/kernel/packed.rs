//! The packed matrix and its product with a vector.
//!
//! Rows go in slices of eight, one to a lane, stored column by column and padded with zeros. A
//! tile whose rows differ much in length holds them sorted by length (SELL-C-σ), and its few very
//! long rows apart. Slices with equal contents share their storage, so a constant stencil takes
//! almost no memory.

use std::{array, ops::Range};

use super::{
    Buffer, Kernel, LANES, TILE,
    isa::Isa,
    simd::{self, Simd},
};

/// How far ahead of the product its blocks are fetched.
const BLOCKS_AHEAD: usize = 32;

/// One stored entry from each row of a slice.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(64))]
pub(super) struct Block(pub [f64; LANES]);

/// How a slice finds its columns, relative to its `base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Indexing {
    /// The lanes read eight consecutive columns: one signed offset a block, and a plain load.
    Diagonals,
    /// Eight 16-bit indices a block, two to a word.
    Narrow,
    /// Eight 32-bit indices a block.
    Wide,
}

#[derive(Clone, Copy)]
pub(super) struct Slice {
    pub first_block: u32,
    pub first_index: u32,
    pub base: u32,
    pub width: u16,
    pub indexing: Indexing,
}

pub(super) struct Tile {
    pub slices: Range<usize>,
    /// Which of the segment's orders maps lanes to rows, if the rows are sorted.
    pub order: Option<usize>,
    pub long_rows: Range<usize>,
}

/// A run of tiles, packed and multiplied by one thread.
///
/// The product relies on this: every slice's blocks and indices lie inside `blocks` and `indices`,
/// and every column that they name is below the matrix's column count rounded up to `LANES`.
pub(super) struct Segment {
    pub first_tile: usize,
    pub tiles: Vec<Tile>,
    pub slices: Buffer<Slice>,
    pub blocks: Buffer<Block>,
    pub indices: Buffer<u32>,
    pub orders: Vec<[u8; TILE]>,
    /// A row of the tile, and a piece of it spread over all lanes.
    pub long_rows: Vec<(u8, Slice)>,
    /// What a product costs, in the units of [`Packed::work`].
    pub work: usize,
}

impl Segment {
    pub fn tile_numbers(&self) -> Range<usize> {
        self.first_tile..self.first_tile + self.tiles.len()
    }
}

/// A sparse matrix laid out for vector instructions.
pub(crate) struct Packed {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// Whether the identity is added to the stored entries.
    pub(super) unit_diagonal: bool,
    pub(super) segments: Vec<Segment>,
}

impl Packed {
    /// The cost of a product, counted in gathered entries. It depends on the matrix alone.
    pub fn work(&self) -> usize {
        self.segments.iter().map(|segment| segment.work).sum()
    }

    /// The memory that packing so many entries reserves.
    pub fn most_bytes(entries: usize) -> usize {
        18 * entries
    }

    /// The bytes that a product reads from the matrix.
    pub fn bytes(&self) -> usize {
        let of = |segment: &Segment| {
            size_of_val(&*segment.slices)
                + size_of_val(&*segment.blocks)
                + size_of_val(&*segment.indices)
                + size_of_val(&*segment.orders)
        };
        self.segments.iter().map(of).sum()
    }

    /// Writes the rows of `self * x` in tile number `tile`, of segment `part`, to `out`.
    pub(super) fn multiply_tile(
        &self,
        isa: Isa,
        (part, tile): (usize, usize),
        x: &[f64],
        out: &mut [f64; TILE],
    ) {
        assert_eq!(x.len(), self.columns.next_multiple_of(LANES));
        let segment = &self.segments[part];
        let product = TileProduct {
            segment,
            tile: &segment.tiles[tile - segment.first_tile],
            x,
            identity: self.unit_diagonal.then(|| &x[tile * TILE..]),
        };
        // SAFETY: `isa` proves that the processor runs its path, and `x` has the padded length.
        unsafe {
            match isa.kernel() {
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx512 => product.avx512(out),
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx2 => product.avx2(out),
                Kernel::Portable | _ => product.run::<simd::Portable>(out),
            }
        }
    }
}

/// Its methods need a processor that runs their path, and an `x` of the matrix's padded width.
struct TileProduct<'a> {
    segment: &'a Segment,
    tile: &'a Tile,
    x: &'a [f64],
    /// The entries of `x` from this tile's first row on, if they are to be added.
    identity: Option<&'a [f64]>,
}

impl TileProduct<'_> {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512vl")]
    unsafe fn avx512(&self, out: &mut [f64; TILE]) {
        // SAFETY: the caller's contract.
        unsafe { self.run::<simd::Avx512>(out) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    unsafe fn avx2(&self, out: &mut [f64; TILE]) {
        // SAFETY: the caller's contract.
        unsafe { self.run::<simd::Avx2>(out) }
    }

    #[inline(always)]
    unsafe fn run<S: Simd>(&self, out: &mut [f64; TILE]) {
        let slices = &self.segment.slices[self.tile.slices.clone()];
        let zeros = [0.0; LANES];
        if let Some(order) = self.tile.order {
            for (slice, rows) in slices
                .iter()
                .zip(self.segment.orders[order].as_chunks::<LANES>().0)
            {
                // SAFETY: the caller's contract, and the slice is the segment's.
                let sums = unsafe { self.add_slice::<S>(zeros, slice) };
                for lane in 0..LANES {
                    out[usize::from(rows[lane])] = sums[lane];
                }
            }
            if let Some(x) = self.identity {
                out.iter_mut().zip(x).for_each(|(out, x)| *out += x);
            }
        } else if let Some(x) = self.identity {
            let rows = out.as_chunks_mut().0.iter_mut().zip(x.as_chunks().0);
            for (slice, (out, x)) in slices.iter().zip(rows) {
                // SAFETY: as above.
                *out = unsafe { self.add_slice::<S>(*x, slice) };
            }
        } else {
            for (slice, out) in slices.iter().zip(out.as_chunks_mut().0) {
                // SAFETY: as above.
                *out = unsafe { self.add_slice::<S>(zeros, slice) };
            }
        }
        for (row, slice) in &self.segment.long_rows[self.tile.long_rows.clone()] {
            // SAFETY: as above.
            out[usize::from(*row)] += add_lanes(unsafe { self.add_slice::<S>(zeros, slice) });
        }
    }

    #[inline(always)]
    unsafe fn add_slice<S: Simd>(&self, start: [f64; LANES], slice: &Slice) -> [f64; LANES] {
        // SAFETY: by `Segment`'s invariant every read below stays inside `blocks`, `indices` and
        // the padded `x`.
        unsafe {
            let blocks = self.segment.blocks.as_ptr().add(slice.first_block as usize);
            let indices = self
                .segment
                .indices
                .as_ptr()
                .add(slice.first_index as usize);
            let x = self.x.as_ptr().add(slice.base as usize);
            let mut sums = S::new(start);
            let width = usize::from(slice.width);
            match slice.indexing {
                Indexing::Diagonals => {
                    for k in 0..width {
                        simd::prefetch(blocks.wrapping_add(k + BLOCKS_AHEAD));
                        let x = S::load(x.offset(*indices.add(k) as i32 as isize));
                        sums = sums.add_product(S::load(blocks.add(k).cast()), x);
                    }
                }
                Indexing::Narrow => {
                    for k in 0..width {
                        simd::prefetch(blocks.wrapping_add(k + BLOCKS_AHEAD));
                        let words = indices.cast::<[u32; LANES / 2]>().add(k).read();
                        let at = array::from_fn(|lane| {
                            (words[lane / 2] >> (lane % 2 * 16) & 0xffff) as usize
                        });
                        sums = sums.add_product(S::load(blocks.add(k).cast()), S::gather(x, at));
                    }
                }
                Indexing::Wide => {
                    for k in 0..width {
                        simd::prefetch(blocks.wrapping_add(k + BLOCKS_AHEAD));
                        let words = indices.cast::<[u32; LANES]>().add(k).read();
                        let at = array::from_fn(|lane| words[lane] as usize);
                        sums = sums.add_product(S::load(blocks.add(k).cast()), S::gather(x, at));
                    }
                }
            }
            sums.lanes()
        }
    }
}

/// The one order in which lanes are added up.
#[inline(always)]
pub(crate) fn add_lanes(s: [f64; LANES]) -> f64 {
    ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
}
