//! The block-triangular order of a square sparse matrix.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::SparseRows;

const NONE: u32 = u32::MAX;

/// Some rows, and the columns that they decide once those of earlier blocks are known. Both ascend.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// The finest blocks of these rows of a pattern, each needing only earlier ones.
/// `None` unless every one of the rows can be matched to a column of its own, with no column left over.
pub(crate) fn triangular_blocks(pattern: &SparseRows, rows: &[usize], column_count: usize) -> Option<Vec<Block>> {
    (rows.len() == column_count).then_some(())?;
    let owners = perfect_matching(pattern, rows)?;
    let mut needs = DiGraph::<(), ()>::with_capacity(column_count, pattern.columns.len());
    (0..column_count).for_each(|_| _ = needs.add_node(()));
    for (column, &owner) in owners.iter().enumerate() {
        for &needed in &pattern.columns[pattern.range(rows[owner as usize])] {
            needs.add_edge((column as u32).into(), needed.into(), ());
        }
    }
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse, so a long chain cannot overflow the stack.
    let blocks = kosaraju_scc(&needs).into_iter().map(|nodes| {
        let mut columns: Vec<usize> = nodes.into_iter().map(|node| node.index()).collect();
        let mut rows: Vec<usize> = columns.iter().map(|&column| rows[owners[column] as usize]).collect();
        columns.sort_unstable();
        rows.sort_unstable();
        Block { rows, columns }
    });
    Some(blocks.collect())
}

/// For each column, its place among `rows`, by the augmenting paths of Pothen and Fan. petgraph's matching is for general
/// graphs and clears every label after each path, which takes quadratic time on a mesh.
fn perfect_matching(pattern: &SparseRows, rows: &[usize]) -> Option<Vec<u32>> {
    let (mut owners, mut visited_in) = (vec![NONE; rows.len()], vec![NONE; rows.len()]);
    let columns_of = |place: u32| &pattern.columns[pattern.range(rows[place as usize])];
    let (mut unmatched, mut path) = (Vec::from_iter(0..rows.len() as u32), Vec::<(u32, usize)>::new());
    for phase in 0.. {
        let before = unmatched.len();
        // Scanning the other way in every other phase keeps a search from always entering the same dead end.
        let column_at = |place: u32, at: usize| {
            let columns = columns_of(place);
            columns[if phase % 2 == 0 { at } else { columns.len() - 1 - at }] as usize
        };
        unmatched.retain(|&first| {
            path.clear();
            path.push((first, 0));
            while let Some((place, tried)) = path.pop() {
                let mut free = columns_of(place).iter().filter(|&&column| owners[column as usize] == NONE);
                if let Some(&column) = (tried == 0).then(|| free.next()).flatten() {
                    owners[column as usize] = place;
                    path.iter().for_each(|&(place, tried)| owners[column_at(place, tried - 1)] = place);
                    return false;
                }
                let mut untried = tried..columns_of(place).len();
                if let Some(at) = untried.find(|&at| visited_in[column_at(place, at)] != phase) {
                    visited_in[column_at(place, at)] = phase;
                    path.extend([(place, at + 1), (owners[column_at(place, at)], 0)]);
                }
            }
            true
        });
        if unmatched.is_empty() || unmatched.len() == before {
            break;
        }
    }
    unmatched.is_empty().then_some(owners)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blocks_of(rows: &[&[u32]]) -> Option<Vec<Block>> {
        let mut pattern = SparseRows::default();
        rows.iter().for_each(|columns| pattern.push_row(columns.iter().map(|&column| (column, 1.0))));
        triangular_blocks(&pattern, &Vec::from_iter(0..rows.len()), rows.len())
    }

    #[test]
    fn a_block_comes_after_those_that_it_needs() {
        let block = |rows: &[usize], columns: &[usize]| Block { rows: rows.to_vec(), columns: columns.to_vec() };
        assert_eq!(
            blocks_of(&[&[0, 1, 3], &[1, 2], &[0, 1, 2], &[0]]).unwrap(),
            [block(&[3], &[0]), block(&[1, 2], &[1, 2]), block(&[0], &[3])]
        );
    }

    #[test]
    fn three_rows_in_two_columns_have_no_order() {
        assert_eq!(blocks_of(&[&[0, 1], &[0, 1], &[1], &[0, 2, 3]]), None);
    }
}
