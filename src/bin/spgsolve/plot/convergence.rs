//! Plots the residuals and step lengths of solves. The size of the picture and its memory are
//! bounded, however long the solves are.

use std::path::Path;

use anyhow::Result;
use spgsolve::{Method, Precond, Progress};

use super::{
    chart::{Axis, Chart, Series, SeriesShape, svg},
    downsampled::DownsampledCurve,
};
use crate::output::Destination;

const MOST_COLUMNS: usize = 7;
/// Under bounds the preconditioner can alternate without end, so only this many changes are marked.
const MOST_CHANGES: usize = 100;

/// The curves of one solve, as base-ten logarithms.
#[derive(Default)]
pub struct ConvergenceCurves {
    label: String,
    residual: DownsampledCurve,
    alpha: DownsampledCurve,
    bb1: DownsampledCurve,
    bb2: DownsampledCurve,
    /// The first iteration of each stretch with one preconditioner.
    stretches: Vec<(usize, Precond)>,
}

impl ConvergenceCurves {
    pub fn new(label: String) -> Self {
        Self {
            label,
            ..Self::default()
        }
    }

    /// Empty curves for each of the first few of b's `count` columns.
    pub fn of_columns(method: Method, count: usize) -> Vec<Self> {
        let label = |column| match count {
            1 => method.to_string(),
            _ => format!("column {column} of {count}"),
        };
        let drawn = 1..=count.min(MOST_COLUMNS);
        drawn.map(label).map(Self::new).collect()
    }

    /// Records one step, without the values that a log axis cannot show.
    pub fn record(&mut self, step: &Progress) {
        let is_change = self
            .stretches
            .last()
            .is_none_or(|last| last.1 != step.precond);
        if is_change && self.stretches.len() <= MOST_CHANGES {
            self.stretches.push((step.iteration, step.precond));
        }
        for (curve, value) in [
            (&mut self.residual, Some(step.relative_residual)),
            (&mut self.alpha, Some(step.alpha)),
            (&mut self.bb1, step.bb1),
            (&mut self.bb2, step.bb2),
        ] {
            if let Some(logarithm) = value.map(f64::log10).filter(|log| log.is_finite()) {
                curve.push((step.iteration as f64, logarithm));
            }
        }
    }
}

/// A series of marks for each preconditioner to which a run has changed, at the height of `curve`.
fn changes(runs: &[ConvergenceCurves], curve: &Series, first_colour: usize) -> Vec<Series> {
    let mut marks: Vec<Series> = Vec::new();
    let changes = runs.iter().flat_map(|run| run.stretches.iter().skip(1));
    for (&(iteration, precond), &(_, height)) in changes.zip(curve.points.iter().cycle()) {
        let (label, point) = (
            format!("change to {precond}"),
            (iteration as f64 - 0.5, height),
        );
        match marks.iter_mut().find(|series| series.label == label) {
            Some(series) => series.points.push(point),
            None => marks.push(Series {
                label,
                colour: first_colour + marks.len(),
                shape: SeriesShape::Marks,
                points: vec![point],
            }),
        }
    }
    marks
}

/// Draws one chart of all residuals, and one of the steps for each run that took spectral steps.
pub fn convergence(to: &Destination, matrix: &str, runs: &[ConvergenceCurves]) -> Result<()> {
    let residuals = runs.iter().enumerate().map(|(colour, run)| Series {
        label: run.label.clone(),
        colour,
        shape: SeriesShape::Line,
        points: run.residual.outline(),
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
    // All runs share the first chart. A step chart has the marks only if it is of the only run.
    for chart in charts.iter_mut().take(if runs.len() == 1 { 2 } else { 1 }) {
        let marks = chart
            .series
            .first()
            .map(|curve| changes(runs, curve, runs.len()));
        chart.series.extend(marks.into_iter().flatten());
    }
    let text = svg(&charts)?;
    to.write(|out| out.write_all(text.as_bytes()))
}

fn step_chart(run: &ConvergenceCurves, colour: usize) -> Option<Chart> {
    if run.bb1.count() == 0 {
        return None;
    }
    let dots = run.alpha.scatter();
    let label = if (dots.len() as u64) < run.alpha.count() {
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
                shape: SeriesShape::Band,
                points: run.bb1.highest().chain(run.bb2.lowest().rev()).collect(),
            },
            Series {
                label: label.into(),
                colour,
                shape: SeriesShape::Dots,
                points: dots,
            },
        ],
    })
}
