//! The two exchanges of a distributed Galerkin product RAP. Before it, each rank fetches the rows
//! of P for its ghosts. After it, partial coarse rows are sent to their owners and summed.

use std::sync::Arc;

use crate::kernel::{Buffer, Csr, Engine, Halo, buffer, collected};

/// The global numbers of a prolongation's columns: first those that this rank's own rows reach, and
/// then those that only the ghosts' rows reach.
pub(super) struct GlobalColumns<'h> {
    halo: &'h Halo,
    further: Buffer<u64>,
}

impl<'h> GlobalColumns<'h> {
    pub fn new(halo: &'h Halo) -> Self {
        Self {
            halo,
            further: buffer(0),
        }
    }

    /// Appends the rows of the `fine` ghosts to `p`, whose columns are those of the `coarse` halo.
    pub fn with_ghost_rows(p: &mut Csr, fine: &Halo, coarse: &'h Halo) -> Self {
        let own = p.rows();
        let ghost_part =
            fine.fetch_rows(|i| own.entries(i).map(|(j, weight)| (coarse.global(j), weight)));
        let mut further = buffer(0);
        let reached = (0..fine.ghosts.len())
            .flat_map(|ghost| ghost_part.row(ghost))
            .map(|(column, _)| column);
        further.extend(reached.filter(|&column| coarse.local(column).is_none()));
        further.sort_unstable();
        further.dedup();
        let place = |column: u64| {
            let beyond = || coarse.len() + further.partition_point(|&other| other < column);
            coarse.local(column).unwrap_or_else(beyond)
        };
        for ghost in 0..fine.ghosts.len() {
            p.push_row(
                ghost_part
                    .row(ghost)
                    .map(|(column, weight)| (place(column), weight)),
            );
        }
        p.column_count += further.len();
        Self {
            halo: coarse,
            further,
        }
    }

    fn global(&self, column: usize) -> u64 {
        match column.checked_sub(self.halo.len()) {
            None => self.halo.global(column),
            Some(k) => self.further[k],
        }
    }

    /// Assembles the coarse matrix from this rank's partial sums `parts`, which have a row for each
    /// own and ghost coarse unknown.
    pub fn assemble(&self, engine: &mut Engine, parts: &Csr) -> Csr {
        let (parts, own, partition) = (parts.rows(), self.halo.own, &self.halo.partition);
        let mut outbox: Buffer<[u64; 3]> = buffer(parts.values.len() - parts.starts[own]);
        for i in own..parts.count() {
            let row = self.global(i);
            outbox.extend(
                parts
                    .entries(i)
                    .map(|(j, value)| [row, self.global(j), value.to_bits()]),
            );
        }
        let counts = partition.counts(outbox.iter().map(|entry| entry[0]));
        let (mut inbox, _) = self.halo.comm().all_to_all_v(&counts, &outbox);
        // A stable sort, so that the parts are added in the order of the ranks.
        inbox.sort_by_key(|entry| entry[0]);

        let reached = parts.columns[..parts.starts[own]]
            .iter()
            .filter(|&&j| j as usize >= own);
        let wanted = reached
            .map(|&j| self.global(j as usize))
            .chain(inbox.iter().map(|entry| entry[1]));
        let halo = Halo::new(partition.clone(), wanted);
        let local = |column: u64| halo.local(column).unwrap_or(usize::MAX);
        let places = collected(parts.column_count - own, |ghost| {
            local(self.global(own + ghost))
        });
        let runs = engine.map_rows(&parts.starts[..=own], |rows| {
            let entries = parts.starts[rows.end] - parts.starts[rows.start];
            let mut run = Csr::with_capacity(halo.len(), rows.len(), entries + inbox.len());
            let first = partition.own().start;
            let mut received =
                &inbox[inbox.partition_point(|entry| entry[0] < first + rows.start as u64)..];
            let mut row: Buffer<(usize, f64)> = buffer(0);
            for i in rows {
                let count = received
                    .iter()
                    .take_while(|entry| entry[0] == first + i as u64)
                    .count();
                if count == 0 && parts.row(i).0.last().is_none_or(|&j| (j as usize) < own) {
                    run.push_row(parts.entries(i));
                    continue;
                }
                let others = received.split_off(..count).unwrap_or_default().iter();
                row.clear();
                row.extend(parts.entries(i).map(|(j, value)| {
                    (j.checked_sub(own).map_or(j, |ghost| places[ghost]), value)
                }));
                row.extend(others.map(|&[_, column, bits]| (local(column), f64::from_bits(bits))));
                row.sort_by_key(|entry| entry.0);
                let sums = row.chunk_by(|p, q| p.0 == q.0);
                run.push_row(sums.map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum())));
            }
            run
        });
        Csr {
            halo: Some(Arc::new(halo)),
            ..Csr::from_parts(engine, runs)
        }
    }
}
