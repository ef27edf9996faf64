//! The performance profiles of Dolan and Moré, Math. Program. 91 (2002).
//!
//! If method s has the cost t(p, s) on problem p, its profile is
//!
//! ```text
//! r(p, s) = t(p, s) / min over all methods s′ of t(p, s′)
//! P(ρ)    = the share of the problems with r(p, s) ≤ ρ
//! ```

use std::fmt;

use super::columns::aligned;
use crate::{Error, kernel::with_default_fenv};

/// The factors ρ at which a profile is printed.
const FACTORS: [f64; 6] = [1.0, 1.25, 1.5, 2.0, 3.0, 5.0];

/// A Dolan-Moré performance profile: for each method, the share of the problems that it solves
/// within ρ times the cost of the best method. It prints those shares for a few ρ.
///
/// ```
/// use spgsolve::paper::Profile;
///
/// let failed = f64::INFINITY;
/// let profile = Profile::new([("a", vec![10.0, 40.0, 90.0]), ("b", vec![20.0, failed, 30.0])])?;
/// assert_eq!(profile.ratios(0), [1.0, 1.0, 3.0]);
/// assert_eq!(profile.share_within(1, 1e9), 2.0 / 3.0);
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    labels: Vec<String>,
    ratios: Vec<Vec<f64>>,
}

impl Profile {
    /// Takes each method's label, and its cost on each problem. The cost of a failure is infinite.
    ///
    /// # Errors
    ///
    /// If there is no problem, if the methods differ in their numbers of costs, or if a cost is
    /// negative or NaN.
    pub fn new(
        methods: impl IntoIterator<Item = (impl Into<String>, Vec<f64>)>,
    ) -> Result<Self, Error> {
        let (labels, costs): (Vec<String>, Vec<_>) = methods
            .into_iter()
            .map(|(label, costs)| (label.into(), costs))
            .unzip();
        let problems = costs.first().map_or(0, Vec::len);
        if problems == 0 || costs.iter().any(|own| own.len() != problems) {
            let need =
                "a profile needs at least one problem, and each method's cost on every problem";
            return Err(Error::InvalidShape(need.into()));
        }
        with_default_fenv(|| {
            if let Some(cost) = costs
                .iter()
                .flatten()
                .find(|cost| cost.is_nan() || **cost < 0.0)
            {
                return Err(Error::InvalidValue(format!(
                    "a cost of a profile cannot be {cost}"
                )));
            }
            let ratio = |(problem, &cost): (usize, &f64)| match costs
                .iter()
                .map(|rival| rival[problem])
                .fold(cost, f64::min)
            {
                _ if cost.is_infinite() => cost,
                least if least == cost => 1.0,
                least => cost / least,
            };
            let ratios = costs.iter().map(|own| {
                let mut ratios: Vec<_> = own.iter().enumerate().map(ratio).collect();
                ratios.sort_by(f64::total_cmp);
                ratios
            });
            Ok(Self {
                labels,
                ratios: ratios.collect(),
            })
        })
    }

    /// The labels of the methods. The other functions take a position in this list.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// A method's cost over the least cost, for each problem, in ascending order. Its curve steps up
    /// at each of these.
    ///
    /// # Panics
    ///
    /// If there is no such method.
    pub fn ratios(&self, method: usize) -> &[f64] {
        &self.ratios[method]
    }

    /// The share of the problems that a method solves within `factor` times the least cost.
    ///
    /// # Panics
    ///
    /// If there is no such method.
    pub fn share_within(&self, method: usize, factor: f64) -> f64 {
        let ratios = self.ratios(method);
        let is_within = |&ratio: &f64| ratio <= factor && ratio.is_finite();
        with_default_fenv(|| ratios.partition_point(is_within) as f64 / ratios.len() as f64)
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![[&["rho".into()], &*self.labels].concat()];
        for factor in FACTORS.into_iter().chain([f64::INFINITY]) {
            let shares = (0..self.labels.len())
                .map(|method| format!("{:.2}", self.share_within(method, factor)));
            lines.push([factor.to_string()].into_iter().chain(shares).collect());
        }
        f.write_str(&aligned(&lines, 1))
    }
}
