//! `spgsolve info`.

use std::f64::consts::PI;

use crate::Folder;

#[test]
fn the_eigenvalues_of_poisson_are_estimated_closely() {
    let (code, report) = Folder::poisson(60).report("info A.mtx");
    let least = 4.0 - 4.0 * (PI / 61.0).cos();
    assert_eq!((code, &report["symmetric"]), (0, &true.into()));
    assert_eq!(
        [&report["rows"], &report["cols"], &report["nnz"]],
        [3600, 3600, 17_760]
    );
    for (field, exact) in [
        ("lambda_min", least),
        ("lambda_max", 8.0 - least),
        ("condition_estimate", (8.0 - least) / least),
        ("frobenius_norm", f64::sqrt(16.0 * 3600.0 + 14_160.0)),
    ] {
        assert!(
            (report[field].as_f64().unwrap() / exact - 1.0).abs() < 2e-3,
            "{report}"
        );
    }
}

#[test]
fn other_matrices_are_described_without_a_condition_number() {
    let folder = Folder::poisson(1);
    for (contents, symmetric, definite) in [
        ("array real general\n1 2\n3\n4", false, Some(false)),
        ("array real general\n2 2\n1\n2\n3\n4", false, Some(false)),
        ("array real symmetric\n2 2\n1\n2\n1", true, Some(false)),
        ("array real symmetric\n2 2\n1\n-1\n1", true, None),
        ("coordinate real symmetric\n0 0 0", true, None),
        ("coordinate pattern symmetric\n2 2 1\n2 1", true, None),
    ] {
        folder.write("M.mtx", &format!("%%MatrixMarket matrix {contents}\n"));
        let (code, report) = folder.report("info M.mtx");
        assert_eq!(
            (code, &report["symmetric"]),
            (0, &symmetric.into()),
            "{report}"
        );
        assert_eq!(report["positive_definite"].as_bool(), definite, "{report}");
        assert!(report.get("condition_estimate").is_none(), "{report}");
    }
}
