//! CSV files, JSON files and workbooks as cells with places. What the cells mean is decided later, by the name that they are for.

mod delimited;
mod json;
mod numbers;
mod tab;
mod words;
mod workbook;

use crate::source::{Result, SourceFile, Span};
use crate::syntax::{Atom, Symbols};

pub(crate) use json::{Json, Node};
pub(crate) use numbers::why_not_a_number;
pub(crate) use words::{bare_title, is_summary_label, is_unit, stands_for_number};
pub(crate) use workbook::{Worksheet, is_workbook};

/// The part of a table that a statement asks for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub columns: Vec<(String, Span)>,
    pub numbers_rows: bool,
}

impl Selection {
    pub fn has_choice(&self) -> bool {
        self.numbers_rows || !self.columns.is_empty()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Table {
    Grid(Grid),
    /// Lines like `4,5`: as two columns, and as one with decimal commas.
    Doubtful(Box<[Grid; 2]>),
    Json(Node),
}

impl Table {
    /// The content decides the format, since a file's name may be anything.
    pub fn parse(file: u32, source: &SourceFile, symbols: &mut Symbols) -> Result<Table> {
        if source.name.to_lowercase().ends_with(".json") || is_like_json(&source.text) {
            return Node::parse(file, &source.text, symbols).map(Table::Json);
        }
        if source.text.starts_with(tab::FIRST_WORD) {
            return tab::parse(file, &source.text, symbols).map(Table::Grid);
        }
        let grid = delimited::parse(file, &source.text, symbols)?;
        Ok(match delimited::with_decimal_commas(&grid, &source.text, symbols) {
            Some(joined) => Table::Doubtful(Box::new([grid, joined])),
            None => Table::Grid(grid),
        })
    }
}

/// An instrument's `[Header]` and a title such as `[A] (mol/L)` begin with a bracket too.
fn is_like_json(text: &str) -> bool {
    let Some(rest) = text.trim_start().strip_prefix(['[', '{']).map(str::trim_start) else { return false };
    !rest.starts_with(char::is_alphabetic)
        || ["null", "true", "false", "NaN", "Infinity"].iter().any(|word| rest.starts_with(word))
}

/// Rows of cells, without empty rows and without empty cells at the ends of rows.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    file: u32,
    /// An empty cell is [`Atom::MISSING`].
    cells: Vec<Atom>,
    places: Vec<[u32; 2]>,
    /// Where each row begins among the cells, and then their number.
    starts: Vec<usize>,
    /// The rows and the columns that an empty one came before, ascending.
    row_gaps: Vec<usize>,
    column_gaps: Vec<usize>,
}

impl Grid {
    fn new(file: u32) -> Grid {
        Grid {
            file,
            cells: Vec::new(),
            places: Vec::new(),
            starts: vec![0],
            row_gaps: Vec::new(),
            column_gaps: Vec::new(),
        }
    }

    #[inline]
    fn push(&mut self, cell: Atom, start: usize, end: usize) {
        self.cells.push(cell);
        self.places.push([start as u32, end as u32]);
    }

    fn end_row(&mut self) {
        let start = self.starts[self.height()];
        let length = self.cells[start..].iter().rposition(|cell| !cell.is_missing()).map_or(0, |last| last + 1);
        self.cells.truncate(start + length);
        self.places.truncate(start + length);
        if length > 0 {
            self.starts.push(self.cells.len());
        } else if self.row_gaps.last() != Some(&self.height()) {
            self.row_gaps.push(self.height());
        }
    }

    fn without_empty_columns(self) -> Grid {
        if !self.cells.contains(&Atom::MISSING) {
            return self;
        }
        let mut is_used = Vec::new();
        for row in (0..self.height()).map(|row| self.row(row)) {
            is_used.resize(is_used.len().max(row.len()), false);
            is_used.iter_mut().zip(row).for_each(|(is_used, cell)| *is_used |= !cell.is_missing());
        }
        let mut grid = Grid::new(self.file);
        for row in self.starts.windows(2) {
            for at in (row[0]..row[1]).filter(|at| is_used[at - row[0]]) {
                grid.push(self.cells[at], self.places[at][0] as usize, self.places[at][1] as usize);
            }
            grid.end_row();
        }
        let kept = (0..is_used.len()).filter(|&column| is_used[column]).enumerate();
        let column_gaps = kept.filter(|&(new, old)| new > 0 && !is_used[old - 1]).map(|(new, _)| new).collect();
        Grid { row_gaps: self.row_gaps, column_gaps, ..grid }
    }

    /// The first `width` cells of some rows.
    pub fn cut(&self, rows: impl Iterator<Item = usize>, width: usize) -> Grid {
        let mut grid = Grid::new(self.file);
        for row in rows {
            for at in (self.starts[row]..self.starts[row + 1]).take(width) {
                grid.push(self.cells[at], self.places[at][0] as usize, self.places[at][1] as usize);
            }
            grid.end_row();
        }
        grid
    }

    pub fn only_cell(&self, row: usize, column: usize) -> Grid {
        let (mut grid, span) = (Grid::new(self.file), self.span(row, column));
        grid.push(self.cell(row, column), span.start as usize, span.end as usize);
        grid.end_row();
        grid
    }

    /// The same cells, whose places are in this source.
    pub fn in_file(self, file: u32) -> Grid {
        Grid { file, ..self }
    }

    pub fn follows_gap(&self, row: usize) -> bool {
        self.row_gaps.binary_search(&row).is_ok()
    }

    pub fn columns_after_gaps(&self) -> impl Iterator<Item = usize> {
        self.column_gaps.iter().copied()
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Atom] {
        &self.cells[self.starts[row]..self.starts[row + 1]]
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Atom {
        self.row(row).get(column).copied().unwrap_or(Atom::MISSING)
    }

    /// The place of a cell. For one beyond its row's end, that of the row.
    pub fn span(&self, row: usize, column: usize) -> Span {
        match self.places[self.starts[row]..self.starts[row + 1]].get(column) {
            Some(&[start, end]) => Span { file: self.file, start, end },
            None => self.row_span(row),
        }
    }

    pub fn row_span(&self, row: usize) -> Span {
        let places = &self.places[self.starts[row]..self.starts[row + 1]];
        let start = places.iter().map(|place| place[0]).min().unwrap_or(0);
        Span { file: self.file, start, end: places.iter().map(|place| place[1]).max().unwrap_or(start) }
    }

    /// The start of the file.
    pub fn origin(&self) -> Span {
        Span { file: self.file, start: 0, end: 0 }
    }
}
