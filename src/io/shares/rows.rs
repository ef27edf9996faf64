//! Partitions the rows into a contiguous block for each rank, and sends each entry to the owner of
//! its row.

use super::scattered::{Batch, ScatteredEntries, WideEntry};
use crate::{
    CsrMatrix, Matrix,
    io::{
        Columns,
        assemble::{self, Symmetry, Triplets},
        contents::vector_count,
        error::{ReadError, Result, invalid},
        gather, memory,
    },
    kernel::{Comm, Halo, Partition, buffer},
    vocabulary::Shared,
};

/// Blocks end at multiples of this, so that no node of 2, 3 or 6 unknowns is split between ranks.
pub(super) const ROW_ALIGNMENT: usize = 6;
/// The work is counted in this many bins of rows for each rank. Blocks end only between bins.
const BINS_PER_RANK: usize = 256;
/// The vector operations on one row cost as much as this many matrix entries.
const ROW_WORK: usize = 2;
/// This bit in an entry's row index marks the transposed copy of an entry in a symmetric file.
const MIRRORED: u64 = 1 << 63;

/// Partitions the rows into blocks with about equal numbers of entries.
pub(super) fn balance(comm: &Comm, matrix: &ScatteredEntries) -> Result<Partition> {
    let (n, columns) = matrix.shape;
    if n != columns {
        return Err(invalid!(
            "the matrix is {n} × {columns}, which is not square; check the file"
        ));
    }
    assemble::check_size_against_entries(matrix.shape, comm.total(matrix.entries().count()))?;
    let width = n
        .div_ceil(BINS_PER_RANK * comm.count())
        .max(1)
        .next_multiple_of(ROW_ALIGNMENT);
    let mut work = vec![0.0; n.div_ceil(width)];
    for &[i, j, _] in matrix.entries() {
        work[i as usize / width] += 1.0;
        work[j as usize / width] += f64::from(i != j && matrix.symmetry != Symmetry::General);
    }
    comm.sum_all(&mut work);
    let mut total = 0.0;
    for work in &mut work {
        let own = *work + (ROW_WORK * width) as f64;
        (*work, total) = (total + 0.5 * own, total + own);
    }
    let start = |rank: usize| {
        n.min(
            width
                * work.partition_point(|&middle| {
                    middle * (comm.count() as f64) < total * rank as f64
                }),
        )
    };
    Ok(Partition::new(
        comm,
        start(comm.own() + 1) - start(comm.own()),
    ))
}

pub(super) fn matrix(
    partition: &Partition,
    scattered: ScatteredEntries,
) -> Result<Matrix<'static>> {
    let (halo, rows) = own_rows(partition, scattered)?;
    let (starts, columns, values) = rows.into_raw_storage();
    Matrix::from_local_parts(halo, (starts.into(), columns.into(), values.into()))
        .map_err(ReadError::from_error)
}

/// This rank's rows of a square matrix, with local column indices as the halo defines them.
fn own_rows(partition: &Partition, scattered: ScatteredEntries) -> Result<(Halo, CsrMatrix)> {
    let (comm, own) = (&partition.comm, partition.own());
    let (sign, is_array) = (scattered.symmetry.mirror(), scattered.is_array);
    if scattered.symmetry == Symmetry::Skew {
        let entries = scattered.entries();
        assemble::check_zero_diagonal(entries.map(|&[i, j, bits]| (i, j, f64::from_bits(bits))))?;
    }
    let has_both = sign.is_some()
        && [true, false].into_iter().all(|is_upper| {
            comm.any(
                scattered
                    .entries()
                    .any(|&[i, j, _]| i != j && (i < j) == is_upper),
            )
        });
    let received = send_to_owners(partition, scattered.batches, |batch| {
        // If both triangles are given, zeros are kept until they have been compared with the
        // transposed entries.
        if is_array && !has_both {
            batch.retain(|entry| f64::from_bits(entry[2]) != 0.0);
        }
        let Some(sign) = sign else { return };
        batch.reserve_exact(batch.len());
        for k in 0..batch.len() {
            let [i, j, bits] = batch[k];
            batch.extend(
                (i != j).then(|| [j | MIRRORED, i, (sign * f64::from_bits(bits)).to_bits()]),
            );
        }
    })?;

    let halo = Halo::new(
        partition.clone(),
        received.iter().flatten().map(|entry| entry[1]),
    );
    if halo.len() > i32::MAX as usize {
        return Err(invalid!(
            "a rank's rows reach {} columns, and the limit is 2³¹ − 1; use more ranks",
            halo.len()
        ));
    }
    let count = received.iter().map(|batch| batch.len()).sum();
    let mut lists = [
        Triplets::with_capacity(count)?,
        Triplets::with_capacity(if has_both { count } else { 0 })?,
    ];
    for [i, j, bits] in received.into_iter().flatten() {
        let column = halo.local(j).unwrap_or_default() as u32;
        let list = &mut lists[usize::from(has_both && i & MIRRORED != 0)];
        list.push(
            ((i & !MIRRORED) - own.start) as u32,
            column,
            f64::from_bits(bits),
        );
    }
    let [listed, mirrored] = lists;
    let global = |local| halo.global(local) as usize;
    let to_csr = |entries| assemble::general((halo.own, halo.len()), entries, &global);
    let mut rows = to_csr(listed)?;
    if has_both {
        rows = to_csr(one_of_each_pair(
            &rows,
            &to_csr(mirrored)?,
            &halo,
            is_array,
        )?)?;
    }
    Ok((halo, rows))
}

