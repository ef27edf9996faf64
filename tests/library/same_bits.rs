//! x has the same bits on any thread count and any vector path.

use spgsolve::{Kernel, problems};

use crate::*;

fn assert_same_bits(a: &CsrMatrix, options: &Options, lower: f64) -> Report {
    let b = random_vector(a.rows(), 1);
    let cores = std::thread::available_parallelism().unwrap().get();
    let (mut first, mut last) = (None, None);
    for (kernel, threads) in Kernel::available()
        .zip([1, 2, 5])
        .chain([(Kernel::Auto, 3)])
    {
        let mut solver = Solver::new(
            a,
            &options
                .clone()
                .kernel(kernel)
                .threads(threads)
                .max_iter(120),
        )
        .unwrap();
        solver.set_bounds(lower, f64::INFINITY).unwrap();
        let mut x = vec![0.0; b.len()];
        let report = solver.solve(&b, &mut x).unwrap();
        assert_eq!(report.threads, threads.min(cores));
        assert!(report.relative_residual < 0.5, "{report}");
        let bits: Vec<_> = x
            .iter()
            .chain([&report.residual])
            .map(|x| x.to_bits())
            .collect();
        assert!(
            *first.get_or_insert(bits.clone()) == bits,
            "{options:?} on {kernel} and {threads}"
        );
        last = Some(report);
    }
    last.unwrap()
}

#[test]
fn in_every_loop_and_with_every_preconditioner() {
    for a in [
        problems::diffusion_2d(111, 10.0, 1).unwrap(),
        laplacian(9001, random_edges(9001, 2), 1e-3),
    ] {
        for method in ["atc1", "dy", "auto"] {
            for precond in PRECONDS {
                _ = assert_same_bits(&a, &options(method, precond), f64::NEG_INFINITY);
            }
        }
        for method in ["rand", "auto"] {
            _ = assert_same_bits(&a, &options(method, Precond::Jacobi), -0.1);
        }
    }
}

#[test]
fn where_aggregation_runs_in_several_pieces_with_or_without_bounds() {
    let a = problems::diffusion_2d(330, 10.0, 1).unwrap();
    let report = assert_same_bits(&a, &Options::new(), -0.1);
    assert_eq!(report.stages().last().unwrap().precond, Precond::Amg);
    _ = assert_same_bits(&a, &options("cg", Precond::Amg), f64::NEG_INFINITY);
}
