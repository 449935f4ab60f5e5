//! Where a factor has its entries, for methods that find it row by row.

const NONE: u32 = u32::MAX;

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
        let (mut parents, mut visited_by, mut starts) = (vec![NONE; size], vec![NONE; size], vec![0u32; size + 1]);
        let (mut by_rows, mut row_ends) = (Vec::<[u32; 2]>::with_capacity(expected), Vec::with_capacity(size));
        // A row's pattern is what its entries reach on their way up the elimination tree.
        for row in 0..size as u32 {
            let first = by_rows.len();
            visited_by[row as usize] = row;
            for mut column in columns_of(row as usize) {
                while std::mem::replace(&mut visited_by[column], row) != row {
                    by_rows.push([column as u32, starts[column + 1]]);
                    starts[column + 1] += 1;
                    parents[column] = parents[column].min(row);
                    column = parents[column] as usize;
                }
            }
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
