//! The connected components of a matrix's graph, by union-find.

use crate::kernel::{
    Buffer, CsrView, Engine, Labels, Partition, buffer, checkpoint_at, collected, zeroed_buffer,
};

/// Labels each row with its component. Under MPI, the process that has a component's first row owns
/// it.
pub(super) fn components(engine: &mut Engine, a: CsrView<'_>) -> Labels {
    let (of, count) = pieces(engine, a);
    let Some(halo) = a.halo else {
        return Labels {
            of,
            count,
            halo: None,
        };
    };
    // Each local component takes the least number among those that it touches, until none changes.
    let partition = Partition::new(a.comm(), count);
    let mut least = collected(count, |piece| partition.own().start + piece as u64);
    let mut contacts: Buffer<[u32; 2]> = buffer(0);
    for i in (0..a.count()).inspect(|&i| checkpoint_at(i)) {
        let far = a
            .entries(i)
            .filter(|&(j, value)| j >= a.count() && value != 0.0);
        contacts.extend(far.map(|(j, _)| [of[i], (j - a.count()) as u32]));
    }
    loop {
        let (ghosts, mut has_changed) = (halo.fetch(|i| least[of[i] as usize]), false);
        for &[piece, ghost] in &contacts {
            let (own, other) = (&mut least[piece as usize], ghosts[ghost as usize]);
            has_changed |= other < *own;
            *own = other.min(*own);
        }
        if !a.comm().any(has_changed) {
            break;
        }
    }
    Labels::of_global(
        engine,
        partition,
        &collected(a.count(), |i| least[of[i] as usize]),
    )
}

/// The components of the local diagonal block, numbered in the order of their first rows, and their
/// count.
fn pieces(engine: &mut Engine, a: CsrView<'_>) -> (Buffer<u32>, usize) {
    // Each row points to an earlier one of its component, or to itself.
    let mut links: Buffer<u32> = zeroed_buffer(a.count());
    let run = a
        .count()
        .div_ceil(engine.useful_threads(a.values.len()))
        .max(1);
    let runs = (0..).step_by(run).zip(links.chunks_mut(run)).collect();
    engine.map(runs, |(first, links)| link_within(a, first, links));

    let bridges = engine.map_rows(a.starts, |rows| {
        let mut bridges: Buffer<[u32; 2]> = buffer(0);
        for i in rows {
            checkpoint_at(i);
            for (j, value) in a.entries(i).take_while(|&(j, _)| j < i / run * run) {
                let bridge = [links[i], links[j]];
                if bridges.last() != Some(&bridge) && value != 0.0 {
                    bridges.push(bridge);
                }
            }
        }
        bridges
    });
    for (turn, bridge) in bridges.iter().flatten().enumerate() {
        checkpoint_at(turn);
        let [p, q] = bridge.map(|end| find_root(&mut links, end as usize));
        links[p.max(q)] = p.min(q) as u32;
    }

    let mut count = 0;
    for i in 0..links.len() {
        let link = links[i] as usize;
        links[i] = if link == i { count } else { links[link] };
        count += u32::from(link == i);
    }
    (links, count as usize)
}

/// Links each row of a run from `first` on to the earliest row that it reaches within that run.
fn link_within(a: CsrView<'_>, first: usize, links: &mut [u32]) {
    for own in 0..links.len() {
        checkpoint_at(own);
        let mut root = own as u32;
        links[own] = root;
        let earlier = a.entries(first + own).take_while(|&(j, _)| j < first + own);
        for (j, value) in earlier.skip_while(|&(j, _)| j < first) {
            if links[j - first] != root && value != 0.0 {
                let other = find_root(links, j - first) as u32;
                let (low, high) = (root.min(other), root.max(other));
                (links[high as usize], root) = (low, low);
            }
        }
        links[own] = root;
    }
    for own in 0..links.len() {
        let link = links[own] as usize;
        links[own] = if link == own {
            (first + own) as u32
        } else {
            links[link]
        };
    }
}

/// The root of `node`'s set, with path halving.
#[inline]
fn find_root(links: &mut [u32], mut node: usize) -> usize {
    while links[node] as usize != node {
        links[node] = links[links[node] as usize];
        node = links[node] as usize;
    }
    node
}
