//! Decides how a table gives a param: in order, by keys, or as a matrix with labels. Each layout is tried against the
//! param's domain, and if two fit with different results, neither is taken.

use rustc_hash::FxHashMap;

use super::Placer;
use super::columns::Columns;
use super::frame::is_all_text;
use super::sheet::{MOST_TITLES, Sheet};
use crate::model::catalog::{Catalog, EntityId};
use crate::model::values::limits::grouped;
use crate::model::values::{Key, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Values, counted};
use crate::tables::{Grid, Selection, bare_title, stands_for_number, why_not_a_number};

/// A value's position in the domain, and its row and column in the sheet.
pub type Placed = (usize, u32, u32);

/// `None` if the table does not look like the layout at all.
pub type Attempt = Option<Result<Vec<Placed>>>;

pub struct Fitting<'a> {
    pub model: &'a Catalog,
    id: EntityId,
    pub domain: &'a Set,
    pub sheet: Sheet<'a>,
}

impl Placer<'_> {
    pub fn values_from_grid(&mut self, id: EntityId, domain: &Set, grid: &Grid) -> Result<()> {
        if let Some(cell) = self.beside_own_name(grid).filter(|_| domain.dimension() == 0) {
            return self.values_from_grid(id, domain, &cell);
        }
        let is_symbolic = self.catalog.entities[id].declaration.values == Values::Symbolic;
        let has_key = |row: &[Atom]| {
            let is_label = |&label: &Atom| domain.factors().last().is_some_and(|last| last.contains(&[label]));
            let labels = &row[usize::from(domain.dimension() > 1).min(row.len())..];
            let is_header = row.len() > 1 && labels.len() > 1 && labels.iter().all(is_label) && is_all_text(row);
            let is_named = |key: &[Atom]| domain.contains(key) && (is_all_text(key) || row.first() == key.first());
            row.windows(domain.dimension().max(1)).any(is_named) && !is_header
        };
        let frame = self.frame(grid, &has_key);
        let grid = &*frame.grid;
        let is_data = |row: &[Atom]| {
            row.is_empty()
                || has_key(row)
                || self.texts(row).any(stands_for_number)
                || row.len() == 1 && grid.height() == domain.len() && grid.row(grid.height() - 1).len() == 1
        };
        let sheet = match frame.has_header {
            true => Sheet::below(grid, Some(0), 1),
            false => Sheet::with_header(grid, &is_data, if is_symbolic { 1 } else { MOST_TITLES }),
        };
        if sheet.header.is_none() {
            self.refuse_columns_without_header(grid)?;
        }
        let placed = Fitting { model: self.catalog, id, domain, sheet: sheet.clone() }.choose(self.selection)?;
        let own = placed.first().map(|&(_, _, column)| column).filter(|&own| placed.iter().all(|cell| cell.2 == own));
        self.note_reading(&sheet, Vec::from_iter(own.map(|own| own as usize)).as_slice(), frame.skipped.clone());
        self.found.values.extend(placed.iter().map(|&(position, row, column)| {
            (position, sheet.cell(row as usize, column as usize), sheet.span(row as usize, column as usize))
        }));
        Ok(())
    }

    /// In a sheet of names and values, the cell after the only one that holds this scalar's name.
    fn beside_own_name(&self, grid: &Grid) -> Option<Grid> {
        let (name, declaration) = (self.catalog.name_of(self.id), &self.catalog.entities[self.id].declaration);
        (declaration.arity() == 0 && self.selection.columns.is_empty()).then_some(())?;
        let is_name = |row: usize, column: usize| {
            self.texts(&grid.row(row)[column..=column]).any(|title| bare_title(title) == name)
        };
        let cells = (0..grid.height()).flat_map(|row| (0..grid.row(row).len().min(2)).map(move |column| (row, column)));
        let mut found = cells.filter(|&(row, column)| is_name(row, column));
        let (row, column) = found.next().filter(|_| found.next().is_none())?;
        let is_value = |&at: &usize| {
            let cell = &grid.row(row)[at..=at];
            cell[0].as_number().is_some()
                || self.texts(cell).any(stands_for_number)
                || declaration.values == Values::Symbolic && row > 0
        };
        let mut values = (column + 1..grid.row(row).len()).filter(is_value);
        let first = values.next()?;
        // Among several numbers, only a title can say which is the value.
        let is_titled = |at: &usize| self.texts(&[grid.cell(0, *at)]).any(|title| title.eq_ignore_ascii_case("value"));
        let others: Vec<usize> = values.collect();
        let own = [first].iter().chain(&others).copied().find(is_titled).or(others.is_empty().then_some(first))?;
        Some(grid.only_cell(row, own))
    }
}

