//! Products of dense blocks that are stored row by row, for the panels of a Cholesky factor.
//!
//! Small blocks are multiplied by a micro-kernel that keeps a tile of the result in registers, and
//! large ones by the matrixmultiply crate. The bits of an entry depend only on the blocks' widths,
//! never on which other rows are computed with it.

use std::array;

use super::{
    Buffer, LANES,
    isa::{Isa, Task},
    simd::Simd,
};

/// The number of columns in a register tile.
pub(crate) const STRIP: usize = LANES;
/// The number of rows in a register tile.
pub(crate) const BAND: usize = 4;

pub(crate) type Strip = [f64; STRIP];

/// The micro-kernel for one instruction set.
pub(crate) trait Tiles: Copy {
    /// Σₖ `rows[r][k]`·`strip[k]` for each row r. Each row must be at least as long as `strip`.
    fn product<const R: usize>(self, rows: [&[f64]; R], strip: &[Strip]) -> [Strip; R];

    /// Subtracts Σᵣ `rows[r][k]`·`factors[r]` from each `strip[k]`. Each row must be at least as
    /// long as `strip`.
    fn subtract_transposed<const R: usize>(
        self,
        rows: [&[f64]; R],
        factors: [Strip; R],
        strip: &mut [Strip],
    );
}

/// A loop over register tiles that is written once and compiled for every instruction set.
pub(crate) trait TileTask {
    fn run(self, tiles: impl Tiles);
}

impl Isa {
    pub fn run_tiles(self, task: impl TileTask) {
        // SAFETY: the task has no contract of its own.
        unsafe { self.run_task(WithTiles(task)) }
    }
}

struct WithTiles<T>(T);

impl<T: TileTask> Task for WithTiles<T> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<S: Simd>(self) {
        // SAFETY: the caller's contract.
        self.0.run(Zero(unsafe { S::new([0.0; LANES]) }));
    }
}

/// A register of zeros. Its existence proves that the processor supports the instruction set of
/// `S`.
#[derive(Clone, Copy)]
struct Zero<S>(S);

impl<S: Simd> Tiles for Zero<S> {
    #[inline(always)]
    fn product<const R: usize>(self, rows: [&[f64]; R], strip: &[Strip]) -> [Strip; R] {
        let rows: [&[f64]; R] = array::from_fn(|r| &rows[r][..strip.len()]);
        let mut sums = [self.0; R];
        // SAFETY: `self` proves that the instruction set is supported.
        unsafe {
            for (k, entries) in strip.iter().enumerate() {
                let entries = S::new(*entries);
                for r in 0..R {
                    sums[r] = sums[r].add_product(S::new([rows[r][k]; LANES]), entries);
                }
            }
            let mut tile = [[0.0; STRIP]; R];
            for r in 0..R {
                tile[r] = sums[r].lanes();
            }
            tile
        }
    }

    #[inline(always)]
    fn subtract_transposed<const R: usize>(
        self,
        rows: [&[f64]; R],
        factors: [Strip; R],
        strip: &mut [Strip],
    ) {
        let rows: [&[f64]; R] = array::from_fn(|r| &rows[r][..strip.len()]);
        // SAFETY: `self` proves that the instruction set is supported.
        unsafe {
            let mut negated = [self.0; R];
            for r in 0..R {
                negated[r] = self
                    .0
                    .add_product(S::new([-1.0; LANES]), S::new(factors[r]));
            }
            for (k, entries) in strip.iter_mut().enumerate() {
                let mut sum = S::new(*entries);
                for r in 0..R {
                    sum = sum.add_product(S::new([rows[r][k]; LANES]), negated[r]);
                }
                *entries = sum.lanes();
            }
        }
    }
}

/// Sets `c` = `keep`·`c` − `a`·`b`ᵀ, where the rows of `a` and `b` have `depth` entries and those of
/// `c` lie `stride` apart. `keep` is 0 or 1.
pub(crate) fn subtract_product(
    a: &[f64],
    b: &[f64],
    depth: usize,
    keep: f64,
    c: &mut [f64],
    stride: usize,
) {
    let (rows, columns) = (a.len() / depth, b.len() / depth);
    if rows == 0 {
        return;
    }
    assert!(columns <= stride && (rows - 1) * stride + columns <= c.len());
    let (step, stride) = (depth as isize, stride as isize);
    // SAFETY: the divisions and the assertion keep all three inside their slices, and the rows of
    // `c` apart.
    unsafe {
        matrixmultiply::dgemm(
            rows,
            depth,
            columns,
            -1.0,
            a.as_ptr(),
            step,
            1,
            b.as_ptr(),
            1,
            step,
            keep,
            c.as_mut_ptr(),
            stride,
            1,
        );
    }
}

/// Subtracts `a`·`b`ᵀ from the whole of `c`, where the rows of `a` and `b` have `depth` entries.
/// `strips` is scratch space.
pub(crate) fn subtract_whole_product(
    isa: Isa,
    [a, b]: [&[f64]; 2],
    depth: usize,
    c: &mut [f64],
    strips: &mut Buffer<Strip>,
) {
    /// From this size on, `matrixmultiply` is faster in spite of packing both operands.
    const LARGE: usize = 32;
    if depth == 0 || c.is_empty() {
        return;
    }
    let columns = b.len() / depth;
    if depth.min(columns).min(a.len() / depth) >= LARGE {
        return subtract_product(a, b, depth, 1.0, c, columns);
    }
    strips.resize(strips.len().max(depth), [0.0; STRIP]);
    isa.run_tiles(SubtractProduct {
        a,
        b,
        c,
        strip: &mut strips[..depth],
    });
}

struct SubtractProduct<'a> {
    a: &'a [f64],
    b: &'a [f64],
    c: &'a mut [f64],
    strip: &'a mut [Strip],
}

impl TileTask for SubtractProduct<'_> {
    #[inline(always)]
    fn run(self, tiles: impl Tiles) {
        let Self { a, b, c, strip } = self;
        let (depth, columns) = (strip.len(), b.len() / strip.len());
        for (first, b) in (0..).step_by(STRIP).zip(b.chunks(STRIP * depth)) {
            for (lane, row) in b.chunks(depth).enumerate() {
                (strip.iter_mut().zip(row)).for_each(|(entries, &entry)| entries[lane] = entry);
            }
            for (a, c) in a.chunks(BAND * depth).zip(c.chunks_mut(BAND * columns)) {
                let rows: [_; BAND] = array::from_fn(|r| &a[(r * depth).min(a.len() - depth)..]);
                for (row, products) in c.chunks_mut(columns).zip(tiles.product(rows, strip)) {
                    (row[first..].iter_mut().zip(products))
                        .for_each(|(entry, product)| *entry -= product);
                }
            }
        }
    }
}
