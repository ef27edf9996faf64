//! Parallel loops over rows, whose sums are added in a fixed order. A loop that is fused with a
//! matrix-vector product, or with other vector operations, is called a sweep.

use std::{iter, mem, ops::Range};

use super::{
    Comm, Kernel, TILE, Vector, array,
    comm::MAX_SUMS,
    ghost_exchange::TilePass,
    isa::Isa,
    memory::{SparePages, has_room},
    padded,
    product::TileProduct,
    reduction::{GlobalReduction, Reduction},
    scalar::{dot, is_zero, norm},
    sell::Sell,
    set_up::checkpoint_at,
    sweep::{
        Disjoint, Input, Operands, Output, Product, RunTile, SweepDriver, TileBuffer, TileSweep,
        pointers, split_outputs,
    },
    thread_pool::{MAX_PARTS_PER_THREAD, ThreadPool, default_threads},
};

/// The least work, in matrix entries, for which handing a part of a job to another thread pays.
const MIN_PART: usize = 6_000;
/// If a thread has more work than this, the work is split into parts that other threads can steal.
const LARGE_PART: usize = 200_000;
/// The most work in one part, which keeps the positions in a SELL segment within 32 bits.
const MAX_PART: usize = 1 << 28;
/// The work of one row's vector updates, in matrix entries.
pub(super) const ROW_WORK: usize = 2;
/// The address space that must be free for each thread. glibc reserves a 64 MB arena for a thread
/// whenever it can, possibly just after a set-up has found that memory free. This matters only if
/// panics abort, because a set-up then cannot recover from a failed allocation.
const ROOM_PER_THREAD: usize = if cfg!(panic = "unwind") {
    4 << 20
} else {
    128 << 20
};

/// Runs parallel loops, with one instruction set, one thread pool and one communicator.
pub(crate) struct Engine {
    isa: Isa,
    pub(super) thread_pool: ThreadPool,
    pub(super) reduction: GlobalReduction,
    _spare_pages: SparePages,
}

impl Engine {
    /// An engine for a matrix with this many `rows` and `entries`. It takes up to `threads`, or by
    /// default all cores, but no more than such a matrix can keep busy.
    pub fn new(isa: Isa, threads: Option<usize>, rows: usize, entries: usize) -> Self {
        Self::among(Comm::alone(), isa, threads, rows, entries)
    }

    /// Like [`new`](Self::new), with sums that are reduced over `comm`.
    pub fn among(
        comm: &Comm,
        isa: Isa,
        threads: Option<usize>,
        rows: usize,
        entries: usize,
    ) -> Self {
        let useful = ((entries + ROW_WORK * rows) / (2 * MIN_PART)).min(rows.div_ceil(TILE));
        let reduction = GlobalReduction::new(rows.div_ceil(TILE), comm.clone());
        Self {
            isa,
            // Finding the default takes system calls, which would be much of a small set-up.
            thread_pool: ThreadPool::new(match threads {
                _ if useful <= 1 => 1,
                Some(threads) => with_room(threads.min(useful)),
                None => with_room(default_threads().min(comm.max_threads()).min(useful)),
            }),
            reduction,
            _spare_pages: SparePages::hold(),
        }
    }

    /// The communicator over which sums are reduced.
    pub fn comm(&self) -> &Comm {
        &self.reduction.comm
    }

