//! The near-null space of A, when it holds more than the constant vector.
//!
//! Its vectors, the *modes*, are the constant of each field, the rigid rotations if the user gave
//! coordinates, and any vectors that the user gave. Up to six fields are detected from the pattern
//! of A.

use super::{accumulator::Accumulator, rigid_body::RigidBody};
use crate::{
    kernel::{Buffer, Csr, Engine, Groups, Labels, ScratchPool, Vector, zeroed_buffer},
    precond::MatrixStatistics,
    system::{
        ScaledMatrix,
        nodes::{Fields, Layout},
    },
};

/// A vector is dropped if orthogonalisation leaves less than this share of its norm. Numbers in
/// files are often rounded to about this.
const DEPENDENT: f64 = 1e-5;

pub(super) struct NearNullSpace {
    pub count: usize,
    /// The modes as a row-major matrix, with a row for each unknown.
    pub entries: Buffer<f64>,
    pub nodes: Groups,
    /// A scalar matrix on the nodes whose couplings are about as strong as A's. Aggregation uses it
    /// in place of A.
    pub graph: Csr,
}

impl NearNullSpace {
    /// None if there is only the constant.
    pub fn of(
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        statistics: MatrixStatistics,
    ) -> Option<Self> {
        let n = Some(a.rows.count()).filter(|_| a.rows.total() > 0)?;
        // If a distributed matrix stores one field after the other, no rank holds whole nodes.
        let has_nodes = a.rows.halo.is_none() || !matches!(statistics.layout, Layout::Apart(_));
        let body = a
            .hints
            .coordinates
            .as_ref()
            .filter(|_| has_nodes)
            .map(|table| RigidBody::new(a, table));
        let fields = match &body {
            Some(body) => Some(body.fields(engine)),
            None => Fields::new(engine, a.rows, statistics.layout),
        };
        if fields.is_none() && a.hints.is_empty() {
            return None;
        }
        let mut basis = OrthogonalBasis {
            n,
            vectors: Vec::new(),
        };
        match (&fields, &body) {
            (Some(fields), _) => {
                let constants = body.as_ref().map_or(fields.count, RigidBody::displacements);
                for field in 0..constants {
                    basis.add(engine, |i| f64::from(usize::from(fields.of[i]) == field));
                }
            }
            (None, _) if statistics.is_balanced => basis.add(engine, |_| 1.0),
            _ => {}
        }
        let constants = basis.vectors.len();
        if let Some(body) = &body {
            body.planes()
                .for_each(|plane| basis.add(engine, |i| body.rotation(plane, i)));
        }
        for vector in a
            .hints
            .vectors
            .iter()
            .flat_map(|table| (0..table.count).map(|k| &table.values[k * n..]))
        {
            basis.add(engine, |i| vector[a.order.row_at(i)]);
        }
        let (count, vectors) = (basis.vectors.len(), &basis.vectors);
        if fields.is_none() && count == constants {
            return None;
        }
        let mut modes = Self {
            count,
            entries: zeroed_buffer(a.rows.column_count * count),
            nodes: fields.map_or_else(|| Groups::runs(n, 1), |fields| fields.nodes),
            graph: Csr::with_capacity(0, 0, 0),
        };
        let run = n.div_ceil(engine.threads()).max(1);
        let runs = (0..)
            .step_by(run)
            .zip(modes.entries[..n * count].chunks_mut(run * count));
        engine.map(runs.collect(), |(first, entries): (usize, &mut [f64])| {
            for (i, own) in (first..).zip(entries.chunks_mut(count)) {
                own.iter_mut()
                    .zip(vectors)
                    .for_each(|(entry, vector)| *entry = vector[i]);
            }
        });
        a.rows
            .halo
            .inspect(|halo| halo.refresh(&mut modes.entries, count));
        modes.graph = modes.graph(engine, a, if constants > 0 { constants } else { count });
        Some(modes)
    }

    #[inline]
    pub fn at(&self, i: usize) -> &[f64] {
        &self.entries[i * self.count..][..self.count]
    }

    /// Entry (I, J) is the sum of v_Iᵀ·A_IJ·v_J over the first `leading` modes v. For the
    /// translations of a solid, that is the trace of the block A_IJ.
    fn graph(&self, engine: &mut Engine, a: ScaledMatrix<'_>, leading: usize) -> Csr {
        let nodes = &self.nodes;
        let known = Labels::of_own(engine, a.rows, nodes.of.clone(), nodes.count());
        let sums = ScratchPool::new(|| Accumulator::new(known.count));
        let parts = engine.map_rows(&nodes.starts, |run| {
            sums.lend(|sum| {
                let expected = run.len() * a.rows.values.len() / a.rows.count().max(1) / 2;
                let mut part = Csr::with_capacity(known.count, run.len(), expected);
                for node in run {
                    let members = nodes.members(node).iter().map(|&i| i as usize);
                    for i in members.filter(|&i| a.factors[i] != 0.0) {
                        let own = self.at(i)[..leading].iter().enumerate();
                        for (mode, &left) in own.filter(|(_, left)| **left != 0.0) {
                            let right = |j: usize| self.entries[j * self.count + mode];
                            let terms = a
                                .rows
                                .entries(i)
                                .map(|(j, value)| (known.of[j] as usize, value * right(j)));
                            sum.add(left, terms);
                        }
                    }
                    sum.push_to(&mut part);
                }
                part
            })
        });
        Csr {
            halo: known.halo,
            ..Csr::from_parts(engine, parts)
        }
    }
}

/// Orthogonal vectors, whose entries have a mean square of 1.
struct OrthogonalBasis {
    n: usize,
    vectors: Vec<Vector>,
}

impl OrthogonalBasis {
    /// Orthogonalises the vector with these entries by modified Gram-Schmidt, and adds it unless it
    /// depends on the others.
    fn add(&mut self, engine: &mut Engine, entry: impl Fn(usize) -> f64 + Sync) {
        let mut new = Vector::zeros(self.n);
        engine.update([&mut new], |rows, [new]| {
            rows.zip(new).for_each(|(i, new)| *new = entry(i));
        });
        let n = engine.comm().total(self.n) as f64;
        let normalise = |engine: &mut Engine, new: &mut Vector| {
            let size = engine.norm(new) / n.sqrt();
            engine.update([new], |_, [new]| {
                new.iter_mut().for_each(|entry| *entry /= size)
            });
            size
        };
        if !normalise(engine, &mut new).is_normal() {
            return;
        }
        for old in &self.vectors {
            let [overlap] = engine.sweep_vectors(
                old,
                [(&new).into()],
                [],
                #[inline(always)]
                |old, [new], []| [old * new],
            );
            engine.update([&mut new], |rows, [new]| {
                new.iter_mut()
                    .zip(&old[rows])
                    .for_each(|(new, old)| *new -= overlap / n * old);
            });
        }
        if normalise(engine, &mut new) > DEPENDENT {
            self.vectors.push(new);
        }
    }
}
