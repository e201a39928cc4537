//! SVG figures: panels of points and lines, on linear or logarithmic axes.

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

type Outcome = Result<(), Box<dyn Error>>;

const PANEL: (u32, u32) = (480, 380);
const FONT: &str = "sans-serif";

/// The palette of Okabe and Ito, whose colours stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// An axis, whose range fits the data unless it is given.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    is_log: bool,
    range: Option<Range<f64>>,
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: &str) -> Self {
        Self {
            label: label.into(),
            is_log: false,
            range: None,
        }
    }

    /// A logarithmic axis.
    pub fn log(label: &str) -> Self {
        Self {
            is_log: true,
            ..Self::linear(label)
        }
    }

    /// Fixes the range. Points outside it are left out.
    #[must_use]
    pub fn range(mut self, range: Range<f64>) -> Self {
        self.range = Some(range);
        self
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    fn span(&self, values: impl Iterator<Item = f64>) -> Range<f64> {
        if let Some(range) = &self.range {
            return self.place(range.start)..self.place(range.end);
        }
        let places: Vec<_> = values
            .map(|v| self.place(v))
            .filter(|p| p.is_finite())
            .collect();
        let low = places.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let high = places.iter().copied().fold(low, f64::max);
        match self.is_log {
            true => low.floor()..high.ceil().max(low.floor() + 1.0),
            false if high > low => low..high,
            false => low..low + 1.0,
        }
    }

    /// On a logarithmic axis, few enough to fall on whole powers of ten.
    fn ticks(&self, span: &Range<f64>) -> usize {
        if self.is_log {
            (1 + (span.end - span.start) as usize).min(8)
        } else {
            7
        }
    }

    fn tick_label(&self, place: f64) -> String {
        match self.is_log {
            true if (place - place.round()).abs() > 1e-9 => String::new(),
            true if (0.0..3.5).contains(&place) => format!("{:.0}", 10f64.powf(place)),
            true => format!("1e{place:.0}"),
            false => format!("{}", (place * 1e6).round() / 1e6 + 0.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Points,
    Line,
    Guide,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

/// One pair of axes. Series take the palette's colours in turn, and those with a name get a legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    title: String,
    axes: [Axis; 2],
    series: Vec<Series>,
    legend: [bool; 2],
}

impl Panel {
    /// An empty panel, with its legend at the upper left.
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            axes: [x, y],
            series: Vec::new(),
            legend: [false; 2],
        }
    }

    /// Moves the legend to the right.
    pub fn legend_right(mut self) -> Self {
        self.legend[0] = true;
        self
    }

    /// Moves the legend to the bottom.
    pub fn legend_below(mut self) -> Self {
        self.legend[1] = true;
        self
    }

    /// Adds a scatter of points.
    pub fn points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Points, points.into_iter().collect())
    }

    /// Adds a solid line.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Line, points.into_iter().collect())
    }

    /// Adds a thin dashed line, for a bound or a trend. It does not widen the axes.
    pub fn guide(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Guide, points.into_iter().collect())
    }

    /// Adds a guide along y = f(x), across the whole panel as it stands.
    pub fn curve(self, name: &str, f: impl Fn(f64) -> f64) -> Self {
        let (span, is_log) = (self.spans()[0].clone(), self.axes[0].is_log);
        let places = (0..=100).map(|i| span.start + (span.end - span.start) * f64::from(i) / 100.0);
        let xs = places.map(|place| if is_log { 10f64.powf(place) } else { place });
        self.guide(name, xs.map(|x| (x, f(x))))
    }

    fn with(mut self, name: &str, mark: Mark, points: Vec<(f64, f64)>) -> Self {
        let name = name.into();
        self.series.push(Series { name, mark, points });
        self
    }

    fn spans(&self) -> [Range<f64>; 2] {
        let data = self
            .series
            .iter()
            .filter(|series| series.mark != Mark::Guide);
        let data = data.flat_map(|series| &series.points);
        let [x, y] = &self.axes;
        [x.span(data.clone().map(|p| p.0)), y.span(data.map(|p| p.1))]
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Outcome {
        let ([x, y], [across, up]) = (&self.axes, self.spans());
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 18))
            .margin(10)
            .margin_right(20)
            .x_label_area_size(42)
            .y_label_area_size(60)
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 15))
            .x_desc(&x.label)
            .y_desc(&y.label)
            .x_labels(x.ticks(&across))
            .y_labels(y.ticks(&up))
            .x_label_formatter(&|&place| x.tick_label(place))
            .y_label_formatter(&|&place| y.tick_label(place))
            .draw()?;

        let within =
            |span: &Range<f64>, place| (span.start - 1e-9..=span.end + 1e-9).contains(&place);
        let mut colours = COLOURS.iter().cycle();
        let mut greys = [BLACK, RGBColor(150, 150, 150)].into_iter().cycle();
        for Series { name, mark, points } in &self.series {
            let places = points.iter().map(|p| (x.place(p.0), y.place(p.1)));
            let places: Vec<_> = places
                .filter(|p| within(&across, p.0) && within(&up, p.1))
                .collect();
            let colour = if *mark == Mark::Guide {
                greys.next()
            } else {
                colours.next().copied()
            };
            let (colour, mark) = (colour.unwrap_or(BLACK), *mark);
            let style = match mark {
                Mark::Points => colour.mix(0.75).filled(),
                Mark::Line => colour.stroke_width(2),
                Mark::Guide => colour.stroke_width(1),
            };
            let drawn = match mark {
                Mark::Points => {
                    chart.draw_series(places.iter().map(|&p| Circle::new(p, 3, style)))?
                }
                Mark::Line => chart.draw_series(LineSeries::new(places, style))?,
                Mark::Guide => chart.draw_series(DashedLineSeries::new(places, 6, 4, style))?,
            };
            if !name.is_empty() {
                drawn.label(name).legend(move |(x, y)| match mark {
                    Mark::Points => Circle::new((x + 9, y), 3, style).into_dyn(),
                    _ => PathElement::new([(x, y), (x + 18, y)], style).into_dyn(),
                });
            }
        }
        if self.series.iter().any(|series| !series.name.is_empty()) {
            let position = match self.legend {
                [false, false] => SeriesLabelPosition::UpperLeft,
                [true, false] => SeriesLabelPosition::UpperRight,
                [false, true] => SeriesLabelPosition::LowerLeft,
                [true, true] => SeriesLabelPosition::LowerRight,
            };
            chart
                .configure_series_labels()
                .position(position)
                .label_font((FONT, 14))
                .background_style(WHITE.mix(0.85))
                .border_style(BLACK.mix(0.3))
                .draw()?;
        }
        Ok(())
    }
}

/// Writes the panels as one SVG file, two to a row, creating its folder if need be.
pub fn save(path: &Path, panels: &[Panel]) -> Outcome {
    let (rows, columns) = (panels.len().div_ceil(2).max(1), panels.len().clamp(1, 2));
    let mut text = String::new();
    {
        let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        page.fill(&WHITE)?;
        for (panel, area) in panels.iter().zip(page.split_evenly((rows, columns))) {
            panel.draw(&area)?;
        }
        page.present()?;
    }
    let write = || {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        std::fs::write(path, text)
    };
    write().map_err(|error| format!("{}: {error}", path.display()).into())
}
