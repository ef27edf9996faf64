//! Matrices from owned vectors and from one triangle, and messages about them.

use spgsolve::{Error, Matrix, Triangle};

use crate::*;

#[track_caller]
fn assert_gives(solver: &mut Solver, expected: [f64; 3]) {
    let mut x = [0.0; 3];
    assert!(
        solver
            .solve(&[6.0, 13.0, 17.0], &mut x)
            .unwrap()
            .converged()
    );
    assert!(distance(&x, &expected) < 1e-6, "{x:?}");
}

/// [4 1 0; 1 3 2; 0 2 13/3] (1, 2, 3) = (6, 13, 17).
#[test]
fn either_triangle_in_either_order_gives_the_matrix_and_takes_new_values() {
    const LAST: f64 = 13.0 / 3.0;
    let tidy = (
        vec![0, 1, 3, 5],
        vec![0, 0, 1, 1, 2],
        vec![4.0, 1.0, 3.0, 2.0, LAST],
    );
    // Unsorted, with a repeat, and with rubbish in the other triangle.
    let untidy = (
        vec![0, 2, 5, 7],
        vec![2, 0, 1, 0, 1, 2, 1],
        vec![f64::NAN, 4.0, 1.0, 1.0, 2.0, LAST, 2.0],
    );
    for (starts, indices, values) in [tidy, untidy] {
        let by_rows = Matrix::from_csr(&starts, &indices, &values).unwrap();
        let by_columns = Matrix::from_csc(&starts, &indices, &values);
        let lower = by_rows.mirror(Triangle::Lower).unwrap();
        let twice = lower.clone().mirror(Triangle::Upper).unwrap();
        for a in [
            lower,
            twice,
            by_columns.unwrap().mirror(Triangle::Upper).unwrap(),
        ] {
            assert_eq!(a.nnz(), 7);
            let mut solver = Solver::new(&a, &Options::new()).unwrap();
            assert_gives(&mut solver, [1.0, 2.0, 3.0]);
            let doubled: Vec<_> = values.iter().map(|value| 2.0 * value).collect();
            solver.update_values(&doubled).unwrap();
            assert_gives(&mut solver, [0.5, 1.0, 1.5]);
            assert!(solver.update_values(&doubled[1..]).is_err());
        }
    }
}

#[test]
fn the_wrong_triangle_is_refused() {
    let lower = Matrix::from_owned_csr(vec![0_usize, 1, 3], vec![0_u32, 0, 1], vec![4.0, 1.0, 3.0]);
    let refusal = lower.unwrap().mirror(Triangle::Upper).unwrap_err();
    assert!(refusal.to_string().contains("lie in the other one"));
    let outside = Matrix::from_owned_csr(vec![0_i64, 1], vec![-1], vec![1.0]);
    assert!(matches!(outside, Err(Error::InvalidShape(_))));
}

#[test]
fn positions_can_count_from_zero_and_nothing_else_does() {
    let refusal = |entries: &[(usize, usize, f64)]| {
        let a = from_entries(
            11,
            (0..11).map(|i| (i, i, 1.0)).chain(entries.iter().copied()),
        );
        Solver::new(a, &Options::new().precond(Precond::Cholesky)).unwrap_err()
    };
    let ring = [(8, 9), (9, 10), (8, 10)].map(|(i, j)| [(i, j, -0.75), (j, i, -0.75)]);
    let pivot = refusal(ring.as_flattened());
    let row = |text: String| {
        text.split(['w', ';'])
            .nth(1)
            .unwrap()
            .trim()
            .parse::<usize>()
            .unwrap()
    };
    assert_eq!(row(pivot.zero_based_message()) + 1, row(pivot.to_string()));

    let mut solver = Solver::new(from_entries(1, [(0, 0, 1.0)]), &Options::new()).unwrap();
    for (error, expected) in [
        (
            refusal(&[(0, 9, 0.5), (9, 0, 0.25)]),
            "(0, 9) is 0.5 but entry (9, 0) is 0.25",
        ),
        (
            refusal(&[(10, 10, f64::NAN)]),
            "entry (10, 10) of the matrix",
        ),
        (refusal(&[(9, 9, -3.0)]), "diagonal entry 9 is -2.0"),
        (
            refusal(&[(1, 1, -1.0), (1, 2, 5.0), (2, 1, 5.0)]),
            "(1, 2) is 5.0, too large for the diagonal entries 0.0 and 1.0",
        ),
        (
            solver.set_bounds(2.0, 1.0).unwrap_err(),
            "entry 0 of x are 2.0 and 1.0",
        ),
        (
            solver.solve(&[1.0; 2], &mut [0.0]).unwrap_err(),
            "2 entries, but the matrix has 1 rows",
        ),
    ] {
        let message = error.zero_based_message();
        assert!(message.contains(expected), "{message}");
    }
}
