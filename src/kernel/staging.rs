//! One tile's rows on their way to being packed.

use std::{array, ops::Range};

use super::{LANES, Rows, TILE, packed::Block};

/// Follows each row in [`TileRows`], so that a cursor can stop there.
pub(super) const END: u32 = i32::MAX as u32;

/// One tile's rows as they will be stored: mapped, and without zeros. Each is followed by an entry
/// with column `END` and value zero.
pub(super) struct TileRows {
    pub starts: [usize; TILE],
    pub lengths: [usize; TILE],
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    pub column_count: usize,
}

impl TileRows {
    pub fn new(column_count: usize) -> Self {
        Self {
            starts: [0; TILE],
            lengths: [0; TILE],
            columns: vec![END],
            values: vec![0.0],
            column_count,
        }
    }

    #[inline(never)]
    pub fn load(
        &mut self,
        rows: &Rows<'_>,
        range: Range<usize>,
        skip_diagonal: bool,
        entry: impl Fn(usize, usize, f64) -> f64,
    ) {
        let room = 1 + TILE + rows.starts[range.end] - rows.starts[range.start];
        if self.columns.len() < room {
            self.columns.resize(room, END);
            self.values.resize(room, 0.0);
        }
        let (columns, values) = (&mut self.columns[..room], &mut self.values[..room]);
        // Rows past the matrix's end are empty, and point at the `END` in front.
        self.starts.fill(0);
        self.lengths.fill(0);
        let mut next = 1;
        for (local, i) in range.enumerate() {
            let start = next;
            let skipped = if skip_diagonal { i } else { usize::MAX };
            for (j, value) in rows.entries(i) {
                assert!(j < self.column_count);
                let value = entry(i, j, value);
                if j != skipped && value != 0.0 {
                    (columns[next], values[next]) = (j as u32, value);
                    next += 1;
                }
            }
            (self.starts[local], self.lengths[local]) = (start, next - start);
            (columns[next], values[next]) = (END, 0.0);
            next += 1;
        }
    }
}

/// Where eight rows start in [`TileRows`], and their lengths.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    pub starts: [usize; LANES],
    pub lengths: [usize; LANES],
}

impl Lanes {
    #[inline(always)]
    pub fn of(tile: &TileRows, row: impl Fn(usize) -> usize) -> Self {
        Self {
            starts: array::from_fn(|lane| tile.starts[row(lane)]),
            lengths: array::from_fn(|lane| tile.lengths[row(lane)]),
        }
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.lengths.into_iter().fold(0, usize::max)
    }
}

/// The slices of one tile that lie along diagonals, back to back.
#[derive(Default)]
pub(super) struct Diagonals {
    /// For each block, its first column less its slice's first row, as an `i32`.
    pub offsets: Vec<u32>,
    pub blocks: Vec<Block>,
}

impl Diagonals {
    pub fn truncate(&mut self, len: usize) {
        self.offsets.truncate(len);
        self.blocks.truncate(len);
    }

    /// Appends these rows as diagonals, if that is cheaper than gathering and the loads stay inside
    /// the padded vector.
    #[inline(always)]
    pub fn add(
        &mut self,
        tile: &TileRows,
        lanes: &Lanes,
        first_row: usize,
    ) -> Option<Range<usize>> {
        let first = self.offsets.len();
        let fits = first_row <= tile.column_count
            && (self.add_stencil(tile, lanes, first_row)
                || self.add_merged(tile, lanes, first_row));
        if !fits {
            self.truncate(first);
        }
        fits.then_some(first..self.offsets.len())
    }

    /// The common case: each row has the columns of the row before, plus one.
    #[inline(always)]
    fn add_stencil(&mut self, tile: &TileRows, lanes: &Lanes, first_row: usize) -> bool {
        let width = lanes.lengths[0];
        if lanes.lengths != [width; LANES] {
            return false;
        }
        let columns: [&[u32]; LANES] =
            array::from_fn(|lane| &tile.columns[lanes.starts[lane]..][..width]);
        let is_shifted = |k: usize| {
            (0..LANES).fold(true, |all, lane| {
                all & (columns[lane][k] == columns[0][k] + lane as u32)
            })
        };
        if !(0..width).all(is_shifted) {
            return false;
        }
        let values: [&[f64]; LANES] =
            array::from_fn(|lane| &tile.values[lanes.starts[lane]..][..width]);
        self.offsets.extend(
            columns[0]
                .iter()
                .map(|column| column.wrapping_sub(first_row as u32)),
        );
        self.blocks
            .extend((0..width).map(|k| Block(array::from_fn(|lane| values[lane][k]))));
        true
    }

    /// Merges the rows by diagonal, with zeros where a row has no entry.
    #[inline(never)]
    fn add_merged(&mut self, tile: &TileRows, lanes: &Lanes, first_row: usize) -> bool {
        // Stricter than the costs alone: padding also takes memory bandwidth.
        let most = (lanes.width() * 3 / 2).min(u16::MAX.into());
        let last_load = (tile.column_count.next_multiple_of(LANES) as i64 - LANES as i64)
            .min(i64::from(END) - 8);
        let (columns, values) = (&*tile.columns, &tile.values[..tile.columns.len()]);
        let (mut cursors, mut left) = (lanes.starts, lanes.lengths.iter().sum::<usize>());
        for blocks_left in (0..=most).rev() {
            if left == 0 || left > blocks_left * LANES {
                break;
            }
            let loads: [i64; LANES] =
                array::from_fn(|lane| i64::from(columns[cursors[lane]]) - lane as i64);
            let load = loads.into_iter().fold(i64::MAX, i64::min);
            if !(0..=last_load).contains(&load) {
                break;
            }
            self.offsets.push((load - first_row as i64) as u32);
            self.blocks.push(Block(array::from_fn(|lane| {
                let here = loads[lane] == load;
                // The first value is a zero.
                let value = values[cursors[lane] * usize::from(here)];
                cursors[lane] += usize::from(here);
                left -= usize::from(here);
                value
            })));
        }
        left == 0
    }
}
