//! The public Cholesky factor. The Python package's tests also compare it with LAPACK.

use spgsolve::{CholeskyFactor, Error, FnOperator, Kernel, Options, problems};

use crate::*;

fn factor(a: &spgsolve::CsrMatrix) -> CholeskyFactor {
    CholeskyFactor::new(a, &Options::new()).unwrap()
}

#[test]
fn the_determinant_is_the_product_of_the_known_eigenvalues() {
    let line = |k: i32| 2.0 - 2.0 * (f64::from(k) * std::f64::consts::PI / 61.0).cos();
    let expected: f64 = (1..=60)
        .flat_map(|i| (1..=60).map(move |j| (line(i) + line(j)).ln()))
        .sum();
    let found = factor(&problems::poisson_2d(60).unwrap()).logdet();
    assert!((found / expected - 1.0).abs() < 1e-13);
}

#[test]
fn the_selected_inverse_has_the_entries_of_solves() {
    for a in [
        problems::diffusion_2d(70, 1e3, 1).unwrap(),
        problems::poisson_3d(17).unwrap(),
    ] {
        let (mut factor, n) = (factor(&a), a.rows());
        let (inverse, diagonal) = (
            factor.selected_inverse().unwrap(),
            factor.inverse_diagonal().unwrap(),
        );
        let chosen: Vec<usize> = (0..n).step_by(97).collect();
        let units: Vec<Vec<f64>> = chosen
            .iter()
            .map(|&j| (0..n).map(|i| f64::from(i == j)).collect())
            .collect();
        let mut columns = units.clone();
        factor.solve_many(&units, &mut columns).unwrap();
        for (&j, column) in chosen.iter().zip(&columns) {
            assert_eq!(Some(&diagonal[j]), inverse.get(j, j));
            for (i, entry) in inverse.outer_view(j).unwrap().iter() {
                assert!((entry - column[i]).abs() < 1e-10 * column[j]);
            }
        }
    }
}

#[test]
fn a_sample_solves_the_transposed_factor() {
    let mut factor = factor(&problems::diffusion_2d(30, 100.0, 2).unwrap());
    let (z, mut x): (Vec<_>, _) = ((0..900).map(|i| f64::from(i).sin()).collect(), [0.0; 900]);
    factor.sample(&z, &mut x).unwrap();
    let (lower, p) = (factor.lower().unwrap(), factor.permutation());
    assert_eq!(lower.nnz(), factor.nnz());
    for (column, z) in lower.outer_iterator().zip(z) {
        let product: f64 = column
            .iter()
            .map(|(i, entry)| entry * x[p[i] as usize])
            .sum();
        assert!((product - z).abs() < 1e-11);
    }
}

#[test]
fn the_inverse_has_the_same_bits_on_any_threads_and_kernel() {
    let a = problems::poisson_3d(19).unwrap();
    let inverse = |options| {
        CholeskyFactor::new(&a, &options)
            .unwrap()
            .selected_inverse()
            .unwrap()
    };
    let expected = inverse(Options::new().threads(1).kernel(Kernel::Portable));
    for kernel in Kernel::available() {
        assert!(inverse(Options::new().threads(3).kernel(kernel)) == expected);
    }
}

#[test]
fn a_failed_update_keeps_the_old_factor() {
    let a = problems::poisson_2d(20).unwrap();
    let mut factor = factor(&a);
    let before = factor.logdet();
    let shifted = a.map(|&value| if value > 0.0 { value - 1.0 } else { value });
    assert!(matches!(
        factor.update(&shifted),
        Err(Error::NotPositiveDefinite(_))
    ));
    assert!(matches!(
        factor.update_values(&[1.0]),
        Err(Error::InvalidShape(_))
    ));
    assert!(
        factor
            .update(FnOperator::new(400, |x, y| y.copy_from_slice(x)))
            .is_err()
    );
    assert!(factor.solve(&[1.0; 399], &mut [0.0; 400]).is_err());
    assert_eq!(factor.logdet(), before);

    factor
        .update_values(a.map(|value| 4.0 * value).data())
        .unwrap();
    assert!((factor.logdet() - before - 400.0 * 4_f64.ln()).abs() < 1e-10);
    factor.update(problems::poisson_2d(3).unwrap()).unwrap();
    assert_eq!(factor.dim(), 9);
}

#[test]
fn many_dense_rows_give_an_exact_factor_on_any_threads() {
    // Each of 300 hubs is joined to seven in ten of 3,000 nodes, which come in short chains.
    let mut random = generator(1);
    let mut edges: Vec<_> = (0..3000)
        .filter(|i| i % 3 == 1)
        .map(|i| (i, i + 1, 1.0))
        .collect();
    for (i, hub) in (0..3000).flat_map(|i| (3000..3300).map(move |hub| (i, hub))) {
        edges.extend(random.random_bool(0.7).then(|| (i, hub, random.random())));
    }
    let (a, b) = (laplacian(3300, edges, 1.0), random_vector(3300, 2));
    let [alone, shared] = [1, 4].map(|threads| {
        let mut x = vec![0.0; 3300];
        let mut factor = CholeskyFactor::new(&a, &Options::new().threads(threads)).unwrap();
        factor.solve(&b, &mut x).unwrap();
        x
    });
    assert!(relative_residual(&a, &b, &alone) < 1e-12);
    assert_eq!(alone, shared);
}
