//! Packs CSR rows into slices. The layout of a tile depends on its rows alone, never on the
//! thread count, because it fixes the order of their sums.

use std::{array, ops::Range};

use super::{
    Engine, LANES, Rows, TILE, buffer,
    packed::{Block, Indexing, Packed, Segment, Slice, Tile},
    staging::{Diagonals, END, Lanes, TileRows},
};

// Costs in gathered entries, as measured on x86-64.
const DIAGONAL_BLOCK_COST: usize = 4;
const GATHERED_BLOCK_COST: usize = LANES;
const SLICE_COST: usize = 6;
const SORTED_SLICE_COST: usize = 8;

/// Entries in the table of recent slices, by which equal ones find each other.
const RECENT: usize = 64;
const HASHED_BLOCKS: usize = 8;

impl Packed {
    /// Packs the matrix of `entry(i, j, value)`. With `unit_diagonal`, ones take the place of the
    /// diagonal and are not stored.
    pub fn new(
        engine: &mut Engine,
        rows: Rows<'_>,
        unit_diagonal: bool,
        entry: impl Fn(usize, usize, f64) -> f64 + Sync,
    ) -> Self {
        assert!(rows.count().max(rows.column_count) <= i32::MAX as usize);
        assert!(!unit_diagonal || rows.count() == rows.column_count);
        let isa = engine.isa();
        let segments = engine.map_rows(rows.starts, |range| {
            let mut packer = Packer::new(&rows, &range);
            let mut tile = TileRows::new(rows.column_count);
            for first in range.clone().step_by(TILE) {
                let range = first..range.end.min(first + TILE);
                tile.load(&rows, range.clone(), unit_diagonal, &entry);
                isa.run(
                    #[inline(always)]
                    || packer.add_tile(&mut tile, range),
                );
            }
            packer.segment
        });
        Self {
            rows: rows.count(),
            columns: rows.column_count,
            unit_diagonal,
            segments,
        }
    }
}

struct Packer {
    segment: Segment,
    recent: [Option<Slice>; RECENT],
    diagonals: Diagonals,
}

impl Packer {
    fn new(rows: &Rows<'_>, range: &Range<usize>) -> Self {
        let entries = rows.starts[range.end] - rows.starts[range.start];
        // Room that is never touched costs nothing, and growing would copy.
        let segment = Segment {
            first_tile: range.start / TILE,
            tiles: Vec::with_capacity(range.len().div_ceil(TILE)),
            slices: buffer(range.len().div_ceil(LANES)),
            blocks: buffer(entries * 3 / 2 / LANES),
            indices: buffer(entries * 5 / 8),
            orders: Vec::new(),
            long_rows: Vec::new(),
            work: 0,
        };
        Self {
            segment,
            recent: [None; RECENT],
            diagonals: Diagonals::default(),
        }
    }

    #[inline(always)]
    fn add_tile(&mut self, tile: &mut TileRows, rows: Range<usize>) {
        let long_rows = self.add_long_rows(tile);
        let count = rows.len().div_ceil(LANES);

        let mut diagonals = [const { None }; TILE / LANES];
        let mut natural_cost = 0;
        self.diagonals.truncate(0);
        for (s, diagonals) in diagonals.iter_mut().enumerate().take(count) {
            let lanes = Lanes::of(tile, |lane| s * LANES + lane);
            // A tile that starts without diagonals is only sampled for them.
            if s < 4 || s % 8 == 0 || !self.diagonals.offsets.is_empty() {
                *diagonals = self.diagonals.add(tile, &lanes, rows.start + s * LANES);
            }
            natural_cost += match diagonals {
                Some(offsets) => offsets.len() * DIAGONAL_BLOCK_COST,
                None => lanes.width() * GATHERED_BLOCK_COST,
            };
        }

        let first_slice = self.segment.slices.len();
        let order = cheaper_order(&tile.lengths[..count * LANES], natural_cost);
        for (s, diagonals) in diagonals.into_iter().enumerate().take(count) {
            let slice = if let Some(order) = &order {
                self.segment.work += SORTED_SLICE_COST;
                self.add_gathered(
                    tile,
                    &Lanes::of(tile, |lane| order[s * LANES + lane].into()),
                )
            } else if let Some(range) = diagonals {
                self.add_diagonals(rows.start + s * LANES, range)
            } else {
                self.add_gathered(tile, &Lanes::of(tile, |lane| s * LANES + lane))
            };
            self.segment.slices.push(slice);
        }
        self.segment.tiles.push(Tile {
            slices: first_slice..first_slice + count,
            order: order.map(|_| self.segment.orders.len()),
            long_rows,
        });
        self.segment.orders.extend(order);
    }

    /// Moves out the rows that would make their slices mostly padding.
    fn add_long_rows(&mut self, tile: &mut TileRows) -> Range<usize> {
        const MAX_WIDTH: usize = u16::MAX as usize;
        let first = self.segment.long_rows.len();
        let limit = (tile.lengths.iter().sum::<usize>() / 16).clamp(64, MAX_WIDTH);
        for row in 0..TILE {
            if tile.lengths[row] <= limit {
                continue;
            }
            let entries = tile.starts[row]..tile.starts[row] + tile.lengths[row];
            let columns = tile.columns[entries.clone()].chunks(MAX_WIDTH * LANES);
            for (columns, values) in columns.zip(tile.values[entries].chunks(MAX_WIDTH * LANES)) {
                let slice = self.begin(Indexing::Wide, 0, columns.len().div_ceil(LANES));
                for (columns, values) in columns.chunks(LANES).zip(values.chunks(LANES)) {
                    let block = array::from_fn(|lane| *values.get(lane).unwrap_or(&0.0));
                    self.segment.blocks.push(Block(block));
                    let padded = (0..LANES).map(|lane| *columns.get(lane).unwrap_or(&columns[0]));
                    self.segment.indices.extend(padded);
                }
                self.segment.long_rows.push((row as u8, slice));
            }
            (tile.starts[row], tile.lengths[row]) = (0, 0);
        }
        first..self.segment.long_rows.len()
    }

