//! The product of one tile of a SELL matrix with a vector.

use std::array;

use super::{
    GROUP, LANES, TILE, ValueBlock, Vector,
    block::Blocks,
    ghost_exchange::TilePass,
    isa::{Isa, Task},
    sell::{GroupKind, Indexing, Segment, SegmentPattern, Sell, Slice, Tile},
    simd::{self, Simd},
};

/// How far ahead of the current block the matrix values are prefetched.
const BYTES_AHEAD: usize = 2048;

/// The product of one tile with x. Its unsafe methods require a processor that supports the
/// instruction set of `S`, and any `blocks` that they take must be `self.blocks`.
pub(super) struct TileProduct<'a> {
    pattern: &'a SegmentPattern,
    blocks: &'a Blocks,
    tile: &'a Tile,
    slices: &'a [Slice],
    /// The padded vector, which has every column that the tile reads.
    x: &'a [f64],
    /// If the matrix has an implied unit diagonal, the entries of x from this tile's first row on.
    identity: Option<&'a [f64]>,
}

impl<'a> TileProduct<'a> {
    /// The rows of `matrix * x` in tile number `tile`, which lies in segment `part`. `pass` must
    /// come from [`Sell::passes`] and include this tile.
    #[inline(always)]
    pub fn new(
        matrix: &'a Sell,
        (part, tile): (usize, usize),
        x: &'a Vector,
        pass: TilePass<'a>,
    ) -> Self {
        assert!(pass.takes(tile));
        let Segment { pattern, blocks } = &matrix.segments[part];
        let own = &pattern.tiles[tile - pattern.first_tile];
        Self {
            pattern,
            blocks,
            tile: own,
            slices: &pattern.slices[own.slices.clone()],
            x: pass.x,
            identity: matrix.unit_diagonal.then(|| &x.padded()[tile * TILE..]),
        }
    }

    /// Writes all rows to `out`.
    pub fn write_all(&self, isa: Isa, out: &mut [f64; TILE]) {
        self.write_irregular(isa, out);
        // SAFETY: the task has no contract of its own.
        unsafe { isa.run_task(RegularRows(self, out)) }
    }

    /// Writes the rows of the irregular groups to `out`.
    #[inline(always)]
    pub fn write_irregular(&self, isa: Isa, out: &mut [f64; TILE]) {
        if self
            .tile
            .groups
            .iter()
            .fold(false, |any, &group| any | (group == GroupKind::Irregular))
        {
            // SAFETY: the task has no contract of its own.
            unsafe { isa.run_task(IrregularRows(self, out)) }
        }
    }

    /// The product's rows in group `number`, if that group is regular. Inlined into a sweep, this
    /// accumulates them in registers while the sweep's other vectors are being loaded.
    #[inline(always)]
    pub unsafe fn regular_group<S: Simd>(&self, number: usize) -> Option<[S; GROUP]> {
        let kind = self.tile.groups[number];
        if kind == GroupKind::Irregular {
            return None;
        }
        let slices = &self.slices.as_chunks().0[number];
        let start = match self.identity {
            Some(x) => &x.as_chunks().0.as_chunks().0[number],
            None => &[[0.0; LANES]; GROUP],
        };
        // SAFETY: the caller's contract, and the slices are a group of this kind.
        unsafe {
            let start = S::group(start);
            Some(match self.blocks {
                Blocks::Double(blocks) => self.add_group(blocks, start, slices, kind),
                Blocks::Single(blocks) => self.add_group(blocks, start, slices, kind),
            })
        }
    }

