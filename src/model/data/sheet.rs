//! Finds the table in a grid: below its titles and header.

use std::ops::Range;

use super::Placer;
use crate::model::catalog::EntityId;
use crate::syntax::{Atom, Symbols};
use crate::tables::Grid;

/// More lines of text than this above a table are taken for data in the wrong file.
pub const MOST_TITLES: usize = 8;

#[derive(Clone)]
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub header: Option<usize>,
    pub rows: Range<usize>,
    /// The columns to the left of the table, in which only titles stand.
    margin: usize,
    pub width: usize,
}

fn filled(row: &[Atom]) -> usize {
    row.iter().filter(|cell| !cell.is_missing()).count()
}

fn is_all_text(row: &[Atom]) -> bool {
    row.iter().all(|cell| cell.as_number().is_none())
}

impl<'a> Sheet<'a> {
    pub fn plain(grid: &'a Grid) -> Sheet<'a> {
        Sheet::below(grid, None, 0)
    }

    fn below(grid: &'a Grid, header: Option<usize>, first: usize) -> Sheet<'a> {
        let rows = || header.into_iter().chain(first..grid.height()).map(|row| grid.row(row));
        let margin = rows().map(|row| row.iter().take_while(|cell| cell.is_missing()).count()).min().unwrap_or(0);
        let width = rows().map(<[Atom]>::len).max().unwrap_or(0) - margin;
        Sheet { grid, header, rows: first..grid.height(), margin, width }
    }

    /// Passes over the leading lines that are only text and not data: any that have one cell, and `most` others.
    /// The last of them is the header if it is about as wide as the table.
    pub fn with_header(grid: &'a Grid, is_data: &dyn Fn(&[Atom]) -> bool, most: usize) -> Sheet<'a> {
        let unpadded = |row: usize| &grid.row(row)[grid.row(row).iter().take_while(|cell| cell.is_missing()).count()..];
        let (mut first, mut wide) = (0, 0);
        while first < MOST_TITLES.min(grid.height().saturating_sub(1))
            && is_all_text(grid.row(first))
            && !is_data(unpadded(first))
        {
            wide += usize::from(filled(grid.row(first)) > 1 || filled(grid.row(grid.height() - 1)) == 1);
            if wide > most {
                break;
            }
            first += 1;
        }
        let header = first
            .checked_sub(1)
            .filter(|&row| filled(grid.row(row)) > 1 || grid.row(row).len() >= grid.row(first).len());
        Sheet::below(grid, header, first)
    }

    #[inline]
    pub fn row(&self, row: usize) -> &'a [Atom] {
        self.grid.row(row).get(self.margin..).unwrap_or_default()
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Atom {
        self.grid.cell(row, self.margin + column)
    }

    pub fn span(&self, row: usize, column: usize) -> crate::source::Span {
        self.grid.span(row, self.margin + column)
    }

    /// The column whose header is `name`: exactly, or else but for case, spaces and a unit in brackets.
    pub fn column_named(&self, name: &str, symbols: &Symbols) -> Option<usize> {
        let titles = || {
            self.row(self.header.unwrap_or(0))
                .iter()
                .map(|cell| cell.as_symbol().map_or("", |title| symbols.text(title)))
        };
        let loose =
            |text: &str| text.split(['(', '[']).next().unwrap_or(text).trim().to_lowercase().replace([' ', '-'], "_");
        let only = |is_match: &dyn Fn(&str) -> bool| {
            let mut matches = titles().enumerate().filter(|(_, title)| is_match(title));
            matches.next().filter(|_| matches.next().is_none()).map(|(column, _)| column)
        };
        self.header.and_then(|_| only(&|title| title == name).or_else(|| only(&|title| loose(title) == loose(name))))
    }
}

impl Placer<'_> {
    /// Members may be text, so a line of text is a header only if something shows it: it is narrower than a member,
    /// it stands above numbers, it names the set, it is `from,to`, or it alone is outside the set's `within`.
    pub fn member_sheet<'a>(&self, id: EntityId, grid: &'a Grid, dimension: usize) -> Sheet<'a> {
        let last = grid.height().saturating_sub(1);
        let could_be_member =
            |row: &[Atom]| row.len() != dimension || self.supersets.iter().all(|set| set.contains(row));
        let mut first = 0;
        for row in (0..last.min(MOST_TITLES)).take_while(|&row| is_all_text(grid.row(row))) {
            let words: Vec<String> = grid
                .row(row)
                .iter()
                .filter_map(|cell| cell.as_symbol())
                .map(|word| self.catalog.names.symbols.text(word).to_lowercase())
                .collect();
            let is_numeric =
                |column: usize| (row + 1..=last).all(|below| grid.cell(below, column).as_number().is_some());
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
