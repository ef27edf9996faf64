//! A partition of the unknowns, such as into the nodes of a mesh or the aggregates of multigrid.

use super::{
    Buffer, CsrView, Engine, checkpoint_at, collected, transpose::ByColumn, zeroed_buffer,
};

pub(crate) struct Groups {
    /// Each unknown's group, or `NONE`.
    pub of: Buffer<u32>,
    /// The position in `members` at which each group begins.
    pub starts: Buffer<usize>,
    members: Buffer<u32>,
}

impl Groups {
    /// The group of an unknown that has none.
    pub const NONE: u32 = u32::MAX;

    pub fn new(engine: &mut Engine, of: Buffer<u32>, count: usize) -> Self {
        Self::among(engine, of.len(), of, count)
    }

    /// Like [`new`](Self::new), but only the first `own` unknowns are listed as members.
    pub fn among(engine: &mut Engine, own: usize, of: Buffer<u32>, count: usize) -> Self {
        let sorted = ByColumn::new(engine, (own, count), |i| i, &of, |_| ());
        Self {
            of,
            starts: sorted.starts,
            members: sorted.rows,
        }
    }

    /// Like [`new`](Self::new), on the calling thread only.
    pub fn serial(of: Buffer<u32>, count: usize) -> Self {
        // A counting sort, as in `CsrView::transpose_with`.
        let mut starts: Buffer<usize> = zeroed_buffer(count + 2);
        of.iter().for_each(|&group| starts[group as usize + 2] += 1);
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut members: Buffer<u32> = zeroed_buffer(of.len());
        for (i, &group) in (0..).zip(&of) {
            checkpoint_at(i as usize);
            let next = &mut starts[group as usize + 1];
            members[*next] = i;
            *next += 1;
        }
        starts.pop();
        Self {
            of,
            starts,
            members,
        }
    }

    /// Groups of consecutive unknowns, where group g is `starts[g]..starts[g + 1]`.
    pub fn consecutive(starts: Buffer<usize>) -> Self {
        let n = starts[starts.len() - 1];
        let mut of: Buffer<u32> = zeroed_buffer(n);
        for (group, run) in (0..).zip(starts.windows(2)) {
            of[run[0]..run[1]].fill(group);
        }
        Self {
            of,
            starts,
            members: collected(n, |i| i as u32),
        }
    }

    /// Splits `n` unknowns into consecutive groups of `size`.
    pub fn runs(n: usize, size: usize) -> Self {
        Self::consecutive(collected(n.div_ceil(size) + 1, |k| n.min(k * size)))
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The matrix that has a row for each group and a column for each of the `values`. Its entries,
    /// in CSR order, are the leading `values`.
    pub fn rows<'s>(&'s self, values: &'s [f64]) -> CsrView<'s> {
        CsrView {
            starts: &self.starts,
            columns: &self.members,
            values: &values[..self.members.len()],
            column_count: values.len(),
            halo: None,
        }
    }

    /// The unknowns of a group, in ascending order.
    #[inline]
    pub fn members(&self, group: usize) -> &[u32] {
        &self.members[self.starts[group]..self.starts[group + 1]]
    }
}