impl Fitting<'_> {
    fn choose(&self, selection: &Selection) -> Result<Vec<Placed>> {
        let columns = Columns::new(self.model, self.id, &self.sheet);
        let named = columns.as_ref().map(|columns| columns.named(selection)).transpose()?.unwrap_or_default();
        if let Some((_, span)) = selection.columns.get(1) {
            return Err(Error::at(*span, format!("{} takes one column", self.name())));
        }
        let is_open = selection.columns.is_empty();
        let in_order = self
            .in_order()
            .filter(|_| columns.is_none() || named.is_empty() && self.sheet.width > 1 && self.domain.len() > 1);
        let keyed = match &columns {
            Some(_) if self.sheet.rows.is_empty() => self.keyed(),
            Some(columns) => Some(self.records(columns, named.first().copied())),
            None => self.keyed(),
        };
        let attempts = [
            ("a matrix with labels", is_open.then(|| self.labelled(false).or_else(|| self.labelled(true))).flatten()),
            ("values in order", in_order),
            ("keys followed by a value", keyed),
        ];
        let (mut fits, mut failures) = (Vec::new(), Vec::new());
        for (layout, attempt) in attempts {
            match attempt {
                Some(Ok(placed)) => fits.push((layout, placed)),
                Some(Err(error)) => failures.push(error),
                None => {}
            }
        }
        if !self.model.entities[self.id].has_default()
            && fits.iter().any(|(_, placed)| placed.len() == self.domain.len())
        {
            fits.retain(|(_, placed)| placed.len() == self.domain.len());
        }
        match &fits[..] {
            [(one, first), (other, second), ..] if self.values_of(first) != self.values_of(second) => {
                let message = format!("this table fits {} in two ways: as {one}, and as {other}", self.name());
                Err(Error::at(self.sheet.grid.row_span(self.sheet.rows.start), message).with_help(format!(
                    "for keys, put a header above them whose last column is {}; for a matrix, label its rows and columns",
                    self.name()
                )))
            }
            [_, ..] => Ok(fits.swap_remove(0).1),
            [] => Err(failures.into_iter().next().unwrap_or_else(|| self.wrong_shape())),
        }
    }

    pub fn name(&self) -> &str {
        self.model.name_of(self.id)
    }

    fn values_of(&self, placed: &[Placed]) -> FxHashMap<usize, Atom> {
        placed
            .iter()
            .map(|&(position, row, column)| (position, self.sheet.cell(row as usize, column as usize)))
            .collect()
    }

    pub fn declaration(&self) -> &Declaration {
        &self.model.entities[self.id].declaration
    }

    /// Adds a cell unless it stands for the default. An empty cell does so only where gaps are natural.
    #[inline]
    pub fn place(
        &self,
        placed: &mut Vec<Placed>,
        position: usize,
        (row, column): (usize, usize),
        allows_gaps: bool,
    ) -> Result<()> {
        if self.sheet.cell(row, column).as_number().is_some() || self.admits(position, row, column, allows_gaps)? {
            placed.push((position, row as u32, column as u32));
        }
        Ok(())
    }

    #[cold]
    fn admits(&self, position: usize, row: usize, column: usize, allows_gaps: bool) -> Result<bool> {
        let (model, span) = (self.model, self.sheet.span(row, column));
        let text = self.sheet.cell(row, column).as_symbol().map(|text| model.names.symbols.text(text));
        let is_symbolic = model.entities[self.id].declaration.values == Values::Symbolic;
        let (cause, help) = match text {
            Some(".") if model.entities[self.id].has_default() => return Ok(false),
            None if (allows_gaps || model.sources.text(span) == Some("null"))
                && model.entities[self.id].has_default() =>
            {
                return Ok(false);
            }
            Some(text) if is_symbolic && !(text.starts_with('#') && text.ends_with(['!', '?', 'A'])) => {
                return Ok(true);
            }
            Some(text) => why_not_a_number(text),
            None if model.entities[self.id].has_default() => {
                ("is missing".to_owned(), "fill the cell; `.` stands for the default".to_owned())
            }
            None => ("is missing".to_owned(), "fill the cell".to_owned()),
        };
        let entry = model.entry_name(self.id, &self.domain.member(position));
        Err(Error::at(span, format!("the value for {entry} {cause}")).with_help(help))
    }

    /// All values in the order of the domain: a column, a line, or one row of a matrix a line.
    fn in_order(&self) -> Attempt {
        let (sheet, count) = (&self.sheet, self.domain.len());
        let (height, width) = (sheet.rows.len(), sheet.width);
        let is_matrix = matches!(self.domain.factors(), [_, .., columns] if columns.len() == width);
        let is_numeric = |row: usize| sheet.cell(row, 0).as_number().is_some();
        let columns = match count {
            0 => return (height == 0).then(|| Ok(Vec::new())),
            _ if self.domain.dimension() == 0 && (height, width) == (1, 2) && !is_numeric(sheet.rows.start) => 1..2,
            _ if height * width == count
                && (width == 1 || height == 1 && self.domain.factors().len() == 1 || is_matrix) =>
            {
                0..width
            }
            _ => return None,
        };
        let is_symbolic = self.model.entities[self.id].declaration.values == Values::Symbolic;
        let is_labelled = columns.len() > 1
            && (self.has_column_labels() || !is_symbolic && !sheet.rows.clone().any(is_numeric) && height > 1);
        if is_labelled {
            return None;
        }
        let mut placed = Vec::with_capacity(count);
        let mut cells = sheet.rows.clone().flat_map(|row| columns.clone().map(move |column| (row, column))).enumerate();
        Some(cells.try_for_each(|(position, cell)| self.place(&mut placed, position, cell, false)).map(|()| placed))
    }

    fn has_column_labels(&self) -> bool {
        let is_member =
            |row, column| self.domain.factors().iter().any(|factor| self.lookup(factor, row, &[column]).is_ok());
        let has_label = |header: usize| (0..self.sheet.row(header).len()).any(|column| is_member(header, column));
        self.sheet.header.is_some_and(has_label)
    }

    /// The position in `set` of the cells, read as numbers or else as they are spelled.
    pub fn lookup(&self, set: &Set, row: usize, columns: &[usize]) -> Result<usize, Key> {
        let key: Key = columns.iter().map(|&column| self.sheet.cell(row, column)).collect();
        let spelled = || {
            columns
                .iter()
                .zip(&key)
                .map(|(&column, &cell)| self.model.as_spelled(self.sheet.span(row, column)).unwrap_or(cell))
                .collect::<Key>()
        };
        set.position(&key).or_else(|| set.position(&spelled())).or_else(|| self.but_for_case(set, &key, row)).ok_or(key)
    }

    /// Headers are often capitalized, so a label there may differ in case from the one member that it means.
    fn but_for_case(&self, set: &Set, key: &[Atom], row: usize) -> Option<usize> {
        /// No spreadsheet is much wider, and each label costs a search.
        const MOST_COLUMNS: usize = 2000;
        let lowered = |key: &[Atom]| key[0].as_symbol().map(|text| self.model.names.symbols.text(text).to_lowercase());
        let label = lowered(key)
            .filter(|_| self.sheet.header == Some(row) && set.dimension() == 1 && set.len() <= MOST_COLUMNS)?;
        let mut matches = (0..set.len()).filter(|&at| lowered(&set.member(at)).as_ref() == Some(&label));
        matches.next().filter(|_| matches.next().is_none())
    }

    /// Where keys are names, the columns that hold them show themselves, and so does a lone column of numbers.
    fn columns_by_content(&self) -> Option<(Vec<usize>, usize)> {
        let (sheet, sample) = (&self.sheet, self.sheet.rows.clone().take(20));
        let mostly = |column: usize, test: &dyn Fn(Atom) -> bool| {
            2 * sample.clone().filter(|&row| test(sheet.cell(row, column))).count() > sample.len()
        };
        let mut keys = Vec::new();
        for factor in self.domain.factors() {
            let holds_members =
                |&column: &usize| mostly(column, &|cell| cell.as_symbol().is_some() && factor.contains(&[cell]));
            keys.push((0..sheet.width).filter(|column| !keys.contains(column)).find(holds_members)?);
        }
        let mut numbers =
            (0..sheet.width).filter(|&column| sample.clone().any(|row| sheet.cell(row, column).as_number().is_some()));
        let value = numbers.next().filter(|_| numbers.next().is_none())?;
        (!keys.is_empty() && !keys.contains(&value)).then_some((keys, value))
    }

    /// With no header, the keys show themselves by their content, or else come first.
    fn keyed(&self) -> Attempt {
        let (sheet, arity) = (&self.sheet, self.domain.dimension());
        if sheet.rows.is_empty() && self.model.entities[self.id].has_default() {
            return Some(Ok(Vec::new()));
        }
        let is_common = |width: usize| {
            2 * sheet.rows.clone().filter(|&row| sheet.row(row).len() == width).count() >= sheet.rows.len()
        };
        let last = (sheet.width > arity && (sheet.width == arity + 1 || is_common(arity + 1))).then_some(arity);
        let found = self.columns_by_content().or_else(|| last.map(|own| ((0..arity).collect(), own)));
        let ((columns, own), mut known) = (found.filter(|_| arity > 0)?, 0);
        let placed = self.by_keys(&columns, own, &mut known);
        let is_key = |row: usize| {
            sheet.cell(row, columns[0]).as_symbol().is_some() || self.lookup(self.domain, row, &columns).is_ok()
        };
        (known > 0 || sheet.rows.clone().any(is_key)).then_some(placed)
    }

    /// Counts the lines whose keys are `known`, also if a later one fails.
    pub fn by_keys(&self, keys: &[usize], own: usize, known: &mut usize) -> Result<Vec<Placed>> {
        let (sheet, mut seen) = (&self.sheet, FxHashMap::default());
        let mut placed = Vec::with_capacity(sheet.rows.len());
        for row in sheet.rows.clone() {
            self.refuse_long_line(row)?;
            let position = self.lookup(self.domain, row, keys).map_err(|key| self.stranger(&key, row, keys[0]))?;
            *known += 1;
            if let Some(first) = seen.insert(position, row) {
                let entry = self.model.entry_name(self.id, &self.domain.member(position));
                return Err(self.model.repeated(&entry, sheet.grid.row_span(row), sheet.grid.row_span(first)));
            }
            // A line that ends with its keys has been cut short, unless a delimiter follows them.
            let end = sheet.grid.row_span(row);
            let goes_on = self
                .model
                .sources
                .text(Span { start: end.end, end: end.end + 1, ..end })
                .is_some_and(|next| next != "\n");
            self.place(&mut placed, position, (row, own), sheet.header.is_some() || goes_on)?;
        }
        Ok(placed)
    }

    pub fn refuse_long_line(&self, row: usize) -> Result<()> {
        let sheet = &self.sheet;
        let widest = sheet.header.map_or(0, |header| sheet.row(header).len()).max(self.domain.dimension() + 1);
        if sheet.row(row).len() <= widest {
            return Ok(());
        }
        let message = format!("this line has {} cells, but {} needs {widest}", sheet.row(row).len(), self.name());
        Err(Error::at(sheet.grid.row_span(row), message).with_help("quote a text or a number that holds a comma"))
    }

    fn stranger(&self, key: &[Atom], row: usize, column: usize) -> Error {
        match key.iter().position(|cell| cell.is_missing()) {
            Some(_) => {
                Error::at(self.sheet.grid.row_span(row), format!("a key of {} is missing on this line", self.name()))
            }
            None => self.model.no_such_entry(self.id, key, self.domain, self.sheet.span(row, column)),
        }
    }

    fn wrong_shape(&self) -> Error {
        let (sheet, name) = (&self.sheet, self.name());
        let Some(first) = sheet.rows.clone().next() else {
            return Error::at(sheet.grid.origin(), format!("this file holds no values for {name}"));
        };
        let usual = sheet.row(first).len();
        if let Some(odd) = sheet.rows.clone().find(|&row| sheet.row(row).len() != usual) {
            let message = format!("this line has {}, but the first has {usual}", counted(sheet.row(odd).len(), "cell"));
            return Error::at(sheet.span(odd, 0), message)
                .with_help("if its commas are decimal marks, begin the file with the line sep=;");
        }
        let wanted = match self.domain.factors() {
            [] => "is one value".to_owned(),
            [rows, columns] => format!("is {} by {}", rows.len(), columns.len()),
            _ => format!("has {} entries", grouped(self.domain.len())),
        };
        let message = format!(
            "{name} {wanted}, but this table has {} of {}",
            counted(sheet.rows.len(), "line"),
            counted(usual, "cell")
        );
        Error::at(sheet.span(first, 0), message).with_help(format!(
            "give every value in order, or keys and a value on each line, or a header with a column named {name}"
        ))
    }
}
