//! The border with MPI.

use std::{
    mem::ManuallyDrop,
    thread::{self, ThreadId},
};

use mpi::{
    Threading,
    collective::SystemOperation,
    environment::{is_finalized, is_initialized, threading_support},
    request::{WaitGuard, scope},
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives, Destination, Root, Source},
};

use super::{
    Ranks,
    wire::{Link, Wire},
};
use crate::kernel::team::machine_cores;

/// MPI counts in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;

struct Mpi {
    /// A duplicate, so that no message of the caller's can meet one of these.
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    size: usize,
    fair_threads: usize,
    /// The only thread that may call MPI, unless all may.
    owner: Option<ThreadId>,
}

// SAFETY: a communicator is a handle, which is used only through `communicator` and `drop`. Those
// check that MPI allows calls from the current thread.
unsafe impl Send for Mpi {}
// SAFETY: as above.
unsafe impl Sync for Mpi {}

impl Ranks {
    /// None unless MPI is running.
    pub fn of(communicator: &impl Communicator) -> Option<Self> {
        if !is_initialized() || is_finalized() {
            return None;
        }
        if communicator.size() == 1 {
            return Some(Self::default());
        }
        let (level, communicator) = (threading_support(), communicator.duplicate());
        let neighbours = communicator.split_shared(0).size() as usize;
        Some(Self::new(Mpi {
            rank: communicator.rank() as usize,
            size: communicator.size() as usize,
            fair_threads: match level {
                Threading::Single => 1,
                _ => (machine_cores() / neighbours).max(1),
            },
            owner: (level != Threading::Multiple).then(|| thread::current().id()),
            communicator: ManuallyDrop::new(communicator),
        }))
    }
}

impl Mpi {
    fn may_call(&self) -> bool {
        self.owner
            .is_none_or(|owner| owner == thread::current().id())
    }

    fn communicator(&self) -> &SimpleCommunicator {
        assert!(
            self.may_call(),
            "without MPI_THREAD_MULTIPLE, a solver across ranks must stay on the thread that made its matrix"
        );
        &self.communicator
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if self.may_call() && !is_finalized() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}

impl Wire for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn fair_threads(&self) -> usize {
        self.fair_threads
    }

    fn sum(&self, own: &[f64], total: &mut [f64], work: Option<&mut dyn FnMut()>) {
        let (all, sum) = (self.communicator(), SystemOperation::sum());
        match work {
            None => all.all_reduce_into(own, total, sum),
            Some(work) => scope(|scope| {
                let _pending =
                    WaitGuard::from(all.immediate_all_reduce_into(scope, own, total, sum));
                work();
            }),
        }
    }

    fn max(&self, own: &[f64], most: &mut [f64]) {
        self.communicator()
            .all_reduce_into(own, most, SystemOperation::max());
    }

    fn all_to_all(&self, told: &[u64], heard: &mut [u64]) {
        self.communicator().all_to_all_into(told, heard);
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        self.communicator()
            .process_at_rank(root as i32)
            .broadcast_into(bytes);
    }

    fn exchange(
        &self,
        (sends, from): (&[Link], &[u8]),
        (receives, mut to): (&[Link], &mut [u8]),
        size: usize,
        work: &mut dyn FnMut(),
    ) {
        let process = |link: &Link| self.communicator().process_at_rank(link.rank as i32);
        // The guards wait also if `work` unwinds, since the others have begun their part.
        scope(|scope| {
            let mut pending = Vec::with_capacity(sends.len() + receives.len());
            for link in receives {
                let own = to
                    .split_off_mut(..link.items.len() * size)
                    .expect("the links fit the buffer");
                for piece in own.chunks_mut(LONGEST_MESSAGE) {
                    pending.push(WaitGuard::from(
                        process(link).immediate_receive_into(scope, piece),
                    ));
                }
            }
            for link in sends {
                for piece in
                    from[link.items.start * size..link.items.end * size].chunks(LONGEST_MESSAGE)
                {
                    pending.push(WaitGuard::from(process(link).immediate_send(scope, piece)));
                }
            }
            work();
        });
    }
}
