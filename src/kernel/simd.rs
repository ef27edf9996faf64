//! A SIMD register of eight doubles, implemented for each instruction set.

use super::{GROUP, LANES, array};

/// Prefetches the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The few operations that a SELL product needs.
///
/// # Safety
///
/// Every method needs a processor that supports the implementation's instruction set, and pointers
/// that are valid for the eight elements it touches. Pointers need no alignment beyond their
/// type's.
pub(crate) trait Simd: Copy {
    unsafe fn new(lanes: [f64; LANES]) -> Self;
    unsafe fn lanes(self) -> [f64; LANES];
    unsafe fn add(self, other: Self) -> Self;
    /// `self + a * b`, rounded twice, as a processor without FMA would.
    unsafe fn add_product(self, a: Self, b: Self) -> Self;

    #[inline(always)]
    unsafe fn load(from: *const f64) -> Self {
        // SAFETY: the trait's contract.
        unsafe { Self::new(from.cast::<[f64; LANES]>().read()) }
    }

    #[inline(always)]
    unsafe fn widen(lanes: &[f32; LANES]) -> Self {
        // SAFETY: the trait's contract.
        unsafe { Self::new(array::from_fn(|lane| f64::from(lanes[lane]))) }
    }

    #[inline(always)]
    unsafe fn group([a, b, c, d]: &[[f64; LANES]; GROUP]) -> [Self; GROUP] {
        // SAFETY: the trait's contract.
        unsafe { [Self::new(*a), Self::new(*b), Self::new(*c), Self::new(*d)] }
    }

    /// Eight scalar loads, which beat the gather instruction on the processors measured.
    #[inline(always)]
    unsafe fn gather(from: *const f64, at: [usize; LANES]) -> Self {
        // SAFETY: the trait's contract.
        unsafe { Self::new(array::from_fn(|lane| *from.add(at[lane]))) }
    }
}

/// The register of the build's own target.
#[cfg(not(all(target_arch = "aarch64", target_feature = "neon")))]
#[derive(Clone, Copy)]
pub(super) struct Portable([f64; LANES]);

#[cfg(not(all(target_arch = "aarch64", target_feature = "neon")))]
impl Simd for Portable {
    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(array::from_fn(|lane| self.0[lane] + other.0[lane]))
    }

    #[inline(always)]
    unsafe fn new(lanes: [f64; LANES]) -> Self {
        Self(lanes)
    }

    #[inline(always)]
    unsafe fn lanes(self) -> [f64; LANES] {
        self.0
    }

    #[inline(always)]
    unsafe fn add_product(self, a: Self, b: Self) -> Self {
        Self(array::from_fn(|lane| self.0[lane] + a.0[lane] * b.0[lane]))
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(super) use neon::Neon as Portable;

/// Left to itself, the compiler keeps the gathered products of i-nodes scalar.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon {
    use std::{arch::aarch64::*, mem::transmute};

    use super::{LANES, Simd, array};

    #[derive(Clone, Copy)]
    pub struct Neon([float64x2_t; 4]);

    impl Simd for Neon {
        #[inline(always)]
        unsafe fn add(self, other: Self) -> Self {
            // SAFETY: the build's target has NEON.
            Self(array::from_fn(|k| unsafe {
                vaddq_f64(self.0[k], other.0[k])
            }))
        }

        #[inline(always)]
        unsafe fn new(lanes: [f64; LANES]) -> Self {
            // SAFETY: both types are eight doubles.
            Self(unsafe { transmute::<[f64; LANES], [float64x2_t; 4]>(lanes) })
        }

        #[inline(always)]
        unsafe fn lanes(self) -> [f64; LANES] {
            // SAFETY: both types are eight doubles.
            unsafe { transmute(self.0) }
        }

        #[inline(always)]
        unsafe fn add_product(self, a: Self, b: Self) -> Self {
            // SAFETY: the build's target has NEON.
            unsafe { self.add(Self(array::from_fn(|k| vmulq_f64(a.0[k], b.0[k])))) }
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::{arch::x86_64::*, mem::transmute};

    use super::{LANES, Simd};

    #[derive(Clone, Copy)]
    pub struct Avx2([__m256d; 2]);

    impl Simd for Avx2 {
        #[inline(always)]
        unsafe fn add(self, other: Self) -> Self {
            // SAFETY: the caller vouches for AVX2.
            unsafe {
                Self([
                    _mm256_add_pd(self.0[0], other.0[0]),
                    _mm256_add_pd(self.0[1], other.0[1]),
                ])
            }
        }

        #[inline(always)]
        unsafe fn widen(lanes: &[f32; LANES]) -> Self {
            // SAFETY: the caller vouches for AVX2, and the loads cover `lanes`.
            unsafe {
                let (low, high) = (
                    _mm_loadu_ps(lanes.as_ptr()),
                    _mm_loadu_ps(lanes.as_ptr().add(4)),
                );
                Self([_mm256_cvtps_pd(low), _mm256_cvtps_pd(high)])
            }
        }

        #[inline(always)]
        unsafe fn new(lanes: [f64; LANES]) -> Self {
            // SAFETY: both types are eight doubles.
            Self(unsafe { transmute::<[f64; LANES], [__m256d; 2]>(lanes) })
        }

        #[inline(always)]
        unsafe fn lanes(self) -> [f64; LANES] {
            // SAFETY: both types are eight doubles.
            unsafe { transmute(self.0) }
        }

        #[inline(always)]
        unsafe fn add_product(self, a: Self, b: Self) -> Self {
            // SAFETY: the caller vouches for AVX2.
            unsafe {
                Self([
                    _mm256_add_pd(self.0[0], _mm256_mul_pd(a.0[0], b.0[0])),
                    _mm256_add_pd(self.0[1], _mm256_mul_pd(a.0[1], b.0[1])),
                ])
            }
        }
    }

    #[derive(Clone, Copy)]
    pub struct Avx512(__m512d);

    impl Simd for Avx512 {
        #[inline(always)]
        unsafe fn add(self, other: Self) -> Self {
            // SAFETY: the caller vouches for AVX-512F.
            Self(unsafe { _mm512_add_pd(self.0, other.0) })
        }

        #[inline(always)]
        unsafe fn widen(lanes: &[f32; LANES]) -> Self {
            // SAFETY: the caller vouches for AVX-512F, and the load covers `lanes`.
            Self(unsafe { _mm512_cvtps_pd(_mm256_loadu_ps(lanes.as_ptr())) })
        }

        #[inline(always)]
        unsafe fn new(lanes: [f64; LANES]) -> Self {
            // SAFETY: both types are eight doubles.
            Self(unsafe { transmute::<[f64; LANES], __m512d>(lanes) })
        }

        #[inline(always)]
        unsafe fn lanes(self) -> [f64; LANES] {
            // SAFETY: both types are eight doubles.
            unsafe { transmute(self.0) }
        }

        #[inline(always)]
        unsafe fn add_product(self, a: Self, b: Self) -> Self {
            // SAFETY: the caller vouches for AVX-512F.
            Self(unsafe { _mm512_add_pd(self.0, _mm512_mul_pd(a.0, b.0)) })
        }
    }
}
