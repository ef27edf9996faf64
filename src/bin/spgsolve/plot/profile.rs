//! Draws performance profiles.

use spgsolve::paper::Profile;

use super::chart::{Axis, Chart, Series, SeriesShape};

/// The chart of a `profile`, for factors ρ from 1 to `last`.
pub fn profile_chart(profile: &Profile, title: String, x_label: &'static str, last: f64) -> Chart {
    let curve = |(method, label): (usize, &String)| {
        let mut points = vec![(1.0, profile.share_within(method, 1.0))];
        let corners = profile
            .ratios(method)
            .iter()
            .filter(|&&ratio| 1.0 < ratio && ratio < last);
        for &factor in corners.chain([&last]) {
            let before = points[points.len() - 1].1;
            points.extend([
                (factor, before),
                (factor, profile.share_within(method, factor)),
            ]);
        }
        Series {
            label: label.clone(),
            colour: method,
            shape: SeriesShape::Line,
            points,
        }
    };
    Chart {
        title,
        x_label,
        y_label: "share of problems within ρ",
        y_axis: Axis::Share,
        series: profile.labels().iter().enumerate().map(curve).collect(),
    }
}
