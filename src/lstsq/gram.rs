//! Forms the matrix CᵀWC + diag(l2) of the normal equations, where that is sparse or small enough.

use std::ops::Range;

use super::coefficients::Coefficients;
use crate::{
    Error, Matrix,
    kernel::{
        Buffer, Csr, CsrView, Engine, buffer, checkpoint, dense::subtract_product, zeroed_buffer,
    },
    vocabulary::{converted, zeros},
};

/// CᵀC is formed if it has at most this many entries for each entry of C. With more, an iteration
/// on it would cost more than one on C and Cᵀ.
const MOST_ENTRIES: usize = 3;
/// And if forming it takes at most this many multiplications for each entry of C.
const MOST_WORK: usize = 60;
/// Any CᵀC that takes fewer multiplications than this is formed.
const LITTLE_WORK: usize = 1_000_000;
/// The entries are counted in about this many of its rows.
const SAMPLES: usize = 200;
/// A C counts as dense if one in this many of its entries is stored. Dense multiplications are so
/// much faster that the limit on the work is this many times higher.
const DENSE: usize = 3;
const DENSE_SPEED: usize = 40;
/// The rows of a dense CᵀC that one task computes.
const BAND: usize = 64;
const RUNS_PER_THREAD: usize = 3;
/// A row of CᵀC with one in this many entries is put in order by a scan, and not by sorting.
const SCANNED: usize = 16;

fn is_dense(rows: CsrView<'_>) -> bool {
    rows.count().saturating_mul(rows.column_count) < DENSE * rows.values.len()
}

/// Whether forming CᵀC pays, from C and Cᵀ.
pub(super) fn is_worth_forming([rows, columns]: [CsrView<'_>; 2]) -> bool {
    let (n, nnz) = (columns.count(), rows.values.len());
    let work = rows.starts.windows(2).fold(0_usize, |work, row| {
        work.saturating_add((row[1] - row[0]).pow(2))
    });
    if work <= LITTLE_WORK || is_dense(rows) {
        return work <= LITTLE_WORK
            || (n * n <= MOST_ENTRIES * nnz && work <= DENSE_SPEED * MOST_WORK * nnz);
    } else if work > MOST_WORK * nnz {
        return false;
    }
    // The columns are drawn in proportion to their entries, so that the few long ones are not missed.
    let (mut last_seen, mut growth): (Buffer<usize>, _) = (zeroed_buffer(n), 0.0);
    for sample in 1..=SAMPLES {
        let j = columns
            .starts
            .partition_point(|&start| start <= (2 * sample - 1) * nnz / (2 * SAMPLES))
            - 1;
        let own = columns.row(j).0;
        // A long column's first rows give an upper estimate of its entries for each row.
        let (drawn, neighbours) = (&own[..own.len().min(SAMPLES)], |&i: &u32| {
            rows.row(i as usize).0
        });
        let is_new = |&&k: &&u32| std::mem::replace(&mut last_seen[k as usize], sample) != sample;
        let count = drawn.iter().flat_map(neighbours).filter(is_new).count();
        growth += (count as f64 / drawn.len() as f64).min(n as f64 / own.len() as f64);
    }
    growth <= (MOST_ENTRIES * SAMPLES) as f64
}

/// It must be called inside an `attempt`.
pub(super) fn form(
    engine: &mut Engine,
    [rows, columns]: [CsrView<'_>; 2],
    weights: &Coefficients,
    l2: &Coefficients,
) -> Result<Matrix<'static>, Error> {
    let n = columns.count();
    if is_dense(rows) {
        let values = dense(engine, columns, weights, l2)?;
        let (mut starts, mut indices) = (zeros::<usize>(n + 1)?, zeros::<u32>(n * n)?);
        (0..).zip(&mut starts).for_each(|(i, start)| *start = i * n);
        indices
            .chunks_mut(n)
            .for_each(|row| (0..).zip(row).for_each(|(j, index)| *index = j));
        return Matrix::from_owned_csr(starts, indices, values);
    }
    // A few long columns may hold much of the work, so the runs are not whole tiles.
    let (nnz, count) = (
        columns.values.len(),
        RUNS_PER_THREAD * engine.useful_threads(columns.values.len()),
    );
    let bound = |k: usize| match k == count {
        true => n,
        false => columns
            .starts
            .partition_point(|&start| start < k * nnz / count),
    };
    let runs = (0..count).map(|k| bound(k)..bound(k + 1)).collect();
    // Gustavson's algorithm, ACM Trans. Math. Software 4 (1978).
    let parts = engine.map(runs, |run: Range<usize>| {
        let mut part = Csr::with_capacity(
            n,
            run.len(),
            columns.starts[run.end] - columns.starts[run.start] + run.len(),
        );
        let (mut sums, mut pattern): (Buffer<(usize, f64)>, Buffer<u32>) =
            (zeroed_buffer(n), buffer(0));
        for j in run {
            pattern.clear();
            pattern.push(j as u32);
            sums[j] = (j + 1, l2.at(j));
            for (i, c_ij) in columns.entries(j) {
                let weight = weights.at(i);
                for (k, c_ik) in rows.entries(i) {
                    if sums[k].0 != j + 1 {
                        sums[k] = (j + 1, 0.0);
                        pattern.push(k as u32);
                    }
                    // In this order, the result is symmetric to the bit.
                    sums[k].1 += weight * (c_ij * c_ik);
                }
            }
            if SCANNED * pattern.len() > n {
                pattern.clear();
                pattern.extend((0..n as u32).filter(|&k| sums[k as usize].0 == j + 1));
            } else {
                pattern.sort_unstable();
            }
            part.push_row(pattern.iter().map(|&k| (k as usize, sums[k as usize].1)));
        }
        part
    });
    let a = Csr::from_parts(engine, parts);
    Matrix::from_owned_csr(
        converted(&a.starts, |start| start)?,
        converted(&a.columns, |j| j)?,
        converted(&a.values, |value| value)?,
    )
}

/// The whole matrix, row by row.
fn dense(
    engine: &mut Engine,
    columns: CsrView<'_>,
    weights: &Coefficients,
    l2: &Coefficients,
) -> Result<Vec<f64>, Error> {
    let (n, m) = (columns.count(), columns.column_count);
    let roots = engine.collect(m, 0, |i| weights.at(i).sqrt());
    let (mut weighted, mut a): (Buffer<f64>, Vec<f64>) = (zeroed_buffer(n * m), zeros(n * n)?);
    engine.update_chunks((&mut weighted, m), n * m, |j, column| {
        columns
            .entries(j)
            .for_each(|(i, entry)| column[i] = roots[i] * entry);
    });
    engine.map(
        (0..).step_by(BAND).zip(a.chunks_mut(BAND * n)).collect(),
        |(first, band): (usize, &mut [f64])| {
            checkpoint();
            let end = first + band.len() / n;
            subtract_product(
                &weighted[first * m..end * m],
                &weighted[..end * m],
                m,
                0.0,
                band,
                n,
            );
        },
    );
    for i in 0..n {
        for j in 0..=i {
            let entry = -a[i * n + j];
            (a[i * n + j], a[j * n + i]) = (entry, entry);
        }
        a[i * n + i] += l2.at(i);
    }
    Ok(a)
}
