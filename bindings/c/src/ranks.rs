//! A solver across the ranks of an MPI communicator. include/spgsolve_mpi.h describes it.

use std::{ffi::c_int, mem::ManuallyDrop};

use spgsolve::{
    Matrix,
    mpi::{
        Threading,
        environment::{is_finalized, is_initialized, threading_support},
        ffi,
        raw::{AsRaw, FromRaw},
        topology::SimpleCommunicator,
    },
};

use crate::{
    create::create,
    csr::{Arrays, Layout, whole_copy},
    options::Options,
    solver::Solver,
    status::{Failure, Status},
};

/// The communicator comes as its Fortran handle, which is an `int` in every MPI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_new_mpi_fortran(
    communicator: c_int,
    rows: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    options: *const Options,
    solver: *mut *mut Solver,
) -> Status {
    let matrix = |layout: Layout| {
        // SAFETY: the caller gives the handle of a communicator.
        let communicator = unsafe { borrow(communicator) }?;
        // SAFETY: the caller gives valid arrays.
        let given = unsafe {
            Arrays::new(
                (rows, i64::MAX as usize),
                (row_starts, columns, values),
                layout.base,
            )
        };
        // Empty arrays are refused on all ranks, so none is left waiting for one with a bad pointer.
        let (starts, columns, values) = match &given {
            Ok(given) => (&*given.starts, &*given.columns, given.values),
            Err(_) => Default::default(),
        };
        let matrix = Matrix::from_local_rows(&*communicator, starts, columns, values);
        let (matrix, count) = (matrix.and_then(Matrix::try_into_owned), values.len());
        let matrix = given.and_then(|_| Ok(matrix?))?;
        Ok((whole_copy(matrix, layout.triangle)?, count))
    };
    // SAFETY: the caller gives valid handles.
    unsafe { create(solver, options, matrix) }
}

/// The caller's communicator, which must not be freed.
///
/// # Safety
///
/// `handle` is that of a communicator, or of `MPI_COMM_NULL`.
unsafe fn borrow(handle: c_int) -> Result<ManuallyDrop<SimpleCommunicator>, Failure> {
    let refuse = |text: &str| Err(Failure::new(Status::SpgsolveInvalidOption, text));
    if !is_initialized() || is_finalized() {
        return refuse("MPI is not running; initialise it first, and finalise it last");
    }
    let mut is_main = 0;
    // SAFETY: any thread may ask this.
    let is_main = unsafe { ffi::MPI_Is_thread_main(&mut is_main) } == 0 && is_main != 0;
    if !is_main && threading_support() < Threading::Serialized {
        return refuse(
            "this MPI takes calls only from the thread that initialised it; call from that thread, \
             or ask for MPI_THREAD_SERIALIZED or MPI_THREAD_MULTIPLE",
        );
    }
    // SAFETY: MPI takes calls, and the handle is valid. `from_raw` gets a live intra-communicator that is
    // not predefined, and never frees it.
    unsafe {
        let (raw, mut is_inter) = (ffi::RSMPI_Comm_f2c(handle), 0);
        if raw == ffi::RSMPI_COMM_NULL
            || ffi::MPI_Comm_test_inter(raw, &mut is_inter) != 0
            || is_inter != 0
        {
            return refuse("the communicator is null or invalid, or joins two groups");
        }
        let predefined = [SimpleCommunicator::world(), SimpleCommunicator::self_comm()];
        let own = predefined.into_iter().find(|own| own.as_raw() == raw);
        Ok(ManuallyDrop::new(
            own.unwrap_or_else(|| SimpleCommunicator::from_raw(raw)),
        ))
    }
}
