//! The tree of dense fronts that a multifrontal factorization works through.

use std::ops::Range;

use faer::Side;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;

use super::order::{Order, positions_of};
use crate::algebra::SparseRows;

/// A diagonal entry below this share of its row's largest needs a partner for a pivot of two columns.
const SMALL_DIAGONAL: f64 = 1e-3;
/// The subtrees are shared out into so many branches, however many threads there are, so no result depends on those.
const BRANCHES: usize = 8;
const LEAST_SHARED_WORK: f64 = 2e6;

pub(super) struct Supernode {
    pub own: Range<u32>,
    /// Where its later rows are in `patterns`.
    pub pattern: Range<usize>,
    pub children: usize,
    pub parent: Option<usize>,
}

pub(super) struct Tree {
    pub order: Order,
    pub supernodes: Vec<Supernode>,
    pub patterns: Vec<u32>,
    /// Whole subtrees that do not depend on one another, each with its children right before their parent.
    pub branches: Vec<Vec<usize>>,
    /// The supernodes above them in the same way. The root of such a subtree stands here too, with its branch.
    pub trunk: Vec<(usize, Option<usize>)>,
}

impl Tree {
    pub fn new(lower: &SparseRows, order: &Order) -> Option<Self> {
        Self::of_groups(lower, order, &Vec::from_iter((0..lower.row_count() as u32).map(|only| [only; 2])))
    }

    /// Keeps each unknown whose diagonal is small beside its strongest partner, so that they meet in one front.
    /// A row of a saddle-point matrix would otherwise be delayed until one of its variables turns up.
    pub fn with_pairs(lower: &SparseRows) -> Option<Self> {
        let (size, groups) = (lower.row_count(), pairs(lower));
        let mut group_of = vec![0; size];
        groups.iter().zip(0..).for_each(|(group, at)| group.iter().for_each(|&member| group_of[member as usize] = at));
        let group_of = &group_of;
        let entries =
            (0..size).flat_map(|row| lower.row(row).map(move |(column, _)| (group_of[row], group_of[column])));
        let joined =
            SparseRows::from_entries(groups.len(), entries.map(|(a, b): (u32, u32)| (a.max(b), a.min(b), 1.0)));
        Self::of_groups(&joined, &Order::new(&joined)?.or_dissected(&joined), &groups)
    }

    /// Each unknown of `lower` stands for a group of one or two.
    fn of_groups(lower: &SparseRows, order: &Order, groups: &[[u32; 2]]) -> Option<Self> {
        let symbolic = order.triangle(lower, Side::Upper).symbolic()?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = symbolic.raw() else { return None };
        let (mut originals, mut firsts) = (Vec::new(), vec![0]);
        for [one, other] in order.originals.iter().map(|&group| groups[group as usize]) {
            originals.extend([one].into_iter().chain((other != one).then_some(other)));
            firsts.push(originals.len() as u32);
        }
        let (begins, ends, ranges) =
            (symbolic.supernode_begin(), symbolic.supernode_end(), symbolic.col_ptr_for_row_idx());
        let mut patterns = Vec::new();
        let of_index = |index: usize| {
            let (rows, start) =
                (&symbolic.row_idx()[ranges[index] as usize..ranges[index + 1] as usize], patterns.len());
            patterns.extend(rows.iter().flat_map(|&row| firsts[row as usize]..firsts[row as usize + 1]));
            let parent = rows.first().map(|&row| ends.partition_point(|&end| end <= row));
            Supernode {
                own: firsts[begins[index] as usize]..firsts[ends[index] as usize],
                pattern: start..patterns.len(),
                children: 0,
                parent,
            }
        };
        let mut supernodes: Vec<Supernode> = (0..symbolic.n_supernodes()).map(of_index).collect();
        let (postorder, positions) = (link(&mut supernodes), positions_of(&originals));
        let order = Order { originals, positions, ..*order };
        let mut tree = Self { order, supernodes, patterns, branches: Vec::new(), trunk: Vec::new() };
        tree.share_out(&postorder);
        Some(tree)
    }

