//! The product of one tile of a SELL matrix with a multivector.
//!
//! Here the SIMD lanes hold the columns of the multivector, and not the rows of a slice. So each
//! entry of the matrix is loaded once for eight columns, and no gather is needed.

use super::{
    LANES, MultiVector, Row, TILE, ValueBlock, array,
    block::Blocks,
    isa::Task,
    sell::{Indexing, Segment, SegmentPattern, Sell, Slice, Tile},
    simd::{self, Simd},
};

/// How many blocks ahead of the current one the matrix values are prefetched.
const BLOCKS_AHEAD: usize = 32;
/// How far beyond each row of x that is read another is prefetched. A row fills a cache line, and
/// on a mesh the next slices read the rows that follow.
const ROWS_AHEAD: usize = 16;

/// Writes one tile's rows of `matrix * x` to `out`.
pub(super) struct MultiTileProduct<'a> {
    pattern: &'a SegmentPattern,
    blocks: &'a Blocks,
    tile: &'a Tile,
    /// The padded multivector, which has every row that the tile reads.
    x: &'a [Row],
    /// If the matrix has an implied unit diagonal, the rows of x from this tile's first row on.
    identity: Option<&'a [Row]>,
    out: &'a mut [Row; TILE],
}

impl<'a> MultiTileProduct<'a> {
    /// Tile number `tile` lies in segment `part`. The matrix must have no ghost columns.
    pub fn new(
        matrix: &'a Sell,
        (part, tile): (usize, usize),
        x: &'a MultiVector,
        out: &'a mut [Row; TILE],
    ) -> Self {
        assert!(matrix.ghost_exchange.is_none() && x.len() == matrix.columns);
        let Segment { pattern, blocks } = &matrix.segments[part];
        Self {
            pattern,
            blocks,
            tile: &pattern.tiles[tile - pattern.first_tile],
            x: x.padded(),
            identity: matrix.unit_diagonal.then(|| &x.padded()[tile * TILE..]),
            out,
        }
    }

    /// The processor must support `S`, and `blocks` must be `self.blocks`.
    #[inline(always)]
    unsafe fn write<S: Simd>(mut self, blocks: &[impl ValueBlock]) {
        let (pattern, tile) = (self.pattern, self.tile);
        for (s, slice) in pattern.slices[tile.slices.clone()].iter().enumerate() {
            let rows = match tile.order {
                Some(order) => pattern.orders[order].as_chunks().0[s],
                None => array::from_fn(|lane| (s * LANES + lane) as u8),
            };
            // SAFETY: the caller's contract, and the slice is the segment's and has this depth.
            unsafe {
                match tile.inode_slices.depth_of(s) {
                    1 => self.write_slice::<S, 1, 4>(blocks, slice, rows),
                    2 => self.write_slice::<S, 2, 2>(blocks, slice, rows),
                    _ => self.write_slice::<S, 3, 2>(blocks, slice, rows),
                }
            }
        }
        for (row, slice) in &pattern.long_rows[tile.long_rows.clone()] {
            let out = &mut self.out[usize::from(*row)];
            // SAFETY: as above.
            unsafe {
                let sums = sums::<S, 1, LANES>((pattern, blocks, slice), 0, self.x);
                *out = sums
                    .iter()
                    .fold(S::new(*out), |total, [sum]| total.add(*sum))
                    .lanes();
            }
        }
    }

    /// Takes the lanes of a slice `AT_ONCE`, so that their sums stay in registers.
    #[inline(always)]
    unsafe fn write_slice<S: Simd, const DEPTH: usize, const AT_ONCE: usize>(
        &mut self,
        blocks: &[impl ValueBlock],
        slice: &Slice,
        rows: [u8; LANES],
    ) {
        for first in (0..LANES).step_by(AT_ONCE) {
            // SAFETY: the caller's contract.
            unsafe {
                let sums = sums::<S, DEPTH, AT_ONCE>((self.pattern, blocks, slice), first, self.x);
                for (lane, sums) in sums.iter().enumerate() {
                    for (below, &sum) in sums.iter().enumerate() {
                        let row = usize::from(rows[first + lane].wrapping_add(below as u8));
                        self.out[row] = match self.identity {
                            Some(x) => sum.add(S::new(x[row])).lanes(),
                            None => sum.lanes(),
                        };
                    }
                }
            }
        }
    }
}

/// The products of `COUNT` lanes of a slice, from lane `first` on, which must all exist. The slice
/// must be one of the segment with this pattern and these blocks, and have `DEPTH` blocks for each
/// index. `x` must be padded, and the processor must support `S`.
#[inline(always)]
unsafe fn sums<S: Simd, const DEPTH: usize, const COUNT: usize>(
    (pattern, blocks, slice): (&SegmentPattern, &[impl ValueBlock], &Slice),
    first: usize,
    x: &[Row],
) -> [[S; DEPTH]; COUNT] {
    // SAFETY: by `Segment`'s invariant every read below stays inside `blocks`, `indices` and `x`.
    unsafe {
        let blocks = blocks.as_ptr().add(slice.first_block as usize);
        let indices = pattern.indices.as_ptr().add(slice.first_index as usize);
        let x = x.as_ptr().add(slice.base as usize);
        let mut sums = [[S::new([0.0; LANES]); DEPTH]; COUNT];
        macro_rules! add_columns {
            (|$k:ident, $lane:ident| $offset:expr) => {
                for $k in 0..usize::from(slice.width) {
                    simd::prefetch(blocks.wrapping_add($k * DEPTH + BLOCKS_AHEAD));
                    for (own, sums) in sums.iter_mut().enumerate() {
                        let $lane = first + own;
                        let x = x.offset($offset);
                        simd::prefetch(x.wrapping_add(ROWS_AHEAD));
                        let x = S::new(*x);
                        for (below, sum) in sums.iter_mut().enumerate() {
                            let value = (*blocks.add($k * DEPTH + below)).lane($lane);
                            *sum = sum.add_product(S::new([value; LANES]), x);
                        }
                    }
                }
            };
        }
        match slice.indexing {
            Indexing::Diagonals => {
                add_columns!(|k, lane| *indices.add(k) as i32 as isize + lane as isize)
            }
            Indexing::Narrow => {
                add_columns!(|k, lane| *indices.cast::<u16>().add(k * LANES + lane) as isize)
            }
            Indexing::Wide => add_columns!(|k, lane| *indices.add(k * LANES + lane) as isize),
        }
        sums
    }
}

impl Task for MultiTileProduct<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<S: Simd>(self) {
        // SAFETY: the caller's contract, and the blocks are the product's own.
        unsafe {
            match self.blocks {
                Blocks::Double(blocks) => self.write::<S>(blocks),
                Blocks::Single(blocks) => self.write::<S>(blocks),
            }
        }
    }
}
