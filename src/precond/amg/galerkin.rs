//! The Galerkin product RAP, with R = Pᵀ. It is computed a row at a time, so RA is never stored.

use std::array;

use super::{accumulator::Accumulator, distributed_galerkin::GlobalColumns};
use crate::kernel::{Csr, CsrView, Engine, Groups, Halo, ScratchPool, prefetch};

/// A scalar problem's smoothed prolongation has at most this many entries in a row, and gets a
/// faster loop.
const WIDTH: usize = 4;
/// The number of rows of RAP from which its size is predicted.
const SAMPLES: usize = 16;

/// RAP for the piecewise constant prolongation of `aggregates`. `coarse` is the halo of the coarse
/// unknowns, if A is distributed.
pub(super) fn plain(
    engine: &mut Engine,
    a: CsrView<'_>,
    aggregates: &Groups,
    coarse: Option<&Halo>,
) -> Csr {
    let parts = plain_product(engine, a, aggregates);
    coarse
        .map(|halo| GlobalColumns::new(halo).assemble(engine, &parts))
        .unwrap_or(parts)
}

/// RAP for the prolongation `p` and its transpose `r`. None if it would have more than about `fill`
/// times the entries of A.
pub(super) fn weighted(
    engine: &mut Engine,
    (r, a, p): (CsrView<'_>, CsrView<'_>, &mut Csr),
    coarse: Option<&Halo>,
    fill: f64,
) -> Option<Csr> {
    let comm = a.comm();
    let columns = a
        .halo
        .zip(coarse)
        .map(|(fine, coarse)| GlobalColumns::with_ghost_rows(p, fine, coarse));
    let most = (fill * comm.total(a.values.len()) as f64) as usize;
    let is_promising = fill.is_infinite() || comm.total(predict_entries(r, a, p.rows())) <= most;
    let parts = is_promising
        .then(|| product(engine, r, a, p.rows(), most.saturating_mul(2)))
        .flatten();
    p.truncate(a.count(), r.count());
    let has_filled = comm.any(parts.is_none());
    let parts = parts.filter(|_| !has_filled)?;
    Some(
        columns
            .map(|columns| columns.assemble(engine, &parts))
            .unwrap_or(parts),
    )
}

/// Entry (I, J) is the sum of aᵢⱼ over i in aggregate I and j in aggregate J.
fn plain_product(engine: &mut Engine, a: CsrView<'_>, aggregates: &Groups) -> Csr {
    let (of, count) = (&*aggregates.of, aggregates.count());
    let starts = &*aggregates.starts;
    // An extra column, which is discarded, collects the unknowns that have no aggregate.
    let sums = ScratchPool::new(|| Accumulator::new(count + 1));
    let parts = engine.map_rows(starts, |rows| {
        sums.lend(|sum| {
            let expected =
                (starts[rows.end] - starts[rows.start]) * (a.values.len() / a.count().max(1)) / 2;
            let mut part = Csr::with_capacity(count, rows.len(), expected);
            for row in rows {
                if row + 2 < count {
                    aggregates
                        .members(row + 2)
                        .iter()
                        .for_each(|&i| a.prefetch(i as usize));
                }
                for &i in aggregates.members(row) {
                    sum.add(
                        1.0,
                        a.entries(i as usize)
                            .map(|(j, value)| (count.min(of[j] as usize), value)),
                    );
                }
                sum.push_to(&mut part);
            }
            part
        })
    });
    Csr::from_parts(engine, parts)
}

/// RAP, or `None` if it has more than `most_entries`.
fn product(
    engine: &mut Engine,
    r: CsrView<'_>,
    a: CsrView<'_>,
    p: CsrView<'_>,
    most_entries: usize,
) -> Option<Csr> {
    let is_short = |row: &[usize]| row[1] - row[0] <= WIDTH;
    if p.starts.windows(2).all(is_short) && p.column_count > 0 {
        let padded = engine.collect(p.count(), p.values.len(), |i| pad(p, i));
        let row = |j: usize| {
            padded[j]
                .0
                .iter()
                .zip(&padded[j].1)
                .map(|(&column, &weight)| (column as usize, weight))
        };
        product_with(
            engine,
            (r, a, p.column_count),
            row,
            |j| prefetch(&padded[j]),
            most_entries,
        )
    } else {
        product_with(
            engine,
            (r, a, p.column_count),
            |j| p.entries(j),
            |j| p.prefetch(j),
            most_entries,
        )
    }
}

/// Row `i` of P, padded with zeros, because a loop of fixed length is never mispredicted. The
/// padding of an empty row lies in the column past the last.
fn pad(p: CsrView<'_>, i: usize) -> ([u32; WIDTH], [f64; WIDTH]) {
    let (columns, weights) = p.row(i);
    let column = |k: usize| {
        *columns
            .get(k)
            .or(columns.first())
            .unwrap_or(&(p.column_count as u32))
    };
    (
        array::from_fn(column),
        array::from_fn(|k| *weights.get(k).unwrap_or(&0.0)),
    )
}

/// RAP, where P has this many `columns` and is given by functions that read and prefetch its rows.
fn product_with<I: Iterator<Item = (usize, f64)>>(
    engine: &mut Engine,
    (r, a, columns): (CsrView<'_>, CsrView<'_>, usize),
    row_of_p: impl Fn(usize) -> I + Sync,
    prefetch_p: impl Fn(usize) + Sync,
    most_entries: usize,
) -> Option<Csr> {
    let sums = ScratchPool::new(|| [a.column_count, columns + 1].map(Accumulator::new));
    let parts = engine.map_rows(r.starts, |rows| {
        sums.lend(|[ra, rap]| {
            let expected = 4 * (r.starts[rows.end] - r.starts[rows.start]);
            let mut part = Csr::with_capacity(columns, rows.len(), expected);
            for row in rows {
                for (i, weight) in r.entries(row) {
                    ra.add(weight, a.entries(i));
                }
                // The rows of A and P are read in too many streams for the hardware prefetcher.
                ra.columns().iter().for_each(|&j| prefetch_p(j as usize));
                if row + 1 < r.count() {
                    r.entries(row + 1).for_each(|(i, _)| a.prefetch(i));
                }
                for (j, value) in ra.drain() {
                    rap.add(value, row_of_p(j));
                }
                rap.push_to(&mut part);
                if part.values.len() > most_entries {
                    return None;
                }
            }
            Some(part)
        })
    });
    let product = Csr::from_parts(engine, parts.into_iter().collect::<Option<_>>()?);
    (product.values.len() <= most_entries).then_some(product)
}

/// Estimates the number of entries of RAP from a sample of its rows.
fn predict_entries(r: CsrView<'_>, a: CsrView<'_>, p: CsrView<'_>) -> usize {
    let (mut ra, mut rap) = (
        Accumulator::new(a.column_count),
        Accumulator::new(p.column_count),
    );
    let (mut rows, mut entries) = (0, 0);
    for row in r.sample(SAMPLES) {
        r.entries(row)
            .for_each(|(i, weight)| ra.add(weight, a.entries(i)));
        ra.drain()
            .for_each(|(j, value)| rap.add(value, p.entries(j)));
        (rows, entries) = (rows + 1, entries + rap.drain().count());
    }
    entries * r.count() / rows.max(1)
}
