//! The symbolic factor: the permutation, the pattern of L, and the updates between its panels.
//!
//! A panel is a supernode, or a part of a wide one. It is stored row by row, with its diagonal
//! block first, so that threads can share its rows.

use std::ops::Range;

use super::{
    solve_schedule::SolveSchedule,
    supernodes::{Supernode, supernodes},
    tree::{EliminationTree, NONE},
};
use crate::kernel::{Buffer, Engine, Groups, buffer, checkpoint_at, zeroed_buffer};

/// Wider supernodes are cut into panels, which bounds the serial work on each diagonal block.
pub(super) const MAX_WIDTH: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub first_column: u32,
    pub width: u32,
    pub parent: u32,
    /// The offset of its list in `Symbolic::updates`.
    first_update: usize,
    /// The offset in `Symbolic::rows` of its rows below the diagonal block.
    first_row: usize,
    pub first_value: usize,
}

/// The update of a panel by an earlier `source` panel, some of whose rows are columns of the later
/// one.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub source: u32,
    /// The first such row, counted from the end of the source's diagonal block.
    pub first_row: u32,
}

pub(crate) struct Symbolic {
    /// The permutation and its inverse: the unknown of each column, and the column of each unknown.
    pub(super) unknowns: Buffer<u32>,
    pub(super) columns: Buffer<u32>,
    /// The panels in postorder, followed by a sentinel that holds the end offsets.
    pub(super) panels: Buffer<Panel>,
    rows: Buffer<u32>,
    updates: Buffer<Update>,
    solve_schedule: SolveSchedule,
}

impl Symbolic {
    pub(super) fn new(engine: &mut Engine, nodes: &Groups, tree: &EliminationTree) -> Self {
        let (n, order) = (nodes.of.len(), tree.postorder());
        let (mut unknowns, mut columns): (Buffer<u32>, Buffer<u32>) = (buffer(n), zeroed_buffer(n));
        let mut first_columns: Buffer<u32> = zeroed_buffer(nodes.count());
        for (place, &pivot) in order.iter().enumerate() {
            checkpoint_at(place);
            for node in tree.nodes(pivot as usize) {
                first_columns[node] = unknowns.len() as u32;
                for &unknown in nodes.members(node) {
                    columns[unknown as usize] = unknowns.len() as u32;
                    unknowns.push(unknown);
                }
            }
        }
        let (panels, sources) = panels(&supernodes(tree, &order));
        let mut symbolic = Self {
            unknowns,
            columns,
            rows: zeroed_buffer(panels[sources.len()].first_row),
            updates: buffer(0),
            solve_schedule: SolveSchedule::none(),
            panels,
        };
        symbolic.list_rows(engine, tree, &sources, &first_columns);
        symbolic.list_updates(tree, &sources, &first_columns);
        symbolic.solve_schedule = SolveSchedule::new(&symbolic);
        symbolic
    }

    pub(super) fn solve_schedule(&self) -> &SolveSchedule {
        &self.solve_schedule
    }

    fn list_rows(
        &mut self,
        engine: &mut Engine,
        tree: &EliminationTree,
        sources: &[PanelOrigin],
        first_columns: &[u32],
    ) {
        let (panels, mut rows) = (&*self.panels, &mut *self.rows);
        let first_dense_row = tree
            .pivots
            .last()
            .map_or(0, |last| first_columns[last.node as usize]);
        let run = sources
            .len()
            .div_ceil(4 * engine.useful_threads(rows.len()))
            .max(1);
        let runs = (0..sources.len()).step_by(run).filter_map(|first| {
            let end = sources.len().min(first + run);
            let len = panels[end].first_row - panels[first].first_row;
            Some((first..end, rows.split_off_mut(..len)?))
        });
        engine.map(runs.collect(), |(run, rows): (Range<usize>, &mut [u32])| {
            // Each key has a span's first row in its upper half, and its length in the lower.
            let (mut spans, mut rows): (Buffer<u64>, _) = (buffer(0), rows.iter_mut());
            let mut write =
                |span: Range<u32>| span.zip(&mut rows).for_each(|(row, place)| *place = row);
            for panel in run {
                checkpoint_at(panel);
                let pattern = tree.pattern(sources[panel].pivot as usize).iter();
                spans.clear();
                spans.extend(pattern.map(|span| {
                    u64::from(first_columns[span.node as usize]) << 32 | u64::from(span.len)
                }));
                spans.sort_unstable();
                write(panels[panel + 1].first_column..sources[panel].end_column);
                for &span in &spans {
                    write((span >> 32) as u32..(span >> 32) as u32 + span as u32);
                }
                for row in tree.dense_rows.of(sources[panel].pivot as usize) {
                    write(first_dense_row + row..first_dense_row + row + 1);
                }
            }
        });
    }

