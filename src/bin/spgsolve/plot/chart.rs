//! Line charts, stacked in one SVG.

use anyhow::Result;
use plotters::{coord::Shift, prelude::*};

const WIDTH: u32 = 860;
const CHART_HEIGHT: u32 = 340;
const LEGEND_WIDTH: u32 = 190;
const LEGEND_LINE: u32 = 18;
const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without their yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
];

pub struct Chart {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub y_axis: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    /// From 0 to 1.
    Share,
    /// The points hold base-ten logarithms.
    Log,
}

pub struct Series {
    pub label: String,
    pub colour: usize,
    pub shape: SeriesShape,
    /// All finite.
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SeriesShape {
    Line,
    Dots,
    /// A shaded area, of which the points are the outline.
    Band,
    /// A vertical line across the chart at each point.
    Marks,
}

impl Series {
    fn style(&self) -> ShapeStyle {
        let colour = COLOURS[self.colour % COLOURS.len()];
        // Once the colours run out, they are reused, first paler and then with wider lines.
        let round = self.colour / COLOURS.len();
        let colour = colour.mix(if round.is_multiple_of(2) { 1.0 } else { 0.45 });
        match self.shape {
            SeriesShape::Line => colour.stroke_width(if round < 2 { 2 } else { 4 }),
            SeriesShape::Dots => colour.filled(),
            SeriesShape::Marks => colour.stroke_width(1),
            SeriesShape::Band => BLACK.mix(0.15).filled(),
        }
    }
}

impl Chart {
    fn height(&self) -> u32 {
        CHART_HEIGHT.max(60 + LEGEND_LINE * self.series.len() as u32)
    }

    /// The least and the greatest of one coordinate.
    fn extent(&self, coordinate: fn(&(f64, f64)) -> f64) -> (f64, f64) {
        let values = || {
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .map(coordinate)
        };
        (
            values().reduce(f64::min).unwrap_or(0.0),
            values().reduce(f64::max).unwrap_or(0.0),
        )
    }

    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<()> {
        let (area, legend) = area.split_horizontally(WIDTH - LEGEND_WIDTH);
        let ((left, right), (low, high)) =
            (self.extent(|point| point.0), self.extent(|point| point.1));
        let (right, (bottom, top)) = (
            right.max(left + 1.0),
            match self.y_axis {
                Axis::Share => (0.0, 1.0),
                Axis::Log => (low.floor(), high.floor() + 1.0),
            },
        );
        let mut chart = ChartBuilder::on(&area)
            .caption(printable(&self.title), (FONT, 20))
            .margin(12)
            .margin_right(24)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(left..right, bottom..top)?;
        // A log chart shows iterations against powers of ten, so only whole numbers get ticks.
        let ticks = |span: f64| {
            if self.y_axis == Axis::Log {
                (span as usize + 1).min(10)
            } else {
                10
            }
        };
        chart
            .configure_mesh()
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_labels(ticks(right - left))
            .y_labels(ticks(top - bottom))
            // Labels of seven digits would run into each other.
            .x_label_formatter(&|x| match right < 1e6 {
                true => x.to_string(),
                false => format!("{x:e}"),
            })
            .y_label_formatter(&|y| match self.y_axis {
                Axis::Share => format!("{y:.1}"),
                Axis::Log => format!("1e{}", *y as i32),
            })
            .label_style((FONT, 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        for (line, series) in (0..).zip(&self.series) {
            let (points, style) = (series.points.clone(), series.style());
            let y = 48 + line * LEGEND_LINE as i32;
            match series.shape {
                SeriesShape::Line => {
                    chart.draw_series([PathElement::new(points, style)])?;
                    legend.draw(&PathElement::new([(0, y), (20, y)], style))?;
                }
                SeriesShape::Dots => {
                    chart.draw_series(
                        points.into_iter().map(|point| Circle::new(point, 2, style)),
                    )?;
                    legend.draw(&Circle::new((10, y), 2, style))?;
                }
                SeriesShape::Marks => {
                    let mark = |(x, _)| PathElement::new([(x, bottom), (x, top)], style);
                    chart.draw_series(points.into_iter().map(mark))?;
                    legend.draw(&PathElement::new([(10, y - 7), (10, y + 7)], style))?;
                }
                SeriesShape::Band => {
                    chart.draw_series([Polygon::new(points, style)])?;
                    legend.draw(&Rectangle::new([(0, y - 5), (20, y + 5)], style))?;
                }
            }
            legend.draw(&Text::new(
                printable(&series.label),
                (26, y - 5),
                (FONT, 15),
            ))?;
        }
        Ok(())
    }
}

/// The backend escapes markup, but XML cannot hold these characters at all.
fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}

pub fn svg(charts: &[Chart]) -> Result<String> {
    let mut text = String::new();
    {
        let size = (WIDTH, charts.iter().map(Chart::height).sum());
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        page.fill(&WHITE)?;
        let mut rest = page.clone();
        for chart in charts {
            let (area, below) = rest.split_vertically(chart.height());
            chart.draw(&area)?;
            rest = below;
        }
        page.present()?;
    }
    Ok(text)
}
