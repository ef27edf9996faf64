//! The table of methods. A new rule needs one row here and nothing else outside its own file.

use super::abbmin::{AbbMin, AbbMin2, Threshold};
use super::atc::{AdaptiveAtc, Atc, RestartedAtc};
use super::bbq::Bbq;
use super::exact::ExactLineSearch;
use super::family::{Alternate, Cyclic, FixedGamma, Random, Secant};
use super::parameter::ADAPTIVE;
use super::spectral::RitzSpectral;
use super::{Parameter, StepRule};

/// The values of a method's parameters, in the order of its row, padded with zeros.
pub(crate) type Values = [f64; 3];

/// Makes a rule from its parameters and a seed.
type Build = fn(Values, u64) -> Box<dyn StepRule>;

/// The description of one method, from [`Method::all`](crate::Method::all).
#[derive(Debug)]
pub struct MethodInfo {
    name: &'static str,
    summary: &'static str,
    parameters: &'static [Parameter],
    pub(crate) build: Option<Build>,
}

impl MethodInfo {
    /// The name that selects the method.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the method does, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The parameters that may follow the name.
    pub fn parameters(&self) -> &'static [Parameter] {
        self.parameters
    }
}

const fn rule(
    name: &'static str,
    summary: &'static str,
    parameters: &'static [Parameter],
    build: Build,
) -> MethodInfo {
    MethodInfo {
        name,
        summary,
        parameters,
        build: Some(build),
    }
}

/// A method that has its own loop in the solver.
const fn driver(name: &'static str, summary: &'static str) -> MethodInfo {
    MethodInfo {
        name,
        summary,
        parameters: &[],
        build: None,
    }
}

fn restarted_atc(secant: Secant, m: f64) -> Box<dyn StepRule> {
    Box::new(RestartedAtc {
        secant,
        m: m as usize,
    })
}

fn cyclic(secant: Secant, m: f64) -> Box<dyn StepRule> {
    Box::new(Cyclic {
        secant,
        m: m as usize,
    })
}

/// Other spellings, and the names they stand for.
pub(crate) const ALIASES: &[(&str, &str)] = &[("bb", "bb1")];

pub(crate) const AUTO_ROW: usize = 0;
pub(crate) const CG_ROW: usize = 1;

#[rustfmt::skip]
pub(crate) static METHODS: &[MethodInfo] = &[
    driver("auto", "chooses the method from the problem"),
    driver("cg", "conjugate gradients"),
    rule("spectral", "BB1 and Ritz values: the rule that takes fewest steps",
        &[],
        |_, _| Box::new(RitzSpectral::new())),
    rule("bb1", "the long Barzilai-Borwein step (also bb)",
        &[],
        |_, _| Box::new(Secant::Long)),
    rule("bb2", "the short Barzilai-Borwein step",
        &[],
        |_, _| Box::new(Secant::Short)),
    rule("geometric", "the geometric mean of BB1 and BB2",
        &[],
        |_, _| Box::new(Secant::Geometric)),
    rule("fixed", "gamma*BB1 + (1-gamma)*BB2",
        &[Parameter::fraction("gamma", 0.5)],
        |[gamma, ..], _| Box::new(FixedGamma { gamma })),
    rule("rand", "as fixed, with a random gamma at each step",
        &[],
        |_, seed| Box::new(Random::new(seed))),
    rule("atc", "the last step, truncated to [BB2, BB1]",
        &[],
        |_, _| Box::new(Atc)),
    rule("atc1", "atc, with BB1 at every m-th step; m=auto adapts m",
        &[Parameter::length("m", 30).or_auto()],
        |[m, ..], _| if m == ADAPTIVE { Box::new(AdaptiveAtc::new()) } else { restarted_atc(Secant::Long, m) }),
    rule("atc2", "atc, with BB2 at every m-th step",
        &[Parameter::length("m", 30)],
        |[m, ..], _| restarted_atc(Secant::Short, m)),
    rule("atc3", "atc, with the geometric mean at every m-th step",
        &[Parameter::length("m", 30)],
        |[m, ..], _| restarted_atc(Secant::Geometric, m)),
    rule("albb", "BB1 and BB2 in turn",
        &[],
        |_, _| Box::new(Alternate)),
    rule("cbb1", "BB1, held for m steps",
        &[Parameter::length("m", 3)],
        |[m, ..], _| cyclic(Secant::Long, m)),
    rule("cbb2", "BB2, held for m steps",
        &[Parameter::length("m", 4)],
        |[m, ..], _| cyclic(Secant::Short, m)),
    rule("cp", "the geometric mean, held for m steps",
        &[Parameter::length("m", 4)],
        |[m, ..], _| cyclic(Secant::Geometric, m)),
    rule("abb", "BB2 if BB2/BB1 < tau, else BB1",
        &[Parameter::fraction("tau", 0.1)],
        |[tau, ..], _| Box::new(AbbMin::new(Threshold::fixed(tau), 0))),
    rule("abbmin1", "as abb, with the least of the last m+1 BB2",
        &[Parameter::fraction("tau", 0.8), Parameter::whole("m", 9, 0, 1000)],
        |[tau, m, _], _| Box::new(AbbMin::new(Threshold::fixed(tau), m as usize))),
    rule("abbmin2", "as abb, with a short step from four moments",
        &[Parameter::fraction("tau", 0.9)],
        |[tau, ..], _| Box::new(AbbMin2 { tau })),
    rule("vabbmin", "abbmin1 with a moving tau, made for bounds",
        &[Parameter::fraction("tau", 0.5), Parameter::whole("m", 2, 0, 1000), Parameter::real("gamma", 1.1, 1.0, 10.0)],
        |[tau, m, gamma], _| Box::new(AbbMin::new(Threshold::moving(tau, gamma), m as usize))),
    rule("bbq", "BB1, or a short step that is exact in two dimensions",
        &[Parameter::fraction("tau", 0.2), Parameter::real("gamma", 1.02, 1.0, 10.0)],
        |[tau, gamma, _], _| Box::new(Bbq::new(Threshold::moving(tau, gamma)))),
    rule("sd", "steepest descent",
        &[],
        |_, _| Box::new(ExactLineSearch::SteepestDescent)),
    rule("mg", "minimal gradient",
        &[],
        |_, _| Box::new(ExactLineSearch::MinimalGradient)),
    rule("dy", "two steepest descent steps, then two Yuan steps",
        &[],
        |_, _| Box::new(ExactLineSearch::DaiYuan)),
    rule("sdc", "h steepest descent steps, then a Yuan step held for m",
        &[Parameter::length("h", 8), Parameter::length("m", 6)],
        |[h, m, _], _| Box::new(ExactLineSearch::Sdc { h: h as usize, m: m as usize })),
];
