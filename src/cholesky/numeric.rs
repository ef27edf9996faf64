//! The left-looking numeric factorisation. For each panel J, with the rows I below it:
//!
//! ```text
//! [C_JJ; C_IJ] = [Â_JJ; Â_IJ] − Σ_K [L_JK; L_IK]·L_JKᵀ    over earlier panels K, in update.rs
//! L_JJ·L_JJᵀ = C_JJ,   L_IJ = C_IJ·L_JJ⁻ᵀ                 in panel.rs
//! ```
//!
//! Each panel takes its updates in a fixed order, and the arithmetic of an entry is the same
//! whichever thread computes it. So the bits do not depend on how the work is shared.

use std::{hint::select_unpredictable, ops::Range};

use super::{
    panel::{FactoriseDiagonal, PackedTriangle, SolveBelow},
    schedule::{Schedule, work},
    symbolic::Symbolic,
    update::{ApplyUpdates, FinishedPanels, PanelRows, UpdateScratch},
};
use crate::kernel::{
    Buffer, CsrView, Engine, Isa, ScratchPool, buffer, checkpoint, checkpoint_at, dense::BAND,
    zeroed_buffer,
};

/// With several jobs for each thread, a fast thread can take over work from a slow one.
const JOBS_PER_THREAD: usize = 4;
/// Rows of a panel go to another thread only if they need at least this many multiplications.
const LEAST_SHARE: usize = 60_000;
/// Each thread that shares a panel packs the right operand of every update again. So a panel gets
/// more shares than there are threads only if each has this many rows.
const MIN_ROWS_PER_SHARE: usize = 256;
/// A panel with more entries than this takes long enough to deserve a checkpoint of its own.
const LARGE_PANEL: usize = 4096;

/// The matrix SAS + `shift`·I, where S = diag(`factors`), and the pattern of its factor.
#[derive(Clone, Copy)]
pub(super) struct Factorisation<'a> {
    pub symbolic: &'a Symbolic,
    pub a: CsrView<'a>,
    pub factors: &'a [f64],
    pub shift: f64,
}

struct PanelWorkspace {
    /// For each row of L that the current panel has, its position in the panel.
    places: Buffer<u32>,
    triangle: PackedTriangle,
    scratch: UpdateScratch,
}

