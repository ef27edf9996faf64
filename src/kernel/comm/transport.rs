//! The few communication primitives that the solver needs.

use std::{
    ops::Range,
    panic::{RefUnwindSafe, UnwindSafe},
};

/// Another rank, and the part of a buffer that goes to it or comes from it.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub rank: usize,
    pub items: Range<usize>,
}

/// The links for a buffer that holds `counts[r]` items for each rank r, back to back.
pub(super) fn links(counts: &[u64]) -> Vec<Link> {
    let mut end = 0;
    let used = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    used.map(|(rank, &count)| {
        end += count as usize;
        Link {
            rank,
            items: end - count as usize..end,
        }
    })
    .collect()
}

/// How this rank shares its machine.
#[derive(Clone, Copy)]
pub(super) struct MachineShare {
    /// The number of ranks on the machine, including this one.
    pub ranks: usize,
    /// The most threads that this rank should use.
    pub threads: usize,
}

pub(super) trait Transport: Send + Sync + RefUnwindSafe + UnwindSafe {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn machine_share(&self) -> MachineShare;
    /// An all-reduce that gives every rank the same bits. If `work` is given, it runs while the
    /// reduction is under way.
    fn sum(&self, own: &[f64], total: &mut [f64], work: Option<&mut dyn FnMut()>);
    fn max(&self, own: &[f64], most: &mut [f64]);
    fn all_to_all(&self, sent: &[u64], received: &mut [u64]);
    fn broadcast(&self, root: usize, bytes: &mut [u8]);
    /// Exchanges point-to-point messages, and runs `work` meanwhile. An item has `size` bytes, and
    /// the links of each buffer lie back to back.
    fn exchange(
        &self,
        sends: (&[Link], &[u8]),
        receives: (&[Link], &mut [u8]),
        size: usize,
        work: &mut dyn FnMut(),
    );
}
