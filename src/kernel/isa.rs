//! The choice of vector instructions, made at run time.

use std::fmt;

use super::simd::{self, Simd};

/// An instruction set for the solver's loops. All give the same bits; they differ only in speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// The widest instruction set that this processor supports.
    #[default]
    Auto,
    /// The vector instructions of the build's target, such as SSE2 or NEON.
    Portable,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// x86-64 with AVX-512.
    Avx512,
}

impl Kernel {
    pub(crate) const ALL: [Self; 4] = [Self::Auto, Self::Avx512, Self::Avx2, Self::Portable];

    /// The instruction sets that this processor supports, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::ALL[1..].iter().copied().filter(|k| k.is_available())
    }

    /// The name that [`FromStr`](std::str::FromStr) takes and reports give.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    fn is_available(self) -> bool {
        match self {
            Self::Auto | Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_available()
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512vl")
            }
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Avx512 => false,
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// An instruction set that this processor is known to support.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Isa(Kernel);

impl Isa {
    /// The instruction set that `wanted` stands for, if this processor supports it.
    pub fn new(wanted: Kernel) -> Option<Self> {
        Kernel::available()
            .find(|&kernel| wanted == Kernel::Auto || wanted == kernel)
            .map(Self)
    }

    pub fn kernel(self) -> Kernel {
        self.0
    }

    /// Calls `body`, compiled for this instruction set. That affects only code inlined into `body`.
    #[inline(always)]
    pub fn run<R>(self, body: impl FnOnce() -> R) -> R {
        match self.0 {
            // SAFETY: `new` detected the features that the function enables.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512 => unsafe { with_avx512(body) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => unsafe { with_avx2(body) },
            _ => with_portable(body),
        }
    }

    /// Runs `task` with this instruction set's register type.
    ///
    /// # Safety
    ///
    /// The task's own contract must hold.
    #[inline(always)]
    pub(super) unsafe fn run_task<T: Task>(self, task: T) -> T::Output {
        // SAFETY: the caller's contract, and `new` detected the features that are enabled.
        unsafe {
            match self.0 {
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx512 => with_avx512(
                    #[inline(always)]
                    || task.run::<simd::Avx512>(),
                ),
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx2 => with_avx2(
                    #[inline(always)]
                    || task.run::<simd::Avx2>(),
                ),
                _ => with_portable(
                    #[inline(always)]
                    || task.run::<simd::Portable>(),
                ),
            }
        }
    }
}

/// A loop that is written once, generic over the register type of the instruction set.
pub(super) trait Task {
    type Output;

    /// # Safety
    ///
    /// The processor must support the instruction set of `S`. An implementation may require more.
    unsafe fn run<S: Simd>(self) -> Self::Output;
}

/// It is not inlined, so that the portable code stays out of the loops that dispatch to the others.
#[inline(never)]
fn with_portable<R>(body: impl FnOnce() -> R) -> R {
    body()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512vl")]
fn with_avx512<R>(body: impl FnOnce() -> R) -> R {
    body()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<R>(body: impl FnOnce() -> R) -> R {
    body()
}
