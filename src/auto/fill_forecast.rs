//! Predicts the size of a Cholesky factor by extrapolating from two breadth-first neighbourhoods in
//! A.

use crate::{
    Error,
    cholesky::{Analysis, FactorSize},
    kernel::{Csr, CsrView, Engine, buffer},
    precond::Neighbourhood,
};

/// The larger piece has 4⁻³ of the rows, or 4⁻² for a small matrix. The smaller piece has a quarter
/// of that.
const QUARTERINGS: u32 = 3;
/// A network with short paths looks like a tree locally, so its pieces mislead. Its factor ends in
/// a dense block, which holds about one in this many rows.
const ROWS_PER_DENSE_ROW: f64 = 8.0;
/// The larger piece needs at least this many rows to be representative.
const LEAST_ROWS: usize = 256;
/// With four times the rows, the factor of a tree grows fourfold. That of a 3D mesh grows most: its
/// entries by about 4^(4/3), and its multiplications by 4².
const MIN_GROWTH: f64 = 4.0;
const MAX_GROWTH_OF_ENTRIES: f64 = 6.5;
const MAX_GROWTH_OF_MULTIPLICATIONS: f64 = 16.0;

/// None if the matrix is too small to be sampled. The prediction tends to be too large, since a
/// small piece does not show that a body is thin.
pub(super) fn predict(engine: &mut Engine, a: CsrView<'_>) -> Result<Option<FactorSize>, Error> {
    let quarterings = (2..=QUARTERINGS)
        .rev()
        .find(|&k| a.count() >> (2 * k) >= LEAST_ROWS);
    let Some(quarterings) = quarterings else {
        return Ok(None);
    };
    let neighbourhood = Neighbourhood::new(a, a.count() >> (2 * quarterings));
    if neighbourhood.is_expander_like(a) {
        let core = a.count() as f64 / ROWS_PER_DENSE_ROW;
        return Ok(Some(FactorSize {
            entries: core * core / 2.0,
            multiplications: core * core * core / 6.0,
        }));
    }
    let large = size(engine, a, &neighbourhood, neighbourhood.rows.len())?;
    let small = size(engine, a, &neighbourhood, neighbourhood.rows.len() / 4)?;
    let grown = |small: f64, large: f64, most: f64| {
        let growth = (large / small).clamp(MIN_GROWTH, most);
        (0..quarterings).fold(large, |size, _| size * growth)
    };
    Ok(Some(FactorSize {
        entries: grown(small.entries, large.entries, MAX_GROWTH_OF_ENTRIES),
        multiplications: grown(
            small.multiplications,
            large.multiplications,
            MAX_GROWTH_OF_MULTIPLICATIONS,
        ),
    }))
}

/// The size of the factor of the first `count` rows of a `neighbourhood`.
fn size(
    engine: &mut Engine,
    a: CsrView<'_>,
    neighbourhood: &Neighbourhood,
    count: usize,
) -> Result<FactorSize, Error> {
    let (mut piece, mut columns) = (Csr::with_capacity(count, count, 0), buffer(0));
    for &row in &neighbourhood.rows[..count] {
        let places = a
            .row(row as usize)
            .0
            .iter()
            .map(|&j| neighbourhood.places[j as usize].wrapping_sub(1) as usize);
        columns.clear();
        columns.extend(places.filter(|&place| place < count));
        columns.sort_unstable();
        piece.push_row(columns.iter().map(|&column| (column, 1.0)));
    }
    Ok(Analysis::new(engine, piece.rows())?.size())
}
