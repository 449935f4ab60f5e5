//! What has been read from tables, for the report.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Catalog;
use crate::source::listed;
use crate::syntax::{Symbol, TableDeclaration, counted};

#[derive(Clone, Default)]
pub struct Tables {
    pub declared: FxHashMap<Symbol, Arc<TableDeclaration>>,
    readings: IndexMap<Symbol, Reading>,
    /// The sets that were loaded with `rows`.
    row_numbers: FxHashSet<Symbol>,
}

#[derive(Clone)]
pub struct Reading {
    pub file: u32,
    pub rows: usize,
    /// The titles of the columns that were taken.
    pub columns: Vec<String>,
    pub skipped: Vec<String>,
}

impl Tables {
    pub fn numbers_rows(&self, set: Symbol) -> bool {
        self.row_numbers.contains(&set)
    }

    /// Whether a name was read from this column of this file.
    pub fn has_taken(&self, name: Symbol, file: u32, title: &str) -> bool {
        self.readings
            .get(&name)
            .is_some_and(|reading| reading.file == file && reading.columns.iter().any(|own| own == title))
    }

    pub fn note(&mut self, name: Symbol, reading: Reading) {
        self.readings.insert(name, reading);
    }

    /// Forgets what an earlier table gave this name.
    pub(super) fn renew(&mut self, name: Symbol, numbers_rows: bool) {
        self.readings.shift_remove(&name);
        _ = if numbers_rows { self.row_numbers.insert(name) } else { self.row_numbers.remove(&name) };
    }
}

impl Catalog {
    /// A line for each file.
    pub fn tables_read(&self) -> Vec<String> {
        let mut by_file: IndexMap<u32, Vec<(Symbol, &Reading)>> = IndexMap::new();
        let mut in_order: Vec<_> = self.tables.readings.iter().collect();
        in_order.sort_by_key(|&(&name, _)| self.find(name));
        in_order
            .into_iter()
            .for_each(|(&name, reading)| by_file.entry(reading.file).or_default().push((name, reading)));
        let line = |(file, readings): (u32, Vec<(Symbol, &Reading)>)| {
            let part = |&(name, reading): &(Symbol, &Reading)| match &reading.columns[..] {
                [] => self.names.symbols.text(name).to_owned(),
                titles => format!(
                    "{} from {}",
                    self.names.symbols.text(name),
                    listed(titles.iter().map(|title| format!("\"{title}\"")))
                ),
            };
            let rows = readings.iter().map(|(_, reading)| reading.rows).max().unwrap_or(0);
            let skipped: indexmap::IndexSet<&String> =
                readings.iter().flat_map(|(_, reading)| &reading.skipped).collect();
            let skipped =
                if skipped.is_empty() { String::new() } else { format!("; skipped {}", listed(skipped.into_iter())) };
            let (file, parts) =
                (self.sources.file(file).map_or("", |file| &file.name), Vec::from_iter(readings.iter().map(part)));
            format!("read {} of {file}: {}{skipped}", counted(rows, "row"), parts.join(", "))
        };
        by_file.into_iter().map(line).collect()
    }

    /// Keeps a warning for the report, once.
    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
