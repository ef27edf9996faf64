//! The [`Transport`] that calls MPI.
//!
//! It calls the C interface, because the `mpi` crate drops the return codes. Those matter when the
//! caller's communicator has `MPI_ERRORS_RETURN`, which its duplicate inherits.

use std::{
    ffi::c_int,
    ptr,
    thread::{self, ThreadId},
};

use mpi::{
    Threading,
    environment::{is_finalized, is_initialized, threading_support},
    ffi,
    traits::Communicator,
};

use super::{
    Comm,
    transport::{Link, MachineShare, Transport},
};
use crate::kernel::thread_pool::{CORE_SLOTS, fair_cores};

/// Longer messages are split, because MPI's counts have 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;
const TAG: c_int = 0;

/// Calls a function of MPI, and turns its return code into a `Result`.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        checked(stringify!($function), ffi::$function($($argument),*))
    };
}

fn checked(function: &str, code: c_int) -> Result<(), String> {
    match code {
        0 => Ok(()),
        _ => Err(format!("{function} failed: {}", error_text(code))),
    }
}

#[cold]
fn error_text(code: c_int) -> String {
    // SAFETY: the buffer has the length that MPI asks for.
    unsafe {
        let (mut text, mut len) = (vec![0_u8; ffi::MPI_MAX_ERROR_STRING as usize], 0);
        match ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut len) {
            0 => String::from_utf8_lossy(&text[..len as usize]).into_owned(),
            _ => format!("error {code}"),
        }
    }
}

/// Panics on a failed message, after which the ranks could not even agree on an error.
fn or_panic(outcome: Result<(), String>) {
    outcome.unwrap_or_else(|text| panic!("{text}"));
}

fn count<T>(items: &[T]) -> c_int {
    c_int::try_from(items.len()).expect("a message has fewer than 2³¹ items")
}

/// An MPI communicator that is freed when this is dropped.
struct OwnedComm {
    raw: ffi::MPI_Comm,
    /// The only thread that may call MPI, unless all may.
    owner: Option<ThreadId>,
}

// SAFETY: a communicator is a handle, which is used only through `get` and `drop`. Those check that
// MPI allows calls from the current thread.
unsafe impl Send for OwnedComm {}
// SAFETY: as above.
unsafe impl Sync for OwnedComm {}

impl OwnedComm {
    /// # Safety
    ///
    /// This thread may call MPI, and where `make` succeeds it has written a new communicator.
    unsafe fn new(
        make: impl FnOnce(&mut ffi::MPI_Comm) -> Result<(), String>,
    ) -> Result<Self, String> {
        // SAFETY: it is a constant.
        let mut raw = unsafe { ffi::RSMPI_COMM_NULL };
        make(&mut raw)?;
        let owner = (threading_support() != Threading::Multiple).then(|| thread::current().id());
        Ok(Self { raw, owner })
    }

    fn may_call(&self) -> bool {
        self.owner
            .is_none_or(|owner| owner == thread::current().id())
    }

    fn get(&self) -> ffi::MPI_Comm {
        assert!(
            self.may_call(),
            "without MPI_THREAD_MULTIPLE, a solver across ranks must stay on the thread that made its matrix"
        );
        self.raw
    }

    fn rank_and_size(&self) -> Result<(usize, usize), String> {
        let (mut rank, mut size) = (0, 0);
        // SAFETY: each writes one integer.
        unsafe {
            call!(MPI_Comm_rank(self.get(), &mut rank))?;
            call!(MPI_Comm_size(self.get(), &mut size))?;
        }
        Ok((rank as usize, size as usize))
    }

    fn all_reduce(&self, own: &[f64], all: &mut [f64], op: ffi::MPI_Op) -> Result<(), String> {
        assert_eq!(own.len(), all.len());
        let (from, to) = (own.as_ptr().cast(), all.as_mut_ptr().cast());
        // SAFETY: both buffers hold `own.len()` doubles.
        unsafe {
            call!(MPI_Allreduce(
                from,
                to,
                count(own),
                ffi::RSMPI_DOUBLE,
                op,
                self.get()
            ))
        }
    }

