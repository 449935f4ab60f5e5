//! Charts, drawn as SVG or in the terminal.

mod axis;
mod contour;
mod drawing;
mod landscape;
mod svg;
mod terminal;

use std::io::Write;
use std::path::{Path, PathBuf};

use super::output;
use crate::formats::OutputFile;
use crate::source::Result;

pub(crate) use axis::{Axis, Scale};
pub(crate) use drawing::drawing;
pub(crate) use landscape::landscape;

/// `(x, y)` in the units of the data.
pub(crate) type Position = (f64, f64);

/// One panel.
pub(crate) struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Drawn in this order. Within a panel, the lines of data take their colours in this order too.
    pub series: Vec<Series>,
    /// Rectangles behind everything else, each by two opposite corners.
    pub shaded: Vec<[Position; 2]>,
    /// A heat map: the middle of each unit square, with its value as a share of the range, whose ends follow.
    pub tiles: Vec<(Position, f64)>,
    pub tile_range: [String; 2],
}

pub(crate) struct Series {
    /// For the legend, which leaves out an empty name.
    pub name: String,
    /// A point that is not finite breaks the line. On a log scale, 0 is drawn at the axis's low end.
    pub points: Vec<Position>,
    pub stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Line,
    /// A line with a dot at each point and a larger one at the last.
    Path,
    /// A dot at each point, and no line.
    Dots,
    /// A thin line in the background.
    Contour,
    /// A dark line that is not data.
    Boundary,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            shaded: Vec::new(),
            tiles: Vec::new(),
            tile_range: Default::default(),
        }
    }

    pub fn add(&mut self, name: impl Into<String>, stroke: Stroke, points: impl IntoIterator<Item = Position>) {
        self.series.push(Series { name: name.into(), points: points.into_iter().collect(), stroke });
    }

    fn rulers(&self) -> (axis::Ruler, axis::Ruler) {
        let points = self.series.iter().flat_map(|series| &series.points);
        (self.x.ruler(points.clone().map(|point| point.0)), self.y.ruler(points.map(|point| point.1)))
    }

    /// Each series with its position among those that hold data, which picks its colour.
    fn numbered_series(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.series.iter().scan(0, |next, series| {
            let number = *next;
            *next += usize::from(matches!(series.stroke, Stroke::Line | Stroke::Path | Stroke::Dots));
            Some((number, series))
        })
    }
}

/// The value of `--plot`.
#[derive(Clone, Debug)]
pub(crate) enum Destination {
    Terminal,
    File(PathBuf),
}

impl std::str::FromStr for Destination {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match Path::new(word).extension() {
            _ if word == "-" => Ok(Self::Terminal),
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(Self::File(word.into())),
            // Otherwise `--plot model.mod` would overwrite the model.
            _ => Err("a plot's file must end in .svg; for the terminal, put --plot last or write --plot -"),
        }
    }
}

impl Destination {
    /// Fails now, before any long work, if the file cannot be written.
    pub fn check(&self) -> Result<()> {
        match self {
            Self::Terminal => Ok(()),
            Self::File(path) => OutputFile::create(path).map(drop),
        }
    }

    /// Draws the panels. Under `--json`, a terminal chart goes to standard error.
    pub fn draw(&self, panels: &[Chart], is_json: bool) -> Result<()> {
        match self {
            Self::File(path) => OutputFile::save(path, |out| out.write_all(svg::draw(panels)?.as_bytes())),
            Self::Terminal => {
                let is_coloured = if is_json {
                    output::has_colour(&std::io::stderr())
                } else {
                    output::has_colour(&std::io::stdout())
                };
                panels
                    .iter()
                    .try_for_each(|chart| output::print_beside_json(is_json, &terminal::draw(chart, is_coloured)))
            }
        }
    }
}
