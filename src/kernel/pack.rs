//! Converts a CSR matrix to SELL. The layout of a tile depends only on its rows, never on the
//! thread count, because the layout fixes the order in which each row is summed.

use std::{array, ops::Range, sync::Arc};

use super::{
    Buffer, Engine, GROUP, Isa, LANES, ScaledCsr, TILE, ValueBlock, Vector, buffer,
    diagonals::Diagonals,
    ghost_exchange::GhostExchange,
    inodes::InodeSlices,
    layout_cost::{
        DIAGONAL_BLOCK_COST, GATHERED_BLOCK_COST, SLICE_COST, SORTED_SLICE_COST, cheaper_order,
        gathered_cost, inode_cost,
    },
    memory::append,
    padded,
    sell::{GroupKind, Indexing, Segment, SegmentPattern, Sell, Slice, Tile},
    set_up::checkpoint,
    staging::{LaneRows, Staging},
};

/// The size of the hash table of recent slices, through which equal slices share their storage.
const RECENT: usize = 64;
/// The number of a slice's leading blocks that enter its hash.
const HASHED_BLOCKS: usize = 8;

/// A segment's size is extrapolated from this many tiles, and reserved with this margin.
const SAMPLED_TILES: usize = 2;
const RESERVE_MARGIN: f64 = 1.3;

/// Until a slice of a tile is found to lie along diagonals, only its first few slices and every
/// eighth one are tried.
const FIRST_TRIED_SLICES: usize = 4;
const TRIED_SLICE_STRIDE: usize = 8;

/// A row is stored apart, since it would make its slice mostly padding, if it has more than
/// `MIN_LONG_ROW` entries and more than one in `LONG_ROW_DIVISOR` of its tile's.
const MIN_LONG_ROW: usize = 64;
const LONG_ROW_DIVISOR: usize = 16;

const TILES_PER_CHECKPOINT: usize = 8;

const MAX_WIDTH: usize = u16::MAX as usize;

impl Sell {
    /// Packs `source`, with its entries stored as `B`.
    pub fn new<B: ValueBlock>(engine: &mut Engine, source: ScaledCsr<'_>) -> Self {
        let (rows, columns) = (source.rows.count(), source.rows.column_count);
        assert!(rows.max(columns) <= i32::MAX as usize);
        assert!(!source.unit_diagonal || rows == source.right.len());
        let extended = source.rows.halo.map(|halo| {
            let mut right = Vector::zeros(columns);
            right[..rows].copy_from_slice(source.right);
            halo.refresh(&mut right, 1);
            right
        });
        let source = ScaledCsr {
            right: extended.as_ref().unwrap_or(source.right),
            ..source
        };
        assert!(source.left.len() == rows && source.right.len() == columns);
        let isa = engine.isa();
        let segments = engine.map_rows(source.rows.starts, |range| {
            let mut packer = Packer::<B>::new(isa, source, &range);
            for first in range.clone().step_by(TILE) {
                if (first / TILE).is_multiple_of(TILES_PER_CHECKPOINT) {
                    checkpoint();
                }
                if first == range.start + SAMPLED_TILES * TILE {
                    packer.reserve(range.start..first, range.end);
                }
                isa.run(
                    #[inline(always)]
                    || packer.add_tile(first..range.end.min(first + TILE)),
                );
            }
            Segment {
                pattern: Arc::new(packer.pattern),
                blocks: B::erase(packer.blocks),
            }
        });
        Self {
            rows,
            columns,
            unit_diagonal: source.unit_diagonal,
            segments,
            ghost_exchange: source
                .rows
                .halo
                .map(|halo| Arc::new(GhostExchange::new(engine, source.rows, halo))),
        }
    }
}

/// Builds one segment. Every column that it stores has first been used to index `source.right`,
/// which checks the bound in the invariant of [`Segment`].
struct Packer<'a, B> {
    source: ScaledCsr<'a>,
    pattern: SegmentPattern,
    blocks: Buffer<B>,
    recent: [Option<Slice>; RECENT],
    diagonals: Diagonals,
    staging: Staging,
}

