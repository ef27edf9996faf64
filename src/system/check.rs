//! Checks that a matrix is finite and symmetric, and that its diagonal allows it to be definite.

use crate::{
    Error,
    kernel::{Engine, Packed, Product, Reduction, Rows, Vector, scalar::noise},
};

use super::scaling::Scaling;

/// Mirrored entries may differ by this times √(aᵢᵢ·aⱼⱼ): the rounding of single precision, and of
/// files printed with eight digits.
const ASYMMETRY: f64 = f32::EPSILON as f64;

/// Above this, [`looks_symmetric`] has seen more than the rounding of its own sums.
const PROBE_NOISE: f64 = 1e-10;

/// The diagonal and its largest entry, if it has nothing that rules out a semidefinite matrix.
pub(super) fn diagonal(engine: &mut Engine, rows: Rows<'_>) -> Result<(Vector, f64), Error> {
    let mut diagonal = Vector::zeros(rows.count());
    let shape = (rows.count(), rows.values.len() / 4);
    let reductions = [Reduction::Sum, Reduction::Max];
    let [faults, largest] =
        engine.reduce(shape, [&mut diagonal], reductions, |range, [diagonal]| {
            let (mut faults, mut largest, mut place) = (0.0, 0.0, 0);
            for (i, d) in range.zip(diagonal) {
                // The diagonal is usually at the same place in its row as in the row before.
                rows.stream(i..i + 1);
                let (columns, values) = rows.row(i);
                if columns.get(place) != Some(&(i as u32)) {
                    place = columns.iter().filter(|&&j| j < i as u32).count();
                }
                *d = if columns.get(place) == Some(&(i as u32)) {
                    values[place]
                } else {
                    0.0
                };
                largest = if *d > largest { *d } else { largest };
                let is_positive = *d > 0.0 && d.is_finite();
                if !is_positive && values.iter().any(|&value| value != 0.0) {
                    faults += 1.0;
                }
            }
            [faults, largest]
        });
    if faults > 0.0 {
        examine(engine, rows)?;
    }
    Ok((diagonal, largest))
}

pub(super) fn ensure_not_negative(diagonal: &[f64]) -> Result<(), Error> {
    match diagonal.iter().position(|&d| d < 0.0) {
        None => Ok(()),
        Some(i) => Err(Error::NotPositiveDefinite(format!(
            "diagonal entry {} is {:?}",
            i + 1,
            diagonal[i]
        ))),
    }
}

/// Compares uᵀÂv with vᵀÂu for two pseudo-random vectors, at the cost of two packed products. An
/// entry that is asymmetric, NaN or infinite shows in the difference.
pub(super) fn looks_symmetric(
    engine: &mut Engine,
    packed: &Packed,
    (scaling, diagonal): (&Scaling, Option<&Vector>),
    [u, v]: [&mut Vector; 2],
) -> bool {
    engine.update([u, v], |rows, [u, v]| {
        for ((i, u), v) in rows.zip(u).zip(v) {
            // Where Â's diagonal is not 1, the probes make up for it.
            let size = match diagonal {
                Some(diagonal) if diagonal[i] > 0.0 => 1.0 / (diagonal[i].sqrt() * scaling.centre),
                _ => 1.0,
            };
            (*u, *v) = (size * noise(2 * i), size * noise(2 * i + 1));
        }
    });
    let mut form = |left: &Vector, right: &Vector| {
        let [sum] = engine.sweep(
            Product::Of(packed, right),
            [left.into()],
            [],
            #[inline(always)]
            |product, [left], []| [left * product],
        );
        sum
    };
    (form(u, v) - form(v, u)).abs() <= PROBE_NOISE
}

/// Looks at every entry, and names the first fault of the most basic kind.
pub(super) fn examine(engine: &mut Engine, rows: Rows<'_>) -> Result<(), Error> {
    let diagonal: Vec<f64> = (0..rows.count()).map(|i| rows.get(i, i)).collect();
    let roots: Vec<f64> = diagonal.iter().map(|d| d.abs().sqrt()).collect();
    let mut first = |is_faulty: &(dyn Fn(usize, usize, f64) -> bool + Sync)| {
        let found = engine.map_rows(rows.starts, |range| {
            let mut entries = range.flat_map(|i| rows.entries(i).map(move |(j, v)| (i, j, v)));
            entries.find(|&(i, j, value)| is_faulty(i, j, value))
        });
        found.into_iter().flatten().next()
    };

    if let Some((i, j, value)) = first(&|_, _, value| !value.is_finite()) {
        let (i, j) = (i + 1, j + 1);
        return Err(Error::InvalidValue(format!(
            "entry ({i}, {j}) of the matrix is {value}; all entries must be finite"
        )));
    }
    let is_asymmetric = |i: usize, j: usize, value: f64| {
        (value - rows.get(j, i)).abs() > ASYMMETRY * value.abs().max(roots[i] * roots[j])
    };
    if let Some((row, column, value)) = first(&is_asymmetric) {
        let opposite = first(&|i, j, value| value != 0.0 && i != j && (i < j) != (row < column));
        return Err(match opposite {
            None => Error::OneTriangle,
            Some(_) => Error::NotSymmetric {
                row,
                column,
                value,
                mirrored: rows.get(column, row),
            },
        });
    }
    ensure_not_negative(&diagonal)?;
    // The margin leaves rounded semidefinite matrices to the iteration.
    if let Some((i, j, value)) = first(&|i, j, value| value.abs() > 1.01 * roots[i] * roots[j]) {
        return Err(Error::NotPositiveDefinite(format!(
            "entry ({}, {}) is {value:?}, too large for the diagonal entries {:?} and {:?}",
            i + 1,
            j + 1,
            diagonal[i],
            diagonal[j]
        )));
    }
    Ok(())
}
