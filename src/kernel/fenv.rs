//! The floating-point environment: the library computes in the default one, whatever the host's is.
//!
//! A host may trap exceptions, round in another direction, or flush subnormal numbers to zero. The
//! solver relies on infinities and NaNs passing quietly, and x must keep its bits. So each entry into
//! the library sets the host's environment aside, and puts it back for the host's own functions and
//! on return. That includes the exception flags, so the host sees only those that it raised itself.

use std::cell::Cell;

thread_local! {
    /// The host's environment, while this thread runs the library's code.
    static HOST: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Keeps this thread in the default environment until it is dropped. It may be nested.
pub(crate) struct DefaultFenv {
    is_outermost: bool,
}

impl DefaultFenv {
    #[inline]
    pub fn enter() -> Self {
        let is_outermost = HOST.get().is_none();
        if is_outermost {
            save_host();
        }
        Self { is_outermost }
    }
}

impl Drop for DefaultFenv {
    #[inline]
    fn drop(&mut self) {
        if self.is_outermost {
            restore_host();
        }
    }
}

/// Runs the library's `work` in the default environment.
#[inline]
pub(crate) fn with_default_fenv<T>(work: impl FnOnce() -> T) -> T {
    let _fenv = DefaultFenv::enter();
    out_of_line(work)
}

/// Runs one of the host's functions in the host's environment. Any change that the function makes
/// to that environment is kept.
#[inline]
pub(crate) fn with_host_fenv<T>(work: impl FnOnce() -> T) -> T {
    struct Resume;
    impl Drop for Resume {
        #[inline]
        fn drop(&mut self) {
            save_host();
        }
    }
    let _resume = restore_host().then(|| Resume);
    out_of_line(work)
}

/// The compiler does not model the environment, and could move inlined arithmetic across a change
/// of it.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline]
fn save_host() {
    let host = registers::read();
    HOST.set(Some(host));
    // Writing the register costs more than reading it. The exception flags are left as they are, so
    // for most hosts no write is needed.
    let default = registers::DEFAULT | host & registers::FLAGS;
    if host != default {
        // SAFETY: these are the default controls, and flags that were just read.
        unsafe { registers::write(default) };
    }
}

/// Restores the host's environment, and returns whether one had been saved.
#[inline]
fn restore_host() -> bool {
    let Some(host) = HOST.take() else {
        return false;
    };
    if registers::read() != host {
        // SAFETY: it was read from this thread's registers.
        unsafe { registers::write(host) };
    }
    true
}

/// MXCSR. The library has no x87 instructions, so that unit's state does not matter.
#[cfg(all(target_arch = "x86_64", not(miri)))]
mod registers {
    use std::arch::asm;

    pub const DEFAULT: u64 = 0x1f80;
    pub const FLAGS: u64 = 0x3f;

    #[inline]
    pub fn read() -> u64 {
        let mut mxcsr = 0_u32;
        // SAFETY: it stores four bytes in `mxcsr`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mxcsr, options(nostack, preserves_flags)) };
        mxcsr.into()
    }

    /// # Safety
    ///
    /// No reserved bit may be set.
    #[inline]
    pub unsafe fn write(state: u64) {
        // SAFETY: the caller's contract.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &(state as u32), options(nostack)) };
    }
}

/// FPCR in the upper half, and FPSR in the lower.
#[cfg(all(target_arch = "aarch64", not(miri)))]
mod registers {
    use std::arch::asm;

    pub const DEFAULT: u64 = 0;
    pub const FLAGS: u64 = 0xffff_ffff;

    #[inline]
    pub fn read() -> u64 {
        let (fpcr, fpsr): (u64, u64);
        // SAFETY: any program may read these registers.
        unsafe {
            asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) fpcr, out(reg) fpsr, options(nostack));
        }
        fpcr << 32 | fpsr & FLAGS
    }

    /// # Safety
    ///
    /// No reserved bit may be set.
    #[inline]
    pub unsafe fn write(state: u64) {
        let (fpcr, fpsr) = (state >> 32, state & FLAGS);
        // SAFETY: the caller's contract.
        unsafe {
            asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) fpcr, in(reg) fpsr, options(nostack));
        }
    }
}

/// On other processors the host's environment stays in force.
#[cfg(any(miri, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod registers {
    pub const DEFAULT: u64 = 0;
    pub const FLAGS: u64 = 0;

    pub fn read() -> u64 {
        DEFAULT
    }

    pub unsafe fn write(_: u64) {}
}

#[cfg(all(test, not(miri), any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::{hint::black_box, panic};

    use super::*;

    /// Rounds towards zero, and flushes to zero.
    #[cfg(target_arch = "x86_64")]
    const UNUSUAL: u64 = registers::DEFAULT | 0xe040;
    #[cfg(target_arch = "aarch64")]
    const UNUSUAL: u64 = 0x1c0_0000 << 32;

    fn set(state: u64) {
        // SAFETY: the tests' states have no reserved bits.
        unsafe { registers::write(state) };
    }

    /// Whether 1/10 rounds up, and whether a subnormal number survives.
    fn behaviour() -> [bool; 2] {
        let (tenth, tiny) = (black_box(1.0_f64) / 10.0, black_box(1e-300_f64) * 1e-10);
        let bits = black_box([tenth, tiny]).map(f64::to_bits);
        [bits[0] == 0.1_f64.to_bits(), bits[1] != 0]
    }

    #[test]
    fn each_side_has_its_own_environment_at_any_depth() {
        set(UNUSUAL);
        with_default_fenv(|| {
            assert_eq!(with_default_fenv(behaviour), [true; 2]);
            assert_eq!(behaviour(), [true; 2]);
            with_host_fenv(|| {
                assert_eq!(with_default_fenv(behaviour), [true; 2]);
                assert_eq!(with_host_fenv(registers::read), UNUSUAL);
            });
            assert_eq!(behaviour(), [true; 2]);
        });
        assert_eq!(registers::read(), UNUSUAL);
        assert_eq!(behaviour(), [false; 2]);
        set(registers::DEFAULT);
    }

    #[test]
    fn a_change_by_the_host_lasts_even_if_it_then_panics() {
        set(registers::DEFAULT);
        let change = || {
            set(UNUSUAL | 1);
            panic::resume_unwind(Box::new(()))
        };
        with_default_fenv(|| {
            assert!(panic::catch_unwind(|| with_host_fenv(change)).is_err());
            assert_eq!(behaviour(), [true; 2]);
        });
        assert_eq!(registers::read(), UNUSUAL | 1);
        set(registers::DEFAULT);
    }
}
