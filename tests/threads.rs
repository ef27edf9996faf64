//! All solvers of a process share one set of threads.
//!
//! The count is the whole process's, so this file holds a single test.

#![cfg(target_os = "linux")]

use std::{fs, thread, time::Duration};

use spgsolve::{Options, Precond, Solver, problems};

fn thread_count() -> usize {
    // A thread that was joined may stay listed for a moment.
    thread::sleep(Duration::from_millis(50));
    fs::read_dir("/proc/self/task").unwrap().count()
}

#[test]
fn solvers_share_threads_and_obey_a_rayon_pool() {
    let (a, before) = (problems::poisson_2d(80).unwrap(), thread_count());
    let cores = thread::available_parallelism().unwrap().get();
    let options = Options::new().precond(Precond::Jacobi).threads(2);
    let solve = |solver: &mut Solver<'_>| {
        let mut x = vec![0.0; a.rows()];
        let report = solver.solve(&vec![1.0; a.rows()], &mut x).unwrap();
        assert!(report.converged());
        (x, report.threads)
    };

    let mut solvers: Vec<_> = (0..200)
        .map(|_| Solver::new(&a, &options).unwrap())
        .collect();
    assert!((1..cores.max(2)).contains(&(thread_count() - before)));
    let (x, threads) = solve(&mut solvers[0]);
    assert_eq!(threads, cores.min(2));
    thread::scope(|scope| {
        for some in solvers[..40].chunks_mut(10) {
            scope.spawn(|| {
                some.iter_mut()
                    .for_each(|solver| assert_eq!(solve(solver).0, x))
            });
        }
    });
    solvers.truncate(1);
    assert!(thread_count() > before);
    let mut last = solvers.remove(0);

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    assert_eq!(pool.install(|| solve(&mut last)), (x.clone(), 1));
    drop(last);
    assert_eq!(thread_count(), before + 1);
    let mut inside = pool.install(|| Solver::new(&a, &options).unwrap());
    assert_eq!((solve(&mut inside), thread_count()), ((x, 1), before + 1));
    assert_eq!(pool.install(spgsolve::default_threads), 1);
}
