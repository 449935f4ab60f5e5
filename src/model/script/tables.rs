//! `read table` and `write table`, on CSV files, workbooks and AMPL's `.tab` files.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::Script;
use super::assign::{store_cell, store_keys};
use super::files::{has_extension, read_table};
use crate::formats::{Label, Page};
use crate::model::evaluate::Evaluator;
use crate::model::values::limits::{MOST_ROWS, at_most};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, Span, listed};
use crate::syntax::{Atom, Expression, Field, Form, Reference, Subscripted, TableDeclaration};
use crate::tables::{Grid, Table};

/// Each handler that implies a kind of file.
const HANDLERS: [(&str, &str); 3] = [("amplcsv", "csv"), ("csv", "csv"), ("amplxl", "xlsx")];
const DATABASES: [&str; 4] = ["odbc", "eodbc", "tableproxy", "ampltabl"];

/// One table of a declaration, and where it is kept.
struct Chosen {
    table: Arc<TableDeclaration>,
    key: Key,
    file: String,
    sheet: String,
}

type Visit<'a> = &'a mut dyn FnMut(&mut Evaluator<'_>, &Expression, &Expression) -> Result<()>;

impl Script<'_, '_> {
    pub(super) fn read_declared_table(&mut self, name: &Subscripted) -> Result<()> {
        let chosen = choose(self.model, name)?;
        let path = self.located(&chosen.file)?;
        let sheet = has_extension(&path, &["xlsx", "ods"]).then_some(&*chosen.sheet);
        let grid = match read_table(self.model, &path, (sheet, &chosen.sheet), name.span)? {
            Table::Grid(grid) => grid,
            Table::Doubtful(both) => both[0].clone(),
            Table::Json(_) => return Err(Error::at(name.span, format!("{} is JSON, which `load` reads", chosen.file))),
        };
        chosen.inside(self.model, |model| read(model, &chosen.table, &grid))
    }

    pub(super) fn write_declared_table(&mut self, name: &Subscripted) -> Result<()> {
        if !self.may_write(name.span)? {
            return Ok(());
        }
        let chosen = choose(self.model, name)?;
        let page = chosen.inside(self.model, |model| page(model, &chosen.table, &chosen.sheet))?;
        let outputs = &mut self.model.catalog.outputs;
        let file = outputs.confine(&chosen.file, name.span)?;
        outputs.write_page(&file, page, chosen.table.key_headings.len(), name.span)
    }
}

impl Chosen {
    fn inside<T>(&self, model: &mut Evaluator<'_>, work: impl FnOnce(&mut Evaluator<'_>) -> Result<T>) -> Result<T> {
        model.apart(|model| {
            self.table.over.iter().for_each(|over| model.slots(over).copy_from_slice(&self.key));
            work(model)
        })
    }
}

fn choose(model: &mut Evaluator<'_>, wanted: &Subscripted) -> Result<Chosen> {
    let key = model.key(&wanted.subscripts)?;
    let symbols = &model.catalog.names.symbols;
    let absent = Error::at(wanted.span, format!("there is no table {}", symbols.entry(wanted.name, &key)));
    let sheet = symbols.text(wanted.name).to_owned();
    let Some(table) = model.catalog.tables.declared.get(&wanted.name).cloned() else { return Err(absent) };
    let members = table.over.as_ref().map_or(Ok(Set::Unit), |over| model.apart(|model| model.members(over)))?;
    if members.dimension() != key.len() || !members.contains(&key) {
        return Err(absent);
    }
    let chosen = Chosen { table, key, file: String::new(), sheet };
    let words: Vec<String> =
        chosen.inside(model, |model| chosen.table.location.iter().map(|word| model.text(word)).collect())?;
    let kind = |word: &str| HANDLERS.iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|&(_, kind)| kind);
    let is_handler = |word: &str| kind(word).is_some() || DATABASES.iter().any(|name| word.eq_ignore_ascii_case(name));
    let mut names = words.iter().filter(|word| !is_handler(word.trim()) && *word != "verbose");
    let (file, sheet) = (names.next().cloned(), names.find(|word| !word.contains('=')).cloned());
    let usual = words.iter().find_map(|word| kind(word)).unwrap_or("tab");
    let file = file.unwrap_or_else(|| format!("{}.{usual}", chosen.sheet));
    if !has_extension(Path::new(&file), &["csv", "tsv", "txt", "tab", "xlsx", "ods"]) {
        return Err(Error::at(chosen.table.span, format!("{file} is no kind of table that proxal reads or writes"))
            .with_help("save it as .csv or .xlsx; databases and .xls files are not supported"));
    }
    Ok(Chosen { file, sheet: sheet.unwrap_or_else(|| chosen.sheet.clone()), ..chosen })
}

/// Calls `visit` with the value and the heading of each column that is read, or written, in the row with this key.
fn for_each_cell(model: &mut Evaluator<'_>, fields: &[Field], row: (&[Atom], bool), visit: Visit<'_>) -> Result<()> {
    let (key, is_reading) = row;
    fields.iter().try_for_each(|field| match field {
        Field::Column { value, heading, direction } => {
            let counts = if is_reading { direction.is_read } else { direction.is_written };
            if counts { visit(model, value, heading) } else { Ok(()) }
        }
        Field::ByRow(over, _) if over.dimension != key.len() => {
            Err(Error::at(over.span, "this needs one index for each key of the table"))
        }
        Field::ByRow(over, inner) => {
            if !is_reading && !model.has_member(over, key)? {
                return Ok(());
            }
            model.slots(over).copy_from_slice(key);
            for_each_cell(model, inner, row, visit)
        }
        Field::Across(over, inner) => {
            model.for_each(over, &mut |model| for_each_cell(model, inner, row, visit).map(|()| true))
        }
    })
}

