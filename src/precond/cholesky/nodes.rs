//! Groups unknowns with the same neighbours, such as the displacements of one point of a mesh.
//!
//! Ordering and analysing the graph of these nodes costs a fraction of doing so for the unknowns.
//! Any grouping gives a correct factor, and a poor one only costs fill.

use crate::kernel::{Buffer, Rows, buffer, checkpoint_at, collected, zeroed_buffer};

const SAMPLES: usize = 48;
/// The most unknowns of a node.
const LARGEST: usize = 12;
/// Runs of unknowns are taken as nodes if their blocks would have at most this many times the entries.
const BLOCK_FILL: f64 = 1.45;

pub(super) struct Nodes {
    /// Each unknown's node.
    pub of: Buffer<u32>,
    starts: Buffer<u32>,
    members: Buffer<u32>,
}

enum Grouping {
    /// Each so many unknowns in a row.
    Runs(usize),
    /// This share of the rows has the pattern of an earlier one.
    Twins { share: f64 },
}

impl Grouping {
    fn of(a: Rows<'_>) -> Self {
        if let Some(size) = (2..=6).rev().find(|&size| has_blocks(a, size)) {
            return Self::Runs(size);
        }
        let share =
            a.sample(SAMPLES).filter(|&i| twin(a, i).is_some()).count() as f64 / SAMPLES as f64;
        if share >= 0.45 {
            Self::Twins { share }
        } else {
            Self::Runs(1)
        }
    }
}

impl Nodes {
    pub fn new(a: Rows<'_>) -> Self {
        match Grouping::of(a) {
            Grouping::Runs(size) => Self::runs(a.count(), size),
            Grouping::Twins { .. } => Self::twins(a),
        }
    }

    /// About how many unknowns a node has, from a sample of the rows.
    pub fn typical_size(a: Rows<'_>) -> f64 {
        match Grouping::of(a) {
            Grouping::Runs(size) => size as f64,
            Grouping::Twins { share } => 1.0 / (1.0 - share).max(1.0 / LARGEST as f64),
        }
    }

    fn runs(n: usize, size: usize) -> Self {
        Self {
            of: collected(n, |i| i as u32 / size as u32),
            starts: collected(n / size + 1, |node| (node * size) as u32),
            members: collected(n, |i| i as u32),
        }
    }

    fn twins(a: Rows<'_>) -> Self {
        let (mut of, mut sizes): (Buffer<u32>, Buffer<u32>) =
            (buffer(a.count()), buffer(a.count()));
        for i in 0..a.count() {
            checkpoint_at(i);
            let has_room = |&node: &u32| (sizes[node as usize] as usize) < LARGEST;
            let node = twin(a, i)
                .map(|j| of[j])
                .filter(has_room)
                .unwrap_or_else(|| {
                    sizes.push(0);
                    sizes.len() as u32 - 1
                });
            sizes[node as usize] += 1;
            of.push(node);
        }
        let mut starts: Buffer<u32> = zeroed_buffer(sizes.len() + 1);
        for (node, size) in sizes.iter_mut().enumerate() {
            starts[node + 1] = starts[node] + *size;
            *size = starts[node];
        }
        let (mut members, mut next): (Buffer<u32>, _) = (zeroed_buffer(of.len()), sizes);
        for (i, &node) in (0..).zip(&of) {
            members[next[node as usize] as usize] = i;
            next[node as usize] += 1;
        }
        Self {
            of,
            starts,
            members,
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn members(&self, node: usize) -> &[u32] {
        &self.members[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// The latest unknown before `i` whose row has the same pattern.
fn twin(a: Rows<'_>, i: usize) -> Option<usize> {
    let own = a.row(i).0;
    let before = own[..own.partition_point(|&j| (j as usize) < i)]
        .iter()
        .rev();
    before.map(|&j| j as usize).find(|&j| a.row(j).0 == own)
}

/// Whether the matrix is made of nearly full blocks of this size. Their zeros may have been dropped.
fn has_blocks(a: Rows<'_>, size: usize) -> bool {
    if !a.count().is_multiple_of(size) {
        return false;
    }
    let (mut blocks, mut entries, mut neighbours) = (0, 0, buffer(0));
    for (k, first) in a.sample(SAMPLES).map(|i| i - i % size).enumerate() {
        if k == 8 && blocks * size * size > 2 * entries {
            return false;
        }
        let columns = &a.columns[a.starts[first]..a.starts[first + size]];
        neighbours.clear();
        neighbours.extend(columns.iter().map(|&j| j / size as u32));
        neighbours.sort_unstable();
        blocks += neighbours.chunk_by(PartialEq::eq).count();
        entries += columns.len();
    }
    entries > 0 && (blocks * size * size) as f64 <= BLOCK_FILL * entries as f64
}
