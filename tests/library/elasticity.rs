//! Fields, coordinates and near-null vectors.

use spgsolve::Error;

use crate::*;

/// Those of a truss in space, at the `kept` unknowns.
fn rigid_body_modes(coordinates: &[f64], kept: &[usize]) -> Vec<f64> {
    let entry = |mode: usize, i: usize| match (mode, (i + 3 - mode % 3) % 3) {
        (0..3, 0) => 1.0,
        (3.., 0) => -coordinates[i / 3 * 3 + (mode + 1) % 3],
        (3.., 1) => coordinates[i / 3 * 3 + mode % 3],
        _ => 0.0,
    };
    (0..6)
        .flat_map(|mode| kept.iter().map(move |&i| entry(mode, i)))
        .collect()
}

fn amg() -> Options {
    options("cg", Precond::Amg).rtol(1e-6)
}

fn iterations(a: &CsrMatrix, options: &Options) -> usize {
    let b = random_vector(a.rows(), 1);
    let (x, report) = run(a, &b, options);
    assert!(
        report.converged() && relative_residual(a, &b, &x) <= 1e-6,
        "{report}"
    );
    report.iterations
}

#[test]
fn coordinates_halve_the_iterations_wherever_the_body_lies() {
    for (shape, unknowns) in [([500, 40, 1], 2), ([70, 8, 8], 3), ([70, 7, 7], 6)] {
        let Beam { a, coordinates } = beam(shape, unknowns);
        let far: Vec<_> = coordinates.iter().map(|x| 1e3 * x + 1e9).collect();
        let with = |coordinates: Vec<f64>| {
            iterations(&a, &amg().coordinates(coordinates, unknowns.min(3)))
        };
        let counts = [iterations(&a, &amg()), with(coordinates)];
        assert!(
            counts[1] > 3 && 2 * counts[1] < counts[0],
            "{unknowns}: {counts:?}"
        );
        // A frame's rotations have the units of the true lengths.
        assert!(unknowns == 6 || with(far) <= counts[1] + 2);
    }
}

#[test]
fn fields_are_found_however_they_are_stored() {
    let Beam { a, coordinates } = beam([30, 12, 12], 3);
    let n = a.rows();
    let apart: Vec<_> = (0..3).flat_map(|field| (field..n).step_by(3)).collect();
    let is_free = |&i: &usize| coordinates[i] > 0.5;
    let rollers: Vec<_> = (0..n).filter(is_free).collect();
    let both: Vec<_> = apart.iter().copied().filter(is_free).collect();
    let interleaved = iterations(&a, &amg());
    for kept in [&apart, &rollers, &both] {
        let (a, modes) = (select(&a, kept), rigid_body_modes(&coordinates, kept));
        let counts = [
            iterations(&a, &amg()),
            iterations(&a, &amg().near_null(modes, 6)),
        ];
        assert!(
            counts[1] < counts[0] && counts[0] <= interleaved + 2,
            "{interleaved}, {counts:?}"
        );
    }
    let [near, far] =
        [&a, &select(&a, &apart)].map(|a| iterations(a, &amg().coordinates(&*coordinates, 3)));
    assert!(far <= near + 2 && near < interleaved);
}

#[test]
fn a_scaled_laplacian_takes_its_null_vector_or_finds_it() {
    let a = laplacian(10_000, grid_edges(100), 1e-6);
    let scales: Vec<_> = random_vector(10_000, 2)
        .iter()
        .map(|x| (3.0 * x).exp())
        .collect();
    let scaled = a
        .iter()
        .map(|(&value, (i, j))| (i as usize, j as usize, value));
    let a = from_entries(
        10_000,
        scaled.map(|(i, j, value)| (i, j, value / (scales[i] * scales[j]))),
    );
    let counts = [
        iterations(&a, &amg()),
        iterations(&a, &amg().near_null(scales, 1)),
    ];
    assert!(counts[1] <= 25 && counts[0] <= 40, "{counts:?}");
    assert!(counts[1] < counts[0], "{counts:?}");
}

#[test]
fn useless_hints_do_no_harm() {
    let Beam { a, coordinates } = beam([30, 8, 8], 3);
    let (n, without) = (a.rows(), iterations(&a, &amg()));
    let all: Vec<_> = (0..n).collect();
    let modes = rigid_body_modes(&coordinates, &all);
    let with_modes = iterations(&a, &amg().near_null(&*modes, 6));
    let repeated = [&modes[..], &vec![0.0; n], &modes].concat();
    assert_eq!(iterations(&a, &amg().near_null(repeated, 13)), with_modes);
    let huge: Vec<_> = modes.iter().map(|entry| entry * 1e300).collect();
    assert!(iterations(&a, &amg().near_null(huge, 6)) <= with_modes + 1);
    for useless in [
        amg().coordinates(vec![1.0; n], 3),
        amg().coordinates(random_vector(n, 3), 3),
        amg().near_null(random_vector(2 * n, 3), 2),
        amg().near_null([], 0),
    ] {
        assert!(iterations(&a, &useless) <= without * 5 / 4, "{useless:?}");
    }
    let scalar = laplacian(10_000, grid_edges(100), 1e-6);
    assert!(iterations(&scalar, &amg().near_null(random_vector(160_000, 3), 16)) <= 100);
}

#[test]
fn hints_of_the_wrong_shape_or_not_finite_are_refused() {
    let a = laplacian(12, [], 1.0);
    let nan = [vec![0.0; 11], vec![f64::NAN]].concat();
    for (options, words) in [
        (amg().coordinates([0.0; 12], 4), "2 or 3"),
        (amg().coordinates([0.0; 12], 0), "2 or 3"),
        (amg().coordinates([0.0; 11], 3), "2 or 3"),
        (amg().coordinates([0.0; 15], 3), "5 nodes"),
        (amg().coordinates(&*nan, 3), "coordinates"),
        (amg().near_null([0.0; 24], 3), "need 12 each"),
        (amg().near_null([0.0; 12 * 17], 17), "at most 16"),
        (amg().near_null(&*nan, 1), "near-null"),
    ] {
        let error = Solver::new(&a, &options).unwrap_err();
        assert!(matches!(
            error,
            Error::InvalidOption(_) | Error::InvalidValue(_)
        ));
        assert!(error.to_string().contains(words), "{error}");
    }
}