    /// Lists the updates that each panel receives, and finds each panel's parent.
    fn list_updates(
        &mut self,
        tree: &EliminationTree,
        sources: &[PanelOrigin],
        first_columns: &[u32],
    ) {
        let panel_of = self.panel_of_columns();
        let mut found: Buffer<[u32; 3]> = buffer(4 * self.count());
        let mut starts: Buffer<usize> = zeroed_buffer(self.count() + 1);
        for (source, own) in sources.iter().enumerate() {
            checkpoint_at(source);
            let (rows, mut first_row) = (self.rows(source), 0);
            while let Some(&row) = rows.get(first_row) {
                let target = panel_of[row as usize];
                found.push([target, source as u32, first_row as u32]);
                starts[target as usize] += 1;
                let end = self.panels[target as usize + 1].first_column;
                first_row += rows[first_row..]
                    .iter()
                    .take_while(|&&row| row < end)
                    .count();
            }
            let next = self.panels[source + 1].first_column;
            let parent = tree
                .pivots
                .get(tree.pivots[own.pivot as usize].parent as usize);
            self.panels[source].parent = match parent {
                _ if next < own.end_column => source as u32 + 1,
                Some(parent) => panel_of[first_columns[parent.node as usize] as usize],
                None => NONE,
            };
        }
        let mut total = 0;
        for (panel, start) in self.panels.iter_mut().zip(&mut starts) {
            panel.first_update = total;
            total += std::mem::replace(start, total);
        }
        self.updates.resize(
            total,
            Update {
                source: 0,
                first_row: 0,
            },
        );
        for (turn, &[target, source, first_row]) in found.iter().enumerate() {
            checkpoint_at(turn);
            self.updates[starts[target as usize]] = Update { source, first_row };
            starts[target as usize] += 1;
        }
    }

    /// The panel that holds each column.
    pub(super) fn panel_of_columns(&self) -> Buffer<u32> {
        let mut panel_of = buffer(self.unknowns.len());
        for (panel, next) in (0..).zip(&self.panels[1..]) {
            panel_of.resize(next.first_column as usize, panel);
        }
        panel_of
    }

    pub(super) fn count(&self) -> usize {
        self.panels.len() - 1
    }

    /// The rows of a panel below its diagonal block.
    #[inline(always)]
    pub(super) fn rows(&self, panel: usize) -> &[u32] {
        &self.rows[self.panels[panel].first_row..self.panels[panel + 1].first_row]
    }

    #[inline(always)]
    pub(super) fn updates(&self, panel: usize) -> &[Update] {
        &self.updates[self.panels[panel].first_update..self.panels[panel + 1].first_update]
    }

    /// The rows of an update's source that lie in the updated panel.
    #[inline(always)]
    pub(super) fn updated_rows(&self, update: &Update) -> &[u32] {
        &self.rows(update.source as usize)[update.first_row as usize..]
    }

    /// The range of these panels' entries among all entries of L.
    #[inline(always)]
    pub(super) fn values(&self, panels: Range<usize>) -> Range<usize> {
        self.panels[panels.start].first_value..self.panels[panels.end].first_value
    }

    pub(super) fn value_count(&self) -> usize {
        self.panels[self.count()].first_value
    }
}

/// The supernode that a panel was cut from: its last pivot, and the end of its columns.
struct PanelOrigin {
    pivot: u32,
    end_column: u32,
}

/// Cuts each supernode into panels of about equal width, at most [`MAX_WIDTH`].
fn panels(supernodes: &[Supernode]) -> (Buffer<Panel>, Buffer<PanelOrigin>) {
    let most = supernodes
        .iter()
        .map(|own| own.width.div_ceil(MAX_WIDTH))
        .sum();
    let (mut panels, mut sources) = (buffer(most + 1), buffer(most));
    let mut next = Panel {
        first_column: 0,
        width: 0,
        parent: NONE,
        first_update: 0,
        first_row: 0,
        first_value: 0,
    };
    for supernode in supernodes {
        checkpoint_at(sources.len());
        let (mut left, end_column) = (supernode.width, next.first_column + supernode.width as u32);
        while left > 0 {
            let width = match left.div_ceil(MAX_WIDTH) {
                1 => left,
                pieces => left.div_ceil(pieces).next_multiple_of(8),
            };
            left -= width;
            panels.push(Panel {
                width: width as u32,
                ..next
            });
            sources.push(PanelOrigin {
                pivot: supernode.top as u32,
                end_column,
            });
            next.first_column += width as u32;
            next.first_row += left + supernode.below;
            next.first_value += width * (width + left + supernode.below);
        }
    }
    panels.push(next);
    (panels, sources)
}
