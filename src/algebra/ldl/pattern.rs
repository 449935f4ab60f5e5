//! Where a factor has its entries, for methods that find it row by row.

const NONE: u32 = u32::MAX;

/// A row's pattern in L is what its entries in the matrix reach on their way up this tree.
pub(super) struct EliminationTree {
    parents: Vec<u32>,
    visited_by: Vec<u32>,
}

impl EliminationTree {
    pub fn new(size: usize) -> Self {
        Self { parents: vec![NONE; size], visited_by: vec![NONE; size] }
    }

    /// Takes the next row's `columns` up to its diagonal, and visits those that it has in L.
    #[inline]
    pub fn add_row(&mut self, row: usize, columns: impl Iterator<Item = usize>, mut visit: impl FnMut(usize)) {
        self.visited_by[row] = row as u32;
        for mut column in columns {
            while std::mem::replace(&mut self.visited_by[column], row as u32) != row as u32 {
                visit(column);
                self.parents[column] = self.parents[column].min(row as u32);
                column = self.parents[column] as usize;
            }
        }
    }
}

/// The entries of L below its diagonal.
pub(super) struct Pattern {
    /// By columns: where each begins, and each entry's row and column.
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The same entries by rows, each as its column and its position, and where each row ends.
    pub by_rows: Vec<[u32; 2]>,
    pub row_ends: Vec<u32>,
}

impl Pattern {
    /// `columns_of` gives the entries of a row of the matrix, up to its diagonal. The factor has about `expected`.
    pub fn new<I: Iterator<Item = usize>>(size: usize, expected: usize, columns_of: impl Fn(usize) -> I) -> Self {
        let (mut tree, mut starts) = (EliminationTree::new(size), vec![0u32; size + 1]);
        let (mut by_rows, mut row_ends) = (Vec::<[u32; 2]>::with_capacity(expected), Vec::with_capacity(size));
        for row in 0..size {
            let first = by_rows.len();
            tree.add_row(row, columns_of(row), |column| {
                by_rows.push([column as u32, starts[column + 1]]);
                starts[column + 1] += 1;
            });
            by_rows[first..].sort_unstable_by_key(|entry| entry[0]);
            row_ends.push(by_rows.len() as u32);
        }
        (0..size).for_each(|column| starts[column + 1] += starts[column]);
        let (mut rows, mut columns, mut first) = (vec![0; by_rows.len()], vec![0; by_rows.len()], 0);
        for (row, &end) in row_ends.iter().enumerate() {
            for [column, position] in &mut by_rows[std::mem::replace(&mut first, end as usize)..end as usize] {
                *position += starts[*column as usize];
                (rows[*position as usize], columns[*position as usize]) = (row as u32, *column);
            }
        }
        Self { starts, rows, columns, by_rows, row_ends }
    }
}
