//! The residuals and the steps of solves. The size of the picture does not grow with their length.

use std::path::Path;

use anyhow::Result;
use spgsolve::{Method, Progress, Report};

use super::chart::{Axis, Chart, Series, Shape, svg};

/// A long run is cut into this many stretches, each about two pixels wide.
const STRETCHES: usize = 300;

const MOST_COLUMNS: usize = 7;

pub struct Run<'s> {
    pub label: String,
    pub steps: &'s [Progress],
}

impl<'s> Run<'s> {
    /// Cuts the steps of a solve into one run for each of the first few columns of b.
    pub fn of_columns(method: Method, mut steps: &'s [Progress], reports: &[Report]) -> Vec<Self> {
        let run = |(column, report): (usize, &Report)| Self {
            label: match reports {
                [_] => method.to_string(),
                _ => format!("column {column} of {}", reports.len()),
            },
            steps: steps.split_off(..report.iterations).unwrap_or_default(),
        };
        (1..=MOST_COLUMNS).zip(reports).map(run).collect()
    }
}

/// One chart of all residuals, and one of the steps for each run that took spectral steps.
pub fn convergence(matrix: &str, runs: &[Run<'_>]) -> Result<String> {
    let residuals = runs.iter().enumerate().map(|(colour, run)| Series {
        label: run.label.clone(),
        colour,
        shape: Shape::Line,
        points: outline(&logarithms(run.steps, |step| Some(step.relative_residual))),
    });
    let mut charts = vec![Chart {
        title: Path::new(matrix)
            .file_name()
            .map_or(matrix.into(), |name| name.display().to_string()),
        x_label: "iteration",
        y_label: "relative residual",
        y_axis: Axis::Log,
        series: residuals.collect(),
    }];
    charts.extend(
        runs.iter()
            .enumerate()
            .filter_map(|(colour, run)| step_chart(run, colour)),
    );
    svg(&charts)
}

fn step_chart(run: &Run<'_>, colour: usize) -> Option<Chart> {
    let (long, short) = (
        logarithms(run.steps, |step| step.bb1),
        logarithms(run.steps, |step| step.bb2),
    );
    if long.is_empty() {
        return None;
    }
    let upper = stretches(&long).map(|stretch| extremes(stretch)[1]);
    let lower = stretches(&short).map(|stretch| extremes(stretch)[0]);
    let band = upper.chain(lower.rev()).collect();

    // The extremes alone would hide the typical step, so each stretch also gives its middle one.
    let alphas = logarithms(run.steps, |step| Some(step.alpha));
    let mut dots: Vec<_> = stretches(&alphas)
        .flat_map(|stretch| {
            extremes(stretch)
                .into_iter()
                .chain([stretch[stretch.len() / 2]])
        })
        .collect();
    dots.sort_by(|p, q| p.0.total_cmp(&q.0));
    dots.dedup();
    let label = if dots.len() < alphas.len() {
        "α (a sample)"
    } else {
        "α"
    };
    Some(Chart {
        title: format!("Steps of {}", run.label),
        x_label: "iteration",
        y_label: "step length",
        y_axis: Axis::Log,
        series: vec![
            Series {
                label: "BB2 to BB1".into(),
                colour,
                shape: Shape::Band,
                points: band,
            },
            Series {
                label: label.into(),
                colour,
                shape: Shape::Dots,
                points: dots,
            },
        ],
    })
}

type Point = (f64, f64);

/// Leaves out the values that a log axis cannot show.
fn logarithms(steps: &[Progress], value: fn(&Progress) -> Option<f64>) -> Vec<Point> {
    let points = steps
        .iter()
        .filter_map(|step| Some((step.iteration as f64, value(step)?.log10())));
    points.filter(|point| point.1.is_finite()).collect()
}

fn stretches(points: &[Point]) -> std::slice::Chunks<'_, Point> {
    points.chunks(points.len().div_ceil(STRETCHES).max(1))
}

/// The lowest and the highest point of a stretch.
fn extremes(stretch: &[Point]) -> [Point; 2] {
    stretch.iter().fold([stretch[0]; 2], |[low, high], &point| {
        [
            if point.1 < low.1 { point } else { low },
            if point.1 > high.1 { point } else { high },
        ]
    })
}

/// Thins a curve, but keeps its ends and the peak and the dip of every stretch.
fn outline(points: &[Point]) -> Vec<Point> {
    let ends = points.first().into_iter().chain(points.last()).copied();
    let mut kept: Vec<_> = stretches(points).flat_map(extremes).chain(ends).collect();
    kept.sort_by(|p, q| p.0.total_cmp(&q.0));
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_peak_and_the_ends() {
        let mut points: Vec<Point> = (0..100_000)
            .map(|k| (f64::from(k), f64::from(k % 7)))
            .collect();
        points[54_321].1 = 12.0;
        let kept = outline(&points);
        assert!(kept.len() <= 2 * STRETCHES + 2);
        assert!(
            [0, 54_321, 99_999]
                .iter()
                .all(|&k| kept.contains(&points[k]))
        );
        assert_eq!(outline(&points[..200]), points[..200]);
    }
}
