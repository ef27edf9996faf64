//! A bucket priority queue of the nodes that are not yet eliminated.

use crate::kernel::{Buffer, collected, zeroed_buffer};

/// Each bucket is a circular doubly linked list with a sentinel head, so linking needs no branch.
pub(super) struct BucketQueue {
    /// The predecessor and successor of each node, followed by those of each head.
    links: Buffer<[u32; 2]>,
    first_head: usize,
    /// A bit for each bucket that may be non-empty. All words before `lowest` are zero.
    occupied: Buffer<u64>,
    lowest: usize,
}

impl BucketQueue {
    pub fn new(nodes: usize, buckets: usize) -> Self {
        Self {
            links: collected(nodes + buckets, |own| [own as u32; 2]),
            first_head: nodes,
            occupied: zeroed_buffer(buckets.div_ceil(64)),
            lowest: 0,
        }
    }

    #[inline]
    pub fn insert(&mut self, node: u32, bucket: usize) {
        let head = self.first_head + bucket;
        let next = std::mem::replace(&mut self.links[head][1], node);
        self.links[node as usize] = [head as u32, next];
        self.links[next as usize][0] = node;
        self.occupied[bucket / 64] |= 1 << (bucket % 64);
        self.lowest = self.lowest.min(bucket / 64);
    }

    /// Removing a node that was never inserted does nothing.
    #[inline]
    pub fn remove(&mut self, node: u32) {
        let [previous, next] = self.links[node as usize];
        self.links[previous as usize][1] = next;
        self.links[next as usize][0] = previous;
    }

    /// Removes and returns the node that was last inserted into the lowest bucket.
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        loop {
            let word = self.occupied.get_mut(self.lowest)?;
            if *word == 0 {
                self.lowest += 1;
                continue;
            }
            let head = self.first_head + 64 * self.lowest + word.trailing_zeros() as usize;
            let [_, next] = self.links[head];
            if next as usize != head {
                self.remove(next);
                return Some(next);
            }
            *word &= *word - 1;
        }
    }
}
