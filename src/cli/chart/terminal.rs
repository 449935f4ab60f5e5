//! Charts as text: Braille dots in colour, or one letter for each series without it.

use clap::builder::styling::{AnsiColor, Style};

use super::{Chart, Position, Stroke};
use crate::cli::output::printable;

/// With the labels, this fits a terminal of 80 by 24.
const COLUMNS: usize = 64;
const ROWS: usize = 16;
/// The bit of each of a Braille character's dots, by row and column.
const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
/// The values of a heat map, from low to high.
const RAMP: &str = ".:-=+*#%@";
const BLANK_BRAILLE: u32 = 0x2800;
const PALETTE: [(char, AnsiColor); 6] = [
    ('*', AnsiColor::Cyan),
    ('o', AnsiColor::Red),
    ('+', AnsiColor::Green),
    ('x', AnsiColor::Magenta),
    ('%', AnsiColor::Yellow),
    ('@', AnsiColor::Blue),
];

#[derive(Clone, Copy, PartialEq)]
struct Pen {
    letter: char,
    style: Style,
}

impl Pen {
    const SHADE: Pen = Pen { letter: '/', style: Style::new().dimmed() };
    const CONTOUR: Pen = Pen { letter: '.', style: AnsiColor::Green.on_default().dimmed() };

    fn new(number: usize, stroke: Stroke) -> Self {
        let (letter, colour) = PALETTE[number % PALETTE.len()];
        match stroke {
            Stroke::Line | Stroke::Path | Stroke::Dots => Self { letter, style: colour.on_default() },
            Stroke::Contour => Self::CONTOUR,
            Stroke::Boundary => Self { letter: '#', style: Style::new() },
        }
    }

    fn mark(self, dots: u32, is_coloured: bool) -> String {
        let Self { letter, style } = self;
        let glyph = char::from_u32(BLANK_BRAILLE + dots).filter(|_| dots != 0).unwrap_or(letter);
        if is_coloured { format!("{style}{glyph}{style:#}") } else { letter.to_string() }
    }
}

/// Each cell holds the last pen that touched it and that pen's dots.
struct Canvas([[Option<(Pen, u32)>; COLUMNS]; ROWS]);

/// The dot, counted from the top left, at fractions of the two axes.
fn dot((across, up): Position) -> (usize, usize) {
    ((across * (2 * COLUMNS - 1) as f64).round() as usize, ((1.0 - up) * (4 * ROWS - 1) as f64).round() as usize)
}

impl Canvas {
    fn line(&mut self, from: Position, to: Position, pen: Pen) {
        let steps = ((to.0 - from.0).abs().max((to.1 - from.1).abs()) * (2 * COLUMNS) as f64).ceil().max(1.0);
        for share in (0..=steps as usize).map(|step| step as f64 / steps) {
            let (column, row) = dot((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)));
            let cell = &mut self.0[row / 4][column / 2];
            let earlier = cell.filter(|&(owner, _)| owner == pen).map_or(0, |(_, dots)| dots);
            // A cell has room for one thing, and the shading says more than a contour.
            if pen != Pen::CONTOUR || *cell != Some((Pen::SHADE, 0)) {
                *cell = Some((pen, earlier | DOTS[row % 4][column % 2]));
            }
        }
    }

    fn shade(&mut self, [(left, bottom), (right, top)]: [(usize, usize); 2]) {
        for row in (top..=bottom).filter(|row| row % 4 == 1) {
            self.0[row / 4][left / 2..=right / 2].fill(Some((Pen::SHADE, 0)));
        }
    }
}

pub(super) fn draw(chart: &Chart, is_coloured: bool) -> String {
    let (x, y) = chart.rulers();
    let place = |point: Position| (x.fraction(point.0), y.fraction(point.1));
    let mut canvas = Canvas([[None; COLUMNS]; ROWS]);
    chart.shaded.iter().for_each(|corners| canvas.shade(corners.map(|corner| dot(place(corner)))));
    let mut legend = Vec::new();
    for &((across, up), share) in &chart.tiles {
        let [(left, bottom), (right, top)] = [-0.49, 0.49].map(|half| dot(place((across + half, up + half))));
        let pen = Pen {
            letter: char::from(RAMP.as_bytes()[(share * (RAMP.len() - 1) as f64).round() as usize]),
            style: Style::new(),
        };
        canvas.0[top / 4..=bottom / 4].iter_mut().for_each(|row| row[left / 2..=right / 2].fill(Some((pen, 0))));
    }
    legend.extend((!chart.tiles.is_empty()).then(|| format!("{} {RAMP} {}", chart.tile_range[0], chart.tile_range[1])));
    for (number, series) in chart.numbered_series() {
        let pen = Pen::new(number, series.stroke);
        let places: Vec<Position> = series.points.iter().map(|&point| place(point)).collect();
        for piece in places.split(|place| (place.0 + place.1).is_nan()) {
            let back = usize::from(series.stroke != Stroke::Dots);
            piece.iter().enumerate().for_each(|(at, &to)| canvas.line(piece[at.saturating_sub(back)], to, pen));
        }
        legend.extend(
            (!series.name.is_empty()).then(|| format!("{} {}", pen.mark(0x36, is_coloured), printable(&series.name))),
        );
    }

    let y_ticks = chart.y.ticks(y);
    let margin = y_ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0);
    let colon = if chart.title.is_empty() { "" } else { ": " };
    let mut lines = vec![printable(&format!("{}{colon}{} against {}", chart.title, chart.y.label, chart.x.label))];
    for (row, cells) in canvas.0.iter().enumerate() {
        let tick = y_ticks.iter().find(|&&(up, _)| dot((0.0, up)).1 / 4 == row);
        let marks: String =
            cells.iter().map(|cell| cell.map_or(" ".into(), |(pen, dots)| pen.mark(dots, is_coloured))).collect();
        lines.push(format!("{:>margin$} |{marks}", tick.map_or("", |(_, label)| label)));
    }
    lines.push(format!("{:margin$} +{}", "", "-".repeat(COLUMNS)));
    lines.push(labels_along(&chart.x.ticks(x), margin + 2));
    lines.extend((!legend.is_empty()).then(|| format!("{:margin$}  {}", "", legend.join("   "))));
    lines.push(String::new());
    lines.iter().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

/// Each label centred under its column, unless it would touch the one before.
fn labels_along(ticks: &[(f64, String)], margin: usize) -> String {
    let mut line = String::new();
    for (across, label) in ticks {
        let start = (margin + dot((*across, 0.0)).0 / 2).saturating_sub(label.len() / 2);
        if line.is_empty() || start > line.len() {
            line = format!("{line:start$}{label}");
        }
    }
    line
}
