//! Groups strongly coupled unknowns into aggregates, in two phases.
//!
//! 1. A *root* and all neighbours with which it has a mutually strong coupling form the *core* of
//!    an aggregate, provided that none of them belongs to a core yet.
//! 2. Every other unknown follows its strongest couplings until it reaches a core, and joins it.
//!
//! So no aggregate holds two clusters that only a weak coupling joins. Neither the coarse level nor
//! the smoother could reduce an error that differs between such clusters. This is why rough
//! coefficients and stretched cells do no harm.

use std::hint::select_unpredictable;

use super::{distributed_aggregation, strength::Strength};
use crate::kernel::{Buffer, Engine, Groups, Labels, buffer, checkpoint_at};

/// Cores are formed in parallel in up to this many runs of consecutive rows. The number does not
/// depend on the threads, so neither do the aggregates.
const MOST_RUNS: usize = 64;
/// Aggregates are less compact where two runs meet, so a run has at least this many rows.
const SHORTEST_RUN: usize = 50_000;

const NONE: u32 = Groups::NONE;

/// Returns each unknown's aggregate. An unknown without strong couplings has none, and is left to
/// the smoother.
pub(super) fn aggregates(engine: &mut Engine, strength: &Strength<'_>) -> Labels {
    let Cores {
        of: cores,
        count,
        waiting,
    } = cores(engine, strength);
    if let Some(halo) = strength.rows.halo {
        return distributed_aggregation::aggregates(
            engine,
            strength,
            halo,
            (&cores, count),
            waiting,
        );
    }
    let (n, entries) = (cores.len(), strength.rows.values.len());
    let attachments = engine.collect(n, entries / 2, |i| match cores[i] {
        NONE => strength.attachment(i, |j| cores[j] != NONE),
        _ => i as u32,
    });
    // Each step of this path has a stronger coupling than the one before, so the path is short.
    let of = engine.collect(n, n, |i| {
        let mut ahead = attachments[i];
        while ahead != NONE && cores[ahead as usize] == NONE {
            ahead = attachments[ahead as usize];
        }
        cores.get(ahead as usize).copied().unwrap_or(NONE)
    });
    Labels {
        of,
        count,
        halo: None,
    }
}

struct Cores {
    of: Buffer<u32>,
    count: usize,
    /// The unknowns that may still become roots, but have a ghost among their mutually strong
    /// neighbours.
    waiting: Buffer<u32>,
}

fn cores(engine: &mut Engine, strength: &Strength<'_>) -> Cores {
    let n = strength.rows.count();
    let run = n
        .div_ceil(1 << (n / SHORTEST_RUN).clamp(1, MOST_RUNS).ilog2())
        .max(1);
    let mut cores = engine.collect(n, 0, |_| NONE);
    let runs = (0..).step_by(run).zip(cores.chunks_mut(run)).collect();
    let formed = engine.map(runs, |(first, cores)| {
        form_cores_within(strength, first, cores)
    });
    let mut count = 0;
    let runs = cores.chunks_mut(run).zip(&formed).map(|(cores, (own, _))| {
        count += own;
        (cores, count - own)
    });
    engine.map(runs.collect(), |(cores, before): (&mut [u32], u32)| {
        // The addition saturates, so `NONE` is preserved.
        cores
            .iter_mut()
            .for_each(|core| *core = core.saturating_add(before));
    });
    let mut waiting = buffer(0);
    let undecided = formed.iter().flat_map(|(_, undecided)| undecided);
    for (turn, &i) in undecided.enumerate() {
        checkpoint_at(turn);
        if cores[i] == NONE {
            match try_as_root(strength, i, (0, &mut cores), count) {
                Ok(()) => count += 1,
                Err(obstacle) => waiting.extend((obstacle >= n).then_some(i as u32)),
            }
        }
    }
    Cores {
        of: cores,
        count: count as usize,
        waiting,
    }
}

/// Forms cores, numbered from 0, within the run of unknowns that starts at `first`. Returns their
/// count, and the unknowns that cannot be decided without another run.
fn form_cores_within(
    strength: &Strength<'_>,
    first: usize,
    cores: &mut [u32],
) -> (u32, Buffer<usize>) {
    let (mut count, mut undecided) = (0, buffer(0));
    let own = first..first + cores.len();
    for i in own.clone() {
        checkpoint_at(i);
        if cores[i - first] == NONE {
            match try_as_root(strength, i, (first, cores), count) {
                Ok(()) => count += 1,
                Err(obstacle) if !own.contains(&obstacle) => undecided.push(i),
                Err(_) => {}
            }
        }
    }
    (count, undecided)
}

/// Makes `i` the root of core `number`, if it has mutually strong neighbours and they are all free
/// and within `cores`, which starts at unknown `first`. If the only obstacle is a neighbour outside
/// `cores`, the error is that neighbour. Otherwise the error is `i`.
#[inline(always)]
fn try_as_root(
    strength: &Strength<'_>,
    i: usize,
    (first, cores): (usize, &mut [u32]),
    number: u32,
) -> Result<(), usize> {
    // The loop does not branch on strength, which is unpredictable with rough coefficients.
    let (mut has_any, mut outside) = (false, i);
    for (j, is_mutual) in strength.neighbours(i) {
        let core = cores.get(j.wrapping_sub(first));
        has_any |= is_mutual;
        if is_mutual & (*core.unwrap_or(&NONE) != NONE) {
            return Err(i);
        }
        outside = select_unpredictable(is_mutual & core.is_none(), j, outside);
    }
    if !has_any || outside != i {
        return Err(outside);
    }
    cores[i - first] = number;
    strength.mutual(i).for_each(|j| cores[j - first] = number);
    Ok(())
}
