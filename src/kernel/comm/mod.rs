//! The communicator of the processes (ranks) that share a system. With one rank, every call is
//! local and sends nothing.
//!
//! Every method that communicates is collective: all ranks must call it, in the same order. So a
//! branch around such a call may depend only on values that are equal on all ranks.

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

/// The most numbers that one all-reduce can sum without allocating.
pub(super) const MAX_SUMS: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Comm(Option<Arc<CommState>>);

struct CommState {
    transport: Box<dyn Transport>,
    /// The nesting depth of the set-ups under way.
    depth: AtomicUsize,
    /// This rank's stop request, and the strongest request of any rank as of the latest all-reduce.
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

    /// The communicator of a single process, like `MPI_COMM_SELF`.
    pub const fn alone() -> &'static Self {
        &Self(None)
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// The number of ranks.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |state| state.transport.size())
    }

    /// This process's rank.
    pub fn own(&self) -> usize {
        self.0.as_ref().map_or(0, |state| state.transport.rank())
    }

    /// The most threads that this rank should use, given the other ranks on its machine.
    pub fn max_threads(&self) -> usize {
        self.0
            .as_ref()
            .map_or(usize::MAX, |state| state.transport.machine_share().threads)
    }

    #[inline]
    pub fn sum<const S: usize>(&self, values: [f64; S]) -> [f64; S] {
        self.sum_overlapped(values, None)
    }

    /// Like [`sum`](Self::sum), but runs `work` while the all-reduce is under way.
    #[inline]
    pub fn sum_overlapped<const S: usize>(
        &self,
        mut values: [f64; S],
        work: Option<&mut dyn FnMut()>,
    ) -> [f64; S] {
        assert!(S <= MAX_SUMS);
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

    /// The maximum of each value over all ranks. NaN counts as infinity.
    pub fn max<const S: usize>(&self, mut values: [f64; S]) -> [f64; S] {
        if let Some(state) = &self.0 {
            let own = values.map(|value| value.min(f64::INFINITY));
            state.ready().max(&own, &mut values);
        }
        values
    }

    /// Returns an error unless all ranks have the same value for each of these named arguments.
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

    /// Records this rank's `stop_request`, from 0 for none to 2 for the strongest, and returns the
    /// strongest request that all ranks know of. A request is sent with the next all-reduce, so it
    /// costs no extra message and all ranks stop at the same iteration.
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

    /// Runs a set-up that any rank may leave early, with an error or by unwinding to [`attempt`].
    /// The other ranks then leave it before their next communication. Also returns the lowest rank
    /// that failed.
    pub fn attempt<T, E>(
        &self,
        set_up: impl FnOnce() -> Result<T, E>,
    ) -> (Result<Result<T, E>, EarlyExit>, Option<usize>) {
        let Some(state) = &self.0 else {
            return (attempt(set_up), None);
        };
        // Check first for a failure in an enclosing set-up, so that it is not taken for one in this
        // set-up.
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

    /// Ends the current set-up, if there is one and another rank has failed in it.
    pub fn check_no_rank_failed(&self) {
        self.0.iter().for_each(|state| _ = state.ready());
    }

    /// The lowest rank on which `has_failed` is true.
    pub fn first_failed(&self, has_failed: bool) -> Option<usize> {
        match &self.0 {
            Some(state) => {
                state.ready();
                state.first_failed(has_failed)
            }
            None => has_failed.then_some(0),
        }
    }

    /// Sends the few `bytes` of rank `root` to all ranks.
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

    /// Sends `sent[r]` to rank r, and returns the number that each rank sent to this one.
    pub fn all_to_all(&self, sent: &[u64]) -> Vec<u64> {
        let mut received = sent.to_vec();
        self.0
            .iter()
            .for_each(|state| state.ready().all_to_all(sent, &mut received));
        received
    }

    /// Sends the next `counts[r]` of the `items` to each rank r, like `MPI_Alltoallv`. Returns the
    /// items received, and which of them came from which rank.
    pub fn all_to_all_v<T: Pod>(
        &self,
        counts: &[u64],
        items: &[T],
    ) -> (Buffer<T>, Vec<transport::Link>) {
        let (sends, receives) = (
            transport::links(counts),
            transport::links(&self.all_to_all(counts)),
        );
        let mut received = zeroed_buffer(receives.last().map_or(0, |link| link.items.end));
        self.exchange((&sends, items), (&receives, &mut received), 1, &mut || {});
        (received, receives)
    }

    /// On rank 0, calls `take` with the `items` of every rank, in order and in chunks. It must not
    /// be called inside a set-up.
    pub fn gather_in_chunks<T: Pod>(&self, items: &[T], mut take: impl FnMut(&[T])) {
        const PIECE: usize = 1 << 20;
        let link = |rank: usize, len: usize| {
            [transport::Link {
                rank,
                items: 0..len,
            }]
        };
        let lengths = self.all_to_all(&vec![items.len() as u64; self.count()]);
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

    /// Exchanges point-to-point messages whose items have `width` elements each, and runs `work`
    /// while they are under way.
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
    /// Returns the transport. Inside a set-up it first checks, collectively, that no rank has
    /// failed.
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
        // A double holds 53 bits of a hash. One maximum gives both extremes, as min h = −max(−h).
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
        /// The weight of a strong stop request. It exceeds the number of ranks, so the sum of the
        /// weights shows the strongest request.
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
