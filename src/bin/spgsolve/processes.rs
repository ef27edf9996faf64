//! The processes that `mpirun` has started. This file has all of the program's direct calls to MPI.
//! Only one rank prints: rank 0, or after an error the first rank that failed.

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
    traits::{Communicator, CommunicatorCollectives, Root},
};

static IS_PRINTER: AtomicBool = AtomicBool::new(true);

/// MPI is finalized when this is dropped.
pub struct MpiSession {
    #[cfg(feature = "mpi")]
    _universe: Option<Universe>,
}

impl MpiSession {
    /// Initializes MPI if a launcher has started several processes. For a single process that would
    /// only cost time.
    pub fn join() -> Self {
        let is_launched = launched().is_some();
        #[cfg(feature = "mpi")]
        {
            let started = is_launched.then(|| mpi::initialize_with_threading(Threading::Funneled));
            let _universe = started.flatten().map(|(universe, _)| universe);
            IS_PRINTER.store(world().is_none_or(|world| world.rank() == 0), Relaxed);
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

/// If a launcher has started several processes, the environment variable that says so, and their
/// number.
fn launched() -> Option<(&'static str, i32)> {
    let names = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
    let size = |name| Some((name, env::var(name).ok()?.parse().ok()?));
    names
        .into_iter()
        .find_map(size)
        .filter(|&(_, size)| size > 1)
}

/// Fails unless MPI has connected all of the launcher's processes, and they have the same
/// arguments.
pub fn ensure_consistent() -> Result<()> {
    #[cfg(feature = "mpi")]
    if let Some((world, (name, size))) = world().zip(launched()) {
        anyhow::ensure!(
            world.size() == size,
            "the launcher has started {size} processes, but MPI has joined {}; start them with the \
             mpirun of the MPI library that spgsolve was built with, or unset {name} for separate solves",
            world.size()
        );
        let own = format!("{:?}", Vec::from_iter(env::args_os().skip(1)));
        let first = from_first(&world, &own);
        return collective_result(match own == first {
            true => Ok(()),
            false => Err(anyhow::anyhow!(
                "the ranks were given different arguments: rank 0 has {first}, and rank {} has \
                 {own}; give all of them the same",
                world.rank()
            )),
        });
    }
    Ok(())
}

#[cfg(feature = "mpi")]
fn from_first(world: &SimpleCommunicator, own: &str) -> String {
    let (first, mut bytes, mut len) = (world.process_at_rank(0), Vec::from(own), own.len());
    first.broadcast_into(&mut len);
    bytes.resize(len, 0);
    first.broadcast_into(&mut bytes[..]);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The number of ranks on this machine, including this one. This is a collective call.
pub fn count_on_this_machine() -> usize {
    #[cfg(feature = "mpi")]
    if let Some(world) = world() {
        return world.split_shared(0).size() as usize;
    }
    1
}

/// The world communicator, or `None` for a single process.
#[cfg(feature = "mpi")]
pub fn world() -> Option<SimpleCommunicator> {
    is_initialized().then(SimpleCommunicator::world)
}

pub fn is_distributed() -> bool {
    #[cfg(feature = "mpi")]
    return world().is_some();
    #[cfg(not(feature = "mpi"))]
    false
}

/// The error for a command other than a solve under `mpirun`.
pub fn serial_command_error() -> anyhow::Error {
    anyhow::anyhow!("only a solve works across ranks; run this command without mpirun")
}

/// The largest `value` of any rank. This is a collective call.
pub fn max(value: i32) -> i32 {
    #[cfg(feature = "mpi")]
    if let Some(world) = world() {
        let mut largest = 0;
        world.all_reduce_into(&value, &mut largest, SystemOperation::max());
        return largest;
    }
    value
}

/// Whether this process prints and writes.
pub fn is_printer() -> bool {
    IS_PRINTER.load(Relaxed)
}

/// Returns an error on all ranks if any rank has one. The first rank that failed becomes the one
/// that prints. This is a collective call.
pub fn collective_result<T>(outcome: Result<T>) -> Result<T> {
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
            IS_PRINTER.store(first == world.rank(), Relaxed);
            return outcome.and(Err(anyhow::anyhow!("rank {first} has failed")));
        }
    }
    outcome
}
