//! The processes that share a system. On one machine there is one, and all of this does nothing.
//!
//! Every method that speaks to the others must be called by all of them, in the same order. So code
//! may branch around one only on what they have agreed.

// Only MPI makes a `Transport`, and only files need some of the messages.
#![cfg_attr(not(all(feature = "mpi", feature = "io")), allow(dead_code))]

mod halo;
mod labels;
#[cfg(feature = "mpi")]
mod mpi;
mod partition;
mod transport;

use std::{
    fmt,
    hash::{DefaultHasher, Hasher},
    sync::{
        Arc,
        atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed},
    },
};

use bytemuck::Pod;

use self::transport::Transport;
pub(crate) use self::{
    halo::{Extended, FarRows, Halo},
    labels::Labels,
    partition::Partition,
};
use super::{
    Buffer, Halt, attempt,
    set_up::{end_as_others_have, sharing_memory},
    zeroed_buffer,
};

/// The most numbers in a sum that takes no memory.
pub(super) const MOST_SUMS: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Comm(Option<Arc<Shared>>);

struct Shared {
    transport: Box<dyn Transport>,
    /// How many set-ups are under way, one inside the other.
    depth: AtomicUsize,
    /// This rank's wish to stop, and the strongest of all as of the latest sum.
    wish: AtomicU8,
    agreed_wish: AtomicU8,
}

impl Comm {
    fn new(transport: impl Transport + 'static) -> Self {
        Self(Some(Arc::new(Shared {
            transport: Box::new(transport),
            depth: 0.into(),
            wish: 0.into(),
            agreed_wish: 0.into(),
        })))
    }

    pub const fn alone() -> &'static Self {
        &Self(None)
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |shared| shared.transport.size())
    }

    pub fn own(&self) -> usize {
        self.0.as_ref().map_or(0, |shared| shared.transport.rank())
    }

    /// The most threads that this rank should take beside those on the same machine.
    pub fn fair_threads(&self) -> usize {
        self.0
            .as_ref()
            .map_or(usize::MAX, |shared| shared.transport.node().threads)
    }

    #[inline]
    pub fn sum<const S: usize>(&self, values: [f64; S]) -> [f64; S] {
        self.sum_behind(values, None)
    }

    /// The same, with `work` done while the sums are on their way.
    #[inline]
    pub fn sum_behind<const S: usize>(
        &self,
        mut values: [f64; S],
        work: Option<&mut dyn FnMut()>,
    ) -> [f64; S] {
        const { assert!(S <= MOST_SUMS) };
        match (&self.0, work) {
            (Some(shared), work) if S > 0 => shared.sum(&mut values, work),
            (_, Some(work)) => work(),
            _ => {}
        }
        values
    }

    /// Replaces any number of `values` with their sums.
    pub fn sum_all(&self, values: &mut [f64]) {
        if let Some(shared) = &self.0 {
            let own = values.to_vec();
            shared.ready().sum(&own, values, None);
        }
    }

    /// NaN counts as infinity.
    pub fn max<const S: usize>(&self, mut values: [f64; S]) -> [f64; S] {
        if let Some(shared) = &self.0 {
            let own = values.map(|value| value.min(f64::INFINITY));
            shared.ready().max(&own, &mut values);
        }
        values
    }

    /// Refuses unless all ranks have the same value for each of these named arguments.
    #[inline]
    pub fn ensure_same(&self, arguments: &[(&str, &dyn fmt::Debug)]) -> Result<(), String> {
        (self.0.as_ref()).map_or(Ok(()), |shared| shared.ensure_same(arguments))
    }

    pub fn total(&self, count: usize) -> usize {
        if self.is_alone() {
            count
        } else {
            self.sum([count as f64])[0] as usize
        }
    }

    pub fn any(&self, is_so: bool) -> bool {
        self.total(is_so.into()) > 0
    }

    /// Notes this rank's `wish` to stop, from 0 for none to 2, and returns the strongest that all
    /// know of. It travels with the next sum, and so costs no message.
    #[inline]
    pub fn poll(&self, wish: u8) -> u8 {
        self.0.as_ref().map_or(wish, |shared| {
            shared.wish.fetch_max(wish, Relaxed);
            shared.agreed_wish.load(Relaxed)
        })
    }

    pub fn forget_wishes(&self) {
        if let Some(shared) = &self.0 {
            shared.wish.store(0, Relaxed);
            shared.agreed_wish.store(0, Relaxed);
        }
    }

    /// Runs a set-up that any rank may leave early, by an error or as [`attempt`] has it. The others
    /// then leave it before they would next speak. Also returns the first rank that failed.
    pub fn attempt<T, E>(
        &self,
        set_up: impl FnOnce() -> Result<T, E>,
    ) -> (Result<Result<T, E>, Halt>, Option<usize>) {
        let Some(shared) = &self.0 else {
            return (attempt(set_up), None);
        };
        // A rank that has left an enclosing set-up must not seem to have left this one.
        shared.ready();
        let outcome = {
            struct Inside<'s>(&'s AtomicUsize);
            impl Drop for Inside<'_> {
                fn drop(&mut self) {
                    self.0.fetch_sub(1, Relaxed);
                }
            }
            shared.depth.fetch_add(1, Relaxed);
            let _inside = Inside(&shared.depth);
            sharing_memory(shared.transport.node().comm, || attempt(set_up))
        };
        let failed = match outcome {
            Err(Halt::Elsewhere(rank)) => Some(rank),
            _ => shared.first_failed(!matches!(outcome, Ok(Ok(_)))),
        };
        (outcome, failed)
    }

    /// Inside a set-up, ends it here if another rank has left it.
    pub fn check_no_rank_failed(&self) {
        self.0.iter().for_each(|shared| _ = shared.ready());
    }

    /// The first rank that `has_failed`.
    pub fn first_failed(&self, has_failed: bool) -> Option<usize> {
        match &self.0 {
            Some(shared) => {
                shared.ready();
                shared.first_failed(has_failed)
            }
            None => has_failed.then_some(0),
        }
    }

    /// Gives all ranks the few `bytes` of rank `root`.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        if let Some(shared) = &self.0 {
            let mut len = (bytes.len() as u64).to_le_bytes();
            shared.transport.broadcast(root, &mut len);
            bytes.resize(u64::from_le_bytes(len) as usize, 0);
            shared.transport.broadcast(root, &mut bytes);
        }
        bytes
    }

    /// Tells each rank its own of these numbers, and returns what each has told this one.
    pub fn tell_each(&self, told: &[u64]) -> Vec<u64> {
        let mut heard = told.to_vec();
        self.0
            .iter()
            .for_each(|shared| shared.ready().all_to_all(told, &mut heard));
        heard
    }

    /// Hands each rank in turn so many of the `items`. Returns what came, and from whom.
    pub fn deliver<T: Pod>(
        &self,
        counts: &[u64],
        items: &[T],
    ) -> (Buffer<T>, Vec<transport::Link>) {
        let (sends, receives) = (
            transport::links(counts),
            transport::links(&self.tell_each(counts)),
        );
        let mut received = zeroed_buffer(receives.last().map_or(0, |link| link.items.end));
        self.exchange((&sends, items), (&receives, &mut received), 1, &mut || {});
        (received, receives)
    }

    /// Shows the first rank the `items` of each in turn, in pieces. It must not be called in a set-up.
    pub fn funnel<T: Pod>(&self, items: &[T], mut take: impl FnMut(&[T])) {
        const PIECE: usize = 1 << 20;
        let link = |rank: usize, len: usize| {
            [transport::Link {
                rank,
                items: 0..len,
            }]
        };
        let lengths = self.tell_each(&vec![items.len() as u64; self.count()]);
        if self.own() > 0 {
            for piece in items.chunks(PIECE) {
                self.exchange(
                    (&link(0, piece.len()), piece),
                    (&[], &mut []),
                    1,
                    &mut || {},
                );
            }
            return;
        }
        take(items);
        let mut room: Buffer<T> = zeroed_buffer(PIECE);
        for (rank, &len) in lengths.iter().enumerate().skip(1) {
            for start in (0..len as usize).step_by(PIECE) {
                let piece = &mut room[..PIECE.min(len as usize - start)];
                self.exchange((&[], &[]), (&link(rank, piece.len()), piece), 1, &mut || {});
                take(piece);
            }
        }
    }

    /// Sends and receives items of this `width`, and does `work` meanwhile.
    pub fn exchange<T: Pod>(
        &self,
        (sends, from): (&[transport::Link], &[T]),
        (receives, to): (&[transport::Link], &mut [T]),
        width: usize,
        work: &mut dyn FnMut(),
    ) {
        let Some(shared) = &self.0 else {
            to.copy_from_slice(from);
            return work();
        };
        let (from, to) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
        shared
            .ready()
            .exchange((sends, from), (receives, to), width * size_of::<T>(), work);
    }
}

