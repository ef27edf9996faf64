//! Binary files that hold arrays: MATLAB's, NumPy's and SciPy's, and PETSc's.

mod matlab;
pub(super) mod numbers;
mod numpy;
pub(super) mod petsc;

pub(super) mod selector;
mod sparse;

use selector::ArraySelector;

use super::contents::{Contents, Wanted};
use super::error::Result;
use super::stream::Decompressed;

#[derive(Clone, Copy)]
pub(super) enum Container {
    Matlab,
    Npy,
    Npz,
    Petsc,
}

impl Container {
    /// The kind of file that starts with `head`.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            _ if head.starts_with(numpy::NPY_MAGIC) => Some(Self::Npy),
            [b'P', b'K', 3, 4, ..] => Some(Self::Npz),
            _ if petsc::index_type(head).is_some() => Some(Self::Petsc),
            _ if matlab::starts(head) => Some(Self::Matlab),
            _ => None,
        }
    }

    /// Reads the array called `choice`, or else the only one that can be what is `wanted`.
    pub fn read(
        self,
        bytes: &mut Decompressed,
        wanted: Wanted,
        choice: Option<&str>,
    ) -> Result<Contents> {
        let mut selector = ArraySelector::new(wanted, choice);
        match self {
            Self::Matlab => matlab::read(bytes, &mut selector),
            Self::Npy => numpy::read_npy(bytes, &mut selector),
            Self::Npz => numpy::read_npz(bytes, &mut selector),
            Self::Petsc => petsc::read(bytes, &mut selector),
        }?;
        selector.into_contents()
    }
}
