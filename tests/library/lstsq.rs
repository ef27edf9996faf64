//! Least squares. The Python package's tests add many more kinds of C, and other libraries' answers.

use rand::RngExt;
use spgsolve::{CsrMatrix, DesignMatrix, Error, Kernel, LeastSquares, Options, sprs::TriMatI};

use crate::common::{distance, generator, multiply, norm, random_vector};

fn scattered((m, n): (usize, usize), each: usize) -> CsrMatrix {
    let (mut random, mut entries) = (generator(1), TriMatI::new((m, n)));
    for k in 0..m * each {
        entries.add_triplet(
            k / each,
            random.random_range(0..n),
            random.random_range(-1.0..1.0),
        );
    }
    entries.to_csr()
}

#[test]
fn exact_data_give_back_their_x_from_rows_columns_or_an_operator() {
    for each in [3, 40] {
        let (c, truth) = (scattered((3000, 600), each), random_vector(600, 2));
        let (d, transposed) = (multiply(&c, &truth), c.transpose_view().to_csr());
        assert!(distance(&spgsolve::lstsq(c.view(), &d).unwrap().x, &truth) < 1e-5);
        assert!(distance(&spgsolve::lstsq(c.to_csc().view(), &d).unwrap().x, &truth) < 1e-5);
        let operator = DesignMatrix::from_operator(
            c.shape(),
            |x, y| y.copy_from_slice(&multiply(&c, x)),
            |y, x| x.copy_from_slice(&multiply(&transposed, y)),
        );
        let mut x = vec![0.0; 600];
        assert!(
            LeastSquares::new(operator, &Options::new())
                .unwrap()
                .solve(&d, &mut x)
                .unwrap()
                .converged()
        );
        assert!(distance(&x, &truth) < 1e-5);
    }
}

#[test]
fn one_problem_takes_any_sequence_of_terms_with_the_same_bits_everywhere() {
    let (c, d) = (scattered((4000, 2000), 30), random_vector(4000, 3));
    let transposed = c.transpose_view().to_csr();
    let run = |options: Options| {
        let mut problem =
            LeastSquares::new(DesignMatrix::from_sprs(c.view()).unwrap(), &options).unwrap();
        let mut x = vec![0.0; 2000];
        for (l1, l2, lower) in [
            (2.0, 0.0, -1e9),
            (0.0, 0.0, 0.0),
            (1.0, 0.5, 0.0),
            (0.0, 1.0, f64::NEG_INFINITY),
        ] {
            problem.set_l1(l1).unwrap();
            problem.set_l2(l2).unwrap();
            problem.set_bounds(lower, f64::INFINITY).unwrap();
            assert!(problem.solve(&d, &mut x).unwrap().converged());
            // A minimiser is a fixed point of the proximal step.
            let misfit: Vec<_> = multiply(&c, &x)
                .iter()
                .zip(&d)
                .map(|(fit, d)| fit - d)
                .collect();
            let step = |(&x, g): (&f64, f64)| {
                let moved = x - g - l2 * x;
                (moved - moved.clamp(-l1, l1)).max(lower) - x
            };
            assert!(
                norm(
                    &x.iter()
                        .zip(multiply(&transposed, &misfit))
                        .map(step)
                        .collect::<Vec<_>>()
                ) < 1e-5
            );
        }
        x
    };
    let expected = run(Options::new().threads(1).kernel(Kernel::Portable));
    assert!(run(Options::new().threads(3)) == expected);
}

#[test]
fn repeated_entries_are_summed_and_bad_arrays_are_refused() {
    let c = DesignMatrix::from_csr(2, &[0, 3, 4], &[1, 0, 1, 0], &[1.0, 0.0, 3.0, 2.0]).unwrap();
    let (mut problem, mut x) = (LeastSquares::new(c, &Options::new()).unwrap(), [0.0; 2]);
    assert!(matches!(
        problem.solve(&[1.0], &mut x),
        Err(Error::InvalidShape(_))
    ));
    assert!(matches!(
        problem.set_l1(&[1.0; 3]),
        Err(Error::InvalidShape(_))
    ));
    assert!(problem.solve(&[8.0, 2.0], &mut x).unwrap().converged());
    assert!(distance(&x, &[1.0, 2.0]) < 1e-12);
    for (starts, columns) in [([1, 1], [0]), ([0, 2], [0]), ([0, 1], [2]), ([0, 1], [-1])] {
        assert!(matches!(
            DesignMatrix::from_csr(2, &starts, &columns, &[1.0]),
            Err(Error::InvalidShape(_))
        ));
    }
}
