//! What must hold for any input: no panic, a one-line refusal or finite values, and a round trip.

use std::sync::Once;

use spgsolve::io::{self, Format, MatrixFile, ReadError};

pub fn check_matrix(bytes: &[u8]) {
    stay_on_this_thread();
    let without_rhs = |error| {
        check_refusal(&error);
        MatrixFile::from_reader_with(bytes, "A", None, false)
    };
    check_outcome(MatrixFile::from_reader(bytes, "A").or_else(without_rhs));
}

pub fn check_listing(bytes: &[u8], format: Format) {
    stay_on_this_thread();
    check_outcome(MatrixFile::from_reader_with(bytes, "A", Some(format), true));
}

/// A file that may hold a matrix and vectors, of the length that the seeds have.
pub fn check_arrays(bytes: &[u8]) {
    check_matrix(bytes);
    check_vectors(bytes, 4);
}

fn check_outcome(outcome: Result<MatrixFile, ReadError>) {
    let matrix = match outcome {
        Ok(file) => file.matrix,
        Err(error) => return check_refusal(&error),
    };
    assert!(matrix.data().iter().all(|value| value.is_finite()));
    // Millions of empty rows would only slow the search.
    if matrix.rows().max(matrix.cols()) <= 10_000 {
        let mut text = Vec::new();
        io::write_matrix(&mut text, &matrix).unwrap();
        assert_eq!(
            MatrixFile::from_reader(&text[..], "A").unwrap().matrix,
            matrix
        );
    }
}

pub fn check_vectors(bytes: &[u8], n: usize) {
    stay_on_this_thread();
    match io::read_bounds_from(bytes, "lower", n) {
        Ok(bounds) => assert!(bounds.len() == n && !bounds.iter().any(|value| value.is_nan())),
        Err(error) => check_refusal(&error),
    }
    let columns = match io::read_vectors_from(bytes, "b", n) {
        Ok(columns) => columns,
        Err(error) => return check_refusal(&error),
    };
    assert!(columns.rows() == n && columns.count() > 0);
    assert!(columns.values().iter().all(|value| value.is_finite()));
    let mut text = Vec::new();
    io::write_vectors(&mut text, &columns).unwrap();
    assert_eq!(io::read_vectors_from(&text[..], "b", n), Ok(columns));
}

fn check_refusal(error: &ReadError) {
    assert!(!error.is_io(), "{error}");
    assert!(!error.to_string().contains(char::is_control), "{error:?}");
}

/// Other threads would make the coverage of an input vary from run to run.
fn stay_on_this_thread() {
    static POOL: Once = Once::new();
    POOL.call_once(|| {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(1);
        builder.use_current_thread().build_global().unwrap();
    });
}