/// Merges a symmetric file that lists both triangles. Each position takes its `listed` entry if
/// there is one, and otherwise the `mirrored` one.
fn one_of_each_pair(
    listed: &CsrMatrix,
    mirrored: &CsrMatrix,
    halo: &Halo,
    is_array: bool,
) -> Result<Triplets> {
    let mut whole = Triplets::with_capacity(listed.nnz() + mirrored.nnz())?;
    listed
        .iter()
        .filter(|entry| !is_array || *entry.0 != 0.0)
        .for_each(|(&value, (i, j))| whole.push(i, j, value));
    for (&transposed, (i, j)) in mirrored {
        match listed.get(i as usize, j as usize) {
            None => whole.push(i, j, transposed),
            Some(&value) if assemble::agree_to_rounding(value, transposed) => {}
            Some(&value) => {
                let [i, j] = [i, j].map(|local| halo.global(local as usize) as usize);
                return Err(assemble::unequal_triangles((i, j), value, transposed));
            }
        }
    }
    Ok(whole)
}

/// This rank's rows of some vectors.
pub(super) fn vectors(partition: &Partition, mut scattered: ScatteredEntries) -> Result<Columns> {
    let (n, own) = (partition.total(), partition.own());
    let (count, is_row) = (vector_count(scattered.shape, n)?, scattered.shape.0 != n);
    gather::check_column_count(count, partition.comm.total(scattered.entries().count()))?;
    let (rows, notes) = (
        (own.end - own.start) as usize,
        std::mem::take(&mut scattered.notes),
    );
    let mut values: Vec<f64> = memory::zeros(rows.saturating_mul(count))?;
    let mut add = |i: u64, j: u64, value: f64| {
        let slot = &mut values[(i - own.start) as usize + j as usize * rows];
        let in_file = if is_row { [j, i] } else { [i, j] };
        gather::add(slot, value, in_file.map(|index| index as usize).into())
    };
    if scattered.symmetry == Symmetry::General {
        let entries = scattered.batches.iter_mut().flatten();
        entries
            .filter(|_| is_row)
            .for_each(|entry| entry.swap(0, 1));
        let received = send_to_owners(partition, scattered.batches, |_| {})?;
        for [i, j, bits] in received.into_iter().flatten() {
            add(i, j, f64::from_bits(bits))?;
        }
    } else {
        let (halo, square) = own_rows(partition, scattered)?;
        for (&value, (i, j)) in &square {
            add(halo.global(i as usize), halo.global(j as usize), value)?;
        }
    }
    let mut columns = Columns::with_count(rows, count, values);
    columns.notes = notes;
    Ok(columns)
}

/// Sends each entry to the rank that owns its row, one batch at a time. `amend` may first change
/// each batch.
fn send_to_owners(
    partition: &Partition,
    batches: Vec<Batch>,
    amend: impl Fn(&mut Batch),
) -> Result<Vec<Batch>> {
    let (comm, mut batches, mut received) = (&partition.comm, batches.into_iter(), Vec::new());
    while comm.any(batches.len() > 0) {
        let mut batch = batches.next().unwrap_or_else(|| buffer(0));
        amend(&mut batch);
        // A counting sort, which keeps the order of the file.
        let owner = |entry: &WideEntry| partition.owner(entry[0] & !MIRRORED);
        let mut counts = vec![0; comm.count()];
        batch.iter().for_each(|entry| counts[owner(entry)] += 1);
        let (mut next, mut sorted) = (counts.clone(), memory::zeros(batch.len())?);
        next.iter_mut()
            .fold(0, |start, count| start + std::mem::replace(count, start));
        for entry in batch {
            let place = &mut next[owner(&entry)];
            sorted[*place as usize] = entry;
            *place += 1;
        }
        received.push(comm.all_to_all_v(&counts, &sorted).0);
    }
    Ok(received)
}
