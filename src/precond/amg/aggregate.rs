//! Groups strongly coupled unknowns.

use super::strength::Couplings;
use crate::kernel::{Buffer, Engine, buffer, checkpoint_at, zeroed_buffer};

/// The first pass goes through up to this many runs of rows side by side. Their number does not
/// depend on the threads, so neither do the aggregates.
const MOST_RUNS: usize = 16;
/// Aggregates are less compact where two runs meet, so a run has at least this many rows.
const SHORTEST_RUN: usize = 50_000;

/// The aggregate of an unknown that is left to the smoother.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone)]
pub(super) struct Aggregates {
    /// Each unknown's aggregate, or `NONE`.
    pub of: Buffer<u32>,
    pub count: usize,
}

/// The unknowns of each aggregate, back to back.
pub(super) struct Members {
    pub starts: Buffer<usize>,
    unknowns: Buffer<u32>,
}

impl Members {
    #[inline]
    pub fn of(&self, aggregate: usize) -> impl Iterator<Item = usize> {
        let unknowns = &self.unknowns[self.starts[aggregate]..self.starts[aggregate + 1]];
        unknowns.iter().map(|&i| i as usize)
    }
}

impl Aggregates {
    pub fn new(engine: &mut Engine, a: Couplings<'_>) -> Self {
        let n = a.rows.count();
        let run = n.div_ceil(1 << (n / SHORTEST_RUN).clamp(1, MOST_RUNS).ilog2());
        let mut cores = buffer(n);
        cores.resize(n, NONE);
        let runs = (0..).step_by(run).zip(cores.chunks_mut(run)).collect();
        let founded = engine.map(runs, |(first, cores)| found_within(a, first, cores));
        let mut count = 0;
        for (cores, (founded, _)) in cores.chunks_mut(run).zip(&founded) {
            // `NONE` stays what it is.
            cores
                .iter_mut()
                .for_each(|core| *core = core.saturating_add(count));
            count += founded;
        }
        let undecided = founded.iter().flat_map(|(_, undecided)| undecided);
        for (turn, &i) in undecided.enumerate() {
            checkpoint_at(turn);
            if cores[i] == NONE && try_founding(a, i, (0, &mut cores), count).is_ok() {
                count += 1;
            }
        }

        // The others join the aggregate of their strongest neighbour that has one.
        let (mut of, cores) = (cores.clone(), &*cores);
        let piece = run.div_ceil(engine.threads());
        let pieces = (0..).step_by(piece).zip(of.chunks_mut(piece)).collect();
        engine.map(pieces, |(first, of): (usize, &mut [u32])| {
            let others = (first..).zip(of).filter(|(_, of)| **of == NONE);
            for (turn, (i, of)) in others.enumerate() {
                checkpoint_at(turn);
                let survey = a.survey(i, |j| cores[j] != NONE);
                *of = survey.marked.map_or(NONE, |j| cores[j]);
            }
        });
        Self {
            of,
            count: count as usize,
        }
    }

    pub fn members(&self) -> Members {
        // A counting sort, in which the unknowns without an aggregate come last.
        let keys = self.of.iter().map(|&of| self.count.min(of as usize));
        let mut starts: Buffer<usize> = zeroed_buffer(self.count + 3);
        keys.clone().for_each(|key| starts[key + 2] += 1);
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut unknowns: Buffer<u32> = zeroed_buffer(self.of.len());
        for (i, key) in (0..).zip(keys) {
            checkpoint_at(i as usize);
            unknowns[starts[key + 1]] = i;
            starts[key + 1] += 1;
        }
        starts.truncate(self.count + 1);
        Members { starts, unknowns }
    }

    /// The field of each aggregate, given those of the unknowns.
    pub fn fields(&self, fine: &[u8]) -> Buffer<u8> {
        let mut fields = zeroed_buffer(if fine.is_empty() { 0 } else { self.count });
        for (&aggregate, &field) in self.of.iter().zip(fine).filter(|(of, _)| **of != NONE) {
            fields[aggregate as usize] = field;
        }
        fields
    }
}

/// Founds aggregates, numbered from 0, among the unknowns from `first` on that `cores` has.
/// Returns their count, and the unknowns that have to wait for those of other runs.
fn found_within(a: Couplings<'_>, first: usize, cores: &mut [u32]) -> (u32, Buffer<usize>) {
    let (mut count, mut undecided) = (0, buffer(0));
    let own = first..first + cores.len();
    for i in own.clone() {
        checkpoint_at(i);
        if cores[i - first] == NONE {
            match try_founding(a, i, (first, cores), count) {
                Ok(()) => count += 1,
                Err(obstacle) if !own.contains(&obstacle) => undecided.push(i),
                Err(_) => {}
            }
        }
    }
    (count, undecided)
}

/// Makes `i` and its strong neighbours aggregate `number`, if it has any and they are all free
/// and in `cores`, which starts at unknown `first`. Otherwise returns the unknown in the way.
#[inline(always)]
fn try_founding(
    a: Couplings<'_>,
    i: usize,
    (first, cores): (usize, &mut [u32]),
    number: u32,
) -> Result<(), usize> {
    let survey = a.survey(i, |j| cores.get(j.wrapping_sub(first)) != Some(&NONE));
    if survey.marked.is_some() || survey.threshold.is_infinite() {
        return Err(survey.marked.unwrap_or(i));
    }
    cores[i - first] = number;
    a.strong(i, survey.threshold)
        .for_each(|(j, _)| cores[j - first] = number);
    Ok(())
}
