//! Charts as SVG, through plotters.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use super::axis::Ruler;
use super::{Chart, Position, Series, Stroke};

/// plotters rounds to whole units, so it draws this many times larger than the picture is shown.
const FINENESS: u32 = 4;
const PANEL: (u32, u32) = (520, 420);
/// Dots on more points than this would merge into a thick line.
const MOST_DOTS: usize = 60;
/// Okabe and Ito's colours, which stay distinct under colour blindness.
const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const INK: RGBColor = RGBColor(50, 50, 50);
const CONTOUR: RGBColor = RGBColor(150, 175, 160);
const GRID: RGBColor = RGBColor(228, 228, 228);

type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Ticks, Ticks>>;

/// The panels side by side, in rows of two or three.
pub(super) fn draw(panels: &[Chart]) -> io::Result<String> {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    let rows = panels.len().div_ceil(columns).max(1);
    let (width, height) = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
    let mut text = String::new();
    draw_panels(panels, (rows, columns), SVGBackend::with_string(&mut text, (fine(width), fine(height))))
        .map_err(io::Error::other)?;
    let size = |width, height| format!(r#"width="{width}" height="{height}""#);
    Ok(text.replacen(&size(fine(width), fine(height)), &size(width, height), 1))
}

const fn fine(pixels: u32) -> u32 {
    pixels * FINENESS
}

fn font(pixels: u32) -> TextStyle<'static> {
    ("sans-serif", fine(pixels)).into_font().color(&INK)
}

/// XML has no way to write a control character.
fn caption(text: &str) -> String {
    const LONGEST: usize = 60;
    text.chars().filter(|letter| !letter.is_control()).take(LONGEST).collect()
}

fn draw_panels(panels: &[Chart], grid: (usize, usize), backend: SVGBackend<'_>) -> Drawn {
    let page = backend.into_drawing_area();
    page.fill(&WHITE)?;
    page.split_evenly(grid).iter().zip(panels).try_for_each(|(area, chart)| draw_panel(area, chart))?;
    page.present()
}

fn draw_panel(area: &DrawingArea<SVGBackend<'_>, Shift>, chart: &Chart) -> Drawn {
    let (x, y) = chart.rulers();
    let (x_ticks, y_ticks) = (Ticks(x.ticks()), Ticks(y.ticks()));
    let longest_label = y_ticks.0.iter().map(|(_, label)| label.len() as u32).max().unwrap_or(0);
    let mut frame = ChartBuilder::on(area)
        .caption(caption(&chart.title), font(19))
        .margin(fine(12))
        .margin_right(fine(28))
        .x_label_area_size(fine(42))
        .y_label_area_size(fine(32 + 7 * longest_label))
        .build_cartesian_2d(x_ticks, y_ticks)?;
    let place = |point: Position| (x.fraction(point.0), y.fraction(point.1));
    frame.draw_series(chart.shaded.iter().map(|corners| Rectangle::new(corners.map(place), GRID.filled())))?;
    frame
        .configure_mesh()
        .x_desc(caption(&chart.x.label))
        .y_desc(caption(&chart.y.label))
        .label_style(font(15))
        .axis_desc_style(font(16))
        .axis_style(INK.stroke_width(FINENESS))
        .set_all_tick_mark_size(fine(4))
        .bold_line_style(GRID.stroke_width(if chart.shaded.is_empty() { FINENESS } else { 0 }))
        .light_line_style(TRANSPARENT)
        .draw()?;
    for (number, series) in chart.numbered_series() {
        draw_series(&mut frame, series, PALETTE[number % PALETTE.len()], (x, y))?;
    }
    draw_legend(&mut frame, chart, (x, y))
}

fn draw_series(frame: &mut Frame<'_, '_>, series: &Series, colour: RGBColor, (x, y): (Ruler, Ruler)) -> Drawn {
    let style = match series.stroke {
        Stroke::Line | Stroke::Path => colour.stroke_width(7 * FINENESS / 4),
        Stroke::Contour => CONTOUR.stroke_width(FINENESS),
        Stroke::Boundary => INK.stroke_width(3 * FINENESS / 2),
    };
    let places: Vec<Position> = series.points.iter().map(|point| (x.fraction(point.0), y.fraction(point.1))).collect();
    let is_drawn = |place: &Position| !(place.0 + place.1).is_nan();
    let pieces = places.split(|place| !is_drawn(place)).filter(|piece| !piece.is_empty());
    let drawn = frame.draw_series(pieces.clone().map(|piece| PathElement::new(piece, style)))?;
    if !series.name.is_empty() {
        let sample = move |(left, middle)| PathElement::new([(left, middle), (left + fine(18) as i32, middle)], style);
        drawn.label(caption(&series.name)).legend(sample);
    }
    let is_dotted = series.stroke == Stroke::Path && places.len() <= MOST_DOTS;
    let dots = pieces.filter(|piece| is_dotted || piece.len() == 1).flatten().map(|&place| (place, 10));
    let end = places.iter().rfind(|place| is_drawn(place)).filter(|_| series.stroke == Stroke::Path);
    let dot = |(place, quarters): (Position, u32)| Circle::new(place, fine(quarters) / 4, style.filled());
    frame.draw_series(dots.chain(end.map(|&place| (place, 20))).map(dot)).map(drop)
}

/// Draws the legend in the corner where it hides the least data.
fn draw_legend<'a, 'b: 'a>(frame: &mut Frame<'a, 'b>, chart: &Chart, (x, y): (Ruler, Ruler)) -> Drawn {
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    if chart.series.iter().all(|series| series.name.is_empty()) {
        return Ok(());
    }
    let data = chart.series.iter().filter(|series| series.stroke != Stroke::Contour).flat_map(|series| &series.points);
    let hidden = |(across, up): Position| {
        let is_near =
            |point: &&Position| (x.fraction(point.0) - across).abs() < 0.4 && (y.fraction(point.1) - up).abs() < 0.3;
        data.clone().filter(is_near).count()
    };
    let corners =
        [(UpperRight, (1.0, 1.0)), (LowerLeft, (0.0, 0.0)), (LowerRight, (1.0, 0.0)), (UpperLeft, (0.0, 1.0))];
    let corner = corners.into_iter().min_by_key(|&(_, place)| hidden(place)).map_or(UpperRight, |(corner, _)| corner);
    frame
        .configure_series_labels()
        .position(corner)
        .label_font(font(15))
        .margin(fine(8))
        .legend_area_size(fine(24))
        .background_style(WHITE.mix(0.85))
        .border_style(GRID.stroke_width(FINENESS))
        .draw()
}

/// An axis from 0 to 1 with labels at given places.
struct Ticks(Vec<(f64, String)>);

impl Ranged for Ticks {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, fraction: &f64, (first, last): (i32, i32)) -> i32 {
        first + (fraction * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.0.iter().filter(|_| !hint.weight().allow_light_points()).map(|&(fraction, _)| fraction).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ticks {
    fn format_ext(&self, fraction: &f64) -> String {
        self.0.iter().find(|(place, _)| place == fraction).map_or_else(String::new, |(_, label)| label.clone())
    }
}
