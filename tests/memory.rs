//! Under a limit on the address space, every set-up succeeds or fails cleanly.

#![cfg(target_os = "linux")]

use std::{collections::BTreeSet, env, fs, hint::black_box, ops::ControlFlow, process::Command};

use spgsolve::{Error, Matrix, Options, PackedMatrix, Precond, Progress, Solver, problems};

const LIMIT_IN_KB: usize = 1 << 20;
/// Tells the child process how many kilobytes to leave itself.
const SPARE: &str = "SPGSOLVE_TEST_SPARE";
const SIDE: usize = 400;

/// Runs `work` with no more than `spare` kilobytes to be had, and prints whether they sufficed.
fn squeezed<T>(name: &str, spare: usize, work: impl FnOnce() -> Result<T, Error>) -> Option<T> {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mut words = status
        .split_whitespace()
        .skip_while(|&word| word != "VmSize:");
    let used: usize = words.nth(1).unwrap().parse().unwrap();
    let ballast = black_box(Vec::<u8>::with_capacity((LIMIT_IN_KB - used - spare) << 10));
    let result = work();
    drop(ballast);
    println!("\n@ {name}: {}", result.is_ok());
    match result {
        Err(Error::OutOfMemory { .. }) => None,
        other => Some(other.unwrap()),
    }
}

fn first_steps(solver: &mut Solver<'_>) -> Vec<Progress> {
    let (mut x, mut steps) = (vec![0.0; solver.dim()], Vec::new());
    solver.set_limits(Some(3), None);
    let report = solver.solve_with(&vec![1.0; x.len()], &mut x, |step| {
        steps.push(*step);
        ControlFlow::Continue(())
    });
    assert_eq!(report.unwrap().iterations, 3);
    steps
}

fn try_everything(spare: usize) {
    let a = problems::diffusion_2d(SIDE, 10.0, 1).unwrap();
    let (starts, indices, values) = a.clone().into_raw_storage();
    let wide: Vec<i64> = indices.iter().map(|&i| i.into()).collect();
    let doubled: Vec<f64> = values.iter().map(|value| 2.0 * value).collect();
    let (b, matrix) = (vec![1.0; a.rows()], Matrix::try_from(&a).unwrap());
    let upper: Vec<f64> = (0..a.rows()).map(|i| 1000.0 + (i % 2) as f64).collect();
    let zeros = vec![0.0; a.rows()];
    let options = |precond| Options::new().precond(precond).threads(2);

    squeezed("csc", spare, || Matrix::from_csc(&starts, &wide, &values));
    squeezed("copy", spare, || {
        Matrix::from_csr(&starts, &wide, &values)?.try_into_owned()
    });
    squeezed("packed", spare, || {
        PackedMatrix::new(&matrix, &options(Precond::Auto))
    });
    squeezed("solve", spare, || spgsolve::solve(&a, &zeros));
    for precond in [Precond::Fsai, Precond::Amg, Precond::Cholesky] {
        squeezed(precond.name(), spare, || Solver::new(&a, &options(precond)));
    }

    type Change<'c> = &'c dyn Fn(&mut Solver<'_>) -> Result<(), Error>;
    let halve = |r: &[f64], z: &mut [f64]| z.iter_mut().zip(r).for_each(|(z, r)| *z = r / 2.0);
    let changes: [(&str, Precond, Change<'_>); 3] = [
        ("values", Precond::Amg, &|solver| {
            solver.update_values(&doubled)
        }),
        ("bounds", Precond::Auto, &|solver| {
            solver.set_bounds(0.0, &upper)
        }),
        ("preconditioner", Precond::Auto, &|solver| {
            solver.set_preconditioner(halve)
        }),
    ];
    for (name, precond, change) in changes {
        let mut solver = Solver::new(&a, &options(precond)).unwrap();
        let before = first_steps(&mut solver);
        if squeezed(name, spare, || change(&mut solver)).is_none() {
            assert!(first_steps(&mut solver) == before, "{name}");
        }
    }

    for (name, lower) in [("auto", f64::NEG_INFINITY), ("auto on faces", 0.0)] {
        let mut solver = Solver::new(&a, &options(Precond::Auto).max_iter(300)).unwrap();
        solver.set_bounds(lower, f64::INFINITY).unwrap();
        let mut x = vec![0.0; a.rows()];
        let report = squeezed("a solve", spare, || solver.solve(&b, &mut x)).unwrap();
        let has_built = report
            .stages()
            .iter()
            .any(|stage| stage.precond == Precond::Amg);
        assert!(report.converged() || report.iterations == 300);
        println!("@ {name}: {has_built}");
    }
}

#[test]
fn set_ups_fail_cleanly_over_a_range_of_caps() {
    if let Ok(spare) = env::var(SPARE) {
        return try_everything(spare.parse().unwrap());
    }
    let mut outcomes = BTreeSet::new();
    for spare in [1, 4, 8, 13, 20, 32, 55, 190] {
        let script =
            format!(r#"ulimit -v {LIMIT_IN_KB} && exec "$0" --nocapture --test-threads 1"#);
        let output = Command::new("sh")
            .args(["-c", &script])
            .arg(env::current_exe().unwrap())
            .env(SPARE, (spare << 10).to_string())
            // Otherwise the allocator keeps reserves, from which it would serve past the cap.
            .envs([
                ("MALLOC_ARENA_MAX", "1"),
                ("MALLOC_MMAP_THRESHOLD_", "131072"),
            ])
            .output()
            .unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{spare} MB: {output:?}"
        );
        let printed = String::from_utf8(output.stdout).unwrap();
        outcomes.extend(
            printed
                .lines()
                .filter_map(|line| Some(line.strip_prefix("@ ")?.to_owned())),
        );
    }
    // The range must have shown both outcomes of everything.
    outcomes.remove("a solve: true");
    for outcome in &outcomes {
        let (name, fits) = outcome.split_once(": ").unwrap();
        let opposite = format!("{name}: {}", fits == "false");
        assert!(outcomes.contains(&opposite), "always {outcome}");
    }
    assert_eq!(outcomes.len(), 2 * 12);
}