    #[inline(always)]
    unsafe fn add_group<S: Simd>(
        &self,
        blocks: &[impl ValueBlock],
        mut sums: [S; GROUP],
        slices: &[Slice; GROUP],
        kind: GroupKind,
    ) -> [S; GROUP] {
        // SAFETY: by `Segment`'s invariant every read below stays inside `blocks`, `indices` and
        // the padded `x`, and by `GroupKind`'s the slices have one width and consecutive bases.
        unsafe {
            let (blocks, offsets) = (blocks.as_ptr(), self.pattern.indices.as_ptr().cast::<i32>());
            let block = |s: usize, k: usize| blocks.add(slices[s].first_block as usize + k);
            let offset = |s: usize, k: usize| *offsets.add(slices[s].first_index as usize + k);
            let x = self.x.as_ptr().add(slices[0].base as usize);
            let x = |s: usize, offset: i32| x.add(s * LANES).offset(offset as isize);
            let width = usize::from(slices[0].width);
            if kind == GroupKind::Repeated {
                for k in 0..width {
                    let a = (*block(0, k)).load();
                    for (s, sums) in sums.iter_mut().enumerate() {
                        *sums = sums.add_product(a, S::load(x(s, offset(0, k))));
                    }
                }
            } else {
                let ahead = block(0, 0)
                    .wrapping_byte_add(BYTES_AHEAD)
                    .wrapping_add(GROUP * width);
                for k in 0..width {
                    for (s, sums) in sums.iter_mut().enumerate() {
                        simd::prefetch(ahead.wrapping_add(GROUP * k + s));
                        *sums =
                            sums.add_product((*block(s, k)).load(), S::load(x(s, offset(s, k))));
                    }
                }
            }
        }
        sums
    }

    #[inline(always)]
    unsafe fn irregular_rows<S: Simd>(&self, blocks: &[impl ValueBlock], out: &mut [f64; TILE]) {
        let zeros = [0.0; LANES];
        if let Some(order) = self.tile.order {
            let rows = self.pattern.orders[order].as_chunks::<LANES>().0;
            for (s, (slice, rows)) in self.slices.iter().zip(rows).enumerate() {
                // SAFETY: the caller's contract, and the slice is the segment's and has this depth.
                unsafe {
                    match self.tile.inode_slices.depth_of(s) {
                        1 => self.write_sorted::<S, 1>(blocks, slice, rows, out),
                        2 => self.write_sorted::<S, 2>(blocks, slice, rows, out),
                        _ => self.write_sorted::<S, 3>(blocks, slice, rows, out),
                    }
                }
            }
            if let Some(x) = self.identity {
                out.iter_mut().zip(x).for_each(|(out, x)| *out += x);
            }
        } else {
            let starts = self.identity.unwrap_or(&[0.0; TILE]).as_chunks().0;
            let slices = self.slices.iter().zip(starts).zip(out.as_chunks_mut().0);
            for (s, ((slice, start), out)) in slices.enumerate() {
                if self.tile.groups[s / GROUP] == GroupKind::Irregular {
                    // SAFETY: as above.
                    [*out] = unsafe { self.add_slice::<S, 1>(blocks, *start, slice) };
                }
            }
        }
        for (row, slice) in &self.pattern.long_rows[self.tile.long_rows.clone()] {
            // SAFETY: as above.
            out[usize::from(*row)] +=
                add_lanes(unsafe { self.add_slice::<S, 1>(blocks, zeros, slice) }[0]);
        }
    }

    #[inline(always)]
    unsafe fn write_sorted<S: Simd, const DEPTH: usize>(
        &self,
        blocks: &[impl ValueBlock],
        slice: &Slice,
        rows: &[u8; LANES],
        out: &mut [f64; TILE],
    ) {
        // SAFETY: the caller's contract.
        let sums = unsafe { self.add_slice::<S, DEPTH>(blocks, [0.0; LANES], slice) };
        for (below, sums) in sums.iter().enumerate() {
            for lane in 0..LANES {
                out[usize::from(rows[lane].wrapping_add(below as u8))] = sums[lane];
            }
        }
    }

