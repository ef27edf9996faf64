//! The names by which programs choose settings and read statuses, and the defaults.

use std::{
    fmt::{Debug, Display},
    str::FromStr,
};

use spgsolve::{Error, Kernel, Method, Options, Precond, RelativeTo, Status, Triangle};

/// Each method, with its parameters at their defaults.
const METHODS: &str = "auto cg spectral bb1 bb2 geometric fixed:gamma=0.5 rand atc atc1:m=30
    atc2:m=30 atc3:m=30 albb cbb1:m=3 cbb2:m=4 cp:m=4 abb:tau=0.1 abbmin1:tau=0.8:m=9
    abbmin2:tau=0.9 vabbmin:tau=0.5:m=2:gamma=1.1 bbq:tau=0.2:gamma=1.02 sd mg dy sdc:h=8:m=6";

fn method(text: &str) -> Method {
    text.parse()
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn methods_keep_their_names_parameters_and_defaults() {
    for text in METHODS.split_whitespace() {
        let name = text.split(':').next().unwrap();
        assert_eq!(method(text), method(name));
        assert_eq!(method(text).name(), name);
        assert!(Method::all().iter().any(|info| info.name() == name));
    }
    assert_eq!(method("bb"), method("bb1"));
    assert_eq!([method("auto"), method("cg")], [Method::AUTO, Method::CG]);
}

#[test]
fn parameters_keep_their_ranges_and_their_spelling() {
    for text in [
        "atc1:m=auto",
        "atc1:m=1",
        "fixed:gamma=0",
        "fixed:gamma=1",
        "abbmin1:tau=1:m=0",
        "vabbmin:tau=0:m=1000:gamma=10",
        "bbq:tau=1:gamma=1",
        "sdc:h=30:m=2",
        "bb1:delay=1",
        "atc1:m=8:delay=1",
    ] {
        assert_eq!(method(text).to_string(), text);
    }
}

#[track_caller]
fn assert_named<T: FromStr<Err = Error> + Display + Debug + PartialEq>(choices: &[(T, &str)]) {
    for (choice, name) in choices {
        assert_eq!(choice.to_string(), *name);
        assert_eq!(name.parse::<T>().unwrap(), *choice);
    }
}

#[test]
fn choices_keep_their_names() {
    assert_named(&[
        (Precond::Auto, "auto"),
        (Precond::None, "none"),
        (Precond::Jacobi, "jacobi"),
        (Precond::Fsai, "fsai"),
        (Precond::Amg, "amg"),
        (Precond::Cholesky, "cholesky"),
    ]);
    assert_eq!(Precond::Custom.name(), "custom");
    assert_named(&[(RelativeTo::Rhs, "rhs"), (RelativeTo::Start, "start")]);
    assert_named(&[
        (Kernel::Auto, "auto"),
        (Kernel::Portable, "portable"),
        (Kernel::Avx2, "avx2"),
        (Kernel::Avx512, "avx512"),
    ]);
    assert_eq!("lower".parse::<Triangle>().unwrap(), Triangle::Lower);
    assert_eq!("upper".parse::<Triangle>().unwrap(), Triangle::Upper);
}

#[test]
fn statuses_keep_their_names() {
    for (status, name) in [
        (Status::Converged, "converged"),
        (Status::MaxIterations, "max_iterations"),
        (Status::TimeLimit, "time_limit"),
        (Status::Stagnated, "stagnated"),
        (Status::Interrupted, "interrupted"),
    ] {
        assert_eq!(status.name(), name);
    }
}

#[test]
fn options_keep_their_defaults() {
    let released = Options::new()
        .method(Method::AUTO)
        .precond(Precond::Auto)
        .rtol(1e-8)
        .atol(0.0)
        .relative_to(RelativeTo::Rhs)
        .max_iter(None)
        .time_limit(None)
        .threads(None)
        .kernel(Kernel::Auto)
        .seed(0)
        .negate(false)
        .solves(1);
    assert_eq!(Options::new(), released);
    assert_eq!(Options::default(), released);
    assert_eq!(
        (
            Method::default(),
            Precond::default(),
            RelativeTo::default(),
            Kernel::default()
        ),
        (Method::AUTO, Precond::Auto, RelativeTo::Rhs, Kernel::Auto)
    );
}