impl<'a, B: ValueBlock> Packer<'a, B> {
    fn new(isa: Isa, source: ScaledCsr<'a>, range: &Range<usize>) -> Self {
        let pattern = SegmentPattern {
            first_tile: range.start / TILE,
            tiles: buffer(range.len().div_ceil(TILE)),
            slices: buffer(padded(range.len()) / LANES),
            indices: buffer(0),
            orders: buffer(0),
            long_rows: buffer(0),
            work: 0,
        };
        Self {
            source,
            pattern,
            blocks: buffer(0),
            recent: [None; RECENT],
            diagonals: Diagonals::new(),
            staging: Staging::new(isa),
        }
    }

    /// Reserves memory for the rows up to `end`, extrapolating from the rows that are `done`.
    /// Growing later would copy, and reserving for the worst case would take a whole huge page for
    /// the few blocks of a stencil.
    fn reserve(&mut self, done: Range<usize>, end: usize) {
        let starts = self.source.rows.starts;
        let (packed, left) = (
            starts[done.end] - starts[done.start],
            starts[end] - starts[done.end],
        );
        let room = |used: usize| {
            (RESERVE_MARGIN * used as f64 * left as f64 / packed.max(1) as f64) as usize
        };
        self.blocks.reserve(room(self.blocks.len()));
        self.pattern
            .indices
            .reserve(room(self.pattern.indices.len()));
    }

    #[inline(always)]
    fn add_tile(&mut self, rows: Range<usize>) {
        let (count, mut all_lengths) = (padded(rows.len()) / LANES, [0; TILE]);
        let starts = &self.source.rows.starts[rows.start..=rows.end];
        for (length, (start, end)) in all_lengths.iter_mut().zip(starts.iter().zip(&starts[1..])) {
            *length = end - start;
        }
        let long_rows = self.add_long_rows(rows.start, &mut all_lengths);
        let lengths = &all_lengths[..count * LANES];
        let implied = usize::from(self.source.unit_diagonal);

        let mut diagonals = [const { None }; TILE / LANES];
        let mut natural_cost = 0;
        self.diagonals.clear();
        for (s, lengths) in lengths.as_chunks::<LANES>().0.iter().enumerate() {
            let width = lengths.iter().fold(0, |width, &length| length.max(width));
            let is_tried = s < FIRST_TRIED_SLICES
                || s % TRIED_SLICE_STRIDE == 0
                || !self.diagonals.offsets.is_empty();
            let first = rows.end.min(rows.start + s * LANES);
            let slice = first..rows.end.min(first + LANES);
            self.source.rows.stream(slice.clone());
            let mut moved = self.pattern.long_rows[long_rows.clone()].iter();
            if is_tried && moved.all(|&(row, _)| usize::from(row) / LANES != s) {
                diagonals[s] = self.diagonals.add(&self.source, slice, width);
            }
            natural_cost += match &diagonals[s] {
                Some(blocks) => blocks.len() * DIAGONAL_BLOCK_COST,
                None => width.saturating_sub(implied) * GATHERED_BLOCK_COST,
            };
        }

        let first_slice = self.pattern.slices.len();
        let natural_cost = natural_cost + implied * count * GATHERED_BLOCK_COST;
        let inodes = InodeSlices::find(self.source.rows, rows.start, lengths).filter(
            |(inode_slices, order)| inode_cost(lengths, *inode_slices, order) < natural_cost,
        );
        let (inode_slices, order) = match inodes {
            Some((inode_slices, order)) => (inode_slices, Some(order)),
            None => (InodeSlices::default(), cheaper_order(lengths, natural_cost)),
        };
        let count = count - inode_slices.saved_slices();
        for (s, diagonals) in diagonals.into_iter().enumerate().take(count) {
            let slice = if let (None, Some(range)) = (&order, diagonals) {
                self.add_diagonals(rows.start + s * LANES, range)
            } else {
                let places = match &order {
                    Some(order) => order.as_chunks().0[s],
                    None => array::from_fn(|lane| (s * LANES + lane) as u8),
                };
                self.add_gathered((rows.start, places, inode_slices.depth_of(s)), &all_lengths)
            };
            self.pattern.slices.push(slice);
        }
        self.pattern.work += order.map_or(0, |_| lengths.len() / LANES * SORTED_SLICE_COST);
        let mut groups = [GroupKind::Irregular; _];
        if order.is_none() && long_rows.is_empty() {
            let slices = self.pattern.slices[first_slice..].as_chunks().0;
            groups
                .iter_mut()
                .zip(slices)
                .for_each(|(group, slices)| *group = kind_of(slices));
        }
        self.pattern.tiles.push(Tile {
            groups,
            slices: first_slice..first_slice + count,
            order: order.map(|_| self.pattern.orders.len()),
            inode_slices,
            long_rows,
        });
        self.pattern.orders.extend(order);
    }

