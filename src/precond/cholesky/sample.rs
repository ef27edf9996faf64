//! Foretells the size of a factor from those of two small pieces of the matrix.

use super::{analysis::Analysis, tree::Size};
use crate::{
    Error,
    kernel::{Buffer, Rows, Sparse, buffer, checkpoint_at, zeroed_buffer},
};

/// The larger piece is at most a 4³th of the matrix.
const QUARTERINGS: u32 = 3;
/// A graph with short paths and many cycles looks like a tree from nearby. Its factor has a dense
/// core, of about one in so many rows.
const CORE: f64 = 8.0;
/// Smaller pieces say too little.
const LEAST_ROWS: usize = 256;

/// None if the matrix is too small to be sampled. It tends to be too large, since a small piece
/// does not show that a body is thin.
pub(super) fn foretell(a: Rows<'_>) -> Result<Option<Size>, Error> {
    let quarterings = (2..=QUARTERINGS)
        .rev()
        .find(|&k| a.count() >> (2 * k) >= LEAST_ROWS);
    let Some(quarterings) = quarterings else {
        return Ok(None);
    };
    let ball = Ball::new(a, a.count() >> (2 * quarterings));
    if ball.is_open(a) && a.values.len() > 5 * a.count() {
        let core = a.count() as f64 / CORE;
        return Ok(Some(Size {
            entries: core * core / 2.0,
            multiplications: core * core * core / 6.0,
        }));
    }
    let large = ball.size(a, ball.rows.len())?;
    let small = ball.size(a, ball.rows.len() / 4)?;
    // With four times the rows, a tree's factor grows fourfold, and a solid's by 4^(4/3) and 4².
    let grown = |small: f64, large: f64, most: f64| {
        let growth = (large / small).clamp(4.0, most);
        (0..quarterings).fold(large, |size, _| size * growth)
    };
    Ok(Some(Size {
        entries: grown(small.entries, large.entries, 6.5),
        multiplications: grown(small.multiplications, large.multiplications, 16.0),
    }))
}

/// Rows in the order in which a search in breadth finds them.
struct Ball {
    rows: Buffer<u32>,
    /// For each row of the matrix, 1 + its place among them, or 0.
    places: Buffer<u32>,
}

impl Ball {
    fn new(a: Rows<'_>, count: usize) -> Self {
        let (mut rows, mut places): (Buffer<u32>, Buffer<u32>) =
            (buffer(count), zeroed_buffer(a.count()));
        let mut seeds = (a.count() / 2..a.count()).map(|i| i as u32);
        let mut next = 0;
        while rows.len() < count {
            checkpoint_at(next);
            let seed = (next == rows.len()).then(|| seeds.next()).flatten();
            let found = match seed.as_slice() {
                [] => {
                    next += 1;
                    a.row(rows[next - 1] as usize).0
                }
                seed => seed,
            };
            for &row in found {
                if places[row as usize] == 0 && rows.len() < count {
                    rows.push(row);
                    places[row as usize] = rows.len() as u32;
                }
            }
        }
        Self { rows, places }
    }

    /// Whether most of its entries lead outside, as in no mesh.
    fn is_open(&self, a: Rows<'_>) -> bool {
        let columns = self.rows.iter().flat_map(|&row| a.row(row as usize).0);
        let (outside, all) = columns.fold((0, 0), |(outside, all), &j| {
            (outside + usize::from(self.places[j as usize] == 0), all + 1)
        });
        5 * outside > 3 * all
    }

    /// That of the factor of its first `count` rows.
    fn size(&self, a: Rows<'_>, count: usize) -> Result<Size, Error> {
        let (mut piece, mut columns) = (Sparse::with_capacity(count, count, 0), buffer(0));
        for &row in &self.rows[..count] {
            let places = a
                .row(row as usize)
                .0
                .iter()
                .map(|&j| self.places[j as usize].wrapping_sub(1) as usize);
            columns.clear();
            columns.extend(places.filter(|&place| place < count));
            columns.sort_unstable();
            piece.push_row(columns.iter().map(|&column| (column, 1.0)));
        }
        Ok(Analysis::new(piece.rows())?.size())
    }
}
