//! The tables of derivatives by params, and of a fit's errors.

use super::Length;
use crate::cli::output::{self, Tone, printable};
use crate::cli::text::Table;
use crate::formats::{SolveResult, Values};
use crate::graph::number;

const DIGITS: usize = 6;
/// An error is itself uncertain beyond this many.
const ERROR_DIGITS: usize = 3;
/// So many params stand side by side.
const MOST_COLUMNS: usize = 6;
/// A correlation is worth a line from here on.
const STRONG: f64 = 0.9;
/// A derivative below this share of the largest in its column is rounding.
const ROUNDING: f64 = 1e-13;

/// How many warnings and notes a result had when it was reported.
#[derive(Clone, Copy)]
pub(crate) struct Known(usize, usize);

impl Known {
    pub fn of(result: &SolveResult) -> Self {
        Self(result.warnings.len(), result.notes.len())
    }

    pub fn show_new_warnings(self, result: &SolveResult) {
        result.warnings[self.0..].iter().for_each(|warning| output::warn(warning));
    }
}

/// Each part after an empty line.
pub(crate) fn derived(result: &SolveResult, known: Known, length: Length) -> String {
    let notes =
        result.notes[known.1..].iter().map(|note| Tone::Faint.paint(&format!("note: {}", printable(note))) + "\n");
    let parts = sensitivity(result, length).into_iter().chain([
        errors(result, length),
        correlations(result, length),
        notes.collect(),
    ]);
    parts.filter(|part| !part.is_empty()).map(|part| format!("\n{part}")).collect()
}

fn shown(value: f64, digits: usize) -> String {
    if value.is_nan() { "none".to_owned() } else { number(value, digits) }
}

fn sensitivity(result: &SolveResult, length: Length) -> Vec<String> {
    let params = Vec::from_iter(result.sensitivity.iter());
    let (params, more_params) = length.split(&params);
    let table_of = |params: &[(&str, &crate::formats::Sensitivity)]| {
        let titles = Vec::from_iter(params.iter().map(|(name, _)| format!("by {}", printable(name))));
        let mut table = Table::new(
            "<>>>>>>",
            &Vec::from_iter(["derivative of"].into_iter().chain(titles.iter().map(String::as_str))),
        );
        table.push(
            ["the objective".to_owned()].into_iter().chain(params.iter().map(|(_, by)| shown(by.objective, DIGITS))),
        );
        let mut rest = String::new();
        for (suffix, values) in [("", &result.variables), (".dual", &result.duals)] {
            let columns =
                Vec::from_iter(params.iter().map(|(_, by)| if suffix.is_empty() { &by.variables } else { &by.duals }));
            let lines = moving_lines(values, &columns, length);
            let (lines, more) = length.split(&lines);
            lines.iter().for_each(|(name, cells)| {
                table.push([format!("{name}{suffix}")].into_iter().chain(cells.iter().map(|&cell| shown(cell, DIGITS))))
            });
            rest += &more.replace(
                " more",
                if suffix.is_empty() { " more variables, which move less" } else { " more duals, which move less" },
            );
        }
        table.render() + &rest
    };
    params.chunks(MOST_COLUMNS).map(table_of).chain([more_params.replace(" more", " more params")]).collect()
}

/// Each name with its derivatives; of too many, those that move most come first.
fn moving_lines<'a>(values: &'a Values, columns: &[&Values], length: Length) -> Vec<(&'a str, Vec<f64>)> {
    let largest = Vec::from_iter(
        columns.iter().map(|column| column.as_slice().iter().fold(0.0, |most: f64, entry| most.max(entry.abs()))),
    );
    let line = |(at, (name, _)): (usize, (&'a str, f64))| {
        let cells = columns.iter().zip(&largest).map(|(column, largest)| match column.as_slice()[at] {
            noise if noise.abs() < ROUNDING * largest => 0.0,
            derivative => derivative,
        });
        (name, cells.collect::<Vec<f64>>())
    };
    let mut lines = Vec::from_iter(values.iter().enumerate().map(line));
    if !length.fits(lines.len()) {
        let share = |cells: &[f64]| {
            cells.iter().zip(&largest).fold(0.0, |most: f64, (cell, largest)| most.max(cell.abs() / largest))
        };
        lines.sort_by(|a, b| share(&b.1).total_cmp(&share(&a.1)));
    }
    lines
}

fn errors(result: &SolveResult, length: Length) -> String {
    let intervals = Vec::from_iter(result.intervals.iter());
    let (intervals, rest) = length.split(&intervals);
    let mut table = Table::new("<>>>>", &["variable", "estimate", "standard error", "95% from", "to"]);
    for (name, interval) in intervals {
        let [value, error] =
            [&result.variables, &result.standard_errors].map(|values| values.get(name).unwrap_or(f64::NAN));
        let cells = [(value, DIGITS), (error, ERROR_DIGITS), (interval.lower, DIGITS), (interval.upper, DIGITS)];
        table.push([(*name).to_owned()].into_iter().chain(cells.map(|(value, digits)| shown(value, digits))));
    }
    if intervals.is_empty() { String::new() } else { table.render() + &rest }
}

fn correlations(result: &SolveResult, length: Length) -> String {
    let rows = result.correlations.iter().enumerate();
    let pairs =
        rows.flat_map(|(at, (one, row))| row.iter().skip(at + 1).map(move |(other, value)| (one, other, value)));
    let mut pairs = Vec::from_iter(pairs.filter(|pair| !pair.2.is_nan()));
    let is_cut = !length.fits(pairs.len());
    pairs.retain(|pair| !is_cut || pair.2.abs() >= STRONG);
    pairs.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let (pairs, rest) = length.split(&pairs);
    let mut table = Table::new("<>", &["pair", if is_cut { "strong correlation" } else { "correlation" }]);
    pairs.iter().for_each(|(one, other, value)| table.push([format!("{one}, {other}"), format!("{value:.4}")]));
    if pairs.is_empty() { String::new() } else { table.render() + &rest }
}