fn read(model: &mut Evaluator<'_>, table: &TableDeclaration, grid: &Grid) -> Result<()> {
    let header = if grid.height() == 0 { &[] } else { grid.row(0) };
    let titles = Vec::from_iter(header.iter().map(|&title| model.catalog.names.symbols.plain(title)));
    let column = |model: &mut Evaluator<'_>, heading: &Expression| {
        let wanted = model.text(heading)?;
        let mut found = (0..titles.len()).filter(|&at| titles[at] == wanted);
        match (found.next(), found.next()) {
            (Some(at), None) => Ok(at),
            (first, _) => {
                let count = if first.is_some() { "more than one" } else { "no" };
                Err(Error::at(heading.span, format!("the table has {count} column \"{wanted}\"")).with_help(format!(
                    "its first row holds {}",
                    listed(titles.iter().map(|title| format!("\"{title}\"")))
                )))
            }
        }
    };
    let key_columns = table.key_headings.iter().map(|heading| column(model, heading)).collect::<Result<Vec<_>>>()?;
    let mut keys = List::new(key_columns.len());
    for row in 1..grid.height() {
        let key: Key = key_columns.iter().map(|&at| grid.cell(row, at)).collect();
        let flaw = match () {
            _ if grid.row(row).len() > titles.len() => "this row has more cells than the first",
            _ if key.contains(&Atom::MISSING) => "this row lacks a key",
            _ if key.is_empty() && row > 1 => "a table with no keys has one row of values",
            _ if !key.is_empty() && keys.insert(&key).is_some() => "an earlier row has the same key",
            _ => continue,
        };
        return Err(Error::at(grid.row_span(row), flaw));
    }
    if let Some((set, _)) = table.key_set.as_ref().filter(|(_, direction)| direction.is_read) {
        store_keys(model, set, keys.into())?;
    }
    (1..grid.height()).try_for_each(|row| {
        let key: Key = key_columns.iter().map(|&at| grid.cell(row, at)).collect();
        model.slots(&table.key_slots).copy_from_slice(&key);
        for_each_cell(model, &table.fields, (&key, true), &mut |model, value, heading| {
            let at = column(model, heading)?;
            let cell = grid.cell(row, at);
            if cell.is_missing() { Ok(()) } else { store_cell(model, value, &key, (cell, grid.span(row, at))) }
        })
    })
}

/// The entries of a name that stands with no subscripts, if it has some.
fn whole_name(model: &mut Evaluator<'_>, value: &Expression) -> Result<Option<(usize, Set)>> {
    let Form::Reference(Reference { name, subscripts, .. }) = &value.form else { return Ok(None) };
    let id = model.catalog.entity_named(*name, value.span)?;
    Ok(Some((id, model.entry_set(id)?)).filter(|(_, entries)| subscripts.is_empty() && entries.dimension() > 0))
}

/// The keys of the rows to write: the table's own set, or all that its fields are indexed over.
fn rows(model: &mut Evaluator<'_>, table: &TableDeclaration) -> Result<Set> {
    let (mut sets, width) = (Vec::<(Set, Span)>::new(), table.key_headings.len());
    match &table.key_set {
        _ if width == 0 => return Ok(Set::Unit),
        Some((set, direction)) if direction.is_written || table.fields.is_empty() => {
            sets.push((model.set(set)?, set.span))
        }
        _ => {
            for field in &table.fields {
                match field {
                    Field::Column { value, direction, .. } if direction.is_written => {
                        sets.extend(whole_name(model, value)?.map(|(_, entries)| (entries, value.span)));
                    }
                    Field::ByRow(over, _) => sets.push((model.members(over)?, over.span)),
                    _ => {}
                }
            }
        }
    }
    if sets.is_empty() {
        return Err(Error::at(table.span, "nothing says which rows this table has").with_help("write SET -> [KEY]"));
    }
    let mut keys = List::new(width);
    for (set, span) in sets {
        if set.len() > 0 && set.dimension() != width {
            return Err(Error::at(span, "this needs one index for each key of the table"));
        }
        at_most(set.len(), MOST_ROWS, "rows to write", span)?;
        set.members().for_each(|key| _ = keys.insert(&key));
    }
    Ok(keys.into())
}

fn page(model: &mut Evaluator<'_>, table: &TableDeclaration, name: &str) -> Result<Page> {
    let (keys, mut columns) = (rows(model, table)?, IndexMap::<String, Vec<Atom>>::new());
    for (row, key) in keys.members().enumerate() {
        model.slots(&table.key_slots).copy_from_slice(&key);
        for_each_cell(model, &table.fields, (&key, false), &mut |model, value, heading| {
            let cell = match (whole_name(model, value)?, &value.form) {
                (Some((_, entries)), _) if entries.dimension() != key.len() || !entries.contains(&key) => Atom::MISSING,
                (Some((id, _)), Form::Reference(reference)) => {
                    let entry = model.entry(id, &key, reference.suffix, value.span)?;
                    model.as_atom(&entry, value.span)?
                }
                _ => model.atom(value)?,
            };
            columns.entry(model.text(heading)?).or_insert_with(|| vec![Atom::MISSING; keys.len()])[row] = cell;
            model.spend(1, value.span)
        })?;
    }
    let mut titles = table.key_headings.iter().map(|heading| model.text(heading)).collect::<Result<Vec<_>>>()?;
    titles.extend(columns.keys().cloned());
    let label = |atom| Label::of(atom, &model.catalog.names.symbols);
    let cells =
        |(row, key): (usize, Key)| key.into_iter().chain(columns.values().map(|cells| cells[row])).map(label).collect();
    Ok(Page { name: name.to_owned(), titles, rows: keys.members().enumerate().map(cells).collect() })
}
