//! The few messages that ranks need.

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

/// Those for so many items of each rank, back to back.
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
    /// The ranks on it, with this one.
    pub ranks: usize,
    /// The most threads that this one should take.
    pub threads: usize,
}

pub(super) trait Transport: Send + Sync + RefUnwindSafe + UnwindSafe {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn machine_share(&self) -> MachineShare;
    /// Every rank gets the same bits. With `work` to do meanwhile, it does not block before that.
    fn sum(&self, own: &[f64], total: &mut [f64], work: Option<&mut dyn FnMut()>);
    fn max(&self, own: &[f64], most: &mut [f64]);
    fn all_to_all(&self, sent: &[u64], received: &mut [u64]);
    fn broadcast(&self, root: usize, bytes: &mut [u8]);
    /// An item has `size` bytes, and each side's links lie back to back.
    fn exchange(
        &self,
        sends: (&[Link], &[u8]),
        receives: (&[Link], &mut [u8]),
        size: usize,
        work: &mut dyn FnMut(),
    );
}
