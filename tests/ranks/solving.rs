//! What works on one machine works across ranks.

use std::mem::discriminant;

use spgsolve::{Kernel, Method, problems};

use crate::{
    common::*,
    job::{Case, Job},
};

pub const CASES: &[Case] = &[
    ("every method and preconditioner", methods),
    (
        "the same bits on any threads and instruction set",
        same_bits,
    ),
    ("multigrid spans the ranks", multigrid),
    ("elasticity", elasticity),
    ("auto", auto),
    ("bounds", bounds),
    ("fixed rows", fixed_rows),
    ("penalties and units", units),
    ("auto tries the factors of the blocks", block_factors),
    ("singular Laplacians", singular),
    ("new values", new_values),
    ("fewer rows than ranks", tiny),
];

fn methods(job: &Job) {
    let (a, b) = (problems::poisson_3d(9).unwrap(), random_vector(729, 1));
    for method in Method::all() {
        _ = job.assert_solves(&a, &b, &options(method.name(), Precond::Jacobi));
    }
    for method in ["cg", "atc1", "atc1:delay=1", "spectral:delay=1"] {
        for precond in PRECONDS {
            _ = job.assert_solves(&a, &b, &options(method, precond));
        }
    }
}

fn same_bits(job: &Job) {
    let (a, b) = (
        problems::diffusion_2d(170, 10.0, 1).unwrap(),
        random_vector(170 * 170, 1),
    );
    for (method, precond) in [("atc1:delay=1", Precond::Jacobi), ("cg", Precond::Amg)] {
        let [one, other] = [(Kernel::Portable, 1), (Kernel::Auto, 2)].map(|(kernel, threads)| {
            let options = options(method, precond)
                .kernel(kernel)
                .threads(threads)
                .max_iter(10);
            job.run(&mut job.solver(&a, &options).unwrap(), &b).0
        });
        assert!(one == other && norm(&one) > 0.0);
    }
}

/// It takes at most 1.3 times the iterations of one process, and two more.
#[track_caller]
fn assert_as_fast(job: &Job, a: &CsrMatrix, whole: &Options, own: &Options) {
    let b = multiply(a, &random_vector(a.rows(), 1));
    let counts = [
        assert_solves(a, &b, whole).iterations,
        job.assert_solves(a, &b, own).1.iterations,
    ];
    assert!(10 * counts[1] <= 13 * counts[0] + 20, "{counts:?}");
}

fn multigrid(job: &Job) {
    let (amg, mut random) = (options("cg", Precond::Amg), generator(1));
    let rough = laplacian(
        8000,
        cube(20, |_| 10_f64.powf(random.random_range(-4.0..4.0))),
        1e-6,
    );
    let plate = laplacian(3600, grid_edges(60), 0.05);
    for a in [
        problems::poisson_3d(28).unwrap(),
        select(&rough, &shuffled(8000)),
        rough,
        &plate * &plate,
    ] {
        assert_as_fast(job, &a, &amg, &amg);
    }
    let tree = laplacian(
        9000,
        (1..9000).map(|i| (i, random.random_range(i.max(40) - 40..i), 1.0)),
        1e-6,
    );
    assert!(
        job.assert_solves(&tree, &random_vector(9000, 1), &amg)
            .1
            .iterations
            <= 25
    );
}

fn elasticity(job: &Job) {
    let Beam { a, coordinates } = beam([24, 9, 9], 3);
    let (amg, n) = (options("cg", Precond::Amg), a.rows());
    let with = |coordinates: &[f64]| amg.clone().coordinates(coordinates, 3);
    assert_as_fast(job, &a, &with(&coordinates), &with(job.own(&coordinates)));
    let apart: Vec<_> = (0..3).flat_map(|field| (field..n).step_by(3)).collect();
    let rollers: Vec<_> = (0..n).filter(|&i| coordinates[i] > 0.5).collect();
    for a in [select(&a, &apart), select(&a, &rollers), a] {
        assert_as_fast(job, &a, &amg, &amg);
    }
}

fn auto(job: &Job) {
    let (a, b) = (problems::poisson_2d(200).unwrap(), random_vector(40_000, 1));
    let (_, report) = job.assert_solves(&a, &b, &options("atc1", Precond::Auto));
    assert_eq!(report.precond, Precond::Amg);
    let grid = laplacian(1600, grid_edges(40), 0.0);
    let plate = &(&grid * &grid) + &laplacian(1600, [], 1e-6);
    assert!(
        job.assert_solves(&plate, &b[..1600], &Options::new())
            .1
            .iterations
            < 1000
    );
}

fn bounds(job: &Job) {
    let (a, n) = (problems::poisson_2d(120).unwrap(), 14_400);
    // Only the last rows have a bound that is finite.
    let mut upper = vec![f64::INFINITY; n];
    upper[n / 2..].fill(300.0);
    for method in ["auto", "vabbmin"] {
        let mut solver = job.solver(&a, &options(method, Precond::Auto)).unwrap();
        solver
            .set_bounds(f64::NEG_INFINITY, job.own(&upper))
            .unwrap();
        let (x, report) = job.run(&mut solver, &vec![1.0; n]);
        let g = gradient(&a, &vec![1.0; n], &x);
        let free: Vec<_> = (0..n)
            .map(|i| {
                if x[i] == upper[i] {
                    g[i].max(0.0)
                } else {
                    g[i]
                }
            })
            .collect();
        assert!(
            report.converged() && norm(&free) <= 1e-8 * 120.0,
            "{report}"
        );
        assert!(x.iter().zip(&upper).all(|(x, upper)| x <= upper));
        assert_eq!(
            report.active_upper,
            x.iter().filter(|&&x| x == 300.0).count()
        );
        assert!(report.active_upper > 0);
    }
}

