//! The Dolan-Moré performance profiles of Figures 1 and 2.

use anyhow::Result;

use super::{
    labelled_method::LabelledMethod,
    problem::EigenvalueDistribution,
    table::{ResultRow, ResultTable},
    tables::labels,
    trial::{IterationCounts, Sample, Trial},
};
use crate::plot::{self, Axis, Chart, Series, SeriesShape};

pub const METHODS: [&str; 6] = [
    "fixed:gamma=0.1",
    "fixed:gamma=0.3",
    "fixed:gamma=0.5",
    "fixed:gamma=0.7",
    "fixed:gamma=0.9",
    "bb1",
];

const SIZES: [usize; 2] = [100, 1000];

/// The factors at which the table samples the curves. The plot ends at the last.
const FACTORS: [f64; 6] = [1.0, 1.25, 1.5, 2.0, 3.0, 5.0];

/// One method's performance ratios, in increasing order: its iterations on each problem, divided by
/// the fewest that any method took.
struct Profile(Vec<f64>);

impl Profile {
    /// Computes the ratios of `method` against `all` methods. Each instance at each tolerance
    /// counts as one problem.
    fn of(method: &[IterationCounts], all: &[Vec<IterationCounts>]) -> Self {
        let ratio = |(problem, &count): (usize, &usize)| {
            let least = all
                .iter()
                .map(|rival| rival.as_flattened()[problem])
                .fold(count, usize::min);
            count as f64 / least as f64
        };
        let mut ratios: Vec<f64> = method
            .as_flattened()
            .iter()
            .enumerate()
            .map(ratio)
            .collect();
        ratios.sort_by(f64::total_cmp);
        Self(ratios)
    }

    fn share_within(&self, factor: f64) -> f64 {
        self.0.partition_point(|&ratio| ratio <= factor) as f64 / self.0.len() as f64
    }

    fn staircase(&self) -> Vec<(f64, f64)> {
        let [first, .., last] = FACTORS;
        let mut points = vec![(first, self.share_within(first))];
        let corners = self
            .0
            .iter()
            .copied()
            .filter(|&ratio| first < ratio && ratio < last);
        for factor in corners.chain([last]) {
            let before = points[points.len() - 1].1;
            points.extend([(factor, before), (factor, self.share_within(factor))]);
        }
        points
    }
}

/// The share of problems that each method solves within a factor ρ of the best, and its SVG.
pub fn run(sample: Sample, methods: &[LabelledMethod]) -> Result<(ResultTable, String)> {
    let (mut rows, mut charts) = (Vec::new(), Vec::new());
    for n in SIZES {
        let trial = |labelled: &LabelledMethod| Trial {
            method: labelled.method,
            spectrum: EigenvalueDistribution::Set(1),
            n,
            kappas: &[1e3, 1e4, 1e5, 1e6],
        };
        let results = sample.run(&methods.iter().map(trial).collect::<Vec<_>>())?;
        let profiles: Vec<_> = results
            .iter()
            .map(|method| Profile::of(method, &results))
            .collect();
        rows.extend(FACTORS.map(|factor| {
            ResultRow {
                labels: vec![n.to_string(), factor.to_string()],
                values: profiles
                    .iter()
                    .map(|profile| profile.share_within(factor))
                    .collect(),
            }
        }));
        let curves =
            profiles
                .iter()
                .zip(methods)
                .enumerate()
                .map(|(colour, (profile, labelled))| Series {
                    label: labelled.label.clone(),
                    colour,
                    shape: SeriesShape::Line,
                    points: profile.staircase(),
                });
        charts.push(Chart {
            title: format!("Performance profiles on set 1, n = {n}"),
            x_label: "ρ: iterations over the best method's",
            y_label: "share of problems within ρ",
            y_axis: Axis::Share,
            series: curves.collect(),
        });
    }
    Ok((
        ResultTable {
            keys: &["n", "rho"],
            columns: labels(methods),
            rows,
        },
        plot::svg(&charts)?,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_counts_problems_within_a_factor_of_the_best() {
        let results = [vec![[10, 40, 90]], vec![[20, 40, 30]]];
        let profile = Profile::of(&results[0], &results);
        assert_eq!(profile.0, [1.0, 1.0, 3.0]);
        assert_eq!(
            [2.9, 3.0].map(|factor| profile.share_within(factor)),
            [2.0 / 3.0, 1.0]
        );
    }
}
