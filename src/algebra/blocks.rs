//! The block-triangular order of a sparse matrix.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Bfs, Reversed, Walker};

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
    let owners = Some(matching(pattern, rows, column_count)).filter(|owners| !owners.contains(&NONE))?;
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

/// The parts of Dulmage and Mendelsohn with more rows than columns, and with fewer: all that an alternating path
/// reaches from an unmatched row, and from an unmatched column.
pub(crate) fn coarse_blocks(pattern: &SparseRows, row_count: usize, column_count: usize) -> [Block; 2] {
    let owners = matching(pattern, &Vec::from_iter(0..row_count), column_count);
    // Rows come first, then columns, and last a root for each search.
    let (mut paths, roots) =
        (DiGraph::<(), ()>::new(), [0, 1].map(|root| NodeIndex::new(row_count + column_count + root)));
    (0..row_count + column_count + 2).for_each(|_| _ = paths.add_node(()));
    let mut is_matched = vec![false; row_count];
    for (column, &owner) in owners.iter().enumerate() {
        let next = if owner == NONE { roots[1] } else { owner.into() };
        paths.add_edge(NodeIndex::new(row_count + column), next, ());
        is_matched.get_mut(owner as usize).into_iter().for_each(|is_matched| *is_matched = true);
    }
    for (row, is_matched) in is_matched.into_iter().enumerate() {
        let columns =
            pattern.columns[pattern.range(row)].iter().map(|&column| NodeIndex::new(row_count + column as usize));
        columns.for_each(|column| _ = paths.add_edge(NodeIndex::new(row), column, ()));
        if !is_matched {
            paths.add_edge(roots[0], NodeIndex::new(row), ());
        }
    }
    let block = |nodes: Vec<NodeIndex>| {
        let mut nodes: Vec<usize> =
            nodes.into_iter().map(NodeIndex::index).filter(|&at| at < row_count + column_count).collect();
        nodes.sort_unstable();
        let (rows, columns) = nodes.split_at(nodes.partition_point(|&at| at < row_count));
        Block { rows: rows.to_vec(), columns: columns.iter().map(|at| at - row_count).collect() }
    };
    let backward = Reversed(&paths);
    [
        block(Bfs::new(&paths, roots[0]).iter(&paths).collect()),
        block(Bfs::new(backward, roots[1]).iter(backward).collect()),
    ]
}

/// For each column, its place among `rows` or `NONE`, by the augmenting paths of Pothen and Fan. petgraph's matching is for general
/// graphs and clears every label after each path, which takes quadratic time on a mesh.
fn matching(pattern: &SparseRows, rows: &[usize], column_count: usize) -> Vec<u32> {
    let (mut owners, mut visited_in) = (vec![NONE; column_count], vec![NONE; column_count]);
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
    owners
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
