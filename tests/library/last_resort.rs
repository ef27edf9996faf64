//! A named rule does the work, and gets a factor only as a last resort.

use spgsolve::{
    Note, problems,
    step::{Context, StepRule},
};

use crate::*;

fn has_note(report: &Report) -> bool {
    report.notes().contains(&Note::LastResortFactor)
}

#[test]
fn a_rule_keeps_to_products_where_conjugate_gradients_take_a_factor() {
    let (a, b) = (signed_plate(40, 1e-4), random_vector(1600, 1));
    let report = assert_solves(&a, &b, &options("cg", Precond::Auto));
    assert!(ran_cholesky(&report) && !has_note(&report));
    let report = assert_solves(&a, &b, &options("atc1", Precond::Auto));
    assert!(!ran_cholesky(&report) && !has_note(&report), "{report:?}");
    assert!(report.stages().last().unwrap().iterations > 20);
}

#[test]
fn multigrid_that_would_be_a_factor_is_passed_over() {
    let (a, b) = (
        laplacian(3000, (1..3000).map(|i| (i - 1, i, 1.0)), 1e-4),
        random_vector(3000, 1),
    );
    assert!(assert_solves(&a, &b, &options("atc1", Precond::Amg)).iterations <= 2);
    let report = assert_solves(&a, &b, &options("atc1", Precond::Auto));
    assert_eq!(report.precond, Precond::Fsai);
}

#[test]
fn no_iteration_limit_that_a_factor_would_meet_is_missed() {
    let b = random_vector(1600, 1);
    for a in [
        signed_plate(40, 1e-6),
        problems::diffusion_2d(40, 1e6, 1).unwrap(),
    ] {
        let needed = assert_solves(&a, &b, &options("cg", Precond::Auto)).iterations;
        for limit in [3 * needed, 200, 500] {
            let options = options("atc1", Precond::Auto).max_iter(limit.max(3 * needed));
            let report = assert_solves(&a, &b, &options);
            assert_eq!(ran_cholesky(&report), has_note(&report));
        }
    }
}

#[test]
fn a_long_solve_ends_with_a_factor_and_names_the_alternatives() {
    let (a, b) = (signed_plate(100, 1e-6), random_vector(10_000, 1));
    let report = assert_solves(&a, &b, &options("bb1", Precond::Auto).max_iter(usize::MAX));
    assert!(report.precond == Precond::Cholesky && has_note(&report));
    assert!(report.iterations > 500, "{report:?}");
    assert!(Note::LastResortFactor.to_string().contains("`fsai`"));
}

#[test]
fn a_rule_of_ones_own_drops_a_chosen_factor_but_not_a_named_one() {
    struct Long;
    impl StepRule for Long {
        fn step(&mut self, context: &Context) -> f64 {
            context.bb1()
        }
    }
    let (a, b) = (signed_plate(40, 1e-4), random_vector(1600, 1));
    for (precond, keeps) in [(Precond::Auto, false), (Precond::Direct, true)] {
        let mut solver = Solver::new(&a, &Options::new().precond(precond)).unwrap();
        assert!(ran_cholesky(&solver.solve(&b, &mut [0.0; 1600]).unwrap()));
        solver.set_rule(Long).unwrap();
        let report = solver.solve(&b, &mut [0.0; 1600]).unwrap();
        assert!(report.converged() && !has_note(&report));
        assert_eq!(ran_cholesky(&report), keeps);
    }
}
