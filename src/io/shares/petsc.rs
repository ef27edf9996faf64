//! PETSc's binary files across ranks. The first rank reads each array once, and deals it out in
//! pieces, so that the lengths, columns and values of the same rows meet on one rank.

use super::scattered::{MOST_ROWS, Scattered, from_first};
use crate::io::arrays::{
    numbers::{NumberType, bad_index, corrupt, to_count},
    petsc::{
        DENSE, INDEX_SET, MATRIX, OTHER_SCALARS, SCALAR, VECTOR, bytes, index_type, is_saturated,
        next_class, unknown_object, wrong_total,
    },
    shelf::{MAX_ARRAYS, too_many},
};
use crate::{
    io::{
        error::{ReadError, Result, cut_off, invalid},
        stream::Decompressed,
    },
    kernel::{Buffer, Comm},
};

/// The rows in a piece.
const ROWS: usize = 1 << 14;

/// Whether a file that starts with `head` starts with a sparse matrix, or else with a vector.
pub fn suits(head: &[u8], is_matrix: bool) -> bool {
    index_type(head).is_some_and(|index| {
        let number = |k: usize| {
            head.get(k * index.width..(k + 1) * index.width)
                .map(|bytes| index.decode(bytes))
        };
        match is_matrix {
            true => {
                number(0) == Some(MATRIX.into()) && number(3).is_some_and(|entries| entries >= 0.0)
            }
            false => number(0) == Some(VECTOR.into()),
        }
    })
}

/// The first object, and the vector that may follow it. Only the first rank has the `bytes`.
pub fn read(
    comm: &Comm,
    bytes: Option<&mut Decompressed>,
    is_matrix: bool,
) -> Result<(Scattered, Option<Scattered>)> {
    let file = bytes.and_then(|bytes| Some((index_type(&bytes.head)?, bytes)));
    let mut dealer = Dealer { comm, file };
    match [dealer.object()?, dealer.object()?, dealer.object()?] {
        [Some(first), second, None]
            if second
                .as_ref()
                .is_none_or(|second| second.shape.1 == 1 && is_matrix) =>
        {
            Ok((first, second))
        }
        _ => Err(too_much()),
    }
}

fn too_much() -> ReadError {
    invalid!(
        "the file holds more than a matrix and one vector; choose one by its position, as in FILE:1"
    )
}

struct Dealer<'d, 'a> {
    comm: &'d Comm,
    file: Option<(NumberType, &'d mut Decompressed<'a>)>,
}

impl Dealer<'_, '_> {
    fn object(&mut self) -> Result<Option<Scattered>> {
        let sizes = self
            .file
            .as_mut()
            .map(|(index, file)| sizes(*index, file))
            .transpose()?;
        let [class, rows, columns, entries] = from_first(self.comm, sizes);
        if class == 0 {
            return Ok(None);
        }
        let (rows, mut object) = (
            rows as usize,
            Scattered::general((rows as usize, columns as usize)),
        );
        let mut lengths = Vec::new();
        // The entries in each piece of rows, which the first rank learns as it passes them on.
        let mut totals = Vec::new();
        let pieces = (0..rows).step_by(ROWS).map(|first| ROWS.min(rows - first));
        if class == u64::from(VECTOR) {
            let values = self.deal(pieces, |_| SCALAR, |_| Ok(()))?;
            for (piece, values) in values.iter().enumerate() {
                object.extend(
                    (self.first_row(piece)..)
                        .zip(values)
                        .map(|(i, &value)| (i, 0, value)),
                );
            }
        } else {
            lengths = self.deal(
                pieces,
                |index| index,
                |lengths| {
                    totals.push(lengths.iter().try_fold(0, |sum: usize, &length| {
                        to_count(length).map(|length| sum.saturating_add(length))
                    })?);
                    Ok(())
                },
            )?;
            if self
                .file
                .as_ref()
                .is_some_and(|(index, _)| !is_saturated(entries, *index))
                && totals.iter().map(|&total| total as u128).sum::<u128>() != u128::from(entries)
            {
                return Err(wrong_total());
            }
        }
        let indices = self.deal(
            totals.iter().copied(),
            |index| index,
            |indices| match indices
                .iter()
                .find(|&&index| !(0.0..columns as f64).contains(&index))
            {
                Some(&index) => Err(bad_index(index, columns)),
                None => Ok(()),
            },
        )?;
        let values = self.deal(totals.iter().copied(), |_| SCALAR, |_| Ok(()))?;
        for (piece, (lengths, (indices, values))) in lengths
            .into_iter()
            .zip(indices.into_iter().zip(values))
            .enumerate()
        {
            let rows = (self.first_row(piece)..)
                .zip(lengths)
                .flat_map(|(i, length)| std::iter::repeat_n(i, length as usize));
            object.extend(
                rows.zip(indices)
                    .zip(values)
                    .map(|((i, j), value)| (i, j as u64, value)),
            );
        }
        if object
            .entries()
            .any(|entry| !f64::from_bits(entry[2]).is_finite())
        {
            return Err(invalid!(
                "a value is NaN or infinite; check the step that wrote the file"
            ));
        }
        Ok(Some(object))
    }

    /// That of this rank's `piece`-th piece.
    fn first_row(&self, piece: usize) -> u64 {
        ((piece * self.comm.count() + self.comm.own()) * ROWS) as u64
    }

    /// Deals pieces of these `lengths` to the ranks in turn, after a `look` at each. Returns this one's.
    fn deal(
        &mut self,
        mut lengths: impl Iterator<Item = usize>,
        number: impl Fn(NumberType) -> NumberType,
        mut look: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<Vec<Buffer<f64>>> {
        let mut own = Vec::new();
        loop {
            let (mut all, mut counts, mut is_any_left) =
                (Vec::new(), vec![0; self.comm.count()], false);
            if let Some((index, file)) = &mut self.file {
                for (count, length) in counts.iter_mut().zip(&mut lengths) {
                    let piece = number(*index)
                        .values(file, length)
                        .map_err(|error| error.with_hint(OTHER_SCALARS))?;
                    look(&piece)?;
                    crate::io::memory::append(&mut all, &piece)?;
                    (*count, is_any_left) = (length as u64, true);
                }
            }
            if !self.comm.any(is_any_left) {
                return Ok(own);
            }
            own.push(self.comm.deliver(&counts, &all).0);
        }
    }
}

/// The class, rows, columns and entries of the next matrix or vector, or zeros at the end of the file.
fn sizes(index: NumberType, file: &mut Decompressed) -> Result<[u64; 4]> {
    let count = |number: f64| match to_count(number)? as u64 {
        count @ ..=MOST_ROWS => Ok(count),
        count => Err(corrupt(&format!("a size is {count}"))),
    };
    for _ in 0..MAX_ARRAYS {
        let Some(class) = next_class(file, index)? else {
            return Ok([0; 4]);
        };
        if ![VECTOR, MATRIX, INDEX_SET].map(f64::from).contains(&class) {
            return Err(unknown_object());
        }
        let rows = count(index.one(file)?)?;
        if class == f64::from(VECTOR) {
            return Ok([VECTOR.into(), rows, 1, 0]);
        } else if class == f64::from(MATRIX) {
            return match (count(index.one(file)?)?, index.one(file)?) {
                (_, DENSE) => Err(too_much()),
                (columns, entries) => Ok([MATRIX.into(), rows, columns, count(entries)?]),
            };
        }
        let unread = bytes(rows as usize, index);
        if file.skip(unread)? < unread {
            return Err(cut_off());
        }
    }
    Err(too_many())
}
