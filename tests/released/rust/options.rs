//! `Options`, and the choices that it holds.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
    time::Duration,
};

use spgsolve::{Error, Kernel, Method, Options, Precond, RelativeTo, step::MethodInfo};

use super::AutoTraits;

implements!(Options: AutoTraits + Clone + Debug + Default + PartialEq);

const _: fn() -> Options = Options::new;
const _: fn(Options, Method) -> Options = Options::method;
const _: fn(Options, Precond) -> Options = Options::precond;
const _: fn(Options, f64) -> Options = Options::rtol;
const _: fn(Options, f64) -> Options = Options::atol;
const _: fn(Options, RelativeTo) -> Options = Options::relative_to;
const _: fn(Options, Kernel) -> Options = Options::kernel;
const _: fn(Options, u64) -> Options = Options::seed;
const _: fn(Options, bool) -> Options = Options::negate;
const _: fn(Options, usize) -> Options = Options::solves;

fn coordinates(options: Options, nodes: impl Into<Vec<f64>>, dimension: usize) -> Options {
    options.coordinates(nodes, dimension)
}

fn near_null(options: Options, vectors: impl Into<Vec<f64>>, count: usize) -> Options {
    options.near_null(vectors, count)
}

const _: fn() -> usize = spgsolve::default_threads;

fn max_iter(options: Options, limit: impl Into<Option<usize>>) -> Options {
    options.max_iter(limit)
}

fn time_limit(options: Options, limit: impl Into<Option<Duration>>) -> Options {
    options.time_limit(limit)
}

fn threads(options: Options, limit: impl Into<Option<usize>>) -> Options {
    options.threads(limit)
}

implements!(Method, Precond, RelativeTo, Kernel:
    AutoTraits + Copy + Debug + Default + Display + FromStr<Err = Error> + PartialEq);
implements!(Precond, RelativeTo, Kernel: Eq + Hash);

const _: [Method; 2] = [Method::AUTO, Method::CG];
const _: fn() -> &'static [MethodInfo] = Method::all;
const _: fn(&Method) -> &'static str = Method::name;

/// The constants can be matched, which needs a derived `PartialEq`.
fn is_auto_or_cg(method: Method) -> bool {
    matches!(method, Method::AUTO | Method::CG)
}

// The variants are in `names.rs`.
const _: fn(Precond) -> &'static str = Precond::name;
const _: fn(RelativeTo) -> &'static str = RelativeTo::name;
const _: fn(Kernel) -> &'static str = Kernel::name;

fn available() -> impl Iterator<Item = Kernel> + AutoTraits {
    Kernel::available()
}