fn fixed_rows(job: &Job) {
    let (grid, n) = (
        select(&laplacian(2500, grid_edges(50), 0.0), &shuffled(2500)),
        2500,
    );
    let is_fixed = |i: usize| i >= n - 20;
    let entries = || {
        grid.iter()
            .map(|(&value, (i, j))| (i as usize, j as usize, value))
    };
    let ones = |size: f64| (n - 20..n).map(move |i| (i, i, size));
    let replaced = from_entries(
        n,
        entries()
            .filter(|entry| !is_fixed(entry.0))
            .chain(ones(1.0)),
    );
    for (a, size) in [
        (replaced, 1.0),
        (from_entries(n, entries().chain(ones(1e30))), 1e30),
    ] {
        let b: Vec<_> = (0..n)
            .map(|i| if is_fixed(i) { size * i as f64 } else { 1.0 })
            .collect();
        let (expected, alone) = run(&a, &b, &options("cg", Precond::Cholesky));
        for precond in [Precond::Jacobi, Precond::Amg, Precond::Cholesky] {
            let (x, report) = job.assert_solves(&a, &b, &options("cg", precond));
            assert!(distance(&x, &expected) <= 1e-2 && x[n - 1] == expected[n - 1]);
            assert_eq!(
                discriminant(&report.notes()[0]),
                discriminant(&alone.notes()[0])
            );
        }
    }
}

fn units(job: &Job) {
    // Conductivity falls by twelve orders from one end of the rows to the other.
    let (n, conductivity) = (900, |i: usize| 10_f64.powf(-0.4 * (i / 30) as f64));
    let edges = grid_edges(30).map(|(i, j, _)| (i, j, conductivity(j)));
    let springs = from_entries(n, (0..n).map(|i| (i, i, 0.01 * conductivity(i))));
    let (a, expected) = (&laplacian(n, edges, 0.0) + &springs, random_vector(n, 1));
    for method in ["auto", "atc1"] {
        let options = options(method, Precond::Auto);
        let (x, _) = job.assert_solves(&a, &multiply(&a, &expected), &options);
        assert!(distance(&x, &expected) < 1e-4, "{method}");
    }
}

fn block_factors(job: &Job) {
    // Short chains of random rank-one elements, each in a block of its own, suit no first choice.
    let (n, weights) = (4800, random_vector(5 * 4800, 1));
    let elements = (0..n).filter(|first| first % 100 < 96).flat_map(|first| {
        let terms: Vec<_> = (0..5)
            .map(|k| (first + k, weights[5 * first + k]))
            .collect();
        let pairs = (0..25).map(move |k| (terms[k / 5], terms[k % 5]));
        pairs.map(|((i, u), (j, v))| (i, j, u * v))
    });
    let a = from_entries(n, elements.chain((0..n).map(|i| (i, i, 1e-7))));
    let (_, report) = job.assert_solves(&a, &random_vector(n, 2), &Options::new());
    assert!(report.iterations < 5000, "{report:?}");
}

fn singular(job: &Job) {
    let pairs = (0..100).map(|k| (2500 + 2 * k, 2501 + 2 * k, 3.0));
    let floating = laplacian(2701, grid_edges(50).chain(pairs), 0.0);
    let whole = &floating + &from_entries(2701, [(2500, 2500, 1.0)]);
    for a in [select(&whole, &shuffled(2701)), whole] {
        let b = multiply(&a, &random_vector(2701, 1));
        let (expected, alone) = run(&a, &b, &Options::new());
        for precond in [Precond::Jacobi, Precond::Amg, Precond::Cholesky] {
            let (x, report) = job.assert_solves(&a, &b, &options("cg", precond));
            assert!(distance(&x, &expected) <= 1e-4);
            assert_eq!(report.notes(), alone.notes());
        }
        let (_, report) = job.run(
            &mut job.solver(&a, &Options::new()).unwrap(),
            &random_vector(2701, 2),
        );
        let (_, alone) = run(&a, &random_vector(2701, 2), &Options::new());
        assert!(!report.converged() && (report.residual / alone.residual - 1.0).abs() < 1e-6);
    }
}

fn new_values(job: &Job) {
    let [old, new] = [1, 2].map(|seed| problems::diffusion_2d(50, 100.0, seed).unwrap());
    let b = random_vector(2500, 1);
    for precond in [Precond::Fsai, Precond::Amg, Precond::Cholesky] {
        let mut solver = job.solver(&old, &options("cg", precond)).unwrap();
        solver.update_values(job.own_values(&new)).unwrap();
        let expected = job.assert_solves(&new, &b, &options("cg", precond)).0;
        assert!(job.run(&mut solver, &b).0 == expected);
    }
}

fn tiny(job: &Job) {
    let empty = options("cg", Precond::Amg).coordinates([], 3);
    assert!(job.solver(&from_entries(0, []), &empty).is_ok());
    for n in [1, 7, 30] {
        let a = laplacian(n, (1..n).map(|i| (i - 1, i, 1.0)), 0.1);
        for precond in PRECONDS {
            _ = job.assert_solves(&a, &random_vector(n, 1), &options("atc1", precond));
        }
    }
}
