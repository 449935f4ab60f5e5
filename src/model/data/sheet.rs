//! Finds the table in a grid: below its titles and header.

use std::ops::Range;

use super::frame::{filled, is_all_text};
use crate::syntax::Atom;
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

impl<'a> Sheet<'a> {
    pub fn below(grid: &'a Grid, header: Option<usize>, first: usize) -> Sheet<'a> {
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
}
