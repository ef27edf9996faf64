//! Reorders a badly numbered matrix for the cache, by breadth-first search.
//!
//! This is the ordering of Cuthill and McKee (1969) without its sorting by degree. The order is
//! judged by the cache lines of x that a sample of tiles would read.

use super::{
    nodes::{Fields, Layout},
    order::UnknownOrder,
};
use crate::{
    Error,
    kernel::{Buffer, CsrView, Engine, Groups, TILE, buffer, checkpoint_at, zeroed_buffer},
    vocabulary::ensure_memory,
};

/// A vector with fewer rows fits in the second-level cache, so its order does not matter.
const LEAST_ROWS: usize = 50_000;
const SAMPLED_TILES: usize = 8;
/// A matrix is reordered only if a tile's product reads more than this many cache lines of x for
/// each row.
const SCATTERED: f64 = 1.5;
/// The new order is kept only if it reads fewer cache lines by this factor.
const WORTHWHILE: f64 = 2.0;
/// A solve is expected to be short if the negative entries of a typical row sum to less than this
/// share of its diagonal, as in a mass matrix. Copying A would then cost as much as all its
/// products.
const EASY: f64 = 0.5;
/// The search gives up if a level holds more than one in this many rows, which no mesh has.
const WIDEST_LEVEL: usize = 8;
/// How many rows ahead the search prefetches.
const AHEAD: usize = 8;

/// When a badly numbered matrix is reordered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reordering {
    Never,
    UnlessEasy,
    Always,
}

pub(super) fn choose(
    engine: &mut Engine,
    a: CsrView<'_>,
    when: Reordering,
) -> Result<UnknownOrder, Error> {
    if when == Reordering::Never || a.halo.is_some() || a.count() < LEAST_ROWS {
        return Ok(UnknownOrder::default());
    }
    let lines = lines_per_row(a, |row| row, |column| column);
    if lines <= SCATTERED || (when == Reordering::UnlessEasy && is_easy(a)) {
        return Ok(UnknownOrder::default());
    }
    ensure_memory(32 * a.count())?;
    let nodes = Fields::new(engine, a, Layout::of(a)).map(|fields| fields.nodes);
    let Some(Search { rows, places, .. }) = Search::run(engine, a, nodes.as_ref()) else {
        return Ok(UnknownOrder::default());
    };
    let row_at = |place: usize| rows[place] as usize;
    if WORTHWHILE * lines_per_row(a, row_at, |column| places[column as usize]) > lines {
        return Ok(UnknownOrder::default());
    }
    Ok(UnknownOrder::new(rows, places))
}

fn lines_per_row(
    a: CsrView<'_>,
    row_at: impl Fn(usize) -> usize,
    place: impl Fn(u32) -> u32,
) -> f64 {
    let (mut lines, mut total): (Buffer<u32>, _) = (buffer(0), 0);
    for k in 0..SAMPLED_TILES {
        let first = (a.count() - TILE) / (2 * SAMPLED_TILES) * (2 * k + 1);
        let columns = (first..first + TILE).flat_map(|i| a.row(row_at(i)).0.iter().take(TILE));
        lines.clear();
        lines.extend(columns.map(|&j| place(j) / 8));
        lines.dedup();
        lines.sort_unstable();
        total += lines.chunk_by(PartialEq::eq).count();
    }
    total as f64 / (SAMPLED_TILES * TILE) as f64
}

fn is_easy(a: CsrView<'_>) -> bool {
    let margin = |i: usize| {
        let negative: f64 = a.row(i).1.iter().map(|value| value.min(0.0)).sum();
        if -negative < EASY * a.get(i, i) {
            1
        } else {
            -1
        }
    };
    a.sample(64).map(margin).sum::<i32>() > 0
}

/// The breadth-first search. It numbers the unknowns as it finds them, and keeps those of a node
/// together.
struct Search<'a> {
    nodes: Option<&'a Groups>,
    rows: Buffer<u32>,
    places: Buffer<u32>,
    /// One unknown of each node in the next level.
    front: Buffer<u32>,
    is_found: Marks,
}

impl<'a> Search<'a> {
    /// Returns none if a level is so wide that no order would help, as in a graph of small
    /// diameter.
    fn run(engine: &mut Engine, a: CsrView<'_>, nodes: Option<&'a Groups>) -> Option<Self> {
        let n = a.count();
        let mut search = Self {
            nodes,
            rows: buffer(n),
            places: zeroed_buffer(n),
            front: buffer(0),
            is_found: Marks::new(n),
        };
        // Each thread marks the rows that it finds, so that few duplicates reach the serial
        // numbering.
        let mut marks: Vec<_> = (0..engine.threads()).map(|_| Marks::new(n)).collect();
        let mut level = buffer(0);
        for seed in 0..n as u32 {
            checkpoint_at(seed as usize);
            search.add(seed);
            while !search.front.is_empty() {
                if search.front.len() > n / WIDEST_LEVEL {
                    return None;
                }
                std::mem::swap(&mut level, &mut search.front);
                search.front.clear();
                let shares = engine.useful_threads(4 * level.len() * (a.values.len() / n));
                let runs = level.chunks(level.len().div_ceil(shares)).zip(&mut marks);
                let found = engine.map(runs.collect(), |(run, marks)| {
                    neighbours(a, run, &search.is_found, marks)
                });
                found.iter().flatten().for_each(|&row| search.add(row));
            }
        }
        Some(search)
    }

    #[inline]
    fn add(&mut self, row: u32) {
        if self.is_found.has(row) {
            return;
        }
        self.front.push(row);
        let node = self
            .nodes
            .map(|nodes| nodes.members(nodes.of[row as usize] as usize));
        for &member in node.unwrap_or(&[row]) {
            self.is_found.set(member);
            self.places[member as usize] = self.rows.len() as u32;
            self.rows.push(member);
        }
    }
}

/// Returns and marks the neighbours of `rows` that are neither numbered nor marked yet.
fn neighbours(a: CsrView<'_>, rows: &[u32], is_found: &Marks, marks: &mut Marks) -> Buffer<u32> {
    let mut new = buffer(2 * rows.len());
    for (k, &i) in rows.iter().enumerate() {
        checkpoint_at(k);
        if let Some(&later) = rows.get(k + AHEAD) {
            a.prefetch_columns(later as usize);
        }
        for &j in a.row(i as usize).0 {
            if !(marks.has(j) | is_found.has(j)) {
                marks.set(j);
                new.push(j);
            }
        }
    }
    new
}

/// One bit for each row, so that the set stays in the cache.
struct Marks(Buffer<u64>);

impl Marks {
    fn new(n: usize) -> Self {
        Self(zeroed_buffer(n.div_ceil(64)))
    }

    #[inline]
    fn has(&self, row: u32) -> bool {
        self.0[row as usize / 64] >> (row % 64) & 1 != 0
    }

    #[inline]
    fn set(&mut self, row: u32) {
        self.0[row as usize / 64] |= 1 << (row % 64);
    }
}