    /// Finds the ranks that are on this machine.
    fn machine_share(&self) -> Result<MachineShare, String> {
        // SAFETY: `get` has checked the thread, and the call makes a communicator.
        let neighbours = unsafe {
            let (all, kind) = (self.get(), ffi::RSMPI_COMM_TYPE_SHARED);
            Self::new(|new| call!(MPI_Comm_split_type(all, kind, 0, ffi::RSMPI_INFO_NULL, new)))?
        };
        let (_, ranks) = neighbours.rank_and_size()?;
        let cores = fair_cores(ranks, |own| {
            let mut users = [0.0; CORE_SLOTS];
            // SAFETY: it is a constant.
            let outcome = neighbours.all_reduce(own, &mut users, unsafe { ffi::RSMPI_SUM });
            outcome.map(|()| users)
        })?;
        let threads = match threading_support() {
            Threading::Single => 1,
            _ => cores,
        };
        Ok(MachineShare { ranks, threads })
    }
}

impl Drop for OwnedComm {
    fn drop(&mut self) {
        if self.may_call() && !is_finalized() {
            // SAFETY: the communicator is not used again. A failure only leaks it.
            _ = unsafe { call!(MPI_Comm_free(&mut self.raw)) };
        }
    }
}

/// Requests that are under way. They are waited for even during unwinding, because MPI still uses
/// their buffers.
struct Pending<R: AsMut<[ffi::MPI_Request]>>(R);

impl<R: AsMut<[ffi::MPI_Request]>> Pending<R> {
    /// Unlike `MPI_Waitall`, this leaves none pending after a failure.
    fn wait(&mut self) -> Result<(), String> {
        // SAFETY: each request is null or was started on this thread, and becomes null when it ends.
        let wait = |request| unsafe { call!(MPI_Wait(request, ffi::RSMPI_STATUS_IGNORE)) };
        let requests = self.0.as_mut().iter_mut().map(ptr::from_mut);
        requests.map(wait).fold(Ok(()), Result::and)
    }

    fn finish(mut self, work: &mut dyn FnMut()) -> Result<(), String> {
        work();
        self.wait()
    }
}

impl<R: AsMut<[ffi::MPI_Request]>> Drop for Pending<R> {
    fn drop(&mut self) {
        if thread::panicking() {
            _ = self.wait();
        }
    }
}

struct Mpi {
    /// A duplicate of the caller's communicator, so that the caller's messages cannot match ours.
    communicator: OwnedComm,
    rank: usize,
    size: usize,
    machine_share: MachineShare,
}

impl Comm {
    /// Duplicates `communicator`, or returns the reason why it cannot be used.
    pub fn of(communicator: &impl Communicator) -> Result<Self, String> {
        ensure_callable()?;
        if communicator.size() == 1 {
            return Ok(Self::default());
        }
        // SAFETY: the thread was checked, and the call makes a communicator.
        let communicator =
            unsafe { OwnedComm::new(|new| call!(MPI_Comm_dup(communicator.as_raw(), new))) }?;
        let (rank, size) = communicator.rank_and_size()?;
        Ok(Self::new(Mpi {
            rank,
            size,
            machine_share: communicator.machine_share()?,
            communicator,
        }))
    }
}

