//! The tables of a report that show the point: variables, binding rows and violated rows.

use std::ops::Range;

use super::Report;
use crate::cli::text::{Table, bounds, counted};
use crate::graph::number;
use crate::instance::{Row, Variable};
use crate::problem::row_violation;

/// The default tolerance settles about this many digits of a value.
const DIGITS: usize = 6;
/// A list up to this long is shown whole, and a longer one is cut to half of it.
const MOST_LINES: usize = 20;
/// An indexed variable with more entries than this is summed up in one line, unless the whole model is small.
const MOST_ENTRIES: usize = 4;

/// How much of a large model a report shows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Length {
    Short,
    All,
}

impl Length {
    pub fn new(shows_all: bool) -> Self {
        if shows_all { Self::All } else { Self::Short }
    }

    pub fn fits(self, lines: usize) -> bool {
        self == Self::All || lines <= MOST_LINES
    }

    /// The items to show, and a line that counts the rest.
    pub fn split<T>(self, items: &[T]) -> (&[T], String) {
        if self.fits(items.len()) {
            return (items, String::new());
        }
        let (shown, rest) = items.split_at(MOST_LINES / 2);
        (shown, format!("... and {} more\n", rest.len()))
    }
}

impl Report<'_> {
    fn is_tight(&self, value: f64, side: f64) -> bool {
        side.is_finite() && (value - side).abs() <= self.options.tolerance * side.abs().max(1.0)
    }

    /// A declared bound holds exactly, and a variable in small units is always within the tolerance of 0. So only a
    /// reduced cost shows that a bound which is not met exactly holds the variable.
    fn bound_met(&self, at: usize) -> Option<&'static str> {
        let (Variable { lower, upper, .. }, solution) = (self.instance.program.variables[at], &self.outcome.solution);
        let (value, push) = (solution.x[at], self.instance.program.sense() * solution.reduced_costs[at]);
        let is_held =
            |side: f64, push: f64| value == side || self.is_tight(value, side) && push > self.options.tolerance;
        match (is_held(lower, push), is_held(upper, -push)) {
            _ if lower == upper => Some("fixed"),
            (true, _) => Some("lower"),
            (_, true) => Some("upper"),
            _ => None,
        }
    }

    pub(super) fn variables(&self) -> String {
        let (labels, solution) = (&self.instance.variables, &self.outcome.solution);
        if solution.x.is_empty() {
            return String::new();
        }
        let mut lines: Vec<(&str, Range<usize>)> = Vec::new();
        for (stem, entries) in labels.families() {
            if self.length.fits(solution.x.len()) || entries.len() <= MOST_ENTRIES {
                lines.extend(entries.map(|at| (labels.name(at), at..at + 1)));
            } else {
                lines.push((stem, entries));
            }
        }
        let mut table = Table::new("<><>", &["variable", "value", "at bound", "reduced cost"]);
        let (shown, rest) = self.length.split(&lines);
        for (name, entries) in shown.iter().cloned() {
            table.push(if entries.len() == 1 { self.variable(entries.start) } else { self.family(name, entries) });
        }
        let hint = if shown.len() < solution.x.len() { "(--all or --json gives every value)\n" } else { "" };
        table.render() + &rest + hint
    }

    fn variable(&self, at: usize) -> Vec<String> {
        let solution = &self.outcome.solution;
        let mut cells = vec![self.instance.variables.name(at).to_owned(), number(solution.x[at], DIGITS)];
        if let Some(side) = self.bound_met(at) {
            cells.push(side.to_owned());
            let has_cost = self.outcome.status.is_success() && !solution.reduced_costs[at].is_nan();
            cells.extend(has_cost.then(|| number(solution.reduced_costs[at], DIGITS)));
        }
        cells
    }

    fn family(&self, name: &str, entries: Range<usize>) -> Vec<String> {
        let values = self.outcome.solution.x[entries.clone()].iter().copied();
        let [least, greatest] = [f64::min, f64::max].map(|pick| number(values.clone().fold(f64::NAN, pick), DIGITS));
        let held = entries.clone().filter(|&at| self.bound_met(at).is_some()).count();
        vec![
            format!("{name} ({})", counted(entries.len(), "value")),
            if least == greatest { least } else { format!("{least} to {greatest}") },
            if held == 0 { String::new() } else { format!("{held} of them") },
        ]
    }

    /// The tight rows with their duals; of many, those with the largest duals.
    pub(super) fn binding_rows(&self) -> String {
        let solution = &self.outcome.solution;
        let tight_side = |at: usize| {
            let (Row { lower, upper, .. }, body) = (self.instance.program.rows[at], solution.bodies[at]);
            let is_lower_nearer = (body - lower).abs() <= (body - upper).abs();
            let sides = match is_lower_nearer {
                _ if lower == upper => (lower, upper),
                true => (lower, f64::INFINITY),
                false => (f64::NEG_INFINITY, upper),
            };
            self.is_tight(body, if is_lower_nearer { lower } else { upper }).then_some((at, sides))
        };
        let mut binding: Vec<(usize, (f64, f64))> = (0..solution.bodies.len()).filter_map(tight_side).collect();
        if binding.is_empty() || !self.outcome.status.is_success() {
            return String::new();
        }
        let is_cut = !self.length.fits(binding.len());
        if is_cut {
            binding.sort_by(|a, b| solution.duals[b.0].abs().total_cmp(&solution.duals[a.0].abs()));
        }
        let mut table =
            Table::new("<<>", &["binding constraint", "bound", if is_cut { "dual (largest first)" } else { "dual" }]);
        let (shown, rest) = self.length.split(&binding);
        for &(at, (lower, upper)) in shown {
            table.push([
                self.instance.rows.name(at).to_owned(),
                bounds(lower, upper),
                if solution.duals[at].is_nan() { String::new() } else { number(solution.duals[at], DIGITS) },
            ]);
        }
        table.render() + &rest
    }

    /// The rows that miss the tolerance, worst first.
    pub(super) fn violated_rows(&self) -> Vec<usize> {
        let rows = self.instance.program.rows.iter().zip(&self.outcome.solution.bodies);
        let excess = rows.map(|(row, &body)| row_violation(row, body));
        let mut violated: Vec<(usize, f64)> =
            excess.enumerate().filter(|&(_, excess)| excess > self.options.tolerance).collect();
        violated.sort_by(|a, b| b.1.total_cmp(&a.1));
        violated.into_iter().map(|(at, _)| at).collect()
    }

    pub(super) fn violations(&self, rows: &[usize]) -> String {
        let mut table = Table::new("<><>", &["violated constraint", "value", "must be", "off by"]);
        let (shown, rest) = self.length.split(rows);
        for &at in shown {
            let (Row { lower, upper, .. }, body) = (self.instance.program.rows[at], self.outcome.solution.bodies[at]);
            let excess = number((lower - body).max(body - upper), 3);
            table.push([self.instance.rows.name(at).to_owned(), number(body, DIGITS), bounds(lower, upper), excess]);
        }
        if rows.is_empty() { String::new() } else { format!("\n{}{rest}", table.render()) }
    }
}
