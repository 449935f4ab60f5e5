//! The layout of a table with a header and one entry on each line: which columns hold the keys, and which the values.

use super::columns::Columns;
use super::layout::{Fitting, Placed};
use crate::model::values::Set;
use crate::source::{Error, Result};
use crate::syntax::{Atom, Form, Kind, Symbol, Values, counted};
use crate::tables::bare_title;

/// The rows that show what a column holds.
const SAMPLE: usize = 50;

impl Fitting<'_> {
    /// `named` is the column of the values, if the statement or the header says so.
    pub(super) fn records(&self, columns: &Columns<'_>, named: Option<usize>) -> Result<Vec<Placed>> {
        let keys = if self.is_over_row_numbers() { Vec::new() } else { self.key_columns(columns, named) };
        let is_left = |&column: &usize| {
            !keys.contains(&column) && columns.owner(column).is_none() && !columns.holds_row_numbers(column)
        };
        let is_symbolic = self.declaration().values == Values::Symbolic;
        let fits = |column: usize| {
            columns.cells(column).any(|cell| cell.as_number().is_some() != is_symbolic && !cell.is_missing())
        };
        let own = named.map_or_else(|| columns.choose(&Vec::from_iter(columns.all().filter(is_left)), fits), Ok)?;
        if !keys.is_empty() {
            return self.by_keys(&keys, own, &mut 0);
        }
        let (rows, mut placed) = (self.sheet.rows.clone(), Vec::new());
        let gave_keys = |set| self.model.tables.has_taken(set, self.sheet.grid.origin().file, columns.title(own));
        if named.is_none() && self.sets().flatten().any(gave_keys) {
            return Err(columns.refusal(&[]));
        }
        if rows.len() != self.domain.len() {
            let message = format!(
                "{} takes {}, but this table has {} and no column of its keys",
                self.name(),
                counted(self.domain.len(), "value"),
                counted(rows.len(), "row")
            );
            return Err(Error::at(self.sheet.span(self.sheet.header.unwrap_or(rows.start), own), message));
        }
        for (position, row) in rows.enumerate() {
            self.refuse_long_line(row)?;
            self.place(&mut placed, position, (row, own), self.sheet.width > 1)?;
        }
        Ok(placed)
    }

    /// The declared set behind each of the param's indices, where it is one.
    fn sets(&self) -> impl Iterator<Item = Option<Symbol>> {
        let items = self.declaration().indexing.iter().flat_map(|indexing| &indexing.items);
        items.map(|item| if let Form::Reference(set) = &item.set.form { Some(set.name) } else { None })
    }

    fn is_over_row_numbers(&self) -> bool {
        matches!(self.sets().collect::<Vec<_>>()[..], [Some(set)] if self.model.tables.numbers_rows(set))
    }

    /// Those that the header names after the sets or the dummies, those that hold members, or else the first. None if
    /// the values can only be in order.
    fn key_columns(&self, columns: &Columns<'_>, named: Option<usize>) -> Vec<usize> {
        let is_text = |column: usize| columns.cells(column).take(SAMPLE).any(|cell| cell.as_symbol().is_some());
        let holds_values = |column: usize| match named {
            Some(own) if own == column => true,
            None if columns.differs_in_case(column) => true,
            _ => columns.owner(column).is_some_and(|kind| kind != Kind::Set) && !is_text(column),
        };
        let mut candidates: Vec<usize> = columns.all().filter(|&column| !holds_values(column)).collect();
        candidates.sort_by_key(|&column| columns.holds_row_numbers(column));
        let arity = self.domain.dimension();
        if arity == 0 || self.sheet.width <= arity {
            return Vec::new();
        }
        let in_order = || {
            let is_numbered = self.domain.members().next().is_some_and(|key| key[0].as_number().is_some());
            self.sheet.rows.len() == self.domain.len()
                && arity == 1
                && (is_numbered || !candidates.iter().any(|&column| is_text(column)))
        };
        let first = || {
            Vec::from_iter(
                columns.all().filter(|&column| Some(column) != named && !columns.holds_row_numbers(column)).take(arity),
            )
        };
        let found = self.keys_by_title(columns, &candidates).or_else(|| self.keys_by_content(columns, &candidates));
        found.unwrap_or_else(|| Some(first()).filter(|keys| keys.len() == arity && !in_order()).unwrap_or_default())
    }

    fn keys_by_title(&self, columns: &Columns<'_>, candidates: &[usize]) -> Option<Vec<usize>> {
        let (symbols, arity) = (&self.model.names.symbols, self.domain.dimension());
        let titled = |name: Option<Symbol>| {
            let name = symbols.text(name?).to_lowercase();
            candidates.iter().copied().find(|&column| bare_title(columns.title(column)).to_lowercase() == name)
        };
        let dummies = self.declaration().indexing.iter().flat_map(|indexing| &indexing.dummies).copied();
        let found: [Option<Vec<usize>>; 2] = [self.sets().map(titled).collect(), dummies.map(titled).collect()];
        found
            .into_iter()
            .flatten()
            .find(|keys| keys.len() == arity && (1..arity).all(|at| !keys[..at].contains(&keys[at])))
    }

    fn keys_by_content(&self, columns: &Columns<'_>, candidates: &[usize]) -> Option<Vec<usize>> {
        let (sample, mut keys) = (self.sheet.rows.clone().take(SAMPLE), Vec::new());
        for factor in self.domain.factors() {
            let free: Vec<usize> = candidates.iter().copied().filter(|column| !keys.contains(column)).collect();
            let windows = || free.windows(factor.dimension().max(1)).enumerate();
            let members =
                |window: &[usize]| sample.clone().filter(|&row| self.lookup(factor, row, window).is_ok()).count();
            // Measured numbers can be members by chance. Names cannot, and a first column is meant as the keys.
            let is_meant = |at: usize, window: &[usize]| {
                let is_text = self.sheet.cell(self.sheet.rows.start, window[0]).as_symbol().is_some();
                is_text || at == 0 && !columns.holds_row_numbers(window[0])
            };
            let whole = windows().find(|&(at, window)| {
                members(window) == sample.len()
                    && (is_meant(at, window) || self.tells_rows_apart(factor, columns, window[0]))
            });
            let (_, window) = whole.or_else(|| {
                windows().find(|&(at, window)| is_meant(at, window) && 2 * members(window) > sample.len())
            })?;
            keys.extend_from_slice(window);
        }
        Some(keys)
    }

    fn tells_rows_apart(&self, factor: &Set, columns: &Columns<'_>, column: usize) -> bool {
        let mut seen = rustc_hash::FxHashSet::<Atom>::default();
        factor.dimension() < self.domain.dimension()
            || factor.dimension() > 1
            || columns.cells(column).all(|cell| seen.insert(cell))
    }
}
