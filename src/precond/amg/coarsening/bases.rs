//! The local QR factorisations of the tentative prolongation: B = QR for the modes B on each
//! aggregate.
//!
//! Q gives the aggregate's columns of the prolongation, and R gives the modes of the coarse level.
//! R is computed as the Cholesky factor of BᵀWB, for a diagonal weight W.

use std::sync::Arc;

use super::Level;
use crate::{
    kernel::{
        Buffer, Csr, CsrView, Engine, Groups, Halo, Partition, buffer, checkpoint_at, zeroed_buffer,
    },
    precond::amg::near_null_space::NearNullSpace,
};

/// A mode is dropped on an aggregate if orthogonalisation leaves less than this share of its
/// squared norm there.
const DEPENDENT: f64 = 1e-12;

/// The upper triangular R of each aggregate.
pub(super) struct Bases {
    modes: usize,
    /// Each R is stored row by row. A dropped mode has a row of zeros.
    triangles: Buffer<f64>,
    /// Each aggregate's first coarse unknown.
    pub starts: Buffer<usize>,
}

impl Bases {
    /// The inner product is weighted by A's diagonal, so that the units of the unknowns do not
    /// matter.
    pub fn new(
        engine: &mut Engine,
        level: Level<'_>,
        modes: &NearNullSpace,
        supports: CsrView<'_>,
        halo: Option<&Halo>,
    ) -> Self {
        let k = modes.count;
        let mut triangles: Buffer<f64> = zeroed_buffer(k * k * supports.count());
        let run = supports.count().div_ceil(engine.threads()).max(1);
        let runs = (0..).step_by(run).zip(triangles.chunks_mut(k * k * run));
        engine.map(runs.collect(), |(first, triangles): (usize, &mut [f64])| {
            for (aggregate, gram) in (first..).zip(triangles.chunks_mut(k * k)) {
                checkpoint_at(aggregate);
                for (node, weight) in supports.entries(aggregate) {
                    let members = modes.nodes.members(node).iter().map(|&i| i as usize);
                    for i in members.filter(|&i| level.takes_part(i)) {
                        let (own, scaled_weight) =
                            (modes.at(i), weight / level.factors[i] / level.factors[i]);
                        for (p, row) in gram
                            .chunks_mut(k)
                            .enumerate()
                            .filter(|(p, _)| own[*p] != 0.0)
                        {
                            (p..k).for_each(|q| row[q] += scaled_weight * own[p] * own[q]);
                        }
                    }
                }
            }
        });
        if let Some(halo) = halo {
            halo.share_sums(
                &mut triangles,
                k * k,
                &mut zeroed_buffer(k * k * halo.sent.len()),
            );
        }
        engine.map(
            triangles.chunks_mut(k * k * run).collect(),
            |triangles: &mut [f64]| {
                triangles
                    .chunks_mut(k * k)
                    .for_each(|gram| factorise(gram, k));
            },
        );
        let mut bases = Self {
            modes: k,
            triangles,
            starts: zeroed_buffer(supports.count() + 1),
        };
        for aggregate in 0..supports.count() {
            bases.starts[aggregate + 1] = bases.starts[aggregate] + bases.kept(aggregate).count();
        }
        bases
    }

    pub fn size(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The halo of the coarse unknowns, given the halo of the `aggregates`.
    pub fn halo(&self, aggregates: &Halo) -> Arc<Halo> {
        let partition = Partition::new(aggregates.comm(), self.starts[aggregates.own]);
        let firsts = aggregates.fetch(|own| partition.own().start + self.starts[own] as u64);
        let sizes = self.starts[aggregates.own..]
            .windows(2)
            .map(|run| (run[1] - run[0]) as u64);
        let ghosts = firsts
            .iter()
            .zip(sizes)
            .flat_map(|(&first, size)| first..first + size);
        Arc::new(Halo::new(partition, ghosts))
    }

    #[inline]
    fn row(&self, aggregate: usize, mode: usize) -> &[f64] {
        &self.triangles[(aggregate * self.modes + mode) * self.modes..][..self.modes]
    }

    #[inline]
    pub fn kept(&self, aggregate: usize) -> impl Iterator<Item = usize> {
        (0..self.modes).filter(move |&mode| self.row(aggregate, mode)[mode] != 0.0)
    }

    /// Sets `local` = `modes`·R⁻¹, which is one row of Q.
    #[inline]
    pub fn express(&self, aggregate: usize, modes: &[f64], local: &mut [f64]) {
        local.copy_from_slice(modes);
        for p in 0..self.modes {
            let row = self.row(aggregate, p);
            if local[p] != 0.0 && row[p] != 0.0 {
                local[p] /= row[p];
                (p + 1..self.modes).for_each(|q| local[q] -= local[p] * row[q]);
            }
        }
    }

    /// The rows of R are the modes in the coarse unknowns.
    pub fn into_modes(mut self, graph: Csr) -> NearNullSpace {
        self.starts.truncate(graph.rows().count() + 1);
        let mut entries = buffer(self.size() * self.modes);
        for aggregate in 0..self.starts.len() - 1 {
            self.kept(aggregate)
                .for_each(|mode| entries.extend_from_slice(self.row(aggregate, mode)));
        }
        NearNullSpace {
            count: self.modes,
            entries,
            nodes: Groups::consecutive(self.starts),
            graph,
        }
    }
}

/// Turns the upper triangle of a `k` by `k` Gram matrix into its Cholesky factor.
fn factorise(gram: &mut [f64], k: usize) {
    for p in 0..k {
        let (above, rest) = gram.split_at_mut(p * k);
        let row = &mut rest[..k];
        let norm = row[p];
        for earlier in above.chunks(k) {
            (p..k).for_each(|q| row[q] -= earlier[p] * earlier[q]);
        }
        let scale = if row[p] > DEPENDENT * norm {
            1.0 / row[p].sqrt()
        } else {
            0.0
        };
        row.iter_mut().for_each(|entry| *entry *= scale);
    }
}