    /// Runs `work` with sums over the local rows only. `work` also gets the communicator that has
    /// been set aside.
    #[inline]
    pub fn alone<T>(&mut self, work: impl FnOnce(&mut Self, &Comm) -> T) -> T {
        struct Rejoin<'e>(&'e mut Engine, Comm);
        impl Drop for Rejoin<'_> {
            fn drop(&mut self) {
                self.0.reduction.comm = mem::take(&mut self.1);
            }
        }
        let comm = mem::take(&mut self.reduction.comm);
        let guard = Rejoin(self, comm);
        work(guard.0, &guard.1)
    }

    pub fn kernel(&self) -> Kernel {
        self.isa.kernel()
    }

    /// The instruction set, with which callers can compile loops of their own.
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The number of threads that can work at once, which is at most the number of the caller's
    /// cores.
    pub fn threads(&self) -> usize {
        self.thread_pool.working_threads()
    }

    /// Calls `body(product, inputs, outputs)` with each row's entries, and sums what it returns.
    ///
    /// The body also runs on the padding rows, where it must turn zeros into zeros. It should be
    /// free of branches and marked `#[inline(always)]`, so that it compiles to vector instructions.
    pub fn sweep<const I: usize, const O: usize, const S: usize>(
        &mut self,
        product: Product<'_>,
        inputs: [Input<'_>; I],
        outputs: [Output<'_>; O],
        body: impl Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S] + Sync + Copy,
    ) -> [f64; S] {
        self.run_sweep::<true, I, O, S>(product, inputs, outputs, body)
    }

    /// A [`sweep`](Self::sweep) whose body takes the entries of `first` in place of a product. It
    /// compiles without the code of a matrix-vector product, which is most of a sweep's code.
    pub fn sweep_vectors<const I: usize, const O: usize, const S: usize>(
        &mut self,
        first: &Vector,
        inputs: [Input<'_>; I],
        outputs: [Output<'_>; O],
        body: impl Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S] + Sync + Copy,
    ) -> [f64; S] {
        self.run_sweep::<false, I, O, S>(Product::Stored(first), inputs, outputs, body)
    }

    fn run_sweep<const MAY_MULTIPLY: bool, const I: usize, const O: usize, const S: usize>(
        &mut self,
        product: Product<'_>,
        inputs: [Input<'_>; I],
        outputs: [Output<'_>; O],
        body: impl Fn(f64, [f64; I], &mut [f64; O]) -> [f64; S] + Sync + Copy,
    ) -> [f64; S] {
        const { assert!(S <= MAX_SUMS) };
        assert!(MAY_MULTIPLY || matches!(product, Product::Stored(_)));
        let (len, parts) = match product {
            Product::Of(matrix, _) => (matrix.rows, matrix.segments.len()),
            Product::Stored(vector) => (vector.len(), self.parts(vector.len() * ROW_WORK)),
        };
        let (len, tiles) = (padded(len), len.div_ceil(TILE));
        let (from, to) = split_outputs(&inputs, outputs, len);
        let driver = SweepDriver {
            product,
            isa: self.isa,
            len,
            parts,
            sums_per_tile: S,
            sums: Disjoint::new(self.reduction.slots(tiles, S), tiles * S),
        };
        // Captured by value, the operands reach a worker in one round of cache misses.
        let mut run = |pass: TilePass<'_>| {
            self.thread_pool.run(parts, &move |part| {
                let operands = &Operands {
                    inputs,
                    outputs: pointers(&from, &to),
                    body,
                };
                let run_tile: &RunTile<'_> = &|first_row, fused, stored, sums| {
                    let sweep = TileSweep::<_, MAY_MULTIPLY, I, O> {
                        operands,
                        first_row,
                        fused,
                        stored,
                    };
                    // SAFETY: the driver passes whole groups of rows below `len`, which all inputs
                    // cover and all outputs have, and no other part has this tile.
                    let own: [f64; S] = unsafe { driver.isa.run_task(sweep) };
                    sums[..S].copy_from_slice(&own);
                };
                // SAFETY: the pool runs each part once.
                unsafe { driver.run_part(part, pass, run_tile) };
            })
        };
        match product {
            Product::Of(matrix, x) => matrix.passes(x, run),
            Product::Stored(vector) => run(TilePass::whole(vector)),
        }
        self.reduction.total(tiles, [Reduction::Sum; S])
    }

    /// The Euclidean norm. It is NaN or infinite if an entry is.
    pub fn norm(&mut self, vector: &[f64]) -> f64 {
        let [norm] = self.reduce(
            (vector.len(), 0),
            [],
            [Reduction::Norm],
            #[inline(always)]
            |rows, []| [norm(&vector[rows])],
        );
        norm
    }

    /// The inner product, computed on the calling thread. Use it for vectors that this thread has
    /// just written, and so has in its cache.
    pub fn serial_dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.reduction
            .join(iter::once([dot(a, b)]), [Reduction::Sum])[0]
    }

    /// Sets `sums[g]` to the sum of the local `values` whose entry in `groups` is g.
    pub fn sum_by_group(&self, groups: &[u32], values: &[f64], sums: &mut [f64]) {
        self.reduction.sum_by_group(groups, values, sums);
    }

    pub fn is_zero(&self, vector: &[f64]) -> bool {
        let is_other = f64::from(!is_zero(vector));
        self.reduction
            .join(iter::once([is_other]), [Reduction::Max])
            == [0.0]
    }

    /// Overwrites `y` with `matrix * x`.
    pub fn multiply(&mut self, matrix: &Sell, x: &Vector, y: &mut [f64]) {
        let (isa, y) = (self.isa, Disjoint::new(y, matrix.rows));
        let run = |pass: TilePass<'_>| {
            self.thread_pool.run(matrix.segments.len(), &move |part| {
                let mut buffer = TileBuffer([0.0; TILE]);
                for tile in matrix.segments[part]
                    .tile_numbers()
                    .filter(|&tile| pass.takes(tile))
                {
                    checkpoint_at(tile);
                    // SAFETY: no other part has this tile.
                    let y = unsafe { y.take(tile * TILE..matrix.rows.min((tile + 1) * TILE)) };
                    let product = TileProduct::new(matrix, (part, tile), x, pass);
                    if let Ok(whole_tile) = y.try_into() {
                        product.write_all(isa, whole_tile);
                    } else {
                        product.write_all(isa, &mut buffer.0);
                        y.copy_from_slice(&buffer.0[..y.len()]);
                    }
                }
            })
        };
        matrix.passes(x, run);
    }

    /// Multiplies each entry of `vector` by its factor.
    pub fn scale(&mut self, factors: &Vector, vector: Output<'_>) {
        self.sweep_vectors(
            factors,
            [],
            [vector],
            #[inline(always)]
            |factor, [], [entry]| {
                *entry *= factor;
                []
            },
        );
    }

    /// `N` vectors of zeros. Making them is mostly page faults, so the threads make them in
    /// parallel.
    pub fn zeros<const N: usize>(&mut self, len: usize) -> [Vector; N] {
        let vectors = self.map(vec![len; N], Vector::zeros);
        vectors.try_into().expect("there is a result for each item")
    }

    pub fn copy(&mut self, from: &[f64], to: &mut [f64]) {
        self.update([to], |rows, [to]| to.copy_from_slice(&from[rows]));
    }

    /// Calls `body(rows, outputs)` for each tile, with those rows of the outputs.
    pub fn update<const O: usize>(
        &mut self,
        outputs: [&mut [f64]; O],
        body: impl Fn(Range<usize>, [&mut [f64]; O]) + Sync,
    ) {
        self.reduce(
            (outputs[0].len(), 0),
            outputs,
            [],
            #[inline(always)]
            |rows, outputs| {
                body(rows, outputs);
                []
            },
        );
    }

    /// Calls `body(rows, outputs)` for each tile of `len` rows, with those rows of the outputs, and
    /// combines its results by `reductions`. `entries` is the number of matrix entries that the
    /// whole loop reads, from which the number of threads is chosen.
    pub fn reduce<const O: usize, const S: usize>(
        &mut self,
        (len, entries): (usize, usize),
        outputs: [&mut [f64]; O],
        reductions: [Reduction; S],
        body: impl Fn(Range<usize>, [&mut [f64]; O]) -> [f64; S] + Sync,
    ) -> [f64; S] {
        let (isa, outputs) = (self.isa, Disjoint::each(outputs, len));
        self.for_each_tile((len, entries), S, &|rows, results| {
            // SAFETY: each tile is visited once.
            let outputs = array::from_fn(|o| unsafe { outputs[o].take(rows.clone()) });
            let own = isa.run(
                #[inline(always)]
                || body(rows, outputs),
            );
            results.copy_from_slice(&own);
        });
        self.reduction.total(len.div_ceil(TILE), reductions)
    }

    /// Calls `body(rows, results)` once for each tile, in parallel, with the tile's `each` slots in
    /// the reduction. It is not generic, so that it is compiled once.
    fn for_each_tile(
        &mut self,
        (len, entries): (usize, usize),
        each: usize,
        body: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
    ) {
        let (tiles, parts) = (len.div_ceil(TILE), self.parts(entries + ROW_WORK * len));
        let results = Disjoint::new(self.reduction.slots(tiles, each), tiles * each);
        self.thread_pool.run(parts, &|part| {
            for tile in tiles * part / parts..tiles * (part + 1) / parts {
                checkpoint_at(tile);
                // SAFETY: no other part has this tile.
                let results = unsafe { results.take(tile * each..(tile + 1) * each) };
                body(tile * TILE..len.min((tile + 1) * TILE), results);
            }
        });
    }

    /// The number of threads that `work` matrix entries can keep busy.
    pub fn useful_threads(&self, work: usize) -> usize {
        self.threads().min(work / MIN_PART).max(1)
    }

    /// The number of parts into which a job of `work` matrix entries is split.
    pub(super) fn parts(&self, work: usize) -> usize {
        let threads = self.thread_pool.threads().min(work / MIN_PART).max(1);
        let each = (work / threads / LARGE_PART).clamp(1, MAX_PARTS_PER_THREAD);
        let parts = if threads == 1 { 1 } else { threads * each };
        parts.max(work.div_ceil(MAX_PART))
    }
}

/// Halves `threads` until they fit in the address space. A thread that gets its stack, but no
/// memory after that, would abort the process.
fn with_room(mut threads: usize) -> usize {
    while threads > 1 && !has_room(threads.saturating_mul(ROOM_PER_THREAD)) {
        threads /= 2;
    }
    threads
}
