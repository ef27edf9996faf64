//! The processes that `mpirun` has started. One of them speaks for all.

use std::{
    env,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use anyhow::Result;
#[cfg(feature = "mpi")]
use spgsolve::mpi::{
    self, Threading,
    collective::SystemOperation,
    environment::{Universe, is_initialized},
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives},
};

static SPEAKS: AtomicBool = AtomicBool::new(true);

/// MPI runs while this lives.
pub struct Job {
    #[cfg(feature = "mpi")]
    _universe: Option<Universe>,
}

impl Job {
    /// Starts MPI if a launcher has started several processes. On its own that would only cost time.
    pub fn join() -> Self {
        let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
        let size = sizes
            .into_iter()
            .find_map(|name| env::var(name).ok()?.parse::<usize>().ok());
        let is_launched = size.is_some_and(|size| size > 1);
        #[cfg(feature = "mpi")]
        {
            let started = is_launched.then(|| mpi::initialize_with_threading(Threading::Funneled));
            let _universe = started.flatten().map(|(universe, _)| universe);
            SPEAKS.store(world().is_none_or(|world| world.rank() == 0), Relaxed);
            Self { _universe }
        }
        #[cfg(not(feature = "mpi"))]
        {
            use std::io::Write;
            if is_launched {
                _ = writeln!(
                    std::io::stderr(),
                    "note: this build lacks the feature `mpi`, so each process works on its own"
                );
            }
            Self {}
        }
    }
}

/// None for a single process.
#[cfg(feature = "mpi")]
pub fn world() -> Option<SimpleCommunicator> {
    is_initialized().then(SimpleCommunicator::world)
}

pub fn is_shared() -> bool {
    #[cfg(feature = "mpi")]
    return world().is_some();
    #[cfg(not(feature = "mpi"))]
    false
}

/// Whether this process prints and writes.
pub fn speaks() -> bool {
    SPEAKS.load(Relaxed)
}

/// An error on all ranks, if any has one. The first of those gets to say it.
pub fn agreed<T>(outcome: Result<T>) -> Result<T> {
    #[cfg(feature = "mpi")]
    if let Some(world) = world() {
        let (own, mut first) = (
            if outcome.is_ok() {
                i32::MAX
            } else {
                world.rank()
            },
            0,
        );
        world.all_reduce_into(&own, &mut first, SystemOperation::min());
        if first < i32::MAX {
            SPEAKS.store(first == world.rank(), Relaxed);
            return outcome.and(Err(anyhow::anyhow!("rank {first} has failed")));
        }
    }
    outcome
}
