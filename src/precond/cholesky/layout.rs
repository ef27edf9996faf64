//! Where the factor's entries lie: in panels of columns that share their rows.
//!
//! A panel is a supernode, or a part of a wide one. It is stored row by row, its own triangle first,
//! so that threads can share its rows.

use std::ops::Range;

use super::{
    graph::Graph,
    nodes::Nodes,
    tree::{NONE, Tree},
};
use crate::kernel::{Buffer, buffer, checkpoint_at, collected, zeroed_buffer};

pub(super) const MAX_WIDTH: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub first_column: u32,
    pub width: u32,
    pub parent: u32,
    /// The first of those that update it.
    first_update: usize,
    /// Where its rows below its own begin in the list of all.
    first_row: usize,
    pub first_value: usize,
}

/// The rows of an earlier panel that are columns of a later one. They and all below them update it.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub source: u32,
    /// Counted from the first row below the source's own.
    pub first_row: u32,
}

pub(super) struct Layout {
    /// The unknown of each column, and the column of each unknown.
    pub unknowns: Buffer<u32>,
    pub columns: Buffer<u32>,
    /// In postorder, and then one that marks the ends.
    pub panels: Buffer<Panel>,
    rows: Buffer<u32>,
    updates: Buffer<Update>,
}

/// A run of nodes in the tree's order.
#[derive(Clone, Copy)]
struct Run {
    end: usize,
    width: usize,
    /// The rows below its own.
    below: usize,
    /// The zeros that it would store.
    zeros: usize,
}

impl Layout {
    pub fn new(nodes: &Nodes, graph: &Graph, tree: &Tree) -> Self {
        let n = nodes.of.len();
        let (mut unknowns, mut columns): (Buffer<u32>, Buffer<u32>) = (buffer(n), zeroed_buffer(n));
        let mut first_columns = buffer(tree.order.len() + 1);
        for &node in &tree.order {
            first_columns.push(unknowns.len() as u32);
            for &unknown in nodes.members(node as usize) {
                columns[unknown as usize] = unknowns.len() as u32;
                unknowns.push(unknown);
            }
        }
        first_columns.push(n as u32);

        let runs = split(tree, &supernodes(tree));
        let mut panel_of: Buffer<u32> = buffer(tree.order.len());
        (0..)
            .zip(&runs)
            .for_each(|(panel, run)| panel_of.resize(run.end, panel));
        let mut panels = buffer(runs.len() + 1);
        let mut next = Panel {
            first_column: 0,
            width: 0,
            parent: NONE,
            first_update: 0,
            first_row: 0,
            first_value: 0,
        };
        for run in &runs {
            let parent = panel_of.get(tree.parents[run.end - 1] as usize);
            panels.push(Panel {
                width: run.width as u32,
                parent: parent.map_or(NONE, |&panel| panel),
                ..next
            });
            next.first_column += run.width as u32;
            next.first_row += run.below;
            next.first_value += run.width * (run.width + run.below);
        }
        panels.push(next);
        let mut layout = Self {
            unknowns,
            columns,
            rows: zeroed_buffer(next.first_row),
            updates: buffer(3 * runs.len()),
            panels,
        };
        layout.list_rows(graph, tree, &panel_of, &first_columns);
        layout
    }

