//! Checks that a matrix is finite and symmetric, and that its diagonal allows it to be definite.

use super::{fixed::Fixed, rounding::Rounding, scaling::Scaling, survey::couplings};
use crate::{
    Error,
    kernel::{Engine, Packed, Product, Rows, Vector, checkpoint_at, collected, scalar::noise},
};

/// What to tell someone whose matrix may be negative definite.
pub(crate) const NEGATE: &str = "a negative definite A needs `--negate` (in code, the option `negate`), and any other must not have it";

/// Above this, [`looks_symmetric`] has seen more than the rounding of its own sums.
const PROBE_NOISE: f64 = 1e-10;

pub(super) fn ensure_not_negative(diagonal: &[f64]) -> Result<(), Error> {
    let Some(i) = diagonal.iter().position(|&d| d < 0.0) else {
        return Ok(());
    };
    let mut evidence = format!("diagonal entry {} is {:?}", i + 1, diagonal[i]);
    let count = |sign: f64| diagonal.iter().filter(|&&d| sign * d > 0.0).count();
    if count(-1.0) > count(1.0) {
        evidence += &format!("; {NEGATE}");
    }
    Err(Error::NotPositiveDefinite(evidence))
}

/// The first row of a lower triangle looks like a fixed value, but nobody means it so.
pub(super) fn ensure_both_triangles(rows: Rows<'_>) -> Result<(), Error> {
    let reaches = |is_left: bool| {
        (0..rows.count()).any(|i| couplings(rows, i).any(|(j, _)| (j < i) == is_left))
    };
    if reaches(true) && reaches(false) {
        Ok(())
    } else {
        Err(Error::OneTriangle)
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

/// Looks at every entry, and names the first fault of the most basic kind. If there is none, it
/// says whether only the `rounding` that the values show excuses an asymmetry.
pub(super) fn examine(
    engine: &mut Engine,
    rows: Rows<'_>,
    fixed: &Fixed,
    rounding: Rounding,
) -> Result<bool, Error> {
    let mut diagonal = collected(rows.count(), |i| rows.get(i, i));
    fixed.erase(&mut diagonal);
    let roots = collected(rows.count(), |i| diagonal[i].abs().sqrt());
    let is_seen = |i: usize, j: usize| !(fixed.takes_out(i) || fixed.takes_out(j));
    let mut first = |is_faulty: &(dyn Fn(usize, usize, f64) -> bool + Sync)| {
        let found = engine.map_rows(rows.starts, |range| {
            let range = range.inspect(|&i| checkpoint_at(i));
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
    let differs_by = |rounding: Rounding| {
        let (roots, allowed) = (&roots, rounding.asymmetry());
        move |i: usize, j: usize, value: f64| {
            (value - rows.get(j, i)).abs() > allowed * value.abs().max(roots[i] * roots[j])
                && is_seen(i, j)
        }
    };
    let is_rounded = first(&differs_by(Rounding::DOUBLE)).is_some();
    if is_rounded && let Some((row, column, value)) = first(&differs_by(rounding)) {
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
    if let Some((i, j, value)) =
        first(&|i, j, value| value.abs() > 1.01 * roots[i] * roots[j] && is_seen(i, j))
    {
        return Err(Error::NotPositiveDefinite(format!(
            "entry ({}, {}) is {value:?}, too large for the diagonal entries {:?} and {:?}",
            i + 1,
            j + 1,
            diagonal[i],
            diagonal[j]
        )));
    }
    Ok(is_rounded)
}
