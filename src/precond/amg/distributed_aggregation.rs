//! Aggregation across ranks. Aggregates may span ranks, so their quality does not depend on the
//! partition or on the numbering of the rows.
//!
//! The remaining roots are chosen as a maximal independent set at distance two, with random
//! priorities. Source: Luby, "A simple parallel algorithm for the maximal independent set problem",
//! SIAM J. Comput. 15 (1986).

use super::strength::Strength;
use crate::kernel::{
    Buffer, Engine, Groups, Halo, Labels, Partition, buffer, checkpoint_at, collected,
    scalar::scrambled, zeroed_buffer,
};

/// A coarse level is gathered onto fewer ranks until each has about this many rows. With fewer
/// rows, messages would take all the time.
const LEAST_ROWS: usize = 1000;
const FREE: u64 = Labels::NONE;

/// Completes the aggregation, given the `cores` that lie within this rank and the `waiting`
/// unknowns that may still become roots.
pub(super) fn aggregates(
    engine: &mut Engine,
    strength: &Strength<'_>,
    halo: &Halo,
    (cores, count): (&[u32], usize),
    waiting: Buffer<u32>,
) -> Labels {
    // Until all cores are counted, each is identified by its root's rank and its number on that
    // rank.
    let own_tag = (halo.comm().own() as u64) << 32;
    let mut tags = engine.collect(halo.len(), 0, |i| match cores.get(i) {
        None | Some(&Groups::NONE) => FREE,
        Some(&core) => own_tag | u64::from(core),
    });
    let end = form_cores(strength, halo, &mut tags, waiting, own_tag + count as u64);
    attach_remaining(engine, strength, halo, &mut tags);
    let partition = Partition::new(halo.comm(), (end - own_tag) as usize);
    let globals = engine.collect(tags.len(), 0, |i| match tags[i] {
        FREE => FREE,
        tag => partition.of((tag >> 32) as usize).start + (tag & u64::from(u32::MAX)),
    });
    Labels::of_global(engine, partition.gathered(LEAST_ROWS), &globals)
}

/// In each round, an unknown becomes a root if it has the highest priority within two mutually
/// strong couplings. Returns the first unused tag.
fn form_cores(
    strength: &Strength<'_>,
    halo: &Halo,
    tags: &mut [u64],
    mut waiting: Buffer<u32>,
    mut next_tag: u64,
) -> u64 {
    // Marks the unknowns that could join one of the new cores.
    let mut is_exposed: Buffer<bool> = zeroed_buffer(halo.len());
    let mutual = |i: u32| strength.mutual(i as usize);
    for &i in waiting.iter().chain(&halo.sent) {
        is_exposed[i as usize] = true;
    }
    waiting
        .iter()
        .flat_map(|&i| mutual(i))
        .for_each(|j| is_exposed[j] = true);
    let mut exposed: Buffer<u32> = buffer(0);
    exposed.extend((0..halo.own as u32).filter(|&i| is_exposed[i as usize]));

    let [mut priorities, mut highest]: [Buffer<u64>; 2] =
        [(); 2].map(|()| zeroed_buffer(halo.len()));
    loop {
        halo.refresh(tags, 1);
        waiting.retain(|&i| {
            let may_be_root = tags[i as usize] == FREE && mutual(i).all(|j| tags[j] == FREE);
            priorities[i as usize] = if may_be_root {
                scrambled(halo.global(i as usize))
            } else {
                0
            };
            may_be_root
        });
        if !halo.comm().any(!waiting.is_empty()) {
            return next_tag;
        }
        halo.refresh(&mut priorities, 1);
        exposed.retain(|&i| {
            checkpoint_at(i as usize);
            let near = mutual(i)
                .map(|j| priorities[j])
                .fold(priorities[i as usize], u64::max);
            highest[i as usize] = if tags[i as usize] == FREE { near } else { 0 };
            highest[i as usize] != 0
        });
        halo.refresh(&mut highest, 1);
        for &i in &waiting {
            if mutual(i)
                .chain([i as usize])
                .all(|j| highest[j] <= priorities[i as usize])
            {
                (tags[i as usize], next_tag) = (next_tag, next_tag + 1);
            }
        }
        halo.refresh(tags, 1);
        let joined = collected(exposed.len(), |k| {
            let i = exposed[k];
            let root = mutual(i).find(|&j| priorities[j] == highest[i as usize]);
            root.map_or(tags[i as usize], |j| tags[j])
        });
        for (&i, tag) in exposed.iter().zip(joined) {
            if tags[i as usize] == FREE {
                tags[i as usize] = tag;
            }
        }
    }
}

fn attach_remaining(engine: &mut Engine, strength: &Strength<'_>, halo: &Halo, tags: &mut [u64]) {
    let attachments = engine.collect(halo.own, strength.rows.values.len() / 2, |i| {
        match tags[i] {
            FREE => strength.attachment(i, |j| tags[j] != FREE),
            _ => Groups::NONE,
        }
    });
    let mut unattached: Buffer<u32> = buffer(0);
    unattached.extend((0..halo.own as u32).filter(|&i| attachments[i as usize] != Groups::NONE));
    loop {
        let before = unattached.len();
        unattached.retain(|&i| {
            tags[i as usize] = tags[attachments[i as usize] as usize];
            tags[i as usize] == FREE
        });
        halo.refresh(tags, 1);
        if !halo.comm().any(unattached.len() < before) {
            return;
        }
    }
}
