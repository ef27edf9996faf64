//! The halo of a rank: the entries of a distributed vector that it reads but other ranks own.
//!
//! Those entries are called ghosts. A rank numbers its own entries from 0, and the ghosts after
//! them. A vector that has both is called extended.

use std::ops::Deref;

use bytemuck::Pod;

use super::{
    Comm, Partition,
    transport::{Link, links},
};
use crate::kernel::{Buffer, buffer, collected, zeroed_buffer};

#[derive(Debug)]
pub(crate) struct Halo {
    pub partition: Partition,
    /// The global index of this rank's first entry.
    first: u64,
    /// The number of entries that this rank owns.
    pub own: usize,
    /// The global indices of the ghosts, ascending.
    pub ghosts: Buffer<u64>,
    receives: Vec<Link>,
    /// The local indices of the entries that other ranks read. `sends` says which go to which rank.
    pub sent: Buffer<u32>,
    sends: Vec<Link>,
}

/// An extended vector. Without ghosts, that is the vector itself.
pub(crate) enum Extended<'v, T> {
    Same(&'v [T]),
    Copy(Buffer<T>),
}

impl<T> Deref for Extended<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Same(own) => own,
            Self::Copy(all) => all,
        }
    }
}

impl Halo {
    /// The halo whose ghosts are those of the `wanted` global indices that this rank does not own.
    pub fn new(partition: Partition, wanted: impl Iterator<Item = u64>) -> Self {
        let (own, mut ghosts): (_, Buffer<u64>) = (partition.own(), buffer(0));
        ghosts.extend(wanted.filter(|number| !own.contains(number)));
        ghosts.sort_unstable();
        ghosts.dedup();
        ghosts.shrink_to_fit();
        let counts = partition.counts(ghosts.iter().copied());
        let (asked, sends) = partition.comm.all_to_all_v(&counts, &ghosts);
        Self {
            first: own.start,
            own: (own.end - own.start) as usize,
            ghosts,
            receives: links(&counts),
            sent: collected(asked.len(), |k| (asked[k] - own.start) as u32),
            sends,
            partition,
        }
    }

    pub fn comm(&self) -> &Comm {
        &self.partition.comm
    }

    /// The length of an extended vector.
    pub fn len(&self) -> usize {
        self.own + self.ghosts.len()
    }

    #[inline]
    pub fn global(&self, local: usize) -> u64 {
        match local.checked_sub(self.own) {
            None => self.first + local as u64,
            Some(ghost) => self.ghosts[ghost],
        }
    }

    /// The local index of a `global` one, or `None` if that is neither owned nor a ghost.
    #[inline]
    pub fn local(&self, global: u64) -> Option<usize> {
        match global.wrapping_sub(self.first) {
            local if local < self.own as u64 => Some(local as usize),
            _ => self
                .ghosts
                .binary_search(&global)
                .ok()
                .map(|ghost| self.own + ghost),
        }
    }

    /// Receives the `ghosts` of the vector with these `own` entries, and runs `work` meanwhile.
    /// Each entry has `width` elements, and `send_buffer` must have room for all that are sent.
    pub fn fetch_into<T: Pod>(
        &self,
        (own, width): (&[T], usize),
        send_buffer: &mut [T],
        ghosts: &mut [T],
        work: &mut dyn FnMut(),
    ) {
        if width == 1 {
            send_buffer
                .iter_mut()
                .zip(&self.sent)
                .for_each(|(place, &i)| *place = own[i as usize]);
        } else {
            for (place, &i) in send_buffer.chunks_mut(width).zip(&self.sent) {
                place.copy_from_slice(&own[i as usize * width..][..width]);
            }
        }
        self.comm().exchange(
            (&self.sends, send_buffer),
            (&self.receives, ghosts),
            width,
            work,
        );
    }

    /// The ghosts of the vector whose own entries are `entry(i)`.
    pub fn fetch<T: Pod>(&self, entry: impl Fn(usize) -> T) -> Buffer<T> {
        let send_buffer = collected(self.sent.len(), |k| entry(self.sent[k] as usize));
        let mut ghosts = zeroed_buffer(self.ghosts.len());
        self.comm().exchange(
            (&self.sends, &send_buffer),
            (&self.receives, &mut ghosts),
            1,
            &mut || {},
        );
        ghosts
    }

