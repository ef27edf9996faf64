//! A sparse matrix in the sliced ELLPACK format SELL-C-σ, with C = 8 and σ = 256.
//!
//! Source: M. Kreutzer, G. Hager, G. Wellein, H. Fehske and A. R. Bishop, "A unified sparse matrix
//! data format for efficient general sparse matrix-vector multiplication on modern processors with
//! wide SIMD units", SIAM J. Sci. Comput. 36(5), 2014.
//!
//! A *slice* is C rows, one in each SIMD lane. They are padded with zeros to one width and stored
//! column by column, and each such column of C values is a *block*. For the row i in lane l,
//!
//! ```text
//! y[i] = Σₖ block[k][l] · x[column[k][l]]
//! ```
//!
//! A *tile* is σ rows, which are sorted by length if that saves enough padding. This version adds
//! four things to the published format:
//!
//! - A slice whose entries lie along diagonals stores one offset for each block (`diagonals.rs`).
//! - Such slices share their storage if they are equal, so a constant stencil takes almost no
//!   memory.
//! - Rows with identical columns share a lane and its indices (`inodes.rs`).
//! - A very long row is stored apart, spread over all lanes.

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
    /// The lanes read eight consecutive columns, so a block needs one signed offset and a plain
    /// load.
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
    /// The number of stored columns. Each has one block, or one for each row of an i-node.
    pub width: u16,
    pub indexing: Indexing,
}

/// What the slices of a group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GroupKind {
    /// Nothing. They are multiplied one by one, before the sweep's body runs.
    Irregular,
    /// The slices hold consecutive rows, and lie along equally many diagonals.
    Regular,
    /// The slices are regular, and also share their blocks and offsets.
    Repeated,
}

pub(super) struct Tile {
    pub groups: [GroupKind; TILE / LANES / GROUP],
    pub slices: Range<usize>,
    /// If the rows are sorted, the index in the segment's `orders` of the map from lanes to rows.
    pub order: Option<usize>,
    pub inode_slices: InodeSlices,
    pub long_rows: Range<usize>,
}

/// A range of tiles that one thread builds and multiplies.
///
/// The unsafe code of the product relies on this invariant: every slice's blocks and indices lie
/// inside `blocks` and `indices`, and every column that they name is below the padded number of
/// columns.
pub(super) struct Segment {
    pub pattern: Arc<SegmentPattern>,
    pub blocks: Blocks,
}

/// A segment's sparsity pattern, which its single- and double-precision copies share.
pub(super) struct SegmentPattern {
    pub first_tile: usize,
    pub tiles: Buffer<Tile>,
    pub slices: Buffer<Slice>,

    pub indices: Buffer<u32>,
    pub orders: Buffer<[u8; TILE]>,
    /// For each piece of a long row, the row's position in its tile and the slice that holds the
    /// piece.
    pub long_rows: Buffer<(u8, Slice)>,
    /// What a product costs, in the units of [`Sell::work`].
    pub work: usize,
}

impl Segment {
    pub fn tile_numbers(&self) -> Range<usize> {
        self.pattern.first_tile..self.pattern.first_tile + self.pattern.tiles.len()
    }
}

/// A sparse matrix in SELL-C-σ format.
pub(crate) struct Sell {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// Whether the identity is added to the stored entries.
    pub(super) unit_diagonal: bool,
    pub(super) segments: Vec<Segment>,
    /// `None` unless the matrix has ghost columns.
    pub(super) ghost_exchange: Option<Arc<GhostExchange>>,
}

impl Sell {
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The cost of a product, counted in gathered entries. It depends on the matrix alone.
    pub fn work(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| segment.pattern.work)
            .sum()
    }

    /// Whether most slices lie along a few diagonals, as those of a stencil on a grid do.
    pub fn is_short_stencil(&self) -> bool {
        const MOST_DIAGONALS: u16 = 16;
        let slices = || self.segments.iter().flat_map(|s| s.pattern.slices.iter());
        let is_short = |s: &&Slice| s.indexing == Indexing::Diagonals && s.width <= MOST_DIAGONALS;
        2 * slices().filter(is_short).count() > slices().count()
    }

    /// Calls `run` for each pass of a product with `x`. Each tile is in exactly one pass.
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

    /// `x` followed by its ghosts, so that it has every column of the matrix. This allocates
    /// nothing.
    pub fn operand<'s>(&'s self, x: &'s [f64]) -> GhostedVector<'s> {
        self.ghost_exchange
            .as_ref()
            .map_or(GhostedVector::Whole(x), |ghost_exchange| {
                ghost_exchange.extend(x)
            })
    }

    /// Like [`operand`](Self::operand), but only the ghost entries of the result are valid.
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

    /// An estimate of the most bytes that converting a matrix with this many `entries` reserves.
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
