//! The stored entries of a packed matrix, in double or single precision.

use bytemuck::NoUninit;

use super::{Buffer, LANES, collected, simd::Simd};

/// One entry from each row of a slice.
pub(crate) trait ValueBlock: NoUninit + Send + Sync {
    fn round(lanes: [f64; LANES]) -> Self;
    /// # Safety
    ///
    /// The processor must run the path of `S`.
    unsafe fn load<S: Simd>(&self) -> S;
    fn erase(blocks: Buffer<Self>) -> Blocks;
}

/// The entries as they are.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Double([f64; LANES]);

/// Half the memory traffic, for preconditioners. Products still run in double precision, so a
/// rounded matrix is as linear and as symmetric as any other.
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
    unsafe fn load<S: Simd>(&self) -> S {
        // SAFETY: the caller's contract.
        unsafe { S::widen(&self.0) }
    }

    fn erase(blocks: Buffer<Self>) -> Blocks {
        Blocks::Single(blocks)
    }
}