    /// A row lies in each panel on the ways up from its neighbours to its own, so going through the
    /// rows in order lists each panel's in order.
    fn list_rows(&mut self, graph: &Graph, tree: &Tree, panel_of: &[u32], first_columns: &[u32]) {
        #[derive(Clone, Copy)]
        struct Cursor {
            parent: u32,
            /// The last node that it was given.
            place: u32,
            /// The last panel that it was found to update.
            target: u32,
            next_row: usize,
        }
        let mut cursors = collected(self.count(), |panel| Cursor {
            parent: self.panels[panel].parent,
            place: NONE,
            target: NONE,
            next_row: self.panels[panel].first_row,
        });
        for (place, (&node, &target)) in (0..).zip(tree.order.iter().zip(panel_of)) {
            checkpoint_at(place as usize);
            let own_rows = first_columns[place as usize]..first_columns[place as usize + 1];
            for neighbour in graph.of(node as usize) {
                let mut source = panel_of[tree.places[neighbour] as usize];
                while source < target && cursors[source as usize].place != place {
                    let cursor = &mut cursors[source as usize];
                    if cursor.target != target {
                        let first_row = cursor.next_row - self.panels[source as usize].first_row;
                        self.updates.push(Update {
                            source,
                            first_row: first_row as u32,
                        });
                    }
                    for row in own_rows.clone() {
                        self.rows[cursor.next_row] = row;
                        cursor.next_row += 1;
                    }
                    (cursor.place, cursor.target, source) = (place, target, cursor.parent);
                }
            }
            self.panels[target as usize + 1].first_update = self.updates.len();
        }
    }

    pub fn count(&self) -> usize {
        self.panels.len() - 1
    }

    /// The rows of a panel below its own.
    #[inline(always)]
    pub fn rows(&self, panel: usize) -> &[u32] {
        &self.rows[self.panels[panel].first_row..self.panels[panel + 1].first_row]
    }

    #[inline(always)]
    pub fn updates(&self, panel: usize) -> &[Update] {
        &self.updates[self.panels[panel].first_update..self.panels[panel + 1].first_update]
    }

    /// Where the entries of these panels lie among all.
    #[inline(always)]
    pub fn values(&self, panels: Range<usize>) -> Range<usize> {
        self.panels[panels.start].first_value..self.panels[panels.end].first_value
    }

    pub fn value_count(&self) -> usize {
        self.panels[self.count()].first_value
    }
}

/// Joins each node to its last child where that stores few zeros. Wider runs make better use of the
/// processor, and narrow ones are mostly overhead.
fn supernodes(tree: &Tree) -> Buffer<Run> {
    let mut runs: Buffer<Run> = buffer(tree.order.len());
    let mut place = 0;
    while place < tree.order.len() {
        let (start, mut width) = (place, tree.weights[place] as usize);
        let below = |place: usize| (tree.heights[place] - tree.weights[place]) as usize;
        while tree.parents[place] as usize == place + 1
            && tree.heights[place + 1] as usize == below(place)
        {
            place += 1;
            width += tree.weights[place] as usize;
        }
        let mut run = Run {
            end: place + 1,
            width,
            below: below(place),
            zeros: 0,
        };
        if let Some(child) = runs
            .last()
            .filter(|_| tree.parents[start - 1] as usize == start)
        {
            let joined = Run {
                width: child.width + run.width,
                zeros: child.zeros + child.width * (run.width + run.below - child.below),
                ..run
            };
            if joined.is_worthwhile() {
                runs.pop();
                run = joined;
            }
        }
        runs.push(run);
        place += 1;
    }
    runs
}

impl Run {
    fn is_worthwhile(self) -> bool {
        let entries = self.width * (self.width + 1) / 2 + self.width * self.below;
        let percent = match self.width {
            ..=8 => 45,
            9..=24 => 20,
            _ => 6,
        };
        100 * self.zeros <= percent * entries
    }
}

/// Cuts the runs that are too wide for one panel into about equal ones.
fn split(tree: &Tree, runs: &[Run]) -> Buffer<Run> {
    let (mut panels, mut end) = (buffer(runs.len()), 0);
    for run in runs {
        let mut left = run.width;
        while left > MAX_WIDTH {
            let (most, mut width) = (
                left.div_ceil(left.div_ceil(MAX_WIDTH)).next_multiple_of(8),
                0,
            );
            while width + tree.weights[end] as usize <= most {
                width += tree.weights[end] as usize;
                end += 1;
            }
            left -= width;
            let below = (tree.heights[end - 1] - tree.weights[end - 1]) as usize;
            panels.push(Run {
                end,
                width,
                below,
                zeros: 0,
            });
        }
        panels.push(Run {
            width: left,
            ..*run
        });
        end = run.end;
    }
    panels
}
