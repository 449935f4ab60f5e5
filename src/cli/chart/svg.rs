//! Charts as SVG, through plotters.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Ruler;
use super::{Chart, Position, Series, Stroke};

/// plotters rounds to whole units, so it draws this many times larger than the picture is shown.
const FINENESS: u32 = 4;
/// Sizes in pixels. A panel's does not count its legend.
const PANEL: (u32, u32) = (520, 420);
const LETTER_WIDTH: u32 = 7;
const LEGEND_LINE: u32 = 20;
const LEGEND_INDENT: u32 = 50;
const LEGEND_SAMPLE: u32 = 18;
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
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Ticks, Ticks>>;

/// The panels side by side, in rows of two or three.
pub(super) fn draw(panels: &[Chart]) -> io::Result<String> {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    let rows = panels.len().div_ceil(columns).max(1);
    let legend = LEGEND_LINE
        * panels
            .iter()
            .map(|chart| legend_lines(chart).len() as u32 + u32::from(!chart.tiles.is_empty()))
            .max()
            .unwrap_or(0)
        + 8;
    let (width, height) = (PANEL.0 * columns as u32, (PANEL.1 + legend) * rows as u32);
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
    for (area, chart) in page.split_evenly(grid).iter().zip(panels) {
        let (axes, legend) = area.split_vertically(fine(PANEL.1));
        draw_axes(&axes, chart)?;
        draw_legend(&legend, chart)?;
    }
    page.present()
}

fn draw_axes(area: &Area<'_>, chart: &Chart) -> Drawn {
    let (x, y) = chart.rulers();
    let (x_ticks, y_ticks) = (Ticks(chart.x.ticks(x)), Ticks(chart.y.ticks(y)));
    let longest_label = y_ticks.0.iter().map(|(_, label)| label.len() as u32).max().unwrap_or(0);
    let titled = area.margin(fine(8), 0, 0, 0).titled(&caption(&chart.title), font(19))?;
    let mut frame = ChartBuilder::on(&titled)
        .margin(fine(12))
        .margin_bottom(fine(4))
        .margin_right(fine(28))
        .x_label_area_size(fine(42))
        .y_label_area_size(fine(32 + LETTER_WIDTH * longest_label))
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
    let tile = |&((across, up), share): &(Position, f64)| {
        Rectangle::new([(across - 0.5, up - 0.5), (across + 0.5, up + 0.5)].map(place), heat(share).filled())
    };
    frame.draw_series(chart.tiles.iter().map(tile))?;
    for (number, series) in chart.numbered_series() {
        draw_series(&mut frame, series, style(number, series), (x, y))?;
    }
    Ok(())
}

/// From dark blue through green to yellow, which also reads in grey.
fn heat(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 4] =
        [[50.0, 25.0, 100.0], [45.0, 110.0, 145.0], [55.0, 185.0, 120.0], [250.0, 230.0, 40.0]];
    let (stop, place) = (((3.0 * share) as usize).min(2), 3.0 * share);
    let [red, green, blue] =
        [0, 1, 2].map(|at| (STOPS[stop][at] + (place - stop as f64) * (STOPS[stop + 1][at] - STOPS[stop][at])) as u8);
    RGBColor(red, green, blue)
}

fn style(number: usize, series: &Series) -> ShapeStyle {
    match series.stroke {
        Stroke::Line | Stroke::Path | Stroke::Dots => PALETTE[number % PALETTE.len()].stroke_width(7 * FINENESS / 4),
        Stroke::Contour => CONTOUR.stroke_width(FINENESS),
        Stroke::Boundary => INK.stroke_width(3 * FINENESS / 2),
    }
}

fn draw_series(frame: &mut Frame<'_, '_>, series: &Series, style: ShapeStyle, (x, y): (Ruler, Ruler)) -> Drawn {
    let places: Vec<Position> = series.points.iter().map(|point| (x.fraction(point.0), y.fraction(point.1))).collect();
    let is_drawn = |place: &Position| !(place.0 + place.1).is_nan();
    if series.stroke == Stroke::Dots {
        return frame
            .draw_series(places.into_iter().filter(is_drawn).map(|place| Circle::new(place, fine(3), style.filled())))
            .map(drop);
    }
    let pieces = places.split(|place| !is_drawn(place)).filter(|piece| !piece.is_empty());
    frame.draw_series(pieces.clone().map(|piece| PathElement::new(piece, style)))?;
    let is_dotted = series.stroke == Stroke::Path && places.len() <= MOST_DOTS;
    let dots = pieces.filter(|piece| is_dotted || piece.len() == 1).flatten().map(|&place| (place, 10));
    let end = places.iter().rfind(|place| is_drawn(place)).filter(|_| series.stroke == Stroke::Path);
    let dot = |(place, quarters): (Position, u32)| Circle::new(place, fine(quarters) / 4, style.filled());
    frame.draw_series(dots.chain(end.map(|&place| (place, 20))).map(dot)).map(drop)
}

/// The named series in lines that fit a panel, each with its number and its left edge in pixels.
fn legend_lines(chart: &Chart) -> Vec<Vec<(usize, &Series, u32)>> {
    let (mut lines, mut left) = (Vec::new(), PANEL.0);
    for (number, series) in chart.numbered_series().filter(|(_, series)| !series.name.is_empty()) {
        let width = 2 * LEGEND_SAMPLE + LETTER_WIDTH * caption(&series.name).chars().count() as u32;
        if left + width > PANEL.0 {
            lines.push(Vec::new());
            left = LEGEND_INDENT;
        }
        lines.last_mut().into_iter().for_each(|line| line.push((number, series, left)));
        left += width;
    }
    lines
}

/// The legend stands under the axes, where it hides no data.
fn draw_legend(area: &Area<'_>, chart: &Chart) -> Drawn {
    let at = |left: u32, top: u32| (fine(left) as i32, fine(top) as i32);
    if !chart.tiles.is_empty() {
        const STEPS: u32 = 50;
        let (left, middle) = (PANEL.0 / 2 - 2 * STEPS + 20, LEGEND_LINE / 2);
        for step in 0..STEPS {
            let corners = [at(left + 4 * step, middle - 6), at(left + 4 * step + 5, middle + 6)];
            area.draw(&Rectangle::new(corners, heat(f64::from(step) / f64::from(STEPS - 1)).filled()))?;
        }
        for (end, (side, place)) in
            chart.tile_range.iter().zip([(HPos::Right, left - 6), (HPos::Left, left + 4 * STEPS + 7)])
        {
            area.draw_text(end, &font(15).pos(Pos::new(side, VPos::Center)), at(place, middle))?;
        }
    }
    for (row, line) in (0..).zip(legend_lines(chart)) {
        let middle = LEGEND_LINE * row + LEGEND_LINE / 2;
        for (number, series, left) in line {
            match series.stroke {
                Stroke::Dots => area.draw(&Circle::new(
                    at(left + LEGEND_SAMPLE / 2, middle),
                    fine(3),
                    style(number, series).filled(),
                )),
                _ => area.draw(&PathElement::new(
                    [at(left, middle), at(left + LEGEND_SAMPLE, middle)],
                    style(number, series),
                )),
            }?;
            let font = font(15).pos(Pos::new(HPos::Left, VPos::Center));
            area.draw_text(&caption(&series.name), &font, at(left + LEGEND_SAMPLE + 5, middle))?;
        }
    }
    Ok(())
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
