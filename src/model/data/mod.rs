//! Reads data statements and tables, and finds which entry each value is for. Nothing here evaluates an expression.

mod columns;
mod frame;
mod labelled;
mod layout;
mod members;
mod records;
mod sheet;
mod statement;
mod table;

use super::catalog::{Catalog, EntityId, GivenSet, Reading};
use super::values::{Key, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::Atom;
use crate::tables::{Grid, Selection, Table};

pub use statement::DataReader;
pub use table::named_tables;

/// What a table gives one entity, not yet checked against its restrictions.
#[derive(Default)]
pub struct Found {
    /// Each with its position in the domain and its place in the file.
    pub values: Vec<(usize, Atom, Span)>,
    pub sets: Vec<(Key, GivenSet)>,
}

/// Fits a table to one entity.
pub struct Placer<'a> {
    catalog: &'a mut Catalog,
    id: EntityId,
    domain: &'a Set,
    /// The sets that a set is declared to lie within.
    supersets: &'a [Set],
    selection: &'a Selection,
    found: Found,
}

impl<'a> Placer<'a> {
    pub fn new(
        catalog: &'a mut Catalog,
        id: EntityId,
        domain: &'a Set,
        supersets: &'a [Set],
        selection: &'a Selection,
    ) -> Self {
        Self { catalog, id, domain, supersets, selection, found: Found::default() }
    }

    pub fn place(mut self, table: &Table) -> Result<Found> {
        self.read_table(self.id, self.domain, table).map(|()| self.found)
    }

    fn note_reading(&mut self, sheet: &sheet::Sheet<'_>, columns: &[usize], mut skipped: Vec<String>) {
        let titles =
            sheet.header.into_iter().flat_map(|header| columns.iter().map(move |&column| sheet.cell(header, column)));
        let columns =
            titles.filter(|title| !title.is_missing()).map(|title| self.catalog.names.symbols.plain(title)).collect();
        let above = sheet.header.unwrap_or(sheet.rows.start);
        skipped.extend((above > 0).then(|| format!("{} above the table", crate::syntax::counted(above, "line"))));
        let reading = Reading { file: sheet.grid.origin().file, rows: sheet.rows.len(), columns, skipped };
        self.catalog.tables.note(self.catalog.entities[self.id].declaration.name, reading);
    }

    fn refuse_columns_without_header(&self, grid: &Grid) -> Result<()> {
        let Some((asked, span)) = self.selection.columns.first() else { return Ok(()) };
        let first =
            if grid.height() == 0 { "" } else { self.catalog.sources.text(grid.row_span(0)).unwrap_or_default() };
        Err(Error::at(*span, format!("the table has no header with the column \"{asked}\""))
            .with_help(format!("its first line is `{}`", first.chars().take(80).collect::<String>())))
    }
}