    /// Moves out the rows that would make their slices mostly padding, and zeroes their `lengths`.
    #[inline(always)]
    fn add_long_rows(&mut self, first_row: usize, lengths: &mut [usize; TILE]) -> Range<usize> {
        let first = self.pattern.long_rows.len();
        let limit =
            (lengths.iter().sum::<usize>() / LONG_ROW_DIVISOR).clamp(MIN_LONG_ROW, MAX_WIDTH);
        if lengths
            .iter()
            .fold(false, |any, &length| any | (length > limit))
        {
            for (row, length) in (first_row..).zip(lengths) {
                if *length > limit {
                    self.add_long_row(row);
                    *length = 0;
                }
            }
        }
        first..self.pattern.long_rows.len()
    }

    fn add_long_row(&mut self, i: usize) {
        let mut entries = buffer(self.source.rows.row(i).0.len());
        entries.extend(self.source.entries(i));
        for piece in entries.chunks(MAX_WIDTH * LANES) {
            let slice = self.begin(Indexing::Wide, 0);
            for entries in piece.chunks(LANES) {
                let values = array::from_fn(|lane| entries.get(lane).map_or(0.0, |entry| entry.1));
                self.blocks.push(B::round(values));
                let columns = (0..LANES).map(|lane| entries.get(lane).unwrap_or(&entries[0]).0);
                self.pattern.indices.extend(columns);
            }
            let slice = self.end(slice, 1);
            self.pattern.long_rows.push(((i % TILE) as u8, slice));
        }
    }

    #[inline(always)]
    fn add_diagonals(&mut self, first_row: usize, range: Range<usize>) -> Slice {
        // An empty slice reads nothing, but its base must still lie inside the vector.
        let base = if range.is_empty() { 0 } else { first_row };
        let slice = self.begin(Indexing::Diagonals, base as u32);
        let offsets = &self.diagonals.offsets[range.clone()];
        let (source, values) = (self.source, &self.diagonals.blocks[range]);
        append(
            &mut self.blocks,
            offsets.len(),
            #[inline(always)]
            |k| {
                let first_column = first_row.wrapping_add_signed(offsets[k] as isize);
                B::round(source.scale_diagonal(first_row, first_column, values[k]))
            },
        );
        append(&mut self.pattern.indices, offsets.len(), |k| {
            offsets[k] as u32
        });
        let slice = self.end(slice, 1);
        self.share(slice)
    }

    /// Appends a gathered slice of the rows at `places` in the tile that starts at `first_row` and
    /// has these row `lengths`. Each place is the first row of an i-node with `depth` rows.
    #[inline(always)]
    fn add_gathered(
        &mut self,
        (first_row, places, depth): (usize, [u8; LANES], usize),
        lengths: &[usize; TILE],
    ) -> Slice {
        let mut lanes = LaneRows {
            rows: [0; LANES],
            lengths: [0; LANES],
        };
        for (lane, place) in places.into_iter().map(usize::from).enumerate() {
            (lanes.rows[lane], lanes.lengths[lane]) = (first_row + place, lengths[place]);
        }
        if depth == 1 {
            self.staging.load_narrow(&self.source, lanes);
            let (slice, values) = (self.begin_gathered(), self.staging.values());
            append(&mut self.blocks, values.len(), |k| B::round(values[k]));
            return self.end(slice, depth);
        }
        self.staging.load_whole(&self.source, lanes);
        let (slice, width) = (self.begin_gathered(), self.staging.values().len());
        append(&mut self.blocks, width * depth, |_| B::round([0.0; LANES]));
        for below in 0..depth {
            if below > 0 {
                lanes.rows.iter_mut().for_each(|row| *row += 1);
                self.staging.load_whole(&self.source, lanes);
            }
            let own = self.blocks[slice.first_block as usize + below..]
                .iter_mut()
                .step_by(depth);
            own.zip(self.staging.values())
                .for_each(|(block, values)| *block = B::round(*values));
        }
        self.end(slice, depth)
    }

