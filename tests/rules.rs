//! Each rule's steps against its definition, computed here from explicit vectors s and y.

use std::ops::ControlFlow;

use spgsolve::{
    CsrMatrix, Method, Options, Precond, Progress, Report, Solver, problems,
    step::{Context, StepRule},
};

const STEPS: usize = 40;

fn matrix() -> CsrMatrix {
    problems::diffusion_2d(16, 30.0, 1).unwrap()
}

fn rhs() -> Vec<f64> {
    (0..256).map(|i| 1.0 + f64::from(i).sin()).collect()
}

fn record(solver: &mut Solver<'_>) -> (Vec<Progress>, Report) {
    let mut steps = Vec::new();
    let report = solver.solve_with(&rhs(), &mut [0.0; 256], |step| {
        steps.push(*step);
        ControlFlow::Continue(())
    });
    (steps, report.unwrap())
}

fn options(method: &str, precond: Precond) -> Options {
    Options::new()
        .method(method.parse().unwrap())
        .precond(precond)
}

fn first_steps(options: Options) -> Vec<f64> {
    let (steps, _) = record(&mut Solver::new(matrix(), &options.max_iter(STEPS)).unwrap());
    steps.iter().map(|step| step.alpha).collect()
}

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(u, v)| u * v).sum()
}

fn minus(u: &[f64], factor: f64, v: &[f64]) -> Vec<f64> {
    u.iter().zip(v).map(|(u, v)| u - factor * v).collect()
}

/// The iterates that given steps lead to. Index k holds x_k, g_k and α_k; index 0 is unused.
///
/// Following the solver's own steps keeps the iteration's chaos out of the comparison.
struct Replay {
    a: CsrMatrix,
    /// Jacobi preconditioning is the plain iteration on the system scaled by these.
    scales: Vec<f64>,
    x: Vec<Vec<f64>>,
    g: Vec<Vec<f64>>,
    alpha: Vec<f64>,
}

impl Replay {
    fn new(alphas: &[f64], precond: Precond) -> Self {
        let a = matrix();
        let scale = |i| {
            if precond == Precond::Jacobi {
                a[[i, i]].sqrt().recip()
            } else {
                1.0
            }
        };
        let scales: Vec<f64> = (0..a.rows()).map(scale).collect();
        let b: Vec<f64> = rhs()
            .iter()
            .zip(&scales)
            .map(|(b, scale)| b * scale)
            .collect();
        let mut x = vec![0.0; a.rows()];
        let alpha = [&[f64::NAN], alphas].concat();
        let mut replay = Self {
            a,
            scales,
            x: vec![vec![]],
            g: vec![vec![]],
            alpha,
        };
        for &alpha in alphas {
            let g = minus(&replay.times(&x), 1.0, &b);
            replay.x.push(x.clone());
            x = minus(&x, alpha, &g);
            replay.g.push(g);
        }
        replay
    }

    fn times(&self, v: &[f64]) -> Vec<f64> {
        let rows = self.a.outer_iterator().zip(&self.scales);
        rows.map(|(row, scale)| {
            scale
                * row
                    .iter()
                    .map(|(j, a)| a * self.scales[j] * v[j])
                    .sum::<f64>()
        })
        .collect()
    }

    /// g_kᵀAᵖg_k
    fn moment(&self, k: usize, p: usize) -> f64 {
        dot(
            &self.g[k],
            &(0..p).fold(self.g[k].clone(), |v, _| self.times(&v)),
        )
    }

    fn sd(&self, k: usize) -> f64 {
        self.moment(k, 0) / self.moment(k, 1)
    }

    fn bb(&self, k: usize) -> (f64, f64) {
        let s = minus(&self.x[k], 1.0, &self.x[k - 1]);
        let y = minus(&self.g[k], 1.0, &self.g[k - 1]);
        (dot(&s, &s) / dot(&s, &y), dot(&s, &y) / dot(&y, &y))
    }

    fn least_bb2(&self, k: usize, m: usize) -> f64 {
        (k.saturating_sub(m).max(2)..=k)
            .map(|j| self.bb(j).1)
            .fold(f64::MAX, f64::min)
    }

    fn yuan(&self, k: usize) -> f64 {
        let (a, b) = (1.0 / self.sd(k - 1), 1.0 / self.sd(k));
        let s = minus(&self.x[k], 1.0, &self.x[k - 1]);
        let scaled_s = dot(&s, &s) * (self.sd(k - 1) / self.alpha[k - 1]).powi(2);
        2.0 / (a + b + ((a - b).powi(2) + 4.0 * self.moment(k, 0) / scaled_s).sqrt())
    }

    fn abbmin2_short(&self, k: usize) -> f64 {
        let [c0, c1, c2, c3] = [0, 1, 2, 3].map(|p| self.moment(k - 1, p));
        let (r, s, t) = (c1 * c3 - c2 * c2, c0 * c3 - c1 * c2, c0 * c2 - c1 * c1);
        (s - (s * s - 4.0 * r * t).sqrt()) / (2.0 * r)
    }

