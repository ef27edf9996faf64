//! Checks that a matrix is finite and symmetric, and that its diagonal allows it to be definite.

use super::{dirichlet::DirichletRows, rounding::Rounding, scaling::Scaling, scan::couplings};
use crate::{
    Error,
    kernel::{
        Buffer, CsrView, Engine, GhostRows, Product, Sell, Vector, checkpoint_at, collected,
        scalar::noise,
    },
    vocabulary::Defect,
};

/// A difference above this in [`looks_symmetric`] is more than the rounding of its own sums.
const PROBE_NOISE: f64 = 1e-10;

/// Refuses a negative diagonal entry. `first` is the global number of the first row.
pub(super) fn ensure_not_negative(first: usize, diagonal: &[f64]) -> Result<(), Defect<'static>> {
    let Some(i) = diagonal.iter().position(|&d| d < 0.0) else {
        return Ok(());
    };
    let count = |sign: f64| diagonal.iter().filter(|&&d| sign * d > 0.0).count();
    Err(Defect::NegativeDiagonal {
        row: first + i,
        value: diagonal[i],
        is_typical: count(-1.0) > count(1.0),
    })
}

/// Refuses a matrix with entries on one side of the diagonal only. The first row of a lower
/// triangle looks like a Dirichlet row, but is not meant as one.
pub(super) fn ensure_both_triangles(rows: CsrView<'_>) -> Result<(), Error> {
    let reaches = |is_left: bool| {
        let is_on_side = |i: usize, j: usize| (rows.global(j) < rows.global(i)) == is_left;
        rows.comm()
            .any((0..rows.count()).any(|i| couplings(rows, i).any(|(j, _)| is_on_side(i, j))))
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
    (packed, first_row): (&Sell, usize),
    (scaling, diagonal): (&Scaling, Option<&Vector>),
    [u, v]: [&mut Vector; 2],
) -> bool {
    engine.update([u, v], |rows, [u, v]| {
        for ((i, u), v) in rows.zip(u).zip(v) {
            // If Â's diagonal is not 1, the random vectors are scaled instead, so that every row
            // counts equally.
            let size = match diagonal {
                Some(diagonal) if diagonal[i] > 0.0 => 1.0 / (diagonal[i].sqrt() * scaling.centre),
                _ => 1.0,
            };
            let k = 2 * (first_row + i);
            (*u, *v) = (size * noise(k), size * noise(k + 1));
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

/// Checks every entry, and reports the first one that is not finite, or else not symmetric, or else
/// too large. If all pass, it returns whether mirrored entries differ by the `rounding` of the
/// values.
pub(super) fn examine(
    engine: &mut Engine,
    rows: CsrView<'_>,
    dirichlet: &DirichletRows,
    rounding: Rounding,
) -> Result<bool, Error> {
    let mut diagonal = collected(rows.count(), |i| rows.get(i, i));
    let mut seen = collected(rows.count(), |_| 1.0);
    dirichlet.erase(&mut diagonal);
    dirichlet.erase(&mut seen);
    let (diagonal, seen) = (&*rows.extend(&diagonal), &*rows.extend(&seen));
    let roots = collected(diagonal.len(), |i| diagonal[i].abs().sqrt());
    let is_seen = |i: usize, j: usize| seen[i] * seen[j] != 0.0;
    let mirror = Transpose::of(rows);
    // The first faulty entry in this process, and whether any process has one.
    let mut first = |is_faulty: &(dyn Fn(usize, usize, f64) -> bool + Sync)| {
        let found = engine.map_rows(rows.starts, |range| {
            let range = range.inspect(|&i| checkpoint_at(i));
            let mut entries = range.flat_map(|i| rows.entries(i).map(move |(j, v)| (i, j, v)));
            entries.find(|&(i, j, value)| is_faulty(i, j, value))
        });
        let own = found.into_iter().flatten().next();
        (own, rows.comm().any(own.is_some()))
    };

    if let (Some((i, j, value)), _) = first(&|_, _, value| !value.is_finite()) {
        let (row, column) = (rows.global(i), rows.global(j));
        return Err(Defect::NonFiniteMatrix { row, column, value }.into());
    }
    let differs_by = |rounding: Rounding| {
        let (roots, mirror, allowed) = (&roots, &mirror, rounding.asymmetry());
        move |i: usize, j: usize, value: f64| {
            (value - mirror.get(i, j)).abs() > allowed * value.abs().max(roots[i] * roots[j])
                && is_seen(i, j)
        }
    };
    let (_, is_rounded) = first(&differs_by(Rounding::DOUBLE));
    if is_rounded && let (own, true) = first(&differs_by(rounding)) {
        ensure_both_triangles(rows)?;
        if let Some((i, j, value)) = own {
            return Err(Error::NotSymmetric {
                row: rows.global(i),
                column: rows.global(j),
                value,
                mirrored: mirror.get(i, j),
            });
        }
    }
    ensure_not_negative(rows.first(), &diagonal[..rows.count()])?;
    // The margin lets a semidefinite matrix with rounded values through.
    if let (Some((i, j, value)), _) =
        first(&|i, j, value| value.abs() > 1.01 * roots[i] * roots[j] && is_seen(i, j))
    {
        return Err(Error::from(Defect::LargeOffDiagonal {
            row: rows.global(i),
            column: rows.global(j),
            value,
            diagonal: [diagonal[i], diagonal[j]],
        }));
    }
    Ok(is_rounded)
}

/// Checks every entry of a matrix that has to be definite, and returns its diagonal.
pub(crate) fn positive_diagonal(
    engine: &mut Engine,
    rows: CsrView<'_>,
) -> Result<Buffer<f64>, Error> {
    let rounding = Rounding::of(rows.comm(), rows.values);
    examine(engine, rows, &DirichletRows::none(), rounding)?;
    let diagonal = engine.collect(rows.count(), rows.values.len() / 4, |i| rows.get(i, i));
    match diagonal.iter().position(|&entry| entry == 0.0) {
        Some(row) => Err(Defect::NegativeDiagonal {
            row,
            value: 0.0,
            is_typical: false,
        }
        .into()),
        None => Ok(diagonal),
    }
}

/// Access to aⱼᵢ for each entry aᵢⱼ of the local rows.
struct Transpose<'a> {
    rows: CsrView<'a>,
    /// Under MPI, the entries that other processes hold in the local columns.
    far: Option<GhostRows>,
}

impl<'a> Transpose<'a> {
    fn of(rows: CsrView<'a>) -> Self {
        let far = |i: usize| {
            let entries = rows.entries(i).filter(|&(j, _)| j >= rows.count());
            entries.map(|(j, value)| (rows.global(j) as u64, value))
        };
        Self {
            rows,
            far: rows.halo.map(|halo| halo.fetch_rows(far)),
        }
    }

    /// aⱼᵢ.
    fn get(&self, i: usize, j: usize) -> f64 {
        let Some((far, ghost)) = self.far.as_ref().zip(j.checked_sub(self.rows.count())) else {
            return self.rows.get(j, i);
        };
        far.get(ghost, self.rows.global(i) as u64)
    }
}
