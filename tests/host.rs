//! The library leaves its host's floating-point environment alone, and does not depend on it.

#![cfg(target_arch = "x86_64")]
#![allow(unsafe_code)]

use std::{
    arch::asm,
    hint::black_box,
    ops::ControlFlow,
    panic::{self, AssertUnwindSafe},
    thread,
    time::Duration,
};

use spgsolve::{
    FnOperator, Matrix, Operator, Options, PackedMatrix, Precond, Solver, Triangle, problems,
};

/// Values of MXCSR, with no flag raised.
const DEFAULT: u32 = 0x1f80;
/// Every exception traps, even an inexact result, so any arithmetic in it ends the test.
const TRAPPING: u32 = 0;
const UPWARDS_AND_FLUSHING: u32 = DEFAULT | 0xc040;

fn mxcsr() -> u32 {
    let mut state = 0;
    // SAFETY: it stores four bytes in `state`.
    unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state) };
    state
}

fn set_mxcsr(state: u32) {
    // SAFETY: no state here has a reserved bit.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &state) };
}

/// Runs `work` in each environment. It must give the same text, and leave no trace.
#[track_caller]
fn assert_unaffected<T: std::fmt::Debug>(work: impl Fn(u32) -> T) {
    let [expected, others @ ..] = [DEFAULT, TRAPPING, UPWARDS_AND_FLUSHING].map(|state| {
        set_mxcsr(state);
        let result = black_box(&work as &dyn Fn(u32) -> T)(state);
        let after = mxcsr();
        set_mxcsr(DEFAULT);
        assert_eq!(after, state);
        format!("{result:?}")
    });
    assert!(others.iter().all(|other| *other == expected));
}

#[test]
fn set_ups_and_solves_on_several_threads() {
    let doubled = problems::diffusion_2d(70, 1e3, 1).unwrap().map(|a| 2.0 * a);
    let b = vec![1e-305; doubled.rows()];
    for precond in [
        Precond::Auto,
        Precond::Fsai,
        Precond::Amg,
        Precond::Cholesky,
    ] {
        assert_unaffected(|_| {
            let a = problems::diffusion_2d(70, 1e3, 1).unwrap();
            let options = Options::new().precond(precond).threads(2);
            let mut solver = Solver::new(&a, &options).unwrap();
            let [mut x, mut y, mut z] = [(); 3].map(|()| vec![0.0; b.len()]);
            assert!(solver.solve(&b, &mut x).unwrap().converged());
            solver.update_values(doubled.data()).unwrap();
            solver.precondition(&b, &mut y).unwrap();
            PackedMatrix::new(&Matrix::try_from(&a).unwrap(), &options)
                .unwrap()
                .apply(&x, &mut z);
            (x, y, z)
        });
    }
}

#[test]
fn bounds() {
    assert_unaffected(|_| {
        let problem = problems::torsion(30).unwrap();
        let method = "abb:tau=0.3".parse().unwrap();
        let mut solver = Solver::new(&problem.a, &Options::new().method(method)).unwrap();
        solver
            .set_bounds(f64::NEG_INFINITY, &problem.upper)
            .unwrap();
        let mut x = vec![0.0; solver.dim()];
        assert!(solver.solve(&problem.b, &mut x).unwrap().converged());
        x
    });
}

#[test]
fn refusals() {
    let (nan, huge) = (black_box(f64::NAN), black_box(f64::MAX));
    assert_unaffected(|_| {
        let overflowing = [huge, huge];
        let overflowing = Matrix::from_csr(&[0, 2], &[0, 0], &overflowing).unwrap();
        let upper = Matrix::from_csr(&[0, 2, 3], &[0, 1, 1], &[1.0, 1e-320, 1.0]).unwrap();
        let mut solver = Solver::new(problems::poisson_2d(1).unwrap(), &Options::new()).unwrap();
        [
            Solver::new(overflowing, &Options::new()).unwrap_err(),
            upper.mirror(Triangle::Lower).unwrap_err(),
            solver.set_tolerances(nan, 0.0).unwrap_err(),
            solver.set_bounds(nan, 1.0).unwrap_err(),
            solver.update_values(&[nan]).unwrap_err(),
            solver.solve(&[nan], &mut [0.0]).unwrap_err(),
            solver.precondition(&[nan], &mut [0.0]).unwrap_err(),
        ]
    });
}

