//! Sweeps over multivectors. Each column has sums of its own, and its bits depend on no other.

use std::ops::Range;

use super::{
    COLUMNS, Engine, Input, MultiVector, Row, Sell, TILE, array,
    isa::Task,
    multi_product::MultiTileProduct,
    padded,
    simd::{Simd, prefetch},
    sweep::Disjoint,
};

/// How many rows ahead a sweep prefetches its operands.
const ROWS_AHEAD: usize = 32;

/// The first argument of a sweep's body, as [`Product`](super::Product) is for vectors.
#[derive(Clone, Copy)]
pub(crate) enum MultiProduct<'a> {
    Of(&'a Sell, &'a MultiVector),
    Stored(&'a MultiVector),
}

/// What the body of a sweep over multivectors sees of one row in one column.
#[derive(Clone, Copy)]
pub(crate) struct At {
    pub column: usize,
    pub product: f64,
    /// This row's entry of the vector that all columns share, or 0 without one.
    pub shared: f64,
}

#[repr(align(64))]
struct TileRows([Row; TILE]);

type TileBody<'a> = dyn Fn(Range<usize>, &[Row], &mut [Row]) + Sync + 'a;

impl Engine {
    /// Like [`sweep`](Self::sweep), for each column of the multivectors. The sums are local.
    pub fn sweep_multi<const I: usize, const O: usize, const S: usize>(
        &mut self,
        (product, shared): (MultiProduct<'_>, Option<Input<'_>>),
        inputs: [&MultiVector; I],
        outputs: [&mut MultiVector; O],
        body: impl Fn(At, [f64; I], &mut [f64; O]) -> [f64; S] + Sync + Copy,
    ) -> [Row; S] {
        let len = match product {
            MultiProduct::Of(matrix, _) => matrix.rows,
            MultiProduct::Stored(stored) => stored.len(),
        };
        assert!(inputs.iter().all(|input| input.len() == len));
        let outputs = outputs.map(|output| Disjoint::new(output.padded_mut(), padded(len)));
        let (isa, mut total) = (self.isa(), [[0.0; COLUMNS]; S]);
        let shared = shared.unwrap_or(Input::ZEROS);
        self.for_each_multi_tile((product, len), &mut total, &|rows, products, sums| {
            let sweep = MultiTileSweep {
                products,
                shared: &shared.entries[rows.start & shared.mask..],
                shared_mask: shared.mask,
                inputs: array::from_fn(|i| &inputs[i].padded()[rows.clone()]),
                // SAFETY: each tile is visited once.
                outputs: array::from_fn(|o| unsafe { outputs[o].take(rows.clone()) }),
                body,
            };
            // SAFETY: the task has no contract of its own.
            sums.copy_from_slice(&unsafe { isa.run_task(sweep) });
        });
        total
    }

    /// Calls `body(rows, products, sums)` for each tile of padded rows, and adds up the sums in the
    /// order of the tiles. It is not generic, so that it is compiled once.
    fn for_each_multi_tile(
        &mut self,
        (product, len): (MultiProduct<'_>, usize),
        total: &mut [Row],
        body: &TileBody<'_>,
    ) {
        let (isa, tiles, each) = (self.isa(), len.div_ceil(TILE), total.len() * COLUMNS);
        let parts = match product {
            MultiProduct::Of(matrix, _) => matrix.segments.len(),
            MultiProduct::Stored(_) => self.parts(2 * COLUMNS * len),
        };
        let slots = Disjoint::new(self.reduction.slots(tiles, each), tiles * each);
        self.thread_pool.run(parts, &|part| {
            let own_tiles = match product {
                MultiProduct::Of(matrix, _) => matrix.segments[part].tile_numbers(),
                MultiProduct::Stored(_) => tiles * part / parts..tiles * (part + 1) / parts,
            };
            let mut buffer = TileRows([[0.0; COLUMNS]; TILE]);
            for tile in own_tiles {
                let rows = tile * TILE..padded(len).min((tile + 1) * TILE);
                let products = match product {
                    MultiProduct::Of(matrix, x) => {
                        let task = MultiTileProduct::new(matrix, (part, tile), x, &mut buffer.0);
                        // SAFETY: the task has no contract of its own.
                        unsafe { isa.run_task(task) };
                        &buffer.0[..rows.len()]
                    }
                    MultiProduct::Stored(stored) => &stored.padded()[rows.clone()],
                };
                // SAFETY: no other part has this tile.
                let sums = unsafe { slots.take(tile * each..(tile + 1) * each) };
                body(rows, products, sums.as_chunks_mut().0);
            }
        });
        for sums in self.reduction.slots(tiles, each).chunks(each.max(1)) {
            let pairs = total.as_flattened_mut().iter_mut().zip(sums);
            pairs.for_each(|(total, sum)| *total += sum);
        }
    }
}

struct MultiTileSweep<'a, F, const I: usize, const O: usize> {
    products: &'a [Row],
    shared: &'a [f64],
    shared_mask: usize,
    inputs: [&'a [Row]; I],
    outputs: [&'a mut [Row]; O],
    body: F,
}

impl<F, const I: usize, const O: usize, const S: usize> Task for MultiTileSweep<'_, F, I, O>
where
    F: Fn(At, [f64; I], &mut [f64; O]) -> [f64; S] + Copy,
{
    type Output = [Row; S];

    #[inline(always)]
    unsafe fn run<V: Simd>(self) -> [Row; S] {
        let Self {
            products,
            shared,
            shared_mask,
            inputs,
            outputs,
            body,
        } = self;
        // SAFETY: the caller vouches for the instruction set.
        let mut sums = [unsafe { V::new([0.0; COLUMNS]) }; S];
        for (i, &products) in products.iter().enumerate() {
            // The prefetches also keep the compiler from vectorising across the rows.
            inputs
                .iter()
                .for_each(|input| prefetch(input.as_ptr().wrapping_add(i + ROWS_AHEAD)));
            outputs
                .iter()
                .for_each(|output| prefetch(output.as_ptr().wrapping_add(i + ROWS_AHEAD)));
            let read: [Row; I] = array::from_fn(|k| inputs[k][i]);
            let mut written: [Row; O] = array::from_fn(|o| outputs[o][i]);
            let (shared, mut terms) = (shared[i & shared_mask], [[0.0; COLUMNS]; S]);
            for column in 0..COLUMNS {
                let at = At {
                    column,
                    product: products[column],
                    shared,
                };
                let mut entries = array::from_fn(|o| written[o][column]);
                let own = body(at, array::from_fn(|k| read[k][column]), &mut entries);
                for o in 0..O {
                    written[o][column] = entries[o];
                }
                for s in 0..S {
                    terms[s][column] = own[s];
                }
            }
            for o in 0..O {
                outputs[o][i] = written[o];
            }
            for s in 0..S {
                // SAFETY: as above.
                sums[s] = unsafe { sums[s].add(V::new(terms[s])) };
            }
        }
        // SAFETY: as above.
        array::from_fn(|s| unsafe { sums[s].lanes() })
    }
}