    /// A slice with the staged columns as its indices, whose blocks are about to be appended.
    #[inline(always)]
    fn begin_gathered(&mut self) -> Slice {
        let (columns, (base, highest)) = (self.staging.columns(), self.staging.extremes);
        if u16::try_from(highest - base).is_err() {
            let (slice, columns) = (self.begin(Indexing::Wide, base), columns.as_flattened());
            append(&mut self.pattern.indices, columns.len(), |k| {
                columns[k] - base
            });
            return slice;
        }
        let slice = self.begin(Indexing::Narrow, base);
        append(&mut self.pattern.indices, columns.len() * LANES / 2, |_| 0);
        let words = &mut self.pattern.indices[slice.first_index as usize..];
        let narrow: &mut [[u16; LANES]] = bytemuck::cast_slice_mut(words);
        for (narrow, columns) in narrow.iter_mut().zip(columns) {
            *narrow = array::from_fn(|lane| (columns[lane] - base) as u16);
        }
        slice
    }

    /// An empty slice, whose blocks and indices are about to be appended.
    #[inline(always)]
    fn begin(&self, indexing: Indexing, base: u32) -> Slice {
        let position = |len| u32::try_from(len).expect("`map_rows` limits a segment's entries");
        Slice {
            first_block: position(self.blocks.len()),
            first_index: position(self.pattern.indices.len()),
            base,
            width: 0,
            indexing,
        }
    }

    /// Completes `slice` with the blocks that were appended since [`begin`](Self::begin).
    #[inline(always)]
    fn end(&mut self, slice: Slice, depth: usize) -> Slice {
        let width = (self.blocks.len() - slice.first_block as usize) / depth;
        let block_cost = match slice.indexing {
            Indexing::Diagonals => DIAGONAL_BLOCK_COST,
            Indexing::Narrow | Indexing::Wide => gathered_cost(depth),
        };
        self.pattern.work += SLICE_COST + width * block_cost;
        Slice {
            width: u16::try_from(width).expect("long rows were moved out"),
            ..slice
        }
    }

    /// If a recent slice equals the one just appended, frees the new storage and points at the old.
    #[inline(always)]
    fn share(&mut self, mut slice: Slice) -> Slice {
        let (blocks, indices) = (&mut self.blocks, &mut self.pattern.indices);
        let (own_block, own_index) = (slice.first_block as usize, slice.first_index as usize);
        let mut lanes = [0_u64; 4];
        let words = bytemuck::cast_slice::<B, [u64; 4]>(&blocks[own_block..]);
        for words in words.iter().take(2 * HASHED_BLOCKS) {
            lanes = array::from_fn(|lane| lanes[lane].rotate_left(7) ^ words[lane]);
        }
        let folded = lanes
            .into_iter()
            .fold(0, |hash: u64, lane| hash.rotate_left(9).wrapping_add(lane));
        let hash = (folded ^ folded >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let recent = &mut self.recent[(hash >> (64 - RECENT.ilog2())) as usize];
        if let Some(old) = recent
            && repeats(blocks, old.first_block as usize, own_block)
        {
            blocks.truncate(own_block);
            slice.first_block = old.first_block;
            if repeats(indices, old.first_index as usize, own_index) {
                indices.truncate(own_index);
                slice.first_index = old.first_index;
            }
        }
        *recent = Some(slice);
        slice
    }
}

/// Whether the items from `last` on are repeated, bit for bit, at `earlier`.
#[inline(always)]
fn repeats<T: bytemuck::NoUninit>(items: &[T], earlier: usize, last: usize) -> bool {
    let bytes = bytemuck::cast_slice::<T, u8>;
    bytes(&items[earlier..last]).starts_with(bytes(&items[last..]))
}

fn kind_of(slices: &[Slice; GROUP]) -> GroupKind {
    let first = slices[0];
    let is_like =
        |slice: &Slice| slice.indexing == Indexing::Diagonals && slice.width == first.width;
    let is_same = |slice: &Slice| {
        (slice.first_block, slice.first_index) == (first.first_block, first.first_index)
    };
    if first.width == 0 || !slices.iter().all(is_like) {
        GroupKind::Irregular
    } else if slices.iter().all(is_same) {
        GroupKind::Repeated
    } else {
        GroupKind::Regular
    }
}
