//! The picture of a model with two variables: the objective's contours, the feasible region and the iterates.

use super::contour::level_curves;
use super::{Axis, Chart, Position, Scale, Stroke};
use crate::graph::Point;
use crate::instance::{Instance, Program, Variable};

/// Samples along each axis, about one for every three pixels.
const SAMPLES: usize = 141;
/// Fewer samples, down to this many, are taken of a model so large that they would cost more than `MOST_WORK` nodes.
const FEWEST_SAMPLES: usize = 21;
const MOST_WORK: usize = 200_000_000;
const LEVELS: usize = 12;
/// More rows than this are shown by the shading alone.
const MOST_BOUNDARIES: usize = 24;

/// `path` holds the iterates of a model with exactly two variables.
pub(crate) fn landscape(instance: &Instance, path: &[Position]) -> Chart {
    let program = &instance.program;
    let grid = Grid::new(program, window(program, path));
    let axis = |variable: usize| Axis {
        limits: Some(grid.window[variable]),
        ..Axis::new(instance.variables.name(variable), Scale::Linear)
    };
    let mut chart = Chart::new("Path of the iterates", axis(0), axis(1));
    chart.shaded = grid.excluded_rectangles();
    let name = instance.objective.as_ref().map_or("", |(name, _)| name);
    let contours: Vec<Position> = grid.levels().flat_map(|level| grid.curves(&grid.objective, level)).collect();
    chart.add(
        if contours.is_empty() { String::new() } else { format!("contours of {name}") },
        Stroke::Contour,
        contours,
    );
    let boundaries = grid.boundaries(program);
    let legend = match (boundaries.is_empty(), chart.shaded.is_empty()) {
        (true, _) => "",
        (false, true) => "constraints",
        (false, false) => "constraints (shaded: infeasible)",
    };
    chart.add(legend, Stroke::Boundary, boundaries);
    chart.add("iterates", Stroke::Path, path.iter().copied());
    chart
}

/// The range of each variable: the path with room around it, and the bounds if they are near.
fn window(program: &Program, path: &[Position]) -> [(f64, f64); 2] {
    let extent = |coordinate: fn(&Position) -> f64| {
        let values =
            path.iter().map(coordinate).filter(|value| value.is_finite()).map(|value| value.clamp(-1e100, 1e100));
        (values.clone().reduce(f64::min).unwrap_or(0.0), values.reduce(f64::max).unwrap_or(0.0))
    };
    let extents = [extent(|point| point.0), extent(|point| point.1)];
    let rooms = extents.map(|(low, high)| (0.7 * (high - low)).max(0.5 * low.abs().max(high.abs())));
    let wider = Some(rooms[0].max(rooms[1])).filter(|&room| room > 1e-100).unwrap_or(1.0);
    [0, 1].map(|at| {
        let ((low, high), Variable { lower, upper, .. }) = (extents[at], program.variables[at]);
        // Variables of like size probably share a unit, and one that stays at 0 has no size to go by.
        let room = if rooms[at] > 0.1 * wider || rooms[at] < 1e-7 * wider { wider } else { rooms[at] };
        let from = if lower > low - 4.0 * room { lower.min(low) } else { low - room };
        let to = if upper < high + 4.0 * room { upper.max(high) } else { high + room };
        let rim = 0.06 * (to - from).max(0.01 * room);
        (from - rim, to + rim)
    })
}

/// The model sampled over the window, row by row from the bottom.
struct Grid {
    window: [(f64, f64); 2],
    size: usize,
    objective: Vec<f64>,
    bodies: Vec<Vec<f64>>,
    /// Whether a bound or an inequality fails. An equality fails nearly everywhere, so it is only drawn as a curve.
    is_excluded: Vec<bool>,
}

impl Grid {
    fn new(program: &Program, window: [(f64, f64); 2]) -> Self {
        let size = (MOST_WORK / program.graph.size()).isqrt().clamp(FEWEST_SAMPLES, SAMPLES);
        let bodies = vec![Vec::new(); if program.rows.len() <= MOST_BOUNDARIES { program.rows.len() } else { 0 }];
        let mut grid = Self { window, size, objective: Vec::new(), bodies, is_excluded: Vec::new() };
        let mut point = Point::new(&program.graph, &[0.0; 2]);
        let fails = |lower: f64, value: f64, upper: f64| lower != upper && !(lower..=upper).contains(&value);
        for sample in 0..size * size {
            let x: [f64; 2] = grid.position(((sample % size) as f64, (sample / size) as f64)).into();
            point.move_to(&x);
            grid.objective.push(point.value(program.objective));
            grid.bodies.iter_mut().zip(&program.rows).for_each(|(body, row)| body.push(point.value(row.body)));
            grid.is_excluded.push(
                program.variables.iter().zip(x).any(|(variable, value)| fails(variable.lower, value, variable.upper))
                    || program.rows.iter().any(|row| fails(row.lower, point.value(row.body), row.upper)),
            );
        }
        grid
    }

    fn position(&self, (column, row): Position) -> Position {
        let along = |(low, high): (f64, f64), samples: f64| low + (high - low) * samples / (self.size - 1) as f64;
        (along(self.window[0], column), along(self.window[1], row))
    }

    fn curves(&self, samples: &[f64], level: f64) -> impl Iterator<Item = Position> + use<'_> {
        level_curves(samples, self.size, level).into_iter().map(|point| self.position(point))
    }

    /// Quantiles, which spread the contours over the picture however steep the objective is. They crowd toward both
    /// ends, where the optima are.
    fn levels(&self) -> impl Iterator<Item = f64> + use<> {
        let mut values: Vec<f64> = self.objective.iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        (1..=LEVELS).filter_map(move |level| {
            let share = 0.5 - 0.5 * (std::f64::consts::PI * level as f64 / (LEVELS + 1) as f64).cos();
            values.get((share * values.len() as f64) as usize).copied()
        })
    }

    fn boundaries(&self, program: &Program) -> Vec<Position> {
        let mut points = Vec::new();
        for (row, body) in program.rows.iter().zip(&self.bodies) {
            points.extend(self.curves(body, row.lower));
            points.extend(self.curves(body, row.upper).filter(|_| !row.is_equality()));
        }
        let [(left, right), (bottom, top)] = self.window;
        let sides = |variable: usize| {
            let (Variable { lower, upper, .. }, (low, high)) = (program.variables[variable], self.window[variable]);
            [lower, upper].into_iter().filter(move |side| (low..high).contains(side))
        };
        points.extend(sides(0).flat_map(|x| [(x, bottom), (x, top), (f64::NAN, f64::NAN)]));
        points.extend(sides(1).flat_map(|y| [(left, y), (right, y), (f64::NAN, f64::NAN)]));
        points
    }

    /// A rectangle for each run of excluded samples in a row. They overlap a little, or seams would show.
    fn excluded_rectangles(&self) -> Vec<[Position; 2]> {
        let mut rectangles = Vec::new();
        for (row, flags) in self.is_excluded.chunks(self.size).enumerate() {
            let (mut column, row) = (-0.5, row as f64);
            for run in flags.chunk_by(|a, b| a == b) {
                let end = column + run.len() as f64;
                rectangles.extend(
                    run[0].then(|| [(column, row - 0.7), (end, row + 0.7)].map(|corner| self.position(corner))),
                );
                column = end;
            }
        }
        rectangles
    }
}
