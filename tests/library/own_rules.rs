//! Stepsize rules that the user writes.

use std::{ops::ControlFlow, sync::mpsc};

use spgsolve::{
    Method,
    paper::{Experiment, LabelledMethod},
    problems,
    step::{Context, Moments, StepRule},
};

use crate::*;

struct Richardson(f64);

impl StepRule for Richardson {
    fn start(&mut self, _: Moments) -> f64 {
        self.0
    }

    fn step(&mut self, _: &Context) -> f64 {
        self.0
    }
}

#[test]
fn richardsons_step_is_in_the_units_of_a() {
    // Its residual is (I − A/4)ᵏb, whose norm falls below 1e-6·‖b‖ at this k.
    let (poisson, b) = (problems::poisson_2d(20).unwrap(), vec![1.0; 400]);
    let mut residual = b.clone();
    let expected = (1..).find(|_| {
        let product = multiply(&poisson, &residual);
        residual
            .iter_mut()
            .zip(product)
            .for_each(|(r, ar)| *r -= 0.25 * ar);
        norm(&residual) <= 1e-6 * norm(&b)
    });
    assert_eq!(expected, Some(1216));
    for scale in [1.0, 0.01, 1e150, 1e-150] {
        let options = Options::new().precond(Precond::None).rtol(1e-6);
        let mut solver = Solver::new(poisson.map(|a| scale * a), &options).unwrap();
        solver.set_rule(Richardson(0.25 / scale)).unwrap();
        let report = solver.solve(&b, &mut [0.0; 400]).unwrap();
        assert!(
            report.converged() && Some(report.iterations) == expected,
            "{scale}: {report}"
        );
    }
}

#[test]
fn a_rule_sees_the_stepsizes_of_the_callback() {
    struct Telling(mpsc::Sender<[f64; 3]>);
    impl StepRule for Telling {
        fn step(&mut self, context: &Context) -> f64 {
            let (bb1, bb2) = (context.bb1(), context.bb2());
            self.0.send([context.previous_alpha, bb1, bb2]).unwrap();
            bb2
        }
    }
    let a = problems::diffusion_2d(12, 3.0, 1)
        .unwrap()
        .map(|a| 700.0 * a);
    for (precond, lower) in [Precond::None, Precond::Jacobi]
        .into_iter()
        .flat_map(|precond| [(precond, f64::NEG_INFINITY), (precond, 0.0)])
    {
        let (sender, seen) = mpsc::channel();
        let mut solver = Solver::new(&a, &Options::new().precond(precond).max_iter(6)).unwrap();
        solver.set_rule(Telling(sender)).unwrap();
        solver.set_bounds(lower, f64::INFINITY).unwrap();
        let mut steps = Vec::new();
        _ = solver.solve_with(&[1.0; 144], &mut [0.0; 144], |step| {
            steps.push(*step);
            ControlFlow::Continue(())
        });
        assert_eq!(steps.len(), 6);
        for pair in steps.windows(2) {
            let shown = [pair[0].alpha, pair[1].bb1.unwrap(), pair[1].bb2.unwrap()];
            assert_eq!((seen.try_recv().unwrap(), pair[1].alpha), (shown, shown[2]));
        }
    }
}

#[test]
fn every_built_in_rule_takes_the_same_steps_as_a_value() {
    let (a, b) = (
        problems::diffusion_2d(12, 5.0, 1).unwrap(),
        random_vector(144, 1),
    );
    let names = Method::all().iter().map(|info| info.name());
    for name in names.chain(["atc1:m=8", "bb1:delay=1"]) {
        let method: Method = name.parse().unwrap();
        let Some(rule) = method.to_rule() else {
            assert!(["auto", "cg"].contains(&name));
            continue;
        };
        let (mut x, options) = (
            vec![0.0; 144],
            Options::new().precond(Precond::None).max_iter(40),
        );
        let mut solver = Solver::new(&a, &options).unwrap();
        solver.set_rule(rule).unwrap();
        let report = solver.solve(&b, &mut x).unwrap();
        assert_eq!(report.method.name(), method.name());
        assert_eq!(x, run(&a, &b, &options.method(method)).0, "{name}");
    }
}

#[test]
fn an_outside_rule_takes_part_in_the_papers_experiments() {
    struct Short;
    impl StepRule for Short {
        fn step(&mut self, context: &Context) -> f64 {
            context.bb2()
        }
    }
    let methods = [
        LabelledMethod::from_rule(|| Short).with_label("mine"),
        "bb2".parse().unwrap(),
    ];
    let experiment = Experiment::new().instances(1);
    let table = experiment.table3(&methods).unwrap();
    let [mine, built_in] =
        ["mine", "bb2"].map(|column| table.get(&["total", "1e-9"], column).unwrap());
    assert!(mine == built_in && mine > 5000.0, "{table}");
    let profile = experiment.profile(100, &methods).unwrap();
    assert_eq!(profile.share_within(0, 1.0), 1.0);
    assert!(experiment.table1(&methods).is_err() && experiment.profile(1, &methods).is_err());
}
