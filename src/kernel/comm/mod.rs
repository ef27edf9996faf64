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
    halo::{Extended, GhostRows, Halo},
    labels::Labels,
    partition::Partition,
};
use super::{
    Buffer, EarlyExit, attempt,
    set_up::{exit_after_rank_failure, sharing_memory},
    zeroed_buffer,
};

/// The most numbers in a sum that takes no memory.
pub(super) const MAX_SUMS: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Comm(Option<Arc<CommState>>);

struct CommState {
    transport: Box<dyn Transport>,
    /// How many set-ups are under way, one inside the other.
    depth: AtomicUsize,
    /// This rank's wish to stop, and the strongest of all as of the latest sum.
    stop_request: AtomicU8,
    agreed_stop_request: AtomicU8,
}

impl Comm {
    fn new(transport: impl Transport + 'static) -> Self {
        Self(Some(Arc::new(CommState {
            transport: Box::new(transport),
            depth: 0.into(),
            stop_request: 0.into(),
            agreed_stop_request: 0.into(),
        })))
    }

    pub const fn alone() -> &'static Self {
        &Self(None)
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |state| state.transport.size())
    }

    pub fn own(&self) -> usize {
        self.0.as_ref().map_or(0, |state| state.transport.rank())
    }

    /// The most threads that this rank should take beside those on the same machine.
    pub fn max_threads(&self) -> usize {
        self.0
            .as_ref()
            .map_or(usize::MAX, |state| state.transport.machine_share().threads)
    }

    #[inline]
    pub fn sum<const S: usize>(&self, values: [f64; S]) -> [f64; S] {
        self.sum_overlapped(values, None)
    }

    /// The same, with `work` done while the sums are on their way.
    #[inline]
    pub fn sum_overlapped<const S: usize>(
        &self,
        mut values: [f64; S],
        work: Option<&mut dyn FnMut()>,
    ) -> [f64; S] {
        const { assert!(S <= MAX_SUMS) };
        match (&self.0, work) {
            (Some(state), work) if S > 0 => state.sum(&mut values, work),
            (_, Some(work)) => work(),
            _ => {}
        }
        values
    }

    /// Replaces any number of `values` with their sums.
    pub fn sum_all(&self, values: &mut [f64]) {
        if let Some(state) = &self.0 {
            let own = values.to_vec();
            state.ready().sum(&own, values, None);
        }
    }

    /// NaN counts as infinity.
    pub fn max<const S: usize>(&self, mut values: [f64; S]) -> [f64; S] {
        if let Some(state) = &self.0 {
            let own = values.map(|value| value.min(f64::INFINITY));
            state.ready().max(&own, &mut values);
        }
        values
    }

    /// Refuses unless all ranks have the same value for each of these named arguments.
    #[inline]
    pub fn ensure_same(&self, arguments: &[(&str, &dyn fmt::Debug)]) -> Result<(), String> {
        (self.0.as_ref()).map_or(Ok(()), |state| state.ensure_same(arguments))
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

    /// Notes this rank's `stop_request` to stop, from 0 for none to 2, and returns the strongest that all
    /// know of. It travels with the next sum, and so costs no message.
    #[inline]
    pub fn poll(&self, stop_request: u8) -> u8 {
        self.0.as_ref().map_or(stop_request, |state| {
            state.stop_request.fetch_max(stop_request, Relaxed);
            state.agreed_stop_request.load(Relaxed)
        })
    }

    pub fn clear_stop_requests(&self) {
        if let Some(state) = &self.0 {
            state.stop_request.store(0, Relaxed);
            state.agreed_stop_request.store(0, Relaxed);
        }
    }

    /// Runs a set-up that any rank may leave early, by an error or as [`attempt`] has it. The others
    /// then leave it before they would next speak. Also returns the first rank that failed.
    pub fn attempt<T, E>(
        &self,
        set_up: impl FnOnce() -> Result<T, E>,
    ) -> (Result<Result<T, E>, EarlyExit>, Option<usize>) {
        let Some(state) = &self.0 else {
            return (attempt(set_up), None);
        };
        // A rank that has left an enclosing set-up must not seem to have left this one.
        state.ready();
        let outcome = {
            struct Inside<'s>(&'s AtomicUsize);
            impl Drop for Inside<'_> {
                fn drop(&mut self) {
                    self.0.fetch_sub(1, Relaxed);
                }
            }
            state.depth.fetch_add(1, Relaxed);
            let _inside = Inside(&state.depth);
            sharing_memory(state.transport.machine_share().ranks, || attempt(set_up))
        };
        let failed = match outcome {
            Err(EarlyExit::RankFailed(rank)) => Some(rank),
            _ => state.first_failed(!matches!(outcome, Ok(Ok(_)))),
        };
        (outcome, failed)
    }

    /// Inside a set-up, ends it here if another rank has left it.
    pub fn check_no_rank_failed(&self) {
        self.0.iter().for_each(|state| _ = state.ready());
    }

    /// The first rank that `has_failed`.
    pub fn first_failed(&self, has_failed: bool) -> Option<usize> {
        match &self.0 {
            Some(state) => {
                state.ready();
                state.first_failed(has_failed)
            }
            None => has_failed.then_some(0),
        }
    }

    /// Gives all ranks the few `bytes` of rank `root`.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        if let Some(state) = &self.0 {
            let mut len = (bytes.len() as u64).to_le_bytes();
            state.transport.broadcast(root, &mut len);
            bytes.resize(u64::from_le_bytes(len) as usize, 0);
            // Open MPI would take the address of an empty `Vec` for `MPI_IN_PLACE`.
            if !bytes.is_empty() {
                state.transport.broadcast(root, &mut bytes);
            }
        }
        bytes
    }

    /// Tells each rank its own of these numbers, and returns what each has told this one.
    pub fn tell_each(&self, sent: &[u64]) -> Vec<u64> {
        let mut received = sent.to_vec();
        self.0
            .iter()
            .for_each(|state| state.ready().all_to_all(sent, &mut received));
        received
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
        let Some(state) = &self.0 else {
            to.copy_from_slice(from);
            return work();
        };
        let (from, to) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
        state
            .ready()
            .exchange((sends, from), (receives, to), width * size_of::<T>(), work);
    }
}

impl CommState {
    /// The wire, once it is known that no rank has left the set-up under way.
    fn ready(&self) -> &dyn Transport {
        if self.depth.load(Relaxed) > 0
            && let Some(rank) = self.first_failed(false)
        {
            exit_after_rank_failure(rank);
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
        let (mut own, mut total, len) = ([0.0; MAX_SUMS + 1], [0.0; MAX_SUMS + 1], values.len());
        own[..len].copy_from_slice(values);
        own[len] = [0.0, 1.0, STRONGER][usize::from(self.stop_request.load(Relaxed))];
        self.ready().sum(&own[..=len], &mut total[..=len], work);
        values.copy_from_slice(&total[..len]);
        let agreed = u8::from(total[len] > 0.0) + u8::from(total[len] >= STRONGER);
        self.agreed_stop_request.store(agreed, Relaxed);
    }
}

impl fmt::Debug for Comm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.own(), self.count())
    }
}
