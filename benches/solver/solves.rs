//! Set-up and solve together, with the defaults and with `--method atc1`.

use criterion::Criterion;
use spgsolve::{Options, Solver};

use crate::{
    measure::group,
    systems::{System, right_hand_side},
};

pub fn run(criterion: &mut Criterion, System { name, a }: &System) {
    let mut group = group(criterion, format!("solve/{name}"));
    for method in ["auto", "atc1"] {
        let options = Options::new().method(method.parse().unwrap());
        group.bench_function(method, |bencher| {
            let b = right_hand_side(a);
            bencher.iter(|| {
                let mut solver = Solver::new(&**a, &options).unwrap();
                let report = solver.solve(&b, &mut vec![0.0; b.len()]).unwrap();
                assert!(report.converged(), "{name}: {report}");
            });
        });
    }
}