    fn share_out(&mut self, postorder: &[usize]) {
        /// Assembling an entry takes as long as this many multiplications in a dense block.
        const ASSEMBLY: usize = 16;
        let of_front = |node: &Supernode| {
            ((node.own.len() + ASSEMBLY) * (node.own.len() + node.pattern.len()).pow(2)) as f64 / 2.0
        };
        let mut works: Vec<f64> = self.supernodes.iter().map(of_front).collect();
        let total: f64 = works.iter().sum();
        self.supernodes
            .iter()
            .enumerate()
            .for_each(|(at, node)| node.parent.into_iter().for_each(|parent| works[parent] += works[at]));
        let is_small = |at: usize| total >= LEAST_SHARED_WORK && works[at] <= total / BRANCHES as f64;
        let (mut loads, mut subtree) = ([0.0_f64; BRANCHES], Vec::new());
        self.branches.resize(if total >= LEAST_SHARED_WORK { BRANCHES } else { 0 }, Vec::new());
        for &at in postorder {
            if !is_small(at) {
                self.trunk.push((at, None));
                continue;
            }
            subtree.push(at);
            if !self.supernodes[at].parent.is_some_and(is_small) {
                let lightest = (0..BRANCHES).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
                loads[lightest] += works[at];
                self.branches[lightest].append(&mut subtree);
                self.trunk.push((at, Some(lightest)));
            }
        }
    }
}

/// Every unknown, with its partner or with itself. The strongest couplings are taken first.
fn pairs(lower: &SparseRows) -> Vec<[u32; 2]> {
    let size = lower.row_count();
    let couplings = || {
        (0..size).flat_map(|row| {
            lower.row(row).filter(move |entry| entry.0 != row).map(move |(column, value)| (row, column, value.abs()))
        })
    };
    let (mut largest, mut degrees) = (vec![0.0_f64; size], vec![0_usize; size]);
    for (row, column, value) in couplings() {
        [row, column].into_iter().for_each(|at| (largest[at], degrees[at]) = (largest[at].max(value), degrees[at] + 1));
    }
    // A dense row is eliminated last, and would keep its partner waiting.
    let is_sparse = |at: usize| degrees[at].pow(2) <= 100 * size;
    let is_small = |at: usize| lower.values[lower.range(at).end - 1].abs() < SMALL_DIAGONAL * largest[at];
    let is_useful = |&(row, column, value): &(usize, usize, f64)| {
        [row, column].iter().any(|&at| is_small(at) && value > SMALL_DIAGONAL * largest[at])
            && is_sparse(row)
            && is_sparse(column)
    };
    let strength = |(row, column, value): (usize, usize, f64)| {
        ((value * value / (largest[row] * largest[column])) as f32, row as u32, column as u32)
    };
    let mut candidates = Vec::from_iter(couplings().filter(is_useful).map(strength));
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut partners = Vec::from_iter(0..size as u32);
    for (_, row, column) in candidates {
        if partners[row as usize] == row && partners[column as usize] == column {
            (partners[row as usize], partners[column as usize]) = (column, row);
        }
    }
    (0..).zip(partners).filter(|(own, partner)| own <= partner).map(|(own, partner)| [own, partner]).collect()
}

/// Counts the children of each supernode, all of which come before it, and returns a postorder.
fn link(supernodes: &mut [Supernode]) -> Vec<usize> {
    let mut subtrees = vec![1; supernodes.len()];
    for index in 0..supernodes.len() {
        if let Some(parent) = supernodes[index].parent {
            supernodes[parent].children += 1;
            subtrees[parent] += subtrees[index];
        }
    }
    // Each subtree takes the last places that are free before its parent.
    let (mut postorder, mut free_below, mut free_for_roots) =
        (vec![0; supernodes.len()], vec![0; supernodes.len()], supernodes.len());
    for (index, supernode) in supernodes.iter().enumerate().rev() {
        let free = supernode.parent.map_or(&mut free_for_roots, |parent| &mut free_below[parent]);
        let place = *free - 1;
        *free -= subtrees[index];
        (postorder[place], free_below[index]) = (index, place);
    }
    postorder
}