    #[inline(always)]
    fn add_diagonals(&mut self, first_row: usize, range: Range<usize>) -> Slice {
        // An empty slice reads nothing, but its base must still lie inside the vector.
        let base = if range.is_empty() { 0 } else { first_row };
        let slice = self.begin(Indexing::Diagonals, base as u32, range.len());
        self.segment
            .blocks
            .extend_from_slice(&self.diagonals.blocks[range.clone()]);
        self.segment
            .indices
            .extend_from_slice(&self.diagonals.offsets[range]);
        self.share(slice)
    }

    #[inline(always)]
    fn add_gathered(&mut self, tile: &TileRows, lanes: &Lanes) -> Slice {
        let width = lanes.width();
        let (mut lowest, mut highest) = (END, 0);
        for (start, length) in lanes.starts.into_iter().zip(lanes.lengths) {
            lowest = lowest.min(tile.columns[start]);
            if length > 0 {
                highest = highest.max(tile.columns[start + length - 1]);
            }
        }
        let base = lowest.min(highest);
        let narrow = highest - base <= u32::from(u16::MAX);
        let indexing = if narrow {
            Indexing::Narrow
        } else {
            Indexing::Wide
        };
        let slice = self.begin(indexing, base, width);
        for k in 0..width {
            let at: [usize; LANES] =
                array::from_fn(|lane| lanes.starts[lane] + k.min(lanes.lengths[lane]));
            let block = array::from_fn(|lane| tile.values[at[lane]]);
            self.segment.blocks.push(Block(block));
            let indices: [u32; LANES] =
                array::from_fn(|lane| tile.columns[at[lane]].min(highest).saturating_sub(base));
            if narrow {
                let words: [u32; LANES / 2] =
                    array::from_fn(|word| indices[2 * word] | indices[2 * word + 1] << 16);
                self.segment.indices.extend_from_slice(&words);
            } else {
                self.segment.indices.extend_from_slice(&indices);
            }
        }
        self.share(slice)
    }

    /// A slice whose blocks and indices are about to be appended.
    #[inline(always)]
    fn begin(&mut self, indexing: Indexing, base: u32, width: usize) -> Slice {
        self.segment.work += SLICE_COST
            + width
                * match indexing {
                    Indexing::Diagonals => DIAGONAL_BLOCK_COST,
                    Indexing::Narrow | Indexing::Wide => GATHERED_BLOCK_COST,
                };
        let position = |len| u32::try_from(len).expect("`map_rows` bounds a segment's entries");
        Slice {
            first_block: position(self.segment.blocks.len()),
            first_index: position(self.segment.indices.len()),
            base,
            width: u16::try_from(width).expect("long rows were moved out"),
            indexing,
        }
    }

    /// Points the slice just appended at an equal one's storage, if one was seen lately.
    #[inline(always)]
    fn share(&mut self, mut slice: Slice) -> Slice {
        let Segment {
            blocks, indices, ..
        } = &mut self.segment;
        let (own_block, own_index) = (slice.first_block as usize, slice.first_index as usize);
        let mut lanes = [0_u64; LANES];
        for block in blocks[own_block..].iter().take(HASHED_BLOCKS) {
            lanes = array::from_fn(|lane| lanes[lane].rotate_left(7) ^ block.0[lane].to_bits());
        }
        let folded = lanes
            .into_iter()
            .fold(0, |hash: u64, lane| hash.rotate_left(9).wrapping_add(lane));
        let hash = (folded ^ folded >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let recent = &mut self.recent[(hash >> (64 - RECENT.ilog2())) as usize];
        if let Some(old) = recent
            && blocks[old.first_block as usize..own_block].starts_with(&blocks[own_block..])
        {
            blocks.truncate(own_block);
            slice.first_block = old.first_block;
            if indices[old.first_index as usize..own_index].starts_with(&indices[own_index..]) {
                indices.truncate(own_index);
                slice.first_index = old.first_index;
            }
        }
        *recent = Some(slice);
        slice
    }
}

/// The rows by falling length, if slices in that order cost less than `natural_cost`.
fn cheaper_order(lengths: &[usize], natural_cost: usize) -> Option<[u8; TILE]> {
    const CLASSES: usize = 128;
    let overhead = lengths.len() / LANES * SORTED_SLICE_COST;
    let unpadded = lengths.iter().sum::<usize>() * GATHERED_BLOCK_COST / LANES;
    if overhead + unpadded >= natural_cost {
        return None;
    }
    // A counting sort. Rows too long for it stay unsorted among themselves.
    let class = |row: usize| CLASSES - 1 - lengths[row].min(CLASSES - 1);
    let mut next = [0_u16; CLASSES + 1];
    (0..lengths.len()).for_each(|row| next[class(row) + 1] += 1);
    (0..CLASSES).for_each(|class| next[class + 1] += next[class]);
    let mut order = [0; TILE];
    for row in 0..lengths.len() {
        order[usize::from(next[class(row)])] = row as u8;
        next[class(row)] += 1;
    }
    let width = |rows: &[u8]| {
        rows.iter()
            .map(|&row| lengths[usize::from(row)])
            .fold(0, usize::max)
    };
    let widths: usize = order[..lengths.len()].chunks(LANES).map(width).sum();
    (overhead + widths * GATHERED_BLOCK_COST < natural_cost).then_some(order)
}
