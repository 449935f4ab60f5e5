//! Decides how a table gives a param: in order, by keys, or as a matrix with labels. Each layout is tried against the
//! param's domain, and if two fit with different results, neither is taken.

use rustc_hash::FxHashMap;

use super::Placer;
use super::sheet::{MOST_TITLES, Sheet};
use crate::model::catalog::{Catalog, EntityId};
use crate::model::values::limits::grouped;
use crate::model::values::{Key, Set};
use crate::source::{Error, Result};
use crate::syntax::{Atom, Form, Values, counted};
use crate::tables::{Grid, why_not_a_number};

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
        let is_symbolic = self.catalog.entities[id].declaration.values == Values::Symbolic;
        let is_data = |row: &[Atom]| {
            let is_key = row.windows(domain.dimension().max(1)).any(|key| domain.contains(key));
            let is_header =
                row.iter().all(|&label| domain.factors().last().is_some_and(|last| last.contains(&[label])))
                    && row.len() > 1;
            let is_error = row
                .iter()
                .filter_map(|cell| cell.as_symbol())
                .any(|text| is_error_value(self.catalog.names.symbols.text(text)));
            row.is_empty()
                || is_key && !is_header
                || is_error
                || row.len() == 1 && grid.height() == domain.len() && grid.row(grid.height() - 1).len() == 1
        };
        let sheet = Sheet::with_header(grid, &is_data, if is_symbolic { 1 } else { MOST_TITLES });
        let (placed, sheet) =
            Fitting { model: self.catalog, id, domain, sheet: sheet.clone() }.choose().map(|placed| (placed, sheet))?;
        self.found.values.extend(placed.iter().map(|&(position, row, column)| {
            (position, sheet.cell(row as usize, column as usize), sheet.span(row as usize, column as usize))
        }));
        Ok(())
    }
}

/// What spreadsheets and statistics programs write for a value that they lack.
fn is_error_value(text: &str) -> bool {
    text.starts_with('#') && text.len() > 1
        || ["nan", "n/a", "null"].iter().any(|word| text.eq_ignore_ascii_case(word))
        || text == "NA"
}

impl Fitting<'_> {
    fn choose(&self) -> Result<Vec<Placed>> {
        let attempts = [
            ("a matrix with labels", self.labelled(false).or_else(|| self.labelled(true))),
            ("values in order", self.in_order()),
            ("keys followed by a value", self.keyed()),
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

    /// The column that the header names after the param.
    fn own_column(&self) -> Option<usize> {
        self.sheet.column_named(self.name(), &self.model.names.symbols)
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
        let columns = match self.own_column() {
            _ if count == 0 => return (height == 0).then(|| Ok(Vec::new())),
            Some(own)
                if height == count
                    && (count == 1 && self.domain.dimension() == 0 || width > 1 && self.has_no_keys(own)) =>
            {
                own..own + 1
            }
            Some(_) if width > 1 => return None,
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

    /// Whether the other columns are plain numbers, so that a named column can only be in order.
    fn has_no_keys(&self, own: usize) -> bool {
        let first = usize::from(own == 0);
        let is_key = |row: usize| {
            self.sheet.cell(row, first).as_number().is_none() || self.domain.contains(&[self.sheet.cell(row, first)])
        };
        self.domain.dimension() == 1
            && 2 * self.sheet.rows.clone().filter(|&row| is_key(row)).count() < self.sheet.rows.len()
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

    /// The columns of the subscripts: those that the header names after the dummies or the sets, or else the first.
    fn key_columns(&self, own: usize) -> Vec<usize> {
        let (symbols, arity) = (&self.model.names.symbols, self.domain.dimension());
        let named = |name| self.sheet.column_named(symbols.text(name), symbols).filter(|&column| column != own);
        let by_name = self.model.entities[self.id].declaration.indexing.as_ref().and_then(|indexing| {
            let by_set = indexing
                .items
                .iter()
                .map(|item| if let Form::Reference(set) = &item.set.form { named(set.name) } else { None });
            by_set
                .collect::<Option<Vec<_>>>()
                .into_iter()
                .chain(indexing.dummies.iter().map(|&dummy| named(dummy?)).collect::<Option<Vec<_>>>())
                .find(|columns| columns.len() == arity && (1..arity).all(|at| !columns[..at].contains(&columns[at])))
        });
        // pandas and R put row numbers first, under an empty title.
        let is_numbered = self.sheet.width > arity + 1
            && self.sheet.header.is_some_and(|header| self.sheet.cell(header, 0).is_missing());
        let is_skipped = |column: usize| {
            column == own
                || column == 0
                    && is_numbered
                    && self.sheet.cell(self.sheet.rows.start, 0).as_number().is_some()
                    && self.sheet.cell(self.sheet.rows.start, 1).as_symbol().is_some()
        };
        by_name.unwrap_or_else(|| (0..self.sheet.width).filter(|&column| !is_skipped(column)).take(arity).collect())
    }

    fn keyed(&self) -> Attempt {
        let (sheet, arity) = (&self.sheet, self.domain.dimension());
        if sheet.rows.is_empty() && self.model.entities[self.id].has_default() {
            return Some(Ok(Vec::new()));
        }
        let is_common = |width: usize| {
            2 * sheet.rows.clone().filter(|&row| sheet.row(row).len() == width).count() >= sheet.rows.len()
        };
        let named = self.own_column().filter(|_| sheet.width > arity);
        let last = (sheet.width > arity && (sheet.width == arity + 1 || is_common(arity + 1))).then_some(arity);
        let by_place = |own: usize| (self.key_columns(own), own);
        let found = named.map(by_place).or_else(|| self.columns_by_content()).or_else(|| last.map(by_place));
        let ((columns, own), mut placed) = (found.filter(|_| arity > 0)?, Vec::with_capacity(sheet.rows.len()));
        let mut seen = FxHashMap::default();
        let filled = sheet.rows.clone().try_for_each(|row| {
            if sheet.row(row).len() > sheet.header.map_or(0, |header| sheet.row(header).len()).max(arity + 1) {
                let message =
                    format!("this line has {} cells, but {} needs {}", sheet.row(row).len(), self.name(), arity + 1);
                return Err(Error::at(sheet.grid.row_span(row), message)
                    .with_help("quote a text or a number that holds a comma"));
            }
            let position =
                self.lookup(self.domain, row, &columns).map_err(|key| self.stranger(&key, row, columns[0]))?;
            if let Some(first) = seen.insert(position, row) {
                let entry = self.model.entry_name(self.id, &self.domain.member(position));
                return Err(self.model.repeated(&entry, sheet.grid.row_span(row), sheet.grid.row_span(first)));
            }
            self.place(&mut placed, position, (row, own), sheet.width > arity + 1)
        });
        let looks_like_keys = !seen.is_empty()
            || sheet.rows.clone().any(|row| {
                sheet.cell(row, columns[0]).as_symbol().is_some() || self.lookup(self.domain, row, &columns).is_ok()
            });
        looks_like_keys.then(|| filled.map(|()| placed))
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
