//! A solver that is set up allocates nothing, on any of its threads.
//!
//! The count is the whole process's, so this file holds a single test. Large blocks do not come from
//! the global allocator, but each makes one call to it.

use std::{alloc::System, thread, time::Duration};

use spgsolve::{Options, Precond, Solver, problems};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The calls that are counted while a solver makes the two vectors for a user's preconditioner.
fn calls_for_vectors(side: usize) -> usize {
    let a = problems::poisson_2d(side).unwrap();
    let mut solver = Solver::new(&a, &Options::new().precond(Precond::Jacobi).threads(1)).unwrap();
    let region = Region::new(ALLOCATOR);
    let identity = |r: &[f64], z: &mut [f64]| z.copy_from_slice(r);
    solver.set_preconditioner(identity).unwrap();
    region.change().allocations
}

#[test]
fn solving_allocates_nothing() {
    // These vectors come from the global allocator, from a shared huge page, and from their own.
    let calls = [10, 110, 400].map(calls_for_vectors);
    assert!(calls[0] >= 2 && calls == [calls[0]; 3], "{calls:?}");

    let mut small = Solver::new(problems::poisson_2d(7).unwrap(), &Options::new()).unwrap();
    let solving = Region::new(ALLOCATOR);
    assert!(small.solve(&[1.0; 49], &mut [0.0; 49]).unwrap().converged());
    assert_eq!(solving.change().allocations, 0);

    let a = problems::diffusion_2d(110, 10.0, 1).unwrap();
    let (mut b, mut x) = (vec![1.0; a.rows()], vec![0.0; a.rows()]);
    for (method, precond, upper) in [
        ("atc1", Precond::Jacobi, f64::INFINITY),
        ("abbmin1", Precond::Fsai, f64::INFINITY),
        ("spectral", Precond::Amg, f64::INFINITY),
        ("cg", Precond::Cholesky, f64::INFINITY),
        ("auto", Precond::Auto, f64::INFINITY),
        ("auto", Precond::Jacobi, 50.0),
    ] {
        let set_up = Region::new(ALLOCATOR);
        let options = Options::new()
            .method(method.parse().unwrap())
            .precond(precond)
            .recycle(2)
            .threads(2);
        let mut solver = Solver::new(&a, &options).unwrap();
        solver.set_bounds(f64::NEG_INFINITY, upper).unwrap();
        // The first solve lets `auto` choose, and the pause lets the other thread start.
        x.fill(0.0);
        assert!(solver.solve(&b, &mut x).unwrap().converged());
        thread::sleep(Duration::from_millis(200));
        assert!(set_up.change().allocations > 0);

        let solving = Region::new(ALLOCATOR);
        for (place, rtol) in [1e-4, 1e-8, 0.0].into_iter().enumerate() {
            x.fill(0.0);
            solver.set_tolerances(rtol, 0.0).unwrap();
            solver.set_bounds(f64::NEG_INFINITY, upper).unwrap();
            b[place] += 1.0;
            assert!(solver.solve(&b, &mut x).unwrap().iterations > 0);
        }
        let change = solving.change();
        assert_eq!(
            change.allocations + change.reallocations,
            0,
            "{method}, {precond}"
        );
    }
}
