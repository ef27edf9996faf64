//! The matrices of faer and nalgebra-sparse as A.
#![cfg(any(feature = "faer", feature = "nalgebra"))]

use spgsolve::{Error, IntoSystem, Options, Solver};

// [4 1 0; 1 3 1; 0 1 2] has the same arrays by rows as by columns.
const STARTS: [usize; 4] = [0, 2, 5, 7];
const INDICES: [usize; 7] = [0, 1, 0, 1, 2, 1, 2];
const VALUES: [f64; 7] = [4.0, 1.0, 1.0, 3.0, 1.0, 1.0, 2.0];
/// By rows entry (0, 1) is 9, and by columns entry (1, 0).
const LOPSIDED: [f64; 7] = [40.0, 9.0, 1.0, 30.0, 1.0, 1.0, 20.0];

#[track_caller]
fn assert_solves<'a>(a: impl IntoSystem<'a>) {
    let solution = spgsolve::solve(a, &[6.0, 10.0, 8.0]).unwrap();
    assert_eq!(solution.report.nnz, 7);
    for (x, expected) in solution.x.iter().zip([1.0, 2.0, 3.0]) {
        assert!((x - expected).abs() < 1e-7, "{:?}", solution.x);
    }
}

/// Entry (0, 1), as the refusal of a lopsided matrix gives it.
#[track_caller]
fn upper_entry<'a>(a: impl IntoSystem<'a>) -> f64 {
    match Solver::new(a, &Options::new()) {
        Err(Error::NotSymmetric { row: 0, value, .. }) => value,
        Err(Error::NotSymmetric { mirrored, .. }) => mirrored,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_refuses_2_by_3<'a>(a: impl IntoSystem<'a>) {
    let text = Solver::new(a, &Options::new()).unwrap_err().to_string();
    assert!(text.contains("2 rows and 3 columns"), "{text}");
}

#[cfg(feature = "faer")]
mod from_faer {
    use faer::{
        prelude::{Reborrow, ReborrowMut},
        sparse::{SparseRowMat, SymbolicSparseRowMat},
    };

    use super::*;

    fn by_rows<I: faer::Index>(
        starts: &[usize],
        lengths: Option<&[usize]>,
        indices: &[usize],
        values: &[f64],
    ) -> SparseRowMat<I, f64> {
        let cast = |numbers: &[usize]| numbers.iter().map(|&i| I::truncate(i)).collect();
        let pattern = SymbolicSparseRowMat::new_unsorted_checked(
            starts.len() - 1,
            3,
            cast(starts),
            lengths.map(cast),
            cast(indices),
        );
        SparseRowMat::new(pattern, values.to_vec())
    }

    #[test]
    fn takes_matrices_and_views() {
        let mut a = by_rows::<usize>(&STARTS, None, &INDICES, &VALUES);
        assert_solves(&a);
        assert_solves(a.rb());
        assert_solves(&a.rb_mut());
        let mut a = by_rows::<u32>(&STARTS, None, &INDICES, &VALUES).into_transpose();
        assert_solves(&a);
        assert_solves(a.rb());
        assert_solves(&a.rb_mut());
    }

    #[test]
    fn takes_unsorted_entries() {
        let values = [1.0, 4.0, 1.0, 1.0, 3.0, 2.0, 1.0];
        let a = by_rows::<usize>(&STARTS, None, &[1, 0, 2, 0, 1, 2, 1], &values);
        assert_solves(&a);
        assert_solves(a.rb().transpose());
    }

    #[test]
    fn ignores_what_lies_in_gaps() {
        let nan = f64::NAN;
        let a = by_rows::<u32>(
            &[1, 4, 7, 10],
            Some(&[2, 3, 2]),
            &[0, 1, 0, 0, 0, 1, 2, 1, 2, 0],
            &[nan, 1.0, 4.0, nan, 1.0, 3.0, 1.0, 1.0, 2.0, nan],
        );
        assert_solves(&a);
        assert_solves(a.rb().transpose());
    }

    #[test]
    fn tells_rows_from_columns() {
        let a = by_rows::<usize>(&STARTS, None, &INDICES, &LOPSIDED);
        assert_eq!(upper_entry(&a), 9.0);
        assert_eq!(upper_entry(a.rb().transpose()), 1.0);
        let wide = by_rows::<usize>(&[0, 1, 2], None, &[0, 1], &[1.0; 2]);
        assert_refuses_2_by_3(&wide);
        assert_refuses_2_by_3(&wide.to_col_major().unwrap());
    }
}

#[cfg(feature = "nalgebra")]
mod from_nalgebra {
    use nalgebra_sparse::{CscMatrix, CsrMatrix};

    use super::*;

    fn by_rows(values: [f64; 7]) -> CsrMatrix<f64> {
        CsrMatrix::try_from_csr_data(3, 3, STARTS.into(), INDICES.into(), values.into()).unwrap()
    }

    #[test]
    fn takes_matrices() {
        assert_solves(&by_rows(VALUES));
        assert_solves(&by_rows(VALUES).transpose_as_csc());
    }

    #[test]
    fn tells_rows_from_columns() {
        assert_eq!(upper_entry(&by_rows(LOPSIDED)), 9.0);
        assert_eq!(upper_entry(&by_rows(LOPSIDED).transpose_as_csc()), 1.0);
        assert_refuses_2_by_3(&CsrMatrix::<f64>::zeros(2, 3));
        assert_refuses_2_by_3(&CscMatrix::<f64>::zeros(2, 3));
    }
}