    fn bbq_short(&self, k: usize) -> f64 {
        let ((old1, old2), (new1, new2)) = (self.bb(k - 1), self.bb(k));
        let d = old2 * new2 * (old1 - new1);
        let (p, q) = ((old2 - new2) / d, (old1 * old2 - new1 * new2) / d);
        let candidates = [old2, new2, 2.0 / (q + (q * q - 4.0 * p).sqrt())];
        candidates
            .into_iter()
            .filter(|&step| step > 0.0)
            .fold(f64::MAX, f64::min)
    }

    /// The largest Ritz value on the span of up to three gradients before g_k, by power iteration.
    fn ritz_value(&self, k: usize) -> f64 {
        let unit = |v: Vec<f64>| {
            v.iter()
                .map(|entry| entry / dot(&v, &v).sqrt())
                .collect::<Vec<_>>()
        };
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for g in &self.g[k.saturating_sub(3).max(1)..k] {
            basis.push(unit(
                basis
                    .iter()
                    .fold(g.clone(), |v, q| minus(&v, dot(&v, q), q)),
            ));
        }
        let row = |q: &Vec<f64>| basis.iter().map(|p| dot(p, &self.times(q))).collect();
        let projected: Vec<Vec<f64>> = basis.iter().map(row).collect();
        let product = |v: &[f64]| projected.iter().map(|row| dot(row, v)).collect::<Vec<_>>();
        let v = (0..500).fold(vec![1.0; basis.len()], |v, _| unit(product(&v)));
        dot(&v, &product(&v))
    }

    fn least_cycle(&self, k: usize) -> usize {
        let longest = (2..=k).map(|j| self.bb(j).0).fold(0.0, f64::max);
        let shortest = (2..=k).map(|j| self.bb(j).1).fold(f64::MAX, f64::min);
        ((longest / shortest).log(8.0).ceil() as usize).clamp(2, 6)
    }

    /// α_2, α_3, … as the method's definition gives them.
    fn defined(&self, method: &str) -> Vec<f64> {
        let mut tau = match method {
            "vabbmin" => 0.5,
            "bbq" => 0.2,
            _ => 0.1,
        };
        let (mut cycle_start, mut offers) = (1, vec![f64::MAX; 2]);
        let step = |k: usize| {
            let ((bb1, bb2), last) = (self.bb(k), self.alpha[k - 1]);
            let (ratio, mean, atc) = (bb2 / bb1, (bb1 * bb2).sqrt(), last.clamp(bb2, bb1));
            let mut is_short = |factor: f64, allowed: bool| {
                let short = allowed && ratio < tau;
                tau *= if short { 1.0 / factor } else { factor };
                short
            };
            match method {
                "sd" => self.sd(k),
                "mg" => self.moment(k, 1) / self.moment(k, 2),
                "bb2" => bb2,
                "geometric" => mean,
                "fixed" => 0.5 * (bb1 + bb2),
                "fixed:gamma=0.8" => 0.8 * bb1 + 0.2 * bb2,
                "atc1" if k == 30 => bb1,
                "atc1:m=8" if k.is_multiple_of(8) => bb1,
                "atc2:m=5" if k.is_multiple_of(5) => bb2,
                "atc3:m=5" if k.is_multiple_of(5) => mean,
                "atc1:m=auto"
                    if k >= cycle_start + self.least_cycle(k) && !is_short(1.15, true) =>
                {
                    cycle_start = k;
                    bb1
                }
                _ if method.starts_with("atc") => atc,
                "albb" if k.is_multiple_of(2) => bb2,
                "cbb1" if k % 3 != 2 => last,
                "cbb2" | "cp" if k % 4 != 2 => last,
                "cbb2" => bb2,
                "cp" => mean,
                "dy" if k % 4 < 2 => self.sd(k),
                "dy" => self.yuan(k),
                "sdc" => match (k - 1) % 14 {
                    0..8 => self.sd(k),
                    8 => self.yuan(k),
                    _ => last,
                },
                "abb:tau=0.5" if ratio < 0.5 => bb2,
                "abbmin1" if ratio < 0.8 => self.least_bb2(k, 9),
                "abbmin2" if ratio < 0.9 => self.abbmin2_short(k),
                "vabbmin" if is_short(1.1, true) => self.least_bb2(k, 2),
                "bbq" if is_short(1.02, k > 2) => self.bbq_short(k),
                "spectral" => {
                    offers.push(bb2.min(1.0 / self.ritz_value(k)));
                    if 1.0 - ratio <= tau {
                        tau = (tau / 1.5).max(1e-3);
                        return bb1;
                    }
                    tau *= 1.01;
                    let window = k.saturating_sub(3)..=k;
                    let j = window
                        .min_by(|&i, &j| offers[i].total_cmp(&offers[j]))
                        .unwrap();
                    std::mem::replace(&mut offers[j], self.bb(j).1)
                }
                _ => bb1,
            }
        };
        (2..self.alpha.len()).map(step).collect()
    }
}

