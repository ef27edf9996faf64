//! A matrix whose rows are spread over the ranks of an MPI communicator.

use std::sync::Arc;

use mpi::traits::Communicator;

use super::{
    Index, Matrix,
    matrix::{Arrays, Sealed, StorageOrder},
};
use crate::{
    Error,
    kernel::{Comm, Halo, Partition},
    vocabulary::{collective_attempt, converted},
};

impl<'a> Matrix<'a> {
    /// Takes this rank's rows of a matrix that is spread over the ranks of `communicator`.
    ///
    /// Each rank has a contiguous range of whole rows, in the order of the ranks, and may have
    /// none. The rows are in CSR form, with global, 0-based columns. A [`Solver`](crate::Solver) of
    /// this matrix takes the same rows of b, x, the bounds and the hints, and reports on the whole
    /// system.
    ///
    /// All ranks must make this call and the solver's together, and get the same errors. Options that
    /// differ are refused, except for the threads, the kernel and the time limit.
    /// MPI must be running, and at least as `MPI_THREAD_FUNNELED` for more than one
    /// thread a rank. The matrix works on a duplicate of `communicator`.
    ///
    /// ```no_run
    /// use spgsolve::{Matrix, Options, Solver, mpi::traits::Communicator};
    ///
    /// let universe = spgsolve::mpi::initialize().unwrap();
    /// let world = universe.world();
    /// // One row of a diagonal matrix on each rank.
    /// let a = Matrix::from_local_rows(&world, &[0, 1], &[world.rank()], &[2.0])?;
    /// let mut x = [0.0];
    /// assert!(Solver::new(a, &Options::new())?.solve(&[1.0], &mut x)?.converged());
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`from_csr`](Self::from_csr), where the limit on the size holds for each rank, and if
    /// MPI is not running, takes no calls from this thread, or cannot duplicate the communicator.
    ///
    /// # Panics
    ///
    /// Without `MPI_THREAD_MULTIPLE`, if its solver is used on another thread than this one. And if
    /// a message fails on a communicator whose error handler returns.
    pub fn from_local_rows(
        communicator: &impl Communicator,
        row_starts: &'a [impl Index],
        columns: &[impl Index],
        values: &'a [f64],
    ) -> Result<Self, Error> {
        let comm = Self::comm_of(communicator)?;
        collective_attempt(&comm, || {
            let partition = Partition::new(&comm, row_starts.len().saturating_sub(1));
            let (n, columns) = (partition.total(), Sealed::widen(columns)?);
            if let Some(position) = columns.iter().position(|&column| column >= n) {
                return Err(Error::InvalidShape(format!(
                    "on {comm:?}, the index at offset {position} is outside 0..{n}; the columns \
                     must be global and 0-based, and the ranks' rows must add up to as many"
                )));
            }
            let halo = Halo::new(partition, columns.iter().map(|&column| column as u64));
            let local = |column| {
                halo.local(column as u64)
                    .map_or(u32::MAX, |local| local as u32)
            };
            let columns = converted(&columns, local)?;
            Self::from_local_parts(
                halo,
                (Sealed::widen(row_starts)?, columns.into(), values.into()),
            )
        })
    }

    pub(crate) fn comm_of(communicator: &impl Communicator) -> Result<Comm, Error> {
        Comm::of(communicator).map_err(Error::InvalidOption)
    }

    /// Takes arrays whose columns are local indices of the `halo`. It must be called inside an
    /// attempt.
    pub(crate) fn from_local_parts(halo: Halo, arrays: Arrays<'a>) -> Result<Self, Error> {
        let halo = (!halo.comm().is_alone()).then(|| Arc::new(halo));
        Self::with_halo(StorageOrder::ByRows, arrays, halo)
    }
}