    /// The slice must have `DEPTH` blocks for each index.
    #[inline(always)]
    unsafe fn add_slice<S: Simd, const DEPTH: usize>(
        &self,
        blocks: &[impl ValueBlock],
        start: [f64; LANES],
        slice: &Slice,
    ) -> [[f64; LANES]; DEPTH] {
        // SAFETY: by `Segment`'s invariant every read below stays inside `blocks`, `indices` and
        // the padded `x`.
        unsafe {
            let blocks = blocks.as_ptr().add(slice.first_block as usize);
            let indices = self
                .pattern
                .indices
                .as_ptr()
                .add(slice.first_index as usize);
            let x = self.x.as_ptr().add(slice.base as usize);
            let mut sums = [S::new(start); DEPTH];
            let width = usize::from(slice.width);
            match slice.indexing {
                Indexing::Diagonals => {
                    for k in 0..width {
                        let x = S::load(x.offset(*indices.add(k) as i32 as isize));
                        add_blocks(&mut sums, blocks.add(k * DEPTH), x);
                    }
                }
                Indexing::Narrow => {
                    for k in 0..width {
                        // Loads are the bottleneck here, so the indices come two at a time.
                        let pair = |lane: usize| *indices.add((k * LANES + lane) / 2);
                        let halves = bytemuck::cast::<u32, [u16; 2]>;
                        let at = array::from_fn(|lane| usize::from(halves(pair(lane))[lane % 2]));
                        add_blocks(&mut sums, blocks.add(k * DEPTH), S::gather(x, at));
                    }
                }
                Indexing::Wide => {
                    for k in 0..width {
                        let words = indices.cast::<[u32; LANES]>().add(k).read();
                        let at = array::from_fn(|lane| words[lane] as usize);
                        add_blocks(&mut sums, blocks.add(k * DEPTH), S::gather(x, at));
                    }
                }
            }
            let mut lanes = [start; DEPTH];
            for (lanes, sums) in lanes.iter_mut().zip(sums) {
                *lanes = sums.lanes();
            }
            lanes
        }
    }
}

/// Adds `x` times each of the `DEPTH` `blocks` to its sum. The processor must support `S`.
#[inline(always)]
unsafe fn add_blocks<S: Simd, const DEPTH: usize>(
    sums: &mut [S; DEPTH],
    blocks: *const impl ValueBlock,
    x: S,
) {
    for (below, sums) in sums.iter_mut().enumerate() {
        // SAFETY: the caller's contract.
        unsafe {
            simd::prefetch(blocks.add(below).wrapping_byte_add(BYTES_AHEAD));
            *sums = sums.add_product((*blocks.add(below)).load(), x);
        }
    }
}

struct RegularRows<'a>(&'a TileProduct<'a>, &'a mut [f64; TILE]);

impl Task for RegularRows<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<S: Simd>(self) {
        let groups = self.1.as_chunks_mut().0.as_chunks_mut::<GROUP>().0;
        for (number, out) in groups.iter_mut().enumerate() {
            // SAFETY: the caller's contract.
            unsafe {
                if let Some(sums) = self.0.regular_group::<S>(number) {
                    for (out, sums) in out.iter_mut().zip(sums) {
                        *out = sums.lanes();
                    }
                }
            }
        }
    }
}

struct IrregularRows<'a>(&'a TileProduct<'a>, &'a mut [f64; TILE]);

impl Task for IrregularRows<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<S: Simd>(self) {
        let Self(product, out) = self;
        // SAFETY: the caller's contract, and the blocks are the product's own.
        unsafe {
            match product.blocks {
                Blocks::Double(blocks) => product.irregular_rows::<S>(blocks, out),
                Blocks::Single(blocks) => product.irregular_rows::<S>(blocks, out),
            }
        }
    }
}

/// Adds up the lanes. Every sum uses this order, so that its bits do not depend on the instruction
/// set.
#[inline(always)]
pub(crate) fn add_lanes(s: [f64; LANES]) -> f64 {
    ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
}