impl Shared {
    /// The wire, once it is known that no rank has left the set-up under way.
    fn ready(&self) -> &dyn Transport {
        if self.depth.load(Relaxed) > 0
            && let Some(rank) = self.first_failed(false)
        {
            end_as_others_have(rank);
        }
        &*self.transport
    }

    fn first_failed(&self, has_failed: bool) -> Option<usize> {
        let (size, mut most) = (self.transport.size(), [0.0]);
        let own = if has_failed {
            size - self.transport.rank()
        } else {
            0
        };
        self.transport.max(&[own as f64], &mut most);
        (most[0] > 0.0).then(|| size - most[0] as usize)
    }

    fn ensure_same(&self, arguments: &[(&str, &dyn fmt::Debug)]) -> Result<(), String> {
        // A double holds 53 bits of a hash, and the largest of the negatives gives the least.
        let signed_hashes = |(_, value): &(_, _)| {
            let mut hasher = DefaultHasher::new();
            hasher.write(format!("{value:?}").as_bytes());
            let hash = (hasher.finish() >> 11) as f64;
            [hash, -hash]
        };
        let own: Vec<_> = arguments.iter().flat_map(signed_hashes).collect();
        let mut most = own.clone();
        self.ready().max(&own, &mut most);
        match most.chunks(2).position(|ends| ends[0] != -ends[1]) {
            None => Ok(()),
            Some(k) => Err(format!(
                "the ranks were given different values for {}; give all of them the same",
                arguments[k].0
            )),
        }
    }

    fn sum(&self, values: &mut [f64], work: Option<&mut dyn FnMut()>) {
        /// More than there are ranks, so that the sum of the wishes tells the strongest.
        const STRONGER: f64 = (1_u64 << 32) as f64;
        let (mut own, mut total, len) = ([0.0; MOST_SUMS + 1], [0.0; MOST_SUMS + 1], values.len());
        own[..len].copy_from_slice(values);
        own[len] = [0.0, 1.0, STRONGER][usize::from(self.wish.load(Relaxed))];
        self.ready().sum(&own[..=len], &mut total[..=len], work);
        values.copy_from_slice(&total[..len]);
        let collective_result = u8::from(total[len] > 0.0) + u8::from(total[len] >= STRONGER);
        self.agreed_wish.store(collective_result, Relaxed);
    }
}

impl fmt::Debug for Comm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.own(), self.count())
    }
}
