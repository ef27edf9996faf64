//! Aggregates that reach across ranks, so that their quality does not depend on where the rows
//! were cut, or on how scattered their numbering is.

use super::strength::Strength;
use crate::kernel::{
    Buffer, Engine, Groups, Halo, Labels, Partition, buffer, checkpoint_at, collected,
    scalar::scrambled, zeroed_buffer,
};

/// A level is gathered onto fewer ranks until each has about so many rows. With fewer, its time is
/// all messages.
const LEAST_ROWS: usize = 1000;
const FREE: u64 = Labels::NONE;

/// Completes this rank's own `cores`, beside which the `waiting` unknowns could still found more.
pub(super) fn aggregates(
    engine: &mut Engine,
    strength: &Strength<'_>,
    halo: &Halo,
    (cores, count): (&[u32], usize),
    waiting: Buffer<u32>,
) -> Labels {
    // Until all are counted, a core goes by its founder's rank and its number there.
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

/// In each round, an unknown founds a core if its bid is the highest within two mutual couplings
/// (Luby). Returns the tag after the last one used.
fn form_cores(
    strength: &Strength<'_>,
    halo: &Halo,
    tags: &mut [u64],
    mut waiting: Buffer<u32>,
    mut next_tag: u64,
) -> u64 {
    // The unknowns that could become members.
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
