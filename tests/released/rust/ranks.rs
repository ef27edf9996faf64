//! What the feature `mpi` adds.

use spgsolve::{Error, Index, Matrix, mpi::traits::Communicator};

fn from_local_rows<'a>(
    communicator: &impl Communicator,
    row_starts: &'a [impl Index],
    columns: &[impl Index],
    values: &'a [f64],
) -> Result<Matrix<'a>, Error> {
    Matrix::from_local_rows(communicator, row_starts, columns, values)
}

#[cfg(feature = "io")]
mod shares {
    use std::{
        fmt::Debug,
        io::{self, Write},
        path::Path,
    };

    use spgsolve::io::{Columns, Format, ReadError, Shares};

    use super::{Communicator, Matrix};

    implements!(Shares: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Shares) -> usize = Shares::total_rows;

    fn from_paths<C: Communicator, P: AsRef<Path>>() {
        type Read = (Shares, Matrix<'static>, Option<Columns>);
        let _: fn(&C, P, Option<Format>, bool) -> Result<Read, ReadError> = Shares::read_matrix;
        let _: fn(&Shares, P, usize) -> Result<Columns, ReadError> = Shares::read_vectors;
        let _: fn(&Shares, P) -> Result<Vec<f64>, ReadError> = Shares::read_bounds;
    }

    fn to_writers<W: Write>() {
        let _: [fn(&Shares, W, &Columns) -> io::Result<()>; 3] = [
            Shares::write_vectors,
            Shares::write_vectors_csv,
            Shares::write_vectors_npy,
        ];
    }
}