#[test]
fn the_hosts_functions_run_in_its_environment() {
    let a = problems::diffusion_2d(12, 10.0, 1).unwrap();
    assert_unaffected(|state| {
        let check = || assert_eq!(mxcsr(), state);
        // Its product enters the library again.
        let operator = || {
            let matrix = Matrix::try_from(&a).unwrap();
            let mut packed = PackedMatrix::new(&matrix, &Options::new()).unwrap();
            FnOperator::new(a.rows(), move |x, y| {
                check();
                packed.apply(x, y);
                check();
            })
        };
        let options = Options::new().method("bb1".parse().unwrap());
        let mut solver = Solver::new(operator(), &options).unwrap();
        let identity = move |r: &[f64], z: &mut [f64]| {
            check();
            z.copy_from_slice(r);
        };
        solver.set_preconditioner(identity).unwrap();

        let (b, mut x, mut gammas) = ([1.0; 144], [0.0; 144], Vec::new());
        let report = solver.solve_with(&b, &mut x, |step| {
            gammas.push(step.gamma());
            check();
            ControlFlow::Continue(())
        });
        assert!(report.unwrap().converged());

        let mut is_asked = false;
        let ask = || {
            check();
            is_asked = true;
            ControlFlow::Break(())
        };
        let slow = |_: &_, _: &_| {
            check();
            thread::sleep(Duration::from_millis(30));
            ControlFlow::Continue(())
        };
        spgsolve::interruptible(ask, || {
            solver.solve_with_iterates(&b, &mut [0.0; 144], slow)
        })
        .map(drop)
        .unwrap();
        assert!(is_asked);
        (x, gammas, spgsolve::largest_eigenvalue(operator(), 20))
    });
}

#[test]
fn a_callback_may_change_the_environment_and_may_panic() {
    let mut solver = Solver::new(problems::poisson_2d(10).unwrap(), &Options::new()).unwrap();
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        solver.solve_with(&[1.0; 100], &mut [0.0; 100], |step| {
            match step.iteration {
                1 => set_mxcsr(TRAPPING),
                5 => panic::resume_unwind(Box::new(())),
                _ => {}
            }
            ControlFlow::Continue(())
        })
    }));
    let after = mxcsr();
    set_mxcsr(DEFAULT);
    assert!(outcome.is_err());
    assert_eq!(after, TRAPPING);
}

#[cfg(feature = "io")]
#[test]
fn files() {
    use spgsolve::io::{self, Columns, MatrixFile};

    let banner = "%%MatrixMarket matrix coordinate real symmetric";
    let lines = "1 1 0.3\n2 1 1e-320\n2 2 0.7\n".repeat(100_000);
    let long = format!("{banner}\n2 2 300000\n{lines}");
    let overflowing = format!("{banner}\n1 1 2\n1 1 1e308\n1 1 1e308\n");
    // The readers work on rayon's threads, which have the environment of whoever started them.
    assert_unaffected(|_| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
        pool.unwrap().install(|| {
            let matrix = |text: &str| Ok(MatrixFile::from_reader(text.as_bytes(), "A")?.matrix);
            let matrices: [Result<_, io::ReadError>; 2] = [matrix(&long), matrix(&overflowing)];
            let bounds =
                ["0.3 inf", "0.3 nan"].map(|text| io::read_bounds_from(text.as_bytes(), "b", 2));
            let mut written = Vec::new();
            let x = Columns::new(2, vec![0.3, 1e-320]);
            io::write_vectors(&mut written, &x).unwrap();
            io::write_vectors_csv(&mut written, &x).unwrap();
            io::write_matrix(&mut written, matrices[0].as_ref().unwrap()).unwrap();
            (matrices, bounds, written)
        })
    });
}
