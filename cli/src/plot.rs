//! Convergence histories as SVG: a grid of panels above one legend.

use std::path::Path;

use krylos::{Error, ErrorKind, Result, io};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::series::DashedLineSeries;

use crate::console::printable;

pub(crate) const RESIDUAL: &str = "relative residual";

const FONT: &str = "sans-serif";
const LEGEND_ROW_HEIGHT: u32 = 22;
/// A generous width for a letter of the legend.
const LETTER_WIDTH: u32 = 7;
const MAX_LABEL_LETTERS: usize = 80;
const MAX_POINTS: usize = 1500;
/// Anything smaller is rounding error, or an exact zero that a logarithm cannot show.
const SMALLEST_SHOWN: f64 = 1e-17;

/// Paul Tol's "muted" and "vibrant" colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 119, 187),
    RGBColor(238, 119, 51),
    RGBColor(0, 153, 136),
    RGBColor(204, 51, 17),
    RGBColor(51, 34, 136),
    RGBColor(51, 187, 238),
    RGBColor(153, 153, 51),
    RGBColor(170, 68, 153),
];

/// The lengths of a dash and of a gap, for when the colours have run out.
const DASHES: [Option<(u32, u32)>; 3] = [None, Some((8, 4)), Some((2, 3))];

pub(crate) struct Curve<'a> {
    pub(crate) label: &'a str,
    pub(crate) points: &'a [(usize, f64)],
}

pub(crate) struct Panel<'a> {
    pub(crate) title: &'a str,
    /// What the vertical axis shows.
    pub(crate) measure: &'a str,
    pub(crate) curves: Vec<Curve<'a>>,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(crate) fn title_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// Curves with the same label look the same in every panel.
pub(crate) fn write(path: &Path, panels: &[Panel]) -> Result<()> {
    let mut svg = String::new();
    draw(&mut svg, panels).map_err(|cause| Error::new(ErrorKind::Io, cause).at(path.display()))?;
    io::write_file(path, |sink| sink.write_all(svg.as_bytes()))
}

fn draw(svg: &mut String, panels: &[Panel]) -> Drawn {
    let mut labels: Vec<&str> = Vec::new();
    for curve in panels.iter().flat_map(|panel| &panel.curves) {
        if !curve.points.is_empty() && !labels.contains(&curve.label) {
            labels.push(curve.label);
        }
    }
    let count = panels.len().max(1) as u32;
    let columns = if count == 4 { 2 } else { count.min(3) };
    let rows = count.div_ceil(columns);
    let (width, height) = if count == 1 {
        (720, 440)
    } else {
        (480 * columns, 360 * rows)
    };

    let letters = labels
        .iter()
        .map(|label| shorten(label, MAX_LABEL_LETTERS).chars().count())
        .max();
    let entry_width = 70 + LETTER_WIDTH * letters.unwrap_or(0) as u32;
    let per_row = ((width - 70) / entry_width).max(1);
    let legend_height = LEGEND_ROW_HEIGHT * (labels.len() as u32).div_ceil(per_row) + 14;

    let root = SVGBackend::with_string(svg, (width, height + legend_height)).into_drawing_area();
    root.fill(&WHITE)?;
    let (grid, legend) = root.split_vertically(height);
    for (area, panel) in grid
        .split_evenly((rows as usize, columns as usize))
        .iter()
        .zip(panels)
    {
        draw_panel(area, panel, &labels)?;
    }
    for (index, label) in (0..).zip(&labels) {
        let (x, y) = (
            70 + index % per_row * entry_width,
            10 + index / per_row * LEGEND_ROW_HEIGHT,
        );
        draw_legend_entry(&legend, (x as i32, y as i32), index as usize, label)?;
    }
    root.present()
}

fn line_style(index: usize) -> (ShapeStyle, Option<(u32, u32)>) {
    (
        COLOURS[index % COLOURS.len()].stroke_width(2),
        DASHES[index / COLOURS.len() % DASHES.len()],
    )
}

