//! The packed matrix and its product with a vector.
//!
//! Rows go in slices of eight, one to a lane, stored column by column and padded with zeros. A
//! tile whose rows differ much in length holds them sorted by length (SELL-C-σ), and its few very
//! long rows apart. Rows with the same columns share a lane. Slices with equal contents share their storage, so a constant stencil takes
//! almost no memory.

use std::{ops::Range, sync::Arc};

use super::{
    Buffer, Engine, GROUP, LANES, TILE, Vector,
    block::Blocks,
    ghost_exchange::{GhostExchange, GhostedVector, TilePass},
    inodes::InodeSlices,
};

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
    /// Its indices or offsets. Each has a block, or one for each row of a bundle.
    pub width: u16,
    pub indexing: Indexing,
}

/// What the slices of a group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GroupKind {
    Irregular,
    /// They hold consecutive rows, and lie along equally many diagonals.
    Regular,
    /// They are regular, and share their blocks and offsets.
    Repeated,
}

pub(super) struct Tile {
    pub groups: [GroupKind; TILE / LANES / GROUP],
    pub slices: Range<usize>,
    /// Which of the segment's orders maps lanes to rows, if the rows are sorted.
    pub order: Option<usize>,
    pub inode_slices: InodeSlices,
    pub long_rows: Range<usize>,
}

/// A run of tiles, packed and multiplied by one thread.
///
/// The product relies on this: every slice's blocks and indices lie inside `blocks` and `indices`,
/// and every column that they name is below the padded length of a vector as wide as the matrix.
pub(super) struct Segment {
    pub pattern: Arc<SegmentPattern>,
    pub blocks: Blocks,
}

/// All of a segment but its values.
pub(super) struct SegmentPattern {
    pub first_tile: usize,
    pub tiles: Buffer<Tile>,
    pub slices: Buffer<Slice>,

    pub indices: Buffer<u32>,
    pub orders: Buffer<[u8; TILE]>,
    /// A row of the tile, and a piece of it spread over all lanes.
    pub long_rows: Buffer<(u8, Slice)>,
    /// What a product costs, in the units of [`Sell::work`].
    pub work: usize,
}

impl Segment {
    pub fn tile_numbers(&self) -> Range<usize> {
        self.pattern.first_tile..self.pattern.first_tile + self.pattern.tiles.len()
    }
}

/// A sparse matrix laid out for vector instructions.
pub(crate) struct Sell {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// Whether the identity is added to the stored entries.
    pub(super) unit_diagonal: bool,
    pub(super) segments: Vec<Segment>,
    /// None unless other ranks have some of the columns.
    pub(super) ghost_exchange: Option<Arc<GhostExchange>>,
}

impl Sell {
    /// The cost of a product, counted in gathered entries. It depends on the matrix alone.
    pub fn work(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| segment.pattern.work)
            .sum()
    }

    /// Calls `run` with passes that between them take each tile of a product with `x` once.
    #[inline(always)]
    pub(super) fn passes(&self, x: &Vector, mut run: impl FnMut(TilePass<'_>)) {
        match &self.ghost_exchange {
            Some(ghost_exchange) => ghost_exchange.passes(x, &mut run),
            None => {
                assert_eq!(x.len(), self.columns);
                run(TilePass::whole(x));
            }
        }
    }

    /// `x` with every entry that a row of the matrix reads. It allocates nothing.
    pub fn operand<'s>(&'s self, x: &'s [f64]) -> GhostedVector<'s> {
        self.ghost_exchange
            .as_ref()
            .map_or(GhostedVector::Whole(x), |ghost_exchange| {
                ghost_exchange.extend(x)
            })
    }

    /// The same, but only the entries of other ranks are in their places.
    pub fn ghosts(&self, x: &[f64]) -> GhostedVector<'_> {
        match &self.ghost_exchange {
            Some(ghost_exchange) => GhostedVector::Extended(ghost_exchange.fetch(x, &mut || {})),
            None => GhostedVector::Whole(&[]),
        }
    }

    /// The same matrix in single precision.
    pub fn rounded(&self, engine: &mut Engine) -> Self {
        let segments = engine.map(self.segments.iter().collect(), |segment| Segment {
            pattern: Arc::clone(&segment.pattern),
            blocks: segment.blocks.rounded(),
        });
        Self {
            segments,
            ghost_exchange: self.ghost_exchange.clone(),
            ..*self
        }
    }

    /// The memory that packing so many entries reserves.
    pub fn most_bytes(entries: usize) -> usize {
        18 * entries
    }

    /// The bytes that a product reads from the matrix.
    pub fn bytes(&self) -> usize {
        let of = |Segment { pattern, blocks }: &Segment| {
            blocks.bytes()
                + size_of_val(&*pattern.slices)
                + size_of_val(&*pattern.indices)
                + size_of_val(&*pattern.orders)
        };
        self.segments.iter().map(of).sum()
    }
}
