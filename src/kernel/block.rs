//! The stored values of a SELL matrix, in double or single precision.

use bytemuck::NoUninit;

use super::{Buffer, LANES, collected, simd::Simd};

/// One value from each row of a slice.
pub(crate) trait ValueBlock: NoUninit + Send + Sync {
    fn round(lanes: [f64; LANES]) -> Self;
    /// The value in this lane, modulo the number of lanes.
    fn lane(&self, lane: usize) -> f64;
    /// # Safety
    ///
    /// The processor must support the instruction set of `S`.
    unsafe fn load<S: Simd>(&self) -> S;
    /// Moves the precision from the type into a variant of [`Blocks`].
    fn erase(blocks: Buffer<Self>) -> Blocks;
}

/// A block in double precision.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Double([f64; LANES]);

/// A block in single precision, which halves a preconditioner's memory traffic. Products still run
/// in double precision, so a rounded matrix is exactly as linear and symmetric as any other.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Single([f32; LANES]);

// SAFETY: eight doubles fill its 64 bytes.
unsafe impl NoUninit for Double {}
// SAFETY: eight floats fill its 32 bytes.
unsafe impl NoUninit for Single {}

pub(crate) enum Blocks {
    Double(Buffer<Double>),
    Single(Buffer<Single>),
}

impl Blocks {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Double(blocks) => size_of_val(&**blocks),
            Self::Single(blocks) => size_of_val(&**blocks),
        }
    }

    pub fn rounded(&self) -> Self {
        match self {
            Self::Double(blocks) => {
                Self::Single(collected(blocks.len(), |k| Single::round(blocks[k].0)))
            }
            Self::Single(blocks) => Self::Single(collected(blocks.len(), |k| blocks[k])),
        }
    }
}

impl ValueBlock for Double {
    #[inline(always)]
    fn round(lanes: [f64; LANES]) -> Self {
        Self(lanes)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane % LANES]
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(&self) -> S {
        // SAFETY: the caller's contract.
        unsafe { S::new(self.0) }
    }

    fn erase(blocks: Buffer<Self>) -> Blocks {
        Blocks::Double(blocks)
    }
}

impl ValueBlock for Single {
    #[inline(always)]
    fn round(lanes: [f64; LANES]) -> Self {
        Self(std::array::from_fn(|lane| lanes[lane] as f32))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane % LANES].into()
    }

    #[inline(always)]
    unsafe fn load<S: Simd>(&self) -> S {
        // SAFETY: the caller's contract.
        unsafe { S::widen(&self.0) }
    }

    fn erase(blocks: Buffer<Self>) -> Blocks {
        Blocks::Single(blocks)
    }
}
