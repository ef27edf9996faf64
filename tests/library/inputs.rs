//! The forms that A can take, and the ones that are refused.

use spgsolve::{Error, FnOperator, Matrix, Operator, PackedMatrix, problems, solve, sprs::CsMatI};

use crate::*;

#[test]
fn sprs_matrices_of_any_order_and_index_type_give_the_same_bits() {
    let (a, b) = (
        problems::diffusion_2d(9, 10.0, 1).unwrap(),
        random_vector(81, 1),
    );
    let x = solve(&a, &b).unwrap().x;
    let (wide, signed): (CsMatI<f64, usize>, CsMatI<f64, i32>) =
        (a.to_other_types(), a.to_other_types());
    assert_eq!(x, solve(&wide, &b).unwrap().x);
    let by_columns = signed.to_csc();
    assert_eq!(x, solve(&by_columns, &b).unwrap().x);
    assert_eq!(x, solve(by_columns, &b).unwrap().x);
    assert_eq!(x, solve(&a.view(), &b).unwrap().x);
    assert_eq!(x, solve(a, &b).unwrap().x);
}

#[test]
fn raw_arrays_may_be_unsorted_and_repeated() {
    let a = Matrix::from_csr(
        &[0_i64, 3, 5],
        &[1_i64, 0, 0, 1, 0],
        &[1.0, 1.5, 2.5, 3.0, 1.0],
    )
    .unwrap();
    assert_eq!((a.dim(), a.nnz()), (2, 4));
    let mut y = [0.0; 2];
    PackedMatrix::new(&a, &Options::new())
        .unwrap()
        .apply(&[1.0, 2.0], &mut y);
    assert_eq!(y, [6.0, 7.0]);

    let by_columns = Matrix::from_csc(&[0, 1, 3], &[0, 0, 1], &[1.0, 5.0, 1.0]).unwrap();
    PackedMatrix::new(&by_columns, &Options::new())
        .unwrap()
        .apply(&[1.0, 2.0], &mut y);
    assert_eq!(y, [11.0, 2.0]);
}

#[test]
fn broken_arrays_are_refused() {
    let broken: [(&[i32], &[i32]); 8] = [
        (&[], &[0, 1]),
        (&[1, 2, 3], &[1, 2]),
        (&[0, 3, 2], &[0, 1]),
        (&[0, -1, 2], &[0, 1]),
        (&[0, 1, 3], &[0, 1]),
        (&[0, 1, 2], &[0]),
        (&[0, 1, 2], &[0, 2]),
        (&[0, 1, 2], &[-1, 1]),
    ];
    for (starts, columns) in broken {
        let result = Matrix::from_csr(starts, columns, &[1.0, 1.0]);
        assert!(
            matches!(result, Err(Error::InvalidShape(_))),
            "{starts:?}, {columns:?}"
        );
    }
    assert!(Matrix::from_csr(&[0, 1], &[1_u64 << 32], &[1.0]).is_err());
}

#[test]
fn one_bad_entry_in_a_large_matrix_is_named() {
    let a = problems::diffusion_2d(150, 1e6, 1).unwrap();
    for precond in [Precond::None, Precond::Jacobi] {
        let spoil = |i: usize, j: usize, change: &dyn Fn(f64) -> f64| {
            let mut a = a.clone();
            a.set(i, j, change(a[[i, j]]));
            Solver::new(a, &Options::new().precond(precond)).map(drop)
        };
        for i in (1..150).map(|k| 149 * k) {
            let size = (a[[i, i]] * a[[i + 150, i + 150]]).sqrt();
            let error = spoil(i, i + 150, &|value| value - 1e-6 * size).unwrap_err();
            assert!(
                matches!(error, Error::NotSymmetric { row, column, .. } if (row, column) == (i, i + 150))
            );
        }
        assert!(spoil(7, 8, &|value| value * (1.0 + 1e-9)).is_ok());
        for (j, value) in [
            (8, f64::NAN),
            (8, f64::INFINITY),
            (7, f64::NAN),
            (7, f64::INFINITY),
        ] {
            assert!(matches!(
                spoil(7, j, &|_| value),
                Err(Error::InvalidValue(_))
            ));
        }
        for value in [0.0, -1.0] {
            assert!(matches!(
                spoil(7, 7, &|_| value),
                Err(Error::NotPositiveDefinite(_))
            ));
        }
    }
}

#[test]
fn asymmetry_with_equal_row_and_column_sums_is_found() {
    let convection = (0..50).flat_map(|i| {
        [
            (i, i, 3.0),
            (i, (i + 1) % 50, -1.2),
            ((i + 1) % 50, i, -0.8),
        ]
    });
    assert!(matches!(
        solve(from_entries(50, convection), &[1.0; 50]),
        Err(Error::NotSymmetric { .. })
    ));
    let triangle = from_entries(2, [(0, 0, 4.0), (1, 0, 1.0), (1, 1, 3.0)]);
    assert!(matches!(
        solve(triangle, &[1.0; 2]),
        Err(Error::OneTriangle)
    ));
}

#[test]
fn bad_vectors_and_options_are_refused() {
    let a = problems::poisson_2d(1).unwrap();
    let mut solver = Solver::new(&a, &Options::new()).unwrap();
    assert!(matches!(
        solver.solve(&[1.0; 2], &mut [0.0]),
        Err(Error::InvalidShape(_))
    ));
    assert!(matches!(
        solver.solve(&[1.0], &mut []),
        Err(Error::InvalidShape(_))
    ));
    assert!(matches!(
        solver.solve(&[f64::NAN], &mut [0.0]),
        Err(Error::InvalidValue(_))
    ));
    assert!(matches!(
        solver.solve(&[1.0], &mut [f64::INFINITY]),
        Err(Error::InvalidValue(_))
    ));
    for options in [
        Options::new().rtol(-1.0),
        Options::new().atol(f64::NAN),
        Options::new().threads(0),
        Options::new().precond(Precond::Custom),
    ] {
        assert!(matches!(
            Solver::new(&a, &options),
            Err(Error::InvalidOption(_))
        ));
    }
    for precond in [Precond::Jacobi, Precond::Fsai, Precond::Amg] {
        let identity = FnOperator::new(1, |x, y| y[0] = x[0]);
        assert!(matches!(
            Solver::new(identity, &Options::new().precond(precond)),
            Err(Error::InvalidOption(_))
        ));
    }
}

#[test]
fn empty_and_zero_matrices_are_handled() {
    for precond in PRECONDS {
        assert!(
            run(&from_entries(0, []), &[], &Options::new().precond(precond))
                .1
                .converged()
        );
        assert!(
            run(
                &from_entries(200, []),
                &[0.0; 200],
                &Options::new().precond(precond)
            )
            .1
            .converged()
        );
        assert!(
            !run(
                &from_entries(200, []),
                &[1.0; 200],
                &Options::new().precond(precond)
            )
            .1
            .converged()
        );
    }
}

#[test]
fn an_operator_with_a_diagonal_is_scaled_like_a_matrix() {
    let (a, b) = (
        problems::diffusion_2d(20, 1e4, 1).unwrap(),
        random_vector(400, 1),
    );
    let operator = FnOperator::new(400, |x, y| y.copy_from_slice(&multiply(&a, x)));
    let solution = solve(
        operator.with_diagonal((0..400).map(|i| a[[i, i]]).collect()),
        &b,
    )
    .unwrap();
    let expected = assert_solves(&a, &b, &options("cg", Precond::Jacobi)).iterations;
    assert!(relative_residual(&a, &b, &solution.x) <= 1e-8);
    assert!(solution.report.iterations.abs_diff(expected) <= expected / 10);
}