fn draw_legend_entry(legend: &Area, (x, y): (i32, i32), index: usize, label: &str) -> Drawn {
    let ends = [(x, y), (x + 32, y)];
    match line_style(index) {
        (style, None) => legend.draw(&PathElement::new(ends, style))?,
        (style, Some((dash, gap))) => legend.draw(&plotters::element::DashedPathElement::new(
            ends, dash, gap, style,
        ))?,
    }
    legend.draw(&Text::new(
        shorten(label, MAX_LABEL_LETTERS),
        (x + 40, y - 5),
        (FONT, 16),
    ))
}

fn draw_panel(area: &Area, panel: &Panel, labels: &[&str]) -> Drawn {
    // One slow solver would squeeze the others against the axis.
    let lengths = || {
        panel
            .curves
            .iter()
            .filter_map(|curve| Some(curve.points.last()?.0))
    };
    let (shortest, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
    let is_logarithmic = longest > 25 * shortest.max(8);

    let lines: Vec<_> = panel
        .curves
        .iter()
        .map(|curve| coordinates(curve.points, is_logarithmic))
        .collect();
    let points = || lines.iter().flatten();
    let right = points().fold(1.0, |right, point| point.0.max(right));
    let top = points().fold(0.0, |top, point| (point.1 - 0.01).ceil().max(top));
    let bottom = points().fold(top - 1.0, |bottom, point| point.1.floor().min(bottom));

    let mut chart = ChartBuilder::on(area)
        .caption(shorten(panel.title, 48), (FONT, 19))
        .margin(12)
        .margin_right(24)
        .x_label_area_size(44)
        .y_label_area_size(62)
        .build_cartesian_2d(0.0..right * 1.02, bottom..top + 0.02 * (top - bottom))?;
    let whole = |value: f64, text: String| {
        if (value - value.round()).abs() < 1e-6 {
            text
        } else {
            String::new()
        }
    };
    chart
        .configure_mesh()
        .x_labels(if is_logarithmic {
            right as usize + 2
        } else {
            8
        })
        .y_labels(((top - bottom) as usize + 2).min(9))
        .x_label_formatter(&|&x| {
            whole(
                x,
                format!("{:.0}", if is_logarithmic { 10_f64.powf(x) } else { x }),
            )
        })
        .y_label_formatter(&|&y| {
            whole(
                y,
                if y.abs() < 0.5 {
                    "1".into()
                } else {
                    format!("1e{y:.0}")
                },
            )
        })
        .x_desc(if is_logarithmic {
            "iteration (logarithmic)"
        } else {
            "iteration"
        })
        .y_desc(panel.measure)
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 16))
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .draw()?;

    for (curve, line) in panel.curves.iter().zip(lines) {
        let Some(index) = labels.iter().position(|label| *label == curve.label) else {
            continue;
        };
        let (style, dashes) = line_style(index);
        chart.draw_series(line.last().map(|&end| Circle::new(end, 3, style.filled())))?;
        match dashes {
            None => chart.draw_series(LineSeries::new(line, style))?,
            Some((dash, gap)) => {
                chart.draw_series(DashedLineSeries::new(line, dash, gap, style))?
            }
        };
    }
    Ok(())
}

/// The points to draw, thinned out evenly along the axis, with logarithms of the values.
fn coordinates(points: &[(usize, f64)], is_logarithmic: bool) -> Vec<(f64, f64)> {
    let position = |iteration: usize| {
        if is_logarithmic {
            (iteration as f64).log10()
        } else {
            iteration as f64
        }
    };
    let shown = points
        .iter()
        .filter(|point| point.1.is_finite() && position(point.0).is_finite());
    let mut line: Vec<_> = shown
        .map(|point| (position(point.0), point.1.max(SMALLEST_SHOWN).log10()))
        .collect();
    let end = line.last().map_or(0.0, |point| point.0);
    line.dedup_by(|point, kept| point.0 < end && point.0 - kept.0 < end / MAX_POINTS as f64);
    line
}

fn shorten(text: &str, most: usize) -> String {
    let mut text = printable(text);
    if let Some((cut, _)) = text.char_indices().nth(most) {
        text.replace_range(cut.., "…");
    }
    text
}