    /// Brings the ghosts of an `extended` vector up to date.
    pub fn refresh<T: Pod>(&self, extended: &mut [T], width: usize) {
        let (own, ghosts) = extended.split_at_mut(self.own * width);
        self.fetch_into(
            (own, width),
            &mut zeroed_buffer(self.sent.len() * width),
            ghosts,
            &mut || {},
        );
    }

    pub fn extend<T: Pod>(&self, own: &[T], width: usize) -> Buffer<T> {
        let mut all = zeroed_buffer(self.len() * width);
        all[..own.len()].copy_from_slice(own);
        self.refresh(&mut all, width);
        all
    }

    /// Adds the ghosts of an `extended` vector to their owners' entries, in the order of the ranks.
    /// `receive_buffer` has room for as many as [`fetch_into`](Self::fetch_into) sends.
    pub fn add_back_through(&self, extended: &mut [f64], width: usize, receive_buffer: &mut [f64]) {
        let (own, ghosts) = extended.split_at_mut(self.own * width);
        self.comm().exchange(
            (&self.receives, ghosts),
            (&self.sends, receive_buffer),
            width,
            &mut || {},
        );
        for (parts, &i) in receive_buffer.chunks(width).zip(&self.sent) {
            own[i as usize * width..]
                .iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum += part);
        }
    }

    pub fn add_back(&self, extended: &mut [f64], width: usize) {
        self.add_back_through(extended, width, &mut zeroed_buffer(self.sent.len() * width));
    }

    /// Sums each entry of an `extended` vector over its owner and all its ghost copies, and gives
    /// all of them the sum.
    pub fn share_sums(&self, extended: &mut [f64], width: usize, scratch: &mut [f64]) {
        self.add_back_through(extended, width, scratch);
        let (own, ghosts) = extended.split_at_mut(self.own * width);
        self.fetch_into((own, width), scratch, ghosts, &mut || {});
    }

    /// Fetches the matrix row of each ghost from its owner. `row(i)` gives local row i, with global
    /// columns.
    pub fn fetch_rows<I: Iterator<Item = (u64, f64)>>(
        &self,
        row: impl Fn(usize) -> I,
    ) -> GhostRows {
        let (mut entries, mut counts) = (buffer(0), vec![0; self.comm().count()]);
        for link in &self.sends {
            let before = entries.len();
            let rows = self.sent[link.items.clone()]
                .iter()
                .flat_map(|&i| row(i as usize));
            entries.extend(rows.map(|(column, value)| [column, value.to_bits()]));
            counts[link.rank] = (entries.len() - before) as u64;
        }
        let (lengths, mut end) = (self.fetch(|i| row(i).count()), 0);
        let starts = collected(lengths.len() + 1, |ghost| {
            let start = end;
            end += lengths.get(ghost).unwrap_or(&0);
            start
        });
        GhostRows {
            starts,
            entries: self.comm().all_to_all_v(&counts, &entries).0,
        }
    }
}

/// The matrix row of each ghost.
pub(crate) struct GhostRows {
    starts: Buffer<usize>,
    /// A global column, and the bits of a value.
    entries: Buffer<[u64; 2]>,
}

impl GhostRows {
    pub fn row(&self, ghost: usize) -> impl Iterator<Item = (u64, f64)> {
        let entries = self.entries[self.starts[ghost]..self.starts[ghost + 1]].iter();
        entries.map(|&[column, bits]| (column, f64::from_bits(bits)))
    }

    /// The entry in this `column`, or zero. The row's columns must ascend.
    pub fn get(&self, ghost: usize, column: u64) -> f64 {
        let row = &self.entries[self.starts[ghost]..self.starts[ghost + 1]];
        let place = row.binary_search_by_key(&column, |entry| entry[0]);
        place.map_or(0.0, |k| f64::from_bits(row[k][1]))
    }
}