#[test]
fn steps_follow_their_definitions() {
    let methods = "sd mg bb1 bb2 geometric fixed fixed:gamma=0.8 atc atc1 atc1:m=8 atc1:m=auto atc2:m=5 \
        atc3:m=5 albb cbb1 cbb2 cp dy sdc abb:tau=0.5 abbmin1 abbmin2 vabbmin bbq spectral";
    for method in methods.split_whitespace() {
        // Ritz values from moments have fewer digits than those from vectors.
        let tolerance = if method == "spectral" { 1e-3 } else { 1e-6 };
        for precond in [Precond::None, Precond::Jacobi] {
            let alphas = first_steps(options(method, precond));
            assert_eq!(alphas.len(), STEPS);
            let replay = Replay::new(&alphas, precond);
            let first = if method == "mg" {
                replay.moment(1, 1) / replay.moment(1, 2)
            } else {
                replay.sd(1)
            };
            let defined = [first].into_iter().chain(replay.defined(method));
            for (k, (alpha, defined)) in (1..).zip(alphas.iter().zip(defined)) {
                assert!(
                    (alpha / defined - 1.0).abs() < tolerance,
                    "{method} with {precond}, step {k}: {alpha}, not {defined}"
                );
            }
        }
    }
}

#[test]
fn rand_draws_gamma_from_its_seed() {
    let steps = |seed| first_steps(options("rand", Precond::None).seed(seed));
    assert_eq!(steps(1), steps(1));
    assert_ne!(steps(1), steps(2));
    let replay = Replay::new(&steps(1), Precond::None);
    let gamma = |k| (replay.alpha[k] - replay.bb(k).1) / (replay.bb(k).0 - replay.bb(k).1);
    let gammas: Vec<f64> = (2..=STEPS).map(gamma).collect();
    assert!(gammas.iter().all(|&gamma| 0.0 < gamma && gamma < 1.0));
    assert!(gammas.iter().any(|&gamma| gamma < 0.2) && gammas.iter().any(|&gamma| gamma > 0.8));
}

#[test]
fn every_method_converges_at_one_product_a_step() {
    for info in Method::all() {
        for precond in [Precond::None, Precond::Jacobi, Precond::Fsai, Precond::Amg] {
            let (_, report) =
                record(&mut Solver::new(matrix(), &options(info.name(), precond)).unwrap());
            let name = format!("{} with {precond}", info.name());
            assert!(report.converged(), "{name}: {report}");
            // The few others are fresh residuals.
            assert!(
                report.matvecs <= report.iterations + 4 + report.iterations / 50,
                "{name}: {report:?}"
            );
        }
    }
}

#[test]
fn a_users_rule_runs_like_a_built_in_one() {
    struct Short;
    impl StepRule for Short {
        fn step(&mut self, context: &Context) -> f64 {
            context.bb2()
        }
    }
    let mut solver = Solver::new(matrix(), &options("bb2", Precond::Jacobi)).unwrap();
    let (built_in, _) = record(&mut solver);
    solver.set_rule(Short).unwrap();
    let (own, report) = record(&mut solver);
    assert_eq!((own, report.method.name()), (built_in, "custom"));
}

#[test]
fn method_strings_print_in_their_shortest_form() {
    let shortest = |text: &str| text.parse::<Method>().unwrap().to_string();
    assert_eq!(shortest("BB"), "bb1");
    assert_eq!(shortest("ATC1:M=Auto"), "atc1:m=auto");
    assert_eq!(shortest("sdc:m=2:h=30"), "sdc:h=30:m=2");
    assert_eq!(shortest("abbmin1:tau=.80:m=0"), "abbmin1:m=0");
    assert_eq!(
        ["auto", "cg"].map(|name| name.parse::<Method>().unwrap()),
        [Method::AUTO, Method::CG]
    );
    for info in Method::all() {
        let settings = info
            .parameters()
            .iter()
            .map(|key| format!(":{}={}", key.name(), key.default_value()));
        assert_eq!(
            shortest(&format!("{}{}", info.name(), settings.collect::<String>())),
            info.name()
        );
    }
}

#[test]
fn bad_method_strings_name_their_fault() {
    for (text, expected) in [
        ("act1", "did you mean 'atc1'?"),
        ("spectrl", "did you mean 'spectral'?"),
        ("gmres", "the methods are auto, cg,"),
        ("", "unknown method ''"),
        ("atc1:n=8", "unknown parameter 'n'; atc1 takes m"),
        ("bb1:m=8", "bb1 takes no parameters"),
        ("atc1:8", "expected key=value"),
        ("atc1:m=0", "from 1 to 1000000, or auto, not '0'"),
        ("atc1:m=2.5", "a whole number"),
        ("atc2:m=auto", "not 'auto'"),
        (
            "fixed:gamma=1.5",
            "'gamma' of fixed must be a number from 0 to 1",
        ),
        ("fixed:gamma=nan", "not 'nan'"),
        ("sdc:h=3:h=3", "'h' of sdc is given twice"),
    ] {
        let message = text.parse::<Method>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
