//! Gives sets their members from a grid.

use super::Placer;
use super::columns::Columns;
use super::frame::{filled, is_all_text};
use super::sheet::{MOST_TITLES, Sheet};
use crate::model::catalog::{EntityId, GivenSet};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind, counted};
use crate::tables::{Grid, stands_for_number};

impl Placer<'_> {
    /// One tuple a line, or with `rows` the numbers of the lines.
    pub(super) fn set_from_table(&mut self, grid: &Grid) -> Result<()> {
        let (frame, dimension) = (self.frame(grid, &|_| false), self.catalog.entities[self.id].declaration.dimension);
        let grid = &*frame.grid;
        let is_param = |title: &str| {
            let id = self.catalog.names.symbols.find(title).and_then(|name| self.catalog.find(name));
            id.is_some_and(|id| self.catalog.entities[id].kind() == Kind::Param)
        };
        let is_only_header = grid.height() == 1 && self.texts(grid.row(0)).any(is_param);
        if grid.height() == 0 || is_only_header {
            let (name, cause) = (
                self.catalog.name_of(self.id),
                if is_only_header { "has only one line, which looks like a header" } else { "is empty" },
            );
            let warning = format!("the table for {name} {cause}");
            self.catalog.warn(warning);
        }
        if dimension == 1 && grid.height() == 1 && !self.selection.has_choice() {
            return self.set_from_grid(self.id, &[], grid);
        }
        let sheet =
            if frame.has_header { Sheet::below(grid, Some(0), 1) } else { self.member_sheet(self.id, grid, dimension) };
        let chosen = match Columns::new(self.catalog, self.id, &sheet) {
            _ if self.selection.numbers_rows => Vec::new(),
            Some(columns) => self.member_columns(&columns, dimension)?,
            None => self.refuse_columns_without_header(grid).map(|()| (0..dimension).collect())?,
        };
        self.note_reading(&sheet, &chosen, frame.skipped.clone());
        if self.selection.numbers_rows {
            if dimension != 1 {
                return Err(Error::at(
                    grid.origin(),
                    format!("`rows` gives numbers, but a member of {} is a tuple", self.catalog.name_of(self.id)),
                ));
            }
            let places = sheet.rows.clone().map(|row| grid.row_span(row)).collect();
            self.found
                .sets
                .push((Key::new(), GivenSet { members: Set::counting(sheet.rows.len()), span: grid.origin(), places }));
            return Ok(());
        }
        let rows = sheet.rows.clone().map(|row| (row, sheet.row(row).len()));
        let lines = rows.map(|(row, length)| {
            (chosen.iter().map(|&column| sheet.cell(row, column)).collect(), length, grid.row_span(row))
        });
        let widest = sheet.header.map_or(dimension, |header| sheet.row(header).len());
        self.take_members(self.id, &[], lines, widest, grid.origin())?;
        let cells = sheet.rows.clone().flat_map(|row| chosen.iter().map(move |&column| (row, column)));
        self.warn_of_lost_zeros(cells.map(|(row, column)| (sheet.cell(row, column), sheet.span(row, column))));
        Ok(())
    }

    /// A grid that holds only members: one a line, or all on one line.
    pub(super) fn set_from_grid(&mut self, id: EntityId, key: &[Atom], grid: &Grid) -> Result<()> {
        let dimension = self.catalog.entities[id].declaration.dimension;
        if dimension == 1 && grid.height() == 1 {
            let cells = grid
                .row(0)
                .iter()
                .enumerate()
                .map(|(column, &cell)| (Key::from_elem(cell, 1), 1, grid.span(0, column)));
            return self.take_members(id, key, cells, 1, grid.origin());
        }
        let lines = (0..grid.height()).map(|row| (grid.row(row).into(), grid.row(row).len(), grid.row_span(row)));
        self.take_members(id, key, lines, dimension, grid.origin())
    }

    fn member_columns(&self, columns: &Columns<'_>, dimension: usize) -> Result<Vec<usize>> {
        let named = columns.named(self.selection)?;
        if named.len() == dimension {
            return Ok(named);
        }
        if let Some((_, span)) = self.selection.columns.first() {
            let name = self.catalog.name_of(self.id);
            return Err(Error::at(
                *span,
                format!("a member of {name} has {}, so it takes as many columns", counted(dimension, "component")),
            ));
        }
        // A set may take its members from a column that is named after the sets that it lies within.
        let is_left = |&column: &usize| {
            columns.owner(column).is_none_or(|kind| kind == Kind::Set) && !columns.holds_row_numbers(column)
        };
        let mut left: Vec<usize> = columns.all().filter(is_left).collect();
        let is_text = |column: usize| columns.cells(column).all(|cell| cell.as_symbol().is_some());
        if dimension > 1 {
            let texts: Vec<usize> = left.iter().copied().filter(|&column| is_text(column)).collect();
            let first = if texts.len() == dimension { texts } else { left.iter().copied().take(dimension).collect() };
            return if first.len() == dimension { Ok(first) } else { Err(columns.refusal(&[])) };
        }
        if left.iter().any(|&column| columns.owner(column).is_none()) && self.supersets.is_empty() {
            left.retain(|&column| columns.owner(column).is_none());
        }
        if left.iter().any(|&column| !columns.serves_a_param(column)) {
            left.retain(|&column| columns.differs_in_case(column) || !columns.serves_a_param(column));
        }
        let could_be = |column: usize| {
            let mut seen = rustc_hash::FxHashSet::default();
            columns.cells(column).all(|cell| {
                !cell.is_missing() && seen.insert(cell) && self.supersets.iter().all(|set| set.contains(&[cell]))
            })
        };
        // Names are labels rather than measurements, and so are numbers that alone ascend.
        let ascends = |column: usize| columns.cells(column).map(Atom::to_f64).is_sorted();
        let possible: Vec<usize> = left.iter().copied().filter(|&column| could_be(column)).collect();
        let first = left.first().copied();
        let leads = |column: usize| {
            is_text(column)
                || ascends(column)
                    && !possible.iter().any(|&other| other != column && (is_text(other) || ascends(other)))
        };
        let has_labels = possible.iter().any(|&column| is_text(column));
        let fits = |column: usize| match first.filter(|&first| leads(first)) {
            Some(first) => column == first,
            None => {
                possible.contains(&column) && (is_text(column) || !has_labels) || Some(column) == first && !has_labels
            }
        };
        columns.choose(&left, fits).map(|column| vec![column])
    }

    /// Each line comes with its number of cells, which may be up to `widest`, and with its place.
    fn take_members(
        &mut self,
        id: EntityId,
        key: &[Atom],
        lines: impl Iterator<Item = (Key, usize, Span)>,
        widest: usize,
        origin: Span,
    ) -> Result<()> {
        let dimension = self.catalog.entities[id].declaration.dimension;
        let (mut members, mut places, mut is_ascending) = (List::new(dimension), Vec::new(), true);
        for (member, length, place) in lines {
            if member.len() != dimension || member.contains(&Atom::MISSING) || length > widest {
                let (name, count) = (self.catalog.name_of(id), if length > widest { length } else { filled(&member) });
                let error = Error::at(
                    place,
                    format!("a member of {name} has {}, but this has {count}", counted(dimension, "component")),
                );
                return Err(if length > widest {
                    error.with_help("put a header above the columns, and quote a cell that holds a comma")
                } else {
                    error
                });
            }
            // Sorted numbers cannot repeat, which spares a large edge list its hash table.
            let follows =
                |last: &[Atom]| last.iter().map(|atom| atom.to_f64()).lt(member.iter().map(|atom| atom.to_f64()));
            is_ascending = is_ascending && (places.is_empty() || follows(members.member(places.len() - 1)));
            if is_ascending {
                members.push(&member);
            } else if let Some(earlier) = members.insert(&member) {
                // A column that was asked for by name may serve a table with several keys.
                if !self.selection.columns.is_empty() {
                    continue;
                }
                let what = format!("the member {}", self.catalog.names.symbols.member(&member));
                return Err(self.catalog.repeated(&what, place, places[earlier]));
            }
            places.push(place);
        }
        let span = places.first().copied().unwrap_or(origin);
        self.found.sets.push((key.into(), GivenSet { members: members.into(), span, places }));
        Ok(())
    }

    fn warn_of_lost_zeros(&mut self, mut cells: impl Iterator<Item = (Atom, Span)>) {
        let padded = |(cell, span): (Atom, Span)| {
            let text = self.catalog.sources.text(span).filter(|_| cell.as_number().is_some())?;
            matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
                .then(|| (text.to_owned(), self.catalog.names.symbols.plain(cell)))
        };
        if let Some((written, read)) = cells.find_map(padded) {
            let name = self.catalog.name_of(self.id);
            let warning = format!(
                "the member `{written}` of {name} is read as the number {read}; to keep its zeros, write it as '{written}'"
            );
            self.catalog.warn(warning);
        }
    }

    /// An indexed set: each line has the subscripts, and then one member.
    pub(super) fn sets_from_grid(&mut self, id: EntityId, domain: &Set, grid: &Grid) -> Result<()> {
        let (arity, dimension) = (domain.dimension(), self.catalog.entities[id].declaration.dimension);
        let sheet = Sheet::with_header(grid, &|row| row.len() >= arity && domain.contains(&row[..arity]), 1);
        let (mut keys, mut sets) = (List::new(arity), Vec::<(List, Vec<Span>)>::new());
        for row in sheet.rows.clone() {
            let (cells, span) = (sheet.row(row), grid.row_span(row));
            if cells.len() != arity + dimension || cells.contains(&Atom::MISSING) {
                let wanted = counted(arity + dimension, "cell");
                return Err(Error::at(
                    span,
                    format!("expected {wanted}: the subscripts of {}, then a member", self.catalog.name_of(id)),
                ));
            }
            let at = keys.insert(&cells[..arity]).unwrap_or(sets.len());
            sets.resize_with(keys.len(), || (List::new(dimension), Vec::new()));
            if let Some(first) = sets[at].0.insert(&cells[arity..]) {
                return Err(self.catalog.repeated("this member", span, sets[at].1[first]));
            }
            sets[at].1.push(span);
        }
        for (at, (members, places)) in sets.into_iter().enumerate() {
            self.found
                .sets
                .push((keys.member(at).into(), GivenSet { members: members.into(), span: places[0], places }));
        }
        Ok(())
    }

    /// Members may be text, so a line of text is a header only if something shows it: it is narrower than a member,
    /// it stands above numbers, it names the set, it is `from,to`, or it alone is outside the set's `within`.
    fn member_sheet<'a>(&self, id: EntityId, grid: &'a Grid, dimension: usize) -> Sheet<'a> {
        let last = grid.height().saturating_sub(1);
        let could_be_member =
            |row: &[Atom]| row.len() != dimension || self.supersets.iter().all(|set| set.contains(row));
        let mut first = 0;
        for row in (0..last.min(MOST_TITLES))
            .take_while(|&row| is_all_text(grid.row(row)) && !self.texts(grid.row(row)).any(stands_for_number))
        {
            let words: Vec<String> = grid
                .row(row)
                .iter()
                .filter_map(|cell| cell.as_symbol())
                .map(|word| self.catalog.names.symbols.text(word).to_lowercase())
                .collect();
            let is_numeric = |column: usize| {
                let is_value = |cell: Atom| {
                    cell.as_symbol().is_none_or(|text| stands_for_number(self.catalog.names.symbols.text(text)))
                };
                let cells = || (row + 1..=last).map(|below| grid.cell(below, column));
                cells().all(is_value) && cells().any(|cell| cell.as_number().is_some())
            };
            let is_header = (0..grid.row(row).len()).any(is_numeric)
                || dimension == 1 && words.contains(&self.catalog.name_of(id).to_lowercase())
                || words == ["from", "to"];
            if is_header
                || words.len() < dimension
                || !could_be_member(grid.row(row))
                    && could_be_member(grid.row(row + 1))
                    && self.shares_nothing(grid, row)
            {
                first = row + 1;
            }
        }
        Sheet::below(grid, first.checked_sub(1).filter(|&row| filled(grid.row(row)) >= dimension), first)
    }

    /// A line of data with one misspelt cell is not a header: its other cells turn up again below.
    fn shares_nothing(&self, grid: &Grid, row: usize) -> bool {
        let is_near = |cell: &Atom, other: &Atom| {
            let [cell, other] = [*cell, *other].map(|atom| self.catalog.names.symbols.plain(atom));
            crate::syntax::nearest(&cell, std::iter::once(other.as_str())).is_some()
        };
        let mut below = (row + 1..grid.height().min(1000)).flat_map(|below| grid.row(below));
        grid.row(row).len() > 1 && !below.any(|other| grid.row(row).iter().any(|cell| is_near(cell, other)))
    }
}