/// Returns an error unless MPI is running and accepts calls from this thread.
fn ensure_callable() -> Result<(), String> {
    if !is_initialized() || is_finalized() {
        return Err("MPI is not running; initialise it first, and finalise it last".into());
    }
    let mut is_main = 0;
    // SAFETY: any thread may ask this, and it writes one integer.
    unsafe { call!(MPI_Is_thread_main(&mut is_main)) }?;
    if is_main == 0 && threading_support() < Threading::Serialized {
        return Err(
            "this MPI takes calls only from the thread that initialised it; call from \
                    that thread, or ask for MPI_THREAD_SERIALIZED or MPI_THREAD_MULTIPLE"
                .into(),
        );
    }
    Ok(())
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn machine_share(&self) -> MachineShare {
        self.machine_share
    }

    fn sum(&self, own: &[f64], total: &mut [f64], work: Option<&mut dyn FnMut()>) {
        // SAFETY: they are constants.
        let (kind, sum, null) =
            unsafe { (ffi::RSMPI_DOUBLE, ffi::RSMPI_SUM, ffi::RSMPI_REQUEST_NULL) };
        let Some(work) = work else {
            return or_panic(self.communicator.all_reduce(own, total, sum));
        };
        assert_eq!(own.len(), total.len());
        let (from, to) = (own.as_ptr().cast(), total.as_mut_ptr().cast());
        let (all, mut request) = (self.communicator.get(), null);
        // SAFETY: both buffers hold `own.len()` doubles, and outlive the request.
        or_panic(unsafe {
            call!(MPI_Iallreduce(
                from,
                to,
                count(own),
                kind,
                sum,
                all,
                &mut request
            ))
        });
        or_panic(Pending([request]).finish(work));
    }

    fn max(&self, own: &[f64], most: &mut [f64]) {
        // SAFETY: it is a constant.
        let max = unsafe { ffi::RSMPI_MAX };
        or_panic(self.communicator.all_reduce(own, most, max));
    }

    fn all_to_all(&self, sent: &[u64], received: &mut [u64]) {
        assert!(sent.len() == self.size && received.len() == self.size);
        let (from, to) = (sent.as_ptr().cast(), received.as_mut_ptr().cast());
        // SAFETY: both buffers hold a number for each rank.
        or_panic(unsafe {
            let (kind, all) = (ffi::RSMPI_UINT64_T, self.communicator.get());
            call!(MPI_Alltoall(from, 1, kind, to, 1, kind, all))
        });
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let (len, all) = (count(bytes), self.communicator.get());
        let bytes = bytes.as_mut_ptr().cast();
        // SAFETY: the buffer holds `len` bytes.
        or_panic(unsafe {
            call!(MPI_Bcast(
                bytes,
                len,
                ffi::RSMPI_UINT8_T,
                root as c_int,
                all
            ))
        });
    }

    fn exchange(
        &self,
        (sends, from): (&[Link], &[u8]),
        (receives, mut to): (&[Link], &mut [u8]),
        size: usize,
        work: &mut dyn FnMut(),
    ) {
        // SAFETY: they are constants.
        let (kind, null) = unsafe { (ffi::RSMPI_UINT8_T, ffi::RSMPI_REQUEST_NULL) };
        let (all, mut request) = (self.communicator.get(), null);
        let mut pending = Pending(Vec::with_capacity(sends.len() + receives.len()));
        for link in receives {
            let own = to
                .split_off_mut(..link.items.len() * size)
                .expect("the links fit the buffer");
            for piece in own.chunks_mut(LONGEST_MESSAGE) {
                let (len, rank, to) = (count(piece), link.rank as c_int, piece.as_mut_ptr().cast());
                // SAFETY: the piece holds `len` bytes, and is left alone until the request ends.
                or_panic(unsafe { call!(MPI_Irecv(to, len, kind, rank, TAG, all, &mut request)) });
                pending.0.push(request);
            }
        }
        for link in sends {
            let own = &from[link.items.start * size..link.items.end * size];
            for piece in own.chunks(LONGEST_MESSAGE) {
                let (len, rank, from) = (count(piece), link.rank as c_int, piece.as_ptr().cast());
                // SAFETY: the piece holds `len` bytes, and outlives the request.
                or_panic(unsafe {
                    call!(MPI_Isend(from, len, kind, rank, TAG, all, &mut request))
                });
                pending.0.push(request);
            }
        }
        or_panic(pending.finish(work));
    }
}