impl Factorisation<'_> {
    /// Returns the entries of L and the pivots.
    pub fn factorise(self, engine: &mut Engine) -> (Buffer<f64>, Buffer<f64>) {
        let (symbolic, threads, isa) = (self.symbolic, engine.threads(), engine.isa());
        let (mut values, mut pivots) = (
            zeroed_buffer(symbolic.value_count()),
            zeroed_buffer(self.a.count()),
        );
        let widths = symbolic.panels.iter().map(|panel| panel.width as usize);
        let widest = widths.max().unwrap_or(0);
        let pool = ScratchPool::new(|| PanelWorkspace {
            places: zeroed_buffer(self.a.count()),
            triangle: PackedTriangle::new(widest),
            scratch: UpdateScratch::new(widest),
        });
        let schedule = Schedule::new(
            symbolic,
            if threads == 1 {
                1
            } else {
                JOBS_PER_THREAD * threads
            },
        );

        let mut shares = buffer(schedule.subtrees.len());
        let (mut rest, mut done) = ((&mut *values, &mut *pivots), 0);
        for panels in &schedule.subtrees {
            _ = self.split_off(&mut rest, done..panels.start);
            shares.push(Some((
                panels.clone(),
                self.split_off(&mut rest, panels.clone()),
            )));
            done = panels.end;
        }
        let jobs = schedule.jobs.iter().map(|places| {
            let mut job = buffer(places.len());
            job.extend(places.iter().filter_map(|&place| shares[place].take()));
            job
        });
        engine.map(jobs.collect(), |job| {
            pool.lend(|workspace| {
                for (panels, (values, pivots)) in job {
                    self.factorise_subtrees(isa, panels, values, pivots, workspace);
                }
            });
        });
        drop(shares);

        let (mut workspace, mut done) = (pool.take(), 0);
        for panels in schedule.subtrees.iter().chain([&(symbolic.count()..0)]) {
            for panel in done..panels.start {
                checkpoint();
                let (finished, own) = values.split_at_mut(symbolic.panels[panel].first_value);
                let pivots = &mut pivots[symbolic.panels[panel].first_column as usize..];
                let own = self.split_off(&mut (own, pivots), panel..panel + 1);
                let finished = FinishedPanels {
                    values: finished,
                    first_value: 0,
                };
                let shares = (work(symbolic, panel) / LEAST_SHARE).min(JOBS_PER_THREAD * threads);
                if shares < 2 {
                    self.factorise_panel(isa, panel, finished, own, &mut workspace);
                } else {
                    self.share_panel(
                        (engine, &pool, shares),
                        panel,
                        finished,
                        own,
                        &mut workspace,
                    );
                }
            }
            done = panels.end;
        }
        (values, pivots)
    }

    /// Takes the entries and pivots of these `panels` from the front of the `rest`.
    fn split_off<'v>(
        self,
        rest: &mut (&'v mut [f64], &'v mut [f64]),
        panels: Range<usize>,
    ) -> (&'v mut [f64], &'v mut [f64]) {
        let all = &self.symbolic.panels;
        let columns = (all[panels.end].first_column - all[panels.start].first_column) as usize;
        let (values, pivots) = std::mem::take(rest);
        let (values, pivots) = (
            values.split_at_mut(self.symbolic.values(panels).len()),
            pivots.split_at_mut(columns),
        );
        *rest = (values.1, pivots.1);
        (values.0, pivots.0)
    }

    fn factorise_subtrees(
        self,
        isa: Isa,
        panels: Range<usize>,
        values: &mut [f64],
        mut pivots: &mut [f64],
        workspace: &mut PanelWorkspace,
    ) {
        let first_value = self.symbolic.panels[panels.start].first_value;
        for panel in panels {
            let range = self.symbolic.values(panel..panel + 1);
            checkpoint_at(if range.len() > LARGE_PANEL { 0 } else { panel });
            let (finished, own) = values.split_at_mut(range.start - first_value);
            let own_pivots;
            (own_pivots, pivots) = pivots.split_at_mut(self.symbolic.panels[panel].width as usize);
            let finished = FinishedPanels {
                values: finished,
                first_value,
            };
            self.factorise_panel(
                isa,
                panel,
                finished,
                (&mut own[..range.len()], own_pivots),
                workspace,
            );
        }
    }

    #[inline]
    fn factorise_panel(
        self,
        isa: Isa,
        panel: usize,
        finished: FinishedPanels<'_>,
        (values, pivots): (&mut [f64], &mut [f64]),
        PanelWorkspace {
            places,
            triangle,
            scratch,
        }: &mut PanelWorkspace,
    ) {
        let height = self.assemble(panel, places, values);
        let mut target = PanelRows {
            symbolic: self.symbolic,
            panel,
            places,
            rows: 0..height,
            values,
        };
        if !self.symbolic.updates(panel).is_empty() {
            isa.run_tiles(ApplyUpdates(finished, &mut target, scratch));
        }
        let (values, below) = values.split_at_mut(pivots.len() * pivots.len());
        isa.run_tiles(FactoriseDiagonal {
            values,
            pivots,
            triangle,
        });
        isa.run_tiles(SolveBelow(below, triangle));
    }

    fn share_panel(
        self,
        (engine, pool, shares): (
            &mut Engine,
            &ScratchPool<PanelWorkspace, impl Fn() -> PanelWorkspace + Sync>,
            usize,
        ),
        panel: usize,
        finished: FinishedPanels<'_>,
        (values, pivots): (&mut [f64], &mut [f64]),
        PanelWorkspace {
            places, triangle, ..
        }: &mut PanelWorkspace,
    ) {
        let (isa, width, height) = (
            engine.isa(),
            pivots.len(),
            self.assemble(panel, places, values),
        );
        let rows_of = |height: usize| {
            height
                .div_ceil(
                    shares
                        .min(height / MIN_ROWS_PER_SHARE)
                        .max(engine.threads().min(shares)),
                )
                .next_multiple_of(BAND)
                .max(BAND)
        };
        let (rows, rows_below) = (rows_of(height), rows_of(height - width));
        let runs = (0..).step_by(rows).zip(values.chunks_mut(rows * width));
        engine.map(runs.collect(), |(first, values): (usize, &mut [f64])| {
            let mut target = PanelRows {
                symbolic: self.symbolic,
                panel,
                places,
                rows: first..height.min(first + rows),
                values,
            };
            pool.lend(|workspace| {
                isa.run_tiles(ApplyUpdates(finished, &mut target, &mut workspace.scratch))
            });
        });
        let (values, below) = values.split_at_mut(width * width);
        isa.run_tiles(FactoriseDiagonal {
            values,
            pivots,
            triangle,
        });
        engine.map(below.chunks_mut(rows_below * width).collect(), |rows| {
            isa.run_tiles(SolveBelow(rows, triangle))
        });
    }

    /// Copies Â's entries into a panel of zeros, and fills `places`. Returns the panel's number of
    /// rows.
    #[inline]
    fn assemble(self, panel: usize, places: &mut [u32], values: &mut [f64]) -> usize {
        let Self {
            symbolic,
            a,
            factors,
            shift,
        } = self;
        let (first, width) = (
            symbolic.panels[panel].first_column as usize,
            symbolic.panels[panel].width as usize,
        );
        let (below, columns) = (symbolic.rows(panel), &symbolic.columns[..factors.len()]);
        (0..)
            .zip(&mut places[first..first + width])
            .for_each(|(k, place)| *place = k);
        (width as u32..)
            .zip(below)
            .for_each(|(k, &row)| places[row as usize] = k);
        for (column, &unknown) in symbolic.unknowns[first..first + width].iter().enumerate() {
            if let Some(&later) = symbolic.unknowns.get(first + column + 2) {
                a.prefetch(later as usize);
            }
            let (factor, diagonal) = (factors[unknown as usize], column * width + column);
            // Entries above the diagonal are written to the diagonal, which is set afterwards. That
            // avoids a branch.
            for (other, value) in a.entries(unknown as usize) {
                let row = columns[other] as usize;
                let place = places[row] as usize * width + column;
                // The product of two scaling factors may overflow if only a stored zero joins their
                // rows.
                let both = factor * factors[other];
                values[select_unpredictable(row > first + column, place, diagonal)] =
                    value * if both < f64::MAX { both } else { f64::MAX };
            }
            values[diagonal] = 1.0 + shift;
        }
        width + below.len()
    }
}
