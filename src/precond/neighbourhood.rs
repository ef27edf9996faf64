//! A breadth-first neighbourhood of one row, as a small sample of a matrix's graph.

use crate::kernel::{Buffer, CsrView, buffer, checkpoint_at, zeroed_buffer};

/// Rows in the order in which a breadth-first search finds them. The search skips dense rows.
pub(crate) struct Neighbourhood {
    pub rows: Buffer<u32>,
    /// For each row of the matrix, 1 + its position in `rows`, or 0 if it is not there.
    pub places: Buffer<u32>,
}

impl Neighbourhood {
    /// Collects `count` rows, which must be at most half of the matrix's.
    pub fn new(a: CsrView<'_>, count: usize) -> Self {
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
                let is_typical = seed.is_some() || !a.is_dense(row as usize);
                if places[row as usize] == 0 && rows.len() < count && is_typical {
                    rows.push(row);
                    places[row as usize] = rows.len() as u32;
                }
            }
        }
        Self { rows, places }
    }

    /// Whether more than three fifths of its entries lead outside it, as in a network with short
    /// paths but in no mesh. Trees have that property too, so at least five entries a row are
    /// required.
    pub fn is_expander_like(&self, a: CsrView<'_>) -> bool {
        let columns = self.rows.iter().flat_map(|&row| a.row(row as usize).0);
        let (outside, all) = columns.fold((0, 0), |(outside, all), &j| {
            (outside + usize::from(self.places[j as usize] == 0), all + 1)
        });
        5 * outside > 3 * all && a.values.len() > 5 * a.count()
    }
}
