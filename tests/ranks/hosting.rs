//! The library respects how its host has set MPI up.

#![allow(unsafe_code)]

use std::{
    ffi::{c_int, c_void},
    panic::{self, AssertUnwindSafe},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use spgsolve::{
    Error, Matrix,
    mpi::{ffi, topology::SimpleCommunicator},
    problems,
};

use crate::{
    common::*,
    job::{Case, Job},
};

pub const CASES: &[Case] = &[
    ("another thread than the main one is refused", other_thread),
    ("return codes are checked", return_codes),
];

fn other_thread(_: &Job) {
    let make = || Matrix::from_local_rows(&SimpleCommunicator::world(), &[0], &[0; 0], &[]);
    let error = thread::spawn(make).join().unwrap().unwrap_err();
    assert!(error.to_string().contains("MPI_THREAD_MULTIPLE"), "{error}");
}

static FAILS: AtomicBool = AtomicBool::new(false);

/// This and the next take the place of MPI's own, by its profiling interface.
#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Comm_dup(old: ffi::MPI_Comm, new: *mut ffi::MPI_Comm) -> c_int {
    if FAILS.load(Relaxed) {
        return ffi::MPI_ERR_INTERN as c_int;
    }
    // SAFETY: the contract is the same.
    unsafe { ffi::PMPI_Comm_dup(old, new) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Allreduce(
    from: *const c_void,
    to: *mut c_void,
    count: c_int,
    kind: ffi::MPI_Datatype,
    op: ffi::MPI_Op,
    all: ffi::MPI_Comm,
) -> c_int {
    if FAILS.load(Relaxed) {
        return ffi::MPI_ERR_INTERN as c_int;
    }
    // SAFETY: the contract is the same.
    unsafe { ffi::PMPI_Allreduce(from, to, count, kind, op, all) }
}

fn return_codes(job: &Job) {
    // A single rank sends nothing.
    if job.size() == 1 {
        return;
    }
    let a = problems::poisson_2d(30).unwrap();
    let mut solver = job.solver(&a, &Options::new()).unwrap();
    let (b, mut x) = (vec![1.0; solver.dim()], vec![0.0; solver.dim()]);

    let abort = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    FAILS.store(true, Relaxed);
    let made = job.matrix(&a);
    let solved = panic::catch_unwind(AssertUnwindSafe(|| solver.solve(&b, &mut x)));
    FAILS.store(false, Relaxed);
    panic::set_hook(abort);

    assert!(
        matches!(made, Err(Error::InvalidOption(text)) if text.starts_with("MPI_Comm_dup failed"))
    );
    let text = solved.unwrap_err().downcast::<String>().unwrap();
    assert!(
        text.starts_with("MPI_Allreduce failed: MPI_ERR_INTERN"),
        "{text}"
    );
}
