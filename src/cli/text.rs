//! Tables, lists and quantities for reports.

use super::output::{Tone, printable};
use crate::graph::number;

pub(crate) use crate::syntax::counted;

/// Columns of text under a heading, each as wide as its widest cell.
pub(crate) struct Table {
    /// One letter for each column: `<` aligns it left and `>` right.
    alignments: &'static str,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(alignments: &'static str, heading: &[&str]) -> Self {
        Self { alignments, rows: vec![heading.iter().map(|&title| title.to_owned()).collect()] }
    }

    /// Adds a row, which may leave out cells at its end.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell)).collect());
    }

    /// The lines of the table. A column with nothing under its heading is left out.
    pub fn render(&self) -> String {
        let mut lines = vec![String::new(); self.rows.len()];
        for (column, alignment) in self.alignments.chars().enumerate() {
            let cells = self.rows.iter().map(|row| row.get(column).map_or("", String::as_str));
            if cells.clone().skip(1).all(str::is_empty) {
                continue;
            }
            let width = cells.clone().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(cells) {
                let padding = " ".repeat(width - cell.chars().count());
                line.extend(if alignment == '<' { [cell, &padding, "   "] } else { [&padding, cell, "   "] });
            }
        }
        lines[0] = Tone::Faint.paint(lines[0].trim_end());
        lines.iter().flat_map(|line| [line.trim_end(), "\n"]).collect()
    }
}

/// A list of names that is safe to print.
pub(crate) fn listed(names: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    printable(&crate::source::listed(names))
}

pub(crate) fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{} ms", number(1e3 * seconds, 2)) } else { format!("{} s", number(seconds, 3)) }
}

/// A residual, of which only the size matters.
pub(crate) fn residual(value: f64) -> String {
    if value == 0.0 { "0".to_owned() } else { format!("{value:.1e}") }
}

/// `>= 25`, `= 40` or `in [1, 5]`.
pub(crate) fn bounds(lower: f64, upper: f64) -> String {
    let (low, high) = (number(lower, 7), number(upper, 7));
    match (lower > f64::NEG_INFINITY, upper < f64::INFINITY) {
        _ if lower == upper => format!("= {low}"),
        (true, true) => format!("in [{low}, {high}]"),
        (true, false) => format!(">= {low}"),
        (false, true) => format!("<= {high}"),
        (false, false) => String::new(),
    }
}
