//! Ctrl-C and the other signals that ask for a stop. They end the program at once, except while
//! there is a result to save. Then the first one only stops the solve, and a second ends it all.
//!
//! The handlers only set flags or exit, so the work polls [`requested`].

use std::{
    ffi::c_int,
    ops::ControlFlow,
    process::ExitCode,
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use signal_hook::{consts::*, flag, low_level};

/// A second one of these signals ends the program at once. Other signals may be repeated by the
/// system, so their repeats mean nothing.
const REPEATABLE: [c_int; 2] = [SIGINT, SIGTERM];

/// `timeout` and the like signal a process and then its group. Both count as one signal.
const DUPLICATES_WITHIN: Duration = Duration::from_millis(30);

static ANY_EXITS: AtomicBool = AtomicBool::new(true);
static SECOND_EXITS: AtomicBool = AtomicBool::new(false);
/// The latest signal that has not been acted on, or 0.
static PENDING: AtomicUsize = AtomicUsize::new(0);
static FIRST: OnceLock<c_int> = OnceLock::new();

pub fn install() -> anyhow::Result<()> {
    for signal in signals() {
        let code = code_of(signal).into();
        flag::register_conditional_shutdown(signal, code, &ANY_EXITS)?;
        if REPEATABLE.contains(&signal) {
            flag::register_conditional_shutdown(signal, code, &SECOND_EXITS)?;
        }
        flag::register_usize(signal, &PENDING, signal as usize)?;
    }
    // With any handler, a write beyond `ulimit -f` fails and the other outputs go on.
    #[cfg(unix)]
    flag::register(SIGXFSZ, std::sync::Arc::<AtomicBool>::default())?;
    Ok(())
}

/// The signals to handle. One that the parent has set to be ignored, as `nohup` does, stays
/// ignored. SIGINT is always handled, because shells ignore it for every background job whatever
/// the user wants.
#[cfg(unix)]
fn signals() -> Vec<c_int> {
    // If the mask is unknown, SIGHUP may have been set to be ignored, so it gets no handler.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let others = [SIGTERM, SIGHUP, SIGXCPU].into_iter();
    let heeded = others.filter(|signal| ignored & (1 << (signal - 1)) == 0);
    heeded.chain([SIGINT]).collect()
}

#[cfg(not(unix))]
fn signals() -> Vec<c_int> {
    REPEATABLE.into()
}

/// A mask whose lowest bit stands for signal 1.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

fn code_of(signal: c_int) -> u8 {
    128 + signal as u8
}

/// The first signal that came. Once this has seen it, a second one ends the program.
fn first() -> Option<c_int> {
    match PENDING.load(SeqCst) {
        0 => FIRST.get().copied(),
        signal => Some(*FIRST.get_or_init(|| {
            thread::sleep(DUPLICATES_WITHIN);
            PENDING.store(0, SeqCst);
            SECOND_EXITS.store(true, SeqCst);
            signal as c_int
        })),
    }
}

pub fn requested() -> bool {
    first().is_some()
}

/// [`requested`], in the form that the solver's callbacks return.
pub fn flow() -> ControlFlow<()> {
    if requested() {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

/// The exit code for a signal that any process has received: 128 plus its number. Under MPI this is
/// a collective call.
pub fn exit_code() -> Option<ExitCode> {
    let signal = crate::processes::max(first().unwrap_or(0));
    (signal != 0).then(|| code_of(signal).into())
}

/// While this lives, a first signal only sets [`requested`].
pub struct Deferred {
    any_exited: bool,
}

pub fn defer() -> Deferred {
    Deferred {
        any_exited: ANY_EXITS.swap(false, SeqCst),
    }
}

impl Drop for Deferred {
    fn drop(&mut self) {
        ANY_EXITS.store(self.any_exited, SeqCst);
    }
}

/// Runs `work` to its end. A signal that would have ended the program does so afterwards. `work`
/// must not call [`requested`].
pub fn postponed<T>(work: impl FnOnce() -> T) -> T {
    let any_exits = ANY_EXITS.swap(false, SeqCst);
    let second_exits = SECOND_EXITS.swap(false, SeqCst);
    let result = work();
    ANY_EXITS.store(any_exits, SeqCst);
    SECOND_EXITS.store(second_exits, SeqCst);
    let signal = PENDING.load(SeqCst) as c_int;
    if (any_exits && signal != 0) || (second_exits && REPEATABLE.contains(&signal)) {
        low_level::exit(code_of(signal).into());
    }
    result
}
